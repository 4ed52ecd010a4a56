package values

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// column returns a batch of everyday values.
func column(t types.Type) *vec.Vector {
	v, random := vec.New(t), rand.New(rand.NewPCG(1, 2))
	for range vec.BatchSize {
		switch n := 1 + random.Int64N(1e6); t {
		case types.Numeric:
			v.EndValue(decimal.AppendSmall(v.Heap, n, 2))
		case types.Float8:
			v.Append(types.FloatValue(float64(n) / 100))
		case types.Timestamp, types.Timestamptz:
			v.AppendWord((1.5e9 + 300*n) * datetime.MicrosPerSecond)
		case types.Date:
			v.AppendWord(18000 + n%2000)
		default:
			v.AppendWord(n)
		}
	}
	return v
}

func constant(t types.Type, text string) *vec.Vector {
	value, err := codec.ParseText(t, text, nil)
	if err != nil {
		panic(err)
	}
	v := vec.New(t)
	v.Repeat(value, vec.BatchSize)
	return v
}

// hotPaths returns what dashboards run on every row, each as a function that handles one batch.
func hotPaths(tb testing.TB) map[string]func() {
	zone, _ := datetime.LoadZone("America/New_York")
	env, paths := &fn.Env{Zone: zone}, map[string]func(){}
	add := func(label string, f *fn.Func, args ...*vec.Vector) {
		out := vec.New(f.Result)
		paths[label] = func() {
			out.Reset()
			if err := f.Eval(env, vec.BatchSize, args, out); err != nil {
				tb.Fatal(err)
			}
		}
	}
	call := func(label, name string, args ...*vec.Vector) {
		f, err := fn.Lookup(name, (&vec.Batch{Cols: args}).Types())
		if err != nil {
			tb.Fatal(err)
		}
		add(label, f, args...)
	}
	amounts := column(types.Numeric)
	call("numeric plus", "+", amounts, amounts)
	call("numeric minus", "-", constant(types.Numeric, "1"), amounts)
	call("numeric times", "*", amounts, amounts)
	call("numeric divide", "/", amounts, constant(types.Numeric, "7"))
	call("numeric round", "round", amounts, constant(types.Int4, "1"))
	for _, t := range []types.Type{types.Timestamp, types.Timestamptz} {
		call("trunc month "+t.Name(), "date_trunc", constant(types.Text, "month"), column(t))
		call("trunc day "+t.Name(), "date_trunc", constant(types.Text, "day"), column(t))
		call("extract year "+t.Name(), "extract", constant(types.Text, "year"), column(t))
		call("add month "+t.Name(), "+", column(t), constant(types.Interval, "1 month"))
	}
	call("to_char", "to_char", column(types.Timestamp), constant(types.Text, "YYYY-MM"))
	for _, pair := range [][2]types.Type{
		{types.Int8, types.Text}, {types.Int8, types.Numeric}, {types.Numeric, types.Float8},
		{types.Timestamp, types.Date}, {types.Date, types.Timestamptz},
	} {
		f, _ := fn.LookupCast(pair[0], pair[1], fn.Explicit)
		add("cast "+pair[0].Name()+" "+pair[1].Name(), f, column(pair[0]))
	}
	for _, t := range []types.Type{types.Int8, types.Float8, types.Numeric, types.Date, types.Timestamptz} {
		v, encode, texts, parsed := column(t), codec.TextEncoder(t, zone), vec.New(types.Text), vec.New(t)
		paths["print "+t.Name()] = func() {
			texts.Reset()
			for row := range v.Len() {
				texts.EndValue(encode(texts.Heap, v, row))
			}
		}
		paths["print "+t.Name()]()
		paths["parse "+t.Name()] = func() {
			parsed.Reset()
			for row := range texts.Len() {
				if err := codec.AppendParsed(parsed, texts.Str(row), nil); err != nil {
					tb.Fatal(err)
				}
			}
		}
	}
	return paths
}

func TestHotPathsDoNotAllocatePerRow(t *testing.T) {
	for label, batch := range hotPaths(t) {
		if allocations := testing.AllocsPerRun(3, batch); allocations > 2 {
			t.Errorf("%s: %v allocations a batch", label, allocations)
		}
	}
}

func BenchmarkHotPaths(b *testing.B) {
	for label, batch := range hotPaths(b) {
		b.Run(label, func(b *testing.B) {
			for b.Loop() {
				batch()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/vec.BatchSize, "ns/row")
		})
	}
}

// BenchmarkPrintingAgainstPostgres prints a million rows of five columns. PostgreSQL's time is that of a COPY to
// /dev/null, less that of a scan which prints nothing.
func BenchmarkPrintingAgainstPostgres(b *testing.B) {
	conn, err := pgx.Connect(b.Context(), fmt.Sprintf("host=127.0.0.1 port=%d user=postgres", testenv.Postgres(b)))
	if err != nil {
		b.Fatal(err)
	}
	defer conn.Close(b.Context())
	run := func(sql string) time.Duration {
		start := time.Now()
		if _, err := conn.Exec(b.Context(), sql); err != nil {
			b.Fatal(err)
		}
		return time.Since(start)
	}
	run(`set timezone = 'America/New_York'; set max_parallel_workers_per_gather = 0;
		create unlogged table t as select n::int8, n / 100::float8 f, (n / 100.0)::numeric(9,2) amount,
		date 'epoch' + 18000 + n % 2000 d, to_timestamp(1.5e9 + 300 * n) at from generate_series(1, 1024000) n`)
	run("vacuum t")
	paths := hotPaths(b)
	var ours, theirs time.Duration
	for b.Loop() {
		theirs += run("copy t to '/dev/null'") - run("select count(at) from t")
		start := time.Now()
		for range 1000 {
			for _, name := range []string{"int8", "float8", "numeric", "date", "timestamptz"} {
				paths["print "+name]()
			}
		}
		ours += time.Since(start)
	}
	b.ReportMetric(float64(theirs)/float64(ours), "times-faster")
}
