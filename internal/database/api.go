// Package database ties the front ends, the engine and storage into databases and connections. The protocol, the
// command line and the Go API are all built on it.
package database

import (
	"context"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Config says how to open a database. The zero value is an empty database in memory.
type Config struct {
	Dir      string
	Tables   []FileTable
	ReadOnly bool
	// Confined keeps the paths that statements name within Dir, as a server must.
	Confined bool
	// Threads, Memory and Timeout are the limits that a connection may lower. Zero means every core, a share of the
	// machine's memory, and no timeout.
	Threads int
	Memory  int64
	Timeout time.Duration
}

// FileTable names a file, a folder or a glob as a table.
type FileTable struct {
	Name, Path string
	// Options are the named arguments of read_csv, as text.
	Options map[string]string
}

// DB is an open database. It is safe for concurrent use.
type DB struct{}

// Open opens a database.
func Open(Config) (*DB, error) { return &DB{}, nil }

// Close terminates the connections, waits for their statements to stop, and releases the folder.
func (db *DB) Close() error { return nil }

// Connect opens a connection. It fails if a start-up setting is wrong.
func (db *DB) Connect(Client) (*Conn, error) { return &Conn{}, nil }

// Cancel cancels the running statement of the connection that has the given key, if there is one.
func (db *DB) Cancel(pid, secret uint32) {}

// Conn is a connection. It is not safe for concurrent use.
//
// Every error that its methods return is a *sqlerr.Error, and has already failed the transaction.
type Conn struct{}

var errPending = sqlerr.Unsupported("this call")

// Key returns what DB.Cancel needs.
func (c *Conn) Key() (pid, secret uint32) { return 0, 0 }

// Close rolls back and frees all that the connection holds.
func (c *Conn) Close() {}

// Query runs one message of SQL or DeAL. Its statements are one transaction, unless they say otherwise.
func (c *Conn) Query(ctx context.Context, text string, r Receiver) error { return errPending }

// Script is Query, except that each statement outside a transaction block commits by itself, as in psql.
func (c *Conn) Script(ctx context.Context, text string, r Receiver) error { return errPending }

// Deal is Query for a text that is known to be DeAL.
func (c *Conn) Deal(ctx context.Context, text string, r Receiver) error { return errPending }

// Prepared is a prepared statement.
type Prepared struct {
	Text    string
	Params  []types.Type
	Columns []Column // nil if it returns no rows
}

// Prepare parses and describes one statement. Parameters that are missing from declared, or types.Unknown in it, are
// inferred. The empty name replaces the unnamed statement.
func (c *Conn) Prepare(ctx context.Context, name, text string, declared []types.Type) (*Prepared, error) {
	return nil, errPending
}

// Prepared finds a statement that Prepare or PREPARE made.
func (c *Conn) Prepared(name string) (*Prepared, error) { return nil, errPending }

// ClosePrepared frees a statement, if it exists.
func (c *Conn) ClosePrepared(name string) {}

// Portal is a statement with its parameters, or a cursor.
type Portal struct {
	Text    string
	Columns []Column // nil if it returns no rows
	// Formats is for the protocol to keep the format codes of the results in.
	Formats []int16
}

// Bind makes a portal. It keeps params, which have the types in p.Params. The empty name replaces the unnamed portal.
func (c *Conn) Bind(ctx context.Context, name string, p *Prepared, params []types.Value) (*Portal, error) {
	return nil, errPending
}

// Portal finds a portal that Bind or DECLARE made.
func (c *Conn) Portal(name string) (*Portal, error) { return nil, errPending }

// ClosePortal frees a portal, if it exists.
func (c *Conn) ClosePortal(name string) {}

// Execute runs a portal. If limit is positive and that many rows have been sent, it suspends the portal, and does
// not call Complete. The transaction stays open until Sync.
func (c *Conn) Execute(ctx context.Context, p *Portal, limit int64, r Receiver) (suspended bool, err error) {
	return false, errPending
}

// Sync ends a run of Prepare, Bind and Execute. Outside a transaction block it commits them.
func (c *Conn) Sync() error { return nil }

// Fail fails the transaction for an error that the caller found, such as a malformed parameter.
func (c *Conn) Fail() {}

// Status returns the state of the transaction.
func (c *Conn) Status() Status { return Idle }

// ChangedSettings returns the reported settings that have changed since the last call; at the first call, all.
func (c *Conn) ChangedSettings() []Setting { return nil }

// Setting returns what SHOW would, or "" for an unknown name. client_encoding has PostgreSQL's canonical spelling.
func (c *Conn) Setting(name string) string { return "" }

// Zone returns the connection's TimeZone.
func (c *Conn) Zone() *time.Location { return time.UTC }

// TextEncoder is codec.TextEncoder with the connection's settings, and with names for regclass and its kin. Call it
// from Receiver.Columns or later.
func (c *Conn) TextEncoder(t types.Type) func(dst []byte, v *vec.Vector, row int) []byte { return nil }

// ParseText is codec.ParseText with the connection's settings, and with names for regclass and its kin.
func (c *Conn) ParseText(t types.Type, text string) (types.Value, error) { return types.Null, errPending }

// ParseMemory reads a size such as 512MB or 8GB.
func ParseMemory(text string) (int64, error) { return 0, errPending }
