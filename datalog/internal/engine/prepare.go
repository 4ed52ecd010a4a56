package engine

import (
	"slices"
	"time"

	"github.com/dealdb/dealdb/datalog/internal/expr"
	"github.com/dealdb/dealdb/datalog/internal/index"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
)

// runRules passes the heads of some of p's rules to a sink.
func (r *run) runRules(p *ir.Pred, rules []*ir.Rule, lazy bool, to sink) error {
	for _, rule := range rules {
		if err := r.runRule(rule, ignoresRepeats(p), lazy, to); err != nil {
			return err
		}
	}
	return nil
}

func ignoresRepeats(p *ir.Pred) bool { return p != nil && p.IgnoresRepeats() }

func (r *run) runRule(rule *ir.Rule, idempotent, lazy bool, to sink) error {
	p := &planning{run: r, body: r.body(rule), idempotent: idempotent}
	streamed := p.streamedAtom(lazy)
	if err := p.computeInputs(streamed); err != nil || p.hasEmptyAtom() {
		return err
	}
	profile := r.Profile.rule(rule)
	defer profile.since(time.Now())
	made, err := p.prepared(func() *plan {
		if streamed != nil {
			return p.order(streamed, p.rows(streamed.atom().Pred))
		}
		return p.best()
	})
	if err != nil {
		return err
	}
	to = r.pipelines(made, profile.counting(to))
	if made.driver == nil {
		return r.crew.run(1, true, func(w *worker, _ int) error { return to(w, oneEmptyRow) })
	}
	return r.stream(made.driver.atom().Pred, want{made.request, lazy}, to)
}

// streamedAtom returns the atom, if any, that must drive the rule because its rows are better not kept.
func (p *planning) streamedAtom(lazy bool) *goal {
	var streamed *goal
	for _, g := range p.joins {
		pred := g.atom().Pred
		if !p.mayStream(pred) {
			continue
		}
		if len(p.joins) == 1 || lazy && p.mayBeEndless(pred) {
			return g
		}
		isLargest := all(p.joins, func(other *goal) bool { return p.rows(other.atom().Pred) <= p.rows(pred) })
		if stratum := p.stratumOf(pred); isLargest && (pred.Op == nil && !stratum.Recursive || mayBeVast(stratum)) {
			streamed = g
		}
	}
	return streamed
}

// mayBeEndless reports whether p passes on the rows of a recursion or a table function as they come.
func (r *run) mayBeEndless(p *ir.Pred) bool {
	if p.Call != nil || r.stratumOf(p).Recursive {
		return true
	}
	_, isSet := p.Op.(*ir.Distinct)
	return (p.Op == nil || isSet) && slices.ContainsFunc(p.Inputs(), func(input *ir.Pred) bool {
		return r.mayStream(input) && r.mayBeEndless(input)
	})
}

// computeInputs computes every predicate that the body reads, so that the planner knows their sizes.
func (p *planning) computeInputs(except *goal) error {
	for _, g := range p.goals {
		if atom := g.atom(); atom != nil && g != except && p.fixpoint.storeOf(atom.Pred) == nil {
			if _, err := p.table(atom.Pred); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *planning) hasEmptyAtom() bool {
	return slices.ContainsFunc(p.joins, func(g *goal) bool {
		t := p.relation(g.atom().Pred).table
		return t != nil && t.Info().Resident && t.Info().Rows == 0
	})
}

// prepared makes a plan and builds its indexes. If some row's values make that fail, the row might never have matched,
// so it plans again with such expressions left to the pipeline.
func (p *planning) prepared(choose func() *plan) (*plan, error) {
	made := choose()
	err := p.prepare(made)
	if sqlerr.IsData(err) && !p.careful {
		p.careful = true
		return p.prepared(choose)
	}
	return made, err
}

// prepare works out, from the head backwards, which slots each step must carry, and builds the indexes.
func (p *planning) prepare(made *plan) error {
	live := make([]bool, len(p.vars))
	for _, v := range ir.AppendVars(nil, p.head...) {
		live[p.slots[v]] = true
	}
	for _, s := range slices.Backward(made.steps) {
		if s.join != nil {
			if err := p.prepareJoin(s.join, live); err != nil {
				return err
			}
		}
		for _, slot := range s.defines(p.body) {
			live[slot] = false
		}
		s.carried = listed(live)
		for _, slot := range s.inputs {
			live[slot] = true
		}
		s.before = listed(live)
	}
	if made.driver != nil {
		for column, v := range made.driver.atom().Args {
			if v != nil && live[p.slots[v]] {
				made.request.Columns, made.entry = append(made.request.Columns, column), append(made.entry, p.slots[v])
				made.request.Ranges = p.appendRanges(made.request.Ranges, column, v)
			}
		}
	}
	return nil
}

// defines returns the slots that a step is the first to bind.
func (s *step) defines(b *body) []int {
	if s.join == nil || s.atom().Mode != ir.Join {
		return s.binds
	}
	return b.slotsOf(s.join.fresh)
}

func listed(set []bool) (members []int) {
	for i, has := range set {
		if has {
			members = append(members, i)
		}
	}
	return members
}

// appendRanges appends the bounds that filters put on a column of the driver.
func (p *planning) appendRanges(ranges []table.Range, column int, v *ir.Var) []table.Range {
	for _, g := range p.neededBy[p.slots[v]] {
		filter, ok := g.Goal.(*ir.Filter)
		if !ok {
			continue
		}
		bounds := table.Range{Column: column, Low: types.Null, High: types.Null}
		switch e := filter.Cond.(type) {
		case *ir.Compare:
			if _, op, value, ok := expr.VarAgainstConst(e); ok {
				if !op.Holds(-1) {
					bounds.Low = value
				}
				if !op.Holds(1) {
					bounds.High = value
				}
			}
		case *ir.In:
			items := slices.DeleteFunc(slices.Clone(e.List), func(item types.Value) bool { return item.Null })
			if order := func(a, b types.Value) int { return types.Compare(v.T, a, b) }; e.Arg == v && len(items) > 0 {
				bounds.Low, bounds.High = slices.MinFunc(items, order), slices.MaxFunc(items, order)
			}
		}
		if !bounds.Low.Null || !bounds.High.Null {
			ranges = append(ranges, bounds)
		}
	}
	return ranges
}

func (p *planning) prepareJoin(j *join, live []bool) error {
	atom := j.atom()
	tested := ir.AppendVars(nil, j.residual...)
	payload := slices.DeleteFunc(slices.Clone(j.fresh), func(v *ir.Var) bool {
		return !live[p.slots[v]] && !slices.Contains(tested, v)
	})
	if j.mode = atom.Mode; j.mode == ir.Join && p.idempotent && len(payload) == 0 {
		j.mode = ir.Exists
	}
	wanted := make([]int, len(payload))
	for i, v := range payload {
		wanted[i] = slices.Index(atom.Args, v)
	}
	var entry *index.Entry
	var err error
	if key, plain := j.plainKey(); !plain {
		entry, err = p.filteredIndex(j, wanted)
	} else if s := p.fixpoint.storeOf(atom.Pred); s != nil {
		entry, err = s.index(key, wanted)
	} else {
		entry, err = p.plainIndex(atom.Pred, key, wanted, j.lookUps)
	}
	if err != nil {
		return err
	}
	j.index = entry.Index
	for i, v := range payload {
		j.fetched = append(j.fetched, fetch{slices.Index(entry.Payload, wanted[i]), p.slots[v]})
	}
	return nil
}
