package storage

import (
	"slices"
	"sync"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
)

// Snapshot is an immutable view of the catalog and the rows. It is safe for concurrent use.
//
// The user's files are outside any transaction: a snapshot sees each as it is when first asked about it.
type Snapshot struct {
	store        *Store
	shared, temp *catalog
	reads        *readSet
	listing      func() []*source

	mu     sync.Mutex
	opened map[string]table.Table // files, by name
}

func (s *Snapshot) catalogOf(schema string) *catalog {
	if schema == TempSchema {
		return s.temp
	}
	return s.shared
}

// Schemas returns the schemas, in order of OID. TempSchema is among them while it holds something.
func (s *Snapshot) Schemas() []Schema {
	schemas := slices.Clone(s.shared.schemas)
	if len(s.temp.relations) > 0 {
		schemas = append(schemas, s.temp.schemas...)
		slices.SortFunc(schemas, func(a, b Schema) int { return int(a.OID) - int(b.OID) })
	}
	return schemas
}

// Schema finds a schema by name.
func (s *Snapshot) Schema(name string) (Schema, bool) {
	c := s.catalogOf(name)
	if i := c.schemaIndex(name); i >= 0 && (c == s.shared || len(c.relations) > 0) {
		return c.schemas[i], true
	}
	return Schema{}, false
}

// Relations returns every table, view and file, in order of OID.
func (s *Snapshot) Relations() []*Relation {
	all := slices.Concat(s.shared.relations, s.temp.relations)
	for _, src := range s.listing() {
		if r := s.fileRelation(src); r != nil {
			all = append(all, r)
		}
	}
	slices.SortFunc(all, func(a, b *Relation) int { return compareOID(a, b.OID) })
	return all
}

// fileRelation returns nil for a source that a stored relation hides, or that holds no data file.
func (s *Snapshot) fileRelation(src *source) *Relation {
	if s.shared.lookup(PublicSchema, src.name) != nil {
		return nil
	}
	return src.relation()
}

// Lookup finds a relation by its exact name, or returns nil.
func (s *Snapshot) Lookup(schema, name string) *Relation {
	if r := s.catalogOf(schema).lookup(schema, name); r != nil || schema != PublicSchema {
		return r
	}
	sources := s.listing()
	if i, ok := slices.BinarySearchFunc(sources, name, compareSourceName); ok {
		return sources[i].relation()
	}
	return nil
}

// ByOID finds a relation, or returns nil.
func (s *Snapshot) ByOID(oid uint32) *Relation {
	if oid >= firstFileOID {
		for _, src := range s.listing() {
			if src.oid == oid {
				return s.fileRelation(src)
			}
		}
	}
	if r := s.shared.byOID(oid); r != nil {
		return r
	}
	return s.temp.byOID(oid)
}

// LookupIndex finds an index by its name, as a table and a place in its Indexes. The table is nil if there is none.
func (s *Snapshot) LookupIndex(schema, name string) (*Relation, int) {
	r := s.catalogOf(schema).owner(schema, name)
	if r == nil || r.Name == name {
		return nil, 0
	}
	return r, slices.IndexFunc(r.Indexes, func(index Index) bool { return index.Name == name })
}

// Dependents returns the views that use a relation directly, in order of OID.
func (s *Snapshot) Dependents(oid uint32) []*Relation {
	var views []*Relation
	for _, r := range slices.Concat(s.shared.relations, s.temp.relations) {
		if slices.ContainsFunc(r.Uses, func(use Use) bool { return use.OID == oid }) {
			views = append(views, r)
		}
	}
	slices.SortFunc(views, func(a, b *Relation) int { return compareOID(a, b.OID) })
	return views
}

// Describe returns r with its Columns. For a File that opens it, which may fail; other relations are returned as is.
func (s *Snapshot) Describe(t *task.Task, r *Relation) (*Relation, error) {
	if r.Kind != File {
		return r, nil
	}
	shape, err := s.fileShape(t, r)
	if err != nil {
		return nil, err
	}
	described := *r
	described.Columns = make([]Column, len(shape))
	for i, c := range shape {
		described.Columns[i] = Column{Number: i + 1, Name: c.Name, Type: c.Type}
	}
	return &described, nil
}

func (s *Snapshot) fileShape(t *task.Task, r *Relation) ([]types.Column, error) {
	s.mu.Lock()
	rows := s.opened[r.Name]
	s.mu.Unlock()
	if rows != nil {
		return rows.Columns(), nil
	}
	return s.store.describeSource(t, r.source)
}

// Rows returns the rows of a table or a file.
func (s *Snapshot) Rows(t *task.Task, r *Relation) (table.Table, error) {
	switch r.Kind {
	case View:
		return nil, notATable(r)
	case File:
		return s.fileRows(t, r)
	}
	s.reads.add(r)
	return newStoredTable(s.store, r, false), nil
}

func (s *Snapshot) fileRows(t *task.Task, r *Relation) (table.Table, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	rows := s.opened[r.Name]
	if rows == nil {
		file, err := s.store.openSource(t, r.source)
		if err != nil {
			return nil, err
		}
		if s.opened == nil {
			s.opened = map[string]table.Table{}
		}
		rows, s.opened[r.Name] = file, file
	}
	if r.Columns != nil && !slices.Equal(r.Shape(), rows.Columns()) {
		return nil, sqlerr.New(sqlerr.SerializationFailure, "the columns of %s changed during the statement", r.Path)
	}
	return rows, nil
}

// PositionColumn is the name of the column that Numbered adds. No table can have a column of that name.
const PositionColumn = "ctid"

// Numbered is Rows for a Table, with one more column at the end: each row's position, a bigint.
func (s *Snapshot) Numbered(r *Relation) (table.Table, error) {
	if r.Kind != Table {
		return nil, notATable(r)
	}
	s.reads.add(r)
	return newStoredTable(s.store, r, true), nil
}

func notATable(r *Relation) error {
	if r.Kind == View {
		return sqlerr.New(sqlerr.WrongObjectType, "%q is not a table", r.Name).WithDetail("It is a view.")
	}
	return sqlerr.New(sqlerr.WrongObjectType, "%q is a file, and cannot be changed", r.Name).
		WithHint("Copy it into a table with CREATE TABLE ... AS SELECT.")
}
