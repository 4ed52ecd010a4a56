package fn

import (
	"bytes"
	"encoding/binary"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Quantified returns the function x op ANY (list) or, if all is set, x op ALL (list), where test is op. The list's
// elements must be alike test's second argument.
func Quantified(test *Func, list types.Type, all bool) *Func {
	f := &Func{
		Name: test.Name + " any", Args: []types.Type{test.Args[0], list}, Result: types.Bool,
		SeesNulls: true, Volatility: test.Volatility, Total: test.Total,
	}
	if all {
		f.Name = test.Name + " all"
	}
	if f.Eval = quantify(test, all); test.Name == "=" && !all || test.Name == "<>" && all {
		f.Eval = membership(list.Elem(), !all)
	}
	return f
}

// membership is the kernel of = ANY or, if whenFound is false, of <> ALL. It guards the paths of recursive queries.
//
//go:noinline
func membership(elem types.Type, whenFound bool) Kernel {
	const worthASet = 16 * wordElementSize
	ordinal := elem.IsOrdinal()
	var sets memo[elementSet]
	build := func(list string) (elementSet, error) { return newElementSet(elem, []byte(list)), nil }
	return func(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		words, needles, lists := out.Resize(n), args[0], args[1]
		var set elementSet
		if lists.Const && n > 1 && len(lists.Bytes(0)) > worthASet {
			set, _ = sets.get(lists.Str(0), build)
		}
		var key []byte
		for i := range words {
			var found, unknown bool
			switch list := lists.Bytes(i); {
			case lists.IsNull(i) || needles.IsNull(i):
				unknown = lists.IsNull(i) || len(list) > 0
			case set.keys != nil:
				key = types.AppendKey(key[:0], elem, needles.Value(i))
				_, found = set.keys[string(key)]
				unknown = set.hasNull
			case ordinal:
				found, unknown = containsWord(list, needles.Words[i])
			default:
				found, unknown = containsValue(elem, list, needles.Value(i))
			}
			if words[i] = types.BoolWord(found == whenFound); unknown && !found {
				out.SetNull(i)
			}
		}
		return nil
	}
}

// elementSet holds the elements of a long constant list, by their types.AppendKey.
type elementSet struct {
	keys    map[string]struct{}
	hasNull bool
}

func newElementSet(elem types.Type, list []byte) elementSet {
	set := elementSet{keys: map[string]struct{}{}}
	for len(list) > 0 {
		var v types.Value
		if v, list = types.NextElement(elem, list); v.Null {
			set.hasNull = true
		} else {
			set.keys[string(types.AppendKey(nil, elem, v))] = struct{}{}
		}
	}
	return set
}

func containsWord(list []byte, word int64) (found, sawNull bool) {
	for len(list) >= wordElementSize {
		if list[0] == 0 {
			list, sawNull = list[1:], true
			continue
		}
		if binary.LittleEndian.Uint64(list[1:wordElementSize]) == uint64(word) {
			return true, sawNull
		}
		list = list[wordElementSize:]
	}
	return false, sawNull || len(list) > 0
}

func containsValue(elem types.Type, list []byte, needle types.Value) (found, sawNull bool) {
	bytewise := !elem.IsWord() && elem.IsCanonical()
	for len(list) > 0 && !found {
		var v types.Value
		switch v, list = types.NextElement(elem, list); {
		case v.Null:
			sawNull = true
		case bytewise:
			found = bytes.Equal(v.Bytes, needle.Bytes)
		default:
			found = types.Compare(elem, v, needle) == 0
		}
	}
	return found, sawNull
}

// quantify applies test to each row's elements, a batch of them at a time.
func quantify(test *Func, all bool) Kernel {
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		pair := []*vec.Vector{vec.New(test.Args[0]), vec.New(test.Args[1])}
		results := vec.New(types.Bool)
		for i := range n {
			list, needle := args[1].Bytes(i), args[0].Value(i)
			unknown, decided := args[1].IsNull(i) || needle.Null && len(list) > 0, false
			for len(list) > 0 && !needle.Null && !decided {
				pair[1].Reset()
				for len(list) > 0 && pair[1].Len() < vec.BatchSize {
					var v types.Value
					if v, list = types.NextElement(test.Args[1], list); v.Null {
						unknown = true
					} else {
						pair[1].Append(v)
					}
				}
				if pair[1].Len() == 0 {
					break
				}
				pair[0].Repeat(needle, pair[1].Len())
				results.Reset()
				if err := test.Eval(env, pair[1].Len(), pair, results); err != nil {
					return err
				}
				for r, word := range results.Words {
					unknown = unknown || results.IsNull(r)
					decided = decided || !results.IsNull(r) && (word != 0) != all
				}
			}
			out.Append(types.Value{Null: unknown && !decided, Word: types.BoolWord(decided != all)})
		}
		return nil
	}
}
