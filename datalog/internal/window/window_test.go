package window

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// The columns of a test's input.
const (
	partColumn = iota
	keyColumn
	startColumn
	endColumn
	filterColumn
	placeColumn
	intColumn
	floatColumn
	numericColumn
	textColumn
	otherTextColumn
)

var inputTypes = []types.Type{
	types.Int8, types.Int8, types.Int8, types.Int8, types.Bool, types.Int4,
	types.Int4, types.Float8, types.Numeric, types.Text, types.Text,
}

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func randomFrame(r *rand.Rand) ir.Frame {
	start := ir.BoundKind(r.IntN(4))
	end := max(start, ir.BoundKind(1+r.IntN(4)))
	return ir.Frame{
		Unit:    ir.FrameUnit(r.IntN(3)),
		Start:   ir.FrameBound{Kind: start, Offset: r.Int64N(oneOf[int64](r, 3, 20)), Column: startColumn},
		End:     ir.FrameBound{Kind: end, Offset: r.Int64N(oneOf[int64](r, 3, 20)), Column: endColumn},
		Exclude: ir.FrameExclusion(r.IntN(4) * r.IntN(2)),
	}
}

func signedOffset(bound ir.FrameBound) int64 {
	return map[ir.BoundKind]int64{
		ir.UnboundedPreceding: -1 << 40, ir.Preceding: -bound.Offset, ir.Following: bound.Offset,
		ir.UnboundedFollowing: 1 << 40,
	}[bound.Kind]
}

func randomInput(r *rand.Rand, frame ir.Frame, desc bool) *vec.Batch {
	b, parts, keys, nulls := vec.NewBatch(inputTypes), oneOf[int64](r, 1, 4), oneOf[int64](r, 5, 60), r.IntN(2) == 0
	maybe := func(v types.Value) types.Value {
		if nulls && r.IntN(6) == 0 {
			return types.Null
		}
		return v
	}
	for range r.IntN(60) {
		key := maybe(types.IntValue(r.Int64N(keys)))
		moved := func(bound ir.FrameBound) types.Value {
			return types.Value{Null: key.Null, Word: key.Word + signedOffset(bound)*(1-2*types.BoolWord(desc))}
		}
		b.AppendValues(maybe(types.IntValue(r.Int64N(parts))), key, moved(frame.Start), moved(frame.End),
			maybe(types.IntValue(r.Int64N(2))), maybe(types.IntValue(1+r.Int64N(4))),
			maybe(types.IntValue(r.Int64N(100)-50)), maybe(types.FloatValue(float64(r.IntN(100))/4)),
			maybe(types.Value{Bytes: decimal.AppendSmall(nil, r.Int64N(1000), r.IntN(3))}),
			maybe(types.TextValue(strconv.Itoa(r.IntN(100)))), maybe(types.TextValue(oneOf(r, "", ",", "--"))))
	}
	return b
}

func aggregateCall(tb testing.TB, frame ir.Frame, name string, args ...int) ir.WindowCall {
	var argTypes []types.Type
	for _, column := range args {
		argTypes = append(argTypes, inputTypes[column])
	}
	a, err := fn.LookupAggregate(name, argTypes)
	if err != nil {
		tb.Fatal(err)
	}
	return ir.WindowCall{Name: name, Aggregate: a, Args: args, Result: a.Result, Frame: frame, Filter: filterColumn}
}

func allCalls(t *testing.T, r *rand.Rand, frame ir.Frame) []ir.WindowCall {
	calls := []ir.WindowCall{
		aggregateCall(t, frame, "count"), aggregateCall(t, frame, "sum", intColumn),
		aggregateCall(t, frame, "avg", floatColumn), aggregateCall(t, frame, "sum", numericColumn),
		aggregateCall(t, frame, "min", intColumn), aggregateCall(t, frame, "max", textColumn),
		aggregateCall(t, frame, "var_samp", intColumn), aggregateCall(t, frame, "array_agg", intColumn),
		aggregateCall(t, frame, "string_agg", textColumn, otherTextColumn),
	}
	for i := range calls {
		calls[i].Filtered = r.IntN(3) == 0
	}
	add := func(name string, result types.Type, args ...int) {
		calls = append(calls, ir.WindowCall{Name: name, Args: args, Result: result, Frame: frame})
	}
	add("row_number", types.Int8)
	add("rank", types.Int8)
	add("dense_rank", types.Int8)
	add("percent_rank", types.Float8)
	add("cume_dist", types.Float8)
	add("lag", types.Text, textColumn)
	add("lag", types.Int4, intColumn, intColumn, placeColumn)
	add("lead", types.Text, textColumn, placeColumn, otherTextColumn)
	add("first_value", types.Text, textColumn)
	add("last_value", types.Int4, intColumn)
	add("nth_value", types.Numeric, numericColumn, placeColumn)
	return calls
}

// naive evaluates calls for one sorted partition, straight from the definitions.
type naive struct {
	b      *vec.Batch
	key    ir.SortKey
	rows   []int32
	groups []int64 // each row's peer group
}

func (p naive) value(column, at int) types.Value { return p.b.Cols[column].Value(int(p.rows[at])) }

func (p naive) frame(f ir.Frame, at int) (members []int) {
	if f.Unit == ir.Range && p.value(keyColumn, at).Null {
		f.Start.Offset, f.End.Offset = 0, 0
	}
	for other := range p.rows {
		distance := int64(other - at)
		if x, y := p.value(keyColumn, at), p.value(keyColumn, other); f.Unit == ir.Groups {
			distance = p.groups[other] - p.groups[at]
		} else if f.Unit == ir.Range && (x.Null || y.Null) {
			distance = int64(cmp.Compare(p.groups[other], p.groups[at])) << 30
		} else if f.Unit == ir.Range {
			distance = (y.Word - x.Word) * (1 - 2*types.BoolWord(p.key.Desc))
		}
		peer := p.groups[other] == p.groups[at]
		excluded := [...]bool{false, other == at, peer, peer && other != at}[f.Exclude]
		if distance >= signedOffset(f.Start) && distance <= signedOffset(f.End) && !excluded {
			members = append(members, other)
		}
	}
	return members
}

func (p naive) evaluate(t *testing.T, env *fn.Env, call ir.WindowCall, at int) types.Value {
	members := p.frame(call.Frame, at)
	if call.Aggregate != nil {
		states, out := call.Aggregate.New(env), vec.New(call.Result)
		states.Grow(1)
		var err error
		for _, other := range members {
			var args []*vec.Vector
			for _, column := range call.Args {
				args = append(args, vec.Of(inputTypes[column], p.value(column, other)))
			}
			if !call.Filtered || p.value(call.Filter, other).IsTrue() {
				err = cmp.Or(err, states.Update(1, nil, args))
			}
		}
		if err := cmp.Or(err, states.Result([]int32{0}, out)); err != nil {
			t.Fatal(err)
		}
		return out.Value(0)
	}
	before, _ := slices.BinarySearch(p.groups, p.groups[at])
	through, _ := slices.BinarySearch(p.groups, p.groups[at]+1)
	place := types.IntValue(1)
	if len(call.Args) > 1 {
		place = p.value(call.Args[1], at)
	}
	switch call.Name {
	case "row_number":
		return types.IntValue(int64(at + 1))
	case "rank":
		return types.IntValue(int64(before + 1))
	case "dense_rank":
		return types.IntValue(p.groups[at] + 1)
	case "percent_rank":
		return types.FloatValue(float64(before) / float64(max(1, len(p.rows)-1)))
	case "cume_dist":
		return types.FloatValue(float64(through) / float64(len(p.rows)))
	case "lag", "lead":
		other := at + int(place.Word)*map[string]int{"lag": -1, "lead": 1}[call.Name]
		if !place.Null && other >= 0 && other < len(p.rows) {
			return p.value(call.Args[0], other)
		} else if !place.Null && len(call.Args) > 2 {
			return p.value(call.Args[2], at)
		}
		return types.Null
	case "last_value":
		slices.Reverse(members)
	}
	if place.Null || int(place.Word) > len(members) {
		return types.Null
	}
	return p.value(call.Args[0], members[place.Word-1])
}

func TestEvaluateAgreesWithTheDefinitions(t *testing.T) {
	defer func(size int) { segmentSize = size }(segmentSize)
	for seed := range uint64(700) {
		r, env := rand.New(rand.NewPCG(seed, 2)), &fn.Env{Task: task.Unlimited(t.Context())}
		segmentSize = oneOf(r, 1, 20, 1000)
		frame, key := randomFrame(r), ir.SortKey{Column: keyColumn, Desc: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0}
		b, calls := randomInput(r, frame, key.Desc), allCalls(t, r, frame)
		r.Shuffle(len(calls), func(i, j int) { calls[i], calls[j] = calls[j], calls[i] })
		op := &ir.Window{Partition: []int{partColumn}, OrderBy: []ir.SortKey{key}, Calls: calls[:oneOf(r, 1, 8)]}
		rows, results, err := Evaluate(env, b, op)
		if err != nil || len(rows) != b.N || env.Task.Memory.Used() != 0 {
			t.Fatalf("seed %d: %d of %d rows, %d bytes charged, %v", seed, len(rows), b.N, env.Task.Memory.Used(), err)
		}
		same := func(column int, i, j int32) bool {
			return types.Compare(types.Int8, b.Cols[column].Value(int(i)), b.Cols[column].Value(int(j))) == 0
		}
		for from := 0; from < len(rows); {
			p := naive{b: b, key: key, rows: rows[from : from+1], groups: []int64{0}}
			for i := from + 1; i < len(rows) && same(partColumn, rows[from], rows[i]); i++ {
				group := p.groups[len(p.groups)-1] + types.BoolWord(!same(keyColumn, rows[i-1], rows[i]))
				p.rows, p.groups = rows[from:i+1], append(p.groups, group)
			}
			for c, call := range op.Calls {
				for at := range p.rows {
					got, want := results[c].Value(from+at), p.evaluate(t, env, call, at)
					if got.Null != want.Null || got.Word != want.Word || string(got.Bytes) != string(want.Bytes) {
						t.Fatalf("seed %d, %s over %+v, row %d: got %v, want %v",
							seed, call.Name, frame, from+at, got, want)
					}
				}
			}
			from += len(p.rows)
		}
	}
}

func TestTilesDifferByAtMostOneRow(t *testing.T) {
	for count, want := range map[int64][]int64{
		3: {1, 1, 1, 2, 2, 3, 3}, 1: {1, 1, 1, 1, 1, 1, 1}, 9: {1, 2, 3, 4, 5, 6, 7},
	} {
		counts := vec.New(types.Int4)
		counts.Repeat(types.IntValue(count), len(want))
		op := &ir.Window{Calls: []ir.WindowCall{{Name: "ntile", Args: []int{0}, Result: types.Int4}}}
		env := &fn.Env{Task: task.Unlimited(t.Context())}
		_, results, err := Evaluate(env, &vec.Batch{N: len(want), Cols: []*vec.Vector{counts}}, op)
		if err != nil || !slices.Equal(results[0].Words, want) {
			t.Errorf("ntile(%d): got %v, %v", count, results, err)
		}
	}
}

// largeInput has only the columns of integers and floats.
func largeInput(n int, partitions int64) *vec.Batch {
	r, b := rand.New(rand.NewPCG(1, 1)), vec.NewBatch(inputTypes)
	for b.N = 0; b.N < n; b.N++ {
		b.Cols[partColumn].AppendWord(r.Int64N(partitions))
		b.Cols[keyColumn].AppendWord(r.Int64N(1e9))
		b.Cols[intColumn].AppendWord(r.Int64N(1000))
		b.Cols[floatColumn].AppendWord(types.FloatWord(r.Float64()))
	}
	return b
}

func largeWindow(call ir.WindowCall) *ir.Window {
	keys := []ir.SortKey{{Column: keyColumn}}
	return &ir.Window{Partition: []int{partColumn}, OrderBy: keys, Calls: []ir.WindowCall{call}}
}

var running = ir.Frame{End: ir.FrameBound{Kind: ir.CurrentRow}}

func preceding(rows int64) ir.Frame {
	return ir.Frame{Unit: ir.Rows, Start: ir.FrameBound{Kind: ir.Preceding, Offset: rows}, End: running.End}
}

// countingAccumulator counts the rows that it is given.
type countingAccumulator struct {
	fn.Accumulator
	rows *int
}

func (c countingAccumulator) Update(n int, groups []int32, args []*vec.Vector) error {
	*c.rows += n
	return c.Accumulator.Update(n, groups, args)
}

func (c countingAccumulator) Merge(other fn.Accumulator, from, into []int32) error {
	return c.Accumulator.Merge(other.(countingAccumulator).Accumulator, from, into)
}

func TestWideFramesReadEachRowAFewTimes(t *testing.T) {
	const n = 20_000
	b, rest := largeInput(n, 1), ir.Frame{Start: running.End, End: ir.FrameBound{Kind: ir.UnboundedFollowing}}
	others := ir.Frame{End: rest.End, Exclude: ir.ExcludeCurrentRow}
	for _, frame := range []ir.Frame{running, preceding(5000), rest, others} {
		call, read := aggregateCall(t, frame, "max", floatColumn), 0
		start := call.Aggregate.New
		call.Aggregate.New = func(env *fn.Env) fn.Accumulator { return countingAccumulator{start(env), &read} }
		_, _, err := Evaluate(&fn.Env{Task: task.Unlimited(t.Context())}, b, largeWindow(call))
		if err != nil || read < n || read > 3*n {
			t.Errorf("%+v: read %d rows of %d, %v", frame, read, n, err)
		}
	}
}

func TestQuadraticResultRunsOutOfMemory(t *testing.T) {
	env := &fn.Env{Task: task.Unlimited(t.Context())}
	env.Task.Memory = budget.NewPool(16 << 20).Open(0)
	_, _, err := Evaluate(env, largeInput(20_000, 1), largeWindow(aggregateCall(t, running, "array_agg", intColumn)))
	if err == nil || sqlerr.From(err).Code != sqlerr.OutOfMemory || env.Task.Memory.Used() != 0 {
		t.Errorf("got %v with %d bytes charged", err, env.Task.Memory.Used())
	}
}

func BenchmarkEvaluate(b *testing.B) {
	input := largeInput(10_000_000, 1000)
	for name, call := range map[string]ir.WindowCall{
		"rank":        {Name: "rank", Result: types.Int8},
		"lag":         {Name: "lag", Args: []int{intColumn}, Result: types.Int4},
		"running sum": aggregateCall(b, running, "sum", intColumn),
		"moving avg":  aggregateCall(b, preceding(6), "avg", floatColumn),
		"moving max":  aggregateCall(b, preceding(500), "max", intColumn),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				env := &fn.Env{Task: task.Unlimited(b.Context())}
				if _, _, err := Evaluate(env, input, largeWindow(call)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
