package itemset

import (
	"cmp"
	"math/bits"
	"slices"
)

// dense is a conditional table as a bitmap of baskets for each item.
type dense struct {
	columns  []column // the excluded items, then the open ones from the rarest up
	excluded int
	words    int // of each bitmap
	bits     []uint64
}

type column struct {
	item, count uint32
	at          int // in bits
}

func (d *dense) bitmap(c column) []uint64 { return d.bits[c.at:][:d.words] }

func (m *miner) searchAsBitmaps(c *conditional) error {
	d, baskets := atDepth(&m.denses, len(m.chosen)), 0
	for _, row := range c.rows {
		baskets += int(row.weight)
	}
	d.words, d.excluded, d.columns = (baskets+63)/64, len(c.items)-c.open, d.columns[:0]
	if err := resize(m, &d.bits, len(c.items)*d.words); err != nil {
		return err
	}
	clear(d.bits)
	for code := len(c.items) - 1; code >= 0; code-- {
		d.columns = append(d.columns, column{c.items[code], c.counts[code], code * d.words})
	}
	at := 0
	for _, row := range c.rows {
		for left := int(row.weight); left > 0; {
			n := min(left, 64-at%64)
			run := ^uint64(0) >> (64 - n) << (at % 64)
			for _, code := range c.codes[row.from:row.to] {
				d.bits[int(code)*d.words+at/64] |= run
			}
			at, left = at+n, left-n
		}
	}
	return m.searchDense(d)
}

func (m *miner) searchDense(d *dense) error {
	if m.Kind == Maximal {
		if settled, err := m.takeAllOpen(d); settled || err != nil {
			return err
		}
	}
	sortByCount(d.columns[d.excluded:])
	depth, perfect := len(m.chosen), len(m.perfect)
	for pivot := len(d.columns) - 1; pivot >= d.excluded; pivot-- {
		var err error
		if c := d.columns[pivot]; m.atLastItem() || m.Kind == All && pivot == len(d.columns)-1 {
			err = m.reportWith(c.item, c.count)
		} else {
			m.chosen = append(m.chosen, c.item)
			err = m.growDense(d, pivot)
			m.chosen, m.perfect = m.chosen[:depth], m.perfect[:perfect]
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func sortByCount(columns []column) {
	if len(columns) > 32 {
		slices.SortFunc(columns, func(a, b column) int { return cmp.Compare(a.count, b.count) })
		return
	}
	for i := 1; i < len(columns); i++ {
		c, j := columns[i], i
		for ; j > 0 && columns[j-1].count > c.count; j-- {
			columns[j] = columns[j-1]
		}
		columns[j] = c
	}
}

// growDense searches below the present itemset, whose last item is a column of parent.
func (m *miner) growDense(parent *dense, pivot int) error {
	count, first := parent.columns[pivot].count, 0
	if m.Kind == All {
		first = pivot + 1
	}
	words, positions := m.occupied(parent.bitmap(parent.columns[pivot]))
	d, size := atDepth(&m.denses, len(m.chosen)), (len(parent.columns)-first)*len(words)
	if err := resize(m, &d.bits, size); err != nil {
		return err
	}
	if err := m.spend(size + len(parent.columns)); err != nil {
		return err
	}
	d.words, d.excluded, d.columns = len(words), 0, d.columns[:0]
	for i := first; i < len(parent.columns); i++ {
		if i == pivot {
			d.excluded = len(d.columns)
			continue
		}
		c, at := parent.columns[i], len(d.columns)*d.words
		switch both := intersect(d.bits[at:], words, positions, parent.bitmap(c)); {
		case both < m.MinCount:
		case both < count:
			d.columns = append(d.columns, column{c.item, both, at})
		case i < pivot:
			return nil
		default:
			m.perfect = append(m.perfect, c.item)
		}
	}
	if deeper, err := m.report(count, len(d.columns)-d.excluded, d.excluded); !deeper || err != nil {
		return err
	}
	return m.searchDense(d)
}

// occupied returns the words of a bitmap that are not zero, and their positions. Only those go down to the next level.
func (m *miner) occupied(bitmap []uint64) ([]uint64, []uint32) {
	if len(m.words) < len(bitmap) {
		m.words, m.positions = make([]uint64, 2*len(bitmap)), make([]uint32, 2*len(bitmap))
	}
	words, positions, n := m.words, m.positions, 0
	for i, word := range bitmap {
		if words[n], positions[n] = word, uint32(i); word != 0 {
			n++
		}
	}
	return words[:n], positions[:n]
}

// intersect sets out to the bits that words share with the given positions of other, and counts them.
//
//go:noinline
func intersect(out, words []uint64, positions []uint32, other []uint64) uint32 {
	out, positions = out[:len(words)], positions[:len(words)]
	count := 0
	for i, word := range words {
		word &= other[positions[i]]
		out[i] = word
		count += bits.OnesCount64(word)
	}
	return uint32(count)
}

// takeAllOpen looks ahead: if the open items are frequent all together, nothing less can be maximal.
func (m *miner) takeAllOpen(d *dense) (settled bool, err error) {
	open := d.columns[d.excluded:]
	if len(open) < 2 {
		return false, nil
	}
	words, positions := m.occupied(d.bitmap(open[0]))
	var count uint32
	for _, c := range open[1:] {
		if count = intersect(words, words, positions, d.bitmap(c)); count < m.MinCount {
			return false, nil
		}
	}
	discarded := d.bitmap(open[0])
	for _, c := range d.columns[:d.excluded] {
		if intersect(discarded, words, positions, d.bitmap(c)) >= m.MinCount {
			return true, nil
		}
	}
	for _, c := range open {
		m.perfect = append(m.perfect, c.item)
	}
	_, err = m.report(count, 0, 0)
	return true, err
}
