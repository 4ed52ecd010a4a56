// Package jsontext writes SQL values as JSON.
package jsontext

import (
	"bytes"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/types"
)

// AppendString appends text as a JSON string. It escapes every control character, so that the result is safe to show
// on a terminal.
func AppendString(dst, text []byte) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	for at := 0; at < len(text); {
		char, size := rune(text[at]), 1
		if char >= utf8.RuneSelf {
			char, size = utf8.DecodeRune(text[at:])
		}
		switch at += size; {
		case char == '"' || char == '\\':
			dst = append(dst, '\\', byte(char))
		case char == '\n':
			dst = append(dst, `\n`...)
		case char == '\r':
			dst = append(dst, `\r`...)
		case char == '\t':
			dst = append(dst, `\t`...)
		case char < ' ' || 0x7f <= char && char < 0xa0:
			dst = append(dst, '\\', 'u', '0', '0', hex[char>>4], hex[char&15])
		default:
			dst = utf8.AppendRune(dst, char)
		}
	}
	return append(dst, '"')
}

// AppendValue appends v as PostgreSQL's to_json would: NaN and the infinities are strings, and timestamps have a T.
// A nil zone is UTC.
func AppendValue(dst []byte, t types.Type, v types.Value, zone *time.Location) []byte {
	switch {
	case v.Null:
		return append(dst, "null"...)
	case t.IsList():
		return append(appendElements(append(dst, '['), t, v, zone), ']')
	case t.Kind == types.KindRecord:
		return append(appendElements(append(dst, '{'), t, v, zone), '}')
	case t.Kind == types.KindBool:
		return strconv.AppendBool(dst, v.Word != 0)
	case t.IsInteger():
		return strconv.AppendInt(dst, v.Word, 10)
	case t.Kind == types.KindJSON || t.Kind == types.KindJSONB:
		return append(dst, v.Bytes...)
	case t.IsText():
		return AppendString(dst, v.Bytes)
	}
	var buffer [64]byte
	text := codec.AppendText(buffer[:0], t, v, zone)
	switch t.Kind {
	case types.KindFloat4, types.KindFloat8, types.KindNumeric:
		if last := text[len(text)-1]; '0' <= last && last <= '9' {
			return append(dst, text...)
		}
	case types.KindTimestamp, types.KindTimestamptz:
		text = isoTimestamp(text)
	}
	return AppendString(dst, text)
}

// isoTimestamp rewrites 2024-01-31 10:00:00+01 as 2024-01-31T10:00:00+01:00.
func isoTimestamp(text []byte) []byte {
	space := bytes.IndexByte(text, ' ')
	if space < 0 {
		return text
	}
	text[space] = 'T'
	if sign := text[len(text)-len("+01")]; sign == '+' || sign == '-' {
		text = append(text, ":00"...)
	}
	return text
}

func appendElements(dst []byte, t types.Type, v types.Value, zone *time.Location) []byte {
	for i, element := range types.Elements(t, v.Bytes) {
		if i > 0 {
			dst = append(dst, ',')
		}
		elementType := t.Elem()
		if !t.IsList() {
			field := t.Fields()[i]
			dst, elementType = append(AppendString(dst, []byte(field.Name)), ':'), field.Type
		}
		dst = AppendValue(dst, elementType, element, zone)
	}
	return dst
}

// AppendKey appends a value that is already JSON as the key of an object, with its colon.
func AppendKey(dst, value []byte) []byte {
	if value[0] == '"' {
		return append(append(dst, value...), ':')
	}
	return append(AppendString(dst, value), ':')
}
