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

// maxListLength bounds the lists in which every entry is compared with every other.
const maxListLength = 5000

func checkListLength(what string, length int, at int32) {
	if length > maxListLength {
		failf(at, "54011", "%s can have at most %d entries", what, maxListLength)
	}
}

type sortKey struct {
	expr             ir.Expr
	desc, nullsFirst bool
}

func sameKey(a, b sortKey) bool {
	return a.desc == b.desc && a.nullsFirst == b.nullsFirst && equal(a.expr, b.expr)
}

// sortKeys places the expressions of keys in the list.
func (l *exprList) sortKeys(keys []sortKey) (placed []ir.SortKey) {
	for _, key := range keys {
		placed = append(placed, ir.SortKey{Column: l.place(key.expr), Desc: key.desc, NullsFirst: key.nullsFirst})
	}
	return placed
}

// orderBy binds an ORDER BY. That of a query may name its result columns; that of a call has none, and q is nil.
func (s *scope) orderBy(list []*pg.Node, q *query) (keys []sortKey) {
	checkListLength("ORDER BY", len(list), nowhere)
	for _, n := range list {
		by := n.GetSortBy()
		key := sortKey{desc: by.SortbyDir == pg.SortByDir_SORTBY_DESC}
		if by.SortbyDir == pg.SortByDir_SORTBY_USING {
			symbol := lastWord(by.UseOp)
			if key.desc = symbol == ">"; !key.desc && symbol != "<" {
				failf(by.Location, sqlerr.WrongObjectType, "operator %s is not a valid ordering operator", symbol)
			}
		}
		key.nullsFirst = by.SortbyNulls == pg.SortByNulls_SORTBY_NULLS_FIRST ||
			key.desc && by.SortbyNulls != pg.SortByNulls_SORTBY_NULLS_LAST
		key.expr = s.comparable(s.resultOrExpr("ORDER BY", by.Node, q), "<", locate(by.Node))
		keys = append(keys, key)
	}
	return keys
}

// resultOrExpr binds an entry of ORDER BY, GROUP BY or DISTINCT ON: a result column's name or position, or else an
// expression over the input. For GROUP BY, an input column's name comes before a result column's.
func (s *scope) resultOrExpr(clause string, n *pg.Node, q *query) ir.Expr {
	if q == nil {
		return s.expr(n)
	}
	at, found := locate(n), -1
	if ref := n.GetColumnRef(); ref != nil && len(ref.Fields) == 1 {
		if name := lastWord(ref.Fields); clause != "GROUP BY" || s.findHere(name, at) == nil {
			found = s.resultNamed(clause, name, q, at)
		}
	} else if constant := n.GetAConst(); constant != nil {
		if constant.GetIval() == nil {
			failf(at, sqlerr.Syntax, "non-integer constant in %s", clause)
		}
		if found = int(constant.GetIval().Ival) - 1; found < 0 || found >= len(q.exprs) {
			failf(at, sqlerr.InvalidColumnReference, "%s position %d is not in select list", clause, found+1)
		}
	}
	if found < 0 {
		return s.expr(n)
	}
	q.exprs[found] = s.resolveLiteral(q.exprs[found], at)
	return q.exprs[found]
}

// resultNamed returns the position of a result column, or -1.
func (b *binder) resultNamed(clause, name string, q *query, at int32) int {
	found := -1
	for i, c := range q.columns {
		if !b.sameName(c.Name, name) {
			continue
		}
		if found >= 0 && !equal(q.exprs[found], q.exprs[i]) {
			failf(at, sqlerr.AmbiguousColumn, "%s %q is ambiguous", clause, name)
		}
		found = i
	}
	return found
}

func (s *scope) distinctOn(list []*pg.Node, q *query) (keys exprList) {
	checkListLength("DISTINCT ON", len(list), nowhere)
	for _, n := range list {
		if n.GetNode() != nil { // plain DISTINCT is a list of one empty node
			keys.place(s.comparable(s.resultOrExpr("DISTINCT ON", n, q), "=", locate(n)))
		}
	}
	return keys
}

// distinct applies SELECT DISTINCT.
func (s *scope) distinct(stmt *pg.SelectStmt, p *pending) {
	for i, e := range p.exprs {
		p.exprs[i] = s.comparable(e, "=", p.locations[i])
	}
	vars := plan.VarsFor(p.exprs)
	for i, key := range p.order {
		column := exprList(p.exprs).index(key.expr)
		if column < 0 {
			failf(locate(stmt.SortClause[i].GetSortBy().Node), sqlerr.InvalidColumnReference,
				"for SELECT DISTINCT, ORDER BY expressions must appear in select list")
		}
		p.order[i].expr = vars[column]
	}
	p.node, p.exprs, p.query.order = plan.Define("distinct", &ir.Distinct{}, vars, p.branch()), ir.Exprs(vars), nil
}

// firstOfEach applies DISTINCT ON, and the clauses after it.
func (s *scope) firstOfEach(stmt *pg.SelectStmt, p *pending) *query {
	keys, missing := p.order, slices.Clone(p.distinctOn)
	for _, key := range p.order {
		if len(missing) > 0 && exprList(p.distinctOn).index(key.expr) < 0 {
			failf(locate(stmt.DistinctClause[exprList(p.distinctOn).index(missing[0])]), sqlerr.InvalidColumnReference,
				"SELECT DISTINCT ON expressions must match initial ORDER BY expressions")
		}
		missing = slices.DeleteFunc(missing, func(e ir.Expr) bool { return equal(e, key.expr) })
	}
	for _, e := range missing {
		keys = append(keys, sortKey{expr: e})
	}
	q := sorted(p.query, keys, p.distinctOn, &ir.Sort{Limit: 1})
	if stmt.LimitCount == nil && stmt.LimitOffset == nil {
		return q
	}
	return s.limit(stmt, q, q.order[:len(p.order)])
}

// sorted puts q under a Sort. Untyped literals stay above it, so that the query's reader can still give them a type.
func sorted(q *query, keys []sortKey, partition []ir.Expr, op *ir.Sort) *query {
	var head exprList
	places := make([]int, len(q.exprs))
	for i, e := range q.exprs {
		if !is[*ir.Const](e) {
			places[i] = head.add(e)
		}
	}
	op.Keys = head.sortKeys(keys)
	for _, e := range partition {
		op.Partition = append(op.Partition, head.place(e))
	}
	vars := plan.VarsFor(head)
	result := *q
	result.node, result.order = plan.Define("sorted", op, vars, plan.Branch{In: q.node, Head: head}), nil
	result.exprs = slices.Clone(q.exprs)
	for i, e := range q.exprs {
		if !is[*ir.Const](e) {
			result.exprs[i] = vars[places[i]]
		}
	}
	for _, key := range op.Keys {
		result.order = append(result.order, sortKey{vars[key.Column], key.Desc, key.NullsFirst})
	}
	return &result
}

// limit applies ORDER BY, LIMIT and OFFSET.
func (s *scope) limit(stmt *pg.SelectStmt, q *query, keys []sortKey) *query {
	count, offset := s.rowCount("LIMIT", stmt.LimitCount), s.rowCount("OFFSET", stmt.LimitOffset)
	if len(keys) == 0 && stmt.LimitCount == nil && stmt.LimitOffset == nil {
		return q
	}
	if len(keys) == 0 {
		keys = q.order
	}
	withTies := stmt.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES
	if !plan.IsConstant(count) || !plan.IsConstant(offset) {
		return s.variableLimit(q, keys, count, offset, withTies)
	}
	op := &ir.Sort{Limit: ir.NoLimit}
	if value := s.evaluate(count, nowhere); !value.Null {
		if op.Limit, op.WithTies = value.Word, withTies; op.Limit < 0 {
			failf(nowhere, sqlerr.InvalidLimit, "LIMIT must not be negative")
		}
	}
	if op.Offset = s.evaluate(offset, nowhere).Word; op.Offset < 0 {
		failf(nowhere, sqlerr.InvalidOffset, "OFFSET must not be negative")
	}
	return sorted(q, keys, nil, op)
}

func (s *scope) rowCount(name string, n *pg.Node) ir.Expr {
	if n == nil {
		return ir.Null(types.Int8)
	}
	s.level.clause = clause{name: name}
	e := s.argumentOf(name, s.expr(n), types.Int8, locate(n))
	if s.mentions(fromColumn, e) {
		failf(locate(n), sqlerr.InvalidColumnReference, "argument of %s must not contain variables", name)
	}
	return e
}

// variableLimit applies a limit that a subquery or an outer row gives, by numbering the rows.
func (s *scope) variableLimit(q *query, keys []sortKey, count, offset ir.Expr, withTies bool) *query {
	s.resolveLiterals(q)
	head := exprList(slices.Clone(q.exprs))
	window := &ir.Window{OrderBy: head.sortKeys(keys)}
	rows := numbered(plan.Branch{In: q.node, Head: head}, window, "row_number", "rank")
	number, place := rows.Vars[len(head)], rows.Vars[len(head)]
	if withTies {
		place = rows.Vars[len(head)+1]
	}
	checked := func(e ir.Expr, code, name string) ir.Expr {
		raise := &ir.Call{Fn: fn.Raise(code, name+" must not be negative", types.Int8)}
		return plan.If(&ir.Compare{Op: ir.Lt, Left: e, Right: ir.Int(0)}, raise, e)
	}
	count = checked(count, sqlerr.InvalidLimit, "LIMIT")
	offset = &ir.Coalesce{Args: []ir.Expr{checked(offset, sqlerr.InvalidOffset, "OFFSET"), ir.Int(0)}}
	beyond := &ir.Compare{Op: ir.Gt, Left: s.apply("-", nowhere, place, offset), Right: count}
	kept := *q
	kept.node = plan.Where(rows, &ir.Compare{Op: ir.Gt, Left: number, Right: offset},
		&ir.Compare{Op: ir.NotSame, Left: beyond, Right: ir.Bool(true)})
	kept.exprs = ir.Exprs(rows.Vars[:len(q.exprs)])
	return sorted(&kept, []sortKey{{expr: number}}, nil, &ir.Sort{Limit: ir.NoLimit})
}

// numbered returns rows followed by a column for each of some ranking functions.
func numbered(rows plan.Branch, window *ir.Window, functions ...string) *plan.Read {
	vars := plan.VarsFor(rows.Head)
	for _, name := range functions {
		window.Calls = append(window.Calls, ir.WindowCall{Name: name, Result: types.Int8, Frame: defaultFrame})
		vars = append(vars, ir.NewVar(name, types.Int8))
	}
	return plan.Define("numbered", window, vars, rows)
}
