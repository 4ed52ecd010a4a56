package fn_test

import (
	"context"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func expectAnswers(t *testing.T, env *fn.Env, want string, expressions ...string) {
	t.Helper()
	for _, e := range expressions {
		if got := answerOf(t, env, "SELECT "+e); got != want {
			t.Errorf("%s: got %.80s, want %s", e, got, want)
		}
	}
}

func TestWhatCannotBeDoneIsRefused(t *testing.T) {
	expectAnswers(t, newEnv(t), sqlerr.FeatureNotSupported,
		`'aa' ~ '(a)\1'`, `'ab' ~ 'a(?=b)'`, `'ab' ~ '(?<!a)b'`, `'a' ~ '[[.a.]]'`, `'a' ~ '(?b)a'`, `'a' ~ '\m.'`,
		`substring('ab', '(a*?b)*')`, `substring('ab', 'x*?(ab|a)')`,
		`'café' ~ 'caf\y'`, `array_fill(1, ARRAY[2, 2])`, `array_agg(ARRAY[x]) FROM unnest(ARRAY[1]) t(x)`,
		`convert_to('a', 'KOI8R')`, `'1'::jsonb < '2'::jsonb`, `jsonb_pretty('1')`)
}

func TestLargeValuesAreRefusedBeforeTheyAreBuilt(t *testing.T) {
	const large, rows = "repeat('a', 100000)", " FROM unnest(array_fill(1, ARRAY[200])) t(x)"
	env := newEnv(t)
	expectAnswers(t, env, sqlerr.LimitExceeded, "repeat('a', 300000000)", "replace("+large+", 'a', "+large+")",
		"format('%300000000s', 1)", "array_fill("+large+", ARRAY[3000])")
	env.Task.Memory = budget.NewPool(8 << 20).Open(0)
	many := strings.Repeat(", "+large, 100)
	expectAnswers(t, env, sqlerr.OutOfMemory, "repeat('a', 9000000)", "rpad('a', 9000000)", "concat(1"+many+")",
		"ARRAY[''"+many+"]", "json_build_array(1"+many+")", "regexp_replace(repeat('a', 200), 'a', "+large+", 'g')",
		"array_to_string(array_fill(1, ARRAY[200]), "+large+")",
		"array_replace(array_fill(''::text, ARRAY[200]), '', "+large+")",
		"string_agg('a', "+large+")"+rows, "array_agg("+large+")"+rows)
}

func lookup(tb testing.TB, name string, args ...types.Type) *fn.Func {
	tb.Helper()
	f, err := fn.Lookup(name, args)
	if err != nil {
		tb.Fatal(err)
	}
	return f
}

func repeated(t types.Type, v types.Value) *vec.Vector {
	column := vec.New(t)
	column.Repeat(v, vec.BatchSize)
	column.Const = false
	return column
}

func TestWholeBatchMustFitTheBudget(t *testing.T) {
	env, text := newEnv(t), repeated(types.Text, types.TextValue(strings.Repeat("a", 100_000)))
	env.Task.Memory = budget.NewPool(8 << 20).Open(0)
	for _, f := range []*fn.Func{lookup(t, "||", types.Text, types.Text), lookup(t, "upper", types.Text)} {
		out := vec.New(types.Text)
		err := f.Eval(env, text.Len(), []*vec.Vector{text, text}[:len(f.Args)], out)
		if err == nil || sqlerr.From(err).Code != sqlerr.OutOfMemory || out.Size() > 8<<20 {
			t.Errorf("%s: got %v after building %d bytes", f.Name, err, out.Size())
		}
	}
}

func TestLongSearchesStopOnCancel(t *testing.T) {
	env := newEnv(t)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	env.Task.Context = ended
	expectAnswers(t, env, sqlerr.QueryCanceled, "repeat('a', 9000) LIKE '%a_b%'", "regexp_count(repeat('a', 9000), 'a')")
}

func TestPathOperationsDoNotAllocate(t *testing.T) {
	env, path := newEnv(t), types.ArrayOf(types.Int8)
	nodes := repeated(types.Int8, types.IntValue(2))
	paths := repeated(path, types.Value{Bytes: types.AppendElement(nil, types.Int8, types.IntValue(1))})
	names := repeated(types.Text, types.TextValue("name"))
	for f, args := range map[*fn.Func][]*vec.Vector{
		lookup(t, "||", path, types.Int8):                          {paths, nodes},
		lookup(t, "||", types.Text, types.Text):                    {names, names},
		lookup(t, "||", types.Text, types.Int8):                    {names, nodes},
		fn.Quantified(fn.Comparison("=", types.Int8), path, false): {nodes, paths},
	} {
		out := vec.New(f.Result)
		allocations := testing.AllocsPerRun(5, func() {
			out.Reset()
			if err := f.Eval(env, vec.BatchSize, args, out); err != nil {
				t.Fatal(err)
			}
		})
		if allocations != 0 {
			t.Errorf("%s%v: %v allocations a batch", f.Name, f.Args, allocations)
		}
	}
}
