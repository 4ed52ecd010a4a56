package fn

import (
	"bytes"
	"slices"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineJSONQueries) }

func defineJSONQueries(r *registry) {
	text, texts, jsonb := types.Text, types.ArrayOf(types.Text), types.JSONB
	for _, t := range jsonTypes {
		defineJSONAccess(r, t, t, "", "")
		defineJSONAccess(r, t, text, ">", "_text")
		r.add(t.Name()+"_typeof", text, toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
			return append(dst, jsonOf(args[0].Bytes(i)).kind()...), nil
		}), t).total()
		r.add(t.Name()+"_array_length", types.Int4, toWord(func(args []*vec.Vector, i int) (int64, error) {
			v := jsonOf(args[0].Bytes(i))
			return v.count(), v.mustBe("array")
		}), t)
		r.generator(t.Name()+"_object_keys", text, jsonItems("object", func(key, _ jsonValue, out []*vec.Vector) {
			out[0].Append(key.asText())
		}), t)
	}
	r.add("?", types.Bool, testPair(func(v, key []byte) bool { return jsonOf(v).has(key) }), jsonb, text).total()
	r.add("?|", types.Bool, testPair(jsonHasKeys(false)), jsonb, texts).total()
	r.add("?&", types.Bool, testPair(jsonHasKeys(true)), jsonb, texts).total()
	r.add("@>", types.Bool, testPair(jsonContains), jsonb, jsonb).total()
	r.add("<@", types.Bool, testPair(func(a, b []byte) bool { return jsonContains(b, a) }), jsonb, jsonb).total()
	r.generic("||", jsonb, bindJSON(joinJSON), jsonb, jsonb)
	r.generic("-", jsonb, bindJSON(deleteJSONKey), jsonb, text)
}

// defineJSONAccess defines the functions that take a JSON value apart, in the variant that returns one type.
func defineJSONAccess(r *registry, t, result types.Type, arrow, suffix string) {
	add := func(name string, find func(v jsonValue, args []*vec.Vector, i int) jsonValue, key types.Type) *overload {
		return r.add(name, result, perRow(func(_ *Env, args []*vec.Vector, i int, out *vec.Vector) error {
			out.Append(find(jsonOf(args[0].Bytes(i)), args, i).as(result))
			return nil
		}), t, key).total()
	}
	add("->"+arrow, func(v jsonValue, args []*vec.Vector, i int) jsonValue {
		return v.member(args[1].Bytes(i))
	}, types.Text)
	add("->"+arrow, func(v jsonValue, args []*vec.Vector, i int) jsonValue {
		if t == types.JSONB && !v.isArray() && !v.isObject() && (args[1].Words[i] == 0 || args[1].Words[i] == -1) {
			return v // jsonb takes a scalar for an array of one
		}
		return v.element(args[1].Words[i])
	}, types.Int4)
	add("#>"+arrow, func(v jsonValue, args []*vec.Vector, i int) jsonValue {
		for _, name := range types.Elements(types.ArrayOf(types.Text), args[1].Bytes(i)) {
			v = v.step(name)
		}
		return v
	}, types.ArrayOf(types.Text))
	add(t.Name()+"_extract_path"+suffix, func(v jsonValue, args []*vec.Vector, i int) jsonValue {
		for _, arg := range args[1:] {
			v = v.step(arg.Value(i))
		}
		return v
	}, types.Text).variadic()

	keyColumn, valueColumn := types.Column{Name: "key", Type: types.Text}, types.Column{Name: "value", Type: result}
	r.genericGenerator(t.Name()+"_array_elements"+suffix, result, func([]types.Type, types.Type) *Generator {
		generate := jsonItems("array", func(_, value jsonValue, out []*vec.Vector) { out[0].Append(value.as(result)) })
		return &Generator{Columns: []types.Column{valueColumn}, Generate: generate}
	}, t)
	pair := types.RecordOf(keyColumn, valueColumn)
	r.genericGenerator(t.Name()+"_each"+suffix, pair, func([]types.Type, types.Type) *Generator {
		generate := jsonItems("object", func(key, value jsonValue, out []*vec.Vector) {
			out[0].Append(key.asText())
			out[1].Append(value.as(result))
		})
		return &Generator{Columns: []types.Column{keyColumn, valueColumn}, Generate: generate}
	}, t)
}

func (v jsonValue) mustBe(kind string) error {
	if v.kind() != kind {
		return sqlerr.New(sqlerr.InvalidParameter, "expected a JSON %s, but the value is of type %s", kind, v.kind())
	}
	return nil
}

func jsonItems(kind string, appendRow func(key, value jsonValue, out []*vec.Vector)) generateFunc {
	return func(_ *Env, args []*vec.Vector, row int, out *Rows) error {
		v := jsonOf(args[0].Bytes(row))
		if err := v.mustBe(kind); err != nil {
			return err
		}
		for key, value := range v.items() {
			appendRow(key, value, out.Cols)
			if err := out.Next(); err != nil {
				return err
			}
		}
		return nil
	}
}

func (v jsonValue) isString(text []byte) bool {
	return v[0] == '"' && bytes.Equal(v.asText().Bytes, text)
}

// nameOf returns what ? and - look at in an item: a member's key, or an element itself.
func nameOf(key, value jsonValue) jsonValue {
	if key != nil {
		return key
	}
	return value
}

func (v jsonValue) has(name []byte) bool {
	for key, value := range v.items() {
		if nameOf(key, value).isString(name) {
			return true
		}
	}
	return v.isString(name)
}

func jsonHasKeys(all bool) func(v, names []byte) bool {
	return func(v, names []byte) bool {
		for _, name := range types.Elements(types.ArrayOf(types.Text), names) {
			if !name.Null && jsonOf(v).has(name.Bytes) != all {
				return !all
			}
		}
		return all
	}
}

func jsonContains(a, b []byte) bool {
	whole, part := jsonOf(a), jsonOf(b)
	if whole.isArray() && !part.isArray() && !part.isObject() {
		return whole.hasElementContaining(part)
	}
	return whole.contains(part)
}

func (v jsonValue) contains(part jsonValue) bool {
	switch {
	case v == nil || v.kind() != part.kind():
		return false
	case v.kind() == "number":
		x, xErr := decimal.Parse(nil, view(v))
		y, yErr := decimal.Parse(nil, view(part))
		return xErr == nil && yErr == nil && decimal.Compare(x, y) == 0
	case !v.isArray() && !v.isObject():
		return bytes.Equal(v, part)
	}
	for key, value := range part.items() {
		if key == nil && !v.hasElementContaining(value) || key != nil && !v.member(key.asText().Bytes).contains(value) {
			return false
		}
	}
	return true
}

func (v jsonValue) hasElementContaining(part jsonValue) bool {
	for _, element := range v.items() {
		if element.contains(part) {
			return true
		}
	}
	return false
}

// joinJSON merges two objects, and otherwise joins two arrays, taking any other value for an array of one.
func joinJSON(_ *Env, dst []byte, _ []types.Type, args []*vec.Vector, i int) ([]byte, error) {
	values := []jsonValue{jsonOf(args[0].Bytes(i)), jsonOf(args[1].Bytes(i))}
	brackets := "[]"
	if values[0].isObject() && values[1].isObject() {
		brackets = "{}"
	}
	var items [][]byte
	for _, v := range values {
		if v[0] == brackets[0] {
			v = v[1 : len(v)-1]
		}
		if len(v) > 0 {
			items = append(items, v)
		}
	}
	return appendJSONItems(dst, brackets[0], items, brackets[1]), nil
}

func appendJSONItems(dst []byte, opening byte, items [][]byte, closing byte) []byte {
	return append(append(append(dst, opening), bytes.Join(items, []byte(","))...), closing)
}

func deleteJSONKey(_ *Env, dst []byte, _ []types.Type, args []*vec.Vector, i int) ([]byte, error) {
	v := jsonOf(args[0].Bytes(i))
	if !v.isArray() && !v.isObject() {
		return nil, sqlerr.New(sqlerr.InvalidParameter, "cannot delete from scalar")
	}
	var kept [][]byte
	for key, value := range v.items() {
		switch {
		case nameOf(key, value).isString(args[1].Bytes(i)):
		case key == nil:
			kept = append(kept, value)
		default:
			kept = append(kept, slices.Concat(key, jsonValue(":"), value))
		}
	}
	return appendJSONItems(dst, v[0], kept, v[len(v)-1]), nil
}
