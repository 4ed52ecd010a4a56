// Package table defines how the engine reads a relation, whatever holds it, and has the relation that memory holds.
package table

import (
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Table is an immutable bag of rows. It is safe for concurrent use.
type Table interface {
	Columns() []types.Column
	Info() Info
	// Stats describes a column from what is at hand, without reading its rows.
	Stats(column int) Stats
	Scan(t *task.Task, request Request) (Scan, error)
}

// Parquet is a table that another engine may be able to read for itself.
type Parquet interface {
	// ParquetFiles returns the absolute paths of files that hold the rows and have just the table's columns, or nil.
	ParquetFiles() []string
}

// Info describes a table to the planner.
type Info struct {
	Rows int64 // may be an estimate
	// Version, if not nil, is a small comparable value that is equal only for tables with the same columns and rows.
	// Indexes are kept between statements under it.
	Version any
	// Resident says that a scan is as cheap as a copy, and yields the same parts every time.
	Resident bool
}

// Stats describes one column. The zero value claims nothing.
type Stats struct {
	NoNulls bool
	// Bounded says that the column's type is ordinal and that all its non-null words lie in [Min, Max].
	Bounded  bool
	Min, Max int64
	Distinct int64 // an estimate, or 0
}

// Request says what a scan must yield.
type Request struct {
	Columns []int // distinct positions, in the order wanted; may be empty
	// Ranges lets the scan skip rows that fail any of them. It need not: the caller tests every row again.
	Ranges []Range
}

// Range admits the non-null values of a column from Low to High, inclusive. A null bound is no bound.
type Range struct {
	Column    int
	Low, High types.Value
}

// Scan is one pass over a table, in parts that may be read at the same time. Their order is the rows' order.
type Scan interface {
	Parts() int
	// Read passes the rows of a part to emit, in batches of any size, from the calling goroutine. It stops at emit's
	// first error and returns that error as it is.
	Read(part int, emit func(*vec.Batch) error) error
}

// Parts returns a scan of n parts that read reads.
func Parts(n int, read func(part int, emit func(*vec.Batch) error) error) Scan { return parts{n, read} }

type parts struct {
	n    int
	read func(int, func(*vec.Batch) error) error
}

func (p parts) Parts() int { return p.n }

func (p parts) Read(part int, emit func(*vec.Batch) error) error { return p.read(part, emit) }

// AllColumns returns a request for the whole of t.
func AllColumns(t Table) Request {
	columns := make([]int, len(t.Columns()))
	for i := range columns {
		columns[i] = i
	}
	return Request{Columns: columns}
}

// Each passes the requested rows of a table to emit, in order, from the calling goroutine.
func Each(t *task.Task, from Table, request Request, emit func(*vec.Batch) error) error {
	scan, err := from.Scan(t, request)
	if err != nil {
		return err
	}
	for part := range scan.Parts() {
		if err := t.Err(); err != nil {
			return err
		}
		if err := scan.Read(part, emit); err != nil {
			return err
		}
	}
	return nil
}
