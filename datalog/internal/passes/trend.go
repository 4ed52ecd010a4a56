package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// trend says how an expression moves when the recursive aggregates that it reads improve.
type trend uint8

const (
	steady  trend = 0
	rising  trend = 1
	falling trend = 2
	erratic       = rising | falling
)

func (t trend) flipped() trend { return t>>1 | t&1<<1 }

// within reports whether t is steady or goes the given way.
func (t trend) within(direction trend) bool { return t&^direction == 0 }

func directionOf(isMax bool) trend {
	if isMax {
		return rising
	}
	return falling
}

// ruleTrends works out the trends of a rule's expressions.
type ruleTrends struct {
	*prover
	rule     *ir.Rule
	of       map[*ir.Var]trend
	assigned map[*ir.Var]ir.Expr
}

func (r *ruleTrends) combined(exprs ...ir.Expr) (t trend) {
	for _, e := range exprs {
		t |= r.trend(e)
	}
	return t
}

func (r *ruleTrends) trend(e ir.Expr) trend {
	switch e := e.(type) {
	case *ir.Var:
		t, known := r.of[e]
		if definition := r.assigned[e]; !known && definition != nil {
			t = r.trend(definition)
			r.of[e] = t
		}
		return t
	case *ir.Call:
		return r.callTrend(e)
	case *ir.Case:
		return r.caseTrend(e)
	case *ir.Coalesce:
		if t := r.trend(e.Args[0]); t != steady {
			return r.ifNeverNull(t, e.Args[0])
		}
	}
	return orErratic(r.combined(ir.Operands(e)...))
}

// orErratic is the trend of a function that is not known to be monotone.
func orErratic(arguments trend) trend {
	if arguments == steady {
		return steady
	}
	return erratic
}

func (r *ruleTrends) callTrend(e *ir.Call) trend {
	trends, all := make([]trend, len(e.Args)), steady
	for i, arg := range e.Args {
		trends[i] = r.trend(arg)
		all |= trends[i]
	}
	if all == steady {
		return steady
	}
	isNumber := func(arg ir.Expr) bool { return arg.Type().IsNumber() }
	switch name := e.Fn.Name; {
	case name == "least" && all == falling, name == "greatest" && all == rising:
		return all // to skip a null is to take it for the worst value
	case name == "least" || name == "greatest":
		return r.ifNeverNull(all, e.Args...)
	case name == "+" && r.isShift(e):
		return all
	case name == "-" && len(trends) == 1 && r.isShift(e):
		return all.flipped()
	case name == "-" && r.isShift(e):
		return trends[0] | trends[1].flipped()
	case !every(e.Args, isNumber) || !isNumber(e):
	case name == fn.CastName:
		return all
	case slices.Contains([]string{"round", "trunc", "floor", "ceil", "ceiling"}, name) && r.combined(e.Args[1:]...) == steady:
		return all
	case (name == "/" || name == "div") && trends[1] == steady:
		return r.scaled(trends[0], e.Args[1])
	case name == "*":
		return r.scaled(trends[0], e.Args[1]) | r.scaled(trends[1], e.Args[0])
	}
	return erratic
}

// isShift reports whether a sum or a difference keeps the order of its operands. A time of day wraps around; and an
// interval moves all moments alike only if it has no months, nor days where their length varies.
func (r *ruleTrends) isShift(e *ir.Call) bool {
	times := []types.Type{types.Date, types.Timestamp, types.Timestamptz, types.Interval}
	isLinear := func(t types.Type) bool { return t.IsNumber() || slices.Contains(times, t.Base()) }
	if !isLinear(e.Type()) || !every(e.Args, func(arg ir.Expr) bool { return isLinear(arg.Type()) }) {
		return false
	}
	return e.Type().Base() == types.Interval || every(e.Args, func(arg ir.Expr) bool {
		return arg.Type().Base() != types.Interval || r.trend(arg) == steady && r.hasFixedLength(r.rule, arg, e.Type())
	})
}

// ifNeverNull returns t if the moving operands cannot be null. A null counts as the worst value, which holds for
// arithmetic but not for a function that ignores it.
func (r *ruleTrends) ifNeverNull(t trend, operands ...ir.Expr) trend {
	if every(operands, func(e ir.Expr) bool { return r.trend(e) == steady || r.isNeverNull(r.rule, e) }) {
		return t
	}
	return erratic
}

func (r *ruleTrends) scaled(t trend, factor ir.Expr) trend {
	if t == steady || t == erratic || r.isNonNegative(r.rule, r.resolved(factor)) {
		return t
	}
	return erratic
}

// resolved looks through assignments.
func (r *ruleTrends) resolved(e ir.Expr) ir.Expr {
	for {
		v, ok := e.(*ir.Var)
		if !ok || r.assigned[v] == nil {
			return e
		}
		e = r.assigned[v]
	}
}

// staysTrue reports whether a condition that holds goes on holding as the values improve.
func (r *ruleTrends) staysTrue(condition ir.Expr) bool {
	switch e := r.resolved(condition).(type) {
	case *ir.Logic:
		return every(e.Args, r.staysTrue)
	case *ir.Case:
		return r.staysTrue(e.Else) &&
			every(e.Branches, func(b ir.Branch) bool { return r.trend(b.When) == steady && r.staysTrue(b.Then) })
	case *ir.IsNull:
		if e.Negated {
			return r.trend(e.Arg) != erratic
		}
	case *ir.Not:
		if test, ok := r.resolved(e.Arg).(*ir.Compare); ok {
			return r.staysTrue(&ir.Compare{Op: test.Op.Negate(), Left: test.Left, Right: test.Right})
		}
	case *ir.Compare:
		switch difference := r.trend(e.Left) | r.trend(e.Right).flipped(); e.Op {
		case ir.Gt, ir.Ge:
			return difference.within(rising)
		case ir.Lt, ir.Le:
			return difference.within(falling)
		default:
		}
	}
	return r.trend(condition) == steady
}

// dependsOn reports whether e reads v, through assignments too.
func (r *ruleTrends) dependsOn(e ir.Expr, v *ir.Var) bool {
	return v != nil && neededVars([]ir.Expr{e}, r.assignments())[v]
}

func (r *ruleTrends) assignments() []ir.Goal {
	return slices.DeleteFunc(slices.Clone(r.rule.Body), func(g ir.Goal) bool {
		_, isAssign := g.(*ir.Assign)
		return !isAssign
	})
}

// changesWith reports whether e, which is monotone in v, changes whenever v does: it only adds to v, or scales it by a
// positive factor.
func (r *ruleTrends) changesWith(e ir.Expr, v *ir.Var) bool {
	e = r.resolved(e)
	call, ok := e.(*ir.Call)
	if !ok {
		return e == v
	}
	scales := func(value, factor ir.Expr) bool {
		return r.changesWith(value, v) && r.isPositive(r.rule, r.resolved(factor))
	}
	switch args := call.Args; call.Fn.Name {
	case "+", "-":
		return slices.ContainsFunc(args, func(arg ir.Expr) bool { return r.changesWith(arg, v) })
	case "*":
		return scales(args[0], args[1]) || scales(args[1], args[0])
	case "/":
		return call.Type().IsFloat() && scales(args[0], args[1])
	}
	return false
}
