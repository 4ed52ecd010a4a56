package database

import (
	"context"
	"slices"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/ddl"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/settings"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/storage"
)

// transaction is implicit, and ends with its message or at Sync, until BEGIN makes it a block.
type transaction struct {
	data   *storage.Tx
	began  time.Time
	start  mark
	marks  []mark // the savepoints, oldest first
	block  bool
	failed bool // only a block outlives its failure
	// severalStatements says that it is a message of them, which may do some of what only a block may.
	severalStatements bool
	queried           bool
}

// mark is all that a rollback restores.
type mark struct {
	name        string
	data        storage.Savepoint
	local       scope.Local
	settings    settings.State
	portalsMade int64
}

func (c *Conn) mark(name string) mark {
	return mark{name, c.txn.data.Savepoint(), c.local, c.settings.State(), c.portalsMade}
}

func (c *Conn) restore(m mark) {
	c.closePortals(func(p *Portal) bool { return p.number > m.portalsMade })
	c.txn.data.RollbackTo(m.data)
	c.local = m.local
	c.settings.Restore(m.settings)
}

// begin returns the transaction, starting one if need be.
func (c *Conn) begin() *transaction {
	if c.txn == nil {
		c.txn = &transaction{data: c.session.Begin(), began: time.Now()}
		c.txn.start = c.mark("")
	}
	return c.txn
}

func (c *Conn) status() Status {
	switch {
	case c.txn == nil || !c.txn.block:
		return Idle
	case c.txn.failed:
		return Failed
	}
	return InTransaction
}

// fail deals with an error. A block with no savepoint can only be rolled back, so other writers need not wait for it.
func (c *Conn) fail() {
	switch txn := c.txn; {
	case txn == nil:
	case !txn.block:
		c.rollback()
	default:
		if txn.failed = true; len(txn.marks) == 0 {
			c.restore(txn.start)
			txn.data.Rollback()
		}
	}
}

func (c *Conn) checkNotFailed() error {
	if c.status() == Failed {
		return sqlerr.New(sqlerr.FailedTransaction,
			"current transaction is aborted, commands ignored until end of transaction block")
	}
	return nil
}

func (c *Conn) rollback() {
	if c.txn != nil {
		c.restore(c.txn.start)
		c.txn.data.Rollback()
		c.settings.EndTransaction()
		c.txn = nil
	}
}

// commit ends the transaction, whether or not it succeeds.
func (c *Conn) commit(ctx context.Context) error {
	c.txn.block = false
	if err := c.holdCursors(ctx); err != nil {
		return err
	}
	if len(c.local.OnCommit) > 0 {
		x, err := c.start(context.WithoutCancel(ctx), &statement{}, nil, nil)
		if err != nil {
			return err
		}
		defer x.end()
		if err := ddl.BeforeCommit(x.Scope); err != nil {
			return err
		}
	}
	if err := c.txn.data.Commit(); err != nil {
		return err
	}
	c.settings.EndTransaction()
	c.txn = nil
	return nil
}

func (c *Conn) endImplicit(ctx context.Context) error {
	if c.txn == nil || c.txn.block {
		return nil
	}
	return c.commit(ctx)
}

// Sync ends a run of Prepare, Bind and Execute. Outside a transaction block it commits them.
func (c *Conn) Sync() error { return c.call(context.Background(), "", c.endImplicit) }

func (c *Conn) inBlock() bool { return c.txn.block || c.txn.severalStatements }

func (c *Conn) requireBlock(command string) error {
	if !c.inBlock() {
		return onlyInBlocks(command)
	}
	return nil
}

func onlyInBlocks(command string) error {
	return sqlerr.New(sqlerr.NoActiveTransaction, "%s can only be used in transaction blocks", command)
}

func (c *Conn) refuseBlock(command string) error {
	if c.inBlock() {
		return sqlerr.New(sqlerr.ActiveTransaction, "%s cannot run inside a transaction block", command)
	}
	return nil
}

// endsFailure reports whether a failed block accepts a statement.
func endsFailure(stmt *pg.TransactionStmt) bool {
	switch stmt.GetKind() {
	case pg.TransactionStmtKind_TRANS_STMT_COMMIT, pg.TransactionStmtKind_TRANS_STMT_ROLLBACK,
		pg.TransactionStmtKind_TRANS_STMT_ROLLBACK_TO:
		return true
	}
	return false
}

// control runs BEGIN, COMMIT and their kin.
func (c *Conn) control(ctx context.Context, stmt *pg.TransactionStmt) (string, error) {
	if err := c.checkNotFailed(); err != nil && !endsFailure(stmt) {
		return "", err
	}
	c.begin()
	switch stmt.Kind {
	case pg.TransactionStmtKind_TRANS_STMT_BEGIN:
		return "BEGIN", c.beginBlock(stmt.Options)
	case pg.TransactionStmtKind_TRANS_STMT_START:
		return "START TRANSACTION", c.beginBlock(stmt.Options)
	case pg.TransactionStmtKind_TRANS_STMT_COMMIT:
		return c.endBlock(ctx, !c.txn.failed, stmt.Chain)
	case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK:
		return c.endBlock(ctx, false, stmt.Chain)
	case pg.TransactionStmtKind_TRANS_STMT_SAVEPOINT:
		if !c.txn.block {
			return "", onlyInBlocks("SAVEPOINT")
		}
		c.txn.marks = append(c.txn.marks, c.mark(stmt.SavepointName))
		return "SAVEPOINT", nil
	case pg.TransactionStmtKind_TRANS_STMT_RELEASE:
		_, err := c.release("RELEASE SAVEPOINT", stmt.SavepointName)
		return "RELEASE", err
	case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK_TO:
		m, err := c.release("ROLLBACK TO SAVEPOINT", stmt.SavepointName)
		if err == nil {
			c.restore(m)
			c.txn.marks, c.txn.failed = append(c.txn.marks, m), false
		}
		return "ROLLBACK", err
	}
	return "", sqlerr.Unsupported("two-phase commit")
}

func (c *Conn) beginBlock(modes []*pg.Node) error {
	if c.txn.block {
		c.warn(sqlerr.ActiveTransaction, "there is already a transaction in progress")
	}
	if err := c.setModes("", modes); err != nil {
		return err
	}
	c.txn.block = true
	return nil
}

func (c *Conn) endBlock(ctx context.Context, commit, chain bool) (tag string, err error) {
	switch {
	case !c.txn.block && chain:
		return "", onlyInBlocks("AND CHAIN")
	case !c.txn.block:
		c.warn(sqlerr.NoActiveTransaction, "there is no transaction in progress")
	}
	mode := c.settings.Mode()
	if commit {
		tag, err = "COMMIT", c.commit(ctx)
	} else {
		tag = "ROLLBACK"
		c.rollback()
	}
	if chain && err == nil {
		c.settings.SetMode(mode)
		c.begin().block = true
	}
	return tag, err
}

// release forgets the latest savepoint of a name, and those after it.
func (c *Conn) release(command, name string) (mark, error) {
	if !c.txn.block {
		return mark{}, onlyInBlocks(command)
	}
	for i, m := range slices.Backward(c.txn.marks) {
		if m.name == name {
			c.txn.marks = slices.Delete(c.txn.marks, i, len(c.txn.marks))
			return m, nil
		}
	}
	return mark{}, sqlerr.New(sqlerr.UndefinedSavepoint, "savepoint %q does not exist", name)
}
