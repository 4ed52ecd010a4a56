package fn

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

var jsonTypes = []types.Type{types.JSON, types.JSONB}

func init() { define(defineJSONBuilders) }

func defineJSONBuilders(r *registry) {
	for _, t := range jsonTypes {
		name := t.Name()
		r.generic("to_"+name, t, bindJSON(toJSON), anyElement).stable()
		r.generic(name+"_build_array", t, bindJSON(buildJSONArray)).stable()
		r.generic(name+"_build_array", t, bindJSON(buildJSONArray), anyType).variadic().seesNulls().stable()
		r.generic(name+"_build_object", t, bindJSON(buildJSONObject)).stable()
		r.generic(name+"_build_object", t, bindJSON(buildJSONObject), anyType).variadic().seesNulls().stable()
		r.aggregate(name+"_agg", t, newJSONAgg(t), anyElement).orderSensitive()
		r.aggregate(name+"_object_agg", t, newJSONObjectAgg(t), anyType, anyType).orderSensitive()
	}
	r.generic("row_to_json", types.JSON, bindJSON(toJSON), types.Type{Kind: types.KindRecord}).stable()
	r.generic("array_to_json", types.JSON, bindJSON(toJSON), anyArray).stable()
}

// jsonBuilder appends the JSON text for one row.
type jsonBuilder func(env *Env, dst []byte, argTypes []types.Type, args []*vec.Vector, i int) ([]byte, error)

func bindJSON(build jsonBuilder) binder {
	return func(argTypes []types.Type, result types.Type) Kernel {
		return toBytes(func(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
			built, err := build(env, dst, argTypes, args, i)
			if err != nil {
				return nil, err
			}
			return finishJSON(result, built, len(dst))
		})
	}
}

// finishJSON gives the JSON text at the end of heap, from start on, the form that its type needs.
func finishJSON(t types.Type, heap []byte, start int) ([]byte, error) {
	if t == types.JSON {
		return heap, nil
	}
	v, err := codec.ParseText(t, string(heap[start:]), nil)
	return append(heap[:start], v.Bytes...), err
}

func toJSON(env *Env, dst []byte, argTypes []types.Type, args []*vec.Vector, i int) ([]byte, error) {
	return appendJSON(env, dst, argTypes[0], args[0].Value(i)), nil
}

func buildJSONArray(env *Env, dst []byte, argTypes []types.Type, args []*vec.Vector, i int) ([]byte, error) {
	start, separator := len(dst), ""
	dst = append(dst, '[')
	for a, arg := range args {
		dst, separator = appendJSON(env, append(dst, separator...), argTypes[a], arg.Value(i)), ", "
		if err := checkAppend(env, dst, start, 0); err != nil {
			return nil, err
		}
	}
	return append(dst, ']'), nil
}

func buildJSONObject(env *Env, dst []byte, argTypes []types.Type, args []*vec.Vector, i int) (_ []byte, err error) {
	if len(args)%2 != 0 {
		return nil, sqlerr.New(sqlerr.InvalidParameter, "argument list must have even number of elements")
	}
	start, separator := len(dst), ""
	dst = append(dst, '{')
	for a := 0; a < len(args); a, separator = a+2, ", " {
		if dst, err = appendJSONMember(env, append(dst, separator...), argTypes[a:], args[a:], i); err != nil {
			return nil, err
		}
		if err := checkAppend(env, dst, start, 0); err != nil {
			return nil, err
		}
	}
	return append(dst, '}'), nil
}

// appendJSONMember appends the first two arguments as a key and its value.
func appendJSONMember(env *Env, dst []byte, argTypes []types.Type, args []*vec.Vector, i int) ([]byte, error) {
	t := argTypes[0]
	switch {
	case args[0].IsNull(i):
		return nil, sqlerr.New(sqlerr.InvalidParameter, "the key of a JSON object must not be null")
	case t.IsList() || t.Kind == types.KindRecord || t == types.JSON || t == types.JSONB:
		return nil, sqlerr.New(sqlerr.InvalidParameter, "key value must be scalar, not array, composite, or json")
	}
	start := len(dst)
	if dst = appendJSON(env, dst, t, args[0].Value(i)); dst[start] != '"' {
		dst = append(slices.Insert(dst, start, '"'), '"')
	}
	return appendJSON(env, append(dst, " : "...), argTypes[1], args[1].Value(i)), nil
}

func appendJSON(env *Env, dst []byte, t types.Type, v types.Value) []byte {
	switch {
	case v.Null:
		return append(dst, "null"...)
	case t.IsList() || t.Kind == types.KindRecord:
		return appendJSONElements(env, dst, t, v.Bytes)
	case t == types.JSON || t == types.JSONB:
		return append(dst, v.Bytes...)
	case t == types.Bool || t.IsInteger():
		return appendAsText(env, dst, t, v)
	case t.IsText():
		return appendJSONString(dst, v.Bytes)
	}
	text := appendOutput(env, nil, t, v)
	switch {
	case t.IsNumber() && isDigit(text[len(text)-1]):
		return append(dst, text...)
	case t.Kind == types.KindTimestamp || t.Kind == types.KindTimestamptz:
		text = isoTimestamp(text)
	}
	return appendJSONString(dst, text)
}

// isoTimestamp puts a T before the time, and minutes in the zone's offset.
func isoTimestamp(text []byte) []byte {
	text, ancient := bytes.CutSuffix(text, []byte(" BC"))
	if blank := bytes.IndexByte(text, ' '); blank >= 0 {
		if text[blank] = 'T'; text[len(text)-3] != ':' && bytes.ContainsAny(text[len(text)-3:], "+-") {
			text = append(text, ":00"...)
		}
	}
	if ancient {
		return append(text, " BC"...)
	}
	return text
}

func appendJSONElements(env *Env, dst []byte, t types.Type, b []byte) []byte {
	brackets := "{}"
	if t.IsList() {
		brackets = "[]"
	}
	dst = append(dst, brackets[0])
	for i, v := range types.Elements(t, b) {
		if i > 0 {
			dst = append(dst, ',')
		}
		elem := t.Elem()
		if !t.IsList() {
			dst, elem = append(appendJSONString(dst, []byte(t.Fields()[i].Name)), ':'), t.Fields()[i].Type
		}
		dst = appendJSON(env, dst, elem, v)
	}
	return append(dst, brackets[1])
}

func appendJSONString(dst, b []byte) []byte {
	const special, escapes = "\"\\\b\f\n\r\t", `"\bfnrt`
	dst = append(dst, '"')
	for _, c := range b {
		if c >= ' ' && c != '"' && c != '\\' {
			dst = append(dst, c)
		} else if at := strings.IndexByte(special, c); at >= 0 {
			dst = append(dst, '\\', escapes[at])
		} else {
			dst = fmt.Appendf(dst, `\u%04x`, c)
		}
	}
	return append(dst, '"')
}

// encloseJSON finishes the items that an aggregate has collected.
func encloseJSON(t types.Type, before, after string) func(dst, items []byte) ([]byte, error) {
	return func(dst, items []byte) ([]byte, error) {
		return finishJSON(t, append(append(append(dst, before...), items...), after...), len(dst))
	}
}

func newJSONAgg(t types.Type) starter {
	return func(env *Env, argTypes []types.Type) Accumulator {
		elem := argTypes[0]
		return newCollector(env, func(s *optionalBytes, args []*vec.Vector, i int) error {
			if s.present {
				s.bytes = append(s.bytes, ", "...)
				if !args[0].IsNull(i) && (elem.IsList() || elem.Kind == types.KindRecord) {
					s.bytes = append(s.bytes, "\n "...)
				}
			}
			s.bytes, s.present = appendJSON(env, s.bytes, elem, args[0].Value(i)), true
			return nil
		}, encloseJSON(t, "[", "]"))
	}
}

func newJSONObjectAgg(t types.Type) starter {
	return func(env *Env, argTypes []types.Type) Accumulator {
		return newCollector(env, func(s *optionalBytes, args []*vec.Vector, i int) (err error) {
			if s.present {
				s.bytes = append(s.bytes, ", "...)
			}
			s.bytes, err = appendJSONMember(env, s.bytes, argTypes, args, i)
			s.present = true
			return err
		}, encloseJSON(t, "{ ", " }"))
	}
}
