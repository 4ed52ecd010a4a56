package copydata

import (
	"bufio"
	"encoding/binary"
	"io"

	"golang.org/x/text/encoding"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

const binarySignature = "PGCOPY\n\xff\r\n\x00"

// TextEncoder appends the text form of a non-null row.
type TextEncoder = func(dst []byte, v *vec.Vector, row int) []byte

// Writer writes rows.
type Writer struct {
	*Options
	to          io.Writer
	buffer      *bufio.Writer // to, if it is buffered
	encoders    []TextEncoder
	converter   *encoding.Encoder
	special     [256]bool // the bytes that need an escape or quotes
	line, field []byte
}

// NewWriter returns a writer, having written the header line if there is one. Unless it is buffered, each row is one
// call of the destination's Write.
func NewWriter(to io.Writer, o *Options, encoderOf func(types.Type) TextEncoder, buffered bool) (*Writer, error) {
	w := &Writer{Options: o, to: to}
	if buffered {
		w.buffer = bufio.NewWriterSize(to, 64<<10)
		w.to = w.buffer
	}
	if o.Format == Binary {
		// The flags and the length of the extension area are both zero. The header goes out with the first row.
		w.line = append([]byte(binarySignature), make([]byte, 8)...)
		return w, nil
	}
	if o.Encoding != nil {
		w.converter = o.Encoding.NewEncoder()
	}
	special := "\\\b\f\n\r\t\v"
	if o.Format == CSV {
		special = string([]byte{'\n', '\r', o.quote})
	}
	for _, b := range append([]byte(special), o.delimiter) {
		w.special[b] = true
	}
	for _, c := range o.columns {
		w.encoders = append(w.encoders, encoderOf(c.Type))
	}
	if !o.header {
		return w, nil
	}
	for i, c := range o.columns {
		w.separate(i)
		start := len(w.line)
		w.line = append(w.line, c.Name...)
		w.protect(start, false)
	}
	return w, w.endLine()
}

// Write writes every row of b.
func (w *Writer) Write(b *vec.Batch) error {
	writeRow := w.writeText
	if w.Format == Binary {
		writeRow = w.writeBinary
	}
	for row := range b.N {
		if err := writeRow(b, row); err != nil {
			return err
		}
	}
	return nil
}

// Close ends the data. It does not close the destination.
func (w *Writer) Close() error {
	if w.Format == Binary {
		w.line = append(w.line, 0xff, 0xff)
		if err := w.flush(); err != nil {
			return err
		}
	}
	if w.buffer != nil {
		return w.buffer.Flush()
	}
	return nil
}

func (w *Writer) writeBinary(b *vec.Batch, row int) error {
	w.line = binary.BigEndian.AppendUint16(w.line, uint16(len(b.Cols)))
	for i, col := range b.Cols {
		w.line = append(w.line, 0xff, 0xff, 0xff, 0xff)
		if start := len(w.line); !col.IsNull(row) {
			w.line = codec.AppendBinary(w.line, w.columns[i].Type, col.Value(row))
			binary.BigEndian.PutUint32(w.line[start-4:], uint32(len(w.line)-start))
		}
	}
	return w.flush()
}

func (w *Writer) writeText(b *vec.Batch, row int) error {
	for i, col := range b.Cols {
		if w.separate(i); col.IsNull(row) {
			w.line = append(w.line, w.null...)
			continue
		}
		start := len(w.line)
		w.line = w.encoders[i](w.line, col, row)
		w.protect(start, w.forceQuote[i])
	}
	return w.endLine()
}

func (w *Writer) separate(column int) {
	if column > 0 {
		w.line = append(w.line, w.delimiter)
	}
}

// protect escapes or quotes the field that ends the line, if it could be misread.
func (w *Writer) protect(start int, needed bool) {
	field := w.line[start:]
	if w.Format == CSV {
		needed = needed || string(field) == w.null || len(w.columns) == 1 && string(field) == endMarker
	}
	for i := 0; i < len(field) && !needed; i++ {
		needed = w.special[field[i]]
	}
	if !needed {
		return
	}
	w.field, w.line = append(w.field[:0], field...), w.line[:start]
	if w.Format == CSV {
		w.appendQuoted()
	} else {
		w.appendEscaped()
	}
}

func (w *Writer) appendQuoted() {
	w.line = append(w.line, w.quote)
	for _, b := range w.field {
		if b == w.quote || b == w.escape {
			w.line = append(w.line, w.escape)
		}
		w.line = append(w.line, b)
	}
	w.line = append(w.line, w.quote)
}

// controlLetters holds the letters that stand for the bytes from '\b' to '\r'.
const controlLetters = "btnvfr"

func (w *Writer) appendEscaped() {
	for _, b := range w.field {
		if w.special[b] {
			if w.line = append(w.line, '\\'); '\b' <= b && b <= '\r' {
				b = controlLetters[b-'\b']
			}
		}
		w.line = append(w.line, b)
	}
}

func (w *Writer) endLine() (err error) {
	if w.line = append(w.line, '\n'); w.converter != nil {
		if w.line, err = w.converter.Bytes(w.line); err != nil {
			return sqlerr.New("22P05", "a character has no equivalent in the encoding of this COPY")
		}
	}
	return w.flush()
}

func (w *Writer) flush() error {
	_, err := w.to.Write(w.line)
	w.line = w.line[:0]
	return err
}
