package decimal

import (
	"bytes"
	"fmt"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// Round appends b at the given scale, with halves going away from zero. A negative scale rounds to tens, hundreds
// and so on.
func Round(dst, b []byte, scale int) ([]byte, error) { return round(dst, b, scale, halfAway) }

// Trunc is Round, towards zero.
func Trunc(dst, b []byte, scale int) ([]byte, error) { return round(dst, b, scale, toZero) }

// Ceil appends the least integer that is not below b.
func Ceil(dst, b []byte) ([]byte, error) { return round(dst, b, 0, toCeiling) }

// Floor appends the greatest integer that is not above b.
func Floor(dst, b []byte) ([]byte, error) { return round(dst, b, 0, toFloor) }

func round(dst, b []byte, scale int, mode rounding) ([]byte, error) {
	if c, from, ok := Small(b); ok && 0 <= scale && scale <= MaxSmallScale {
		if c, ok = rescaleSmall(c, scale-from, mode); ok {
			return AppendSmall(dst, c, scale), nil
		}
	}
	if !IsFinite(b) {
		return append(dst, b...), nil
	}
	scale = min(max(scale, -maxIntegerDigits-1), maxScale)
	return AppendBig(dst, rescale(Coefficient(b), scale-Scale(b), mode), scale)
}

func rescaleSmall(c int64, shift int, mode rounding) (int64, bool) {
	switch {
	case shift == 0:
		return c, true
	case shift > 0:
		return scaleUp(c, shift)
	case -shift >= len(powers):
		return 0, false
	}
	unit := powers[-shift]
	q, rest := c/unit, magnitude(c%unit)
	if rest != 0 && mode.away(c < 0, 2*rest >= uint64(unit)) {
		q += c>>63 | 1
	}
	return q, true
}

// MinScale returns the least scale that holds a finite value exactly.
func MinScale(b []byte) int {
	c, scale, ok := Small(b)
	if !ok {
		return max(Scale(b)-(len(b)-len(bytes.TrimRight(b, "0"))), 0)
	}
	for scale > 0 && c%10 == 0 {
		c, scale = c/10, scale-1
	}
	return scale
}

// Fit appends b as a numeric(precision, scale).
func Fit(dst, b []byte, precision, scale int) ([]byte, error) {
	if IsInf(b) {
		return dst, fieldOverflow(precision, scale, "cannot hold an infinite value")
	}
	out, err := Round(dst, b, scale)
	if err != nil || IsNaN(b) {
		return out, err
	}
	rounded := out[len(dst):]
	if c, _, ok := Small(rounded); ok && scale >= 0 && digitCount(magnitude(c)) <= precision {
		return out, nil
	}
	if digits, exponent := leading(rounded); digits == 0 || exponent < precision-scale {
		return out, nil
	}
	bound := "1"
	if precision != scale {
		bound = fmt.Sprintf("10^%d", precision-scale)
	}
	return dst, fieldOverflow(precision, scale, "must round to an absolute value less than "+bound)
}

func fieldOverflow(precision, scale int, rule string) error {
	return sqlerr.New(sqlerr.OutOfRange, "numeric field overflow").
		WithDetail("A field with precision %d, scale %d %s.", precision, scale, rule)
}
