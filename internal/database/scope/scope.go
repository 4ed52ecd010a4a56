// Package scope is the world as one statement sees it: its snapshot, search path, rules and parameters. It is the
// catalog through which both front ends find names.
package scope

import (
	"context"
	"fmt"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/deal"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/sqlfront/pgcatalog"
	"github.com/dealdb/dealdb/storage"
)

// Connection is what a statement needs from its connection.
type Connection interface {
	// Notice tells the user something that is no error.
	Notice(message string)
	// System returns pg_catalog and information_schema for the given objects.
	System(Objects) *pgcatalog.Catalog
}

// Local is the part of the catalog that a connection keeps outside storage. A copy of it is a savepoint.
type Local struct {
	Rules    *deal.Rules
	OnCommit []OnCommit // replaced, never changed in place
}

// OnCommit records that a commit empties a temporary table, or drops it.
type OnCommit struct {
	Table uint32
	Drop  bool
}

// Scope serves one statement. It is not safe for concurrent use.
type Scope struct {
	Connection
	Env      *fn.Env
	Store    *storage.Store
	Tx       *storage.Tx
	Snapshot *storage.Snapshot
	Local    *Local
	// Run evaluates a program on the connection's engine, as datalog.Run does.
	Run func(*ir.Program, func(*vec.Batch) error) error
	// Options are the connection's settings for the runs that why() makes.
	Options *datalog.Options

	User        string
	SearchPath  []string // as the setting has it
	ReadOnly    bool
	LockTimeout time.Duration

	Text   string            // the message, to which positions refer
	Words  map[string]string // see deal.Scope
	Params []sqlfront.Param
	// MySQL says that the statement is in that dialect, and KeepsZero that its 0 asks for no counter's next value.
	MySQL, KeepsZero bool
	// Describing says that the statement will not run. Binding then fills in the types of Params.
	Describing bool
	// Explaining says that it will not run either, though its parameters have values.
	Explaining bool
	// Changed is the table that an UPDATE or DELETE changes. Wherever the statement reads it, it has the column ctid:
	// otherwise ctid in a subquery would quietly mean the outer row's.
	Changed *storage.Relation

	system   *pgcatalog.Catalog
	overlays []*sqlfront.Relation
	view     *storage.Relation // whose query is being bound, if any
	within   []uint32          // the views that are being expanded, outermost first
	expanded *int              // the number of views that the statement has expanded
}

// Plan is a statement that is ready to run, once.
type Plan struct {
	Columns []sqlfront.Column // nil if it returns no rows
	Binary  bool              // the rows come from a BINARY cursor
	// Program is what EXPLAIN shows. It is nil for a statement that evaluates nothing.
	Program *ir.Program
	// Run passes any rows to emit, and returns the command tag. It is nil for a query: its rows are Program's.
	Run func(emit func(*vec.Batch) error) (tag string, err error)
}

// Noticef formats a notice.
func (s *Scope) Noticef(format string, args ...any) { s.Notice(fmt.Sprintf(format, args...)) }

func (s *Scope) context() *sqlfront.Context {
	return &sqlfront.Context{Env: s.Env, Catalog: s, Params: s.Params, Describe: s.Describing, MySQL: s.MySQL}
}

// Bind lowers a query. Its first columns are assigned to targets, as in sqlfront.BindQuery.
func (s *Scope) Bind(query *pg.SelectStmt, targets []types.Column) (*sqlfront.Query, error) {
	bound, err := sqlfront.BindQuery(s.context(), query, targets)
	if err == nil && s.Describing {
		s.Infer(bound.ParamTypes)
	}
	return bound, err
}

// Infer records the types that binding found for the parameters.
func (s *Scope) Infer(found []types.Type) {
	for i, t := range found {
		if i == len(s.Params) {
			s.Params = append(s.Params, sqlfront.Param{Value: types.Null})
		}
		if s.Params[i].Type == types.Unknown {
			s.Params[i].Type = t.Base()
		}
	}
}

// BindExpr lowers an expression over the variables of a row, as sqlfront.BindExpr does.
func (s *Scope) BindExpr(expr *pg.Node, row []*ir.Var, target types.Column) (ir.Expr, error) {
	return sqlfront.BindExpr(s.context(), expr, row, target)
}

// WithoutParams returns a scope for text that is stored, and so outlives any parameter.
func (s *Scope) WithoutParams() *Scope {
	inner := *s
	inner.Params, inner.Words, inner.Describing = nil, nil, false
	return &inner
}

// Sync lets later look-ups see what the statement has changed so far.
func (s *Scope) Sync() { s.Snapshot, s.system = s.Tx.Snapshot(), nil }

// CheckWritable fails if the transaction is read-only.
func (s *Scope) CheckWritable(command string) error {
	if s.ReadOnly && !s.Describing && !s.Explaining {
		return sqlerr.New(sqlerr.ReadOnlyTransaction, "cannot execute %s in a read-only transaction", command)
	}
	return nil
}

// Lock makes the transaction the only writer, and moves the scope on to the latest commit. Taking the lock before
// reading is what lets concurrent writers queue up, where otherwise one would fail.
func (s *Scope) Lock(command string) error {
	if err := s.CheckWritable(command); err != nil || s.Describing || s.Explaining {
		return err
	}
	ctx := s.Env.Task.Context
	if s.LockTimeout > 0 {
		var stop context.CancelFunc
		ctx, stop = context.WithTimeoutCause(ctx, s.LockTimeout, errLockTimeout)
		defer stop()
	}
	if err := s.Tx.Lock(ctx); err != nil {
		return err
	}
	s.Sync()
	return nil
}

var errLockTimeout = sqlerr.New("55P03", "canceling statement due to lock timeout")

// Stored drops the position from an error in stored text, where it would point into the wrong statement.
func Stored(err error) error {
	if err == nil {
		return nil
	}
	unplaced := *sqlerr.From(err)
	unplaced.Position = 0
	return &unplaced
}

// Shape returns the names and types of a query's columns.
func Shape(columns []sqlfront.Column) []types.Column {
	shape := make([]types.Column, len(columns))
	for i, c := range columns {
		shape[i] = types.Column{Name: c.Name, Type: c.Type}
	}
	return shape
}

// Result is the inverse of Shape, for columns that repeat no table's.
func Result(shape []types.Column) []sqlfront.Column {
	columns := make([]sqlfront.Column, len(shape))
	for i, c := range shape {
		columns[i] = sqlfront.Column{Name: c.Name, Type: c.Type}
	}
	return columns
}
