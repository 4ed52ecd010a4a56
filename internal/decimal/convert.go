package decimal

import (
	"errors"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// AppendInt appends an integer.
func AppendInt(dst []byte, n int64) []byte { return AppendSmall(dst, n, 0) }

// Int returns b rounded to an integer, if it is finite and that fits.
func Int(b []byte) (int64, bool) {
	if c, scale, ok := Small(b); ok && scale < len(powers) {
		return rescaleSmall(c, -scale, halfAway)
	}
	if !IsFinite(b) {
		return 0, false
	}
	n := rescale(Coefficient(b), -Scale(b), halfAway)
	return n.Int64(), n.IsInt64()
}

// AppendFloat appends f as a cast does: to the 6 or 15 digits that a float of 32 or 64 bits is sure to hold.
func AppendFloat(dst []byte, f float64, bitSize int) []byte {
	digits := 15
	if bitSize == 32 {
		digits = 6
	}
	var buffer [32]byte
	switch text := strconv.AppendFloat(buffer[:0], f, 'g', digits, 64); {
	case math.IsNaN(f):
		return AppendNaN(dst)
	case math.IsInf(f, 0):
		return AppendInf(dst, int(math.Copysign(1, f)))
	default:
		dst, _ = parseFinite(dst, string(text)) // every finite float is in range
		return dst
	}
}

// Float returns the nearest float64, which is an infinity if b is too large.
func Float(b []byte) float64 {
	if c, scale, ok := Small(b); ok && magnitude(c) <= 1<<53 && scale < len(powers) {
		return float64(c) / float64(powers[scale]) // both are exact, so there is one rounding
	}
	var buffer [32]byte
	f, _ := strconv.ParseFloat(string(AppendText(buffer[:0], b)), 64)
	return f
}

// AppendText appends the text of b, which never has an exponent.
func AppendText(dst, b []byte) []byte {
	c, scale, ok := Small(b)
	if !ok {
		return append(dst, b[1:]...)
	}
	var buffer [20]byte
	return appendPlain(dst, c < 0, strconv.AppendUint(buffer[:0], magnitude(c), 10), scale)
}

var errSyntax = errors.New("not a number")

// Parse appends the value that s spells.
func Parse(dst []byte, s string) ([]byte, error) {
	text := s
	if s != "" && (s[0] <= ' ' || s[len(s)-1] <= ' ') {
		text = strings.Trim(s, " \t\n\r\v\f")
	}
	out, err := parseFinite(dst, text)
	if err == nil || !errors.Is(err, errSyntax) {
		return out, err
	}
	switch strings.ToLower(text) {
	case "nan":
		return AppendNaN(dst), nil
	case "infinity", "+infinity", "inf", "+inf":
		return AppendInf(dst, 1), nil
	case "-infinity", "-inf":
		return AppendInf(dst, -1), nil
	}
	return dst, sqlerr.New(sqlerr.InvalidText, `invalid input syntax for type numeric: "%s"`, strings.Clone(s))
}

func parseFinite(dst []byte, s string) ([]byte, error) {
	negative := s != "" && s[0] == '-'
	if negative || s != "" && s[0] == '+' {
		s = s[1:]
	}
	var low uint64
	count, point, end := 0, -1, 0
	for ; end < len(s); end++ {
		if digit := s[end] - '0'; digit <= 9 {
			low, count = low*10+uint64(digit), count+1
		} else if s[end] == '.' && point < 0 {
			point = count
		} else {
			break
		}
	}
	if count == 0 {
		return dst, errSyntax
	}
	exponent, err := parseExponent(s[end:])
	if err != nil {
		return dst, err
	}
	scale := -exponent
	if point >= 0 {
		scale += count - point
	}
	if count <= 19 && 0 <= scale && scale <= maxScale {
		return appendMagnitude(dst, negative, 0, low, scale), nil
	}
	return appendDigits(dst, negative, strings.TrimLeft(strings.Replace(s[:end], ".", "", 1), "0"), scale)
}

func parseExponent(s string) (int, error) {
	if s == "" {
		return 0, nil
	}
	if s[0]|0x20 != 'e' {
		return 0, errSyntax
	}
	exponent, err := strconv.ParseInt(s[1:], 10, 31)
	switch {
	case errors.Is(err, strconv.ErrRange):
		return 0, errOverflow
	case err != nil:
		return 0, errSyntax
	}
	return int(exponent), nil
}

// appendDigits checks the size of a number before it computes anything.
func appendDigits(dst []byte, negative bool, digits string, scale int) ([]byte, error) {
	switch {
	case scale > maxScale || digits != "" && len(digits)-scale > maxIntegerDigits:
		return dst, errOverflow
	case digits == "":
		return appendMagnitude(dst, false, 0, 0, max(scale, 0)), nil
	case len(digits) > 19 && scale >= 0:
		return appendPlain(append(dst, largeForm), negative, []byte(digits), scale), nil
	}
	c, _ := new(big.Int).SetString(digits, 10)
	if negative {
		c.Neg(c)
	}
	return AppendBig(dst, c, scale)
}
