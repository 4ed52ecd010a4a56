package vertical

import (
	"bytes"
	"hash/maphash"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

var hashSeed = maphash.MakeSeed()

// dictionary numbers values that are held as bytes, in order of arrival. Null is 0.
type dictionary struct {
	values *vec.Vector
	// keys holds what equal values have in common. It is values itself, unless they can be spelt in several ways.
	keys    *vec.Vector
	slots   []slot
	scratch []byte
	meter   budget.Meter
}

type slot struct{ hash, code uint32 }

func newDictionary(t types.Type, memory *budget.Account) *dictionary {
	d := &dictionary{values: vec.Of(t, types.Null), slots: make([]slot, 64),
		meter: budget.Meter{Account: memory, What: encoding}}
	if d.keys = d.values; !t.IsCanonical() {
		d.keys = vec.Of(types.Bytea, types.Null)
	}
	return d
}

// codeAll sets the code of each cell, adding the values that are new.
func (d *dictionary) codeAll(cells *vec.Vector, codes []uint32) error {
	// Cells that come from one entry of a file's dictionary have the same word, and need one look-up between them.
	var recent [256]struct {
		word int64
		code uint32
	}
	for i, word := range cells.Words {
		if cells.IsNull(i) {
			continue
		}
		seen := &recent[uint64(word)*0x9e3779b97f4a7c15>>56]
		if seen.word != word || seen.code == 0 {
			seen.word, seen.code = word, d.code(cells.Bytes(i))
		}
		codes[i] = seen.code
	}
	size := d.values.Size() + 8*int64(len(d.slots))
	if d.keys != d.values {
		size += d.keys.Size()
	}
	return d.meter.Set(size)
}

func (d *dictionary) code(value []byte) uint32 {
	key, spelt := value, d.keys != d.values
	if spelt {
		d.scratch = types.AppendKey(d.scratch[:0], d.values.Type, types.Value{Bytes: value})
		key = d.scratch
	}
	hash, mask := uint32(maphash.Bytes(hashSeed, key)), uint32(len(d.slots)-1)
	at := hash & mask
	for ; d.slots[at].code != 0; at = (at + 1) & mask {
		if s := d.slots[at]; s.hash == hash && bytes.Equal(d.keys.Bytes(int(s.code)), key) {
			// Of 1.0 and 1.00, keep the same one whichever came first.
			if spelt && bytes.Compare(value, d.values.Bytes(int(s.code))) < 0 {
				d.values.Set(int(s.code), types.Value{Bytes: value})
			}
			return s.code
		}
	}
	code := uint32(d.values.Len())
	d.slots[at] = slot{hash, code}
	if d.values.AppendBytes(value); spelt {
		d.keys.AppendBytes(key)
	}
	if 2*int(code) > len(d.slots) {
		d.grow()
	}
	return code
}

func (d *dictionary) grow() {
	old := d.slots
	d.slots = make([]slot, 2*len(old))
	mask := uint32(len(d.slots) - 1)
	for _, s := range old {
		if s.code == 0 {
			continue
		}
		at := s.hash & mask
		for d.slots[at].code != 0 {
			at = (at + 1) & mask
		}
		d.slots[at] = s
	}
}
