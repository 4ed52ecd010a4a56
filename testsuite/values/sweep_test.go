// Package values compares the value types' input, output, casts and functions with PostgreSQL's.
//
// A .sweep file declares pools of values, and calls to make with every combination of values from some pools:
//
//	pool NAME TYPE: VALUE | VALUE ...     (an indented line continues the one before)
//	zone NAME                             (the TimeZone of the calls that follow)
//	call FUNCTION,FUNCTION... POOL...
//	cast POOL TYPE...
package values

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

type literal struct{ Type, Text string }

// call is a function, an operator or, if Name starts with "::", a cast, applied to literals.
type call struct {
	Zone, Name string
	Args       []literal
}

// sweep is calls that differ only in their arguments' values.
type sweep []call

func readSweeps(t *testing.T) (sweeps []sweep, pools map[string][]literal) {
	t.Helper()
	files, _ := filepath.Glob("testdata/*.sweep")
	pools = map[string][]literal{}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		zone := "UTC"
		for line := range strings.Lines(strings.ReplaceAll(string(text), "\n  ", " | ")) {
			switch words := append(strings.Fields(line), "#"); words[0] {
			case "#":
			case "pool":
				_, values, _ := strings.Cut(strings.TrimSuffix(line, "\n"), ": ")
				for value := range strings.SplitSeq(values, " | ") {
					value = strings.ReplaceAll(value, "∅", "") // shows where a value is empty or ends in blanks
					pools[words[1]] = append(pools[words[1]], literal{strings.TrimSuffix(words[2], ":"), value})
				}
			case "zone":
				zone = words[1]
			case "call":
				for name := range strings.SplitSeq(words[1], ",") {
					sweeps = append(sweeps, combine(t, call{Zone: zone, Name: name}, words[2:len(words)-1], pools))
				}
			case "cast":
				for _, to := range words[2 : len(words)-1] {
					sweeps = append(sweeps, combine(t, call{Zone: zone, Name: "::" + to}, words[1:2], pools))
				}
			default:
				t.Fatalf("%s: cannot read %q", file, line)
			}
		}
	}
	return sweeps, pools
}

func combine(t *testing.T, c call, names []string, pools map[string][]literal) (all sweep) {
	if len(names) == 0 {
		return sweep{c}
	}
	if pools[names[0]] == nil {
		t.Fatalf("no pool %s", names[0])
	}
	for _, value := range pools[names[0]] {
		longer := call{c.Zone, c.Name, append(c.Args[:len(c.Args):len(c.Args)], value)}
		all = append(all, combine(t, longer, names[1:], pools)...)
	}
	return all
}

// typeNamed reads a name such as int4, numeric(6,2) or varchar(3)[].
func typeNamed(name string) types.Type {
	name, array := strings.CutSuffix(strings.ReplaceAll(name, `"`, ""), "[]")
	name, modifier, sized := strings.Cut(name, "(")
	t, ok := types.ByName(name)
	if !ok {
		panic("no type " + name)
	}
	if t.Array = array; sized {
		var size, scale int
		_, _ = fmt.Sscanf(modifier, "%d,%d", &size, &scale) // there may be no scale
		t = t.WithSize(size, scale)
	}
	return t
}

func (c call) sql() string {
	args := make([]string, len(c.Args))
	for i, arg := range c.Args {
		args[i] = fmt.Sprintf("'%s'::%s", strings.ReplaceAll(arg.Text, "'", "''"), arg.Type)
	}
	switch last := len(args) - 1; {
	case strings.HasPrefix(c.Name, "::"):
		return args[0] + c.Name
	case c.Name == "generate_series":
		return "array(select generate_series(" + strings.Join(args, ", ") + "))"
	case strings.ContainsAny(c.Name, "+-*/%^@"):
		return strings.Join(args[:last], "") + " " + c.Name + " " + args[last]
	}
	return `"` + c.Name + `"(` + strings.Join(args, ", ") + ")"
}

func failure(err error) string {
	coded := sqlerr.From(err)
	return "ERROR " + coded.Code + " " + coded.Message
}

func (c call) env(t *testing.T) *fn.Env {
	zone, err := datetime.LoadZone(c.Zone)
	if err != nil {
		t.Fatal(err)
	}
	return &fn.Env{Task: task.Unlimited(t.Context()), Zone: zone}
}

// answer returns the result's type and text, or the error.
func (c call) answer(env *fn.Env) string {
	result, err := evaluate(env, sweep{c})
	if err != nil {
		return failure(err)
	}
	return show(env, result, 0)
}

func show(env *fn.Env, v *vec.Vector, row int) string {
	if v.IsNull(row) {
		return "NULL"
	}
	return fmt.Sprintf("%d %s", v.Type.OID(), codec.TextEncoder(v.Type, env.Zone)(nil, v, row))
}

// evaluate makes all the calls of a sweep as one batch.
func evaluate(env *fn.Env, calls sweep) (*vec.Vector, error) {
	name := calls[0].Name
	var given []types.Type
	var args []*vec.Vector
	for i, arg := range calls[0].Args {
		given, args = append(given, typeNamed(arg.Type)), append(args, vec.New(typeNamed(arg.Type)))
		for _, c := range calls {
			if err := codec.AppendParsed(args[i], c.Args[i].Text, env.Zone); err != nil {
				return nil, err
			}
		}
	}
	if to, ok := strings.CutPrefix(name, "::"); ok {
		return cast(env, args[0], typeNamed(to), fn.Explicit)
	}
	if name == "generate_series" {
		return generate(env, name, given, args)
	}
	f, err := fn.Lookup(name, given)
	for i := 0; i < len(args) && err == nil; i++ {
		args[i], err = cast(env, args[i], f.Args[i], fn.Implicit)
	}
	if err != nil {
		return nil, err
	}
	out := vec.New(f.Result)
	return out, f.Eval(env, len(calls), args, out)
}

func cast(env *fn.Env, v *vec.Vector, to types.Type, how fn.Coercion) (*vec.Vector, error) {
	f, ok := fn.LookupCast(v.Type, to, how)
	if !ok {
		return nil, sqlerr.New(sqlerr.CannotCoerce, "cannot cast type %s to %s", v.Type.Base(), to.Base())
	}
	out := vec.New(to)
	err := f.Eval(env, v.Len(), []*vec.Vector{v}, out)
	if err != nil && f.Total {
		return nil, fmt.Errorf("a total cast failed: %v", err)
	}
	return out, err
}

// generate collects each row's series into an array.
func generate(env *fn.Env, name string, given []types.Type, args []*vec.Vector) (*vec.Vector, error) {
	g, err := fn.LookupGenerator(name, given)
	if err != nil {
		return nil, err
	}
	out := vec.New(types.ArrayOf(g.Columns[0].Type))
	for row := range args[0].Len() {
		series := vec.New(g.Columns[0].Type)
		rows := &fn.Rows{Cols: []*vec.Vector{series}, Next: func() error { return nil }}
		if err := g.Generate(env, args, row, rows); err != nil {
			return nil, err
		}
		var array []byte
		for i := range series.Len() {
			array = types.AppendElement(array, series.Type, series.Value(i))
		}
		out.AppendBytes(array)
	}
	return out, nil
}

func TestBatchesAgreeWithSingleRows(t *testing.T) {
	sweeps, _ := readSweeps(t)
	for _, all := range append(sweeps, randomSweeps()...) {
		env := all[0].env(t)
		var batch sweep
		var want []string
		for _, c := range all {
			if answer := c.answer(env); strings.HasPrefix(answer, "ERROR XX000") {
				t.Errorf("%s: %s", c.sql(), answer)
			} else if !strings.HasPrefix(answer, "ERROR") {
				batch, want = append(batch, c), append(want, answer)
			}
		}
		if batch == nil {
			continue
		}
		out, err := evaluate(env, batch)
		if err != nil {
			t.Fatalf("batch of %s: %v", batch[0].sql(), err)
		}
		for i, c := range batch {
			if got := show(env, out, i); got != want[i] {
				t.Errorf("%s: %s in a batch, %s alone", c.sql(), got, want[i])
			}
		}
	}
}
