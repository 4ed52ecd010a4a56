package why

import (
	"encoding/binary"
	"slices"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

type row = []types.Value

// engine runs the programs of one derivation.
type engine struct {
	env     *fn.Env
	options datalog.Options
	charged int64
}

func (e *engine) charge(bytes int64) error {
	err := e.env.Task.Memory.Charge(bytes, "why")
	if err == nil {
		e.charged += bytes
	}
	return err
}

// release gives back what has been charged beyond a mark.
func (e *engine) release(mark int64) {
	e.env.Task.Memory.Release(e.charged - mark)
	e.charged = mark
}

// each passes on the rows of a program that has been copied. They last only for the call.
func (e *engine) each(output *ir.Pred, visit func(row) error) error {
	r := make(row, len(output.Columns))
	return datalog.Run(e.env, &ir.Program{Output: output}, e.options, func(b *vec.Batch) error {
		for i := range b.N {
			for c, col := range b.Cols {
				r[c] = col.Value(i)
			}
			if err := visit(r); err != nil {
				return err
			}
		}
		return nil
	})
}

// keep returns a copy of a row, charged with room for the maps that hold it.
func (e *engine) keep(r row) (row, error) {
	const perRow, perValue = 256, 64
	kept, size := slices.Clone(r), perRow+perValue*len(r)
	for i, value := range r {
		kept[i].Bytes, size = slices.Clone(value.Bytes), size+3*len(value.Bytes)
	}
	return kept, e.charge(int64(size))
}

// store evaluates a predicate, and returns one that reads the result.
func (e *engine) store(p *ir.Pred) (*ir.Pred, error) {
	var chunks []*table.Chunk
	err := datalog.Run(e.env, &ir.Program{Output: copyOf(p, nil)}, e.options, func(b *vec.Batch) error {
		if b.N == 0 {
			return nil
		}
		chunks = append(chunks, table.PackChunk(b))
		return e.charge(chunks[len(chunks)-1].Size())
	})
	return ir.FromTable(p.Name, table.NewMemory(p.Columns, chunks)), err
}

// transient is a table that one run reads, so that its indexes are not worth caching.
type transient struct{ *table.Memory }

func (t transient) Info() table.Info {
	info := t.Memory.Info()
	info.Version = nil
	return info
}

func fromRows(name string, columns []types.Column, rows []row) *ir.Pred {
	return ir.FromTable(name, transient{table.FromRows(columns, rows)})
}

// ruled returns a predicate of one rule.
func ruled(name string, op ir.Op, head []ir.Expr, body ...ir.Goal) *ir.Pred {
	p := &ir.Pred{Name: name, Op: op, Rules: []*ir.Rule{{Head: head, Body: body}}}
	for _, e := range head {
		p.Columns = append(p.Columns, types.Column{Name: "c", Type: e.Type()})
	}
	return p
}

// joinTo returns the goals that join p to the given values, null joining null.
func joinTo(p *ir.Pred, values []ir.Expr) []ir.Goal {
	atom := &ir.Atom{Pred: p, Args: p.NewVars()}
	goals := []ir.Goal{atom}
	for i, e := range values {
		goals = append(goals, &ir.Filter{Cond: &ir.Compare{Op: ir.Same, Left: atom.Args[i], Right: e}})
	}
	return goals
}

// copyOf returns a program that computes p, for the passes to change. If replace is not nil, each atom reads what it
// returns for the atom's predicate. It is called in a fixed order.
func copyOf(p *ir.Pred, replace func(*ir.Pred) *ir.Pred) *ir.Pred {
	return (&copier{replace: replace, preds: map[*ir.Pred]*ir.Pred{}}).pred(p)
}

type copier struct {
	replace func(*ir.Pred) *ir.Pred
	preds   map[*ir.Pred]*ir.Pred
}

func (c *copier) input(p *ir.Pred) *ir.Pred {
	if c.replace != nil {
		p = c.replace(p)
	}
	return c.pred(p)
}

func (c *copier) pred(p *ir.Pred) *ir.Pred {
	if c.preds[p] != nil {
		return c.preds[p]
	}
	copied := &ir.Pred{Name: p.Name, Columns: slices.Clone(p.Columns), Source: p.Source, Op: copyOp(p.Op),
		Working: p.Working}
	c.preds[p] = copied
	if p.Call != nil {
		copied.Call = &ir.TableCall{Name: p.Call.Name, Inputs: mapped(p.Call.Inputs, c.input), Open: p.Call.Open}
	}
	for _, rule := range p.Rules {
		r := ir.Renaming(nil).Rule(rule)
		for _, atom := range r.Atoms() {
			atom.Pred = c.input(atom.Pred)
		}
		copied.Rules = append(copied.Rules, r)
	}
	return copied
}

func copyOp(op ir.Op) ir.Op {
	switch op := op.(type) {
	case *ir.Group:
		group := *op
		group.Aggregates = mapped(op.Aggregates, func(a ir.Aggregate) ir.Aggregate {
			a.Args, a.OrderBy = slices.Clone(a.Args), slices.Clone(a.OrderBy)
			return a
		})
		return &group
	case *ir.Extremum:
		return &ir.Extremum{Keys: slices.Clone(op.Keys), Cost: op.Cost, Max: op.Max}
	case *ir.Sort:
		sort := *op
		sort.Keys, sort.Partition = slices.Clone(op.Keys), slices.Clone(op.Partition)
		return &sort
	case *ir.Window:
		return &ir.Window{Partition: slices.Clone(op.Partition), OrderBy: slices.Clone(op.OrderBy),
			Calls: mapped(op.Calls, func(call ir.WindowCall) ir.WindowCall {
				call.Args = slices.Clone(call.Args)
				return call
			})}
	}
	return op
}

func mapped[A, B any](list []A, convert func(A) B) (converted []B) {
	for _, item := range list {
		converted = append(converted, convert(item))
	}
	return converted
}

func pick[T any](list []T, positions []int) []T {
	return mapped(positions, func(i int) T { return list[i] })
}

func upTo(n int) (list []int) {
	for i := range n {
		list = append(list, i)
	}
	return list
}

// keyOf returns a string that is the same just for equal rows.
func keyOf(columns []types.Column, r row) string {
	var key []byte
	for i, value := range r {
		key = appendKey(key, columns[i].Type, value)
	}
	return string(key)
}

func appendKey(key []byte, t types.Type, value types.Value) []byte {
	if value.Null {
		return append(key, 0)
	}
	start := len(key)
	key = types.AppendKey(key, t, value)
	// Read from its end, the key splits in only one way.
	return append(binary.LittleEndian.AppendUint32(key, uint32(len(key)-start)), 1)
}
