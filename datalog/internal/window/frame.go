package window

import (
	"cmp"

	"github.com/dealdb/dealdb/datalog/internal/order"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
)

// frame is the positions [from, to).
type frame struct{ from, to int32 }

func (f frame) size() int64 { return int64(f.to - f.from) }

// frames has a frame for each position of a segment. Neither end ever moves back from one to the next.
type frames []frame

// pieces holds, in order, the parts that an exclusion leaves of each frame.
type pieces []frames

func (p pieces) size(at int) (size int64) {
	for _, piece := range p {
		size += piece[at].size()
	}
	return size
}

func (s *segment) findFrames(spec ir.Frame) pieces {
	s.frames[0] = sized(s.frames[0], len(s.rows))
	s.picks = sized(s.picks, len(s.rows))
	whole, ends := s.frames[0], s.picks
	s.findBounds(spec.Unit, spec.Start, false, ends)
	for at, end := range ends {
		whole[at].from = end
	}
	s.findBounds(spec.Unit, spec.End, true, ends)
	for at, end := range ends {
		whole[at].to = max(end, whole[at].from)
	}
	if spec.Exclude == ir.ExcludeNothing {
		return s.frames[:1]
	}
	return s.exclude(spec.Exclude)
}

// exclude cuts each frame into what lies before the excluded rows, the current row if that stays, and the rest.
func (s *segment) exclude(exclusion ir.FrameExclusion) pieces {
	s.frames[1], s.frames[2] = sized(s.frames[1], len(s.rows)), sized(s.frames[2], len(s.rows))
	before, current, after := s.frames[0], s.frames[1], s.frames[2]
	for group, end := range s.peers[1:] {
		for at := s.peers[group]; at < end; at++ {
			whole, hole := before[at], frame{s.peers[group], end}
			if exclusion == ir.ExcludeCurrentRow {
				hole = frame{at, at + 1}
			}
			inside := func(position int32) int32 { return min(max(position, whole.from), whole.to) }
			before[at], after[at] = frame{whole.from, inside(hole.from)}, frame{inside(hole.to), whole.to}
			if current[at] = (frame{inside(at), inside(at)}); exclusion == ir.ExcludeTies {
				current[at].to = inside(at + 1)
			}
		}
	}
	return s.frames[:]
}

// findBounds sets, for each position, the first position of its frame or, if end is set, the one after its last.
func (s *segment) findBounds(unit ir.FrameUnit, bound ir.FrameBound, end bool, out []int32) {
	// The distance, in rows or groups, to the unit that the bound is the start of.
	distance := types.BoolWord(end)
	switch far := int64(len(s.rows)); bound.Kind {
	case ir.UnboundedPreceding:
		unit, distance = ir.Rows, -far
	case ir.UnboundedFollowing:
		unit, distance = ir.Rows, far
	case ir.Preceding:
		distance -= min(bound.Offset, far)
	case ir.Following:
		distance += min(bound.Offset, far)
	}
	if unit == ir.Range && bound.Kind != ir.CurrentRow {
		s.findRangeBounds(bound.Column, end, out)
		return
	}
	s.eachPartition(func(from, to int32, peers []int32) {
		if unit == ir.Rows {
			for at := from; at < to; at++ {
				out[at] = int32(min(max(int64(at)+distance, int64(from)), int64(to)))
			}
			return
		}
		for group, groupEnd := range peers[1:] {
			position := peers[min(max(int64(group)+distance, 0), int64(len(peers)-1))]
			for at := peers[group]; at < groupEnd; at++ {
				out[at] = position
			}
		}
	})
}

// findRangeBounds finds the first row whose key is not before each row's limit or, for an end, is after it.
func (s *segment) findRangeBounds(column int, end bool, out []int32) {
	key := s.op.OrderBy[0]
	keys, limits := s.input.Cols[key.Column], s.input.Cols[column]
	compare := func(row, limit int32) int {
		return order.Compare(key, keys.Type, keys.Value(int(row)), limits.Value(int(limit)))
	}
	if keys.Type.IsOrdinal() && !keys.HasNulls() && !limits.HasNulls() {
		flip := -types.BoolWord(key.Desc)
		compare = func(row, limit int32) int { return cmp.Compare(keys.Words[row]^flip, limits.Words[limit]^flip) }
	}
	stop := int(types.BoolWord(end))
	s.eachPartition(func(position, to int32, peers []int32) {
		next := 0 // the peer group that begins at position
		for group, groupEnd := range peers[1:] {
			for position < to && compare(s.rows[position], s.rows[peers[group]]) < stop {
				next++
				position = peers[next]
			}
			for at := peers[group]; at < groupEnd; at++ {
				out[at] = position
			}
		}
	})
}
