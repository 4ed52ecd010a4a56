package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

// bindGroup binds queries that depend on each other. What PostgreSQL accepts is a working-table iteration, as it is
// there. The other forms are least fixpoints.
func (s *scope) bindGroup(group recursionGroup) {
	first := group.ctes[0]
	if len(group.uses) == 0 {
		first.bindPlain()
		return
	}
	for _, use := range group.uses {
		if use.within != "" {
			failf(use.at, sqlerr.InvalidRecursion, "recursive reference to query %q must not appear within %s",
				use.cte.name, use.within)
		}
	}
	s.recursions++
	for _, c := range group.ctes {
		if hasOrderOrLimit(c.stmt) {
			unsupported(c.syntax.Location, "ORDER BY, LIMIT or OFFSET in a recursive query")
		}
		c.defining = true
	}
	if objection := group.whyNotStandard(); objection == nil {
		s.iterate(first)
	} else {
		s.fixpoint(group.ctes, objection)
	}
	for _, c := range group.ctes {
		c.defining = false
	}
	s.recursions--
}

// whyNotStandard returns the error that PostgreSQL has for the recursion's form, or nil.
func (g recursionGroup) whyNotStandard() *sqlerr.Error {
	c := g.ctes[0]
	objection := func(at int32, format string, args ...any) *sqlerr.Error {
		return sqlerr.New(sqlerr.InvalidRecursion, format, args...).At(int(at))
	}
	if len(g.ctes) > 1 {
		return objection(c.syntax.Location, "WITH queries %q and %q refer to each other", c.name, g.ctes[1].name)
	}
	if c.stmt.Op != pg.SetOperation_SETOP_UNION {
		fail(nowhere, objection(c.syntax.Location,
			"recursive query %q does not have the form non-recursive-term UNION [ALL] recursive-term", c.name))
	}
	if len(usesOf(&pg.SelectStmt{WithClause: c.stmt.WithClause}, g.ctes)) > 0 {
		fail(nowhere, objection(g.uses[0].at, "recursive reference to query %q must not appear within a subquery",
			c.name))
	}
	if early := usesOf(c.stmt.Larg, g.ctes); len(early) > 0 {
		return objection(early[0].at, "recursive reference to query %q must not appear within its non-recursive term",
			c.name)
	}
	if len(g.uses) > 1 {
		return objection(g.uses[1].at, "recursive reference to query %q must not appear more than once", c.name)
	}
	for _, branch := range unionTerms(c.stmt.Rarg) {
		if at := aggregateOver(branch, c.name); at != nowhere {
			return objection(at, "aggregate functions are not allowed in a recursive query's recursive term")
		}
	}
	return nil
}

// unionTerms returns the queries that a chain of unions is made of.
func unionTerms(stmt *pg.SelectStmt) []*pg.SelectStmt {
	if stmt.Op != pg.SetOperation_SETOP_UNION || stmt.WithClause != nil || hasOrderOrLimit(stmt) {
		return []*pg.SelectStmt{stmt}
	}
	return append(unionTerms(stmt.Larg), unionTerms(stmt.Rarg)...)
}

// aggregateOver returns the location of an aggregate in the select list of a query that has a name in its own FROM.
func aggregateOver(stmt *pg.SelectStmt, name string) int32 {
	var reads func(n *pg.Node) bool
	reads = func(n *pg.Node) bool {
		if join := n.GetJoinExpr(); join != nil {
			return reads(join.Larg) || reads(join.Rarg)
		}
		return n.GetRangeVar().GetRelname() == name
	}
	at := int32(nowhere)
	var search func(m proto.Message)
	search = func(m proto.Message) {
		if call, ok := m.(*pg.FuncCall); ok && call.Over == nil && fn.IsAggregate(lastWord(call.Funcname)) {
			at = max(call.Location, 0)
		} else if _, nested := m.(*pg.SelectStmt); !nested {
			eachChild(m, search)
		}
	}
	if slices.ContainsFunc(stmt.FromClause, reads) {
		for _, target := range stmt.TargetList {
			search(target)
		}
	}
	return at
}

// iterate binds a recursive query of the standard form.
func (s *scope) iterate(c *cte) {
	s = s.with(c.stmt.WithClause)
	first := s.query(c.stmt.Larg, options{})
	if c.rename(first); s.mysql {
		s.typeByAnchor(first)
	}
	width, columns := len(first.exprs), commonColumns("UNION", first)
	tracking := s.tracking(c, columns)
	start := tracking.start(s.branchOf(first, columns))
	def := &plan.Def{Name: c.name, Columns: slices.Concat(columns, tracking.columns)}
	def.Recursion = &plan.Recursion{Members: []*plan.Def{def}, Working: true}
	c.relation = namedDef(def, false)
	copyFolding(c.relation.columns, first.columns)
	c.hidden = len(tracking.columns)

	next := s.query(c.stmt.Rarg, options{carry: c.hidden > 0})
	own := *next
	own.exprs, own.columns = next.exprs[:len(next.exprs)-c.hidden], next.columns[:len(next.exprs)-c.hidden]
	if s.mysql && len(own.exprs) == width {
		for i, e := range own.exprs {
			own.exprs[i] = s.assign(e, columns[i], own.locations[i])
		}
	}
	for i, overall := range commonColumns("UNION", first, &own) {
		if overall.Type != columns[i].Type && !sameFields(overall.Type, columns[i].Type) {
			fail(first.locations[i], sqlerr.New(sqlerr.DatatypeMismatch,
				"recursive query %q column %d has type %s in non-recursive term but type %s overall",
				c.name, i+1, columns[i].Type, overall.Type).
				WithHint("Cast the output of the non-recursive term to the correct type."))
		}
		if !c.stmt.All {
			checkComparable(overall.Type, "=", first.locations[i])
		}
	}
	if !c.stmt.All {
		def.Op = &ir.Distinct{}
	}
	def.Branches = []plan.Branch{start, tracking.step(s.branchOf(&own, columns), next.exprs[width:])}
}

// sameFields reports whether two record types differ only in modifiers and names.
func sameFields(a, b types.Type) bool {
	return a.Kind == types.KindRecord && b.Kind == types.KindRecord &&
		slices.EqualFunc(a.Fields(), b.Fields(), func(x, y types.Column) bool { return x.Type.Base() == y.Type.Base() })
}
