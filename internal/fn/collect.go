package fn

import (
	"errors"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineCollectors) }

func defineCollectors(r *registry) {
	r.aggregate("array_agg", anyArray, newArrayAgg, anyElement).orderSensitive()
	r.aggregate("string_agg", types.Text, newStringAgg, types.Text, types.Text).orderSensitive()
	r.aggregate("string_agg", types.Bytea, newStringAgg, types.Bytea, types.Bytea).orderSensitive()
}

var errOrderedMerge = errors.New("an order-sensitive aggregate cannot be merged")

// newCollector makes an aggregate whose state is the bytes of its result so far. Add appends row i to those of its
// group, and finish appends the result.
//
//go:noinline
func newCollector(
	env *Env, add func(s *optionalBytes, args []*vec.Vector, i int) error, finish func(dst, b []byte) ([]byte, error),
) Accumulator {
	f := &fold[optionalBytes]{seesNulls: true}
	f.merge = func(_, _ *optionalBytes) error { return errOrderedMerge }
	f.update = func(states []optionalBytes, n int, groups []int32, args []*vec.Vector) error {
		before := f.held
		for i := range n {
			s := &states[groupOf(groups, i)]
			room := cap(s.bytes)
			if err := add(s, args, i); err != nil {
				return err
			}
			if cap(s.bytes) != room || len(s.bytes) > vec.MaxBytes {
				f.held += int64(cap(s.bytes) - room)
				if err := checkSize(env, int64(len(s.bytes)), f.held-before); err != nil {
					return err
				}
			}
		}
		return nil
	}
	f.result = func(s *optionalBytes, out *vec.Vector) error {
		if !s.present {
			return appendOrNull(out, 0, false)
		}
		if err := checkGrowth(env, out, int64(len(s.bytes))); err != nil {
			return err
		}
		heap, err := finish(vec.Grow(out.Heap, len(s.bytes)), s.bytes)
		if err != nil {
			return err
		}
		return endValue(env, out, heap)
	}
	return f
}

func appendAsIs(dst, b []byte) ([]byte, error) { return append(dst, b...), nil }

//go:noinline
func newArrayAgg(env *Env, args []types.Type) Accumulator {
	elem := args[0]
	return newCollector(env, func(s *optionalBytes, args []*vec.Vector, i int) error {
		v := args[0].Value(i)
		s.bytes, s.present = types.AppendElement(vec.Grow(s.bytes, wordElementSize+len(v.Bytes)), elem, v), true
		return nil
	}, appendAsIs)
}

//go:noinline
func newStringAgg(env *Env, _ []types.Type) Accumulator {
	return newCollector(env, func(s *optionalBytes, args []*vec.Vector, i int) error {
		if args[0].IsNull(i) {
			return nil
		}
		value, separator := args[0].Bytes(i), args[1].Bytes(i)
		if !s.present {
			separator = nil
		}
		s.bytes, s.present = append(append(vec.Grow(s.bytes, len(separator)+len(value)), separator...), value...), true
		return nil
	}, appendAsIs)
}
