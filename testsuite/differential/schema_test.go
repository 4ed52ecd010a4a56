package differential

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// kind is the type of a generated expression. Integers of all widths are one kind.
type kind int

const (
	integer kind = iota
	text
	boolean
	numeric
	float
	date
	array
)

var typeNames = [...]string{"int", "text", "boolean", "numeric(12,2)", "float8", "date", "int[]"}

// literals are few, so that joins match and groups repeat. The floats add up exactly in any order.
var literals = [...][]string{
	integer: {"0", "1", "1", "2", "2", "3", "4", "(-1)"},
	text:    {"'a'", "'b'", "'ab'", "'B'", "''"},
	boolean: {"true", "false"},
	numeric: {"0.00", "1.00", "1.50", "2.25", "(-3.10)"},
	float:   {"'0.5'", "'1'", "'2'", "'-1.5'"},
	date:    {"'2024-02-28'", "'2024-02-29'", "'2024-03-01'", "'2023-12-31'"},
	array:   {"'{}'", "'{1}'", "'{1,2}'", "'{2,NULL}'", "'{3,1,3}'"},
}

// value is an expression that a query may use, most often a column.
type value struct {
	sql  string
	kind kind
}

// relation is a table, a view or a WITH query.
type relation struct {
	name    string
	columns []value
}

var tables = []struct {
	relation
	definition string
	maxRows    int
}{
	{
		relation{"t", []value{{"a", integer}, {"b", integer}, {"s", text}, {"n", numeric}}},
		"a int, b int, s text, n numeric(12,2)", 7,
	},
	{
		relation{"u", []value{{"a", integer}, {"c", integer}, {"s", text}, {"ok", boolean}, {"d", date}}},
		"a bigint, c smallint, s varchar(8), ok boolean, d date", 6,
	},
	{relation{"w", []value{{"a", integer}, {"f", float}, {"l", array}}}, "a int, f float8, l int[]", 4},
	{relation{"edge", []value{{"a", integer}, {"b", integer}, {"cost", integer}}}, "a int, b int, cost int", 8},
	{relation{"keyed", []value{{"id", integer}, {"a", integer}, {"s", text}}}, "id int PRIMARY KEY, a int, s text", 5},
}

var views = []struct {
	relation
	query string
}{
	{relation{"totals", []value{{"a", integer}, {"total", integer}}}, "SELECT a, sum(b) AS total FROM t GROUP BY a"},
	{
		relation{"reach", []value{{"a", integer}, {"b", integer}}},
		"WITH RECURSIVE r(a, b) AS (SELECT a, b FROM edge " +
			"UNION SELECT r.a, e.b FROM r JOIN edge e ON e.a = r.b) TABLE r",
	},
}

func schema() string {
	var statements []string
	for _, t := range tables {
		statements = append(statements, fmt.Sprintf("CREATE TABLE %s (%s)", t.name, t.definition))
	}
	for _, v := range views {
		statements = append(statements, fmt.Sprintf("CREATE VIEW %s AS %s", v.name, v.query))
	}
	return strings.Join(statements, ";\n")
}

// contents returns statements that refill the tables, with nulls and repeated rows. Now and then one stays empty.
func contents(random *rand.Rand) string {
	var statements []string
	for _, t := range tables {
		statements = append(statements, "DELETE FROM "+t.name)
		if random.IntN(12) == 0 {
			continue
		}
		rows := make([]string, t.maxRows-random.IntN(3))
		for i := range rows {
			cells := make([]string, len(t.columns))
			for c, column := range t.columns {
				switch choices := literals[column.kind]; {
				case column.sql == "id":
					cells[c] = fmt.Sprint(i)
				case random.IntN(6) == 0:
					cells[c] = "NULL"
				default:
					cells[c] = choices[random.IntN(len(choices))]
				}
			}
			if rows[i] = "(" + strings.Join(cells, ", ") + ")"; i > 0 && t.name != "keyed" && random.IntN(5) == 0 {
				rows[i] = rows[i-1]
			}
		}
		statements = append(statements, fmt.Sprintf("INSERT INTO %s VALUES %s", t.name, strings.Join(rows, ", ")))
	}
	return strings.Join(statements, ";\n")
}
