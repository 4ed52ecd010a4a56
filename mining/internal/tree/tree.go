// Package tree trains decision trees, with exact splits.
//
// Each ordered column is sorted once. A node is a range of every list of rows, and a split rearranges that range
// stably, so a level of the tree costs two passes over the data.
package tree

import (
	"slices"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/vertical"
)

// Criterion is how splits are scored.
type Criterion int

// The criteria.
const (
	Entropy Criterion = iota
	Gini
	GainRatio
)

// Options are the settings of one training.
type Options struct {
	Criterion         Criterion
	MaxDepth, MinLeaf int
}

// Feature is a column to split on.
type Feature struct {
	*vertical.Column
	Ordered bool // it splits in two, and not a branch a value
}

// Node is a node of a tree.
type Node struct {
	Children []Node // in ascending order of value
	Feature  int    // that the children split on
	// Code is the parent's feature at the edge of this branch: its one value or, of an ordered feature, its value that
	// is nearest to the other branch.
	Code  uint32
	Label uint32 // the commonest
	Count uint32 // of rows
	Hits  uint32 // the rows with Label

	from, depth uint32
}

const (
	nodeBytes = 56
	training  = "training a decision tree"
	// cachedRows is about the largest node whose work stays in a core's cache.
	cachedRows = 1 << 16
)

// cell is a row as the list of an ordered feature has it.
type cell struct{ row, code, label uint32 }

const cellBytes = 12

type trainer struct {
	Options
	task     *task.Task
	features []Feature
	labels   *vertical.Column
	// rows is in order of label. So a categorical feature is tallied a label at a time, in memory that does not grow
	// with the product of its values and the labels.
	rows     []cell
	sorted   [][]cell  // for each ordered feature, in order of code and so nulls last
	branchOf []uint32  // by row, during a split
	weight   []float64 // what a label with so many rows adds to a group's purity
	workers  []*worker
	nodes    atomic.Int64
}

// Train grows a tree from the rows whose label is not null. With no such row, the root's label is null.
func Train(t *task.Task, features []Feature, labels *vertical.Column, options Options) (*Node, error) {
	scratch := *t
	scratch.Memory = t.Memory.Part()
	defer scratch.Memory.Close()
	tr := &trainer{Options: options, task: &scratch, features: slices.Clone(features), labels: labels}
	if err := tr.prepare(); err != nil {
		return nil, err
	}
	root := &Node{Count: uint32(len(tr.rows))}
	if err := tr.grow(root); err != nil {
		return nil, err
	}
	scratch.Memory.Close()
	return root, t.Memory.Charge(tr.nodes.Load()*nodeBytes, training)
}

func (tr *trainer) prepare() error {
	n, lists, values := len(tr.labels.Codes), 1, 0
	for _, f := range tr.features {
		if f.Ordered {
			lists++
		} else {
			values = max(values, f.Values.Len())
		}
	}
	lists += min(tr.task.Threads, 1+len(tr.features)) // the spare ones of the threads that share a large node
	perWorker := 2*cellBytes*min(n, cachedRows) + tallyBytes*(values+1) + 16*tr.labels.Values.Len()
	size := n*(cellBytes*lists+20) + perWorker*tr.task.Threads
	if err := tr.task.Memory.Charge(int64(size), training); err != nil {
		return err
	}
	for range tr.task.Threads {
		tr.workers = append(tr.workers, newWorker(tr, values))
	}
	tr.rows, tr.branchOf, tr.sorted = tr.sort(tr.labels), make([]uint32, n), make([][]cell, len(tr.features))
	tr.weight = weights(tr.Criterion, len(tr.rows))
	return tr.task.Parallel(len(tr.features), func(_, i int) error {
		if tr.features[i].Ordered {
			tr.sorted[i] = tr.sort(tr.features[i].Column)
		}
		return nil
	})
}

// sort lists the labelled rows in order of a column.
func (tr *trainer) sort(by *vertical.Column) []cell {
	next, labels, unlabelled := make([]uint32, by.Null()+1), tr.labels.Codes, tr.labels.Null()
	for row, code := range by.Codes {
		if labels[row] != unlabelled {
			next[code]++
		}
	}
	var total uint32
	for code, count := range next {
		next[code], total = total, total+count
	}
	cells := make([]cell, total)
	for row, code := range by.Codes {
		if label := labels[row]; label != unlabelled {
			cells[next[code]] = cell{uint32(row), code, label}
			next[code]++
		}
	}
	return cells
}

// grow has all threads share each large node, a column apiece, and then gives each small one to one thread.
func (tr *trainer) grow(root *Node) error {
	large := uint32(min(max(len(tr.rows)/(4*tr.task.Threads), 4096), cachedRows))
	together := func(jobs int, do func(*worker, int)) error {
		return tr.task.Parallel(jobs, func(thread, job int) error { do(tr.workers[thread], job); return nil })
	}
	var small []*Node
	err := descend(root, func(node *Node) error {
		if node.Count <= large {
			small = append(small, node)
			return nil
		}
		return tr.workers[0].expand(node, together)
	})
	if err == nil && len(tr.rows) > int(large) {
		err = tr.renumber()
	}
	if err != nil {
		return err
	}
	slices.SortFunc(small, func(a, b *Node) int { return int(b.Count) - int(a.Count) })
	return tr.task.Parallel(len(small), func(thread, job int) error {
		w := tr.workers[thread]
		alone := func(jobs int, do func(*worker, int)) error {
			for job := range jobs {
				do(w, job)
			}
			return tr.task.Err()
		}
		return descend(small[job], func(node *Node) error { return w.expand(node, alone) })
	})
}

// renumber gives each row the number of its place, so that what a small node looks up by row lies close together.
func (tr *trainer) renumber() error {
	places := tr.branchOf
	for place, c := range tr.rows {
		places[c.row] = uint32(place)
	}
	err := tr.task.Parallel(len(tr.features), func(_, i int) error {
		for j, c := range tr.sorted[i] {
			tr.sorted[i][j].row = places[c.row]
		}
		if f := &tr.features[i]; !f.Ordered {
			if err := tr.task.Memory.Charge(4*int64(len(tr.rows)), training); err != nil {
				return err
			}
			codes := make([]uint32, len(tr.rows))
			for place, c := range tr.rows {
				codes[place] = f.Codes[c.row]
			}
			f.Column = &vertical.Column{Values: f.Values, Codes: codes}
		}
		return nil
	})
	for place := range tr.rows {
		tr.rows[place].row = uint32(place)
	}
	return err
}

// descend visits a node, and then the children that it has after that.
func descend(top *Node, visit func(*Node) error) error {
	for stack := []*Node{top}; len(stack) > 0; {
		node := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if err := visit(node); err != nil {
			return err
		}
		for i := range node.Children {
			stack = append(stack, &node.Children[i])
		}
	}
	return nil
}
