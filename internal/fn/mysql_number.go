package fn

import (
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() {
	define(func(r *registry) {
		double := types.Float8
		r.add("mysql_number", double, toWord(func(args []*vec.Vector, i int) (int64, error) {
			f, _ := strconv.ParseFloat(numberPrefix(args[0].Str(i), true), 64)
			return types.FloatWord(max(min(f, math.MaxFloat64), -math.MaxFloat64)), nil
		}), types.Text).total()
		r.add("mysql_integer", types.Int8, toWord(func(args []*vec.Vector, i int) (int64, error) {
			n, err := strconv.ParseInt(numberPrefix(args[0].Str(i), false), 10, 64)
			if err != nil {
				return 0, outOfRange(types.Int8)
			}
			return n, nil
		}), types.Text)
		r.add("mysql_decimal", types.Numeric,
			toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
				return decimal.Parse(dst, numberPrefix(args[0].Str(i), true))
			}), types.Text)
		r.add("mysql_divide", types.Numeric, toBytes(divideByNines), types.Numeric, types.Numeric)
		r.add("mysql_bits", types.Int8, toWord(unsignedBits), types.Text, types.Int8, types.Int8)

		for name, f := range map[string]func(float64) float64{
			"sqrt": math.Sqrt, "log": math.Log, "log2": math.Log2, "log10": log10Exactly,
			"asin": math.Asin, "acos": math.Acos,
		} {
			r.add("mysql_"+name, double, finiteOrNull(func(args []*vec.Vector, i int) float64 {
				return f(args[0].Floats()[i])
			}), double).total()
		}
		r.add("mysql_log", double, finiteOrNull(func(args []*vec.Vector, i int) float64 {
			if base := args[0].Floats()[i]; base > 0 {
				return math.Log(args[1].Floats()[i]) / math.Log(base)
			}
			return math.NaN()
		}), double, double).total()
		r.add("mysql_mod", double, finiteOrNull(func(args []*vec.Vector, i int) float64 {
			return math.Mod(args[0].Floats()[i], args[1].Floats()[i])
		}), double, double).total()
		r.add("mysql_round", double, toDigits(math.RoundToEven), double, types.Int4).total()
		r.add("mysql_trunc", double, toDigits(math.Trunc), double, types.Int4).total()
	})
}

// numberPrefix returns the number that s starts with, or "0". Unless real, it has no point and no exponent.
func numberPrefix(s string, real bool) string {
	s = strings.TrimLeft(s, " \t\r\n")
	afterSign := func(at int) int {
		if at < len(s) && (s[at] == '+' || s[at] == '-') {
			return at + 1
		}
		return at
	}
	afterDigits := func(at int) int { return len(s) - len(strings.TrimLeft(s[at:], "0123456789")) }
	start := afterSign(0)
	end := afterDigits(start)
	if real && end < len(s) && s[end] == '.' && afterDigits(end+1) > start+1 {
		end = afterDigits(end + 1)
	}
	if end == start {
		return "0"
	}
	if real && end < len(s) && s[end]|0x20 == 'e' {
		if digits := afterSign(end + 1); afterDigits(digits) > digits {
			end = afterDigits(digits)
		}
	}
	return s[:end]
}

// divideByNines divides as MySQL does before it rounds: it keeps digits in groups of nine, enough for four more than
// the operands have, and drops the rest.
func divideByNines(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	a, b := args[0].Bytes(i), args[1].Bytes(i)
	if !decimal.IsFinite(a) || !decimal.IsFinite(b) || decimal.Sign(b) == 0 {
		return decimal.Div(dst, a, b)
	}
	const group, increment, mostDigits = 9, 4, 81
	whole := func(digits int) int { return (digits + group - 1) / group * group }
	scaleA, scaleB := decimal.Scale(a), decimal.Scale(b)
	scale := max(min(whole(max(whole(scaleA)+whole(scaleB), scaleA+scaleB+increment)), mostDigits), scaleA)
	shift := scale - scaleA + scaleB
	x, _, smallX := decimal.Small(a)
	y, _, smallY := decimal.Small(b)
	power := math.Pow10(shift)
	if smallX && smallY && scale <= decimal.MaxSmallScale && (math.Abs(float64(x))+1)*power < 1e18 {
		return decimal.AppendSmall(dst, x*int64(power)/y, scale), nil
	}
	quotient := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(shift)), nil)
	quotient.Quo(quotient.Mul(quotient, decimal.Coefficient(a)), decimal.Coefficient(b))
	return decimal.AppendBig(dst, quotient, scale)
}

// unsignedBits applies the bit operator in its first argument to unsigned integers.
func unsignedBits(args []*vec.Vector, i int) (int64, error) {
	x, y := uint64(args[1].Words[i]), uint64(args[2].Words[i])
	switch symbol := args[0].Str(i); symbol {
	case "&":
		x &= y
	case "|":
		x |= y
	case "#":
		x ^= y
	case "<<":
		x <<= y
	case ">>":
		x >>= y
	default:
		return 0, sqlerr.New(sqlerr.InvalidParameter, "%q is not a bit operator", symbol)
	}
	if x > math.MaxInt64 {
		return 0, sqlerr.Unsupported("an unsigned integer beyond the range of bigint (%d)", x)
	}
	return int64(x), nil
}

// log10Exactly is exact at the powers of ten, as math.Log10 is not.
func log10Exactly(x float64) float64 {
	log := math.Log10(x)
	if whole := math.Round(log); x > 0 && math.Pow10(int(whole)) == x {
		return whole
	}
	return log
}

func finiteOrNull(f func(args []*vec.Vector, i int) float64) Kernel {
	return perRow(func(_ *Env, args []*vec.Vector, i int, out *vec.Vector) error {
		if x := f(args, i); math.IsNaN(x) || math.IsInf(x, 0) {
			out.Append(types.Null)
		} else {
			out.Append(types.FloatValue(x))
		}
		return nil
	})
}

// toDigits applies a rounding at some digit after the point or, if that is negative, before it.
func toDigits(round func(float64) float64) Kernel {
	return wordZip(func(word, digits int64) (int64, error) {
		x, power := types.WordFloat(word), math.Pow10(int(max(digits, -digits)))
		switch {
		case digits < 0 && math.IsInf(power, 0):
			x = 0
		case digits < 0:
			x = round(x/power) * power
		case !math.IsInf(x*power, 0) && !math.IsInf(power, 0):
			x = round(x*power) / power
		}
		return types.FloatWord(x), nil
	})
}
