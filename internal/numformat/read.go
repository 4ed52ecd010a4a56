package numformat

import (
	"strings"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// reader gathers a number's sign and digits from text.
type reader struct {
	*Template
	rest           string
	number         []byte // its first byte is the sign, or a blank
	digits, places int
	afterPoint     bool
}

// Read appends the numeric that s spells, as to_number does. Each place of the template takes about one character,
// and keeps it if it is a digit.
func (t *Template) Read(dst []byte, s string) ([]byte, error) {
	switch {
	case t.has.any(roman):
		return dst, sqlerr.New(sqlerr.FeatureNotSupported, `"RN" not supported for input`)
	case t.has.any(scientific):
		return dst, sqlerr.New(sqlerr.FeatureNotSupported, `"EEEE" not supported for input`)
	}
	r := reader{Template: t, rest: s, number: append(make([]byte, 0, 32), ' ')}
	for _, it := range t.items {
		r.item(it)
	}
	number, err := decimal.Parse(nil, strings.TrimSuffix(string(r.number), "."))
	if err == nil && t.shift == 0 {
		return decimal.Fit(dst, number, t.whole+r.places, r.places)
	}
	if err != nil {
		return dst, err
	}
	factor, err := decimal.Power(nil, decimal.AppendInt(nil, 10), decimal.AppendInt(nil, int64(-t.shift)))
	if err != nil {
		return dst, err
	}
	return decimal.Mul(dst, number, factor)
}

func (r *reader) item(it item) {
	switch it.pattern {
	case literal:
		r.advance()
	case nine, zero, point:
		r.digitPlace(it.pattern)
	case comma:
		if !r.has.any(tight) {
			r.rest = strings.TrimPrefix(r.rest, ",")
		}
	case currency:
		r.skipDecoration()
	case ordinal:
		if !r.has.any(point) {
			r.skipDecoration()
			r.skipDecoration()
		}
	case minus, plus, eitherSign:
		if !r.takeSign([...]string{"-", "+", "+-"}[it.pattern-minus]) {
			r.skipDecoration()
		}
	}
}

func (r *reader) nextIn(set string) bool {
	return r.rest != "" && strings.IndexByte(set, r.rest[0]) >= 0
}

func (r *reader) advance() {
	_, size := utf8.DecodeRuneInString(r.rest)
	r.rest = r.rest[size:]
}

func (r *reader) skipDecoration() {
	if !r.nextIn("0123456789.,+-") {
		r.advance()
	}
}

func (r *reader) takeSign(signs string) bool {
	if !r.nextIn(signs) {
		return false
	}
	if r.number[0] = r.rest[0]; r.rest[0] == '<' {
		r.number[0] = '-'
	}
	r.advance()
	return true
}

func (r *reader) digitPlace(kind pattern) {
	r.rest = strings.TrimPrefix(r.rest, " ")
	if r.number[0] == ' ' && kind != point && r.digits == 0 && !r.takeSign("+-") && r.has.any(brackets) {
		r.takeSign("<")
	}
	wantsSign := r.number[0] == ' '
	switch isDigit := r.nextIn("0123456789"); {
	case isDigit && r.afterPoint && r.places == r.fraction:
		r.advance()
		return
	case isDigit:
		if r.digits++; r.afterPoint {
			r.places++
		}
	case r.nextIn(".") && r.has.any(point) && !r.afterPoint:
		r.afterPoint = true
	default:
		if !wantsSign || r.digits == 0 || !r.has.any(minus, plus, eitherSign) || !r.takeSign("+-") {
			r.advance()
		}
		return
	}
	r.number, r.rest = append(r.number, r.rest[0]), r.rest[1:]
	if wantsSign && r.digits > 0 && r.has.any(sign) {
		r.takeSign("+-")
	}
}
