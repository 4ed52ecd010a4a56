package ddl

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
)

func createView(s *scope.Scope, stmt *pg.ViewStmt, source sqlfront.Statement) error {
	if stmt.WithCheckOption > pg.ViewCheckOption_NO_CHECK_OPTION {
		return sqlerr.Unsupported("WITH CHECK OPTION")
	}
	schema, err := s.ClaimSchema(stmt.View, "CREATE VIEW")
	if err != nil {
		return err
	}
	query, err := s.Bind(stmt.Query.GetSelectStmt(), nil)
	if err != nil {
		return err
	}
	if schema != storage.TempSchema && needsConnection(s, stmt.Query.GetSelectStmt(), query) {
		if stmt.View.Schemaname != "" {
			return sqlerr.New(sqlerr.InvalidTableDefinition, "cannot create temporary relation in non-temporary schema").
				WithDetail("The view reads a temporary relation, or this connection's rules.")
		}
		s.Noticef("view %q will be a temporary view", stmt.View.Relname)
		schema = storage.TempSchema
	}
	view := &storage.Relation{Schema: schema, Name: stmt.View.Relname, Kind: storage.View, SearchPath: s.Searched("")}
	if view.MySQL = source.MySQL; view.MySQL {
		view.Query = source.ViewQuery
	} else if view.Query, err = tree.QueryText(source.Text, stmt.Query); err != nil {
		return err
	}
	if view.Uses, err = s.Uses(query.Dependencies); err != nil {
		return err
	}
	if err := addResultColumns(view, query.Columns, stmt.Aliases); err != nil {
		return err
	}
	if old := s.Snapshot.Lookup(schema, view.Name); old != nil && stmt.Replace {
		return replaceView(s, old, view)
	}
	if err := checkFree(s, schema, view.Name); err != nil {
		return err
	}
	_, err = create(s, view, pg.OnCommitAction_ONCOMMIT_NOOP)
	return err
}

// needsConnection reports whether a query reads something that ends with the connection.
func needsConnection(s *scope.Scope, source *pg.SelectStmt, query *sqlfront.Query) bool {
	temporary := func(d sqlfront.Dependency) bool { return d.Schema == storage.TempSchema }
	if slices.ContainsFunc(query.Dependencies, temporary) {
		return true
	}
	if len(s.Local.Rules.Names()) == 0 {
		return false
	}
	// A program in deal() reads the connection's rules without the binder's knowledge, so try it without them.
	alone := s.WithoutParams()
	alone.Local = &scope.Local{}
	_, err := alone.Bind(source, nil)
	return err != nil
}

func replaceView(s *scope.Scope, old, view *storage.Relation) error {
	if err := requireKind(old, pg.ObjectType_OBJECT_VIEW); err != nil {
		return err
	}
	if len(view.Columns) < len(old.Columns) {
		return sqlerr.New(sqlerr.InvalidTableDefinition, "cannot drop columns from view")
	}
	for i, before := range old.Columns {
		switch after := view.Columns[i]; {
		case after.Name != before.Name:
			return sqlerr.New(sqlerr.InvalidTableDefinition, "cannot change name of view column %q to %q",
				before.Name, after.Name)
		case after.Type != before.Type:
			return sqlerr.New(sqlerr.InvalidTableDefinition, "cannot change data type of view column %q from %s to %s",
				before.Name, before.Type, after.Type)
		}
	}
	for _, reader := range withDependents(s, []*storage.Relation{old}) {
		if slices.ContainsFunc(view.Uses, func(use storage.Use) bool { return use.OID == reader.OID }) {
			return sqlerr.New("42P17", "view %q would depend on itself", old.Name).WithHint("Use CREATE RECURSIVE VIEW.")
		}
	}
	replaced := old.Clone()
	replaced.Query, replaced.SearchPath, replaced.Uses = view.Query, view.SearchPath, view.Uses
	replaced.MySQL = view.MySQL
	for _, column := range view.Columns[len(old.Columns):] {
		replaced.AddColumn(column)
	}
	_, err := save(s, replaced)
	return err
}
