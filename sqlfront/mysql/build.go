package mysql

import (
	"math"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// These build nodes exactly as PostgreSQL's grammar would, so that a default or a check can be stored as text.

// nowhere is the location of what has no place in the text.
const nowhere = -1

func names(list ...string) []*pg.Node {
	nodes := make([]*pg.Node, len(list))
	for i, name := range list {
		nodes[i] = pg.MakeStrNode(name)
	}
	return nodes
}

func null(at int32) *pg.Node {
	return &pg.Node{Node: &pg.Node_AConst{AConst: &pg.A_Const{Isnull: true, Location: at}}}
}

func text(s string) *pg.Node { return pg.MakeAConstStrNode(s, nowhere) }

func integer(n int64, at int32) *pg.Node {
	if n <= math.MinInt32 || n > math.MaxInt32 {
		return wideNumeral(strconv.FormatInt(n, 10), at)
	}
	return pg.MakeAConstIntNode(n, at)
}

func numeral(digits string, at int32) *pg.Node {
	if n, err := strconv.ParseInt(digits, 10, 64); err == nil {
		return integer(n, at)
	}
	return wideNumeral(digits, at)
}

func wideNumeral(digits string, at int32) *pg.Node {
	value := &pg.A_Const_Fval{Fval: &pg.Float{Fval: digits}}
	return &pg.Node{Node: &pg.Node_AConst{AConst: &pg.A_Const{Val: value, Location: at}}}
}

func call(name string, at int32, args ...*pg.Node) *pg.Node {
	return &pg.Node{Node: &pg.Node_FuncCall{FuncCall: &pg.FuncCall{
		Funcname: names(name), Args: args, Funcformat: pg.CoercionForm_COERCE_EXPLICIT_CALL, Location: at,
	}}}
}

func operator(symbol string, left, right *pg.Node, at int32) *pg.Node {
	return pg.MakeAExprNode(pg.A_Expr_Kind_AEXPR_OP, names(symbol), left, right, at)
}

func not(n *pg.Node, at int32) *pg.Node {
	return pg.MakeBoolExprNode(pg.BoolExprType_NOT_EXPR, []*pg.Node{n}, at)
}

func notIf(negated bool, n *pg.Node, at int32) *pg.Node {
	if negated {
		return not(n, at)
	}
	return n
}

func isNull(n *pg.Node, negated bool, at int32) *pg.Node {
	test := &pg.NullTest{Arg: n, Nulltesttype: pg.NullTestType_IS_NULL, Location: at}
	if negated {
		test.Nulltesttype = pg.NullTestType_IS_NOT_NULL
	}
	return &pg.Node{Node: &pg.Node_NullTest{NullTest: test}}
}

func row(fields []*pg.Node, at int32) *pg.Node {
	return &pg.Node{Node: &pg.Node_RowExpr{RowExpr: &pg.RowExpr{
		Args: fields, RowFormat: pg.CoercionForm_COERCE_EXPLICIT_CALL, Location: at,
	}}}
}

func caseOf(operand *pg.Node, whens []*pg.Node, otherwise *pg.Node, at int32) *pg.Node {
	return &pg.Node{Node: &pg.Node_CaseExpr{CaseExpr: &pg.CaseExpr{
		Arg: operand, Args: whens, Defresult: otherwise, Location: at,
	}}}
}

// typeName names a type as pg_type does.
func typeName(name string, modifiers ...int) *pg.TypeName {
	t := &pg.TypeName{Names: names("pg_catalog", name), Typemod: -1, Location: nowhere}
	if name == "bytea" || name == "date" || name == "text" || name == "jsonb" { // no keywords, and so not qualified
		t.Names = t.Names[1:]
	}
	for _, modifier := range modifiers {
		t.Typmods = append(t.Typmods, integer(int64(modifier), nowhere))
	}
	return t
}

func cast(n *pg.Node, to *pg.TypeName, at int32) *pg.Node {
	return &pg.Node{Node: &pg.Node_TypeCast{TypeCast: &pg.TypeCast{Arg: n, TypeName: to, Location: at}}}
}

func selectNode(query *pg.SelectStmt) *pg.Node {
	return &pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: query}}
}

func newSelect() *pg.SelectStmt {
	return &pg.SelectStmt{Op: pg.SetOperation_SETOP_NONE, LimitOption: pg.LimitOption_LIMIT_OPTION_DEFAULT}
}

// selectAll returns SELECT * FROM source.
func selectAll(source *pg.Node) *pg.SelectStmt {
	outer := newSelect()
	star := pg.MakeColumnRefNode([]*pg.Node{pg.MakeAStarNode()}, nowhere)
	outer.TargetList = []*pg.Node{pg.MakeResTargetNodeWithVal(star, nowhere)}
	outer.FromClause = []*pg.Node{source}
	return outer
}

func derivedTable(query *pg.SelectStmt, alias string) *pg.Node {
	derived := &pg.RangeSubselect{Subquery: selectNode(query), Alias: aliasOf(alias)}
	return &pg.Node{Node: &pg.Node_RangeSubselect{RangeSubselect: derived}}
}

func aliasOf(name string) *pg.Alias {
	if name == "" {
		return nil
	}
	return &pg.Alias{Aliasname: name}
}

func option(name string, value *pg.Node) *pg.Node {
	return &pg.Node{Node: &pg.Node_DefElem{DefElem: &pg.DefElem{Defname: name, Arg: value, Location: nowhere}}}
}
