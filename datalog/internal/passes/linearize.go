package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
)

// linearize rewrites a recursion that composes a relation with itself, so that it adds one seed at a time:
//
//	p(X, Y) <- p(X, Z), p(Z, Y).   becomes   p(X, Y) <- p(X, Z), p_step(Z, Y).
//
// Composition is associative, so the fixpoint is the same; but it now has a pivot, and each fact is derived once for
// each arc and not once for each node. The same goes for a min or max of an associative function of the two values.
func (c *compiler) linearize() error {
	for _, s := range c.strata() {
		if !isFixpoint(s) || len(s.Preds) != 1 {
			continue
		}
		p := s.Preds[0]
		seeds, steps := s.SplitRules(p)
		if len(steps) != 1 || len(seeds) == 0 || isVolatile(p) {
			continue
		}
		atoms := s.RecursiveAtoms(steps[0])
		if len(atoms) != 2 || !composes(p, steps[0], atoms[0], atoms[1]) {
			continue
		}
		step := &ir.Pred{Name: p.Name + "_step", Columns: p.Columns, Op: p.Op}
		for _, seed := range seeds {
			step.Rules = append(step.Rules, seed.Clone())
		}
		atoms[1].Pred = step
	}
	return nil
}

// composes reports whether each key column of the head comes from the same column of one atom or of both, and the
// atoms are joined, column for column, on what each does not give.
func composes(p *ir.Pred, rule *ir.Rule, first, second *ir.Atom) bool {
	var firstInner, secondInner, all []*ir.Var
	for _, c := range p.KeyColumns() {
		switch a, b := first.Args[c], second.Args[c]; {
		case a == nil || b == nil:
			return false
		case rule.Head[c] == a && a == b:
			all = append(all, a)
		case rule.Head[c] == a:
			all, secondInner = append(all, a, b), append(secondInner, b)
		case rule.Head[c] == b:
			all, firstInner = append(all, b), append(firstInner, a)
		default:
			return false
		}
	}
	for i, v := range all {
		if slices.Index(all, v) != i {
			return false
		}
	}
	onlyJoins := every(rule.Body, func(g ir.Goal) bool {
		v := asNullTest(g)
		isShared := v != nil && slices.Contains(first.Args, v) && slices.Contains(second.Args, v)
		return g == ir.Goal(first) || g == ir.Goal(second) || isShared
	})
	return onlyJoins && len(firstInner) > 0 && slices.Equal(firstInner, secondInner) && combinesValues(p, rule, first, second)
}

func combinesValues(p *ir.Pred, rule *ir.Rule, first, second *ir.Atom) bool {
	group, ok := p.Op.(*ir.Group)
	if !ok {
		return isDistinct(p)
	}
	if !group.Aggregates[0].IsExtremum() {
		return false
	}
	call, ok := rule.Head[group.Aggregates[0].Args[0]].(*ir.Call)
	a, b := first.Args[group.Keys], second.Args[group.Keys]
	if !ok || a == nil || b == nil || len(call.Args) != 2 || rule.Uses(a) != 2 || rule.Uses(b) != 2 {
		return false
	}
	// Floats are then combined from one end of a path, and not in whichever order happens to round best.
	isAssociative := slices.Contains([]string{"least", "greatest", "+", "*"}, call.Fn.Name)
	return isAssociative && slices.Contains(call.Args, ir.Expr(a)) && slices.Contains(call.Args, ir.Expr(b))
}
