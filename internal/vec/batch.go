package vec

import "github.com/dealdb/dealdb/internal/types"

// BatchSize is the number of rows that operators work on at a time: enough to hide the cost of a call, and few enough
// to stay in the cache.
const BatchSize = 1024

// Batch is N rows, as columns. It may have no columns.
//
// A batch that is passed to a function is read-only, and valid only during the call: copy what you keep.
type Batch struct {
	N    int
	Cols []*Vector
}

// NewBatch returns an empty batch with columns of the given types.
func NewBatch(columns []types.Type) *Batch {
	b := &Batch{Cols: make([]*Vector, len(columns))}
	for i, t := range columns {
		b.Cols[i] = New(t)
	}
	return b
}

// TypesOf returns the type of each column.
func TypesOf(columns []types.Column) []types.Type {
	list := make([]types.Type, len(columns))
	for i, c := range columns {
		list[i] = c.Type
	}
	return list
}

// Types returns the type of each column.
func (b *Batch) Types() []types.Type {
	list := make([]types.Type, len(b.Cols))
	for i, c := range b.Cols {
		list[i] = c.Type
	}
	return list
}

// Reset empties the batch and keeps its memory for reuse.
func (b *Batch) Reset() {
	b.N = 0
	for _, c := range b.Cols {
		c.Reset()
	}
}

// AppendValues appends one row.
func (b *Batch) AppendValues(row ...types.Value) {
	b.N++
	for i, c := range b.Cols {
		c.Append(row[i])
	}
}

// AppendBatch appends a copy of every row of src.
func (b *Batch) AppendBatch(src *Batch) {
	b.N += src.N
	for i, c := range b.Cols {
		c.AppendVector(src.Cols[i])
	}
}

// AppendRows appends a copy of the given rows of src.
func (b *Batch) AppendRows(src *Batch, rows []int32) {
	b.N += len(rows)
	for i, c := range b.Cols {
		c.AppendRows(src.Cols[i], rows)
	}
}

// Gather resets b to the given rows of src, sharing its heaps.
func (b *Batch) Gather(src *Batch, rows []int32) {
	b.N = len(rows)
	for i, c := range b.Cols {
		c.Gather(src.Cols[i], rows)
	}
}

// View makes b a read-only window on rows [from, to) of src. Only View may change b afterwards.
func (b *Batch) View(src *Batch, from, to int) {
	for len(b.Cols) < len(src.Cols) {
		b.Cols = append(b.Cols, new(Vector))
	}
	b.N, b.Cols = to-from, b.Cols[:len(src.Cols)]
	for i, c := range b.Cols {
		c.View(src.Cols[i], from, to)
	}
}

// Row returns the values of row i. Their bytes are valid as long as the batch is.
func (b *Batch) Row(i int) []types.Value {
	row := make([]types.Value, len(b.Cols))
	for c, col := range b.Cols {
		row[c] = col.Value(i)
	}
	return row
}

// Clone returns a copy that outlives b.
func (b *Batch) Clone() *Batch {
	clone := &Batch{N: b.N, Cols: make([]*Vector, len(b.Cols))}
	for i, c := range b.Cols {
		clone.Cols[i] = c.Clone()
	}
	return clone
}

// Size returns the bytes of memory that the batch owns.
func (b *Batch) Size() (size int64) {
	for _, c := range b.Cols {
		size += c.Size()
	}
	return size
}
