package itemset

import (
	"unsafe"

	"github.com/dealdb/dealdb/internal/budget"
)

// Family is itemsets with one count: the Required items with any of the Optional ones, as far as MaxLength allows.
// Neither list is in order, and both are valid only during the call that gets them.
type Family struct {
	Required, Optional []uint32
	Count              uint32
}

// Sink receives what a search finds.
type Sink interface {
	Found(Family) error
	// Pause is called every millisecond or so. An error ends the search.
	Pause() error
}

// mostParts is enough to even out the load, and few enough that a part's rows fill batches.
const mostParts = 256

// Parts returns the number of independent parts of the search.
func (x *Index) Parts() int { return min(len(x.items), mostParts) }

// Search finds the itemsets of one part: those whose rarest item lies in some range. The first parts have the commonest
// items, and so the most telling itemsets.
func (x *Index) Search(part int, sink Sink) error {
	var m *miner
	select {
	case m = <-x.idle:
	default:
		m = &miner{Index: x, meter: budget.Meter{Account: x.task.Memory, What: mining}}
		if err := m.meter.Add(8 * int64(len(x.items))); err != nil {
			return err
		}
		m.tally, m.local = make([]uint32, len(x.items)), make([]uint32, len(x.items))
	}
	m.sink = sink
	all := &conditional{items: x.items, counts: x.counts, codes: x.paths, delivery: x.top}
	for code := x.partStart(part); code < x.partStart(part+1); code++ {
		if err := m.grow(all, uint32(code), x.long[code]); err != nil {
			m.meter.Free()
			return err
		}
	}
	select {
	case x.idle <- m:
	default:
		m.meter.Free()
	}
	return nil
}

// partStart gives the commonest items, which have the most work, a part each.
func (x *Index) partStart(part int) int {
	parts := x.Parts()
	return part + (len(x.items)-parts)*part*part/(parts*parts)
}

// miner is one thread's depth-first search.
//
// The present itemset is chosen. Perfect holds the items that are in every basket that it is in, so that adding them
// changes no count: they are never branched on. The other frequent items are open, if the search below may add them, or
// else excluded, being some other branch's to add. Excluded items matter only to closed and maximal itemsets. If one is
// perfect, no itemset below is closed; and an itemset is maximal when no item, open or excluded, is left frequent.
type miner struct {
	*Index
	sink            Sink
	chosen, perfect []uint32
	tables          []*conditional // by depth
	denses          []*dense       // by depth
	work            int            // since the last pause
	meter           budget.Meter

	tally, local []uint32 // by code; all zero between uses
	kept, slots  []uint32
	whole        []uint32
	words        []uint64
	positions    []uint32
	// fetched keeps loads alive whose only aim is to have many scattered paths on their way to the cache at once.
	fetched uint32
}

// spend accounts for some steps of work.
func (m *miner) spend(steps int) error {
	if m.work += steps + 16; m.work < 1<<20 {
		return nil
	}
	m.work = 0
	return m.sink.Pause()
}

// resize makes a scratch list n long, with any contents.
func resize[T any](m *miner, list *[]T, n int) error {
	if n > cap(*list) {
		size := n + n/4
		if err := m.meter.Add(int64(size-cap(*list)) * int64(unsafe.Sizeof(*new(T)))); err != nil {
			return err
		}
		*list = make([]T, size)
	}
	*list = (*list)[:n]
	return nil
}

func atDepth[T any](list *[]*T, depth int) *T {
	for len(*list) <= depth {
		*list = append(*list, new(T))
	}
	return (*list)[depth]
}

// atLastItem reports whether the next item chosen fills the itemset, and nothing need be known of its baskets.
func (m *miner) atLastItem() bool { return m.Kind == All && len(m.chosen)+1 == m.MaxLength }

// reportWith reports the present itemset and one more item, when the kind is All.
func (m *miner) reportWith(item, count uint32) error {
	m.chosen = append(m.chosen, item)
	err := m.sink.Found(Family{m.chosen, m.perfect, count})
	m.chosen = m.chosen[:len(m.chosen)-1]
	return err
}

// report passes on the present itemset if it is of the wanted kind, and says whether to search below it.
func (m *miner) report(count uint32, open, excluded int) (deeper bool, err error) {
	length := len(m.chosen) + len(m.perfect)
	switch {
	case m.Kind == All:
		return open > 0, m.sink.Found(Family{m.chosen, m.perfect, count})
	case length <= m.MaxLength && (m.Kind == Closed || open+excluded == 0):
		m.whole = append(append(m.whole[:0], m.chosen...), m.perfect...)
		err = m.sink.Found(Family{Required: m.whole, Count: count})
	}
	return open > 0 && length < m.MaxLength, err
}

// Expander lists the itemsets of families. It is not safe for concurrent use.
type Expander struct {
	MaxLength int
	// Visit gets each itemset in ascending order, valid only during the call.
	Visit func(items []uint32, count uint32) error

	required, optional, picked, set []uint32
	count                           uint32
}

// Found visits every itemset of f.
func (e *Expander) Found(f Family) error {
	e.required, e.optional, e.count = append(e.required[:0], f.Required...), e.optional[:0], f.Count
	if len(f.Required) < e.MaxLength {
		e.optional = append(e.optional, f.Optional...)
	}
	sortShort(e.required)
	sortShort(e.optional)
	e.picked = e.picked[:0]
	return e.pick(e.optional)
}

func (e *Expander) pick(from []uint32) error {
	set, required := e.set[:0], e.required
	for _, item := range e.picked {
		for ; len(required) > 0 && required[0] < item; required = required[1:] {
			set = append(set, required[0])
		}
		set = append(set, item)
	}
	e.set = append(set, required...)
	if err := e.Visit(e.set, e.count); err != nil || len(e.set) == e.MaxLength {
		return err
	}
	for i, item := range from {
		e.picked = append(e.picked, item)
		if err := e.pick(from[i+1:]); err != nil {
			return err
		}
		e.picked = e.picked[:len(e.picked)-1]
	}
	return nil
}
