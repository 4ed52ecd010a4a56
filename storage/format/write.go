package format

import (
	"io"
	"math"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage/format/internal/arrowipc"
	"github.com/dealdb/dealdb/storage/format/internal/naming"
	"github.com/dealdb/dealdb/storage/format/internal/parquet"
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
	Memory  int64          // the limit, of which the buffers of Parquet and Arrow take a small share; 0 is none

	Delimiter byte // of CSV; 0 is a comma
	NoHeader  bool // of CSV
	// GuardFormulas puts an apostrophe before CSV text that a spreadsheet would take for a formula.
	GuardFormulas bool
}

// bufferBytes returns the size of the rows that a writer may gather. Encoding them takes about three times as much.
func (o WriteOptions) bufferBytes() int64 {
	if o.Memory == 0 {
		return math.MaxInt64
	}
	return max(o.Memory/24, 1<<20)
}

// NewWriter returns a writer of CSV, JSON, Parquet or Arrow. It buffers its output.
func NewWriter(kind Kind, w io.Writer, columns []types.Column, options WriteOptions) (Writer, error) {
	switch kind {
	case CSV:
		return newCSVWriter(w, columns, options), nil
	case JSON:
		return newJSONWriter(w, distinctNames(columns), options.Zone), nil
	case Parquet:
		return parquet.NewWriter(w, distinctNames(columns), options.Threads, options.bufferBytes())
	case Arrow:
		return arrowipc.NewWriter(w, distinctNames(columns), options.bufferBytes())
	}
	return nil, sqlerr.Unsupported("writing %s files", kind)
}

// distinctNames renames columns for the formats whose readers find them by name.
func distinctNames(columns []types.Column) []types.Column {
	names, renamed := make([]string, len(columns)), make([]types.Column, len(columns))
	for i, c := range columns {
		names[i] = c.Name
	}
	for i, name := range naming.Unique(names) {
		renamed[i] = types.Column{Name: name, Type: columns[i].Type}
	}
	return renamed
}

// textOutput gathers text, and writes it in large pieces.
type textOutput struct {
	w    io.Writer
	text []byte
}

// spill writes the text if there is enough of it.
func (o *textOutput) spill() error {
	if len(o.text) < 64<<10 {
		return nil
	}
	return o.flush()
}

func (o *textOutput) flush() error {
	_, err := o.w.Write(o.text)
	o.text = o.text[:0]
	return err
}
