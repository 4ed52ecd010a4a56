package fn

import (
	"bytes"
	"math"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(definePercentiles) }

// The ordered-set aggregates receive their rows sorted.
func definePercentiles(r *registry) {
	fractions := types.ArrayOf(types.Float8)
	add := func(name string, pick picker, result, resultArray, value types.Type) {
		r.aggregate(name, result, newPercentile(pick), types.Float8, value).orderSensitive()
		r.aggregate(name, resultArray, newPercentile(pick), fractions, value).orderSensitive()
	}
	add("percentile_disc", pickDiscrete, anyElement, anyArray, anyElement)
	add("percentile_cont", interpolateFloats, types.Float8, fractions, types.Float8)
	add("percentile_cont", interpolateIntervals, types.Interval, types.ArrayOf(types.Interval), types.Interval)
	r.aggregate("mode", anyElement, newMode, anyElement).orderSensitive()
}

// sortedSet is the values of a group, as the bytes of an array, and the direct argument.
type sortedSet struct {
	list   []byte
	count  int64
	direct types.Value
}

func (s *sortedSet) at(t types.Type, position float64) types.Value {
	var rest []byte
	if t.IsWord() {
		rest = s.list[int64(position)*wordElementSize:]
	} else {
		rest = skipElements(s.list, int64(position))
	}
	v, _ := types.NextElement(t, rest)
	return v
}

// picker finds one percentile of a set that is not empty.
type picker func(env *Env, t types.Type, s *sortedSet, fraction float64) (types.Value, error)

func pickDiscrete(_ *Env, t types.Type, s *sortedSet, fraction float64) (types.Value, error) {
	return s.at(t, max(1, math.Ceil(fraction*float64(s.count)))-1), nil
}

// around returns the values on both sides of a percentile, and how far it lies from the first towards the second.
func (s *sortedSet) around(t types.Type, fraction float64) (low, high types.Value, part float64) {
	position := float64(fraction * float64(s.count-1))
	return s.at(t, math.Floor(position)), s.at(t, math.Ceil(position)), position - math.Floor(position)
}

func interpolateFloats(_ *Env, t types.Type, s *sortedSet, fraction float64) (types.Value, error) {
	low, high, part := s.around(t, fraction)
	if part == 0 {
		return low, nil
	}
	return types.FloatValue(low.Float() + float64(part*(high.Float()-low.Float()))), nil
}

func interpolateIntervals(env *Env, t types.Type, s *sortedSet, fraction float64) (types.Value, error) {
	low, high, part := s.around(t, fraction)
	step, err := intervalOperation(env, "-", t, high, low)
	if err == nil {
		step, err = intervalOperation(env, "*", types.Float8, step, types.FloatValue(part))
	}
	if err != nil {
		return types.Null, err
	}
	return intervalOperation(env, "+", t, step, low)
}

func newPercentile(pick picker) starter {
	return func(env *Env, args []types.Type) Accumulator {
		direct, t := args[0], args[1]
		one := func(s *sortedSet, fraction types.Value) (types.Value, error) {
			switch p := fraction.Float(); {
			case fraction.Null:
				return types.Null, nil
			case p >= 0 && p <= 1:
				return pick(env, t, s, p)
			default:
				return types.Null, sqlerr.New(sqlerr.OutOfRange, "percentile value %g is not between 0 and 1", p)
			}
		}
		f := &fold[sortedSet]{merge: func(_, _ *sortedSet) error { return errOrderedMerge }}
		f.update = eachRow(func(s *sortedSet, args []*vec.Vector, i int) error {
			f.held -= int64(cap(s.list) + len(s.direct.Bytes))
			if s.count++; s.count == 1 {
				s.direct = args[0].Value(i)
				s.direct.Bytes = bytes.Clone(s.direct.Bytes)
			}
			s.list = types.AppendElement(vec.Grow(s.list, wordElementSize), t, args[1].Value(i))
			f.held += int64(cap(s.list) + len(s.direct.Bytes))
			return nil
		})
		f.result = func(s *sortedSet, out *vec.Vector) error {
			if s.count == 0 {
				return appendOrNull(out, 0, false)
			}
			if !direct.Array {
				v, err := one(s, s.direct)
				out.Append(v)
				return err
			}
			heap := out.Heap
			for _, fraction := range types.Elements(direct, s.direct.Bytes) {
				v, err := one(s, fraction)
				if err == nil {
					err = checkAppend(env, heap, len(out.Heap), len(v.Bytes))
				}
				if err != nil {
					return err
				}
				heap = types.AppendElement(heap, t, v)
			}
			return endValue(env, out, heap)
		}
		return f
	}
}

// longestRun follows the runs of equal values.
type longestRun struct{ current, best run }

type run struct {
	value  types.Value
	length int64
}

func newMode(_ *Env, args []types.Type) Accumulator {
	t := args[0]
	f := &fold[longestRun]{merge: func(_, _ *longestRun) error { return errOrderedMerge }}
	set := func(r *run, v types.Value, length int64) {
		f.held -= int64(cap(r.value.Bytes))
		*r = run{types.Value{Word: v.Word, Bytes: append(r.value.Bytes[:0], v.Bytes...)}, length}
		f.held += int64(cap(r.value.Bytes))
	}
	f.update = eachRow(func(s *longestRun, args []*vec.Vector, i int) error {
		if v := args[0].Value(i); s.current.length == 0 || types.Compare(t, v, s.current.value) != 0 {
			set(&s.current, v, 0)
		}
		if s.current.length++; s.current.length > s.best.length {
			set(&s.best, s.current.value, s.current.length)
		}
		return nil
	})
	f.result = func(s *longestRun, out *vec.Vector) error {
		v := s.best.value
		v.Null = s.best.length == 0
		out.Append(v)
		return nil
	}
	return f
}
