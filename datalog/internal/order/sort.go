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
	rows, err := sortRows(t, b, partitionFirst(op))
	if err != nil || op.Limit == ir.NoLimit && op.Offset == 0 {
		return rows, err
	}
	if len(op.Partition) == 0 {
		return limit(b, op, rows), nil
	}
	starts := make([]uint8, len(rows))
	if err := MarkChanges(t, b, op.Partition, rows, starts, 1); err != nil {
		return nil, err
	}
	kept := rows[:0]
	for from, to := 0, 1; to <= len(rows); to++ {
		if to == len(rows) || starts[to] != 0 {
			kept, from = append(kept, limit(b, op, rows[from:to])...), to
		}
	}
	return kept, nil
}

// partitionFirst returns keys that bring each partition together, and follow op's own as far as that allows.
func partitionFirst(op *ir.Sort) []ir.SortKey {
	lead := 0
	for lead < len(op.Keys) && slices.Contains(op.Partition, op.Keys[lead].Column) {
		lead++
	}
	keys := slices.Clone(op.Keys[:lead])
	for _, column := range op.Partition {
		keys = append(keys, ir.SortKey{Column: column})
	}
	var distinct []ir.SortKey
	for _, key := range append(keys, op.Keys[lead:]...) {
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

func sortRows(t *task.Task, b *vec.Batch, keys []ir.SortKey) ([]int32, error) {
	if b.N > math.MaxInt32 {
		return nil, sqlerr.New(sqlerr.LimitExceeded, "cannot sort more than %d rows", math.MaxInt32)
	}
	s := &sorter{task: t, memory: budget.Meter{Account: t.Memory, What: "a sort"}}
	defer s.memory.Free()
	if err := s.charge(4 * int64(b.N)); err != nil {
		return nil, err
	}
	rows := make([]int32, b.N)
	if b.N < 2 || len(keys) == 0 {
		for i := range rows {
			rows[i] = int32(i)
		}
		return rows, nil
	}
	return rows, s.sort(b, keys, rows)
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

// MarkChanges sets marks[i] to mark wherever rows[i] differs from rows[i-1] in one of the columns.
func MarkChanges(t *task.Task, b *vec.Batch, columns []int, rows []int32, marks []uint8, mark uint8) error {
	return inChunks(t, 1, len(rows), func(_, from, to int) {
		for _, column := range columns {
			markChanges(b.Cols[column], rows[from-1:to], marks[from-1:to], mark)
		}
	})
}

func markChanges(v *vec.Vector, rows []int32, marks []uint8, mark uint8) {
	// Gathering first lets the cache misses overlap.
	var buffer [256]int64
	ordinal, last := v.Type.IsOrdinal(), v.Words[rows[0]]
	for from := 1; from < len(rows); from += len(buffer) {
		words := buffer[:min(len(buffer), len(rows)-from)]
		for i := range words {
			words[i] = v.Words[rows[from+i]]
		}
		for i, word := range words {
			if at := from + i; word != last && ordinal {
				marks[at] = mark
			} else if word != last || word == 0 && v.HasNulls() {
				if types.Compare(v.Type, v.Value(int(rows[at-1])), v.Value(int(rows[at]))) != 0 {
					marks[at] = mark
				}
			}
			last = word
		}
	}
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
