package types

import (
	"encoding/binary"
	"iter"
	"math"
)

// Value is one value of a type that is known from elsewhere. Hot paths use vectors instead.
type Value struct {
	Null  bool
	Word  int64
	Bytes []byte
}

// Null is the null of every type.
var Null = Value{Null: true}

// The words of the dates and timestamps 'infinity' and '-infinity'.
const (
	Infinity    = math.MaxInt64
	NegInfinity = math.MinInt64
)

// IntValue returns the value of an integer, or of any other type whose word is n.
func IntValue(n int64) Value { return Value{Word: n} }

// FloatValue returns a real or double precision value.
func FloatValue(f float64) Value { return Value{Word: FloatWord(f)} }

// BoolValue returns a boolean value.
func BoolValue(b bool) Value { return Value{Word: BoolWord(b)} }

// TextValue returns a value of a character type.
func TextValue(s string) Value { return Value{Bytes: []byte(s)} }

// Float returns a real or double precision value as a Go float.
func (v Value) Float() float64 { return WordFloat(v.Word) }

// IsTrue reports whether a boolean is true, and so neither false nor null.
func (v Value) IsTrue() bool { return !v.Null && v.Word != 0 }

// FloatWord returns the word that holds f.
func FloatWord(f float64) int64 { return int64(math.Float64bits(f)) }

// WordFloat returns the float that w holds.
func WordFloat(w int64) float64 { return math.Float64frombits(uint64(w)) }

// BoolWord returns the word that holds b.
func BoolWord(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// MicrosPerDay is the length of a day without a clock change.
const MicrosPerDay = 86_400_000_000

// Span is the value of an interval.
type Span struct {
	Months, Days int32
	Micros       int64
}

// Append appends the bytes that hold s.
func (s Span) Append(dst []byte) []byte {
	dst = binary.LittleEndian.AppendUint32(dst, uint32(s.Months))
	dst = binary.LittleEndian.AppendUint32(dst, uint32(s.Days))
	return binary.LittleEndian.AppendUint64(dst, uint64(s.Micros))
}

// SpanOf returns the interval that b holds.
func SpanOf(b []byte) Span {
	order := binary.LittleEndian
	return Span{int32(order.Uint32(b)), int32(order.Uint32(b[4:])), int64(order.Uint64(b[8:]))}
}

// length returns the span in days of 24 hours, months counting 30, and the non-negative rest.
func (s Span) length() (days, micros int64) {
	days, micros = int64(s.Months)*30+int64(s.Days)+s.Micros/MicrosPerDay, s.Micros%MicrosPerDay
	if micros < 0 {
		return days - 1, micros + MicrosPerDay
	}
	return days, micros
}

// AppendElement appends v, of type t, to the bytes of an array or record.
//
// Both are plain sequences of elements with no header, so joining two arrays is joining their bytes. An element is a
// uvarint, 0 for null and otherwise one more than its length, then its bytes; a word takes eight, little-endian.
func AppendElement(dst []byte, t Type, v Value) []byte {
	switch {
	case v.Null:
		return append(dst, 0)
	case t.IsWord():
		return binary.LittleEndian.AppendUint64(append(dst, 8+1), uint64(v.Word))
	}
	return append(binary.AppendUvarint(dst, uint64(len(v.Bytes))+1), v.Bytes...)
}

// NextElement splits the first element, of type t, from the non-empty bytes of an array or record.
func NextElement(t Type, b []byte) (Value, []byte) {
	if b[0] == 0 {
		return Null, b[1:]
	}
	if t.IsWord() {
		return Value{Word: int64(binary.LittleEndian.Uint64(b[1:]))}, b[1+8:]
	}
	size, head := binary.Uvarint(b)
	end := head + int(size) - 1
	return Value{Bytes: b[head:end:end]}, b[end:]
}

// Elements yields the position, from 0, and the value of each element of a list or record of type t.
func Elements(t Type, b []byte) iter.Seq2[int, Value] {
	return func(yield func(int, Value) bool) {
		for i, rest := 0, b; len(rest) > 0; i++ {
			var v Value
			if v, rest = NextElement(t.elementType(i), rest); !yield(i, v) {
				return
			}
		}
	}
}

func (t Type) elementType(i int) Type {
	if t.IsList() {
		return t.Elem()
	}
	return t.Fields()[i].Type
}
