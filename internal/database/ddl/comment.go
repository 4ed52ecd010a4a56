package ddl

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/storage"
)

func comment(s *scope.Scope, stmt *pg.CommentStmt) error {
	parts, member := tree.Names(stmt.Object.GetList().GetItems()), ""
	switch stmt.Objtype {
	case pg.ObjectType_OBJECT_SCHEMA:
		schema, err := claimSchema(s, stmt.Object.GetString_().GetSval(), "COMMENT")
		if err != nil {
			return err
		}
		schema.Comment = stmt.Comment
		return s.Tx.AlterSchema(s.Env.Task, schema)
	case pg.ObjectType_OBJECT_COLUMN, pg.ObjectType_OBJECT_TABCONSTRAINT:
		parts, member = parts[:len(parts)-1], parts[len(parts)-1]
	case pg.ObjectType_OBJECT_TABLE, pg.ObjectType_OBJECT_VIEW, pg.ObjectType_OBJECT_INDEX:
	default:
		return sqlerr.Unsupported("COMMENT ON %s", objectName(stmt.Objtype))
	}
	name, err := qualified(parts)
	if err != nil {
		return err
	}
	r, place, err := commented(s, stmt.Objtype, name, member)
	if err != nil {
		return err
	}
	*place = stmt.Comment
	_, err = save(s, r)
	return err
}

// commented returns a clone of a relation, and the place in it that holds an object's comment.
func commented(s *scope.Scope, kind pg.ObjectType, name *pg.RangeVar, member string) (
	*storage.Relation, *string, error,
) {
	if kind == pg.ObjectType_OBJECT_INDEX {
		r, i, err := claimIndex(s, name, "COMMENT", false)
		if err != nil {
			return nil, nil, err
		}
		return r, &r.Indexes[i].Comment, nil
	}
	r, err := claim(s, name, "COMMENT", false)
	if err != nil {
		return nil, nil, err
	}
	if r.Kind == storage.File {
		return nil, nil, scope.RequireTable(r, "COMMENT")
	}
	switch r = r.Clone(); kind {
	case pg.ObjectType_OBJECT_COLUMN:
		position, err := scope.Position(r, member, -1)
		if err != nil {
			return nil, nil, err
		}
		return r, &r.Columns[position].Comment, nil
	case pg.ObjectType_OBJECT_TABCONSTRAINT:
		check, index, err := findConstraint(r, member)
		if err != nil {
			return nil, nil, err
		} else if check >= 0 {
			return r, &r.Checks[check].Comment, nil
		}
		return r, &r.Indexes[index].Comment, nil
	}
	return r, &r.Comment, requireKind(r, kind)
}
