package tablefn

import (
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Result is rows that are computed as they are read, in parts that may be read at the same time.
type Result struct {
	Parts int
	Write func(part int, w *Writer) error
}

type stream struct {
	columns []types.Column
	Result
}

func (s *stream) Columns() []types.Column { return s.columns }

func (s *stream) Info() table.Info { return table.Info{Rows: int64(s.Parts) * vec.BatchSize} }

func (s *stream) Stats(int) table.Stats { return table.Stats{} }

// failure is the error that ended a part. Later parts stop for it too, even while they have no row to pass on.
type failure struct {
	part int
	err  error
}

func (s *stream) Scan(t *task.Task, request table.Request) (table.Scan, error) {
	var failed atomic.Pointer[failure]
	idle := make(chan *Writer, t.Threads)
	return table.Parts(s.Parts, func(part int, emit func(*vec.Batch) error) error {
		var w *Writer
		select {
		case w = <-idle:
		default:
			w = &Writer{Cols: make([]*vec.Vector, len(s.columns)), task: t, failed: &failed}
			for _, c := range request.Columns {
				w.Cols[c] = vec.New(s.columns[c].Type)
				w.batch.Cols = append(w.batch.Cols, w.Cols[c])
			}
		}
		w.part, w.emit = part, emit
		err := s.Write(part, w)
		if err == nil {
			err = w.Flush()
		}
		if err != nil {
			failed.CompareAndSwap(nil, &failure{part, err})
			return err
		}
		select {
		case idle <- w:
		default:
		}
		return nil
	}), nil
}

// Writer takes the rows of one part. Set every column of a row, then call Next.
type Writer struct {
	// Cols is nil for the columns that nobody reads. The setters ignore those.
	Cols []*vec.Vector

	batch  vec.Batch
	task   *task.Task
	part   int
	emit   func(*vec.Batch) error
	failed *atomic.Pointer[failure]
	bytes  int
}

// Wants reports whether a column is read.
func (w *Writer) Wants(column int) bool { return w.Cols[column] != nil }

// Int sets a column of integers.
func (w *Writer) Int(column, n int) {
	if v := w.Cols[column]; v != nil {
		v.AppendWord(int64(n))
	}
}

// Float sets a column of double precision.
func (w *Writer) Float(column int, x float64) {
	if v := w.Cols[column]; v != nil {
		v.AppendWord(types.FloatWord(x))
	}
}

// Bytes sets a column that is held as bytes.
func (w *Writer) Bytes(column int, b []byte) {
	if v := w.Cols[column]; v != nil {
		v.AppendBytes(b)
		w.bytes += len(b)
	}
}

// Value sets a column of any type.
func (w *Writer) Value(column int, value types.Value) {
	if v := w.Cols[column]; v != nil {
		v.Append(value)
		w.bytes += len(value.Bytes)
	}
}

// Null sets columns to null.
func (w *Writer) Null(columns ...int) {
	for _, column := range columns {
		w.Value(column, types.Null)
	}
}

// Next ends a row.
func (w *Writer) Next() error { return w.Advance(1) }

// Advance ends n rows, whose values have been added to Cols.
func (w *Writer) Advance(n int) error {
	const mostBytes = 1 << 20
	if w.batch.N += n; w.batch.N < vec.BatchSize && w.bytes < mostBytes {
		return nil
	}
	return w.Flush()
}

// Flush passes on the rows so far, and fails if no more are wanted. A search that finds rows slowly calls it now and
// then, so that a LIMIT or a cancel is heard.
func (w *Writer) Flush() error {
	if f := w.failed.Load(); f != nil && f.part < w.part {
		return f.err
	}
	if err := w.task.Err(); err != nil || w.batch.N == 0 {
		return err
	}
	err := w.emit(&w.batch)
	w.batch.Reset()
	w.bytes = 0
	return err
}
