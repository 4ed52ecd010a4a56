package decimal

import (
	"math/big"
	"math/bits"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// Every operation appends its result to dst, which must not overlap an operand.

// Inexact results have at least this many significant digits, and at most this scale.
const (
	minSignificantDigits = 16
	maxInexactScale      = 1000
)

// Neg appends -b.
func Neg(dst, b []byte) []byte {
	if c, scale, ok := Small(b); ok {
		return appendMagnitude(dst, c > 0, 0, magnitude(c), scale)
	}
	switch {
	case IsNaN(b):
		return AppendNaN(dst)
	case IsInf(b):
		return AppendInf(dst, -Sign(b))
	}
	c := Coefficient(b)
	dst, _ = AppendBig(dst, c.Neg(c), Scale(b)) // as many digits as before
	return dst
}

// Abs appends the absolute value of b.
func Abs(dst, b []byte) []byte {
	if Sign(b) < 0 {
		return Neg(dst, b)
	}
	return append(dst, b...)
}

// Add appends a + b, at the greater of their scales.
func Add(dst, a, b []byte) ([]byte, error) {
	if x, y, scale, ok := alignSmall(a, b); ok {
		if sum := x + y; (sum^x)&(sum^y) >= 0 {
			return AppendSmall(dst, sum, scale), nil
		}
	}
	return addLarge(dst, a, b, 1)
}

// Sub appends a - b, at the greater of their scales.
func Sub(dst, a, b []byte) ([]byte, error) {
	if x, y, scale, ok := alignSmall(a, b); ok {
		if difference := x - y; (x^y)&(x^difference) >= 0 {
			return AppendSmall(dst, difference, scale), nil
		}
	}
	return addLarge(dst, a, b, -1)
}

func addLarge(dst, a, b []byte, sign int) ([]byte, error) {
	switch {
	case IsNaN(a) || IsNaN(b) || IsInf(a) && IsInf(b) && Sign(a) != sign*Sign(b):
		return AppendNaN(dst), nil
	case IsInf(a):
		return AppendInf(dst, Sign(a)), nil
	case IsInf(b):
		return AppendInf(dst, sign*Sign(b)), nil
	}
	x, y, scale := align(a, b)
	if sign < 0 {
		y.Neg(y)
	}
	return AppendBig(dst, x.Add(x, y), scale)
}

// Mul appends a * b, at the sum of their scales.
func Mul(dst, a, b []byte) ([]byte, error) {
	x, scaleA, smallA := Small(a)
	y, scaleB, smallB := Small(b)
	switch {
	case smallA && smallB:
		high, low := bits.Mul64(magnitude(x), magnitude(y))
		return appendMagnitude(dst, x^y < 0, high, low, scaleA+scaleB), nil
	case IsFinite(a) && IsFinite(b):
		product, scale := Coefficient(a), Scale(a)+Scale(b)
		product.Mul(product, Coefficient(b))
		return AppendBig(dst, rescale(product, min(maxScale-scale, 0), halfAway), min(scale, maxScale))
	case IsNaN(a) || IsNaN(b) || Sign(a) == 0 || Sign(b) == 0:
		return AppendNaN(dst), nil
	}
	return AppendInf(dst, Sign(a)*Sign(b)), nil
}

// Div appends a / b, rounded to at least 16 significant digits and to no less a scale than either operand's.
func Div(dst, a, b []byte) ([]byte, error) {
	if !IsFinite(a) || !IsFinite(b) {
		return divideSpecial(dst, a, b)
	}
	groupA, weightA := leadingGroup(a)
	groupB, weightB := leadingGroup(b)
	weight := weightA - weightB
	if groupA <= groupB {
		weight--
	}
	return divide(dst, a, b, inexactScale(minSignificantDigits-4*weight, max(Scale(a), Scale(b))), halfAway)
}

func inexactScale(wanted, operands int) int { return min(max(wanted, operands, 0), maxInexactScale) }

// DivTrunc appends the integer part of a / b.
func DivTrunc(dst, a, b []byte) ([]byte, error) {
	if !IsFinite(a) || !IsFinite(b) {
		return divideSpecial(dst, a, b)
	}
	return divide(dst, a, b, 0, toZero)
}

func divideSpecial(dst, a, b []byte) ([]byte, error) {
	switch {
	case IsNaN(a) || IsNaN(b) || IsInf(a) && IsInf(b):
		return AppendNaN(dst), nil
	case IsInf(b):
		return AppendInt(dst, 0), nil
	case Sign(b) == 0:
		return dst, errDivisionByZero
	}
	return AppendInf(dst, Sign(a)*Sign(b)), nil
}

func divide(dst, a, b []byte, scale int, mode rounding) ([]byte, error) {
	if Sign(b) == 0 {
		return dst, errDivisionByZero
	}
	shift := scale - Scale(a) + Scale(b)
	x, _, smallA := Small(a)
	y, _, smallB := Small(b)
	if smallA && smallB && shift >= 0 {
		if high, low, ok := scaleUpWide(magnitude(x), shift); ok {
			divisor, negative := magnitude(y), x^y < 0
			low, rest := bits.Div64(high%divisor, low, divisor)
			high /= divisor
			if rest != 0 && mode.away(negative, rest >= divisor-rest) {
				if low++; low == 0 {
					high++
				}
			}
			return appendMagnitude(dst, negative, high, low, scale), nil
		}
	}
	dividend := rescale(Coefficient(a), max(shift, 0), toZero)
	return AppendBig(dst, quotient(dividend, rescale(Coefficient(b), max(-shift, 0), toZero), mode), scale)
}

// scaleUpWide returns n * 10^shift, if that has at most 38 digits.
func scaleUpWide(n uint64, shift int) (high, low uint64, ok bool) {
	if digitCount(n)+shift > 38 {
		return 0, 0, false
	}
	for low = n; shift > 0; shift -= 18 {
		factor := uint64(powers[min(shift, 18)])
		carry, product := bits.Mul64(low, factor)
		high, low = high*factor+carry, product
	}
	return high, low, true
}

// Mod appends the remainder of a / b, which has the sign of a.
func Mod(dst, a, b []byte) ([]byte, error) {
	if x, y, scale, ok := alignSmall(a, b); ok && y != 0 {
		return AppendSmall(dst, x%y, scale), nil
	}
	switch {
	case IsNaN(a) || IsNaN(b):
		return AppendNaN(dst), nil
	case Sign(b) == 0:
		return dst, errDivisionByZero
	case IsInf(a):
		return AppendNaN(dst), nil
	case IsInf(b):
		return append(dst, a...), nil
	}
	x, y, scale := align(a, b)
	return AppendBig(dst, x.Rem(x, y), scale)
}

// GCD appends the greatest common divisor of a and b.
func GCD(dst, a, b []byte) ([]byte, error) {
	if !IsFinite(a) || !IsFinite(b) {
		return AppendNaN(dst), nil
	}
	x, y, scale := align(a, b)
	return AppendBig(dst, x.GCD(nil, nil, x, y), scale)
}

// LCM appends the least common multiple of a and b.
func LCM(dst, a, b []byte) ([]byte, error) {
	if !IsFinite(a) || !IsFinite(b) {
		return AppendNaN(dst), nil
	}
	x, y, scale := align(a, b)
	if x.Sign() != 0 {
		x.Quo(x, new(big.Int).GCD(nil, nil, x, y))
	}
	return AppendBig(dst, x.Abs(x.Mul(x, y)), scale)
}

// Factorial appends n!.
func Factorial(dst []byte, n int64) ([]byte, error) {
	const greatest = 32177 // whose factorial has at most maxIntegerDigits
	switch {
	case n < 0:
		return dst, sqlerr.New(sqlerr.OutOfRange, "factorial of a negative number is undefined")
	case n > greatest:
		return dst, errOverflow
	}
	return AppendBig(dst, new(big.Int).MulRange(1, n), 0)
}

// Share returns the integer part of count * (x - from) / (to - from), for an x between two different finite bounds.
func Share(x, from, to []byte, count int64) int64 {
	scale := max(Scale(x), Scale(from), Scale(to))
	at := func(b []byte) *big.Int { return rescale(Coefficient(b), scale-Scale(b), toZero) }
	part, start, whole := at(x), at(from), at(to)
	part.Mul(part.Sub(part, start), big.NewInt(count))
	return part.Quo(part, whole.Sub(whole, start)).Int64()
}
