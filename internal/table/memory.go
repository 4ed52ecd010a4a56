package table

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// ChunkRows is a good number of rows for a chunk: one job for a worker.
const ChunkRows = 16 * vec.BatchSize

// Chunk is an immutable run of rows, packed.
type Chunk struct {
	N    int
	Cols []*vec.Packed
}

// PackChunk returns a packed copy of b.
func PackChunk(b *vec.Batch) *Chunk {
	c := &Chunk{N: b.N, Cols: make([]*vec.Packed, len(b.Cols))}
	for i, col := range b.Cols {
		c.Cols[i] = vec.Pack(col)
	}
	return c
}

// Size returns the bytes of memory that the chunk owns.
func (c *Chunk) Size() (size int64) {
	const overhead = 192
	for _, col := range c.Cols {
		size += overhead + col.Size()
	}
	return size
}

func (c *Chunk) outside(r Range) bool {
	col := c.Cols[r.Column]
	return col.Type.IsOrdinal() && (!r.Low.Null && col.Max < r.Low.Word || !r.High.Null && col.Min > r.High.Word)
}

// Memory is a table of chunks.
type Memory struct {
	columns []types.Column
	chunks  []*Chunk
	rows    int64
	version memoryVersion
	stats   func() []Stats
}

type memoryVersion int64

var lastMemoryVersion atomic.Int64

// NewMemory returns a table of the given chunks, which other tables may share.
func NewMemory(columns []types.Column, chunks []*Chunk) *Memory {
	m := &Memory{columns: columns, chunks: chunks, version: memoryVersion(lastMemoryVersion.Add(1))}
	for _, c := range chunks {
		m.rows += int64(c.N)
	}
	m.stats = sync.OnceValue(m.gatherStats)
	return m
}

// FromBatch returns a table that holds a copy of b.
func FromBatch(columns []types.Column, b *vec.Batch) *Memory {
	var chunks []*Chunk
	var window vec.Batch
	for from := 0; from < b.N; from += ChunkRows {
		window.View(b, from, min(from+ChunkRows, b.N))
		chunks = append(chunks, PackChunk(&window))
	}
	return NewMemory(columns, chunks)
}

// FromRows returns a table that holds a copy of rows.
func FromRows(columns []types.Column, rows [][]types.Value) *Memory {
	b := vec.NewBatch(vec.TypesOf(columns))
	for _, row := range rows {
		b.AppendValues(row...)
	}
	return FromBatch(columns, b)
}

// Chunks returns the rows. The caller must not change the slice.
func (m *Memory) Chunks() []*Chunk { return m.chunks }

// Size returns the bytes of memory that the chunks own.
func (m *Memory) Size() (size int64) {
	for _, c := range m.chunks {
		size += c.Size()
	}
	return size
}

// Columns implements Table.
func (m *Memory) Columns() []types.Column { return m.columns }

// Info implements Table.
func (m *Memory) Info() Info { return Info{Rows: m.rows, Version: m.version, Resident: true} }

// Stats implements Table.
func (m *Memory) Stats(column int) Stats { return m.stats()[column] }

func (m *Memory) gatherStats() []Stats {
	all := make([]Stats, len(m.columns))
	for i, column := range m.columns {
		stats := Stats{NoNulls: true, Bounded: column.Type.IsOrdinal() && m.rows > 0, Min: math.MaxInt64, Max: math.MinInt64}
		for _, c := range m.chunks {
			col := c.Cols[i]
			stats.Min, stats.Max = min(stats.Min, col.Min), max(stats.Max, col.Max)
			stats.NoNulls = stats.NoNulls && !col.HasNulls()
		}
		all[i] = stats
	}
	return all
}

// Scan implements Table.
func (m *Memory) Scan(_ *task.Task, request Request) (Scan, error) {
	columns := make([]types.Type, len(request.Columns))
	for i, c := range request.Columns {
		columns[i] = m.columns[c].Type
	}
	buffers := make(chan *vec.Batch, min(len(m.chunks), 256))
	return Parts(len(m.chunks), func(part int, emit func(*vec.Batch) error) error {
		chunk := m.chunks[part]
		for _, r := range request.Ranges {
			if chunk.outside(r) {
				return nil
			}
		}
		var b *vec.Batch
		select {
		case b = <-buffers:
		default:
			b = vec.NewBatch(columns)
		}
		for from := 0; from < chunk.N; from += vec.BatchSize {
			b.N = min(vec.BatchSize, chunk.N-from)
			for i, c := range request.Columns {
				chunk.Cols[c].Unpack(b.Cols[i], from, from+b.N)
			}
			if err := emit(b); err != nil {
				return err
			}
		}
		select {
		case buffers <- b:
		default:
		}
		return nil
	}), nil
}
