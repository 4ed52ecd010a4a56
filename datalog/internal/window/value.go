package window

import (
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/vec"
)

// Instead of an input row, a pick may be one of these.
const (
	pickNull    = -1
	pickDefault = -2
)

// picksRows reports whether every result of a call is null or a row of its first argument.
func picksRows(call *ir.WindowCall) bool {
	return call.Aggregate == nil && call.Name != "ntile" && len(call.Args) > 0 && len(call.Args) < 3
}

// neighbours computes lag and lead.
func (s *segment) neighbours(call *ir.WindowCall) (*vec.Vector, error) {
	s.picks = sized(s.picks, len(s.rows))
	direction := int64(1)
	if call.Name == "lag" {
		direction = -1
	}
	var offsets *vec.Vector
	if len(call.Args) > 1 {
		offsets = s.input.Cols[call.Args[1]]
	}
	s.eachPartition(func(from, to int32, _ []int32) {
		for at := from; at < to; at++ {
			target := int64(at) + direction
			if offsets != nil {
				target = int64(at) + direction*offsets.Words[s.rows[at]]
			}
			switch {
			case offsets != nil && offsets.IsNull(int(s.rows[at])):
				s.picks[at] = pickNull
			case target < int64(from) || target >= int64(to):
				s.picks[at] = pickDefault
			default:
				s.picks[at] = s.rows[target]
			}
		}
	})
	return s.gatherPicks(call)
}

// frameValues computes first_value, last_value and nth_value.
func (s *segment) frameValues(call *ir.WindowCall) (*vec.Vector, error) {
	pieces := s.findFrames(call.Frame)
	s.picks = sized(s.picks, len(s.rows))
	for at, row := range s.rows {
		s.picks[at] = pickNull
		skip := int64(0)
		switch call.Name {
		case "last_value":
			skip = pieces.size(at) - 1
		case "nth_value":
			places := s.input.Cols[call.Args[1]]
			if skip = places.Words[row] - 1; skip < 0 && !places.IsNull(int(row)) {
				return nil, sqlerr.New(sqlerr.InvalidNthValueArgument,
					"argument of nth_value must be greater than zero")
			}
		}
		for p := 0; p < len(pieces) && skip >= 0; p++ {
			f := pieces[p][at]
			if skip < f.size() {
				s.picks[at] = s.rows[int64(f.from)+skip]
			}
			skip -= f.size()
		}
	}
	return s.gatherPicks(call)
}

func (s *segment) gatherPicks(call *ir.WindowCall) (*vec.Vector, error) {
	out, values := s.newResult(call.Result), s.input.Cols[call.Args[0]]
	copies := !picksRows(call) && !call.Result.IsWord()
	for at, row := range s.picks {
		source := values
		if row == pickDefault && len(call.Args) > 2 {
			source, row = s.input.Cols[call.Args[2]], s.rows[at]
		}
		switch {
		case row < 0 || source.IsNull(int(row)):
			out.SetNull(at)
		case copies:
			if needed := len(out.Heap) + len(source.Bytes(int(row))); needed > cap(out.Heap) {
				if err := s.charge(2 * int64(needed)); err != nil {
					return nil, err
				}
			}
			out.Set(at, source.Value(int(row)))
		default:
			out.Words[at] = source.Words[row]
		}
	}
	return out, nil
}
