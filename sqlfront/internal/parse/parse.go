// Package parse turns SQL text into PostgreSQL's syntax trees, refusing what would overflow the parser's stack.
package parse

import (
	"errors"
	"strings"
	"unicode/utf8"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pganalyze/pg_query_go/v6/parser"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// The limits on a text.
const (
	MaxBytes  = 256 << 20
	MaxTokens = 4_000_000
	MaxDepth  = 2000
)

// Statement is one statement of a text.
type Statement struct {
	Node *pg.Node
	// Text is the statement's own part of the text, without its semicolon. It starts at byte Offset.
	Text   string
	Offset int

	// MySQL says that the tree is to be bound by MySQL's rules. The rest is set only then.
	MySQL bool
	// ViewQuery is the text of the query of a CREATE VIEW.
	ViewQuery string
	// Notices say what was left out of the tree. With no Node, that is the whole statement.
	Notices []string
}

// Statements parses a text.
func Statements(text string) ([]Statement, error) {
	if err := check(text); err != nil {
		return nil, err
	}
	tree, err := parseTree(text)
	if err != nil {
		return nil, translate(err, text)
	}
	statements := make([]Statement, len(tree.Stmts))
	for i, raw := range tree.Stmts {
		own := text[raw.StmtLocation:]
		if raw.StmtLen > 0 {
			own = own[:raw.StmtLen]
		}
		trimmed := strings.TrimLeft(own, blanks)
		statements[i] = Statement{Node: raw.Stmt, Text: trimmed, Offset: int(raw.StmtLocation) + len(own) - len(trimmed)}
	}
	return statements, nil
}

// Memory estimates the most bytes that Statements will hold at once, in PostgreSQL's tree and in its copies. That is
// none for a text that it will refuse.
func Memory(text string) int64 {
	if check(text) != nil {
		return 0
	}
	const copies = 4
	bytesFor := [...]int64{word: 500, atom: 400, operator: 800, punctuation: 100}
	bytes, l := copies*int64(len(text)), lexer{text: text}
	for kind := l.next(); kind != endOfText; kind = l.next() {
		bytes += bytesFor[kind]
	}
	return bytes
}

func check(text string) error {
	if len(text) > MaxBytes {
		return ErrTooLong()
	}
	if !utf8.ValidString(text) || strings.IndexByte(text, 0) >= 0 { // the parser would stop at a zero byte
		for at, r := range text {
			if r == 0 || r == utf8.RuneError && !strings.HasPrefix(text[at:], string(utf8.RuneError)) {
				return sqlerr.New(sqlerr.InvalidEncoding, `invalid byte sequence for encoding "UTF8": 0x%02x`,
					text[at]).At(at)
			}
		}
	}
	if len(text) <= MaxDepth { // each level takes a byte at least
		return nil
	}
	_, err := estimateDepth(text)
	return err
}

// ErrTooLong is the error for a text beyond MaxBytes.
func ErrTooLong() *sqlerr.Error {
	return sqlerr.New(sqlerr.LimitExceeded, "statement is too long: the limit is %d MB", MaxBytes>>20).
		WithHint("Load bulk data with COPY.")
}

// ErrTooDeep is the error for a statement beyond MaxDepth.
func ErrTooDeep() *sqlerr.Error {
	return sqlerr.New(sqlerr.TooComplex, "statement is nested too deeply").
		WithDetail("Parentheses, operators, joins and set operations may nest or chain %d deep.", MaxDepth).
		WithHint("Use a flat list, such as IN or VALUES, in place of a long chain.")
}

// grammarCodes gives the SQLSTATE of the parser's errors that are not 42601, by a part of their message.
var grammarCodes = [][2]string{
	{"frame start", sqlerr.Windowing},
	{"frame end", sqlerr.Windowing},
	{"implemented", sqlerr.FeatureNotSupported},
	{"supported", sqlerr.FeatureNotSupported},
	{"invalid byte sequence", sqlerr.InvalidEncoding},
	{"precision for type float", sqlerr.InvalidParameter},
}

func translate(err error, text string) error {
	var failure *parser.Error
	if !errors.As(err, &failure) {
		if strings.Contains(err.Error(), "recursion depth") { // the limit of the tree's decoder
			return ErrTooDeep()
		}
		return sqlerr.New(sqlerr.Syntax, "%w", err)
	}
	offset := byteOffset(text, failure.Cursorpos)
	own, _, _ := strings.Cut(failure.Message, " at or near ")
	if strings.HasPrefix(own, "memory exhausted") || strings.HasPrefix(own, "stack depth") {
		return ErrTooDeep().At(offset)
	}
	code := sqlerr.Syntax
	for _, entry := range grammarCodes {
		if strings.Contains(own, entry[0]) {
			code = entry[1]
		}
	}
	return sqlerr.New(code, "%s", failure.Message).At(offset)
}

// byteOffset returns where a character, counted from 1, starts. It returns -1 for character 0.
func byteOffset(text string, character int) int {
	if character == 0 {
		return -1
	}
	for offset := range text {
		if character--; character == 0 {
			return offset
		}
	}
	return len(text)
}
