package index

import (
	"slices"

	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Field is a column of a coded table: the code of some columns in a domain or, with no domain, one column as it is.
type Field struct {
	Domain    *Domain
	Positions []int
}

// PlainFields returns the fields that are the given columns as they are.
func PlainFields(positions []int) []Field {
	fields := make([]Field, len(positions))
	for i := range positions {
		fields[i].Positions = positions[i : i+1]
	}
	return fields
}

// coded is a view of a resident table. Offsets are subtracted in each scan, and a dictionary has the codes at hand.
type coded struct {
	source  table.Table
	fields  []Field
	columns []types.Column
	looked  [][][]int32 // by field and part
}

// Code returns a view of source with the given fields. Each domain must have been made from the columns that it codes.
func Code(source table.Table, fields ...Field) table.Table {
	view := &coded{source: source, fields: fields, looked: make([][][]int32, len(fields))}
	for i, field := range fields {
		if field.Domain == nil {
			view.columns = append(view.columns, source.Columns()[field.Positions[0]])
			continue
		}
		view.columns = append(view.columns, types.Column{Name: "code", Type: types.Int8})
		if field.Domain.dictionary != nil {
			view.looked[i] = field.Domain.coded[slices.IndexFunc(field.Domain.coded, func(c codedSource) bool {
				return c.Table == source && slices.Equal(c.Positions, field.Positions)
			})].codes
		}
	}
	return view
}

func (c *coded) Columns() []types.Column { return c.columns }

func (c *coded) Info() table.Info { return table.Info{Rows: c.source.Info().Rows, Resident: true} }

func (c *coded) Stats(column int) table.Stats {
	field := c.fields[column]
	if field.Domain == nil {
		return c.source.Stats(field.Positions[0])
	}
	return table.Stats{NoNulls: true, Bounded: true, Max: int64(max(0, field.Domain.Size-1))}
}

func (c *coded) Scan(t *task.Task, request table.Request) (table.Scan, error) {
	var read []int
	at := make([]int, len(request.Columns)) // where in read each field's one column is, or -1
	for i, column := range request.Columns {
		at[i] = -1
		if field := c.fields[column]; c.looked[column] == nil && len(field.Positions) > 0 {
			if !slices.Contains(read, field.Positions[0]) {
				read = append(read, field.Positions[0])
			}
			at[i] = slices.Index(read, field.Positions[0])
		}
	}
	scan, err := c.source.Scan(t, table.Request{Columns: read})
	if err != nil {
		return nil, err
	}
	buffers := make(chan *codedReader, t.Threads)
	return table.Parts(scan.Parts(), func(part int, emit func(*vec.Batch) error) error {
		var reader *codedReader
		select {
		case reader = <-buffers:
		default:
			reader = &codedReader{codes: make([]vec.Vector, len(at)), out: vec.Batch{Cols: make([]*vec.Vector, len(at))}}
		}
		offset := 0
		err := scan.Read(part, func(batch *vec.Batch) error {
			reader.out.N = batch.N
			for i, column := range request.Columns {
				reader.out.Cols[i] = c.column(column, batch, at[i], part, offset, &reader.codes[i])
			}
			offset += batch.N
			return emit(&reader.out)
		})
		select {
		case buffers <- reader:
		default:
		}
		return err
	}), nil
}

type codedReader struct {
	codes []vec.Vector
	out   vec.Batch
}

func (c *coded) column(field int, batch *vec.Batch, at, part, offset int, codes *vec.Vector) *vec.Vector {
	domain := c.fields[field].Domain
	if domain == nil || at >= 0 && domain.base == 0 && !batch.Cols[at].HasNulls() {
		return batch.Cols[at]
	}
	codes.Type = types.Int8
	words := codes.Resize(batch.N)
	switch {
	case c.looked[field] != nil:
		for i, code := range c.looked[field][part][offset : offset+batch.N] {
			words[i] = int64(code)
		}
	case at < 0:
		clear(words)
	default:
		values := batch.Cols[at]
		for i, word := range values.Words {
			if words[i] = word - domain.base; values.IsNull(i) {
				words[i] = int64(domain.Size - 1)
			}
		}
	}
	return codes
}
