package mining

import (
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/vertical"
)

var trainingParams = []tablefn.Param{{Name: "label", Usage: "the `COLUMN` to predict"}, tablefn.ID, tablefn.Columns}

// training says which columns a classifier learns from.
type training struct {
	label     int
	labelType types.Type
	features  []int
}

func planTraining(c *tablefn.Call) training {
	t := training{label: c.Column("label"), labelType: types.Text}
	if t.features = c.Picked(t.label); t.label >= 0 {
		t.labelType = c.Inputs[0].Columns[t.label].Type
	} else {
		c.Missing("label, the column to predict")
	}
	names := map[string]bool{}
	for _, position := range t.features {
		name := c.Inputs[0].Columns[position].Name
		if names[name] {
			c.Invalid("", "%s has two columns named %q, which a model could not tell apart", c.Inputs[0].Name, name)
		}
		names[name] = true
	}
	return t
}

// examples is the rows to learn from.
type examples struct {
	labels   *vertical.Column
	features []*vertical.Column
	names    []string // of the features
}

func (t training) read(env *fn.Env, from table.Table) (examples, error) {
	columns, _, err := vertical.Encode(env.Task, from, append([]int{t.label}, t.features...))
	if err != nil {
		return examples{}, err
	}
	e := examples{labels: columns[0], features: columns[1:]}
	for _, position := range t.features {
		e.names = append(e.names, from.Columns()[position].Name)
	}
	return e, nil
}
