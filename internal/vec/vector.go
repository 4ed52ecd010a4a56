// Package vec holds columns of values in flat, pointer-free slices.
package vec

import (
	"slices"
	"unsafe"

	"github.com/dealdb/dealdb/internal/types"
)

// A reference to bytes in a heap packs their offset above their length.
const (
	lengthBits = 28
	// MaxBytes is the size of the largest value. Code that builds a value from user input must check it first.
	MaxBytes = 1<<lengthBits - 1
)

// Vector is a column of values of one type.
//
// Every row has one word: the value itself or, for a type held as bytes, a reference into Heap. Picking rows thus
// copies only words, and rows that come from one dictionary entry go on sharing its bytes.
type Vector struct {
	Type  types.Type
	Words []int64 // 0 in a null row
	Nulls []bool  // empty if no row is null; otherwise one for each row
	Heap  []byte
	// Const says that all rows are the same, so that a function may prepare its argument once.
	Const bool
	// Frozen says that Heap will never change, so that a copy may keep it. Set it with ShareHeap.
	Frozen   bool
	borrowed bool // Heap belongs to someone else
}

// New returns an empty vector.
func New(t types.Type) *Vector { return &Vector{Type: t} }

// Of returns a vector of the given values.
func Of(t types.Type, values ...types.Value) *Vector {
	v := New(t)
	for _, value := range values {
		v.Append(value)
	}
	return v
}

// Ref returns the word that refers to heap[offset:offset+length].
func Ref(offset, length int) int64 {
	if length > MaxBytes {
		panic("vec: value too large")
	}
	return int64(offset)<<lengthBits | int64(length)
}

// Deref returns the bytes of heap that a word refers to.
func Deref(heap []byte, word int64) []byte {
	from := uint64(word) >> lengthBits
	to := from + uint64(word)&MaxBytes
	return heap[from:to:to]
}

// Len returns the number of rows.
func (v *Vector) Len() int { return len(v.Words) }

// HasNulls reports whether some row may be null.
func (v *Vector) HasNulls() bool { return len(v.Nulls) != 0 }

// IsNull reports whether row i is null.
func (v *Vector) IsNull(i int) bool { return len(v.Nulls) != 0 && v.Nulls[i] }

// Bytes returns row i of a type held as bytes. The result is valid as long as the vector is.
func (v *Vector) Bytes(i int) []byte { return Deref(v.Heap, v.Words[i]) }

// Str is Bytes as a string, without a copy: clone it to keep it.
func (v *Vector) Str(i int) string {
	b := v.Bytes(i)
	return unsafe.String(unsafe.SliceData(b), len(b))
}

// Floats returns Words as the floats that they hold, without a copy.
func (v *Vector) Floats() []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(v.Words))), len(v.Words))
}

// Value returns row i. Its bytes are valid as long as the vector is.
func (v *Vector) Value(i int) types.Value {
	switch {
	case v.IsNull(i):
		return types.Null
	case v.Type.IsWord():
		return types.Value{Word: v.Words[i]}
	}
	return types.Value{Bytes: v.Bytes(i)}
}

// Size returns the bytes of memory that the vector owns.
func (v *Vector) Size() int64 {
	size := 8*cap(v.Words) + cap(v.Nulls)
	if !v.borrowed {
		size += cap(v.Heap)
	}
	return int64(size)
}

// Reset empties the vector and keeps its memory for reuse.
func (v *Vector) Reset() {
	v.Words, v.Nulls, v.Const = v.Words[:0], v.Nulls[:0], false
	if v.borrowed {
		v.Heap, v.borrowed, v.Frozen = nil, false, false
	}
	v.Heap = v.Heap[:0]
}

// Resize resets the vector to n non-null rows, and returns their words for the caller to set.
func (v *Vector) Resize(n int) []int64 {
	v.Reset()
	if cap(v.Words) < n {
		v.Words = make([]int64, n, max(n, min(2*n, BatchSize)))
	}
	v.Words = v.Words[:n]
	return v.Words
}

// ShareHeap makes the words refer to a heap that the vector does not own. Call it after Reset or Resize.
func (v *Vector) ShareHeap(heap []byte, frozen bool) {
	v.Heap, v.borrowed, v.Frozen = slices.Clip(heap), true, frozen
}

// SetNull makes row i null.
func (v *Vector) SetNull(i int) {
	v.padNulls()
	v.Nulls[i], v.Words[i] = true, 0
}

// padNulls gives Nulls an entry for every row.
func (v *Vector) padNulls() {
	if missing := len(v.Words) - len(v.Nulls); missing > 0 {
		v.Nulls = append(v.Nulls, make([]bool, missing)...)
	}
}

// Set overwrites row i. The bytes that it held stay in the heap.
func (v *Vector) Set(i int, value types.Value) {
	if value.Null {
		v.SetNull(i)
		return
	}
	if v.HasNulls() {
		v.Nulls[i] = false
	}
	if v.Words[i] = value.Word; !v.Type.IsWord() {
		v.Words[i] = v.store(value.Bytes)
	}
}

// View makes v a read-only window on rows [from, to) of src, without a copy. Only View may change v afterwards.
func (v *Vector) View(src *Vector, from, to int) {
	v.Type, v.Words, v.Const = src.Type, src.Words[from:to:to], src.Const
	if src.HasNulls() {
		v.Nulls = src.Nulls[from:to:to]
	} else if v.Nulls != nil {
		v.Nulls = nil
	}
	if src.Heap != nil || v.Heap != nil {
		v.ShareHeap(src.Heap, src.Frozen)
	}
}

// Gather resets v to the given rows of src, which must be another vector. They share src's heap.
func (v *Vector) Gather(src *Vector, rows []int32) {
	words, from := v.Resize(len(rows)), src.Words
	for i, row := range rows {
		words[i] = from[row]
	}
	if v.Const = src.Const; src.Heap != nil {
		v.ShareHeap(src.Heap, src.Frozen)
	}
	if src.HasNulls() {
		v.gatherNulls(src.Nulls, rows)
	}
}

func (v *Vector) gatherNulls(from []bool, rows []int32) {
	v.padNulls()
	some := false
	for i, row := range rows {
		v.Nulls[i] = from[row]
		some = some || from[row]
	}
	if !some {
		v.Nulls = v.Nulls[:0]
	}
}

// Repeat resets v to n copies of a value.
func (v *Vector) Repeat(value types.Value, n int) {
	words := v.Resize(n)
	word := value.Word
	if !v.Type.IsWord() {
		word = v.store(value.Bytes)
	}
	for i := range words {
		words[i] = word
	}
	if v.Const = true; value.Null {
		for i := range words {
			v.SetNull(i)
		}
	}
}

// Clone returns a copy that outlives v.
func (v *Vector) Clone() *Vector {
	clone := &Vector{Type: v.Type}
	if !v.Frozen {
		clone.AppendVector(v)
		return clone
	}
	clone.Words, clone.Nulls = slices.Clone(v.Words), slices.Clone(v.Nulls)
	clone.ShareHeap(v.Heap, true)
	return clone
}
