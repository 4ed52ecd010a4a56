// Package database ties the front ends, the engine and storage into databases and connections. The protocol, the
// command line and the Go API are all built on it.
//
// A message is parsed into statements (parse.go). Each runs as an execution, in the connection's transaction, and is
// first turned into a plan (plan.go), which is also all that describing it takes.
package database

import (
	"cmp"
	"maps"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/spark"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/database/settings"
	"github.com/dealdb/dealdb/storage"
)

// Config says how to open a database. The zero value is an empty database in memory.
type Config struct {
	Dir      string
	Tables   []FileTable
	ReadOnly bool
	// TextOptions are the named arguments of read_csv for the files in Dir.
	TextOptions map[string]string
	// Confined keeps the paths that statements name within Dir, as a server must.
	Confined bool
	// Threads, Memory and Timeout are the limits that a connection may lower. Zero means every core, a share of the
	// machine's memory, and no timeout.
	Threads int
	Memory  int64
	Timeout time.Duration
	// MemorySetAside is a part of Memory that no statement or cache gets.
	MemorySetAside int64
	// Spark, if not nil, is where queries are evaluated unless a connection sets dealdb.engine to local.
	Spark *spark.Config
}

// FileTable names a file, a folder or a glob as a table.
type FileTable struct {
	Name, Path string
	// Options are the named arguments of read_csv, as text.
	Options map[string]string
	// RaggedAsBaskets reads a delimited file as baskets if its rows differ in length.
	RaggedAsBaskets bool
}

// DB is an open database. It is safe for concurrent use.
type DB struct {
	store    *storage.Store
	pool     *budget.Pool
	indexes  *datalog.Cache
	engines  map[string]engine
	defaults *settings.Session
	parsed   parseCache
	readOnly bool
	opened   time.Time

	mu      sync.Mutex
	conns   map[uint32]*Conn // by PID; nil once the database is closed
	lastPID uint32
}

// Open opens a database.
func Open(config Config) (db *DB, err error) {
	if config.Memory == 0 {
		config.Memory = budget.DefaultLimit()
	}
	db = &DB{
		pool: budget.NewPool(config.Memory), readOnly: config.ReadOnly, opened: time.Now(),
		conns: map[uint32]*Conn{},
	}
	if err := db.pool.Open(0).Charge(config.MemorySetAside, "the program"); err != nil {
		return nil, err
	}
	db.indexes = datalog.NewCache(db.pool)
	var firstEngine string
	if db.engines, firstEngine, err = openEngines(config.Spark); err != nil {
		return nil, err
	}
	defer func(opening *DB) {
		if err != nil {
			opening.closeEngines()
		}
	}(db)
	db.defaults, err = settings.Defaults(settings.Server{
		Threads: cmp.Or(config.Threads, runtime.GOMAXPROCS(0)), Memory: config.Memory, Timeout: config.Timeout,
		ReadOnly: config.ReadOnly, Dialects: offered(defaultDialect, dialects), Engines: offered(firstEngine, db.engines),
	})
	if err != nil {
		return nil, err
	}
	tables := make(map[string]storage.FileSpec, len(config.Tables))
	for _, t := range config.Tables {
		tables[t.Name] = storage.FileSpec{Path: t.Path, Options: t.Options, RaggedAsBaskets: t.RaggedAsBaskets}
	}
	db.store, err = storage.Open(storage.Options{
		Dir: config.Dir, Tables: tables, TextOptions: config.TextOptions,
		ReadOnly: config.ReadOnly, Confined: config.Confined, Pool: db.pool,
	})
	if err != nil {
		return nil, err
	}
	return db, nil
}

// Close terminates the connections, waits for their statements to stop, and releases the folder.
func (db *DB) Close() error {
	db.mu.Lock()
	conns := db.conns
	db.conns = nil
	db.mu.Unlock()
	if conns == nil {
		return nil
	}
	for _, c := range conns {
		c.activity.terminate(errTerminated)
	}
	for _, c := range conns {
		c.Close()
	}
	db.closeEngines()
	return db.store.Close()
}

func (db *DB) register(c *Conn) error {
	db.mu.Lock()
	defer db.mu.Unlock()
	if db.conns == nil {
		return errClosed
	}
	for c.pid == 0 || db.conns[c.pid] != nil {
		db.lastPID = db.lastPID%(1<<31-1) + 1 // it must fit an integer
		c.pid = db.lastPID
	}
	db.conns[c.pid] = c
	return nil
}

func (db *DB) unregister(c *Conn) {
	db.mu.Lock()
	defer db.mu.Unlock()
	delete(db.conns, c.pid)
}

func (db *DB) find(pid uint32) *Conn {
	db.mu.Lock()
	defer db.mu.Unlock()
	return db.conns[pid]
}

func (db *DB) connections() []*Conn {
	db.mu.Lock()
	defer db.mu.Unlock()
	return slices.SortedFunc(maps.Values(db.conns), func(a, b *Conn) int { return cmp.Compare(a.pid, b.pid) })
}

// Cancel cancels the running statement of the connection that has the given key, if there is one.
func (db *DB) Cancel(pid, secret uint32) {
	if c := db.find(pid); c != nil && c.secret == secret {
		c.activity.cancelStatement()
	}
}

// ParseMemory reads a size such as 512MB or 8GB.
func ParseMemory(text string) (int64, error) { return settings.ParseMemory(text) }
