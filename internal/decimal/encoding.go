// Package decimal implements the numeric type: exact arithmetic with PostgreSQL's rules for scale.
//
// A value is held as bytes, in one of two forms. The small form is a scale, then a little-endian int64 coefficient,
// so that everyday amounts need no big arithmetic. The large form is a marker, then the number as plain text, "NaN",
// "Infinity" or "-Infinity". A value that fits the small form always has it.
package decimal

import (
	"bytes"
	"cmp"
	"encoding/binary"
)

const (
	largeForm = 0xff
	// MaxSmallScale is the greatest scale of the small form.
	MaxSmallScale = largeForm - 1
	// SmallSize is the length of the small form.
	SmallSize = 1 + 8
)

// AppendSmall appends coefficient / 10^scale, for a scale from 0 to MaxSmallScale.
func AppendSmall(dst []byte, coefficient int64, scale int) []byte {
	return binary.LittleEndian.AppendUint64(append(dst, byte(scale)), uint64(coefficient))
}

// Small returns the parts of a value, if it has the small form.
func Small(b []byte) (coefficient int64, scale int, ok bool) {
	if b[0] == largeForm {
		return 0, 0, false
	}
	return int64(binary.LittleEndian.Uint64(b[1:])), int(b[0]), true
}

// Compare orders two values, with NaN equal to itself and above all others.
func Compare(a, b []byte) int {
	if x, y, _, ok := alignSmall(a, b); ok {
		return cmp.Compare(x, y)
	}
	if order := cmp.Compare(class(a), class(b)); order != 0 || !IsFinite(a) {
		return order
	}
	var bufferA, bufferB [48]byte
	wholeA, fractionA, _ := bytes.Cut(AppendText(bufferA[:0], a), []byte("."))
	wholeB, fractionB, _ := bytes.Cut(AppendText(bufferB[:0], b), []byte("."))
	return Sign(a) * cmp.Or(cmp.Compare(len(wholeA), len(wholeB)), bytes.Compare(wholeA, wholeB),
		bytes.Compare(bytes.TrimRight(fractionA, "0"), bytes.TrimRight(fractionB, "0")))
}

// class ranks -Infinity, the negative numbers, zero, the positive numbers, Infinity and NaN.
func class(b []byte) int {
	switch {
	case IsNaN(b):
		return 3
	case IsInf(b):
		return 2 * Sign(b)
	}
	return Sign(b)
}

// AppendKey appends the value without trailing zeros, which is the same for all values equal to it.
func AppendKey(dst, b []byte) []byte {
	dst, _ = Trunc(dst, b, MinScale(b)) // dropping zeros cannot overflow
	return dst
}
