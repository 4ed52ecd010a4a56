package parquet

import (
	"encoding/binary"
	"math"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/dealdb/dealdb/internal/arrowconv"
	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// form is how a scalar type is written.
type form struct {
	element format.SchemaElement
	// store, if not nil, appends the stored form of a value held as bytes to out, or a null if it has none.
	store func(out *vec.Vector, value []byte) fidelity
	// extreme, if not 0, is what infinity is stored as, and its negative what -infinity is, as DuckDB has it.
	extreme int64
}

// fidelity says how well a stored form keeps a value. Unless it is exact, the chunk gets a copy under exactKey.
type fidelity uint8

const (
	exact fidelity = iota
	equal          // the same number, at another scale
	lossy
)

func newForm(physical format.Type, logical format.LogicalTypeValue, converted ...deprecated.ConvertedType) form {
	var f form
	f.element.Type, f.element.LogicalType.Value = thrift.New(physical), logical
	for _, c := range converted {
		f.element.ConvertedType = thrift.New(c)
	}
	return f
}

func (f form) fixed(width int32) form {
	f.element.TypeLength = thrift.New(width)
	return f
}

func (f form) upTo(extreme int64) form {
	f.extreme = extreme
	return f
}

func (f form) storing(store func(*vec.Vector, []byte) fidelity) form {
	f.store = store
	return f
}

// storedType returns a type that is held as the stored values are.
func (f form) storedType() types.Type { return physicalTypes[f.element.Type.V] }

// formOf chooses the form of a type. For numeric and interval that depends on the first row group's values.
func formOf(t types.Type, first *vec.Vector) form {
	micros := format.TimeUnit{Value: new(format.MicroSeconds)}
	switch t.Kind {
	case types.KindBool:
		return newForm(format.Boolean, nil)
	case types.KindInt2:
		return newForm(format.Int32, &format.IntType{BitWidth: 16, IsSigned: true}, deprecated.Int16)
	case types.KindInt4:
		return newForm(format.Int32, nil)
	case types.KindInt8, types.KindOID, types.KindRegClass, types.KindRegType,
		types.KindRegProc, types.KindRegNamespace:
		return newForm(format.Int64, nil)
	case types.KindFloat4:
		return newForm(format.Float, nil)
	case types.KindFloat8:
		return newForm(format.Double, nil)
	case types.KindDate:
		return newForm(format.Int32, new(format.DateType), deprecated.Date).upTo(math.MaxInt32)
	case types.KindTime:
		return newForm(format.Int64, &format.TimeType{Unit: micros})
	case types.KindTimestamp:
		return newForm(format.Int64, &format.TimestampType{Unit: micros}).upTo(math.MaxInt64)
	case types.KindTimestamptz:
		logical := &format.TimestampType{IsAdjustedToUTC: true, Unit: micros}
		return newForm(format.Int64, logical, deprecated.TimestampMicros).upTo(math.MaxInt64)
	case types.KindBytea:
		return newForm(format.ByteArray, nil)
	case types.KindUUID:
		return newForm(format.FixedLenByteArray, new(format.UUIDType)).fixed(16)
	case types.KindJSON, types.KindJSONB:
		return newForm(format.ByteArray, new(format.JsonType), deprecated.Json)
	case types.KindInterval:
		interval := newForm(format.FixedLenByteArray, nil, deprecated.Interval).fixed(12)
		return ifFaithful(interval.storing(storeInterval), t, first)
	case types.KindNumeric:
		if precision, scale, ok := arrowconv.DecimalSize(t); ok {
			return decimalForm(precision, scale)
		}
		const widest = arrowconv.MaxPrecision
		return ifFaithful(decimalForm(widest, min(greatestScale(first), widest)), t, first)
	}
	return textForm(t)
}

func textForm(t types.Type) form {
	f := newForm(format.ByteArray, new(format.StringType), deprecated.UTF8)
	if isHeldAsText(t) {
		return f
	}
	return f.storing(func(out *vec.Vector, value []byte) fidelity {
		out.EndValue(codec.AppendText(out.Heap, t, types.Value{Bytes: value}, nil))
		return exact
	})
}

// ifFaithful returns f if it keeps all the given values, and otherwise the text form.
func ifFaithful(f form, t types.Type, values *vec.Vector) form {
	if _, kept := f.storeAll(new(vec.Vector), values); kept == lossy {
		return textForm(t)
	}
	return f
}

// storeAll returns the stored form of values, which it may build in scratch, and the worst fidelity.
func (f form) storeAll(scratch, values *vec.Vector) (stored *vec.Vector, worst fidelity) {
	if f.store == nil && f.extreme == 0 {
		return values, exact
	}
	scratch.Type = f.storedType()
	if scratch.Reset(); f.extreme != 0 {
		scratch.AppendVector(values)
		for i, word := range scratch.Words {
			scratch.Words[i] = min(max(word, -f.extreme), f.extreme)
		}
		return scratch, exact
	}
	for row := range values.Len() {
		if values.IsNull(row) {
			scratch.AppendNull()
		} else {
			worst = max(worst, f.store(scratch, values.Bytes(row)))
		}
	}
	return scratch, worst
}

// storeInterval has only unsigned months, days and milliseconds to store in.
func storeInterval(out *vec.Vector, value []byte) fidelity {
	span := types.SpanOf(value)
	if span.Months < 0 || span.Days < 0 || span.Micros < 0 || span.Micros/1000 > math.MaxUint32 {
		out.AppendNull()
		return lossy
	}
	heap := binary.LittleEndian.AppendUint32(out.Heap, uint32(span.Months))
	heap = binary.LittleEndian.AppendUint32(heap, uint32(span.Days))
	out.EndValue(binary.LittleEndian.AppendUint32(heap, uint32(span.Micros/1000)))
	if span.Micros%1000 != 0 {
		return lossy
	}
	return exact
}

func greatestScale(values *vec.Vector) (scale int) {
	for row := range values.Len() {
		if !values.IsNull(row) && decimal.IsFinite(values.Bytes(row)) {
			scale = max(scale, decimal.Scale(values.Bytes(row)))
		}
	}
	return scale
}

func decimalForm(precision, scale int) form {
	const int64Digits = 18
	logical := &format.DecimalType{Scale: int32(scale), Precision: int32(precision)}
	f := newForm(format.Int64, logical, deprecated.Decimal)
	if precision > int64Digits {
		f = newForm(format.FixedLenByteArray, logical, deprecated.Decimal).fixed(16)
	}
	f.element.Precision, f.element.Scale = thrift.New(logical.Precision), thrift.New(logical.Scale)
	return f.storing(func(out *vec.Vector, value []byte) fidelity {
		n, ok := arrowconv.Scaled(value, precision, scale)
		switch {
		case !ok:
			out.AppendNull()
			return lossy
		case precision <= int64Digits:
			out.AppendWord(int64(n.LowBits()))
		default:
			heap := binary.BigEndian.AppendUint64(out.Heap, uint64(n.HighBits()))
			out.EndValue(binary.BigEndian.AppendUint64(heap, n.LowBits()))
		}
		switch own := decimal.Scale(value); {
		case own == scale:
			return exact
		case own < scale || decimal.MinScale(value) <= scale:
			return equal
		}
		return lossy
	})
}
