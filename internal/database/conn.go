package database

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"sync"
	"time"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/settings"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/sqlfront/pgcatalog"
	"github.com/dealdb/dealdb/storage"
)

// Conn is a connection. It is not safe for concurrent use.
//
// Every error that its methods return is a *sqlerr.Error, and has already failed the transaction.
type Conn struct {
	db          *DB
	client      Client
	pid, secret uint32
	activity    activity
	settings    *settings.Session
	reported    *settings.Values // what ChangedSettings last saw

	// busy is held during every call, so that another goroutine can close the connection between two.
	busy      sync.Mutex
	session   *storage.Session // nil once closed
	local     scope.Local
	txn       *transaction // nil between transactions
	current   *scope.Scope // of the latest statement
	idleTimer *time.Timer

	// named guards changes to the maps, which pg_prepared_statements and pg_cursors read from workers.
	named       sync.Mutex
	prepared    map[string]*Prepared
	portals     map[string]*Portal
	portalsMade int64
}

// Connect opens a connection. It fails if a start-up setting is wrong.
func (db *DB) Connect(client Client) (c *Conn, err error) {
	client.User = cmp.Or(client.User, "dealdb")
	client.Database = cmp.Or(client.Database, client.User)
	c = &Conn{db: db, client: client, prepared: map[string]*Prepared{}, portals: map[string]*Portal{}}
	if c.settings, err = db.defaults.Start(client.User, client.Settings); err != nil {
		return nil, err
	}
	var secret [4]byte
	_, _ = rand.Read(secret[:]) // it never fails
	c.secret, c.session = binary.LittleEndian.Uint32(secret[:]), db.store.NewSession()
	now := time.Now()
	c.activity.onTerminate = client.Terminate
	c.activity.backend = pgcatalog.Backend{
		User: client.User, Database: client.Database, Address: client.Address, Connected: now, StateChange: now,
		State: "idle",
	}
	if err := db.register(c); err != nil {
		return nil, err
	}
	return c, nil
}

// Key returns what DB.Cancel needs.
func (c *Conn) Key() (pid, secret uint32) { return c.pid, c.secret }

// Close rolls back and frees all that the connection holds. Any goroutine may call it, any number of times.
func (c *Conn) Close() {
	c.activity.end(errClosed)
	c.busy.Lock()
	defer c.busy.Unlock()
	if c.session == nil {
		return
	}
	c.stopIdleTimer()
	c.rollback()
	c.closePortals(func(*Portal) bool { return true })
	c.session.Close()
	c.session, c.current = nil, nil
	c.db.unregister(c)
}

// terminate ends the connection from outside. It does not wait, since the caller may be its own statement.
func (c *Conn) terminate(cause error) {
	c.activity.terminate(cause)
	go c.Close()
}

// call runs the body of an exported method, where it can be cancelled. An error or a panic fails the transaction.
func (c *Conn) call(ctx context.Context, query string, body func(context.Context) error) error {
	c.busy.Lock()
	defer c.busy.Unlock()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if err := c.activity.start(query, cancel); err != nil {
		return err
	}
	c.stopIdleTimer()
	defer c.rest()
	if err := recovering(func() error { return body(ctx) }); err != nil {
		c.fail()
		return sqlerr.From(err)
	}
	return nil
}

func recovering(do func() error) (err error) {
	defer task.Recover(&err)
	return do()
}

// rest ends a call.
func (c *Conn) rest() {
	if c.txn == nil {
		c.current = nil // it would keep a snapshot's rows alive
		c.activity.stop(Idle, time.Time{})
		return
	}
	c.activity.stop(c.status(), c.txn.began)
	if limit := c.settings.Values().IdleInTransaction; limit > 0 {
		c.idleTimer = time.AfterFunc(limit, func() { c.terminate(errIdleTooLong) })
	}
}

func (c *Conn) stopIdleTimer() {
	if c.idleTimer != nil {
		c.idleTimer.Stop()
		c.idleTimer = nil
	}
}

// Fail fails the transaction for an error that the caller found, such as a malformed parameter.
func (c *Conn) Fail() {
	_ = c.call(context.Background(), "", func(context.Context) error {
		c.fail()
		return nil
	})
}

// Status returns the state of the transaction.
func (c *Conn) Status() Status {
	c.busy.Lock()
	defer c.busy.Unlock()
	return c.status()
}

func (c *Conn) notify(severity, code, format string, args ...any) {
	if c.client.Notice != nil && c.settings.Values().Shows(severity) {
		c.client.Notice(Notice{Severity: severity, Code: code, Message: fmt.Sprintf(format, args...)})
	}
}

func (c *Conn) warn(code, format string, args ...any) { c.notify("WARNING", code, format, args...) }
