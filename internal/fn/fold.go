package fn

import (
	"slices"
	"unsafe"

	"github.com/dealdb/dealdb/internal/vec"
)

// fold is the Accumulator of every aggregate: a state of type S for each group, whose zero value is the empty group.
type fold[S any] struct {
	// update adds a batch. Groups may be nil, as for Accumulator.Update.
	update func(states []S, n int, groups []int32, args []*vec.Vector) error
	merge  func(into, from *S) error
	result func(s *S, out *vec.Vector) error
	// seesNulls keeps the rows that have a null argument, which otherwise never reach update.
	seesNulls bool
	// held is the memory that the states point to.
	held int64

	states []S
	// The rows of a batch that have no null.
	rows, groups []int32
	present      *vec.Batch
}

// eachRow makes the update of a fold from a function that adds one row.
func eachRow[S any](add func(s *S, args []*vec.Vector, i int) error) func([]S, int, []int32, []*vec.Vector) error {
	return func(states []S, n int, groups []int32, args []*vec.Vector) error {
		for i := range n {
			if err := add(&states[groupOf(groups, i)], args, i); err != nil {
				return err
			}
		}
		return nil
	}
}

func groupOf(groups []int32, i int) int32 {
	if groups == nil {
		return 0
	}
	return groups[i]
}

func (f *fold[S]) Grow(n int) {
	if missing := n - len(f.states); missing > 0 {
		f.states = vec.Grow(f.states, missing)[:n]
	}
}

func (f *fold[S]) Update(n int, groups []int32, args []*vec.Vector) error {
	if !f.seesNulls && slices.ContainsFunc(args, (*vec.Vector).HasNulls) {
		n, groups, args = f.dropNulls(n, groups, args)
	}
	if n == 0 {
		return nil
	}
	return f.update(f.states, n, groups, args)
}

func (f *fold[S]) dropNulls(n int, groups []int32, args []*vec.Vector) (int, []int32, []*vec.Vector) {
	rows := vec.Grow(f.rows[:0], n)[:n]
	for i := range rows {
		rows[i] = int32(i)
	}
	for _, arg := range args {
		if !arg.HasNulls() {
			continue
		}
		kept := 0
		for _, row := range rows {
			rows[kept] = row
			if !arg.Nulls[row] {
				kept++
			}
		}
		rows = rows[:kept]
	}
	f.rows = rows
	if f.present == nil {
		f.present = vec.NewBatch((&vec.Batch{Cols: args}).Types())
	}
	for a, arg := range args {
		f.present.Cols[a].Gather(&vec.Vector{Words: arg.Words, Heap: arg.Heap}, rows)
	}
	if groups != nil {
		f.groups = vec.Grow(f.groups[:0], len(rows))[:len(rows)]
		for i, row := range rows {
			f.groups[i] = groups[row]
		}
		groups = f.groups
	}
	return len(rows), groups, f.present.Cols
}

func (f *fold[S]) Merge(other Accumulator, from, into []int32) error {
	source := other.(*fold[S]).states
	for i, group := range from {
		if err := f.merge(&f.states[into[i]], &source[group]); err != nil {
			return err
		}
	}
	return nil
}

func (f *fold[S]) Result(groups []int32, out *vec.Vector) error {
	out.Words = vec.Grow(out.Words, len(groups))
	for _, group := range groups {
		if err := f.result(&f.states[group], out); err != nil {
			return err
		}
	}
	return nil
}

func (f *fold[S]) Size() int64 {
	var s S
	return int64(cap(f.states))*int64(unsafe.Sizeof(s)) + f.held
}

// appendOrNull appends a word, or null if the group had no value.
func appendOrNull(out *vec.Vector, word int64, present bool) error {
	if present {
		out.AppendWord(word)
	} else {
		out.AppendNull()
	}
	return nil
}

// appendBuilt appends the value with which an appending function, such as decimal.Add, has extended out.Heap.
func appendBuilt(out *vec.Vector, heap []byte, err error) error {
	if err == nil {
		out.EndValue(heap)
	}
	return err
}
