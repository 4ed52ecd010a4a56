package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

// maxItems bounds the tables of one FROM, which are all joined in one rule.
const maxItems = 2000

// from binds a FROM clause and makes its items visible in s.
func (s *scope) from(list []*pg.Node) (node plan.Node) {
	for i, n := range list {
		items := s.fromEntry(n, s.items)
		checkDistinctNames(s.items, items)
		s.items = append(slices.Clip(s.items), items...)
		if i == 0 {
			node = last(items).node
		} else {
			node = &plan.Join{Left: node, Right: last(items).node}
		}
	}
	return node
}

func last[T any](list []T) T { return list[len(list)-1] }

// fromEntry returns the items that an entry makes visible. The last is the entry as a whole. Earlier are those that a
// lateral entry may refer to.
func (s *scope) fromEntry(n *pg.Node, earlier []*item) []*item {
	if n.GetJoinExpr() == nil {
		s.level.tables++
	}
	if s.level.tables > maxItems {
		failf(nowhere, sqlerr.TooComplex, "a query can join at most %d tables", maxItems)
	}
	switch v := n.Node.(type) {
	case *pg.Node_RangeVar:
		return []*item{s.relationItem(v.RangeVar)}
	case *pg.Node_RangeFunction:
		return []*item{s.seeing(earlier).functionItem(v.RangeFunction)}
	case *pg.Node_JoinExpr:
		return s.join(v.JoinExpr, earlier)
	case *pg.Node_RangeSubselect:
		if !v.RangeSubselect.Lateral {
			earlier = nil
		}
		defer s.enter(clause{name: "FROM clause of their own query level"})()
		q := s.resolveLiterals(s.seeing(earlier).query(v.RangeSubselect.Subquery.GetSelectStmt(), options{}))
		return []*item{s.alias(s.queryItem("", q), v.RangeSubselect.Alias)}
	case *pg.Node_RangeTableSample:
		unsupported(v.RangeTableSample.Location, "TABLESAMPLE")
	case *pg.Node_RangeTableFunc:
		unsupported(v.RangeTableFunc.Location, "XMLTABLE")
	}
	unsupported(locate(n), "%s", describeExpr(n))
	return nil
}

// enter starts a clause of the SELECT, until leave is called.
func (s *scope) enter(c clause) (leave func()) {
	outer := s.level.clause
	s.level.clause = c
	return func() { s.level.clause = outer }
}

func checkDistinctNames(a, b []*item) {
	for _, x := range a {
		for _, y := range b {
			sameSchema := x.schema == y.schema || x.schema == "" || y.schema == ""
			if x.name != "" && x.name == y.name && sameSchema {
				failf(nowhere, sqlerr.DuplicateAlias, "table name %q specified more than once", x.name)
			}
		}
	}
}

func (s *scope) newItem(name string, rows plan.Node) *item {
	it := &item{name: name, showsColumns: true, node: &plan.Compute{In: rows}, level: s.level, foldCase: s.mysql}
	s.level.items = append(s.level.items, it)
	return it
}

// queryItem makes a query's rows an item. Each column is a new variable, which an outer join can make null.
func (s *scope) queryItem(name string, q *query) *item {
	rows := &plan.Compute{In: q.node, Exprs: q.exprs}
	it := s.newItem(name, rows)
	for _, c := range q.columns {
		v := ir.NewVar(c.Name, c.Type)
		own := &column{name: c.Name, expr: v, item: it, source: c}
		rows.Vars, it.columns = append(rows.Vars, v), append(it.columns, own)
		s.origins[v] = origin{s.level, fromColumn, own}
	}
	it.order = q.order
	return it
}

// alias renames an item and its first columns.
func (s *scope) alias(it *item, alias *pg.Alias) *item {
	if alias == nil {
		return it
	}
	it.name, it.schema = alias.Aliasname, ""
	if len(alias.Colnames) == 0 {
		return it
	}
	visible := it.visibleColumns()
	if len(alias.Colnames) > len(visible) {
		failf(nowhere, sqlerr.InvalidColumnReference, "table %q has %d columns available but %d columns specified",
			it.name, len(visible), len(alias.Colnames))
	}
	for i, name := range words(alias.Colnames) {
		visible[i].name, visible[i].source.foldCase = name, false
	}
	return it
}

func (s *scope) join(j *pg.JoinExpr, earlier []*item) []*item {
	leftItems := s.fromEntry(j.Larg, earlier)
	for _, it := range leftItems {
		it.outOfReach = j.Jointype == pg.JoinType_JOIN_RIGHT || j.Jointype == pg.JoinType_JOIN_FULL
	}
	rightItems := s.fromEntry(j.Rarg, slices.Concat(earlier, leftItems))
	for _, it := range leftItems {
		it.outOfReach = false
	}
	checkDistinctNames(leftItems, rightItems)
	left, right, items := last(leftItems), last(rightItems), slices.Concat(leftItems, rightItems)

	node := &plan.Join{Left: left.node, Right: right.node}
	switch j.Jointype {
	case pg.JoinType_JOIN_LEFT:
		node.Kind = plan.Left
	case pg.JoinType_JOIN_RIGHT:
		node.Kind, node.Left, node.Right = plan.Left, node.Right, node.Left
	case pg.JoinType_JOIN_FULL:
		node.Kind = plan.Full
	}
	var merged, consumed []*column
	if j.Quals != nil {
		leave := s.enter(clause{name: "JOIN conditions"})
		node.On = s.seeing(items).condition("JOIN/ON", j.Quals)
		leave()
	} else {
		merged, consumed, node.On = s.using(j, left, right)
	}
	whole := s.newItem("", node)
	whole.columns = slices.Clone(merged)
	for _, c := range slices.Concat(left.columns, right.columns) {
		if !c.hidden && !slices.Contains(consumed, c) {
			whole.columns = append(whole.columns, c)
		}
	}
	if j.Alias != nil { // which hides the tables inside, and renames only the join's own columns
		for i, c := range whole.columns {
			whole.columns[i] = &column{name: c.name, expr: s.value(c), item: c.item, source: c.source}
		}
		return []*item{s.alias(whole, j.Alias)}
	}
	left.showsColumns, right.showsColumns = false, false
	if j.JoinUsingAlias != nil {
		items = append(items, &item{name: j.JoinUsingAlias.Aliasname, columns: merged, node: whole.node,
			level: s.level})
	}
	return append(items, whole)
}

// using returns the columns that USING or NATURAL merges, the pairs that they stand for, and the join's condition.
func (s *scope) using(j *pg.JoinExpr, left, right *item) (merged, consumed []*column, on ir.Expr) {
	names := words(j.UsingClause)
	if j.IsNatural {
		for _, c := range left.visibleColumns() {
			if slices.ContainsFunc(right.visibleColumns(), func(other *column) bool { return s.sameName(other.name, c.name) }) {
				names = append(names, c.name)
			}
		}
	}
	var conds []ir.Expr
	for i, name := range names {
		l, r := usingColumn(left, name, "left"), usingColumn(right, name, "right")
		if slices.Contains(names[:i], name) {
			failf(nowhere, sqlerr.DuplicateColumn, "column name %q appears more than once in USING clause", name)
		}
		pair := []ir.Expr{s.value(l), s.value(r)}
		common := commonType("JOIN/USING", typesOf(pair), everywhere(nowhere))
		conds = append(conds, s.binary("=", pair[0], pair[1], nowhere))
		kept, side := l, 0
		if j.Jointype == pg.JoinType_JOIN_RIGHT ||
			j.Jointype == pg.JoinType_JOIN_INNER && pair[0].Type() != common && pair[1].Type() == common {
			kept, side = r, 1
		}
		c := &column{name: l.name, item: kept.item, source: kept.source}
		c.expr = s.coerce(pair[side], common, fn.Implicit, nowhere)
		if j.Jointype == pg.JoinType_JOIN_FULL {
			c.expr = &ir.Coalesce{Args: []ir.Expr{c.expr, s.coerce(pair[1], common, fn.Implicit, nowhere)}}
		}
		merged, consumed = append(merged, c), append(consumed, l, r)
	}
	if len(conds) > 0 {
		on = plan.And(conds...)
	}
	return merged, consumed, on
}

func usingColumn(it *item, name, side string) *column {
	for _, matches := range []matcher{exactly, loosely} {
		found := slices.DeleteFunc(it.visibleColumns(), func(c *column) bool { return !matches(c, name) })
		if len(found) > 1 {
			failf(nowhere, sqlerr.AmbiguousColumn, "common column name %q appears more than once in %s table", name,
				side)
		}
		if len(found) == 1 {
			return found[0]
		}
	}
	failf(nowhere, sqlerr.UndefinedColumn, "column %q specified in USING clause does not exist in %s table", name, side)
	return nil
}
