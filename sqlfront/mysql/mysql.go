// Package mysql reads the SQL of MySQL, MariaDB and TiDB. It is a part of the dealdb server, and no stable API.
//
// TiDB's parser reads each statement, and this package converts its tree to PostgreSQL's, which the one binder takes.
// Only syntax is converted here. What depends on types, such as comparing a number with a string, is decided by the
// binder, which Statement.MySQL tells to use MySQL's rules.
//
// The first error ends a conversion: fail unwinds to convert, which returns it.
package mysql

import (
	"math"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/sqlfront/internal/parse"
)

// Parse splits text into statements, as sqlfront.Parse does. Those with no effect here, such as LOCK TABLES, are left
// out.
func Parse(text string) ([]parse.Statement, error) { return ParseFrom(text, 0) }

// PartEnd returns how far a script should be parsed from an offset on, before what has been parsed is run: past a
// statement that may set the dialect, or past a megabyte or so of a dump's rows.
func PartEnd(text string, from int) int {
	const enough = 1 << 20
	for s := newScanner(text, from); !s.done(); {
		p, err := s.next()
		if err != nil {
			break
		}
		isCut := p.namesOwnSetting() || s.at-from > enough && p.word(0) == "insert"
		if isCut && s.delimiter == ";" && !s.versioned && strings.TrimLeft(text[s.at:], blanks) != "" {
			return s.at
		}
	}
	return len(text)
}

// ParseFrom is Parse for the end of a text.
func ParseFrom(text string, from int) ([]parse.Statement, error) {
	if len(text) > math.MaxInt32 { // as far as a location counts
		return nil, sqlerr.New(sqlerr.LimitExceeded, "script is too long: the limit is 2 GB")
	} else if len(text)-from > parse.MaxBytes {
		return nil, parse.ErrTooLong()
	}
	var statements []parse.Statement
	dumpedViews := map[int]bool{}
	for s := newScanner(text, from); !s.done(); {
		p, err := s.next()
		if err != nil {
			return nil, err
		}
		if len(p.tokens) == 0 {
			continue
		}
		converted, err := convert(p)
		if err != nil {
			return nil, err
		}
		for _, statement := range converted {
			if p.versioned && statement.Node.GetViewStmt() != nil {
				dumpedViews[statement.Offset] = true
			}
			statements = append(statements, statement)
		}
	}
	return orderViews(statements, dumpedViews), nil
}

// converter is the state of one statement's conversion.
type converter struct {
	*piece
	depth   int
	notices []string
	// declared has the columns of the table that is being created, by their names in lower case.
	declared map[string]string
}

// failure carries an error to convert.
type failure struct{ err error }

func fail(at int32, err *sqlerr.Error) { panic(failure{err.At(int(at))}) }

func unsupported(at int32, format string, args ...any) { fail(at, sqlerr.Unsupported(format, args...)) }

// nest counts a level of nesting, until leave is called.
func (c *converter) nest(levels int) (leave func()) {
	if c.depth += levels; c.depth > parse.MaxDepth {
		fail(c.start(), parse.ErrTooDeep())
	}
	return func() { c.depth -= levels }
}

func convert(p *piece) (statements []parse.Statement, err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case failure:
			err = cause.err
		default:
			panic(cause)
		}
	}()
	if p.namesOwnSetting() {
		return parse.Statements(strings.Repeat(" ", p.offset) + string(p.clean))
	}
	own := parse.Statement{Text: p.text, Offset: p.offset, MySQL: true}
	if program := p.storedProgram(); program != "" {
		if !p.versioned {
			unsupported(p.start(), "a stored %s", program)
		}
		own.Notices = []string{"skipping a " + program + ": stored programs are not supported"}
		return []parse.Statement{own}, nil
	}
	c, stmt := &converter{piece: p}, p.parse()
	nodes := c.statement(stmt)
	if view, ok := stmt.(*ast.CreateViewStmt); ok {
		own.ViewQuery = view.Select.OriginalText()
	}
	if own.Notices = c.notices; len(nodes) == 0 && len(c.notices) > 0 {
		return []parse.Statement{own}, nil
	}
	for _, own.Node = range nodes {
		statements, own.Notices = append(statements, own), nil
	}
	return statements, nil
}
