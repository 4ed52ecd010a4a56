package fn

import "math"

// Go's Exp, Log and Pow are often wrong in the last digit, and Log10(1000) is not 3. These work in about twice the
// precision and round once, so they nearly always give the nearest float, as the C library under PostgreSQL does.

// doubled is the exact sum of a float and a much smaller one.
type doubled struct{ high, low float64 }

var (
	doubledLn2    = doubled{math.Ln2, 2.3190468138462996e-17}
	doubledLog10E = doubled{math.Log10E, 1.098319650216765e-17}
	doubledThird  = doubled{1.0 / 3, 1.850371707708594e-17}
)

func exactSum(a, b float64) doubled {
	sum := a + b
	fromB := sum - a
	return doubled{sum, a - (sum - fromB) + (b - fromB)}
}

func (a doubled) plus(b doubled) doubled {
	sum := exactSum(a.high, b.high)
	return exactSum(sum.high, sum.low+a.low+b.low)
}

func (a doubled) times(b doubled) doubled {
	product := float64(a.high * b.high)
	return exactSum(product, math.FMA(a.high, b.high, -product)+a.high*b.low+a.low*b.high)
}

// doubledLog takes a positive, finite x. With x = 2^k·m and s = (m-1)/(m+1), it is k·ln 2 + 2(s + s³/3 + s⁵/5 + ...).
func doubledLog(x float64) doubled {
	m, k := math.Frexp(x)
	if m < math.Sqrt2/2 {
		m, k = 2*m, k-1
	}
	divisor := exactSum(m, 1)
	quotient := (m - 1) / divisor.high
	s := doubled{quotient, (math.FMA(-quotient, divisor.high, m-1) - quotient*divisor.low) / divisor.high}
	square, tail := s.times(s), 0.0
	for n := 27.0; n >= 5; n -= 2 {
		tail = (tail + 1/n) * square.high
	}
	half := s.plus(s.times(square).times(doubledThird.plus(doubled{high: tail})))
	return doubled{high: float64(k)}.times(doubledLn2).plus(doubled{2 * half.high, 2 * half.low})
}

// exp returns e to the power of a. With a = k·ln 2 + r, that is 2^k·(1 + r + r²/2·(1 + r/3·(1 + ...))).
func (a doubled) exp() float64 {
	const beyondFloats = 750
	if !(math.Abs(a.high) < beyondFloats) {
		return math.Exp(a.high)
	}
	k := math.Round(a.high / math.Ln2)
	r, tail := a.plus(doubled{high: -k}.times(doubledLn2)), 0.0
	for n := 16.0; n >= 4; n-- {
		tail = (1 + tail) * r.high * (1 / n)
	}
	one := doubled{high: 1}
	sum := one.plus(r.times(doubledThird).times(exactSum(1, tail)))
	sum = one.plus(r.times(one.plus(doubled{r.high / 2, r.low / 2}.times(sum))))
	return math.Ldexp(sum.high, int(k))
}

func preciseExp(x float64) float64 { return doubled{high: x}.exp() }

func preciseLog(x float64) float64 {
	if x <= 0 || !isFinite(x) {
		return math.Log(x)
	}
	return doubledLog(x).high
}

func preciseLog10(x float64) float64 {
	if x <= 0 || !isFinite(x) {
		return math.Log(x)
	}
	return doubledLog(x).times(doubledLog10E).high
}

func precisePow(x, y float64) float64 {
	if y == 2 {
		return x * x
	}
	rough := math.Pow(x, y)
	if x == 0 || x == 1 || y == 0 || y == 0.5 || !isFinite(x) || !isFinite(rough) || math.Abs(y) > 1e18 {
		return rough
	}
	if y == math.Trunc(y) && y > 0 && y <= 64 && math.Abs(rough) > 1e-280 {
		product, square := doubled{high: 1}, doubled{high: x}
		for n := int(y); n > 0; n, square = n/2, square.times(square) {
			if n%2 == 1 {
				product = product.times(square)
			}
		}
		return product.high
	}
	return math.Copysign(doubledLog(math.Abs(x)).times(doubled{high: y}).exp(), rough)
}
