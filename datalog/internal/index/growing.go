package index

import (
	"math/bits"

	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// maxGrowingRows leaves room for shards that have more than their share of the keys.
const maxGrowingRows = 2_000_000_000

// Growing is an index of a recursive relation, which gains rows between rounds. A key's rows stay side by side, in a
// segment whose room is a power of two; a segment that is outgrown moves to the end.
type Growing struct {
	task    *task.Task
	keys    *keys.Sharded
	shards  []growingShard
	bases   []int32 // a key's number is its shard's base plus its number there
	shift   int     // takes that number to its shard
	payload []growingColumn
	rows    int          // the length of the columns
	scratch []keys.Batch // by worker
	meter   budget.Meter
}

type growingShard struct {
	segments []segment
	outgrown []outgrown
	room     int // what the outgrown segments need, and then where it starts
	_        [64]byte
}

// segment has a negative start while it waits to move.
type segment struct{ from, length int32 }

type outgrown struct {
	id  int32
	old segment
}

// Rows are at most vec.BatchSize rows for a Growing index.
type Rows struct {
	Key, Payload []*vec.Vector
	N            int
}

// NewGrowing returns an empty index that carries so many columns. The number of shards is 1 or from keys.ShardsFor.
// Its memory is charged under the name what.
func NewGrowing(t *task.Task, shards int, key []types.Type, columns int, what string) *Growing {
	g := &Growing{task: t, keys: keys.NewSharded(shards, key, t.Memory, what), shards: make([]growingShard, shards),
		shift: 31 - bits.TrailingZeros(uint(shards)), payload: make([]growingColumn, columns),
		scratch: make([]keys.Batch, t.Threads), meter: budget.Meter{Account: t.Memory, What: what}}
	for shard := range shards {
		g.bases = append(g.bases, int32(shard<<g.shift))
	}
	return g
}

// Free returns the index's memory to the budget.
func (g *Growing) Free() {
	g.keys.Free()
	g.meter.Free()
}

func (g *Growing) segment(key int32) *segment {
	shard := key >> (g.shift & 31)
	return &g.shards[shard].segments[key-g.bases[shard]]
}

// Add adds some batches, on all workers if there are several. Nobody may be reading the index.
func (g *Growing) Add(batches []Rows) error {
	isShared, isPlain, starts := len(g.shards) > 1 && len(batches) >= 4, true, make([]int, len(batches)+1)
	for i, b := range batches {
		starts[i+1] = starts[i] + b.N
		for c := range g.payload {
			g.payload[c].admit(b.Payload[c])
			isPlain = isPlain && g.payload[c].isPlain(b.Payload[c])
		}
	}
	numbers, places := make([]int32, starts[len(batches)]), make([]int32, starts[len(batches)])
	err := g.each(isShared, len(batches), func(worker, i int) error {
		return g.reserve(&g.scratch[worker], batches[i], numbers[starts[i]:], places[starts[i]:])
	})
	if err == nil {
		err = g.makeRoom(isShared)
	}
	if err != nil {
		return err
	}
	err = g.each(isShared && isPlain, len(batches), func(_, i int) error {
		rows := places[starts[i]:starts[i+1]]
		for row, key := range numbers[starts[i]:starts[i+1]] {
			rows[row] += g.segment(key).from
		}
		for c := range g.payload {
			g.payload[c].set(rows, batches[i].Payload[c])
		}
		return nil
	})
	if err != nil {
		return err
	}
	return g.meter.Set(g.size())
}

func (g *Growing) each(isShared bool, jobs int, do func(worker, job int) error) (err error) {
	if isShared {
		return g.task.Parallel(jobs, do)
	}
	for job := 0; job < jobs && err == nil; job++ {
		err = do(0, job)
	}
	return err
}

// reserve gives each row the number of its key, and a place in that key's segment.
func (g *Growing) reserve(k *keys.Batch, b Rows, numbers, places []int32) error {
	k.Set(b.Key, b.N)
	return g.keys.Insert(k, func(shard int, rows []int32) error {
		sh := &g.shards[shard]
		sh.segments = extend(sh.segments, len(k.Fresh))
		for _, row := range rows {
			id := k.IDs[row]
			s := &sh.segments[id]
			if s.length&(s.length-1) == 0 && s.from >= 0 {
				sh.outgrown, s.from = append(sh.outgrown, outgrown{id, *s}), -1
			}
			numbers[row], places[row] = g.bases[shard]+id, s.length
			s.length++
		}
		return nil
	})
}

func (s segment) room() int { return 1 << bits.Len32(uint32(s.length-1)) }

// makeRoom moves the segments that have been outgrown.
func (g *Growing) makeRoom(isShared bool) error {
	err := g.each(isShared, len(g.shards), func(_, shard int) error {
		sh := &g.shards[shard]
		sh.room = 0
		for _, o := range sh.outgrown {
			sh.room += sh.segments[o.id].room()
		}
		return nil
	})
	if err != nil {
		return err
	}
	end := g.rows
	for i := range g.shards {
		g.shards[i].room, end = end, end+g.shards[i].room
	}
	if err := g.extendTo(end); err != nil {
		return err
	}
	return g.each(isShared, len(g.shards), func(_, shard int) error {
		sh := &g.shards[shard]
		for _, o := range sh.outgrown {
			s := &sh.segments[o.id]
			s.from, sh.room = int32(sh.room), sh.room+s.room()
			for c := 0; c < len(g.payload) && o.old.length > 0; c++ {
				g.payload[c].copy(s.from, o.old)
			}
		}
		sh.outgrown = sh.outgrown[:0]
		return nil
	})
}

func (g *Growing) extendTo(rows int) error {
	if rows > maxGrowingRows {
		return sqlerr.New(sqlerr.LimitExceeded, "%s has too many rows to index", g.meter.What)
	}
	var growth vec.Growth
	for c := range g.payload {
		g.payload[c].noteGrowth(&growth, rows-g.rows)
	}
	if err := g.meter.Add(growth.Bytes()); err != nil {
		return err
	}
	for c := range g.payload {
		g.payload[c].extend(rows - g.rows)
	}
	g.rows = rows
	return nil
}

func (g *Growing) size() (size int64) {
	for i := range g.shards {
		size += 8*int64(cap(g.shards[i].segments)) + 12*int64(cap(g.shards[i].outgrown))
	}
	for c := range g.payload {
		size += g.payload[c].size()
	}
	return size
}

// Find implements Index.
func (g *Growing) Find(m *Matches, key []*vec.Vector, n int) {
	from, to := m.resize(n)
	m.scratch.Set(key, n)
	g.keys.Find(&m.scratch, g.bases)
	for i, number := range m.scratch.IDs {
		var s segment
		if number >= 0 {
			s = *g.segment(number)
		}
		from[i], to[i] = s.from, s.from+s.length
	}
}

// Gather implements Index.
func (g *Growing) Gather(column int, rows []int32, out *vec.Vector) {
	if c := &g.payload[column]; c.wide != nil {
		out.Gather(c.wide, rows)
	} else {
		(&Column{Narrow: c.narrow}).Gather(rows, out)
	}
}
