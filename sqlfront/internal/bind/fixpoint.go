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

// recursiveAggregate is the aggregate of a recursive branch, which belongs to the whole query that the branch is in.
type recursiveAggregate struct {
	*aggregate // nil if the branch has none
	column     int
}

// term is a branch of a query in an extended recursion.
type term struct {
	stmt  *pg.SelectStmt
	reads []cteUse
	// rows is nil until the columns of all that the term reads are known. In the aggregate's column it has what each
	// match contributes.
	rows *query
	recursiveAggregate
}

// member is a query in an extended recursion.
type member struct {
	*cte
	inner *scope
	terms []*term
}

// fixpoint binds the forms of recursion that PostgreSQL lacks: several references, queries that read each other, and
// an aggregate in a recursive branch.
func (s *scope) fixpoint(ctes []*cte, objection *sqlerr.Error) {
	members := make([]*member, len(ctes))
	for i, c := range ctes {
		members[i] = s.newMember(c, ctes, objection)
	}
	// A column takes the common type of all branches, whose types depend on it in turn. Types only widen, so this ends.
	for round, changed := 0, true; changed; round++ {
		changed = false
		for _, m := range members {
			changed = m.bindTerms() || changed
		}
		if round > 8+len(members) {
			failf(ctes[0].syntax.Location, sqlerr.DatatypeMismatch,
				"the column types of recursive query %q do not settle",
				ctes[0].name)
		}
	}
	recursion := &plan.Recursion{}
	for _, m := range members {
		if m.relation == nil {
			failf(m.syntax.Location, sqlerr.InvalidRecursion, "recursive query %q has no branch to start from", m.name)
		}
	}
	for _, m := range members {
		def := m.define()
		def.Recursion, recursion.Members = recursion, append(recursion.Members, def)
	}
}

func (s *scope) newMember(c *cte, group []*cte, objection *sqlerr.Error) *member {
	if c.syntax.SearchClause != nil || c.syntax.CycleClause != nil {
		fail(nowhere, objection.WithHint("SEARCH and CYCLE need the standard form of recursion."))
	}
	m, stmts := &member{cte: c, inner: s}, []*pg.SelectStmt{c.stmt}
	if c.stmt.Op == pg.SetOperation_SETOP_UNION {
		if c.stmt.All {
			fail(nowhere, objection.WithHint("This form of recursion is accepted with UNION in place of UNION ALL."))
		}
		m.inner, stmts = s.with(c.stmt.WithClause), append(unionTerms(c.stmt.Larg), unionTerms(c.stmt.Rarg)...)
	}
	for _, stmt := range stmts {
		m.terms = append(m.terms, &term{stmt: stmt, reads: usesOf(stmt, group)})
	}
	return m
}

// bindTerms binds the terms that can be bound, and reports whether that changed the member's columns.
func (m *member) bindTerms() bool {
	var bound []*query
	for _, t := range m.terms {
		ready := !slices.ContainsFunc(t.reads, func(use cteUse) bool { return use.cte.relation == nil })
		if ready && (t.rows == nil || len(t.reads) > 0) {
			t.rows = m.inner.query(t.stmt, options{extended: &t.recursiveAggregate})
			m.rename(t.rows)
		}
		if t.rows != nil {
			bound = append(bound, t.rows)
		}
	}
	if len(bound) == 0 {
		return false
	}
	columns := commonColumns("UNION", bound...)
	if m.relation != nil && slices.Equal(columns, m.relation.def.Columns) {
		return false
	}
	m.relation = namedDef(&plan.Def{Name: m.name, Columns: columns}, false)
	copyFolding(m.relation.columns, bound[0].columns)
	return true
}

// ungrouped returns the matches of a recursive branch that aggregates, and stores its aggregate in result.
func (s *scope) ungrouped(stmt *pg.SelectStmt, p *pending, g *grouping, result *recursiveAggregate) *query {
	l := s.level
	a := l.aggregates[0]
	if result == nil {
		failf(a.at, sqlerr.InvalidRecursion,
			"aggregate functions are not allowed in a recursive query's recursive term")
	}
	require := func(holds bool, format string, args ...any) {
		if !holds {
			failf(a.at, sqlerr.InvalidRecursion, format, args...)
		}
	}
	column := slices.Index(p.exprs, ir.Expr(a.result))
	require(slices.Contains([]string{"min", "max", "sum", "count"}, a.fn.Name),
		"aggregate %s is not allowed in a recursive branch; only min, max, sum and count are", a.fn.Name)
	require(p.having == nil, "HAVING is not allowed in a recursive branch; test the aggregate where the query is read")
	require(len(l.aggregates) == 1, "a recursive branch can have only one aggregate")
	require(column >= 0, "the aggregate of a recursive branch must be a result column by itself")
	require(len(l.windows)+len(l.generators)+len(l.groupings) == 0 && len(g.sets) == 1 && !hasOrderOrLimit(stmt) &&
		len(p.distinctOn) == 0, "a recursive branch that aggregates can have only FROM, WHERE and a plain GROUP BY")
	others := exprList(slices.Delete(slices.Clone(p.exprs), column, column+1))
	require(!slices.ContainsFunc(others, func(e ir.Expr) bool { return g.keys.index(e) < 0 && !is[*ir.Const](e) }) &&
		!slices.ContainsFunc(g.keys, func(key ir.Expr) bool { return others.index(key) < 0 }),
		"a recursive branch that aggregates must group by exactly its other columns")
	*result = recursiveAggregate{a, column}
	p.exprs[column] = s.contribution(a)
	return p.query
}

// contribution returns what one match offers to an aggregate. A count is a sum of ones.
func (s *scope) contribution(a *aggregate) ir.Expr {
	if a.filter != nil {
		if len(a.args) == 0 {
			a.args = []ir.Expr{ir.Int(1)}
		}
		a.args[0] = plan.If(a.filter, a.args[0], ir.Null(a.args[0].Type()))
	}
	switch {
	case a.fn.Name != "count":
		return s.coerce(a.args[0], a.fn.Result, fn.Implicit, a.at)
	case len(a.args) == 0:
		return ir.Int(1)
	}
	return countOf(a.args[0])
}

func countOf(e ir.Expr) ir.Expr { return plan.If(&ir.IsNull{Arg: e}, ir.Int(0), ir.Int(1)) }

// define gives the member its branches, and returns the relation that the recursion passes through.
func (m *member) define() *plan.Def {
	def := m.relation.def
	for _, c := range def.Columns {
		checkComparable(c.Type, "=", m.syntax.Location)
	}
	first := slices.IndexFunc(m.terms, func(t *term) bool { return t.aggregate != nil })
	if first < 0 {
		def.Op = &ir.Distinct{}
		for _, t := range m.terms {
			def.Branches = append(def.Branches, m.inner.branchOf(t.rows, def.Columns))
		}
		return def
	}
	// A Group has its aggregate last, so the query's own relation only puts the columns back in order.
	chosen := m.terms[first].recursiveAggregate
	group := &plan.Def{Name: m.name, Columns: moveLast(def.Columns, chosen.column)}
	keys := len(group.Columns) - 1
	combine := ir.Aggregate{Fn: chosen.over(group.Columns[keys].Type), Args: []int{keys}}
	group.Op = &ir.Group{Keys: keys, Aggregates: []ir.Aggregate{combine}}
	group.Branches = m.contributions(chosen, group.Columns)
	read := group.NewRead()
	head := slices.Insert(ir.Exprs(read.Vars[:keys]), chosen.column, ir.Expr(read.Vars[keys]))
	def.Branches = []plan.Branch{{In: read, Head: head}}
	return group
}

func moveLast[T any](list []T, i int) []T { return slices.Concat(list[:i], list[i+1:], list[i:i+1]) }

func (r recursiveAggregate) agrees(other recursiveAggregate) bool {
	return r.column == other.column && r.fn.Name == other.fn.Name && r.distinct == other.distinct
}

func (r recursiveAggregate) adds() bool { return r.fn.Name == "sum" || r.fn.Name == "count" }

// over returns the function that combines contributions of a type.
func (r recursiveAggregate) over(t types.Type) *fn.Aggregate {
	name := r.fn.Name
	if r.adds() {
		if name = "sum"; t.IsInteger() {
			return fn.IntegerSum()
		}
	}
	combine, err := fn.LookupAggregate(name, []types.Type{t})
	check(r.at, err)
	return combine
}

// contributions returns the input of the member's aggregate, whose columns are given with the aggregate's last.
func (m *member) contributions(chosen recursiveAggregate, columns []types.Column) (branches []plan.Branch) {
	keys := len(columns) - 1
	var addends, distinct []plan.Branch
	for _, t := range m.terms {
		rows := m.inner.branchOf(t.rows, m.relation.def.Columns)
		rows.Head = moveLast(rows.Head, chosen.column)
		switch {
		case t.aggregate != nil && !t.agrees(chosen):
			failf(t.at, sqlerr.Grouping,
				"the branches of recursive query %q must have the same aggregate in the same column",
				m.name)
		case !chosen.adds() || t.aggregate != nil && !t.distinct:
			branches = append(branches, rows)
		case t.aggregate == nil:
			addends = append(addends, rows)
		default:
			if chosen.fn.Name == "count" {
				rows.Head[keys] = t.args[0]
			}
			distinct = append(distinct, rows)
		}
	}
	if len(addends) > 0 {
		set := &plan.Def{Name: m.name + "_addends", Columns: columns, Op: &ir.Distinct{}, Branches: addends}
		branches = append(branches, set.NewRead().Branch())
	}
	if len(distinct) > 0 {
		branches = append(branches, m.eachValue(chosen, columns, distinct))
	}
	return branches
}

// eachValue returns one contribution for each value that some branches give a group.
func (m *member) eachValue(chosen recursiveAggregate, columns []types.Column, rows []plan.Branch) plan.Branch {
	keys, values := len(columns)-1, make([]ir.Expr, len(rows))
	for i, branch := range rows {
		values[i] = branch.Head[keys]
	}
	set := &plan.Def{Name: m.name + "_values", Columns: slices.Clone(columns), Op: &ir.Distinct{}, Branches: rows}
	set.Columns[keys].Type = m.inner.unify("UNION", values, everywhere(chosen.at))
	for i, branch := range rows {
		branch.Head[keys] = values[i]
	}
	each := set.NewRead().Branch()
	if chosen.fn.Name == "count" {
		each.Head[keys] = m.inner.coerce(countOf(each.Head[keys]), columns[keys].Type, fn.Implicit, chosen.at)
	}
	return each
}
