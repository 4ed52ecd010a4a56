package window

import (
	"cmp"
	"iter"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// narrowFrame is the size up to which a frame of floats is added up row by row, which rounds as PostgreSQL does.
const narrowFrame = 12

// aggregate computes an aggregate over each frame. Neighbours with the same frame share the work and the value.
func (s *segment) aggregate(call *ir.WindowCall) (*vec.Vector, error) {
	distinct, widest := s.distinctFrames(s.findFrames(call.Frame))
	s.reader.reset(s, call)
	compute := s.slide
	if call.Aggregate.OrderSensitive {
		compute = s.rebuild
	} else if widest <= narrowFrame && slices.ContainsFunc(call.Aggregate.Args, types.Type.IsFloat) {
		compute = s.addUp
	}
	values := &vec.Vector{Type: call.Result, Words: sized(s.words, len(s.rows))[:0]}
	if err := compute(call.Aggregate, distinct, values); err != nil {
		return nil, err
	}
	if s.words = values.Words; values.Len() < len(s.rows) {
		// A frame's number is never beyond its position, so going backwards overwrites nothing that is needed.
		values.Words = spread(values.Words, s.picks)
		if values.HasNulls() {
			values.Nulls = spread(values.Nulls, s.picks)
		}
	}
	return values, nil
}

func spread[T any](values []T, picks []int32) []T {
	values = slices.Grow(values, len(picks)-len(values))[:len(picks)]
	for at := len(picks) - 1; at >= 0; at-- {
		values[at] = values[picks[at]]
	}
	return values
}

// distinctFrames drops each frame that repeats the one before, and sets s.picks to the number of each position's.
func (s *segment) distinctFrames(all pieces) (distinct pieces, widest int64) {
	last := -1
	for at := range s.rows {
		fresh := last < 0
		for _, piece := range all {
			fresh = fresh || piece[at] != piece[last]
		}
		if fresh {
			last++
			for _, piece := range all {
				piece[last] = piece[at]
			}
			widest = max(widest, all.size(last))
		}
		s.picks[at] = int32(last)
	}
	for _, piece := range all {
		distinct = append(distinct, piece[:last+1])
	}
	return distinct, widest
}

// newStates returns an accumulator with n groups. Those that are still in use hold so many bytes.
func (s *segment) newStates(aggregate *fn.Aggregate, n int, inUse int64) (fn.Accumulator, error) {
	states := aggregate.New(s.env)
	states.Grow(1)
	if err := s.charge(inUse + states.Size()*int64(n)); err != nil {
		return nil, err
	}
	states.Grow(n)
	s.reader.inUse = inUse
	return states, nil
}

// addUp gives every frame's rows to a group of its own.
func (s *segment) addUp(aggregate *fn.Aggregate, all pieces, out *vec.Vector) error {
	states, err := s.newStates(aggregate, len(all[0]), 0)
	if err != nil {
		return err
	}
	for i := range all[0] {
		for _, piece := range all {
			s.reader.add(states, piece[i], i)
		}
	}
	return s.results(states, len(all[0]), out)
}

// rebuild computes an aggregate that cannot be merged. A frame that extends the one before goes on from its state; any
// other starts afresh, which costs no more than writing the result.
func (s *segment) rebuild(aggregate *fn.Aggregate, all pieces, out *vec.Vector) error {
	var states fn.Accumulator
	for i, f := range all[0] {
		if i > 0 && len(all) == 1 && f.from == all[0][i-1].from {
			s.reader.add(states, frame{all[0][i-1].to, f.to}, 0)
		} else {
			states = aggregate.New(s.env)
			states.Grow(1)
			for _, piece := range all {
				s.reader.add(states, piece[i], 0)
			}
		}
		if err := s.results(states, 1, out); err != nil {
			return err
		}
	}
	return nil
}

// slide computes a mergeable aggregate in time linear in the rows, however wide the frames are.
func (s *segment) slide(aggregate *fn.Aggregate, all pieces, out *vec.Vector) error {
	n := len(all[0])
	total, err := s.slidePiece(aggregate, all[0], 0)
	for _, piece := range all[1:] {
		var states fn.Accumulator
		if err == nil {
			states, err = s.slidePiece(aggregate, piece, total.Size())
		}
		if err == nil {
			err = s.reader.mergeAll(total, states, n)
		}
	}
	if err != nil {
		return err
	}
	return s.results(total, n, out)
}

// slidePiece returns an accumulator whose group i holds frame i.
//
// The frames fall into runs that all reach one position, the run's pivot. Each frame is then a head, which ends at the
// pivot, and a tail, which begins there. Along a run each tail is the one before and a few more rows, and each head is
// the one after and a few more rows. For the frames [0,3) [1,4) [2,5) [3,6) [4,7) [5,8), say, the pivots are 3 and 6:
//
//	heads  [0,3) [1,3) [2,3)   [3,6) [4,6) [5,6)
//	tails  [3,3) [3,4) [3,5)   [6,6) [6,7) [6,8)
//
// So a row is read once for a head and once for a tail, and nothing is ever subtracted, which min cannot do and
// floats do badly. A run whose frames all begin alike has its pivot there, and no heads.
func (s *segment) slidePiece(aggregate *fn.Aggregate, all frames, inUse int64) (fn.Accumulator, error) {
	tails, err := s.newStates(aggregate, len(all), inUse)
	if err != nil {
		return nil, err
	}
	hasHeads := false
	for r := range runs(all) {
		hasHeads = hasHeads || r.pivot > all[r.first].from
		for i, from := r.first, r.pivot; i <= r.last; i++ {
			s.reader.add(tails, frame{from, all[i].to}, i)
			from = all[i].to
		}
	}
	for r := range runs(all) {
		for i := r.first; i < r.last; i++ {
			s.reader.chain(tails, i, i+1)
		}
	}
	if err := s.reader.flush(tails); err != nil || !hasHeads {
		return tails, err
	}
	heads, err := s.newStates(aggregate, len(all), inUse+tails.Size())
	if err != nil {
		return nil, err
	}
	for r := range runs(all) {
		for i, to := r.last, r.pivot; i >= r.first; i-- {
			s.reader.add(heads, frame{all[i].from, to}, i)
			to = all[i].from
		}
	}
	for r := range runs(all) {
		for i := r.last; i > r.first; i-- {
			s.reader.chain(heads, i, i-1)
		}
	}
	return tails, cmp.Or(s.reader.flush(heads), s.reader.mergeAll(tails, heads, len(all)))
}

// run is the frames from first to last, inclusive, none of which begins after the pivot or ends before it.
type run struct {
	first, last int
	pivot       int32
}

func runs(all frames) iter.Seq[run] {
	return func(yield func(run) bool) {
		for first := 0; first < len(all); {
			r := run{first, first, all[first].to}
			for r.last+1 < len(all) && all[r.last+1].from < max(r.pivot, all[first].from+1) {
				r.last++
			}
			if all[r.last].from == all[first].from {
				r.pivot = all[first].from
			}
			if first = r.last + 1; !yield(r) {
				return
			}
		}
	}
}

// results appends the values of the first n groups.
func (s *segment) results(states fn.Accumulator, n int, out *vec.Vector) error {
	err := s.reader.flush(states)
	for from := 0; from < n && err == nil; from += vec.BatchSize {
		if err = states.Result(s.reader.numbers(from, n), out); err == nil {
			err = cmp.Or(s.charge(states.Size()+int64(cap(out.Heap))), s.env.Task.Err())
		}
	}
	return err
}
