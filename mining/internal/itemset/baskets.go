// Package itemset finds frequent itemsets and association rules by pattern growth.
//
// Baskets, with their items in descending order of frequency, are rolled up into a prefix table: an FP-tree. The paths
// above an item's nodes are its conditional table, which is mined on its own, so items are the unit of parallel work.
// Nothing that is found is remembered, and so results stream.
package itemset

import (
	"bytes"
	"cmp"
	"math/bits"
	"slices"

	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/vertical"
)

// Baskets is the input: transactions of numbered items, in any order and with any repeats.
type Baskets struct {
	vertical.Paths
	// Items is the number of items. Codes from there on are no item.
	Items int
	// Name returns an item's name, which no other item has.
	Name func(item uint32) []byte
}

// Index is baskets that are ready to mine. It has only the frequent items, under two numberings: a code is a place in
// descending order of frequency, and an item, as all results give it, is a place in Names.
type Index struct {
	Options
	Transactions int
	Names        [][]byte // in bytewise order

	task   *task.Task
	items  []uint32 // by code
	codes  []uint32 // by item
	counts []uint32 // by code
	paths  []uint32 // the baskets' codes, ascending within each
	top    delivery // into paths
	// long has, for each code, a bit for each very long basket that holds it. Those baskets are in no path, where they
	// would cost the square of their length: they are only probed for the items that the others bring up.
	long []uint64
	idle chan *miner
}

// Kind selects itemsets.
type Kind int

// The kinds.
const (
	All     Kind = iota
	Closed       // no superset has the same count
	Maximal      // no superset is frequent
)

// Options says which itemsets are wanted.
type Options struct {
	Kind      Kind
	MinCount  uint32 // at least 1
	MaxLength int    // at least 1
}

const (
	mining     = "mining itemsets"
	rowsPerJob = 1 << 13
	noCode     = ^uint32(0)
)

// NewIndex prepares baskets, which it overwrites.
func NewIndex(t *task.Task, b Baskets, options Options) (*Index, error) {
	x := &Index{Options: options, Transactions: len(b.Spans), task: t, idle: make(chan *miner, t.Threads)}
	counts, err := countItems(t, b)
	if err != nil {
		return nil, err
	}
	codes, err := x.number(b, counts)
	if err != nil {
		return nil, err
	}
	err = eachBasket(t, b, func(_, _ int, basket []uint32) []uint32 { return recode(basket, codes) })
	if err != nil {
		return nil, err
	}
	x.setLongAside(b.Paths)
	prefix, err := vertical.BuildPrefix(t, b.Paths, nil)
	if err != nil {
		return nil, err
	}
	defer t.Memory.Release(prefix.Size())
	if x.paths = b.Codes; x.Kind == All {
		return x, x.indexNodes(prefix, b.Spans)
	}
	return x, x.indexBaskets(prefix, b.Spans)
}

// eachBasket lets shorten rewrite every basket in place, on all threads.
func eachBasket(t *task.Task, b Baskets, shorten func(worker, row int, basket []uint32) []uint32) error {
	return t.Parallel((len(b.Spans)+rowsPerJob-1)/rowsPerJob, func(worker, job int) error {
		for row := job * rowsPerJob; row < min((job+1)*rowsPerJob, len(b.Spans)); row++ {
			b.Spans[row].To = b.Spans[row].From + uint32(len(shorten(worker, row, b.Row(uint32(row)))))
		}
		return nil
	})
}

// countItems counts the baskets of each item, and drops repeats and non-items from them.
func countItems(t *task.Task, b Baskets) ([]uint32, error) {
	type tally struct{ count, lastRow uint32 }
	tallies := make([][]tally, min(t.Threads, len(b.Spans)/rowsPerJob+1))
	size := int64(b.Items) * int64(8*len(tallies)+4)
	if err := t.Memory.Charge(size, mining); err != nil {
		return nil, err
	}
	defer t.Memory.Release(size)
	for worker := range tallies {
		tallies[worker] = make([]tally, b.Items)
	}
	err := eachBasket(t, b, func(worker, row int, basket []uint32) []uint32 {
		own, kept := tallies[worker], basket[:0]
		for _, item := range basket {
			if int(item) < len(own) && own[item].lastRow != uint32(row)+1 {
				own[item], kept = tally{own[item].count + 1, uint32(row) + 1}, append(kept, item)
			}
		}
		return kept
	})
	counts := make([]uint32, b.Items)
	for _, own := range tallies {
		for item := range own {
			counts[item] += own[item].count
		}
	}
	return counts, err
}

// number picks the frequent items, and returns the code of each of the input's.
func (x *Index) number(b Baskets, counts []uint32) ([]uint32, error) {
	type named struct {
		name  []byte
		input uint32
	}
	var frequent []named
	codes, size := make([]uint32, len(counts)), 0
	for input, count := range counts {
		if codes[input] = noCode; count >= x.MinCount {
			frequent = append(frequent, named{b.Name(uint32(input)), uint32(input)})
			size += len(frequent[len(frequent)-1].name) + 96
		}
	}
	if err := x.task.Memory.Charge(int64(size), mining); err != nil {
		return nil, err
	}
	slices.SortFunc(frequent, func(a, b named) int { return bytes.Compare(a.name, b.name) })
	byCount := make([]uint64, len(frequent))
	for item, f := range frequent {
		x.Names, byCount[item] = append(x.Names, f.name), uint64(^counts[f.input])<<32|uint64(item)
	}
	slices.Sort(byCount)
	x.codes = make([]uint32, len(frequent))
	for code, key := range byCount {
		item := uint32(key)
		x.items, x.counts = append(x.items, item), append(x.counts, ^uint32(key>>32))
		x.codes[item], codes[frequent[item].input] = uint32(code), uint32(code)
	}
	return codes, nil
}

// recode returns a basket's codes, ascending. The commonest, which are most of them, are sorted by a bitmap.
func recode(basket, codes []uint32) []uint32 {
	var common [4]uint64
	rare := basket[:0]
	for _, item := range basket {
		if code := codes[item]; code < 256 {
			common[code/64] |= 1 << (code % 64)
		} else if code != noCode {
			rare = append(rare, code)
		}
	}
	sortShort(rare)
	commons := 0
	for _, word := range common {
		commons += bits.OnesCount64(word)
	}
	copy(basket[commons:], rare)
	sorted := basket[:0]
	for i, word := range common {
		for ; word != 0; word &= word - 1 {
			sorted = append(sorted, uint32(64*i+bits.TrailingZeros64(word)))
		}
	}
	return basket[:commons+len(rare)]
}

// sortShort sorts a list that is usually short.
func sortShort(list []uint32) {
	if len(list) > 32 {
		slices.Sort(list)
		return
	}
	for i := 1; i < len(list); i++ {
		value, j := list[i], i
		for ; j > 0 && list[j-1] > value; j-- {
			list[j] = list[j-1]
		}
		list[j] = value
	}
}

// longBasket is the length from which a basket may be set aside.
const longBasket = 128

func (x *Index) setLongAside(paths vertical.Paths) {
	var rows []uint32
	for row, span := range paths.Spans {
		if span.To-span.From >= longBasket {
			rows = append(rows, uint32(row))
		}
	}
	slices.SortFunc(rows, func(a, b uint32) int { return cmp.Compare(len(paths.Row(b)), len(paths.Row(a))) })
	x.long = make([]uint64, len(x.items))
	for bit, row := range rows[:min(len(rows), 64)] {
		for _, code := range paths.Row(row) {
			x.long[code] |= 1 << bit
		}
		paths.Spans[row].To = paths.Spans[row].From
	}
}

// indexNodes lists, for each code, the paths above its nodes.
func (x *Index) indexNodes(prefix *vertical.Prefix, spans []vertical.Span) error {
	if err := x.task.Memory.Charge(int64(len(prefix.Val))*pathBytes, mining); err != nil {
		return err
	}
	x.top = delivery{ends: make([]uint32, len(x.items)), paths: make([]path, len(prefix.Val)-1)}
	for _, code := range prefix.Val[1:] {
		x.top.ends[code]++
	}
	x.top.makeRoom()
	for node := 1; node < len(prefix.Val); node++ {
		from := spans[prefix.Rows(node)[0]].From
		x.top.add(prefix.Val[node], path{from, from + prefix.Col[node] - 1, prefix.Count[node]})
	}
	return nil
}

// indexBaskets lists, for each code, the distinct baskets that hold it. Whether an itemset is closed or maximal depends
// on the rarer items too.
func (x *Index) indexBaskets(prefix *vertical.Prefix, spans []vertical.Span) error {
	ending, cells := prefix.Count, 0
	var distinct []path
	for node := 1; node < len(ending); node++ {
		ending[prefix.Parent[node]] -= ending[node] // not yet reduced: children come later
	}
	for node := 1; node < len(ending); node++ {
		if ending[node] > 0 {
			span := spans[prefix.Rows(node)[0]]
			distinct, cells = append(distinct, path{span.From, span.To, ending[node]}), cells+int(span.To-span.From)
		}
	}
	if err := x.task.Memory.Charge(int64(cells)*pathBytes, mining); err != nil {
		return err
	}
	x.top = delivery{ends: make([]uint32, len(x.items)), paths: make([]path, cells)}
	x.top.fill(x.paths, distinct, true)
	return nil
}
