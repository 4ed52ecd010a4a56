package fn

import (
	"bytes"
	"math"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineNumeric) }

type (
	unaryNumeric  = func(dst, b []byte) ([]byte, error)
	binaryNumeric = func(dst, a, b []byte) ([]byte, error)
)

func defineNumeric(r *registry) {
	num := types.Numeric
	r.add("+", num, fixedPointOr(fixedPointSum, decimal.Add), num, num)
	r.add("-", num, fixedPointOr(fixedPointDifference, decimal.Sub), num, num)
	r.add("*", num, fixedPointOr(fixedPointProduct, decimal.Mul), num, num)
	for name, op := range map[string]binaryNumeric{
		"/": decimal.Div, "%": decimal.Mod, "mod": decimal.Mod, "div": decimal.DivTrunc, "log": decimal.Log,
		"^": decimal.Power, "power": decimal.Power, "pow": decimal.Power, "gcd": decimal.GCD, "lcm": decimal.LCM,
	} {
		r.add(name, num, numericZip(op), num, num)
	}
	ten := decimal.AppendInt(nil, 10)
	log10 := func(dst, b []byte) ([]byte, error) { return decimal.Log(dst, ten, b) }
	for name, op := range map[string]unaryNumeric{
		"ceil": decimal.Ceil, "ceiling": decimal.Ceil, "floor": decimal.Floor, "sqrt": decimal.Sqrt, "ln": decimal.Ln,
		"exp": decimal.Exp, "log": log10, "log10": log10,
		"round": func(dst, b []byte) ([]byte, error) { return decimal.Round(dst, b, 0) },
		"trunc": func(dst, b []byte) ([]byte, error) { return decimal.Trunc(dst, b, 0) },
	} {
		r.add(name, num, numericMap(op), num)
	}
	for name, op := range map[string]func(dst, b []byte) []byte{
		"-": decimal.Neg, "abs": decimal.Abs, "@": decimal.Abs, "sign": numericSign, "trim_scale": decimal.AppendKey,
	} {
		r.add(name, num, numericMap(func(dst, b []byte) ([]byte, error) { return op(dst, b), nil }), num).total()
	}
	r.add("+", num, identity, num).total()
	r.add("round", num, numericRounding(decimal.Round), num, types.Int4)
	r.add("trunc", num, numericRounding(decimal.Trunc), num, types.Int4)
	r.add("scale", types.Int4, numericScale(decimal.Scale), num).total()
	r.add("min_scale", types.Int4, numericScale(decimal.MinScale), num).total()
	r.add("factorial", num, toBytes(factorial), types.Int8)
	r.add("width_bucket", types.Int4, toWord(numericBucket), num, num, num, types.Int4)
	r.generator("generate_series", num, numericSeries, num, num, num).
		defaults(types.Value{Bytes: decimal.AppendInt(nil, 1)})
}

// slowNumeric is the size of operand or result from which an operation may take long enough to check for a cancel.
const slowNumeric = 256

// checkNumeric follows each operation on large values.
func checkNumeric(env *Env, heap []byte) error {
	if err := checkSize(env, 0, int64(2*len(heap))); err != nil || env == nil || env.Task == nil {
		return err
	}
	return env.Task.Err()
}

func numericMap(op unaryNumeric) Kernel {
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) (err error) {
		words := out.Resize(n)
		heap := vec.Grow(out.Heap, decimal.SmallSize*n)
		for i := range words {
			start, b := len(heap), args[0].Bytes(i)
			if heap, err = op(heap, b); err == nil && len(heap)-start+len(b) > slowNumeric {
				err = checkNumeric(env, heap)
			}
			if err != nil {
				return err
			}
			words[i] = vec.Ref(start, len(heap)-start)
		}
		out.Heap = heap
		return nil
	}
}

// numericZip is not inlined, because that would keep the compiler from inlining the calls in its loop.
//
//go:noinline
func numericZip(op binaryNumeric) Kernel {
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) (err error) {
		words, left, right := out.Resize(n), args[0], args[1]
		heap := vec.Grow(out.Heap, decimal.SmallSize*n)
		for i := range words {
			start, a, b := len(heap), left.Bytes(i), right.Bytes(i)
			if heap, err = op(heap, a, b); err == nil && len(heap)-start+len(a)+len(b) > slowNumeric {
				err = checkNumeric(env, heap)
			}
			if err != nil {
				return err
			}
			words[i] = vec.Ref(start, len(heap)-start)
		}
		out.Heap = heap
		return nil
	}
}

func numericRounding(round func(dst, b []byte, scale int) ([]byte, error)) Kernel {
	return toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		return round(dst, args[0].Bytes(i), int(args[1].Words[i]))
	})
}

func numericSign(dst, b []byte) []byte {
	if decimal.IsNaN(b) {
		return append(dst, b...)
	}
	return decimal.AppendInt(dst, int64(decimal.Sign(b)))
}

func numericScale(scale func([]byte) int) Kernel {
	return perRow(func(_ *Env, args []*vec.Vector, i int, out *vec.Vector) error {
		if b := args[0].Bytes(i); decimal.IsFinite(b) {
			out.AppendWord(int64(scale(b)))
		} else {
			out.AppendNull()
		}
		return nil
	})
}

func factorial(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	return decimal.Factorial(dst, args[0].Words[i])
}

func numericBucket(args []*vec.Vector, i int) (int64, error) {
	x, from, to, count := args[0].Bytes(i), args[1].Bytes(i), args[2].Bytes(i), args[3].Words[i]
	direction, fault := decimal.Compare(to, from), ""
	switch {
	case count <= 0:
		fault = "count must be greater than zero"
	case decimal.IsNaN(x) || decimal.IsNaN(from) || decimal.IsNaN(to):
		fault = "operand, lower bound, and upper bound cannot be NaN"
	case decimal.IsInf(from) || decimal.IsInf(to):
		fault = "lower and upper bounds must be finite"
	case direction == 0:
		fault = "lower bound cannot equal upper bound"
	case decimal.Compare(x, from) == -direction:
		return 0, nil
	case decimal.Compare(x, to) == -direction:
		return decimal.Share(x, from, to, count) + 1, nil
	case count == math.MaxInt32:
		return 0, outOfRange(types.Int4)
	default:
		return count + 1, nil
	}
	return 0, sqlerr.New(sqlerr.InvalidBucketArgument, "%s", fault)
}

func numericSeries(_ *Env, args []*vec.Vector, row int, out *Rows) (err error) {
	for i, name := range [...]string{"start value", "stop value", "step size"} {
		if b := args[i].Bytes(row); decimal.IsNaN(b) {
			return sqlerr.New(sqlerr.InvalidParameter, "%s cannot be NaN", name)
		} else if decimal.IsInf(b) {
			return sqlerr.New(sqlerr.InvalidParameter, "%s cannot be infinity", name)
		}
	}
	stop, step := args[1].Bytes(row), args[2].Bytes(row)
	direction := decimal.Sign(step)
	if direction == 0 {
		return errNoStep
	}
	var next []byte
	for current := bytes.Clone(args[0].Bytes(row)); decimal.Compare(current, stop) != direction; {
		out.Cols[0].AppendBytes(current)
		if err = out.Next(); err != nil {
			return err
		}
		if next, err = decimal.Add(next[:0], current, step); err != nil {
			return err
		}
		current, next = next, current
	}
	return nil
}

var errNoStep = sqlerr.New(sqlerr.InvalidParameter, "step size cannot equal zero")
