package index

import (
	"math/bits"

	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// Grouped is the rows of a table in order of a code: those of code k are rows Offsets[k] to Offsets[k+1] of Columns.
type Grouped struct {
	Offsets []int32
	Columns []*Column
}

// grouping is a stable counting sort in two levels, so that it writes to only a few places at a time. Rows are first
// spread over buckets by the high bits of their code; each bucket then fits the cache, and is sorted on its own.
type grouping struct {
	*Grouped
	task    *task.Task
	source  table.Table
	shift   uint
	buckets int
	runs    []run
	starts  []int32  // of each bucket, and the end
	low     []uint16 // the rest of each row's code
}

// run is a stretch of the table's parts that one worker spreads.
type run struct {
	next   []int32 // for each bucket, a count and then the next free row
	heapAt []int64 // for each column, likewise
}

// group sorts a table by its first column, which holds codes below size, and keeps the other columns.
func (b Builder) group(source table.Table, size int) (*Grouped, error) {
	const bucketBits = 9
	rows := source.Info().Rows
	g := &grouping{Grouped: &Grouped{}, task: b.workers(rows), source: source}
	g.shift = uint(min(16, max(0, bits.Len(uint(size))-bucketBits)))
	g.buckets = size>>g.shift + 1
	g.runs = make([]run, 4*g.task.Threads-3)
	if err := g.count(); err != nil {
		return nil, err
	}
	heaps := g.assignPlaces()
	needed := 4*int64(size) + 2*rows
	for i, column := range source.Columns()[1:] {
		needed += columnSize(column.Type, source.Stats(i+1), rows, heaps[i])
	}
	if err := b.Meter.Add(needed); err != nil {
		return nil, err
	}
	g.Offsets, g.low = vec.Large[int32](g.buckets<<g.shift+1), vec.Large[uint16](int(rows))
	for i, column := range source.Columns()[1:] {
		g.Columns = append(g.Columns, newColumn(column.Type, source.Stats(i+1), rows, heaps[i]))
	}
	if err := g.spread(); err != nil {
		return nil, err
	}
	scratch := make([]permuteScratch, g.task.Threads)
	err := g.task.Parallel(g.buckets, func(worker, bucket int) error {
		g.sortBucket(bucket, &scratch[worker])
		return nil
	})
	if err != nil {
		return nil, err
	}
	g.Offsets = g.Offsets[:size+1]
	return g.Grouped, b.Meter.Add(-2 * rows)
}

func (g *grouping) eachRun(columns []int, start func(*run) func(*vec.Batch)) error {
	scan, err := g.source.Scan(g.task, table.Request{Columns: columns})
	if err != nil {
		return err
	}
	return g.task.Parallel(len(g.runs), func(_, i int) error {
		visit := start(&g.runs[i])
		for part := scan.Parts() * i / len(g.runs); part < scan.Parts()*(i+1)/len(g.runs); part++ {
			err := scan.Read(part, func(batch *vec.Batch) error {
				visit(batch)
				return g.task.Err()
			})
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (g *grouping) count() error {
	columns := []int{0}
	for i, column := range g.source.Columns() {
		if !column.Type.IsWord() {
			columns = append(columns, i)
		}
	}
	return g.eachRun(columns, func(r *run) func(*vec.Batch) {
		r.next, r.heapAt = make([]int32, g.buckets), make([]int64, len(g.source.Columns())-1)
		return func(batch *vec.Batch) {
			next, shift := r.next, g.shift&31
			for _, code := range batch.Cols[0].Words {
				next[code>>shift]++
			}
			for i, column := range columns[1:] {
				r.heapAt[column-1] += batch.Cols[i+1].ValueBytes()
			}
		}
	})
}

// assignPlaces turns the runs' counts into places, and returns the size of each column's heap.
func (g *grouping) assignPlaces() []int64 {
	g.starts = make([]int32, g.buckets+1)
	var at int32
	for bucket := range g.buckets {
		for _, r := range g.runs {
			r.next[bucket], at = at, at+r.next[bucket]
		}
		g.starts[bucket+1] = at
	}
	heaps := make([]int64, len(g.source.Columns())-1)
	for _, r := range g.runs {
		for i := range heaps {
			r.heapAt[i], heaps[i] = heaps[i], heaps[i]+r.heapAt[i]
		}
	}
	return heaps
}

func (g *grouping) spread() error {
	return g.eachRun(table.AllColumns(g.source).Columns, func(r *run) func(*vec.Batch) {
		var buffer []int32
		return func(batch *vec.Batch) {
			buffer = vec.Sized(buffer, batch.N)
			places, next, low, shift := buffer, r.next, g.low, g.shift&31
			for i, code := range batch.Cols[0].Words[:len(places)] {
				place := next[code>>shift]
				next[code>>shift] = place + 1
				places[i], low[place] = place, uint16(code&(1<<shift-1))
			}
			for i, column := range g.Columns {
				column.scatter(batch.Cols[i+1], places, &r.heapAt[i])
			}
		}
	})
}

func (g *grouping) sortBucket(bucket int, scratch *permuteScratch) {
	from, to := g.starts[bucket], g.starts[bucket+1]
	// Each entry counts its code's rows, then is its next free row, and so ends up as the start of the code after it.
	ends, low := g.Offsets[bucket<<g.shift+1:][:1<<g.shift], g.low[from:to]
	if g.shift == 0 {
		ends[0] = to
		return
	}
	for _, code := range low {
		ends[code]++
	}
	at := from
	for code, count := range ends {
		ends[code], at = at, at+count
	}
	scratch.places = vec.Grow(scratch.places[:0], len(low))[:len(low)]
	places := scratch.places
	for i, code := range low {
		places[i] = ends[code]
		ends[code]++
	}
	for _, column := range g.Columns {
		column.permute(int(from), scratch)
	}
}
