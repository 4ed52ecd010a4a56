package fn

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// decimalSum is an exact sum of numerics: a 128-bit coefficient at the greatest scale seen, plus whatever did not fit.
// Its methods add the memory that they allocate to held.
type decimalSum struct {
	wideSum
	scale int
	rest  *decimalRest
}

// decimalRest is a numeric, and room for its next value.
type decimalRest struct{ value, spare []byte }

func (s *decimalSum) addValue(b []byte, held *int64) error {
	if coefficient, scale, ok := decimal.Small(b); ok {
		return s.addSmall(coefficient, scale, held)
	}
	s.count++
	return s.spill(b, held)
}

func (s *decimalSum) addSmall(coefficient int64, scale int, held *int64) error {
	if scale == s.scale {
		s.add(coefficient)
		return nil
	}
	return s.addWide(wideSum{uint64(coefficient), coefficient >> 63, 1}, scale, held)
}

// addWide adds a sum that may have another scale.
func (s *decimalSum) addWide(other wideSum, scale int, held *int64) error {
	mine := s.wideSum
	if scale > s.scale {
		mine, other, s.scale, scale = other, mine, scale, s.scale
	}
	var err error
	if !other.shift(s.scale - scale) {
		err = s.spill(decimal.AppendWide(nil, other.high, other.low, scale), held)
		other.high, other.low = 0, 0
	}
	_ = mine.merge(&other)
	s.wideSum = mine
	return err
}

// shift multiplies the sum by a power of ten, if the product fits a word, and reports whether it did.
func (s *wideSum) shift(digits int) bool {
	if digits == 0 || s.low == 0 && s.high == 0 {
		return true
	}
	if digits > 18 || !s.fitsWord() {
		return false
	}
	power := uint64(math.Pow10(digits))
	if high, low := bits.Mul64(magnitudeOf(int64(s.low)), power); high != 0 || low > math.MaxInt64 {
		return false
	}
	s.low *= power
	return true
}

func (s *decimalSum) spill(b []byte, held *int64) (err error) {
	if s.rest == nil {
		s.rest = &decimalRest{value: append([]byte(nil), b...)}
		*held += 64 + int64(len(b))
		return nil
	}
	r, before := s.rest, cap(s.rest.spare)
	if r.spare, err = decimal.Add(r.spare[:0], r.value, b); err != nil {
		return err
	}
	*held += int64(cap(r.spare) - before)
	r.value, r.spare = r.spare, r.value
	return nil
}

func (s *decimalSum) addSum(other *decimalSum, held *int64) error {
	if err := s.addWide(other.wideSum, other.scale, held); err != nil || other.rest == nil {
		return err
	}
	return s.spill(other.rest.value, held)
}

// total appends the sum.
func (s *decimalSum) total(dst []byte) ([]byte, error) {
	if s.rest == nil {
		return decimal.AppendWide(dst, s.high, s.low, s.scale), nil
	}
	return decimal.Add(dst, decimal.AppendWide(nil, s.high, s.low, s.scale), s.rest.value)
}

//go:noinline
func newDecimalSum(mean bool) starter {
	return func(*Env, []types.Type) Accumulator {
		f := new(fold[decimalSum])
		f.update = func(sums []decimalSum, n int, groups []int32, args []*vec.Vector) error {
			heap := args[0].Heap
			for i, word := range args[0].Words[:n] {
				s, b := &sums[groupOf(groups, i)], vec.Deref(heap, word)
				if int(b[0]) == s.scale { // never so for the large form
					s.add(int64(binary.LittleEndian.Uint64(b[1:])))
				} else if err := s.addValue(b, &f.held); err != nil {
					return err
				}
			}
			return nil
		}
		f.merge = func(into, from *decimalSum) error { return into.addSum(from, &f.held) }
		var total []byte
		f.result = func(s *decimalSum, out *vec.Vector) (err error) {
			if s.count == 0 {
				return appendOrNull(out, 0, false)
			}
			if total, err = s.total(total[:0]); err != nil {
				return err
			}
			if mean {
				return appendMean(out, total, s.count)
			}
			out.AppendBytes(total)
			return nil
		}
		return f
	}
}
