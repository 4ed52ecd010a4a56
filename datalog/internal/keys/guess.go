package keys

import (
	"bytes"
	"encoding/binary"

	"github.com/dealdb/dealdb/internal/vec"
)

// minGuessed is the number of rows from which guess pays.
const minGuessed = 8

// guess finds keys by their hash alone, and then checks them a column at a time, so that the cache misses of different
// rows overlap. It returns the rows that need a careful search: those guessed wrongly and, if asked, those not found.
func (t *Table) guess(k *Batch, rows []int32, withAbsent bool) []int32 {
	t.search(k, rows, true)
	k.guessed, k.guesses, k.unsettled = k.guessed[:0], k.guesses[:0], k.unsettled[:0]
	for _, row := range rows {
		if id := k.IDs[row]; id >= 0 {
			k.guessed, k.guesses = append(k.guessed, row), append(k.guesses, id)
		} else if withAbsent {
			k.unsettled = append(k.unsettled, row)
		}
	}
	for c, column := range k.canonical {
		if k.stored.Gather(t.canonical[c], k.guesses); !t.isWord[c] && len(t.slots) >= prefetchSlots {
			k.touched = prefetchBytes(&k.stored)
		}
		if !agrees(column, k.guessed, &k.stored, t.isWord[c]) {
			return rows // two keys share a hash, which is too rare to be worth sorting out
		}
	}
	return k.unsettled
}

// prefetchBytes loads the ends of each value, in a loop short enough for many cache misses to overlap.
func prefetchBytes(v *vec.Vector) (sum uint32) {
	for _, word := range v.Words {
		if value := vec.Deref(v.Heap, word); len(value) > 0 {
			sum += uint32(value[0]) + uint32(value[len(value)-1])
		}
	}
	return sum
}

// agrees reports whether the given rows of column are the same as the rows of stored.
func agrees(column *vec.Vector, rows []int32, stored *vec.Vector, isWord bool) bool {
	if column.HasNulls() || stored.HasNulls() {
		for i, row := range rows {
			if column.IsNull(int(row)) != stored.IsNull(i) {
				return false
			}
		}
	}
	var difference uint64
	if isWord {
		for i, word := range stored.Words[:len(rows)] {
			difference |= uint64(word ^ column.Words[rows[i]])
		}
		return difference == 0
	}
	load := binary.LittleEndian.Uint64
	for i, word := range stored.Words[:len(rows)] {
		a, b := vec.Deref(stored.Heap, word), column.Bytes(int(rows[i]))
		switch n := len(a); {
		case n != len(b):
			return false
		case n < 8:
			difference |= packShort(a) ^ packShort(b)
		case n <= 16:
			difference |= (load(a) ^ load(b)) | (load(a[n-8:]) ^ load(b[n-8:]))
		case !bytes.Equal(a, b):
			return false
		}
	}
	return difference == 0
}
