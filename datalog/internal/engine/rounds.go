package engine

import (
	"maps"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/vec"
)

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
	seeds := 0.0
	for _, t := range c.seeds {
		seeds += float64(t.Info().Rows)
	}
	room := min(max(1<<22, 16*c.inputRows(), 2048*seeds), 1<<32, float64(c.task.Memory.Available()))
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
