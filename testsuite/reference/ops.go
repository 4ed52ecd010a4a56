package reference

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// layout is the types of the columns of some rows.
type layout []types.Type

// apply turns the input of a predicate into its contents.
func (e *evaluator) apply(p *ir.Pred, input []Row) ([]Row, error) {
	l := layout(p.InputTypes())
	switch op := p.Op.(type) {
	case nil:
		return input, nil
	case *ir.Distinct:
		return l.distinct(input, leading(len(l))), nil
	case *ir.Extremum:
		return l.extremum(l.distinct(input, leading(len(l))), op), nil
	case *ir.Sort:
		return l.sort(input, op), nil
	case *ir.Group:
		return e.group(l, input, op)
	}
	return nil, sqlerr.Unsupported("a window in the reference evaluator")
}

// Bag counts the copies of each row, under a key that is the same just for equal rows.
func Bag(columns []types.Column, rows []Row) map[string]int {
	l, counts := layout(vec.TypesOf(columns)), map[string]int{}
	for _, row := range rows {
		counts[l.key(row, leading(len(l)))]++
	}
	return counts
}

func leading(n int) (columns []int) {
	for i := range n {
		columns = append(columns, i)
	}
	return columns
}

func (l layout) key(row Row, columns []int) string {
	var key []byte
	for _, c := range columns {
		value := row[c]
		if !value.Null {
			value.Bytes = types.AppendKey(nil, l[c], value)
		}
		key = types.AppendElement(key, types.Bytea, value)
	}
	return string(key)
}

// partition returns the positions of the rows that agree on some columns, in order of first appearance.
func (l layout) partition(rows []Row, columns []int) (parts [][]int) {
	number := map[string]int{}
	for i, row := range rows {
		key := l.key(row, columns)
		if _, seen := number[key]; !seen {
			number[key], parts = len(parts), append(parts, nil)
		}
		parts[number[key]] = append(parts[number[key]], i)
	}
	return parts
}

func pick(rows []Row, positions []int) (picked []Row) {
	for _, i := range positions {
		picked = append(picked, rows[i])
	}
	return picked
}

func (l layout) distinct(rows []Row, columns []int) (firsts []Row) {
	for _, part := range l.partition(rows, columns) {
		firsts = append(firsts, rows[part[0]])
	}
	return firsts
}

func (l layout) order(keys []ir.SortKey) func(a, b Row) int {
	return func(a, b Row) int {
		for _, key := range keys {
			x, y := a[key.Column], b[key.Column]
			order := types.Compare(l[key.Column], x, y)
			if eitherNull := x.Null || y.Null; eitherNull && key.NullsFirst || !eitherNull && key.Desc {
				order = -order
			}
			if order != 0 {
				return order
			}
		}
		return 0
	}
}

func (l layout) sort(rows []Row, op *ir.Sort) []Row {
	order := l.order(op.Keys)
	rows = slices.SortedStableFunc(slices.Values(rows), order)
	var kept []int
	for _, part := range l.partition(rows, op.Partition) {
		part = part[min(op.Offset, int64(len(part))):]
		for rank, i := range part {
			within := op.Limit == ir.NoLimit || int64(rank) < op.Limit
			if within || op.WithTies && op.Limit > 0 && order(rows[part[op.Limit-1]], rows[i]) == 0 {
				kept = append(kept, i)
			}
		}
	}
	slices.Sort(kept)
	return pick(rows, kept)
}

func (l layout) extremum(rows []Row, op *ir.Extremum) []Row {
	rows = slices.DeleteFunc(rows, func(row Row) bool { return row[op.Cost].Null })
	return l.sort(rows, &ir.Sort{Keys: []ir.SortKey{{Column: op.Cost, Desc: op.Max}}, Limit: 1, WithTies: true,
		Partition: op.Keys})
}

func (e *evaluator) group(l layout, rows []Row, op *ir.Group) (groups []Row, err error) {
	parts := l.partition(rows, leading(op.Keys))
	if op.Total && len(parts) == 0 {
		parts = [][]int{nil}
	}
	for _, part := range parts {
		var group Row
		if len(part) > 0 {
			group = slices.Clone(rows[part[0]][:op.Keys])
		}
		for _, a := range op.Aggregates {
			value, err := e.aggregate(l, pick(rows, part), a)
			if err != nil {
				return nil, err
			}
			group = append(group, value)
		}
		groups = append(groups, group)
	}
	return groups, nil
}

func (e *evaluator) aggregate(l layout, rows []Row, a ir.Aggregate) (types.Value, error) {
	rows = slices.DeleteFunc(rows, func(row Row) bool { return a.Filtered && !row[a.Filter].IsTrue() })
	slices.SortStableFunc(rows, l.order(a.OrderBy))
	if a.Distinct {
		rows = l.distinct(rows, a.Args)
	}
	args := vec.NewBatch(a.Fn.Args)
	for _, row := range rows {
		for i, column := range a.Args {
			args.Cols[i].Append(row[column])
		}
	}
	state, result := a.Fn.New(e.env), vec.New(a.Fn.Result)
	if state.Grow(1); len(rows) > 0 {
		if err := state.Update(len(rows), nil, args.Cols); err != nil {
			return types.Null, err
		}
	}
	if err := state.Result([]int32{0}, result); err != nil {
		return types.Null, err
	}
	return result.Value(0), nil
}
