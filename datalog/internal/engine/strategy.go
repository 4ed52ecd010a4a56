package engine

import (
	"errors"
	"maps"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/vec"
)

// strategy is a way to compute a least fixpoint. All give the same facts.
type strategy uint8

const (
	inRounds     strategy = iota // semi-naive rounds on shared hash tables; always works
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
	worthTabulating := func(steps ...*ir.Rule) bool { return c.Stress || 64*seeds >= c.estimateRules(steps) }
	manySeeds := seeds >= float64(c.threshold(64))
	switch w := c.walk; {
	case w != nil && w.optimum != nil && c.allows(BestFirst):
		// Rounds revise a value many times over, so the order pays even for one seed.
		if c.estimateRules(w.steps) >= float64(c.threshold(256)) {
			list = append(list, asOptimum)
		}
	case w != nil && w.optimum == nil && (c.allows(Searches) || c.allows(Bitmaps)):
		if len(w.carried) > 0 && manySeeds && worthTabulating(w.steps...) {
			list = append(list, asClosure)
		}
	case c.sides != nil && c.allows(Product) && manySeeds && worthTabulating(c.sides.steps[:]...):
		list = append(list, asBitmapRows)
	}
	recomputes := slices.ContainsFunc(c.stratum.Preds, func(p *ir.Pred) bool {
		return aggregateName(p) != "" && !p.IgnoresRepeats()
	})
	if c.pivots != nil && c.allows(Decompose) && manySeeds && !recomputes && !c.wanted.lazy && len(c.others) == 0 {
		list = append(list, byPivot)
	}
	return append(list, inRounds)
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
		case inRounds:
			err = c.solveInRounds(0)
		}
		if !errors.Is(err, errUnsuited) {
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

// inputRows returns the size of all that the stratum reads.
func (c *recursion) inputRows() (rows float64) {
	for _, p := range c.stratum.Preds {
		rows += float64(c.seeds[p].Info().Rows)
		for _, input := range p.Inputs() {
			if !c.stratum.Has(input) {
				rows += c.estimate(input)
			}
		}
	}
	return rows
}

func (c *recursion) mayBeDense() bool {
	const maxPreds = 16 // the analysis of ranges takes a pass for each
	return c.allows(DenseSets) && len(c.stratum.Preds) <= maxPreds && all(c.stratum.Preds, func(p *ir.Pred) bool { return p.Guard == nil })
}

// denseSets returns the ranges of those sets for which a bit array is small beside the input.
func (c *recursion) denseSets() ranges {
	if !c.mayBeDense() {
		return nil
	}
	room := min(max(1<<22, 16*c.inputRows()), float64(c.task.Memory.Available()))
	dense := c.ranges()
	maps.DeleteFunc(dense, func(p *ir.Pred, columns []interval) bool {
		cells := cellsOf(columns)
		return aggregateName(p) != "" || cells == 0 || cells > room
	})
	return dense
}

// solveInRounds runs the general fixpoint. With maxFacts it passes on nothing if the relation outgrows that.
func (c *recursion) solveInRounds(maxFacts int) error {
	dense, hashShards := c.denseSets(), c.shardsFor(64*c.inputRows())
	f := c.newFixpoint(c.stratum, func(p *ir.Pred) int {
		if dense[p] != nil {
			return c.task.Threads
		}
		return hashShards
	})
	f.maxFacts = maxFacts
	defer f.free()
	if err := f.makeDense(dense); err != nil {
		return err
	}
	method := inRounds.describe(dense)
	defer func() { c.Profile.recursion(c.pred, method, f.rounds, int64(f.facts())) }()
	for _, s := range f.stores {
		seeds := c.seeds[s.pred]
		to := s.writer(c.Profile.seeds(s.pred))
		if maxFacts > 0 {
			to = f.bounded(to)
		}
		if err := c.scan(seeds, table.AllColumns(seeds), to); err != nil {
			return err
		}
	}
	own, to := f.storeOf(c.pred), c.project(len(c.pred.Columns), c.wanted.Columns, c.to)
	if own.aggregate == nil && len(c.others) == 0 && maxFacts == 0 {
		return c.streamRounds(f, own, to)
	}
	if err := f.solve(nil); err != nil {
		return err
	}
	for _, other := range c.others {
		rel, contents := c.relation(other), f.storeOf(other).contents()
		rel.table = newBatchTable(other.Columns, contents)
		for _, b := range contents {
			if err := rel.meter.Add(b.Size()); err != nil {
				return err
			}
		}
	}
	return c.feedAll(own.contents(), to)
}

// streamRounds passes a set's facts on while it grows, so that a limit can end an endless recursion.
func (c *recursion) streamRounds(f *fixpoint, own *store, to sink) error {
	passed, total := make([]int, len(own.shards)), 0
	var readerFailed bool
	flush := func() error {
		var unread []*vec.Batch
		for i := range own.shards {
			if sh := &own.shards[i]; passed[i] < sh.known {
				view := new(vec.Batch)
				view.View(sh.keys.Keys, passed[i], sh.known)
				unread, passed[i] = append(unread, view), sh.known
			}
		}
		total = own.size
		err := c.feedAll(unread, to)
		readerFailed = err != nil
		return err
	}
	err := f.solve(func() error {
		if own.size-total < 4*vec.BatchSize && f.rounds&(f.rounds-1) != 0 {
			return nil
		}
		return flush()
	})
	if readerFailed {
		return err
	}
	// The reader may stop at facts that it has not yet been given, and then a round that failed was never needed.
	return firstError(flush, func() error { return err })
}
