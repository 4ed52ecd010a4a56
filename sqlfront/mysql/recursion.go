package mysql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"
)

func namedQuery(name string, columns []*pg.Node, query *pg.SelectStmt, at int32) *pg.Node {
	return &pg.Node{Node: &pg.Node_CommonTableExpr{CommonTableExpr: &pg.CommonTableExpr{
		Ctename: name, Aliascolnames: columns, Ctequery: selectNode(query),
		Ctematerialized: pg.CTEMaterialize_CTEMaterializeDefault, Location: at,
	}}}
}

func readsOf(name string, query *pg.SelectStmt) (count int) {
	for _, read := range relationsIn(selectNode(query)) {
		if read == name {
			count++
		}
	}
	return count
}

// standardRecursion rewrites the two forms of recursion that MySQL has and PostgreSQL lacks.
//
// Several recursive terms share the previous round under the query's own name:
//
//	a UNION ALL r1 UNION ALL r2  ->  a UNION ALL (WITH t AS (SELECT * FROM t) r1 UNION ALL r2)
//
// A LIMIT moves out, where it still ends the recursion:
//
//	a UNION ALL r LIMIT n  ->  WITH RECURSIVE t AS (a UNION ALL r) SELECT * FROM t LIMIT n
func standardRecursion(name string, columns []*pg.Node, union *pg.SelectStmt) *pg.SelectStmt {
	if readsOf(name, union.Rarg) != 1 || union.SortClause != nil {
		return union
	}
	self := func() *pg.SelectStmt { return selectAll(pg.MakeSimpleRangeVarNode(name, nowhere)) }
	anchor, terms := union.Larg, []*pg.SelectStmt{union.Rarg}
	for anchor.Op == pg.SetOperation_SETOP_UNION && anchor.All == union.All && anchor.WithClause == nil &&
		anchor.LimitCount == nil && readsOf(name, anchor.Rarg) == 1 {
		anchor, terms = anchor.Larg, append(terms, anchor.Rarg)
	}
	if slices.Reverse(terms); len(terms) > 1 {
		step := terms[0]
		for _, term := range terms[1:] {
			both := newSelect()
			both.Op, both.All, both.Larg, both.Rarg = pg.SetOperation_SETOP_UNION, true, step, term
			step = both
		}
		step.WithClause = &pg.WithClause{Ctes: []*pg.Node{namedQuery(name, nil, self(), nowhere)}, Location: nowhere}
		union.Larg, union.Rarg = anchor, step
	}
	if union.LimitCount == nil {
		return union
	}
	outer := self()
	outer.LimitCount, outer.LimitOffset, outer.LimitOption = union.LimitCount, union.LimitOffset, union.LimitOption
	union.LimitCount, union.LimitOffset, union.LimitOption = nil, nil, pg.LimitOption_LIMIT_OPTION_DEFAULT
	outer.WithClause = &pg.WithClause{Recursive: true, Ctes: []*pg.Node{namedQuery(name, columns, union, nowhere)}}
	return outer
}
