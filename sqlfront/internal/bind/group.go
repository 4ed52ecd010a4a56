package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

const (
	maxGroupingSets = 4096
	maxCubeElements = 12
)

// grouping is a GROUP BY clause: all its expressions, and for each grouping set the positions of its own, in order.
type grouping struct {
	keys exprList
	sets [][]int
	// vars stand for the keys after grouping. A key that is a plain column keeps its variable, so that the subqueries
	// that refer to it need no rewriting.
	vars []*ir.Var
}

func (s *scope) groupBy(stmt *pg.SelectStmt, q *query) *grouping {
	s.level.clause = clause{name: "GROUP BY", generators: true}
	checkListLength("GROUP BY", len(stmt.GroupClause), nowhere)
	g := &grouping{sets: [][]int{nil}}
	for _, n := range stmt.GroupClause {
		var product [][]int
		for _, more := range s.groupingSets(g, n, q) {
			for _, set := range g.sets {
				product = append(product, slices.Compact(slices.Sorted(slices.Values(slices.Concat(set, more)))))
			}
			checkSetCount(product, n)
		}
		g.sets = product
	}
	if stmt.GroupDistinct {
		slices.SortFunc(g.sets, slices.Compare)
		g.sets = slices.CompactFunc(g.sets, slices.Equal)
	}
	return g
}

func checkSetCount(sets [][]int, n *pg.Node) {
	if len(sets) > maxGroupingSets {
		failf(locate(n), sqlerr.TooComplex, "too many grouping sets present (maximum %d)", maxGroupingSets)
	}
}

// groupingSets returns the sets that one entry of GROUP BY stands for.
func (s *scope) groupingSets(g *grouping, n *pg.Node, q *query) (sets [][]int) {
	spec := n.GetGroupingSet()
	if spec == nil {
		return [][]int{s.groupingKeys(g, n, q)}
	}
	if spec.Kind == pg.GroupingSetKind_GROUPING_SET_SETS {
		for _, inner := range spec.Content {
			sets = append(sets, s.groupingSets(g, inner, q)...)
			checkSetCount(sets, n)
		}
		return sets
	}
	cube := spec.Kind == pg.GroupingSetKind_GROUPING_SET_CUBE
	if cube && len(spec.Content) > maxCubeElements {
		failf(spec.Location, "54011", "CUBE is limited to %d elements", maxCubeElements)
	}
	sets = [][]int{nil}
	for _, element := range spec.Content {
		keys, extended := s.groupingKeys(g, element, q), sets[len(sets)-1:]
		if cube {
			extended = sets
		}
		for _, set := range extended {
			sets = append(sets, slices.Concat(set, keys))
		}
		checkSetCount(sets, n)
	}
	slices.Reverse(sets)
	return sets
}

// groupingKeys binds an expression, or a list of them in parentheses.
func (s *scope) groupingKeys(g *grouping, n *pg.Node, q *query) (keys []int) {
	if row := n.GetRowExpr(); row != nil && row.RowFormat == pg.CoercionForm_COERCE_IMPLICIT_CAST {
		for _, arg := range row.Args {
			keys = append(keys, s.groupingKeys(g, arg, q)...)
		}
		return keys
	}
	at := locate(n)
	key := s.comparable(s.resultOrExpr("GROUP BY", n, q), "=", at)
	s.checkBeforeGrouping(at, key)
	checkListLength("GROUP BY", len(g.keys), at)
	return []int{g.keys.place(key)}
}

// checkBeforeGrouping refuses what a key may have taken from the select list, but cannot be computed so early.
func (s *scope) checkBeforeGrouping(at int32, exprs ...ir.Expr) {
	if s.mentions(fromAggregate, exprs...) {
		failf(at, sqlerr.Grouping, "aggregate functions are not allowed in GROUP BY")
	}
	if s.mentions(fromWindow, exprs...) {
		failf(at, sqlerr.Windowing, "window functions are not allowed in GROUP BY")
	}
}

// group adds the grouping step and HAVING, and rewrites what follows to use the groups.
func (s *scope) group(p *pending, g *grouping) {
	early := s.level.takeGenerators(g.keys)
	p.node = addGenerators(p.node, early)
	for _, generator := range early {
		s.checkBeforeGrouping(nowhere, generator.call.Args...)
		for _, v := range generator.call.Out {
			s.origins[v] = origin{level: s.level, kind: fromColumn}
		}
	}
	s.useKeys(p, g)
	if len(s.items) == 1 { // array_agg and its like keep the order of a subquery
		for _, a := range s.level.aggregates {
			if a.fn.OrderSensitive && len(a.order) == 0 {
				a.order = s.items[0].order
			}
		}
	}
	if len(g.sets) == 1 && len(s.level.groupings) == 0 {
		head, aggregates, results := s.aggregateInput(g)
		p.node = groupRows(plan.Branch{In: p.node, Head: head}, g.vars, aggregates, results)
	} else {
		p.node = s.groupBySets(p.node, g)
	}
	p.node, p.having = plan.Where(p.node, p.having), nil
}

// useKeys rewrites the expressions that follow grouping in terms of its keys.
func (s *scope) useKeys(p *pending, g *grouping) {
	for _, key := range g.keys {
		v, ok := key.(*ir.Var)
		if !ok || s.origins[v].level != s.level {
			v = s.newVar("key", key.Type(), fromAggregate)
		}
		g.vars = append(g.vars, v)
	}
	// One subquery may occur many times, and must stay one.
	subqueries := map[*plan.Subquery]*plan.Subquery{}
	var grouped func(e ir.Expr) ir.Expr
	grouped = func(e ir.Expr) ir.Expr {
		if i := g.keys.index(e); i >= 0 && (len(g.sets) > 1 || !is[*ir.Const](e)) {
			return g.vars[i]
		}
		switch e := e.(type) {
		case *ir.Var:
			s.requireGrouped(g, e, false)
		case *plan.Subquery:
			if subqueries[e] == nil {
				rewritten := *e
				rewritten.Result = grouped(e.Result)
				plan.EachVar(func(v *ir.Var) { s.requireGrouped(g, v, true) }, &rewritten)
				subqueries[e] = &rewritten
			}
			return subqueries[e]
		}
		operands := slices.Clone(ir.Operands(e))
		for i, operand := range operands {
			operands[i] = grouped(operand)
		}
		return ir.WithOperands(e, operands)
	}
	p.rewrite(s.level, grouped)
	for _, a := range s.level.aggregates {
		if orderedSet[a.fn.Name] && len(a.args) > 1 {
			grouped(a.args[0]) // which only checks that the fraction has one value in a group
		}
	}
}

// requireGrouped fails unless a variable has one value in a group. A column that the keys determine becomes a key.
func (s *scope) requireGrouped(g *grouping, v *ir.Var, inSubquery bool) {
	o := s.origins[v]
	if o.level != s.level || o.kind != fromColumn || slices.Contains(g.vars, v) {
		return
	}
	name := v.Name
	if o.column != nil {
		if g.determines(o.column.item) {
			g.vars = append(g.vars, v)
			position := g.keys.add(v)
			for i, set := range g.sets {
				g.sets[i] = append(slices.Clip(set), position)
			}
			return
		}
		if name = o.column.name; o.column.item.name != "" {
			name = o.column.item.name + "." + name
		}
	}
	at := int32(nowhere)
	if i := slices.IndexFunc(s.level.references, func(r reference) bool { return r.v == v }); i >= 0 {
		at = s.level.references[i].at
	}
	if inSubquery {
		failf(at, sqlerr.Grouping, "subquery uses ungrouped column %q from outer query", name)
	}
	failf(at, sqlerr.Grouping, "column %q must appear in the GROUP BY clause or be used in an aggregate function", name)
}

// determines reports whether every grouping set has the whole primary key of an item.
func (g *grouping) determines(it *item) bool {
	if it.relation == nil || len(it.relation.PrimaryKey) == 0 {
		return false
	}
	for _, column := range it.relation.PrimaryKey {
		key := slices.Index(g.vars, it.node.In.(*plan.Read).Vars[column])
		if slices.ContainsFunc(g.sets, func(set []int) bool { return !slices.Contains(set, key) }) {
			return false
		}
	}
	return true
}

// aggregateInput returns the columns that grouping reads, keys first, and the aggregates over them.
func (s *scope) aggregateInput(g *grouping) (head exprList, aggregates []ir.Aggregate, results []*ir.Var) {
	var operands exprList
	for _, a := range s.level.aggregates {
		call := ir.Aggregate{Fn: a.fn, Args: operands.inputs(a.args), Distinct: a.distinct, Filtered: a.filter != nil}
		if call.OrderBy = operands.sortKeys(a.order); call.Filtered {
			call.Filter = operands.input(a.filter)
		}
		aggregates, results = append(aggregates, call), append(results, a.result)
	}
	return slices.Concat(g.keys, operands), aggregates, results
}

// groupRows groups rows by their first columns. The positions in the aggregates count from after those.
func groupRows(rows plan.Branch, keys []*ir.Var, aggregates []ir.Aggregate, results []*ir.Var) *plan.Read {
	if len(aggregates) == 0 {
		if len(keys) > 0 {
			return plan.Define("groups", &ir.Distinct{}, keys, rows)
		}
		count := plan.Builtin("count")
		aggregates, results = []ir.Aggregate{{Fn: count}}, []*ir.Var{ir.NewVar("count", count.Result)}
	}
	op := plan.PerKey(&ir.Group{Total: true, Aggregates: aggregates}, len(keys))
	return plan.Define("groups", op, slices.Concat(keys, results), rows)
}

// groupBySets groups the same rows once for each set, and unites the results.
func (s *scope) groupBySets(input plan.Node, g *grouping) plan.Node {
	head, aggregates, results := s.aggregateInput(g)
	rows := plan.Define("rows", nil, plan.VarsFor(head), plan.Branch{In: input, Head: head})
	vars := slices.Concat(g.vars, results)
	for _, call := range s.level.groupings {
		vars = append(vars, call.result)
	}
	branches := make([]plan.Branch, len(g.sets))
	for i, set := range g.sets {
		var keys, output []ir.Expr
		for _, v := range g.vars {
			output = append(output, ir.Null(v.T))
		}
		for _, key := range set {
			keys = append(keys, rows.Vars[key])
		}
		keyVars, values := plan.VarsFor(keys), plan.VarsFor(ir.Exprs(results))
		for j, key := range set {
			output[key] = keyVars[j]
		}
		output = append(output, ir.Exprs(values)...)
		for _, call := range s.level.groupings {
			output = append(output, call.valueIn(g, set))
		}
		setRows := plan.Branch{In: rows, Head: append(keys, ir.Exprs(rows.Vars[len(g.keys):])...)}
		branches[i] = plan.Branch{In: groupRows(setRows, keyVars, aggregates, values), Head: output}
	}
	return plan.Define("grouping_sets", nil, vars, branches...)
}

// valueIn returns the bits of GROUPING, each set for an argument that a grouping set lacks.
func (c *groupingCall) valueIn(g *grouping, set []int) ir.Expr {
	var bits int64
	for i, arg := range c.args {
		key := g.keys.index(arg)
		if key < 0 {
			failf(locate(c.call.Args[i]), sqlerr.Grouping,
				"arguments to GROUPING must be grouping expressions of the associated query level")
		}
		bits = bits<<1 | types.BoolWord(!slices.Contains(set, key))
	}
	return int4(bits)
}
