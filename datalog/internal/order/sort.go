// Package order sorts rows, and keeps the first few of a stream.
//
// No sort here compares values. The key columns become a string of bits with the same order (stage.go), and the rows
// are radix-sorted on as much of it as fits a word beside the row's number; only rows that tie go on to the next part
// (radix.go).
package order

import (
	"math"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Sort returns the rows of b that op keeps, in order. It is stable. The caller answers for the memory of the result.
func Sort(t *task.Task, b *vec.Batch, op *ir.Sort) ([]int32, error) {
	limited := op.Limit != ir.NoLimit || op.Offset > 0
	if !limited || len(op.Partition) == 0 {
		rows, _, err := sortRows(t, b, op.Partition, op.Keys, false)
		return limit(b, op, rows), err
	}
	rows, marks, err := Partition(t, b, op.Partition, op.Keys)
	kept := rows[:0]
	for from, to := 0, 1; to <= len(rows); to++ {
		if to == len(rows) || marks[to] == NewPartition {
			kept, from = append(kept, limit(b, op, rows[from:to])...), to
		}
	}
	return kept, err
}

// What a row begins, in sorted order. The mark of a row that ties with the one before is 0.
const (
	NewPeers uint8 = 1 + iota
	NewPartition
)

// Partition returns the rows of b with each partition together and in order, and the mark of each.
func Partition(t *task.Task, b *vec.Batch, columns []int, keys []ir.SortKey) (rows []int32, marks []uint8, err error) {
	return sortRows(t, b, columns, keys, true)
}

// partitionFirst returns keys that bring each partition together, and follow the given ones as far as that allows.
func partitionFirst(partition []int, keys []ir.SortKey) (distinct []ir.SortKey) {
	lead := 0
	for lead < len(keys) && slices.Contains(partition, keys[lead].Column) {
		lead++
	}
	all := slices.Clone(keys[:lead])
	for _, column := range partition {
		all = append(all, ir.SortKey{Column: column})
	}
	for _, key := range append(all, keys[lead:]...) {
		if !slices.ContainsFunc(distinct, func(k ir.SortKey) bool { return k.Column == key.Column }) {
			distinct = append(distinct, key)
		}
	}
	return distinct
}

// limit applies op's offset and limit to the sorted rows of one partition.
func limit(b *vec.Batch, op *ir.Sort, rows []int32) []int32 {
	rows = rows[min(op.Offset, int64(len(rows))):]
	if op.Limit == ir.NoLimit || op.Limit >= int64(len(rows)) {
		return rows
	}
	end := int(op.Limit)
	for op.WithTies && end > 0 && end < len(rows) && compareRows(op.Keys, b, int(rows[end-1]), b, int(rows[end])) == 0 {
		end++
	}
	return rows[:end]
}

func sortRows(t *task.Task, b *vec.Batch, partition []int, keys []ir.SortKey, marked bool) ([]int32, []uint8, error) {
	if b.N > math.MaxInt32 {
		return nil, nil, sqlerr.New(sqlerr.LimitExceeded, "cannot sort more than %d rows", math.MaxInt32)
	}
	s := &sorter{task: t, memory: budget.Meter{Account: t.Memory, What: "a sort"}, partition: partition}
	defer s.memory.Free()
	if err := s.charge(5 * int64(b.N)); err != nil {
		return nil, nil, err
	}
	rows := make([]int32, b.N)
	if marked && b.N > 0 {
		s.marks = make([]uint8, b.N)
		s.marks[0] = NewPartition
	}
	if keys = partitionFirst(partition, keys); b.N < 2 || len(keys) == 0 {
		for i := range rows {
			rows[i] = int32(i)
		}
	} else if err := s.sort(b, keys, rows); err != nil {
		return nil, nil, err
	}
	s.markSeams(b, keys, rows)
	return rows, s.marks, nil
}

// markLoaded marks the entries in (from, to) whose keys for a stage differ from that of the entry before.
func (s *sorter) markLoaded(st *stage, from, to int) {
	if s.marks == nil {
		return
	}
	peers, partition := s.rowMask(), uint64(1)<<(s.rowBits+st.orderWidth)-1
	marks, last := s.marks[from:to], s.entries[from]
	for i, e := range s.entries[from:to] {
		if change := e ^ last; change > partition {
			marks[i] = NewPartition
		} else if change > peers {
			marks[i] = NewPeers
		}
		last = e
	}
}

// markSeams marks the rows at which separately sorted pieces meet, which always differ.
func (s *sorter) markSeams(b *vec.Batch, keys []ir.SortKey, rows []int32) {
	keys = slices.DeleteFunc(keys, func(key ir.SortKey) bool { return !slices.Contains(s.partition, key.Column) })
	for _, at := range s.seams {
		if s.marks[at] = NewPeers; compareRows(keys, b, int(rows[at-1]), b, int(rows[at])) != 0 {
			s.marks[at] = NewPartition
		}
	}
}

// Compare orders two values of a column as key does.
func Compare(key ir.SortKey, t types.Type, x, y types.Value) int {
	order := types.Compare(t, x, y)
	if x.Null || y.Null {
		key.Desc = key.NullsFirst
	}
	if key.Desc {
		return -order
	}
	return order
}

func compareRows(keys []ir.SortKey, a *vec.Batch, i int, b *vec.Batch, j int) int {
	for _, key := range keys {
		x, y := a.Cols[key.Column], b.Cols[key.Column]
		if order := Compare(key, x.Type, x.Value(i), y.Value(j)); order != 0 {
			return order
		}
	}
	return 0
}

// chunkSize is the number of rows in one job of a parallel pass. Tests lower it.
var chunkSize = 1 << 16

func chunkCount(from, to int) int { return (to - from + chunkSize - 1) / chunkSize }

// inChunks calls do, in parallel, for the numbered pieces of [from, to).
func inChunks(t *task.Task, from, to int, do func(chunk, from, to int)) error {
	if to-from <= chunkSize {
		if to > from {
			do(0, from, to)
		}
		return nil
	}
	return t.Parallel(chunkCount(from, to), func(_, chunk int) error {
		start := from + chunk*chunkSize
		do(chunk, start, min(start+chunkSize, to))
		return nil
	})
}
