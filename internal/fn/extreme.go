package fn

import (
	"bytes"
	"math"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineExtremes) }

func defineExtremes(r *registry) {
	for name, greatest := range map[string]bool{"min": false, "max": true} {
		r.aggregate(name, anyElement, newExtreme(greatest), anyElement)
		r.aggregate(name, types.Text, newExtreme(greatest), types.Text)
		r.aggregate(name, types.Text, newExtreme(greatest), types.Varchar)
	}
	r.aggregate("any_value", anyElement, newExtreme(false), anyElement) // the least, so that it is repeatable
	r.aggregate("bool_and", types.Bool, newExtreme(false), types.Bool)
	r.aggregate("every", types.Bool, newExtreme(false), types.Bool)
	r.aggregate("bool_or", types.Bool, newExtreme(true), types.Bool)
	for _, t := range integerTypes {
		r.aggregate("bit_and", t, newBitwise(func(x, y uint64) uint64 { return x & y }), t)
		r.aggregate("bit_or", t, newBitwise(func(x, y uint64) uint64 { return x | y }), t)
		r.aggregate("bit_xor", t, newBitwise(func(x, y uint64) uint64 { return x ^ y }), t)
	}
}

func newExtreme(greatest bool) starter {
	return func(_ *Env, args []types.Type) Accumulator {
		if args[0].IsWord() {
			return newWordExtreme(args[0].IsFloat(), greatest)
		}
		return newBytesExtreme(args[0], greatest)
	}
}

type optionalWord struct {
	bits    uint64
	present bool
}

// newWordExtreme keeps each word with some bits flipped, so that better is always greater and 0 is the worst.
//
//go:noinline
func newWordExtreme(float, greatest bool) Accumulator {
	flip := uint64(math.MaxInt64)
	if greatest {
		flip = ^flip
	}
	var keys []int64
	update := func(best []optionalWord, n int, groups []int32, args []*vec.Vector) error {
		xs := args[0].Words[:n]
		if float {
			keys = vec.Grow(keys[:0], n)[:n]
			for i, x := range xs {
				keys[i] = reversibleFloatKey(x)
			}
			xs = keys
		}
		if groups == nil {
			bits := best[0].bits
			for _, x := range xs {
				bits = max(bits, uint64(x)^flip)
			}
			best[0] = optionalWord{bits, true}
			return nil
		}
		for i, group := range groups[:n] {
			s := &best[group]
			s.bits, s.present = max(s.bits, uint64(xs[i])^flip), true
		}
		return nil
	}
	merge := func(into, from *optionalWord) error {
		into.bits, into.present = max(into.bits, from.bits), into.present || from.present
		return nil
	}
	result := func(s *optionalWord, out *vec.Vector) error {
		word := int64(s.bits ^ flip)
		if float && word < 0 {
			word ^= math.MaxInt64
		}
		return appendOrNull(out, word, s.present)
	}
	return &fold[optionalWord]{update: update, merge: merge, result: result}
}

// reversibleFloatKey is like types.FloatKey, but keeps -0 apart from 0.
func reversibleFloatKey(word int64) int64 {
	if math.IsNaN(types.WordFloat(word)) {
		return word & math.MaxInt64
	}
	return word ^ word>>63&math.MaxInt64
}

type optionalBytes struct {
	bytes   []byte
	present bool
}

//go:noinline
func newBytesExtreme(t types.Type, greatest bool) Accumulator {
	compare := func(a, b []byte) int { return types.CompareBytes(t, a, b) }
	if t.IsText() && t.IsCanonical() {
		compare = bytes.Compare
	} else if t.Base() == types.Numeric {
		compare = decimal.Compare
	}
	sign := 2*int(types.BoolWord(greatest)) - 1
	f := new(fold[optionalBytes])
	offer := func(s *optionalBytes, b []byte) {
		if !s.present || sign*compare(b, s.bytes) > 0 {
			f.held -= int64(cap(s.bytes))
			s.bytes, s.present = append(s.bytes[:0], b...), true
			f.held += int64(cap(s.bytes))
		}
	}
	f.update = func(best []optionalBytes, n int, groups []int32, args []*vec.Vector) error {
		heap := args[0].Heap
		for i, word := range args[0].Words[:n] {
			if s, b := &best[groupOf(groups, i)], vec.Deref(heap, word); !s.present || sign*compare(b, s.bytes) > 0 {
				offer(s, b)
			}
		}
		return nil
	}
	f.merge = func(into, from *optionalBytes) error {
		if from.present {
			offer(into, from.bytes)
		}
		return nil
	}
	f.result = func(s *optionalBytes, out *vec.Vector) error {
		out.Append(types.Value{Null: !s.present, Bytes: s.bytes})
		return nil
	}
	return f
}

func newBitwise(combine func(x, y uint64) uint64) starter {
	offer := func(s *optionalWord, bits uint64) {
		if s.present {
			bits = combine(s.bits, bits)
		}
		*s = optionalWord{bits, true}
	}
	update := eachRow(func(s *optionalWord, args []*vec.Vector, i int) error {
		offer(s, uint64(args[0].Words[i]))
		return nil
	})
	merge := func(into, from *optionalWord) error {
		if from.present {
			offer(into, from.bits)
		}
		return nil
	}
	result := func(s *optionalWord, out *vec.Vector) error { return appendOrNull(out, int64(s.bits), s.present) }
	return func(*Env, []types.Type) Accumulator {
		return &fold[optionalWord]{update: update, merge: merge, result: result}
	}
}
