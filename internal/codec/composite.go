package codec

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

var (
	errManyDimensions = sqlerr.Unsupported("an array of more than one dimension")
	errLowerBound     = sqlerr.Unsupported("an array whose lower bound is not 1")
	errAnonymous      = sqlerr.New(sqlerr.FeatureNotSupported, "input of anonymous composite types is not implemented")
)

func appendList(dst []byte, t types.Type, b []byte, zone *time.Location) []byte {
	elem, separator := t.Elem(), byte(' ')
	if t.Array {
		dst, separator = append(dst, '{'), ','
	}
	for first := true; len(b) > 0; first = false {
		var v types.Value
		if v, b = types.NextElement(elem, b); !first {
			dst = append(dst, separator)
		}
		if v.Null {
			dst = append(dst, "NULL"...)
			continue
		}
		start := len(dst)
		dst = AppendText(dst, elem, v, zone)
		if text := dst[start:]; !elem.IsNumber() && (needsQuotes(text, '{', '}') || bytes.EqualFold(text, []byte("null"))) {
			dst = quote(dst, start, '\\')
		}
	}
	if t.Array {
		dst = append(dst, '}')
	}
	return dst
}

func appendRecord(dst []byte, t types.Type, b []byte, zone *time.Location) []byte {
	dst = append(dst, '(')
	for i, v := range types.Elements(t, b) {
		if i > 0 {
			dst = append(dst, ',')
		}
		if start := len(dst); !v.Null {
			if dst = AppendText(dst, t.Fields()[i].Type, v, zone); needsQuotes(dst[start:], '(', ')') {
				dst = quote(dst, start, '"')
			}
		}
	}
	return append(dst, ')')
}

func needsQuotes(text []byte, opening, closing byte) bool {
	return len(text) == 0 || slices.ContainsFunc(text, func(c byte) bool {
		return c == opening || c == closing || c == ',' || c == '"' || c == '\\' || isSpace(c)
	})
}

// quote puts dst[start:] in quotes, in place. It doubles backslashes, and puts quoteEscape before each quote.
func quote(dst []byte, start int, quoteEscape byte) []byte {
	end := len(dst)
	if err := checkLength(end - start); err != nil {
		panic(err) // each level of nested records doubles the quotes, and memory would run out
	}
	dst = append(dst, '"')
	for _, c := range dst[start:end] {
		switch c {
		case '"':
			dst = append(dst, quoteEscape)
		case '\\':
			dst = append(dst, c)
		}
		dst = append(dst, c)
	}
	return append(append(dst[:start], dst[end:]...), '"')
}

func appendParsedElement(dst []byte, t types.Type, s string, p datetime.Parser) ([]byte, error) {
	v, err := parseValue(t, s, p)
	return types.AppendElement(dst, t, v), cmp.Or(err, checkLength(len(v.Bytes)+len(dst)))
}

func parseVector(elem types.Type, s string) (dst []byte, err error) {
	for field := range strings.FieldsSeq(s) {
		if dst, err = appendParsedElement(dst, elem, field, datetime.Parser{}); err != nil {
			break
		}
	}
	return dst, err
}

func malformed(what, s, detail string) error {
	return sqlerr.New(sqlerr.InvalidText, `malformed %s literal: "%s"`, what, s).WithDetail("%s", detail)
}

func parseArray(elem types.Type, s string, p datetime.Parser) (dst []byte, err error) {
	rest, declared, err := cutBounds(s)
	if err != nil {
		return dst, err
	}
	items, err := splitArray(s, rest)
	if err != nil {
		return dst, err
	}
	if declared >= 0 && declared != len(items) {
		return dst, malformed("array", s, "Specified array dimensions do not match array contents.")
	}
	for _, item := range items {
		if item.null {
			dst = types.AppendElement(dst, elem, types.Null)
		} else if dst, err = appendParsedElement(dst, elem, item.text, p); err != nil {
			break
		}
	}
	return dst, err
}

// cutBounds removes a leading [1:n]= and returns n, or else -1.
func cutBounds(s string) (rest string, length int, err error) {
	rest, bounded := strings.CutPrefix(skipSpace(s), "[")
	if !bounded {
		return rest, -1, nil
	}
	bounds, rest, _ := strings.Cut(rest, "]")
	lower, upper, both := strings.Cut(bounds, ":")
	if !both {
		lower, upper = "1", bounds
	}
	from, badLower := parseInteger(types.Int4, lower)
	to, badUpper := parseInteger(types.Int4, upper)
	switch rest, assigned := strings.CutPrefix(skipSpace(rest), "="); {
	case strings.HasPrefix(rest, "["):
		return "", 0, errManyDimensions
	case badLower != nil || badUpper != nil || !assigned:
		return "", 0, malformed("array", s, "The dimensions must have the form [1:n]=.")
	case to < from:
		return "", 0, sqlerr.New(sqlerr.ArraySubscript, "upper bound cannot be less than lower bound")
	case from != 1:
		return "", 0, errLowerBound
	default:
		return skipSpace(rest), int(to), nil
	}
}

type item struct {
	text string
	null bool
}

// splitArray splits the braces that end the literal s.
func splitArray(s, braces string) (items []item, err error) {
	rest, opened := strings.CutPrefix(braces, "{")
	if !opened {
		return nil, malformed("array", s, `Array value must start with "{" or dimension information.`)
	}
	rest = skipSpace(rest)
	if strings.HasPrefix(rest, "{") {
		return nil, errManyDimensions
	}
	for more := !strings.HasPrefix(rest, "}"); more; {
		var next item
		var ok bool
		switch next, rest, ok = cutItem(rest); {
		case rest == "":
			return nil, malformed("array", s, "Unexpected end of input.")
		case !ok || rest[0] != ',' && rest[0] != '}':
			return nil, malformed("array", s, "Unexpected array element.")
		}
		if items, more = append(items, next), rest[0] == ','; more {
			rest = skipSpace(rest[1:])
		}
	}
	if skipSpace(rest[1:]) != "" {
		return nil, malformed("array", s, "Junk after closing right brace.")
	}
	return items, nil
}

// cutItem splits an array's element, quoted or bare, from the start of s.
func cutItem(s string) (_ item, rest string, ok bool) {
	s, quoted := strings.CutPrefix(s, `"`)
	var text []byte
	kept, escaped := 0, false // blanks after text[:kept] are not part of a bare element
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case c == '\\' && i+1 < len(s):
			i++
			text, kept, escaped = append(text, s[i]), len(text)+1, true
		case quoted && c == '"':
			return item{text: string(text)}, skipSpace(s[i+1:]), true
		case !quoted && (c == ',' || c == '}' || c == '{' || c == '"'):
			bare := string(text[:kept])
			return item{bare, !escaped && strings.EqualFold(bare, "null")}, s[i:], kept > 0
		default:
			if text = append(text, c); !isSpace(c) {
				kept = len(text)
			}
		}
	}
	return item{}, "", false
}

func parseRecord(t types.Type, s string, p datetime.Parser) (dst []byte, err error) {
	if t.Fields() == nil {
		return dst, errAnonymous
	}
	rest, ok := strings.CutPrefix(skipSpace(s), "(")
	if !ok {
		return dst, malformed("record", s, "Missing left parenthesis.")
	}
	for i, field := range t.Fields() {
		if i > 0 {
			if rest, ok = strings.CutPrefix(rest, ","); !ok {
				return dst, malformed("record", s, "Too few columns.")
			}
		}
		var next item
		if next, rest = cutField(rest); rest == "" {
			return dst, malformed("record", s, "Unexpected end of input.")
		}
		if next.null {
			dst = types.AppendElement(dst, field.Type, types.Null)
		} else if dst, err = appendParsedElement(dst, field.Type, next.text, p); err != nil {
			return dst, err
		}
	}
	if rest, ok = strings.CutPrefix(rest, ")"); !ok {
		return dst, malformed("record", s, "Too many columns.")
	}
	if skipSpace(rest) != "" {
		return dst, malformed("record", s, "Junk after right parenthesis.")
	}
	return dst, nil
}

// cutField splits a record's field from the start of s. Any stretch of it may be in quotes.
func cutField(s string) (_ item, rest string) {
	var text []byte
	for i, quoted := 0, false; i < len(s); i++ {
		switch c := s[i]; {
		case !quoted && (c == ',' || c == ')'):
			return item{string(text), i == 0}, s[i:]
		case i+1 < len(s) && (c == '\\' || quoted && c == '"' && s[i+1] == '"'):
			i++
			text = append(text, s[i])
		case c == '"':
			quoted = !quoted
		default:
			text = append(text, c)
		}
	}
	return item{}, ""
}
