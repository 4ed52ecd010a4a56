package engine

import (
	"errors"
	"math"
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/graph"
	"github.com/dealdb/dealdb/datalog/internal/index"
	"github.com/dealdb/dealdb/datalog/internal/order"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// tabulateSteps runs step rules over all their input. That may meet values that the recursion would never reach, so an
// error in one of them is left for the general strategy to raise, or not.
func (c *recursion) tabulateSteps(rules ...*ir.Rule) (table.Table, error) {
	t, err := c.tabulate(nil, rules, columnsOf(rules[0].Head), &c.meter)
	if sqlerr.IsData(err) {
		return nil, errUnsuited
	}
	return t, err
}

// graphOf groups a table by one code, with another as the target and the given columns as values.
func (c *recursion) graphOf(t table.Table, from, to index.Field, values ...index.Field) (graph.Graph, error) {
	grouped, err := c.builder(&c.meter).GroupBy(t, from, append([]index.Field{to}, values...)...)
	if err != nil {
		return graph.Graph{}, err
	}
	return graph.FromGrouped(grouped), nil
}

// stateDomain codes the states that some columns of the seeds and both ends of the steps hold.
func (c *recursion) stateDomain(seeds table.Table, columns []int, steps table.Table) (old, next index.Field, err error) {
	old.Positions, next.Positions = upTo(len(columns)), between(len(columns), 2*len(columns))
	old.Domain, err = c.builder(&c.meter).Domain(index.Columns{Table: seeds, Positions: columns},
		index.Columns{Table: steps, Positions: old.Positions}, index.Columns{Table: steps, Positions: next.Positions})
	next.Domain = old.Domain
	return old, next, err
}

// walkSeeds returns the seeds of all predicates as one table: pivots, state, and value if there is one.
func (c *recursion) walkSeeds() (table.Table, error) {
	var rules []*ir.Rule
	for _, p := range c.stratum.Preds {
		atom := &ir.Atom{Pred: ir.FromTable(p.Name, c.seeds[p])}
		atom.Args = atom.Pred.NewVars()
		columns := ir.Exprs(atom.Args)
		head := slices.Concat(at(columns, c.walk.carried[p]), c.walk.tag(c.stratum, p), at(columns, c.walk.state[p]))
		if group, ok := p.Op.(*ir.Group); ok {
			head = append(head, columns[group.Aggregates[0].Args[0]])
		}
		rules = append(rules, &ir.Rule{Head: head, Body: []ir.Goal{atom}})
	}
	return c.tabulate(nil, rules, columnsOf(rules[0].Head), &c.meter)
}

func (c *recursion) solveWalk() error {
	steps, err := c.tabulateSteps(c.walk.steps...)
	if err != nil {
		return err
	}
	seeds, err := c.walkSeeds()
	if err != nil {
		return err
	}
	pivots, tags := len(c.walk.carried[c.pred]), len(c.walk.tag(c.stratum, c.pred))
	width := tags + len(c.walk.state[c.pred])
	seedValues := index.PlainFields(between(pivots+width, len(seeds.Columns())))
	stepValues := between(2*width, len(steps.Columns()))
	var optimum graph.Optimum
	if c.walk.optimum != nil {
		if optimum, err = c.checkedOptimum(seeds, steps, pivots+width, stepValues); err != nil {
			return err
		}
	}
	var labels *ranking
	if c.walk.optimum != nil && !c.walk.value.IsWord() {
		if labels, err = c.rank(seeds, pivots+width); err != nil {
			return err
		}
		seedValues[0].Domain = labels.domain
	}
	pivot, state := index.Field{Positions: upTo(pivots)}, between(pivots, pivots+width)
	if pivot.Domain, err = c.builder(&c.meter).Domain(index.Columns{Table: seeds, Positions: pivot.Positions}); err != nil {
		return err
	}
	old, next, err := c.stateDomain(seeds, state, steps)
	if err != nil {
		return err
	}
	starts, err := c.graphOf(seeds, pivot, index.Field{Domain: old.Domain, Positions: state}, seedValues...)
	if err != nil {
		return err
	}
	arcs, err := c.graphOf(steps, old, next, index.PlainFields(stepValues)...)
	if err != nil {
		return err
	}
	if labels != nil {
		starts.MapValues(labels.ranks)
	}
	var solution graph.Solution
	if c.walk.optimum != nil {
		solution, err = graph.BestFirst(c.task, c.pred.Name, starts, arcs, optimum, c.threshold(256))
	} else {
		solution, err = graph.Closure(c.task, c.pred.Name, starts, arcs, c.closureMethod(), c.threshold(256))
	}
	if err != nil {
		return err
	}
	return c.deliver(solution, func(p *ir.Pred) decoding {
		d := decoding{domains: [2]*index.Domain{pivot.Domain, old.Domain}, columns: [2][]int{c.walk.carried[p], c.walk.state[p]}}
		if d.tag, d.labels = noTag, labels; tags > 0 {
			d.tag, d.columns[1] = int64(c.stratum.Index(p)), append([]int{-1}, d.columns[1]...)
		}
		return d
	})
}

// ranking numbers values that are not words in their order, so that a search can keep the least or greatest.
type ranking struct {
	domain *index.Domain
	codes  []int32  // by rank
	ranks  []uint32 // by code
}

func (c *recursion) rank(t table.Table, column int) (*ranking, error) {
	domain, err := c.builder(&c.meter).Domain(index.Columns{Table: t, Positions: []int{column}})
	if err != nil {
		return nil, err
	}
	r := &ranking{domain: domain, ranks: make([]uint32, domain.Size)}
	r.codes, err = order.Sort(c.task, domain.Values(), &ir.Sort{Keys: []ir.SortKey{{}}, Limit: ir.NoLimit})
	for rank, code := range r.codes {
		r.ranks[code] = uint32(rank)
	}
	return r, err
}

func (r *ranking) decode(ranks []int64, out *vec.Vector) {
	var codes [vec.BatchSize]int32
	for i, rank := range ranks {
		codes[i] = r.codes[rank]
	}
	r.domain.Decode(0, codes[:len(ranks)], out)
}

func (c *recursion) closureMethod() graph.Method {
	switch {
	case !c.allows(Bitmaps):
		return graph.BySearches
	case !c.allows(Searches):
		return graph.ByBitmaps
	}
	return graph.BySample
}

// checkedOptimum completes the walk's optimum, if no value is null and no step can improve one.
func (c *recursion) checkedOptimum(seeds, steps table.Table, seedValue int, stepValues []int) (graph.Optimum, error) {
	optimum := *c.walk.optimum
	optimum.Limit = math.MaxInt64
	low, high, err := c.wordRange(seeds, seedValue)
	if err != nil {
		return optimum, err
	}
	var least, greatest float64
	if len(stepValues) > 0 {
		if least, greatest, err = c.wordRange(steps, stepValues[0]); err != nil {
			return optimum, err
		}
	}
	const safeInteger = 1 << 62
	var suited bool
	switch {
	case c.walk.value.IsFloat():
		suited = low >= 0 && least >= 0 && max(high, greatest) < float64(types.FloatWord(1e290))
	case optimum.Move == graph.Add:
		longest := max(high, -low) + max(greatest, -least)*float64(steps.Info().Rows+1)
		suited = longest < safeInteger && (optimum.Negate && greatest <= 0 || !optimum.Negate && least >= 0)
		optimum.Limit = 1<<(8*c.walk.value.Length()-1) - 1
		optimum.Overflow = sqlerr.New(sqlerr.OutOfRange, "%s out of range", c.walk.value)
	default:
		suited = optimum.Max && min(low, least) > -safeInteger || !optimum.Max && max(high, greatest) < safeInteger
	}
	if !suited {
		return optimum, errUnsuited
	}
	return optimum, nil
}

// wordRange bounds the words of a column, which must hold no null.
func (c *recursion) wordRange(t table.Table, column int) (low, high float64, err error) {
	stats := t.Stats(column)
	if !stats.NoNulls {
		return 0, 0, errUnsuited
	}
	if !t.Columns()[column].Type.IsWord() {
		return 0, 0, nil // it is ranked
	}
	if stats.Bounded {
		return float64(stats.Min), float64(stats.Max), nil
	}
	err = table.Each(c.task, t, table.Request{Columns: []int{column}}, func(b *vec.Batch) error {
		low, high = min(low, float64(slices.Min(b.Cols[0].Words))), max(high, float64(slices.Max(b.Cols[0].Words)))
		return nil
	})
	return low, high, err
}

func (c *recursion) solveSides() error {
	seeds := c.seeds[c.pred]
	var steps [2]table.Table
	var old, next [2]index.Field
	for side, rule := range c.sides.steps {
		var err error
		if steps[side], err = c.tabulateSteps(rule); err != nil {
			return err
		}
		if old[side], next[side], err = c.stateDomain(seeds, c.sides.columns[side], steps[side]); err != nil {
			return err
		}
	}
	// A large matrix is wasted on a sparse relation, so hash tables get a try while they are much smaller.
	const smallMatrix, bytesPerFact = 96 << 20, 400
	matrix := int64(old[0].Domain.Size) * int64(old[1].Domain.Size) / 8
	if matrix > c.task.Memory.Available()*3/4 {
		return errUnsuited
	}
	if matrix > smallMatrix {
		if err := c.solveInRounds(int(matrix / bytesPerFact)); !errors.Is(err, errOutgrown) {
			return err
		}
	}
	var problem graph.Sides
	seeded := func(side int) index.Field {
		return index.Field{Domain: old[side].Domain, Positions: c.sides.columns[side]}
	}
	for _, part := range []struct {
		graph    *graph.Graph
		rows     table.Table
		from, to index.Field
	}{
		{&problem.Seeds, seeds, seeded(0), seeded(1)}, {&problem.Left, steps[0], old[0], next[0]},
		{&problem.LeftInverse, steps[0], next[0], old[0]}, {&problem.Right, steps[1], old[1], next[1]},
	} {
		var err error
		if *part.graph, err = c.graphOf(part.rows, part.from, part.to); err != nil {
			return err
		}
	}
	if c.sides.unequal {
		problem.Except = old[0].Domain.Translate(old[1].Domain)
	}
	solution, err := graph.Product(c.task, c.pred.Name, problem)
	if err != nil {
		return err
	}
	return c.deliver(solution, func(*ir.Pred) decoding {
		return decoding{[2]*index.Domain{old[0].Domain, old[1].Domain}, c.sides.columns, noTag, nil}
	})
}
