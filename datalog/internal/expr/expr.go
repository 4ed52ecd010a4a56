// Package expr evaluates the IR's expressions a batch at a time. What they mean is defined by ir.Eval.
package expr

import (
	"fmt"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Value is a compiled expression. It owns its buffers, so each worker compiles its own.
type Value interface {
	// Eval returns one value for each of the given rows of frame, which ascend and are at least one. The result is
	// read-only, and valid until the next call.
	Eval(frame *vec.Batch, rows []int32) (*vec.Vector, error)
}

// Compiler compiles expressions whose variables are columns of a frame.
type Compiler struct {
	Env   *fn.Env
	Slots map[*ir.Var]int
}

// Value compiles e.
func (c Compiler) Value(e ir.Expr) Value {
	switch e := e.(type) {
	case *ir.Var:
		slot, ok := c.Slots[e]
		if !ok {
			panic("expr: nothing binds " + e.Name)
		}
		return &variable{slot: slot, out: vec.Vector{Type: e.T}}
	case *ir.Const:
		return &constant{value: e.Value, all: vec.Vector{Type: e.T}}
	case *ir.Call:
		return &call{env: c.Env, fn: e.Fn, args: c.Values(e.Args), out: vec.Vector{Type: e.Fn.Result},
			inputs: make([]*vec.Vector, len(e.Args))}
	case *ir.Case:
		return c.choice(e)
	case *ir.Coalesce:
		return &coalesce{args: c.Values(e.Args), merge: merge{out: vec.Vector{Type: e.Type()}}}
	case *ir.Logic:
		return &logic{or: e.Or, args: c.Values(e.Args), out: vec.Vector{Type: types.Bool}}
	case *ir.Not:
		return &not{arg: c.Value(e.Arg), out: vec.Vector{Type: types.Bool}}
	case *ir.IsNull:
		return &isNull{arg: c.Value(e.Arg), negated: e.Negated, out: vec.Vector{Type: types.Bool}}
	case *ir.Compare:
		return c.comparison(e)
	case *ir.In:
		return c.membership(e)
	}
	panic(fmt.Sprintf("expr: unknown expression %T", e))
}

// Values compiles a list of expressions.
func (c Compiler) Values(exprs []ir.Expr) []Value {
	values := make([]Value, len(exprs))
	for i, e := range exprs {
		values[i] = c.Value(e)
	}
	return values
}

// EvalAll evaluates each of values on the given rows, into results.
func EvalAll(values []Value, frame *vec.Batch, rows []int32, results []*vec.Vector) error {
	for i, value := range values {
		result, err := value.Eval(frame, rows)
		if err != nil {
			return err
		}
		if results[i] != result {
			results[i] = result
		}
	}
	return nil
}

type variable struct {
	slot int
	out  vec.Vector
}

func (v *variable) Eval(frame *vec.Batch, rows []int32) (*vec.Vector, error) {
	column := frame.Cols[v.slot]
	if len(rows) == frame.N {
		return column, nil
	}
	v.out.Gather(column, rows)
	return &v.out, nil
}

type constant struct {
	value     types.Value
	all, view vec.Vector
}

func (c *constant) Eval(_ *vec.Batch, rows []int32) (*vec.Vector, error) {
	if n := len(rows); n != c.view.Len() {
		if n > c.all.Len() {
			c.fill(min(2*n, vec.BatchSize))
		}
		c.view.View(&c.all, 0, n)
	}
	return &c.view, nil
}

// fill makes n rows, which share the value's bytes with the other workers.
func (c *constant) fill(n int) {
	if len(c.value.Bytes) == 0 {
		c.all.Repeat(c.value, n)
		return
	}
	word := vec.Ref(0, len(c.value.Bytes))
	for i := range c.all.Resize(n) {
		c.all.Words[i] = word
	}
	c.all.ShareHeap(c.value.Bytes, false)
	c.all.Const = true
}

type call struct {
	env     *fn.Env
	fn      *fn.Func
	args    []Value
	inputs  []*vec.Vector
	out     vec.Vector
	charged int64

	// For rows with nulls:
	known  []int32
	packed []vec.Vector
	spread vec.Vector
}

func (c *call) Eval(frame *vec.Batch, rows []int32) (*vec.Vector, error) {
	if err := EvalAll(c.args, frame, rows, c.inputs); err != nil {
		return nil, err
	}
	if !c.fn.SeesNulls && slices.ContainsFunc(c.inputs, (*vec.Vector).HasNulls) {
		return c.evalKnown(len(rows))
	}
	return &c.out, c.run(len(rows))
}

func (c *call) run(n int) error {
	const unmetered = 1 << 20
	c.out.Reset()
	if err := c.fn.Eval(c.env, n, c.inputs, &c.out); err != nil {
		return err
	}
	// A batch of long strings is no longer small. The charge lasts as long as the statement, as the buffer may.
	if cap(c.out.Heap) > unmetered && c.out.Size() > c.charged+unmetered {
		growth := c.out.Size() - c.charged
		c.charged += growth
		return c.env.Task.Memory.Charge(growth, "function "+c.fn.Name)
	}
	return nil
}

// evalKnown applies the function to the rows that have no null argument.
func (c *call) evalKnown(n int) (*vec.Vector, error) {
	c.known = c.known[:0]
rows:
	for i := range n {
		for _, input := range c.inputs {
			if input.IsNull(i) {
				continue rows
			}
		}
		c.known = append(c.known, int32(i))
	}
	c.spread.Type = c.out.Type
	c.spread.Repeat(types.Null, n)
	if c.spread.Const = false; len(c.known) == 0 {
		return &c.spread, nil
	}
	c.packed = vec.Sized(c.packed, len(c.inputs))
	for i, input := range c.inputs {
		c.packed[i].Type = input.Type
		c.packed[i].Gather(input, c.known)
		c.inputs[i] = &c.packed[i]
	}
	if err := c.run(len(c.known)); err != nil {
		return nil, err
	}
	c.spread.ShareHeap(c.out.Heap, c.out.Frozen)
	for i, row := range c.known {
		c.spread.Words[row], c.spread.Nulls[row] = c.out.Words[i], c.out.IsNull(i)
	}
	return &c.spread, nil
}
