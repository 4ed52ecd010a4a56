package copydata

import (
	"bufio"
	"bytes"
	"io"
	"strings"
	"time"
	"unicode/utf8"
	"unsafe"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/vec"
)

const (
	endMarker = `\.`
	maxRow    = 64 << 20 // bytes
)

// textReader reads the text and CSV formats.
type textReader struct {
	*Options
	from    *bufio.Reader
	zone    *time.Location
	lines   int
	line    []byte // without its ending
	decoded []byte // a field, without its escapes or quotes
}

func (r *textReader) row(into []*vec.Vector) (size int, err error) {
	if r.lines == 0 && (r.header || r.matchHeader) {
		if err := r.readHeader(); err != nil {
			return 0, err
		}
	}
	if err := r.readLine(); err != nil {
		return 0, err
	}
	rest, more := r.line, len(into) > 0 || len(r.line) > 0
	for i, col := range into {
		if !more {
			return 0, locate(badFormat("missing data for column %q", r.columns[i].Name), r.lines, "")
		}
		var value []byte
		var null bool
		if value, null, rest, more = r.field(rest, i); null {
			col.AppendNull()
		} else if err := r.parse(col, value); err != nil {
			return 0, locate(err, r.lines, r.columns[i].Name)
		}
	}
	if more {
		return 0, locate(badFormat("extra data after last expected column"), r.lines, "")
	}
	return len(r.line), nil
}

func (r *textReader) parse(into *vec.Vector, value []byte) error {
	if !into.Type.IsWord() && (!utf8.Valid(value) || bytes.IndexByte(value, 0) >= 0) {
		return sqlerr.New(sqlerr.InvalidEncoding, `invalid byte sequence for encoding "UTF8"`).
			WithHint("Name the data's encoding with the option ENCODING.")
	}
	return codec.AppendParsed(into, unsafe.String(unsafe.SliceData(value), len(value)), r.zone)
}

func (r *textReader) readHeader() error {
	if err := r.readLine(); err != nil || !r.matchHeader {
		return err
	}
	rest, more := r.line, true
	for i, c := range r.columns {
		var name []byte
		if more {
			name, _, rest, more = r.field(rest, i)
		}
		if string(name) != c.Name {
			return badFormat("column name mismatch in header line field %d: got %q, expected %q", i+1, name, c.Name)
		}
	}
	if more {
		return badFormat("wrong number of fields in header line: expected %d", len(r.columns))
	}
	return nil
}

// lineState is what the search for a line's end carries from one buffer to the next.
type lineState struct{ quoted, escaped bool }

// readLine reads up to the next LF, CRLF or CR that is neither quoted nor escaped.
func (r *textReader) readLine() error {
	r.lines++
	r.line = r.line[:0]
	var state lineState
	for ended := false; !ended; {
		if _, err := r.from.Peek(1); isEnd(err) && state.quoted {
			return locate(badFormat("unterminated CSV quoted field"), r.lines, "")
		} else if isEnd(err) && len(r.line) > 0 {
			break
		} else if err != nil {
			return err
		}
		data, _ := r.from.Peek(r.from.Buffered())
		end := r.findEnd(data, &state)
		if r.line = append(r.line, data[:end]...); len(r.line) > maxRow {
			return locate(sqlerr.New(sqlerr.LimitExceeded, "a line of COPY data is longer than 64 MB"), r.lines, "")
		}
		_, _ = r.from.Discard(end)
		if ended = end < len(data); ended {
			if err := r.skipEnding(); err != nil {
				return err
			}
		}
	}
	if string(r.line) == endMarker {
		return io.EOF
	}
	return nil
}

func (r *textReader) skipEnding() error {
	if first, _ := r.from.ReadByte(); first != '\r' {
		return nil
	}
	next, err := r.from.Peek(1)
	if err == nil && next[0] == '\n' {
		_, _ = r.from.Discard(1)
	} else if !isEnd(err) {
		return err
	}
	return nil
}

func (r *textReader) findEnd(data []byte, state *lineState) int {
	csv := r.Format == CSV
	for i, b := range data {
		switch {
		case state.escaped:
			state.escaped = false
		case csv && b == r.quote:
			state.quoted = !state.quoted
		case state.quoted:
			state.escaped = b == r.escape
		case b == '\n' || b == '\r':
			return i
		case !csv:
			state.escaped = b == '\\'
		}
	}
	return len(data)
}

// field splits the first field from a line. more says that a delimiter followed it.
func (r *textReader) field(line []byte, column int) (value []byte, null bool, rest []byte, more bool) {
	special, decode := byte('\\'), r.unescape
	if r.Format == CSV {
		special, decode = r.quote, r.unquote
	}
	end := 0
	for end < len(line) && line[end] != r.delimiter && line[end] != special {
		end++
	}
	plain := end == len(line) || line[end] == r.delimiter
	if value = line[:end]; !plain {
		r.decoded = r.decoded[:0]
		end = decode(line)
		value = r.decoded
	}
	switch {
	case r.Format != CSV:
		null = string(line[:end]) == r.null
	case plain:
		null = string(value) == r.null && !r.forceNotNull[column]
	default:
		null = string(value) == r.null && r.forceNull[column]
	}
	return value, null, line[min(end+1, len(line)):], end < len(line)
}

// unquote decodes the first field of a CSV line, and returns where it ends.
func (r *textReader) unquote(line []byte) int {
	quoted := false
	for i := 0; i < len(line); i++ {
		switch b := line[i]; {
		case quoted && b == r.escape && i+1 < len(line) && (line[i+1] == r.quote || line[i+1] == r.escape):
			i++
			r.decoded = append(r.decoded, line[i])
		case b == r.quote:
			quoted = !quoted
		case b == r.delimiter && !quoted:
			return i
		default:
			r.decoded = append(r.decoded, b)
		}
	}
	return len(line)
}

// unescape decodes the first field of a text line, and returns where it ends.
func (r *textReader) unescape(line []byte) int {
	for i := 0; i < len(line); {
		b, size := line[i], 1
		if b == r.delimiter {
			return i
		} else if b == '\\' && i+1 < len(line) {
			b, size = escapedByte(line[i+1:])
			size++
		}
		r.decoded, i = append(r.decoded, b), i+size
	}
	return len(line)
}

// escapedByte decodes what follows a backslash, and returns how many bytes that took.
func escapedByte(s []byte) (b byte, size int) {
	if b, size = number(s, 8, 3); size > 0 {
		return b, size
	}
	if b, size = number(s[1:], 16, 2); size > 0 && s[0] == 'x' {
		return b, size + 1
	}
	if i := strings.IndexByte(controlLetters, s[0]); i >= 0 {
		return '\b' + byte(i), 1
	}
	return s[0], 1
}

// number reads up to most digits of a base.
func number(s []byte, base, most int) (value byte, size int) {
	for ; size < min(most, len(s)); size++ {
		digit := strings.IndexByte("0123456789abcdefABCDEF", s[size])
		if digit >= 16 {
			digit -= 6
		}
		if digit < 0 || digit >= base {
			break
		}
		value = value*byte(base) + byte(digit)
	}
	return value, size
}
