package storage

import (
	"bytes"
	"hash/maphash"
	"sort"

	"github.com/dealdb/dealdb/internal/budget"
)

var keySeed = maphash.MakeSeed()

// keySet numbers strings of bytes in the order of their arrival, and finds them again. It holds no pointers.
//
// Keys often arrive in ascending order, as serial numbers do. While they do, the list of them is its own index.
type keySet struct {
	ends []int // of each key in heap
	heap []byte
	// slots, once the order is broken, is an open-addressing table: 0, or the high half of a key's hash above one more
	// than its number.
	slots []uint64
}

func hashKey(key []byte) uint64 { return maphash.Bytes(keySeed, key) >> 32 }

func (s *keySet) key(number int) []byte {
	if number == 0 {
		return s.heap[:s.ends[0]]
	}
	return s.heap[s.ends[number-1]:s.ends[number]]
}

func (s *keySet) followsAll(key []byte) bool {
	return len(s.ends) == 0 || bytes.Compare(key, s.key(len(s.ends)-1)) > 0
}

// find returns the number of a key.
func (s *keySet) find(key []byte) (int, bool) {
	if s.slots == nil {
		if s.followsAll(key) || bytes.Compare(key, s.key(0)) < 0 {
			return 0, false
		}
		return sort.Find(len(s.ends), func(number int) int { return bytes.Compare(key, s.key(number)) })
	}
	hash, mask := hashKey(key), uint64(len(s.slots)-1)
	for i := hash & mask; s.slots[i] != 0; i = (i + 1) & mask {
		if number := int(uint32(s.slots[i])) - 1; s.slots[i]>>32 == hash && bytes.Equal(s.key(number), key) {
			return number, true
		}
	}
	return 0, false
}

// add gives the next number to a key that the set does not hold. An empty key only passes over a number.
func (s *keySet) add(key []byte, memory *budget.Meter) error {
	if len(s.ends) == cap(s.ends) || len(s.heap)+len(key) > cap(s.heap) {
		keys, size := max(cap(s.ends), len(s.ends)*3/2+16), max(cap(s.heap), (len(s.heap)+len(key))*3/2+128)
		if err := memory.Set(s.size() + int64(8*keys+size)); err != nil {
			return err
		}
		s.ends, s.heap = append(make([]int, 0, keys), s.ends...), append(make([]byte, 0, size), s.heap...)
		if err := memory.Set(s.size()); err != nil {
			return err
		}
	}
	if (s.slots != nil || len(key) == 0 || !s.followsAll(key)) && len(s.ends) >= len(s.slots)*3/4 {
		if err := s.rehash(memory); err != nil {
			return err
		}
	}
	s.heap = append(s.heap, key...)
	if s.ends = append(s.ends, len(s.heap)); s.slots != nil {
		s.place(len(s.ends) - 1)
	}
	return nil
}

func (s *keySet) rehash(memory *budget.Meter) error {
	size := 16
	for size*3/4 <= len(s.ends) {
		size *= 2
	}
	if err := memory.Set(s.size() + int64(8*(size-len(s.slots)))); err != nil {
		return err
	}
	s.slots = nil // so that the old table can be collected to make room for the new
	s.slots = make([]uint64, size)
	for number := range s.ends {
		s.place(number)
	}
	return nil
}

func (s *keySet) place(number int) {
	key := s.key(number)
	if len(key) == 0 {
		return
	}
	hash, mask := hashKey(key), uint64(len(s.slots)-1)
	i := hash & mask
	for s.slots[i] != 0 {
		i = (i + 1) & mask
	}
	s.slots[i] = hash<<32 | uint64(number+1)
}

func (s *keySet) size() int64 { return int64(8*len(s.slots) + 8*cap(s.ends) + cap(s.heap)) }
