package index

import (
	"math"

	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Column is a column of grouped rows. Its words are Base + Narrow[i] if their range allows, and otherwise Wide[i].
type Column struct {
	Narrow []uint32
	Base   int64
	Wide   []int64

	isWord bool
	nulls  []bool
	heap   []byte
}

func isNarrow(t types.Type, stats table.Stats) bool {
	return t.IsOrdinal() && stats.Bounded && uint64(stats.Max-stats.Min) <= math.MaxUint32
}

func columnSize(t types.Type, stats table.Stats, rows, heap int64) int64 {
	width := int64(8)
	if isNarrow(t, stats) {
		width = 4
	}
	return (width+types.BoolWord(!stats.NoNulls))*rows + heap
}

func newColumn(t types.Type, stats table.Stats, rows, heap int64) *Column {
	c := &Column{isWord: t.IsWord()}
	if isNarrow(t, stats) {
		c.Narrow, c.Base = vec.Large[uint32](int(rows)), stats.Min
	} else {
		c.Wide = vec.Large[int64](int(rows))
	}
	if !stats.NoNulls {
		c.nulls = make([]bool, rows)
	}
	if !c.isWord {
		c.heap = vec.Large[byte](int(heap))
	}
	return c
}

// scatter stores row i of values at places[i]. Bytes go into the heap from heapAt, which it advances.
func (c *Column) scatter(values *vec.Vector, places []int32, heapAt *int64) {
	words := values.Words[:len(places)]
	switch {
	case c.Narrow != nil:
		narrow, base := c.Narrow, c.Base
		for i, place := range places {
			narrow[place] = uint32(words[i] - base)
		}
	case c.isWord:
		for i, place := range places {
			c.Wide[place] = words[i]
		}
	default:
		for i, place := range places {
			length := copy(c.heap[*heapAt:], values.Bytes(i))
			c.Wide[place] = vec.Ref(int(*heapAt), length)
			*heapAt += int64(length)
		}
	}
	for i, null := range values.Nulls {
		if null {
			c.nulls[places[i]] = true
		}
	}
}

// permuteScratch is one worker's room for reordering a range of rows.
type permuteScratch struct {
	places []int32
	narrow []uint32
	wide   []int64
	nulls  []bool
}

// permute moves row from+i to row scratch.places[i].
func (c *Column) permute(from int, scratch *permuteScratch) {
	permute(c.Narrow, from, scratch.places, &scratch.narrow)
	permute(c.Wide, from, scratch.places, &scratch.wide)
	permute(c.nulls, from, scratch.places, &scratch.nulls)
}

func permute[T any](rows []T, from int, places []int32, scratch *[]T) {
	if rows == nil {
		return
	}
	*scratch = append((*scratch)[:0], rows[from:from+len(places)]...)
	for i, value := range *scratch {
		rows[places[i]] = value
	}
}

// Word returns the word of one row.
func (c *Column) Word(row int32) int64 {
	if c.Narrow != nil {
		return c.Base + int64(c.Narrow[row])
	}
	return c.Wide[row]
}

// Gather resets out to the given rows.
func (c *Column) Gather(rows []int32, out *vec.Vector) {
	words := out.Resize(len(rows))
	if narrow, base := c.Narrow, c.Base; narrow != nil {
		for i, row := range rows {
			words[i] = base + int64(narrow[row])
		}
	} else {
		for i, row := range rows {
			words[i] = c.Wide[row]
		}
	}
	if c.heap != nil {
		out.ShareHeap(c.heap, true)
	}
	if c.nulls != nil {
		for i, row := range rows {
			if c.nulls[row] {
				out.SetNull(i)
			}
		}
	}
}
