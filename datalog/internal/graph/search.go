package graph

import (
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// Method is a way to compute a closure.
type Method uint8

// The methods.
const (
	BySample Method = iota // whichever of the others a sample of searches favours
	BySearches
	ByBitmaps
)

// Closure returns the pairs (p, v) such that steps lead, in none or more moves, from one of p's seeds to v.
//
// Where the pivots reach little, each gets a search of its own. Where they reach much, and so mostly the same nodes,
// they are carried together as bitmaps. A lone pivot's search is shared out, in jobs of grain nodes.
func Closure(t *task.Task, what string, seeds, steps Graph, method Method, grain int) (Solution, error) {
	if seeds.nodes() == 1 && method == BySample {
		return BestFirst(t, what, seeds, steps, Optimum{Move: Keep}, grain) // in which every cost is 0
	}
	s := &searches{task: t, seeds: seeds, steps: steps}
	s.scratch = newPool(t.Threads, func() (*searcher, error) {
		if err := t.Memory.Charge(8*int64(steps.nodes()), what); err != nil {
			return nil, err
		}
		return &searcher{seenBy: vec.Large[int32](steps.nodes())}, nil
	})
	sparse := method == BySearches
	if method == BySample {
		if err := s.scratch.with(func(scratch *searcher) error { sparse = s.isSparse(scratch); return t.Err() }); err != nil {
			return nil, err
		}
	}
	if sparse {
		return s, nil
	}
	return newBitmaps(t, what, seeds, steps)
}

type searches struct {
	task         *task.Task
	seeds, steps Graph
	scratch      pool[searcher]
}

type searcher struct {
	writer
	seenBy []int32 // the number of the last search that reached each node
	number int32
	queue  []int32
}

// search leaves the nodes that a pivot reaches in the queue, and returns the number of arcs that it followed.
// A cancel cuts a long search short, so the caller must then check for one.
func (s *searches) search(scratch *searcher, pivot int) (arcs int) {
	scratch.number++
	queue, seenBy, number := scratch.queue[:0], scratch.seenBy, scratch.number
	targets := s.seeds.out(uint32(pivot))
	for next := 0; ; next++ {
		arcs += len(targets)
		for _, node := range targets {
			if seenBy[node] != number {
				seenBy[node], queue = number, append(queue, int32(node))
			}
		}
		if next == len(queue) || next&0x3fff == 0x3fff && s.task.Err() != nil {
			break
		}
		targets = s.steps.out(uint32(queue[next]))
	}
	scratch.queue = queue
	return arcs
}

// isSparse estimates whether all the searches together cost only a few passes over the graph.
func (s *searches) isSparse(scratch *searcher) bool {
	const passes = 16
	pivots := s.seeds.nodes()
	samples := min(pivots, 256)
	pass := float64(s.steps.nodes() + len(s.steps.targets))
	total, largest, estimate := 0, 0, 0.0
	for i := range samples {
		arcs := s.search(scratch, (2*i+1)*pivots/(2*samples))
		total, largest = total+arcs, max(largest, arcs)
		// The largest is left out, since the root of a tree is no guide to its other nodes.
		typical := float64(total - largest)
		if estimate = typical / float64(i+1) * float64(pivots); estimate > passes*pass && typical > pass/2 || s.task.Err() != nil {
			break
		}
	}
	return estimate <= passes*pass
}

func (s *searches) Method() string { return "a search for each pivot" }

func (s *searches) Parts() int { return min(s.seeds.nodes(), max(256, 16*s.task.Threads)) }

func (s *searches) Read(part int, countOnly bool, emit func(*Facts) error) error {
	return s.scratch.with(func(scratch *searcher) error {
		scratch.emit = emit
		count := 0
		from, to := share(s.seeds.nodes(), s.Parts(), part)
		for pivot := from; pivot < to; pivot++ {
			if s.search(scratch, pivot) > 1000 || pivot%1024 == 0 {
				if err := s.task.Err(); err != nil {
					return err
				}
			}
			if countOnly {
				count += len(scratch.queue)
			} else if err := scratch.addAll(int32(pivot), scratch.queue, nil); err != nil {
				return err
			}
		}
		if err := scratch.flush(); err != nil {
			return err
		}
		return emitCount(count, emit)
	})
}
