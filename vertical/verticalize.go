package vertical

import (
	"slices"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Functions lists the package's table functions.
var Functions = []*tablefn.Function{
	{Name: "verticalize", Inputs: 1, Params: []tablefn.Param{tablefn.ID, tablefn.Columns}, Plan: planVerticalize},
	{Name: "rollup_prefix", Inputs: 1, Params: slices.Concat(rollupParams, measureParams), Plan: planRollupPrefix},
	{Name: "compact_rollup", Inputs: 1, Params: rollupParams, Plan: planCompactRollup},
}

// The columns of verticalize.
const (
	cellID = iota
	cellCol
	cellName
	cellVal
)

func planVerticalize(c *tablefn.Call) tablefn.Plan {
	v := verticalizer{id: c.Column("id"), picked: c.Picked()}
	idType := types.Int8
	if v.id >= 0 {
		idType = c.Inputs[0].Columns[v.id].Type
	}
	return tablefn.Plan{Start: v.start, Columns: []types.Column{
		{Name: "id", Type: idType}, {Name: "col", Type: types.Int8},
		{Name: "name", Type: types.Text}, {Name: "val", Type: types.Text},
	}}
}

type verticalizer struct {
	id     int // or -1
	picked []int
}

func (v verticalizer) start(env *fn.Env, inputs []table.Table) (tablefn.Result, error) {
	request, names := table.Request{Columns: slices.Clone(v.picked)}, [][]byte(nil)
	for _, position := range v.picked {
		names = append(names, []byte(inputs[0].Columns()[position].Name))
	}
	if v.id >= 0 {
		request.Columns = append(request.Columns, v.id)
	}
	scan, err := inputs[0].Scan(env.Task, request)
	if err != nil {
		return tablefn.Result{}, err
	}
	before := make([]int, scan.Parts())
	if v.id < 0 {
		err = countRowsBefore(env.Task, scan, before)
	}
	return tablefn.Result{Parts: scan.Parts(), Write: func(part int, w *tablefn.Writer) error {
		number, text := before[part], []byte(nil)
		return scan.Read(part, func(b *vec.Batch) error {
			for row := range b.N {
				number++
				id := types.IntValue(int64(number))
				if v.id >= 0 {
					id = b.Cols[len(names)].Value(row)
				}
				for i, name := range names {
					w.Value(cellID, id)
					w.Int(cellCol, i+1)
					w.Bytes(cellName, name)
					text = writeText(w, cellVal, b.Cols[i].Type, b.Cols[i].Value(row), env, text)
					if err := w.Next(); err != nil {
						return err
					}
				}
			}
			return nil
		})
	}}, err
}

// countRowsBefore finds how many rows come before each part, so that parts can number their rows independently.
func countRowsBefore(t *task.Task, scan table.Scan, before []int) error {
	err := t.Parallel(len(before)-1, func(_, part int) error {
		return scan.Read(part, func(b *vec.Batch) error {
			before[part+1] += b.N
			return t.Err()
		})
	})
	for part := 1; part < len(before); part++ {
		before[part] += before[part-1]
	}
	return err
}

// writeText sets a column to the text of a value, and returns the buffer for reuse.
func writeText(w *tablefn.Writer, column int, t types.Type, v types.Value, env *fn.Env, buffer []byte) []byte {
	if v.Null || !w.Wants(column) {
		w.Null(column)
		return buffer
	}
	buffer = AppendText(buffer[:0], t, v, env.Zone)
	w.Bytes(column, buffer)
	return buffer
}
