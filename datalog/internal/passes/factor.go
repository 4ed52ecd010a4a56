package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// factor serves a request on the columns that a linear recursion changes, by one search backwards from each value:
//
//	tc(X, Y) <- arc(X, Y).                  back(B, B) <- demand(B).
//	tc(X, Y) <- tc(X, Z), arc(Z, Y).   =>   back(B, Z) <- back(B, Y), arc(Z, Y).
//	                                        tc(X, B)   <- back(B, Y), arc(X, Y).
//
// Magic sets would compute tc(X, Y) for every Y on the way. A minimum is factored too if each step keeps it or adds an
// integer or a numeric that is not negative; floats would round differently. It returns nil for any other form.
func (d *demander) factor(s *ir.Stratum, b *binder, bound []int) *ir.Pred {
	p := s.Preds[0]
	seeds, steps := s.SplitRules(p)
	if len(s.Preds) != 1 || p.Working || !every(steps, func(step *ir.Rule) bool { return len(s.RecursiveAtoms(step)) == 1 }) {
		return nil
	}
	state := p.KeyColumns()
	for _, pivot := range s.Pivots() {
		if every(steps, func(step *ir.Rule) bool { return step.Uses(step.Head[pivot[p]].(*ir.Var)) == 2 }) {
			state = slices.DeleteFunc(state, func(c int) bool { return c == pivot[p] })
		}
	}
	if !slices.Equal(state, bound) {
		return nil
	}
	f := &factoring{demander: d, pred: p, state: state}
	if !every(steps, func(step *ir.Rule) bool { return f.admits(step, s.RecursiveAtoms(step)[0]) }) {
		return nil
	}
	back, err := f.search(s, steps, b.request(state).demand)
	if err != nil {
		return nil
	}
	result := &ir.Pred{Name: p.Name, Columns: p.Columns, Op: p.Op}
	for _, seed := range seeds {
		rule := seed.Clone()
		goal, cost := f.attach(rule, back)
		for i, c := range state {
			rule.Head[c] = goal[i]
		}
		if f.add != nil {
			rule.Head[f.value] = &ir.Call{Fn: f.add.Fn, Args: []ir.Expr{rule.Head[f.value], cost}}
		}
		result.Rules = append(result.Rules, rule)
	}
	return result
}

type factoring struct {
	*demander
	pred  *ir.Pred
	state []int
	// For a minimum or maximum: its position in the heads, and the addition that a step makes, if any does.
	value int
	add   *ir.Call
	// weights has what each step adds.
	weights map[*ir.Rule]ir.Expr
}

// admits reports whether a step can be run backwards, and over states that no seed may reach.
func (f *factoring) admits(step *ir.Rule, atom *ir.Atom) bool {
	rest := without(step.Body, atom)
	joined := joinedVars(rest)
	cannotFail := every(rest, func(g ir.Goal) bool { return !slices.ContainsFunc(ir.ExprsOf(g), ir.CanFail) }) &&
		!slices.ContainsFunc(at(step.Head, f.state), ir.CanFail)
	if !cannotFail || !every(at(atom.Args, f.state), func(v *ir.Var) bool { return joined[v] }) {
		return false
	}
	group, ok := f.pred.Op.(*ir.Group)
	if !ok {
		return isDistinct(f.pred)
	}
	aggregate, old := &group.Aggregates[0], atom.Args[group.Keys]
	if !aggregate.IsExtremum() || old == nil || step.Uses(old) != 2 {
		return false
	}
	if f.value = aggregate.Args[0]; step.Head[f.value] == old {
		return true
	}
	call, ok := step.Head[f.value].(*ir.Call)
	if !ok || aggregate.Fn.Name != "min" || call.Fn.Name != "+" || len(call.Args) != 2 {
		return false
	}
	if sum := call.Fn.Result; !sum.IsNumber() || sum.IsFloat() {
		return false
	}
	own := slices.Index(call.Args, ir.Expr(old))
	if own < 0 || !f.neverFails(step, call.Args[1-own]) || !f.isNonNegative(step, call.Args[1-own]) {
		return false
	}
	if f.weights == nil {
		f.weights = map[*ir.Rule]ir.Expr{}
	}
	f.add, f.weights[step] = call, call.Args[1-own]
	return true
}

// search returns the predicate of the states from which each demanded one is reached, and at what least cost.
func (f *factoring) search(s *ir.Stratum, steps []*ir.Rule, demand *ir.Pred) (*ir.Pred, error) {
	asked := &ir.Atom{Pred: demand, Args: demand.NewVars()}
	start := &ir.Rule{Head: ir.Exprs(slices.Concat(asked.Args, asked.Args)), Body: []ir.Goal{asked}}
	back := setOf(f.pred.Name+"_back", slices.Concat(demand.Columns, demand.Columns), start)
	if f.add != nil {
		cost := types.Column{Name: "cost", Type: types.Int8}
		if !f.add.Type().IsInteger() {
			cost.Type = types.Numeric
		}
		zero, err := ir.Coerce(f.env, ir.Int(0), cost.Type, fn.Implicit)
		if err != nil {
			return nil, err
		}
		start.Head, back.Columns = append(start.Head, zero), append(back.Columns, cost)
		if back, err = bestOf(back, back.Rules, allBut(2*len(f.state)), 2*len(f.state), false); err != nil {
			return nil, err
		}
	}
	for _, step := range steps {
		atom := s.RecursiveAtoms(step)[0]
		rule := &ir.Rule{Head: step.Head, Body: without(step.Body, atom)}
		goal, cost := f.attach(rule, back)
		rule.Head = ir.Exprs(slices.Concat(goal, at(atom.Args, f.state)))
		if weight := f.weights[step]; weight != nil {
			sum, err := ir.Apply(f.env, "+", cost, weight)
			if err != nil {
				return nil, err
			}
			rule.Head = append(rule.Head, sum)
		} else if f.add != nil {
			rule.Head = append(rule.Head, cost)
		}
		back.Rules = append(back.Rules, rule.Clone())
	}
	return back, nil
}

// attach joins the state in a rule's head with the search, and returns the variables of its goal and its cost.
func (f *factoring) attach(rule *ir.Rule, back *ir.Pred) (goal []*ir.Var, cost *ir.Var) {
	vars := joinWith(rule, back, len(f.state), at(rule.Head, f.state))
	return vars[:len(f.state)], vars[len(vars)-1]
}
