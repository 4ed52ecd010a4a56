package differential

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// generate returns a query, and whether the order of its rows is defined.
func generate(random *rand.Rand) (sql string, ordered bool) {
	g := &generator{Rand: random, selects: 1 + random.IntN(5)}
	var e env
	for _, t := range tables {
		e.relations = append(e.relations, t.relation, t.relation)
	}
	for _, v := range views {
		e.relations = append(e.relations, v.relation)
	}
	kinds := g.kinds(3)
	if sql = g.query(e, kinds...); g.oneIn(4) {
		return fmt.Sprintf("SELECT * FROM (%s) q%s", sql, g.orderByAll(len(kinds))), true
	}
	return sql, false
}

func qualify(alias string, columns []value) []value {
	qualified := slices.Clone(columns)
	for i := range qualified {
		qualified[i].sql = alias + "." + columns[i].sql
	}
	return qualified
}

func numberedColumns(kinds []kind) []value {
	columns := make([]value, len(kinds))
	for i, k := range kinds {
		columns[i] = value{fmt.Sprint("c", i+1), k}
	}
	return columns
}

func (g *generator) orderByAll(width int) string {
	var keys []string
	for _, i := range g.Perm(width) {
		keys = append(keys, fmt.Sprint(i+1)+g.direction())
	}
	return " ORDER BY " + commas(keys)
}

// query returns a query with columns of the given kinds.
func (g *generator) query(e env, kinds ...kind) string {
	g.selects--
	var sql string
	switch choice := g.IntN(20); {
	case g.selects > 0 && choice < 2:
		sql = fmt.Sprintf("(%s) %s%s (%s)", g.query(e, kinds...), pick(g, "UNION", "UNION", "INTERSECT", "EXCEPT"),
			g.maybe(2, " ALL"), g.query(e, kinds...))
	case g.selects > 0 && choice < 4:
		own := g.kinds(3)
		with := relation{g.name("cte"), numberedColumns(own)}
		sql = fmt.Sprintf("WITH %s(%s) AS (%s) ", with.name, commas(sqlOf(with.columns)), g.query(e, own...))
		sql += g.simpleSelect(e.preferring(with), kinds)
	case g.selects > 0 && choice < 7:
		sql = g.recursive(e, kinds)
	case choice == 7 && g.oneIn(2):
		sql = g.values(e, kinds)
	case choice == 8:
		return g.distinctOn(e, kinds)
	default:
		sql = g.simpleSelect(e, kinds)
	}
	if g.oneIn(7) {
		limits := []string{" LIMIT 1", " LIMIT 3", " LIMIT 2 OFFSET 1", " OFFSET 2", " LIMIT 0",
			" LIMIT (SELECT count(*) FROM w)"}
		if outer := ofKind(e.outer, integer); len(outer) > 0 {
			limits = append(limits, " LIMIT abs("+pick(g, outer...).sql+")")
		}
		if g.oneIn(4) {
			return sql + " ORDER BY 1 FETCH FIRST 2 ROWS WITH TIES"
		}
		return sql + g.orderByAll(len(kinds)) + pick(g, limits...)
	}
	return sql
}

// preferring returns an environment in which most entries of FROM are a given relation.
func (e env) preferring(r relation) env {
	e.relations = slices.Concat(e.relations, slices.Repeat([]relation{r}, 2*len(e.relations)))
	return e
}

func (g *generator) exprs(e env, kinds []kind, depth int) []string {
	list := make([]string, len(kinds))
	for i, k := range kinds {
		list[i] = g.expr(e, k, depth)
	}
	return list
}

func (g *generator) values(e env, kinds []kind) string {
	rows := make([]string, 1+g.IntN(3))
	for i := range rows {
		rows[i] = "(" + commas(g.exprs(e, kinds, 1)) + ")"
	}
	return "VALUES " + commas(rows)
}

func (g *generator) distinctOn(e env, kinds []kind) string {
	from, e := g.fromWhere(e)
	key := pick(g, e.local...).sql
	order := strings.Replace(g.orderByAll(len(kinds)), "BY ", "BY "+key+g.direction()+", ", 1)
	return fmt.Sprintf("SELECT DISTINCT ON (%s) %s%s%s%s", key, commas(g.exprs(e, kinds, 1)), from, order,
		g.maybe(4, " LIMIT 2"))
}

func (g *generator) simpleSelect(e env, kinds []kind) string {
	from, e := g.fromWhere(e)
	var grouping string
	if g.oneIn(3) {
		grouping, e = g.groupBy(e, kinds)
	}
	list := g.exprs(e, kinds, 2)
	if len(e.local) > 0 && g.oneIn(5) {
		for n, i := range g.Perm(len(kinds))[:1+g.IntN(len(kinds))] {
			list[i] = g.window(e, kinds[i], n == 0 && g.oneIn(2))
		}
	} else if g.oneIn(12) {
		for i, k := range kinds {
			if k == integer {
				list[i] = g.fill(pick(g, "unnest(%a)", "generate_series(1, least(%i, 3)::int)", "unnest(%a) + 1"), e, k,
					0)
			}
		}
	}
	return "SELECT " + g.maybe(7, "DISTINCT ") + commas(list) + from + grouping
}

// groupBy returns GROUP BY and HAVING, and the environment after them.
func (g *generator) groupBy(e env, kinds []kind) (string, env) {
	var keys []value
	for range g.IntN(3) {
		key := pick(g, e.local...)
		if key.kind == integer && g.oneIn(4) {
			key.sql = "mod(" + key.sql + ", 2)"
		}
		keys = append(keys, key)
	}
	list, sql := commas(sqlOf(keys)), ""
	grouped := slices.Clone(keys)
	switch {
	case len(keys) == 0:
		sql = " GROUP BY ()"
	case g.oneIn(4):
		sql = " GROUP BY " + g.maybe(4, "DISTINCT ") + pick(g, "ROLLUP ("+list+")", "CUBE ("+list+")",
			"GROUPING SETS (("+list+"), "+keys[0].sql+", ())", keys[0].sql+", ROLLUP ("+list+")")
		grouped = append(grouped, value{"grouping(" + list + ")", integer})
	default:
		sql = " GROUP BY " + list
		for _, key := range keys {
			if alias, isKey := strings.CutSuffix(key.sql, ".id"); isKey && !strings.Contains(alias, "(") {
				grouped = append(grouped, value{alias + ".a", integer})
			}
		}
	}
	for _, k := range append(kinds[:len(kinds):len(kinds)], integer) {
		grouped = append(grouped, value{g.aggregate(e, k, ""), k})
	}
	after := e.with(grouped)
	after.grouped = true
	// Subqueries above the groups may use only keys that are plain columns. Either they get those, or there are none.
	if g.selects > 0 && len(keys) > 0 && !strings.Contains(list, "mod(") && !strings.Contains(list, "::") &&
		g.oneIn(2) {
		after.local = keys
	} else {
		g.selects = 0
	}
	if g.oneIn(3) {
		sql += " HAVING " + g.expr(after, boolean, 1)
	}
	return sql, after
}

// fromWhere returns FROM and WHERE, and the environment that has their columns.
func (g *generator) fromWhere(e env) (string, env) {
	sql, columns := g.joined(e, pick(g, 1, 1, 1, 2, 2, 3))
	var conditions []string
	if g.oneIn(8) {
		next, more := g.source(e, columns)
		conditions = append(conditions, g.link(columns, more, g.linkOperator()))
		sql, columns = sql+", "+next, slices.Concat(columns, more)
	}
	e = e.with(columns)
	for len(e.outer) > 0 && len(conditions) < 2 && !g.oneIn(3-len(conditions)) {
		conditions = append(conditions, g.link(columns, e.outer, g.linkOperator()))
	}
	if g.oneIn(2) { // most random conditions hold for no row
		conditions = append(conditions, g.expr(e, boolean, 2)+g.maybe(2, " IS NOT TRUE"))
	}
	if len(conditions) > 0 {
		sql += " WHERE " + strings.Join(conditions, pick(g, " AND ", " AND ", " AND ", " OR "))
	}
	return " FROM " + sql, e
}

// joined returns a join of some sources.
func (g *generator) joined(e env, sources int) (string, []value) {
	if sources == 1 {
		return g.source(e, nil)
	}
	if sources == 2 && g.oneIn(5) {
		return g.joinedByName()
	}
	join, onRight := pick(g, "JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN"), 1+g.IntN(sources-1)
	left, leftColumns := g.joined(e, sources-onRight)
	var right string
	var rightColumns []value
	switch {
	case onRight > 1:
		right, rightColumns = g.joined(e, onRight)
		if !strings.Contains(right, " NATURAL ") || strings.Contains(right, " ON ") { // which has its own parentheses
			right = "(" + right + ")"
		}
	case join == "JOIN" || join == "LEFT JOIN":
		right, rightColumns = g.source(e, leftColumns)
	default:
		right, rightColumns = g.source(e, nil)
	}
	columns, on := slices.Concat(leftColumns, rightColumns), g.link(leftColumns, rightColumns, g.linkOperator())
	if join == "FULL JOIN" { // PostgreSQL needs an equality
		on = g.link(leftColumns, rightColumns, "=")
	} else if g.oneIn(6) {
		on = "true"
	}
	if on != "true" && g.oneIn(3) {
		on += " AND " + g.expr(e.with(columns), boolean, 1)
	}
	return fmt.Sprintf("%s %s %s ON %s", left, join, right, on), columns
}

// joinedByName joins two tables with USING or NATURAL. All have a column a.
func (g *generator) joinedByName() (string, []value) {
	left, right, alias := pick(g, tables...), pick(g, tables...), g.name("j")
	join := pick(g, "JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN")
	if g.oneIn(2) {
		columns := slices.Clone(left.columns)
		for _, c := range right.columns {
			if !slices.Contains(columns, c) {
				columns = append(columns, c)
			}
		}
		columns = slices.DeleteFunc(columns, func(c value) bool { return c.sql == "id" })
		return fmt.Sprintf("(%s l NATURAL %s %s r) %s", left.name, join, right.name, alias), qualify(alias, columns)
	}
	l, r := g.name("l"), g.name("r")
	columns := slices.Concat(qualify(l, left.columns), qualify(r, right.columns), []value{{alias + ".a", integer}})
	return fmt.Sprintf("%s %s %s %s %s USING (a) AS %s", left.name, l, join, right.name, r, alias), columns
}

// source returns an entry of FROM, which may be lateral to some columns.
func (g *generator) source(e env, lateral []value) (string, []value) {
	alias, inner := g.name("x"), e.with(lateral).inner()
	switch {
	case g.selects > 0 && g.oneIn(3):
		kinds, keyword := append(g.kinds(2), integer), "LATERAL "
		if len(lateral) == 0 || g.oneIn(3) {
			inner, keyword = e.with(nil).inner(), ""
		}
		columns := numberedColumns(kinds)
		return fmt.Sprintf("%s(%s) %s(%s)", keyword, g.query(inner, kinds...), alias, commas(sqlOf(columns))),
			qualify(alias, columns)
	case g.oneIn(10):
		call := pick(g, "unnest(%a)", "generate_series(1, least(%i, 3)::int)",
			"ROWS FROM (unnest(%a), generate_series(1, 2))")
		columns := numberedColumns([]kind{integer, integer})
		return fmt.Sprintf("%s WITH ORDINALITY %s(c1, c2)", g.fill(call, inner.with(inner.outer), integer, 0), alias),
			qualify(alias, columns)
	}
	r := pick(g, e.relations...)
	columns := qualify(alias, r.columns)
	if g.oneIn(20) {
		columns = append(columns, value{alias + "::text", text})
	}
	return r.name + " " + alias, columns
}

// recursive returns a query over a walk along the edges. Either its depth is bounded, or its values are.
func (g *generator) recursive(e env, kinds []kind) string {
	name, previous, edge := g.name("walk"), g.name("p"), g.name("e")
	walk := relation{name, numberedColumns([]kind{integer, integer, integer})}
	from, own := g.fromWhere(e)
	start := fmt.Sprintf("SELECT %s::int, %s::int, 0%s", g.leaf(own, integer), g.leaf(own, integer), from)
	step := e.with(slices.Concat(qualify(previous, walk.columns), qualify(edge, tables[3].columns)))
	fill := strings.NewReplacer("p.", previous+".", "e.", edge+".").Replace

	union, distinct := pick(g, "UNION", "UNION", "UNION ALL"), g.maybe(8, "DISTINCT ")
	list, where := fill(pick(g, "p.c1, e.b, 0", "p.c1, e.b, least(p.c3 + abs(e.cost), 6)", "e.b, p.c1, p.c3")), "true"
	if union == "UNION ALL" || g.oneIn(2) {
		first := pick(g, previous+".c1", g.expr(step, integer, 1), fill("rank() OVER (ORDER BY e.b)"))
		list, where = "("+first+")::int, "+fill("e.b, p.c3 + 1"), fill("p.c3 < 2")
	}
	if g.oneIn(3) {
		where += " AND " + g.expr(step, boolean, 1)
	}
	next := fmt.Sprintf("SELECT %s%s FROM %s %s %s edge %s ON %s WHERE %s", distinct, list, name, previous,
		pick(g, "JOIN", "JOIN", "JOIN", "LEFT JOIN"), edge, fill("e.a = p.c2"), where)

	var tracking string
	if union == "UNION ALL" && distinct == "" && g.oneIn(2) {
		tracking = fmt.Sprintf(" SEARCH %s FIRST BY c2, c1 SET seq", pick(g, "DEPTH", "BREADTH"))
		walk.columns = append(walk.columns, value{"seq::text", text})
	}
	if union == "UNION ALL" && distinct == "" && g.oneIn(2) {
		tracking += " CYCLE c2 SET looped USING trail"
		walk.columns = append(walk.columns, value{"looped", boolean}, value{"trail::text", text})
	}
	return fmt.Sprintf("WITH RECURSIVE %s(c1, c2, c3) AS (%s %s %s)%s %s", name, start, union, next, tracking,
		g.simpleSelect(e.preferring(walk), kinds))
}
