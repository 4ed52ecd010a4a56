package order

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// normalise returns a column with the order of v that is either of words, or of bytes that compare as such.
func (s *sorter) normalise(v *vec.Vector) (*vec.Vector, error) {
	if t := v.Type; t.IsWord() || t.IsCanonical() && !t.IsList() && t.Kind != types.KindRecord {
		return v, nil
	}
	if err := s.charge(8 * int64(v.Len())); err != nil {
		return nil, err
	}
	words := make([]int64, v.Len())
	if v.Type.Base() == types.Numeric {
		if ok, err := s.scaleDecimals(v, words); ok || err != nil {
			return &vec.Vector{Type: types.Int8, Words: words, Nulls: v.Nulls}, err
		}
	}
	var heap, key []byte
	for i := range words {
		if v.IsNull(i) {
			continue
		}
		if key = appendKey(key[:0], v.Type, v.Value(i)); len(key) > vec.MaxBytes {
			return nil, sqlerr.New(sqlerr.LimitExceeded, "value is too large to sort")
		}
		if needed := len(heap) + len(key); needed > cap(heap) {
			if err := s.charge(int64(max(needed, 2*cap(heap)) - cap(heap))); err != nil {
				return nil, err
			}
		}
		if i%vec.BatchSize == 0 && s.task.Err() != nil {
			return nil, s.task.Err()
		}
		words[i], heap = vec.Ref(len(heap), len(key)), append(vec.Grow(heap, len(key)), key...)
	}
	return &vec.Vector{Type: types.Bytea, Words: words, Heap: heap}, nil
}

// scaleDecimals sets words to the coefficients of a numeric column at one scale, and reports whether they all fit.
func (s *sorter) scaleDecimals(v *vec.Vector, words []int64) (bool, error) {
	const maxShift = 18
	common := 0
	for i := range words {
		if !v.IsNull(i) {
			_, scale, small := decimal.Small(v.Bytes(i))
			if common = max(common, scale); !small || common > maxShift {
				return false, nil
			}
		}
	}
	var overflow atomic.Bool
	err := inChunks(s.task, 0, len(words), func(_, from, to int) {
		for i := from; i < to; i++ {
			if v.IsNull(i) {
				continue
			}
			coefficient, scale, _ := decimal.Small(v.Bytes(i))
			if scale != common {
				power := int64(math.Pow10(common - scale))
				high, low := bits.Mul64(uint64(max(coefficient, -coefficient)), uint64(power))
				if high != 0 || low > math.MaxInt64 {
					overflow.Store(true)
					return
				}
				coefficient *= power
			}
			words[i] = coefficient
		}
	})
	return !overflow.Load(), err
}

// appendKey appends bytes that compare as non-null values of type t do. No key is a prefix of another, so keys can be
// joined.
func appendKey(dst []byte, t types.Type, v types.Value) []byte {
	const end, present, null = 0, 1, 2
	switch {
	case t.IsFloat():
		return appendWord(dst, types.FloatKey(v.Word))
	case t.IsWord():
		return appendWord(dst, v.Word)
	case t.IsList() || t.Kind == types.KindRecord:
		for i, rest := 0, v.Bytes; len(rest) > 0; i++ {
			elem := t.Elem()
			if !t.IsList() {
				elem = t.Fields()[i].Type
			}
			if v, rest = types.NextElement(elem, rest); v.Null {
				dst = append(dst, null)
			} else {
				dst = appendKey(append(dst, present), elem, v)
			}
		}
		return append(dst, end)
	case t.Kind == types.KindNumeric:
		return appendDecimalKey(dst, v.Bytes)
	case t.Kind == types.KindInterval:
		span := types.SpanOf(v.Bytes)
		days := int64(span.Months)*30 + int64(span.Days) + span.Micros/types.MicrosPerDay
		micros := span.Micros % types.MicrosPerDay
		if micros < 0 {
			days, micros = days-1, micros+types.MicrosPerDay
		}
		return appendWord(appendWord(dst, days), micros)
	case t.Kind == types.KindBpchar:
		v.Bytes = bytes.TrimRight(v.Bytes, " ")
	}
	for _, c := range v.Bytes {
		if dst = append(dst, c); c == 0 {
			dst = append(dst, present)
		}
	}
	return append(dst, 0, end)
}

// appendWord appends a byte for the sign and length of a word, then its significant bytes.
func appendWord(dst []byte, word int64) []byte {
	length := (bits.Len64(uint64(word^word>>63)) + 7) / 8
	var digits [8]byte
	binary.BigEndian.PutUint64(digits[:], uint64(word))
	return append(append(dst, byte(0x80+length)^byte(word>>63)), digits[8-length:]...)
}

// appendDecimalKey appends a class, then the position of the point and the significant digits, inverted if negative.
func appendDecimalKey(dst, b []byte) []byte {
	const zero, nan = 2, 5
	sign := decimal.Sign(b)
	switch {
	case decimal.IsNaN(b):
		return append(dst, nan)
	case decimal.IsInf(b):
		return append(dst, byte(zero+2*sign))
	case sign == 0:
		return append(dst, zero)
	}
	var buffer [48]byte
	whole, fraction, _ := bytes.Cut(bytes.TrimLeft(decimal.AppendText(buffer[:0], b), "-0"), []byte("."))
	point := len(whole)
	if point == 0 {
		significant := bytes.TrimLeft(fraction, "0")
		point, fraction = len(significant)-len(fraction), significant
	}
	dst = append(dst, byte(zero+sign))
	start := len(dst)
	dst = append(append(appendWord(dst, int64(point)), whole...), fraction...)
	dst = append(bytes.TrimRight(dst, "0"), 0)
	for i := start; sign < 0 && i < len(dst); i++ {
		dst[i] = ^dst[i]
	}
	return dst
}
