// Package terminal draws tables, errors and progress, such that no data can drive the terminal that shows them.
package terminal

import (
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rivo/uniseg"
)

// isControl reports whether a character moves the cursor, starts a command or reorders the text around it.
func isControl(r rune) bool {
	return unicode.IsControl(r) || r == '\u2028' || r == '\u2029' ||
		'\u202a' <= r && r <= '\u202e' || '\u2066' <= r && r <= '\u2069'
}

func isPlain(text string) bool {
	for i := range len(text) {
		if text[i] < ' ' || text[i] > '~' {
			return false
		}
	}
	return true
}

// Escape spells out control characters and invalid UTF-8, as \n, \x1B or \u202E.
func Escape(text string) string { return escape(text, "") }

// EscapeLines is Escape, except that line feeds and tabs stay.
func EscapeLines(text string) string { return escape(text, "\n\t") }

func escape(text, kept string) string {
	if isPlain(text) {
		return text
	}
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch short := strings.IndexRune("\n\r\t", r); {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&out, `\x%02X`, text[0])
		case !isControl(r) || strings.ContainsRune(kept, r):
			out.WriteString(text[:size])
		case short >= 0:
			out.WriteString(`\` + "nrt"[short:short+1])
		case r < utf8.RuneSelf:
			fmt.Fprintf(&out, `\x%02X`, r)
		default:
			fmt.Fprintf(&out, `\u%04X`, r)
		}
		text = text[size:]
	}
	return out.String()
}

// width returns the number of cells that escaped text takes.
func width(text string) int {
	if isPlain(text) {
		return len(text)
	}
	return uniseg.StringWidth(text)
}

// NewEscaper returns a writer that applies EscapeLines to all that passes through it.
func NewEscaper(w io.Writer) io.Writer { return &escaper{to: w} }

type escaper struct {
	to      io.Writer
	partial string // the start of a character whose end has not come yet
}

func (e *escaper) Write(p []byte) (int, error) {
	text := e.partial + string(p)
	end := len(text)
	for start := max(0, end-utf8.UTFMax+1); start < end; start++ {
		if !utf8.FullRuneInString(text[start:]) {
			end = start
		}
	}
	e.partial = strings.Clone(text[end:])
	if _, err := io.WriteString(e.to, EscapeLines(text[:end])); err != nil {
		return 0, err
	}
	return len(p), nil
}
