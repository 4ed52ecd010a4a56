package types

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/dealdb/dealdb/internal/decimal"
)

// Compare orders two values of type t as ORDER BY does: text bytewise, NaN above every number, and null last.
func Compare(t Type, a, b Value) int {
	switch {
	case a.Null || b.Null:
		return int(BoolWord(a.Null) - BoolWord(b.Null))
	case t.IsFloat():
		return cmp.Compare(FloatKey(a.Word), FloatKey(b.Word))
	case t.IsWord():
		return cmp.Compare(a.Word, b.Word)
	}
	return CompareBytes(t, a.Bytes, b.Bytes)
}

// CompareBytes is Compare for two non-null values that are held as bytes.
func CompareBytes(t Type, a, b []byte) int {
	switch {
	case t.IsList() || t.Kind == KindRecord:
		return compareElements(t, a, b)
	case t.Kind == KindNumeric:
		return decimal.Compare(a, b)
	case t.Kind == KindInterval:
		daysA, microsA := SpanOf(a).length()
		daysB, microsB := SpanOf(b).length()
		return cmp.Or(cmp.Compare(daysA, daysB), cmp.Compare(microsA, microsB))
	case t.Kind == KindBpchar:
		return bytes.Compare(bytes.TrimRight(a, " "), bytes.TrimRight(b, " "))
	}
	return bytes.Compare(a, b)
}

func compareElements(t Type, a, b []byte) int {
	for i := 0; len(a) > 0 && len(b) > 0; i++ {
		var x, y Value
		elem := t.elementType(i)
		x, a = NextElement(elem, a)
		y, b = NextElement(elem, b)
		if order := Compare(elem, x, y); order != 0 {
			return order
		}
	}
	return cmp.Compare(len(a), len(b))
}

// FloatKey maps a float's word to an integer with the same order, and the same equality: -0 is 0, and NaN is NaN.
func FloatKey(w int64) int64 {
	const infinity = 0x7ff << 52
	magnitude := w & math.MaxInt64
	switch {
	case magnitude > infinity:
		return infinity + 1
	case w < 0:
		return -magnitude
	}
	return w
}

// IsCanonical reports whether equal values are always held alike. Numeric is not so: 1.0 equals 1.00.
func (t Type) IsCanonical() bool {
	switch t.Kind {
	case KindFloat4, KindFloat8, KindNumeric, KindInterval, KindBpchar:
		return false
	case KindRecord:
		return !slices.ContainsFunc(t.Fields(), func(f Column) bool { return !f.Type.IsCanonical() })
	default:
		return true
	}
}

// AppendKey appends bytes that are the same for two non-null values of type t exactly when the values are equal.
func AppendKey(dst []byte, t Type, v Value) []byte {
	switch {
	case t.IsFloat():
		return binary.LittleEndian.AppendUint64(dst, uint64(FloatKey(v.Word)))
	case t.IsWord():
		return binary.LittleEndian.AppendUint64(dst, uint64(v.Word))
	case t.IsCanonical():
		return append(dst, v.Bytes...)
	case t.IsList() || t.Kind == KindRecord:
		for i, elem := range Elements(t, v.Bytes) {
			if !elem.Null {
				elem.Bytes = AppendKey(nil, t.elementType(i), elem)
			}
			dst = AppendElement(dst, Bytea, elem)
		}
		return dst
	case t.Kind == KindNumeric:
		return decimal.AppendKey(dst, v.Bytes)
	case t.Kind == KindInterval:
		days, micros := SpanOf(v.Bytes).length()
		return binary.AppendVarint(binary.AppendVarint(dst, days), micros)
	}
	return append(dst, bytes.TrimRight(v.Bytes, " ")...)
}

// Alike reports whether a value of either type is, unchanged, a value that compares the same way in the other.
// Integers of all widths are alike, and so are the character types other than blank-padded char.
func Alike(a, b Type) bool {
	if a.Array && b.Array {
		return Alike(a.Elem(), b.Elem())
	}
	unpadded := func(t Type) bool { return t.IsText() && t.Kind != KindBpchar || t == Unknown }
	integral := func(t Type) bool { return t.IsInteger() || t.IsOID() }
	return a.Base() == b.Base() || integral(a) && integral(b) || a.IsFloat() && b.IsFloat() || unpadded(a) && unpadded(b)
}
