package index

import (
	"math"

	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Growing is an index of a recursive relation, which gains rows between rounds. A key's rows stay side by side, in a
// segment whose room is a power of two; a full segment moves to the end with twice the room.
type Growing struct {
	keys     *keys.Table
	segments []segment
	payload  *vec.Batch
	scratch  keys.Batch
	meter    budget.Meter
}

type segment struct{ from, length int32 }

// NewGrowing returns an empty index, whose memory is charged under the name what.
func NewGrowing(key, payload []types.Type, account *budget.Account, what string) *Growing {
	return &Growing{keys: keys.NewTable(key, account, what), payload: vec.NewBatch(payload),
		meter: budget.Meter{Account: account, What: what}}
}

// Free returns the index's memory to the budget.
func (g *Growing) Free() {
	g.keys.Free()
	g.meter.Free()
}

// Add adds n rows, at most vec.BatchSize. Nobody may be reading the index.
func (g *Growing) Add(key, payload []*vec.Vector, n int) error {
	g.scratch.Set(key, n)
	if err := g.keys.Insert(&g.scratch, vec.FirstRows(n)); err != nil {
		return err
	}
	added := len(g.scratch.Fresh)
	g.segments = append(vec.Grow(g.segments, added), make([]segment, added)...)
	for i, id := range g.scratch.IDs {
		s := &g.segments[id]
		if s.length&(s.length-1) == 0 {
			if err := g.move(s); err != nil {
				return err
			}
		}
		row := int(s.from + s.length)
		s.length++
		for c, column := range g.payload.Cols {
			if values := payload[c]; values.Heap == nil && !values.HasNulls() {
				column.Words[row] = values.Words[i]
			} else {
				column.Set(row, values.Value(i))
			}
		}
	}
	return g.meter.Set(g.payload.Size() + 8*int64(cap(g.segments)))
}

func (g *Growing) move(s *segment) error {
	end, room := g.payload.N, max(1, 2*int(s.length))
	if end+room > math.MaxInt32 {
		return sqlerr.New(sqlerr.LimitExceeded, "%s has too many rows to index", g.meter.What)
	}
	for _, column := range g.payload.Cols {
		column.Words = vec.Grow(column.Words, room)[:end+room]
		copy(column.Words[end:], column.Words[s.from:s.from+s.length])
		if column.HasNulls() {
			column.Nulls = append(column.Nulls, make([]bool, room)...)
			copy(column.Nulls[end:], column.Nulls[s.from:s.from+s.length])
		}
	}
	s.from, g.payload.N = int32(end), end+room
	return nil
}

// Find implements Index.
func (g *Growing) Find(m *Matches, key []*vec.Vector, n int) {
	from, to := m.resize(n)
	m.scratch.Set(key, n)
	g.keys.Find(&m.scratch, vec.FirstRows(n), 0)
	for i, id := range m.scratch.IDs {
		var s segment
		if id >= 0 {
			s = g.segments[id]
		}
		from[i], to[i] = s.from, s.from+s.length
	}
}

// Gather implements Index.
func (g *Growing) Gather(column int, rows []int32, out *vec.Vector) {
	out.Gather(g.payload.Cols[column], rows)
}
