package order

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// stage is one part of the sort key: either fields that together fit an entry, or a column of byte strings, which is
// read a few bytes at a time.
type stage struct {
	fields []field
	width  uint // of the fields together
	text   *vec.Vector
	desc   bool // of the text
	// orderWidth is how many of the key's last bits are not from a partition column.
	orderWidth uint
}

// field is some of the bits of a column's codes. A code is the distance of a word from the one that sorts first.
type field struct {
	words []int64
	float bool
	nulls []bool // instead of words: the code is 1 for null
	// The code is (word ^ flip) - base, where flip is 0 or all ones.
	flip, base   int64
	shift, width uint
}

// plan sets the stages for the keys.
func (s *sorter) plan(b *vec.Batch, keys []ir.SortKey) error {
	for _, key := range keys {
		v, ordering := b.Cols[key.Column], uint(types.BoolWord(!slices.Contains(s.partition, key.Column)))
		if v.HasNulls() {
			s.addField(field{nulls: v.Nulls, flip: -types.BoolWord(key.NullsFirst), width: 1}, ordering)
		}
		v, err := s.normalise(v)
		if err != nil {
			return err
		}
		if !v.Type.IsWord() {
			s.stages = append(s.stages, stage{text: v, desc: key.Desc, orderWidth: 64 * ordering})
			continue
		}
		f := field{words: v.Words, float: v.Type.IsFloat(), flip: -types.BoolWord(key.Desc)}
		if err := s.measure(&f, v); err != nil {
			return err
		}
		s.addField(f, ordering)
	}
	return nil
}

// measure sets the base and width of a field from its column's range. Nulls do not count: they all get one code, and a
// field before this one sets them apart.
func (s *sorter) measure(f *field, v *vec.Vector) error {
	ranges := make([][2]int64, chunkCount(0, v.Len()))
	err := inChunks(s.task, 0, v.Len(), func(chunk, from, to int) {
		low, high := int64(math.MaxInt64), int64(math.MinInt64)
		for i, word := range v.Words[from:to] {
			if word == 0 && v.IsNull(from+i) {
				continue
			}
			if f.float {
				word = types.FloatKey(word)
			}
			low, high = min(low, word^f.flip), max(high, word^f.flip)
		}
		ranges[chunk] = [2]int64{low, high}
	})
	low, high := ranges[0][0], ranges[0][1]
	for _, r := range ranges {
		low, high = min(low, r[0]), max(high, r[1])
	}
	if low < high {
		f.base, f.width = low, uint(bits.Len64(uint64(high-low)))
	}
	return err
}

// addField appends a field to the key, cutting it where a stage is full. Ordering is 0 for a partition column, or 1.
func (s *sorter) addField(f field, ordering uint) {
	capacity := 64 - s.rowBits
	for rest := f.width; rest > 0; {
		if n := len(s.stages); n == 0 || s.stages[n-1].text != nil || s.stages[n-1].width == capacity {
			s.stages = append(s.stages, stage{})
		}
		last := &s.stages[len(s.stages)-1]
		f.width = min(rest, capacity-last.width)
		rest -= f.width
		f.shift = rest
		last.fields, last.width = append(last.fields, f), last.width+f.width
		last.orderWidth += ordering * f.width
	}
}

// load replaces the key in each entry with the stage's. For text, that is the bytes from depth on.
func (s *sorter) load(st *stage, depth int, entries []uint64) {
	if st.text != nil {
		s.loadText(st, depth, entries)
		return
	}
	rowMask := s.rowMask()
	for i := range entries {
		entries[i] &= rowMask
	}
	at := s.rowBits + st.width
	for _, f := range st.fields {
		at -= f.width
		mask, shift, at := uint64(1)<<f.width-1, f.shift&63, at&63
		switch {
		case f.nulls != nil:
			for i, e := range entries {
				entries[i] |= uint64(types.BoolWord(f.nulls[e&rowMask])^f.flip) & 1 << at
			}
		case f.float:
			for i, e := range entries {
				entries[i] |= uint64(types.FloatKey(f.words[e&rowMask])^f.flip-f.base) >> shift & mask << at
			}
		default:
			for i, e := range entries {
				entries[i] |= uint64(f.words[e&rowMask]^f.flip-f.base) >> shift & mask << at
			}
		}
	}
}

// A text key is some bytes, padded with zeros, then how many of them there are, so that a prefix sorts first.
const lengthBits = 3

// textStep returns how many bytes one key holds.
func (s *sorter) textStep() int { return int(64-s.rowBits-lengthBits) / 8 }

func (s *sorter) loadText(st *stage, depth int, entries []uint64) {
	rowMask, step := s.rowMask(), s.textStep()
	flip := uint64(-types.BoolWord(st.desc))
	words, heap := st.text.Words, st.text.Heap
	for i, e := range entries {
		b := vec.Deref(heap, words[e&rowMask])[depth:]
		length, chunk := min(len(b), step), uint64(0)
		if len(b) >= 8 {
			chunk = binary.BigEndian.Uint64(b) >> (64 - 8*step)
		} else {
			for _, c := range b[:length] {
				chunk = chunk<<8 | uint64(c)
			}
			chunk <<= 8 * (step - length)
		}
		entries[i] = ((chunk<<lengthBits|uint64(length))^flip)<<s.rowBits | e&rowMask
	}
}

// textGoesOn reports whether a loaded entry has a full key, so that more bytes may follow.
func (s *sorter) textGoesOn(st *stage, entry uint64) bool {
	if st.desc {
		entry = ^entry
	}
	return int(entry>>s.rowBits&(1<<lengthBits-1)) == s.textStep()
}

// sharedPrefix returns how many bytes from depth on the entries have in common with the row of first, and whether they
// are all equal to it.
func (s *sorter) sharedPrefix(text *vec.Vector, depth int, first uint64, entries []uint64) (shared int, equal bool) {
	rowMask := s.rowMask()
	word := text.Words[first&rowMask]
	prefix := vec.Deref(text.Heap, word)[depth:]
	equal = true
	for _, e := range entries {
		other := text.Words[e&rowMask]
		if other == word {
			continue
		}
		b := vec.Deref(text.Heap, other)[depth:]
		if len(b) >= len(prefix) && string(b[:len(prefix)]) == string(prefix) {
			equal = equal && len(b) == len(prefix)
			continue
		}
		n := 0
		for n < len(b) && b[n] == prefix[n] {
			n++
		}
		if prefix, equal = prefix[:n], false; n == 0 {
			break
		}
	}
	return len(prefix), equal
}
