package ddl

import (
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/dml"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
)

func createTable(s *scope.Scope, stmt *pg.CreateStmt) error {
	switch {
	case stmt.Partspec != nil || stmt.Partbound != nil:
		return sqlerr.Unsupported("table partitioning")
	case len(stmt.InhRelations) > 0:
		return sqlerr.Unsupported("table inheritance")
	case stmt.OfTypename != nil:
		return sqlerr.Unsupported("CREATE TABLE ... OF")
	}
	r, err := newTable(s, stmt.Relation, "CREATE TABLE", stmt.IfNotExists)
	if r == nil {
		return err
	}
	d := &definition{scope: s, table: r}
	for _, element := range stmt.TableElts {
		switch element := tree.Unwrap(element).(type) {
		case *pg.ColumnDef:
			err = d.addColumn(element)
		case *pg.Constraint:
			d.pending = append(d.pending, constraint{element, ""})
		case *pg.TableLikeClause:
			err = d.addLike(element)
		}
		if err != nil {
			return err
		}
	}
	if err := d.addConstraints(); err != nil {
		return err
	}
	_, err = create(s, r, stmt.Oncommit)
	return err
}

// newTable returns a table with only its name. It is nil if IF NOT EXISTS finds one.
func newTable(s *scope.Scope, name *pg.RangeVar, command string, ifNotExists bool) (*storage.Relation, error) {
	schema, err := s.ClaimSchema(name, command)
	if err != nil {
		return nil, err
	}
	if ifNotExists && taken(s, schema, name.Relname) {
		s.Noticef("relation %q already exists, skipping", name.Relname)
		return nil, nil
	}
	if err := checkFree(s, schema, name.Relname); err != nil {
		return nil, err
	}
	return &storage.Relation{Schema: schema, Name: name.Relname}, nil
}

const maxColumns = 10_000

func create(s *scope.Scope, r *storage.Relation, action pg.OnCommitAction) (*storage.Relation, error) {
	switch {
	case action > pg.OnCommitAction_ONCOMMIT_NOOP && !r.Temporary():
		return nil, sqlerr.New(sqlerr.InvalidTableDefinition, "ON COMMIT can only be used on temporary tables")
	case len(r.Columns) > maxColumns:
		return nil, sqlerr.New("54011", "tables can have at most %d columns", maxColumns)
	}
	r, err := s.Tx.Create(s.Env.Task, r)
	if err != nil {
		return nil, err
	}
	if drop := action == pg.OnCommitAction_ONCOMMIT_DROP; drop || action == pg.OnCommitAction_ONCOMMIT_DELETE_ROWS {
		s.Local.OnCommit = append(slices.Clip(s.Local.OnCommit), scope.OnCommit{Table: r.OID, Drop: drop})
	}
	s.Sync()
	return r, nil
}

// BeforeCommit empties and drops the temporary tables that were created with ON COMMIT.
func BeforeCommit(s *scope.Scope) error {
	var kept []scope.OnCommit
	for _, action := range s.Local.OnCommit {
		var err error
		switch r := s.Snapshot.ByOID(action.Table); {
		case r == nil:
		case action.Drop:
			err = dropRelations(s, withDependents(s, []*storage.Relation{r}))
		default:
			kept, err = append(kept, action), s.Tx.Truncate(s.Env.Task, r.OID)
		}
		if err != nil {
			return err
		}
	}
	s.Local.OnCommit = kept
	return nil
}

// DiscardTemporary drops the connection's temporary tables and views, and forgets its rules.
func DiscardTemporary(s *scope.Scope) error {
	*s.Local = scope.Local{}
	if _, inUse := s.Snapshot.Schema(storage.TempSchema); !inUse {
		return nil
	}
	return dropRelations(s, relationsIn(s, storage.TempSchema))
}

// CreateTableAs plans CREATE TABLE AS or SELECT INTO.
func CreateTableAs(s *scope.Scope, stmt *pg.CreateTableAsStmt) (*scope.Plan, error) {
	const command = "CREATE TABLE AS"
	source := stmt.Query.GetSelectStmt()
	switch {
	case stmt.Objtype == pg.ObjectType_OBJECT_MATVIEW:
		return nil, sqlerr.Unsupported("CREATE MATERIALIZED VIEW")
	case source == nil:
		return nil, sqlerr.Unsupported("CREATE TABLE AS EXECUTE")
	}
	// The lock comes before the query takes its snapshot.
	if _, err := s.ClaimSchema(stmt.Into.Rel, command); err != nil {
		return nil, err
	}
	query, err := s.Bind(source, nil)
	if err != nil {
		return nil, err
	}
	run := func(func(*vec.Batch) error) (string, error) {
		r, err := newTable(s, stmt.Into.Rel, command, stmt.IfNotExists)
		if r == nil {
			return command, err
		}
		if err := addResultColumns(r, query.Columns, stmt.Into.ColNames); err != nil {
			return "", err
		}
		if r, err = create(s, r, stmt.Into.OnCommit); err != nil || stmt.Into.SkipData {
			return command, err
		}
		w, err := dml.NewWriter(s, r)
		if err != nil {
			return "", err
		}
		count, err := w.Load(query.Program, dml.FirstPositions(len(r.Columns)))
		return "SELECT " + strconv.FormatInt(count, 10), err
	}
	return &scope.Plan{Program: query.Program, Run: run}, nil
}

// SelectInto returns the CREATE TABLE AS that a query with INTO stands for, or nil for any other query.
func SelectInto(query *pg.SelectStmt) *pg.CreateTableAsStmt {
	var stmt *pg.CreateTableAsStmt
	if query.Larg != nil {
		if stmt = SelectInto(query.Larg); stmt != nil {
			query = tree.Copy(query)
			query.Larg, stmt.Query = stmt.Query.GetSelectStmt(), tree.Node(query)
		}
	} else if query.IntoClause != nil {
		query = tree.Copy(query)
		stmt = &pg.CreateTableAsStmt{Into: query.IntoClause, Query: tree.Node(query)}
		query.IntoClause = nil
	}
	return stmt
}

// addResultColumns gives a new relation the columns of a query, the first of them renamed.
func addResultColumns(r *storage.Relation, columns []sqlfront.Column, renamed []*pg.Node) error {
	if len(renamed) > len(columns) {
		return sqlerr.New(sqlerr.Syntax, "too many column names were specified")
	}
	for i, c := range columns {
		if i < len(renamed) {
			c.Name = renamed[i].GetString_().GetSval()
		}
		r.Columns = append(r.Columns, storage.Column{Name: c.Name, Type: c.Type})
	}
	return nil
}

func truncate(s *scope.Scope, stmt *pg.TruncateStmt) error {
	for _, item := range stmt.Relations {
		r, err := s.ClaimTable(item.GetRangeVar(), "TRUNCATE TABLE")
		if err != nil {
			return err
		}
		if err := s.Tx.Truncate(s.Env.Task, r.OID); err != nil {
			return err
		}
		if stmt.RestartSeqs {
			r = r.Clone()
			for i := range r.Columns {
				r.Columns[i].Counter.Next = r.Columns[i].Counter.Start
			}
			if _, err := save(s, r); err != nil {
				return err
			}
		}
	}
	return nil
}
