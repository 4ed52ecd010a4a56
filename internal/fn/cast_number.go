package fn

import (
	"math"
	"strconv"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// convertNumber casts between two different types, each a number or an OID.
func convertNumber(from, to types.Type) Func {
	switch {
	case from == types.Numeric && to.IsFloat():
		return Func{Eval: numericToFloat}
	case from == types.Numeric:
		return Func{Eval: numericToInteger}
	case from.IsFloat() && to == types.Numeric:
		return Func{Eval: floatToNumeric(8 * int(from.Length())), Total: true}
	case to == types.Numeric:
		return Func{Eval: integerToNumeric, Total: true}
	case from == types.Float8 && to == types.Float4:
		return Func{Eval: wordMap(narrowFloat)}
	case from.IsFloat() && to.IsInteger():
		return Func{Eval: floatToInteger}
	case from.IsInteger() && to == types.Float4:
		return Func{Eval: integerToFloat[float32], Total: true}
	case from.IsInteger() && to == types.Float8:
		return Func{Eval: integerToFloat[float64], Total: true}
	case from == types.Int8 && to.IsOID():
		return Func{Eval: narrowInteger(0, math.MaxUint32, sqlerr.New(sqlerr.OutOfRange, "OID out of range"))}
	case to.IsOID():
		return Func{Eval: wordMap(func(x int64) (int64, error) { return int64(uint32(x)), nil }), Total: true}
	case from.IsOID() && to == types.Int4:
		return Func{Eval: wordMap(func(x int64) (int64, error) { return int64(int32(x)), nil }), Total: true}
	case from.IsInteger() && to.Length() < from.Length():
		return Func{Eval: narrowInteger(^greatestOf(to), greatestOf(to), outOfRange(to))}
	}
	return Func{Eval: identity, Total: true}
}

func greatestOf(integer types.Type) int64 { return math.MaxInt64 >> (64 - 8*integer.Length()) }

func narrowInteger(least, greatest int64, failure error) Kernel {
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		for _, x := range args[0].Words[:n] {
			if uint64(x-least) > uint64(greatest-least) {
				return failure
			}
		}
		return identity(env, n, args, out)
	}
}

func integerToFloat[F float32 | float64](_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	words := out.Resize(n)
	for i, x := range args[0].Words[:n] {
		words[i] = types.FloatWord(float64(F(x)))
	}
	return nil
}

func floatToInteger(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	to := out.Type.Base()
	least := float64(^greatestOf(to))
	words := out.Resize(n)
	for i, f := range args[0].Floats()[:n] {
		if f = math.RoundToEven(f); !(least <= f && f < -least) {
			return outOfRange(to)
		}
		words[i] = int64(f)
	}
	return nil
}

func narrowFloat(word int64) (int64, error) {
	wide := types.WordFloat(word)
	narrow := float64(float32(wide))
	switch {
	case math.IsInf(narrow, 0) && !math.IsInf(wide, 0):
		return 0, sqlerr.New(sqlerr.OutOfRange, "value out of range: overflow")
	case narrow == 0 && wide != 0:
		return 0, sqlerr.New(sqlerr.OutOfRange, "value out of range: underflow")
	}
	return types.FloatWord(narrow), nil
}

func integerToNumeric(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	copy(out.Resize(n), args[0].Words)
	coefficientsToNumerics(out, 0)
	return nil
}

// coefficientsToNumerics turns a numeric vector whose words are, for now, coefficients into a proper one.
func coefficientsToNumerics(v *vec.Vector, scale int) {
	heap := vec.Grow(v.Heap, decimal.SmallSize*v.Len())
	for i, coefficient := range v.Words {
		v.Words[i], heap = vec.Ref(len(heap), decimal.SmallSize), decimal.AppendSmall(heap, coefficient, scale)
	}
	v.Heap = heap
}

func floatToNumeric(bitSize int) Kernel {
	return toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		return decimal.AppendFloat(dst, types.WordFloat(args[0].Words[i]), bitSize), nil
	})
}

func numericToInteger(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	to := out.Type.Base()
	greatest := greatestOf(to)
	words := out.Resize(n)
	for i := range words {
		b := args[0].Bytes(i)
		x, ok := decimal.Int(b)
		switch words[i] = x; {
		case ok && ^greatest <= x && x <= greatest:
		case decimal.IsNaN(b):
			return sqlerr.New(sqlerr.FeatureNotSupported, "cannot convert NaN to %s", to)
		case decimal.IsInf(b):
			return sqlerr.New(sqlerr.FeatureNotSupported, "cannot convert infinity to %s", to)
		default:
			return outOfRange(to)
		}
	}
	return nil
}

func numericToFloat(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	to := out.Type.Base()
	words := out.Resize(n)
	for i := range words {
		b := args[0].Bytes(i)
		f := decimal.Float(b)
		if to.Kind == types.KindFloat4 {
			f = roundToReal(b, f)
		}
		if f == 0 && decimal.Sign(b) != 0 || math.IsInf(f, 0) && !decimal.IsInf(b) {
			return sqlerr.New(sqlerr.OutOfRange, `"%s" is out of range for type %s`, decimal.AppendText(nil, b), to)
		}
		words[i] = types.FloatWord(f)
	}
	return nil
}

// roundToReal returns the real nearest to b, given the nearest double. Rounding twice errs only from a halfway point.
func roundToReal(b []byte, nearest float64) float64 {
	const droppedBits = 1<<29 - 1
	if math.Float64bits(nearest)&droppedBits != 1<<28 && (math.Abs(nearest) > 1e-37 || nearest == 0) {
		return float64(float32(nearest))
	}
	f, _ := strconv.ParseFloat(string(decimal.AppendText(nil, b)), 32)
	return f
}
