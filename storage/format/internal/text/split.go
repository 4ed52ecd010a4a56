package text

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

const (
	// blanks is the delimiter that stands for any run of spaces and tabs.
	blanks = ' '
	// noDelimiter is a byte that UTF-8 never has: each line is one cell.
	noDelimiter = 0xff
	// padding is the spare capacity that text must have, so that a word can be loaded at any of its bytes.
	padding = 32

	everyByte = 0x0101010101010101
	highBits  = 0x80 * everyByte
)

// cell locates a value in a block, without its quotes or the blanks around it.
type cell struct{ from, to uint32 }

const quotedBit = 1 << 31

func (c cell) quoted() bool { return c.to&quotedBit != 0 }

func (c cell) empty() bool { return c.from == c.to&^quotedBit }

func (c cell) in(text []byte) []byte { return text[c.from : c.to&^quotedBit] }

// splitter cuts text into rows and cells.
//
// A quote opens a quoted cell only as the cell's first byte after blanks; elsewhere, as in 5" disk, it is text. The
// cell closes at the first quote that is not doubled. If more text follows, as in "Weird Al" Yankovic, the whole cell
// is taken as it stands.
type splitter struct {
	text      []byte // with padding
	delimiter byte
	at        int
	unclosed  bool // the text ended inside quotes
}

func (s *splitter) done() bool { return s.at >= len(s.text) }

func isLineEnd(c byte) bool { return c == '\n' || c == '\r' }

// isBlank reports whether c is padding around a cell.
func isBlank(c, delimiter byte) bool { return c == ' ' || c == '\t' && delimiter != '\t' }

// row appends the cells of the next row. It undoubles quotes in place.
func (s *splitter) row(cells []cell) []cell {
	text, delimiter, at := s.text, s.delimiter, s.at
	for first := len(cells); ; at++ {
		for at < len(text) && text[at] <= ' ' && isBlank(text[at], delimiter) {
			at++
		}
		var c cell
		if at < len(text) && text[at] == '"' {
			c, at = s.quotedCell(at)
		} else {
			from := at
			at = s.cellEnd(at)
			if c = (cell{uint32(from), uint32(at)}); at > from && text[at-1] <= ' ' {
				c = s.trimmed(from, at)
			}
		}
		if delimiter != blanks || c.from != c.to || len(cells) == first {
			cells = append(cells, c)
		}
		if at >= len(text) || isLineEnd(text[at]) {
			break
		}
	}
	if at+1 < len(text) && text[at] == '\r' && text[at+1] == '\n' {
		at++
	}
	s.at = at + 1
	return cells
}

func (s *splitter) trimmed(from, to int) cell {
	for to > from && (s.text[to-1] == ' ' || s.text[to-1] == '\t') {
		to--
	}
	return cell{uint32(from), uint32(to)}
}

// cellEnd returns the position of the next delimiter or line end. It looks at eight bytes at a time for the delimiter
// or any control character up to CR.
func (s *splitter) cellEnd(at int) int {
	text, padded, delimiters := s.text, s.text[:cap(s.text)], uint64(s.delimiter)*everyByte
	for at < len(text) {
		word := binary.LittleEndian.Uint64(padded[at:])
		same := word ^ delimiters
		found := ((same-everyByte)&^same | (word-('\r'+1)*everyByte)&^word) & highBits
		if found == 0 {
			at += 8
			continue
		}
		at += bits.TrailingZeros64(found) >> 3
		if c := padded[at]; c == s.delimiter || isLineEnd(c) || c == '\t' && s.delimiter == blanks {
			break
		}
		at++
	}
	return min(at, len(text))
}

func (s *splitter) quotedCell(open int) (c cell, end int) {
	closing, doubled := closingQuote(s.text, open)
	if closing < 0 {
		s.unclosed = true
		return s.trimmed(open, len(s.text)), len(s.text)
	}
	end = s.cellEnd(closing + 1)
	if whole := s.trimmed(open, end); int(whole.to) > closing+1 {
		return whole, end
	}
	if doubled {
		to := open + 1
		for at := to; at < closing; at, to = at+1, to+1 {
			if s.text[to] = s.text[at]; s.text[at] == '"' {
				at++
			}
		}
		clear(s.text[to:closing]) // so that no line end is counted twice
		closing = to
	}
	return cell{uint32(open + 1), uint32(closing) | quotedBit}, end
}

// closingQuote returns the position of the quote that ends the cell opened at open, or -1.
func closingQuote(text []byte, open int) (at int, doubled bool) {
	for at = open + 1; ; at, doubled = at+2, true {
		next := bytes.IndexByte(text[at:], '"')
		if next < 0 {
			return -1, doubled
		}
		if at += next; at+1 == len(text) || text[at+1] != '"' {
			return at, doubled
		}
	}
}

// wholeRows returns the length of the complete rows at the start of text, which starts a row. It agrees with splitter,
// but visits only the quotes.
func wholeRows(text []byte, delimiter byte) int {
	whole, outside := 0, 0 // outside is where the text outside quotes began
	// A final CR may be half of a CRLF.
	text = bytes.TrimSuffix(text, []byte{'\r'})
	for at := 0; ; {
		open := len(text)
		if next := bytes.IndexByte(text[at:], '"'); next >= 0 {
			if open, at = at+next, at+next+1; !startsCell(text, open, delimiter) {
				continue
			}
		}
		for i := open; i > outside; i-- {
			if isLineEnd(text[i-1]) {
				whole = i
				break
			}
		}
		if open == len(text) {
			return whole
		}
		closing, _ := closingQuote(text, open)
		if closing < 0 {
			return whole
		}
		at, outside = closing+1, closing+1
	}
}

func startsCell(text []byte, at int, delimiter byte) bool {
	for ; at > 0 && isBlank(text[at-1], delimiter); at-- {
		if delimiter == blanks {
			return true
		}
	}
	return at == 0 || text[at-1] == delimiter || isLineEnd(text[at-1])
}

// filled returns the number of cells up to the last one that has text.
func filled(cells []cell) int {
	n := len(cells)
	for n > 0 && cells[n-1].empty() {
		n--
	}
	return n
}

// isEmptyRow reports whether a row has only separators. A quoted empty text is a value.
func isEmptyRow(cells []cell) bool {
	for _, c := range cells {
		if c.from != c.to {
			return false
		}
	}
	return true
}
