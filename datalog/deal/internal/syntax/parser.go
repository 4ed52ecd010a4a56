package syntax

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// The limits of a text. They keep every later walk of the tree within the stack, and planning within reason.
const (
	MaxDepth     = 1000   // of expressions and conditionals
	MaxGoals     = 1000   // in a rule
	MaxRules     = 20_000 // in a text, queries included and facts not
	MaxArguments = 1600   // of a head, like the columns of a table
	maxParam     = 65535  // as many as the protocol can carry
)

// reserved has the names that mean something else in a body, and so need quotes to name a predicate.
var reserved = map[string]bool{
	"if": true, "is_max": true, "is_min": true, "is_null": true, "limit": true, "not": true, "posint": true,
	"sort": true,
}

// parser descends recursively. It reports an error by a panic of type failure, which Parse recovers.
type parser struct {
	lexer
	token    token // the next one to take
	consumed int   // the end of the last one taken
	depth    int
	goals    int // in this rule
	rules    int
	program  Program
}

type failure struct{ err *sqlerr.Error }

// Parse reads a text.
func Parse(text string) (program *Program, err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case failure:
			err = cause.err
		default:
			panic(cause)
		}
	}()
	p := &parser{lexer: lexer{text: text}}
	p.program.Explain, p.program.Analyze = p.skipExplain()
	for p.advance(); p.token.kind != tokenEnd; {
		if !p.accept(";") {
			p.clause()
		}
	}
	if p.program.Explain && len(p.program.Queries) == 0 {
		p.expected(`a query to explain, as in "?- goal."`)
	}
	return &p.program, nil
}

func fail(at int, err *sqlerr.Error) { panic(failure{err.At(at)}) }

func syntaxError(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.Syntax, format, args...)
}

func (p *parser) unexpected(wanted string) *sqlerr.Error {
	if p.token.kind == tokenEnd {
		return syntaxError("syntax error at end of input: expected %s", wanted).At(p.consumed)
	}
	return syntaxError("syntax error at or near %.40q: expected %s", p.text[p.token.at:p.token.end], wanted).
		At(p.token.at)
}

func (p *parser) expected(wanted string) { panic(failure{p.unexpected(wanted)}) }

// advance takes a token and returns it.
func (p *parser) advance() token {
	taken := p.token
	if p.consumed, p.token = taken.end, p.next(); p.token.kind == tokenInvalid {
		err := syntaxError("%s", p.token.text)
		if p.token.text == invalidBytes {
			err.Code = sqlerr.InvalidEncoding
		}
		fail(p.token.at, err)
	}
	return taken
}

func (p *parser) peek() token {
	ahead := p.lexer
	return ahead.next()
}

func (p *parser) accept(symbol string) bool {
	found := p.token.is(symbol)
	if found {
		p.advance()
	}
	return found
}

func (p *parser) expect(symbol string) {
	if !p.accept(symbol) {
		p.expected(`"` + symbol + `"`)
	}
}

// acceptBeforeMinus takes a symbol that the lexer may have joined with a minus sign, as in X<-1 and cost:-1.
func (p *parser) acceptBeforeMinus(symbol string) bool {
	if p.token.is(arrow) && strings.HasPrefix(p.text[p.token.at:], symbol) {
		p.token.text, p.token.end = symbol, p.token.at+len(symbol)
		p.at = p.token.end
	}
	return p.accept(symbol)
}

// list reads items, separated by commas, and then the closing symbol.
func (p *parser) list(closing string, item func()) {
	if p.accept(closing) {
		return
	}
	for item(); !p.accept(closing); item() {
		if !p.accept(",") {
			p.expected(`"," or "` + closing + `"`)
		}
	}
}

func tooDeep(at int) {
	fail(at, sqlerr.New(sqlerr.TooComplex, "the rule is nested more than %d levels deep", MaxDepth).
		WithHint("Give parts of the expression variables of their own."))
}

func (p *parser) enter() {
	if p.depth++; p.depth > MaxDepth {
		tooDeep(p.token.at)
	}
}

func (p *parser) leave() { p.depth-- }

func (p *parser) clause() {
	if p.atDeclaration() {
		p.declarations()
		p.endClause(`"."`)
		return
	}
	rule, wanted := &Rule{At: At(p.token.at)}, `"," or "."`
	if p.accept("?-") {
		p.body(rule)
		rule.Head = answers(rule)
		p.program.Queries = append(p.program.Queries, rule)
	} else {
		if rule.Head = p.head(); p.accept(arrow) {
			p.body(rule)
		} else {
			wanted = `"<-" or "."`
		}
		p.program.Rules = append(p.program.Rules, rule)
	}
	rule.Text = p.text[rule.At:p.consumed]
	p.checkSize(rule)
	p.endClause(wanted)
}

func (p *parser) checkSize(rule *Rule) {
	if len(rule.Head.Args) > MaxArguments {
		fail(rule.Pos(), sqlerr.New(sqlerr.TooComplex, "a head or a query can have at most %d columns", MaxArguments))
	}
	if rule.IsFact() {
		return
	}
	if p.rules++; p.rules > MaxRules {
		fail(rule.Pos(), sqlerr.New(sqlerr.TooComplex, "a program can have at most %d rules and queries", MaxRules).
			WithHint("Facts do not count. Put what varies between the rules in facts or in a table."))
	}
}

// endClause takes the full stop. The last one is optional, and psql leaves its semicolon there.
func (p *parser) endClause(wanted string) {
	if p.accept(".") || p.token.kind == tokenEnd {
		return
	}
	err := p.unexpected(wanted)
	if p.token.is(";") {
		for p.accept(";") {
			if p.token.kind == tokenEnd {
				return
			}
		}
		err = err.WithHint(`A rule ends with a full stop. For "or", write one rule for each alternative.`)
	}
	panic(failure{err})
}

// answers returns the head of a query: its named variables, in order of first appearance.
func answers(query *Rule) *Atom {
	var all []*Variable
	EachVariable(func(v *Variable) { all = append(all, v) }, append(Terms(query.Body...), query.Selectors()...)...)
	slices.SortFunc(all, func(a, b *Variable) int { return cmp.Compare(a.At, b.At) })
	head, seen := &Atom{At: query.At}, map[string]bool{Anonymous: true}
	for _, v := range all {
		if !seen[v.Name] {
			head.Args, seen[v.Name] = append(head.Args, v), true
		}
	}
	return head
}

func (p *parser) name(what string) token {
	if !p.token.isName() || p.token.text == "" {
		p.expected(what)
	}
	return p.advance()
}

func (p *parser) head() *Atom {
	name := p.name(`a rule, a fact or "?-"`)
	head := &Atom{At: At(name.at), Name: name.name(), Quoted: name.kind == tokenQuoted}
	if reserved[head.Name] && !head.Quoted {
		fail(name.at, syntaxError("%s is built in, and cannot have rules", head.Name).
			WithHint(`Choose another name, or write it in double quotes.`))
	}
	if p.accept("(") {
		p.list(")", func() { head.Args = append(head.Args, p.headArgument()) })
	}
	return head
}

func (p *parser) atDeclaration() bool {
	ahead := p.lexer
	return p.token.isWord("database") && ahead.next().is("(") && ahead.next().is("{")
}

func (p *parser) declarations() {
	p.advance()
	p.expect("(")
	p.expect("{")
	p.list("}", func() {
		name := p.name("the name of a table")
		table := &Declaration{At: At(name.at), Name: name.name()}
		p.expect("(")
		p.list(")", func() {
			column := p.name("the name of a column")
			p.expect(":")
			kind := p.name("a type")
			table.Columns = append(table.Columns, DeclaredColumn{At(kind.at), column.name(), kind.name()})
		})
		p.program.Declarations = append(p.program.Declarations, table)
	})
	p.expect(")")
}
