package fn

import (
	"encoding/binary"
	"slices"
	"strconv"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// wordElementSize is the size of a non-null array element of a type that is held in a word.
const wordElementSize = 1 + 8

// MakeArray returns the function ARRAY[...] of n elements.
func MakeArray(elem types.Type, n int) *Func {
	args := slices.Repeat([]types.Type{elem}, n)
	return &Func{Name: "array", Args: args, Result: types.ArrayOf(elem), Eval: packElements(args), SeesNulls: true}
}

// MakeRecord returns the function ROW(...) that makes a record of type t.
func MakeRecord(t types.Type) *Func {
	args := vec.TypesOf(t.Fields())
	return &Func{Name: "row", Args: args, Result: t, Eval: packElements(args), SeesNulls: true}
}

//go:noinline
func packElements(elems []types.Type) Kernel {
	return toBytes(func(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		start := len(dst)
		for a, arg := range args {
			v := arg.Value(i)
			if err := checkAppend(env, dst, start, len(v.Bytes)); err != nil {
				return nil, err
			}
			dst = types.AppendElement(dst, elems[a], v)
		}
		return dst, nil
	})
}

// checkAppend fails unless the value that begins at heap[start] may grow by size bytes.
func checkAppend(env *Env, heap []byte, start, size int) error {
	if total := int64(len(heap)) + int64(size); total >= smallOutput {
		return checkSize(env, total-int64(start), 2*total)
	}
	return nil
}

// Field returns the function that takes field i, counted from 0, of a record.
func Field(record types.Type, i int) *Func {
	fields := record.Fields()
	eval := perRow(func(_ *Env, args []*vec.Vector, row int, out *vec.Vector) error {
		var v types.Value
		rest := args[0].Bytes(row)
		for _, field := range fields[:i+1] {
			v, rest = types.NextElement(field.Type, rest)
		}
		out.Append(v)
		return nil
	})
	name := "field" + strconv.Itoa(i+1) // a name says all that a function does, so that equal calls can be shared
	return &Func{Name: name, Args: []types.Type{record}, Result: fields[i].Type, Eval: eval, Total: true}
}

// lowerBound returns the subscript of a list's first element.
func lowerBound(list types.Type) int64 { return types.BoolWord(list.Array) }

// skipElements returns what follows the first n elements of a list.
func skipElements(b []byte, n int64) []byte {
	for ; n > 0 && len(b) > 0; n-- {
		b = b[elementSize(b):]
	}
	return b
}

// elementSize returns the bytes that the first element of a list takes, whatever its type.
func elementSize(b []byte) int {
	if b[0] < 0x80 {
		return max(1, int(b[0]))
	}
	size, head := binary.Uvarint(b)
	return head + int(size) - 1
}

func countElements(b []byte) (n int64) {
	for at := 0; at < len(b); n++ {
		at += elementSize(b[at:])
	}
	return n
}

// Subscript returns the function list[i].
func Subscript(list types.Type) *Func {
	elem, first := list.Elem(), lowerBound(list)
	eval := perRow(func(_ *Env, args []*vec.Vector, i int, out *vec.Vector) error {
		v, skip := types.Null, args[1].Words[i]-first
		if rest := skipElements(args[0].Bytes(i), skip); skip >= 0 && len(rest) > 0 {
			v, _ = types.NextElement(elem, rest)
		}
		out.Append(v)
		return nil
	})
	return &Func{Name: "subscript", Args: []types.Type{list, types.Int4}, Result: elem, Eval: eval, Total: true}
}

// Slice returns the function list[lo:hi].
func Slice(list types.Type) *Func {
	first := lowerBound(list)
	eval := substrings(func(args []*vec.Vector, i int) (from, to int, _ error) {
		b, low := args[0].Bytes(i), max(args[1].Words[i], first)
		tail := skipElements(b, low-first)
		return len(b) - len(tail), len(b) - len(skipElements(tail, args[2].Words[i]-low+1)), nil
	})
	args := []types.Type{list, types.Int4, types.Int4}
	return &Func{Name: "slice", Args: args, Result: types.ArrayOf(list.Elem()), Eval: eval, Total: true}
}

// substrings makes a kernel whose result is a range of its first argument's bytes, which are not copied.
//
//go:noinline
func substrings(cut func(args []*vec.Vector, i int) (from, to int, err error)) Kernel {
	return func(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		words := out.Resize(n)
		out.ShareHeap(args[0].Heap, args[0].Frozen)
		for i, word := range args[0].Words[:n] {
			from, to, err := cut(args, i)
			if err != nil {
				return err
			}
			words[i] = word&^vec.MaxBytes + vec.Ref(from, to-from)
		}
		return nil
	}
}
