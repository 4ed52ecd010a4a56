package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// isNonNegative reports whether a number is never below zero in a match of the rule: by its form, by a test in the
// rule, or failing those by a look at the data.
func (p *prover) isNonNegative(rule *ir.Rule, e ir.Expr) bool {
	if p.isEvidentlyNonNegative(rule, e) {
		return true
	}
	key := signKey{rule, e}
	if _, known := p.signs[key]; !known {
		p.signs[key] = p.dataIsNonNegative(rule, e)
	}
	return p.signs[key]
}

type signKey struct {
	rule *ir.Rule
	e    ir.Expr
}

func (p *prover) belowZero(e ir.Expr) (ir.Expr, error) {
	return ir.NewCompare(p.env, ir.Lt, e, &ir.Const{Value: types.IntValue(0), T: types.Int4})
}

func (p *prover) isEvidentlyNonNegative(rule *ir.Rule, e ir.Expr) bool {
	holds := func(e ir.Expr) bool { return p.isEvidentlyNonNegative(rule, e) }
	switch e := e.(type) {
	case *ir.Const:
		test, err := p.belowZero(e)
		if err != nil {
			return false
		}
		negative, err := ir.Eval(p.env, test, nil)
		return err == nil && !negative.IsTrue()
	case *ir.Call:
		preserves := slices.Contains([]string{"+", "*", "/", fn.CastName}, e.Fn.Name) && e.Args[0].Type().IsNumber()
		return e.Fn.Name == "abs" || preserves && every(e.Args, holds)
	case *ir.Var:
		return slices.ContainsFunc(rule.Body, func(g ir.Goal) bool {
			if atom := asJoin(g); atom != nil && atom.Pred.Source != nil && slices.Contains(atom.Args, e) {
				stats := atom.Pred.Source.Stats(slices.Index(atom.Args, e))
				return stats.Bounded && stats.Min >= 0
			}
			bound := lowerBound(g, e)
			return bound != nil && isConst(bound) && holds(bound)
		})
	}
	return false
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

// dataIsNonNegative looks for a negative value of e in the data.
func (p *prover) dataIsNonNegative(rule *ir.Rule, e ir.Expr) bool {
	negative, err := p.belowZero(e)
	goals, ok := dataGoals(rule, ir.AppendVars(nil, e))
	return err == nil && ok && p.hasNoMatch(append(goals, &ir.Filter{Cond: negative}))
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
	check := &ir.Program{Output: &ir.Pred{Name: "check", Op: &ir.Sort{Limit: 1}, Rules: []*ir.Rule{{Body: goals}}}}
	check.Output = clonePreds(check.Preds())[check.Output]
	found, err := p.HasRows(check)
	return err == nil && !found
}

// isRepeatable reports whether p is sure to end, and to give the same rows if it is computed once more.
func isRepeatable(p *ir.Pred) bool {
	return every(ir.Strata(p, nil), func(s *ir.Stratum) bool {
		return !s.Recursive && s.Preds[0].Call == nil && !isVolatile(s.Preds[0])
	})
}
