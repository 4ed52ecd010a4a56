package mysql

import (
	"sort"
	"strconv"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/sqlfront/internal/parse"
)

// piece is one statement of a script, as tokens.
type piece struct {
	text      string
	clean     []byte // what the parser reads; as long as text
	offset    int    // in the script
	tokens    []token
	versioned bool          // it starts in a version comment, as the statements that a dump adds do
	params    map[int]int32 // the number of the parameter at each offset
	tables    map[string]int32
}

// token is a range of a piece.
type token struct{ from, to int32 }

func (p *piece) start() int32 { return int32(p.offset) }

func (p *piece) position(token int) int32 { return p.start() + p.tokens[token].from }

// at returns where an expression starts in the script.
func (p *piece) at(n ast.Node) int32 { return p.start() + int32(n.OriginTextPosition()) }

// spelling returns a token, or "" if there is none such.
func (p *piece) spelling(i int) string {
	if i < 0 || i >= len(p.tokens) {
		return ""
	}
	return p.text[p.tokens[i].from:p.tokens[i].to]
}

func (p *piece) word(i int) string { return strings.ToLower(p.spelling(i)) }

// tokenAt returns the first token that ends after an offset.
func (p *piece) tokenAt(offset int) int {
	return sort.Search(len(p.tokens), func(i int) bool { return int(p.tokens[i].to) > offset })
}

// tableAt returns where a table is first named. TiDB's tree has positions only for expressions.
func (p *piece) tableAt(name string) int32 {
	if p.tables == nil {
		p.tables = map[string]int32{}
		for i := len(p.tokens) - 1; i > 0; i-- {
			if len(p.spelling(i-1)) == 1 {
				continue
			}
			switch p.word(i - 1) {
			case "from", "join", "into", "update", "table", "view", "exists":
				p.tables[strings.Trim(p.word(i), "`")] = p.position(i)
			}
		}
	}
	if at, ok := p.tables[name]; ok {
		return at
	}
	return nowhere
}

// numberParameters finds each ? and $n, and turns the latter, which PostgreSQL's drivers send, into the former.
func (p *piece) numberParameters() error {
	marks, numbered := int32(0), false
	for i, t := range p.tokens {
		var number int32
		switch p.text[t.from] {
		case '?':
			marks++
			number = marks
		case '$':
			n, err := strconv.ParseInt(p.spelling(i)[1:], 10, 32)
			if err != nil {
				continue
			}
			number, numbered = int32(n), true
			p.blank(i, i)
			p.clean[t.from] = '?'
		default:
			continue
		}
		if numbered && marks > 0 {
			return sqlerr.New(sqlerr.Syntax, "cannot mix ? with numbered parameters").At(int(p.position(i)))
		}
		if p.params == nil {
			p.params = map[int]int32{}
		}
		p.params[int(t.from)] = number
	}
	return nil
}

// blank hides a range of tokens from the parser.
func (p *piece) blank(first, last int) {
	for at := p.tokens[first].from; at < p.tokens[last].to; at++ {
		p.clean[at] = ' '
	}
}

// checkDepth refuses a statement whose tree could be too deep for TiDB's own recursion over it. It is a coarse bound
// that lets long chains of OR pass; the converter applies the exact one.
func (p *piece) checkDepth() error {
	const longestChain, mostJoins = 200_000, 10_000
	var open []int // the length of the chain at each open parenthesis
	chain, joins := 0, 0
	for i, t := range p.tokens {
		switch chain++; p.text[t.from] {
		case '(':
			open = append(open, chain)
		case ')':
			if len(open) > 0 {
				chain, open = open[len(open)-1], open[:len(open)-1]
			}
		case ',':
			if chain = 0; len(open) > 0 {
				chain = open[len(open)-1]
			}
		case 'j', 'J':
			if p.word(i) == "join" {
				joins++
			}
		}
		if chain > longestChain || joins > mostJoins || len(open) > parse.MaxDepth {
			return parse.ErrTooDeep().At(int(p.position(i)))
		}
	}
	return nil
}

// blankCharsets hides the character sets and collations of a definition. They change nothing here, and TiDB refuses
// those that it does not know.
func (p *piece) blankCharsets() {
	if first, second := p.word(0), p.word(1); first != "create" || second != "table" && second != "database" {
		return
	}
	for i := 3; i < len(p.tokens); i++ {
		first, name := i, i+1
		switch word, before := p.word(i), p.word(i-1); {
		case word == "select":
			return
		case word == "character" && p.word(name) == "set":
			name++
		case word == "charset" && (before == "default" || p.word(name) == "="), word == "collate":
		default:
			continue
		}
		if p.word(name) == "=" {
			name++
		}
		if p.word(first-1) == "default" {
			first--
		}
		if name < len(p.tokens) && p.word(name) != "binary" {
			p.blank(first, name)
		}
	}
}

// namesOwnSetting reports whether the statement is a SET, RESET or SHOW of one of dealdb's settings. Those are written
// alike in every dialect.
func (p *piece) namesOwnSetting() bool {
	name := 1
	if scope := p.word(1); scope == "session" || scope == "local" {
		name++
	}
	verb := p.word(0)
	return (verb == "set" || verb == "reset" || verb == "show") &&
		(p.word(name) == "dealdb" && p.word(name+1) == "." || p.word(name) == "statement_timeout")
}

// storedProgram returns the kind of stored program that the statement creates or drops, or "".
func (p *piece) storedProgram() string {
	if verb := p.word(0); verb != "create" && verb != "drop" {
		return ""
	}
	const longestPrefix = 10 // OR REPLACE DEFINER = name @ host
	for i := 1; i < longestPrefix; i++ {
		switch word := p.word(i); word {
		case "trigger", "procedure", "function", "event":
			return word
		case "table", "view", "index", "database", "schema", "user":
			return ""
		}
	}
	return ""
}
