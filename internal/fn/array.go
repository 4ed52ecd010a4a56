package fn

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
	"slices"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineArrays) }

// binder is how the table makes a kernel for concrete types.
type binder = func(args []types.Type, result types.Type) Kernel

func defineArrays(r *registry) {
	list, elem, integer, text := anyCompatibleArray, anyCompatible, types.Int4, types.Text
	integers := types.ArrayOf(integer)
	for _, names := range [][3]string{{"||", "||", "||"}, {"array_cat", "array_append", "array_prepend"}} {
		r.add(names[0], list, joinArrays, list, list).seesNulls()
		r.generic(names[1], list, bindExtend(0), list, elem).seesNulls()
		r.generic(names[2], list, bindExtend(1), elem, list).seesNulls()
	}
	r.add("cardinality", integer, measureWith(func(b []byte) int { return int(countElements(b)) }), anyArray).total()
	addBound := func(name string, bound func(lower, count int64) int64, params ...types.Type) {
		r.generic(name, integer, bindBound(bound), params...).total()
	}
	addBound("array_length", func(_, count int64) int64 { return count }, anyArray, integer)
	addBound("array_lower", func(lower, _ int64) int64 { return lower }, anyArray, integer)
	addBound("array_upper", func(lower, count int64) int64 { return lower + count - 1 }, anyArray, integer)
	addBound("array_ndims", func(_, _ int64) int64 { return 1 }, anyArray)
	r.generic("array_dims", text, bindDimensions, anyArray).total()
	r.generic("array_position", integer, bindPosition, list, elem).seesNulls().total()
	r.generic("array_position", integer, bindPosition, list, elem, integer).seesNulls()
	r.generic("array_positions", integers, bindPositions, list, elem).seesNulls()
	r.generic("array_remove", list, bindReplaceElements, list, elem).seesNulls().total()
	r.generic("array_replace", list, bindReplaceElements, list, elem, elem).seesNulls()
	r.generic("array_fill", anyArray, bindFill, anyElement, integers).seesNulls()
	r.add("trim_array", anyArray, substrings(trimArray), anyArray, integer)
	r.generic("@>", types.Bool, bindContains(0, true), list, list).total()
	r.generic("<@", types.Bool, bindContains(1, true), list, list).total()
	r.generic("&&", types.Bool, bindContains(0, false), list, list).total()
	r.generic("width_bucket", integer, bindThresholds, elem, list)
	r.generic("array_to_string", text, bindArrayToString, anyArray, text, text).
		defaults(types.Null).seesNulls().stable()
	r.add("string_to_array", types.ArrayOf(text), perRow(stringToArray), text, text, text).
		defaults(types.Null).seesNulls()
}

func joinArrays(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	if err := joinBytes(env, n, args, out); err != nil || !args[0].HasNulls() || !args[1].HasNulls() {
		return err
	}
	for i := range n {
		if args[0].Nulls[i] && args[1].Nulls[i] {
			out.SetNull(i)
		}
	}
	return nil
}

// bindExtend adds an element to the array that is the given argument. It extends the paths of recursive queries.
//
//go:noinline
func bindExtend(arrayAt int) binder {
	return func(_ []types.Type, result types.Type) Kernel {
		elem, isWord := result.Elem(), result.Elem().IsWord()
		return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
			lists, elems := args[arrayAt], args[1-arrayAt]
			plainWords := isWord && !elems.HasNulls()
			var longest, total int64
			for i, word := range lists.Words[:n] {
				size := word&vec.MaxBytes + wordElementSize
				if !isWord {
					size += elems.Words[i] & vec.MaxBytes
				}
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
				if arrayAt == 0 && plainWords {
					heap = append(append(heap, lists.Bytes(i)...), wordElementSize)
					heap = binary.LittleEndian.AppendUint64(heap, uint64(elems.Words[i]))
				} else if arrayAt == 0 {
					heap = types.AppendElement(append(heap, lists.Bytes(i)...), elem, elems.Value(i))
				} else {
					heap = append(types.AppendElement(heap, elem, elems.Value(i)), lists.Bytes(i)...)
				}
				words[i] = vec.Ref(start, len(heap)-start)
			}
			out.Heap = heap
			return nil
		}
	}
}

// bindBound describes the first dimension, which an empty array does not have.
//
//go:noinline
func bindBound(bound func(lower, count int64) int64) binder {
	return func(argTypes []types.Type, _ types.Type) Kernel {
		lower := lowerBound(argTypes[0])
		return perRow(func(_ *Env, args []*vec.Vector, i int, out *vec.Vector) error {
			count := countElements(args[0].Bytes(i))
			return appendOrNull(out, bound(lower, count), count > 0 && (len(args) == 1 || args[1].Words[i] == 1))
		})
	}
}

func bindDimensions(argTypes []types.Type, _ types.Type) Kernel {
	lower := lowerBound(argTypes[0])
	return perValue(func(_ *Env, args []types.Value) (types.Value, error) {
		count := countElements(args[0].Bytes)
		return types.Value{Null: count == 0, Bytes: fmt.Appendf(nil, "[%d:%d]", lower, lower+count-1)}, nil
	})
}

//go:noinline
func bindPosition(argTypes []types.Type, _ types.Type) Kernel {
	return perRow(func(_ *Env, args []*vec.Vector, i int, out *vec.Vector) error {
		first := int64(1)
		if len(args) > 2 {
			if first = args[2].Words[i]; args[2].IsNull(i) && len(args[0].Bytes(i)) > 0 {
				return sqlerr.New(sqlerr.NullNotAllowed, "initial position must not be null")
			}
		}
		for at, v := range types.Elements(argTypes[0], args[0].Bytes(i)) {
			if position := int64(at + 1); position >= first && types.Compare(argTypes[1], v, args[1].Value(i)) == 0 {
				return appendOrNull(out, position, true)
			}
		}
		return appendOrNull(out, 0, false)
	})
}

// fromFirst is toBytes for a function that sees nulls, and is null when its first argument is.
//
//go:noinline
func fromFirst(row func(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error)) Kernel {
	return perRow(func(env *Env, args []*vec.Vector, i int, out *vec.Vector) error {
		if args[0].IsNull(i) {
			return appendOrNull(out, 0, false)
		}
		heap, err := row(env, out.Heap, args, i)
		if err != nil {
			return err
		}
		return endValue(env, out, heap)
	})
}

func bindPositions(argTypes []types.Type, _ types.Type) Kernel {
	return fromFirst(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		for at, v := range types.Elements(argTypes[0], args[0].Bytes(i)) {
			if types.Compare(argTypes[1], v, args[1].Value(i)) == 0 {
				dst = types.AppendElement(dst, types.Int4, types.IntValue(int64(at+1)))
			}
		}
		return dst, nil
	})
}

// bindReplaceElements removes the elements that match, unless there is a third argument to put in their place.
func bindReplaceElements(argTypes []types.Type, _ types.Type) Kernel {
	elem := argTypes[1]
	return fromFirst(func(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		start := len(dst)
		for _, v := range types.Elements(argTypes[0], args[0].Bytes(i)) {
			if types.Compare(elem, v, args[1].Value(i)) == 0 {
				if len(args) == 2 {
					continue
				}
				v = args[2].Value(i)
			}
			if err := checkAppend(env, dst, start, len(v.Bytes)); err != nil {
				return nil, err
			}
			dst = types.AppendElement(dst, elem, v)
		}
		return dst, nil
	})
}

func bindFill(argTypes []types.Type, _ types.Type) Kernel {
	return toBytes(func(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		count, more := types.Value{Null: args[1].IsNull(i)}, args[1].Bytes(i)
		if len(more) > 0 {
			count, more = types.NextElement(types.Int4, more)
		}
		switch {
		case count.Null:
			return nil, sqlerr.New(sqlerr.NullNotAllowed, "dimension values cannot be null")
		case len(more) > 0:
			return nil, errManyDimensions
		case count.Word < 0:
			return nil, sqlerr.New(sqlerr.LimitExceeded, "array size must not be negative")
		}
		one := types.AppendElement(nil, argTypes[0], args[0].Value(i))
		dst, err := reserve(env, dst, count.Word*int64(len(one)))
		if err != nil {
			return nil, err
		}
		return appendCycled(dst, one, int(count.Word)*len(one)), nil
	})
}

func trimArray(args []*vec.Vector, i int) (from, to int, err error) {
	b, n := args[0].Bytes(i), args[1].Words[i]
	count := countElements(b)
	if n < 0 || n > count {
		return 0, 0, sqlerr.New(sqlerr.ArraySubscript, "number of elements to trim must be between 0 and %d", count)
	}
	return 0, len(b) - len(skipElements(b, count-n)), nil
}

// bindContains tests whether one argument holds all, or any, of the other's elements.
//
//go:noinline
func bindContains(holder int, all bool) binder {
	return func(argTypes []types.Type, _ types.Type) Kernel {
		elem := argTypes[0].Elem()
		return toWord(func(args []*vec.Vector, i int) (int64, error) {
			list, wanted := args[holder].Bytes(i), args[1-holder].Bytes(i)
			var set elementSet
			if min(len(list), len(wanted)) > 64*wordElementSize {
				set = newElementSet(elem, list)
			}
			for _, v := range types.Elements(argTypes[0], wanted) {
				var found bool
				switch {
				case v.Null:
				case set.keys != nil:
					_, found = set.keys[string(types.AppendKey(nil, elem, v))]
				case elem.IsOrdinal():
					found, _ = containsWord(list, v.Word)
				default:
					found, _ = containsValue(elem, list, v)
				}
				if found != all {
					return types.BoolWord(found), nil
				}
			}
			return types.BoolWord(all), nil
		})
	}
}

func bindThresholds(argTypes []types.Type, _ types.Type) Kernel {
	return toWord(func(args []*vec.Vector, i int) (bucket int64, _ error) {
		for _, threshold := range types.Elements(argTypes[1], args[1].Bytes(i)) {
			if threshold.Null {
				return 0, sqlerr.New(sqlerr.NullNotAllowed, "thresholds array must not contain NULLs")
			}
			bucket += types.BoolWord(types.Compare(argTypes[0], threshold, args[0].Value(i)) <= 0)
		}
		return bucket, nil
	})
}

func bindArrayToString(argTypes []types.Type, _ types.Type) Kernel {
	elem := argTypes[0].Elem()
	return perRow(func(env *Env, args []*vec.Vector, i int, out *vec.Vector) error {
		if anyNull(args[:2], i) {
			return appendOrNull(out, 0, false)
		}
		heap, separator := out.Heap, []byte(nil)
		for _, v := range types.Elements(argTypes[0], args[0].Bytes(i)) {
			t := elem
			if v.Null {
				t, v = types.Text, args[2].Value(i)
			}
			if v.Null {
				continue
			}
			if err := checkAppend(env, heap, len(out.Heap), len(separator)+len(v.Bytes)); err != nil {
				return err
			}
			heap, separator = appendOutput(env, append(heap, separator...), t, v), args[1].Bytes(i)
		}
		return endValue(env, out, heap)
	})
}

// splitString yields the fields of a string, given the string, the separator and perhaps the text that means null. A
// null separator parts all characters.
func splitString(args []*vec.Vector, i int) iter.Seq[types.Value] {
	return func(yield func(types.Value) bool) {
		b, separator := args[0].Bytes(i), args[1].Value(i)
		fields := bytes.SplitSeq(b, separator.Bytes)
		if len(b) == 0 {
			return
		} else if !separator.Null && len(separator.Bytes) == 0 {
			fields = slices.Values([][]byte{b})
		}
		for field := range fields {
			null := len(args) > 2 && !args[2].IsNull(i) && bytes.Equal(field, args[2].Bytes(i))
			if !yield(types.Value{Null: null, Bytes: field}) {
				return
			}
		}
	}
}

func stringToArray(env *Env, args []*vec.Vector, i int, out *vec.Vector) error {
	if args[0].IsNull(i) {
		return appendOrNull(out, 0, false)
	}
	heap := out.Heap
	for field := range splitString(args, i) {
		err := checkAppend(env, heap, len(out.Heap), len(field.Bytes))
		if err == nil {
			heap, err = growHeap(env, heap, int64(len(field.Bytes)+wordElementSize))
		}
		if err != nil {
			return err
		}
		heap = types.AppendElement(heap, types.Text, field)
	}
	return endValue(env, out, heap)
}
