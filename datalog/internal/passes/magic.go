package passes

import (
	"maps"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
)

// magicSets serves a request on any recursion: each predicate gets a demand of its own, which the rules pass on from
// their heads to their recursive atoms. It returns nil if some predicate would be needed whole.
func magicSets(s *ir.Stratum, r request) *ir.Pred {
	bound := map[*ir.Pred][]int{r.pred: r.columns}
	for changed := true; changed; {
		before := maps.Clone(bound)
		for _, p := range s.Preds {
			for _, rule := range p.Rules {
				if columns, demanded := bound[p]; demanded {
					passBindings(s, rule, columns, func(atom *ir.Atom, known []int, _ []ir.Goal) {
						if old, seen := bound[atom.Pred]; seen {
							known = slices.DeleteFunc(slices.Clone(old), func(c int) bool { return !slices.Contains(known, c) })
						}
						bound[atom.Pred] = known
					})
				}
			}
		}
		changed = !maps.EqualFunc(before, bound, slices.Equal)
	}
	if !every(s.Preds, func(p *ir.Pred) bool { return len(bound[p]) > 0 }) {
		return nil
	}
	cloned, clones := cloneStratum(s)
	demands, columnsOf := map[*ir.Pred]*ir.Pred{}, map[*ir.Pred][]int{}
	for p, clone := range clones {
		demands[clone], columnsOf[clone] = setOf(p.Name+"_magic", at(p.Columns, bound[p])), bound[p]
	}
	asked := &ir.Atom{Pred: r.demand, Args: r.demand.NewVars()}
	start := &ir.Rule{Body: []ir.Goal{asked}}
	for _, c := range bound[r.pred] {
		start.Head = append(start.Head, asked.Args[slices.Index(r.columns, c)])
	}
	demands[clones[r.pred]].Rules = []*ir.Rule{start}
	for _, p := range cloned.Preds {
		for _, rule := range p.Rules {
			passBindings(cloned, rule, columnsOf[p], func(atom *ir.Atom, _ []int, before []ir.Goal) {
				from := &ir.Atom{Pred: demands[p]}
				for _, e := range at(rule.Head, columnsOf[p]) {
					v, _ := e.(*ir.Var)
					from.Args = append(from.Args, v)
				}
				passed := &ir.Rule{Head: ir.Exprs(at(atom.Args, columnsOf[atom.Pred])), Body: append([]ir.Goal{from}, before...)}
				demands[atom.Pred].Rules = append(demands[atom.Pred].Rules, passed.Clone())
			})
			joinWith(rule, demands[p], 0, at(rule.Head, columnsOf[p]))
		}
	}
	return clones[r.pred]
}

// passBindings goes through a rule's Join atoms, from the head's bound columns outwards. For each recursive one it
// gives the key columns that are bound by then, and the atoms before it. No value of an aggregate is passed on, and
// nothing computed, so a demand is finite and does not depend on the order of rounds.
func passBindings(s *ir.Stratum, rule *ir.Rule, headColumns []int, visit func(*ir.Atom, []int, []ir.Goal)) {
	known := map[*ir.Var]bool{}
	for _, e := range at(rule.Head, headColumns) {
		if v, ok := e.(*ir.Var); ok {
			known[v] = true
		}
	}
	knownColumns := func(atom *ir.Atom) []int {
		columns := allBut(len(atom.Args))
		if s.Has(atom.Pred) {
			columns = atom.Pred.KeyColumns()
		}
		return slices.DeleteFunc(columns, func(c int) bool { return !known[atom.Args[c]] || !atom.Args[c].T.IsCanonical() })
	}
	var before []ir.Goal
	for waiting := joins(rule.Body); len(waiting) > 0; {
		i := slices.IndexFunc(waiting, func(atom *ir.Atom) bool { return !s.Has(atom.Pred) && len(knownColumns(atom)) > 0 })
		if i < 0 {
			i = slices.IndexFunc(waiting, func(atom *ir.Atom) bool { return len(knownColumns(atom)) > 0 })
		}
		if i < 0 {
			if i = slices.IndexFunc(waiting, func(atom *ir.Atom) bool { return s.Has(atom.Pred) }); i < 0 {
				return
			}
		}
		atom := *waiting[i]
		if s.Has(atom.Pred) {
			visit(waiting[i], knownColumns(&atom), slices.Clone(before))
			atom.Args = make([]*ir.Var, len(atom.Args))
			for _, c := range atom.Pred.KeyColumns() {
				atom.Args[c] = waiting[i].Args[c]
			}
		}
		for _, v := range ir.Binds(&atom) {
			known[v] = true
		}
		before, waiting = append(before, &atom), slices.Delete(waiting, i, i+1)
	}
}
