package terminal

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// A table holds back this much of a result to measure its columns. Later rows stream, and widen a column if need be.
const (
	measuredRows  = 10_000
	measuredBytes = 8 << 20
	// widestColumn keeps one long value from padding every row. A longer one is shown whole, and shifts its own row.
	widestColumn = 200
)

// Encoder appends the text of a row that is not null.
type Encoder = func(dst []byte, v *vec.Vector, row int) []byte

// Table writes a result in aligned columns, as psql does.
type Table struct {
	out      *bufio.Writer
	columns  []types.Column
	encoders []Encoder
	widths   []int

	held      [][]string
	heldBytes int
	streaming bool
	rows      int64
	text      []byte
}

// NewTable returns a table that writes to w.
func NewTable(w io.Writer, columns []types.Column, encoder func(types.Type) Encoder) *Table {
	t := &Table{out: bufio.NewWriterSize(w, 64<<10), columns: columns}
	for _, c := range columns {
		t.encoders, t.widths = append(t.encoders, encoder(c.Type)), append(t.widths, width(Escape(c.Name)))
	}
	return t
}

// Write adds rows.
func (t *Table) Write(b *vec.Batch) error {
	t.rows += int64(b.N)
	for row := range b.N {
		cells := make([]string, len(b.Cols))
		for i, column := range b.Cols {
			if !column.IsNull(row) {
				t.text = t.encoders[i](t.text[:0], column, row)
				cells[i] = Escape(string(t.text))
				t.widths[i] = max(t.widths[i], min(width(cells[i]), widestColumn))
				t.heldBytes += len(cells[i])
			}
		}
		if t.streaming {
			t.writeRow(cells)
		} else if t.held = append(t.held, cells); len(t.held) >= measuredRows || t.heldBytes >= measuredBytes {
			t.release()
		}
	}
	return t.out.Flush()
}

// release writes the heading and the rows that were held back.
func (t *Table) release() {
	names, rules := make([]string, len(t.columns)), make([]string, len(t.columns))
	for i, c := range t.columns {
		name := Escape(c.Name)
		spare := t.widths[i] - width(name)
		names[i] = strings.Repeat(" ", spare/2) + name + strings.Repeat(" ", spare-spare/2)
		rules[i] = strings.Repeat("-", t.widths[i])
	}
	t.writeLine(" " + strings.Join(names, " | "))
	t.writeLine("-" + strings.Join(rules, "-+-") + "-")
	for _, cells := range t.held {
		t.writeRow(cells)
	}
	t.held, t.streaming = nil, true
}

func (t *Table) writeRow(cells []string) {
	if len(cells) == 0 {
		return
	}
	for i, cell := range cells {
		padding := strings.Repeat(" ", max(0, t.widths[i]-width(cell)))
		if t.columns[i].Type.IsNumber() {
			cells[i] = padding + cell
		} else {
			cells[i] = cell + padding
		}
	}
	t.writeLine(" " + strings.Join(cells, " | "))
}

// writeLine leaves any failure for Flush to report.
func (t *Table) writeLine(line string) {
	_, _ = t.out.WriteString(strings.TrimRight(line, " "))
	_ = t.out.WriteByte('\n')
}

// Close writes what is left, and the number of rows.
func (t *Table) Close() error {
	if !t.streaming {
		t.release()
	}
	t.writeLine("(" + Rows(t.rows) + ")\n")
	return t.out.Flush()
}

// Rows returns "1 row" or "n rows".
func Rows(n int64) string {
	if n == 1 {
		return "1 row"
	}
	return fmt.Sprintf("%d rows", n)
}
