package engine

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/graph"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// shape is what the form of a stratum's rules allows. It says nothing of sizes.
type shape struct {
	// pivots lists, for each predicate, the columns that every recursive rule copies from its recursive atom to its
	// head. Facts that differ in them never meet.
	pivots map[*ir.Pred][]int
	walk   *walk
	sides  *sides
}

// linearRule is a rule with one recursive atom.
type linearRule struct {
	*ir.Rule
	pred *ir.Pred
	atom *ir.Atom
	rest []ir.Goal
}

// walk is a linear recursion whose pivots are merely carried along. The rest of each rule is then a relation between
// the atom's other key columns, the state, and the head's: a graph that is the same for all pivots.
type walk struct {
	carried, state map[*ir.Pred][]int
	// steps yield an old state, a new one and, if the move needs it, a value. With several predicates a state starts
	// with the predicate's number.
	steps   []*ir.Rule
	optimum *graph.Optimum // nil for sets
	value   types.Type     // in which the move is computed
}

// sides is a linear recursion whose rule falls into two unconnected halves, each of which moves some of the columns.
type sides struct {
	columns [2][]int
	steps   [2]*ir.Rule // each yields the old values of its columns, then the new
	// unequal says that each half has one column, and that the rule also requires their new values to differ.
	unequal bool
}

func shapeOf(stratum *ir.Stratum) shape {
	var rules []linearRule
	for _, p := range stratum.Preds {
		_, steps := stratum.SplitRules(p)
		for _, rule := range steps {
			atoms := stratum.RecursiveAtoms(rule)
			if len(atoms) > 1 || p.Guard != nil || p.Working {
				return shape{}
			}
			rest := slices.DeleteFunc(slices.Clone(rule.Body), func(g ir.Goal) bool { return g == ir.Goal(atoms[0]) })
			rules = append(rules, linearRule{rule, p, atoms[0], rest})
		}
	}
	var s shape
	carried := map[*ir.Pred][]int{}
	for _, positions := range stratum.Pivots() {
		untouched := all(rules, func(r linearRule) bool { return r.Uses(r.atom.Args[positions[r.atom.Pred]]) == 2 })
		if s.pivots == nil {
			s.pivots = map[*ir.Pred][]int{}
		}
		for p, position := range positions {
			if s.pivots[p] = append(s.pivots[p], position); untouched {
				carried[p] = append(carried[p], position)
			}
		}
	}
	if !slices.ContainsFunc(rules, func(r linearRule) bool { return r.Volatility() == fn.Volatile }) {
		s.walk, s.sides = asWalk(stratum, rules, carried), asSides(stratum, rules)
	}
	return s
}

// mayBeVast reports whether a stratum has a form whose result is streamed, and so can be larger than memory.
func mayBeVast(stratum *ir.Stratum) bool {
	if !stratum.Recursive {
		return false
	}
	s := shapeOf(stratum)
	return s.pivots != nil || s.sides != nil
}

func asWalk(stratum *ir.Stratum, rules []linearRule, carried map[*ir.Pred][]int) *walk {
	w := &walk{carried: carried, state: map[*ir.Pred][]int{}}
	first := stratum.Preds[0]
	for _, p := range stratum.Preds {
		w.state[p] = slices.DeleteFunc(upTo(keyCount(p)), func(c int) bool { return slices.Contains(carried[p], c) })
		sameState := slices.EqualFunc(at(p.Columns, w.state[p]), at(first.Columns, w.state[first]),
			func(a, b types.Column) bool { return types.Alike(a.Type, b.Type) })
		if !sameState || len(w.state[p]) == 0 || aggregateName(p) != aggregateName(first) {
			return nil
		}
	}
	for _, r := range rules {
		old := at(r.atom.Args, w.state[r.atom.Pred])
		rest, weight, ok := r.rest, []ir.Expr(nil), true
		if aggregateName(first) != "" {
			rest, weight, ok = w.addMove(r)
		}
		body, bound := bindAll(rest, old)
		if !ok || !bound || !isOneJoin(body) {
			return nil
		}
		head := slices.Concat(w.tag(stratum, r.atom.Pred), ir.Exprs(old), w.tag(stratum, r.pred), at(r.Head, w.state[r.pred]), weight)
		w.steps = append(w.steps, &ir.Rule{Head: head, Body: body})
	}
	return w
}

// bindAll returns the goals in a form that binds vars by itself. A variable that no Join atom binds may be equated with
// an expression over those that one does, and is then assigned it.
func bindAll(goals []ir.Goal, vars []*ir.Var) ([]ir.Goal, bool) {
	isJoined := joinedBy(goals)
	goals = slices.Clone(goals)
	for i, v := range vars {
		if isJoined(v) || v != nil && slices.Index(vars, v) < i {
			continue
		}
		var value ir.Expr
		n := slices.IndexFunc(goals, func(g ir.Goal) bool {
			value = equatedWith(g, v)
			return value != nil && v.T.IsCanonical() && all(ir.AppendVars(nil, value), isJoined)
		})
		if n < 0 {
			return nil, false
		}
		if goals[n].(*ir.Filter).Cond.(*ir.Compare).Op == ir.Eq {
			goals = append(goals, &ir.Filter{Cond: ir.NotNull(v)})
		}
		goals[n] = &ir.Assign{Var: v, Expr: value}
	}
	return goals, true
}

// equatedWith returns what a filter says that v equals, or nil.
func equatedWith(g ir.Goal, v *ir.Var) ir.Expr {
	if filter, ok := g.(*ir.Filter); ok {
		switch equal, ok := asEquality(filter.Cond); {
		case ok && equal.Left == v:
			return equal.Right
		case ok && equal.Right == v:
			return equal.Left
		}
	}
	return nil
}

func (w *walk) tag(stratum *ir.Stratum, p *ir.Pred) []ir.Expr {
	if len(stratum.Preds) == 1 {
		return nil
	}
	return []ir.Expr{ir.Int(int64(stratum.Index(p)))}
}

func aggregateName(p *ir.Pred) string {
	if group, ok := p.Op.(*ir.Group); ok {
		return group.Aggregates[0].Fn.Name
	}
	return ""
}

func asSides(stratum *ir.Stratum, rules []linearRule) *sides {
	if len(rules) != 1 || aggregateName(stratum.Preds[0]) != "" {
		return nil
	}
	r := rules[0]
	var s sides
	rest := r.rest
	if i := slices.IndexFunc(rest, r.isInequalityOfHead); i >= 0 {
		notNull := []ir.Goal{&ir.Filter{Cond: ir.NotNull(r.Head[0])}, &ir.Filter{Cond: ir.NotNull(r.Head[1])}}
		rest, s.unequal = slices.Concat(rest[:i], notNull, rest[i+1:]), true
	}
	parts := ir.ConnectedParts(rest)
	if len(parts) != 2 || countJoined(parts) != 2 {
		return nil
	}
	for side, part := range parts {
		var bound []*ir.Var
		for _, g := range part {
			bound = append(bound, ir.Binds(g)...)
		}
		for column, v := range r.atom.Args {
			isBound := func(v *ir.Var) bool { return slices.Contains(bound, v) }
			if joinedBy(part)(v) && all(ir.AppendVars(nil, r.Head[column]), isBound) {
				s.columns[side] = append(s.columns[side], column)
			}
		}
		head := append(ir.Exprs(at(r.atom.Args, s.columns[side])), at(r.Head, s.columns[side])...)
		s.steps[side] = &ir.Rule{Head: head, Body: part}
	}
	if len(s.columns[0]) == 0 || len(s.columns[1]) == 0 || len(s.columns[0])+len(s.columns[1]) != len(r.atom.Args) {
		return nil
	}
	return &s
}

func (r linearRule) isInequalityOfHead(g ir.Goal) bool {
	filter, ok := g.(*ir.Filter)
	if !ok || len(r.Head) != 2 {
		return false
	}
	test, ok := filter.Cond.(*ir.Compare)
	return ok && test.Op == ir.Ne && test.Left != test.Right && slices.Contains(r.Head, test.Left) && slices.Contains(r.Head, test.Right)
}

func isJoin(g ir.Goal) bool {
	atom, ok := g.(*ir.Atom)
	return ok && atom.Mode == ir.Join
}

// isOneJoin reports whether shared variables and equalities connect all the Join atoms, so that they make no product.
func isOneJoin(goals []ir.Goal) bool {
	links := slices.DeleteFunc(slices.Clone(goals), func(g ir.Goal) bool {
		if filter, ok := g.(*ir.Filter); ok {
			_, isEquality := asEquality(filter.Cond)
			return !isEquality
		}
		_, isAtom := g.(*ir.Atom)
		return isAtom && !isJoin(g)
	})
	return countJoined(ir.ConnectedParts(links)) == 1
}

// countJoined returns the number of parts that have a Join atom.
func countJoined(parts [][]ir.Goal) (n int) {
	for _, part := range parts {
		if slices.ContainsFunc(part, isJoin) {
			n++
		}
	}
	return n
}

// joinedBy returns a test of whether a Join atom among goals binds a variable.
func joinedBy(goals []ir.Goal) func(*ir.Var) bool {
	return func(v *ir.Var) bool {
		return v != nil && slices.ContainsFunc(goals, func(g ir.Goal) bool {
			return isJoin(g) && slices.Contains(g.(*ir.Atom).Args, v)
		})
	}
}
