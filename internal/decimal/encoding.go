// Package decimal implements the numeric type: exact arithmetic with PostgreSQL's rules for scale.
//
// A value is held as bytes, in one of two forms. The small form is a scale, then a little-endian int64 coefficient,
// so that everyday amounts need no big arithmetic. The large form is a marker, then the number as plain text, "NaN",
// "Infinity" or "-Infinity". A value that fits the small form always has it.
package decimal

import (
	"cmp"
	"encoding/binary"
	"math"

	"github.com/cockroachdb/apd/v3"
)

const (
	largeForm = 0xff
	// MaxSmallScale is the greatest scale of the small form.
	MaxSmallScale = largeForm - 1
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

// Append appends d, whose scale is the negative of its exponent, or 0 if that is positive.
func Append(dst []byte, d *apd.Decimal) []byte {
	switch {
	case d.Form == apd.NaN || d.Form == apd.NaNSignaling:
		return append(append(dst, largeForm), "NaN"...)
	case d.Form == apd.Infinite:
		return d.Append(append(dst, largeForm), 'f')
	}
	plain := apd.Decimal{Exponent: min(d.Exponent, 0), Negative: d.Negative && !d.IsZero()}
	plain.Coeff.Set(&d.Coeff)
	if d.Exponent > 0 {
		var power apd.BigInt
		plain.Coeff.Mul(&plain.Coeff, power.Exp(apd.NewBigInt(10), apd.NewBigInt(int64(d.Exponent)), nil))
	}
	if magnitude := plain.Coeff.Uint64(); plain.Coeff.IsUint64() && -plain.Exponent <= MaxSmallScale {
		if plain.Negative && magnitude <= math.MaxInt64+1 {
			return AppendSmall(dst, -int64(magnitude), int(-plain.Exponent))
		}
		if magnitude <= math.MaxInt64 {
			return AppendSmall(dst, int64(magnitude), int(-plain.Exponent))
		}
	}
	return plain.Append(append(dst, largeForm), 'f')
}

// Decode sets d to the value that b holds, and returns d.
func Decode(d *apd.Decimal, b []byte) *apd.Decimal {
	if coefficient, scale, ok := Small(b); ok {
		return d.SetFinite(coefficient, int32(-scale))
	}
	if _, _, err := d.SetString(string(b[1:])); err != nil {
		panic("decimal: malformed value: " + err.Error())
	}
	return d
}

// Compare orders two values, with NaN equal to itself and above all others.
func Compare(a, b []byte) int {
	if x, scale, ok := Small(a); ok && b[0] == byte(scale) {
		y, _, _ := Small(b)
		return cmp.Compare(x, y)
	}
	var x, y apd.Decimal
	if Decode(&x, a).Form == apd.NaN != (Decode(&y, b).Form == apd.NaN) {
		return cmp.Compare(x.Form, y.Form)
	}
	if x.Form == apd.NaN {
		return 0
	}
	return x.Cmp(&y)
}

// AppendKey appends the value without trailing zeros, which is the same for all values equal to it.
func AppendKey(dst, b []byte) []byte {
	coefficient, scale, ok := Small(b)
	if !ok {
		var d apd.Decimal
		d.Reduce(Decode(&d, b))
		return Append(dst, &d)
	}
	for scale > 0 && coefficient%10 == 0 {
		coefficient, scale = coefficient/10, scale-1
	}
	return AppendSmall(dst, coefficient, scale)
}
