package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

var comparisons = map[string]ir.CompareOp{"=": ir.Eq, "<>": ir.Ne, "<": ir.Lt, "<=": ir.Le, ">": ir.Gt, ">=": ir.Ge}

// operand is a bound side of an operator. A row constructor stays a list of fields, since two of them compare by
// SQL's rules for nulls, where two records compare as they sort.
type operand struct {
	node   *pg.Node
	exprs  []ir.Expr
	isList bool
}

func (s *scope) operand(n *pg.Node) operand {
	if row := n.GetRowExpr(); row != nil {
		return operand{n, s.rowFields(row), true}
	}
	return operand{n, []ir.Expr{s.expr(n)}, false}
}

func (s *scope) single(o operand) ir.Expr {
	if o.isList {
		return s.record(o.exprs, locate(o.node))
	}
	return o.exprs[0]
}

func (s *scope) repeatOperand(o operand, times int, at int32) operand {
	for i, e := range o.exprs {
		o.exprs[i] = s.repeat(e, times, at)
	}
	return o
}

func (s *scope) operation(e *pg.A_Expr) ir.Expr {
	symbol, at := s.unqualified(e.Name, e.Location), e.Location
	switch e.Kind {
	case pg.A_Expr_Kind_AEXPR_OP_ANY, pg.A_Expr_Kind_AEXPR_OP_ALL:
		return s.quantified(symbol, e)
	case pg.A_Expr_Kind_AEXPR_DISTINCT:
		return plan.Not(s.notDistinct(e))
	case pg.A_Expr_Kind_AEXPR_NOT_DISTINCT:
		return s.notDistinct(e)
	case pg.A_Expr_Kind_AEXPR_NULLIF:
		return s.apply("nullif", at, s.expr(e.Lexpr), s.expr(e.Rexpr))
	case pg.A_Expr_Kind_AEXPR_IN:
		if symbol == "<>" {
			return plan.Not(s.inList(e))
		}
		return s.inList(e)
	case pg.A_Expr_Kind_AEXPR_BETWEEN, pg.A_Expr_Kind_AEXPR_BETWEEN_SYM:
		return s.between(e, e.Kind == pg.A_Expr_Kind_AEXPR_BETWEEN_SYM)
	case pg.A_Expr_Kind_AEXPR_NOT_BETWEEN, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN_SYM:
		return plan.Not(s.between(e, e.Kind == pg.A_Expr_Kind_AEXPR_NOT_BETWEEN_SYM))
	}
	if e.Lexpr == nil {
		return s.apply(symbol, at, s.expr(e.Rexpr))
	}
	left := s.operand(e.Lexpr)
	if link := e.Rexpr.GetSubLink(); left.isList && link.GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK {
		return s.compareWithRows(plan.Scalar, symbol, left, link, at)
	}
	return s.operate(symbol, left, s.operand(e.Rexpr), at)
}

func (s *scope) operate(symbol string, left, right operand, at int32) ir.Expr {
	if left.isList && right.isList {
		return s.compareRows(symbol, left.exprs, right.exprs, at)
	}
	return s.binary(symbol, s.single(left), s.single(right), at, left.node, right.node)
}

// binary applies an operator. The operands' nodes, which may be nil, locate a literal that does not parse.
func (s *scope) binary(symbol string, left, right ir.Expr, at int32, nodes ...*pg.Node) ir.Expr {
	where := func(i int) int32 {
		if i < len(nodes) && nodes[i].GetAConst() != nil {
			return locate(nodes[i])
		}
		return at
	}
	op, isComparison := comparisons[symbol]
	switch {
	case s.mysql && isComparison:
		right = s.comparedWith(right, left, at)
		left = s.comparedWith(left, right, at)
	case s.mysql:
		return s.arithmetic(symbol, left, right, at)
	case !isComparison:
		return s.function(symbol, []ir.Expr{left, right}, nil, at, where)
	}
	leftType, rightType, err := fn.ComparisonTypes(symbol, left.Type(), right.Type())
	check(at, err)
	return &ir.Compare{Op: op, Left: s.adapt(left, leftType, where(0)), Right: s.adapt(right, rightType, where(1))}
}

func checkSameWidth(left, right []ir.Expr, at int32) {
	if len(left) != len(right) {
		failf(at, sqlerr.Syntax, "unequal number of entries in row expressions")
	}
}

// compareRows compares field by field, from the left until a pair is unequal or has a null.
func (s *scope) compareRows(symbol string, left, right []ir.Expr, at int32) ir.Expr {
	checkSameWidth(left, right, at)
	switch _, isComparison := comparisons[symbol]; {
	case len(left) == 0:
		unsupported(at, "comparing rows of zero length")
	case len(left) == 1:
		return s.binary(symbol, left[0], right[0], at)
	case !isComparison:
		unsupported(at, "comparing rows with operator %s", symbol)
	case symbol == "<>":
		return plan.Not(s.compareRows("=", left, right, at))
	case symbol == "=":
		tests := make([]ir.Expr, len(left))
		for i := range left {
			tests[i] = s.binary("=", left[i], right[i], at)
		}
		return plan.And(tests...)
	}
	checkListLength("a row comparison", len(left), at)
	l, r := s.repeat(left[0], 2, at), s.repeat(right[0], 2, at)
	rest := s.compareRows(symbol, left[1:], right[1:], at)
	return plan.If(s.binary("=", l, r, at), rest, s.binary(symbol, l, r, at))
}

func (s *scope) notDistinct(e *pg.A_Expr) ir.Expr {
	left, right := s.operand(e.Lexpr), s.operand(e.Rexpr)
	switch {
	case e.Rexpr.GetAConst().GetIsnull():
		return &ir.IsNull{Arg: s.single(left)}
	case e.Lexpr.GetAConst().GetIsnull():
		return &ir.IsNull{Arg: s.single(right)}
	case !left.isList || !right.isList:
		left.exprs, right.exprs = []ir.Expr{s.single(left)}, []ir.Expr{s.single(right)}
	}
	checkSameWidth(left.exprs, right.exprs, e.Location)
	tests := make([]ir.Expr, len(left.exprs))
	for i := range tests {
		test := s.binary("=", left.exprs[i], right.exprs[i], e.Location, left.node, right.node).(*ir.Compare)
		test.Op, tests[i] = ir.Same, test
	}
	return plan.And(tests...)
}

func (s *scope) between(e *pg.A_Expr, symmetric bool) ir.Expr {
	bounds, at, uses := e.Rexpr.GetList().Items, e.Location, 1
	if symmetric {
		uses = 2
	}
	x := s.repeatOperand(s.operand(e.Lexpr), 2*uses, at)
	low, high := s.repeatOperand(s.operand(bounds[0]), uses, at), s.repeatOperand(s.operand(bounds[1]), uses, at)
	within := func(low, high operand) ir.Expr {
		return plan.And(s.operate(">=", x, low, at), s.operate("<=", x, high, at))
	}
	if symmetric {
		return plan.Or(within(low, high), within(high, low))
	}
	return within(low, high)
}

// inList binds x IN (...). The items that need no row take one type with x, and become a set if they are constants.
func (s *scope) inList(e *pg.A_Expr) ir.Expr {
	left, at := s.operand(e.Lexpr), e.Location
	var fixed, others []operand
	if !left.isList {
		left.exprs[0] = s.asValue(left.exprs[0])
	}
	candidates := typesOf(left.exprs)
	for _, n := range e.Rexpr.GetList().Items {
		item := s.operand(n)
		if s.mysql && !item.isList {
			item.exprs[0] = s.comparedWith(item.exprs[0], left.exprs[0], at)
		}
		if !left.isList && !item.isList && plan.IsConstant(item.exprs[0]) {
			fixed, candidates = append(fixed, item), append(candidates, item.exprs[0].Type())
		} else {
			others = append(others, item)
		}
	}
	common, err := fn.CommonType("IN", candidates...)
	if err != nil || len(fixed) < 2 || s.mysql && s.isString(left.exprs[0]) && !common.IsText() {
		fixed, others = nil, append(fixed, others...)
	}
	if common = common.Base(); common.IsOID() && !slices.Equal(typesOf(left.exprs), []types.Type{common}) {
		common = types.OID
	}
	var set []types.Value
	for _, item := range fixed {
		item.exprs[0] = s.coerce(item.exprs[0], common, fn.Implicit, locate(item.node))
		if constant, ok := item.exprs[0].(*ir.Const); ok {
			set = append(set, constant.Value)
		} else {
			others = append(others, item)
		}
	}
	left = s.repeatOperand(left, len(others)+min(len(set), 1), at)
	var tests []ir.Expr
	if len(set) > 0 {
		tests = append(tests, s.inSet(left.exprs[0], set, common, at))
	}
	for _, item := range others {
		tests = append(tests, s.operate("=", left, item, at))
	}
	return plan.Or(tests...)
}

// inSet tests whether x is among constants of type t.
func (s *scope) inSet(x ir.Expr, set []types.Value, t types.Type, at int32) ir.Expr {
	left, right, err := fn.ComparisonTypes("=", x.Type(), t)
	check(at, err)
	if !types.Alike(t, right) {
		for i, value := range set {
			set[i] = s.evaluate(s.adapt(&ir.Const{Value: value, T: t}, right, at), at)
		}
	}
	return &ir.In{Arg: s.adapt(x, left, at), List: set}
}

// quantified binds x op ANY (array) and x op ALL (array).
func (s *scope) quantified(symbol string, e *pg.A_Expr) ir.Expr {
	x, list, at := s.expr(e.Lexpr), s.expr(e.Rexpr), e.Location
	all, elem := e.Kind == pg.A_Expr_Kind_AEXPR_OP_ALL, list.Type().Elem()
	if list.Type() != types.Unknown && !list.Type().IsList() {
		failf(at, sqlerr.WrongObjectType, "op ANY/ALL (array) requires array on right side")
	}
	var test *fn.Func
	if _, isComparison := comparisons[symbol]; isComparison {
		left, right, err := fn.ComparisonTypes(symbol, x.Type(), elem)
		check(at, err)
		x, test = s.adapt(x, left, at), fn.Comparison(symbol, right)
	} else {
		test = s.lookupFunction(symbol, []types.Type{x.Type(), elem}, nil, at)
		if x = s.adapt(x, test.Args[0], at); test.Result != types.Bool {
			failf(at, sqlerr.WrongObjectType, "op ANY/ALL (array) requires operator to yield boolean")
		}
	}
	if test.Args[1].Array {
		unsupported(at, "an array of more than one dimension")
	}
	if elem == types.Unknown || !types.Alike(elem, test.Args[1]) {
		list = s.coerce(list, types.ArrayOf(test.Args[1]), fn.Implicit, locate(e.Rexpr))
	}
	constant, isConst := list.(*ir.Const)
	isMembership := symbol == "=" && !all || symbol == "<>" && all
	if !isConst || constant.Value.Null || !isMembership {
		return &ir.Call{Fn: fn.Quantified(test, list.Type(), all), Args: []ir.Expr{x, list}}
	}
	in := &ir.In{Arg: x}
	for _, value := range types.Elements(constant.T, constant.Value.Bytes) {
		in.List = append(in.List, value)
	}
	switch {
	case len(in.List) == 0:
		return ir.Bool(all)
	case all:
		return plan.Not(in)
	}
	return in
}
