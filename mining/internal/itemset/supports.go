package itemset

import (
	"errors"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/task"
)

// signature stands for an itemset: the exclusive or of 128 random bits for each item. A subset's follows from its set's
// in one step, and the chance that two of a billion itemsets share one is below 1e-20.
type signature [2]uint64

func (s signature) toggle(item signature) signature { return signature{s[0] ^ item[0], s[1] ^ item[1]} }

type counted struct {
	signature
	count uint32
}

const countedBytes = 24

// Supports knows the counts of frequent itemsets. It holds as many as is reasonable, and the rest are counted on
// demand,
// so that rules stream however many itemsets there are.
type Supports struct {
	*Index
	signatures []signature // by item
	slots      []counted
}

var errFull = errors.New("enough itemsets are held")

// collector gathers counts for one thread.
type collector struct {
	Expander
	task *task.Task
	room *atomic.Int64
	full [][]counted
	last []counted
}

func (c *collector) Pause() error {
	if c.room.Load() < 0 {
		return errFull
	}
	return c.task.Err()
}

func (c *collector) add(entry counted) error {
	const block = 1024
	if len(c.last) == cap(c.last) {
		if c.room.Add(-block) < 0 {
			return errFull
		}
		c.full, c.last = append(c.full, c.last), make([]counted, 0, block)
	}
	c.last = append(c.last, entry)
	return nil
}

// NewSupports holds the counts of up to most itemsets, or fewer if memory is short. The index is of the kind All.
func NewSupports(x *Index, most int) (*Supports, error) {
	s, random := &Supports{Index: x}, rand.New(rand.NewPCG(1, 2))
	for range x.items {
		s.signatures = append(s.signatures, signature{random.Uint64(), random.Uint64()})
	}
	var room atomic.Int64
	room.Store(min(int64(most), x.task.Memory.Available()/(4*5*countedBytes)))
	reserved := room.Load() * countedBytes
	if err := x.task.Memory.Charge(reserved, mining); err != nil {
		return nil, err
	}
	defer x.task.Memory.Release(reserved)
	collectors := make([]collector, x.task.Threads)
	for i := range collectors {
		c := &collectors[i]
		c.task, c.room, c.MaxLength = x.task, &room, x.MaxLength
		c.Visit = func(items []uint32, count uint32) error { return c.add(counted{s.sign(items), count}) }
	}
	x.task.Report(task.Progress{Step: "counting itemsets"})
	err := x.task.Parallel(x.Parts(), func(worker, part int) error { return x.Search(part, &collectors[worker]) })
	if err != nil && !errors.Is(err, errFull) {
		return nil, err
	}
	var blocks [][]counted
	for _, c := range collectors {
		blocks = append(append(blocks, c.full...), c.last)
	}
	return s, s.hold(blocks)
}

func (s *Supports) hold(blocks [][]counted) error {
	total := 0
	for _, block := range blocks {
		total += len(block)
	}
	size := 1 << bits.Len(uint(total+total/2))
	if err := s.task.Memory.Charge(int64(size)*countedBytes, mining); err != nil {
		return err
	}
	s.slots = make([]counted, size)
	for _, block := range blocks {
		for _, entry := range block {
			*s.slot(entry.signature) = entry
		}
	}
	return nil
}

// slot returns the entry of an itemset, or the empty one where it would go.
func (s *Supports) slot(of signature) *counted {
	for at := of[0]; ; at++ {
		if entry := &s.slots[at&uint64(len(s.slots)-1)]; entry.signature == of || entry.count == 0 {
			return entry
		}
	}
}

func (s *Supports) sign(items []uint32) (sum signature) {
	for _, item := range items {
		sum = sum.toggle(s.signatures[item])
	}
	return sum
}

// countBaskets counts the baskets that hold some codes, which it sorts. It also returns the steps that this took.
func (x *Index) countBaskets(codes []uint32) (count uint32, steps int) {
	slices.Sort(codes)
	rarest, others := codes[len(codes)-1], codes[:len(codes)-1]
	if len(others) == 0 {
		return x.counts[rarest], 1
	}
	long := x.long[rarest]
	for _, code := range others {
		long &= x.long[code]
	}
	for _, p := range x.top.of(rarest) {
		missing := others
		for _, code := range x.paths[p.from:p.to] {
			if code > missing[0] {
				break
			} else if code == missing[0] {
				if missing = missing[1:]; len(missing) == 0 {
					count += p.weight
					break
				}
			}
		}
		steps += int(p.to - p.from)
	}
	return count + uint32(bits.OnesCount64(long)), steps + len(codes)
}
