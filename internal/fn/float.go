package fn

import (
	"math"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

var (
	errFloatOverflow  = sqlerr.New(sqlerr.OutOfRange, "value out of range: overflow")
	errFloatUnderflow = sqlerr.New(sqlerr.OutOfRange, "value out of range: underflow")
)

func init() { define(defineFloats) }

func defineFloats(r *registry) {
	for _, symbol := range []string{"+", "-", "*", "/"} {
		// The mixed forms are what makes real with an integer or a numeric a double precision operation.
		double := floatOperator(symbol[0], false)
		r.add(symbol, types.Float4, floatOperator(symbol[0], true), types.Float4, types.Float4)
		r.add(symbol, types.Float8, double, types.Float4, types.Float8)
		r.add(symbol, types.Float8, double, types.Float8, types.Float4)
		r.add(symbol, types.Float8, double, types.Float8, types.Float8)
	}
	for _, t := range []types.Type{types.Float4, types.Float8} {
		r.add("+", t, identity, t).total()
		r.add("-", t, floatMap(func(x float64) float64 { return -x }), t).total()
		r.add("abs", t, floatMap(math.Abs), t).total()
		r.add("@", t, floatMap(math.Abs), t).total()
	}
}

// floatOperator computes a whole batch, and looks for errors only in the rows whose result is zero or not finite.
// Rounding a double precision result to real is the same as computing in real.
//
//go:noinline
func floatOperator(symbol byte, single bool) Kernel {
	return func(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		words := out.Resize(n)
		zs, xs, ys := out.Floats()[:n], args[0].Floats()[:n], args[1].Floats()[:n]
		switch symbol {
		case '+':
			for i := range zs {
				zs[i] = xs[i] + ys[i]
			}
		case '-':
			for i := range zs {
				zs[i] = xs[i] - ys[i]
			}
		case '*':
			for i := range zs {
				zs[i] = xs[i] * ys[i]
			}
		default:
			for i := range zs {
				zs[i] = xs[i] / ys[i]
			}
		}
		if single {
			for i, z := range zs {
				zs[i] = float64(float32(z))
			}
		}
		const doubledInfinity = 0x7ff << 53
		for i, word := range words {
			if uint64(word)<<1-1 >= doubledInfinity-1 {
				if err := floatFault(symbol, xs[i], ys[i], zs[i]); err != nil {
					return err
				}
			}
		}
		return nil
	}
}

func floatFault(symbol byte, x, y, z float64) error {
	switch {
	case symbol == '/' && y == 0 && !math.IsNaN(x):
		return errDivisionByZero
	case !isFinite(x) || !isFinite(y):
		return nil
	case math.IsInf(z, 0):
		return errFloatOverflow
	case z == 0 && x != 0 && y != 0 && (symbol == '*' || symbol == '/'):
		return errFloatUnderflow
	}
	return nil
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// floatMap makes a kernel of a function on floats that cannot fail.
//
//go:noinline
func floatMap(f func(float64) float64) Kernel {
	return func(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		out.Resize(n)
		zs := out.Floats()
		for i, x := range args[0].Floats()[:n] {
			zs[i] = f(x)
		}
		return nil
	}
}
