package passes

import (
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
)

// leastList is the number of comparisons from which one look-up in a hash table is cheaper.
const leastList = 16

// gatherLists turns x = 1 OR x = 2 OR ... into IN, and x <> 1 AND x <> 2 AND ... into NOT IN. Programs write such chains
// for lists of any length.
func gatherLists(e *ir.Logic) ir.Expr {
	if len(e.Args) < leastList {
		return e
	}
	op := ir.Eq
	if !e.Or {
		op = op.Negate()
	}
	lists := map[*ir.Var][]types.Value{}
	for _, arg := range e.Args {
		if v, item := asListTest(arg, op); v != nil {
			lists[v] = append(lists[v], item)
		}
	}
	var args []ir.Expr
	placed := map[*ir.Var]bool{}
	for _, arg := range e.Args {
		switch v, _ := asListTest(arg, op); {
		case len(lists[v]) < leastList:
			args = append(args, arg)
		case !placed[v]:
			var test ir.Expr = &ir.In{Arg: v, List: lists[v]}
			if !e.Or {
				test = &ir.Not{Arg: test}
			}
			args, placed[v] = append(args, test), true
		}
	}
	if len(args) == 1 {
		return args[0]
	}
	return &ir.Logic{Or: e.Or, Args: args}
}

// asListTest returns the sides of a comparison of a variable with a constant, or nil.
func asListTest(e ir.Expr, op ir.CompareOp) (*ir.Var, types.Value) {
	if compare, ok := e.(*ir.Compare); ok && compare.Op == op {
		left, right := compare.Left, compare.Right
		if isConst(left) {
			left, right = right, left
		}
		if v, ok := left.(*ir.Var); ok && isConst(right) && interchangeable(v.T, right.Type()) {
			return v, right.(*ir.Const).Value
		}
	}
	return nil, types.Null
}

// asList returns x = 1 OR x = 2 as x IN (1, 2), and nil for any other condition.
func asList(e *ir.Logic) *ir.In {
	list := &ir.In{}
	for _, arg := range e.Args {
		in, _ := arg.(*ir.In)
		if v, constant := asConstantEquality(arg); v != nil && asEquality(arg).Op == ir.Eq {
			in = &ir.In{Arg: v, List: []types.Value{constant.Value}}
		}
		if !e.Or || in == nil || list.Arg != nil && list.Arg != in.Arg {
			return nil
		}
		list.Arg, list.List = in.Arg, append(list.List, in.List...)
	}
	if _, isVar := list.Arg.(*ir.Var); !isVar {
		return nil
	}
	return list
}

// gatherExclusions is gatherLists for the filters of a body, which are one conjunction.
func gatherExclusions(body []ir.Goal) []ir.Goal {
	if len(body) < leastList {
		return body
	}
	var exclusions []ir.Expr
	var others []ir.Goal
	for _, g := range body {
		if filter, ok := g.(*ir.Filter); ok {
			if v, _ := asListTest(filter.Cond, ir.Eq.Negate()); v != nil {
				exclusions = append(exclusions, filter.Cond)
				continue
			}
		}
		others = append(others, g)
	}
	if len(exclusions) < leastList {
		return body
	}
	for _, condition := range ir.Conjuncts(gatherLists(&ir.Logic{Args: exclusions})) {
		others = append(others, &ir.Filter{Cond: condition})
	}
	return others
}
