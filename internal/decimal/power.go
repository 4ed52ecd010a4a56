package decimal

import (
	"math"
	"math/big"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// The transcendental functions work in binary fixed point, with guard bits beyond the scale of the result. Their cost
// is bounded, because that scale is at most maxInexactScale and the size of the result is estimated first.

const (
	guardBits = 96
	// maxExponent bounds the natural logarithm of a result.
	maxExponent = 6000
)

var (
	errLogOfZero      = sqlerr.New(sqlerr.InvalidLogArgument, "cannot take logarithm of zero")
	errLogOfNegative  = sqlerr.New(sqlerr.InvalidLogArgument, "cannot take logarithm of a negative number")
	errRootOfNegative = sqlerr.New(sqlerr.InvalidPowerArgument, "cannot take square root of a negative number")
	errZeroToNegative = sqlerr.New(sqlerr.InvalidPowerArgument, "zero raised to a negative power is undefined")
	errComplexPower   = sqlerr.New(sqlerr.InvalidPowerArgument,
		"a negative number raised to a non-integer power yields a complex result")
	one = AppendInt(nil, 1)
)

// Sqrt appends the square root of b, to at least 16 significant digits.
func Sqrt(dst, b []byte) ([]byte, error) {
	if !IsFinite(b) {
		return SqrtTo(dst, b, 0)
	}
	_, weight := leadingGroup(b)
	return SqrtTo(dst, b, inexactScale(minSignificantDigits-(2*weight+1), Scale(b)))
}

// SqrtTo appends the square root of b, rounded to the given scale.
func SqrtTo(dst, b []byte, scale int) ([]byte, error) {
	switch {
	case Sign(b) < 0:
		return dst, errRootOfNegative
	case !IsFinite(b):
		return append(dst, b...), nil
	}
	square := rescale(Coefficient(b), 2*(scale+1)-Scale(b), toZero)
	return AppendBig(dst, rescale(square.Sqrt(square), -1, halfAway), scale)
}

// Exp appends e to the power of b.
func Exp(dst, b []byte) ([]byte, error) {
	switch {
	case IsInf(b) && Sign(b) < 0:
		return AppendInt(dst, 0), nil
	case !IsFinite(b):
		return append(dst, b...), nil
	}
	x := Float(b)
	switch {
	case x >= maxExponent:
		return dst, errOverflow
	case x <= -maxExponent:
		return AppendBig(dst, new(big.Int), maxInexactScale)
	}
	weight := int(x * math.Log10E)
	scale := inexactScale(minSignificantDigits-weight, Scale(b))
	precision := bitsFor(scale + max(weight, 0))
	fixed := Coefficient(b)
	fixed = rescale(fixed.Lsh(fixed, precision), -Scale(b), toZero)
	return appendFixed(dst, expFixed(fixed, precision), precision, scale)
}

// Ln appends the natural logarithm of b.
func Ln(dst, b []byte) ([]byte, error) {
	switch {
	case Sign(b) < 0:
		return dst, errLogOfNegative
	case Sign(b) == 0:
		return dst, errLogOfZero
	case !IsFinite(b):
		return append(dst, b...), nil
	}
	scale := inexactScale(minSignificantDigits-lnWeight(b), Scale(b))
	precision := bitsFor(scale)
	return appendFixed(dst, lnFixed(b, precision), precision, scale)
}

// Log appends the logarithm of b to the given base.
func Log(dst, base, b []byte) ([]byte, error) {
	if IsNaN(base) || IsNaN(b) {
		return AppendNaN(dst), nil
	}
	switch {
	case Sign(base) < 0 || Sign(b) < 0 && (Sign(base) > 0 || IsInf(b)):
		return dst, errLogOfNegative
	case Sign(base) == 0 || Sign(b) == 0:
		return dst, errLogOfZero
	case IsInf(base) || IsInf(b):
		return divideSpecial(dst, b, base)
	case Compare(base, one) == 0:
		return dst, errDivisionByZero
	}
	baseWeight := lnWeight(base)
	weight := lnWeight(b) - baseWeight
	scale := inexactScale(minSignificantDigits-weight, max(Scale(base), Scale(b)))
	precision := bitsFor(scale + max(weight, 0) + max(-baseWeight, 0))
	dividend := rescale(lnFixed(b, precision), scale, toZero)
	return AppendBig(dst, quotient(dividend, lnFixed(base, precision), halfAway), scale)
}

// lnWeight estimates the power of ten of ln(b)'s first digit, for a positive b.
func lnWeight(b []byte) int {
	if f := Float(b); 0.9 <= f && f <= 1.1 {
		distance, _ := Sub(nil, b, one)
		_, exponent := leading(distance)
		return exponent
	}
	return int(math.Log10(math.Abs(log10(b) * math.Ln10)))
}

// log10 estimates the logarithm of the magnitude of b, which is not zero.
func log10(b []byte) float64 {
	if f := math.Abs(Float(b)); 1e-300 < f && f < 1e300 {
		return math.Log10(f)
	}
	digits, exponent := leading(b)
	return math.Log10(float64(digits)) + float64(exponent-3)
}

// Power appends a to the power of b.
func Power(dst, a, b []byte) ([]byte, error) {
	switch {
	case IsNaN(a) || IsNaN(b):
		if Sign(b) == 0 || Compare(a, one) == 0 {
			return AppendInt(dst, 1), nil
		}
		return AppendNaN(dst), nil
	case Sign(a) == 0 && Sign(b) < 0:
		return dst, errZeroToNegative
	case Sign(a) < 0 && IsFinite(b) && MinScale(b) > 0:
		return dst, errComplexPower
	}
	sign := 1
	if Sign(a) < 0 && IsFinite(b) && rescale(Coefficient(b), -Scale(b), toZero).Bit(0) == 1 {
		sign = -1
	}
	if IsInf(a) || IsInf(b) {
		switch growth := Compare(Abs(nil, a), one) * Sign(b); {
		case growth == 0:
			return AppendInt(dst, 1), nil
		case growth < 0:
			return AppendInt(dst, 0), nil
		}
		return AppendInf(dst, sign), nil
	}
	if n, ok := Int(b); ok && MinScale(b) == 0 && n == int64(int32(n)) {
		return integerPower(dst, a, n)
	}
	if Sign(a) == 0 {
		return AppendSmall(dst, 0, minSignificantDigits), nil
	}
	return realPower(dst, Abs(nil, a), b, sign)
}

func integerPower(dst, a []byte, n int64) ([]byte, error) {
	scale := inexactScale(minSignificantDigits, Scale(a))
	switch {
	case n == 0:
		return Round(dst, one, scale)
	case Sign(a) == 0:
		return Round(dst, a, scale)
	}
	weight := float64(n) * log10(a)
	switch {
	case weight > maxIntegerDigits+1:
		return dst, errOverflow
	case weight < float64(-scale-2):
		return AppendBig(dst, new(big.Int), scale)
	}
	base, unit := Coefficient(a), powerOfTen(Scale(a))
	if n < 0 {
		base, unit, n = unit, base, -n
	}
	if int64(max(base.BitLen(), unit.BitLen()))*n < 1<<16 { // short enough to be exact, so that ties round rightly
		base.Exp(base, big.NewInt(n), nil)
		return AppendBig(dst, quotient(rescale(base, scale, toZero), unit.Exp(unit, big.NewInt(n), nil), halfAway), scale)
	}
	precision := bitsFor(scale + int(max(weight, 0)))
	square, result := base.Quo(base.Lsh(base, precision), unit), fixedOne(precision)
	for ; n > 0; n >>= 1 {
		if n&1 == 1 {
			mulFixed(result, square, precision)
		}
		if n > 1 {
			mulFixed(square, square, precision)
		}
	}
	return appendFixed(dst, result, precision, scale)
}

// realPower appends sign * exp(b * ln(a)), for a positive a.
func realPower(dst, a, b []byte, sign int) ([]byte, error) {
	_, exponent := leading(b)
	exponent = max(exponent, 0)
	logarithm := func(precision uint) *big.Int {
		product := lnFixed(a, precision)
		return rescale(product.Mul(product, Coefficient(b)), -Scale(b), toZero)
	}
	rough := bitsFor(min(exponent, max(-lnWeight(a), 0)+8))
	estimate, _ := new(big.Float).SetMantExp(new(big.Float).SetInt(logarithm(rough)), -int(rough)).Float64()
	switch {
	case estimate >= maxExponent:
		return dst, errOverflow
	case estimate <= -maxExponent:
		return AppendBig(dst, new(big.Int), maxInexactScale)
	}
	weight := int(estimate * math.Log10E)
	scale := inexactScale(minSignificantDigits-weight, max(Scale(a), Scale(b)))
	precision := bitsFor(scale + max(weight, 0) + min(exponent, maxScale+8))
	result := expFixed(logarithm(precision), precision)
	return appendFixed(dst, result.Mul(result, big.NewInt(int64(sign))), precision, scale)
}

func bitsFor(digits int) uint { return uint(digits)*10/3 + guardBits }

func fixedOne(precision uint) *big.Int { return new(big.Int).Lsh(big.NewInt(1), precision) }

func mulFixed(x, y *big.Int, precision uint) *big.Int { return x.Rsh(x.Mul(x, y), precision) }

func appendFixed(dst []byte, x *big.Int, precision uint, scale int) ([]byte, error) {
	return AppendBig(dst, quotient(rescale(x, scale, toZero), fixedOne(precision), halfAway), scale)
}

// expFixed sums the Taylor series for x / 2^k, which is small, and squares the sum k times.
func expFixed(x *big.Int, precision uint) *big.Int {
	halvings := uint(max(x.BitLen()-int(precision), 0)) + 8
	small := new(big.Int).Rsh(x, halvings)
	sum, term := fixedOne(precision), fixedOne(precision)
	for i := int64(1); term.Sign() != 0; i++ {
		sum.Add(sum, term.Quo(mulFixed(term, small, precision), big.NewInt(i)))
	}
	for range halvings {
		mulFixed(sum, sum, precision)
	}
	return sum
}

// lnFixed takes square roots of b, or of 1/b, until it is near 1, where ln(x) = 2 atanh((x-1) / (x+1)) converges fast.
func lnFixed(b []byte, precision uint) *big.Int {
	x, unit := Coefficient(b), powerOfTen(Scale(b))
	inverted := x.Cmp(unit) < 0
	if inverted {
		x, unit = unit, x
	}
	x.Quo(x.Lsh(x, precision), unit)
	unit, doublings := fixedOne(precision), uint(1)
	for near := new(big.Int).Add(unit, fixedOne(precision-6)); x.Cmp(near) > 0; doublings++ {
		x.Sqrt(x.Lsh(x, precision))
	}
	term := new(big.Int).Sub(x, unit)
	term.Quo(term.Lsh(term, precision), x.Add(x, unit))
	square, sum := mulFixed(new(big.Int).Set(term), term, precision), new(big.Int)
	for i := int64(1); term.Sign() != 0; i += 2 {
		sum.Add(sum, x.Quo(term, big.NewInt(i)))
		mulFixed(term, square, precision)
	}
	if inverted {
		sum.Neg(sum)
	}
	return sum.Lsh(sum, doublings)
}
