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
	// Adding months is not monotone in the interval, and time of day wraps around.
	isLinear := func(i int) bool {
		t := e.Args[i].Type()
		return t.IsNumber() || t == types.Date || trends[i] == steady && t.Kind != types.KindTime && t.IsWord()
	}
	isArithmetic := every(allBut(len(e.Args)), isLinear)
	switch name := e.Fn.Name; {
	case name == "least" || name == "greatest":
		return r.ifNeverNull(all, e.Args...)
	case !isArithmetic:
	case name == "+", name == fn.CastName && e.Fn.Result.IsNumber():
		return all
	case name == "-" && len(trends) == 1:
		return all.flipped()
	case name == "-":
		return trends[0] | trends[1].flipped()
	case (name == "*" || name == "/" || name == "div") && trends[1] == steady:
		return r.scaled(trends[0], e.Args[1])
	case name == "*" && trends[0] == steady:
		return r.scaled(trends[1], e.Args[0])
	}
	return erratic
}

// ifNeverNull returns t if the moving operands cannot be null. A null counts as the worst value, which holds for
// arithmetic but not for a function that ignores it.
func (r *ruleTrends) ifNeverNull(t trend, operands ...ir.Expr) trend {
	if every(operands, func(e ir.Expr) bool { return r.trend(e) == steady || r.nulls().hasValue(r.rule, e, 0) }) {
		return t
	}
	return erratic
}

func (r *ruleTrends) scaled(t trend, factor ir.Expr) trend {
	if t == erratic || r.isNonNegative(r.rule, r.resolved(factor)) {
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

func (r *ruleTrends) caseTrend(e *ir.Case) trend {
	results, conditions := r.trend(e.Else), steady
	for _, b := range e.Branches {
		results, conditions = results|r.trend(b.Then), conditions|r.trend(b.When)
	}
	if conditions == steady {
		return results
	}
	// A choice between the two sides of its own comparison is their least or their greatest: a clamp.
	test, ok := r.resolved(e.Branches[0].When).(*ir.Compare)
	if ok && len(e.Branches) == 1 && test.Op >= ir.Lt && test.Op <= ir.Ge {
		then := e.Branches[0].Then
		if r.equal(then, test.Left) && r.equal(e.Else, test.Right) || r.equal(then, test.Right) && r.equal(e.Else, test.Left) {
			if r.trend(then) == steady {
				return results // a null gives null, as in arithmetic
			}
			return r.ifNeverNull(results, then, e.Else)
		}
	}
	return erratic
}

// equal reports whether two expressions are written alike.
func (r *ruleTrends) equal(a, b ir.Expr) bool {
	if a, b = r.resolved(a), r.resolved(b); a == b {
		return true
	}
	switch a := a.(type) {
	case *ir.Const:
		b, ok := b.(*ir.Const)
		return ok && types.Alike(a.T, b.T) && types.Compare(a.T, a.Value, b.Value) == 0
	case *ir.Call:
		b, ok := b.(*ir.Call)
		return ok && a.Fn.Name == b.Fn.Name && a.Fn.Result == b.Fn.Result && slices.EqualFunc(a.Args, b.Args, r.equal)
	}
	return false
}

// staysTrue reports whether a condition that holds goes on holding as the values improve.
func (r *ruleTrends) staysTrue(condition ir.Expr) bool {
	switch e := r.resolved(condition).(type) {
	case *ir.Logic:
		return every(e.Args, r.staysTrue)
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

// addsTo reports whether e is v plus or minus other terms, so that it changes whenever v does.
func (r *ruleTrends) addsTo(e ir.Expr, v *ir.Var) bool {
	e = r.resolved(e)
	call, ok := e.(*ir.Call)
	if !ok || call.Fn.Name != "+" && call.Fn.Name != "-" {
		return e == v
	}
	return slices.ContainsFunc(call.Args, func(arg ir.Expr) bool { return r.addsTo(arg, v) })
}
