package codec

import (
	"bytes"
	"fmt"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/types"
)

// A binary numeric is a count of digits in base 10000, the weight of the first, a sign, the scale, and the digits.
const (
	signPositive = 0x0000
	signNegative = 0x4000
	signNaN      = 0xc000
	signInfinity = 0xd000
	signNegInf   = 0xf000
	maxWireScale = 0x3fff
)

func appendNumericHeader(dst []byte, count, weight, sign, scale int) []byte {
	for _, field := range [...]int{count, weight, sign, scale} {
		dst = wire.AppendUint16(dst, uint16(field))
	}
	return dst
}

func appendBinaryNumeric(dst, b []byte) []byte {
	switch {
	case decimal.IsNaN(b):
		return appendNumericHeader(dst, 0, 0, signNaN, 0)
	case decimal.IsInf(b) && decimal.Sign(b) > 0:
		return appendNumericHeader(dst, 0, 0, signInfinity, 0)
	case decimal.IsInf(b):
		return appendNumericHeader(dst, 0, 0, signNegInf, 0)
	}
	var buffer [48]byte
	text, sign := decimal.AppendText(buffer[:0], b), signPositive
	if text[0] == '-' {
		text, sign = text[1:], signNegative
	}
	scale, significant := decimal.Scale(b), bytes.TrimLeft(text, "0.")
	if len(significant) == 0 {
		return appendNumericHeader(dst, 0, 0, sign, scale)
	}
	power := len(significant) - scale - 1 // of ten, for the digit at hand
	if len(significant) > scale && scale > 0 {
		power-- // the point is no digit
	}
	header, group := len(dst), 0
	dst = appendNumericHeader(dst, 0, power>>2, sign, scale)
	for _, c := range bytes.TrimRight(significant, "0.") {
		if c == '.' {
			continue
		}
		if group += int(c-'0') * [...]int{1, 10, 100, 1000}[power&3]; power&3 == 0 {
			dst, group = wire.AppendUint16(dst, uint16(group)), 0
		}
		power--
	}
	if group != 0 {
		dst = wire.AppendUint16(dst, uint16(group))
	}
	wire.PutUint16(dst[header:], uint16((len(dst)-header-8)/2))
	return dst
}

func parseBinaryNumeric(t types.Type, b []byte) ([]byte, error) {
	if len(b) < 8 || len(b) != 8+2*int(wire.Uint16(b)) || wire.Uint16(b[6:]) > maxWireScale {
		return nil, badBinary(t)
	}
	weight, sign, scale := int(int16(wire.Uint16(b[2:]))), wire.Uint16(b[4:]), int(wire.Uint16(b[6:]))
	text := []byte("+0")
	switch sign {
	case signNaN:
		return decimal.AppendNaN(nil), nil
	case signInfinity:
		return AppendFitted(nil, t, decimal.AppendInf(nil, 1), false)
	case signNegInf:
		return AppendFitted(nil, t, decimal.AppendInf(nil, -1), false)
	case signNegative:
		text[0] = '-'
	case signPositive:
	default:
		return nil, badBinary(t)
	}
	for rest := b[8:]; len(rest) > 0; rest = rest[2:] {
		group := wire.Uint16(rest)
		if group > 9999 {
			return nil, badBinary(t)
		}
		text = append(text, '0'+byte(group/1000), '0'+byte(group/100%10), '0'+byte(group/10%10), '0'+byte(group%10))
	}
	// Keep the digits down to the declared scale: no more and no fewer.
	end := 2 + max(4*(weight+1)+scale, 0)
	text = append(text, bytes.Repeat([]byte("0"), max(end-len(text), 0))...)
	number, err := decimal.Parse(nil, string(fmt.Appendf(text[:end], "e-%d", scale)))
	if err != nil || !t.Sized {
		return number, err
	}
	return AppendFitted(nil, t, number, false)
}
