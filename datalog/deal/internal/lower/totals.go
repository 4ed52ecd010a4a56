package lower

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
)

// useTotals replaces each posint by its last value, where that one gives the predicate all that the others would. So a
// rule that reads an mcount or an msum costs one match a group, however large the total:
//
//	attend(X) <- friends(X, N), N >= 3.
//	paths(Z, msum<N, Y>) <- paths(Y, N), arc(Y, Z).
//
// Repeated matches of the rule must not matter.
func (f *feed) useTotals(r *rule) {
	for i := 0; i < len(f.body); i++ {
		g, ok := f.body[i].(*ir.Generate)
		if !ok || g.Fn.Name != posintName || !f.onlyGains(r, g.Out[0]) {
			continue
		}
		f.body = slices.Replace[[]ir.Goal, ir.Goal](f.body, i, i+1,
			&ir.Assign{Var: g.Out[0], Expr: g.Args[0]},
			&ir.Filter{Cond: &ir.Compare{Op: ir.Ge, Left: g.Out[0], Right: ir.Int(1)}})
	}
}

// onlyGains reports whether a greater v passes every goal that a lesser one does, and gives the same fact or a better.
func (f *feed) onlyGains(r *rule, v *ir.Var) bool {
	t := trend{rising: map[ir.Expr]bool{v: true}, body: f.body}
	for _, g := range f.body {
		if !t.survives(g) {
			return false
		}
	}
	for i, value := range f.values {
		a := r.of.aggregateAt(i)
		takesGreatest := a != nil && a.function != least
		if value != nil && t.moves(value) && (!takesGreatest || !t.rises(value)) ||
			slices.ContainsFunc(f.tuples[i], t.moves) {
			return false
		}
	}
	return true
}

// trend follows a rising variable through a body.
type trend struct {
	rising map[ir.Expr]bool
	body   []ir.Goal
}

func (t trend) moves(e ir.Expr) bool {
	return ir.Any(e, func(e ir.Expr) bool { return t.rising[e] })
}

// survives reports whether a goal goes on holding, and notes the variable that it makes rise.
func (t trend) survives(g ir.Goal) bool {
	if !slices.ContainsFunc(ir.Exprs(ir.Needs(g)), t.moves) {
		return true
	}
	switch g := g.(type) {
	case *ir.Assign:
		t.rising[g.Var] = true
		return t.rises(g.Expr)
	case *ir.Generate:
		return g.Fn.Name == posintName && t.rises(g.Args[0])
	case *ir.Filter:
		greater, lesser := ordering(g.Cond)
		return greater != nil && t.rises(greater) && !t.moves(lesser)
	}
	return false
}

// ordering returns the sides of a test that one is greater than the other, or at least it, or else nils.
func ordering(test ir.Expr) (greater, lesser ir.Expr) {
	switch c, ok := test.(*ir.Compare); {
	case ok && (c.Op == ir.Gt || c.Op == ir.Ge):
		return c.Left, c.Right
	case ok && (c.Op == ir.Lt || c.Op == ir.Le):
		return c.Right, c.Left
	}
	return nil, nil
}

// rises reports whether e never falls.
func (t trend) rises(e ir.Expr) bool {
	if t.rising[e] || !t.moves(e) {
		return true
	}
	if c, ok := e.(*ir.Case); ok {
		return t.rises(c.Else) && !slices.ContainsFunc(c.Branches, func(b ir.Branch) bool {
			return t.moves(b.When) || !t.rises(b.Then)
		})
	}
	call, ok := e.(*ir.Call)
	mayFall := func(arg ir.Expr) bool { return !arg.Type().IsNumber() || !t.rises(arg) }
	if !ok || !e.Type().IsNumber() || slices.ContainsFunc(call.Args, mayFall) {
		return false
	}
	first, last := call.Args[0], call.Args[len(call.Args)-1]
	switch call.Fn.Name {
	case "+", "least", "greatest", fn.CastName:
		return true
	case "-":
		return !t.moves(last)
	case "*":
		return (!t.moves(first) || t.isNonNegative(last)) && (!t.moves(last) || t.isNonNegative(first))
	case "/":
		return !t.moves(last) && t.isNonNegative(last)
	}
	return false
}

// isNonNegative reports whether e is a constant that is so, or the body tests it against one.
func (t trend) isNonNegative(e ir.Expr) bool {
	if c, ok := e.(*ir.Const); ok {
		// The word of a float has the float's sign.
		return c.T.IsWord() && c.Value.Word >= 0
	}
	return slices.ContainsFunc(t.body, func(g ir.Goal) bool {
		if filter, ok := g.(*ir.Filter); ok {
			greater, lesser := ordering(filter.Cond)
			return greater == e && isConst(lesser) && t.isNonNegative(lesser)
		}
		generate, ok := g.(*ir.Generate)
		return ok && generate.Fn.Name == posintName && generate.Out[0] == e
	})
}
