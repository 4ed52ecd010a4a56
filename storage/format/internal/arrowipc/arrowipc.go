// Package arrowipc reads Arrow's file and stream formats, and writes the file format.
package arrowipc

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/dealdb/dealdb/internal/arrowconv"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage/format/internal/disk"
	"github.com/dealdb/dealdb/storage/format/internal/naming"
)

const (
	fileMagic      = "ARROW1"
	maxBufferBytes = 1 << 36
)

// File is an Arrow file as a table. A scan reads one record batch at a time.
type File struct {
	disk    disk.File
	columns []types.Column
	untyped []bool
	rows    int64
	records int // or -1 in the stream format, which must be read in order
}

// Open reads the schema of a file.
func Open(t *task.Task, file disk.File) (*File, error) {
	reader, err := file.Open()
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	f, a := &File{disk: file, records: -1}, newAllocator(t)
	defer a.meter.Free()
	if err := guarded(func() error { return f.readSchema(io.NewSectionReader(reader, 0, file.Size), a) }); err != nil {
		return nil, file.Corrupt(err)
	}
	return f, nil
}

// guarded reports a panic, which is how Arrow's reader meets many kinds of bad input.
func guarded(do func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			if err, _ = cause.(error); err == nil {
				err = fmt.Errorf("%v", cause)
			}
		}
	}()
	return do()
}

func (f *File) readSchema(data *io.SectionReader, a *allocator) error {
	var (
		head   [len(fileMagic)]byte
		schema *arrow.Schema
	)
	if _, err := data.ReadAt(head[:], 0); err != nil {
		return errors.New("it is too short for Arrow")
	}
	v := verifier{data: data}
	if string(head[:]) == fileMagic {
		v.file()
		reader, err := ipc.NewFileReader(data, ipc.WithAllocator(a))
		if err != nil {
			return err
		}
		schema, f.records = reader.Schema(), reader.NumRecords()
	} else {
		if string(head[:4]) != "\xff\xff\xff\xff" {
			return errors.New("it does not start as Arrow does")
		}
		v.stream()
		reader, err := ipc.NewReader(data, ipc.WithAllocator(a))
		if err != nil {
			return err
		}
		schema = reader.Schema()
	}
	f.columns, f.rows = arrowconv.Columns(schema), v.rows
	var names []string
	for i, c := range f.columns {
		names = append(names, strings.ToValidUTF8(c.Name, "\ufffd"))
		f.untyped = append(f.untyped, schema.Field(i).Type.ID() == arrow.NULL)
	}
	for i, name := range naming.Unique(names) {
		f.columns[i].Name = name
	}
	return nil
}

// Columns implements table.Table.
func (f *File) Columns() []types.Column { return f.columns }

// Info implements table.Table.
func (f *File) Info() table.Info { return table.Info{Rows: f.rows, Version: f} }

// Stats implements table.Table.
func (f *File) Stats(int) table.Stats { return table.Stats{} }

// Untyped reports whether a column has Arrow's type for nothing but nulls.
func (f *File) Untyped(column int) bool { return f.untyped[column] }

// Scan implements table.Table. Each part reads the footer and dictionaries again, so there are only a few a thread.
func (f *File) Scan(t *task.Task, request table.Request) (table.Scan, error) {
	parts := 1
	if f.records >= 0 {
		parts = min(f.records, 4*t.Threads)
	}
	return table.Parts(parts, func(part int, emit func(*vec.Batch) error) error {
		reader, err := f.disk.Open()
		if err != nil {
			return err
		}
		defer reader.Close()
		s := &scanner{allocator: newAllocator(t), file: f, task: t, wanted: request.Columns, emit: emit}
		defer s.meter.Free()
		return s.run(io.NewSectionReader(reader, 0, f.disk.Size), f.records*part/parts, f.records*(part+1)/parts)
	}), nil
}

// allocator charges the budget for what Arrow's reader asks for.
type allocator struct {
	meter budget.Meter
	held  int64
}

func newAllocator(t *task.Task) *allocator {
	return &allocator{meter: budget.Meter{Account: t.Memory, What: "reading an Arrow file"}}
}

func (a *allocator) Allocate(size int) []byte {
	if size < 0 || size > maxBufferBytes {
		panic(errMalformed)
	}
	a.held += int64(size)
	if err := a.meter.Set(a.held); err != nil {
		panic(err) // see guarded
	}
	return memory.DefaultAllocator.Allocate(size)
}

func (a *allocator) Reallocate(size int, b []byte) []byte {
	grown := a.Allocate(size)
	copy(grown, b)
	return grown
}

func (a *allocator) Free([]byte) {}

// scanner reads one part, and holds one record at a time.
type scanner struct {
	*allocator
	file   *File
	task   *task.Task
	wanted []int
	emit   func(*vec.Batch) error
}

// records returns a function that gives each of the records [from, to), or of a stream, and then io.EOF.
func (s *scanner) records(data *io.SectionReader, from, to int) (func() (arrow.Record, error), error) {
	if s.file.records < 0 {
		reader, err := ipc.NewReader(bufio.NewReader(data), ipc.WithAllocator(s))
		return reader.Read, err
	}
	reader, err := ipc.NewFileReader(data, ipc.WithAllocator(s))
	return func() (arrow.Record, error) {
		if from++; from > to {
			return nil, io.EOF
		}
		return reader.RecordAt(from - 1)
	}, err
}

func (s *scanner) run(data *io.SectionReader, from, to int) error {
	var next func() (arrow.Record, error)
	err := guarded(func() (err error) {
		next, err = s.records(data, from, to)
		return err
	})
	batch := new(vec.Batch)
	for _, c := range s.wanted {
		batch.Cols = append(batch.Cols, vec.New(s.file.columns[c].Type))
	}
	for err == nil {
		var record arrow.Record
		s.held = 0
		if err = guarded(func() (err error) { record, err = next(); return err }); err == nil {
			if err := s.emitRecord(record, batch); err != nil {
				return err
			}
		}
	}
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a truncated message
		return nil
	}
	return s.file.disk.Corrupt(err)
}

func (s *scanner) emitRecord(record arrow.Record, batch *vec.Batch) error {
	for from, rows := 0, int(record.NumRows()); from < rows; from += batch.N {
		if err := s.task.Err(); err != nil {
			return err
		}
		batch.Reset()
		batch.N = min(rows-from, vec.BatchSize)
		for i, c := range s.wanted {
			convert := func() error { return arrowconv.Append(batch.Cols[i], record.Column(c), from, from+batch.N) }
			if err := guarded(convert); err != nil {
				return s.file.disk.Corrupt(fmt.Errorf("column %q: %w", s.file.columns[c].Name, err))
			}
		}
		if err := s.emit(batch); err != nil {
			return err
		}
	}
	return nil
}
