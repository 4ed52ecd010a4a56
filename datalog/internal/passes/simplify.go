package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// simplify tidies every rule on its own. The passes that build rules call tidy too.
func (c *compiler) simplify() error {
	for _, p := range c.program.Preds() {
		if group, ok := p.Op.(*ir.Group); ok && len(group.Aggregates) == 0 && !group.Total {
			p.Op = &ir.Distinct{}
			for _, rule := range p.Rules {
				rule.Head = rule.Head[:group.Keys]
			}
		}
		c.tidy(p)
	}
	return nil
}

// tidy folds constants, turns equalities into shared variables, and removes needless assignments and rules.
func (c *compiler) tidy(p *ir.Pred) {
	if !c.allows("simplify") {
		return
	}
	p.Rules = slices.DeleteFunc(slices.Clone(p.Rules), func(rule *ir.Rule) bool {
		removeAliases(rule)
		substituteAssignments(rule)
		if !c.foldConstants(rule) {
			return true
		}
		unifyVariables(rule)
		return false
	})
}

// interchangeable reports whether a value of one type may stand for the other, even for a function that prints it.
func interchangeable(a, b types.Type) bool {
	return a.Base() == b.Base() || a.IsInteger() && b.IsInteger() || a.IsText() && types.Alike(a, b)
}

// removeAliases replaces each variable that is assigned another by that other.
func removeAliases(rule *ir.Rule) {
	aliases := map[*ir.Var]*ir.Var{}
	rule.Body = slices.DeleteFunc(slices.Clone(rule.Body), func(g ir.Goal) bool {
		if assign, ok := g.(*ir.Assign); ok {
			if source, ok := assign.Expr.(*ir.Var); ok && interchangeable(source.T, assign.Var.T) {
				aliases[assign.Var] = source
				return true
			}
		}
		return false
	})
	merge(rule, aliases)
}

// merge replaces variables by those that they lead to.
func merge(rule *ir.Rule, merged map[*ir.Var]*ir.Var) {
	if len(merged) > 0 {
		*rule = *ir.Substitution(func(v *ir.Var) ir.Expr { return leader(merged, v) }).Rule(rule)
	}
}

func leader(merged map[*ir.Var]*ir.Var, v *ir.Var) *ir.Var {
	for merged[v] != nil {
		v = merged[v]
	}
	return v
}

// substituteAssignments replaces a variable by its expression where that is a constant or used once, and drops
// assignments that nothing uses.
func substituteAssignments(rule *ir.Rule) {
	assigned := map[*ir.Var]*ir.Assign{}
	for _, g := range rule.Body {
		if assign, ok := g.(*ir.Assign); ok {
			assigned[assign.Var] = assign
		}
	}
	if len(assigned) == 0 {
		return
	}
	uses := map[*ir.Var]int{}
	// An argument must stay a variable. And only a goal of its own can put off an error until the others have passed.
	isArgument, raisesAtOnce := map[*ir.Var]bool{}, map[*ir.Var]bool{}
	var use func(*ir.Var)
	use = func(v *ir.Var) {
		if uses[v]++; uses[v] == 1 && assigned[v] != nil {
			ir.EachVar(assigned[v].Expr, use)
		}
	}
	for _, e := range rule.Head {
		ir.EachVar(e, use)
	}
	for _, g := range rule.Body {
		switch g := g.(type) {
		case *ir.Assign:
			if ir.VolatilityOf(g.Expr) == fn.Volatile {
				use(g.Var)
				isArgument[g.Var] = true // so that it is evaluated once a match, wherever it is used
			}
		case *ir.Filter:
			ir.EachVar(g.Cond, use)
		default:
			ir.EachVarOf(g, func(v *ir.Var) { use(v); raisesAtOnce[v] = true })
			if atom, ok := g.(*ir.Atom); ok {
				for _, v := range atom.Args {
					isArgument[v] = true
				}
			}
		}
	}
	replacements := map[*ir.Var]ir.Expr{}
	var replace ir.Substitution
	replace = func(v *ir.Var) ir.Expr {
		if assigned[v] == nil {
			return v
		}
		if replacements[v] == nil {
			replacements[v] = v
			e := replace.Expr(assigned[v].Expr)
			isCheap := isConst(e) || uses[v] == 1 && (!raisesAtOnce[v] || !ir.CanFail(e))
			if isCheap && !isArgument[v] && interchangeable(e.Type(), v.T) {
				replacements[v] = e
			}
		}
		return replacements[v]
	}
	var body []ir.Goal
	for _, g := range rule.Body {
		if assign, ok := g.(*ir.Assign); !ok || uses[assign.Var] > 0 && replace(assign.Var) == assign.Var {
			body = append(body, replace.Goal(g))
		}
	}
	rule.Head, rule.Body = replace.Exprs(rule.Head), body
}

// foldConstants also splits filters at AND. It reports false if the rule can have no match.
func (c *compiler) foldConstants(rule *ir.Rule) bool {
	foldAll := func(exprs []ir.Expr) []ir.Expr {
		folded := make([]ir.Expr, len(exprs))
		for i, e := range exprs {
			folded[i] = ir.Rewrite(e, c.fold)
		}
		return folded
	}
	body := make([]ir.Goal, 0, len(rule.Body))
	for _, g := range rule.Body {
		switch g := g.(type) {
		case *ir.Filter:
			for _, condition := range ir.Conjuncts(ir.Rewrite(g.Cond, c.fold)) {
				if constant, ok := condition.(*ir.Const); !ok {
					body = append(body, &ir.Filter{Cond: condition})
				} else if !constant.Value.IsTrue() {
					return false
				}
			}
			continue
		case *ir.Assign:
			g.Expr = ir.Rewrite(g.Expr, c.fold)
		case *ir.Generate:
			g.Args = foldAll(g.Args)
		case *ir.Atom:
			g.On = foldAll(g.On)
		}
		body = append(body, g)
	}
	rule.Head, rule.Body = foldAll(rule.Head), gatherExclusions(body)
	return true
}

func isConst(e ir.Expr) bool {
	_, ok := e.(*ir.Const)
	return ok
}

// fold simplifies a node whose operands are simple already. One that fails is left, since no row may ever reach it.
func (c *compiler) fold(e ir.Expr) ir.Expr {
	switch e := e.(type) {
	case *ir.Var, *ir.Const:
		return e
	case *ir.Logic:
		if in := asList(e); in != nil {
			return in
		}
		if !every(e.Args, isConst) {
			return gatherLists(e)
		}
	case *ir.Not:
		switch arg := e.Arg.(type) {
		case *ir.Compare:
			return &ir.Compare{Op: arg.Op.Negate(), Left: arg.Left, Right: arg.Right}
		case *ir.IsNull:
			return &ir.IsNull{Arg: arg.Arg, Negated: !arg.Negated}
		}
	case *ir.Call:
		if e.Fn.Volatility == fn.Volatile {
			return e
		}
		if from, to := e.Fn.Args, e.Fn.Result; e.Fn.Name == fn.CastName && from[0].IsInteger() && to.IsInteger() && e.Fn.Total {
			return e.Args[0]
		}
	}
	if !every(ir.Operands(e), isConst) {
		return e
	}
	value, err := ir.Eval(c.env, e, nil)
	if err == nil && len(value.Bytes) > longConstant {
		// It lasts as long as the statement, and whatever reads it makes a copy.
		err = c.env.Task.Memory.Charge(2*int64(len(value.Bytes)), "a constant")
	}
	if err != nil {
		return e
	}
	return &ir.Const{Value: value, T: e.Type()}
}

// longConstant is the length from which a folded value is charged.
const longConstant = 64 << 10

// unifyVariables makes one variable of two that atoms bind and a filter equates.
func unifyVariables(rule *ir.Rule) {
	joined, merged := joinedVars(rule.Body), map[*ir.Var]*ir.Var{}
	var body []ir.Goal
	for _, g := range rule.Body {
		if a, b, op, ok := asVarEquality(g); ok && joined[a] && joined[b] && a.T.IsCanonical() && interchangeable(a.T, b.T) {
			if a, b = leader(merged, a), leader(merged, b); a != b {
				merged[b] = a
			}
			if op == ir.Same {
				continue
			}
			g = &ir.Filter{Cond: ir.NotNull(a)}
		}
		body = append(body, g)
	}
	rule.Body = body
	merge(rule, merged)
	tested := map[*ir.Var]bool{}
	rule.Body = slices.DeleteFunc(rule.Body, func(g ir.Goal) bool {
		v := asNullTest(g)
		repeated := tested[v]
		tested[v] = v != nil
		return repeated
	})
}

func asVarEquality(g ir.Goal) (a, b *ir.Var, op ir.CompareOp, ok bool) {
	if filter, isFilter := g.(*ir.Filter); isFilter {
		if equal := asEquality(filter.Cond); equal != nil {
			a, _ = equal.Left.(*ir.Var)
			b, _ = equal.Right.(*ir.Var)
			return a, b, equal.Op, a != nil && b != nil
		}
	}
	return nil, nil, 0, false
}

func asEquality(e ir.Expr) *ir.Compare {
	if compare, ok := e.(*ir.Compare); ok && (compare.Op == ir.Eq || compare.Op == ir.Same) {
		return compare
	}
	return nil
}

// asNullTest returns the variable that g requires not to be null, if that is all that g does.
func asNullTest(g ir.Goal) *ir.Var {
	if filter, ok := g.(*ir.Filter); ok {
		if test, ok := filter.Cond.(*ir.IsNull); ok && test.Negated {
			v, _ := test.Arg.(*ir.Var)
			return v
		}
	}
	return nil
}
