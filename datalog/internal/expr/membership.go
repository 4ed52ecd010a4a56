package expr

import (
	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// membership tests IN against a hash table of the list, made on first use.
type membership struct {
	env     *fn.Env
	arg     Value
	list    []types.Value
	set     *keys.Table
	hasNull bool
	probe   keys.Batch
	column  [1]*vec.Vector
	out     vec.Vector
}

func (c Compiler) membership(e *ir.In) Value {
	return &membership{env: c.Env, arg: c.Value(e.Arg), list: e.List, out: vec.Vector{Type: types.Bool}}
}

func (m *membership) build(t types.Type) error {
	m.set = keys.NewTable([]types.Type{t}, m.env.Task.Memory, "an IN list")
	for from := 0; from < len(m.list); from += vec.BatchSize {
		items := vec.Of(t, m.list[from:min(from+vec.BatchSize, len(m.list))]...)
		m.hasNull = m.hasNull || items.HasNulls()
		m.probe.Set([]*vec.Vector{items}, items.Len())
		if err := m.set.Insert(&m.probe, vec.FirstRows(items.Len())); err != nil {
			return err
		}
	}
	return nil
}

func (m *membership) Eval(frame *vec.Batch, rows []int32) (*vec.Vector, error) {
	values, err := m.arg.Eval(frame, rows)
	if err == nil && m.set == nil {
		err = m.build(values.Type)
	}
	if err != nil {
		return nil, err
	}
	m.column[0] = values
	m.probe.Set(m.column[:], len(rows))
	m.set.Find(&m.probe, vec.FirstRows(len(rows)), 0)
	out := m.out.Resize(len(rows))
	for i, id := range m.probe.IDs {
		if out[i] = types.BoolWord(id >= 0); id < 0 && m.hasNull {
			m.out.SetNull(i)
		}
	}
	if len(m.list) > 0 {
		copyNulls(&m.out, values)
	}
	return &m.out, nil
}
