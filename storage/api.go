// Package storage keeps the catalog and the rows of tables: in a folder, safe against crashes, or in memory. It is a
// part of the server; the Go API on offer is the root package.
package storage

import (
	"context"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage/format"
)

type (
	contents struct{}
	source   struct{}
)

var errPending = sqlerr.Unsupported("storage")

// Options says how to open a store. The zero value is an empty store in memory.
type Options struct {
	Dir    string
	Tables map[string]FileSpec // --table, by name
	// ReadOnly refuses every write with 25006, except to temporary tables.
	ReadOnly bool
	// Confined keeps the paths that statements name within Dir (42501).
	Confined bool
	Pool     *budget.Pool // nil is no limit
}

// FileSpec names a file, a folder or a glob, and says how to read it.
type FileSpec struct {
	Path            string
	Kind            format.Kind
	Options         map[string]string // see format.TextOptions
	RaggedAsBaskets bool
}

// Store is an open database. It is safe for concurrent use.
type Store struct{}

// Open opens a store. It fails with 55006 if another process has the folder.
func Open(Options) (*Store, error) { return &Store{}, nil }

// Close releases the folder. Every session must be closed first.
func (s *Store) Close() error { return nil }

// OpenFile returns the rows of a path that a statement names, from the cache if the files have not changed.
func (s *Store) OpenFile(t *task.Task, spec FileSpec) (table.Table, error) { return nil, errPending }

// ReadPath returns the absolute path of a single file that a statement reads, or 42501.
func (s *Store) ReadPath(path string) (string, error) { return "", errPending }

// WritePath returns the absolute path of a file that a statement writes, or 42501 or 25006.
func (s *Store) WritePath(path string) (string, error) { return "", errPending }

// Session is what one connection keeps: its temporary tables. It is not safe for concurrent use.
type Session struct{}

// NewSession returns a session with no temporary tables.
func (s *Store) NewSession() *Session { return &Session{} }

// Close frees the temporary tables. The session's transaction must have ended.
func (s *Session) Close() {}

// Begin starts a transaction. It is cheap and never waits. A session has one transaction at a time.
func (s *Session) Begin() *Tx { return &Tx{} }

// Tx is a transaction. It is not safe for concurrent use, but its snapshots and their tables are, and they stay
// valid until it ends. A method that fails changes nothing.
type Tx struct{}

// Snapshot returns the state that the transaction sees now, its own changes included. Take one for each statement.
func (tx *Tx) Snapshot() *Snapshot { return &Snapshot{} }

// Refresh moves on to the latest commit. Under READ COMMITTED, call it before each statement.
func (tx *Tx) Refresh() {}

// Lock waits until the transaction is the only writer, which it stays until it ends, and moves on to the latest
// commit. It fails with 40001 if a table whose rows were read since the last Refresh has changed meanwhile.
//
// Methods that change anything other than a temporary relation call it themselves. To wait where they would fail,
// call it before binding the statement.
func (tx *Tx) Lock(ctx context.Context) error { return errPending }

// Savepoint is a state to which a transaction can return, any number of times.
type Savepoint struct{}

// Savepoint returns the present state. It is cheap, and needs no release.
func (tx *Tx) Savepoint() Savepoint { return Savepoint{} }

// RollbackTo undoes the changes since a savepoint.
func (tx *Tx) RollbackTo(Savepoint) {}

// Commit makes the changes durable and visible. The transaction ends, whether or not it succeeds.
func (tx *Tx) Commit() error { return nil }

// Rollback ends the transaction and undoes its changes. After the end it does nothing.
func (tx *Tx) Rollback() {}

// CreateSchema adds a schema. It fails with 42P06.
func (tx *Tx) CreateSchema(t *task.Task, name string) error { return errPending }

// AlterSchema gives the schema with s's OID its name and comment. Its relations move with it.
func (tx *Tx) AlterSchema(t *task.Task, s Schema) error { return errPending }

// DropSchema removes a schema. It fails with 3F000, or with 2BP01 unless the schema is empty.
func (tx *Tx) DropSchema(t *task.Task, name string) error { return errPending }

// Create adds an empty table or a view, temporary if its Schema is TempSchema. Columns without a Number are numbered
// in order, from 1. It fails with 3F000, 42P07 (for an index's name too), 42701, 42710 or 42P16.
func (tx *Tx) Create(t *task.Task, r *Relation) (*Relation, error) { return nil, errPending }

// Alter replaces the definition of the relation with r's OID by r, a changed Clone. Columns are matched by Number: a
// new one is all null, and the indexes and checks of a missing one go with it. The rows are checked against new NOT
// NULL and unique constraints (23502, 23505).
//
// Only a table without rows can change a column's type. To convert or fill a column, keep the table that Rows gives,
// then Truncate, Alter, and insert from the kept table.
func (tx *Tx) Alter(t *task.Task, r *Relation) (*Relation, error) { return nil, errPending }

// Drop removes a table or view, whatever depends on it.
func (tx *Tx) Drop(t *task.Task, oid uint32) error { return errPending }

// Truncate removes a table's rows.
func (tx *Tx) Truncate(t *task.Task, oid uint32) error { return errPending }

// Advance takes n values from the counter of the column with the given Number, and returns the first; the others
// follow at its Step. It may be called while a Change is open.
func (tx *Tx) Advance(t *task.Task, oid uint32, column, n int) (int64, error) { return 0, errPending }

// Change starts one statement's changes to a table. They are invisible until Apply; one that is given up needs no
// clean-up. It fails with 42809 for a view or a file.
func (tx *Tx) Change(t *task.Task, oid uint32) (*Change, error) { return nil, errPending }

// Change gathers deletions and insertions; an update is one of each. It is not safe for concurrent use.
//
// A position is a row's place, from 0, in the table as it was when the change began: see Snapshot.Numbered.
type Change struct{}

// Delete removes rows. It returns the indexes in positions of those that were not removed already.
func (c *Change) Delete(positions []int64) []int32 { return nil }

// Insert adds a copy of rows, which have all the table's columns. It fails with 23502 or 23505, perhaps only in Apply.
func (c *Change) Insert(rows *vec.Batch) error { return errPending }

// Conflict is a row that has the key of a row to be inserted.
type Conflict struct {
	Own      bool  // the change itself inserted it
	Position int64 // if not Own
}

// Conflict finds the row, not deleted, that has the key of rows' given row in the unique index at Indexes[index].
func (c *Change) Conflict(index int, rows *vec.Batch, row int) (Conflict, bool, error) {
	return Conflict{}, false, errPending
}

// Row returns the values of the row at a position.
func (c *Change) Row(position int64) ([]types.Value, error) { return nil, errPending }

// Apply makes the change a part of the transaction.
func (c *Change) Apply() error { return errPending }

// Snapshot is an immutable view of the catalog and the rows. It is safe for concurrent use.
type Snapshot struct{}

// Schemas returns the schemas, in order of OID. TempSchema is among them while it holds something.
func (s *Snapshot) Schemas() []Schema { return nil }

// Schema finds a schema by name.
func (s *Snapshot) Schema(name string) (Schema, bool) { return Schema{}, false }

// Relations returns every table, view and file, in order of OID.
func (s *Snapshot) Relations() []*Relation { return nil }

// Lookup finds a relation by its exact name, or returns nil.
func (s *Snapshot) Lookup(schema, name string) *Relation { return nil }

// ByOID finds a relation, or returns nil.
func (s *Snapshot) ByOID(oid uint32) *Relation { return nil }

// LookupIndex finds an index by its name, as a table and a place in its Indexes. The table is nil if there is none.
func (s *Snapshot) LookupIndex(schema, name string) (*Relation, int) { return nil, 0 }

// Dependents returns the views that use a relation directly, in order of OID.
func (s *Snapshot) Dependents(oid uint32) []*Relation { return nil }

// Describe returns r with its Columns. For a File that opens it, which may fail; other relations are returned as is.
func (s *Snapshot) Describe(t *task.Task, r *Relation) (*Relation, error) { return nil, errPending }

// Rows returns the rows of a table or a file.
func (s *Snapshot) Rows(t *task.Task, r *Relation) (table.Table, error) { return nil, errPending }

// PositionColumn is the name of the column that Numbered adds. No table can have a column of that name.
const PositionColumn = "ctid"

// Numbered is Rows for a Table, with one more column at the end: each row's position, a bigint.
func (s *Snapshot) Numbered(r *Relation) (table.Table, error) { return nil, errPending }

// Size returns the number of rows of a Table, and the bytes that they take. It is 0 for other relations.
func (r *Relation) Size() (rows, bytes int64) { return 0, 0 }
