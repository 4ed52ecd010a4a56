package text

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
	"strings"
	"unsafe"

	"github.com/dealdb/dealdb/internal/decimal"
)

func isDigit(c byte) bool { return c-'0' <= 9 }

// view returns b as a string, without a copy.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// plainInteger parses an optional minus and up to 18 digits. A leading zero marks a code, not a number.
func plainInteger(b []byte) (n int64, ok bool) {
	negative := len(b) > 0 && b[0] == '-'
	if negative {
		b = b[1:]
	}
	if len(b) == 0 || len(b) > 18 || b[0] == '0' && len(b) > 1 {
		return 0, false
	}
	for _, c := range b {
		if !isDigit(c) {
			return 0, false
		}
		n = n*10 + int64(c-'0')
	}
	if negative {
		return -n, true
	}
	return n, true
}

var powersOfTen = func() (powers [20]uint64) {
	powers[0] = 1
	for i := 1; i < len(powers); i++ {
		powers[i] = 10 * powers[i-1]
	}
	return powers
}()

// plainFloat parses an optional minus and up to 19 digits, of which up to 15 stand before an optional decimal mark.
func plainFloat(b []byte, mark byte) (f float64, found evidence, ok bool) {
	negative := len(b) > 0 && b[0] == '-'
	if negative {
		b = b[1:]
	}
	digits, whole := moreDigits(0, b)
	if whole == 0 || whole > 15 || whole > 1 && b[0] == '0' {
		return 0, 0, false
	}
	if f = float64(int64(digits)); whole < len(b) {
		var scale int
		digits, scale = moreDigits(digits, b[whole+1:])
		if b[whole] != mark || whole+1+scale < len(b) || whole+scale > 19 {
			return 0, 0, false
		}
		if f, found = divide(digits, powersOfTen[scale]), oneWay; scale == 3 && whole <= 3 && b[0] != '0' {
			found = twoWays
		}
	}
	if negative {
		f = -f
	}
	return f, found, true
}

// moreDigits appends the digits at the start of b to n, which may overflow, and counts them.
func moreDigits(n uint64, b []byte) (_ uint64, count int) {
	for ; len(b)-count >= 8; count += 8 {
		word := binary.LittleEndian.Uint64(b[count:]) ^ '0'*everyByte
		if nonDigits(word) != 0 {
			break
		}
		n = n*1e8 + uint64(eightDigits(word))
	}
	for ; count < len(b) && isDigit(b[count]); count++ {
		n = n*10 + uint64(b[count]-'0')
	}
	return n, count
}

// divide returns the float nearest to n/d.
func divide(n, d uint64) float64 {
	if n < 1<<53 && d < 1<<53 || n == 0 {
		return float64(n) / float64(d) // both are exact, so only the quotient is rounded
	}
	// Take more than 53 bits of the quotient, and let the lowest say whether anything follows them.
	nShift, dShift := bits.LeadingZeros64(n), bits.LeadingZeros64(d)
	n, d = n<<nShift, d<<dShift
	quotient, rest := bits.Div64(n>>2, n<<62, d)
	const bias = 1023
	return float64(int64(quotient|min(rest, 1))) * math.Float64frombits(uint64(bias+dShift-nShift-62)<<52)
}

// number is a number rewritten as Go and PostgreSQL would write it.
type number struct {
	text     []byte
	whole    int // the digits before the decimal mark
	fraction bool
	exponent bool
	found    evidence
}

// groupMarks may stand between thousands whatever the decimal mark.
var groupMarks = []string{" ", "\u00a0", "\u202f", "\u2009", "'", "’"}

// normalise reads b as a number with the given decimal mark and optional thousands separators.
func (n *number) normalise(b []byte, mark byte) bool {
	*n = number{text: n.text[:0]}
	b, negative := bytes.CutPrefix(b, []byte("-"))
	if !negative {
		b, negative = bytes.CutPrefix(b, []byte("−"))
	}
	plus := false
	if negative {
		n.text = append(n.text, '-')
	} else {
		b, plus = bytes.CutPrefix(b, []byte("+"))
	}
	zero := len(b) > 0 && b[0] == '0'
	b, n.whole = n.digits(b)
	b, groups, rival := n.groups(b, mark)
	scale := 0
	if n.fraction = len(b) > 0 && b[0] == mark; n.fraction {
		n.text = append(n.text, '.')
		b, scale = n.digits(b[1:])
	}
	if n.exponent = len(b) > 1 && b[0]|0x20 == 'e'; n.exponent {
		if _, err := strconv.ParseInt(view(b[1:]), 10, 16); err != nil {
			return false
		}
		n.text, b = append(n.text, b...), nil
	}
	const longestSigned = 6 // more digits after a plus make a telephone number
	if len(b) > 0 || n.whole+scale == 0 || zero && n.whole > 1 || groups > 0 && n.exponent ||
		plus && !n.fraction && n.whole > longestSigned {
		return false
	}
	likeThousands := groups == 0 && scale == 3 && !zero && !n.exponent && 1 <= n.whole && n.whole <= 3
	switch {
	case likeThousands, rival && groups == 1 && !n.fraction:
		n.found = twoWays
	case rival || n.fraction:
		n.found = oneWay
	}
	return true
}

func (n *number) digits(b []byte) (rest []byte, count int) {
	for count < len(b) && isDigit(b[count]) {
		count++
	}
	n.text = append(n.text, b[:count]...)
	return b[count:], count
}

// groups reads the thousands that follow the first digits. Rival says that the other decimal mark separates them.
func (n *number) groups(b []byte, mark byte) (rest []byte, count int, rival bool) {
	if n.whole < 1 || n.whole > 3 || len(b) < 4 || b[0] == mark {
		return b, 0, false
	}
	separator := view(b[:1])
	if rival = b[0] == '.'+','-mark; !rival {
		separator = ""
		for _, candidate := range groupMarks {
			if strings.HasPrefix(view(b), candidate) {
				separator = candidate
			}
		}
	}
	for separator != "" && strings.HasPrefix(view(b), separator) {
		after, digits := n.digits(b[len(separator):])
		if digits != 3 {
			break // and what is left of b makes it no number
		}
		b, n.whole, count = after, n.whole+3, count+1
	}
	return b, count, rival
}

func (n *number) integer() (int64, bool) {
	if n.fraction || n.exponent {
		return 0, false
	}
	value, err := strconv.ParseInt(view(n.text), 10, 64)
	return value, err == nil
}

// float refuses a number whose units a float cannot hold, such as a long identifier.
func (n *number) float() (float64, bool) {
	value, err := strconv.ParseFloat(view(n.text), 64)
	return value, err == nil && (n.exponent || math.Abs(value) < 1<<53)
}

// appendNumeric refuses large exponents: 1234e567 is likelier a hash than a number.
func (n *number) appendNumeric(dst []byte) ([]byte, bool) {
	const mostDigits = 1000
	if _, fits := n.float(); len(n.text) > mostDigits || n.exponent && !fits {
		return dst, false
	}
	longer, err := decimal.Parse(dst, view(n.text))
	if err != nil || decimal.Scale(longer[len(dst):]) > mostDigits {
		return dst, false
	}
	return longer, true
}

// nonFinite parses the spellings of NaN and the infinities.
func nonFinite(b []byte) (float64, bool) {
	if len(b) < 3 || len(b) > len("+infinity") || isDigit(b[len(b)-1]) {
		return 0, false
	}
	f, err := strconv.ParseFloat(view(b), 64)
	return f, err == nil && (math.IsNaN(f) || math.IsInf(f, 0))
}
