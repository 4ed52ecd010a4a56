package why

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/task"
)

// replay evaluates a recursive stratum in synchronous rounds, and keeps every fact with the round that derived it.
type replay struct {
	*search
	stratum   *Stratum
	histories map[*ir.Pred]*history
	// inputs has the contents of each derived predicate that the stratum reads, so that it is evaluated only once.
	inputs map[*ir.Pred]*ir.Pred
	// reaches says whether a predicate that the rules read is in the recursion: a member, or a helper that reads one.
	reaches map[*ir.Pred]bool
	// relevant restricts the members that have an entry.
	relevant map[*Predicate]restriction
}

// explainRecursion explains the facts wanted of a stratum, and those of it that they rest on.
func (s *search) explainRecursion(stratum *Stratum) error {
	r := &replay{search: s, stratum: stratum, inputs: map[*ir.Pred]*ir.Pred{}, reaches: map[*ir.Pred]bool{}}
	wanted := s.take(stratum)
	if err := r.storeInputs(); err != nil {
		return err
	}
	if err := r.findRelevant(wanted); err != nil {
		return err
	}
	// If the facts are wanted as the best of a plain predicate, a derivation through best facts alone is far cheaper to
	// find, and there is one whenever the min or max is premappable.
	mark := s.charged
	for _, pruned := range []bool{true, false} {
		if r.start(); pruned && !r.prune(wanted) {
			continue
		}
		s.release(mark)
		missing, err := r.run(slices.Clone(wanted))
		switch {
		case err != nil:
			return err
		case len(missing) > 0 && !pruned:
			return s.unrepeatable(missing[0])
		case len(missing) == 0:
			return r.descend(wanted)
		}
	}
	return nil
}

func (r *replay) start() {
	r.histories = map[*ir.Pred]*history{}
	for _, p := range r.stratum.Members {
		r.histories[p.Pred] = newHistory(p)
	}
}

// prune keeps only the best facts of the wanted predicate, and reports whether there is a reason to.
func (r *replay) prune(wanted []*node) bool {
	by := wanted[0].wantedBy
	h := r.histories[by.Of.Pred]
	differs := func(n *node) bool {
		return n.of != by.Of || n.wantedBy.Direction != by.Direction || n.wantedBy.Cost != by.Cost
	}
	if by.Direction == None || h.cost < len(h.Places) || slices.ContainsFunc(wanted, differs) {
		return false
	}
	h.group, h.cost, h.direction = slices.Delete(h.group, by.Cost, by.Cost+1), by.Cost, by.Direction
	h.op = &ir.Extremum{Keys: h.group, Cost: h.cost, Max: h.direction == Greatest}
	return true
}

// storeInputs evaluates what the rules read outside the recursion.
func (r *replay) storeInputs() error {
	for _, p := range r.stratum.Members {
		r.reaches[p.Pred] = true
	}
	for _, p := range r.stratum.Members {
		rules := slices.Clone(p.Pred.Rules)
		for _, c := range p.clauses() {
			rules = append(rules, &ir.Rule{Body: c.Body})
		}
		if err := r.storeInputsOf(&ir.Pred{Rules: rules}); err != nil {
			return err
		}
	}
	return nil
}

func (p *Predicate) clauses() (all []*Clause) {
	for _, rule := range p.Rules {
		all = append(all, rule.Clauses...)
	}
	return all
}

func (r *replay) storeInputsOf(p *ir.Pred) (err error) {
	for _, input := range p.Inputs() {
		switch {
		case r.isMember(input) || input.Source != nil || r.inputs[input] != nil:
		case r.inRecursion(input):
			err = r.storeInputsOf(input)
		default:
			r.inputs[input], err = r.store(input)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *replay) member(pred *ir.Pred) *Predicate {
	if i := slices.IndexFunc(r.stratum.Members, func(p *Predicate) bool { return p.Pred == pred }); i >= 0 {
		return r.stratum.Members[i]
	}
	return nil
}

func (r *replay) isMember(pred *ir.Pred) bool { return r.member(pred) != nil }

func (r *replay) inRecursion(p *ir.Pred) bool {
	if _, known := r.reaches[p]; !known {
		// A cycle that returns here without meeting a member lies in a lower stratum.
		r.reaches[p] = false
		r.reaches[p] = slices.ContainsFunc(p.Inputs(), r.inRecursion)
	}
	return r.reaches[p]
}

// reading returns the replacement that gives rules their stored inputs, and for each member what state returns.
func (r *replay) reading(state func(*history) *ir.Pred) func(*ir.Pred) *ir.Pred {
	return func(p *ir.Pred) *ir.Pred {
		switch {
		case r.histories[p] != nil:
			return state(r.histories[p])
		case r.inputs[p] != nil:
			return r.inputs[p]
		}
		return p
	}
}

// run plays rounds until the wanted facts are derived, or nothing more is. It returns those that are not.
func (r *replay) run(wanted []*node) ([]*node, error) {
	for round, facts := int64(1), 0; len(wanted) > 0; round++ {
		// All the programs are made first, so that each sees the state that the last round left.
		programs := mapped(r.stratum.Members, func(p *Predicate) *ir.Pred { return r.step(r.histories[p.Pred], round) })
		before := facts
		for i, p := range r.stratum.Members {
			h := r.histories[p.Pred]
			if programs[i] != nil {
				offer := func(fact row) error { return h.offer(fact, round, &r.engine) }
				if err := r.each(programs[i], offer); err != nil {
					return nil, err
				}
			}
			h.endRound(round)
			facts += len(h.fresh)
		}
		if facts == before {
			break
		}
		r.env.Task.Report(task.Progress{Step: "why " + wanted[0].of.Name, Round: round, Facts: int64(facts)})
		wanted = slices.DeleteFunc(wanted, func(n *node) bool { return r.histories[n.of.Pred].birth(n.row) > 0 })
	}
	return wanted, nil
}

// step returns the program for what a round may add to a predicate, or nil if it can add nothing.
func (r *replay) step(h *history, round int64) *ir.Pred {
	if h.isTotal() {
		changed := round == 1
		state := r.reading(func(read *history) *ir.Pred {
			changed = changed || len(read.fresh) > 0
			return read.now()
		})
		totals := copyOf(h.Pred, state)
		if !changed {
			return nil
		}
		vars := totals.NewVars()
		body := append(r.restrict(h.Predicate, ir.Exprs(vars)), &ir.Atom{Pred: totals, Args: vars})
		return copyOf(ruled(h.Name, nil, ir.Exprs(vars), body...), nil)
	}
	news := &ir.Pred{Name: h.Name, Columns: slices.Clone(h.Pred.Columns), Op: copyOp(h.op)}
	for _, rule := range h.Pred.Rules {
		restricted := &ir.Rule{Head: rule.Head, Body: slices.Concat(rule.Body, r.restrict(h.Predicate, rule.Head))}
		news.Rules = append(news.Rules, r.differentiate(restricted, round)...)
	}
	if len(news.Rules) == 0 {
		return nil
	}
	return news
}

// differentiate returns copies of a rule that together have its matches that use a fact of the last round.
func (r *replay) differentiate(rule *ir.Rule, round int64) (rules []*ir.Rule) {
	variant := func(state func(*history) *ir.Pred) *ir.Rule {
		return copyOf(&ir.Pred{Rules: []*ir.Rule{rule}}, r.reading(state)).Rules[0]
	}
	var reads []*history
	exit := variant(func(read *history) *ir.Pred {
		reads = append(reads, read)
		return &ir.Pred{}
	})
	if len(reads) == 0 && round == 1 {
		return []*ir.Rule{exit}
	}
	for i, changed := range reads {
		if len(changed.fresh) == 0 {
			continue
		}
		met := 0
		rules = append(rules, variant(func(read *history) *ir.Pred {
			if met++; met == i+1 {
				return fromRows(read.Name, read.Pred.Columns, read.fresh)
			}
			return read.now()
		}))
	}
	return rules
}

// descend explains facts from the latest round to the first. Each rests only on facts of earlier rounds.
func (r *replay) descend(wanted []*node) error {
	archives, byRound, latest := map[*history]*ir.Pred{}, map[int64][]*node{}, int64(0)
	for _, h := range r.histories {
		archives[h] = h.archive()
	}
	file := func(facts []*node) {
		for _, n := range facts {
			round := r.histories[n.of.Pred].birth(n.row)
			byRound[round], latest = append(byRound[round], n), max(latest, round)
		}
	}
	file(wanted)
	for round := latest; round > 0; round-- {
		state := r.reading(func(h *history) *ir.Pred { return before(archives[h], round) })
		for _, p := range r.stratum.Members {
			facts := slices.DeleteFunc(slices.Clone(byRound[round]), func(n *node) bool { return n.of != p })
			if len(facts) > 0 {
				if err := r.explain(facts, state); err != nil {
					return err
				}
			}
		}
		file(r.take(r.stratum))
	}
	return nil
}
