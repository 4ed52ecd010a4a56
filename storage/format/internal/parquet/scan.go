package parquet

import (
	"fmt"
	"io"
	"sync"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// Scan implements table.Table, with a part for each row group that the ranges do not rule out.
func (f *File) Scan(t *task.Task, request table.Request) (table.Scan, error) {
	s := &scan{file: f, task: t, columns: request.Columns}
	for i := range f.groups {
		if group := &f.groups[i]; group.Rows > 0 && !f.excludes(group, request.Ranges) {
			s.groups = append(s.groups, group)
		}
	}
	return s, nil
}

type scan struct {
	file    *File
	task    *task.Task
	columns []int
	groups  []*rowGroup
}

// groupReader reads the wanted columns of one row group after another, in the same buffers.
type groupReader struct {
	buffers    buffers
	assemblers []assembler // one for each column; a flat one is only its cursor's chunkReader
	vectors    []*vec.Vector
	batch      vec.Batch
}

// idleReaders lets buffers serve the next row group, file or statement.
var idleReaders = sync.Pool{New: func() any { return new(groupReader) }}

func (s *scan) Parts() int { return len(s.groups) }

func (s *scan) Read(part int, emit func(*vec.Batch) error) error {
	group := s.groups[part]
	file, err := s.file.disk.Open()
	if err != nil {
		return err
	}
	defer file.Close()
	r := s.borrowReader()
	defer r.giveBack()
	if err := s.start(r, file, group); err != nil {
		return err
	}
	for left := group.Rows; left > 0; left -= int64(r.batch.N) {
		if err := s.task.Err(); err != nil {
			return err
		}
		if column, err := r.fill(int(min(left, vec.BatchSize))); err != nil {
			return s.failure(column, err)
		}
		if err := emit(&r.batch); err != nil {
			return err
		}
	}
	return nil
}

// borrowReader returns a reader whose buffers are charged to the scan.
func (s *scan) borrowReader() *groupReader {
	r, meter := idleReaders.Get().(*groupReader), budget.Meter{Account: s.task.Memory, What: "reading a Parquet file"}
	if r.buffers.size > s.task.Memory.Available()/4 || meter.Set(r.buffers.size) != nil {
		r = new(groupReader)
	}
	r.buffers.meter = meter
	return r
}

func (r *groupReader) giveBack() {
	r.buffers.meter.Free()
	idleReaders.Put(r)
}

func (s *scan) start(r *groupReader, file io.ReaderAt, group *rowGroup) error {
	for len(r.vectors) < len(s.columns) {
		r.assemblers, r.vectors = append(r.assemblers, assembler{}), append(r.vectors, new(vec.Vector))
	}
	r.batch.Cols = r.vectors[:len(s.columns)]
	for i, column := range s.columns {
		a, field := &r.assemblers[i], s.file.fields[column]
		a.root, a.err, r.vectors[i].Type = field, nil, s.file.columns[column].Type
		if len(field.leaves) == 0 {
			return s.failure(i, sqlerr.Unsupported("a Parquet group with no fields"))
		}
		for len(a.cursors) < len(field.leaves) {
			a.cursors = append(a.cursors, cursor{})
		}
		for j, l := range field.leaves {
			c := &a.cursors[j]
			c.pages.buffers, c.at = &r.buffers, 0
			c.batch.Reset()
			if err := c.start(file, s.file.dataEnd, l, &group.Chunks[l.index]); err != nil {
				return s.failure(i, err)
			}
			if l.max.repetition == 0 && c.unread != group.Rows {
				return s.failure(i, errShortColumn)
			}
		}
	}
	return nil
}

// fill reads the next batch, of at most n rows. On failure it says in which column.
func (r *groupReader) fill(n int) (column int, err error) {
	defer recoverCorruption(&err)
	for column = range r.batch.Cols {
		if a := &r.assemblers[column]; a.root.shape == scalarShape {
			available, err := a.cursors[0].available()
			if err != nil {
				return column, err
			}
			n = min(n, available)
		}
	}
	r.batch.N = n
	for column = range r.batch.Cols {
		if a, out := &r.assemblers[column], r.batch.Cols[column]; a.root.shape == scalarShape {
			err = a.cursors[0].read(out, n)
		} else {
			err = a.read(out, n)
		}
		if err != nil {
			break
		}
	}
	return column, err
}

func (s *scan) failure(column int, cause error) error {
	return s.file.disk.Corrupt(fmt.Errorf("column %q: %w", s.file.columns[s.columns[column]].Name, cause))
}
