package codec

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

var errJSONSyntax = sqlerr.New(sqlerr.InvalidText, "invalid input syntax for type json")

func checkJSON(s string) error {
	if !json.Valid([]byte(s)) {
		return errJSONSyntax
	}
	return nil
}

// appendNormalJSON appends a document as jsonb prints it: each key once, shorter keys first, and numbers as numerics.
func appendNormalJSON(dst []byte, s string) ([]byte, error) {
	decoder := json.NewDecoder(strings.NewReader(s))
	decoder.UseNumber()
	var document any
	if checkJSON(s) != nil || decoder.Decode(&document) != nil {
		return dst, errJSONSyntax
	}
	w := jsonWriter{out: dst, start: len(dst)}
	w.value(document)
	return w.out, w.err
}

type jsonWriter struct {
	out   []byte
	start int
	err   error
}

func (w *jsonWriter) value(v any) {
	if w.err = cmp.Or(w.err, checkLength(len(w.out)-w.start)); w.err != nil {
		return
	}
	switch v := v.(type) {
	case nil:
		w.out = append(w.out, "null"...)
	case bool:
		w.out = strconv.AppendBool(w.out, v)
	case json.Number:
		var number []byte
		if number, w.err = decimal.Parse(nil, v.String()); w.err == nil {
			w.out = decimal.AppendText(w.out, number)
		}
	case string:
		if w.out = AppendJSONString(w.out, v); strings.IndexByte(v, 0) >= 0 {
			w.err = sqlerr.New(sqlerr.UntranslatableCharacter, "unsupported Unicode escape sequence").
				WithDetail(`\u0000 cannot be converted to text.`)
		}
	case []any:
		w.sequence("[]", len(v), func(i int) { w.value(v[i]) })
	case map[string]any:
		keys := slices.SortedFunc(maps.Keys(v), func(a, b string) int {
			return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b))
		})
		w.sequence("{}", len(keys), func(i int) {
			w.value(keys[i])
			w.out = append(w.out, ": "...)
			w.value(v[keys[i]])
		})
	}
}

func (w *jsonWriter) sequence(brackets string, n int, member func(i int)) {
	w.out = append(w.out, brackets[0])
	for i := range n {
		if i > 0 {
			w.out = append(w.out, ", "...)
		}
		member(i)
	}
	w.out = append(w.out, brackets[1])
}

// AppendJSONString appends s as a JSON string, escaping only what must be.
func AppendJSONString(dst []byte, s string) []byte {
	dst = append(dst, '"')
	for _, c := range []byte(s) {
		if c >= ' ' && c != '"' && c != '\\' {
			dst = append(dst, c)
		} else if i := strings.IndexByte("\"\\\b\f\n\r\t", c); i >= 0 {
			dst = append(dst, '\\', `"\bfnrt`[i])
		} else {
			dst = fmt.Appendf(dst, `\u%04x`, c)
		}
	}
	return append(dst, '"')
}
