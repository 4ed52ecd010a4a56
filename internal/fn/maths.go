package fn

import (
	"math"
	"math/rand/v2"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

const radiansPerDegree = math.Pi / 180

var errFloatDomain = sqlerr.New(sqlerr.OutOfRange, "input is out of range")

func init() { define(defineMaths) }

func defineMaths(r *registry) {
	float := types.Float8
	for name, f := range map[string]func(float64) float64{
		"ceil": math.Ceil, "ceiling": math.Ceil, "floor": math.Floor, "round": math.RoundToEven, "trunc": math.Trunc,
		"sign": floatSign, "cbrt": math.Cbrt, "||/": math.Cbrt, "atan": math.Atan, "atand": inDegrees(math.Atan),
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh, "asinh": math.Asinh,
	} {
		r.add(name, float, floatMap(f), float).total()
	}
	for name, f := range map[string]func(float64) float64{
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "cot": func(x float64) float64 { return 1 / math.Tan(x) },
		"asin": arcSine, "acos": arcCosine, "acosh": math.Acosh, "atanh": math.Atanh,
		"sind": sineOfDegrees, "cosd": cosineOfDegrees, "asind": inDegrees(arcSine), "acosd": inDegrees(arcCosine),
		"tand": func(x float64) float64 { return sineOfDegrees(x)/cosineOfDegrees(x) + 0 },
		"cotd": func(x float64) float64 { return cosineOfDegrees(x)/sineOfDegrees(x) + 0 },
	} {
		r.add(name, float, checkedFloatMap(f, outsideDomain), float)
	}
	r.add("sqrt", float, checkedFloatMap(math.Sqrt, negativeRoot), float)
	r.add("|/", float, checkedFloatMap(math.Sqrt, negativeRoot), float)
	r.add("ln", float, checkedFloatMap(preciseLog, noLogarithm), float)
	r.add("log", float, checkedFloatMap(preciseLog10, noLogarithm), float)
	r.add("log10", float, checkedFloatMap(preciseLog10, noLogarithm), float)
	r.add("exp", float, checkedFloatMap(preciseExp, outsideRange), float)
	r.add("radians", float, floatMap(func(x float64) float64 { return x * radiansPerDegree }), float).total()
	r.add("degrees", float, checkedFloatMap(func(x float64) float64 { return x / radiansPerDegree }, outsideRange), float)
	for _, name := range []string{"power", "pow", "^"} {
		r.add(name, float, floatZip(floatPower), float, float)
	}
	r.add("atan2", float, floatZip(func(y, x float64) (float64, error) { return math.Atan2(y, x), nil }), float, float).
		total()
	r.add("atan2d", float, floatZip(func(y, x float64) (float64, error) {
		return exactDegrees(math.Atan2(y, x)), nil
	}), float, float).total()
	r.add("width_bucket", types.Int4, toWord(floatBucket), float, float, float, types.Int4)
	r.add("pi", float, floatSource(func() float64 { return math.Pi })).total()
	r.add("random", float, floatSource(rand.Float64)).total().volatile()
}

// checkedFloatMap is floatMap with a test of each argument x whose result y is zero or not finite.
//
//go:noinline
func checkedFloatMap(f func(float64) float64, fault func(x, y float64) error) Kernel {
	return func(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		out.Resize(n)
		ys := out.Floats()
		for i, x := range args[0].Floats()[:n] {
			if ys[i] = f(x); ys[i] == 0 || !isFinite(ys[i]) {
				if err := fault(x, ys[i]); err != nil {
					return err
				}
			}
		}
		return nil
	}
}

//go:noinline
func floatZip(f func(x, y float64) (float64, error)) Kernel {
	return wordZip(func(x, y int64) (int64, error) {
		z, err := f(types.WordFloat(x), types.WordFloat(y))
		return types.FloatWord(z), err
	})
}

func floatSource(next func() float64) Kernel {
	return toWord(func([]*vec.Vector, int) (int64, error) { return types.FloatWord(next()), nil })
}

func outsideRange(x, y float64) error { return floatFault('*', x, 1, y) }

func outsideDomain(x, y float64) error {
	if math.IsNaN(y) && !math.IsNaN(x) {
		return errFloatDomain
	}
	return nil
}

func negativeRoot(x, _ float64) error {
	if x < 0 {
		return sqlerr.New(sqlerr.InvalidPowerArgument, "cannot take square root of a negative number")
	}
	return nil
}

func noLogarithm(x, _ float64) error {
	switch {
	case x == 0:
		return sqlerr.New(sqlerr.InvalidLogArgument, "cannot take logarithm of zero")
	case x < 0:
		return sqlerr.New(sqlerr.InvalidLogArgument, "cannot take logarithm of a negative number")
	}
	return nil
}

func floatSign(x float64) float64 { return float64(types.BoolWord(x > 0) - types.BoolWord(x < 0)) }

func floatPower(x, y float64) (float64, error) {
	switch {
	case x == 0 && y < 0:
		return 0, sqlerr.New(sqlerr.InvalidPowerArgument, "zero raised to a negative power is undefined")
	case x < 0 && math.Floor(y) < y:
		return 0, sqlerr.New(sqlerr.InvalidPowerArgument,
			"a negative number raised to a non-integer power yields a complex result")
	}
	z := precisePow(x, y)
	return z, floatFault('*', x, y, z)
}

// arcSine and arcCosine stay accurate near 1, where Go's lose half their digits.
func arcSine(x float64) float64 { return math.Atan2(x, math.Sqrt((1-x)*(1+x))) }

func arcCosine(x float64) float64 { return math.Atan2(math.Sqrt((1-x)*(1+x)), x) }

// sineOfDegrees is exact wherever the sine is rational.
func sineOfDegrees(x float64) float64 {
	switch x = math.Remainder(x, 360); {
	case x < 0:
		return 0 - sineOfDegrees(-x)
	case x > 90:
		return sineOfDegrees(180 - x)
	case x == 30:
		return 0.5
	case x >= 45:
		return math.Cos((90 - x) * radiansPerDegree)
	}
	return math.Sin(x * radiansPerDegree)
}

func cosineOfDegrees(x float64) float64 { return sineOfDegrees(90 - math.Abs(math.Remainder(x, 360))) }

func inDegrees(inverse func(float64) float64) func(float64) float64 {
	return func(x float64) float64 { return exactDegrees(inverse(x)) }
}

// exactDegrees converts an angle, and takes one that is within rounding of a multiple of 15 degrees to be that.
func exactDegrees(radians float64) float64 {
	degrees := radians / radiansPerDegree
	if round := 15 * math.Round(degrees/15); math.Abs(degrees-round) <= math.Abs(round)*0x1p-51 {
		return round
	}
	return degrees
}

func floatBucket(args []*vec.Vector, i int) (int64, error) {
	x, low, high, count := args[0].Floats()[i], args[1].Floats()[i], args[2].Floats()[i], args[3].Words[i]
	invalid := func(reason string) (int64, error) { return 0, sqlerr.New(sqlerr.InvalidBucketArgument, "%s", reason) }
	if low > high {
		x, low, high = -x, -low, -high
	}
	switch {
	case count <= 0:
		return invalid("count must be greater than zero")
	case math.IsNaN(x) || math.IsNaN(low) || math.IsNaN(high):
		return invalid("operand, lower bound, and upper bound cannot be NaN")
	case !isFinite(low) || !isFinite(high):
		return invalid("lower and upper bounds must be finite")
	case low == high:
		return invalid("lower bound cannot equal upper bound")
	case x < low:
		return 0, nil
	case x >= high:
		return fitMagnitude(types.Int4, 0, uint64(count+1))
	}
	part := float64(count) * (x - low) / (high - low)
	if !isFinite(part) || !isFinite(high-low) {
		part = float64(count) * ((x/2 - low/2) / (high/2 - low/2))
	}
	return min(int64(part+1), count), nil
}
