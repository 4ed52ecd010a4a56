package pgcatalog

import (
	"time"

	"github.com/dealdb/dealdb/internal/types"
)

// Source describes a database as one statement sees it. Its methods are called only as far as the statement needs
// them, and from any goroutine.
type Source interface {
	Session() Session
	Schemas() []Schema
	Relations() []Relation

	Settings() []Setting
	// Setting returns what SHOW would. It fails with 42704.
	Setting(name string) (string, error)
	// Set is SET, or RESET if value is nil.
	Set(name string, value *string, local bool) error

	Backends() []Backend
	// Signal cancels a connection's statement or ends the connection, and reports whether there is one with that PID.
	Signal(pid uint32, terminate bool) bool
	Statements() []Statement
	Cursors() []Cursor
}

// Session says who runs the statement.
type Session struct {
	User, Database string
	PID            uint32
	// SearchPath lists the schemas that the setting names, whether or not they exist.
	SearchPath    []string
	ReadOnly      bool // the server refuses writes
	ServerStarted time.Time
}

// Schema is a user's schema.
type Schema struct {
	OID           uint32
	Name, Comment string
	Temporary     bool
}

// Kind says what a relation is.
type Kind uint8

// The kinds of relation. Clients see a file as a table that cannot be written.
const (
	Table Kind = iota
	View
	File
)

// Relation is a user's table, view or file.
type Relation struct {
	OID                   uint32
	Schema, Name, Comment string
	Kind                  Kind
	// Columns may have to open a file. One that cannot be read has none, so that the others can still be browsed.
	Columns func() []Column
	// Size, if not nil, returns the number of rows, or -1 if it is not at hand, and the bytes that they take.
	Size    func() (rows, bytes int64)
	Indexes []Index
	Checks  []Check

	Query string // of a view
	Uses  []Use  // of a view
}

// Column is a column of a relation.
type Column struct {
	Number           int // from 1, with gaps where columns were dropped
	Name             string
	Type             types.Type
	NotNull          bool
	Default, Comment string
	Identity         *Identity
}

// Identity describes a column that numbers new rows.
type Identity struct {
	Always      bool
	Start, Step int64
}

// Index is an index, and the constraint that it enforces if ConstraintOID is not 0.
type Index struct {
	OID, ConstraintOID                uint32
	Name, Comment                     string
	Columns                           []int // by Number; 0 stands for an expression
	Primary, Unique, NullsNotDistinct bool
	// Definition is the text after ON table, if Columns does not say it all.
	Definition string
}

// Check is a CHECK constraint.
type Check struct {
	OID                       uint32
	Name, Expression, Comment string
	Columns                   []int
}

// Use says that a view reads some columns of a relation.
type Use struct {
	OID     uint32
	Columns []int
}

// Setting is a row of pg_settings.
type Setting struct {
	Name, Summary  string
	Type, Unit     string
	Value, Initial string // without the unit
	Choices        []string
	Fixed          bool
}

// Backend is a connection, as pg_stat_activity shows it. A zero time is null.
type Backend struct {
	PID                                       uint32
	User, Database, Application, Address      string
	Connected, Began, QueryBegan, StateChange time.Time
	State, Query                              string
}

// Statement is a named prepared statement.
type Statement struct {
	Name, Text string
	Params     []types.Type
}

// Cursor is a named portal.
type Cursor struct {
	Name, Text               string
	Hold, Binary, Scrollable bool
}
