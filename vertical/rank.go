package vertical

import (
	"math"
	"slices"

	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// rankWords fills in a column of words: through an array if they lie close together, and otherwise by sorting.
func (g *gatherer) rankWords(t *task.Task, pieces []*piece, c *Column) error {
	low, high := int64(math.MaxInt64), int64(math.MinInt64)
	for _, p := range pieces {
		low, high = min(low, p.words.Min), max(high, p.words.Max)
	}
	if g.cellType.IsOrdinal() && len(c.Codes) > 0 && uint64(high-low) < uint64(2*len(c.Codes)+256) {
		return g.rankByOffset(t, pieces, c, low, int(high-low)+1)
	}
	return g.rankBySorting(t, pieces, c)
}

func (g *gatherer) rankByOffset(t *task.Task, pieces []*piece, c *Column, low int64, spread int) error {
	if err := g.memory.Charge(4*int64(spread), encoding); err != nil {
		return err
	}
	ranks, cells := make([]uint32, spread+1), vec.New(g.cellType) // the last is for null
	for _, p := range pieces {
		if err := t.Err(); err != nil {
			return err
		}
		p.words.Unpack(cells, 0, p.n)
		codes := c.Codes[p.first:][:p.n]
		for i, word := range cells.Words {
			offset := uint32(word - low)
			if cells.IsNull(i) {
				offset = uint32(spread)
			}
			codes[i], ranks[offset] = offset, 1
		}
	}
	for offset, seen := range ranks {
		if ranks[offset] = c.Null(); seen != 0 && offset < spread {
			c.Values.AppendWord(low + int64(offset))
		}
	}
	return t.Parallel(len(pieces), func(_, i int) error {
		codes := c.Codes[pieces[i].first:][:pieces[i].n]
		for i, offset := range codes {
			codes[i] = ranks[offset]
		}
		return nil
	})
}

func (g *gatherer) rankBySorting(t *task.Task, pieces []*piece, c *Column) error {
	if err := g.memory.Charge(2*keyedRowBytes*int64(len(c.Codes)), encoding); err != nil {
		return err
	}
	const sign = 1 << 63
	keyed, cells, isFloat := make([]keyedRow, 0, len(c.Codes)), vec.New(g.cellType), g.cellType.IsFloat()
	for _, p := range pieces {
		p.words.Unpack(cells, 0, p.n)
		for i, word := range cells.Words {
			if isFloat {
				word = types.FloatKey(word)
			}
			if !cells.IsNull(i) {
				keyed = append(keyed, keyedRow{uint64(word) ^ sign, uint32(p.first + i)})
			}
		}
	}
	if err := sortByKey(keyed, make([]keyedRow, len(keyed)), t.Err); err != nil {
		return err
	}
	distinct := 0
	for i, cell := range keyed {
		if i == 0 || cell.key != keyed[i-1].key {
			distinct++
		}
	}
	if len(keyed) < len(c.Codes) {
		for i := range c.Codes {
			c.Codes[i] = uint32(distinct)
		}
	}
	c.Values.Words = make([]int64, 0, distinct)
	for i, cell := range keyed {
		if i == 0 || cell.key != keyed[i-1].key {
			word := int64(cell.key ^ sign)
			if isFloat && word < 0 {
				word = -word | math.MinInt64
			}
			c.Values.AppendWord(word)
		}
		c.Codes[cell.row] = c.Null() - 1
	}
	return nil
}

// rankBytes fills in a column from the workers' dictionaries.
func (g *gatherer) rankBytes(t *task.Task, pieces []*piece, c *Column) error {
	var all *dictionary
	merged := make([][]uint32, len(g.dictionaries)) // for each worker, from its codes to those of all
	for worker, own := range g.dictionaries {
		if own == nil {
			continue
		}
		if all == nil {
			all = own
		}
		merged[worker] = make([]uint32, own.values.Len())
		if err := all.codeAll(own.values, merged[worker]); err != nil {
			return err
		}
	}
	if all == nil {
		return nil
	}
	order, err := sortedRows(t, all.values)
	if err != nil {
		return err
	}
	ranks := make([]uint32, len(order))
	for rank, code := range order {
		ranks[code] = uint32(rank)
	}
	c.Values.AppendRows(all.values, order[:len(order)-1])
	for _, codes := range merged {
		for i, code := range codes {
			codes[i] = ranks[code]
		}
	}
	g.dictionaries = nil
	return t.Parallel(len(pieces), func(_, i int) error {
		p := pieces[i]
		codes, ranks := c.Codes[p.first:][:p.n], merged[p.worker]
		for i, code := range p.codes {
			codes[i] = ranks[code]
		}
		return nil
	})
}

// sortedRows returns the rows of v in ascending order, nulls last.
func sortedRows(t *task.Task, v *vec.Vector) (order []int32, err error) {
	order = make([]int32, v.Len())
	for i := range order {
		order[i] = int32(i)
	}
	compared := 0
	slices.SortFunc(order, func(a, b int32) int {
		if compared++; compared%(1<<16) == 0 {
			err = t.Err()
		}
		if err != nil {
			return 0 // which ends the sort soon
		}
		return types.Compare(v.Type, v.Value(int(a)), v.Value(int(b)))
	})
	return order, err
}
