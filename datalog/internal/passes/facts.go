package passes

import (
	"maps"
	"slices"
	"time"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// isNonNegative reports whether a number is never below zero in a match of the rule: by its form, by a test in the
// rule, by the rules that derive it, or failing those by a look at the data.
func (p *prover) isNonNegative(rule *ir.Rule, e ir.Expr) bool {
	holds := func(e ir.Expr) bool { return p.isNonNegative(rule, e) }
	switch e := e.(type) {
	case *ir.Call:
		preserves := slices.Contains([]string{"+", "*", "/", "least", "greatest", fn.CastName}, e.Fn.Name) &&
			every(e.Args, func(arg ir.Expr) bool { return arg.Type().IsNumber() })
		if e.Fn.Name == "abs" || preserves && every(e.Args, holds) {
			return true
		}
	case *ir.Var:
		if slices.ContainsFunc(rule.Body, func(g ir.Goal) bool { return p.keepsNonNegative(rule, g, e) }) {
			return true
		}
	}
	return p.neverCompares(rule, e, ir.Lt)
}

func (p *prover) isPositive(rule *ir.Rule, e ir.Expr) bool { return p.neverCompares(rule, e, ir.Le) }

// keepsNonNegative reports whether one goal alone shows that v is not negative.
func (p *prover) keepsNonNegative(rule *ir.Rule, g ir.Goal, v *ir.Var) bool {
	if assign, ok := g.(*ir.Assign); ok {
		return assign.Var == v && p.isNonNegative(rule, assign.Expr)
	}
	if atom := asJoin(g); atom != nil && slices.Contains(atom.Args, v) {
		position := slices.Index(atom.Args, v)
		if atom.Pred.Source == nil {
			return !isRepeatable(atom.Pred) && p.derivesNoNegative(column{atom.Pred, position})
		}
		stats := atom.Pred.Source.Stats(position)
		return stats.Bounded && stats.Min >= 0
	}
	bound := lowerBound(g, v)
	return bound != nil && isConst(bound) && p.isNonNegative(rule, bound)
}

func (p *prover) derivesNoNegative(c column) bool { return p.nonNegative.prove(c, p.isNonNegative) }

// isNeverNull reports whether e has a value in every match of the rule. Unlike hasValue, it may look at the data.
func (p *prover) isNeverNull(rule *ir.Rule, e ir.Expr) bool {
	holds := func(e ir.Expr) bool { return p.isNeverNull(rule, e) }
	binds := func(g ir.Goal) bool {
		if assign, ok := g.(*ir.Assign); ok {
			return assign.Var == e && holds(assign.Expr)
		}
		v, _ := e.(*ir.Var)
		atom := asJoin(g)
		return v != nil && atom != nil && slices.Contains(atom.Args, v) && !isRepeatable(atom.Pred) &&
			p.derivesNoNull(column{atom.Pred, slices.Index(atom.Args, v)})
	}
	return p.nulls().hasValue(rule, e, 0) || yieldsValue(e, holds) || slices.ContainsFunc(rule.Body, binds) ||
		p.neverHolds(rule, &ir.IsNull{Arg: e})
}

func (p *prover) derivesNoNull(c column) bool {
	if group, ok := c.pred.Op.(*ir.Group); ok && c.position >= group.Keys {
		if a := group.Aggregates[c.position-group.Keys]; a.Fn.Name != "count" && (group.Total || a.Filtered) {
			return false
		}
	}
	return p.notNull.prove(c, p.isNeverNull)
}

// induction has the columns of which a property is known, or for now supposed, to hold or not.
type induction map[column]bool

// prove supposes that all of a column's values have a property, and checks that each rule keeps it. The property must
// be true of counts, and survive min, max and sum.
func (known induction) prove(c column, test func(*ir.Rule, ir.Expr) bool) bool {
	if holds, seen := known[c]; seen {
		return holds
	}
	input := c.position
	if group, ok := c.pred.Op.(*ir.Group); ok && input >= group.Keys {
		a := group.Aggregates[input-group.Keys]
		if a.Fn.Name != "sum" && !isMinOrMax(a) {
			return a.Fn.Name == "count"
		}
		input = a.Args[0]
	} else if _, isWindow := c.pred.Op.(*ir.Window); isWindow || c.pred.Call != nil {
		return false
	}
	before := maps.Clone(known)
	known[c] = true
	if !every(c.pred.Rules, func(rule *ir.Rule) bool { return test(rule, rule.Head[input]) }) {
		// What was proved meanwhile may rest on the supposition.
		maps.DeleteFunc(known, func(other column, holds bool) bool { return holds && !before[other] })
		known[c] = false
	}
	return known[c]
}

type signKey struct {
	rule *ir.Rule
	e    ir.Expr
	op   ir.CompareOp
}

// neverCompares reports whether the data has no value of e that compares so with zero.
func (p *prover) neverCompares(rule *ir.Rule, e ir.Expr, op ir.CompareOp) bool {
	key := signKey{rule, e, op}
	if _, known := p.signs[key]; !known {
		test, err := ir.NewCompare(p.env, op, e, &ir.Const{Value: types.IntValue(0), T: types.Int4})
		p.signs[key] = err == nil && p.neverHolds(rule, test)
	}
	return p.signs[key]
}

// neverFails reports whether e can be computed for all the data, and not just for what the recursion reaches.
func (p *prover) neverFails(rule *ir.Rule, e ir.Expr) bool {
	if !ir.CanFail(e) {
		return true
	}
	goals, ok := dataGoals(rule, ir.AppendVars(nil, e))
	return ok && p.succeeds(setOf("check", []types.Column{{Type: e.Type()}}, &ir.Rule{Head: []ir.Expr{e}, Body: goals}))
}

// hasFixedLength reports whether an interval moves every moment of a type by the same time.
func (p *prover) hasFixedLength(rule *ir.Rule, interval ir.Expr, moment types.Type) bool {
	key := signKey{rule, interval, ir.Ne}
	if holds, known := p.signs[key]; known {
		return holds
	}
	units := []string{"month"}
	if moment.Base() == types.Timestamptz && p.env.Zone != nil && p.env.Zone != time.UTC {
		units = append(units, "day")
	}
	p.signs[key] = every(units, func(unit string) bool {
		varying, err := ir.Apply(p.env, "date_trunc", ir.Text(unit), interval)
		if err != nil {
			return false
		}
		test, err := ir.NewCompare(p.env, ir.Ne, varying, &ir.Const{Value: types.TextValue("0"), T: types.Unknown})
		return err == nil && p.neverHolds(rule, test)
	})
	return p.signs[key]
}

// lowerBound returns what a filter says that v is at least, or nil.
func lowerBound(g ir.Goal, v *ir.Var) ir.Expr {
	filter, ok := g.(*ir.Filter)
	if !ok {
		return nil
	}
	switch test, ok := filter.Cond.(*ir.Compare); {
	case !ok || test.Op >= ir.Same:
	case test.Left == v && !test.Op.Holds(-1):
		return test.Right
	case test.Right == v && !test.Op.Holds(1):
		return test.Left
	}
	return nil
}

// neverHolds reports whether the data has no match of the rule for which a condition holds.
func (p *prover) neverHolds(rule *ir.Rule, condition ir.Expr) bool {
	vars := ir.AppendVars(nil, condition)
	if len(vars) == 0 && ir.VolatilityOf(condition) != fn.Volatile {
		value, err := ir.Eval(p.env, condition, nil)
		return err == nil && !value.IsTrue()
	}
	goals, ok := dataGoals(rule, vars)
	return ok && p.hasNoMatch(append(goals, &ir.Filter{Cond: condition}))
}

// dataDetermines reports whether, in the data, v has one value for each value of keys.
func (p *prover) dataDetermines(rule *ir.Rule, keys []ir.Expr, v *ir.Var) bool {
	goals, ok := dataGoals(rule, []*ir.Var{v})
	if !ok {
		return false
	}
	shared, joined := map[*ir.Var]ir.Expr{}, joinedVars(goals)
	for _, key := range keys {
		if key, isVar := key.(*ir.Var); isVar && joined[key] {
			shared[key] = key
		}
	}
	twin := ir.Renaming(shared).Rule(&ir.Rule{Head: []ir.Expr{v}, Body: goals})
	differs := &ir.Filter{Cond: &ir.Compare{Op: ir.NotSame, Left: v, Right: twin.Head[0]}}
	return len(shared) > 0 && p.hasNoMatch(slices.Concat(goals, twin.Body, []ir.Goal{differs}))
}

// dataGoals returns the goals around vars that lie outside every recursion, if they bind them. They match at least what
// the whole body does.
func dataGoals(rule *ir.Rule, vars []*ir.Var) ([]ir.Goal, bool) {
	goals := partsBinding(runnable(slices.DeleteFunc(slices.Clone(rule.Body), func(g ir.Goal) bool {
		atom, ok := g.(*ir.Atom)
		return ok && !isRepeatable(atom.Pred)
	})), vars)
	return goals, binds(goals, vars...) && rule.Volatility() != fn.Volatile
}

func (p *prover) hasNoMatch(goals []ir.Goal) bool {
	found, err := p.hasRows(&ir.Pred{Name: "check", Op: &ir.Sort{Limit: 1}, Rules: []*ir.Rule{{Body: goals}}})
	return err == nil && !found
}

// succeeds reports whether all of a predicate is computed without an error.
func (p *prover) succeeds(pred *ir.Pred) bool {
	_, err := p.hasRows(pred)
	return err == nil
}

// hasRows evaluates a copy of a predicate, since the passes would change it.
func (p *prover) hasRows(pred *ir.Pred) (bool, error) {
	check := &ir.Program{Output: pred}
	check.Output = clonePreds(check.Preds())[pred]
	return p.HasRows(check)
}

// isRepeatable reports whether p is sure to end, and to give the same rows if it is computed once more.
func isRepeatable(p *ir.Pred) bool {
	return every(ir.Strata(p, nil), func(s *ir.Stratum) bool {
		return !s.Recursive && s.Preds[0].Call == nil && !isVolatile(s.Preds[0])
	})
}
