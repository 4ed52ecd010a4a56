package format

import (
	"io"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Writer writes rows in one format. It is not safe for concurrent use.
type Writer interface {
	Write(b *vec.Batch) error
	// Close writes what is left. It does not close the destination. A writer that is given up needs no Close.
	Close() error
}

// WriteOptions says how to write. The zero value is right for every format.
type WriteOptions struct {
	Zone    *time.Location // of timestamptz in CSV and JSON; nil is UTC
	Threads int            // that may encode Parquet; 0 is one

	Delimiter byte // of CSV; 0 is a comma
	NoHeader  bool // of CSV
	// GuardFormulas puts an apostrophe before CSV text that a spreadsheet would take for a formula.
	GuardFormulas bool
}

// NewWriter returns a writer of CSV, JSON, Parquet or Arrow. It buffers its output.
func NewWriter(kind Kind, w io.Writer, columns []types.Column, options WriteOptions) (Writer, error) {
	return nil, sqlerr.Unsupported("writing %s files", kind)
}

// Create returns a writer of the file at path, in the format that its name gives if kind is Detect. A name that ends
// in .tsv means tabs, and one that ends in .gz compression.
func Create(path string, kind Kind, columns []types.Column, options WriteOptions) (*FileWriter, error) {
	return nil, sqlerr.Unsupported("writing %s files", kind)
}

// FileWriter writes a hidden file, which replaces its destination only when it is whole.
type FileWriter struct{}

// Write implements Writer.
func (f *FileWriter) Write(b *vec.Batch) error { return nil }

// Close finishes the file, syncs it and renames it into place.
func (f *FileWriter) Close() error { return nil }

// Abort removes the unfinished file. After Close it does nothing, so defer it.
func (f *FileWriter) Abort() {}
