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
	payload  []growingColumn
	rows     int // the length of the columns
	capacity int // the rows that they can have before they are copied
	scratch  keys.Batch
	meter    budget.Meter
}

// growingColumn holds its words in 32 bits, until one does not fit.
type growingColumn struct {
	narrow []uint32
	wide   *vec.Vector
}

func (c *growingColumn) admit(values *vec.Vector) {
	if c.wide != nil {
		return
	}
	var high int64
	for _, word := range values.Words {
		high |= word >> 32
	}
	if high == 0 && !values.HasNulls() && values.Type.IsWord() {
		return
	}
	c.wide = &vec.Vector{Type: values.Type, Words: make([]int64, len(c.narrow))}
	for i, word := range c.narrow {
		c.wide.Words[i] = int64(word)
	}
	c.narrow = nil
}

func (c *growingColumn) set(row int, values *vec.Vector, i int) {
	if c.wide == nil {
		c.narrow[row] = uint32(values.Words[i])
	} else {
		c.wide.Set(row, values.Value(i))
	}
}

// extend appends room rows, the first of which are copies of a segment's.
func (c *growingColumn) extend(s segment, room int) {
	if c.wide == nil {
		c.narrow = extend(c.narrow, s, room)
		return
	}
	if c.wide.Words = extend(c.wide.Words, s, room); c.wide.HasNulls() {
		c.wide.Nulls = extend(c.wide.Nulls, s, room)
	}
}

func extend[T any](rows []T, s segment, room int) []T {
	end := len(rows)
	rows = vec.Grow(rows, room)[:end+room]
	copy(rows[end:], rows[s.from:s.from+s.length])
	return rows
}

type segment struct{ from, length int32 }

// NewGrowing returns an empty index that carries so many columns. Its memory is charged under the name what.
func NewGrowing(key []types.Type, columns int, account *budget.Account, what string) *Growing {
	return &Growing{keys: keys.NewTable(key, account, what), payload: make([]growingColumn, columns),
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
	for c := range g.payload {
		g.payload[c].admit(payload[c])
	}
	for i, id := range g.scratch.IDs {
		s := &g.segments[id]
		if s.length&(s.length-1) == 0 {
			if err := g.move(s); err != nil {
				return err
			}
		}
		row := int(s.from + s.length)
		s.length++
		for c := range g.payload {
			g.payload[c].set(row, payload[c], i)
		}
	}
	size := 8 * int64(cap(g.segments))
	for _, column := range g.payload {
		if size += 4 * int64(cap(column.narrow)); column.wide != nil {
			size += column.wide.Size()
		}
	}
	return g.meter.Set(size)
}

func (g *Growing) chargeGrowth(rows int) error {
	var growth vec.Growth
	for _, column := range g.payload {
		if column.wide != nil {
			growth.Vector(column.wide, rows, 0)
		} else {
			growth.Slice(4*int64(len(column.narrow)), 4*int64(cap(column.narrow)), 4*int64(rows))
		}
	}
	return g.meter.Add(growth.Bytes())
}

func (g *Growing) move(s *segment) error {
	end, room := g.rows, max(1, 2*int(s.length))
	if end+room > math.MaxInt32 {
		return sqlerr.New(sqlerr.LimitExceeded, "%s has too many rows to index", g.meter.What)
	}
	if end+room > g.capacity {
		if err := g.chargeGrowth(room); err != nil {
			return err
		}
		g.capacity = max(end+room, 2*g.capacity)
	}
	for c := range g.payload {
		g.payload[c].extend(*s, room)
	}
	s.from, g.rows = int32(end), end+room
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
	if c := &g.payload[column]; c.wide != nil {
		out.Gather(c.wide, rows)
	} else {
		(&Column{Narrow: c.narrow}).Gather(rows, out)
	}
}
