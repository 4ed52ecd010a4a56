package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

// tracking computes the columns that SEARCH and CYCLE add to a recursive query: the search's sequence, then the cycle's
// mark and path. Each row's values follow from those of the row that it was derived from.
type tracking struct {
	*scope
	own, columns []types.Column
	// searchBy and cycleBy are positions in own, and empty without the clause.
	searchBy, cycleBy []int
	breadthFirst      bool
	marked, unmarked  ir.Expr
}

func (s *scope) tracking(c *cte, own []types.Column) *tracking {
	t := &tracking{scope: s.nest(), own: own}
	t.level.clause = clause{name: "CYCLE", noSubqueries: true}
	search, cycle := c.syntax.SearchClause, c.syntax.CycleClause
	if (search != nil || cycle != nil) && (isSetOperation(c.stmt.Larg) || isSetOperation(c.stmt.Rarg)) {
		unsupported(c.syntax.Location, "SEARCH or CYCLE with more than one UNION")
	}
	sample := ir.Exprs((&plan.Def{Columns: own}).NewRead().Vars)
	if search != nil {
		t.searchBy = t.positions("search", search.SearchColList, search.Location)
		t.breadthFirst = search.SearchBreadthFirst
		t.addColumn(search.SearchSeqColumn, t.firstSequence(sample).Type(), search.Location)
	}
	if cycle != nil {
		t.cycleBy = t.positions("cycle", cycle.CycleColList, cycle.Location)
		marks := t.exprs([]*pg.Node{cycle.CycleMarkValue, cycle.CycleMarkDefault})
		t.addColumn(cycle.CycleMarkColumn, t.unify("CYCLE", marks, everywhere(cycle.Location)), cycle.Location)
		t.addColumn(cycle.CyclePathColumn, pathOf(t.key(sample, t.cycleBy)).Type(), cycle.Location)
		t.marked, t.unmarked = marks[0], marks[1]
	}
	return t
}

func (t *tracking) positions(clause string, list []*pg.Node, at int32) (positions []int) {
	for _, name := range words(list) {
		i := slices.IndexFunc(t.own, func(c types.Column) bool { return c.Name == name })
		if i < 0 {
			failf(at, sqlerr.Syntax, "%s column %q not in WITH query column list", clause, name)
		}
		if slices.Contains(positions, i) {
			failf(at, sqlerr.DuplicateColumn, "%s column %q specified more than once", clause, name)
		}
		positions = append(positions, i)
	}
	return positions
}

func (t *tracking) addColumn(name string, of types.Type, at int32) {
	if slices.ContainsFunc(slices.Concat(t.own, t.columns), func(c types.Column) bool { return c.Name == name }) {
		failf(at, sqlerr.Syntax, "column name %q of SEARCH or CYCLE is already used in WITH query column list", name)
	}
	t.columns = append(t.columns, types.Column{Name: name, Type: of})
}

// key returns some columns of a row as a record, after a depth if one is given.
func (t *tracking) key(row []ir.Expr, positions []int, depth ...ir.Expr) ir.Expr {
	names, values := []string{"*DEPTH*"}[:len(depth):len(depth)], depth
	for _, i := range positions {
		names, values = append(names, t.own[i].Name), append(values, row[i])
	}
	return makeRecord(names, values)
}

func pathOf(key ir.Expr) ir.Expr {
	return &ir.Call{Fn: fn.MakeArray(key.Type(), 1), Args: []ir.Expr{key}}
}

func (t *tracking) firstSequence(row []ir.Expr) ir.Expr {
	if t.breadthFirst {
		return t.key(row, t.searchBy, ir.Int(0))
	}
	return pathOf(t.key(row, t.searchBy))
}

// computed returns rows with its head in variables, since tracking repeats them.
func (t *tracking) computed(rows plan.Branch) plan.Branch {
	vars := (&plan.Def{Columns: t.own}).NewRead().Vars
	return plan.Branch{In: &plan.Compute{In: rows.In, Vars: vars, Exprs: rows.Head}, Head: ir.Exprs(vars)}
}

// start adds the columns to the rows of the non-recursive term.
func (t *tracking) start(rows plan.Branch) plan.Branch {
	if len(t.columns) == 0 {
		return rows
	}
	rows = t.computed(rows)
	if len(t.searchBy) > 0 {
		rows.Head = append(rows.Head, t.firstSequence(rows.Head))
	}
	if len(t.cycleBy) > 0 {
		rows.Head = append(rows.Head, t.unmarked, pathOf(t.key(rows.Head, t.cycleBy)))
	}
	return rows
}

// step adds the columns to the rows of the recursive term, given those of the rows that they come from.
func (t *tracking) step(rows plan.Branch, previous []ir.Expr) plan.Branch {
	if len(t.columns) == 0 {
		return rows
	}
	rows = t.computed(rows)
	switch {
	case t.breadthFirst:
		depth := t.apply("+", nowhere, fieldOf(previous[0], 0), ir.Int(1))
		rows.Head = append(rows.Head, t.key(rows.Head, t.searchBy, depth))
	case len(t.searchBy) > 0:
		rows.Head = append(rows.Head, t.apply("array_append", nowhere, previous[0], t.key(rows.Head, t.searchBy)))
	}
	if len(t.cycleBy) > 0 {
		mark, path, key := previous[len(previous)-2], last(previous), t.key(rows.Head, t.cycleBy)
		contains := fn.Quantified(fn.Comparison("=", key.Type()), path.Type(), false)
		seen := &ir.Call{Fn: contains, Args: []ir.Expr{key, path}}
		rows.In = plan.Where(rows.In, t.binary("<>", mark, t.marked, nowhere))
		rows.Head = append(rows.Head, plan.If(seen, t.marked, t.unmarked), t.apply("array_append", nowhere, path, key))
	}
	return rows
}

// carryHiddenColumns adds the columns of SEARCH and CYCLE, from the row that it reads, to the recursive term's result.
func (s *scope) carryHiddenColumns(q *query) {
	if s.level.recursive == nil {
		unsupported(nowhere, "SEARCH or CYCLE with the recursive reference below the top level of the recursive term")
	}
	for _, c := range s.level.recursive.columns {
		if c.hidden {
			q.add(Column{Name: c.name}, s.use(c, nowhere), nowhere)
		}
	}
}
