package why

import (
	"math"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

const never = math.MaxInt64

// version is a fact that held after the round in which it was born, and until the round in which a better one came.
type version struct {
	row        row
	born, died int64
}

// history is all the facts that a replay has derived for one predicate.
type history struct {
	*Predicate
	// A fact competes with those that have the same group, by its cost. In a plain set the group is the whole row.
	group     []int
	cost      int
	direction Direction
	// keepsNull says that a null cost is a fact until there is a better, as it is for min but not for is_min.
	keepsNull bool
	// op makes the candidates of one round few.
	op ir.Op

	versions []*version
	groups   map[string][]*version // oldest first
	fresh    []row                 // born in the last round
	current  *ir.Pred              // the facts that hold now, or nil if that must be built again
	key      []byte
}

func newHistory(p *Predicate) *history {
	h := &history{Predicate: p, group: upTo(p.keys()), cost: p.keys(), keepsNull: true, groups: map[string][]*version{}}
	h.op = p.Pred.Op
	if op, ok := p.Pred.Op.(*ir.Extremum); ok {
		h.group, h.cost, h.direction, h.keepsNull = op.Keys, op.Cost, Least, false
		if op.Max {
			h.direction = Greatest
		}
	} else if len(p.Aggregates) > 0 {
		h.direction = p.Aggregates[0].Direction
	}
	return h
}

// isTotal reports whether the predicate has a count or a sum, which each round computes afresh.
func (h *history) isTotal() bool { return len(h.Aggregates) > 0 && h.direction == None }

// rivals returns the versions in the group of a row, and leaves the group's key in h.key.
func (h *history) rivals(r row) []*version {
	h.key = h.key[:0]
	for _, i := range h.group {
		h.key = appendKey(h.key, h.Pred.Columns[i].Type, r[i])
	}
	return h.groups[string(h.key)]
}

func (h *history) sameRow(a, b row) bool {
	for i, c := range h.Pred.Columns {
		if types.Compare(c.Type, a[i], b[i]) != 0 {
			return false
		}
	}
	return true
}

// rank is positive if a supersedes b, of the same group, and negative if b beats a.
func (h *history) rank(a, b row) int {
	if h.cost == len(a) {
		return 0
	}
	order := types.Compare(h.Pred.Columns[h.cost].Type, a[h.cost], b[h.cost])
	switch {
	case h.direction == None:
		return order * order
	case a[h.cost].Null || b[h.cost].Null:
		return -order
	}
	return order * int(h.direction)
}

// offer records a fact that a round derives, if it is news.
func (h *history) offer(r row, round int64, e *engine) (err error) {
	if !h.keepsNull && r[h.cost].Null {
		return nil
	}
	rivals := h.rivals(r)
	for _, v := range slices.Backward(rivals) {
		if v.died != never {
			break
		}
		switch rank := h.rank(r, v.row); {
		case rank > 0:
			v.died = round
		case rank < 0 || h.sameRow(r, v.row):
			return nil
		}
	}
	v := &version{born: round, died: never}
	v.row, err = e.keep(r)
	h.versions, h.groups[string(h.key)], h.current = append(h.versions, v), append(rivals, v), nil
	return err
}

// endRound notes what a round has added.
func (h *history) endRound(round int64) {
	h.fresh = nil
	for _, v := range slices.Backward(h.versions) {
		if v.born != round {
			break
		}
		if v.died == never {
			h.fresh = append(h.fresh, v.row)
		}
	}
}

// birth returns the first round that derived a fact, or 0.
func (h *history) birth(r row) int64 {
	for _, v := range h.rivals(r) {
		if h.isStepped(len(r)-1) && v.row[h.cost].Word >= r[h.cost].Word || h.sameRow(r, v.row) {
			return v.born
		}
	}
	return 0
}

// now returns the facts that hold.
func (h *history) now() *ir.Pred {
	if h.current == nil {
		var rows []row
		for _, v := range h.versions {
			if v.died == never {
				rows = append(rows, v.row)
			}
		}
		h.current = fromRows(h.Name, h.Pred.Columns, rows)
	}
	return h.current
}

// archive returns a table of every version, with two more columns for its rounds.
func (h *history) archive() *ir.Pred {
	columns := append(slices.Clone(h.Pred.Columns), types.Column{Name: "born", Type: types.Int8},
		types.Column{Name: "died", Type: types.Int8})
	rows := vec.NewBatch(vec.TypesOf(columns))
	for _, v := range h.versions {
		rows.AppendValues(append(slices.Clip(v.row), types.IntValue(v.born), types.IntValue(v.died))...)
	}
	return ir.FromTable(h.Name, table.FromBatch(columns, rows))
}

// before returns the facts of an archive that a round saw.
func before(archive *ir.Pred, round int64) *ir.Pred {
	vars := archive.NewVars()
	width := len(vars) - 2
	return ruled(archive.Name, nil, ir.Exprs(vars[:width]), &ir.Atom{Pred: archive, Args: vars},
		&ir.Filter{Cond: &ir.Compare{Op: ir.Lt, Left: vars[width], Right: ir.Int(round)}},
		&ir.Filter{Cond: &ir.Compare{Op: ir.Ge, Left: vars[width+1], Right: ir.Int(round)}})
}
