package fn

import (
	"math"
	"math/bits"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/vec"
)

// A column of amounts nearly always has one scale and modest coefficients, and then its arithmetic is that of
// integers. These loops check for overflow once, at the end.

// fixedPoint sets words to the coefficients of the results and returns their scale, unless the operands' scales vary
// or a result might not fit.
type fixedPoint func(words []int64, left, right *vec.Vector) (scale int, ok bool)

func fixedPointOr(fast fixedPoint, general binaryNumeric) Kernel {
	slow := numericZip(general)
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		scale, ok := fast(out.Resize(n), args[0], args[1])
		if !ok {
			return slow(env, n, args, out)
		}
		coefficientsToNumerics(out, scale)
		return nil
	}
}

func fixedPointSum(words []int64, left, right *vec.Vector) (int, bool) {
	return fixedPointAdd(words, left, right, 1)
}

func fixedPointDifference(words []int64, left, right *vec.Vector) (int, bool) {
	return fixedPointAdd(words, left, right, -1)
}

func fixedPointAdd(words []int64, left, right *vec.Vector, sign int64) (int, bool) {
	scaleA, scaleB := decimal.Scale(left.Bytes(0)), decimal.Scale(right.Bytes(0))
	scale := max(scaleA, scaleB)
	if scale > 18 {
		return 0, false
	}
	factorA, factorB := int64(math.Pow10(scale-scaleA)), int64(math.Pow10(scale-scaleB))
	var a, b envelope
	for i := range words {
		x, scaleX, smallX := decimal.Small(left.Bytes(i))
		y, scaleY, smallY := decimal.Small(right.Bytes(i))
		if !smallX || !smallY || scaleX != scaleA || scaleY != scaleB {
			return 0, false
		}
		words[i], a, b = x*factorA+y*(sign*factorB), a.with(x), b.with(y)
	}
	return scale, max(a.bits()+bits.Len64(uint64(factorA)), b.bits()+bits.Len64(uint64(factorB))) <= 62
}

func fixedPointProduct(words []int64, left, right *vec.Vector) (int, bool) {
	scaleA, scaleB := decimal.Scale(left.Bytes(0)), decimal.Scale(right.Bytes(0))
	var a, b envelope
	for i := range words {
		x, scaleX, smallX := decimal.Small(left.Bytes(i))
		y, scaleY, smallY := decimal.Small(right.Bytes(i))
		if !smallX || !smallY || scaleX != scaleA || scaleY != scaleB {
			return 0, false
		}
		words[i], a, b = x*y, a.with(x), b.with(y)
	}
	return scaleA + scaleB, scaleA+scaleB <= decimal.MaxSmallScale && a.bits()+b.bits() <= 62
}

// envelope bounds some coefficients: no magnitude is above 2^bits.
type envelope int64

func (s envelope) with(c int64) envelope { return s | envelope(c^c>>63) }

func (s envelope) bits() int { return bits.Len64(uint64(s)) }
