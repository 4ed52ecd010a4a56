package ddl

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/storage"
)

// indexPrefix is what a storage.Index's Definition follows, to make a statement.
const indexPrefix = "CREATE INDEX ON t "

func createIndex(s *scope.Scope, stmt *pg.IndexStmt) error {
	r, err := claim(s, stmt.Relation, "CREATE INDEX", false)
	if err != nil {
		return err
	}
	if err := scope.RequireTable(r, ""); err != nil {
		return err
	}
	if stmt.IfNotExists && taken(s, r.Schema, stmt.Idxname) {
		s.Noticef("relation %q already exists, skipping", stmt.Idxname)
		return nil
	}
	index, err := describeIndex(s, r, stmt)
	if err != nil {
		return err
	}
	d := &definition{scope: s, table: r.Clone()}
	d.addIndex(index)
	_, err = save(s, d.table)
	return err
}

func describeIndex(s *scope.Scope, r *storage.Relation, stmt *pg.IndexStmt) (index storage.Index, err error) {
	index = storage.Index{Name: stmt.Idxname, Unique: stmt.Unique, NullsNotDistinct: stmt.NullsNotDistinct}
	plain := stmt.AccessMethod == "btree" && stmt.WhereClause == nil && len(stmt.IndexIncludingParams) == 0
	if stmt.WhereClause != nil {
		if stmt.Unique {
			return index, sqlerr.Unsupported("a partial unique index")
		}
		if _, _, err := bindOverRow(s, r, stmt.WhereClause, types.Column{Name: "WHERE", Type: types.Bool}); err != nil {
			return index, err
		}
	}
	for _, node := range stmt.IndexParams {
		element, number := node.GetIndexElem(), 0
		if element.Expr != nil {
			_, _, err = bindOverRow(s, r, element.Expr, types.Column{})
		} else if number, err = scope.Position(r, element.Name, -1); err == nil {
			number = r.Columns[number].Number
		}
		if err != nil {
			return index, err
		}
		plain = plain && number != 0 && element.Ordering != pg.SortByDir_SORTBY_DESC &&
			element.NullsOrdering != pg.SortByNulls_SORTBY_NULLS_FIRST
		index.Columns = append(index.Columns, number)
	}
	if !plain {
		index.Definition, err = indexDefinition(stmt)
	}
	return index, err
}

func indexDefinition(stmt *pg.IndexStmt) (string, error) {
	bare := &pg.IndexStmt{
		Relation: tree.Table("", "t", "").GetRangeVar(), AccessMethod: stmt.AccessMethod, IndexParams: stmt.IndexParams,
		IndexIncludingParams: stmt.IndexIncludingParams, WhereClause: stmt.WhereClause,
	}
	text, err := tree.Text(&pg.Node{Node: &pg.Node_IndexStmt{IndexStmt: bare}})
	return strings.TrimPrefix(text, indexPrefix), err
}

// renameInIndex changes a column's name in an index's Definition, and reports whether it was there.
func renameInIndex(index *storage.Index, from, to string) (found bool, err error) {
	if index.Definition == "" {
		return false, nil
	}
	stmt, err := tree.Parse(indexPrefix + index.Definition)
	if err != nil || !renameWithin(stmt, from, to) {
		return false, scope.Stored(err)
	}
	index.Definition, err = indexDefinition(stmt.GetIndexStmt())
	return true, err
}

// claimIndex returns a clone of the table that has an index, and the index's place. The table is nil only if the
// index is missing and that is allowed, which gets a notice.
func claimIndex(s *scope.Scope, name *pg.RangeVar, command string, missingOK bool) (*storage.Relation, int, error) {
	if err := s.Lock(command); err != nil {
		return nil, 0, err
	}
	for _, schema := range s.Searched(name.Schemaname) {
		if r, i := s.Snapshot.LookupIndex(schema, name.Relname); r != nil {
			return r.Clone(), i, nil
		} else if taken(s, schema, name.Relname) {
			return nil, 0, sqlerr.New(sqlerr.WrongObjectType, "%q is not an index", name.Relname)
		}
	}
	if missingOK {
		s.Noticef("index %q does not exist, skipping", name.Relname)
		return nil, 0, nil
	}
	return nil, 0, sqlerr.New(sqlerr.UndefinedObject, "index %q does not exist", name.Relname)
}
