// Package window evaluates window functions.
//
// The rows are sorted once, and cut into segments of whole partitions, which workers take in turn.
package window

import (
	"bytes"
	"cmp"

	"github.com/dealdb/dealdb/datalog/internal/order"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/vec"
)

const what = "a window function"

// segmentSize is the least number of rows in a segment, other than the last. Tests lower it.
var segmentSize = 1 << 13

// Evaluate computes op over b. Output row i is input row rows[i], then row i of each result. A result may share a heap
// of b's. The caller answers for the memory of what is returned.
func Evaluate(env *fn.Env, b *vec.Batch, op *ir.Window) (rows []int32, results []*vec.Vector, err error) {
	rows, marks, err := order.Partition(env.Task, b, op.Partition, op.OrderBy)
	if err != nil {
		return nil, nil, err
	}
	memory := budget.Meter{Account: env.Task.Memory, What: what}
	defer memory.Free()
	if err := memory.Set(int64(b.N) * int64(5+9*len(op.Calls))); err != nil {
		return nil, nil, err
	}
	cuts := cutSegments(marks)
	outputs := make([]output, len(op.Calls))
	for c, call := range op.Calls {
		outputs[c].start(env, call.Result, b.N, len(cuts)-1)
		if picksRows(&call) {
			outputs[c].source = b.Cols[call.Args[0]]
		}
		defer outputs[c].free()
	}
	workers := make([]segment, min(env.Task.Threads, len(cuts)-1))
	for w := range workers {
		workers[w] = segment{env: env, input: b, op: op, memory: budget.Meter{Account: env.Task.Memory, What: what}}
		defer workers[w].memory.Free()
	}
	err = env.Task.Parallel(len(cuts)-1, func(worker, job int) error {
		s, from, to := &workers[worker], cuts[job], cuts[job+1]
		err := s.reset(rows[from:to], marks[from:to])
		for c := 0; c < len(op.Calls) && err == nil; c++ {
			var part *vec.Vector
			if part, err = s.evaluate(&op.Calls[c]); err == nil {
				err = cmp.Or(outputs[c].place(job, from, part), env.Task.Err())
			}
		}
		return err
	})
	for c := 0; c < len(outputs) && err == nil; c++ {
		err = outputs[c].joinHeaps(cuts)
		results = append(results, outputs[c].vector)
	}
	return rows, results, err
}

// cutSegments returns where each segment begins, and then the end.
func cutSegments(marks []uint8) []int {
	cuts := []int{0}
	for at := 0; at < len(marks); cuts = append(cuts, at) {
		at = min(at+segmentSize, len(marks))
		if rest := bytes.IndexByte(marks[at:], order.NewPartition); rest >= 0 {
			at += rest
		} else {
			at = len(marks)
		}
	}
	return cuts
}
