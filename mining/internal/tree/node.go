package tree

import (
	"slices"
	"sort"

	"github.com/dealdb/dealdb/internal/task"
)

// worker is one thread's scratch memory.
type worker struct {
	*trainer
	spare       []cell
	left, right []uint32 // rows by label
	tallies     []tally  // by value; all zero between uses
	values, run []uint32
	next        []uint32

	// Of the node that it is expanding:
	present    []labelCount
	candidates []candidate // by feature
	starts     []uint32    // of each branch, then of the rows that stop
	_          [64]byte
}

type labelCount struct{ label, count uint32 }

func newWorker(tr *trainer, values int) *worker {
	const apart = 16 // keeps the counters of two workers out of one cache line
	labels := tr.labels.Values.Len()
	counters := make([]uint32, 2*labels+apart)
	return &worker{trainer: tr, left: counters[:labels], right: counters[labels : 2*labels],
		tallies:    make([]tally, values+apart),
		candidates: make([]candidate, len(tr.features))}
}

// runner runs some jobs, on one worker or on all.
type runner func(jobs int, do func(w *worker, job int)) error

// expand gives a node its label, and its children if it is to have any.
func (w *worker) expand(node *Node, run runner) error {
	rows := w.rows[node.from:][:node.Count]
	w.countLabels(node, rows)
	if len(w.present) < 2 || int(node.depth) >= w.MaxDepth || len(rows)/2 < w.MinLeaf {
		return nil
	}
	err := run(len(w.features), func(helper *worker, i int) {
		if w.features[i].Ordered {
			w.candidates[i] = helper.bestCut(w.sorted[i][node.from:][:node.Count], w.features[i].Null(), w.present)
		} else {
			w.candidates[i] = helper.fanOut(w.features[i], rows, w.present)
		}
	})
	best := noCandidate
	for i, c := range w.candidates {
		if c.beats(best) {
			best, node.Feature = c, i
		}
	}
	if err != nil || best == noCandidate {
		return err
	}
	if w.features[node.Feature].Ordered {
		w.branchInTwo(node, best.cut)
	} else {
		w.branchByValue(node, rows)
	}
	if err := w.adopt(node); err != nil {
		return err
	}
	lists := 1 + len(w.features)
	if int(node.depth)+1 == w.MaxDepth {
		lists = 1 // the children need only their labels
	}
	return run(lists, func(helper *worker, i int) {
		if i == 0 {
			helper.partition(rows, w.starts)
		} else if list := w.sorted[i-1]; list != nil {
			helper.partition(list[node.from:][:node.Count], w.starts)
		}
	})
}

func (w *worker) countLabels(node *Node, rows []cell) {
	w.present, node.Label = w.present[:0], w.labels.Null()
	for len(rows) > 0 {
		label := rows[0].label
		count := sort.Search(len(rows), func(i int) bool { return rows[i].label > label })
		if uint32(count) > node.Hits {
			node.Label, node.Hits = label, uint32(count)
		}
		w.present, rows = append(w.present, labelCount{label, uint32(count)}), rows[count:]
	}
}

// branchInTwo makes the children of a cut, and sends each row to one of them or, if it is null, past them.
func (w *worker) branchInTwo(node *Node, cut int) {
	cells, null := w.sorted[node.Feature][node.from:][:node.Count], w.features[node.Feature].Null()
	known := countKnown(cells, null)
	node.Children = []Node{{Code: cells[cut-1].code, Count: uint32(cut)},
		{Code: cells[cut].code, Count: uint32(known - cut)}}
	for branch, part := range [][]cell{cells[:cut], cells[cut:known], cells[known:]} {
		for _, c := range part {
			w.branchOf[c.row] = uint32(branch)
		}
	}
}

// branchByValue is branchInTwo for a categorical feature.
func (w *worker) branchByValue(node *Node, rows []cell) {
	f, values := w.features[node.Feature], w.values[:0]
	for _, c := range rows {
		code := f.Codes[c.row]
		if w.tallies[code].rows++; w.tallies[code].rows == 1 && code != f.Null() {
			values = append(values, code)
		}
	}
	slices.Sort(values)
	node.Children = make([]Node, len(values))
	for branch, code := range values {
		node.Children[branch] = Node{Code: code, Count: w.tallies[code].rows}
	}
	w.values = append(values, f.Null())
	for branch, code := range w.values {
		w.tallies[code].rows = uint32(branch)
	}
	for _, c := range rows {
		w.branchOf[c.row] = w.tallies[f.Codes[c.row]].rows
	}
	for _, code := range w.values {
		w.tallies[code] = tally{}
	}
}

// adopt places a node's children within its range, and accounts for them.
func (w *worker) adopt(node *Node) error {
	w.starts = append(w.starts[:0], 0)
	for i := range node.Children {
		child := &node.Children[i]
		child.from, child.depth = node.from+w.starts[i], node.depth+1
		w.starts = append(w.starts, w.starts[i]+child.Count)
	}
	if nodes := w.nodes.Add(int64(len(node.Children))); node.Count >= 1024 {
		w.task.Report(task.Progress{Step: "growing the tree", Facts: nodes})
	}
	return w.task.Memory.Charge(int64(len(node.Children))*nodeBytes, training)
}

// partition groups cells by branch, keeping their order within each.
func (w *worker) partition(cells []cell, starts []uint32) {
	if cap(w.spare) < len(cells) {
		w.spare = make([]cell, min(2*len(cells), len(w.rows)))
	}
	spare, branchOf := w.spare[:len(cells)], w.branchOf
	if len(starts) == 3 && int(starts[2]) == len(cells) {
		// With two branches the places stay in registers.
		lower, upper := 0, 0
		for _, c := range cells {
			branch := int(branchOf[c.row])
			cells[lower], spare[upper] = c, c
			lower, upper = lower+1-branch, upper+branch
		}
		copy(cells[lower:], spare)
		return
	}
	w.next = append(slices.Grow(w.next[:0], 32), starts...)
	next := w.next
	for _, c := range cells {
		at := &next[branchOf[c.row]]
		spare[*at] = c
		*at++
	}
	copy(cells, spare)
}
