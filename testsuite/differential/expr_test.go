package differential

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// generator writes one query.
type generator struct {
	*rand.Rand
	names int
	// selects is how many more subqueries the query may have.
	selects int
}

// env is what an expression may refer to.
type env struct {
	local, outer []value
	relations    []relation
	grouped      bool // the local values may be aggregates
}

// inner returns the environment of a subquery.
func (e env) inner() env { return env{outer: slices.Concat(e.local, e.outer), relations: e.relations} }

func (e env) with(local []value) env {
	e.local = local
	return e
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g *generator) maybe(n int, sql string) string {
	if g.oneIn(n) {
		return sql
	}
	return ""
}

func (g *generator) name(prefix string) string {
	g.names++
	return fmt.Sprint(prefix, g.names)
}

func (g *generator) kind() kind {
	return pick(g, integer, integer, integer, integer, integer, integer, text, text, boolean, numeric, float, date,
		array)
}

func (g *generator) kinds(most int) []kind {
	kinds := make([]kind, 1+g.IntN(most))
	for i := range kinds {
		kinds[i] = g.kind()
	}
	return kinds
}

func ofKind(values []value, k kind) []value {
	return slices.DeleteFunc(slices.Clone(values), func(v value) bool { return v.kind != k })
}

func sqlOf(values []value) []string {
	list := make([]string, len(values))
	for i, v := range values {
		list[i] = v.sql
	}
	return list
}

func commas(list []string) string { return strings.Join(list, ", ") }

func (g *generator) literal(k kind) string {
	switch {
	case g.oneIn(10):
		return "NULL::" + typeNames[k]
	case k == integer || k == boolean || k == numeric:
		return pick(g, literals[k]...)
	}
	return pick(g, literals[k]...) + "::" + typeNames[k]
}

func (g *generator) leaf(e env, k kind) string {
	local, outer := ofKind(e.local, k), ofKind(e.outer, k)
	switch {
	case len(outer) > 0 && (g.oneIn(5) || len(local) == 0 && g.oneIn(2)):
		return pick(g, outer...).sql
	case len(local) > 0 && !g.oneIn(6):
		return pick(g, local...).sql
	}
	return g.literal(k)
}

// templates are the expressions of each kind. In them, % and a letter stand for an expression: an integer, text,
// boolean, numeric, float, date or array by its initial, or k for the template's own kind. %o is a comparison. Numerics
// are cast to one scale, since which of 1.0 and 1.00 stands for a group is not defined.
var templates = [...][]string{
	integer: {
		"(%i + %i)", "(%i - %i)", "(%i * 2)", "(%i / nullif(%i, 0))", "mod(%i, 3)", "abs(%i)", "length(%t)",
		"%i::bigint",
		"(%b)::int", "(%a)[%i]", "cardinality(%a)", "(%d - %d)", "CASE %i WHEN 1 THEN %i WHEN %i THEN 7 END", "%n::int",
		"(ROW(%i, %t)).f1",
	},
	text: {"(%t || %t)", "upper(%t)", "%i::text", "substr(%t, 2)", "(%t COLLATE \"C\")", "ROW(%i, %t)::text",
		"%a::text"},
	boolean: {
		"(%i %o %i)", "(%i %o %i)", "(%i = %i)", "(%t %o %t)", "(%n %o %i)", "(%f %o %n)", "(%d %o %d)", "(%a %o %a)",
		"(%b AND %b)", "(%b OR %b)", "(NOT %b)", "(%i IS NULL)", "(%t IS NOT NULL)", "(%b IS NOT TRUE)",
		"(%b IS FALSE)",
		"(%b IS UNKNOWN)", "(%i IS DISTINCT FROM %i)", "(%t IS NOT DISTINCT FROM %t)", "(%i BETWEEN %i AND %i)",
		"(%i NOT BETWEEN SYMMETRIC %i AND %i)", "(%i IN (1, 2, %i))", "(%i NOT IN (0, 3, %i))",
		"(%t IN ('a', 'B', NULL))",
		"(%t LIKE 'a_')", "(%t ~ 'b$')", "(%i %o ANY (%a))", "(%i %o ALL (%a))", "((%i, %t) %o (%i, %t))",
		"((%i, %i) IN ((1, 2), (%i, 1)))", "((%i, %t) IS NULL)", "((%i, %i) IS DISTINCT FROM (%i, %i))",
		"(%d > '2024-02-28')",
		"(%i OPERATOR(pg_catalog.=) %i)",
	},
	numeric: {"(%n + %n)", "(%n * %i)", "%i::numeric(12,2)", "round(%n / 3, 2)"},
	float:   {"(%f + %f)", "%i::float8", "(%f * 2)"},
	date:    {"(%d + %i::int)", "(%d + interval '1' month)::date"},
	array:   {"ARRAY[%i, %i]::int[]", "(%a || %i::int)", "(%a || %a)", "(%a)[1:2]", "(%a)[2:]"},
}

var anyKindTemplates = []string{
	"coalesce(%k, %k)", "CASE WHEN %b THEN %k ELSE %k END", "CASE WHEN %b THEN %k END", "nullif(%k, %k)",
	"greatest(%k, %k)",
}

func (g *generator) comparison() string { return pick(g, "=", "=", "<>", "<", "<=", ">", ">=") }

// fill replaces a template's place holders by expressions of at most the given depth.
func (g *generator) fill(template string, e env, k kind, depth int) string {
	parts := strings.Split(template, "%")
	for i, part := range parts[1:] {
		switch part[0] {
		case 'o':
			parts[i+1] = g.comparison() + part[1:]
		case 'k':
			parts[i+1] = g.expr(e, k, depth) + part[1:]
		default:
			parts[i+1] = g.expr(e, kind(strings.IndexByte("itbnfda", part[0])), depth) + part[1:]
		}
	}
	return strings.Join(parts, "")
}

func (g *generator) expr(e env, k kind, depth int) string {
	switch {
	case depth == 0 || g.oneIn(2) && k != boolean:
		return g.leaf(e, k)
	case g.selects > 0 && g.oneIn(3):
		return g.subquery(e, k)
	case g.oneIn(4):
		return g.fill(pick(g, anyKindTemplates...), e, k, depth-1)
	}
	return g.fill(pick(g, templates[k]...), e, k, depth-1)
}

// link returns a comparison of a column on each side, if they have one of a kind.
func (g *generator) link(left, right []value, operator string) string {
	for range 8 {
		k := g.kind()
		if l, r := ofKind(left, k), ofKind(right, k); len(l) > 0 && len(r) > 0 {
			return pick(g, l...).sql + " " + operator + " " + pick(g, r...).sql
		}
	}
	return "true"
}

func (g *generator) linkOperator() string {
	return pick(g, "=", "=", "=", "=", "=", "<", ">=", "<>", "IS NOT DISTINCT FROM")
}

func (g *generator) subquery(e env, k kind) string {
	inner := e.inner()
	if k == array && g.oneIn(2) {
		return fmt.Sprintf("ARRAY(SELECT x::int FROM (%s) q(x) ORDER BY 1%s)", g.query(inner, integer),
			g.maybe(2, " DESC"))
	}
	if k != boolean {
		return g.scalarSubquery(inner, k)
	}
	switch operand := g.kind(); g.IntN(6) {
	case 0, 1:
		return fmt.Sprintf("(%sEXISTS (%s))", g.maybe(2, "NOT "), g.query(inner, operand))
	case 2:
		return fmt.Sprintf("(%s %sIN (%s))", g.expr(e, operand, 1), g.maybe(2, "NOT "), g.query(inner, operand))
	case 3:
		return fmt.Sprintf("(%s %s %s (%s))", g.expr(e, operand, 1), g.comparison(), pick(g, "ANY", "ALL"),
			g.query(inner, operand))
	case 4:
		return fmt.Sprintf("((%s, %s) %s (%s))", g.leaf(e, integer), g.leaf(e, operand),
			pick(g, "IN", "NOT IN", "NOT IN", "< ANY", "<> ANY", ">= ALL"), g.query(inner, integer, operand))
	}
	return fmt.Sprintf("(%s %s %s)", g.leaf(e, integer), g.comparison(), g.scalarSubquery(inner, integer))
}

func (g *generator) scalarSubquery(e env, k kind) string {
	switch g.IntN(5) {
	case 0:
		return fmt.Sprintf("(SELECT * FROM (%s) q ORDER BY 1 LIMIT 1)", g.query(e, k))
	case 1:
		g.selects--
		alias := g.name("k")
		own := e.with(qualify(alias, tables[len(tables)-1].columns))
		return fmt.Sprintf("(SELECT %s FROM keyed %s WHERE %[2]s.id = %s)", g.expr(own, k, 1), alias,
			g.leaf(e, integer))
	case 2:
		g.selects--
		from, own := g.fromWhere(e)
		return fmt.Sprintf("(SELECT %s%s ORDER BY 1%s LIMIT 1%s)", g.expr(own, k, 1), from, g.direction(),
			g.maybe(4, " OFFSET 1"))
	}
	g.selects--
	from, own := g.fromWhere(e)
	return fmt.Sprintf("(SELECT %s%s)", g.aggregate(own, k, ""), from)
}

func (g *generator) direction() string {
	return g.maybe(3, " DESC") + g.maybe(4, pick(g, " NULLS FIRST", " NULLS LAST"))
}

// localOperand returns an expression that uses a column of the query itself, to which its aggregate then belongs.
func (g *generator) localOperand(e env, k kind) string {
	own := ofKind(e.local, k)
	if len(own) == 0 {
		return fmt.Sprintf("CASE WHEN %s IS NOT NULL THEN %s END", pick(g, e.local...).sql, g.expr(e, k, 1))
	}
	if g.oneIn(4) {
		return fmt.Sprintf("coalesce(%s, %s)", pick(g, own...).sql, g.expr(e, k, 1))
	}
	return pick(g, own...).sql
}

// aggregate returns a call of an aggregate. With over, it is a window function, whose result must not depend on order.
func (g *generator) aggregate(e env, k kind, over string) string {
	x, distinct, plain := g.localOperand(e, k), "", over == ""
	if !e.grouped && g.oneIn(4) {
		over = fmt.Sprintf(" FILTER (WHERE %s IS NOT NULL OR %s)", pick(g, e.local...).sql,
			g.expr(e, boolean, 1)) + over
	}
	if plain {
		distinct = g.maybe(4, "DISTINCT ")
	}
	switch {
	case k == boolean:
		return fmt.Sprintf("%s(%s)%s", pick(g, "bool_and", "bool_or"), x, over)
	case k == integer && g.oneIn(2):
		return fmt.Sprintf("count(%s)%s", pick(g, "*", distinct+g.localOperand(e, g.kind())), over)
	case k == integer && g.oneIn(2):
		return fmt.Sprintf("(sum(%s%s)%s)::bigint", distinct, x, over)
	case (k == numeric || k == float) && g.oneIn(2):
		return fmt.Sprintf("sum(%s%s)%s", distinct, x, over)
	case k == numeric && g.oneIn(2):
		return fmt.Sprintf("round(avg(%s%s)%s, 2)", distinct, g.localOperand(e, integer), over)
	case plain && k == text && g.oneIn(2):
		return fmt.Sprintf("string_agg(%s%s, ',' ORDER BY %[2]s%s)%s", distinct, pick(g, e.local...).sql+"::text",
			g.direction(), over)
	case plain && k == array:
		return fmt.Sprintf("array_agg(%s%s ORDER BY %[2]s%s)%s", distinct, g.localColumn(e)+"::int", g.direction(),
			over)
	case plain && g.oneIn(4):
		return fmt.Sprintf("%s WITHIN GROUP (ORDER BY %s)%s", pick(g, "mode()", "percentile_disc(0.5)"), x, over)
	}
	return fmt.Sprintf("%s(%s)%s", pick(g, "min", "max"), x, over)
}

// localColumn returns an integer that is made of one local column and nothing else.
func (g *generator) localColumn(e env) string {
	if own := ofKind(e.local, integer); len(own) > 0 {
		return pick(g, own...).sql
	}
	return "(" + pick(g, e.local...).sql + " IS NULL)::int"
}

func (g *generator) frame(unit string) string {
	bounds := []string{"UNBOUNDED PRECEDING", "2 PRECEDING", "1 PRECEDING", "CURRENT ROW", "1 FOLLOWING",
		"UNBOUNDED FOLLOWING"}
	start := g.IntN(len(bounds) - 1)
	end := max(1, start+g.IntN(len(bounds)-start))
	return fmt.Sprintf(" %s BETWEEN %s AND %s%s", unit, bounds[start], bounds[end],
		g.maybe(4, " EXCLUDE "+pick(g, "CURRENT ROW", "GROUP", "TIES")))
}

// window returns a call of a window function. Only one call of a query may count rows, since two could number
// identical rows differently.
func (g *generator) window(e env, k kind, countsRows bool) string {
	partition := g.maybe(2, "PARTITION BY "+pick(g, e.local...).sql+" ")
	if countsRows {
		keys := sqlOf(e.local)
		g.Shuffle(len(keys), func(i, j int) { keys[i], keys[j] = keys[j], keys[i] })
		keys[0] += g.direction()
		over := fmt.Sprintf(" OVER (%sORDER BY %s%s)", partition, commas(keys), g.maybe(2, g.frame("ROWS")))
		calls := []string{"lag(%k)", "lead(%k, 2)", "lag(%k, 1, %k)", "first_value(%k)", "last_value(%k)",
			"nth_value(%k, 2)"}
		if k == integer {
			calls = append(calls, "row_number()", "row_number()", "ntile(3)")
		}
		if g.oneIn(3) {
			return g.aggregate(e, k, over)
		}
		if !strings.Contains(over, "CURRENT ROW") { // PostgreSQL miscounts ties in a frame that lacks the current row
			over = strings.Replace(over, "EXCLUDE TIES", "EXCLUDE GROUP", 1)
		}
		return g.fill(pick(g, calls...), e, k, 0) + over
	}
	order := "ORDER BY " + g.localColumn(e) + g.direction()
	if k == integer && g.oneIn(3) {
		return fmt.Sprintf("%s OVER (%s%s)", pick(g, "rank()", "dense_rank()"), partition, order)
	}
	order += g.maybe(2, g.frame(pick(g, "RANGE", "GROUPS")))
	return g.aggregate(e, k, fmt.Sprintf(" OVER (%s%s)", partition, pick(g, order, order, "")))
}
