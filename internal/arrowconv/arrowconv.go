// Package arrowconv converts between vectors and Arrow records.
package arrowconv

import (
	"encoding/json"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/typetag"
)

// Keys of a field's metadata.
const (
	typeKey      = "dealdb.type" // a typetag.Tag
	extensionKey = "ARROW:extension:name"
	uuidName     = "arrow.uuid"
	jsonName     = "arrow.json"
)

// Schema returns the Arrow form of columns. Where that form is not the type's alone, the field's metadata holds the
// SQL type, which Columns restores.
func Schema(columns []types.Column) *arrow.Schema {
	fields := make([]arrow.Field, len(columns))
	for i, c := range columns {
		fields[i] = fieldOf(c.Name, c.Type)
		if sqlType(fields[i]) != c.Type {
			tag, _ := json.Marshal(typetag.Of(types.Column{Type: c.Type})) // strings and numbers always encode
			fields[i].Metadata = arrow.NewMetadata([]string{typeKey}, []string{string(tag)})
		}
	}
	return arrow.NewSchema(fields, nil)
}

func fieldOf(name string, t types.Type) arrow.Field {
	field := arrow.Field{Name: name, Type: arrowType(t), Nullable: true}
	if t == types.UUID {
		field.Metadata = arrow.NewMetadata([]string{extensionKey, "ARROW:extension:metadata"}, []string{uuidName, ""})
	}
	return field
}

// arrowType returns a string, for the text form, where Arrow has no type that holds every value.
func arrowType(t types.Type) arrow.DataType {
	if t.Array {
		return arrow.ListOfField(fieldOf("item", t.Elem()))
	}
	switch t.Kind {
	case types.KindBool:
		return arrow.FixedWidthTypes.Boolean
	case types.KindInt2:
		return arrow.PrimitiveTypes.Int16
	case types.KindInt4:
		return arrow.PrimitiveTypes.Int32
	case types.KindInt8:
		return arrow.PrimitiveTypes.Int64
	case types.KindOID, types.KindRegClass, types.KindRegType, types.KindRegProc, types.KindRegNamespace:
		return arrow.PrimitiveTypes.Uint32
	case types.KindFloat4:
		return arrow.PrimitiveTypes.Float32
	case types.KindFloat8:
		return arrow.PrimitiveTypes.Float64
	case types.KindDate:
		return arrow.FixedWidthTypes.Date32
	case types.KindTime:
		return arrow.FixedWidthTypes.Time64us
	case types.KindTimestamp:
		return &arrow.TimestampType{Unit: arrow.Microsecond}
	case types.KindTimestamptz:
		return &arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: "UTC"}
	case types.KindInterval:
		return arrow.FixedWidthTypes.MonthDayNanoInterval
	case types.KindBytea:
		return arrow.BinaryTypes.Binary
	case types.KindUUID:
		return &arrow.FixedSizeBinaryType{ByteWidth: 16}
	case types.KindNumeric:
		if precision, scale, ok := DecimalSize(t); ok {
			return &arrow.Decimal128Type{Precision: int32(precision), Scale: int32(scale)}
		}
	}
	return arrow.BinaryTypes.String
}

// Columns returns the SQL form of an Arrow schema. Lists become arrays, and other nested types json.
func Columns(schema *arrow.Schema) []types.Column {
	columns := make([]types.Column, schema.NumFields())
	for i, field := range schema.Fields() {
		columns[i] = types.Column{Name: field.Name, Type: sqlType(field)}
		var tag typetag.Tag
		if encoded, ok := field.Metadata.GetValue(typeKey); ok && json.Unmarshal([]byte(encoded), &tag) == nil {
			// Other tools may keep the metadata as they change the field's type.
			if t, ok := tag.Resolve(); ok && arrow.TypeEqual(arrowType(t), field.Type) {
				columns[i].Type = t
			}
		}
	}
	return columns
}

var scalarTypes = map[arrow.Type]types.Type{
	arrow.BOOL: types.Bool, arrow.INT8: types.Int2, arrow.UINT8: types.Int2, arrow.INT16: types.Int2,
	arrow.UINT16: types.Int4, arrow.INT32: types.Int4, arrow.UINT32: types.Int8, arrow.INT64: types.Int8,
	arrow.UINT64:  types.Numeric.WithSize(20, 0),
	arrow.FLOAT16: types.Float4, arrow.FLOAT32: types.Float4, arrow.FLOAT64: types.Float8,
	arrow.NULL: types.Text, arrow.STRING: types.Text, arrow.LARGE_STRING: types.Text, arrow.STRING_VIEW: types.Text,
	arrow.BINARY: types.Bytea, arrow.LARGE_BINARY: types.Bytea, arrow.BINARY_VIEW: types.Bytea,
	arrow.FIXED_SIZE_BINARY: types.Bytea,
	arrow.DATE32:            types.Date, arrow.DATE64: types.Date, arrow.TIME32: types.Time, arrow.TIME64: types.Time,
	arrow.DURATION: types.Interval, arrow.INTERVAL_MONTHS: types.Interval, arrow.INTERVAL_DAY_TIME: types.Interval,
	arrow.INTERVAL_MONTH_DAY_NANO: types.Interval,
}

func sqlType(field arrow.Field) types.Type {
	extension, _ := field.Metadata.GetValue(extensionKey)
	switch t := field.Type.(type) {
	case *arrow.TimestampType:
		if t.TimeZone != "" {
			return types.Timestamptz
		}
		return types.Timestamp
	case arrow.DecimalType:
		if t.GetScale() < 0 {
			return types.Numeric
		}
		return types.Numeric.WithSize(int(t.GetPrecision()), int(t.GetScale()))
	case *arrow.FixedSizeBinaryType:
		if extension == uuidName && t.ByteWidth == 16 {
			return types.UUID
		}
	case *arrow.StringType:
		if extension == jsonName {
			return types.JSON
		}
	case *arrow.DictionaryType:
		return sqlType(arrow.Field{Type: t.ValueType})
	case *arrow.RunEndEncodedType:
		return sqlType(arrow.Field{Type: t.Encoded()})
	case arrow.ExtensionType:
		return sqlType(arrow.Field{Type: t.StorageType()})
	case *arrow.MapType:
	case arrow.ListLikeType:
		if element := sqlType(t.ElemField()); !element.Array && element != types.JSON {
			return types.ArrayOf(element)
		}
	}
	if t, ok := scalarTypes[field.Type.ID()]; ok {
		return t
	}
	return types.JSON
}
