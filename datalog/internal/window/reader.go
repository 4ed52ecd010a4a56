package window

import (
	"cmp"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/vec"
)

// reader feeds an accumulator in batches: first rows, then merges of its groups. After a failure it does nothing, and
// flush returns the error.
type reader struct {
	segment *segment
	call    *ir.WindowCall
	inUse   int64 // bytes that other accumulators hold
	err     error

	// columns holds the arguments of the rows that pass the filter, in sorted order, and batch some of those.
	columns, batch []*vec.Vector
	// With a filter, passing holds the input rows that pass, and before counts those before each position.
	passing, before []int32

	rows, groups, from, into   [vec.BatchSize]int32
	waitingRows, waitingMerges int
}

func (r *reader) reset(s *segment, call *ir.WindowCall) {
	r.segment, r.call, r.inUse = s, call, 0
	rows := s.rows
	if call.Filtered {
		filter := s.input.Cols[call.Filter].Words
		r.passing, r.before = sized(r.passing, len(rows))[:0], sized(r.before, len(rows)+1)
		for at, row := range rows {
			if filter[row] != 0 {
				r.passing = append(r.passing, row)
			}
			r.before[at+1] = int32(len(r.passing))
		}
		rows = r.passing
	}
	for a, column := range call.Args {
		if a == len(r.columns) {
			r.columns, r.batch = append(r.columns, new(vec.Vector)), append(r.batch, new(vec.Vector))
		}
		source := s.input.Cols[column]
		r.columns[a].Type, r.batch[a].Type = source.Type, source.Type
		r.columns[a].Gather(source, rows)
	}
}

// add gives the rows of a frame to a group.
func (r *reader) add(states fn.Accumulator, f frame, group int) {
	if r.call.Filtered {
		f = frame{r.before[f.from], r.before[f.to]}
	}
	for row := f.from; row < f.to; row++ {
		r.rows[r.waitingRows], r.groups[r.waitingRows] = row, int32(group)
		if r.waitingRows++; r.waitingRows == vec.BatchSize && r.flush(states) != nil {
			return
		}
	}
}

// chain adds one group to another, after all that was asked for before.
func (r *reader) chain(states fn.Accumulator, from, into int) {
	r.from[r.waitingMerges], r.into[r.waitingMerges] = int32(from), int32(into)
	if r.waitingMerges++; r.waitingMerges == vec.BatchSize {
		_ = r.flush(states)
	}
}

func (r *reader) flush(states fn.Accumulator) error {
	if n := r.waitingRows; r.err == nil && n > 0 {
		args := r.batch[:len(r.call.Args)]
		for a, arg := range args {
			arg.Gather(r.columns[a], r.rows[:n])
		}
		r.err = states.Update(n, r.groups[:n], args)
	}
	if n := r.waitingMerges; r.err == nil && n > 0 {
		r.err = states.Merge(states, r.from[:n], r.into[:n])
	}
	r.waitingRows, r.waitingMerges = 0, 0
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
	numbers := r.groups[:min(to-from, vec.BatchSize)]
	for i := range numbers {
		numbers[i] = int32(from + i)
	}
	return numbers
}
