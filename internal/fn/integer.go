package fn

import (
	"math"
	"math/bits"
	"strconv"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

var integerTypes = []types.Type{types.Int2, types.Int4, types.Int8}

func init() { define(defineIntegers) }

func defineIntegers(r *registry) {
	for _, t := range integerTypes {
		r.add("+", t, integerOperator(t, addWords), t, t)
		r.add("-", t, integerOperator(t, subtractWords), t, t)
		r.add("*", t, integerOperator(t, multiplyWords), t, t)
		r.add("/", t, divideIntegers(t, false), t, t)
		r.add("%", t, divideIntegers(t, true), t, t)
		r.add("mod", t, divideIntegers(t, true), t, t)
		r.add("+", t, identity, t).total()
		r.add("-", t, negateIf(t, func(int64) bool { return true }), t)
		abs := negateIf(t, func(x int64) bool { return x < 0 })
		r.add("abs", t, abs, t)
		r.add("@", t, abs, t)
		defineBitOperators(r, t)
	}
	for _, t := range integerTypes[1:] {
		r.add("gcd", t, wordZip(func(x, y int64) (int64, error) { return fitMagnitude(t, 0, gcd(x, y)) }), t, t)
		r.add("lcm", t, wordZip(func(x, y int64) (int64, error) {
			high, low := bits.Mul64(magnitudeOf(x)/max(1, gcd(x, y)), magnitudeOf(y))
			return fitMagnitude(t, high, low)
		}), t, t)
		r.add("to_hex", types.Text, toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
			return strconv.AppendUint(dst, uint64(args[0].Words[i])<<spareBits(t)>>spareBits(t), 16), nil
		}), t).total()
	}
}

func defineBitOperators(r *registry, t types.Type) {
	spare := spareBits(t)
	// As in C, a smallint is shifted as an integer, and the processor masks the count.
	countMask := int64(max(32, 64-spare) - 1)
	add := func(name string, second types.Type, f func(x, y int64) (int64, error)) {
		r.add(name, t, wordZip(f), t, second).total()
	}
	add("&", t, func(x, y int64) (int64, error) { return x & y, nil })
	add("|", t, func(x, y int64) (int64, error) { return x | y, nil })
	add("#", t, func(x, y int64) (int64, error) { return x ^ y, nil })
	add("<<", types.Int4, func(x, y int64) (int64, error) { return x << (y & countMask) << spare >> spare, nil })
	add(">>", types.Int4, func(x, y int64) (int64, error) { return x >> (y & countMask), nil })
	r.add("~", t, wordMap(func(x int64) (int64, error) { return ^x, nil }), t).total()
}

// spareBits returns how many of a word's bits an integer type does not need.
func spareBits(t types.Type) uint { return 64 - 8*uint(t.Length()) }

// allFit reports whether an integer type can hold every word.
func allFit(t types.Type, words []int64) bool {
	if t == types.Int8 {
		return true
	}
	half := int64(1) << (63 - spareBits(t))
	var shifted int64
	for _, word := range words {
		shifted |= word + half
	}
	return uint64(shifted) < uint64(2*half)
}

// integerOperator makes a kernel of a loop that reports whether a result overflowed its word.
//
//go:noinline
func integerOperator(t types.Type, loop func(out, xs, ys []int64) (overflow bool)) Kernel {
	return func(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		words := out.Resize(n)
		if loop(words, args[0].Words, args[1].Words) || !allFit(t, words) {
			return outOfRange(t)
		}
		return nil
	}
}

func addWords(out, xs, ys []int64) (overflow bool) {
	var signs int64
	xs, ys = xs[:len(out)], ys[:len(out)]
	for i, x := range xs {
		z := x + ys[i]
		signs |= (x ^ z) & (ys[i] ^ z)
		out[i] = z
	}
	return signs < 0
}

func subtractWords(out, xs, ys []int64) (overflow bool) {
	var signs int64
	xs, ys = xs[:len(out)], ys[:len(out)]
	for i, x := range xs {
		z := x - ys[i]
		signs |= (x ^ ys[i]) & (x ^ z)
		out[i] = z
	}
	return signs < 0
}

func multiplyWords(out, xs, ys []int64) (overflow bool) {
	var wrong int64
	xs, ys = xs[:len(out)], ys[:len(out)]
	for i, x := range xs {
		y := ys[i]
		high, low := bits.Mul64(uint64(x), uint64(y))
		signedHigh := int64(high) - x>>63&y - y>>63&x
		wrong |= signedHigh ^ int64(low)>>63
		out[i] = int64(low)
	}
	return wrong != 0
}

//go:noinline
func divideIntegers(t types.Type, remainder bool) Kernel {
	least := int64(math.MinInt64) >> spareBits(t)
	return func(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		words, xs, ys := out.Resize(n), args[0].Words[:n], args[1].Words[:n]
		if args[1].Const && divideByConstant(words, xs, ys[0], remainder) {
			return nil
		}
		for i, x := range xs {
			switch y := ys[i]; {
			case y == 0:
				return errDivisionByZero
			case remainder:
				words[i] = x % y
			case y == -1 && x == least:
				return outOfRange(t)
			default:
				words[i] = x / y
			}
		}
		return nil
	}
}

// divideByConstant multiplies by a reciprocal, which is exact while both operands fit 32 bits. It reports whether they
// did.
func divideByConstant(out, xs []int64, divisor int64, remainder bool) bool {
	if divisor < 2 || divisor > math.MaxUint32 || uint64(xs[0]) > math.MaxUint32 {
		return false
	}
	reciprocal := math.MaxUint64/uint64(divisor) + 1
	var seen int64
	for i, x := range xs[:len(out)] {
		quotient, _ := bits.Mul64(reciprocal, uint64(x))
		if out[i] = int64(quotient); remainder {
			out[i] = x - int64(quotient)*divisor
		}
		seen |= x
	}
	return uint64(seen) <= math.MaxUint32
}

//go:noinline
func negateIf(t types.Type, wanted func(int64) bool) Kernel {
	least := int64(math.MinInt64) >> spareBits(t)
	return wordMap(func(x int64) (int64, error) {
		switch {
		case x == least:
			return 0, outOfRange(t)
		case wanted(x):
			return -x, nil
		}
		return x, nil
	})
}

func magnitudeOf(x int64) uint64 { return uint64(x ^ x>>63 - x>>63) }

func gcd(x, y int64) uint64 {
	a, b := magnitudeOf(x), magnitudeOf(y)
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func fitMagnitude(t types.Type, high, low uint64) (int64, error) {
	if high != 0 || low > uint64(math.MaxInt64)>>spareBits(t) {
		return 0, outOfRange(t)
	}
	return int64(low), nil
}
