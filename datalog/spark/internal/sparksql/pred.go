package sparksql

import (
	"fmt"
	"strings"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// ExactSum returns the sum of integers as text, which only Spark can evaluate. Its decimals hold such a sum exactly,
// though they do not compute as numeric does.
func ExactSum() *fn.Aggregate {
	return &fn.Aggregate{Name: "sum", Args: []types.Type{types.Int8}, Result: types.Text}
}

// Pred returns the query of a predicate's contents, given those of the predicates that its rules read.
func (t Translator) Pred(p *ir.Pred) (sql string, err error) {
	defer catch(&err)
	return operator(p, Union(p, mapped(p.Rules, t.rule))), nil
}

// Union returns the query of p's input, given those of any number of its rules.
func Union(p *ir.Pred, rules []string) string {
	if len(rules) > 0 {
		return unionAll(rules)
	}
	var nulls []string
	for i, t := range p.InputTypes() {
		nulls = append(nulls, literal(t, types.Null)+" AS "+Column(i))
	}
	return "SELECT " + selectList(nulls) + " WHERE false"
}

func operator(p *ir.Pred, input string) string {
	switch op := p.Op.(type) {
	case nil:
		return input
	case *ir.Distinct:
		return group(p, len(p.Columns), nil, false, input)
	case *ir.Group:
		inputTypes := p.InputTypes()
		var aggregates []string
		for i, a := range op.Aggregates {
			aggregates = append(aggregates, aggregate(a, inputTypes)+" AS "+Column(op.Keys+i))
		}
		return group(p, op.Keys, aggregates, op.Total, input)
	case *ir.Sort:
		return top(p, op, input)
	}
	refuse("a window function")
	return ""
}

// group returns a query for the first columns of each group, and then other items.
func group(p *ir.Pred, keys int, items []string, total bool, input string) string {
	for _, column := range p.Columns[:keys] {
		needEquality(column.Type)
	}
	list := selectList(append(mapped(UpTo(keys), Column), items...))
	sql := fmt.Sprintf("SELECT %s FROM (\n%s)", list, input)
	switch {
	case keys > 0:
		return sql + "\nGROUP BY " + Columns(UpTo(keys))
	case total && len(items) == 0:
		return "SELECT " + list
	case total:
		return sql
	}
	return sql + "\nHAVING count(*) > 0"
}

func aggregate(a ir.Aggregate, input []types.Type) string {
	if len(a.Args) > 1 || len(a.OrderBy) > 0 {
		refuse("the aggregate %s", a.Fn.Name)
	}
	t, x, distinct, filter := types.Bool, "*", "", ""
	if len(a.Args) == 1 {
		t, x = input[a.Args[0]], Column(a.Args[0])
	}
	if a.Distinct {
		needEquality(t)
		distinct = "DISTINCT "
	}
	if a.Filtered {
		filter = " FILTER (WHERE " + Column(a.Filter) + ")"
	}
	apply := func(name, arg string) string { return name + "(" + distinct + arg + ")" + filter }
	wideSum := apply("sum", "CAST("+x+" AS DECIMAL(20, 0))") // only the total may overflow, whatever the order
	switch name, result := a.Fn.Name, a.Fn.Result; {
	case name == "count" || name == "bool_and" || name == "bool_or":
		return apply(name, x)
	case name == "min" || name == "max":
		needOrder(t)
		return apply(name, x)
	case name == "sum" && t.IsInteger() && result == types.Text:
		return "CAST(" + wideSum + " AS STRING)"
	case name == "sum" && t.IsInteger() && result == types.Int8:
		return fmt.Sprintf("IF(%s IS NULL, NULL, coalesce(try_cast(%[1]s AS BIGINT), %s))", wideSum, bigintRange.raise())
	case (name == "sum" || name == "avg") && t.IsFloat() && result == types.Float8:
		return fmt.Sprintf("IF(abs(%s) >= %s AND max(abs(%s))%s < %[2]s, %[5]s, %[1]s)",
			apply(name, x), infinity, x, filter, floatOverflow.raise())
	}
	refuse("%s(%s) as %s", a.Fn.Name, t.Base(), a.Fn.Result.Base())
	return ""
}

// top returns the rows that a sort with a plain limit keeps. They lose their order on the way to dealdb.
func top(p *ir.Pred, op *ir.Sort, input string) string {
	const maxLimit = 1_000_000 // Spark gathers them in one task
	if op.Limit == ir.NoLimit || op.Limit > maxLimit || op.Offset > 0 || op.WithTies || len(op.Partition) > 0 {
		refuse("this sort")
	}
	order := ""
	if len(op.Keys) > 0 {
		order = " ORDER BY " + strings.Join(mapped(op.Keys, func(key ir.SortKey) string {
			needOrder(p.Columns[key.Column].Type)
			return Column(key.Column) + map[bool]string{true: " DESC"}[key.Desc] +
				map[bool]string{false: " NULLS LAST", true: " NULLS FIRST"}[key.NullsFirst]
		}), ", ")
	}
	return fmt.Sprintf("SELECT * FROM (\n%s)%s LIMIT %d", input, order, op.Limit)
}
