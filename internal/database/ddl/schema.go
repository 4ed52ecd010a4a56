package ddl

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/storage"
)

func createSchema(s *scope.Scope, stmt *pg.CreateSchemaStmt) error {
	if len(stmt.SchemaElts) > 0 {
		return sqlerr.Unsupported("CREATE SCHEMA with statements inside it")
	}
	if err := checkRole(s, stmt.Authrole); err != nil {
		return err
	}
	if err := s.Lock("CREATE SCHEMA"); err != nil {
		return err
	}
	name := cmp.Or(stmt.Schemaname, s.User)
	if stmt.IfNotExists && s.HasSchema(name) {
		s.Noticef("schema %q already exists, skipping", name)
		return nil
	}
	return s.Tx.CreateSchema(s.Env.Task, name)
}

// checkRole accepts the connection's own role, which owns everything.
func checkRole(s *scope.Scope, role *pg.RoleSpec) error {
	if name := role.GetRolename(); name != "" && name != s.User {
		return sqlerr.New(sqlerr.UndefinedObject, "role %q does not exist", name)
	}
	return nil
}

// claimSchema returns a schema to change.
func claimSchema(s *scope.Scope, name, command string) (storage.Schema, error) {
	if err := s.Lock(command); err != nil {
		return storage.Schema{}, err
	}
	schema, found := s.Snapshot.Schema(name)
	switch {
	case found && name != storage.TempSchema:
		return schema, nil
	case s.HasSchema(name):
		return schema, sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied: %q is a system schema", name)
	}
	return schema, sqlerr.New(sqlerr.UndefinedSchema, "schema %q does not exist", name)
}

func relationsIn(s *scope.Scope, schema string) []*storage.Relation {
	return slices.DeleteFunc(s.Snapshot.Relations(), func(r *storage.Relation) bool { return r.Schema != schema })
}

func dropSchema(s *scope.Scope, object *pg.Node, stmt *pg.DropStmt) error {
	name := object.GetString_().GetSval()
	if _, err := claimSchema(s, name, "DROP SCHEMA"); err != nil {
		if !stmt.MissingOk || sqlerr.From(err).Code != sqlerr.UndefinedSchema {
			return err
		}
		s.Noticef("schema %q does not exist, skipping", name)
		return nil
	}
	doomed := withDependents(s, relationsIn(s, name))
	if err := allowCascade(s, "schema "+name, describe(doomed), stmt.Behavior); err != nil {
		return err
	}
	if err := dropRelations(s, doomed); err != nil {
		return err
	}
	defer s.Sync()
	return s.Tx.DropSchema(s.Env.Task, name)
}
