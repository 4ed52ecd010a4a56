package storage

import (
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// builder cuts a stream of rows into segments. Where there is a folder it moves them to files before they take much
// memory, so that a table may be larger than the budget.
type builder struct {
	task     *task.Task
	tx       *Tx
	relation *Relation
	shape    []types.Column
	memory   budget.Meter

	buffer     *vec.Batch     // the next chunk
	chunks     []*table.Chunk // the next segment
	chunkRows  int
	chunkBytes int64
	segments   []*segment
	resident   int64 // of segments
}

func newBuilder(t *task.Task, tx *Tx, r *Relation) *builder {
	shape := r.Shape()
	return &builder{
		task: t, tx: tx, relation: r, shape: shape,
		memory: budget.Meter{Account: t.Memory, What: "new rows of " + r.Name},
		buffer: vec.NewBatch(vec.TypesOf(shape)),
	}
}

// spillBytes is the memory that new rows may take before they go to files.
func (b *builder) spillBytes() int64 {
	return min(2*segmentBytes, (b.task.Memory.Available()+b.task.Memory.Used())/8)
}

// add appends a copy of rows.
func (b *builder) add(rows *vec.Batch) error {
	var window vec.Batch
	for from := 0; from < rows.N; from += window.N {
		window.View(rows, from, min(rows.N, from+vec.BatchSize, from+table.ChunkRows-b.buffer.N))
		var incoming int64
		for _, column := range window.Cols {
			incoming += column.ValueBytes()
		}
		if err := b.memory.Set(b.resident + b.chunkBytes + b.buffer.Size() + incoming); err != nil {
			return err
		}
		b.buffer.AppendBatch(&window)
		if b.buffer.N == table.ChunkRows || b.bufferBytes() >= b.spillBytes()/4 {
			if err := b.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *builder) bufferBytes() (bytes int64) {
	for _, column := range b.buffer.Cols {
		bytes += int64(8*len(column.Words) + len(column.Heap))
	}
	return bytes
}

// flush packs the buffer into a chunk.
func (b *builder) flush() error {
	if b.buffer.N == 0 {
		return nil
	}
	chunk := table.PackChunk(b.buffer)
	b.buffer.Reset()
	return b.push(chunk)
}

// share appends a chunk of another segment: without a copy, unless it is so small that it should join its neighbours.
func (b *builder) share(chunk *table.Chunk) error {
	if chunk.N < table.ChunkRows/2 {
		rows := table.NewMemory(b.shape, []*table.Chunk{chunk})
		return table.Each(b.task, rows, table.AllColumns(rows), b.add)
	}
	if err := b.flush(); err != nil {
		return err
	}
	return b.push(chunk)
}

func (b *builder) push(chunk *table.Chunk) error {
	b.chunks, b.chunkRows, b.chunkBytes = append(b.chunks, chunk), b.chunkRows+chunk.N, b.chunkBytes+chunk.Size()
	if b.chunkRows < segmentRows && b.chunkBytes < b.spillBytes()/2 {
		return b.task.Err()
	}
	return b.seal()
}

// seal makes a segment of the chunks.
func (b *builder) seal() error {
	if len(b.chunks) == 0 {
		return nil
	}
	b.segments, b.resident = append(b.segments, memorySegment(b.shape, b.chunks)), b.resident+b.chunkBytes
	b.chunks, b.chunkRows, b.chunkBytes = nil, 0, 0
	if b.resident >= b.spillBytes() {
		if err := b.spill(b.segments); err != nil {
			return err
		}
		b.resident = residentBytes(b.segments)
	}
	return b.memory.Set(b.resident + b.buffer.Size())
}

// spill moves segments to files, if the table is one that has files. The least stay, since they will soon be merged.
func (b *builder) spill(segments []*segment) error {
	if b.tx.store.disk == nil || b.relation.Temporary() {
		return nil
	}
	for _, s := range segments {
		if err := b.task.Err(); err != nil {
			return err
		}
		if s.bytes >= b.spillBytes()/256 {
			if err := b.tx.write(b.relation, s, b.task.Threads); err != nil {
				return err
			}
		}
	}
	return nil
}

// cut ends the present segment, and returns the number of segments so far.
func (b *builder) cut() (int, error) {
	if err := b.flush(); err != nil {
		return 0, err
	}
	err := b.seal()
	return len(b.segments), err
}

// finish returns all the segments.
func (b *builder) finish() ([]*segment, error) {
	_, err := b.cut()
	return b.segments, err
}

// rewrite returns new segments that hold the rows of the given ones, less those that dropped holds for each.
func (b *builder) rewrite(segments []*segment, dropped rowSet) ([]*segment, error) {
	from := len(b.segments)
	for _, s := range segments {
		rows, err := b.tx.store.open(b.task, b.relation, s)
		if err != nil {
			return nil, err
		}
		if err := b.copy(rows, dropped); err != nil {
			return nil, err
		}
	}
	to, err := b.cut()
	if err != nil {
		return nil, err
	}
	return b.segments[from:to:to], nil
}

func (b *builder) copy(rows table.Table, dropped rowSet) error {
	memory, ok := rows.(*table.Memory)
	if !ok {
		return b.copyRows(rows, dropped, 0)
	}
	first := 0
	for _, chunk := range memory.Chunks() {
		var err error
		if dropped.hasAny(first, first+chunk.N) {
			err = b.copyRows(table.NewMemory(b.shape, []*table.Chunk{chunk}), dropped, first)
		} else {
			err = b.share(chunk)
		}
		if err != nil {
			return err
		}
		first += chunk.N
	}
	return nil
}

// copyRows appends the rows that dropped does not hold, numbering them from start.
func (b *builder) copyRows(rows table.Table, dropped rowSet, start int) error {
	kept := vec.NewBatch(vec.TypesOf(b.shape))
	var picked []int32
	return eachRow(b.task, rows, table.AllColumns(rows).Columns, func(batch *vec.Batch, first int) error {
		if first += start; !dropped.hasAny(first, first+batch.N) {
			return b.add(batch)
		}
		picked = picked[:0]
		for i := range batch.N {
			if !dropped.has(first + i) {
				picked = append(picked, int32(i))
			}
		}
		kept.Gather(batch, picked)
		return b.add(kept)
	})
}

// free releases the statement's charge for the rows. From then on the transaction pays for those that it keeps.
func (b *builder) free() { b.memory.Free() }

// rowSet is a set of a segment's rows. nil is empty.
type rowSet []uint64

func newRowSet(rows int) rowSet { return make(rowSet, (rows+63)/64) }

func (s rowSet) has(row int) bool { return s != nil && s[row/64]&(1<<(row%64)) != 0 }

func (s rowSet) add(row int) { s[row/64] |= 1 << (row % 64) }

// hasAny reports whether the set may hold a row of [from, to).
func (s rowSet) hasAny(from, to int) bool {
	for word := from / 64; word < min(len(s), (to+63)/64); word++ {
		if s[word] != 0 {
			return true
		}
	}
	return false
}
