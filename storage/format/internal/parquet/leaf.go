package parquet

import (
	"errors"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// leaf is a stored column, and how its values become SQL's.
type leaf struct {
	index    int // among a row group's chunks
	max      levels
	physical format.Type
	width    int // of a fixed-length value held as bytes

	typ     types.Type
	convert func(*values) error // nil if the stored values are right as they are
	// monotone says that convert keeps the order which the statistics follow, and signed that it is the old order too.
	monotone, signed bool
	untyped          bool
	unreadable       error
}

var physicalTypes = [...]types.Type{
	format.Boolean: types.Bool, format.Int32: types.Int4, format.Int64: types.Int8, format.Int96: types.Timestamp,
	format.Float: types.Float4, format.Double: types.Float8,
	format.ByteArray: types.Bytea, format.FixedLenByteArray: types.Bytea,
}

func newLeaf(element *format.SchemaElement, index int, max levels) *leaf {
	l := &leaf{index: index, max: max, physical: element.Type.V, width: int(element.TypeLength.V), typ: types.Text}
	if l.physical < 0 || int(l.physical) >= len(physicalTypes) ||
		l.physical == format.FixedLenByteArray && (l.width <= 0 || l.width > vec.MaxBytes) {
		l.unreadable = sqlerr.Unsupported("the Parquet type of the field %q", element.Name)
		return l
	}
	l.typ, l.monotone, l.signed = physicalTypes[l.physical], true, !l.holdsBytes()
	if l.physical == format.Int96 {
		l.width, l.convert, l.monotone = 12, fromInt96, false
		return l
	}
	l.interpret(logicalType(element))
	return l
}

func (l *leaf) holdsBytes() bool {
	return l.physical == format.ByteArray || l.physical == format.FixedLenByteArray || l.physical == format.Int96
}

// intervalType stands for the one older annotation that has no logical type.
type intervalType struct{}

// logicalType returns a field's annotation, in the newer form.
func logicalType(element *format.SchemaElement) any {
	converted, ok := element.ConvertedType.Get()
	if ok && converted == deprecated.Interval {
		return intervalType{}
	}
	if element.LogicalType.Value != nil || !ok {
		return element.LogicalType.Value
	}
	millis, micros := format.TimeUnit{Value: new(format.MilliSeconds)}, format.TimeUnit{Value: new(format.MicroSeconds)}
	switch converted {
	case deprecated.UTF8, deprecated.Enum:
		return new(format.StringType)
	case deprecated.Json:
		return new(format.JsonType)
	case deprecated.Decimal:
		return &format.DecimalType{Scale: element.Scale.V, Precision: element.Precision.V}
	case deprecated.Date:
		return new(format.DateType)
	case deprecated.TimeMillis:
		return &format.TimeType{Unit: millis}
	case deprecated.TimeMicros:
		return &format.TimeType{Unit: micros}
	case deprecated.TimestampMillis:
		return &format.TimestampType{Unit: millis}
	case deprecated.TimestampMicros:
		return &format.TimestampType{Unit: micros}
	case deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64:
		return &format.IntType{BitWidth: 8 << (converted - deprecated.Uint8)}
	case deprecated.Int8, deprecated.Int16, deprecated.Int32, deprecated.Int64:
		return &format.IntType{BitWidth: 8 << (converted - deprecated.Int8), IsSigned: true}
	}
	return nil
}

// interpret applies an annotation. One that is unknown, or does not suit the stored type, leaves that type.
func (l *leaf) interpret(annotation any) {
	integer := l.physical == format.Int32 || l.physical == format.Int64
	fixed := func(width int) bool { return l.physical == format.FixedLenByteArray && l.width == width }
	set := func(suits bool, t types.Type, convert func(*values) error) {
		if suits {
			l.typ, l.convert = t, convert
		}
	}
	switch a := annotation.(type) {
	case *format.StringType, *format.EnumType:
		set(l.holdsBytes(), types.Text, checkUTF8)
	case *format.JsonType:
		set(l.holdsBytes(), types.JSON, checkUTF8)
	case *format.UUIDType:
		set(fixed(16), types.UUID, nil)
	case *format.Float16Type:
		set(fixed(2), types.Float4, fromFloat16)
	case intervalType:
		set(fixed(12), types.Interval, fromInterval)
		l.monotone = false
	case *format.DateType:
		set(l.physical == format.Int32, types.Date, fromDate)
	case *format.TimeType:
		set(integer, types.Time, toMicros(a.Unit))
	case *format.TimestampType:
		set(integer && !a.IsAdjustedToUTC, types.Timestamp, toMicros(a.Unit))
		set(integer && a.IsAdjustedToUTC, types.Timestamptz, toMicros(a.Unit))
	case *format.IntType:
		if integer {
			l.interpretInteger(a)
		}
	case *format.DecimalType:
		set(integer, types.Numeric.WithSize(int(a.Precision), int(a.Scale)), fromScaled(int(a.Scale)))
		set(l.holdsBytes(), types.Numeric.WithSize(int(a.Precision), int(a.Scale)), fromBigEndian(int(a.Scale)))
		if a.Scale < 0 || a.Scale > decimal.MaxSmallScale || a.Precision < 1 || a.Precision > 1000 {
			l.typ, l.unreadable = types.Numeric, sqlerr.Unsupported("Parquet's decimal(%d,%d)", a.Precision, a.Scale)
		}
	case *format.NullType:
		l.untyped, l.monotone = true, false
		set(true, types.Text, func(v *values) error {
			if len(v.words) > 0 {
				return errors.New("a column of nulls has a value")
			}
			return nil
		})
	}
}

func (l *leaf) interpretInteger(a *format.IntType) {
	l.signed = a.IsSigned
	switch {
	case l.physical == format.Int64 && !a.IsSigned:
		l.typ, l.convert = types.Numeric.WithSize(20, 0), fromUint64
	case l.physical == format.Int64:
	case a.BitWidth == 8 || a.BitWidth == 16 && a.IsSigned:
		l.typ = types.Int2
	case a.BitWidth != 16 && !a.IsSigned:
		l.typ, l.convert = types.Int8, fromUint32
	}
}

// declare gives the leaf the type that dealdb wrote it from.
func (l *leaf) declare(t types.Type) {
	switch {
	case l.typ == types.Text && !isHeldAsText(t):
		l.convert, l.monotone = fromText(t), false
	case l.typ.IsWord() != t.IsWord():
		return // the tag is damaged
	case t.Kind == types.KindBpchar || t.Kind == types.KindJSONB:
		l.monotone = false
	}
	l.typ = t
}

// exact returns the leaf that reads the chunk named by exactKey.
func (l *leaf) exact() *leaf {
	return &leaf{index: l.index, max: l.max, physical: format.ByteArray, typ: l.typ, convert: fromText(l.typ)}
}

// isHeldAsText reports whether the bytes of a value are its text form.
func isHeldAsText(t types.Type) bool {
	return t.IsText() && t.Kind != types.KindChar || t == types.Unknown || t == types.ACLItem || t == types.Void
}
