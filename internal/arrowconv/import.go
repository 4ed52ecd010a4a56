package arrowconv

import (
	"math"
	"math/big"
	"unicode/utf8"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/jsontext"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Append appends rows [from, to) of a to out, which has the type that Columns gives to a's field.
func Append(out *vec.Vector, a arrow.Array, from, to int) error {
	if plain, ok := a.(*array.Int64); ok && a.NullN() == 0 {
		out.AppendVector(&vec.Vector{Type: out.Type, Words: plain.Int64Values()[from:to]})
		return nil
	}
	read := readerOf(a, out.Type)
	for i := from; i < to; i++ {
		value, err := read(i)
		if err != nil {
			return err
		}
		if len(value.Bytes) > vec.MaxBytes {
			return sqlerr.New(sqlerr.LimitExceeded, "a value is too large")
		}
		out.Append(value)
	}
	return nil
}

// reader returns a row of an array. The value's bytes are valid until the next call.
type reader func(i int) (types.Value, error)

func readerOf(a arrow.Array, t types.Type) reader {
	read := valueReader(a, t)
	if a.NullN() == 0 {
		return read
	}
	return func(i int) (types.Value, error) {
		if a.IsNull(i) {
			return types.Null, nil
		}
		return read(i)
	}
}

func words(word func(i int) int64) reader {
	return func(i int) (types.Value, error) { return types.Value{Word: word(i)}, nil }
}

func integers[T ~int8 | ~int16 | ~int32 | ~int64 | ~uint8 | ~uint16 | ~uint32](values []T) reader {
	return words(func(i int) int64 { return int64(values[i]) })
}

// appender appends some form of row i.
type appender func(dst []byte, i int) ([]byte, error)

// built reads values that build appends to a buffer.
func built(build appender) reader {
	var buffer []byte
	return func(i int) (value types.Value, err error) {
		buffer, err = build(buffer[:0], i)
		return types.Value{Bytes: buffer}, err
	}
}

// valueReader reads the rows that the validity bitmap does not make null.
func valueReader(a arrow.Array, t types.Type) reader {
	switch a := a.(type) {
	case *array.Null:
		return func(int) (types.Value, error) { return types.Null, nil }
	case *array.Dictionary:
		entry := readerOf(a.Dictionary(), t)
		return func(i int) (types.Value, error) { return entry(a.GetValueIndex(i)) }
	case *array.RunEndEncoded:
		run := readerOf(a.Values(), t)
		return func(i int) (types.Value, error) { return run(a.GetPhysicalIndex(i)) }
	case array.ExtensionArray:
		return readerOf(a.Storage(), t)
	case interface{ Value(int) string }:
		return textReader(a.Value, t)
	case interface{ Value(int) []byte }:
		return func(i int) (types.Value, error) { return types.Value{Bytes: a.Value(i)}, nil }
	case *array.Map:
		return objectReader(a)
	case array.ListLike:
		return listReader(a, t)
	case *array.Struct:
		return structReader(a)
	}
	if read := numberReader(a); read != nil {
		return read
	}
	if read := timeReader(a); read != nil {
		return read
	}
	return func(int) (types.Value, error) {
		return types.Null, sqlerr.Unsupported("the Arrow type %s", a.DataType())
	}
}

func textReader(text func(int) string, t types.Type) reader {
	return func(i int) (types.Value, error) {
		s := text(i)
		switch {
		case !utf8.ValidString(s):
			return types.Null, sqlerr.New(sqlerr.InvalidEncoding, "text is not UTF-8")
		case t == types.Text || t == types.Unknown:
			return types.Value{Bytes: unsafe.Slice(unsafe.StringData(s), len(s))}, nil
		}
		return codec.ParseText(t, s, nil)
	}
}

func numberReader(a arrow.Array) reader {
	switch a := a.(type) {
	case *array.Boolean:
		return words(func(i int) int64 { return types.BoolWord(a.Value(i)) })
	case *array.Int8:
		return integers(a.Int8Values())
	case *array.Int16:
		return integers(a.Int16Values())
	case *array.Int32:
		return integers(a.Int32Values())
	case *array.Int64:
		return integers(a.Int64Values())
	case *array.Uint8:
		return integers(a.Uint8Values())
	case *array.Uint16:
		return integers(a.Uint16Values())
	case *array.Uint32:
		return integers(a.Uint32Values())
	case *array.Uint64:
		return built(func(dst []byte, i int) ([]byte, error) { return decimal.AppendWide(dst, 0, a.Value(i), 0), nil })
	case *array.Float16:
		return words(func(i int) int64 { return types.FloatWord(HalfFloat(a.Value(i).Uint16())) })
	case *array.Float32:
		return words(func(i int) int64 { return types.FloatWord(float64(a.Value(i))) })
	case *array.Float64:
		return words(func(i int) int64 { return types.FloatWord(a.Value(i)) })
	case *array.Decimal128:
		scale := int(a.DataType().(arrow.DecimalType).GetScale())
		return built(func(dst []byte, i int) ([]byte, error) {
			if n := a.Value(i); 0 <= scale && scale <= MaxPrecision {
				return decimal.AppendWide(dst, n.HighBits(), n.LowBits(), scale), nil
			}
			return appendScaled(dst, a.Value(i).BigInt(), scale)
		})
	case *array.Decimal256:
		scale := int(a.DataType().(arrow.DecimalType).GetScale())
		return built(func(dst []byte, i int) ([]byte, error) { return appendScaled(dst, a.Value(i).BigInt(), scale) })
	}
	return nil
}

func appendScaled(dst []byte, n *big.Int, scale int) ([]byte, error) {
	const mostDigits = 1000
	if scale < -mostDigits || scale > mostDigits {
		return nil, sqlerr.Unsupported("a decimal with the scale %d", scale)
	}
	if scale < 0 {
		n.Mul(n, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(-scale)), nil))
	}
	return decimal.AppendBig(dst, n, max(scale, 0))
}

func timeReader(a arrow.Array) reader {
	spans := func(span func(i int) types.Span) reader {
		return built(func(dst []byte, i int) ([]byte, error) { return span(i).Append(dst), nil })
	}
	switch a := a.(type) {
	case *array.Date32:
		return words(func(i int) int64 { return orInfinity(int64(a.Value(i)), math.MaxInt32) })
	case *array.Date64:
		return words(func(i int) int64 { return floorDivide(int64(a.Value(i)), types.MicrosPerDay/1000) })
	case *array.Time32:
		return micros(a.Time32Values(), a.DataType())
	case *array.Time64:
		return micros(a.Time64Values(), a.DataType())
	case *array.Timestamp:
		return micros(a.TimestampValues(), a.DataType())
	case *array.Duration:
		length := micros(a.DurationValues(), a.DataType())
		return built(func(dst []byte, i int) ([]byte, error) {
			value, err := length(i)
			return types.Span{Micros: value.Word}.Append(dst), err
		})
	case *array.MonthInterval:
		return spans(func(i int) types.Span { return types.Span{Months: int32(a.Value(i))} })
	case *array.DayTimeInterval:
		return spans(func(i int) types.Span {
			return types.Span{Days: a.Value(i).Days, Micros: 1000 * int64(a.Value(i).Milliseconds)}
		})
	case *array.MonthDayNanoInterval:
		return spans(func(i int) types.Span {
			return types.Span{Months: a.Value(i).Months, Days: a.Value(i).Days, Micros: a.Value(i).Nanoseconds / 1000}
		})
	}
	return nil
}

// orInfinity takes the extremes of a type for the infinities.
func orInfinity(n, most int64) int64 {
	switch {
	case n >= most:
		return types.Infinity
	case n <= -most:
		return types.NegInfinity
	}
	return n
}

func floorDivide(n, by int64) int64 {
	if n%by < 0 {
		return n/by - 1
	}
	return n / by
}

func micros[T ~int32 | ~int64](values []T, t arrow.DataType) reader {
	factor := t.(arrow.TemporalWithUnit).TimeUnit().Multiplier().Microseconds() // 0 for nanoseconds
	return func(i int) (types.Value, error) {
		switch n := orInfinity(int64(values[i]), math.MaxInt64); {
		case n == types.Infinity || n == types.NegInfinity:
			return types.IntValue(n), nil
		case factor == 0:
			return types.IntValue(floorDivide(n, 1000)), nil
		case n > math.MaxInt64/factor || n < math.MinInt64/factor:
			return types.Null, sqlerr.New(sqlerr.DatetimeOverflow, "timestamp out of range")
		default:
			return types.IntValue(n * factor), nil
		}
	}
}

// jsonAppender returns a function that appends a row of a as JSON.
func jsonAppender(field arrow.Field, a arrow.Array) appender {
	t := sqlType(field)
	read := readerOf(a, t)
	return func(dst []byte, i int) ([]byte, error) {
		value, err := read(i)
		if err != nil {
			return dst, err
		}
		return jsontext.AppendValue(dst, t, value, nil), nil
	}
}

// appendJoined appends items [from, to) between brackets, with commas.
func appendJoined(dst []byte, brackets string, from, to int64, item appender) (_ []byte, err error) {
	dst = append(dst, brackets[0])
	for i := from; i < to && err == nil; i++ {
		if i > from {
			dst = append(dst, ',')
		}
		dst, err = item(dst, int(i))
	}
	return append(dst, brackets[1]), err
}

func listReader(a array.ListLike, t types.Type) reader {
	if !t.Array {
		element := jsonAppender(a.DataType().(arrow.ListLikeType).ElemField(), a.ListValues())
		return built(func(dst []byte, i int) ([]byte, error) {
			from, to := a.ValueOffsets(i)
			return appendJoined(dst, "[]", from, to, element)
		})
	}
	element := readerOf(a.ListValues(), t.Elem())
	return built(func(dst []byte, i int) ([]byte, error) {
		for at, to := a.ValueOffsets(i); at < to; at++ {
			value, err := element(int(at))
			if err != nil {
				return dst, err
			}
			dst = types.AppendElement(dst, t.Elem(), value)
		}
		return dst, nil
	})
}

func objectReader(a *array.Map) reader {
	t := a.DataType().(*arrow.MapType)
	key, item := jsonAppender(t.KeyField(), a.Keys()), jsonAppender(t.ItemField(), a.Items())
	return built(func(dst []byte, i int) ([]byte, error) {
		from, to := a.ValueOffsets(i)
		return appendJoined(dst, "{}", from, to, func(dst []byte, at int) ([]byte, error) {
			name, err := key(nil, at)
			if err != nil {
				return dst, err
			}
			return item(jsontext.AppendKey(dst, name), at)
		})
	})
}

func structReader(a *array.Struct) reader {
	fields := a.DataType().(*arrow.StructType).Fields()
	values := make([]appender, len(fields))
	for f, field := range fields {
		values[f] = jsonAppender(field, a.Field(f))
	}
	return built(func(dst []byte, i int) ([]byte, error) {
		return appendJoined(dst, "{}", 0, int64(len(fields)), func(dst []byte, f int) ([]byte, error) {
			return values[f](append(jsontext.AppendString(dst, []byte(fields[f].Name)), ':'), i)
		})
	})
}
