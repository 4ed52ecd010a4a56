package window

import (
	"cmp"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/vec"
)

// reader feeds an accumulator in batches: first rows, then merges of its groups. After a failure it does nothing, and
// flush returns the error.
type reader struct {
	segment *segment
	call    *ir.WindowCall
	args    []*vec.Vector
	inUse   int64 // bytes that other accumulators hold
	err     error

	// With a filter, passing holds the input rows that pass, and before counts those before each position.
	passing, before []int32
	filtered        []int32 // the memory of passing

	rows, groups []int32
	from, into   []int32
}

func (r *reader) reset(s *segment, call *ir.WindowCall) {
	r.segment, r.call, r.args, r.inUse, r.passing = s, call, r.args[:0], 0, s.rows
	for _, column := range call.Args {
		r.args = append(r.args, vec.New(s.input.Cols[column].Type))
	}
	if !call.Filtered {
		return
	}
	filter := s.input.Cols[call.Filter].Words
	r.filtered, r.before = r.filtered[:0], sized(r.before, len(s.rows)+1)
	for at, row := range s.rows {
		if filter[row] != 0 {
			r.filtered = append(r.filtered, row)
		}
		r.before[at+1] = int32(len(r.filtered))
	}
	r.passing = r.filtered
}

// add gives the rows of a frame to a group.
func (r *reader) add(states fn.Accumulator, f frame, group int) {
	if r.call.Filtered {
		f = frame{r.before[f.from], r.before[f.to]}
	}
	for _, row := range r.passing[f.from:f.to] {
		r.rows, r.groups = append(r.rows, row), append(r.groups, int32(group))
		if len(r.rows) == vec.BatchSize && r.flush(states) != nil {
			return
		}
	}
}

// chain adds one group to another, after all that was asked for before.
func (r *reader) chain(states fn.Accumulator, from, into int) {
	r.from, r.into = append(r.from, int32(from)), append(r.into, int32(into))
	if len(r.from) == vec.BatchSize {
		_ = r.flush(states)
	}
}

func (r *reader) flush(states fn.Accumulator) error {
	if r.err == nil && len(r.rows) > 0 {
		for a, column := range r.call.Args {
			r.args[a].Gather(r.segment.input.Cols[column], r.rows)
		}
		r.err = states.Update(len(r.rows), r.groups, r.args)
	}
	if r.err == nil && len(r.from) > 0 {
		r.err = states.Merge(states, r.from, r.into)
	}
	r.rows, r.groups, r.from, r.into = r.rows[:0], r.groups[:0], r.from[:0], r.into[:0]
	if r.err == nil {
		r.err = cmp.Or(r.segment.charge(r.inUse+states.Size()), r.segment.env.Task.Err())
	}
	return r.err
}

// mergeAll adds each of the first n groups of other to the same group of states.
func (r *reader) mergeAll(states, other fn.Accumulator, n int) error {
	for from := 0; from < n && r.err == nil; from += vec.BatchSize {
		groups := r.numbers(from, n)
		if r.err = states.Merge(other, groups, groups); r.err == nil {
			r.err = cmp.Or(r.segment.charge(states.Size()+other.Size()), r.segment.env.Task.Err())
		}
	}
	return r.err
}

// numbers returns up to a batch of the numbers in [from, to). Nothing may be waiting for flush.
func (r *reader) numbers(from, to int) []int32 {
	n := min(to-from, vec.BatchSize)
	r.groups = slices.Grow(r.groups, n)
	numbers := r.groups[:n]
	for i := range numbers {
		numbers[i] = int32(from + i)
	}
	return numbers
}
