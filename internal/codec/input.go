package codec

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// ParseText reads the input form of a value, and applies t's modifier as an assignment does. A nil zone is UTC.
func ParseText(t types.Type, s string, zone *time.Location) (types.Value, error) {
	return parseValue(t, s, parserFor(t, zone))
}

// AppendParsed is ParseText into a vector of the wanted type. For the common types it does not allocate.
func AppendParsed(out *vec.Vector, s string, zone *time.Location) error {
	return AppendParsedWith(out, s, parserFor(out.Type, zone))
}

// AppendParsedWith is AppendParsed for a caller that knows what time "now" is.
func AppendParsedWith(out *vec.Vector, s string, p datetime.Parser) error {
	if out.Type.IsWord() {
		word, err := parseWord(out.Type, s, p)
		if err == nil {
			out.AppendWord(word)
		}
		return err
	}
	heap, err := parseBytes(out.Heap, out.Type, s, p)
	if err == nil {
		out.EndValue(heap)
	}
	return err
}

func parserFor(t types.Type, zone *time.Location) datetime.Parser {
	if types.KindDate <= t.Kind && t.Kind <= types.KindTimestamptz || t.Kind == types.KindRecord {
		return datetime.Parser{Zone: datetime.ZoneOf(zone)}
	}
	return datetime.Parser{}
}

func parseValue(t types.Type, s string, p datetime.Parser) (v types.Value, err error) {
	if t.IsWord() {
		v.Word, err = parseWord(t, s, p)
	} else {
		v.Bytes, err = parseBytes([]byte{}, t, s, p)
	}
	return v, err
}

func parseWord(t types.Type, s string, p datetime.Parser) (word int64, err error) {
	switch t.Kind {
	case types.KindBool:
		word, err = parseBool(s)
	case types.KindFloat4, types.KindFloat8:
		word, err = parseFloat(t, s)
	case types.KindDate:
		word, err = p.Date(s)
	case types.KindTime:
		word, err = p.Time(s)
	case types.KindTimestamp:
		word, err = p.Timestamp(s)
	case types.KindTimestamptz:
		word, err = p.Timestamptz(s)
	default:
		word, err = parseInteger(t, s)
	}
	if err != nil {
		return 0, encodingErrorOr(s, err)
	}
	return FitWord(t, word), nil
}

func parseBytes(dst []byte, t types.Type, s string, p datetime.Parser) ([]byte, error) {
	if err := CheckUTF8(s); err != nil {
		return dst, err
	}
	out, err := parseUnfitted(dst, t, s, p)
	if err == nil && !t.Array && (t.Sized || t.Kind == types.KindName) {
		out, err = refit(dst, t, out)
	}
	if err == nil {
		err = checkLength(len(out) - len(dst))
	}
	return out, err
}

func checkLength(n int) error {
	if n > vec.MaxBytes {
		return sqlerr.New(sqlerr.LimitExceeded, "value is too large: the limit is %d bytes", vec.MaxBytes)
	}
	return nil
}

func parseUnfitted(dst []byte, t types.Type, s string, p datetime.Parser) ([]byte, error) {
	if t.Array {
		elements, err := parseArray(t.Elem(), s, p)
		return append(dst, elements...), err
	}
	switch t.Kind {
	case types.KindNumeric:
		return decimal.Parse(dst, s)
	case types.KindChar:
		return parseChar(dst, s), nil
	case types.KindBytea:
		return parseBytea(dst, s)
	case types.KindUUID:
		return parseUUID(dst, s)
	case types.KindInterval:
		span, err := datetime.ParseInterval(s)
		return span.Append(dst), err
	case types.KindJSON:
		return append(dst, s...), checkJSON(s)
	case types.KindJSONB:
		return appendNormalJSON(dst, s)
	case types.KindInt2Vector, types.KindOIDVector:
		elements, err := parseVector(t.Elem(), s)
		return append(dst, elements...), err
	case types.KindVoid:
		return dst, nil
	case types.KindRecord:
		fields, err := parseRecord(t, s, p)
		return append(dst, fields...), err
	}
	return append(dst, s...), nil
}

// CheckUTF8 returns error 22021 unless s is valid UTF-8 with no NUL.
func CheckUTF8(s string) error {
	if utf8.ValidString(s) && strings.IndexByte(s, 0) < 0 {
		return nil
	}
	for {
		r, size := utf8.DecodeRuneInString(s)
		if r == 0 || r == utf8.RuneError && size == 1 {
			break
		}
		s = s[size:]
	}
	claimed := 1
	if c := s[0]; 0xc0 <= c && c < 0xf8 {
		claimed = 2 + int(types.BoolWord(c >= 0xe0)+types.BoolWord(c >= 0xf0))
	}
	shown := fmt.Sprintf("% #x", s[:min(claimed, len(s))])
	return sqlerr.New(sqlerr.InvalidEncoding, `invalid byte sequence for encoding "UTF8": %s`, shown)
}

// encodingErrorOr keeps bad bytes out of messages.
func encodingErrorOr(s string, err error) error {
	if bad := CheckUTF8(s); bad != nil {
		return bad
	}
	return err
}

func badSyntax(t types.Type, s string) error {
	return sqlerr.New(sqlerr.InvalidText, `invalid input syntax for type %s: "%s"`, t.Base(), s)
}

func isSpace(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }

func trimSpace(s string) string {
	for s != "" && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return skipSpace(s)
}

func skipSpace(s string) string {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	return s
}

func parseBool(s string) (int64, error) {
	text := trimSpace(s)
	for i, word := range [...]string{"false", "true", "no", "yes", "off", "on", "0", "1"} {
		if text != "" && len(text) <= len(word) && strings.EqualFold(text, word[:len(text)]) &&
			(word[0] != 'o' || len(text) > 1) {
			return int64(i & 1), nil
		}
	}
	return 0, badSyntax(types.Bool, s)
}

func parseInteger(t types.Type, s string) (int64, error) {
	n, err := strconv.ParseInt(trimSpace(s), 10, 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, badSyntax(t, s)
	}
	switch {
	case err != nil:
	case t.Kind == types.KindInt8, t.Kind == types.KindInt4 && n == int64(int32(n)), n == int64(int16(n)) && !t.IsOID():
		return n, nil
	case t.IsOID() && math.MinInt32 <= n && n <= math.MaxUint32:
		return int64(uint32(n)), nil
	}
	return 0, sqlerr.New(sqlerr.OutOfRange, `value "%s" is out of range for type %s`, s, t)
}

// cutOctal reads a leading escape such as \377.
func cutOctal(s string) (byte, bool) {
	if len(s) < 4 || s[0] != '\\' {
		return 0, false
	}
	n, err := strconv.ParseUint(s[1:4], 8, 8)
	return byte(n), err == nil
}

func parseChar(dst []byte, s string) []byte {
	c, escaped := cutOctal(s)
	if (!escaped || len(s) != 4) && s != "" {
		c = s[0]
	}
	if c == 0 {
		return dst
	}
	return append(dst, c)
}

func parseBytea(dst []byte, s string) ([]byte, error) {
	if digits, ok := strings.CutPrefix(s, `\x`); ok {
		return parseHex(dst, digits)
	}
	for s != "" {
		switch c, escaped := cutOctal(s); {
		case escaped:
			dst, s = append(dst, c), s[4:]
		case s[0] != '\\':
			dst, s = append(dst, s[0]), s[1:]
		case strings.HasPrefix(s, `\\`):
			dst, s = append(dst, '\\'), s[2:]
		default:
			return dst, sqlerr.New(sqlerr.InvalidText, "invalid input syntax for type bytea")
		}
	}
	return dst, nil
}

func parseHex(dst []byte, s string) ([]byte, error) {
	for s = skipSpace(s); s != ""; s = skipSpace(s[2:]) {
		pair := s[:min(2, len(s))]
		out, err := hex.AppendDecode(dst, []byte(pair))
		if errors.Is(err, hex.ErrLength) {
			return dst, sqlerr.New(sqlerr.InvalidParameter, "invalid hexadecimal data: odd number of digits")
		}
		if dst = out; err != nil {
			bad, _ := utf8.DecodeRuneInString(strings.TrimLeft(s, "0123456789abcdefABCDEF"))
			return dst, sqlerr.New(sqlerr.InvalidParameter, `invalid hexadecimal digit: "%c"`, bad)
		}
	}
	return dst, nil
}

// parseUUID takes 32 digits, perhaps in braces, with a hyphen allowed after any four.
func parseUUID(dst []byte, s string) (_ []byte, err error) {
	rest := s
	if len(s) > 2 && s[0] == '{' && s[len(s)-1] == '}' {
		rest = s[1 : len(s)-1]
	}
	for group := range 8 {
		if group > 0 {
			rest = strings.TrimPrefix(rest, "-")
		}
		if len(rest) < 4 {
			return dst, badSyntax(types.UUID, s)
		}
		if dst, err = hex.AppendDecode(dst, []byte(rest[:4])); err != nil {
			return dst, badSyntax(types.UUID, s)
		}
		rest = rest[4:]
	}
	if rest != "" {
		return dst, badSyntax(types.UUID, s)
	}
	return dst, nil
}
