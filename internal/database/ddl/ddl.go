// Package ddl runs the statements that create, alter and drop tables, views, indexes and schemas.
//
// A statement that fails may leave a part of its work in the transaction, which the failure then undoes.
package ddl

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
)

// Run runs a statement that returns no rows and takes no parameters, and returns its command tag. One that it does
// not know is error 0A000.
func Run(s *scope.Scope, statement sqlfront.Statement) (tag string, err error) {
	s = s.WithoutParams()
	switch stmt := tree.Unwrap(statement.Node).(type) {
	case *pg.CreateStmt:
		return "CREATE TABLE", createTable(s, stmt)
	case *pg.ViewStmt:
		return "CREATE VIEW", createView(s, stmt, statement)
	case *pg.IndexStmt:
		return "CREATE INDEX", createIndex(s, stmt)
	case *pg.CreateSchemaStmt:
		return "CREATE SCHEMA", createSchema(s, stmt)
	case *pg.AlterTableStmt:
		return "ALTER " + objectName(stmt.Objtype), alter(s, stmt)
	case *pg.RenameStmt:
		return rename(s, stmt)
	case *pg.AlterObjectSchemaStmt:
		return "ALTER " + objectName(stmt.ObjectType), move(s, stmt)
	case *pg.DropStmt:
		return "DROP " + objectName(stmt.RemoveType), drop(s, stmt)
	case *pg.TruncateStmt:
		return "TRUNCATE TABLE", truncate(s, stmt)
	case *pg.CommentStmt:
		return "COMMENT", comment(s, stmt)
	case *pg.VacuumStmt:
		return maintain(s, stmt)
	}
	return "", sqlerr.Unsupported("%s", tree.Command(statement.Text))
}

func objectName(kind pg.ObjectType) string {
	if kind == pg.ObjectType_OBJECT_MATVIEW {
		return "MATERIALIZED VIEW"
	}
	return tree.Describe(kind.String())
}

// requireKind fails unless r is what a statement calls it. A file counts as a table that cannot be changed.
func requireKind(r *storage.Relation, kind pg.ObjectType) error {
	if kind == pg.ObjectType_OBJECT_TABLE {
		return scope.RequireTable(r, "")
	}
	if r.Kind != storage.View {
		return sqlerr.New(sqlerr.WrongObjectType, "%q is not a view", r.Name)
	}
	return nil
}

// qualified reads a dotted name.
func qualified(parts []string) (*pg.RangeVar, error) {
	if len(parts) == 0 || len(parts) > 3 {
		return nil, sqlerr.New(sqlerr.Syntax, "improper qualified name: %s", strings.Join(parts, "."))
	}
	name := &pg.RangeVar{Relname: parts[len(parts)-1], Location: -1}
	if len(parts) > 1 {
		name.Schemaname = parts[len(parts)-2]
	}
	return name, nil
}

// claim returns a relation to change. It is nil only if it is missing and that is allowed, which gets a notice.
func claim(s *scope.Scope, name *pg.RangeVar, command string, missingOK bool) (*storage.Relation, error) {
	if err := s.CheckWritable(command); err != nil {
		return nil, err
	}
	r, err := s.Claim(name, command)
	switch {
	case r != nil || err != nil:
		return r, err
	case missingOK:
		s.Noticef("relation %q does not exist, skipping", name.Relname)
		return nil, nil
	}
	return nil, s.Undefined(name)
}

// save stores a changed clone of a relation.
func save(s *scope.Scope, r *storage.Relation) (*storage.Relation, error) {
	defer s.Sync()
	return s.Tx.Alter(s.Env.Task, r)
}

// taken reports whether a schema has a relation, an index or rules of some name.
func taken(s *scope.Scope, schema, name string) bool {
	owner, _ := s.Snapshot.LookupIndex(schema, name)
	return owner != nil || s.Snapshot.Lookup(schema, name) != nil ||
		schema == storage.TempSchema && s.Local.Rules.Has(name)
}

// checkFree fails if a new relation could not have a name, or the connection's rules would hide it.
func checkFree(s *scope.Scope, schema, name string) error {
	err := sqlerr.New(sqlerr.DuplicateTable, "relation %q already exists", name)
	if s.Local.Rules.Has(name) {
		return err.WithDetail("This connection has rules for it.").WithHint("DROP VIEW forgets them.")
	}
	if r := s.Snapshot.Lookup(schema, name); r != nil && r.Kind == storage.File {
		return err.WithDetail("It is a file.")
	}
	if taken(s, schema, name) {
		return err
	}
	return nil
}

// maintain runs VACUUM or ANALYZE. Commits already compact files and keep statistics, so it only checks the names.
func maintain(s *scope.Scope, stmt *pg.VacuumStmt) (string, error) {
	for _, item := range stmt.Rels {
		name := item.GetVacuumRelation().Relation
		if r, err := s.Find(name); err != nil {
			return "", err
		} else if r == nil {
			return "", s.Undefined(name)
		}
	}
	if stmt.IsVacuumcmd {
		return "VACUUM", nil
	}
	return "ANALYZE", nil
}
