package database

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/ddl"
	"github.com/dealdb/dealdb/internal/database/dml"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
)

// plans returns a plan for each result of a statement. Only DeAL can have more than one.
func (x *execution) plans(s *statement) ([]*scope.Plan, error) {
	if s.deal != nil {
		return x.planDeal(s.deal)
	}
	plan, err := x.planSQL(s.Statement)
	return []*scope.Plan{plan}, err
}

// plan is plans for a statement that may have only one result.
func (x *execution) plan(s *statement) (*scope.Plan, error) {
	plans, err := x.plans(s)
	if err != nil {
		return nil, err
	}
	if len(plans) > 1 {
		return nil, sqlerr.New(sqlerr.Syntax, "cannot insert multiple queries into a prepared statement")
	}
	return plans[0], nil
}

func (x *execution) planSQL(s sqlfront.Statement) (*scope.Plan, error) {
	if x.MySQL = s.MySQL; s.MySQL {
		s = x.adoptMySQL(s)
	}
	switch stmt := tree.Unwrap(s.Node).(type) {
	case *pg.SelectStmt:
		if into := ddl.SelectInto(stmt); into != nil {
			return ddl.CreateTableAs(x.Scope, into)
		}
		return x.planQuery(stmt)
	case *pg.InsertStmt:
		return dml.Insert(x.Scope, stmt)
	case *pg.UpdateStmt:
		return dml.Update(x.Scope, stmt)
	case *pg.DeleteStmt:
		return dml.Delete(x.Scope, stmt)
	case *pg.CreateTableAsStmt:
		return ddl.CreateTableAs(x.Scope, stmt)
	case *pg.ExplainStmt:
		return x.planExplain(stmt, s)
	case *pg.ExecuteStmt:
		return x.planExecute(stmt)
	case *pg.DeclareCursorStmt:
		return x.planDeclare(stmt, s.Text)
	case *pg.FetchStmt:
		return x.planFetch(stmt)
	case *pg.VariableShowStmt:
		return x.planShow(stmt)
	}
	return action(func() (string, error) { return x.perform(s) }), nil
}

// perform runs a statement that has no rows and no parameters, so that there is nothing to plan.
func (x *execution) perform(s sqlfront.Statement) (string, error) {
	switch stmt := tree.Unwrap(s.Node).(type) {
	case *pg.VariableSetStmt:
		return x.conn.set(stmt)
	case *pg.CopyStmt:
		return x.copy(stmt)
	case *pg.PrepareStmt:
		return "PREPARE", x.prepare(stmt, s)
	case *pg.DeallocateStmt:
		return x.conn.deallocate(stmt)
	case *pg.ClosePortalStmt:
		return x.conn.closeCursor(stmt.Portalname)
	case *pg.DiscardStmt:
		return x.discard(stmt.Target)
	case *pg.LockStmt:
		return "LOCK TABLE", x.lockTables(stmt)
	case *pg.CheckPointStmt:
		return "CHECKPOINT", nil // every commit is one
	case *pg.UnlistenStmt:
		return "UNLISTEN", nil // there is no LISTEN, so nothing is listened for
	case *pg.ConstraintsSetStmt:
		if !stmt.Deferred || len(stmt.Constraints) == 0 {
			return "SET CONSTRAINTS", nil // no constraint is deferrable
		}
	case *pg.VacuumStmt:
		if stmt.IsVacuumcmd {
			if err := x.conn.refuseBlock("VACUUM"); err != nil {
				return "", err
			}
		}
	}
	return ddl.Run(x.Scope, s)
}

// action returns the plan of a statement that has no rows.
func action(run func() (tag string, err error)) *scope.Plan {
	return &scope.Plan{Run: func(func(*vec.Batch) error) (string, error) { return run() }}
}

// report returns the plan of a statement whose few rows are all text. cells lists them row by row.
func report(tag string, names []string, cells func() ([]string, error)) *scope.Plan {
	shape := make([]types.Column, len(names))
	for i, name := range names {
		shape[i] = types.Column{Name: name, Type: types.Text}
	}
	return &scope.Plan{Columns: scope.Result(shape), Run: func(emit func(*vec.Batch) error) (string, error) {
		list, err := cells()
		if err != nil || len(list) == 0 {
			return tag, err
		}
		b := vec.NewBatch(vec.TypesOf(shape))
		for i, cell := range list {
			b.Cols[i%len(names)].AppendString(cell)
		}
		b.N = len(list) / len(names)
		return tag, emit(b)
	}}
}

func (x *execution) planQuery(stmt *pg.SelectStmt) (*scope.Plan, error) {
	if len(stmt.LockingClause) > 0 {
		// There is one writer at a time, so being that writer locks every row.
		if stmt.LockingClause[0].GetLockingClause().WaitPolicy != pg.LockWaitPolicy_LockWaitBlock {
			return nil, sqlerr.Unsupported("NOWAIT or SKIP LOCKED")
		}
		if err := x.Lock("SELECT FOR UPDATE"); err != nil {
			return nil, err
		}
		stmt = tree.Copy(stmt)
		stmt.LockingClause = nil
	}
	query, err := x.Bind(stmt, nil)
	if err != nil {
		return nil, err
	}
	return &scope.Plan{Columns: query.Columns, Program: query.Program}, nil
}

func (x *execution) lockTables(stmt *pg.LockStmt) error {
	const accessShare = 1 // which only keeps a table from being dropped, as a snapshot does
	if err := x.conn.requireBlock("LOCK TABLE"); err != nil {
		return err
	}
	if stmt.Nowait {
		return sqlerr.Unsupported("NOWAIT")
	}
	for _, item := range stmt.Relations {
		if r, err := x.Find(item.GetRangeVar()); err != nil {
			return err
		} else if r == nil {
			return x.Undefined(item.GetRangeVar())
		}
	}
	if stmt.Mode == accessShare {
		return nil
	}
	return x.Lock("LOCK TABLE")
}

func (x *execution) discard(what pg.DiscardMode) (string, error) {
	c, tag := x.conn, strings.ReplaceAll(what.String(), "_", " ")
	switch what {
	case pg.DiscardMode_DISCARD_ALL:
		if err := c.refuseBlock(tag); err != nil {
			return "", err
		}
		c.closePortals(func(p *Portal) bool { return p.name != "" })
		c.deallocateAll()
		c.settings.ResetAll()
	case pg.DiscardMode_DISCARD_TEMP:
	default:
		return tag, nil // no plan or sequence value is kept
	}
	return tag, ddl.DiscardTemporary(x.Scope)
}
