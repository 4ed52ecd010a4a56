package fn

import (
	"math"
	"math/bits"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineSums) }

func defineSums(r *registry) {
	r.aggregate("count", types.Int8, newCount)
	r.aggregate("count", types.Int8, newCount, anyType)
	r.aggregate("sum", types.Int8, newIntegerSum(bigintTotal), types.Int2)
	r.aggregate("sum", types.Int8, newIntegerSum(bigintTotal), types.Int4)
	r.aggregate("sum", types.Numeric, newIntegerSum(numericTotal), types.Int8)
	r.aggregate("sum", types.Float4, newRealSum, types.Float4)
	r.aggregate("sum", types.Float8, newFloatSum(false), types.Float8)
	r.aggregate("sum", types.Numeric, newDecimalSum(false), types.Numeric)
	r.aggregate("sum", types.Interval, newIntervalSum(false), types.Interval)
	for _, t := range integerTypes {
		r.aggregate("avg", types.Numeric, newIntegerSum(numericMean), t)
	}
	r.aggregate("avg", types.Float8, newFloatSum(true), types.Float4)
	r.aggregate("avg", types.Float8, newFloatSum(true), types.Float8)
	r.aggregate("avg", types.Numeric, newDecimalSum(true), types.Numeric)
	r.aggregate("avg", types.Interval, newIntervalSum(true), types.Interval)
}

// IntegerSum returns the sum of bigints as a bigint, which fails with 22003 on overflow.
func IntegerSum() *Aggregate {
	start := func(env *Env) Accumulator { return newIntegerSum(bigintTotal)(env, nil) }
	return &Aggregate{Name: "sum", Args: []types.Type{types.Int8}, Result: types.Int8, New: start}
}

// starter is how the table makes an accumulator.
type starter = func(env *Env, args []types.Type) Accumulator

func newCount(*Env, []types.Type) Accumulator {
	return &fold[int64]{
		seesNulls: true,
		update:    updateCounts,
		merge:     func(into, from *int64) error { *into += *from; return nil },
		result:    func(count *int64, out *vec.Vector) error { return appendOrNull(out, *count, true) },
	}
}

func updateCounts(counts []int64, n int, groups []int32, args []*vec.Vector) error {
	switch {
	case len(args) > 0 && args[0].HasNulls():
		for i, null := range args[0].Nulls[:n] {
			counts[groupOf(groups, i)] += types.BoolWord(!null)
		}
	case groups == nil:
		if counts[0] += int64(n); counts[0] < 0 {
			return outOfRange(types.Int8)
		}
	default:
		for _, group := range groups[:n] {
			counts[group]++
		}
	}
	return nil
}

// wideSum is a count of integers and their sum in 128 bits, which cannot overflow before the count does.
type wideSum struct {
	low         uint64
	high, count int64
}

func (s *wideSum) add(x int64) {
	var carry uint64
	s.low, carry = bits.Add64(s.low, uint64(x), 0)
	s.high += int64(carry) + x>>63
	s.count++
}

func (s *wideSum) merge(other *wideSum) error {
	var carry uint64
	s.low, carry = bits.Add64(s.low, other.low, 0)
	s.high += int64(carry) + other.high
	s.count += other.count
	return nil
}

func (s *wideSum) fitsWord() bool { return s.high == int64(s.low)>>63 }

func newIntegerSum(result func(*wideSum, *vec.Vector) error) starter {
	return func(*Env, []types.Type) Accumulator {
		return &fold[wideSum]{update: updateWideSums, merge: (*wideSum).merge, result: result}
	}
}

func updateWideSums(sums []wideSum, n int, groups []int32, args []*vec.Vector) error {
	xs := args[0].Words[:n]
	if groups == nil {
		var low, carry uint64
		var high int64
		for _, x := range xs {
			low, carry = bits.Add64(low, uint64(x), 0)
			high += int64(carry) + x>>63
		}
		return sums[0].merge(&wideSum{low, high, int64(n)})
	}
	for i, group := range groups[:n] {
		sums[group].add(xs[i])
	}
	return nil
}

func bigintTotal(s *wideSum, out *vec.Vector) error {
	if !s.fitsWord() {
		return outOfRange(types.Int8)
	}
	return appendOrNull(out, int64(s.low), s.count > 0)
}

func numericTotal(s *wideSum, out *vec.Vector) error {
	if s.count == 0 {
		return appendOrNull(out, 0, false)
	}
	return appendBuilt(out, decimal.AppendWide(vec.Grow(out.Heap, 64), s.high, s.low, 0), nil)
}

func numericMean(s *wideSum, out *vec.Vector) error {
	var total [48]byte
	return appendMean(out, decimal.AppendWide(total[:0], s.high, s.low, 0), s.count)
}

func appendMean(out *vec.Vector, total []byte, count int64) error {
	if count == 0 {
		return appendOrNull(out, 0, false)
	}
	var divisor [16]byte
	heap, err := decimal.Div(vec.Grow(out.Heap, 64), total, decimal.AppendInt(divisor[:0], count))
	return appendBuilt(out, heap, err)
}

type floatSum struct {
	sum   float64
	count int64
}

func (s *floatSum) merge(other *floatSum) error {
	sum := s.sum + other.sum
	if !isFinite(sum) && isFinite(s.sum) && isFinite(other.sum) {
		return errFloatOverflow
	}
	s.sum, s.count = sum, s.count+other.count
	return nil
}

//go:noinline
func floatResult(mean bool) func(*floatSum, *vec.Vector) error {
	return func(s *floatSum, out *vec.Vector) error {
		value := s.sum
		if mean {
			value /= float64(s.count)
		}
		return appendOrNull(out, types.FloatWord(value), s.count > 0)
	}
}

func newFloatSum(mean bool) starter {
	return func(*Env, []types.Type) Accumulator {
		return &fold[floatSum]{update: updateFloatSums, merge: (*floatSum).merge, result: floatResult(mean)}
	}
}

// updateFloatSums adds in the order of the rows, as PostgreSQL does, so that small inputs round the same way.
func updateFloatSums(sums []floatSum, n int, groups []int32, args []*vec.Vector) error {
	xs := args[0].Floats()[:n]
	if groups == nil {
		sum := sums[0].sum
		for _, x := range xs {
			sum += x
		}
		if isFinite(sum) {
			sums[0] = floatSum{sum, sums[0].count + int64(n)}
			return nil
		}
	}
	for i, x := range xs {
		s := &sums[groupOf(groups, i)]
		if sum := s.sum + x; isFinite(sum) {
			s.sum = sum
			s.count++
		} else if err := s.merge(&floatSum{x, 1}); err != nil {
			return err
		}
	}
	return nil
}

// newRealSum rounds to real after every addition.
func newRealSum(*Env, []types.Type) Accumulator {
	merge := func(s, other *floatSum) error {
		sum := float64(float32(s.sum + other.sum))
		if !isFinite(sum) && isFinite(s.sum) && isFinite(other.sum) {
			return errFloatOverflow
		}
		s.sum, s.count = sum, s.count+other.count
		return nil
	}
	var one floatSum
	update := eachRow(func(s *floatSum, args []*vec.Vector, i int) error {
		one = floatSum{types.WordFloat(args[0].Words[i]), 1}
		return merge(s, &one)
	})
	return &fold[floatSum]{update: update, merge: merge, result: floatResult(false)}
}

type intervalSum struct {
	months, days int64
	micros       wideSum
}

func newIntervalSum(mean bool) starter {
	return func(env *Env, _ []types.Type) Accumulator {
		update := eachRow(func(s *intervalSum, args []*vec.Vector, i int) error {
			span := types.SpanOf(args[0].Bytes(i))
			s.months += int64(span.Months)
			s.days += int64(span.Days)
			s.micros.add(span.Micros)
			return nil
		})
		merge := func(s, other *intervalSum) error {
			s.months += other.months
			s.days += other.days
			return s.micros.merge(&other.micros)
		}
		result := func(s *intervalSum, out *vec.Vector) (err error) {
			if s.micros.count == 0 {
				return appendOrNull(out, 0, false)
			}
			if max(s.months, s.days) > math.MaxInt32 || min(s.months, s.days) < math.MinInt32 || !s.micros.fitsWord() {
				return sqlerr.New(sqlerr.DatetimeOverflow, "interval out of range")
			}
			span := types.Span{Months: int32(s.months), Days: int32(s.days), Micros: int64(s.micros.low)}
			value := types.Value{Bytes: span.Append(nil)}
			if mean {
				value, err = intervalOperation(env, "/", types.Float8, value, types.FloatValue(float64(s.micros.count)))
			}
			out.Append(value)
			return err
		}
		return &fold[intervalSum]{update: update, merge: merge, result: result}
	}
}

// intervalOperation applies one of the table's operators to an interval and a value of another type.
func intervalOperation(env *Env, symbol string, t types.Type, span, other types.Value) (types.Value, error) {
	f, err := Lookup(symbol, []types.Type{types.Interval, t})
	if err != nil {
		return types.Null, err
	}
	return f.Call(env, span, other)
}
