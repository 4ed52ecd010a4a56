package mysql

import (
	"encoding/hex"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/opcode"
	driver "github.com/pingcap/tidb/pkg/parser/test_driver"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// optional converts an expression that may be absent.
func (c *converter) optional(e ast.ExprNode) *pg.Node {
	if e == nil {
		return nil
	}
	return c.expr(e)
}

func (c *converter) exprs(list []ast.ExprNode) []*pg.Node {
	nodes := make([]*pg.Node, len(list))
	for i, e := range list {
		nodes[i] = c.expr(e)
	}
	return nodes
}

func (c *converter) expr(node ast.ExprNode) *pg.Node {
	at := c.at(node)
	if value, ok := node.(*driver.ValueExpr); ok { // most of a dump
		return literal(value, at)
	}
	defer c.nest(1)()
	switch e := node.(type) {
	case *driver.ParamMarkerExpr:
		return pg.MakeParamRefNode(c.params[e.Offset], c.start()+int32(e.Offset))
	case *ast.ColumnNameExpr:
		return c.column(e.Name, at)
	case *ast.ParenthesesExpr:
		return c.expr(e.Expr)
	case *ast.BinaryOperationExpr:
		return c.binary(e, at)
	case *ast.UnaryOperationExpr:
		return c.unary(e, at)
	case *ast.FuncCallExpr:
		return c.function(e, at)
	case *ast.FuncCastExpr:
		return castAs(c.expr(e.Expr), e.Tp, at)
	case *ast.AggregateFuncExpr:
		return c.aggregate(e, at)
	case *ast.WindowFuncExpr:
		return c.windowCall(e, at)
	case *ast.CaseExpr:
		whens := make([]*pg.Node, len(e.WhenClauses))
		for i, when := range e.WhenClauses {
			whens[i] = pg.MakeCaseWhenNode(c.expr(when.Expr), c.expr(when.Result), c.at(when.Expr))
		}
		return caseOf(c.optional(e.Value), whens, c.optional(e.ElseClause), at)
	case *ast.RowExpr:
		return row(c.exprs(e.Values), at)
	case *ast.SubqueryExpr:
		return c.subquery(&pg.SubLink{SubLinkType: pg.SubLinkType_EXPR_SUBLINK, Location: at}, e)
	case *ast.PositionExpr:
		if e.P != nil {
			unsupported(at, "a parameter as a column's position")
		}
		return integer(int64(e.N), nowhere)
	case *ast.DefaultExpr:
		if e.Name != nil {
			unsupported(at, "DEFAULT(column)")
		}
		return &pg.Node{Node: &pg.Node_SetToDefault{SetToDefault: &pg.SetToDefault{Location: at}}}
	case *ast.SetCollationExpr:
		if name := strings.ToLower(e.Collate); !strings.HasSuffix(name, "_bin") && name != "binary" {
			fail(at, sqlerr.Unsupported("collation %q", name).
				WithHint("Text compares by its bytes. Use LOWER to ignore case."))
		}
		return c.expr(e.Expr)
	}
	return c.predicate(node, at)
}

func (c *converter) predicate(node ast.ExprNode, at int32) *pg.Node {
	switch e := node.(type) {
	case *ast.IsNullExpr:
		return isNull(c.expr(e.Expr), e.Not, at)
	case *ast.IsTruthExpr:
		test := &pg.BooleanTest{Arg: c.expr(e.Expr), Booltesttype: pg.BoolTestType_IS_FALSE, Location: at}
		if e.True != 0 {
			test.Booltesttype = pg.BoolTestType_IS_TRUE
		}
		return notIf(e.Not, &pg.Node{Node: &pg.Node_BooleanTest{BooleanTest: test}}, at)
	case *ast.BetweenExpr:
		bounds := pg.MakeListNode([]*pg.Node{c.expr(e.Left), c.expr(e.Right)})
		test := pg.MakeAExprNode(pg.A_Expr_Kind_AEXPR_BETWEEN, names("BETWEEN"), c.expr(e.Expr), bounds, at)
		return notIf(e.Not, test, at)
	case *ast.PatternInExpr:
		if e.Sel != nil {
			link := &pg.SubLink{SubLinkType: pg.SubLinkType_ANY_SUBLINK, Testexpr: c.expr(e.Expr), Location: at}
			return notIf(e.Not, c.subquery(link, e.Sel), at)
		}
		list := pg.MakeListNode(c.exprs(e.List))
		return notIf(e.Not, pg.MakeAExprNode(pg.A_Expr_Kind_AEXPR_IN, names("="), c.expr(e.Expr), list, at), at)
	case *ast.ExistsSubqueryExpr:
		link := &pg.SubLink{SubLinkType: pg.SubLinkType_EXISTS_SUBLINK, Location: at}
		return notIf(e.Not, c.subquery(link, e.Sel), at)
	case *ast.CompareSubqueryExpr:
		if symbols[e.Op] == "" {
			unsupported(at, "<=> with ANY or ALL")
		}
		link := &pg.SubLink{
			SubLinkType: pg.SubLinkType_ANY_SUBLINK, Testexpr: c.expr(e.L), OperName: names(symbols[e.Op]),
			Location: at,
		}
		if e.All {
			link.SubLinkType = pg.SubLinkType_ALL_SUBLINK
		}
		return c.subquery(link, e.R)
	case *ast.PatternLikeOrIlikeExpr:
		name, pattern := "like", c.expr(e.Pattern)
		if !e.IsLike {
			name = "ilike"
		}
		if e.Escape != '\\' {
			pattern = call("like_escape", at, pattern, text(string(rune(e.Escape))))
		}
		return notIf(e.Not, call(name, at, c.expr(e.Expr), pattern), at)
	case *ast.PatternRegexpExpr:
		return notIf(e.Not, call("regexp_like", at, c.expr(e.Expr), c.expr(e.Pattern)), at)
	case *ast.VariableExpr:
		if e.IsSystem {
			unsupported(at, "reading the system variable @@%s", e.Name)
		}
		fail(at, errUserVariable(e.Name))
	case *ast.MatchAgainst:
		unsupported(at, "MATCH ... AGAINST")
	}
	unsupported(at, "the expression %s", strings.ToUpper(c.word(c.tokenAt(node.OriginTextPosition()))))
	return nil
}

func errUserVariable(name string) *sqlerr.Error {
	return sqlerr.Unsupported("the user variable @%s", name).WithHint("Use a parameter, or a WITH query.")
}

func (c *converter) subquery(link *pg.SubLink, query ast.ExprNode) *pg.Node {
	link.Subselect = selectNode(c.query(query))
	return &pg.Node{Node: &pg.Node_SubLink{SubLink: link}}
}

func literal(e ast.ValueExpr, at int32) *pg.Node {
	switch v := e.GetValue().(type) {
	case nil:
		return null(at)
	case int64:
		return integer(v, at)
	case uint64:
		return numeral(strconv.FormatUint(v, 10), at)
	case float64:
		return cast(numeral(strconv.FormatFloat(v, 'e', -1, 64), at), typeName("float8"), at)
	case string:
		if e.GetType().GetCharset() == "binary" || !utf8.ValidString(v) || strings.IndexByte(v, 0) >= 0 {
			return binaryString([]byte(v), at)
		}
		return pg.MakeAConstStrNode(v, at)
	case driver.BinaryLiteral:
		if isBits := e.GetType().GetFlag()&unsignedFlag == 0; isBits {
			return numeral(new(big.Int).SetBytes(v).String(), at)
		}
		return binaryString(v, at)
	case fmt.Stringer: // a decimal
		return numeral(v.String(), at)
	}
	unsupported(at, "this kind of literal")
	return nil
}

func binaryString(b []byte, at int32) *pg.Node {
	return cast(pg.MakeAConstStrNode(`\x`+hex.EncodeToString(b), at), typeName("bytea"), at)
}

// columnName returns a column's name as its table declares it, if that is known here, and otherwise as it is written.
func (c *converter) columnName(name ast.CIStr) string {
	if declared, ok := c.declared[name.L]; ok {
		return declared
	}
	return name.O
}

func (c *converter) column(name *ast.ColumnName, at int32) *pg.Node {
	fields := append(qualifiers(name.Schema, name.Table), pg.MakeStrNode(c.columnName(name.Name)))
	return pg.MakeColumnRefNode(fields, at)
}

func qualifiers(schema, table ast.CIStr) []*pg.Node {
	return names(slices.DeleteFunc([]string{schema.L, table.L}, func(name string) bool { return name == "" })...)
}

var symbols = map[opcode.Op]string{
	opcode.EQ: "=", opcode.NE: "<>", opcode.LT: "<", opcode.LE: "<=", opcode.GT: ">", opcode.GE: ">=",
	opcode.Plus: "+", opcode.Minus: "-", opcode.Mul: "*", opcode.Div: "/", opcode.Mod: "%",
	opcode.And: "&", opcode.Or: "|", opcode.Xor: "#", opcode.LeftShift: "<<", opcode.RightShift: ">>",
}

func (c *converter) binary(e *ast.BinaryOperationExpr, at int32) *pg.Node {
	switch e.Op {
	case opcode.LogicAnd:
		return pg.MakeBoolExprNode(pg.BoolExprType_AND_EXPR, c.chain(e), at)
	case opcode.LogicOr:
		return pg.MakeBoolExprNode(pg.BoolExprType_OR_EXPR, c.chain(e), at)
	}
	left, right := c.expr(e.L), c.expr(e.R)
	switch e.Op {
	case opcode.LogicXor:
		return operator("<>", not(left, at), not(right, at), at)
	case opcode.NullEQ:
		return pg.MakeAExprNode(pg.A_Expr_Kind_AEXPR_NOT_DISTINCT, names("="), left, right, at)
	case opcode.IntDiv:
		return call("div", at, left, right)
	}
	return operator(symbols[e.Op], left, right, at)
}

// chain returns the operands of a AND b AND c as one list, however long it is.
func (c *converter) chain(e *ast.BinaryOperationExpr) (operands []*pg.Node) {
	for {
		operands = append(operands, c.expr(e.R))
		left, ok := unparenthesized(e.L).(*ast.BinaryOperationExpr)
		if !ok || left.Op != e.Op {
			operands = append(operands, c.expr(e.L))
			slices.Reverse(operands)
			return operands
		}
		e = left
	}
}

func unparenthesized(e ast.ExprNode) ast.ExprNode {
	for {
		inner, ok := e.(*ast.ParenthesesExpr)
		if !ok {
			return e
		}
		e = inner.Expr
	}
}

func (c *converter) unary(e *ast.UnaryOperationExpr, at int32) *pg.Node {
	operand := c.expr(e.V)
	switch number := operand.GetAConst(); {
	case e.Op == opcode.Not || e.Op == opcode.Not2:
		return not(operand, at)
	case e.Op == opcode.BitNeg:
		unsupported(at, "the operator ~, whose result is an unsigned 64-bit integer,")
	case e.Op == opcode.Plus:
		return operand
	case number.GetIval() != nil:
		return integer(-int64(number.GetIval().Ival), at)
	case number.GetFval() != nil && number.GetFval().Fval[0] != '-':
		return numeral("-"+number.GetFval().Fval, at)
	}
	return operator("*", integer(-1, nowhere), operand, at)
}
