package graph

import "math/bits"

// queue is a radix heap: a priority queue for costs that are never below the last one taken. An entry waits in the
// bucket of the highest bit in which it differs from that cost, so adding one is an append.
type queue struct {
	last     uint64
	buckets  [65][]entry
	occupied uint64 // bit i is set if bucket i+1 has entries
}

type entry struct {
	key  uint64
	node int32
}

func keyOf(cost int64) uint64 { return uint64(cost) ^ 1<<63 }

func (q *queue) push(cost int64, node int32) { q.add(entry{keyOf(cost), node}) }

func (q *queue) add(e entry) {
	bucket := bits.Len64(e.key ^ q.last)
	q.buckets[bucket] = append(q.buckets[bucket], e)
	q.occupied |= 1 << uint(bucket-1)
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
		least := entries[0].key
		for _, e := range entries {
			least = min(least, e.key)
		}
		q.last = least
		for _, e := range entries {
			q.add(e)
		}
	}
	least := q.buckets[0]
	q.buckets[0] = spare[:0]
	return least, int64(q.last ^ 1<<63)
}
