package terminal

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// SourceError is an error in a named text, to which its position refers.
type SourceError struct {
	Name, Text string
	Err        error
}

func (e *SourceError) Error() string { return e.Name + ": " + e.Err.Error() }

func (e *SourceError) Unwrap() error { return e.Err }

// FormatError returns the lines that report an error:
//
//	routes.deal:2:13: ERROR 42P01: unknown predicate "arcs"
//	LINE 2: tc(X, Y) <- arcs(X, Y).
//	                    ^
//	HINT: Did you mean "arc"?
func FormatError(err error) string {
	var coded *sqlerr.Error
	if !errors.As(err, &coded) {
		return "dealdb: " + EscapeLines(err.Error()) + "\n"
	}
	place, excerpt := "dealdb", ""
	if source := new(SourceError); errors.As(err, &source) {
		place = Escape(source.Name)
		if offset := coded.Position - 1; offset >= 0 && offset <= len(source.Text) {
			var line, column int
			line, column, excerpt = locate(source.Text, offset)
			place = fmt.Sprintf("%s:%d:%d", place, line, column)
		}
	}
	return labelled(place+": ERROR "+coded.Code, coded.Message) + excerpt +
		labelled("DETAIL", coded.Detail) + labelled("HINT", coded.Hint)
}

// FormatNotice returns the lines that report a notice or a warning.
func FormatNotice(severity, message, detail string) string {
	return labelled(severity, message) + labelled("DETAIL", detail)
}

func labelled(label, text string) string {
	if text == "" {
		return ""
	}
	return label + ": " + EscapeLines(strings.TrimRight(text, "\n")) + "\n"
}

// locate returns the line and the column, in characters, of an offset, and that line with a caret under the place.
func locate(text string, offset int) (line, column int, excerpt string) {
	if strings.TrimSpace(text[offset:]) == "" { // the end of the input: point after its last word
		offset = len(strings.TrimRight(text[:offset], " \t\r\n"))
	}
	before := text[strings.LastIndexByte(text[:offset], '\n')+1 : offset]
	after, _, _ := strings.Cut(text[offset:], "\n")
	line, column = 1+strings.Count(text[:offset], "\n"), 1+utf8.RuneCountInString(before)

	const reach = 70 // characters shown on either side
	if runes := []rune(before); len(runes) > reach {
		before = "..." + string(runes[len(runes)-reach:])
	}
	if runes := []rune(after); len(runes) > reach {
		after = string(runes[:reach]) + "..."
	}
	show := func(part string) string { return Escape(strings.ReplaceAll(part, "\t", "    ")) }
	head := fmt.Sprintf("LINE %d: %s", line, show(before))
	return line, column, head + show(strings.TrimSuffix(after, "\r")) + "\n" + strings.Repeat(" ", width(head)) + "^\n"
}
