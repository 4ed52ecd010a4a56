package expr

import (
	"bytes"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

type comparison struct {
	op          ir.CompareOp
	operand     types.Type
	left, right Value
	// outcome is the result for operands that are less, equal and greater.
	outcome [4]int64
	out     vec.Vector
}

func (c Compiler) comparison(e *ir.Compare) Value {
	compiled := &comparison{op: e.Op, operand: e.Left.Type(), left: c.Value(e.Left), right: c.Value(e.Right),
		out: vec.Vector{Type: types.Bool}}
	for order := -1; order <= 1; order++ {
		compiled.outcome[order+1] = types.BoolWord(e.Op.Holds(order))
	}
	return compiled
}

func order(a, b int64) int64 { return (types.BoolWord(a > b) + types.BoolWord(a >= b)) & 3 }

func (c *comparison) Eval(frame *vec.Batch, rows []int32) (*vec.Vector, error) {
	left, err := c.left.Eval(frame, rows)
	if err != nil {
		return nil, err
	}
	right, err := c.right.Eval(frame, rows)
	if err != nil {
		return nil, err
	}
	out := c.out.Resize(len(rows))
	a, b, outcome := left.Words[:len(out)], right.Words[:len(out)], &c.outcome
	switch {
	case c.operand.IsFloat():
		for i := range out {
			out[i] = outcome[order(types.FloatKey(a[i]), types.FloatKey(b[i]))]
		}
	case c.operand.IsWord():
		for i := range out {
			out[i] = outcome[order(a[i], b[i])]
		}
	default:
		c.compareBytes(left, right, out)
	}
	if left.HasNulls() || right.HasNulls() {
		c.applyNulls(left, right)
	}
	return &c.out, nil
}

func (c *comparison) compareBytes(left, right *vec.Vector, out []int64) {
	onlyEquality := c.outcome[0] == c.outcome[2] && c.operand.IsCanonical()
	for i := range out {
		switch {
		case left.IsNull(i) || right.IsNull(i):
		case onlyEquality:
			out[i] = c.outcome[types.BoolWord(bytes.Equal(left.Bytes(i), right.Bytes(i)))]
		default:
			out[i] = c.outcome[order(int64(types.CompareBytes(c.operand, left.Bytes(i), right.Bytes(i))), 0)]
		}
	}
}

func (c *comparison) applyNulls(left, right *vec.Vector) {
	if c.op != ir.Same && c.op != ir.NotSame {
		copyNulls(&c.out, left)
		copyNulls(&c.out, right)
		return
	}
	for i := range c.out.Words {
		if a, b := left.IsNull(i), right.IsNull(i); a || b {
			c.out.Words[i] = c.outcome[types.BoolWord(a == b)]
		}
	}
}
