package syntax

import (
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

var namedConstants = map[string]Literal{
	"null":  {Kind: Null, Text: "null"},
	"true":  {Kind: Boolean, Text: "true", Word: 1},
	"false": {Kind: Boolean, Text: "false"},
}

// takesTuple says of each aggregate whether it may have several arguments.
var takesTuple = map[string]bool{
	"min": false, "max": false, "mmin": false, "mmax": false, "avg": false,
	"count": true, "countd": true, "mcount": true, "sum": true, "msum": true,
}

func (p *parser) headArgument() Term {
	if !p.token.isName() {
		return p.expression()
	}
	if next := p.peek(); !next.is("<") && (!next.is(arrow) || p.token.kind != tokenWord) {
		return p.expression()
	}
	name := p.advance()
	tuple, known := takesTuple[name.name()]
	if !known || !p.acceptBeforeMinus("<") {
		err := syntaxError("%s is not an aggregate", name.text).
			WithHint("The aggregates are min, max, count, countd, sum, avg, mmin, mmax, mcount and msum.")
		if p.token.is(arrow) {
			err = p.unexpected(`"," or ")"`)
		}
		fail(name.at, err)
	}
	aggregate := &Aggregate{At: At(name.at), Name: name.name()}
	argument := func() { aggregate.Args = append(aggregate.Args, p.expression()) }
	if p.atTuple() {
		p.advance()
		p.list(")", argument)
		p.expect(">")
		if last := len(aggregate.Args) - 1; strings.HasSuffix(aggregate.Name, "sum") {
			aggregate.Args = append([]Term{aggregate.Args[last]}, aggregate.Args[:last]...)
		}
	} else {
		p.list(">", argument)
	}
	if n := len(aggregate.Args); n == 0 || n > 1 && !tuple || n > MaxArguments {
		fail(name.at, syntaxError("%s cannot take %d arguments", aggregate.Name, n))
	}
	return aggregate
}

// atTuple tells (X, Y) from (X + Y) * 2.
func (p *parser) atTuple() bool {
	if !p.token.is("(") {
		return false
	}
	for ahead, depth := p.lexer, 1; depth > 0; {
		switch t := ahead.next(); {
		case t.kind == tokenEnd:
			return false
		case t.is(",") && depth == 1:
			return true
		case t.is("("):
			depth++
		case t.is(")"):
			depth--
		}
	}
	return false
}

// argument reads an argument of what may be an atom or a function.
func (p *parser) argument() Term {
	if p.token.isName() {
		if next := p.peek(); next.is(":") || next.is(arrow) && p.text[next.at] == ':' {
			label := p.advance()
			p.acceptBeforeMinus(":")
			return &Labeled{At(label.at), label.name(), p.expression()}
		}
	}
	value := p.expression()
	if at := At(p.token.at); p.accept("@") {
		return &Cell{at, value, p.expression()}
	}
	return value
}

func (p *parser) expression() Term {
	left := p.product()
	for p.token.is("+") || p.token.is("-") {
		left = operator(p.advance(), left, p.product())
	}
	return left
}

func (p *parser) product() Term {
	left := p.factor()
	for p.token.is("*") || p.token.is("/") || p.token.isWord("div") || p.token.isWord("mod") {
		left = operator(p.advance(), left, p.factor())
	}
	return left
}

func operator(symbol token, args ...Term) Term {
	return measured(&Call{At: At(symbol.at), Name: symbol.text, Args: args, Operator: true})
}

// measured limits the height of a call. A long chain of operators grows tall without the parser descending.
func measured(call *Call) *Call {
	for _, arg := range call.Args {
		if inner, ok := arg.(*Call); ok {
			call.height = max(call.height, inner.height)
		}
	}
	if call.height++; call.height > MaxDepth {
		tooDeep(call.Pos())
	}
	return call
}

func (p *parser) factor() Term {
	p.enter()
	defer p.leave()
	switch t := p.token; {
	case t.is("-") && p.peek().kind == tokenNumber:
		p.advance()
		return mustBeNumber(t.at, "-"+p.advance().text)
	case t.is("-") || t.is("+"):
		return operator(p.advance(), p.factor())
	case p.accept("("):
		inner := p.expression()
		p.expect(")")
		return inner
	case t.kind == tokenEnd || t.kind == tokenSymbol:
		p.expected("a variable, a constant or an expression")
	}
	t := p.advance()
	if !t.isName() || !p.accept("(") {
		return p.leaf(t)
	}
	call := &Call{At: At(t.at), Name: t.name(), quoted: t.kind == tokenQuoted}
	p.list(")", func() { call.Args = append(call.Args, p.argument()) })
	return measured(call)
}

func (p *parser) leaf(t token) Term {
	at := At(t.at)
	switch t.kind {
	case tokenVariable:
		return &Variable{at, t.text}
	case tokenNumber:
		return mustBeNumber(t.at, t.text)
	case tokenParam:
		n, err := strconv.Atoi(t.text[1:])
		if err != nil || n < 1 || n > maxParam {
			fail(t.at, sqlerr.New(sqlerr.UndefinedParameter, "there is no parameter %.20s", t.text))
		}
		p.program.Params = max(p.program.Params, n)
		return &Param{at, n}
	case tokenWord:
		if named, ok := namedConstants[t.text]; ok {
			return &Literal{at, named.Kind, named.Text, named.Word}
		}
		return &Literal{At: at, Kind: Word, Text: t.text}
	}
	return &Literal{At: at, Kind: Quoted, Text: t.text}
}

func mustBeNumber(at int, text string) *Literal {
	literal, ok := number(text)
	if !ok {
		kind := map[LiteralKind]types.Type{Integer: types.Int8, Real: types.Float8}[literal.Kind]
		fail(at, sqlerr.New(sqlerr.OutOfRange, "%.40s is out of range for type %s", text, kind))
	}
	literal.At = At(at)
	return literal
}

// number reads a well-formed number, and reports whether it is in range.
func number(text string) (*Literal, bool) {
	if strings.ContainsAny(text, ".eE") {
		f, err := strconv.ParseFloat(text, 64)
		return &Literal{Kind: Real, Text: text, Word: types.FloatWord(f)}, err == nil
	}
	n, err := strconv.ParseInt(text, 10, 64)
	return &Literal{Kind: Integer, Text: text, Word: n}, err == nil
}

// Constant reads the value of a --param: a number, true, false, null or quoted text if it is one, and else a Word that
// holds it all. A code with a leading zero is no number.
func Constant(text string) *Literal {
	if named, ok := namedConstants[text]; ok {
		return &named
	}
	unsigned := strings.TrimPrefix(text, "-")
	switch t := (&lexer{text: unsigned}).next(); {
	case t.at > 0 || t.end < len(unsigned):
	case t.kind == tokenNumber && (unsigned[0] != '0' || digits(unsigned) == 1):
		if literal, ok := number(text); ok {
			return literal
		}
	case (t.kind == tokenText || t.kind == tokenQuoted) && unsigned == text:
		return &Literal{Kind: Quoted, Text: t.text}
	}
	return &Literal{Kind: Word, Text: text}
}
