// Package parse turns SQL text into PostgreSQL's syntax trees, refusing what would overflow the parser's stack.
package parse

import (
	"errors"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pganalyze/pg_query_go/v6/parser"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// Statement is one statement of a text.
type Statement struct {
	Node *pg.Node
	// Text is the statement's own part of the text, without its semicolon. It starts at byte Offset.
	Text   string
	Offset int
}

// Statements parses a text.
func Statements(text string) ([]Statement, error) {
	tree, err := pg.Parse(text)
	if err != nil {
		var failure *parser.Error
		errors.As(err, &failure)
		return nil, sqlerr.New(sqlerr.Syntax, "%s", failure.Message).At(failure.Cursorpos - 1)
	}
	statements := make([]Statement, len(tree.Stmts))
	for i, raw := range tree.Stmts {
		own := text[raw.StmtLocation:]
		if raw.StmtLen > 0 {
			own = own[:raw.StmtLen]
		}
		trimmed := strings.TrimLeft(own, " \t\r\n\f")
		statements[i] = Statement{raw.Stmt, trimmed, int(raw.StmtLocation) + len(own) - len(trimmed)}
	}
	return statements, nil
}
