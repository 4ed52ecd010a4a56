package graph

import (
	"math/bits"

	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// lanes has one bit for each pivot of a block, and fills a cache line.
type lanes [8]uint64

const laneCount = 64 * len(lanes{})

// bitmaps carries a block of pivots through the graph at once: a step is an OR of lanes. All the nodes of a strongly
// connected component are reached by the same pivots, so one pass over the components, in order, is enough.
type bitmaps struct {
	task    *task.Task
	seeds   Graph
	dag     *condensation
	scratch pool[carrier]
}

type carrier struct {
	writer
	reached []lanes
	pending []uint64 // one bit for each component with some lane set
}

func newBitmaps(t *task.Task, what string, seeds, steps Graph) (Solution, error) {
	if err := t.Memory.Charge(32*int64(steps.nodes())+4*int64(len(steps.targets)), what); err != nil {
		return nil, err
	}
	dag, err := condense(t, &steps)
	if err != nil {
		return nil, err
	}
	return &bitmaps{t, seeds, dag, newPool(t.Threads, func() (*carrier, error) {
		if err := t.Memory.Charge(int64(dag.nodes()*laneCount/8), what); err != nil {
			return nil, err
		}
		return &carrier{reached: vec.Large[lanes](dag.nodes()), pending: make([]uint64, dag.nodes()/64+1)}, nil
	})}, nil
}

func (b *bitmaps) Method() string {
	return "pivots carried as bitmaps over strongly connected components"
}

func (b *bitmaps) Parts() int {
	pivots := b.seeds.nodes()
	return max((pivots+laneCount-1)/laneCount, min(pivots, b.task.Threads))
}

func (b *bitmaps) Read(part int, countOnly bool, emit func(*Facts) error) error {
	return b.scratch.with(func(c *carrier) error {
		c.emit = emit
		from, to := share(b.seeds.nodes(), b.Parts(), part)
		for lane := range to - from {
			for _, node := range b.seeds.out(uint32(from + lane)) {
				component := b.dag.component[node]
				c.reached[component][lane/64] |= 1 << (lane % 64)
				c.pending[component/64] |= 1 << (component % 64)
			}
		}
		count := 0
		for word := len(c.pending) - 1; word >= 0; word-- {
			if word%1024 == 0 && b.task.Err() != nil {
				return b.task.Err()
			}
			for c.pending[word] != 0 {
				bit := bits.Len64(c.pending[word]) - 1
				c.pending[word] &^= 1 << bit
				component := word*64 + bit
				pivots, members := c.take(component, b.dag.out(uint32(component))), b.dag.nodesOf(component)
				if countOnly {
					count += len(members) * pivots.count()
				} else if err := c.write(from, &pivots, members); err != nil {
					return err
				}
			}
		}
		if err := c.flush(); err != nil {
			return err
		}
		return emitCount(count, emit)
	})
}

// take passes a component's lanes on to its successors, clears them, and returns them.
func (c *carrier) take(component int, successors []uint32) lanes {
	own := c.reached[component]
	c.reached[component] = lanes{}
	for _, next := range successors {
		to := &c.reached[next]
		to[0], to[1], to[2], to[3] = to[0]|own[0], to[1]|own[1], to[2]|own[2], to[3]|own[3]
		to[4], to[5], to[6], to[7] = to[4]|own[4], to[5]|own[5], to[6]|own[6], to[7]|own[7]
		c.pending[next/64] |= 1 << (next % 64)
	}
	return own
}

func (l *lanes) count() (n int) {
	for _, word := range l {
		n += bits.OnesCount64(word)
	}
	return n
}

func (c *carrier) write(firstPivot int, pivots *lanes, members []int32) error {
	for i, word := range pivots {
		for ; word != 0; word &= word - 1 {
			pivot := int32(firstPivot + 64*i + bits.TrailingZeros64(word))
			if len(members) == 1 && c.n < len(c.left)-1 {
				c.left[c.n], c.right[c.n] = pivot, members[0]
				c.n++
			} else if err := c.addAll(pivot, members, nil); err != nil {
				return err
			}
		}
	}
	return nil
}
