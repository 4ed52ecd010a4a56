package bind

import (
	"math"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// cte is a query that WITH names.
type cte struct {
	name    string
	syntax  *pg.CommonTableExpr
	stmt    *pg.SelectStmt
	scope   *scope // in which it is bound
	visible bool
	// relation is nil until the query is bound. While its recursion is being bound, it has no branches yet, and its
	// last hidden columns are those of SEARCH and CYCLE.
	relation *named
	defining bool
	hidden   int
}

// with binds a WITH clause, and returns the scope that sees its queries.
func (s *scope) with(clause *pg.WithClause) *scope {
	if clause == nil {
		return s
	}
	inner := &scope{binder: s.binder, parent: s}
	checkListLength("WITH", len(clause.Ctes), clause.Location)
	for _, n := range clause.Ctes {
		syntax := n.GetCommonTableExpr()
		c := &cte{name: syntax.Ctename, syntax: syntax, stmt: syntax.Ctequery.GetSelectStmt(), scope: inner}
		if c.stmt == nil {
			unsupported(syntax.Location, "INSERT, UPDATE, DELETE or MERGE in WITH")
		}
		if slices.ContainsFunc(inner.ctes, func(other *cte) bool { return other.name == c.name }) {
			failf(syntax.Location, sqlerr.DuplicateAlias, "WITH query name %q specified more than once", c.name)
		}
		c.visible, inner.ctes = clause.Recursive, append(inner.ctes, c)
	}
	if !clause.Recursive {
		for _, c := range inner.ctes {
			c.bindPlain()
		}
		return inner
	}
	for _, group := range recursionGroups(inner.ctes) {
		inner.bindGroup(group)
	}
	return inner
}

func (c *cte) bindPlain() {
	if c.syntax.SearchClause != nil || c.syntax.CycleClause != nil {
		failf(c.syntax.Location, sqlerr.Syntax, "WITH query is not recursive")
	}
	q := c.scope.resolveLiterals(c.scope.query(c.stmt, options{}))
	c.rename(q)
	c.relation, c.visible = q.named(c.name), true
}

// rename applies the list of column names.
func (c *cte) rename(q *query) {
	names := words(c.syntax.Aliascolnames)
	if len(names) > len(q.columns) {
		failf(c.syntax.Location, sqlerr.InvalidColumnReference,
			"WITH query %q has %d columns available but %d columns specified", c.name, len(q.columns), len(names))
	}
	for i, name := range names {
		q.columns[i].Name, q.columns[i].foldCase = name, false
	}
}

func (s *scope) findCTE(name string) *cte {
	for ; s != nil; s = s.parent {
		for _, c := range s.ctes {
			if c.name == name && c.visible {
				return c
			}
		}
	}
	return nil
}

func (s *scope) cteItem(c *cte, at int32) *item {
	if c.relation == nil { // only a table function can name one that the order of binding did not foresee
		unsupported(at, "reading WITH query %q from a table function that comes before it", c.name)
	}
	it := s.namedItem(c.name, c.relation)
	if c.defining {
		s.level.recursive = it
		for _, column := range it.columns[len(it.columns)-c.hidden:] {
			column.hidden = true
		}
	}
	return it
}

// cteUse is a place where a query names one of a WITH RECURSIVE list.
type cteUse struct {
	cte *cte
	at  int32
	// within says, if not empty, what construct around the use keeps it from being recursive.
	within string
}

// usesOf returns the uses of some queries in a statement.
func usesOf(stmt *pg.SelectStmt, ctes []*cte) []cteUse {
	var uses []cteUse
	useFinder{ctes: ctes, uses: &uses}.visit(stmt)
	return uses
}

type useFinder struct {
	ctes   []*cte // that no inner WITH hides
	within string
	uses   *[]cteUse
}

func (f useFinder) inside(construct string, applies bool) useFinder {
	if applies {
		f.within = construct
	}
	return f
}

func (f useFinder) without(name string) useFinder {
	f.ctes = slices.DeleteFunc(slices.Clone(f.ctes), func(c *cte) bool { return c.name == name })
	return f
}

func (f useFinder) visit(m proto.Message) {
	switch m := m.(type) {
	case *pg.ColumnRef, *pg.A_Const, *pg.TypeName:
	case *pg.Node:
		f.visitNode(m)
	case *pg.RangeVar:
		i := slices.IndexFunc(f.ctes, func(c *cte) bool { return c.name == m.Relname })
		if i >= 0 && m.Schemaname == "" {
			*f.uses = append(*f.uses, cteUse{f.ctes[i], m.Location, f.within})
		}
	case *pg.SubLink:
		eachChild(m, f.inside("a subquery", true).visit)
	case *pg.JoinExpr:
		full := m.Jointype == pg.JoinType_JOIN_FULL
		f.inside("an outer join", full || m.Jointype == pg.JoinType_JOIN_RIGHT).visit(m.Larg)
		f.inside("an outer join", full || m.Jointype == pg.JoinType_JOIN_LEFT).visit(m.Rarg)
		if m.Quals != nil {
			f.visit(m.Quals)
		}
	case *pg.SelectStmt:
		f.visitSelect(m)
	default:
		eachChild(m, f.visit)
	}
}

func (f useFinder) visitSelect(stmt *pg.SelectStmt) {
	inner := stmt.WithClause.GetCtes()
	if stmt.WithClause.GetRecursive() {
		for _, n := range inner {
			f = f.without(n.GetCommonTableExpr().Ctename)
		}
	}
	for _, n := range inner {
		f.visit(n.GetCommonTableExpr().Ctequery)
		f = f.without(n.GetCommonTableExpr().Ctename)
	}
	intersectAll := stmt.Op == pg.SetOperation_SETOP_INTERSECT && stmt.All
	except := stmt.Op == pg.SetOperation_SETOP_EXCEPT
	for _, list := range [][]*pg.Node{stmt.DistinctClause, stmt.TargetList, stmt.FromClause, {stmt.WhereClause},
		stmt.GroupClause, {stmt.HavingClause}, stmt.WindowClause, stmt.ValuesLists, stmt.SortClause,
		{stmt.LimitOffset, stmt.LimitCount}} {
		for _, n := range list {
			f.visitNode(n)
		}
	}
	if stmt.Larg != nil {
		f.inside("INTERSECT", intersectAll).inside("EXCEPT", except && stmt.All).visit(stmt.Larg)
		f.inside("INTERSECT", intersectAll).inside("EXCEPT", except).visit(stmt.Rarg)
	}
}

// visitNode opens the commonest nodes by hand, since reflection would take longer than the rest of binding.
func (f useFinder) visitNode(node *pg.Node) {
	switch n := node.GetNode().(type) {
	case nil, *pg.Node_ColumnRef, *pg.Node_AConst:
	case *pg.Node_ResTarget:
		f.visitNode(n.ResTarget.Val)
	case *pg.Node_AExpr:
		f.visitNode(n.AExpr.Lexpr)
		f.visitNode(n.AExpr.Rexpr)
	case *pg.Node_RangeVar:
		f.visit(n.RangeVar)
	case *pg.Node_JoinExpr:
		f.visit(n.JoinExpr)
	default:
		eachChild(node, f.visit)
	}
}

// recursionGroup is queries that all depend on each other, with the uses that each makes of the group.
type recursionGroup struct {
	ctes []*cte
	uses []cteUse
}

// recursionGroups splits a WITH RECURSIVE list into strongly connected components, each after those that it reads.
func recursionGroups(ctes []*cte) (groups []recursionGroup) {
	const done = math.MaxInt
	uses, place := map[*cte][]cteUse{}, map[*cte]int{}
	var stack []*cte
	var visit func(c *cte) int
	visit = func(c *cte) int { // Tarjan's algorithm: it returns the lowest place on the stack that c reaches
		stack = append(stack, c)
		own := len(stack)
		lowest := own
		place[c], uses[c] = own, usesOf(c.stmt, ctes)
		for _, use := range uses[c] {
			if place[use.cte] == 0 {
				lowest = min(lowest, visit(use.cte))
			} else {
				lowest = min(lowest, place[use.cte])
			}
		}
		if lowest < own {
			return lowest
		}
		group := recursionGroup{ctes: slices.Clone(stack[own-1:])}
		for _, member := range group.ctes {
			place[member] = done
			for _, use := range uses[member] {
				if slices.Contains(group.ctes, use.cte) {
					group.uses = append(group.uses, use)
				}
			}
		}
		stack, groups = stack[:own-1], append(groups, group)
		return done
	}
	for _, c := range ctes {
		if place[c] == 0 {
			visit(c)
		}
	}
	return groups
}
