package fn

import (
	"slices"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// conditionals are the functions that PostgreSQL has as syntax, with typing rules of their own.
var conditionals = map[string]func(name string, args []types.Type) (*Func, error){
	"least": lookupExtreme, "greatest": lookupExtreme, "nullif": lookupNullIf,
}

func init() {
	define(func(r *registry) {
		// The conditionals are in the table to be listed.
		r.add("least", anyCompatible, nil, anyCompatible).variadic()
		r.add("greatest", anyCompatible, nil, anyCompatible).variadic()
		r.add("nullif", anyCompatible, nil, anyCompatible, anyCompatible)
		r.add("num_nulls", types.Int4, countNulls(true), anyType).variadic().seesNulls().total()
		r.add("num_nonnulls", types.Int4, countNulls(false), anyType).variadic().seesNulls().total()
	})
}

func countNulls(null bool) Kernel {
	return toWord(func(args []*vec.Vector, i int) (count int64, _ error) {
		for _, arg := range args {
			count += types.BoolWord(arg.IsNull(i) == null)
		}
		return count, nil
	})
}

func lookupExtreme(name string, args []types.Type) (*Func, error) {
	t, err := CommonType(strings.ToUpper(name), args...)
	if err == nil {
		_, _, err = ComparisonTypes("<", t, t)
	}
	if err != nil {
		return nil, err
	}
	return &Func{
		Name: name, Args: slices.Repeat([]types.Type{t}, len(args)), Result: t,
		Eval: extremeKernel(t, name == "greatest"), SeesNulls: true, Total: true,
	}, nil
}

//go:noinline
func extremeKernel(t types.Type, greatest bool) Kernel {
	sign := 1 - 2*int(types.BoolWord(greatest))
	general := perRow(func(_ *Env, args []*vec.Vector, i int, out *vec.Vector) error {
		best := types.Null
		for _, arg := range args {
			if v := arg.Value(i); !v.Null && (best.Null || sign*types.Compare(t, v, best) < 0) {
				best = v
			}
		}
		out.Append(best)
		return nil
	})
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		if !t.IsOrdinal() || slices.ContainsFunc(args, (*vec.Vector).HasNulls) {
			return general(env, n, args, out)
		}
		words := out.Resize(n)
		copy(words, args[0].Words)
		for _, arg := range args[1:] {
			if greatest {
				for i, x := range arg.Words[:n] {
					words[i] = max(words[i], x)
				}
				continue
			}
			for i, x := range arg.Words[:n] {
				words[i] = min(words[i], x)
			}
		}
		return nil
	}
}

func lookupNullIf(name string, args []types.Type) (*Func, error) {
	if len(args) != 2 {
		return nil, undefined(name, args, nil)
	}
	left, right, err := ComparisonTypes("=", args[0], args[1])
	if err != nil {
		return nil, err
	}
	switch {
	case left == types.Varchar:
		left = types.Text
	case args[0].Base() == types.Float4:
		left = types.Float4
	}
	eval := func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		if err := identity(env, n, args, out); err != nil {
			return err
		}
		for i := range n {
			if v := args[0].Value(i); v.Null || types.Compare(left, v, args[1].Value(i)) == 0 {
				out.SetNull(i)
			}
		}
		return nil
	}
	operands := []types.Type{left, right}
	return &Func{Name: name, Args: operands, Result: left, Eval: eval, SeesNulls: true, Total: true}, nil
}

// Raise returns a function of no arguments that always fails, for a branch of a CASE.
func Raise(code, message string, result types.Type) *Func {
	eval := func(*Env, int, []*vec.Vector, *vec.Vector) error { return sqlerr.New(code, "%s", message) }
	return &Func{Name: "raise", Result: result, Eval: eval}
}

// Comparison returns one of = <> < <= > >= on type t, as a function.
func Comparison(symbol string, t types.Type) *Func {
	if symbol == "!=" {
		symbol = "<>"
	}
	// The result for less, equal and greater.
	var results [3]int64
	for i, sign := range []string{"<", "=", ">"} {
		results[i] = types.BoolWord(strings.Contains(symbol, sign))
	}
	eval := toWord(func(args []*vec.Vector, i int) (int64, error) {
		return results[1+max(-1, min(1, types.Compare(t, args[0].Value(i), args[1].Value(i))))], nil
	})
	return &Func{Name: symbol, Args: []types.Type{t, t}, Result: types.Bool, Eval: eval, Total: true}
}
