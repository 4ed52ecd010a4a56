package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

// named is a relation of the catalog or a WITH query: a relation that may be read many times.
type named struct {
	def *plan.Def
	// columns describes the first columns of def. Any others are there only for order.
	columns []Column
	order   []ir.SortKey
}

func (q *query) named(name string) *named {
	head := exprList(slices.Clone(q.exprs))
	order := head.sortKeys(q.order)
	columns := append(q.typedColumns(), plan.ColumnsOf(plan.VarsFor(head[len(q.exprs):]))...)
	def := &plan.Def{Name: name, Columns: columns, Branches: []plan.Branch{{In: q.node, Head: head}}}
	return &named{def, q.columns, order}
}

// namedItem makes an item that reads only the columns that the query turns out to use.
func (s *scope) namedItem(name string, n *named) *item {
	read := &plan.Read{Def: n.def, Vars: make([]*ir.Var, len(n.def.Columns))}
	it := s.newItem(name, read)
	columns := make([]column, len(n.def.Columns))
	for i := range columns {
		columns[i] = column{read: read, index: i, item: it}
	}
	for i, c := range n.columns {
		columns[i].name, columns[i].source = c.Name, c
		it.columns = append(it.columns, &columns[i])
	}
	for _, key := range n.order {
		it.order = append(it.order, sortKey{s.value(&columns[key.Column]), key.Desc, key.NullsFirst})
	}
	return it
}

func (s *scope) relationItem(ref *pg.RangeVar) *item {
	if ref.Schemaname == "" {
		if c := s.findCTE(ref.Relname); c != nil {
			return s.alias(s.cteItem(c, ref.Location), ref.Alias)
		}
	}
	it := s.storedItem(ref.Schemaname, ref.Relname, ref.Location)
	if it == nil && s.mysql {
		it = s.anyCase(ref)
	}
	if it == nil {
		fail(ref.Location, s.errNoRelation(ref))
	}
	return s.alias(it, ref.Alias)
}

func (s *scope) errNoRelation(ref *pg.RangeVar) error {
	name := ref.Relname
	if ref.Schemaname != "" {
		return sqlerr.New(sqlerr.UndefinedTable, "relation %q does not exist", ref.Schemaname+"."+name)
	}
	err := sqlerr.New(sqlerr.UndefinedTable, "relation %q does not exist", name)
	known := slices.Clone(s.Catalog.RelationNames())
	for ; s != nil; s = s.parent {
		for _, c := range s.ctes {
			if c.name == name {
				return err.WithDetail("There is a WITH item named %q, but %s.", name, outOfSight).
					WithHint("Use WITH RECURSIVE, or re-order the WITH items to remove forward references.")
			}
			known = append(known, c.name)
		}
	}
	return suggest(err, "relation", name, known)
}

// storedItem returns an item for a relation of the catalog, or nil.
func (s *scope) storedItem(schema, name string, at int32) *item {
	relation, err := s.Catalog.Relation(schema, name)
	if check(at, err); relation == nil {
		return nil
	}
	it := s.namedItem(name, contentsOf(relation))
	it.schema, it.relation = relation.Schema, relation
	for i, c := range it.columns {
		c.hidden, c.source = i >= len(it.columns)-relation.Hidden, Column{foldCase: c.source.foldCase}
		if relation.OID != 0 && !c.hidden {
			c.source.TableOID, c.source.Number = relation.OID, i+1
		}
	}
	it.dependency = s.dependOn(relation, it)
	return it
}

func contentsOf(relation *Relation) *named {
	if relation.Pred != nil {
		return namedDef(plan.Scan(relation.Pred), relation.FoldCase)
	}
	return namedDef(plan.Scan(ir.FromTable(relation.Name, relation.Table)), relation.FoldCase)
}

func namedDef(def *plan.Def, foldCase bool) *named {
	n := &named{def: def, columns: make([]Column, len(def.Columns))}
	for i, c := range def.Columns {
		n.columns[i] = Column{Name: c.Name, Type: c.Type, foldCase: foldCase}
	}
	return n
}

// dependency is a Dependency whose used columns are still being gathered. A nil one gathers nothing.
type dependency struct {
	Dependency
	used map[string]bool
}

func (d *dependency) use(column string) {
	if d != nil {
		d.used[column] = true
	}
}

func (b *binder) dependOn(relation *Relation, it *item) *dependency {
	for _, d := range b.dependencies {
		if d.Schema == relation.Schema && d.Name == relation.Name {
			return d
		}
	}
	d := &dependency{Dependency{Schema: relation.Schema, Name: relation.Name}, map[string]bool{}}
	for _, c := range it.visibleColumns() {
		d.Columns = append(d.Columns, c.name)
	}
	b.dependencies = append(b.dependencies, d)
	return d
}

func (b *binder) listDependencies() (list []Dependency) {
	for _, d := range b.dependencies {
		d.Used = slices.DeleteFunc(slices.Clone(d.Columns), func(name string) bool { return !d.used[name] })
		list = append(list, d.Dependency)
	}
	return list
}

// predicate lowers a relation for a table function or for DeAL, or returns nil if there is none.
func (s *scope) predicate(schema, name string) *ir.Pred {
	inner := s.nest()
	var it *item
	if c := s.findCTE(name); c != nil && schema == "" {
		if s.recursions > 0 || c.scope.seesColumns() {
			unsupported(nowhere, "reading, in a table function, a WITH query that is within a subquery or a recursion")
		}
		it = inner.cteItem(c, nowhere)
	} else if it = inner.storedItem(schema, name, nowhere); it == nil {
		return nil
	}
	q := &query{node: it.node}
	for _, c := range it.visibleColumns() {
		q.add(Column{Name: c.name}, s.value(c), nowhere)
	}
	if source := it.node.In.(*plan.Read).Def.Source; source != nil && slices.Equal(source.Columns, q.typedColumns()) {
		return source
	}
	return s.lower(q.named(name).def)
}

func (s *scope) seesColumns() bool { return s != nil && (len(s.items) > 0 || s.parent.seesColumns()) }
