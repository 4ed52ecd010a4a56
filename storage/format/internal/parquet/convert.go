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
	offset := func(word int64) int { return int(word / vec.Ref(1, 0)) }
	last := v.words[len(v.words)-1]
	if utf8.Valid(v.heap[offset(v.words[0]) : offset(last)+len(v.bytes(last))]) {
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
	return v.rewrite(func(dst []byte, word int64) ([]byte, error) { return decimal.AppendWide(dst, 0, uint64(word), 0), nil })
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
	size := len(decimal.AppendSmall(nil, 0, 0))
	return func(v *values) error {
		heap := vec.Grow(v.spare[:0], size*len(v.words))
		for i, word := range v.words {
			v.words[i] = vec.Ref(len(heap), size)
			heap = decimal.AppendSmall(heap, word, scale)
		}
		v.heap, v.spare = heap, heap
		return nil
	}
}

// fromBigEndian reads decimals that are stored as two's complement bytes.
func fromBigEndian(scale int) func(*values) error {
	return func(v *values) error {
		return v.rewrite(func(dst []byte, word int64) ([]byte, error) {
			b := v.bytes(word)
			if len(b) == 0 {
				return nil, errors.New("a decimal has no bytes")
			}
			if len(b) > 16 {
				n := new(big.Int).SetBytes(b)
				if b[0] >= 0x80 {
					n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
				}
				return decimal.AppendBig(dst, n, scale)
			}
			high := int64(int8(b[0])) >> 7
			low := uint64(high)
			for _, c := range b[:max(len(b)-8, 0)] {
				high = high<<8 | int64(c)
			}
			if len(b) >= 8 {
				low = binary.BigEndian.Uint64(b[len(b)-8:])
			} else {
				for _, c := range b {
					low = low<<8 | uint64(c)
				}
			}
			if high == int64(low)>>63 {
				return decimal.AppendSmall(dst, int64(low), scale), nil
			}
			return decimal.AppendWide(dst, high, low, scale), nil
		})
	}
}
