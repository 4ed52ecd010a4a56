package window

import (
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func (s *segment) rowNumbers(call *ir.WindowCall) *vec.Vector {
	out := s.newResult(call.Result)
	s.eachPartition(func(from, to int32, _ []int32) {
		for i := range out.Words[from:to] {
			out.Words[int(from)+i] = int64(i + 1)
		}
	})
	return out
}

// rankings give the word for a peer group from its number, the rows before it, the rows up to its end, and all rows.
var rankings = map[string]func(group, before, through, all int64) int64{
	"rank":       func(_, before, _, _ int64) int64 { return before + 1 },
	"dense_rank": func(group, _, _, _ int64) int64 { return group + 1 },
	"percent_rank": func(_, before, _, all int64) int64 {
		return types.FloatWord(float64(before) / float64(max(1, all-1)))
	},
	"cume_dist": func(_, _, through, all int64) int64 { return types.FloatWord(float64(through) / float64(all)) },
}

func (s *segment) ranks(call *ir.WindowCall) *vec.Vector {
	out, ranking := s.newResult(call.Result), rankings[call.Name]
	s.eachPartition(func(from, to int32, peers []int32) {
		for group, end := range peers[1:] {
			word := ranking(int64(group), int64(peers[group]-from), int64(end-from), int64(to-from))
			for at := peers[group]; at < end; at++ {
				out.Words[at] = word
			}
		}
	})
	return out
}

// tiles computes ntile. As in PostgreSQL, a partition's first argument that is not null holds for the rest of it.
func (s *segment) tiles(call *ir.WindowCall) (out *vec.Vector, err error) {
	out, counts := s.newResult(call.Result), s.input.Cols[call.Args[0]]
	s.eachPartition(func(from, to int32, _ []int32) {
		all := int64(to - from)
		for ; from < to && counts.IsNull(int(s.rows[from])); from++ {
			out.SetNull(int(from))
		}
		if from == to {
			return
		}
		count := counts.Words[s.rows[from]]
		if count <= 0 {
			err = sqlerr.New(sqlerr.InvalidNtileArgument, "argument of ntile must be greater than zero")
			return
		}
		for tile := int64(1); from < to; tile++ {
			for size := all/count + types.BoolWord(tile <= all%count); size > 0 && from < to; size-- {
				out.Words[from] = tile
				from++
			}
		}
	})
	return out, err
}
