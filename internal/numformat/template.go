// Package numformat prints and reads numbers with the templates of to_char and to_number, in the C locale.
package numformat

import (
	"strings"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// Template is a format such as FM9,999.00. It is safe for concurrent use.
type Template struct {
	items []item
	// The digits before the point, after it, and after V, which shifts the number instead of printing a point.
	whole, fraction, shift int
	// firstZero and lastZero are the places, counting digits from 1, of the first 0 before the point and the last 0.
	firstZero, lastZero int
	signAfter           int // the digits before S
	has                 patternSet
	signLast            bool
}

type item struct {
	pattern pattern
	text    string // as written
}

type pattern uint8

const (
	literal pattern = iota
	nine
	zero
	point
	comma
	currency
	tight      // FM
	sign       // S, next to the number
	minus      // MI, in a fixed place, as are the next two
	plus       // PL
	eitherSign // SG
	brackets   // PR
	roman
	ordinal
	shifted // V
	scientific
	ignored
)

type patternSet uint32

func (s patternSet) any(patterns ...pattern) bool {
	for _, p := range patterns {
		if s&(1<<p) != 0 {
			return true
		}
	}
	return false
}

var names = [...]item{
	{nine, "9"}, {zero, "0"}, {point, "."}, {point, "D"}, {comma, ","}, {comma, "G"}, {currency, "L"}, {tight, "FM"},
	{minus, "MI"}, {plus, "PL"}, {eitherSign, "SG"}, {ignored, "SP"}, {sign, "S"}, {brackets, "PR"}, {roman, "RN"},
	{ordinal, "TH"}, {shifted, "V"}, {scientific, "EEEE"}, {ignored, "B"}, {ignored, "C"},
}

// Compile checks a format. What is not a pattern stands for itself.
func Compile(s string) (*Template, error) {
	t := &Template{}
	for s != "" {
		next := cutPattern(s)
		if next.pattern == literal {
			s = t.addLiteral(s)
			continue
		}
		if fault := t.conflict(next.pattern); fault != "" {
			return nil, sqlerr.New(sqlerr.Syntax, "%s", fault)
		}
		t.add(next)
		s = s[len(next.text):]
	}
	t.signLast = t.has.any(sign) && (t.signLast || t.signAfter == t.whole)
	return t, nil
}

func cutPattern(s string) item {
	for _, name := range names {
		if strings.HasPrefix(s, name.text) || strings.HasPrefix(s, strings.ToLower(name.text)) {
			return item{name.pattern, s[:len(name.text)]}
		}
	}
	return item{}
}

// addLiteral takes one character, or a quoted string, from the start of s.
func (t *Template) addLiteral(s string) string {
	s, quoted := strings.CutPrefix(s, `"`)
	for s != "" && s[0] != '"' {
		if len(s) > 1 && s[0] == '\\' && (quoted || s[1] == '"') {
			s = s[1:]
		}
		_, size := utf8.DecodeRuneInString(s)
		if t.items, s = append(t.items, item{literal, s[:size]}), s[size:]; !quoted {
			return s
		}
	}
	return strings.TrimPrefix(s, `"`)
}

// conflict says why a pattern cannot follow those so far, if it cannot.
func (t *Template) conflict(p pattern) string {
	switch has := t.has; {
	case has.any(scientific) && p == scientific:
		return `cannot use "EEEE" twice`
	case has.any(scientific):
		return `"EEEE" must be the last pattern used`
	case p == scientific && has.any(tight, sign, minus, plus, eitherSign, brackets, roman, shifted):
		return `"EEEE" is incompatible with other formats`
	case p == nine && has.any(brackets):
		return `"9" must be ahead of "PR"`
	case p == zero && has.any(brackets):
		return `"0" must be ahead of "PR"`
	case p == point && has.any(point):
		return "multiple decimal points"
	case p == point && has.any(shifted), p == shifted && has.any(point):
		return `cannot use "V" and decimal point together`
	case p == sign && has.any(sign):
		return `cannot use "S" twice`
	case p == sign && has.any(minus, plus, eitherSign, brackets):
		return `cannot use "S" and "PL"/"MI"/"SG"/"PR" together`
	case p == brackets && has.any(sign, minus, plus, eitherSign):
		return `cannot use "PR" and "S"/"PL"/"MI"/"SG" together`
	case minus <= p && p <= eitherSign && has.any(sign):
		return `cannot use "S" and "` + [...]string{"MI", "PL", "SG"}[p-minus] + `" together`
	}
	return ""
}

func (t *Template) add(next item) {
	switch p := next.pattern; {
	case p == sign:
		t.signAfter, t.signLast = t.whole, t.has.any(point)
	case p != nine && p != zero:
	case p == nine && t.has.any(shifted):
		t.shift++
	case t.has.any(point):
		t.fraction++
	default:
		if t.whole++; p == zero && t.firstZero == 0 {
			t.firstZero = t.whole
		}
	}
	if next.pattern == zero {
		t.lastZero = t.whole + t.fraction
	}
	t.items, t.has = append(t.items, next), t.has|1<<next.pattern
}

// MaxLength bounds the bytes that the template prints.
func (t *Template) MaxLength() int64 { return 16 * int64(len(t.items)+1) }
