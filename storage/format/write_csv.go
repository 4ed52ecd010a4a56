package format

import (
	"bytes"
	"cmp"
	"io"
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage/format/internal/text"
)

// csvWriter writes RFC 4180 with line feeds. Null is an empty cell. It quotes whatever a reader would otherwise trim,
// or take for null, a comment or a separator.
type csvWriter struct {
	textOutput
	delimiter byte
	guard     bool
	special   [256]bool // the bytes that need quotes
	columns   []csvColumn
	cell      []byte
}

type csvColumn struct {
	encode func(dst []byte, v *vec.Vector, row int) []byte
	// bare says that no value needs quotes or a guard.
	bare, integer bool
}

func newCSVWriter(w io.Writer, columns []types.Column, options WriteOptions) *csvWriter {
	c := &csvWriter{textOutput: textOutput{w: w}, delimiter: cmp.Or(options.Delimiter, ',')}
	c.guard = options.GuardFormulas
	special := "\"\r\n" + string(c.delimiter)
	if len(columns) == 1 {
		special += ",;|\t" // with no true separator, any of them could be taken for one
	}
	for _, char := range []byte(special) {
		c.special[char] = true
	}
	for _, column := range columns {
		t := column.Type
		bare := (t.IsNumber() || t.IsWord() && !t.IsOID()) && strings.IndexByte(",;|\t", c.delimiter) >= 0
		c.columns = append(c.columns, csvColumn{codec.TextEncoder(t, options.Zone), bare, bare && t.IsInteger()})
	}
	if !options.NoHeader {
		c.appendHeader(columns)
	}
	return c
}

func (c *csvWriter) appendHeader(columns []types.Column) {
	for i, column := range columns {
		if i > 0 {
			c.text = append(c.text, c.delimiter)
		}
		name := column.Name
		splits := strings.ContainsAny(name, ";|\t") || len(columns) == 1 && strings.Contains(name, " ")
		c.appendCell([]byte(name), splits || i == 0 && strings.HasPrefix(name, "#"))
	}
	c.text = append(c.text, '\n')
}

func (c *csvWriter) Write(b *vec.Batch) error {
	for row := range b.N {
		for i, v := range b.Cols {
			if i > 0 {
				c.text = append(c.text, c.delimiter)
			}
			switch column := &c.columns[i]; {
			case v.IsNull(row):
			case column.integer:
				c.text = strconv.AppendInt(c.text, v.Words[row], 10)
			case column.bare:
				c.text = column.encode(c.text, v, row)
			default:
				c.cell = column.encode(c.cell[:0], v, row)
				c.appendCell(c.cell, false)
			}
		}
		c.text = append(c.text, '\n')
		if err := c.spill(); err != nil {
			return err
		}
	}
	return nil
}

func (c *csvWriter) appendCell(cell []byte, quote bool) {
	guard := c.guard && len(cell) > 0 && strings.IndexByte("=+-@\t\r", cell[0]) >= 0
	if !quote && !guard && !c.needsQuotes(cell) {
		c.text = append(c.text, cell...)
		return
	}
	if c.text = append(c.text, '"'); guard {
		c.text = append(c.text, '\'')
	}
	for found := true; found; {
		var before []byte
		before, cell, found = bytes.Cut(cell, []byte{'"'})
		if c.text = append(append(c.text, before...), '"'); found {
			c.text = append(c.text, '"')
		}
	}
}

func (c *csvWriter) needsQuotes(cell []byte) bool {
	if text.SpellsNull(cell) || cell[0] <= ' ' || cell[len(cell)-1] <= ' ' || string(cell) == `\.` {
		return true
	}
	for _, char := range cell {
		if c.special[char] {
			return true
		}
	}
	return false
}

func (c *csvWriter) Close() error { return c.flush() }
