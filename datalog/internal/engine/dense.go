package engine

import (
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/vec"
)

// denseSet stands in for a store's hash tables where every column has a small range. It has one bit for each possible
// fact. Workers claim a bit atomically and append the fact to a shard of their own, so there is no lock.
type denseSet struct {
	lows, sizes []int64
	bits        []uint64
}

// cellsOf returns the number of facts that the ranges allow, or 0 if they do not bound it.
func cellsOf(columns []interval) float64 {
	cells := 1.0
	for _, i := range columns {
		if !i.isBounded() || i.isEmpty() {
			return 0
		}
		cells *= i.high - i.low + 1
	}
	return cells
}

// makeDense gives a bit array to each set that has ranges.
func (f *fixpoint) makeDense(dense ranges) error {
	for _, s := range f.stores {
		if dense[s.pred] != nil {
			if err := s.makeDense(dense[s.pred]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *store) makeDense(columns []interval) error {
	words := int(cellsOf(columns))/64 + 1
	if err := s.denseMeter.Add(8 * int64(words)); err != nil {
		return err
	}
	s.dense, s.derived = &denseSet{bits: vec.Large[uint64](words)}, nil
	for _, i := range columns {
		s.dense.lows, s.dense.sizes = append(s.dense.lows, int64(i.low)), append(s.dense.sizes, int64(i.high-i.low+1))
	}
	return nil
}

// moveTo empties the set, and gives one column another range, no wider than it had at first.
func (d *denseSet) moveTo(column int, low, size int64) {
	d.lows[column], d.sizes[column] = low, size
	cells := int64(1)
	for _, size := range d.sizes {
		cells *= size
	}
	clear(d.bits[:cells/64+1])
}

// claim returns the rows of b that are new, in the memory of fresh.
func (d *denseSet) claim(b *vec.Batch, cells []int64, fresh []int32) []int32 {
	for c, column := range b.Cols {
		low, size, scale := d.lows[c], d.sizes[c], d.sizes[c]
		if c == 0 {
			scale = 0
		}
		for i, word := range column.Words[:len(cells)] {
			if uint64(word-low) >= uint64(size) {
				panic("engine: a value lies outside the range that its table's statistics give")
			}
			cells[i] = cells[i]*scale + word - low
		}
	}
	for i, cell := range cells {
		word, bit := &d.bits[cell>>6], uint64(1)<<(cell&63)
		if atomic.LoadUint64(word)&bit == 0 && atomic.OrUint64(word, bit)&bit == 0 {
			fresh = append(fresh, int32(i))
		}
	}
	return fresh
}

func (s *store) addDense(w *worker, b *vec.Batch, profile *ruleProfile) error {
	writer, sh := s.writers.of(w), &s.shards[w.id%len(s.shards)] // a private store has only one
	writer.cells = vec.Sized(writer.cells, b.N)
	if writer.rows = s.dense.claim(b, writer.cells, writer.rows[:0]); len(writer.rows) == 0 {
		return nil
	}
	profile.countNew(len(writer.rows))
	facts := sh.keys.Keys
	room := cap(facts.Cols[0].Words)
	if facts.AppendRows(b, writer.rows); cap(facts.Cols[0].Words) == room {
		return nil
	}
	return sh.meter.Set(facts.Size())
}
