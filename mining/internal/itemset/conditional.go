package itemset

import (
	"math/bits"
	"slices"
)

// conditional is the distinct baskets that hold the present itemset, cut down to the items that are still frequent.
// These get codes of their own, in the same order as before, so that the open ones come first.
type conditional struct {
	items, counts []uint32 // by code
	open          int
	codes         []uint32
	rows          []path
	delivery
}

// grow adds the item with the given code to the present itemset, and searches below that. At the top, long has the
// baskets that were set aside and hold the item.
func (m *miner) grow(parent *conditional, pivot uint32, long uint64) error {
	item, count := parent.items[pivot], parent.counts[pivot]
	if m.atLastItem() || m.Kind == All && pivot == 0 {
		return m.reportWith(item, count)
	}
	// Most items of very long baskets are in no other, and soon turn out to have a perfect item that is excluded.
	if m.Kind != All && bits.OnesCount64(long) == int(count) &&
		slices.ContainsFunc(m.long[pivot+1:], func(other uint64) bool { return other&long == long }) {
		return nil
	}
	depth, perfect := len(m.chosen), len(m.perfect)
	m.chosen = append(m.chosen, item)
	err := m.growTable(atDepth(&m.tables, depth), parent, pivot, long)
	m.chosen, m.perfect = m.chosen[:depth], m.perfect[:perfect]
	return err
}

func (m *miner) growTable(c, parent *conditional, pivot uint32, long uint64) error {
	paths, count := parent.of(pivot), parent.counts[pivot]
	cells, codes := 0, len(parent.items)
	var fetched uint32
	for _, p := range paths {
		cells += int(p.to - p.from)
		fetched ^= parent.codes[p.from] ^ parent.codes[max(p.to, 1)-1]
	}
	m.fetched = fetched
	if m.Kind == All {
		codes = int(pivot)
	}
	if err := m.spend(cells + min(codes, 4*cells)); err != nil {
		return err
	}
	m.countCodes(parent.codes, paths, cells, codes, long)
	if !m.classify(c, parent, pivot) {
		return nil
	}
	if deeper, err := m.report(count, c.open, len(c.items)-c.open); !deeper || err != nil {
		return err
	}
	if needsRows := !m.atLastItem() && (m.Kind != All || c.open > 1); needsRows {
		if err := m.project(c, parent.codes, paths, cells, long); err != nil {
			return err
		}
		if c.isDense() {
			return m.searchAsBitmaps(c)
		}
		if err := m.deliver(c); err != nil {
			return err
		}
	}
	for code := range c.open {
		if err := m.grow(c, uint32(code), 0); err != nil {
			return err
		}
	}
	return nil
}

// countCodes leaves the frequent codes below limit in kept, ascending, with their counts in tally.
func (m *miner) countCodes(codes []uint32, paths []path, cells, limit int, long uint64) {
	tally, seen := m.tally, m.kept[:0]
	sparse := cells < limit && bits.OnesCount64(long) < int(m.MinCount)
	if sparse {
		for _, p := range paths {
			for _, code := range codes[p.from:p.to] {
				if tally[code] == 0 {
					seen = append(seen, code)
				}
				tally[code] += p.weight
			}
		}
	} else {
		for _, p := range paths {
			for _, code := range codes[p.from:p.to] {
				tally[code] += p.weight
			}
		}
		for code, count := range tally[:limit] {
			if count > 0 || long != 0 {
				seen = append(seen, uint32(code))
			}
		}
		m.work += limit
	}
	kept := seen[:0]
	for _, code := range seen {
		if long != 0 {
			tally[code] += uint32(bits.OnesCount64(long & m.long[code]))
		}
		if tally[code] >= m.MinCount {
			kept = append(kept, code)
		} else {
			tally[code] = 0
		}
	}
	if m.kept = kept; sparse {
		sortShort(kept)
	}
}

// classify sorts the frequent codes into perfect, open and excluded, and leaves the last two in kept. It returns false
// if no itemset from here down is closed.
func (m *miner) classify(c, parent *conditional, pivot uint32) bool {
	c.items, c.counts, c.open = c.items[:0], c.counts[:0], 0
	kept, promising := m.kept[:0], true
	for _, code := range m.kept {
		count := m.tally[code]
		switch m.tally[code] = 0; {
		case code == pivot:
		case count < parent.counts[pivot]:
			c.items, c.counts, kept = append(c.items, parent.items[code]), append(c.counts, count), append(kept, code)
			if code < pivot {
				c.open++
			}
		case code < pivot:
			m.perfect = append(m.perfect, parent.items[code])
		default:
			promising = false
		}
	}
	m.kept = kept
	return promising
}

// project fills in the rows of c. One with a single item, or no open one, could tell nothing that counts does not.
func (m *miner) project(c *conditional, codes []uint32, paths []path, cells int, long uint64) error {
	longs := bits.OnesCount64(long)
	if err := resize(m, &c.codes, cells+longs*len(m.kept)+1); err != nil {
		return err
	}
	if err := resize(m, &c.rows, len(paths)+longs); err != nil {
		return err
	}
	for i, code := range m.kept {
		m.local[code] = uint32(i) + 1
	}
	out, rows, local, end := c.codes, c.rows[:0], m.local, uint32(0)
	endRow := func(to, weight uint32) {
		if to-end > 1 && out[end] < uint32(c.open) {
			rows, end = append(rows, path{end, to, weight}), to
		}
	}
	for _, p := range paths {
		to := end
		for _, code := range codes[p.from:p.to] {
			out[to] = local[code] - 1
			to += min(local[code], 1)
		}
		endRow(to, p.weight)
	}
	for ; long != 0; long &= long - 1 {
		to := end
		for i, code := range m.kept {
			if m.long[code]&long&-long != 0 {
				out[to] = uint32(i)
				to++
			}
		}
		endRow(to, 1)
	}
	for _, code := range m.kept {
		local[code] = 0
	}
	c.codes, c.rows = out[:end], rows
	return m.mergeEqualRows(c)
}

func (m *miner) mergeEqualRows(c *conditional) error {
	if len(c.rows) <= 64 {
		return nil
	}
	width := bits.Len(uint(len(c.rows))) + 1
	if len(c.items) < width {
		width = len(c.items) + 1
	}
	if err := resize(m, &m.slots, 1<<width); err != nil {
		return err
	}
	clear(m.slots)
	slots, distinct := m.slots, c.rows[:0]
rows:
	for _, row := range c.rows {
		codes, hash := c.codes[row.from:row.to], uint64(0)
		for _, code := range codes {
			hash = (hash + uint64(code) + 1) * 0x9e3779b97f4a7c15
		}
		at := int(hash >> (64 - width))
		for ; slots[at] != 0; at = (at + 1) & (len(slots) - 1) {
			if other := &distinct[slots[at]-1]; slices.Equal(codes, c.codes[other.from:other.to]) {
				other.weight += row.weight
				continue rows
			}
		}
		distinct = append(distinct, row)
		slots[at] = uint32(len(distinct))
	}
	c.rows = distinct
	return nil
}

// isDense compares the cost of counting all pairs of items by bitmaps, a bit a basket, with that of doing it by rows.
func (c *conditional) isDense() bool {
	// rowStep is the cost of a pair of cells, in words of bitmap: rows are counted, copied, merged and delivered.
	const rowStep = 8
	var baskets, pairs float64
	for _, row := range c.rows {
		length := float64(row.to - row.from)
		baskets, pairs = baskets+float64(row.weight), pairs+length*length
	}
	items := float64(len(c.items))
	return items*items*(baskets/64+4) < rowStep*pairs
}

func (m *miner) deliver(c *conditional) error {
	if err := resize(m, &c.ends, c.open); err != nil {
		return err
	}
	if err := resize(m, &c.paths, len(c.codes)); err != nil {
		return err
	}
	c.fill(c.codes, c.rows, m.Kind != All)
	return nil
}
