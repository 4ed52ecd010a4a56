package codec

import (
	"encoding/binary"
	"math"

	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/types"
)

var wire = binary.BigEndian

const (
	epochMicros  = datetime.Epoch2000 * types.MicrosPerDay
	jsonbVersion = 1
)

// AppendBinary appends the binary form of v, which is not null.
func AppendBinary(dst []byte, t types.Type, v types.Value) []byte {
	if t.IsList() {
		return appendBinaryList(dst, t, v.Bytes)
	}
	switch t.Kind {
	case types.KindBool:
		return append(dst, byte(v.Word))
	case types.KindInt2:
		return wire.AppendUint16(dst, uint16(v.Word))
	case types.KindInt4, types.KindOID, types.KindRegClass, types.KindRegType, types.KindRegProc, types.KindRegNamespace:
		return wire.AppendUint32(dst, uint32(v.Word))
	case types.KindInt8, types.KindFloat8, types.KindTime:
		return wire.AppendUint64(dst, uint64(v.Word))
	case types.KindFloat4:
		return wire.AppendUint32(dst, math.Float32bits(float32(v.Float())))
	case types.KindDate:
		return wire.AppendUint32(dst, uint32(min(max(shift(v.Word, -datetime.Epoch2000), math.MinInt32), math.MaxInt32)))
	case types.KindTimestamp, types.KindTimestamptz:
		return wire.AppendUint64(dst, uint64(shift(v.Word, -epochMicros)))
	case types.KindNumeric:
		return appendBinaryNumeric(dst, v.Bytes)
	case types.KindInterval:
		span := types.SpanOf(v.Bytes)
		dst = wire.AppendUint32(wire.AppendUint64(dst, uint64(span.Micros)), uint32(span.Days))
		return wire.AppendUint32(dst, uint32(span.Months))
	case types.KindChar:
		if len(v.Bytes) == 0 {
			return append(dst, 0)
		}
	case types.KindJSONB:
		dst = append(dst, jsonbVersion)
	case types.KindRecord:
		return appendBinaryRecord(dst, t, v.Bytes)
	}
	return append(dst, v.Bytes...)
}

// shift moves a date or timestamp to another epoch.
func shift(word, by int64) int64 {
	if datetime.IsFinite(word) {
		return word + by
	}
	return word
}

func appendBinaryList(dst []byte, t types.Type, b []byte) []byte {
	elem, header := t.Elem(), len(dst)
	dst = wire.AppendUint32(wire.AppendUint64(dst, 0), elem.OID())
	if len(b) == 0 && t.Array {
		return dst
	}
	dst = wire.AppendUint64(dst, uint64(types.BoolWord(t.Array))) // room for the length, then the lower bound
	count := uint32(0)
	for ; len(b) > 0; count++ {
		var v types.Value
		if v, b = types.NextElement(elem, b); v.Null {
			wire.PutUint32(dst[header+4:], 1)
		}
		dst = appendFramed(dst, elem, v)
	}
	wire.PutUint32(dst[header:], 1)
	wire.PutUint32(dst[header+12:], count)
	return dst
}

func appendBinaryRecord(dst []byte, t types.Type, b []byte) []byte {
	dst = wire.AppendUint32(dst, uint32(len(t.Fields())))
	for _, field := range t.Fields() {
		var v types.Value
		v, b = types.NextElement(field.Type, b)
		dst = appendFramed(wire.AppendUint32(dst, field.Type.OID()), field.Type, v)
	}
	return dst
}

// appendFramed appends a length, which is -1 for null, and then the value.
func appendFramed(dst []byte, t types.Type, v types.Value) []byte {
	dst = wire.AppendUint32(dst, math.MaxUint32)
	if start := len(dst); !v.Null {
		dst = AppendBinary(dst, t, v)
		wire.PutUint32(dst[start-4:], uint32(len(dst)-start))
	}
	return dst
}
