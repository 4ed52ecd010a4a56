package codec

import (
	"bytes"
	"errors"
	"math"
	"math/bits"
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

type floatFormat struct {
	bitSize, significand int
	plainFrom, plainTo   float64 // the magnitudes that are printed without an exponent
}

var (
	float4 = floatFormat{32, 24, float64(float32(1e-4)), 1e6}
	float8 = floatFormat{64, 53, 1e-4, 1e15}
)

// appendFloat appends the shortest text that reads back as f.
func appendFloat(dst []byte, f float64, format *floatFormat) []byte {
	switch size := math.Abs(f); {
	case format.plainFrom <= size && size < format.plainTo || f == 0:
		return strconv.AppendFloat(dst, f, 'f', -1, format.bitSize)
	case math.IsNaN(f):
		return append(dst, "NaN"...)
	case math.IsInf(f, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(f, -1):
		return append(dst, "-Infinity"...)
	}
	out := strconv.AppendFloat(dst, f, 'e', -1, format.bitSize)
	for {
		digits, tie := isTie(out[len(dst):], format)
		if !tie {
			return out
		}
		out = strconv.AppendFloat(dst, f, 'e', digits, format.bitSize)
	}
}

// isTie counts the digits of d.ddde+xx, and reports whether it lies exactly halfway between two floats. PostgreSQL
// never prints such a number, so that its output does not depend on how the reader breaks ties.
func isTie(text []byte, format *floatFormat) (digits int, tie bool) {
	mantissa, power, _ := bytes.Cut(text, []byte("e"))
	var n uint64
	for _, c := range mantissa {
		if c >= '0' {
			n, digits = n*10+uint64(c-'0'), digits+1
		}
	}
	zeros, _ := strconv.Atoi(string(power))
	if zeros -= digits - 1; zeros < 0 {
		return digits, false
	}
	odd := n >> bits.TrailingZeros64(n)
	for ; zeros > 0 && odd < 1<<60; zeros-- {
		odd *= 5
	}
	return digits, bits.Len64(odd) == format.significand+1
}

func parseFloat(t types.Type, s string) (int64, error) {
	text := trimSpace(s)
	f, err := strconv.ParseFloat(text, 8*int(t.Length()))
	switch {
	case errors.Is(err, strconv.ErrRange) || err == nil && f == 0 && underflowed(text):
		return 0, sqlerr.New(sqlerr.OutOfRange, `"%s" is out of range for type %s`, text, t)
	case err == nil && strings.IndexByte(text, '_') < 0:
		return types.FloatWord(f), nil
	case strings.EqualFold(text, "-nan") || strings.EqualFold(text, "+nan"):
		return types.FloatWord(math.NaN()), nil
	}
	return 0, badSyntax(t, s)
}

// underflowed reports whether a number that was read as zero has a digit that is not.
func underflowed(text string) bool {
	rest := strings.TrimLeft(text, "+-0.")
	return rest != "" && rest[0] <= '9'
}
