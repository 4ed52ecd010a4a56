package fn

import (
	"strconv"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineConcatenation) }

func defineConcatenation(r *registry) {
	text := types.Text
	r.add("||", text, joinBytes, text, text)
	r.add("||", types.Bytea, joinBytes, types.Bytea, types.Bytea)
	r.generic("||", text, bindTextJoin, text, anyNonArray).stable()
	r.generic("||", text, bindTextJoin, anyNonArray, text).stable()
	r.generic("concat", text, bindConcat(false), anyType).variadic().seesNulls().stable()
	r.generic("concat_ws", text, bindConcat(true), text, anyType).variadic().seesNulls().stable()
}

// joinBytes concatenates two strings, or two arrays. A null counts as empty.
func joinBytes(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	left, right := args[0], args[1]
	var longest, total int64
	for i, word := range left.Words[:n] {
		size := word&vec.MaxBytes + right.Words[i]&vec.MaxBytes
		longest, total = max(longest, size), total+size
	}
	if err := checkSize(env, longest, total); err != nil {
		return err
	}
	words := out.Resize(n)
	heap, err := growHeap(env, out.Heap, total)
	if err != nil {
		return err
	}
	for i := range words {
		start := len(heap)
		heap = append(append(heap, left.Bytes(i)...), right.Bytes(i)...)
		words[i] = vec.Ref(start, len(heap)-start)
	}
	out.Heap = heap
	return nil
}

// appendOutput appends the output form of a value that is not null.
func appendOutput(env *Env, dst []byte, t types.Type, v types.Value) []byte {
	switch {
	case t.IsText():
		return append(vec.Grow(dst, len(v.Bytes)), v.Bytes...)
	case t.IsInteger():
		return strconv.AppendInt(dst, v.Word, 10)
	}
	return codec.AppendText(dst, t, v, env.location())
}

// appendAsText appends a value as a cast to text gives it.
func appendAsText(env *Env, dst []byte, t types.Type, v types.Value) []byte {
	if t == types.Bool {
		return strconv.AppendBool(dst, v.Word != 0)
	}
	return appendOutput(env, dst, t, v)
}

//go:noinline
func bindTextJoin(argTypes []types.Type, _ types.Type) Kernel {
	return toBytes(func(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		left, right := args[0].Value(i), args[1].Value(i)
		dst, err := reserve(env, dst, int64(len(left.Bytes)+len(right.Bytes)))
		if err != nil {
			return nil, err
		}
		return appendAsText(env, appendAsText(env, dst, argTypes[0], left), argTypes[1], right), nil
	})
}

//go:noinline
func bindConcat(separated bool) func([]types.Type, types.Type) Kernel {
	first := int(types.BoolWord(separated))
	return func(argTypes []types.Type, _ types.Type) Kernel {
		return perRow(func(env *Env, args []*vec.Vector, i int, out *vec.Vector) error {
			if separated && args[0].IsNull(i) {
				return appendOrNull(out, 0, false)
			}
			heap, separator := out.Heap, []byte(nil)
			for a := first; a < len(args); a++ {
				v := args[a].Value(i)
				if v.Null {
					continue
				}
				if err := checkAppend(env, heap, len(out.Heap), len(separator)+len(v.Bytes)); err != nil {
					return err
				}
				if heap = appendOutput(env, append(heap, separator...), argTypes[a], v); separated {
					separator = args[0].Bytes(i)
				}
			}
			return endValue(env, out, heap)
		})
	}
}
