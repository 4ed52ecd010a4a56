package storage

import (
	"slices"

	"github.com/dealdb/dealdb/internal/types"
)

// The schemas that always have the same name and OID. TempSchema holds a session's temporary tables and views.
const (
	PublicSchema    = "public"
	PublicSchemaOID = 2200
	TempSchema      = "pg_temp"
	TempSchemaOID   = 16383
)

// Schema is a namespace of relations.
type Schema struct {
	OID     uint32
	Name    string
	Comment string
}

// Kind says what holds a relation's rows.
type Kind uint8

// The kinds of relation.
const (
	Table Kind = iota // stored, or temporary
	View
	File // a file, a folder or a glob: read-only, and always in PublicSchema
)

// Relation describes a table, a view or a file. One that a snapshot returns is immutable: change a Clone.
type Relation struct {
	OID          uint32 // assigned by Create; it survives renames and restarts
	Schema, Name string
	Kind         Kind
	Comment      string
	Columns      []Column // of a File, only after Snapshot.Describe
	Indexes      []Index
	Checks       []Check

	// Query is a view's SELECT, and SearchPath the schemas in which its names were found.
	Query      string
	SearchPath []string
	MySQL      bool // Query is in that dialect
	Uses       []Use

	Path string // of a File

	lastColumn int // the greatest Number ever given
	rows       *contents
	source     *source // of a File
}

// Column is a column of a relation.
type Column struct {
	// Number is pg_attribute.attnum: it counts from 1, never changes, and is not reused after a drop.
	Number  int
	Name    string
	Type    types.Type
	NotNull bool
	Default string // an SQL expression, or ""
	Counter Counter
	Comment string
}

// Counter generates the values of a serial or identity column.
type Counter struct {
	Kind              CounterKind
	Start, Step, Next int64
}

// CounterKind says how a counter was declared.
type CounterKind string

// The kinds of counter.
const (
	NoCounter         CounterKind = ""
	Serial            CounterKind = "serial"
	IdentityAlways    CounterKind = "always"
	IdentityByDefault CounterKind = "by default"
)

// Index is a primary key, a unique constraint, or the result of CREATE INDEX. Uniqueness is enforced; otherwise an
// index is only a description, since the engine builds the ones that it needs.
type Index struct {
	// OID and ConstraintOID are assigned when they are 0. ConstraintOID stays 0 unless Constraint is set.
	OID, ConstraintOID uint32
	Name               string
	Columns            []int // by Number; 0 stands for an expression, which a unique index cannot have
	// Primary implies Unique and Constraint, and NotNull of its columns; Create and Alter set those.
	Primary, Unique, Constraint bool
	NullsNotDistinct            bool
	// Definition is the text after ON table, if Columns does not say it all.
	Definition string
	Comment    string
}

// Check is a CHECK constraint. Storage keeps it; the caller evaluates it.
type Check struct {
	OID        uint32 // assigned when it is 0
	Name       string
	Expression string
	Columns    []int // that it reads, by Number
	Comment    string
}

// Use records that a view reads a relation, under the name that its text has for it.
type Use struct {
	OID          uint32
	Schema, Name string
	Columns      []int // that the view reads, by Number
	// Names holds the name that each column had when the view was made, by Number from 1; "" for one already dropped.
	Names []string
}

// Clone returns a deep copy, to be changed and passed to Tx.Alter.
func (r *Relation) Clone() *Relation {
	c := *r
	c.Columns, c.SearchPath = slices.Clone(r.Columns), slices.Clone(r.SearchPath)
	c.Indexes, c.Checks, c.Uses = slices.Clone(r.Indexes), slices.Clone(r.Checks), slices.Clone(r.Uses)
	for i := range c.Indexes {
		c.Indexes[i].Columns = slices.Clone(c.Indexes[i].Columns)
	}
	for i := range c.Checks {
		c.Checks[i].Columns = slices.Clone(c.Checks[i].Columns)
	}
	for i := range c.Uses {
		c.Uses[i].Columns, c.Uses[i].Names = slices.Clone(c.Uses[i].Columns), slices.Clone(c.Uses[i].Names)
	}
	return &c
}

// AddColumn appends a column to a new or cloned relation, and returns the Number that it gives it.
func (r *Relation) AddColumn(c Column) int {
	r.numberColumns()
	r.lastColumn++
	c.Number = r.lastColumn
	r.Columns = append(r.Columns, c)
	return c.Number
}

// numberColumns gives a Number to each column that has none.
func (r *Relation) numberColumns() {
	for _, c := range r.Columns {
		r.lastColumn = max(r.lastColumn, c.Number)
	}
	for i := range r.Columns {
		if r.Columns[i].Number == 0 {
			r.lastColumn++
			r.Columns[i].Number = r.lastColumn
		}
	}
}

// Position returns the place in Columns of the column with the given Number, or -1.
func (r *Relation) Position(number int) int {
	return slices.IndexFunc(r.Columns, func(c Column) bool { return c.Number == number })
}

// Shape returns the names and types of the columns.
func (r *Relation) Shape() []types.Column {
	shape := make([]types.Column, len(r.Columns))
	for i, c := range r.Columns {
		shape[i] = types.Column{Name: c.Name, Type: c.Type}
	}
	return shape
}

// Temporary reports whether the relation belongs to one session.
func (r *Relation) Temporary() bool { return r.Schema == TempSchema }

// Size returns the number of rows of a Table, and the bytes that they take. A File is not opened, so its number
// of rows is -1. A view has neither.
func (r *Relation) Size() (rows, bytes int64) {
	if r.source != nil {
		return -1, r.source.size()
	}
	if r.rows == nil {
		return 0, 0
	}
	for _, s := range r.rows.segments {
		bytes += s.storedBytes()
	}
	return r.rows.count, bytes
}

// withRows returns the same definition over other rows.
func (r *Relation) withRows(segments []*segment) *Relation {
	changed := *r
	changed.rows = newContents(segments)
	return &changed
}

// segments returns the parts of a Table's rows.
func (r *Relation) segments() []*segment {
	if r.rows == nil {
		return nil
	}
	return r.rows.segments
}
