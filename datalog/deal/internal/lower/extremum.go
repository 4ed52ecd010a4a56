package lower

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// keepExtrema restricts the feeds of a rule to the matches that its is_min and is_max goals keep.
func (t *typer) keepExtrema(r *rule, feeds []*feed) {
	if len(feeds) == 1 && len(r.extrema) == 1 && !r.seesRepeats() {
		feeds[0].keepBest(r.of.name, r.clauses[0])
		return
	}
	// Repeated matches must survive, or the best are found over several bodies. So each body is evaluated twice: once
	// for the best costs, and once to join them.
	tests := make([][]ir.Goal, len(feeds))
	for i, e := range r.extrema {
		rows := t.costRows(r, i)
		rules := mapped(upTo(len(feeds)), func(j int) *ir.Rule {
			needed, _ := splitAssignments(feeds[j].body, rows[j])
			return ir.Renaming(nil).Rule(&ir.Rule{Head: rows[j], Body: needed})
		})
		if slices.ContainsFunc(rules, isVolatile) {
			t.fail(e.Pos(), sqlerr.Unsupported("a volatile function beside this use of is_min or is_max"))
		}
		if t.err != nil {
			return
		}
		best := helper(r.of.name+"_best", &ir.Extremum{Keys: upTo(len(e.Keys)), Cost: len(e.Keys), Max: e.Max},
			rules...)
		for j, row := range rows {
			tests[j] = append(tests[j], lookUp(best, row)...)
		}
	}
	for j, f := range feeds {
		f.body = append(f.body, tests[j]...)
	}
}

// costRows returns, for each clause of a rule, the group and the cost of one extremum, in types common to all.
func (t *typer) costRows(r *rule, extremum int) [][]ir.Expr {
	rows := mapped(r.clauses, func(c *clause) []ir.Expr {
		return append(slices.Clone(c.extrema[extremum].keys), c.extrema[extremum].cost)
	})
	t.unifyColumns("an argument of is_min or is_max", rows, r.extrema[extremum].Pos())
	return rows
}

// unifyColumns casts each column of rows to one type.
func (t *typer) unifyColumns(what string, rows [][]ir.Expr, at int) {
	for i := range rows[0] {
		unified, _ := t.unify(what, mapped(rows, func(row []ir.Expr) ir.Expr { return row[i] }), at)
		for j, e := range unified {
			rows[j][i] = e
		}
	}
}

// lookUp returns the goals that join p to the values of row, null joining null.
func lookUp(p *ir.Pred, row []ir.Expr) []ir.Goal {
	atom := &ir.Atom{Pred: p, Args: p.NewVars()}
	goals := []ir.Goal{atom}
	for i, e := range row {
		goals = append(goals, &ir.Filter{Cond: &ir.Compare{Op: ir.Same, Left: atom.Args[i], Right: e}})
	}
	return goals
}

func isVolatile(rule *ir.Rule) bool { return rule.Volatility() == fn.Volatile }

// keepBest moves the body of a feed into an Extremum, through which the variables that it still needs ride along.
// What does not decide the best matches is computed afterwards, so that a match that loses raises no error.
func (f *feed) keepBest(name string, c *clause) {
	e := c.extrema[0]
	row := append(slices.Clone(e.keys), e.cost)
	inner, outer := splitAssignments(f.body, row)

	later, computed := slices.Concat(f.outputs(), c.sortKeys, c.evidence), map[*ir.Var]bool{}
	for _, g := range outer {
		assign := g.(*ir.Assign)
		later, computed[assign.Var] = append(later, assign.Expr), true
	}
	carried := slices.DeleteFunc(ir.AppendVars(nil, later...), func(v *ir.Var) bool { return computed[v] })

	var head []ir.Expr
	place := func(e ir.Expr) int {
		if !slices.Contains(head, e) {
			head = append(head, e)
		}
		return slices.Index(head, e)
	}
	op := &ir.Extremum{Keys: mapped(e.keys, place), Cost: place(e.cost), Max: e.max}
	places := mapped(ir.Exprs(carried), place)
	best := helper(name+"_best", op, ir.Renaming(nil).Rule(&ir.Rule{Head: head, Body: inner}))
	atom := &ir.Atom{Pred: best, Args: make([]*ir.Var, len(head))}
	for i, v := range carried {
		atom.Args[places[i]] = v
	}
	f.body = append([]ir.Goal{atom}, outer...)
}

// splitAssignments parts a body, in which a variable is bound before its use, into the assignments that neither its
// other goals nor the given results need, and the rest.
func splitAssignments(body []ir.Goal, results []ir.Expr) (needed, spare []ir.Goal) {
	wanted := ir.AppendVars(nil, results...)
	for _, g := range slices.Backward(body) {
		if assign, ok := g.(*ir.Assign); ok && !slices.Contains(wanted, assign.Var) {
			spare = append(spare, g)
		} else {
			needed, wanted = append(needed, g), ir.AppendVars(wanted, ir.Exprs(ir.Needs(g))...)
		}
	}
	slices.Reverse(needed)
	slices.Reverse(spare)
	return needed, spare
}
