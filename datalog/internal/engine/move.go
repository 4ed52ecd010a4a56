package engine

import (
	"math"
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/graph"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
)

// addMove recognises what a rule does to a minimum or maximum, which must be the same in every rule. It returns the
// goals that have nothing to do with the value, and the move's other operand if it has one.
func (w *walk) addMove(r linearRule) (rest []ir.Goal, weight []ir.Expr, ok bool) {
	aggregate := &r.pred.Op.(*ir.Group).Aggregates[0]
	old := r.atom.Args[keyCount(r.atom.Pred)]
	if !aggregate.IsExtremum() || old == nil {
		return nil, nil, false
	}
	named := r.Head[aggregate.Args[0]]
	value := named
	rest = slices.DeleteFunc(slices.Clone(r.rest), func(g ir.Goal) bool {
		assign, defines := g.(*ir.Assign)
		if defines = defines && assign.Var == named; defines {
			value = assign.Expr
		}
		return defines
	})
	move := graph.Optimum{Max: aggregate.Fn.Name == "max", Departure: math.MaxInt64, Arrival: math.MaxInt64}
	if value != old {
		if weight, ok = recogniseMove(&move, value, old); !ok {
			return nil, nil, false
		}
	}
	rest = slices.DeleteFunc(rest, func(g ir.Goal) bool {
		switch tested, cost := costLimit(g, move.Max); {
		case tested == old:
			move.Departure = min(move.Departure, cost)
		case tested == named || isSameCall(tested, value):
			move.Arrival = min(move.Arrival, cost)
		default:
			return false
		}
		return true
	})
	if w.optimum == nil {
		w.optimum, w.value = &move, value.Type()
	}
	keys := keyCount(r.pred)
	others := &ir.Rule{Head: slices.Concat(r.Head[:keys], weight), Body: append(slices.Clip(rest), r.atom)}
	newValue, _ := named.(*ir.Var)
	isAlone := others.Uses(old) == 1 && (newValue == old || others.Uses(newValue) == 0)
	return rest, weight, isAlone && *w.optimum == move && w.value == value.Type()
}

func recogniseMove(move *graph.Optimum, value ir.Expr, old *ir.Var) (weight []ir.Expr, ok bool) {
	call, isCall := value.(*ir.Call)
	if !isCall || !old.T.IsWord() || len(call.Args) != 2 || !slices.Contains(call.Args, ir.Expr(old)) {
		return nil, false
	}
	other := 1 - slices.Index(call.Args, ir.Expr(old))
	switch name, t := call.Fn.Name, call.Fn.Result; {
	case !types.Alike(t, old.T) || !types.Alike(t, call.Args[other].Type()):
		return nil, false
	case t.IsInteger() && (name == "+" || name == "-" && other == 1):
		move.Move, move.Negate = graph.Add, move.Max == (name == "+")
	case t == types.Float8 && name == "+" && !move.Max:
		move.Move = graph.AddFloat
	case name == "least" && move.Max || name == "greatest" && !move.Max:
		move.Move = graph.Bottleneck
	default:
		return nil, false
	}
	return call.Args[other : other+1], true
}

// costLimit recognises a filter that requires an expression to be at least as good as a constant. It returns the
// expression, or nil, and the greatest cost that passes.
func costLimit(g ir.Goal, isMax bool) (ir.Expr, int64) {
	filter, ok := g.(*ir.Filter)
	if !ok {
		return nil, 0
	}
	test, ok := filter.Cond.(*ir.Compare)
	if !ok {
		return nil, 0
	}
	tested, other, op := test.Left, test.Right, test.Op
	if _, isConst := tested.(*ir.Const); isConst {
		tested, other, op = other, tested, op.Flip()
	}
	bound, ok := other.(*ir.Const)
	if !ok || bound.Value.Null || !bound.T.IsWord() || bound.T.IsFloat() && bound.Value.Word < 0 {
		return nil, 0
	}
	cost := bound.Value.Word
	if isMax {
		cost, op = ^cost, op.Flip()
	}
	switch {
	case op == ir.Le:
		return tested, cost
	case op == ir.Lt && cost != math.MinInt64:
		return tested, cost - 1
	}
	return nil, 0
}

// isSameCall reports whether a and b apply one function to the same variables and constants.
func isSameCall(a, b ir.Expr) bool {
	first, _ := a.(*ir.Call)
	second, _ := b.(*ir.Call)
	if first == nil || second == nil || first.Fn.Name != second.Fn.Name || first.Fn.Result != second.Fn.Result {
		return false
	}
	return slices.EqualFunc(first.Args, second.Args, func(x, y ir.Expr) bool {
		p, _ := x.(*ir.Const)
		q, _ := y.(*ir.Const)
		return x == y || p != nil && q != nil && p.T == q.T && types.Compare(p.T, p.Value, q.Value) == 0
	})
}
