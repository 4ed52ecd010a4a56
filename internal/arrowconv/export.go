package arrowconv

import (
	"math"
	"slices"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/bitutil"
	"github.com/apache/arrow/go/v15/arrow/decimal128"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Record returns a copy of b, whose columns are those that schema was made from, in memory that Go collects.
func Record(schema *arrow.Schema, b *vec.Batch) (arrow.Record, error) {
	columns := make([]arrow.Array, len(b.Cols))
	for i, v := range b.Cols {
		data, err := export(schema.Field(i).Type, v)
		if err != nil {
			return nil, err
		}
		columns[i] = array.MakeFromData(data)
	}
	return array.NewRecord(schema, columns, int64(b.N)), nil
}

func bufferOf[T any](values []T) *memory.Buffer {
	size := len(values) * int(unsafe.Sizeof(*new(T)))
	return memory.NewBufferBytes(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), size))
}

func bitmap(n int, isSet func(i int) bool) (buffer *memory.Buffer, unset int) {
	bits := make([]byte, bitutil.BytesForBits(int64(n)))
	for i := range n {
		if isSet(i) {
			bitutil.SetBit(bits, i)
		} else {
			unset++
		}
	}
	return memory.NewBufferBytes(bits), unset
}

// mapWords returns a buffer of each word, converted.
func mapWords[T any](v *vec.Vector, convert func(int64) T) []*memory.Buffer {
	out := make([]T, v.Len())
	for i, word := range v.Words {
		out[i] = convert(word)
	}
	return []*memory.Buffer{bufferOf(out)}
}

// mapBytes returns a buffer of each value that is not null, converted.
func mapBytes[T any](v *vec.Vector, convert func([]byte) (T, error)) (buffers []*memory.Buffer, err error) {
	out := make([]T, v.Len())
	for i := 0; i < len(out) && err == nil; i++ {
		if !v.IsNull(i) {
			out[i], err = convert(v.Bytes(i))
		}
	}
	return []*memory.Buffer{bufferOf(out)}, err
}

func export(t arrow.DataType, v *vec.Vector) (arrow.ArrayData, error) {
	var (
		validity *memory.Buffer
		nulls    int
		buffers  []*memory.Buffer
		children []arrow.ArrayData
		err      error
	)
	if v.HasNulls() {
		validity, nulls = bitmap(v.Len(), func(i int) bool { return !v.Nulls[i] })
	}
	if list, ok := t.(*arrow.ListType); ok {
		buffers, children, err = exportLists(list.Elem(), v)
	} else {
		buffers, err = exportScalars(t, v)
	}
	if err != nil {
		return nil, err
	}
	return array.NewData(t, v.Len(), append([]*memory.Buffer{validity}, buffers...), children, nulls, 0), nil
}

func exportScalars(t arrow.DataType, v *vec.Vector) ([]*memory.Buffer, error) {
	switch t.ID() {
	case arrow.BOOL:
		bits, _ := bitmap(v.Len(), func(i int) bool { return v.Words[i] != 0 })
		return []*memory.Buffer{bits}, nil
	case arrow.INT16:
		return mapWords(v, func(word int64) int16 { return int16(word) }), nil
	case arrow.INT32, arrow.UINT32:
		return mapWords(v, func(word int64) int32 { return int32(word) }), nil
	case arrow.DATE32: // the infinities become the extremes
		return mapWords(v, func(word int64) int32 { return int32(min(max(word, -math.MaxInt32), math.MaxInt32)) }), nil
	case arrow.TIMESTAMP:
		return mapWords(v, func(word int64) int64 { return max(word, -math.MaxInt64) }), nil
	case arrow.FLOAT32:
		return mapWords(v, func(word int64) float32 { return float32(types.WordFloat(word)) }), nil
	case arrow.INT64, arrow.FLOAT64, arrow.TIME64:
		return []*memory.Buffer{bufferOf(slices.Clone(v.Words))}, nil
	case arrow.FIXED_SIZE_BINARY:
		return mapBytes(v, func(b []byte) ([16]byte, error) { return [16]byte(b), nil })
	case arrow.INTERVAL_MONTH_DAY_NANO:
		return mapBytes(v, exportInterval)
	case arrow.DECIMAL128:
		size := t.(*arrow.Decimal128Type)
		return mapBytes(v, func(b []byte) (decimal128.Num, error) {
			n, ok := Scaled(b, int(size.Precision), int(size.Scale))
			if !ok {
				return n, sqlerr.Unsupported("the value %s in an Arrow decimal", decimal.AppendText(nil, b)).
					WithHint("Cast the column to numeric without a precision, or to double precision.")
			}
			return n, nil
		})
	}
	return exportBytes(v)
}

func exportInterval(b []byte) (arrow.MonthDayNanoInterval, error) {
	span := types.SpanOf(b)
	if span.Micros > math.MaxInt64/1000 || span.Micros < math.MinInt64/1000 {
		return arrow.MonthDayNanoInterval{}, sqlerr.New(sqlerr.DatetimeOverflow, "interval out of range for Arrow")
	}
	return arrow.MonthDayNanoInterval{Months: span.Months, Days: span.Days, Nanoseconds: span.Micros * 1000}, nil
}

var errTooLarge = sqlerr.New(sqlerr.LimitExceeded, "a column of one Arrow record would be larger than 2GB")

func exportBytes(v *vec.Vector) ([]*memory.Buffer, error) {
	offsets, data := make([]int32, 1, v.Len()+1), make([]byte, 0, min(v.ValueBytes(), math.MaxInt32))
	for i := range v.Len() {
		switch {
		case v.IsNull(i):
		case v.Type == types.Bytea || v.Type.Base() == types.Text:
			data = append(data, v.Bytes(i)...)
		default:
			data = codec.AppendText(data, v.Type, v.Value(i), nil)
		}
		if len(data) > math.MaxInt32 {
			return nil, errTooLarge
		}
		offsets = append(offsets, int32(len(data)))
	}
	return []*memory.Buffer{bufferOf(offsets), memory.NewBufferBytes(data)}, nil
}

func exportLists(element arrow.DataType, v *vec.Vector) ([]*memory.Buffer, []arrow.ArrayData, error) {
	if size := v.ValueBytes(); v.Type == types.ArrayOf(types.Text) && size <= math.MaxInt32 {
		if offsets, child := exportTextLists(element, v, int(size)); child != nil {
			return []*memory.Buffer{bufferOf(offsets)}, []arrow.ArrayData{child}, nil
		}
	}
	offsets, elements := make([]int32, 1, v.Len()+1), vec.New(v.Type.Elem())
	for i := range v.Len() {
		for _, value := range types.Elements(v.Type, v.Bytes(i)) {
			elements.Append(value)
		}
		if elements.Len() > math.MaxInt32 {
			return nil, nil, errTooLarge
		}
		offsets = append(offsets, int32(elements.Len()))
	}
	child, err := export(element, elements)
	return []*memory.Buffer{bufferOf(offsets)}, []arrow.ArrayData{child}, err
}

// exportTextLists is exportLists in one pass, for size bytes of text arrays. It gives up at an element that is null or
// has a length of more than one byte.
func exportTextLists(element arrow.DataType, v *vec.Vector, size int) ([]int32, arrow.ArrayData) {
	offsets, ends := make([]int32, 1, v.Len()+1), make([]int32, 1, size/3+1)
	data, n := make([]byte, size), 0
	for i := range v.Len() {
		for list := v.Bytes(i); len(list) > 0; list = list[list[0]:] {
			if list[0] == 0 || list[0] >= 0x80 {
				return nil, nil
			}
			n += copy(data[n:], list[1:list[0]])
			ends = append(ends, int32(n))
		}
		offsets = append(offsets, int32(len(ends)-1))
	}
	buffers := []*memory.Buffer{nil, bufferOf(ends), memory.NewBufferBytes(data[:n])}
	return offsets, array.NewData(element, len(ends)-1, buffers, nil, 0, 0)
}
