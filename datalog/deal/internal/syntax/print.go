package syntax

import (
	"strconv"
	"strings"
)

func (v *Variable) String() string  { return v.Name }
func (p *Param) String() string     { return "$" + strconv.Itoa(p.N) }
func (a *Aggregate) String() string { return a.Name + "<" + join(a.Args) + ">" }
func (l *Labeled) String() string   { return QuoteName(l.Label) + ": " + l.Value.String() }
func (c *Cell) String() string      { return c.Value.String() + "@" + c.Column.String() }

func (l *Literal) String() string {
	if l.Kind == Quoted {
		return quote(l.Text, "'")
	}
	return l.Text
}

func (c *Call) String() string {
	switch {
	case !c.Operator:
		return c.Name + "(" + join(c.Args) + ")"
	case len(c.Args) == 1:
		return c.Name + operand(c.Args[0])
	}
	return operand(c.Args[0]) + " " + c.Name + " " + operand(c.Args[1])
}

func operand(t Term) string {
	if call, ok := t.(*Call); ok && call.Operator {
		return "(" + t.String() + ")"
	}
	return t.String()
}

func join(terms []Term) string {
	texts := make([]string, len(terms))
	for i, t := range terms {
		texts[i] = t.String()
	}
	return strings.Join(texts, ", ")
}

func quote(text, mark string) string { return mark + strings.ReplaceAll(text, mark, mark+mark) + mark }

func isWord(text string) bool {
	first := (&lexer{text: text}).next()
	return first.kind == tokenWord && first.text == text
}

// QuoteName returns the name of a predicate or a column as a program must write it.
func QuoteName(name string) string {
	if isWord(name) && fold(name) == name && !reserved[name] {
		return name
	}
	return quote(name, `"`)
}

// QuoteText returns a constant that stands for text: a bare word, if it can be one.
func QuoteText(text string) string {
	if _, special := namedConstants[text]; isWord(text) && !special {
		return text
	}
	return quote(text, "'")
}

// OneLine returns the text of a rule with one blank in place of each run of blanks and comments.
func OneLine(text string) string {
	var line strings.Builder
	l := &lexer{text: text}
	for end, t := 0, l.next(); t.kind != tokenEnd; end, t = t.end, l.next() {
		if t.at > end && end > 0 {
			line.WriteByte(' ')
		}
		line.WriteString(text[t.at:t.end])
	}
	return line.String()
}
