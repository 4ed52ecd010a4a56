package ddl

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/storage"
)

func rename(s *scope.Scope, stmt *pg.RenameStmt) (string, error) {
	kind := stmt.RenameType
	switch kind {
	case pg.ObjectType_OBJECT_COLUMN:
		kind = stmt.RelationType
	case pg.ObjectType_OBJECT_TABCONSTRAINT:
		kind = pg.ObjectType_OBJECT_TABLE
	}
	command := "ALTER " + objectName(kind)
	switch kind {
	case pg.ObjectType_OBJECT_SCHEMA:
		schema, err := claimSchema(s, stmt.Subname, command)
		if err != nil {
			return "", err
		}
		schema.Name = stmt.Newname
		return command, s.Tx.AlterSchema(s.Env.Task, schema)
	case pg.ObjectType_OBJECT_INDEX:
		r, i, err := claimIndex(s, stmt.Relation, command, stmt.MissingOk)
		if r != nil {
			r.Indexes[i].Name = stmt.Newname
			_, err = save(s, r)
		}
		return command, err
	}
	return command, edit(s, kind, stmt.Relation, stmt.MissingOk, func(r *storage.Relation) error {
		switch stmt.RenameType {
		case pg.ObjectType_OBJECT_COLUMN:
			return renameColumn(r, stmt.Subname, stmt.Newname)
		case pg.ObjectType_OBJECT_TABCONSTRAINT:
			return renameConstraint(r, stmt.Subname, stmt.Newname)
		}
		r.Name = stmt.Newname
		return checkFree(s, r.Schema, r.Name)
	})
}

// edit applies a change to the definition of a table or a view. As in PostgreSQL, ALTER TABLE takes either.
func edit(s *scope.Scope, kind pg.ObjectType, name *pg.RangeVar, missingOK bool,
	change func(*storage.Relation) error,
) error {
	command := "ALTER " + objectName(kind)
	if kind != pg.ObjectType_OBJECT_TABLE && kind != pg.ObjectType_OBJECT_VIEW {
		return sqlerr.Unsupported("%s", command)
	}
	r, err := claim(s, name, command, missingOK)
	if r == nil {
		return err
	}
	if r.Kind != storage.View {
		if err := requireKind(r, kind); err != nil {
			return err
		}
	}
	r = r.Clone()
	if err := change(r); err != nil {
		return err
	}
	_, err = save(s, r)
	return err
}

func move(s *scope.Scope, stmt *pg.AlterObjectSchemaStmt) error {
	return edit(s, stmt.ObjectType, stmt.Relation, stmt.MissingOk, func(r *storage.Relation) error {
		r.Schema = stmt.Newschema
		return nil
	})
}

func renameColumn(r *storage.Relation, from, to string) error {
	position, err := scope.Position(r, from, -1)
	if err != nil {
		return err
	}
	if _, err := scope.Position(r, to, -1); err == nil {
		return sqlerr.New(sqlerr.DuplicateColumn, "column %q of relation %q already exists", to, r.Name)
	}
	r.Columns[position].Name = to
	for i, check := range r.Checks {
		expr, err := tree.ParseExpr(check.Expression)
		if err == nil && renameWithin(expr, from, to) {
			r.Checks[i].Expression, err = tree.ExprText(expr)
		}
		if err != nil {
			return scope.Stored(err)
		}
	}
	for i := range r.Indexes {
		if _, err := renameInIndex(&r.Indexes[i], from, to); err != nil {
			return err
		}
	}
	return nil
}

func renameConstraint(r *storage.Relation, from, to string) error {
	switch check, index, err := findConstraint(r, from); {
	case err != nil:
		return err
	case hasConstraint(r, to):
		return sqlerr.New(sqlerr.DuplicateObject, "constraint %q for relation %q already exists", to, r.Name)
	case check >= 0:
		r.Checks[check].Name = to
	default:
		r.Indexes[index].Name = to
	}
	return nil
}
