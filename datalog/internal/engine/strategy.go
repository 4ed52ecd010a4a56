package engine

import (
	"errors"
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/index"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/table"
)

// strategy is a way to compute a least fixpoint. All give the same facts.
type strategy uint8

const (
	inRounds     strategy = iota // semi-naive rounds on shared hash tables; always works
	whileSmall                   // the same, given up once the facts are a fair part of the input
	byPivot                      // the same rounds, privately for each block of pivot values
	asClosure                    // the step as a graph; searches or bitmaps
	asOptimum                    // the step as a graph; best value first
	asBitmapRows                 // each half of the step as a graph; a bit matrix
)

// errUnsuited is how a strategy declines, before it has passed on any row, when the data does not suit it.
var errUnsuited = errors.New("the data does not suit the strategy")

// recursion is the evaluation of one recursive stratum for one reader.
type recursion struct {
	*run
	shape
	stratum *ir.Stratum
	pred    *ir.Pred
	// others are the stratum's other predicates that are read from outside it.
	others []*ir.Pred
	seeds  map[*ir.Pred]table.Table // what the rules without a recursive atom yield
	wanted want
	to     sink
	meter  budget.Meter
}

func (r *run) newRecursion(stratum *ir.Stratum, p *ir.Pred) *recursion {
	c := &recursion{run: r, shape: shapeOf(stratum), stratum: stratum, pred: p, meter: r.meter(p.Name),
		seeds: map[*ir.Pred]table.Table{}}
	for _, other := range stratum.Preds {
		if other != p && (r.readers[other] > 0 || len(r.iterating) > 0) {
			c.others = append(c.others, other)
		}
	}
	return c
}

// strategies is the one place that picks fast paths. It lists those to try, in order, for so many seeds.
func (c *recursion) strategies(seeds float64) []strategy {
	var list []strategy
	// A graph is tabulated whole, which a few seeds with a small reach would not repay.
	hasSeedsFor := func(steps ...*ir.Rule) bool { return c.Stress || 64*seeds >= c.estimateRules(steps) }
	manySeeds := seeds >= float64(c.threshold(64))
	switch w := c.walk; {
	case w != nil && w.optimum != nil && c.allows(BestFirst):
		// Rounds revise a value many times over, so the order pays even for one seed.
		if c.estimateRules(w.steps) >= float64(c.threshold(256)) {
			list = append(list, asOptimum)
		}
	case w != nil && w.optimum == nil && (c.allows(Searches) || c.allows(Bitmaps)):
		// The graph of a step with one atom costs no more than the index that rounds would need.
		isCheap := all(w.steps, func(step *ir.Rule) bool { return len(step.Atoms()) == 1 })
		if len(w.carried) > 0 && manySeeds && (hasSeedsFor(w.steps...) || isCheap && c.pivotValues(seeds) >= 8) {
			list = append(list, asClosure)
		}
	case c.sides != nil && c.allows(Product) && manySeeds && hasSeedsFor(c.sides.steps[:]...):
		list = append(list, asBitmapRows)
	}
	// An index, unlike a graph, is kept for the next statement.
	if len(list) > 0 && c.walk != nil && (c.Stress || !hasSeedsFor(c.walk.steps...)) && c.wasAskedBefore() {
		list = append([]strategy{whileSmall}, list...)
	}
	recomputes := slices.ContainsFunc(c.stratum.Preds, func(p *ir.Pred) bool {
		return aggregateName(p) != "" && !p.IgnoresRepeats()
	})
	if c.pivots != nil && c.allows(Decompose) && manySeeds && !recomputes && !c.wanted.lazy && len(c.others) == 0 {
		list = append(list, byPivot)
	}
	return append(list, inRounds)
}

// pivotValues estimates how many problems a walk has.
func (c *recursion) pivotValues(seeds float64) float64 {
	if t := c.seeds[c.pred]; t != nil && len(c.seeds) == 1 && len(c.walk.carried[c.pred]) == 1 {
		return c.distinctValues(ir.FromTable(c.pred.Name, t), c.walk.carried[c.pred][0])
	}
	return seeds
}

// wasAskedBefore reports whether earlier statements have walked a table that this one walks, and notes that it does.
func (c *recursion) wasAskedBefore() (asked bool) {
	for _, step := range c.walk.steps {
		for _, atom := range step.Atoms() {
			if source := atom.Pred.Source; source != nil && source.Info().Version != nil {
				if wish := (&index.Entry{Version: source.Info().Version}); c.Cache.Wished(wish.Version, nil) {
					asked = true
				} else {
					c.keepsakes = append(c.keepsakes, wish)
				}
			}
		}
	}
	return asked
}

// recurse computes a recursive stratum. It streams p, and keeps the tables of any other predicate that has a reader.
func (r *run) recurse(stratum *ir.Stratum, p *ir.Pred, wanted want, to sink) error {
	c := r.newRecursion(stratum, p)
	c.wanted, c.to = wanted, to
	defer c.meter.Free()
	seeds := 0.0
	for _, member := range stratum.Preds {
		exits, _ := stratum.SplitRules(member)
		t, err := r.tabulate(member, exits, unnamed(member.InputTypes()), &c.meter)
		if err != nil {
			return err
		}
		c.seeds[member], seeds = t, seeds+float64(t.Info().Rows)
	}
	if err := c.computeInputs(seeds); err != nil {
		return err
	}
	var err error
	for _, s := range c.strategies(seeds) {
		switch s {
		case asClosure, asOptimum:
			err = c.solveWalk()
		case asBitmapRows:
			err = c.solveSides()
		case byPivot:
			err = c.solveByPivot()
		case whileSmall:
			err = c.solveInRounds(1 + int(c.inputRows()/32))
		case inRounds:
			err = c.solveInRounds(0)
		}
		if !errors.Is(err, errUnsuited) && !errors.Is(err, errOutgrown) {
			break
		}
	}
	return err
}

// computeInputs computes what the recursive rules read from lower strata, so that it is computed just once.
func (c *recursion) computeInputs(seeds float64) error {
	for _, p := range c.stratum.Preds {
		_, steps := c.stratum.SplitRules(p)
		for _, rule := range steps {
			for _, atom := range rule.Atoms() {
				if !c.stratum.Has(atom.Pred) && seeds > 0 {
					if _, err := c.table(atom.Pred); err != nil {
						return err
					}
				}
			}
		}
	}
	return nil
}
