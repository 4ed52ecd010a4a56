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
