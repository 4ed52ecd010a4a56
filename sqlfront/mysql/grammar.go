package mysql

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/pingcap/tidb/pkg/parser"
	"github.com/pingcap/tidb/pkg/parser/ast"
	_ "github.com/pingcap/tidb/pkg/parser/test_driver" // the parser's literals when it is used apart from TiDB

	"github.com/dealdb/dealdb/internal/sqlerr"
)

var parsers = sync.Pool{New: func() any { return parser.New() }}

// parse runs TiDB's parser.
func (p *piece) parse() ast.StmtNode {
	p.blankCharsets()
	text := string(p.clean)
	stmt, err := func() (_ ast.StmtNode, err error) {
		defer func() {
			if recover() != nil { // as it does for a decimal of more than 81 digits
				err = sqlerr.Unsupported("a literal or clause that TiDB's parser cannot hold")
			}
		}()
		tidb := parsers.Get().(*parser.Parser)
		stmt, err := tidb.ParseOneStmt(text, "", "")
		if len(text) < 1<<16 { // a parser keeps its last tree
			parsers.Put(tidb)
		}
		return stmt, err
	}()
	if coded, ok := errors.AsType[*sqlerr.Error](err); ok {
		fail(p.start(), coded)
	} else if err != nil {
		p.failSyntax(err.Error())
	}
	return stmt
}

// The parser's message quotes the text from the offending token on, or gives its length if it is long.
var syntaxMessage = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?s)^line \d+ column \d+ near "(.*)"(.*?) (?:\(total length (\d+)\))?$`)
})

// refuseUnparsed fails if a syntax error at token i comes from valid MySQL or MariaDB that TiDB's grammar lacks.
func (p *piece) refuseUnparsed(i int) {
	for near := max(i-2, 0); near <= i; near++ {
		switch word := p.word(near); word {
		case "lateral", "json_table", "cycle", "returning", "full", "sounds":
			unsupported(p.position(near), "%s in the MySQL dialect", strings.ToUpper(word))
		}
	}
	if p.word(i) == "(" && (p.word(i-2) == ")" || p.word(i-2) == "as" && p.word(i-3) == ")") {
		unsupported(p.position(i), "a list of columns after a derived table's name")
	}
	if p.word(0) != "create" || p.word(1) != "table" {
		return
	}
	switch word := p.word(i); word {
	case "geometry", "point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon",
		"geometrycollection", "geomcollection", "uuid", "inet4", "inet6":
		unsupported(p.position(i), "the type %s", strings.ToUpper(word))
	}
	for near, depth := i-1, 0; near > 0 && depth >= 0; near-- {
		switch p.word(near) {
		case ")":
			depth++
		case "(":
			if depth--; depth < 0 && p.word(near-1) == "default" {
				unsupported(p.position(near), "this expression as a default")
			}
		}
	}
}

func (p *piece) failSyntax(message string) {
	match := syntaxMessage().FindStringSubmatch(message)
	if match == nil {
		if _, bare, ok := strings.Cut(message, "]"); ok {
			message = bare
		}
		fail(p.start(), sqlerr.New(sqlerr.Syntax, "%s", strings.ToValidUTF8(message, "?")))
	}
	rest, err := strconv.Atoi(match[3])
	if err != nil {
		rest = len(match[1])
	}
	i := p.tokenAt(len(p.clean) - rest)
	p.refuseUnparsed(i)
	if i == len(p.tokens) {
		fail(int32(p.offset+len(p.text)), sqlerr.New(sqlerr.Syntax, "syntax error at end of input"))
	}
	const longest = 60
	near := p.spelling(i)
	near = strings.ToValidUTF8(near[:min(len(near), longest)], "")
	fail(p.position(i), sqlerr.New(sqlerr.Syntax, `syntax error at or near "%s"`, near))
}
