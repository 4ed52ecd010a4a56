// Package casefile reads and runs .cases files. testsuite/cases/README.md describes their format.
package casefile

import (
	"fmt"
	"slices"
	"strings"
)

// Case is one message and what must come of it.
type Case struct {
	Line int // of its directive
	Text string

	Tag string // of a statement; "" accepts any

	Code, Phrase string // of an error

	Header  string // of a query; "" for the other kinds
	Rows    []string
	Ordered bool
}

// Parse returns the cases of a file.
func Parse(text string) ([]Case, error) {
	var cases []Case
	next := 1
	for block := range strings.SplitSeq(text, "\n\n") {
		line := next
		next += strings.Count(block, "\n") + 2
		lines := strings.Split(strings.TrimRight(block, "\n"), "\n")
		for len(lines) > 0 && (lines[0] == "" || lines[0][0] == '#') {
			line, lines = line+1, lines[1:]
		}
		if len(lines) == 0 {
			continue
		}
		c, err := parseCase(lines)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", line, err)
		}
		c.Line = line
		cases = append(cases, c)
	}
	return cases, nil
}

func parseCase(lines []string) (c Case, err error) {
	kind, argument, _ := strings.Cut(lines[0], " ")
	body, expected := lines[1:], []string(nil)
	if split := slices.Index(body, "----"); split >= 0 {
		body, expected = body[:split], body[split+1:]
	}
	c.Text = strings.Join(body, "\n")
	switch {
	case kind == "statement" && expected == nil:
		c.Tag = argument
	case kind == "error" && argument != "" && expected == nil:
		c.Code, c.Phrase, _ = strings.Cut(argument, " ")
	case kind == "query" && (argument == "" || argument == "ordered") && len(expected) > 0:
		c.Header, c.Rows, c.Ordered = expected[0], expected[1:], argument == "ordered"
	default:
		return c, fmt.Errorf("%q starts no statement, error with a code, or query with a result", lines[0])
	}
	return c, nil
}
