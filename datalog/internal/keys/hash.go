// Package keys numbers the distinct values of a list of columns. Joins, grouping and sets are all built on it.
package keys

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

const (
	golden   = 0x9e3779b97f4a7c15
	scramble = 0xd6e8feb86659fd93
	nullHash = 0xa0761d6478bd642f
)

// Long strings are hashed with a key of the process's own, so that nobody can prepare ones that collide.
var (
	seed  = maphash.MakeSeed()
	salts = [2]uint64{maphash.String(seed, "first"), maphash.String(seed, "last")}
)

// Batch is the keys of up to vec.BatchSize rows, with their hashes. It belongs to one worker, who reuses it.
//
// Small keys are packed side by side into 64 bits, which are then mixed reversibly. While all keys are that small, a
// hash is the key, and a table compares nothing else.
type Batch struct {
	// IDs has, after a table has seen a row, the number of its key, or -1.
	IDs []int32
	// Fresh lists the rows that the last Insert added.
	Fresh []int32

	values    []*vec.Vector // as given
	canonical []*vec.Vector // held alike whenever they are equal
	scratch   []vec.Vector
	hashes    []uint64
	exact     bool // no two keys of this form share a hash
	routed    []int32
	// For Table.guess:
	guessed, guesses, unsettled []int32
	stored                      vec.Vector

	turn    int
	touched uint32 // keeps the loads of a prefetch alive
}

// Set hashes the first n rows of columns.
func (k *Batch) Set(columns []*vec.Vector, n int) {
	k.values, k.exact = columns, true
	k.IDs, k.hashes = vec.Sized(k.IDs, n), vec.Sized(k.hashes, n)
	if len(k.canonical) != len(columns) {
		k.canonical, k.scratch = make([]*vec.Vector, len(columns)), make([]vec.Vector, len(columns))
	}
	hashes := k.hashes
	clear(hashes)
	for c, column := range columns {
		if !column.Type.IsOrdinal() && !column.Type.IsCanonical() {
			column = canonicalize(&k.scratch[c], column)
		}
		k.canonical[c] = column
		k.fold(column, uint(max(1, 64/len(columns))))
	}
	k.exact = k.exact && len(columns) <= 64
	for i, h := range hashes {
		h = (h ^ h>>32) * scramble
		h = (h ^ h>>32) * scramble
		hashes[i] = h ^ h>>32
	}
}

// Hashes returns a well-mixed hash of each row.
func (k *Batch) Hashes() []uint64 { return k.hashes }

// fold adds a column to the hashes, giving it width bits.
func (k *Batch) fold(column *vec.Vector, width uint) {
	hashes, words := k.hashes, column.Words[:len(k.hashes)]
	var overflow uint64
	if column.Type.IsWord() && !column.HasNulls() {
		for i, word := range words {
			high := uint64(word) >> width
			overflow |= high
			hashes[i] = bits.RotateLeft64(hashes[i], int(width)) ^ (uint64(word) + high*golden)
		}
	} else {
		isWord, heap := column.Type.IsWord(), column.Heap
		for i, word := range words {
			value := uint64(word)
			if column.IsNull(i) {
				value, overflow = nullHash, 1
			} else if !isWord {
				switch b := vec.Deref(heap, word); {
				case len(b) < 8:
					value = packShort(b)
				case len(b) <= 16:
					first, last := binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint64(b[len(b)-8:])
					high, low := bits.Mul64(first^salts[0], last^salts[1])
					value, overflow = high^low+uint64(len(b)), 1
				default:
					value, overflow = maphash.Bytes(seed, b), 1
				}
			}
			high := value >> width
			overflow |= high
			hashes[i] = bits.RotateLeft64(hashes[i], int(width)) ^ (value + high*golden)
		}
	}
	k.exact = k.exact && overflow == 0
}

// packShort gives each string of under eight bytes a word of its own: its bytes, then a one.
func packShort(b []byte) uint64 {
	n := uint(len(b))
	end := uint64(1) << (8 * n)
	switch {
	case n >= 4:
		return end | uint64(binary.LittleEndian.Uint32(b)) | uint64(binary.LittleEndian.Uint32(b[n-4:]))<<(8*(n-4))
	case n > 0:
		return end | uint64(b[0]) | uint64(b[n/2])<<(8*(n/2)) | uint64(b[n-1])<<(8*(n-1))
	}
	return end
}

func canonicalType(t types.Type) types.Type {
	switch {
	case t.IsCanonical():
		return t
	case t.IsFloat():
		return types.Int8
	}
	return types.Bytea
}

func canonicalize(out, column *vec.Vector) *vec.Vector {
	out.Reset()
	out.Type = canonicalType(column.Type)
	for i, word := range column.Words {
		switch {
		case column.IsNull(i):
			out.AppendNull()
		case out.Type.Kind == types.KindInt8:
			out.AppendWord(types.FloatKey(word))
		default:
			out.EndValue(types.AppendKey(out.Heap, column.Type, column.Value(i)))
		}
	}
	return out
}
