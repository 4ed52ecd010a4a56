package vertical

import (
	"slices"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/task"
)

// Paths is rows that are sequences of codes: the cells of a table's rows, or the items of baskets.
type Paths struct {
	Codes []uint32
	Spans []Span // one a row
}

// Span is the range of Paths.Codes that a row has.
type Span struct{ From, To uint32 }

// Row returns the codes of a row.
func (p Paths) Row(row uint32) []uint32 { return p.Codes[p.Spans[row].From:p.Spans[row].To] }

// Prefix is a rollup prefix table: a tree with a node for each distinct beginning of a path, stored as columns. A node
// is its position, in preorder, with children in ascending order of Val. Node 0 is the root.
type Prefix struct {
	Col    []uint32 // the length of the beginning
	Val    []uint32 // its last code
	Count  []uint32 // the rows that have it
	Parent []uint32

	first []uint32 // where those rows start in order
	order []uint32
}

// Rows returns the rows that pass through a node. Those that end there come first.
func (p *Prefix) Rows(node int) []uint32 { return p.order[p.first[node]:][:p.Count[node]] }

// Size returns the bytes that BuildPrefix left charged.
func (p *Prefix) Size() int64 { return 4 * int64(5*len(p.Col)+len(p.order)) }

// prefixBuilder sorts the rows, a code at a time, and only as deep as the tree is kept. The nodes then follow from two
// numbers for each place in that order: the row there begins those of the depths above shared, up to reach.
type prefixBuilder struct {
	Paths
	task          *task.Task
	keep          func(rows []uint32) bool
	order         []uint32
	keyed, spare  []keyedRow
	shared, reach []uint32
}

// group is a range of the order whose rows have their first depth codes in common.
type group struct{ from, to, depth uint32 }

const building = "a rollup prefix table"

// BuildPrefix builds the table of some paths, on all threads. If keep is not nil, it is asked about the rows of each
// node but the root, and a node that it refuses is left out with all below it.
func BuildPrefix(t *task.Task, paths Paths, keep func(rows []uint32) bool) (*Prefix, error) {
	n := len(paths.Spans)
	scratch := budget.Meter{Account: t.Memory, What: building}
	defer scratch.Free()
	if err := scratch.Set(int64(n) * (2*keyedRowBytes + 4*4)); err != nil {
		return nil, err
	}
	t.Report(task.Progress{Step: "building the prefix table"})
	b := &prefixBuilder{Paths: paths, task: t, keep: keep, order: make([]uint32, n), keyed: make([]keyedRow, n),
		spare: make([]keyedRow, n), shared: make([]uint32, n), reach: make([]uint32, n)}
	for row := range b.order {
		b.order[row] = uint32(row)
	}
	if err := b.sort(); err != nil {
		return nil, err
	}
	b.keyed, b.spare = nil, nil
	return b.table()
}

// sort works in rounds. A worker finishes a small group, but hands back the parts of a large one, to share them out.
func (b *prefixBuilder) sort() error {
	large := uint32(max(len(b.order)/(4*b.task.Threads), 1024))
	for round := []group{{0, uint32(len(b.order)), 0}}; len(round) > 0; {
		next := make([][]group, b.task.Threads)
		err := b.task.Parallel(len(round), func(worker, job int) (err error) {
			if g := round[job]; g.to-g.from > large {
				next[worker], err = b.split(g, next[worker])
				return err
			}
			for stack, steps := []group{round[job]}, 1; len(stack) > 0 && err == nil; steps++ {
				last := len(stack) - 1
				if stack, err = b.split(stack[last], stack[:last]); steps%1024 == 0 && err == nil {
					err = b.task.Err()
				}
			}
			return err
		})
		if err != nil {
			return err
		}
		round = slices.Concat(next...)
	}
	return nil
}

// split orders a group by its next code, and appends the subgroups that need more of that.
func (b *prefixBuilder) split(g group, pending []group) ([]group, error) {
	order, keyed := b.order[g.from:g.to], b.keyed[g.from:g.to]
	const ended = 0
	for i, row := range order {
		keyed[i] = keyedRow{ended, row}
		if span := b.Spans[row]; span.From+g.depth < span.To {
			keyed[i].key = uint64(b.Codes[span.From+g.depth]) + 1
		}
	}
	if err := sortByKey(keyed, b.spare[g.from:g.to], b.task.Err); err != nil {
		return nil, err
	}
	for i, r := range keyed {
		order[i], b.reach[int(g.from)+i] = r.row, g.depth
		if i > 0 {
			b.shared[int(g.from)+i] = g.depth
		}
	}
	for from, to := 0, 0; from < len(keyed); from = to {
		for to < len(keyed) && keyed[to].key == keyed[from].key {
			to++
		}
		switch {
		case keyed[from].key == ended || b.keep != nil && !b.keep(order[from:to]):
		case to-from == 1:
			b.reach[int(g.from)+from] = uint32(len(b.Row(order[from])))
		default:
			pending = append(pending, group{g.from + uint32(from), g.from + uint32(to), g.depth + 1})
		}
	}
	return pending, nil
}

func (b *prefixBuilder) table() (*Prefix, error) {
	const rowsPerJob = 1 << 14
	nodes, starts := 1, []int(nil) // the first node of each job
	for at := range b.order {
		if at%rowsPerJob == 0 {
			starts = append(starts, nodes)
		}
		nodes += int(b.reach[at] - b.shared[at])
	}
	if err := b.task.Memory.Charge(4*int64(5*nodes+len(b.order)), building); err != nil {
		return nil, err
	}
	column := func() []uint32 { return make([]uint32, nodes) }
	p := &Prefix{Col: column(), Val: column(), Count: column(), Parent: column(), first: column(), order: b.order}
	err := b.task.Parallel(len(starts), func(_, job int) error {
		node := starts[job]
		for at := job * rowsPerJob; at < min((job+1)*rowsPerJob, len(b.order)); at++ {
			for i, code := range b.Row(b.order[at])[b.shared[at]:b.reach[at]] {
				p.Col[node], p.Val[node], p.first[node] = b.shared[at]+uint32(i)+1, code, uint32(at)
				node++
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	b.link(p)
	return p, nil
}

// link sets the parents and counts. A node's rows end at the first row that does not share it.
func (b *prefixBuilder) link(p *Prefix) {
	open, next := []uint32{0}, uint32(1) // by depth
	for at, shared := range b.shared {
		for _, node := range open[shared+1:] {
			p.Count[node] = uint32(at) - p.first[node]
		}
		for open = open[:shared+1]; uint32(len(open)) <= b.reach[at]; next++ {
			p.Parent[next], open = open[len(open)-1], append(open, next)
		}
	}
	for _, node := range open {
		p.Count[node] = uint32(len(b.order)) - p.first[node]
	}
}
