package vec

import (
	"slices"

	"github.com/dealdb/dealdb/internal/types"
)

// Grow returns s with room for n more elements. It doubles, so that a large column is copied only a few times.
func Grow[T any](s []T, n int) []T {
	if len(s)+n <= cap(s) {
		return s
	}
	return append(Large[T](max(len(s)+n, 2*cap(s)))[:0], s...)
}

// AppendWord appends a non-null row of a type held in a word.
func (v *Vector) AppendWord(word int64) {
	v.Words = append(v.Words, word)
	if len(v.Nulls) != 0 {
		v.Nulls = append(v.Nulls, false)
	}
}

// AppendNull appends a null row.
func (v *Vector) AppendNull() {
	v.Words = append(v.Words, 0)
	v.SetNull(len(v.Words) - 1)
}

// AppendBytes appends a copy of b as a row.
func (v *Vector) AppendBytes(b []byte) { v.AppendWord(v.store(b)) }

// AppendString appends a copy of s as a row.
func (v *Vector) AppendString(s string) { v.EndValue(append(v.Heap, s...)) }

// EndValue appends a row that was built in place: heap is v.Heap with the row's bytes appended.
//
//	out.EndValue(strconv.AppendInt(out.Heap, n, 10))
func (v *Vector) EndValue(heap []byte) {
	word := Ref(len(v.Heap), len(heap)-len(v.Heap))
	v.adopt(heap)
	v.AppendWord(word)
}

func (v *Vector) store(b []byte) int64 {
	word := Ref(len(v.Heap), len(b))
	v.adopt(append(Grow(v.Heap, len(b)), b...))
	return word
}

// adopt takes an extended heap. A borrowed heap has no spare room, so one that grew is a copy.
func (v *Vector) adopt(heap []byte) {
	if len(heap) > len(v.Heap) {
		v.Heap, v.borrowed, v.Frozen = heap, false, false
	}
}

// Append appends a copy of a value.
func (v *Vector) Append(value types.Value) {
	switch {
	case value.Null:
		v.AppendNull()
	case v.Type.IsWord():
		v.AppendWord(value.Word)
	default:
		v.AppendBytes(value.Bytes)
	}
}

// AppendRow appends a copy of row i of src.
func (v *Vector) AppendRow(src *Vector, i int) {
	v.Words = Grow(v.Words, 1)
	v.Append(src.Value(i))
}

// AppendVector appends a copy of every row of src.
func (v *Vector) AppendVector(src *Vector) {
	start := len(v.Words)
	v.Words = append(Grow(v.Words, len(src.Words)), src.Words...)
	if !v.Type.IsWord() {
		v.copyBytes(src.Heap, v.Words[start:])
	}
	if v.HasNulls() || slices.Contains(src.Nulls, true) {
		v.padNulls()
		copy(v.Nulls[start:], src.Nulls)
	}
}

// AppendRows appends a copy of the given rows of src.
func (v *Vector) AppendRows(src *Vector, rows []int32) {
	start := len(v.Words)
	v.Words = Grow(v.Words, len(rows))[:start+len(rows)]
	added := v.Words[start:]
	for i, row := range rows {
		added[i] = src.Words[row]
	}
	if !v.Type.IsWord() {
		v.copyBytes(src.Heap, added)
	}
	if v.HasNulls() {
		v.padNulls()
	}
	if src.HasNulls() {
		for i, row := range rows {
			if src.Nulls[row] {
				v.SetNull(start + i)
			}
		}
	}
}

// copyBytes moves words that refer to another heap into v's own.
func (v *Vector) copyBytes(from []byte, words []int64) {
	total := 0
	for _, word := range words {
		total += int(word & MaxBytes)
	}
	heap := Grow(v.Heap, total)
	for i, word := range words {
		b := Deref(from, word)
		words[i] = 0
		if len(b) > 0 {
			words[i], heap = Ref(len(heap), len(b)), append(heap, b...)
		}
	}
	v.adopt(heap)
}

// ValueBytes returns the total length of the rows' bytes, which is what a copy of them adds to a heap.
func (v *Vector) ValueBytes() (total int64) {
	if !v.Type.IsWord() {
		for _, word := range v.Words {
			total += word & MaxBytes
		}
	}
	return total
}
