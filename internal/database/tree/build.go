// Package tree builds, searches and prints the syntax trees that statements are rewritten to.
package tree

import pg "github.com/pganalyze/pg_query_go/v6"

// nowhere is the location of a node that the user did not write.
const nowhere = -1

// Select returns SELECT targets FROM from WHERE where, under a WITH clause that may be nil.
func Select(with *pg.WithClause, targets, from []*pg.Node, where *pg.Node) *pg.SelectStmt {
	return &pg.SelectStmt{
		WithClause: with, TargetList: targets, FromClause: from, WhereClause: where,
		Op: pg.SetOperation_SETOP_NONE, LimitOption: pg.LimitOption_LIMIT_OPTION_DEFAULT,
	}
}

// Copy returns a shallow copy of a query.
func Copy(q *pg.SelectStmt) *pg.SelectStmt {
	return &pg.SelectStmt{
		DistinctClause: q.DistinctClause, IntoClause: q.IntoClause, TargetList: q.TargetList, FromClause: q.FromClause,
		WhereClause: q.WhereClause, GroupClause: q.GroupClause, GroupDistinct: q.GroupDistinct,
		HavingClause: q.HavingClause, WindowClause: q.WindowClause, ValuesLists: q.ValuesLists,
		SortClause: q.SortClause, LimitOffset: q.LimitOffset, LimitCount: q.LimitCount, LimitOption: q.LimitOption,
		LockingClause: q.LockingClause, WithClause: q.WithClause, Op: q.Op, All: q.All, Larg: q.Larg, Rarg: q.Rarg,
	}
}

// Target returns an item of a select list.
func Target(value *pg.Node) *pg.Node { return pg.MakeResTargetNodeWithVal(value, nowhere) }

// Named returns value AS name.
func Named(value *pg.Node, name string) *pg.Node {
	return pg.MakeResTargetNodeWithNameAndVal(name, value, nowhere)
}

// Column returns a reference to a column, as in Column("t", "id").
func Column(names ...string) *pg.Node { return pg.MakeColumnRefNode(Strings(names...), nowhere) }

// Star returns relation.*.
func Star(relation string) *pg.Node {
	return pg.MakeColumnRefNode([]*pg.Node{pg.MakeStrNode(relation), pg.MakeAStarNode()}, nowhere)
}

// Table returns an item of FROM. The schema and the alias may be empty.
func Table(schema, name, alias string) *pg.Node {
	table := &pg.RangeVar{Schemaname: schema, Relname: name, Inh: true, Relpersistence: "p", Location: nowhere}
	if alias != "" {
		table.Alias = &pg.Alias{Aliasname: alias}
	}
	return &pg.Node{Node: &pg.Node_RangeVar{RangeVar: table}}
}

// Subquery returns (query) AS alias (columns), as an item of FROM.
func Subquery(query *pg.SelectStmt, alias string, columns ...string) *pg.Node {
	return &pg.Node{Node: &pg.Node_RangeSubselect{RangeSubselect: &pg.RangeSubselect{
		Subquery: Node(query), Alias: &pg.Alias{Aliasname: alias, Colnames: Strings(columns...)},
	}}}
}

// Scalar returns (query), as an expression.
func Scalar(query *pg.SelectStmt) *pg.Node {
	return &pg.Node{Node: &pg.Node_SubLink{SubLink: &pg.SubLink{
		SubLinkType: pg.SubLinkType_EXPR_SUBLINK, Subselect: Node(query), Location: nowhere,
	}}}
}

// Node wraps a query.
func Node(query *pg.SelectStmt) *pg.Node {
	return &pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: query}}
}

// Null returns NULL.
func Null() *pg.Node {
	return &pg.Node{Node: &pg.Node_AConst{AConst: &pg.A_Const{Isnull: true, Location: nowhere}}}
}

// Bool returns TRUE or FALSE.
func Bool(b bool) *pg.Node {
	value := &pg.A_Const_Boolval{Boolval: &pg.Boolean{Boolval: b}}
	return &pg.Node{Node: &pg.Node_AConst{AConst: &pg.A_Const{Val: value, Location: nowhere}}}
}

// Equal returns left = right.
func Equal(left, right *pg.Node) *pg.Node {
	return pg.MakeAExprNode(pg.A_Expr_Kind_AEXPR_OP, Strings("="), left, right, nowhere)
}

// And joins two conditions, either of which may be nil.
func And(left, right *pg.Node) *pg.Node {
	switch {
	case left == nil:
		return right
	case right == nil:
		return left
	}
	return pg.MakeBoolExprNode(pg.BoolExprType_AND_EXPR, []*pg.Node{left, right}, nowhere)
}

// Strings returns a list of names.
func Strings(names ...string) []*pg.Node {
	nodes := make([]*pg.Node, len(names))
	for i, name := range names {
		nodes[i] = pg.MakeStrNode(name)
	}
	return nodes
}

// Names is the inverse of Strings.
func Names(nodes []*pg.Node) []string {
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = node.GetString_().GetSval()
	}
	return names
}
