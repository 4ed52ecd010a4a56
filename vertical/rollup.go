package vertical

import (
	"slices"
	"strconv"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
)

var rollupParams = []tablefn.Param{
	tablefn.ID, tablefn.Columns, tablefn.Whole("min_count", "leave out nodes with fewer than `N` rows", 0),
}

// rollup is the prefix table of some of a table's columns.
type rollup struct {
	*Prefix
	env      *fn.Env
	columns  []*Column
	measured *measured // or nil
}

type rollupRequest struct {
	picked   []int
	minCount int
	measure  *measure // or nil
}

// start builds the table, and has write yield the rows for a range of its nodes.
func (q rollupRequest) start(
	write func(r *rollup, from, to int, w *tablefn.Writer) error,
) func(*fn.Env, []table.Table) (tablefn.Result, error) {
	return func(env *fn.Env, inputs []table.Table) (tablefn.Result, error) {
		r, err := q.build(env, inputs[0])
		if err != nil {
			return tablefn.Result{}, err
		}
		const size = table.ChunkRows
		return tablefn.Result{Parts: (len(r.Col) + size - 1) / size, Write: func(part int, w *tablefn.Writer) error {
			return write(r, part*size, min((part+1)*size, len(r.Col)), w)
		}}, nil
	}
}

func (q rollupRequest) build(env *fn.Env, from table.Table) (*rollup, error) {
	positions := slices.Clone(q.picked)
	if q.measure != nil {
		positions = append(positions, q.measure.position)
	}
	columns, rows, err := Encode(env.Task, from, positions)
	if err != nil {
		return nil, err
	}
	r := &rollup{env: env, columns: columns[:len(q.picked)]}
	if q.measure != nil {
		if r.measured, err = q.measure.over(columns[len(q.picked)], env); err != nil {
			return nil, err
		}
	}
	meter := budget.Meter{Account: env.Task.Memory, What: building}
	defer meter.Free()
	paths, err := RowPaths(env.Task, r.columns, rows, &meter)
	if err != nil {
		return nil, err
	}
	r.Prefix, err = BuildPrefix(env.Task, paths, func(rows []uint32) bool {
		return len(rows) >= q.minCount && (r.measured == nil || r.measured.withinBound(rows))
	})
	return r, err
}

// RowPaths lays columns out a row at a time.
func RowPaths(t *task.Task, columns []*Column, rows int, meter *budget.Meter) (Paths, error) {
	width := len(columns)
	if err := CheckSize(rows * width); err != nil {
		return Paths{}, err
	}
	if err := meter.Add(int64(rows) * int64(4*width+8)); err != nil {
		return Paths{}, err
	}
	const size = 4096
	p := Paths{make([]uint32, rows*width), make([]Span, rows)}
	return p, t.Parallel((rows+size-1)/size, func(_, job int) error {
		from, to := job*size, min((job+1)*size, rows)
		for i, column := range columns {
			for row := from; row < to; row++ {
				p.Codes[row*width+i] = column.Codes[row]
			}
		}
		for row := from; row < to; row++ {
			p.Spans[row] = Span{uint32(row * width), uint32((row + 1) * width)}
		}
		return nil
	})
}

// The columns of rollup_prefix.
const (
	nodeID = iota
	nodeCol
	nodeVal
	nodeCount
	nodeParent
	nodeValue
)

func planRollupPrefix(c *tablefn.Call) tablefn.Plan {
	q := rollupRequest{c.Picked(c.Column("measure")), c.Whole("min_count", 1), planMeasure(c)}
	columns := []types.Column{
		{Name: "id", Type: types.Int8}, {Name: "col", Type: types.Int8}, {Name: "val", Type: types.Text},
		{Name: "count", Type: types.Int8}, {Name: "pid", Type: types.Int8},
	}
	if q.measure != nil {
		columns = append(columns, types.Column{Name: "value", Type: q.measure.result})
	}
	return tablefn.Plan{Columns: columns, Start: q.start((*rollup).writeNodes)}
}

func (r *rollup) writeNodes(from, to int, w *tablefn.Writer) error {
	var text []byte
	for node := from; node < to; node++ {
		w.Int(nodeID, node+1)
		w.Int(nodeCol, max(1, int(r.Col[node])))
		w.Int(nodeCount, int(r.Count[node]))
		w.Int(nodeParent, int(r.Parent[node])+1)
		if node == 0 {
			w.Null(nodeVal)
		} else {
			column := r.columns[r.Col[node]-1]
			text = writeText(w, nodeVal, column.Values.Type, column.Value(r.Val[node]), r.env, text)
		}
		if r.measured != nil && w.Wants(nodeValue) {
			value, err := r.measured.of(r.Rows(node))
			if err != nil {
				return err
			}
			w.Value(nodeValue, value)
		}
		if err := w.Next(); err != nil {
			return err
		}
	}
	return nil
}

func planCompactRollup(c *tablefn.Call) tablefn.Plan {
	q := rollupRequest{picked: c.Picked(), minCount: c.Whole("min_count", 1)}
	if len(q.picked) == 0 {
		c.Missing("a column to roll up")
	}
	taken := map[string]bool{}
	for _, position := range q.picked {
		taken[c.Inputs[0].Columns[position].Name] = true
	}
	var columns []types.Column
	for i, position := range q.picked {
		count := "c" + strconv.Itoa(i+1)
		for taken[count] {
			count += "_count"
		}
		columns = append(columns, c.Inputs[0].Columns[position], types.Column{Name: count, Type: types.Int8})
	}
	return tablefn.Plan{Columns: columns, Start: q.start((*rollup).writeLeaves)}
}

// writeLeaves writes a row for each leaf. The nodes that no earlier row has shown are the run that, in preorder, leads
// straight down to the leaf.
func (r *rollup) writeLeaves(from, to int, w *tablefn.Writer) error {
	for leaf := max(from, 1); leaf < to; leaf++ {
		if leaf+1 < len(r.Col) && r.Col[leaf+1] > r.Col[leaf] {
			continue
		}
		top := leaf
		for top > 1 && int(r.Parent[top]) == top-1 {
			top--
		}
		for i, column := range r.columns {
			if node := top + i + 1 - int(r.Col[top]); top <= node && node <= leaf {
				w.Value(2*i, column.Value(r.Val[node]))
				w.Int(2*i+1, int(r.Count[node]))
			} else {
				w.Null(2*i, 2*i+1)
			}
		}
		if err := w.Next(); err != nil {
			return err
		}
	}
	return nil
}
