package engine

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// iteration evaluates a working table: each round reads only the rows of the round before, which are then let go.
type iteration struct {
	*run
	stratum *ir.Stratum
	pred    *ir.Pred
	derived *derived
	delta   []*vec.Batch
	// pending gathers the rows of small rounds, so that the reader gets full batches.
	pending *vec.Batch
	meter   budget.Meter
}

func (r *run) iterate(stratum *ir.Stratum, p *ir.Pred, to sink) error {
	it := &iteration{run: r, stratum: stratum, pred: p, derived: r.newDerived(p),
		pending: vec.NewBatch(vec.TypesOf(p.Columns)), meter: r.meter(p.Name)}
	defer it.meter.Free()
	defer it.derived.free()
	keep := it.derived.keep
	if p.Op != nil {
		set := r.newSet(p)
		defer set.Free()
		keep = r.distinct(set, keep)
	}
	exits, steps := stratum.SplitRules(p)
	if err := r.runRules(p, exits, false, keep); err != nil {
		return err
	}
	var round func() error
	var rounds, facts int64
	defer func() { r.Profile.recursion(p, "working table", rounds, facts) }()
	for it.delta = it.derived.advance(nil); len(it.delta) > 0; it.delta = it.derived.advance(it.delta[:0]) {
		rounds, facts = rounds+1, facts+int64(countRows(it.delta))
		if err := it.yield(rounds, facts, to); err != nil {
			return err
		}
		var err error
		if round == nil {
			round, err = it.planRound(steps, keep)
		}
		if err == nil {
			err = round()
		}
		if err != nil {
			// The reader may stop at rows that it has not yet been given, and then this round was never needed.
			return firstError(func() error { return it.flush(to) }, func() error { return err })
		}
	}
	return it.flush(to)
}

// yield passes the delta to the reader. Small ones wait, but never for longer than the recursion has already run.
func (it *iteration) yield(round, facts int64, to sink) error {
	large := countRows(it.delta) >= it.threshold(256) || it.derived.hasBytes && slices.ContainsFunc(it.delta, hasLargeHeap)
	if !large {
		for _, b := range it.delta {
			it.pending.AppendBatch(b)
		}
		if it.pending.N < vec.BatchSize && round&(round-1) != 0 && round%16 != 0 {
			return nil
		}
		if err := it.meter.Set(it.pending.Size()); err != nil {
			return err
		}
		if it.pending.N < vec.BatchSize && round&(round-1) != 0 && it.meter.Size() < 1<<20 {
			return nil
		}
	}
	it.task.Report(task.Progress{Step: it.pred.Name, Round: round, Facts: facts})
	if err := it.flush(to); err != nil || !large {
		return err
	}
	return it.feedAll(it.delta, to)
}

func hasLargeHeap(b *vec.Batch) bool {
	return slices.ContainsFunc(b.Cols, func(column *vec.Vector) bool { return len(column.Heap) > sliceBytes/16 })
}

func (it *iteration) flush(to sink) error {
	defer it.pending.Reset()
	return it.crew.run(1, true, func(w *worker, _ int) error { return w.feed(it.pending, 0, it.pending.N, to) })
}

// planRound returns a function that runs one round. Rules that join the working table directly are planned once.
func (it *iteration) planRound(steps []*ir.Rule, to sink) (func() error, error) {
	var entries []sink
	for _, rule := range steps {
		atoms := it.stratum.RecursiveAtoms(rule)
		if len(atoms) > 1 || atoms[0].Pred != it.pred || atoms[0].Mode != ir.Join {
			return func() error { return it.evaluateAfresh(steps, to) }, nil
		}
	}
	for _, rule := range steps {
		p := &planning{run: it.run, body: it.body(rule), idempotent: it.pred.Op != nil}
		delta := p.joins[slices.IndexFunc(p.joins, func(g *goal) bool { return g.atom().Pred == it.pred })]
		if err := p.computeInputs(delta); err != nil {
			return nil, err
		}
		made, err := p.prepared(func() *plan { return p.order(delta, float64(countRows(it.delta))) })
		if err != nil {
			return nil, err
		}
		profile := it.Profile.rule(rule)
		entries = append(entries, profile.timing(it.deltaPipelines(made, profile.counting(to))))
	}
	return func() error {
		for _, entry := range entries {
			if err := it.feedRound(it.crew.workers[0], false, it.delta, entry); err != nil {
				return err
			}
		}
		return nil
	}, nil
}

// evaluateAfresh runs a round with the delta as the working table's contents, computing again all that depends on it.
func (it *iteration) evaluateAfresh(steps []*ir.Rule, to sink) error {
	outer := it.relations[it.pred]
	it.relations[it.pred] = &relation{table: newBatchTable(it.pred.Columns, it.delta), meter: it.run.meter(it.pred.Name)}
	it.iterating = append(it.iterating, it.pred)
	defer func() {
		it.iterating = it.iterating[:len(it.iterating)-1]
		for _, p := range it.stratum.Preds {
			it.forget(p)
		}
		it.relations[it.pred] = outer
	}()
	return it.runRules(it.pred, steps, false, to)
}
