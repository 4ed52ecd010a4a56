package why

import (
	"maps"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
)

// A replay derives only the relevant facts. They are found as magic sets are: the wanted facts are relevant, and so is
// a fact that a rule could join on the way to a relevant one. For tc(1, 5) and
//
//	tc(X, Y) <- tc(X, Z), arc(Z, Y).
//
// that gives relevant(X, Z) <- relevant(X, Y), arc(Z, Y): the pairs from 1 to a vertex that reaches 5. Relevance is by
// whole groups and passes only through joins, so it is finite, and it changes neither a fact's value nor its round.
//
// In tc(X, Y) <- tc(X, Z), tc(Z, Y) only a recursive atom leads to the other. It is then read in a sketch of its
// predicate: the relevant groups that the joins of the rules give, with no test and no aggregate.

// restriction admits the facts whose values in some columns are a row of a predicate.
type restriction struct {
	columns []int
	rows    *ir.Pred
}

// restrict returns the goals that keep a head of p only if it is relevant.
func (r *replay) restrict(p *Predicate, head []ir.Expr) []ir.Goal {
	if only, ok := r.relevant[p]; ok {
		return joinTo(only.rows, pick(head, only.columns))
	}
	return nil
}

// relevance builds the rules of relevance for a replay.
type relevance struct {
	*replay
	groups   map[*Predicate][]int
	bound    map[*Predicate][]int    // the columns by which a member is restricted
	sketches map[*Predicate]*ir.Pred // nil unless relevance passes through recursive atoms
}

// passage is how relevance passes from the head of a clause to one of its recursive atoms.
type passage struct {
	to    *Predicate
	args  []*ir.Var
	via   []ir.Goal // the atoms joined on the way
	known []*ir.Var // the variables that they and the head bind
}

func (r *replay) findRelevant(wanted []*node) (err error) {
	v := &relevance{replay: r, groups: map[*Predicate][]int{}}
	for _, p := range r.stratum.Members {
		if slices.ContainsFunc(p.clauses(), r.readsIndirectly) {
			return nil
		}
		v.groups[p] = newHistory(p).group
	}
	v.findBoundColumns()
	if !slices.ContainsFunc(wanted, func(n *node) bool { return len(v.bound[n.of]) > 0 }) && v.sketch() {
		v.findBoundColumns()
	}
	r.relevant = map[*Predicate]restriction{}
	for p, columns := range v.bound {
		if len(columns) > 0 {
			r.relevant[p] = restriction{columns, setOf("relevant_", p, columns)}
		}
	}
	for _, p := range r.stratum.Members {
		v.seed(p, wanted)
		v.addRules(p)
	}
	for p, only := range r.relevant {
		if only.rows, err = r.store(copyOf(only.rows, r.reading(nil))); err != nil {
			return err
		}
		r.relevant[p] = only
	}
	return nil
}

func (r *replay) readsIndirectly(c *Clause) bool {
	return slices.ContainsFunc(c.joins(), func(a *ir.Atom) bool { return r.inRecursion(a.Pred) && !r.isMember(a.Pred) })
}

func (c *Clause) joins() []*ir.Atom {
	return slices.DeleteFunc((&ir.Rule{Body: c.Body}).Atoms(), func(a *ir.Atom) bool { return a.Mode != ir.Join })
}

func setOf(prefix string, p *Predicate, columns []int) *ir.Pred {
	return &ir.Pred{Name: prefix + p.Name, Columns: pick(p.Pred.Columns, columns), Op: &ir.Distinct{}}
}

// findBoundColumns finds, for each member, the most columns of its group that every passage to it binds.
func (v *relevance) findBoundColumns() {
	v.bound = maps.Clone(v.groups)
	for changed := true; changed; {
		changed = false
		for _, p := range v.stratum.Members {
			for _, c := range p.clauses() {
				for _, pass := range v.passages(p, c) {
					isFree := func(i int) bool { return !slices.Contains(pass.known, pass.args[i]) }
					changed = changed || slices.ContainsFunc(v.bound[pass.to], isFree)
					v.bound[pass.to] = slices.DeleteFunc(slices.Clone(v.bound[pass.to]), isFree)
				}
			}
		}
	}
}

// passages follows the bound columns of a clause's head through the atoms that join them.
func (v *relevance) passages(p *Predicate, c *Clause) (all []passage) {
	var via []ir.Goal
	known := ir.Binds(&ir.Atom{Args: variablesOf(pick(c.Head, v.bound[p]))})
	isRecursive := func(a *ir.Atom) bool { return v.isMember(a.Pred) }
	isJoined := func(a *ir.Atom) bool {
		return slices.ContainsFunc(a.Args, func(arg *ir.Var) bool { return slices.Contains(known, arg) })
	}
	for rest := c.joins(); slices.ContainsFunc(rest, isRecursive); {
		next := slices.IndexFunc(rest, func(a *ir.Atom) bool { return isJoined(a) && !isRecursive(a) })
		if next < 0 {
			next = slices.IndexFunc(rest, isJoined)
		}
		if next < 0 {
			next = slices.IndexFunc(rest, isRecursive)
		}
		atom := rest[next]
		if rest = slices.Delete(rest, next, next+1); isRecursive(atom) {
			all = append(all, passage{v.member(atom.Pred), atom.Args, slices.Clone(via), slices.Clone(known)})
			if atom = v.sketched(atom); atom == nil || !isJoined(atom) {
				continue
			}
		}
		via, known = append(via, atom), append(known, ir.Binds(atom)...)
	}
	return all
}

// variablesOf returns the terms that are variables, with nil for the others.
func variablesOf(terms []ir.Expr) []*ir.Var {
	return mapped(terms, func(e ir.Expr) *ir.Var {
		v, _ := e.(*ir.Var)
		return v
	})
}

// sketched returns an atom over the sketch of its predicate, or nil if there is none.
func (v *relevance) sketched(atom *ir.Atom) *ir.Atom {
	p := v.member(atom.Pred)
	if v.sketches[p] == nil {
		return nil
	}
	return &ir.Atom{Pred: v.sketches[p], Args: pick(atom.Args, v.groups[p])}
}

// sketch defines the sketches, as yet unrestricted. It reports false if a recursive rule computes a part of its group.
func (v *relevance) sketch() bool {
	v.sketches = map[*Predicate]*ir.Pred{}
	for p, group := range v.groups {
		if len(group) > 0 {
			v.sketches[p] = setOf("sketch_", p, group)
		}
	}
	for p, sketch := range v.sketches {
		for _, c := range p.clauses() {
			rule := &ir.Rule{Head: pick(c.Head, v.groups[p]), Body: c.Body}
			if len(v.passages(p, c)) > 0 && !v.keepOnlyJoins(rule, c) {
				v.sketches = nil
				return false
			}
			sketch.Rules = append(sketch.Rules, rule)
		}
	}
	return true
}

// keepOnlyJoins gives a rule the joins of a clause, over sketches, and reports whether they bind its head.
func (v *relevance) keepOnlyJoins(rule *ir.Rule, c *Clause) bool {
	var bound []*ir.Var
	rule.Body = nil
	for _, atom := range c.joins() {
		if v.isMember(atom.Pred) {
			atom = v.sketched(atom)
		}
		if atom != nil {
			rule.Body, bound = append(rule.Body, atom), append(bound, ir.Binds(atom)...)
		}
	}
	return !slices.ContainsFunc(variablesOf(rule.Head), func(arg *ir.Var) bool { return !slices.Contains(bound, arg) })
}

// seed makes the wanted facts of p relevant.
func (v *relevance) seed(p *Predicate, wanted []*node) {
	var rows []row
	for _, n := range wanted {
		if n.of == p {
			rows = append(rows, pick(n.row, v.bound[p]))
		}
	}
	if set := v.relevant[p].rows; set != nil && len(rows) > 0 {
		atom := &ir.Atom{Pred: fromRows("wanted", set.Columns, rows), Args: set.NewVars()}
		set.Rules = append(set.Rules, &ir.Rule{Head: ir.Exprs(atom.Args), Body: []ir.Goal{atom}})
	}
}

// addRules passes relevance on from the clauses of p, and restricts its sketch.
func (v *relevance) addRules(p *Predicate) {
	for i, c := range p.clauses() {
		if sketch := v.sketches[p]; sketch != nil {
			sketch.Rules[i].Body = slices.Concat(sketch.Rules[i].Body, v.restrict(p, c.Head))
		}
		for _, pass := range v.passages(p, c) {
			// Only a bound head makes a variable known, so if the atom's predicate is restricted then so is p.
			if to, ok := v.relevant[pass.to]; ok {
				head := &ir.Atom{Pred: v.relevant[p].rows, Args: variablesOf(pick(c.Head, v.bound[p]))}
				rule := &ir.Rule{Head: ir.Exprs(pick(pass.args, to.columns)), Body: append(pass.via, head)}
				to.rows.Rules = append(to.rows.Rules, rule)
			}
		}
	}
}
