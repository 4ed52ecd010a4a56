package sparksql

import (
	"fmt"
	"strings"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
)

// The state of a recursive predicate is its rows with one more column, change, which says what the last round did to
// each: nothing, or one of these.
const (
	revised = 1
	added   = 2
)

// Delta returns the rows of a state that the last round added or revised, for a Source.
func Delta(state string) string { return "(SELECT * FROM " + state + " WHERE change > 0)" }

// Census returns the aggregates that count a state's rows, its revised rows and its added rows.
func Census() string {
	return fmt.Sprintf("count(*), count_if(change = %d), count_if(change = %d)", revised, added)
}

// Breaches returns a query for the number of groups that the last round revised although the guard has their key.
func Breaches(state, guard string, keys int) string {
	same := mapped(UpTo(keys), func(i int) string { return fmt.Sprintf("g.%s <=> s.%[1]s", Column(i)) })
	return fmt.Sprintf("SELECT count(*) FROM %s s WHERE change = %d AND EXISTS (SELECT 1 FROM %s g%s)",
		state, revised, guard, where(same))
}

// Partitioned returns a query's rows, partitioned by the hash of some columns if there are any.
func Partitioned(query string, columns []int) string {
	if len(columns) == 0 {
		return query
	}
	return fmt.Sprintf("SELECT /*+ REPARTITION(%s) */ * FROM (\n%s)", Columns(columns), query)
}

// KeyCount returns the number of a recursive predicate's columns that are not its aggregate.
func KeyCount(p *ir.Pred) int { return len(p.KeyColumns()) }

// Tally returns the aggregate of a recursive predicate if it is count or sum, and otherwise nil.
func Tally(p *ir.Pred) *ir.Aggregate {
	if group, ok := p.Op.(*ir.Group); ok && !group.Aggregates[0].IsExtremum() {
		return &group.Aggregates[0]
	}
	return nil
}

// Merge returns the next state of a recursive predicate, from its last state, which is "" at first, and from some
// input. For a count or sum that is the whole input; otherwise it need only include what is new.
//
// The input is grouped first, and so comes to be partitioned as the state is. Their union then keeps that partitioning,
// and grouping it moves no row of the state. Spark sees that only if the state, whose columns are qualified, comes second.
func Merge(p *ir.Pred, state, input string, partition []int) (sql string, err error) {
	defer catch(&err)
	keys := KeyCount(p)
	if tally := Tally(p); tally != nil && tally.Fn.Name == "sum" {
		input = fmt.Sprintf("SELECT * FROM (\n%s)\nWHERE IF(%s < 0, %s, spark_partition_id() >= 0)",
			input, Column(tally.Args[0]), negativeTerm.raise())
	}
	if len(partition) < keys {
		input = Partitioned(input, partition)
	}
	fresh := operator(p, input)
	if state == "" {
		return fmt.Sprintf("SELECT *, %d AS change FROM (\n%s)", added, fresh), nil
	}
	columns := Columns(UpTo(len(p.Columns)))
	both := fmt.Sprintf("SELECT %s, false AS known FROM (\n%s)\nUNION ALL\nSELECT %[1]s, true FROM %[3]s",
		columns, fresh, state)
	if keys == len(p.Columns) {
		items := []string{fmt.Sprintf("IF(max(known), 0, %d) AS change", added)}
		if keys == 0 {
			items = []string{"true AS " + Unit, items[0]}
		}
		return group(p, keys, items, false, both), nil
	}
	value := Column(keys)
	old := fmt.Sprintf("max(IF(known, %s, NULL))", value)
	next := nextValue(p, value, old)
	change := fmt.Sprintf("CASE WHEN NOT max(known) THEN %d WHEN %s <=> %s THEN 0 ELSE %d END", added, next, old, revised)
	return group(p, keys, []string{next + " AS " + value, change + " AS change"}, false, both), nil
}

func nextValue(p *ir.Pred, value, old string) string {
	a := p.Op.(*ir.Group).Aggregates[0]
	switch {
	case a.IsExtremum():
		return a.Fn.Name + "(" + value + ")"
	case Carrier(a.Fn.Result) == types.Float8:
		return "max(" + value + ")" // such a sum can fall only by rounding, when its terms come in another order
	}
	return fmt.Sprintf("coalesce(max(IF(known, NULL, %s)), %s)", value, old)
}

// Schema returns the schema of a work file with some columns of a predicate.
func Schema(columns []types.Column, positions []int) string {
	if len(positions) == 0 {
		return Unit + " BOOLEAN"
	}
	return strings.Join(mapped(positions, func(i int) string { return Column(i) + " " + TypeName(columns[i].Type) }), ", ")
}

// StateSchema returns the schema of a state that is written to a file.
func StateSchema(p *ir.Pred) string { return Schema(p.Columns, UpTo(len(p.Columns))) + ", change INT" }
