package deal_test

import (
	"context"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dealdb/dealdb/datalog/deal"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/testsuite/reference"
)

type catalog map[string]table.Table

func (c catalog) Relation(name string) (*ir.Pred, error) {
	if c[name] == nil {
		return nil, nil
	}
	return ir.FromTable(name, c[name]), nil
}

func (c catalog) Names() []string { return slices.Collect(maps.Keys(c)) }

// add makes a table from a header such as "id:int4 name:text", and rows of blank-separated cells. A dash is null.
func (c catalog) add(t testing.TB, name, header string, lines ...string) {
	var columns []types.Column
	for _, field := range strings.Fields(header) {
		column, typeName, _ := strings.Cut(field, ":")
		kind, _ := types.ByName(typeName)
		columns = append(columns, types.Column{Name: column, Type: kind})
	}
	rows := make([][]types.Value, len(lines))
	for i, line := range lines {
		for j, cell := range strings.Fields(line) {
			value, err := codec.ParseText(columns[j].Type, cell, nil)
			if cell == "-" {
				value = types.Null
			} else if err != nil {
				t.Fatal(err)
			}
			rows[i] = append(rows[i], value)
		}
	}
	c[name] = table.FromRows(columns, rows)
}

func newScope(t testing.TB) deal.Scope {
	c := catalog{}
	c.add(t, "emp", "id:int4 name:varchar boss:int4 dept:text pay:int8",
		"1 ann - eng 120", "2 bob 1 eng 100", "3 cy 1 eng 100", "4 di 1 ops 90", "5 ed 4 ops 60")
	c.add(t, "sale", "shop:text item:text qty:int8", "n pen 2", "n pen 2", "n ink 5", "s pen 3", "s cap -", "- ink 4",
		"w - -")
	c.add(t, "arc", "src:int8 dst:int8 w:int8", "1 2 1", "1 3 9", "2 3 2", "3 4 3", "1 2 5")
	c.add(t, "bill", "Day:date Net:numeric Tags:_text Zip:text", "2024-02-29 10.50 {a,b} 42", "2024-03-01 0.25 {b} 007")
	c.add(t, "vacant", "a:int8 b:int8")
	return deal.Scope{Env: &fn.Env{Task: task.Unlimited(context.Background()), Zone: time.UTC}, Catalog: c}
}

func compile(rules *deal.Rules, text string, scope deal.Scope) (*deal.Compiled, error) {
	parsed, err := deal.Parse(text)
	if err != nil {
		return nil, err
	}
	return rules.Compile(parsed, scope)
}

// evaluate is naive, so that a translation is tested apart from the passes and the engine.
func evaluate(scope deal.Scope, p *ir.Pred) ([]reference.Row, error) {
	return reference.Run(scope.Env, &ir.Program{Output: p}, 200_000)
}

// lines returns the rows of a predicate as text. A dash is null.
func lines(scope deal.Scope, p *ir.Pred) ([]string, error) {
	rows, err := evaluate(scope, p)
	var all []string
	for _, row := range rows {
		cells := slices.Repeat([]string{"-"}, len(row))
		for i, value := range row {
			if !value.Null {
				cells[i] = string(codec.AppendText(nil, p.Columns[i].Type, value, nil))
			}
		}
		all = append(all, strings.Join(cells, " "))
	}
	return all, err
}

// answers returns the rows of a text's last query, sorted unless the query sorts them, and joined by commas.
func answers(rules *deal.Rules, text string, scope deal.Scope) (string, error) {
	compiled, err := compile(rules, text, scope)
	if err != nil {
		return "", err
	}
	rows, err := lines(scope, compiled.Queries[len(compiled.Queries)-1].Output)
	if !strings.Contains(text, "sort(") {
		slices.Sort(rows)
	}
	return strings.Join(rows, ", "), err
}

func header(p *ir.Pred) string {
	var fields []string
	for _, c := range p.Columns {
		fields = append(fields, c.Name+":"+c.Type.Name())
	}
	return strings.Join(fields, " ")
}
