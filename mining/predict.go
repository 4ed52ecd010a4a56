package mining

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/vertical"
)

var predict = &tablefn.Function{Name: "predict", Inputs: 2, Plan: planPredict}

// classifier is a model that has been fitted to the columns of the table to score.
type classifier interface {
	// scorer returns a function for one thread.
	scorer() func(b *vec.Batch, row int) (label, probability types.Value)
}

// modelKinds tells models by the columns that scoring reads. The first of them is the label.
var modelKinds = []struct {
	columns []string
	load    func(*model) (classifier, error)
}{
	{[]string{"prediction", "node", "parent", "feature", "op", "value", "probability"}, loadTree},
	{[]string{"label", "feature", "value", "probability", "mean", "variance"}, loadBayes},
}

func planPredict(c *tablefn.Call) tablefn.Plan {
	source, scored := c.Inputs[0], c.Inputs[1]
	for _, kind := range modelKinds {
		var positions []int
		for _, name := range kind.columns {
			position, _ := source.Find(name, "")
			positions = append(positions, position)
		}
		if slices.Contains(positions, -1) {
			continue
		}
		added := []types.Column{column("prediction", source.Columns[positions[0]].Type),
			column("probability", types.Float8)}
		start := func(env *fn.Env, inputs []table.Table) (tablefn.Result, error) {
			m := &model{env: env, name: source.Name, columns: kind.columns, scored: scored}
			if err := m.read(inputs[0], positions); err != nil {
				return tablefn.Result{}, err
			}
			fitted, err := kind.load(m)
			if err = cmp.Or(m.err, err); err != nil {
				return tablefn.Result{}, err
			}
			return m.score(fitted, inputs[1])
		}
		return tablefn.Plan{Columns: slices.Concat(scored.Columns, added), Start: start}
	}
	c.Invalid("", "%s is not a model: it lacks columns that decision_tree or naive_bayes returns", source.Name)
	return tablefn.Plan{}
}

// model is a model's table. It may have been through a CSV file, so its cells are read whatever their type. Its methods
// keep the first fault.
type model struct {
	env     *fn.Env
	name    string
	columns []string
	rows    *vec.Batch
	scored  tablefn.Input
	// mismatches has an error for each scored column that is of the wrong type. It counts only if the column has a
	// value, since a file's empty column has no type to speak of.
	mismatches map[int]error
	features   map[string]int
	err        error
}

func (m *model) read(from table.Table, positions []int) error {
	const fittedBytes = 160 // a row, once it is loaded
	m.rows, m.mismatches, m.features = new(vec.Batch), map[int]error{}, map[string]int{}
	for _, position := range positions {
		m.rows.Cols = append(m.rows.Cols, vec.New(from.Columns()[position].Type))
	}
	meter := budget.Meter{Account: m.env.Task.Memory, What: "reading a model"}
	return table.Each(m.env.Task, from, table.Request{Columns: positions}, func(b *vec.Batch) error {
		m.rows.AppendBatch(b)
		return meter.Set(m.rows.Size() + int64(m.rows.N)*fittedBytes)
	})
}

func (m *model) fail(err error) { m.err = cmp.Or(m.err, err) }

func (m *model) malformed(format string, args ...any) error {
	return sqlerr.New(sqlerr.InvalidParameter, "%s is not a valid model: %s", m.name, fmt.Sprintf(format, args...))
}

func (m *model) cells(column string) *vec.Vector { return m.rows.Cols[slices.Index(m.columns, column)] }

func (m *model) has(column string, row int) bool { return !m.cells(column).IsNull(row) }

func (m *model) text(column string, row int) string {
	cells := m.cells(column)
	if cells.IsNull(row) {
		m.fail(m.malformed("%s is null in row %d", column, row+1))
		return ""
	}
	return string(vertical.AppendText(nil, cells.Type, cells.Value(row), m.env.Zone))
}

func (m *model) number(column string, row int) float64 {
	if cells := m.cells(column); cells.Type.IsNumber() {
		if x, ok := finiteNumber(cells.Type, cells.Value(row)); ok {
			return x
		}
	}
	x, err := strconv.ParseFloat(m.text(column, row), 64)
	if err != nil {
		m.fail(m.malformed("%s is not a number in row %d", column, row+1))
	}
	return x
}

// feature returns the position and the type of the scored column that a row of the model is about.
func (m *model) feature(row int) (int, types.Type, error) {
	name := m.text("feature", row)
	position, known := m.features[name]
	if !known {
		var err error
		if position, err = m.scored.Find(name, "the model"); err != nil {
			return 0, types.Unknown, err
		}
		m.features[name] = position
	}
	return position, m.scored.Columns[position].Type, nil
}

// category reads a row's value as one of type t. If it is none, no scored row can have it.
func (m *model) category(row int, t types.Type) (types.Value, bool) {
	value, err := codec.ParseText(t.Base(), m.text("value", row), m.env.Zone)
	return value, err == nil
}

func (m *model) mismatch(position int, wanted string) {
	c := m.scored.Columns[position]
	m.mismatches[position] = sqlerr.New(sqlerr.DatatypeMismatch,
		"the column %q of %s is of type %s, but the model needs %s", c.Name, m.scored.Name, c.Type, wanted)
}

func (m *model) score(fitted classifier, from table.Table) (tablefn.Result, error) {
	scan, err := from.Scan(m.env.Task, table.AllColumns(from))
	if err != nil {
		return tablefn.Result{}, err
	}
	width := len(m.scored.Columns)
	return tablefn.Result{Parts: scan.Parts(), Write: func(part int, w *tablefn.Writer) error {
		score := fitted.scorer()
		return scan.Read(part, func(b *vec.Batch) error {
			for i, cells := range b.Cols {
				if err := m.mismatches[i]; err != nil && (!cells.HasNulls() || slices.Contains(cells.Nulls, false)) {
					return err
				}
				if w.Wants(i) {
					w.Cols[i].AppendVector(cells)
				}
			}
			for row := range b.N {
				label, probability := score(b, row)
				w.Value(width, label)
				w.Value(width+1, probability)
			}
			return w.Advance(b.N)
		})
	}}, nil
}
