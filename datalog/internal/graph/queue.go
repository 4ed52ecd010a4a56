package graph

import "math/bits"

// queue is a radix heap: a priority queue for costs that are never below the last one taken. An entry waits in the
// bucket of the highest bit in which it differs from that cost, so adding one is an append.
type queue struct {
	last     uint64
	buckets  [65][]entry
	lowest   [65]uint64 // the complement of each bucket's least key, so that 0 stands for none
	occupied uint64     // bit i is set if bucket i+1 has entries
}

type entry struct {
	key  uint64
	node int32
}

func keyOf(cost int64) uint64 { return uint64(cost) ^ 1<<63 }

func costOf(key uint64) int64 { return int64(key ^ 1<<63) }

func (q *queue) push(cost int64, node int32) { q.add(entry{keyOf(cost), node}) }

func (q *queue) add(e entry) {
	bucket := bits.Len64(e.key ^ q.last)
	q.buckets[bucket], q.lowest[bucket] = append(q.buckets[bucket], e), max(q.lowest[bucket], ^e.key)
	q.occupied |= 1 << uint(bucket-1)
}

// peek returns the least cost, or unreached, and the number of entries that takeLeast would go through.
func (q *queue) peek() (cost int64, entries int) {
	switch {
	case len(q.buckets[0]) > 0:
		return costOf(q.last), len(q.buckets[0])
	case q.occupied == 0:
		return unreached, 0
	}
	bucket := bits.TrailingZeros64(q.occupied) + 1
	return costOf(^q.lowest[bucket]), len(q.buckets[bucket])
}

// takeLeast swaps spare for all the entries of the least cost, and returns them and that cost. Once it has returned
// none, the queue takes any cost again.
func (q *queue) takeLeast(spare []entry) ([]entry, int64) {
	if len(q.buckets[0]) == 0 {
		if q.occupied == 0 {
			q.last = 0
			return spare[:0], 0
		}
		bucket := bits.TrailingZeros64(q.occupied) + 1
		entries := q.buckets[bucket]
		q.buckets[bucket], q.occupied = entries[:0], q.occupied&(q.occupied-1)
		q.last, q.lowest[bucket] = ^q.lowest[bucket], 0
		for _, e := range entries {
			q.add(e)
		}
	}
	least := q.buckets[0]
	q.buckets[0] = spare[:0]
	return least, costOf(q.last)
}
