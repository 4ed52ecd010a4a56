package scope

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/storage"
)

// The schemas that package pgcatalog fills.
const (
	catalogSchema     = "pg_catalog"
	informationSchema = "information_schema"
)

func isSystem(schema string) bool { return schema == catalogSchema || schema == informationSchema }

// HasSchema reports whether a schema exists.
func (s *Scope) HasSchema(name string) bool {
	_, found := s.Snapshot.Schema(name)
	return found || isSystem(name) || name == storage.TempSchema
}

// Path returns the schemas of search_path that exist.
func (s *Scope) Path() []string {
	path := make([]string, 0, len(s.SearchPath))
	for _, schema := range s.SearchPath {
		if schema == "$user" {
			schema = s.User
		}
		if s.HasSchema(schema) && !slices.Contains(path, schema) {
			path = append(path, schema)
		}
	}
	return path
}

// Searched returns the schemas in which to look for a name that has the given schema, or none.
func (s *Scope) Searched(schema string) []string {
	switch {
	case schema != "":
		return []string{schema}
	case s.view != nil:
		return s.view.SearchPath
	}
	path := s.Path()
	searched := make([]string, 0, len(path)+2)
	for _, implied := range [...]string{storage.TempSchema, catalogSchema} {
		if !slices.Contains(path, implied) {
			searched = append(searched, implied)
		}
	}
	return append(searched, path...)
}

// IsRule reports whether a name denotes a predicate that the connection has rules for.
func (s *Scope) IsRule(schema, name string) bool {
	if !s.Local.Rules.Has(name) {
		return false
	}
	for _, candidate := range s.Searched(schema) {
		if candidate == storage.TempSchema {
			return true
		} else if s.Snapshot.Lookup(candidate, name) != nil {
			break
		}
	}
	return false
}

// Find returns the relation in storage that a statement wants to change, or nil if the name is unknown.
func (s *Scope) Find(name *pg.RangeVar) (*storage.Relation, error) {
	if s.IsRule(name.Schemaname, name.Relname) {
		return nil, sqlerr.New(sqlerr.WrongObjectType, "%q is defined by rules", name.Relname).
			WithHint("Send new rules to replace them, or use DROP VIEW.").At(int(name.Location))
	}
	for _, schema := range s.Searched(name.Schemaname) {
		if r := s.Snapshot.Lookup(schema, name.Relname); r != nil {
			return r, nil
		}
		if r := s.systemRelation(schema, name.Relname); r != nil {
			return nil, sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied: %q is a system catalog", r.Name).
				At(int(name.Location))
		}
	}
	return nil, nil
}

// Undefined returns the error for a relation that does not exist.
func (s *Scope) Undefined(name *pg.RangeVar) error {
	full := name.Relname
	if name.Schemaname != "" {
		full = name.Schemaname + "." + full
	}
	return sqlerr.New(sqlerr.UndefinedTable, "relation %q does not exist", full).At(int(name.Location))
}

// Claim is Find for a command that will change the relation. Unless that is temporary, it takes the writer's lock.
func (s *Scope) Claim(name *pg.RangeVar, command string) (*storage.Relation, error) {
	r, err := s.Find(name)
	if err != nil || r != nil && r.Temporary() {
		return r, err
	}
	if err := s.Lock(command); err != nil {
		return nil, err
	}
	return s.Find(name) // the wait may have changed it
}

// ClaimTable is Claim for a table, which must exist.
func (s *Scope) ClaimTable(name *pg.RangeVar, command string) (*storage.Relation, error) {
	r, err := s.Claim(name, command)
	switch {
	case err != nil:
		return nil, err
	case r == nil:
		return nil, s.Undefined(name)
	}
	return r, RequireTable(r, command)
}

// RequireTable fails for a view or a file.
func RequireTable(r *storage.Relation, command string) error {
	switch r.Kind {
	case storage.File:
		return sqlerr.New(sqlerr.WrongObjectType, "%q is a file, and so read-only", r.Name).
			WithHint("Copy it into a table with CREATE TABLE ... AS SELECT.")
	case storage.View:
		if command == "INSERT" || command == "UPDATE" || command == "DELETE" {
			return sqlerr.Unsupported("%s on a view (%q)", command, r.Name)
		}
		return sqlerr.New(sqlerr.WrongObjectType, "%q is not a table", r.Name)
	}
	return nil
}

// ClaimSchema returns the schema in which a new relation goes, having taken the writer's lock if that needs it.
func (s *Scope) ClaimSchema(name *pg.RangeVar, command string) (string, error) {
	schema, temporary := name.Schemaname, name.Relpersistence == "t"
	if schema == storage.TempSchema || temporary && schema == "" {
		return storage.TempSchema, s.CheckWritable(command)
	}
	if temporary {
		return "", sqlerr.New(sqlerr.InvalidTableDefinition, "cannot create temporary relation in non-temporary schema").
			At(int(name.Location))
	}
	if err := s.Lock(command); err != nil {
		return "", err
	}
	if path := s.Path(); schema == "" && len(path) > 0 {
		schema = path[0]
	}
	switch {
	case schema == "":
		return "", sqlerr.New(sqlerr.UndefinedSchema, "no schema has been selected to create in").At(int(name.Location))
	case isSystem(schema):
		return "", sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied to create \"%s.%s\"", schema, name.Relname)
	case !s.HasSchema(schema):
		return "", sqlerr.New(sqlerr.UndefinedSchema, "schema %q does not exist", schema).At(int(name.Location))
	}
	return schema, nil
}

// Position returns the place of a named column in r, or error 42703.
func Position(r *storage.Relation, column string, location int32) (int, error) {
	if i := slices.IndexFunc(r.Columns, func(c storage.Column) bool { return c.Name == column }); i >= 0 {
		return i, nil
	}
	return 0, sqlerr.New(sqlerr.UndefinedColumn, "column %q of relation %q does not exist", column, r.Name).
		At(int(location))
}
