package decimal

import (
	"bytes"
	"math/big"
	"testing"

	"pgregory.net/rapid"
)

// numbers favours the edge between the two forms.
var numbers = rapid.Custom(func(t *rapid.T) []byte {
	c := big.NewInt(rapid.Int64().Draw(t, "coefficient"))
	c.Mul(c, big.NewInt(rapid.SampledFrom([]int64{1, 1, -1, 10, 3e18}).Draw(t, "factor")))
	b, _ := AppendBig(nil, c, rapid.SampledFrom([]int{0, 1, 2, 18, 19, 130, 254, 255}).Draw(t, "scale"))
	return b
})

func rational(b []byte) *big.Rat {
	r, _ := new(big.Rat).SetString(string(AppendText(nil, b)))
	return r
}

func TestArithmeticAgreesWithRationals(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := numbers.Draw(t, "a"), numbers.Draw(t, "b")
		x, y := rational(a), rational(b)
		check := func(op func(dst, a, b []byte) ([]byte, error), exact *big.Rat) {
			got, err := op(nil, a, b)
			if err != nil {
				t.Fatal(err)
			}
			if want, _ := Parse(nil, exact.FloatString(Scale(got))); !bytes.Equal(got, want) {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
		check(Add, new(big.Rat).Add(x, y))
		check(Sub, new(big.Rat).Sub(x, y))
		check(Mul, new(big.Rat).Mul(x, y))
		check(func(dst, a, _ []byte) ([]byte, error) { return Round(dst, a, 1) }, x)
		if y.Sign() != 0 {
			check(Div, new(big.Rat).Quo(x, y))
		}
		if Compare(a, b) != x.Cmp(y) || bytes.Equal(AppendKey(nil, a), AppendKey(nil, b)) != (x.Cmp(y) == 0) {
			t.Fatal("the order or the keys are wrong")
		}
		if want, _ := x.Float64(); Float(a) != want {
			t.Fatalf("got the float %v, want %v", Float(a), want)
		}
	})
}

func TestAbsurdResultsAreNotComputed(t *testing.T) {
	for _, c := range []struct{ base, exponent, want string }{
		{"10", "2000000000", "overflow"},
		{"10", "1e100000", "overflow"},
		{"1e131000", "1e131000", "overflow"},
		{"0.1", "2000000000", "0"},
		{"0.1", "1e100000", "0"},
		{"1", "1e100000", "1"},
		{"-1", "2000000001", "-1"},
	} {
		base, _ := Parse(nil, c.base)
		exponent, _ := Parse(nil, c.exponent)
		got := "overflow"
		if result, err := Power(nil, base, exponent); err == nil {
			got = string(AppendText(nil, AppendKey(nil, result)))
		}
		if got != c.want {
			t.Errorf("%v: got %.40s", c, got)
		}
	}
}
