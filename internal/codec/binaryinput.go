package codec

import (
	"math"

	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// ParseBinary reads the binary form of a value, and applies t's modifier as an assignment does. The result does not
// refer to b.
func ParseBinary(t types.Type, b []byte) (v types.Value, err error) {
	if !t.IsWord() {
		if v.Bytes, err = parseBinaryBytes(t, b); err == nil {
			err = checkLength(len(v.Bytes))
		}
		return v, err
	}
	if len(b) != int(t.Length()) {
		return v, badBinary(t)
	}
	word, err := parseBinaryWord(t, b)
	return types.IntValue(FitWord(t, word)), err
}

func badBinary(t types.Type) error {
	return sqlerr.New(sqlerr.InvalidBinary, "incorrect binary data format for type %s", t.Base())
}

func parseBinaryWord(t types.Type, b []byte) (int64, error) {
	word := int64(int8(b[0]))
	for _, c := range b[1:] {
		word = word<<8 | int64(c)
	}
	switch {
	case t.Kind == types.KindBool:
		return types.BoolWord(word != 0), nil
	case t.IsOID():
		return int64(uint32(word)), nil
	case t.Kind == types.KindFloat4:
		return types.FloatWord(float64(math.Float32frombits(uint32(word)))), nil
	case t.Kind == types.KindDate && word == math.MaxInt32:
		return types.Infinity, nil
	case t.Kind == types.KindDate && word == math.MinInt32:
		return types.NegInfinity, nil
	case t.Kind == types.KindDate:
		return datetime.CheckDate(word + datetime.Epoch2000)
	case t.Kind == types.KindTime && uint64(word) > types.MicrosPerDay:
		return 0, sqlerr.New(sqlerr.DatetimeOverflow, "time out of range")
	case (t.Kind == types.KindTimestamp || t.Kind == types.KindTimestamptz) && datetime.IsFinite(word):
		return datetime.CheckTimestamp(word + epochMicros) // a sum that wraps is out of range too
	}
	return word, nil
}

func parseBinaryBytes(t types.Type, b []byte) ([]byte, error) {
	switch {
	case t.IsList():
		return parseBinaryList(t, &reader{rest: b})
	case t.Kind == types.KindRecord:
		return parseBinaryRecord(t, &reader{rest: b})
	case t.Kind == types.KindNumeric:
		return parseBinaryNumeric(t, b)
	case t.Kind == types.KindBytea, t.Kind == types.KindUUID && len(b) == 16:
		return append([]byte{}, b...), nil
	case t.Kind == types.KindInterval && len(b) == 16:
		span := types.Span{Micros: int64(wire.Uint64(b)), Days: int32(wire.Uint32(b[8:])), Months: int32(wire.Uint32(b[12:]))}
		return AppendFitted(nil, t, span.Append(nil), false)
	case t.Kind == types.KindChar && len(b) == 1:
		return append([]byte{}, b[:min(b[0], 1)]...), nil
	case t.Kind == types.KindJSONB && len(b) > 0 && b[0] == jsonbVersion:
		return parseBytes(nil, t, string(b[1:]), datetime.Parser{})
	case t.Kind == types.KindUUID, t.Kind == types.KindInterval, t.Kind == types.KindChar, t.Kind == types.KindJSONB:
		return nil, badBinary(t)
	}
	return parseBytes([]byte{}, t, string(b), datetime.Parser{})
}

// reader takes fields from a message. After a short read it gives zeros, and stays failed.
type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) int32() int {
	if r.failed = r.failed || len(r.rest) < 4; r.failed {
		return 0
	}
	n := int32(wire.Uint32(r.rest))
	r.rest = r.rest[4:]
	return int(n)
}

// element reads a length and a value of type t, and appends it as an element.
func (r *reader) element(dst []byte, t types.Type) ([]byte, error) {
	size := r.int32()
	switch {
	case r.failed || size < -1 || size > len(r.rest):
		return nil, sqlerr.New(sqlerr.InvalidBinary, "insufficient data left in message")
	case size == -1:
		return types.AppendElement(dst, t, types.Null), nil
	}
	v, err := ParseBinary(t, r.rest[:size])
	if r.rest = r.rest[size:]; err == nil {
		err = checkLength(len(dst))
	}
	return types.AppendElement(dst, t, v), err
}

func (r *reader) finish(t types.Type, value []byte) ([]byte, error) {
	if r.failed || len(r.rest) > 0 {
		return nil, badBinary(t)
	}
	return value, nil
}

func parseBinaryList(t types.Type, r *reader) (out []byte, err error) {
	dimensions, flags, oid := r.int32(), r.int32(), uint32(r.int32())
	count, lower := 0, 0
	if dimensions > 0 {
		count, lower = r.int32(), r.int32()
	}
	const maxDimensions = 6
	switch {
	case r.failed || dimensions < 0 || dimensions > maxDimensions || flags&^1 != 0 || count < 0:
		return nil, badBinary(t)
	case oid != t.Elem().OID():
		return nil, sqlerr.New(sqlerr.DatatypeMismatch, "binary data has array element type %d instead of expected %d (%s)",
			oid, t.Elem().OID(), t.Elem().Base())
	case dimensions > 1:
		return nil, errManyDimensions
	case count > 0 && lower != int(types.BoolWord(t.Array)):
		return nil, errLowerBound
	}
	for range count {
		if out, err = r.element(out, t.Elem()); err != nil {
			return nil, err
		}
	}
	return r.finish(t, out)
}

func parseBinaryRecord(t types.Type, r *reader) (out []byte, err error) {
	if t.Fields() == nil {
		return nil, errAnonymous
	}
	if r.int32() != len(t.Fields()) {
		return nil, badBinary(t)
	}
	for _, field := range t.Fields() {
		if uint32(r.int32()) != field.Type.OID() {
			return nil, badBinary(t)
		}
		if out, err = r.element(out, field.Type); err != nil {
			return nil, err
		}
	}
	return r.finish(t, out)
}
