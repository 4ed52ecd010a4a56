package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

func (s *scope) subquery(link *pg.SubLink) ir.Expr {
	at := link.Location
	switch link.SubLinkType {
	case pg.SubLinkType_EXISTS_SUBLINK:
		rows := plan.Branch{In: s.subselect(link).node}
		return &plan.Subquery{Kind: plan.Exists, Rows: rows, Result: ir.Bool(true), Syntax: link}
	case pg.SubLinkType_ANY_SUBLINK, pg.SubLinkType_ALL_SUBLINK:
		symbol := "="
		if len(link.OperName) > 0 {
			symbol = s.unqualified(link.OperName, at)
		}
		quantified := s.compareWithRows(plan.Any, symbol, s.operand(link.Testexpr), link, at)
		if link.SubLinkType == pg.SubLinkType_ANY_SUBLINK {
			return quantified
		}
		quantified.Result = plan.Not(quantified.Result) // all pass when none fails
		return plan.Not(quantified)
	}
	q := s.subselect(link)
	if len(q.exprs) != 1 {
		failf(at, sqlerr.Syntax, "subquery must return only one column")
	}
	if link.SubLinkType == pg.SubLinkType_ARRAY_SUBLINK {
		q = s.collect(q, at)
	} else {
		if s.subqueryNames == nil {
			s.subqueryNames = map[*pg.SubLink]string{}
		}
		s.subqueryNames[link] = q.columns[0].Name
	}
	vars := plan.VarsFor(q.exprs)
	return &plan.Subquery{Kind: plan.Scalar, Rows: q.branch(), Vars: vars, Result: vars[0], Syntax: link}
}

func (s *scope) subselect(link *pg.SubLink) *query {
	if s.level.clause.noSubqueries {
		unsupported(link.Location, "a subquery in %s", s.level.clause.name)
	}
	return s.resolveLiterals(s.query(link.Subselect.GetSelectStmt(), options{}))
}

// compareWithRows returns a subquery whose result compares an operand with its row.
func (s *scope) compareWithRows(
	kind plan.SubqueryKind, symbol string, left operand, link *pg.SubLink, at int32,
) *plan.Subquery {
	q := s.subselect(link)
	if len(q.exprs) > len(left.exprs) {
		failf(link.Location, sqlerr.Syntax, "subquery has too many columns")
	} else if len(q.exprs) < len(left.exprs) {
		failf(link.Location, sqlerr.Syntax, "subquery has too few columns")
	}
	vars := plan.VarsFor(q.exprs)
	test := s.compareRows(symbol, left.exprs, ir.Exprs(vars), at)
	if test.Type() != types.Bool {
		failf(at, sqlerr.DatatypeMismatch, "row comparison operator must yield type boolean, not type %s", test.Type())
	}
	sub := &plan.Subquery{Kind: kind, Rows: q.branch(), Vars: vars, Result: test}
	if kind == plan.Any { // only then is the operand a part of the link
		sub.Syntax = link
	}
	return sub
}

// collect returns the query whose one row is the array of q's rows, in their order.
func (s *scope) collect(q *query, at int32) *query {
	if q.exprs[0].Type().IsList() {
		unsupported(at, "an array of more than one dimension")
	}
	head := exprList{q.exprs[0]}
	gather := ir.Aggregate{Fn: plan.Builtin("array_agg", head[0].Type()), Args: []int{0},
		OrderBy: head.sortKeys(q.order)}
	array := ir.NewVar("array", gather.Fn.Result)
	group := &ir.Group{Total: true, Aggregates: []ir.Aggregate{gather}}
	return &query{
		node:  plan.Define("array", group, []*ir.Var{array}, plan.Branch{In: q.node, Head: head}),
		exprs: []ir.Expr{&ir.Coalesce{Args: []ir.Expr{array, &ir.Const{T: array.T}}}},
	}
}
