package dealdb

import (
	"context"
	"io"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dealdb/dealdb/internal/arrowconv"
	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// recordRows is the most rows in a record.
const recordRows = 8 * vec.BatchSize

// Rows is the result of a query, as a sequence of Arrow records. Call [Rows.Next] until it returns false, then check
// [Rows.Err].
type Rows struct {
	ctx      context.Context
	conn     *Conn
	portal   *database.Portal
	schema   *arrow.Schema
	receiver receiver // holds the rows of the next record
	record   arrow.Record
	err      error
}

func newRows(ctx context.Context, c *Conn, portal *database.Portal) (*Rows, error) {
	columns := make([]types.Column, len(portal.Columns))
	for i, column := range portal.Columns {
		columns[i] = types.Column{Name: column.Name, Type: column.Type}
	}
	r := &Rows{ctx: ctx, conn: c, portal: portal, schema: arrowconv.Schema(columns)}
	r.receiver.rows, c.rows = vec.NewBatch(vec.TypesOf(columns)), r
	if r.fetch(); r.err != nil {
		return nil, r.err
	}
	return r, nil
}

func (r *Rows) fetch() {
	more, err := r.conn.inner.Execute(r.ctx, r.portal, recordRows, &r.receiver)
	if err != nil || !more {
		r.finish(err)
	}
}

// finish ends the statement, which commits it unless it has failed.
func (r *Rows) finish(err error) {
	if r.conn.rows == r {
		r.conn.rows = nil
		if r.conn.inner.ClosePortal(""); err == nil {
			err = r.conn.inner.Sync()
		}
	}
	if r.err == nil {
		r.err = publicErrorIn(r.ctx, err)
	}
}

// Schema describes the columns. Each field's metadata holds its SQL type.
func (r *Rows) Schema() *arrow.Schema { return r.schema }

// Next moves to the next record, which has at least one row. It returns false at the end, or after an error.
func (r *Rows) Next() bool {
	rows := r.receiver.rows
	if r.record = nil; rows.N == 0 && r.conn.rows == r {
		r.fetch()
	}
	if r.err != nil || rows.N == 0 {
		return false
	}
	record, err := arrowconv.Record(r.schema, rows)
	if rows.Reset(); err != nil {
		r.finish(nil)
		r.err = publicError(err)
		return false
	}
	r.record = record
	return true
}

// Record returns the current record. Go collects its memory, so it may be kept, and needs no Release.
func (r *Rows) Record() arrow.Record { return r.record }

// Err returns the error that ended the rows, if any.
func (r *Rows) Err() error { return r.err }

// Close stops the query, if it has not ended, and returns what Err does. It may be called more than once.
func (r *Rows) Close() error {
	r.finish(nil)
	r.receiver.rows.Reset()
	return r.err
}

// receiver gathers the rows of one execution, unless it is to discard them.
type receiver struct {
	discard bool
	rows    *vec.Batch
	tag     string
}

func (*receiver) Columns([]database.Column) error { return nil }

func (r *receiver) Rows(b *vec.Batch) error {
	if !r.discard {
		r.rows.AppendBatch(b)
	}
	return nil
}

func (r *receiver) Complete(tag string) error {
	r.tag = tag
	return nil
}

func (*receiver) CopyIn(database.CopyFormat) (io.Reader, error) {
	return nil, sqlerr.Unsupported("COPY FROM STDIN in the Go API").WithHint("Name a file.")
}

func (*receiver) CopyOut(database.CopyFormat) (io.WriteCloser, error) {
	return nil, sqlerr.Unsupported("COPY TO STDOUT in the Go API").WithHint("Name a file, or use Query.")
}
