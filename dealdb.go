// Package dealdb embeds dealdb, a database for recursive queries in SQL and in DeAL, a dialect of Datalog.
//
// [Open] a database, in memory or over a folder of data files, and [DB.Connect] to it. [Conn.Exec] runs statements,
// and [Conn.Query] returns rows as Arrow records. Every error from the database is an [*Error], with a SQLSTATE.
//
// This package is the whole of the Go API. The module's other packages are parts of the server, and may change.
package dealdb

import (
	"time"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// Options says how to open a database. The zero value gives the defaults.
type Options struct {
	// Tables gives names to files, folders or globs, as read-only tables. SQL finds a name without quotes if it is in
	// lower case.
	Tables map[string]string
	// ReadOnly refuses every write.
	ReadOnly bool
	// Threads is the most that one statement uses. The default is every core.
	Threads int
	// Memory is the most, in bytes, that all connections use together. The default is a share of the machine's.
	Memory int64
	// Timeout is the longest that one statement may take. The default is no limit.
	Timeout time.Duration
}

// DB is an open database. It is safe for concurrent use.
type DB struct{ inner *database.DB }

// Open opens the database in a folder, whose data files are its read-only tables. Tables and views that are made with
// SQL are stored in its subfolder .dealdb. If dir is empty they are kept in memory. options may be nil.
func Open(dir string, options *Options) (*DB, error) {
	if options == nil {
		options = &Options{}
	}
	if options.Threads < 0 || options.Memory < 0 || options.Timeout < 0 {
		return nil, publicError(sqlerr.New(sqlerr.InvalidParameter, "Threads, Memory and Timeout cannot be negative"))
	}
	config := database.Config{
		Dir: dir, ReadOnly: options.ReadOnly, Threads: options.Threads, Memory: options.Memory, Timeout: options.Timeout,
	}
	for name, path := range options.Tables {
		config.Tables = append(config.Tables, database.FileTable{Name: name, Path: path})
	}
	inner, err := database.Open(config)
	if err != nil {
		return nil, publicError(err)
	}
	return &DB{inner}, nil
}

// Close stops any running statements, rolls back open transactions, and releases the folder.
func (db *DB) Close() error { return publicError(db.inner.Close()) }

// Connect opens a connection. It is cheap: use one for each goroutine.
func (db *DB) Connect() (*Conn, error) {
	inner, err := db.inner.Connect(database.Client{})
	if err != nil {
		return nil, publicError(err)
	}
	return &Conn{inner: inner}, nil
}
