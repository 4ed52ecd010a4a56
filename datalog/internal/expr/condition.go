package expr

import (
	"math"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Test is a compiled condition. Like a Value, it belongs to one worker.
type Test interface {
	// Select returns those of the given rows for which the condition is true. The result is valid until the next call.
	Select(frame *vec.Batch, rows []int32) ([]int32, error)
}

// Test compiles the conjunction of conditions, which are tried in order.
func (c Compiler) Test(conditions ...ir.Expr) Test {
	var all conjunction
	for _, condition := range conditions {
		for _, e := range ir.Conjuncts(condition) {
			all = append(all, c.test(e))
		}
	}
	if len(all) == 1 {
		return all[0]
	}
	return all
}

func (c Compiler) test(e ir.Expr) Test {
	switch e := e.(type) {
	case *ir.IsNull:
		if v, ok := e.Arg.(*ir.Var); ok && e.Negated {
			return &notNull{slot: c.Slots[v]}
		}
	case *ir.Compare:
		if v, op, bound, ok := VarAgainstConst(e); ok && v.T.IsOrdinal() {
			if low, high, ok := wordRange(op, bound.Word); ok {
				return &within{slot: c.Slots[v], low: low, spread: uint64(high - low)}
			}
		}
	}
	return &truth{value: c.Value(e)}
}

// VarAgainstConst recognises a comparison of a variable with a constant that is not null, on either side.
func VarAgainstConst(e *ir.Compare) (*ir.Var, ir.CompareOp, types.Value, bool) {
	left, right, op := e.Left, e.Right, e.Op
	if _, ok := left.(*ir.Const); ok {
		left, right, op = right, left, op.Flip()
	}
	v, isVar := left.(*ir.Var)
	bound, isConst := right.(*ir.Const)
	if !isVar || !isConst || bound.Value.Null {
		return nil, op, types.Null, false
	}
	return v, op, bound.Value, true
}

func wordRange(op ir.CompareOp, bound int64) (low, high int64, ok bool) {
	switch op {
	case ir.Eq, ir.Same:
		return bound, bound, true
	case ir.Lt:
		return math.MinInt64, bound - 1, bound != math.MinInt64
	case ir.Le:
		return math.MinInt64, bound, true
	case ir.Gt:
		return bound + 1, math.MaxInt64, bound != math.MaxInt64
	case ir.Ge:
		return bound, math.MaxInt64, true
	default:
		return 0, 0, false
	}
}

type conjunction []Test

func (c conjunction) Select(frame *vec.Batch, rows []int32) (_ []int32, err error) {
	for _, test := range c {
		if rows, err = test.Select(frame, rows); err != nil || len(rows) == 0 {
			break
		}
	}
	return rows, err
}

type truth struct {
	value Value
	kept  []int32
}

func (t *truth) Select(frame *vec.Batch, rows []int32) ([]int32, error) {
	values, err := t.value.Eval(frame, rows)
	if err != nil {
		return nil, err
	}
	t.kept = vec.Sized(t.kept, len(rows))
	kept, words, n := t.kept, values.Words[:len(rows)], 0
	for i, row := range rows {
		kept[n] = row
		if !values.IsNull(i) {
			n += int(words[i] & 1)
		}
	}
	return kept[:n], nil
}

// within tests a column against a range of words, without a branch and without copying the column.
type within struct {
	slot   int
	low    int64
	spread uint64
	kept   []int32
}

func (w *within) Select(frame *vec.Batch, rows []int32) ([]int32, error) {
	column := frame.Cols[w.slot]
	w.kept = vec.Sized(w.kept, len(rows))
	kept, words, low, spread, n := w.kept, column.Words, w.low, w.spread, 0
	for _, row := range rows {
		kept[n] = row
		n += int(types.BoolWord(uint64(words[row]-low) <= spread))
	}
	if column.HasNulls() {
		return dropNulls(kept[:0], kept[:n], column.Nulls), nil
	}
	return kept[:n], nil
}

type notNull struct {
	slot int
	kept []int32
}

func (t *notNull) Select(frame *vec.Batch, rows []int32) ([]int32, error) {
	column := frame.Cols[t.slot]
	if !column.HasNulls() {
		return rows, nil
	}
	t.kept = dropNulls(t.kept[:0], rows, column.Nulls)
	return t.kept, nil
}

func dropNulls(kept, rows []int32, nulls []bool) []int32 {
	for _, row := range rows {
		if !nulls[row] {
			kept = append(kept, row)
		}
	}
	return kept
}
