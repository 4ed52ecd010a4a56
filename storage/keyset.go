package storage

import (
	"bytes"
	"hash/maphash"

	"github.com/dealdb/dealdb/internal/vec"
)

var keySeed = maphash.MakeSeed()

// keySet numbers strings of bytes in the order of their arrival, and finds them again. It holds no pointers.
type keySet struct {
	// slots is an open-addressing table: 0, or the high half of a key's hash above one more than its number.
	slots []uint64
	ends  []int // of each key in heap
	heap  []byte
}

func hashKey(key []byte) uint64 { return maphash.Bytes(keySeed, key) >> 32 << 32 }

func (s *keySet) key(number int) []byte {
	if number == 0 {
		return s.heap[:s.ends[0]]
	}
	return s.heap[s.ends[number-1]:s.ends[number]]
}

// find returns the number of a key with the given hash.
func (s *keySet) find(key []byte, hash uint64) (int, bool) {
	if len(s.slots) == 0 {
		return 0, false
	}
	mask := uint64(len(s.slots) - 1)
	for i := hash >> 32 & mask; s.slots[i] != 0; i = (i + 1) & mask {
		if number := int(uint32(s.slots[i])) - 1; s.slots[i]>>32 == hash>>32 && bytes.Equal(s.key(number), key) {
			return number, true
		}
	}
	return 0, false
}

// add gives the next number to a key that the set does not hold. There must be room: see reserve.
func (s *keySet) add(key []byte, hash uint64) {
	s.heap = append(vec.Grow(s.heap, len(key)), key...)
	s.skip()
	s.place(hash | uint64(len(s.ends)))
}

// skip passes over a number.
func (s *keySet) skip() { s.ends = append(s.ends, len(s.heap)) }

func (s *keySet) place(slot uint64) {
	mask := uint64(len(s.slots) - 1)
	i := slot >> 32 & mask
	for s.slots[i] != 0 {
		i = (i + 1) & mask
	}
	s.slots[i] = slot
}

// reserve makes room for n more keys. It tells charge its size first.
func (s *keySet) reserve(n int, charge func(size int64) error) error {
	size := max(len(s.slots), 8)
	for size*3/4 < len(s.ends)+n {
		size *= 2
	}
	if err := charge(s.size() + 16*int64(size-len(s.slots))); err != nil {
		return err
	}
	s.ends = vec.Grow(s.ends, n)
	if size > len(s.slots) {
		old := s.slots
		s.slots = make([]uint64, size)
		for _, slot := range old {
			if slot != 0 {
				s.place(slot)
			}
		}
	}
	return nil
}

func (s *keySet) size() int64 { return int64(8*len(s.slots) + 8*cap(s.ends) + cap(s.heap)) }
