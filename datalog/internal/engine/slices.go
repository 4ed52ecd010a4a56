package engine

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// A batch is small as a rule, and so its copies and the buffers of expressions are not charged. The stages here keep
// that true for long values, which a join can repeat a thousand times for nothing, and for enormous expressions.

// sliceBytes is the most that the values of a slice may hold, unless it is a single row.
const sliceBytes = 2 << 20

func mayBeLong(t types.Type) bool { return !t.IsWord() && (t.Array || t.Kind != types.KindNumeric) }

// slicer cuts batches into runs of rows that are small.
type slicer struct {
	long    []int // the columns whose values may be long
	maxRows int
}

func (s slicer) isSmall(b *vec.Batch) bool {
	var bytes int64
	for _, c := range s.long {
		bound := int64(len(b.Cols[c].Heap)) * int64(b.N)
		if bound > sliceBytes/8 {
			bound = b.Cols[c].ValueBytes()
		}
		bytes += bound
	}
	return b.N <= s.maxRows && bytes <= sliceBytes
}

// end returns where the run that starts at the given row ends.
func (s slicer) end(b *vec.Batch, from int) int {
	to := from
	for bytes := 0; to < min(b.N, from+s.maxRows); to++ {
		for _, c := range s.long {
			bytes += len(b.Cols[c].Bytes(to))
		}
		if bytes > sliceBytes {
			break
		}
	}
	return max(to, from+1)
}

// before returns a sink that gives next small batches. Cut makes one from some rows of a large one.
func (s slicer) before(next sink, cut func(b *vec.Batch, from, to int) *vec.Batch) sink {
	if len(s.long) == 0 && s.maxRows >= vec.BatchSize {
		return next
	}
	return func(w *worker, b *vec.Batch) error {
		if b.N == 1 || s.isSmall(b) {
			return next(w, b)
		}
		for from, to := 0, 0; from < b.N; from = to {
			if err := w.check(); err != nil {
				return err
			}
			to = s.end(b, from)
			if err := next(w, cut(b, from, to)); err != nil {
				return err
			}
		}
		return nil
	}
}

// slicedRows guards a sink that may copy what it is given.
func slicedRows(columns []types.Column, next sink) sink {
	s := slicer{maxRows: vec.BatchSize}
	for i, column := range columns {
		if mayBeLong(column.Type) {
			s.long = append(s.long, i)
		}
	}
	return s.before(next, func(b *vec.Batch, from, to int) *vec.Batch {
		view := new(vec.Batch)
		view.View(b, from, to)
		return view
	})
}

// emitRow passes on one row. If it is long, the copies that its reader makes to encode it are charged meanwhile.
func (r *run) emitRow(b *vec.Batch, emit func(*vec.Batch) error) error {
	const copies = 2
	var bytes int64
	for _, column := range b.Cols {
		bytes += column.ValueBytes()
	}
	if bytes > sliceBytes {
		if err := r.task.Memory.Charge(copies*bytes, "a row of the result"); err != nil {
			return err
		}
		defer r.task.Memory.Release(copies * bytes)
	}
	return emit(b)
}

// slicedFrames guards a stage that evaluates exprs, and that needs the slots which live returns.
func (a assembly) slicedFrames(exprs []ir.Expr, live func() []int, stage sink) sink {
	s := slicer{maxRows: a.maxRows}
	if slices.ContainsFunc(exprs, buildsLongValues) {
		s.long = slices.DeleteFunc(a.slotsRead(exprs), func(slot int) bool { return !mayBeLong(a.vars[slot].T) })
	}
	var part *frame
	var slots []int
	return s.before(stage, func(in *vec.Batch, from, to int) *vec.Batch {
		if part == nil {
			part, slots = a.newFrame(), live()
		}
		part.pick(in, slots, vec.FirstRows(to)[from:])
		return &part.Batch
	})
}

func (a assembly) slotsRead(exprs []ir.Expr) (slots []int) {
	for _, e := range exprs {
		ir.Any(e, func(e ir.Expr) bool {
			if v, ok := e.(*ir.Var); ok {
				slots = append(slots, a.slots[v])
			}
			return false
		})
	}
	slices.Sort(slots)
	return slices.Compact(slots)
}

func buildsLongValues(e ir.Expr) bool {
	return ir.Any(e, func(e ir.Expr) bool {
		switch e.(type) {
		case *ir.Var, *ir.Const:
			return false
		}
		return mayBeLong(e.Type())
	})
}

// rowsAtOnce returns how many rows a plan's expressions may take at a time. Each of their nodes has a buffer for so
// many, in every worker, and together these get a small share of the budget.
func (r *run) rowsAtOnce(p *plan) int {
	const share, leastRoom = 16, 4 << 20
	var bytesPerRow int64
	count := func(e ir.Expr) bool { bytesPerRow += bufferBytes(e); return false }
	for _, e := range p.head {
		ir.Any(e, count)
	}
	for _, s := range p.steps {
		switch g := s.Goal.(type) {
		case *ir.Filter:
			ir.Any(g.Cond, count)
		case *ir.Assign:
			ir.Any(g.Expr, count)
		}
	}
	room := max(leastRoom, r.task.Memory.Available()/share/int64(r.task.Threads))
	return int(min(vec.BatchSize, max(1, room/max(1, bytesPerRow))))
}

// bufferBytes guesses what one node holds for each row. A function that builds a long value may copy its constants.
func bufferBytes(e ir.Expr) int64 {
	bytes := int64(16)
	if call, ok := e.(*ir.Call); ok && mayBeLong(call.Type()) {
		for _, arg := range call.Args {
			if constant, ok := arg.(*ir.Const); ok {
				bytes += int64(len(constant.Value.Bytes))
			}
		}
	}
	return bytes
}
