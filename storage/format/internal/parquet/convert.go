package parquet

import (
	"encoding/binary"
	"errors"
	"math"
	"math/big"
	"unicode/utf8"
	"unsafe"

	"github.com/parquet-go/parquet-go/format"

	"github.com/dealdb/dealdb/internal/arrowconv"
	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// values is a run of non-null values: numbers in words, or references to bytes in heap.
type values struct {
	words []int64
	heap  []byte
	spare []byte // for a conversion to build a new heap in
}

// rewrite replaces each value with the bytes that change appends.
func (v *values) rewrite(change func(dst []byte, word int64) ([]byte, error)) (err error) {
	heap := v.spare[:0]
	for i, word := range v.words {
		from := len(heap)
		if heap, err = change(heap, word); err != nil {
			return err
		}
		v.words[i] = vec.Ref(from, len(heap)-from)
	}
	v.heap, v.spare = heap, heap
	return nil
}

func (v *values) bytes(word int64) []byte { return vec.Deref(v.heap, word) }

// offsetOf returns where in the heap the bytes of a word start.
func offsetOf(word int64) int { return int(uint64(word) / (vec.MaxBytes + 1)) }

func fromText(t types.Type) func(*values) error {
	return func(v *values) error {
		parsed := vec.Vector{Type: t, Heap: v.spare[:0], Words: v.words[:0]}
		for _, word := range v.words {
			b := v.bytes(word)
			if err := codec.AppendParsed(&parsed, unsafe.String(unsafe.SliceData(b), len(b)), nil); err != nil {
				return err
			}
		}
		v.heap, v.spare = parsed.Heap, parsed.Heap
		return nil
	}
}

func checkUTF8(v *values) error {
	if len(v.words) == 0 {
		return nil
	}
	// The values lie in order, and the lengths between them are mostly ASCII, so one pass usually does.
	last := v.words[len(v.words)-1]
	if utf8.Valid(v.heap[offsetOf(v.words[0]) : offsetOf(last)+len(v.bytes(last))]) {
		return nil
	}
	for _, word := range v.words {
		if !utf8.Valid(v.bytes(word)) {
			return sqlerr.New(sqlerr.InvalidEncoding, "text is not UTF-8")
		}
	}
	return nil
}

func fromUint32(v *values) error {
	for i, word := range v.words {
		v.words[i] = int64(uint32(word))
	}
	return nil
}

func fromUint64(v *values) error {
	return v.rewrite(func(dst []byte, word int64) ([]byte, error) {
		return decimal.AppendWide(dst, 0, uint64(word), 0), nil
	})
}

// fromDate takes the extremes for the infinities, as DuckDB does.
func fromDate(v *values) error {
	for i, word := range v.words {
		if word == math.MaxInt32 {
			v.words[i] = types.Infinity
		} else if word <= -math.MaxInt32 {
			v.words[i] = types.NegInfinity
		}
	}
	return nil
}

func toMicros(unit format.TimeUnit) func(*values) error {
	_, millis := unit.Value.(*format.MilliSeconds)
	_, nanos := unit.Value.(*format.NanoSeconds)
	return func(v *values) error {
		for i, word := range v.words {
			switch {
			case word == math.MaxInt64:
			case word <= -math.MaxInt64:
				v.words[i] = types.NegInfinity
			case millis && (word > math.MaxInt64/1000 || word < math.MinInt64/1000):
				return sqlerr.New(sqlerr.DatetimeOverflow, "timestamp out of range")
			case millis:
				v.words[i] = word * 1000
			case nanos:
				v.words[i] = floorThousandth(word)
			}
		}
		return nil
	}
}

func floorThousandth(n int64) int64 {
	if n%1000 < 0 {
		return n/1000 - 1
	}
	return n / 1000
}

// fromInt96 reads nanoseconds and a Julian day. Spark lets far dates wrap around, and so they must wrap back.
func fromInt96(v *values) error {
	const julianEpoch = 2_440_588
	for i, word := range v.words {
		b := v.bytes(word)
		nanos, day := int64(binary.LittleEndian.Uint64(b)), int64(int32(binary.LittleEndian.Uint32(b[8:])))
		v.words[i] = (day-julianEpoch)*types.MicrosPerDay + floorThousandth(nanos)
	}
	return nil
}

func fromFloat16(v *values) error {
	for i, word := range v.words {
		v.words[i] = types.FloatWord(arrowconv.HalfFloat(binary.LittleEndian.Uint16(v.bytes(word))))
	}
	return nil
}

func fromInterval(v *values) error {
	return v.rewrite(func(dst []byte, word int64) ([]byte, error) {
		b, order := v.bytes(word), binary.LittleEndian
		span := types.Span{Months: int32(order.Uint32(b)), Days: int32(order.Uint32(b[4:]))}
		span.Micros = 1000 * int64(order.Uint32(b[8:]))
		return span.Append(dst), nil
	})
}

// fromScaled reads decimals that are stored as integers.
func fromScaled(scale int) func(*values) error {
	return func(v *values) error {
		v.scale(scale)
		return nil
	}
}

// scale replaces each word with the numeric that has it as its coefficient.
func (v *values) scale(scale int) {
	const size = 1 + 8 // of decimal's small form
	heap := vec.Grow(v.spare[:0], size*len(v.words))[:size*len(v.words)]
	ref, rest := vec.Ref(0, size), heap
	for i, word := range v.words {
		decimal.AppendSmall(rest[:0:size], word, scale)
		v.words[i], ref, rest = ref, ref+vec.Ref(size, 0), rest[size:]
	}
	v.heap, v.spare = heap, heap
}

// fromBigEndian reads decimals that are stored as two's complement bytes.
func fromBigEndian(scale int) func(*values) error {
	return func(v *values) error {
		if v.narrow() {
			v.scale(scale)
			return nil
		}
		return v.rewrite(func(dst []byte, word int64) ([]byte, error) {
			b, order := v.bytes(word), binary.BigEndian
			switch len(b) {
			case 0:
				return nil, errors.New("a decimal has no bytes")
			case 16:
				return decimal.AppendWide(dst, int64(order.Uint64(b)), order.Uint64(b[8:]), scale), nil
			}
			n := new(big.Int).SetBytes(b)
			if b[0] >= 0x80 {
				n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
			}
			return decimal.AppendBig(dst, n, scale)
		})
	}
}

// narrow replaces two's complement bytes with the integers that they hold, if all fit in a word.
func (v *values) narrow() bool {
	for _, word := range v.words {
		length := word & vec.MaxBytes
		if 0 < length && length <= 8 {
			continue
		}
		b := v.bytes(word)
		if length == 0 || length > 16 {
			return false
		}
		sign := int64(int8(b[length-8])) >> 7
		if int64(binary.BigEndian.Uint64(b))>>(8*(16-length)) != sign {
			return false
		}
	}
	heap := v.heap[:cap(v.heap)]
	for i, word := range v.words {
		length := min(word&vec.MaxBytes, 8)
		b := heap[offsetOf(word)+int(word&vec.MaxBytes-length):]
		if len(b) < 8 {
			b = append(b, make([]byte, 8)...)
		}
		v.words[i] = int64(binary.BigEndian.Uint64(b)) >> (8 * (8 - length) & 63)
	}
	return true
}
