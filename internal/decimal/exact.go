package decimal

import (
	"bytes"
	"math"
	"math/big"
	"math/bits"
	"strconv"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// The limits of the type.
const (
	maxIntegerDigits = 131072
	maxScale         = 16383
)

var (
	errOverflow       = sqlerr.New(sqlerr.OutOfRange, "value overflows numeric format")
	errDivisionByZero = sqlerr.New(sqlerr.DivisionByZero, "division by zero")
)

// powers holds the powers of ten that fit an int64.
var powers = [...]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
	1e17, 1e18}

// IsNaN reports whether b is NaN.
func IsNaN(b []byte) bool { return b[0] == largeForm && b[1] == 'N' }

// IsInf reports whether b is one of the infinities.
func IsInf(b []byte) bool { return b[0] == largeForm && b[len(b)-1] == 'y' }

// IsFinite reports whether b is neither NaN nor infinite.
func IsFinite(b []byte) bool { return b[0] != largeForm || b[len(b)-1] <= '9' }

// AppendNaN appends NaN.
func AppendNaN(dst []byte) []byte { return append(append(dst, largeForm), "NaN"...) }

// AppendInf appends the infinity with the given sign.
func AppendInf(dst []byte, sign int) []byte {
	if dst = append(dst, largeForm); sign < 0 {
		dst = append(dst, '-')
	}
	return append(dst, "Infinity"...)
}

// Sign returns -1, 0 or 1; for NaN, 1.
func Sign(b []byte) int {
	if c, _, ok := Small(b); ok {
		return int(c>>63) | int(uint64(-c)>>63)
	}
	if b[1] == '-' {
		return -1
	}
	return min(len(bytes.TrimLeft(b[1:], "0.")), 1)
}

// Scale returns the number of digits after the point.
func Scale(b []byte) int {
	if b[0] != largeForm {
		return int(b[0])
	}
	if point := bytes.IndexByte(b, '.'); point >= 0 {
		return len(b) - point - 1
	}
	return 0
}

// Coefficient returns a finite value times 10^Scale(b).
func Coefficient(b []byte) *big.Int {
	if c, _, ok := Small(b); ok {
		return big.NewInt(c)
	}
	c, _ := new(big.Int).SetString(string(bytes.Replace(b[1:], []byte("."), nil, 1)), 10)
	return c
}

// AppendBig appends coefficient / 10^scale. A negative scale gives a whole number.
func AppendBig(dst []byte, coefficient *big.Int, scale int) ([]byte, error) {
	if scale < 0 {
		coefficient, scale = rescale(coefficient, -scale, toZero), 0
	}
	if coefficient.IsInt64() && scale <= MaxSmallScale {
		return AppendSmall(dst, coefficient.Int64(), scale), nil
	}
	digits, negative := bytes.CutPrefix(coefficient.Append(nil, 10), []byte("-"))
	if len(digits)-scale > maxIntegerDigits || scale > maxScale {
		return dst, errOverflow
	}
	return appendPlain(append(dst, largeForm), negative, digits, scale), nil
}

// AppendWide appends a 128-bit two's complement coefficient / 10^scale, for a scale that is not negative.
func AppendWide(dst []byte, high int64, low uint64, scale int) []byte {
	if high >= 0 {
		return appendMagnitude(dst, false, uint64(high), low, scale)
	}
	low, borrow := bits.Sub64(0, low, 0)
	return appendMagnitude(dst, true, -uint64(high)-borrow, low, scale)
}

// appendMagnitude appends the value with the given sign and 128-bit magnitude.
func appendMagnitude(dst []byte, negative bool, high, low uint64, scale int) []byte {
	if high == 0 && scale <= MaxSmallScale {
		if negative && low <= 1<<63 {
			return AppendSmall(dst, -int64(low), scale)
		}
		if low <= math.MaxInt64 {
			return AppendSmall(dst, int64(low), scale)
		}
	}
	var buffer, lead [40]byte
	at := len(buffer)
	for high != 0 {
		var chunk uint64
		low, chunk = bits.Div64(high%1e18, low, 1e18)
		high /= 1e18
		for range 18 {
			at--
			buffer[at], chunk = '0'+byte(chunk%10), chunk/10
		}
	}
	digits := append(strconv.AppendUint(lead[:0], low, 10), buffer[at:]...)
	return appendPlain(append(dst, largeForm), negative && low != 0, digits, scale)
}

// appendPlain appends the text of digits / 10^scale.
func appendPlain(dst []byte, negative bool, digits []byte, scale int) []byte {
	if negative {
		dst = append(dst, '-')
	}
	whole := len(digits) - scale
	switch {
	case scale == 0:
		return append(dst, digits...)
	case whole > 0:
		return append(append(append(dst, digits[:whole]...), '.'), digits[whole:]...)
	}
	dst = append(dst, "0."...)
	for range -whole {
		dst = append(dst, '0')
	}
	return append(dst, digits...)
}

func magnitude(c int64) uint64 {
	if c < 0 {
		return -uint64(c)
	}
	return uint64(c)
}

func powerOfTen(n int) *big.Int {
	if n < len(powers) {
		return big.NewInt(powers[n])
	}
	return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil)
}

// rounding says which way a result that lies between two values goes.
type rounding uint8

const (
	halfAway rounding = iota
	toZero
	toCeiling
	toFloor
)

// away reports whether an inexact quotient moves away from zero.
func (r rounding) away(negative, halfOrMore bool) bool {
	return r == halfAway && halfOrMore || r == toCeiling && !negative || r == toFloor && negative
}

func quotient(x, y *big.Int, mode rounding) *big.Int {
	q, rest := new(big.Int).QuoRem(x, y, new(big.Int))
	sign := x.Sign() * y.Sign()
	if rest.Sign() != 0 && mode.away(sign < 0, rest.Lsh(rest, 1).CmpAbs(y) >= 0) {
		q.Add(q, big.NewInt(int64(sign)))
	}
	return q
}

// rescale returns c * 10^shift as a new integer.
func rescale(c *big.Int, shift int, mode rounding) *big.Int {
	if shift >= 0 {
		return new(big.Int).Mul(c, powerOfTen(shift))
	}
	return quotient(c, powerOfTen(-shift), mode)
}

// scaleUp returns c * 10^shift for a shift that is not negative, if that fits.
func scaleUp(c int64, shift int) (int64, bool) {
	if shift >= len(powers) {
		return 0, c == 0
	}
	high, low := bits.Mul64(magnitude(c), uint64(powers[shift]))
	return c * powers[shift], high == 0 && low <= math.MaxInt64
}

// alignSmall returns the coefficients of two values at the greater of their scales, if all is small.
func alignSmall(a, b []byte) (x, y int64, scale int, ok bool) {
	x, scale, smallA := Small(a)
	y, scaleB, smallB := Small(b)
	switch ok = smallA && smallB; {
	case !ok:
	case scale < scaleB:
		x, ok = scaleUp(x, scaleB-scale)
	case scale > scaleB:
		y, ok = scaleUp(y, scale-scaleB)
	}
	return x, y, max(scale, scaleB), ok
}

// align is alignSmall for any finite values.
func align(a, b []byte) (x, y *big.Int, scale int) {
	scale = max(Scale(a), Scale(b))
	return rescale(Coefficient(a), scale-Scale(a), toZero), rescale(Coefficient(b), scale-Scale(b), toZero), scale
}

// digitCount returns the number of decimal digits in n, which is 0 for 0.
func digitCount(n uint64) int {
	count := bits.Len64(n) * 1233 >> 12
	if count < len(powers) && n >= uint64(powers[count]) || n >= 1e19 {
		count++
	}
	return count
}

// leading returns the first four digits of a finite value, padded with zeros, and the power of ten of the first one.
// Both are 0 for zero.
func leading(b []byte) (digits, exponent int) {
	if c, scale, ok := Small(b); ok {
		n := magnitude(c)
		count := digitCount(n)
		switch {
		case c == 0:
			return 0, 0
		case count < 4:
			return int(n * uint64(powers[4-count])), count - 1 - scale
		}
		return int(n / uint64(powers[count-4])), count - 1 - scale
	}
	rest := bytes.TrimLeft(b[1:], "-0.")
	if len(rest) == 0 {
		return 0, 0
	}
	count := len(rest) - bytes.Count(rest, []byte("."))
	for taken := 0; taken < 4; taken++ {
		if digits *= 10; taken < count {
			rest = bytes.TrimPrefix(rest, []byte("."))
			digits, rest = digits+int(rest[0]-'0'), rest[1:]
		}
	}
	return digits, count - 1 - Scale(b)
}

// leadingGroup returns the first digit of a finite value in base 10000, and its weight. PostgreSQL derives result
// scales from these.
func leadingGroup(b []byte) (group, weight int) {
	digits, exponent := leading(b)
	return digits / int(powers[3-exponent&3]), exponent >> 2
}
