package arrowconv

import (
	"math"

	"github.com/apache/arrow/go/v15/arrow/decimal128"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/types"
)

// MaxPrecision is the number of digits in the widest decimal that the common tools read.
const MaxPrecision = 38

// DecimalSize returns the precision and scale of a fixed-size decimal that holds a numeric type, if one does.
func DecimalSize(t types.Type) (precision, scale int, ok bool) {
	precision, scale = int(t.Size), int(t.Scale)
	if scale < 0 {
		precision, scale = precision-scale, 0
	}
	precision = max(precision, scale)
	return precision, scale, t.Sized && precision <= MaxPrecision
}

// Scaled returns a numeric, rounded to a scale, as a whole number of at most the given digits.
func Scaled(value []byte, precision, scale int) (n decimal128.Num, ok bool) {
	if !decimal.IsFinite(value) {
		return n, false
	}
	if decimal.Scale(value) != scale {
		var (
			buffer [16]byte
			err    error
		)
		if value, err = decimal.Round(buffer[:0], value, scale); err != nil {
			return n, false
		}
	}
	if coefficient, _, small := decimal.Small(value); small {
		n = decimal128.FromI64(coefficient)
	} else if wide := decimal.Coefficient(value); wide.BitLen() < 128 {
		n = decimal128.FromBigInt(wide)
	} else {
		return n, false
	}
	return n, n.FitsInPrecision(int32(precision))
}

// HalfFloat returns the value of a 16-bit float. Arrow's own conversion misreads the subnormal ones.
func HalfFloat(bits uint16) float64 {
	exponent, fraction := int(bits>>10&0x1f), float64(bits&0x3ff)
	f := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		f = math.Ldexp(fraction, -24)
	case exponent == 0x1f && fraction == 0:
		f = math.Inf(1)
	case exponent == 0x1f:
		return math.NaN()
	}
	if bits>>15 != 0 {
		return -f
	}
	return f
}
