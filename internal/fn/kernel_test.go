package fn_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func TestIntegerOperatorsAgreeWithBigIntegers(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 3))
	exact := map[string]func(z, x, y *big.Int) *big.Int{
		"+": (*big.Int).Add, "-": (*big.Int).Sub, "*": (*big.Int).Mul, "/": (*big.Int).Quo, "%": (*big.Int).Rem,
	}
	for _, integer := range []types.Type{types.Int2, types.Int4, types.Int8} {
		bits := 8 * int(integer.Length())
		for _, symbol := range []string{"+", "-", "*", "/", "%"} {
			f := lookup(t, symbol, integer, integer)
			for range 3000 {
				x, y := int64(r.Uint64())>>(64-bits+r.IntN(bits)), int64(r.Uint64())>>(64-bits+r.IntN(bits))
				if y == 0 {
					continue
				}
				ys, out := vec.Of(integer, types.IntValue(y)), vec.New(integer)
				ys.Const = r.IntN(2) == 0
				err := f.Eval(nil, 1, []*vec.Vector{vec.Of(integer, types.IntValue(x)), ys}, out)
				want := exact[symbol](new(big.Int), big.NewInt(x), big.NewInt(y))
				fits := want.IsInt64() && want.Int64()<<(64-bits)>>(64-bits) == want.Int64()
				if fits != (err == nil) || fits && out.Words[0] != want.Int64() {
					t.Fatalf("%s: %d %s %d gives %v, %v", integer, x, symbol, y, out.Words, err)
				}
			}
		}
	}
}

func randomWord(r *rand.Rand, pieces []string, most int) (word string) {
	for range r.IntN(most + 1) {
		word += pieces[r.IntN(len(pieces))]
	}
	return word
}

func TestLikeAgreesWithRegularExpressions(t *testing.T) {
	r, like := rand.New(rand.NewPCG(1, 4)), lookup(t, "~~", types.Text, types.Text)
	for range 5000 {
		text, pattern := randomWord(r, []string{"a", "é"}, 6), randomWord(r, []string{"a", "é", "%", "_"}, 6)
		want := regexp.MustCompile("^" + strings.NewReplacer("%", ".*", "_", ".").Replace(pattern) + "$").
			MatchString(text)
		got, err := like.Call(nil, types.TextValue(text), types.TextValue(pattern))
		if err != nil || got.IsTrue() != want {
			t.Fatalf("%q LIKE %q gives %v, %v", text, pattern, got, err)
		}
	}
}

// TestNoArgumentCausesAnInternalError calls every function that has a plain signature with awkward values.
func TestNoArgumentCausesAnInternalError(t *testing.T) {
	r, env := rand.New(rand.NewPCG(1, 5)), newEnv(t)
	pieces := strings.Split(`a é % _ \ ( ) [ ] { } 1 , * ? | ^ $ " . - : \d \y s g`, " ")
	numbers := []int64{0, 1, -1, 2, 7, math.MinInt16, math.MaxInt16}
	floats := []float64{0, 1, -1, 0.5, 1e30, -1e-30, math.Inf(1), math.Inf(-1), math.NaN()}
	for _, s := range fn.Signatures() {
		var args []types.Type
		for _, param := range s.Args {
			arg, _ := types.ByOID(param.OID)
			if arg.IsInteger() || arg.IsFloat() || arg == types.Text || arg == types.Bytea {
				args = append(args, arg)
			}
		}
		if s.Class != fn.ScalarClass || len(args) < len(s.Args) || s.Volatility == fn.Volatile {
			continue
		}
		f := lookup(t, s.Name, args...)
		for range 200 {
			values := make([]types.Value, len(args))
			for i, arg := range args {
				switch {
				case arg.IsInteger():
					values[i] = types.IntValue(numbers[r.IntN(len(numbers))])
				case arg.IsFloat():
					values[i] = types.FloatValue(floats[r.IntN(len(floats))])
				default:
					values[i] = types.TextValue(randomWord(r, pieces, 5))
				}
			}
			if _, err := f.Call(env, values...); err != nil && (f.Total || sqlerr.From(err).Code == sqlerr.Internal) {
				t.Fatalf("%s%v: %v", s.Name, values, err)
			}
		}
	}
}

func TestNamedArgumentsComeInAnyOrder(t *testing.T) {
	f, err := fn.LookupNamed("parse_ident", []types.Type{types.Bool, types.Unknown}, []string{"strict", "str"})
	if err != nil {
		t.Fatal(err)
	}
	got, err := f.Call(nil, types.BoolValue(false), types.TextValue("A()"))
	if want := types.AppendElement(nil, types.Text, types.TextValue("a")); err != nil || !slices.Equal(got.Bytes, want) {
		t.Errorf("got %q, %v", got.Bytes, err)
	}
	for _, names := range [][]string{{"strict"}, {"nosuch"}, {"", "str"}} {
		_, err := fn.LookupNamed("parse_ident", make([]types.Type, len(names)), names)
		if err == nil || sqlerr.From(err).Code != sqlerr.UndefinedFunction {
			t.Errorf("%q: got %v", names, err)
		}
	}
}

func TestIntegerSumFailsOnlyIfTheTotalOverflows(t *testing.T) {
	states, huge := fn.IntegerSum().New(nil), types.IntValue(math.MaxInt64)
	states.Grow(2)
	values := vec.Of(types.Int8, huge, huge, types.IntValue(-math.MaxInt64), huge, types.IntValue(1))
	if err := states.Update(5, []int32{0, 0, 0, 1, 1}, []*vec.Vector{values}); err != nil {
		t.Fatal(err)
	}
	out := vec.New(types.Int8)
	if err := states.Result([]int32{0}, out); err != nil || out.Words[0] != math.MaxInt64 {
		t.Errorf("got %v, %v", out.Words, err)
	}
	if err := states.Result([]int32{1}, out); err == nil || sqlerr.From(err).Code != sqlerr.OutOfRange {
		t.Errorf("got %v", err)
	}
}

func BenchmarkAggregates(b *testing.B) {
	r, groups := rand.New(rand.NewPCG(1, 6)), make([]int32, vec.BatchSize)
	for i := range groups {
		groups[i] = r.Int32N(100)
	}
	for _, t := range []types.Type{types.Int8, types.Float8, types.Numeric} {
		cast, _ := fn.LookupCast(types.Int4, t, fn.Implicit)
		v, _ := cast.Call(nil, types.IntValue(7))
		args := []*vec.Vector{repeated(t, v)}
		for _, name := range []string{"sum", "max"} {
			a, _ := fn.LookupAggregate(name, []types.Type{t})
			for shape, groups := range map[string][]int32{"total": nil, "grouped": groups} {
				b.Run(name+"/"+t.Name()+"/"+shape, func(b *testing.B) {
					states := a.New(nil)
					states.Grow(100)
					for b.Loop() {
						if err := states.Update(vec.BatchSize, groups, args); err != nil {
							b.Fatal(err)
						}
					}
				})
			}
		}
	}
}
