package mysql

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

func checkArity(name string, args []*pg.Node, least, most int, at int32) {
	if len(args) < least || len(args) > most {
		fail(at, sqlerr.New(sqlerr.UndefinedFunction, "incorrect number of arguments to %s", strings.ToUpper(name)))
	}
}

// function converts the calls that are syntax in PostgreSQL. The binder knows the others by their MySQL names.
func (c *converter) function(e *ast.FuncCallExpr, at int32) *pg.Node {
	name := e.FnName.L
	if e.Schema.L != "" || fn.IsAggregate(name) && name != "any_value" {
		unsupported(at, "the function %s in the MySQL dialect", e.FnName.O)
	}
	args := make([]*pg.Node, len(e.Args))
	for i, arg := range e.Args {
		switch keyword := arg.(type) {
		case *ast.TimeUnitExpr:
			args[i] = text(strings.ToLower(keyword.Unit.String()))
		case *ast.TrimDirectionExpr:
			args[i] = text(strings.ToLower(keyword.Direction.String()))
		default:
			args[i] = c.expr(arg)
		}
	}
	switch name {
	case "if":
		checkArity(name, args, 3, 3, at)
		return caseOf(nil, []*pg.Node{pg.MakeCaseWhenNode(args[0], args[1], at)}, args[2], at)
	case "ifnull":
		checkArity(name, args, 2, 2, at)
		fallthrough
	case "coalesce":
		checkArity(name, args, 1, len(args), at)
		return &pg.Node{Node: &pg.Node_CoalesceExpr{CoalesceExpr: &pg.CoalesceExpr{Args: args, Location: at}}}
	case "isnull":
		checkArity(name, args, 1, 1, at)
		return isNull(args[0], false, at)
	case "field":
		checkArity(name, args, 2, len(args), at)
		return caseOf(args[0], numbered(args[1:], at, false), integer(0, at), at)
	case "elt":
		checkArity(name, args, 2, len(args), at)
		return caseOf(call("cast_signed", at, args[0]), numbered(args[1:], at, true), nil, at)
	case "grouping":
		return &pg.Node{Node: &pg.Node_GroupingFunc{GroupingFunc: &pg.GroupingFunc{Args: args, Location: at}}}
	case "convert": // ... USING a character set
		return call("cast_char", at, args[0])
	case ast.DateLiteral:
		return cast(args[0], typeName("date"), at)
	case ast.TimeLiteral:
		return cast(args[0], typeName("time"), at)
	case ast.TimestampLiteral:
		return cast(args[0], typeName("timestamp"), at)
	case "timestampadd":
		return call("date_add", at, args[2], args[1], args[0])
	case ast.CharFunc:
		name = "char"
	case ast.InsertFunc:
		name = "insert"
	}
	return call(name, at, args...)
}

// numbered returns the branches of a CASE that finds an item's position or, if byPosition, a position's item.
func numbered(items []*pg.Node, at int32, byPosition bool) (whens []*pg.Node) {
	for i, item := range items {
		when, then := item, integer(int64(i+1), at)
		if byPosition {
			when, then = then, call("cast_char", at, item)
		}
		whens = append(whens, pg.MakeCaseWhenNode(when, then, at))
	}
	return whens
}

func (c *converter) aggregate(e *ast.AggregateFuncExpr, at int32) *pg.Node {
	name := strings.ToLower(e.F)
	if name == "group_concat" {
		return c.groupConcat(e, at)
	}
	return c.summary(name, e.Args, at, func(f *pg.FuncCall) { f.AggDistinct = e.Distinct })
}

// summary converts a call of an aggregate, to which finish adds DISTINCT or a window.
func (c *converter) summary(name string, operands []ast.ExprNode, at int32, finish func(*pg.FuncCall)) *pg.Node {
	aggregate := func(name string, args ...*pg.Node) *pg.Node {
		n := call(name, at, args...)
		finish(n.GetFuncCall())
		return n
	}
	if name == "avg" {
		defer c.nest(doubling)()
	}
	args := c.exprs(operands)
	switch name {
	case "count":
		if len(args) > 1 {
			n := aggregate(name, row(args, at))
			n.GetFuncCall().AggFilter = isNull(row(args, at), true, at)
			return n
		}
		n := aggregate(name, args...)
		if f := n.GetFuncCall(); args[0].GetAConst().GetIval() != nil && !f.AggDistinct { // TiDB's form of count(*)
			f.Args, f.AggStar = nil, true
		}
		return n
	case "min", "max":
		return aggregate(name, args...)
	case "sum":
		return aggregate(name, call("as_number", at, args...))
	case "avg": // which has the digits of a division
		number := call("as_number", at, args...)
		return operator("/", aggregate("sum", number), aggregate("count", number), at)
	case "stddev_pop", "stddev_samp", "var_pop", "var_samp":
		return aggregate(name, call("cast_double", at, args...))
	case "bit_or", "bit_xor":
		bits := aggregate(name, call("cast_unsigned", at, args...))
		return &pg.Node{Node: &pg.Node_CoalesceExpr{CoalesceExpr: &pg.CoalesceExpr{
			Args: []*pg.Node{bits, integer(0, at)}, Location: at,
		}}}
	}
	unsupported(at, "the aggregate %s in the MySQL dialect", strings.ToUpper(name))
	return nil
}

// doubling is the depth charged for a construct whose operand is bound twice, so that few of them can nest.
const doubling = 200

func (c *converter) groupConcat(e *ast.AggregateFuncExpr, at int32) *pg.Node {
	defer c.nest(doubling)()
	args := c.exprs(e.Args)
	args, separator := args[:len(args)-1], args[len(args)-1]
	order := c.orderBy(e.Order)
	for _, key := range order {
		if position := key.GetSortBy().Node.GetAConst().GetIval(); position != nil {
			if position.Ival < 1 || int(position.Ival) > len(args) {
				fail(at, sqlerr.New(sqlerr.InvalidColumnReference, "ORDER BY position %d is not an argument",
					position.Ival))
			}
			key.GetSortBy().Node = args[position.Ival-1]
		}
	}
	if !e.Distinct {
		joined := call("string_agg", at, call("concat", at, args...), separator)
		joined.GetFuncCall().AggOrder = order
		return joined
	}
	if len(args) > 1 {
		unsupported(at, "GROUP_CONCAT(DISTINCT ...) of several expressions")
	}
	// The values stay as they are until they are sorted, so that 9 comes before 10.
	values := call("array_agg", at, args[0])
	f := values.GetFuncCall()
	f.AggDistinct, f.AggOrder, f.AggFilter = true, order, isNull(args[0], true, at)
	return call("array_to_string", at, values, separator)
}
