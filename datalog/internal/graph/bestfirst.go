package graph

import (
	"math"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Move says what a step does to a value.
type Move uint8

// The moves. None may make a value better, which is what lets a node be finished when it is first taken.
const (
	Keep       Move = iota // labels
	Add                    // distances; the arcs' values are added to the cost, and are not negative
	AddFloat               // the same for floats, all finite and not negative, whose words order as integers do
	Bottleneck             // the worse of the value and the arc's
)

// Optimum describes a search for each node's best value.
type Optimum struct {
	Move Move
	// Max asks for the greatest values. They are searched as their complements, so the least cost is always the best.
	Max bool
	// Negate, for Add, turns the arcs' values into additions to the cost.
	Negate bool
	// A step leaves only from a cost up to Departure, and arrives only at one up to Arrival.
	Departure, Arrival int64
	// Overflow is returned if a node's best cost is above Limit. No cost may reach math.MaxInt64.
	Limit    int64
	Overflow error
}

const unreached = math.MaxInt64

// BestFirst returns the best value with which each pivot reaches each node, from the pivot's seeds and their values.
// It is Dijkstra's algorithm, once for each pivot. A lone pivot's search is shared out, in jobs of grain nodes.
func BestFirst(t *task.Task, what string, seeds, steps Graph, goal Optimum, grain int) (Solution, error) {
	b := &bestFirst{t, seeds, steps, goal, newPool(t.Threads, func() (*frontier, error) {
		if err := t.Memory.Charge(44*int64(steps.nodes()), what); err != nil {
			return nil, err
		}
		f := &frontier{costs: vec.Large[int64](steps.nodes())}
		for i := range f.costs {
			f.costs[i] = unreached
		}
		return f, nil
	})}
	if seeds.nodes() == 1 {
		return searchTogether(b, grain)
	}
	return b, nil
}

type bestFirst struct {
	task         *task.Task
	seeds, steps Graph
	Optimum
	scratch pool[frontier]
}

type frontier struct {
	writer
	queue
	costs    []int64
	shared   bool // other workers are lowering the same costs
	finished []int32
	least    []entry
	groups   int    // of nodes left, to pace the checks for a cancel
	touched  uint32 // keeps the loads of a prefetch alive
}

// lower makes a cost no greater than to, and reports whether it was.
func lower(cost *int64, to int64) bool {
	for {
		if old := atomic.LoadInt64(cost); old <= to || atomic.CompareAndSwapInt64(cost, old, to) {
			return old > to
		}
	}
}

// finishLeast moves the nodes of the least cost in the queue to finished, and returns that cost.
func (f *frontier) finishLeast() (cost int64) {
	f.least, cost = f.takeLeast(f.least)
	for _, e := range f.least {
		if f.costs[e.node] == cost {
			f.finished = append(f.finished, e.node)
		}
	}
	return cost
}

func (b *bestFirst) Method() string { return "best value first, in a dense array for each pivot" }

func (b *bestFirst) Parts() int { return min(b.seeds.nodes(), max(256, 16*b.task.Threads)) }

// flip turns a value into a cost, and back.
func (b *bestFirst) flip(word int64) int64 { return word ^ -types.BoolWord(b.Max) }

func (b *bestFirst) asValues(emit func(*Facts) error) func(*Facts) error {
	return func(facts *Facts) error {
		for i, cost := range facts.Values {
			facts.Values[i] = b.flip(cost)
		}
		return emit(facts)
	}
}

func (b *bestFirst) Read(part int, _ bool, emit func(*Facts) error) error {
	return b.scratch.with(func(f *frontier) error {
		f.emit = b.asValues(emit)
		from, to := share(b.seeds.nodes(), b.Parts(), part)
		for pivot := from; pivot < to; pivot++ {
			b.seed(f, pivot)
			if err := b.search(f); err != nil {
				return err
			}
			if err := f.addAll(int32(pivot), f.finished, f.costs); err != nil {
				return err
			}
			for _, node := range f.finished {
				f.costs[node] = unreached
			}
		}
		return f.flush()
	})
}

func (b *bestFirst) seed(f *frontier, pivot int) {
	seeded := f.finished[:0]
	for arc := b.seeds.offsets[pivot]; arc < b.seeds.offsets[pivot+1]; arc++ {
		node := b.seeds.targets[arc]
		if f.costs[node] == unreached {
			seeded = append(seeded, int32(node))
		}
		f.costs[node] = min(f.costs[node], b.flip(b.seeds.values.Word(arc)))
	}
	for _, node := range seeded {
		f.push(f.costs[node], node)
	}
	f.finished = seeded[:0]
}

func (b *bestFirst) search(f *frontier) error {
	for {
		start := len(f.finished)
		cost := f.finishLeast()
		if len(f.least) == 0 {
			return nil
		}
		if err := b.leave(f, f.finished[start:], cost); err != nil {
			return err
		}
	}
}

// leave follows the arcs of nodes that have been finished at a cost.
func (b *bestFirst) leave(f *frontier, nodes []int32, cost int64) error {
	const group = 64
	if cost > b.Limit && len(nodes) > 0 {
		return b.Overflow
	}
	for ; len(nodes) > 0 && cost <= b.Departure; nodes = nodes[min(group, len(nodes)):] {
		some := nodes[:min(group, len(nodes))]
		b.prefetch(f, some)
		for _, node := range some {
			b.relax(f, node, cost)
		}
		if f.groups++; f.groups%256 == 0 && b.task.Err() != nil {
			return b.task.Err()
		}
	}
	return nil
}

// prefetch loads the first arc of each node, so that the cache misses of a large graph overlap.
func (b *bestFirst) prefetch(f *frontier, nodes []int32) {
	steps := &b.steps
	if len(steps.targets) < 1<<17 {
		return
	}
	last := int32(len(steps.targets) - 1)
	for _, node := range nodes {
		arc := min(steps.offsets[node], last)
		if f.touched += steps.targets[arc]; steps.values != nil {
			f.touched += uint32(steps.values.Word(arc))
		}
	}
}

func (b *bestFirst) relax(f *frontier, node int32, cost int64) {
	first, costs, values := b.steps.offsets[node], f.costs, b.steps.values
	targets := b.steps.out(uint32(node))
	isPlainSum := b.Move == Add && !b.Negate && values.Narrow != nil
	if isPlainSum && !f.shared {
		base := cost + values.Base
		for i, weight := range values.Narrow[first:][:len(targets)] {
			if target, next := targets[i], base+int64(weight); next < costs[target] && next <= b.Arrival {
				costs[target] = next
				f.push(next, int32(target))
			}
		}
		return
	}
	for i, target := range targets {
		next := cost
		if isPlainSum {
			next += values.Base + int64(values.Narrow[int(first)+i])
		} else if b.Move != Keep {
			next = b.move(cost, values.Word(first+int32(i)))
		}
		if next < atomic.LoadInt64(&costs[target]) && next <= b.Arrival {
			if !f.shared {
				costs[target] = next
			} else if !lower(&costs[target], next) {
				continue
			}
			f.push(next, int32(target))
		}
	}
}

func (b *bestFirst) move(cost, value int64) int64 {
	switch {
	case b.Move == AddFloat:
		return types.FloatWord(types.WordFloat(cost) + types.WordFloat(value))
	case b.Move == Bottleneck:
		return max(cost, b.flip(value))
	case b.Negate:
		return cost - value
	}
	return cost + value
}
