package engine

import (
	"cmp"
	"errors"
	"slices"
	"sync"

	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// inOrder returns a sink that calls to from one worker at a time, in the order of the jobs. A worker that is early
// holds back a bounded amount and then waits, which is how a slow reader slows the query down.
func (r *run) inOrder(to sink) sink {
	const maxHeld = 2 << 20
	type held struct {
		batches []*vec.Batch
		size    int64
	}
	early := perWorker(r, func() *held { return new(held) })
	release := func(w *worker) error {
		h := early.of(w)
		batches := h.batches
		if h.batches, h.size = nil, 0; len(batches) == 0 {
			return nil
		}
		err := w.awaitTurn()
		for i := 0; i < len(batches) && err == nil; i++ {
			err = to(w, batches[i])
		}
		return err
	}
	return func(w *worker, b *vec.Batch) error {
		if w.hasTurn() {
			if err := release(w); err != nil {
				return err
			}
			return to(w, b)
		}
		h := early.of(w)
		if len(h.batches) == 0 {
			w.afterJob = append(w.afterJob, func() error { return release(w) })
		}
		clone := b.Clone()
		if h.batches, h.size = append(h.batches, clone), h.size+clone.Size()+256; h.size > maxHeld {
			return release(w)
		}
		return nil
	}
}

// limit passes on the rows of input that a Sort without keys keeps, and ends the input as soon as it has them.
func (r *run) limit(op *ir.Sort, input source, to sink) error {
	if op.Limit == 0 {
		return nil
	}
	enough := errors.New("the limit is reached")
	skip, left := op.Offset, op.Limit
	err := input(op.Limit != ir.NoLimit, r.inOrder(func(w *worker, b *vec.Batch) error {
		from, end := min(skip, int64(b.N)), int64(b.N)
		if skip -= from; op.Limit != ir.NoLimit {
			end = from + min(left, end-from)
			left -= end - from
		}
		if err := w.feed(b, int(from), int(end), to); err != nil || left != 0 {
			return err
		}
		// A failed job runs no hooks, and the sinks after this one must still be given the chance to flush.
		for i := 0; i < len(w.afterJob); i++ {
			if err := w.afterJob[i](); err != nil {
				return err
			}
		}
		return enough
	}))
	if errors.Is(err, enough) {
		return nil
	}
	return err
}

// source is the input of a predicate's operator.
type source func(lazy bool, to sink) error

// collect keeps the rows that produce yields, in order, as a packed table.
func (r *run) collect(columns []types.Column, meter *budget.Meter, produce func(sink) error) (*table.Memory, error) {
	type ticketed struct {
		ticket int64
		chunk  *table.Chunk
	}
	var mu sync.Mutex
	var packed []ticketed
	buffers := r.meter(meter.What) // for the workers' pending rows, as the first chunks show them to be
	defer buffers.Free()
	pending := perWorker(r, func() *vec.Batch { return vec.NewBatch(vec.TypesOf(columns)) })
	pack := func(w *worker) error {
		b := pending.of(w)
		if b.N == 0 {
			return nil
		}
		chunk := table.PackChunk(b)
		b.Reset()
		mu.Lock()
		defer mu.Unlock()
		packed = append(packed, ticketed{w.ticket(), chunk})
		const rounding = 192 // of a short column, by the allocator
		if len(packed) <= r.task.Threads {
			if err := buffers.Add(b.Size()); err != nil {
				return err
			}
		}
		return meter.Add(chunk.Size() + 64 + rounding*int64(len(columns)))
	}
	const maxPendingBytes = 1 << 20
	chunkRows := min(r.threshold(table.ChunkRows), 2*maxPendingBytes/(8*max(1, len(columns))))
	err := produce(slicedRows(columns, func(w *worker, b *vec.Batch) error {
		held := pending.of(w)
		if held.N == 0 {
			w.afterJob = append(w.afterJob, func() error { return pack(w) })
		}
		held.AppendBatch(b)
		isLarge := func(column *vec.Vector) bool { return len(column.Heap) > maxPendingBytes }
		if held.N >= chunkRows || slices.ContainsFunc(held.Cols, isLarge) {
			return pack(w)
		}
		return nil
	}))
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(packed, func(a, b ticketed) int { return cmp.Compare(a.ticket, b.ticket) })
	chunks := make([]*table.Chunk, len(packed))
	for i, p := range packed {
		chunks[i] = p.chunk
	}
	return table.NewMemory(columns, chunks), nil
}

// gather keeps the rows of input, in order, as one batch.
func (r *run) gather(columns []types.Type, meter *budget.Meter, input source) (*vec.Batch, error) {
	packing := r.meter(meter.What)
	defer packing.Free()
	packed, err := r.collect(unnamed(columns), &packing, func(to sink) error { return input(false, to) })
	if err != nil {
		return nil, err
	}
	all := vec.NewBatch(columns)
	if all.N = int(packed.Info().Rows); all.N > 0 {
		if err := meter.Add(9 * int64(all.N*len(columns))); err != nil {
			return nil, err
		}
	}
	var mu sync.Mutex
	return all, r.task.Parallel(len(columns), func(_, c int) error {
		column := all.Cols[c]
		each := func(do func(*vec.Vector)) error {
			return table.Each(r.task, packed, table.Request{Columns: []int{c}}, func(b *vec.Batch) error {
				do(b.Cols[0])
				return nil
			})
		}
		if column.Words = make([]int64, 0, all.N); !column.Type.IsWord() {
			var bytes int64
			if err := each(func(values *vec.Vector) { bytes += values.ValueBytes() }); err != nil {
				return err
			}
			mu.Lock()
			err := meter.Add(bytes)
			if mu.Unlock(); err != nil {
				return err
			}
			column.Heap = vec.Grow(column.Heap, int(bytes))
		}
		return each(column.AppendVector)
	})
}

func unnamed(list []types.Type) []types.Column {
	columns := make([]types.Column, len(list))
	for i, t := range list {
		columns[i].Type = t
	}
	return columns
}

// shardsFor returns the number of shards for a table that so many rows will be offered to.
func (r *run) shardsFor(rows float64) int {
	if rows < float64(r.threshold(20_000)) {
		return 1
	}
	return keys.ShardsFor(r.task.Threads)
}

func (r *run) newSet(p *ir.Pred) *keys.Sharded {
	return keys.NewSharded(r.shardsFor(r.estimate(p)), vec.TypesOf(p.Columns), r.task.Memory, p.Name)
}

// novelty is one worker's means of finding the rows that a set has not had.
type novelty struct {
	keys  keys.Batch
	rows  []int32
	fresh vec.Batch
}

// add inserts n rows into set, and returns the new ones in order.
func (v *novelty) add(set *keys.Sharded, columns []*vec.Vector, n int) ([]int32, error) {
	v.keys.Set(columns, n)
	if len(set.Tables) == 1 {
		err := set.Insert(&v.keys, nil)
		return v.keys.Fresh, err
	}
	var isFresh [vec.BatchSize]bool
	err := set.Insert(&v.keys, func(int, []int32) error {
		for _, row := range v.keys.Fresh {
			isFresh[row] = true
		}
		return nil
	})
	v.rows = vec.Sized(v.rows, n)
	kept := 0
	for row, fresh := range isFresh[:n] {
		v.rows[kept] = int32(row)
		kept += int(types.BoolWord(fresh))
	}
	return v.rows[:kept], err
}

// distinct returns a sink that adds rows to set, and passes on the new ones.
func (r *run) distinct(set *keys.Sharded, to sink) sink {
	scratch := perWorker(r, func() *novelty { return &novelty{fresh: *vec.NewBatch(set.Tables[0].Keys.Types())} })
	return func(w *worker, b *vec.Batch) error {
		v := scratch.of(w)
		rows, err := v.add(set, b.Cols, b.N)
		if err != nil || len(rows) == 0 {
			return err
		}
		if len(rows) == b.N {
			return to(w, b)
		}
		v.fresh.Gather(b, rows)
		return to(w, &v.fresh)
	}
}
