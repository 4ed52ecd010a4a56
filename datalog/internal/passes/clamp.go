package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// caseTrend is the trend of a conditional. One whose choice depends on a moving value is monotone if it clamps.
func (r *ruleTrends) caseTrend(e *ir.Case) trend {
	results, conditions := r.trend(e.Else), steady
	for _, b := range e.Branches {
		results, conditions = results|r.trend(b.Then), conditions|r.trend(b.When)
	}
	if conditions == steady {
		return results
	}
	if r.picksExtreme(e) {
		if then := e.Branches[0].Then; r.trend(then) != steady {
			return r.ifNeverNull(results, then, e.Else)
		}
		return results // a null gives null, as in arithmetic
	}
	if r.clampsBothWays(e) {
		return results
	}
	return erratic
}

// picksExtreme reports whether a conditional gives the least or the greatest of its two results. That is so if they
// differ by just as much as the sides of its comparison, as in if(A < W then 0 else A - W).
func (r *ruleTrends) picksExtreme(e *ir.Case) bool {
	test, ok := r.resolved(e.Branches[0].When).(*ir.Compare)
	if !ok || len(e.Branches) != 1 || test.Op < ir.Lt || test.Op > ir.Ge {
		return false
	}
	then := e.Branches[0].Then
	return r.equalSums([]ir.Expr{then, test.Right}, []ir.Expr{e.Else, test.Left}) ||
		r.equalSums([]ir.Expr{then, test.Left}, []ir.Expr{e.Else, test.Right})
}

// equalSums reports whether two lists of terms add up to the same, by their form.
func (r *ruleTrends) equalSums(left, right []ir.Expr) bool {
	const maxTerms = 32
	sides := [2][]ir.Expr{left, right}
	var terms [2][]ir.Expr
	for n := 0; len(sides[0])+len(sides[1]) > 0; n++ {
		side := 0
		if len(sides[0]) == 0 {
			side = 1
		}
		term := r.resolved(sides[side][0])
		sides[side] = sides[side][1:]
		call, _ := term.(*ir.Call)
		isSum := n < maxTerms && call != nil && len(call.Args) == 2 && call.Args[0].Type().IsNumber() && call.Type().IsNumber()
		twin := slices.IndexFunc(terms[1-side], func(other ir.Expr) bool { return r.equal(term, other) })
		switch {
		case isSum && call.Fn.Name == "+":
			sides[side] = append(sides[side], call.Args...)
		case isSum && call.Fn.Name == "-":
			sides[side], sides[1-side] = append(sides[side], call.Args[0]), append(sides[1-side], call.Args[1])
		case twin >= 0:
			terms[1-side] = slices.Delete(terms[1-side], twin, twin+1)
		case !r.isZero(term):
			terms[side] = append(terms[side], term)
		}
	}
	return len(terms[0])+len(terms[1]) == 0
}

func (r *ruleTrends) isZero(e ir.Expr) bool {
	constant, ok := e.(*ir.Const)
	return ok && constant.T.IsNumber() && !constant.Value.Null && r.neverCompares(r.rule, e, ir.Ne)
}

// clampsBothWays recognises a conditional that holds a value between two constants.
func (r *ruleTrends) clampsBothWays(e *ir.Case) bool {
	branches, value := e.Branches, e.Else
	if inner, ok := r.resolved(value).(*ir.Case); ok {
		branches, value = slices.Concat(branches, inner.Branches), inner.Else
	}
	var floor, ceiling *ir.Const
	for _, b := range branches {
		test, isTest := r.resolved(b.When).(*ir.Compare)
		bound, isBound := r.resolved(b.Then).(*ir.Const)
		if !isTest || !isBound || test.Op < ir.Lt || test.Op > ir.Ge {
			return false
		}
		if r.equal(test.Left, bound) {
			test = &ir.Compare{Op: test.Op.Flip(), Left: test.Right, Right: test.Left}
		}
		if !r.equal(test.Left, value) || !r.equal(test.Right, bound) {
			return false
		}
		if test.Op.Holds(-1) {
			floor = bound
		} else {
			ceiling = bound
		}
	}
	return len(branches) == 2 && floor != nil && ceiling != nil && types.Compare(floor.T, floor.Value, ceiling.Value) <= 0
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
		return ok && a.Fn.Name == b.Fn.Name && a.Fn.Result == b.Fn.Result && a.Fn.Volatility != fn.Volatile &&
			slices.EqualFunc(a.Args, b.Args, r.equal)
	}
	return false
}
