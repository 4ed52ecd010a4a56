package fn

import (
	"bytes"
	"encoding/json"
	"iter"
	"strconv"

	"github.com/dealdb/dealdb/internal/types"
)

// jsonValue is the text of one valid JSON value, with no blanks around it. Nil is no value. Values are read in place,
// because the json type must give back exactly what was written.
type jsonValue []byte

func jsonOf(b []byte) jsonValue { return bytes.TrimSpace(b) }

// cutJSON splits b, after any blanks and separators, into a value and the rest. At the end of a container the value is
// empty.
func cutJSON(b []byte) (value jsonValue, rest []byte) {
	b = bytes.TrimLeft(b, " \t\r\n,:")
	depth := 0
	for i := 0; i < len(b); i++ {
		switch b[i] {
		case '"':
			for i++; b[i] != '"'; i++ {
				if b[i] == '\\' {
					i++
				}
			}
		case '[', '{':
			depth++
		case ']', '}':
			if depth--; depth < 0 {
				return b[:i], b[i:]
			}
		case ' ', '\t', '\r', '\n', ',', ':':
			if depth == 0 {
				return b[:i], b[i:]
			}
		}
	}
	return b, nil
}

func (v jsonValue) kind() string {
	switch v[0] {
	case '{':
		return "object"
	case '[':
		return "array"
	case '"':
		return "string"
	case 't', 'f':
		return "boolean"
	case 'n':
		return "null"
	}
	return "number"
}

func (v jsonValue) isObject() bool { return len(v) > 0 && v[0] == '{' }

func (v jsonValue) isArray() bool { return len(v) > 0 && v[0] == '[' }

// items yields the keys and values of an object, or nil and each element of an array. A scalar has none.
func (v jsonValue) items() iter.Seq2[jsonValue, jsonValue] {
	return func(yield func(key, value jsonValue) bool) {
		if !v.isObject() && !v.isArray() {
			return
		}
		for rest := []byte(v[1:]); ; {
			var key, value jsonValue
			if v.isObject() {
				key, rest = cutJSON(rest)
			}
			if value, rest = cutJSON(rest); len(value) == 0 || !yield(key, value) {
				return
			}
		}
	}
}

func (v jsonValue) count() (n int64) {
	for range v.items() {
		n++
	}
	return n
}

// asText returns a string's contents, null for null, and otherwise the JSON text.
func (v jsonValue) asText() types.Value {
	switch {
	case v == nil || v[0] == 'n':
		return types.Null
	case v[0] != '"':
		return types.Value{Bytes: v}
	case bytes.IndexByte(v, '\\') < 0:
		return types.Value{Bytes: v[1 : len(v)-1]}
	}
	var s string
	_ = json.Unmarshal(v, &s) // it is valid
	return types.TextValue(s)
}

// as returns v as a value of type t: json, jsonb or text.
func (v jsonValue) as(t types.Type) types.Value {
	if t == types.Text {
		return v.asText()
	}
	return types.Value{Null: v == nil, Bytes: v}
}

// member returns the last value that an object has for a key.
func (v jsonValue) member(name []byte) (found jsonValue) {
	for key, value := range v.items() {
		if key != nil && bytes.Equal(key.asText().Bytes, name) {
			found = value
		}
	}
	return found
}

// element returns an array's element, counting from 0, or from the end if index is negative.
func (v jsonValue) element(index int64) jsonValue {
	if index < 0 {
		index += v.count()
	}
	for key, value := range v.items() {
		if index--; key == nil && index == -1 {
			return value
		}
	}
	return nil
}

// step follows one key, or one index given as text.
func (v jsonValue) step(name types.Value) jsonValue {
	if name.Null {
		return nil
	}
	if index, err := strconv.ParseInt(view(name.Bytes), 10, 32); err == nil && v.isArray() {
		return v.element(index)
	}
	return v.member(name.Bytes)
}
