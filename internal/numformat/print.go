package numformat

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/decimal"
)

// AppendNumeric appends a numeric.
func (t *Template) AppendNumeric(dst, b []byte) (_ []byte, err error) {
	switch {
	case t.has.any(scientific) && decimal.IsFinite(b):
		return t.appendScientific(dst, b)
	case t.has.any(scientific):
		return t.appendNoExponent(dst), nil
	case t.shift > 0:
		if b, err = timesPowerOfTen(b, t.shift); err != nil {
			return dst, err
		}
	}
	var number, text [48]byte
	rounded, err := decimal.Round(number[:0], b, t.places())
	if err != nil {
		return dst, err
	}
	return t.appendText(dst, decimal.AppendText(text[:0], rounded), t.fraction), nil
}

// AppendFloat appends a float of 32 or 64 bits, to no more places than its 6 or 15 sure digits reach.
func (t *Template) AppendFloat(dst []byte, f float64, bitSize int) []byte {
	finite := !math.IsNaN(f) && !math.IsInf(f, 0)
	switch {
	case t.has.any(scientific) && finite:
		return fmt.Appendf(dst, "% .*e", t.fraction, f)
	case t.has.any(scientific):
		return t.appendNoExponent(dst)
	case !finite:
		text := decimal.AppendText(nil, decimal.AppendFloat(nil, f, bitSize))
		return t.appendText(dst, text, t.fraction)
	}
	sure := 15
	if f *= math.Pow10(t.shift); bitSize == 32 {
		f, sure = float64(float32(f)), 6
	}
	var text [48]byte
	places := max(min(t.places(), sure-len(strconv.AppendFloat(text[:0], math.Abs(f), 'f', 0, 64))), 0)
	return t.appendText(dst, strconv.AppendFloat(text[:0], f, 'f', places, 64), places)
}

func (t *Template) places() int {
	if t.has.any(roman) {
		return 0
	}
	return t.fraction
}

func timesPowerOfTen(b []byte, exponent int) ([]byte, error) {
	if !decimal.IsFinite(b) {
		return b, nil
	}
	return decimal.AppendBig(nil, decimal.Coefficient(b), decimal.Scale(b)-exponent)
}

func (t *Template) appendScientific(dst, b []byte) ([]byte, error) {
	exponent := 0
	if decimal.Sign(b) != 0 {
		exponent = len(strings.TrimPrefix(decimal.Coefficient(b).String(), "-")) - 1 - decimal.Scale(b)
	}
	mantissa, err := timesPowerOfTen(b, -exponent)
	if err == nil {
		mantissa, err = decimal.Round(nil, mantissa, t.fraction)
	}
	if err != nil {
		return dst, err
	}
	if decimal.Sign(b) >= 0 {
		dst = append(dst, ' ')
	}
	return fmt.Appendf(decimal.AppendText(dst, mantissa), "e%+03d", exponent), nil
}

func (t *Template) appendNoExponent(dst []byte) []byte {
	return fmt.Appendf(dst, " %s.%s", strings.Repeat("#", t.whole), strings.Repeat("#", t.fraction+4))
}

// printer lays a number's text out over the template's places: its digits and its point.
type printer struct {
	*Template
	out      []byte
	number   []byte // without its sign; # in every place if it does not fit
	negative bool
	tight    bool

	blanks      int  // the places before the number's first digit
	place       int  // the next one
	lastPlace   int  // after which a closing sign goes
	lastShown   int  // FM drops the zeros after this byte of number
	bareZero    bool // the number is 0.x, and the template does not ask for that 0
	afterDigit  bool
	signPending bool
}

func (t *Template) appendText(dst, text []byte, fraction int) []byte {
	p := printer{Template: t, out: dst, tight: t.has.any(tight)}
	p.number, p.negative = bytes.CutPrefix(text, []byte("-"))
	p.prepare(fraction)
	for _, it := range t.items {
		switch it.pattern {
		case literal:
			p.out = append(p.out, it.text...)
		case nine, zero, point:
			if !t.has.any(roman) {
				p.digitPlace(it.pattern)
			}
		case comma:
			p.put(p.afterDigit, ',')
		case currency:
			p.out = append(p.out, ' ')
		case minus:
			p.put(p.negative, '-')
		case plus:
			p.put(!p.negative, '+')
		case eitherSign:
			p.putEither('-', '+')
		case roman:
			p.roman(text, it.text == "rn")
		case ordinal:
			if last := p.number[len(p.number)-1]; !p.negative && !t.has.any(point, roman) && '0' <= last && last <= '9' {
				p.out = append(p.out, datetime.OrdinalSuffix(p.number, it.text == "TH")...)
			}
		}
	}
	return p.out
}

func (p *printer) prepare(fraction int) {
	whole := p.whole + p.shift
	digits, _, _ := bytes.Cut(p.number, []byte("."))
	if p.blanks = whole - len(digits); p.blanks < 0 {
		p.blanks, p.number = 0, []byte(strings.Repeat("#", whole)+"."+strings.Repeat("#", fraction))
	}
	p.signPending = !p.has.any(minus, eitherSign) && (p.negative || !p.tight || p.has.any(sign, plus))
	p.bareZero = p.firstZero == 0 && p.number[0] == '0' && fraction > 0
	p.lastShown, p.lastPlace = math.MaxInt, whole+fraction-1
	if p.has.any(point) {
		p.lastPlace++
	}
	if p.tight && p.has.any(point) && bytes.IndexByte(p.number, '.') >= 0 {
		p.lastShown = max(len(bytes.TrimRight(p.number, "0"))-1, min(p.lastZero-p.blanks, len(p.number)-1))
	}
}

// put writes a character if it is wanted, and otherwise a blank, unless the template is tight.
func (p *printer) put(wanted bool, c byte) {
	if wanted {
		p.out = append(p.out, c)
	} else if !p.tight {
		p.out = append(p.out, ' ')
	}
}

func (p *printer) putEither(ifNegative, otherwise byte) {
	if p.negative {
		otherwise = ifNegative
	}
	p.out = append(p.out, otherwise)
}

func (p *printer) digitPlace(kind pattern) {
	at := p.place - p.blanks
	zeroPadded := p.firstZero != 0 && p.place+1 >= p.firstZero
	// The 0 of 0.5 is left out, but not that of "0.", where it is the only digit.
	dropsZero := at == 0 && p.bareZero && (p.lastShown >= len(p.number) || p.number[p.lastShown] != '.')
	if p.signPending && (at >= 0 || zeroPadded) && !dropsZero {
		p.openingSign()
	}
	switch p.afterDigit = false; {
	case at < 0:
		p.afterDigit = zeroPadded
		p.put(zeroPadded, '0')
	case at >= len(p.number), at > p.lastShown && kind != zero:
	case dropsZero:
		p.put(false, 0)
	default:
		p.out, p.afterDigit = append(p.out, p.number[at]), p.number[at] != '.'
	}
	if p.place == p.lastPlace {
		p.closingSign()
	}
	p.place++
}

func (p *printer) openingSign() {
	switch p.signPending = false; {
	case p.signLast:
	case p.has.any(sign):
		p.putEither('-', '+')
	case p.has.any(brackets):
		p.put(p.negative, '<')
	default:
		p.put(p.negative, '-')
	}
}

func (p *printer) closingSign() {
	if p.signLast {
		p.putEither('-', '+')
	} else if p.has.any(brackets) {
		p.put(p.negative, '>')
	}
}

func (p *printer) roman(text []byte, lower bool) {
	const width = 15
	numeral := strings.Repeat("#", width)
	if n, err := strconv.Atoi(string(text)); err == nil && 1 <= n && n <= 3999 {
		numeral = strings.Repeat("M", n/1000) + romanDigit(n/100%10, "CDM") + romanDigit(n/10%10, "XLC") +
			romanDigit(n%10, "IVX")
	}
	if lower {
		numeral = strings.ToLower(numeral)
	}
	for range width - len(numeral) {
		p.put(false, 0)
	}
	p.out = append(p.out, numeral...)
}

// romanDigit spells a decimal digit with the letters for one, five and ten.
func romanDigit(digit int, letters string) string {
	shape := [...]string{"", "0", "00", "000", "01", "1", "10", "100", "1000", "02"}[digit]
	return strings.Map(func(r rune) rune { return rune(letters[r-'0']) }, shape)
}
