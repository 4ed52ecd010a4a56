package order

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

var sortedTypes = []types.Type{
	types.Int8, types.Int8, types.Float8, types.Text, types.Text, types.Bytea, types.Bpchar, types.Numeric,
	types.Interval, types.ArrayOf(types.Int8), types.ArrayOf(types.Bytea), types.ArrayOf(types.Numeric),
	types.RecordOf(types.Column{Name: "a", Type: types.Text}, types.Column{Name: "b", Type: types.Float8}),
}

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// randomValue draws from a small domain or, if wild, from the extremes too.
func randomValue(r *rand.Rand, t types.Type, wild bool) (v types.Value) {
	small := r.Int64N(7) - 3
	switch {
	case t.IsList():
		for range r.IntN(4) {
			v.Bytes = types.AppendElement(v.Bytes, t.Elem(), oneOf(r, types.Null, randomValue(r, t.Elem(), wild)))
		}
	case t.Kind == types.KindRecord:
		for _, f := range t.Fields() {
			v.Bytes = types.AppendElement(v.Bytes, f.Type, oneOf(r, types.Null, randomValue(r, f.Type, wild)))
		}
	case t.IsFloat() && wild:
		return types.FloatValue(oneOf(r, math.NaN(), math.Inf(1), math.Inf(-1), math.Copysign(0, -1), 0, r.NormFloat64()))
	case t.IsFloat():
		return types.FloatValue(float64(small) / 4)
	case t.IsWord() && wild:
		v.Word = oneOf(r, math.MinInt64, math.MaxInt64, small, int64(r.Uint64())>>r.IntN(64))
	case t.IsWord():
		v.Word = small
	case t == types.Numeric && wild:
		v.Bytes, _ = decimal.Parse(nil, oneOf(r, "NaN", "Infinity", "-Infinity", "0.00", "1e30", "-1e30", "1e-30",
			fmt.Sprintf("%de%d", small*100, r.IntN(9)-4), fmt.Sprintf("%de%d", r.Int64N(2000)-1000, r.IntN(9)-4)))
	case t == types.Numeric:
		v.Bytes = decimal.AppendSmall(nil, oneOf(r, small, small*10, small<<60), r.IntN(2))
	case t == types.Interval:
		micros := small * types.MicrosPerDay * 15 / 2
		v.Bytes = types.Span{Months: r.Int32N(2), Days: 15 * r.Int32N(3), Micros: micros}.Append(nil)
	case wild:
		v.Bytes = []byte(strings.Repeat("shared prefix", r.IntN(3)))
		for range r.IntN(9) {
			v.Bytes = append(v.Bytes, oneOf[byte](r, 0, 1, ' ', 'a', 0xff))
		}
	default:
		v.Bytes = []byte(oneOf(r, "", "a", "a ", "a long value", "a long value too"))
	}
	return v
}

func randomCase(r *rand.Rand) (*vec.Batch, *ir.Sort) {
	b, op := &vec.Batch{N: r.IntN(oneOf(r, 4, 60, 1200))}, &ir.Sort{Limit: ir.NoLimit}
	for c := range 3 {
		v, wild, nulls := vec.New(oneOf(r, sortedTypes...)), r.IntN(2) == 0, r.IntN(3) == 0
		for range b.N {
			if nulls && r.IntN(5) == 0 {
				v.AppendNull()
			} else {
				v.Append(randomValue(r, v.Type, wild))
			}
		}
		b.Cols = append(b.Cols, v)
		if r.IntN(4) > 0 {
			op.Keys = append(op.Keys, ir.SortKey{Column: c, Desc: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0})
		}
	}
	if r.IntN(2) == 0 {
		op.Limit, op.Offset, op.WithTies = oneOf[int64](r, 0, 1, 7, math.MaxInt64), 3*r.Int64N(2), r.IntN(3) == 0
	}
	return b, op
}

func naiveSort(b *vec.Batch, op *ir.Sort, rows []int32) (kept []int32) {
	compare := func(i, j int32) int {
		for _, key := range op.Keys {
			v := b.Cols[key.Column]
			x, y := v.Value(int(i)), v.Value(int(j))
			if x.Null != y.Null && key.NullsFirst || x.Null == y.Null && key.Desc {
				x, y = y, x
			}
			if order := types.Compare(v.Type, x, y); order != 0 {
				return order
			}
		}
		return 0
	}
	slices.SortStableFunc(rows, compare)
	for i, row := range rows {
		tied := op.WithTies && len(kept) > 0 && compare(kept[len(kept)-1], row) == 0
		if int64(i) >= op.Offset && (op.Limit == ir.NoLimit || int64(len(kept)) < op.Limit || tied) {
			kept = append(kept, row)
		}
	}
	return kept
}

func allRows(n int) (rows []int32) {
	for i := range n {
		rows = append(rows, int32(i))
	}
	return rows
}

func eachSeed(t *testing.T, check func(seed uint64, r *rand.Rand, job *task.Task)) {
	defer func(size int) { chunkSize = size }(chunkSize)
	for seed := range uint64(600) {
		r, job := rand.New(rand.NewPCG(seed, 1)), task.Unlimited(t.Context())
		chunkSize, job.Threads = oneOf(r, 40, 1<<16), 1+r.IntN(3)
		if check(seed, r, job); job.Memory.Used() != 0 {
			t.Fatalf("seed %d: %d bytes are still charged", seed, job.Memory.Used())
		}
	}
}

func TestSortAgreesWithStableComparisonSort(t *testing.T) {
	eachSeed(t, func(seed uint64, r *rand.Rand, job *task.Task) {
		b, op := randomCase(r)
		got, err := Sort(job, b, op)
		if want := naiveSort(b, op, allRows(b.N)); err != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d, %v, %+v: got %v, %v; want %v", seed, b.Types(), op, got, err, want)
		}
	})
}

func TestLimitAppliesToEachPartition(t *testing.T) {
	eachSeed(t, func(seed uint64, r *rand.Rand, job *task.Task) {
		b, op := randomCase(r)
		op.Partition = []int{r.IntN(3)}
		group := func(rows []int32) map[string][]int32 {
			groups, v := map[string][]int32{}, b.Cols[op.Partition[0]]
			for _, row := range rows {
				key := "null"
				if !v.IsNull(int(row)) {
					key = string(types.AppendKey([]byte("="), v.Type, v.Value(int(row))))
				}
				groups[key] = append(groups[key], row)
			}
			return groups
		}
		rows, err := Sort(job, b, op)
		got := group(rows)
		for key, members := range group(allRows(b.N)) {
			if want := naiveSort(b, op, members); err != nil || !slices.Equal(got[key], want) {
				t.Fatalf("seed %d, %v, %+v: got %v, %v; want %v", seed, b.Types(), op, got[key], err, want)
			}
		}
		whole := &ir.Sort{Keys: op.Keys, Limit: ir.NoLimit}
		if len(op.Keys) > 0 && op.Keys[0].Column == op.Partition[0] &&
			!slices.Equal(rows, naiveSort(b, whole, slices.Clone(rows))) {
			t.Fatalf("seed %d: the partitions are out of order", seed)
		}
	})
}

func TestMarksShowWhatEachRowBegins(t *testing.T) {
	eachSeed(t, func(seed uint64, r *rand.Rand, job *task.Task) {
		b, op := randomCase(r)
		columns := r.Perm(3)[:r.IntN(3)]
		rows, marks, err := Partition(job, b, columns, op.Keys)
		if err != nil || len(marks) != b.N {
			t.Fatalf("seed %d: %d marks, %v", seed, len(marks), err)
		}
		for i, got := range marks {
			want := uint8(0)
			if i == 0 || compareRows(partitionFirst(columns, nil), b, int(rows[i-1]), b, int(rows[i])) != 0 {
				want = NewPartition
			} else if compareRows(op.Keys, b, int(rows[i-1]), b, int(rows[i])) != 0 {
				want = NewPeers
			}
			if got != want {
				t.Fatalf("seed %d, %v: mark %d is %d, want %d", seed, b.Types(), i, got, want)
			}
		}
	})
}

func TestTopKeepsEveryWinner(t *testing.T) {
	eachSeed(t, func(seed uint64, r *rand.Rand, job *task.Task) {
		b, op := randomCase(r)
		ids := vec.New(types.Int8)
		for i := range b.N {
			ids.AppendWord(int64(i))
		}
		b.Cols = append(b.Cols, ids)
		top := NewTop(b.Types(), op)
		for from := 0; from < b.N; from += 50 {
			var part vec.Batch
			part.View(b, from, min(from+50, b.N))
			top.Add(&part)
		}
		got, err := Sort(job, top.Rows(), op)
		for i, row := range got {
			got[i] = int32(top.Rows().Cols[3].Words[row])
		}
		if want := naiveSort(b, op, allRows(b.N)); err != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d, %v, %+v: got %v, %v; want %v", seed, b.Types(), op, got, err, want)
		}
		if op.Limit == 1 && !op.WithTies && top.Rows().N > 400 {
			t.Fatalf("seed %d: kept %d rows for a limit of 1", seed, top.Rows().N)
		}
	})
}

func column(n int, t types.Type, value func(r *rand.Rand) types.Value) *vec.Batch {
	r, v := rand.New(rand.NewPCG(1, 1)), vec.New(t)
	for range n {
		v.Append(value(r))
	}
	return &vec.Batch{N: n, Cols: []*vec.Vector{v}}
}

func randomInt(r *rand.Rand) types.Value { return types.IntValue(r.Int64()) }

var byFirstColumn = &ir.Sort{Keys: []ir.SortKey{{}}, Limit: ir.NoLimit}

func TestSortStops(t *testing.T) {
	b := column(100_000, types.Int8, randomInt)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	poor := task.Unlimited(t.Context())
	poor.Memory = budget.NewPool(1 << 20).Open(0)
	for code, job := range map[string]*task.Task{sqlerr.QueryCanceled: task.Unlimited(ended), sqlerr.OutOfMemory: poor} {
		if _, err := Sort(job, b, byFirstColumn); err == nil || sqlerr.From(err).Code != code || job.Memory.Used() != 0 {
			t.Errorf("got %v with %d bytes charged, want %s", err, job.Memory.Used(), code)
		}
	}
}

func BenchmarkSort(b *testing.B) {
	for _, c := range []struct {
		name  string
		t     types.Type
		value func(r *rand.Rand) types.Value
	}{
		{"bigint", types.Int8, randomInt},
		{"float", types.Float8, func(r *rand.Rand) types.Value { return types.FloatValue(r.Float64()) }},
		{"text", types.Text, func(r *rand.Rand) types.Value {
			return types.TextValue(fmt.Sprint("customer ", r.IntN(1e6)))
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			input := column(10_000_000, c.t, c.value)
			for b.Loop() {
				if _, err := Sort(task.Unlimited(b.Context()), input, byFirstColumn); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
