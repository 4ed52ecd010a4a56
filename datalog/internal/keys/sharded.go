package keys

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

const maxShards = 128

// Sharded is a set of keys that workers fill at the same time. A key's hash picks one of several tables, and a worker
// locks a table once for all the rows of its batch that belong there.
type Sharded struct {
	Tables []*Table
	locks  []paddedMutex
	// growing counts the large tables that are being enlarged.
	growing atomic.Int32
}

type paddedMutex struct {
	sync.Mutex
	_ [56]byte // a cache line each
}

// lock tries for about as long as a batch holds the lock before it sleeps, since waking takes much longer than that.
func (m *paddedMutex) lock() {
	const tries = 20_000
	for range tries {
		if m.TryLock() {
			return
		}
	}
	m.Lock()
}

// ShardsFor returns a number of shards at which so many workers seldom meet.
func ShardsFor(workers int) int {
	if workers == 1 {
		return 1
	}
	return min(maxShards, 1<<bits.Len(uint(4*workers-1)))
}

// NewSharded returns an empty set with the given number of shards. To Insert or Find, that must be 1 or come
// from ShardsFor.
func NewSharded(shards int, columns []types.Type, account *budget.Account, what string) *Sharded {
	s := &Sharded{Tables: make([]*Table, shards), locks: make([]paddedMutex, shards)}
	for i := range s.Tables {
		s.Tables[i] = NewTable(columns, account, what)
	}
	return s
}

// Len returns the number of keys. No worker may be inserting.
func (s *Sharded) Len() (n int) {
	for _, t := range s.Tables {
		n += t.Len()
	}
	return n
}

// Free returns the set's memory to the budget.
func (s *Sharded) Free() {
	for _, t := range s.Tables {
		t.Free()
	}
}

// Insert adds all the rows of k. After each shard's share it calls then, if not nil, with the shard still locked and
// with k.IDs and k.Fresh as Table.Insert leaves them.
func (s *Sharded) Insert(k *Batch, then func(shard int, rows []int32) error) error {
	if len(s.Tables) == 1 {
		return s.insert(k, 0, vec.FirstRows(len(k.hashes)), then)
	}
	var ends [maxShards + 1]int32
	s.route(k, &ends)
	var busy [maxShards]uint8
	waiting := busy[:0]
	k.turn += 5
	for i := range s.Tables {
		shard := (i + k.turn) & (len(s.Tables) - 1)
		if ends[shard] == ends[shard+1] {
			continue
		}
		if !s.locks[shard].TryLock() {
			waiting = append(waiting, uint8(shard))
		} else if err := s.insertLocked(k, shard, k.routed[ends[shard]:ends[shard+1]], then); err != nil {
			return err
		}
	}
	for _, shard := range waiting {
		if s.growing.Load() > 0 {
			if err := s.growOthers(k.turn); err != nil {
				return err
			}
		}
		if err := s.insert(k, int(shard), k.routed[ends[shard]:ends[shard+1]], then); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sharded) insert(k *Batch, shard int, rows []int32, then func(int, []int32) error) error {
	s.locks[shard].lock()
	return s.insertLocked(k, shard, rows, then)
}

func (s *Sharded) insertLocked(k *Batch, shard int, rows []int32, then func(int, []int32) error) error {
	defer s.locks[shard].Unlock()
	t := s.Tables[shard]
	if len(t.slots) >= prefetchSlots && t.lacksRoomFor(len(rows)) {
		s.growing.Add(1)
		defer s.growing.Add(-1)
	}
	if err := t.Insert(k, rows); err != nil || then == nil {
		return err
	}
	return then(shard, rows)
}

// growOthers enlarges the idle tables that are nearly full. All fill at the same pace, so without this they would grow
// one after another, each while every other worker waited for it.
func (s *Sharded) growOthers(turn int) (err error) {
	for i := 0; i < len(s.Tables) && err == nil; i++ {
		if shard := (i + turn) & (len(s.Tables) - 1); s.locks[shard].TryLock() {
			err = s.growIfNearlyFull(shard)
		}
	}
	return err
}

func (s *Sharded) growIfNearlyFull(shard int) error {
	defer s.locks[shard].Unlock()
	t := s.Tables[shard]
	if margin := t.Len() / 32; t.failure == nil && t.lacksRoomFor(margin) {
		return t.grow(t.Len() + margin + 1)
	}
	return nil
}

// Find sets k.IDs for all rows, to the key's number in its shard plus that shard's base, or to -1.
func (s *Sharded) Find(k *Batch, bases []int32) {
	if len(s.Tables) == 1 {
		s.Tables[0].Find(k, vec.FirstRows(len(k.hashes)), bases[0])
		return
	}
	var ends [maxShards + 1]int32
	s.route(k, &ends)
	for shard, t := range s.Tables {
		t.Find(k, k.routed[ends[shard]:ends[shard+1]], bases[shard])
	}
}

// route sorts the rows by shard into k.routed, where shard i has the range ends[i] to ends[i+1].
func (s *Sharded) route(k *Batch, ends *[maxShards + 1]int32) {
	mask := uint64(len(s.Tables)-1) & (maxShards - 1)
	var next [maxShards]int32
	for _, h := range k.hashes {
		next[h&mask]++
	}
	for shard := range s.Tables {
		ends[shard+1], next[shard] = ends[shard]+next[shard], ends[shard]
	}
	k.routed = vec.Sized(k.routed, len(k.hashes))
	routed := k.routed
	for row, h := range k.hashes {
		routed[next[h&mask]] = int32(row)
		next[h&mask]++
	}
}
