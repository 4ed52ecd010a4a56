package passes

import (
	"maps"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// read is one use of a predicate. The output, a table function and a guard read all of it, with no rule or atom.
type read struct {
	by   *ir.Pred
	rule *ir.Rule
	atom *ir.Atom
}

// graph is a snapshot of who reads whom.
type graph struct {
	strata    []*ir.Stratum // inputs first
	preds     []*ir.Pred    // likewise
	stratumOf map[*ir.Pred]*ir.Stratum
	working   map[*ir.Stratum]bool
	reads     map[*ir.Pred][]read
}

func (c *compiler) graph() *graph {
	g := &graph{strata: c.strata(), stratumOf: map[*ir.Pred]*ir.Stratum{}, working: map[*ir.Stratum]bool{},
		reads: map[*ir.Pred][]read{}}
	g.reads[c.program.Output] = []read{{}}
	for _, s := range g.strata {
		if isWorking(s) {
			g.working[s] = true
		}
		for _, p := range s.Preds {
			g.preds, g.stratumOf[p] = append(g.preds, p), s
			for _, rule := range p.Rules {
				for _, goal := range rule.Body {
					if atom, ok := goal.(*ir.Atom); ok {
						g.reads[atom.Pred] = append(g.reads[atom.Pred], read{p, rule, atom})
					}
				}
			}
			if p.Call != nil {
				for _, input := range p.Call.Inputs {
					g.reads[input] = append(g.reads[input], read{by: p})
				}
			}
			if p.Guard != nil {
				g.reads[p.Guard] = append(g.reads[p.Guard], read{by: p})
			}
		}
	}
	return g
}

// counted returns the predicates for which it matters how often a row occurs.
func (g *graph) counted() map[*ir.Pred]bool {
	counted := map[*ir.Pred]bool{}
	counts := func(r read) bool {
		switch {
		case r.atom == nil || r.rule.Volatility() == fn.Volatile:
			return true
		case r.atom.Mode != ir.Join && r.atom.Mode != ir.Optional || ignoresRepeats(r.by):
			return false
		}
		return r.by.Op != nil || counted[r.by]
	}
	for _, s := range slices.Backward(g.strata) {
		sweep(s, func(p *ir.Pred) bool {
			was := counted[p]
			counted[p] = was || slices.ContainsFunc(g.reads[p], counts)
			return counted[p] != was
		})
	}
	return counted
}

// ignoresRepeats is Pred.IgnoresRepeats, but also true of bool_and, bool_or, and a min or max with a FILTER.
func ignoresRepeats(p *ir.Pred) bool {
	if group, ok := p.Op.(*ir.Group); ok {
		return every(group.Aggregates, func(a ir.Aggregate) bool {
			return a.Distinct || isMinOrMax(a) || slices.Contains([]string{"bool_and", "bool_or", "every"}, a.Fn.Name)
		})
	}
	return p.IsSet()
}

func isMinOrMax(a ir.Aggregate) bool { return a.Fn.Name == "min" || a.Fn.Name == "max" }

// sweep updates each predicate of a stratum until no update reports a change. It goes to and fro, so that news travels
// along a long cycle in one sweep whichever way it flows.
func sweep(s *ir.Stratum, update func(*ir.Pred) bool) {
	preds := slices.Clone(s.Preds)
	for changed := true; changed; slices.Reverse(preds) {
		changed = false
		for _, p := range preds {
			changed = update(p) && s.Recursive || changed
		}
	}
}

func isWorking(s *ir.Stratum) bool {
	return s.Recursive && slices.ContainsFunc(s.Preds, func(p *ir.Pred) bool { return p.Working })
}

func isFixpoint(s *ir.Stratum) bool { return s.Recursive && !isWorking(s) }

func isDistinct(p *ir.Pred) bool {
	_, ok := p.Op.(*ir.Distinct)
	return ok
}

// isPlain reports whether p's rows are just its rules' heads, as a bag or a set.
func isPlain(p *ir.Pred) bool {
	return p.Source == nil && p.Call == nil && (p.Op == nil || isDistinct(p))
}

func isVolatile(p *ir.Pred) bool {
	return slices.ContainsFunc(p.Rules, func(r *ir.Rule) bool { return r.Volatility() == fn.Volatile })
}

func asJoin(g ir.Goal) *ir.Atom {
	if atom, ok := g.(*ir.Atom); ok && atom.Mode == ir.Join {
		return atom
	}
	return nil
}

func joins(goals []ir.Goal) (atoms []*ir.Atom) {
	for _, g := range goals {
		if atom := asJoin(g); atom != nil {
			atoms = append(atoms, atom)
		}
	}
	return atoms
}

// joinedVars returns the variables that Join atoms bind.
func joinedVars(goals []ir.Goal) map[*ir.Var]bool {
	joined := map[*ir.Var]bool{}
	for _, atom := range joins(goals) {
		for _, v := range atom.Args {
			joined[v] = v != nil
		}
	}
	return joined
}

func without(goals []ir.Goal, unwanted ir.Goal) []ir.Goal {
	return slices.DeleteFunc(slices.Clone(goals), func(g ir.Goal) bool { return g == unwanted })
}

func every[T any](list []T, test func(T) bool) bool {
	return !slices.ContainsFunc(list, func(item T) bool { return !test(item) })
}

func at[T any](list []T, positions []int) []T {
	picked := make([]T, len(positions))
	for i, position := range positions {
		picked[i] = list[position]
	}
	return picked
}

// allBut returns the numbers below n that are not left out.
func allBut(n int, leftOut ...int) (numbers []int) {
	for i := range n {
		if !slices.Contains(leftOut, i) {
			numbers = append(numbers, i)
		}
	}
	return numbers
}

func same(a, b ir.Expr) ir.Goal { return &ir.Filter{Cond: &ir.Compare{Op: ir.Same, Left: a, Right: b}} }

func setOf(name string, columns []types.Column, rules ...*ir.Rule) *ir.Pred {
	return &ir.Pred{Name: name, Columns: columns, Op: &ir.Distinct{}, Rules: rules}
}

// nameArgs gives the atom a variable in each of the given columns.
func nameArgs(atom *ir.Atom, columns []int) {
	for _, column := range columns {
		if atom.Args[column] == nil {
			atom.Args[column] = ir.NewVar(atom.Pred.Columns[column].Name, atom.Pred.Columns[column].Type)
		}
	}
}

// clonePreds copies some predicates. Where they read one another, the copies read the copies.
func clonePreds(preds []*ir.Pred) map[*ir.Pred]*ir.Pred {
	clones := map[*ir.Pred]*ir.Pred{}
	for _, p := range preds {
		clone := *p
		clones[p] = &clone
	}
	for clone := range maps.Values(clones) {
		clone.Rules = slices.Clone(clone.Rules)
		for i, rule := range clone.Rules {
			clone.Rules[i] = rule.Clone()
			redirect(clone.Rules[i], clones)
		}
		if guard := clones[clone.Guard]; guard != nil {
			clone.Guard = guard
		}
		if clone.Call != nil {
			call := *clone.Call
			call.Inputs, clone.Call = slices.Clone(call.Inputs), &call
			for i, input := range call.Inputs {
				if clones[input] != nil {
					call.Inputs[i] = clones[input]
				}
			}
		}
	}
	return clones
}

func redirect(rule *ir.Rule, to map[*ir.Pred]*ir.Pred) {
	for _, atom := range rule.Atoms() {
		if replacement := to[atom.Pred]; replacement != nil {
			atom.Pred = replacement
		}
	}
}

// runnable returns those of the goals whose needs the others among them meet.
func runnable(goals []ir.Goal) []ir.Goal {
	bound, kept := map[*ir.Var]bool{}, map[ir.Goal]bool{}
	for changed := true; changed; {
		changed = false
		for _, g := range goals {
			if !kept[g] && every(ir.Needs(g), func(v *ir.Var) bool { return bound[v] }) {
				kept[g], changed = true, true
				for _, v := range ir.Binds(g) {
					bound[v] = true
				}
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(goals), func(g ir.Goal) bool { return !kept[g] })
}

// binds reports whether the goals bind all of vars.
func binds(goals []ir.Goal, vars ...*ir.Var) bool {
	return every(vars, func(v *ir.Var) bool {
		return slices.ContainsFunc(goals, func(g ir.Goal) bool { return slices.Contains(ir.Binds(g), v) })
	})
}

// partsBinding returns the goals that are connected to any of vars.
func partsBinding(goals []ir.Goal, vars []*ir.Var) (kept []ir.Goal) {
	for _, part := range ir.ConnectedParts(goals) {
		if slices.ContainsFunc(vars, func(v *ir.Var) bool { return binds(part, v) }) {
			kept = append(kept, part...)
		}
	}
	return kept
}
