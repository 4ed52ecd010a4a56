package mining

import (
	"math"
	"math/big"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/mining/internal/itemset"
)

var (
	thresholdParams = []tablefn.Param{
		tablefn.Real("min_support", "an itemset must be in this `SHARE` of the transactions, such as 0.01",
			"a number above 0 and at most 1", func(x float64) bool { return 0 < x && x <= 1 }),
		tablefn.Whole("min_count", "or in `N` transactions", 1),
		tablefn.Whole("max_length", "an itemset has at most `N` items", 1),
	}
	transactionParams = []tablefn.Param{
		{Name: "id", Usage: "the `COLUMN` that identifies a transaction"},
		{Name: "item", Usage: "the `COLUMN` that holds an item, or an array of them (default: each cell is an item)"},
		tablefn.Columns,
	}
	kindParam = tablefn.Param{Name: "kind", Usage: "the `KIND` of itemsets",
		Choices: []string{"all", "closed", "maximal"}}
)

// FrequentItemsets is the function frequent_itemsets.
var FrequentItemsets = &tablefn.Function{Name: "frequent_itemsets", Inputs: 1, Plan: planItemsets,
	Params: slices.Concat(thresholdParams, []tablefn.Param{kindParam}, transactionParams)}

const unlimited = math.MaxInt32

var itemsType = types.ArrayOf(types.Text)

// The columns of frequent_itemsets.
const (
	setItems = iota
	setLength
	setCount
	setSupport
)

// search is what finding itemsets and finding rules have in common.
type search struct {
	itemset.Options
	minSupport *big.Rat // or nil
	read       basketReader
}

func planSearch(c *tablefn.Call) search {
	s := search{read: planBaskets(c)}
	s.MinCount = uint32(min(c.Whole("min_count", 1), unlimited))
	s.MaxLength = min(c.Whole("max_length", unlimited), unlimited)
	switch {
	case c.Has("min_support") && c.Has("min_count"):
		c.Invalid("min_count", "give min_support or min_count, not both")
	case c.Has("min_support"):
		var ok bool
		if s.minSupport, ok = new(big.Rat).SetString(c.Text("min_support")); !ok {
			c.Invalid("min_support", "min_support has too many digits")
		}
	case !c.Has("min_count"):
		c.Missing("min_support or min_count")
	}
	return s
}

func (s search) index(env *fn.Env, from table.Table) (*itemset.Index, error) {
	baskets, err := s.read(env, from)
	if err != nil {
		return nil, err
	}
	if s.minSupport != nil {
		exact := new(big.Rat).Mul(s.minSupport, big.NewRat(int64(len(baskets.Spans)), 1))
		s.MinCount = uint32(new(big.Int).Quo(exact.Num(), exact.Denom()).Int64())
		if !exact.IsInt() || s.MinCount == 0 {
			s.MinCount++
		}
	}
	return itemset.NewIndex(env.Task, baskets, s.Options)
}

func planItemsets(c *tablefn.Call) tablefn.Plan {
	s := planSearch(c)
	s.Kind = itemset.Kind(c.Choice("kind"))
	columns := []types.Column{
		column("items", itemsType), column("length", types.Int8), column("count", types.Int8),
		column("support", types.Float8),
	}
	return tablefn.Plan{Columns: columns, Start: func(env *fn.Env, inputs []table.Table) (tablefn.Result, error) {
		index, err := s.index(env, inputs[0])
		if err != nil {
			return tablefn.Result{}, err
		}
		shared := newListing(index, env.Task, "mining itemsets")
		return tablefn.Result{Parts: index.Parts(), Write: func(part int, w *tablefn.Writer) error {
			out := &itemsetWriter{partWriter: partWriter{listing: shared, Writer: w}}
			out.expander = itemset.Expander{MaxLength: index.MaxLength, Visit: out.write}
			return out.finish(index.Search(part, out))
		}}, nil
	}}
}

// listing is what the parts of one result share.
type listing struct {
	*itemset.Index
	elements [][]byte // each item as an element of an array
	task     *task.Task
	step     string
	rows     atomic.Int64
}

func newListing(index *itemset.Index, t *task.Task, step string) *listing {
	l := &listing{Index: index, task: t, step: step}
	for _, name := range index.Names {
		l.elements = append(l.elements, types.AppendElement(nil, types.Text, types.Value{Bytes: name}))
	}
	return l
}

// partWriter writes the rows of one part, and reports their number as progress.
type partWriter struct {
	*listing
	*tablefn.Writer
	untold int
	array  []byte
}

func (w *partWriter) Pause() error {
	w.tell()
	return w.Flush()
}

func (w *partWriter) tell() {
	w.task.Report(task.Progress{Step: w.step, Facts: w.rows.Add(int64(w.untold))})
	w.untold = 0
}

func (w *partWriter) finish(err error) error {
	w.tell()
	return err
}

func (w *partWriter) advance(rows int) error {
	if w.untold += rows; w.untold >= 1<<16 {
		w.tell()
	}
	return w.Advance(rows)
}

func (w *partWriter) setItems(column int, items []uint32) {
	if !w.Wants(column) {
		return
	}
	array := w.array[:0]
	for _, item := range items {
		array = append(array, w.elements[item]...)
	}
	w.array = array
	w.Bytes(column, array)
}

type itemsetWriter struct {
	partWriter
	expander itemset.Expander
}

// Found lists a family only if its items are read. Otherwise it is enough to know how many itemsets have each length.
func (w *itemsetWriter) Found(f itemset.Family) error {
	if w.Wants(setItems) {
		return w.expander.Found(f)
	}
	sets, optional := uint64(1), len(f.Optional)
	for added := 0; added <= min(optional, w.MaxLength-len(f.Required)); added++ {
		if err := w.repeat(sets, len(f.Required)+added, f.Count); err != nil {
			return err
		}
		high, low := bits.Mul64(sets, uint64(optional-added))
		if high >= uint64(added+1) {
			return sqlerr.New(sqlerr.LimitExceeded, "there are too many frequent itemsets to count")
		}
		sets, _ = bits.Div64(high, low, uint64(added+1))
	}
	return nil
}

func (w *itemsetWriter) repeat(sets uint64, length int, count uint32) error {
	words := [...]int64{setLength: int64(length), setCount: int64(count), setSupport: types.FloatWord(w.support(count))}
	for sets > 0 {
		rows := int(min(sets, vec.BatchSize))
		for column := setLength; column <= setSupport; column++ {
			for i := 0; w.Wants(column) && i < rows; i++ {
				w.Cols[column].AppendWord(words[column])
			}
		}
		if err := w.advance(rows); err != nil {
			return err
		}
		sets -= uint64(rows)
	}
	return nil
}

func (w *itemsetWriter) support(count uint32) float64 {
	return float64(count) / float64(w.Transactions)
}

func (w *itemsetWriter) write(items []uint32, count uint32) error {
	w.setItems(setItems, items)
	w.Int(setLength, len(items))
	w.Int(setCount, int(count))
	w.Float(setSupport, w.support(count))
	return w.advance(1)
}
