package bind

import (
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

// query is a bound query: its rows are exprs, for each binding of node. A column may still be an untyped literal.
type query struct {
	node      plan.Node
	exprs     []ir.Expr
	columns   []Column
	locations []int32
	order     []sortKey // in which the rows are, over the variables of node
}

// options are what the place of a query asks of it.
type options struct {
	// targets are the columns that the query is assigned to. Each row of VALUES is converted apart.
	targets []types.Column
	// carry adds the hidden columns of the recursive reference, for SEARCH and CYCLE.
	carry bool
	// extended marks a branch of an extended recursion. If it aggregates, its rows are left ungrouped and the aggregate
	// is stored here.
	extended *recursiveAggregate
}

func (q *query) add(c Column, e ir.Expr, at int32) {
	c.Type = e.Type()
	q.columns, q.exprs, q.locations = append(q.columns, c), append(q.exprs, e), append(q.locations, at)
}

func (q *query) branch() plan.Branch { return plan.Branch{In: q.node, Head: q.exprs} }

func (q *query) typedColumns() []types.Column {
	columns := make([]types.Column, len(q.exprs))
	for i, e := range q.exprs {
		columns[i] = types.Column{Name: q.columns[i].Name, Type: e.Type()}
	}
	return columns
}

func queryOf(read *plan.Read) *query {
	q := &query{node: read}
	for _, v := range read.Vars {
		q.add(Column{Name: v.Name}, v, nowhere)
	}
	return q
}

// resolveLiterals makes the untyped columns of q text.
func (b *binder) resolveLiterals(q *query) *query {
	for i, e := range q.exprs {
		q.exprs[i] = b.resolveLiteral(e, q.locations[i])
		q.columns[i].Type = q.exprs[i].Type()
	}
	return q
}

func (s *scope) query(stmt *pg.SelectStmt, o options) *query {
	check(nowhere, s.Env.Task.Err())
	if stmt.IntoClause != nil {
		failf(stmt.IntoClause.Rel.Location, sqlerr.Syntax, "SELECT ... INTO is not allowed here")
	}
	if len(stmt.LockingClause) > 0 {
		unsupported(nowhere, "locking rows with FOR UPDATE or FOR SHARE")
	}
	s = s.with(stmt.WithClause).nest()
	var q *query
	switch {
	case isSetOperation(stmt):
		q = s.setOperation(stmt)
	case len(stmt.ValuesLists) > 0:
		q = s.values(stmt.ValuesLists, o.targets)
	default:
		return s.simpleSelect(stmt, o)
	}
	if !hasOrderOrLimit(stmt) {
		return q
	}
	// ORDER BY sees the result's columns, as if it were that of SELECT * FROM the rest.
	it := s.queryItem("", s.resolveLiterals(q))
	s.items, s.level.clause = []*item{it}, clause{name: "ORDER BY of a set operation or VALUES"}
	outer := &query{node: it.node}
	for i, c := range it.columns {
		outer.add(q.columns[i], c.expr, q.locations[i])
	}
	order := s.orderBy(stmt.SortClause, outer)
	for i, key := range order {
		if isSetOperation(stmt) && !is[*ir.Var](key.expr) {
			fail(locate(stmt.SortClause[i].GetSortBy().Node),
				sqlerr.New(sqlerr.FeatureNotSupported, "invalid UNION/INTERSECT/EXCEPT ORDER BY clause").
					WithDetail("Only result column names can be used, not expressions or functions."))
		}
	}
	return s.limit(stmt, outer, order)
}

func isSetOperation(stmt *pg.SelectStmt) bool { return stmt.Larg != nil }

func hasOrderOrLimit(stmt *pg.SelectStmt) bool {
	return len(stmt.SortClause) > 0 || stmt.LimitCount != nil || stmt.LimitOffset != nil
}

// simpleSelect binds SELECT ... FROM. It binds every clause over the rows of FROM, and then stacks the steps on them in
// SQL's order, each rewriting the expressions that are left.
func (s *scope) simpleSelect(stmt *pg.SelectStmt, o options) *query {
	l := s.level
	l.windowDefs, l.integerSum, l.grouped = stmt.WindowClause, o.extended != nil, len(stmt.GroupClause) > 0
	q := &query{node: s.from(stmt.FromClause)}

	l.clause = clause{name: "the select list", aggregates: true, windows: true, generators: true}
	s.selectList(stmt.TargetList, q)
	if o.carry {
		s.carryHiddenColumns(q)
	}
	if stmt.WhereClause != nil {
		l.clause = clause{name: "WHERE"}
		q.node = plan.Where(q.node, s.condition("WHERE", stmt.WhereClause))
	}
	rest := &pending{query: q}
	if s.mysql {
		l.aliases = &aliases{q, stmt.GroupClause}
	}
	if stmt.HavingClause != nil {
		l.clause = clause{name: "HAVING", aggregates: true}
		rest.having = s.condition("HAVING", stmt.HavingClause)
	}
	l.clause = clause{name: "ORDER BY", aggregates: true, windows: true, generators: true}
	rest.order = s.orderBy(stmt.SortClause, q)
	rest.distinctOn = s.distinctOn(stmt.DistinctClause, q)
	s.checkWindowDefs()
	grouping := s.groupBy(stmt, q)
	if s.mysql && rest.having != nil && !l.grouped && len(l.aggregates) == 0 { // where it only filters
		q.node, rest.having = plan.Where(q.node, rest.having), nil
	}

	switch {
	case len(l.aggregates) > 0 && l.recursive != nil:
		return s.ungrouped(stmt, rest, grouping, o.extended)
	case len(stmt.GroupClause) > 0 || rest.having != nil || len(l.aggregates)+len(l.groupings) > 0:
		s.group(rest, grouping)
	case len(s.items) == 1 && len(l.windows)+len(l.generators) == 0:
		q.order = s.items[0].order
	case len(s.items) == 1:
		for _, w := range l.windows {
			w.inheritOrder(s.items[0].order)
		}
	}
	s.addWindows(rest)
	q.node = addGenerators(q.node, l.generators)
	switch {
	case len(rest.distinctOn) > 0:
		return s.firstOfEach(stmt, rest)
	case len(stmt.DistinctClause) > 0:
		s.distinct(stmt, rest)
	}
	return s.limit(stmt, q, rest.order)
}

// pending is a query whose steps are being stacked, with the expressions that later steps will need.
type pending struct {
	*query
	having     ir.Expr
	order      []sortKey
	distinctOn []ir.Expr
}

// rewrite changes every expression that has not been computed yet.
func (p *pending) rewrite(l *level, change func(ir.Expr) ir.Expr) {
	all := func(exprs []ir.Expr) {
		for i, e := range exprs {
			if e != nil {
				exprs[i] = change(e)
			}
		}
	}
	all(p.exprs)
	all(p.distinctOn)
	for i := range p.order {
		p.order[i].expr = change(p.order[i].expr)
	}
	if p.having != nil {
		p.having = change(p.having)
	}
	for _, w := range l.windows {
		w.rewrite(change)
	}
	for _, g := range l.generators {
		all(g.call.Args)
	}
}

func (s *scope) selectList(list []*pg.Node, q *query) {
	for _, n := range list {
		target := n.GetResTarget()
		names, exprs := s.expand(target.Val)
		for i, e := range exprs {
			var c Column
			if v, ok := e.(*ir.Var); ok && s.origins[v].column != nil {
				c = s.origins[v].column.source
			}
			switch {
			case names != nil:
				c.Name = names[i]
			case target.Name != "":
				c.Name, c.foldCase = target.Name, false
			default:
				c.Name = s.columnName(target.Val)
			}
			q.add(c, s.asValue(e), target.Location)
		}
	}
}

// values binds VALUES. Rows that need no other row become a table, which keeps their order and costs no rules.
func (s *scope) values(lists []*pg.Node, targets []types.Column) *query {
	s.level.clause = clause{name: "VALUES"}
	rows, constant := make([][]ir.Expr, len(lists)), true
	where := func(row, column int) int32 {
		items := lists[row].GetList().Items
		return locate(items[min(column, len(items)-1)])
	}
	for i, list := range lists {
		for _, n := range list.GetList().Items {
			_, exprs := s.expand(n)
			rows[i] = append(rows[i], exprs...)
		}
		if len(rows[i]) != len(rows[0]) {
			failf(where(i, 0), sqlerr.Syntax, "VALUES lists must all be the same length")
		}
	}
	columns, cells := make([]types.Column, len(rows[0])), make([]ir.Expr, len(rows))
	for c := range columns {
		for i, row := range rows {
			if cells[i] = row[c]; c < len(targets) {
				cells[i] = s.assign(row[c], targets[c], where(i, c))
			}
		}
		columns[c].Name = "column" + strconv.Itoa(c+1)
		columns[c].Type = s.unify("VALUES", cells, func(i int) int32 { return where(i, c) })
		for i, row := range rows {
			row[c], constant = cells[i], constant && plan.IsConstant(cells[i])
		}
	}
	if len(rows) == 1 {
		q := &query{}
		for c, e := range rows[0] {
			q.add(Column{Name: columns[c].Name}, e, where(0, c))
		}
		return q
	}
	def := &plan.Def{Name: "values", Columns: columns}
	if constant {
		return queryOf(plan.Scan(ir.FromTable(def.Name, s.tableOf(columns, rows))).NewRead())
	}
	for _, row := range rows {
		def.Branches = append(def.Branches, plan.Branch{Head: row})
	}
	return queryOf(def.NewRead())
}

func (b *binder) tableOf(columns []types.Column, rows [][]ir.Expr) table.Table {
	batch := vec.NewBatch(vec.TypesOf(columns))
	for _, row := range rows {
		for c, e := range row {
			batch.Cols[c].Append(b.evaluate(e, nowhere))
		}
		batch.N++
	}
	return table.FromBatch(columns, batch)
}
