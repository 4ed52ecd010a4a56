package property

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/testsuite/reference"
)

// random draws the choices of one case.
type random struct{ *rand.Rand }

func (r random) percent(p int) bool { return r.IntN(100) < p }

func (r random) between(low, high int) int { return low + r.IntN(high-low+1) }

func oneOf[T any](r random, choices ...T) T { return choices[r.IntN(len(choices))] }

// database is the tables that programs read. Their columns hold vertices (k) or values (v):
//
//	arc, link (k, k, v)  graphs with cycles; no weight is negative
//	dag (k, k, v)        a graph without cycles; no weight is negative
//	slope (k, k, v)      likewise, in the same direction, but with weights of either sign
//	node (k, v)          most vertices
//	seed (k)             a few vertices
//
// Any of them may repeat a row or hold nulls.
type database map[string]*table.Memory

// Relation implements deal.Catalog.
func (d database) Relation(name string) (*ir.Pred, error) {
	if d[name] == nil {
		return nil, nil
	}
	return ir.FromTable(name, d[name]), nil
}

// Names implements deal.Catalog.
func (d database) Names() []string { return slices.Sorted(maps.Keys(d)) }

// world draws the cells of a database.
type world struct {
	random
	keyType, valueType types.Type
	vertices           []types.Value
	nulls              int // percent
}

func newWorld(r random, vertices int) *world {
	w := &world{
		random:    r,
		keyType:   oneOf(r, types.Int8, types.Int8, types.Int8, types.Int4, types.Text, types.Text, types.Float8),
		valueType: oneOf(r, types.Int8, types.Int8, types.Int8, types.Int4, types.Float8),
		nulls:     oneOf(r, 0, 0, 0, 5, 15),
	}
	first, gap := oneOf[int64](r, 0, 1, -4, 1000), oneOf[int64](r, 1, 1, 1, 7, 100_003)
	if w.keyType == types.Int8 && r.percent(15) {
		first, gap = -1<<62, 1<<52
	}
	prefix := oneOf(r, "v", "a name too long to fit a word ")
	for _, i := range r.Perm(vertices) {
		vertex := types.IntValue(first + gap*int64(i))
		switch w.keyType {
		case types.Text:
			vertex = types.TextValue(fmt.Sprint(prefix, i))
		case types.Float8:
			vertex = types.FloatValue(float64(i-2) / 4)
		}
		w.vertices = append(w.vertices, vertex)
	}
	return w
}

func (w *world) orNull(v types.Value) types.Value {
	if w.percent(w.nulls) {
		return types.Null
	}
	return v
}

// value draws reals that are halves, so that their sums are exact in any order.
func (w *world) value(low, high int) types.Value {
	if w.valueType.IsFloat() {
		return w.orNull(types.FloatValue(float64(w.between(low, high)) / 2))
	}
	return w.orNull(types.IntValue(int64(w.between(low, high))))
}

// constant returns a vertex as a program writes it.
func (w *world) constant() string { return literal(w.keyType, oneOf(w.random, w.vertices...)) }

func literal(t types.Type, v types.Value) string {
	if v.Null {
		return "null"
	}
	text := string(codec.AppendText(nil, t, v, nil))
	if t.IsText() {
		return "'" + text + "'"
	}
	return text
}

func (w *world) table(columns []types.Column, rows int, row func() reference.Row) *table.Memory {
	var all []reference.Row
	for range rows {
		if all = append(all, row()); w.percent(8) {
			all = append(all, oneOf(w.random, all...))
		}
	}
	return table.FromRows(columns, all)
}

func (w *world) graph(acyclic bool, leastWeight int) *table.Memory {
	n := len(w.vertices)
	columns := []types.Column{{Name: "src", Type: w.keyType}, {Name: "dst", Type: w.keyType},
		{Name: "w", Type: w.valueType}}
	return w.table(columns, w.between(n/2, 2*n), func() reference.Row {
		from, to := w.IntN(n), w.IntN(n)
		if acyclic {
			from = w.IntN(n - 1)
			to = w.between(from+1, n-1)
		}
		// A null vertex joins with nothing, so it closes no cycle.
		return reference.Row{w.orNull(w.vertices[from]), w.orNull(w.vertices[to]), w.value(leastWeight, 6)}
	})
}

func (w *world) database() database {
	vertex := func() types.Value { return w.orNull(oneOf(w.random, w.vertices...)) }
	columns := []types.Column{{Name: "id", Type: w.keyType}, {Name: "w", Type: w.valueType}}
	return database{
		"arc": w.graph(false, 0), "link": w.graph(false, 0), "dag": w.graph(true, 0), "slope": w.graph(true, -4),
		"node": w.table(columns, len(w.vertices), func() reference.Row {
			return reference.Row{vertex(), w.value(0, 6)}
		}),
		"seed": w.table(columns[:1], w.between(1, 3), func() reference.Row { return reference.Row{vertex()} }),
	}
}

func rowsOf(t table.Table) []reference.Row {
	rows, err := reference.Run(newEnv(1), &ir.Program{Output: ir.FromTable("", t)}, 1)
	if err != nil {
		panic(err)
	}
	return rows
}

// tuples returns rows as SQL writes them.
func tuples(columns []types.Column, rows []reference.Row) []string {
	var all []string
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, value := range row {
			cells[i] = literal(columns[i].Type, value)
		}
		all = append(all, "("+strings.Join(cells, ", ")+")")
	}
	return all
}

// sql returns the statements that create the tables that a program reads.
func (d database) sql(program string) string {
	var text strings.Builder
	for _, name := range d.Names() {
		if !strings.Contains(program, " "+name+"(") && !strings.Contains(program, "~"+name+"(") {
			continue
		}
		var columns []string
		for _, c := range d[name].Columns() {
			columns = append(columns, c.Name+" "+c.Type.Name())
		}
		fmt.Fprintf(&text, "CREATE TABLE %s (%s);", name, strings.Join(columns, ", "))
		if rows := tuples(d[name].Columns(), rowsOf(d[name])); len(rows) > 0 {
			fmt.Fprintf(&text, " INSERT INTO %s VALUES %s;", name, strings.Join(rows, ", "))
		}
		text.WriteString("\n")
	}
	return text.String()
}
