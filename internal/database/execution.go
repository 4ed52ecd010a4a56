package database

import (
	"context"
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
)

// execution is one statement in progress, with its own task and memory account.
type execution struct {
	*scope.Scope
	conn     *Conn
	receiver Receiver // nil if it is only described
	engine   engine
	options  datalog.Options

	stopClock context.CancelFunc
	detached  bool // a stream has taken it over, and will close its account
}

// start begins a statement, and a transaction if there is none. The caller must call end.
func (c *Conn) start(ctx context.Context, s *statement, params []sqlfront.Param, r Receiver) (*execution, error) {
	if err := c.checkNotFailed(); err != nil {
		return nil, err
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	txn, values, mode := c.begin(), c.settings.Values(), c.settings.Mode()
	if !txn.queried || !mode.KeepsSnapshot() {
		txn.data.Refresh()
	}
	if !txn.queried && readsData(s) {
		txn.queried = true
		c.settings.Queried()
	}
	x := &execution{
		conn: c, receiver: r, engine: c.db.engines[values.Engine],
		options: datalog.Options{MaxRounds: values.MaxRounds, AssumePreM: values.AssumePreM, Cache: c.db.indexes},
	}
	ctx, x.stopClock = c.withTimeout(ctx)
	t := &task.Task{
		Context: ctx, Threads: values.Threads, Memory: c.db.pool.Open(values.Memory), Progress: c.client.Progress,
	}
	t.Notice = host{c}.Notice
	x.Scope = &scope.Scope{
		Connection: host{c}, Env: &fn.Env{Task: t, Zone: values.Zone, Now: txn.began.UnixMicro()},
		Store: c.db.store, Tx: txn.data, Snapshot: txn.data.Snapshot(), Local: &c.local, Run: x.evaluate,
		User: c.client.User, SearchPath: values.SearchPath, ReadOnly: mode.ReadOnly, LockTimeout: values.LockTimeout,
		Options: &x.options, Text: s.message, Words: c.client.Words, Params: params,
	}
	c.current = x.Scope
	return x, nil
}

// readsData reports whether a statement fixes the snapshot of a REPEATABLE READ transaction.
func readsData(s *statement) bool {
	switch s.Node.GetNode().(type) {
	case *pg.Node_VariableSetStmt, *pg.Node_VariableShowStmt, *pg.Node_LockStmt, *pg.Node_FetchStmt,
		*pg.Node_ClosePortalStmt, *pg.Node_DeallocateStmt, *pg.Node_UnlistenStmt:
		return false
	}
	return !s.isEmpty()
}

func (c *Conn) withTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	if timeout := c.settings.Values().Timeout; timeout > 0 {
		return context.WithTimeoutCause(ctx, timeout, errTimeout)
	}
	return ctx, func() {}
}

func (x *execution) end() {
	if x.stopClock(); !x.detached {
		x.Env.Task.Memory.Close()
	}
}

func (x *execution) context() context.Context { return x.Env.Task.Context }

// withParams returns the execution of a statement that this one holds, as EXECUTE holds a prepared one.
func (x *execution) withParams(text string, params []sqlfront.Param) *execution {
	inner, own := *x, *x.Scope
	inner.Scope, own.Text, own.Params = &own, text, params
	return &inner
}

func (x *execution) evaluate(program *ir.Program, emit func(*vec.Batch) error) error {
	return x.engine.run(x.Env, program, x.options, func(b *vec.Batch) error {
		if b.N == 0 {
			return nil
		}
		return emit(b)
	})
}

// run runs a plan to its end, and returns its command tag.
func (x *execution) run(plan *scope.Plan, emit func(*vec.Batch) error) (string, error) {
	if plan.Run != nil {
		return plan.Run(emit)
	}
	var count int64
	err := x.evaluate(plan.Program, func(b *vec.Batch) error {
		count += int64(b.N)
		return emit(b)
	})
	return countedTag("SELECT", count), err
}

func (x *execution) canExport(plan *scope.Plan) bool {
	return plan.Run == nil && x.engine.export != nil
}

// export runs a query whose result goes either to take, as a Parquet file that the engine has written, or to emit.
func (x *execution) export(plan *scope.Plan, take func(path string, rows int64) error, emit func(*vec.Batch) error) (
	count int64, err error,
) {
	file := &spark.File{Take: func(path string, rows int64) error {
		count = rows
		return take(path, rows)
	}}
	for _, column := range plan.Columns {
		file.Names = append(file.Names, column.Name)
	}
	err = x.engine.export(x.Env, plan.Program, x.options, file, func(b *vec.Batch) error {
		count += int64(b.N)
		return emit(b)
	})
	return count, err
}

func countedTag(command string, count int64) string {
	return command + " " + strconv.FormatInt(count, 10)
}

// describe returns a plan's columns as a client sees them, or nil if it returns no rows.
func (x *execution) describe(plan *scope.Plan) []Column {
	if plan.Columns == nil && plan.Run != nil {
		return nil
	}
	columns := make([]Column, len(plan.Columns))
	var origin *storage.Relation
	for i, c := range plan.Columns {
		if c.TableOID != 0 && (origin == nil || origin.OID != c.TableOID) {
			origin = x.Snapshot.ByOID(c.TableOID)
		}
		// The binder counts columns, where a table's numbers have gaps for those that were dropped.
		if origin != nil && c.Number > 0 && c.Number <= len(origin.Columns) {
			c.Number = origin.Columns[c.Number-1].Number
		}
		columns[i] = Column{Name: c.Name, Type: c.Type, Table: c.TableOID, Number: int16(c.Number), Binary: plan.Binary}
	}
	return columns
}

// checkSameTypes fails if the catalog has changed a statement's result since the client was told of it.
func checkSameTypes(promised, now []Column) error {
	same := func(a, b Column) bool { return a.Name == b.Name && a.Type == b.Type }
	if (promised == nil) != (now == nil) || !slices.EqualFunc(promised, now, same) {
		return sqlerr.New(sqlerr.FeatureNotSupported, "cached plan must not change result type")
	}
	return nil
}
