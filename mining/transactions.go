package mining

import (
	"cmp"
	"slices"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/mining/internal/itemset"
	"github.com/dealdb/dealdb/vertical"
)

const readingBaskets = "reading transactions"

// basketReader reads a table as transactions.
type basketReader func(env *fn.Env, from table.Table) (itemset.Baskets, error)

// planBaskets tells the three shapes of transactions apart.
func planBaskets(c *tablefn.Call) basketReader {
	columns, id, item, picked := c.Inputs[0].Columns, c.Column("id"), c.Column("item"), c.Picked()
	switch {
	case c.Has("item") && c.Has("columns"):
		c.Invalid("columns", "give item or columns, not both")
	case c.Has("item") || c.Has("columns"):
	case len(columns) == 2 && columns[0].Name == "id" && columns[1].Name == "items" && columns[1].Type.IsList():
		item = 1
	case len(picked) == 1 && columns[picked[0]].Type.IsList():
		item = picked[0]
	}
	switch {
	case item < 0:
		return func(env *fn.Env, from table.Table) (itemset.Baskets, error) { return readWide(env, from, picked) }
	case item == id:
		c.Invalid("item", "item and id must be different columns")
	case columns[item].Type.IsList():
		return func(env *fn.Env, from table.Table) (itemset.Baskets, error) { return readLists(env, from, item) }
	case id < 0:
		c.Missing("id, the column that says which transaction an item is in, unless item is an array")
	}
	return func(env *fn.Env, from table.Table) (itemset.Baskets, error) { return readPairs(env, from, id, item) }
}

// basketsOf returns baskets whose items are a column's values, and that end at the given places in codes.
func basketsOf(env *fn.Env, items *vertical.Column, codes, ends []uint32) (itemset.Baskets, error) {
	if err := env.Task.Memory.Charge(8*int64(len(ends)), readingBaskets); err != nil {
		return itemset.Baskets{}, err
	}
	values, spans, from := items.Values, make([]vertical.Span, len(ends)), uint32(0)
	for row, to := range ends {
		spans[row], from = vertical.Span{From: from, To: to}, to
	}
	name := func(item uint32) []byte {
		return vertical.AppendText(nil, values.Type, values.Value(int(item)), env.Zone)
	}
	return itemset.Baskets{Paths: vertical.Paths{Codes: codes, Spans: spans}, Items: values.Len(), Name: name}, nil
}

func readLists(env *fn.Env, from table.Table, item int) (itemset.Baskets, error) {
	items, err := vertical.EncodeElements(env.Task, from, item)
	if err != nil {
		return itemset.Baskets{}, err
	}
	return basketsOf(env, items, items.Codes, items.Ends)
}

// readPairs groups the items by id, as GROUP BY would.
func readPairs(env *fn.Env, from table.Table, id, item int) (itemset.Baskets, error) {
	columns, rows, err := vertical.Encode(env.Task, from, []int{id, item})
	if err != nil {
		return itemset.Baskets{}, err
	}
	ids, items := columns[0], columns[1]
	if err := env.Task.Memory.Charge(4*int64(rows+ids.Values.Len()), readingBaskets); err != nil {
		return itemset.Baskets{}, err
	}
	defer env.Task.Memory.Release(ids.Size() + 4*int64(rows))
	order, ends := ids.SortedRows()
	for i, row := range order {
		order[i] = items.Codes[row]
	}
	if !slices.Contains(ids.Codes, ids.Null()) {
		ends = ends[:ids.Null()]
	}
	return basketsOf(env, items, order, ends)
}

// readWide makes an item of each cell.
func readWide(env *fn.Env, from table.Table, picked []int) (itemset.Baskets, error) {
	columns, rows, err := vertical.Encode(env.Task, from, picked)
	if err != nil {
		return itemset.Baskets{}, err
	}
	const noItem, entryBytes = ^uint32(0), 80
	var names []string
	items := map[string]uint32{} // cells of different columns can have one name
	meter := budget.Meter{Account: env.Task.Memory, What: readingBaskets}
	for i, c := range columns {
		defer env.Task.Memory.Release(c.Size())
		itemOf := slices.Repeat([]uint32{noItem}, int(c.Null())+1)
		for code := range c.Null() {
			name, isItem := cellName(env, from.Columns()[picked[i]], c.Value(code))
			if _, known := items[name]; isItem && !known {
				items[name], names = uint32(len(names)), append(names, name)
				if err := cmp.Or(meter.Add(int64(len(name))+entryBytes), env.Task.Err()); err != nil {
					return itemset.Baskets{}, err
				}
			}
			if isItem {
				itemOf[code] = items[name]
			}
		}
		for row, code := range c.Codes {
			c.Codes[row] = itemOf[code]
		}
	}
	paths, err := vertical.RowPaths(env.Task, columns, rows, &meter)
	return itemset.Baskets{Paths: paths, Items: len(names), Name: func(item uint32) []byte {
		return []byte(names[item])
	}}, err
}

func cellName(env *fn.Env, column types.Column, value types.Value) (name string, isItem bool) {
	if column.Type == types.Bool {
		return column.Name, value.IsTrue()
	}
	return string(vertical.AppendText([]byte(column.Name+"="), column.Type, value, env.Zone)), true
}
