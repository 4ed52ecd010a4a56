package window

import (
	"strings"

	"github.com/dealdb/dealdb/datalog/internal/order"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// segment is a worker's view of some whole partitions, and its scratch space. A position counts the segment's rows in
// sorted order, from 0.
type segment struct {
	env    *fn.Env
	input  *vec.Batch
	op     *ir.Window
	memory budget.Meter
	perRow int64 // see scratchPerRow

	rows []int32 // the input row at each position
	// partitions and peers hold the position at which each begins, and then the end.
	partitions, peers []int32

	words  []int64
	picks  []int32
	frames [3]frames
	reader reader
}

// scratchPerRow returns the bytes that a segment needs for each row, besides the states of an aggregate.
func scratchPerRow(op *ir.Window) (most int64) {
	const always, perPiece, perArgument, forFilter = 20, 8, 9, 8
	for _, call := range op.Calls {
		size := int64(always)
		if call.Aggregate != nil || strings.HasSuffix(call.Name, "_value") {
			size += perPiece*(1+2*types.BoolWord(call.Frame.Exclude != ir.ExcludeNothing)) +
				perArgument*int64(len(call.Args)) + forFilter*types.BoolWord(call.Filtered)
		}
		most = max(most, size)
	}
	return most
}

func (s *segment) reset(rows []int32, marks []uint8) error {
	s.rows, s.partitions, s.peers, s.perRow = rows, s.partitions[:0], s.peers[:0], scratchPerRow(s.op)
	if err := s.charge(0); err != nil {
		return err
	}
	for at, mark := range marks {
		if mark != 0 {
			s.peers = append(vec.Grow(s.peers, 2), int32(at))
		}
		if mark == order.NewPartition {
			s.partitions = append(s.partitions, int32(at))
		}
	}
	s.partitions, s.peers = append(s.partitions, int32(len(rows))), append(s.peers, int32(len(rows)))
	return nil
}

// charge accounts for the scratch space, and so many bytes more.
func (s *segment) charge(extra int64) error {
	return s.memory.Set(s.perRow*int64(len(s.rows)) + extra)
}

// sized returns a slice of length n, in the memory of s if that is enough.
func sized[T any](s []T, n int) []T { return vec.Grow(s[:0], n)[:n] }

// eachPartition calls do with the positions of every partition and its peers, which end with the partition's end.
func (s *segment) eachPartition(do func(from, to int32, peers []int32)) {
	first := 0
	for p, to := range s.partitions[1:] {
		last := first
		for s.peers[last] < to {
			last++
		}
		do(s.partitions[p], to, s.peers[first:last+1])
		first = last
	}
}

// newResult returns a vector with a word to set for each position. Its words are valid until the next call.
func (s *segment) newResult(t types.Type) *vec.Vector {
	s.words = sized(s.words, len(s.rows))
	return &vec.Vector{Type: t, Words: s.words}
}

func (s *segment) evaluate(call *ir.WindowCall) (*vec.Vector, error) {
	if call.Aggregate != nil {
		return s.aggregate(call)
	}
	switch call.Name {
	case "row_number":
		return s.rowNumbers(call), nil
	case "rank", "dense_rank", "percent_rank", "cume_dist":
		return s.ranks(call), nil
	case "ntile":
		return s.tiles(call)
	case "lag", "lead":
		return s.neighbours(call)
	case "first_value", "last_value", "nth_value":
		return s.frameValues(call)
	}
	return nil, sqlerr.Unsupported("window function %s", call.Name)
}
