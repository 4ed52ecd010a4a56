package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
)

// maxInlinedGoals keeps rules to a size that the planner orders quickly.
const maxInlinedGoals = 96

// inline replaces atoms by the rules of their predicates, where that repeats no work and loses no useful DISTINCT.
func (c *compiler) inline() error {
	g := c.graph()
	for _, p := range g.preds {
		if len(g.reads[p]) == 0 {
			continue // a reader on its cycle has taken it in
		}
		changed := false
		for i := 0; i < len(p.Rules); i++ {
			for rule := p.Rules[i]; ; rule = p.Rules[i] {
				atom := g.inlinable(p, rule)
				if atom == nil {
					break
				}
				if err := c.env.Task.Err(); err != nil {
					return err
				}
				if !changed {
					p.Rules, changed = slices.Clone(p.Rules), true
				}
				p.Rules = slices.Replace(p.Rules, i, i+1, unfold(rule, atom)...)
				g.noteUnfolding(p, atom)
				if i == len(p.Rules) {
					break
				}
			}
		}
		if changed {
			c.tidy(p)
		}
		if !g.stratumOf[p].Recursive && len(p.Rules) == 1 {
			dropNeedlessOp(p, p.Rules[0])
		}
	}
	return nil
}

// dropNeedlessOp makes p a bag if its one rule yields no key twice, so that DISTINCT, min and max have nothing to do.
func dropNeedlessOp(p *ir.Pred, rule *ir.Rule) {
	head := rule.Head
	if group, ok := p.Op.(*ir.Group); ok && !group.Total {
		head = slices.Clone(head[:group.Keys])
		for _, a := range group.Aggregates {
			if !a.IsExtremum() {
				return
			}
			head = append(head, rule.Head[a.Args[0]])
		}
	} else if !isDistinct(p) {
		return
	}
	if determinesMatch(at(head, p.KeyColumns()), rule) {
		p.Op, rule.Head = nil, head
	}
}

// noteUnfolding keeps the number of each predicate's reads right, after p has taken in the rules of an atom.
func (g *graph) noteUnfolding(p *ir.Pred, atom *ir.Atom) {
	if g.reads[atom.Pred] = g.reads[atom.Pred][1:]; len(g.reads[atom.Pred]) > 0 {
		for _, input := range atom.Pred.Inputs() {
			g.reads[input] = append(g.reads[input], read{by: p})
		}
	}
}

func (g *graph) inlinable(reader *ir.Pred, rule *ir.Rule) *ir.Atom {
	atoms := rule.Atoms()
	for _, atom := range atoms {
		q := atom.Pred
		if !isPlain(q) || q.Working || q == reader || isVolatile(q) || g.stratumOf[q].Recursive && !g.leadsToWorking(q) {
			continue
		}
		once, isOnlyAtom := len(g.reads[q]) == 1, len(atoms) == 1 && atom.Mode == ir.Join
		if len(q.Rules) != 1 {
			mayRepeat := reader.IgnoresRepeats() && rule.Volatility() != fn.Volatile
			if once && isOnlyAtom && (q.Op == nil || mayRepeat) && (len(q.Rules) > 0 || reader.Op == nil) {
				return atom
			}
			continue
		}
		inner := q.Rules[0]
		switch {
		case len(rule.Body)+len(inner.Body) > maxInlinedGoals:
		case atom.Mode != ir.Join:
			if isSelection(inner) && (q.Op == nil || atom.Mode != ir.Optional) && !g.stratumOf[q].Recursive {
				return atom
			}
		case q.Op == nil && (once || isCheap(inner)):
			return atom
		case reader.IgnoresRepeats() && rule.Volatility() != fn.Volatile && (once && isOnlyAtom || isRenaming(inner)):
			return atom
		}
	}
	return nil
}

// leadsToWorking reports whether q is a bag within a working table's round, and on no cycle of its own.
func (g *graph) leadsToWorking(q *ir.Pred) bool {
	if q.Op != nil || !g.working[g.stratumOf[q]] {
		return false
	}
	inner := ir.Strata(q, func(p *ir.Pred) bool { return p.Working || g.stratumOf[p] != g.stratumOf[q] })
	return !inner[len(inner)-1].Recursive
}

// isCheap reports whether a rule is as cheap to repeat as its result is to keep.
func isCheap(rule *ir.Rule) bool {
	atoms := rule.Atoms()
	if len(atoms) > 1 || len(atoms) == 1 && atoms[0].Mode != ir.Join {
		return false
	}
	return every(rule.Body, func(g ir.Goal) bool {
		_, isGenerate := g.(*ir.Generate)
		_, isFilter := g.(*ir.Filter)
		return !isGenerate && (!isFilter || asNullTest(g) != nil || atoms != nil && atoms[0].Pred.Source == nil)
	})
}

// isSelection reports whether a rule only filters one atom and picks different columns of it.
func isSelection(rule *ir.Rule) bool {
	atoms := joins(rule.Body)
	if len(atoms) != 1 {
		return false
	}
	for i, e := range rule.Head {
		if _, isVar := e.(*ir.Var); !isVar || slices.Index(rule.Head, e) != i {
			return false
		}
	}
	return every(rule.Body, func(g ir.Goal) bool {
		_, isFilter := g.(*ir.Filter)
		return isFilter || g == ir.Goal(atoms[0])
	})
}

// isRenaming reports whether a rule is a selection that keeps every column, and so can make no new duplicates.
func isRenaming(rule *ir.Rule) bool {
	return isSelection(rule) && len(rule.Head) == len(joins(rule.Body)[0].Args)
}

// determinesMatch reports whether no two matches of a rule can give the same values to exprs.
func determinesMatch(exprs []ir.Expr, rule *ir.Rule) bool {
	fixed := map[*ir.Var]bool{}
	for _, e := range exprs {
		if v, ok := e.(*ir.Var); ok {
			fixed[v] = true
		}
	}
	for _, g := range rule.Body {
		if filter, ok := g.(*ir.Filter); ok {
			if v, _ := asConstantEquality(filter.Cond); v != nil {
				fixed[v] = true
			}
		}
	}
	return every(rule.Body, func(g ir.Goal) bool {
		atom, ok := g.(*ir.Atom)
		if !ok || atom.Mode != ir.Join && atom.Mode != ir.Optional {
			_, isGenerate := g.(*ir.Generate)
			return !isGenerate
		}
		identity := atom.Args
		if group, ok := atom.Pred.Op.(*ir.Group); ok {
			identity = identity[:group.Keys]
		}
		return atom.Mode == ir.Join && atom.Pred.IsSet() && every(identity, func(v *ir.Var) bool { return fixed[v] })
	})
}

func asConstantEquality(e ir.Expr) (*ir.Var, *ir.Const) {
	if equal := asEquality(e); equal != nil {
		for _, sides := range [][2]ir.Expr{{equal.Left, equal.Right}, {equal.Right, equal.Left}} {
			v, isVar := sides[0].(*ir.Var)
			if constant, ok := sides[1].(*ir.Const); ok && isVar {
				return v, constant
			}
		}
	}
	return nil, nil
}

// unfold returns a copy of rule for each rule of the atom's predicate, with that rule's body in place of the atom.
func unfold(rule *ir.Rule, atom *ir.Atom) []*ir.Rule {
	place := slices.Index(rule.Body, ir.Goal(atom))
	var unfolded []*ir.Rule
	for _, inner := range atom.Pred.Rules {
		var goals []ir.Goal
		if atom.Mode == ir.Join {
			goals = bodyFor(inner, atom.Args, joinedVars(without(rule.Body, atom)))
		} else {
			goals = []ir.Goal{selectionFor(inner, atom)}
		}
		whole := &ir.Rule{Head: rule.Head, Body: slices.Concat(rule.Body[:place], goals, rule.Body[place+1:])}
		unfolded = append(unfolded, whole.Clone())
	}
	return unfolded
}

// bodyFor returns a rule's body, in fresh variables, with goals that equate its head with args. bound has the
// variables that other Join atoms bind, and is changed.
func bodyFor(inner *ir.Rule, args []*ir.Var, bound map[*ir.Var]bool) []ir.Goal {
	joined, shared := joinedVars(inner.Body), map[*ir.Var]ir.Expr{}
	var computed []int
	for i, arg := range args {
		if v, ok := inner.Head[i].(*ir.Var); ok && arg != nil && joined[v] && shared[v] == nil && interchangeable(v.T, arg.T) {
			shared[v], bound[arg] = arg, true
		} else if arg != nil {
			computed = append(computed, i)
		}
	}
	renamed := ir.Renaming(shared).Rule(inner)
	for _, i := range computed {
		if bound[args[i]] {
			renamed.Body = append(renamed.Body, same(args[i], renamed.Head[i]))
		} else {
			renamed.Body, bound[args[i]] = append(renamed.Body, &ir.Assign{Var: args[i], Expr: renamed.Head[i]}), true
		}
	}
	return renamed.Body
}

// selectionFor returns an atom of the same mode that reads a selection's input, with its filters as conditions.
func selectionFor(inner *ir.Rule, atom *ir.Atom) *ir.Atom {
	shared := map[*ir.Var]ir.Expr{}
	for i, arg := range atom.Args {
		if arg != nil {
			shared[inner.Head[i].(*ir.Var)] = arg
		}
	}
	body := ir.Renaming(shared).Rule(inner).Body
	source := joins(body)[0]
	replaced := &ir.Atom{Pred: source.Pred, Args: source.Args, Mode: atom.Mode, Own: slices.Clone(atom.Own), Found: atom.Found}
	for _, v := range ir.Binds(source) {
		if !slices.Contains(atom.Args, v) {
			replaced.Own = append(replaced.Own, v)
		}
	}
	for _, g := range without(body, source) {
		replaced.On = append(replaced.On, g.(*ir.Filter).Cond)
	}
	replaced.On = append(replaced.On, atom.On...)
	return replaced
}
