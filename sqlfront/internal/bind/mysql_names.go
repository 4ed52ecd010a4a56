package bind

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
)

// aliases lets HAVING, GROUP BY and ORDER BY use the select list's names inside expressions, as MySQL does.
type aliases struct {
	results *query
	grouped []*pg.Node
}

// aliased returns the result column that a bare name denotes, or nil. A column of FROM comes first, except in HAVING,
// where it must be one of GROUP BY, or be inside an aggregate.
func (s *scope) aliased(name string, at int32) ir.Expr {
	if s.level == nil || s.level.aliases == nil {
		return nil
	}
	a := s.level.aliases
	isKey := func(n *pg.Node) bool {
		return n.GetColumnRef() != nil && strings.EqualFold(lastWord(n.GetColumnRef().Fields), name)
	}
	having := s.level.clause.name == "HAVING" && s.level.aggregateDepth == 0 && !slices.ContainsFunc(a.grouped, isKey)
	if !having && s.findHere(name, at) != nil {
		return nil
	}
	i := s.resultNamed(s.level.clause.name, name, a.results, at)
	if i < 0 {
		return nil
	}
	return s.repeat(a.results.exprs[i], 2, at)
}

// sameName compares the names of columns.
func (b *binder) sameName(x, y string) bool { return x == y || b.mysql && strings.EqualFold(x, y) }

// anyCase finds a relation whose name differs only in case, as that of a file may.
func (s *scope) anyCase(ref *pg.RangeVar) *item {
	names := s.Catalog.RelationNames()
	i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, ref.Relname) })
	if i < 0 {
		return nil
	}
	it := s.storedItem(ref.Schemaname, names[i], ref.Location)
	if it != nil {
		it.name = ref.Relname
	}
	return it
}
