package plan

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// domainOf returns the set of values that some variables of r take, or a superset. That is the general way to remove
// a correlation: the inner relation is computed for all those values at once, and joined back on them. Variables that
// atoms share join null with null, so the join back loses no row.
//
//	SELECT (SELECT max(y) FROM s WHERE y < x) FROM t
//
//	domain(X)        <- t(X).
//	group(X, max<Y>) <- domain(X), s(Y), Y < X.
//	result(M)        <- t(X), optional group(X, M).
func (l *Lowerer) domainOf(r *rule, vars []*ir.Var) *keyedPred {
	keys := l.withSpellings(r, vars)
	head := ir.Exprs(keys)
	domain := &ir.Pred{Name: "domain", Columns: ColumnsOf(keys), Op: &ir.Distinct{}}
	inherited := r.domain != nil && len(r.guards) == 0 &&
		!slices.ContainsFunc(keys, func(v *ir.Var) bool { return !slices.Contains(r.domain.keys, v) })
	switch {
	case inherited && len(keys) == len(r.domain.keys):
		return r.domain
	case inherited:
		atom := &ir.Atom{Pred: r.domain.pred, Args: slices.Clone(r.domain.keys)}
		domain.Rules = []*ir.Rule{{Head: head, Body: []ir.Goal{atom}}}
	default:
		body := r.goalsFor(keys)
		if slices.ContainsFunc(body, isVolatileGoal) {
			r.materialize()
			body = r.goalsFor(keys)
		}
		domain.Rules = []*ir.Rule{{Head: head, Body: body}}
	}
	return &keyedPred{domain, keys}
}

// withSpellings adds the text of each variable whose equal values can be told apart, as 1.0 can from 1.00, so that the
// domain keeps both.
func (l *Lowerer) withSpellings(r *rule, vars []*ir.Var) []*ir.Var {
	keys := slices.Clone(vars)
	for _, v := range vars {
		if v.T.IsCanonical() || v.T.IsFloat() || v.T.Sized && v.T.Kind != types.KindInterval {
			continue
		}
		text, err := ir.Coerce(l.env, v, types.Text, fn.Explicit)
		if err != nil {
			continue
		}
		if l.spellings[v] == nil {
			l.spellings[v] = ir.NewVar(v.Name+"_text", types.Text)
		}
		spelling := l.spellings[v]
		if !r.bound[spelling] {
			r.add(&ir.Assign{Var: spelling, Expr: text}, spelling)
		}
		if !slices.Contains(keys, spelling) {
			keys = append(keys, spelling)
		}
	}
	return keys
}

func (r *rule) canRun(g ir.Goal) bool { return len(r.unbound(ir.Needs(g))) == 0 }

// goalsFor returns copies of the goals that bind or restrict some variables, under the guards.
func (r *rule) goalsFor(vars []*ir.Var) []ir.Goal {
	candidates := slices.Clone(r.goals)
	for _, guard := range r.guards {
		candidates = append(candidates, &ir.Filter{Cond: guard})
	}
	wanted := map[*ir.Var]bool{}
	for _, v := range ir.AppendVars(slices.Clone(vars), r.guards...) {
		wanted[v] = true
	}
	taken := make([]bool, len(candidates))
	for grown := true; grown; {
		grown = false
		for i, g := range candidates {
			if !taken[i] && r.canRun(g) && bearsOn(g, wanted) {
				taken[i], grown = true, true
				for _, v := range append(ir.Needs(g), ir.Binds(g)...) {
					wanted[v] = true
				}
			}
		}
	}
	var goals []ir.Goal
	for i, g := range candidates {
		if taken[i] {
			goals = append(goals, cloneGoal(g))
		}
	}
	return goals
}

// bearsOn reports whether g binds a wanted variable, or is a repeatable test of one or of none at all.
func bearsOn(g ir.Goal, wanted map[*ir.Var]bool) bool {
	isWanted := func(v *ir.Var) bool { return wanted[v] }
	if binds := ir.Binds(g); len(binds) > 0 {
		return slices.ContainsFunc(binds, isWanted)
	}
	needs := ir.Needs(g)
	return !isVolatileGoal(g) && (len(needs) == 0 || slices.ContainsFunc(needs, isWanted))
}

func isVolatileGoal(g ir.Goal) bool {
	switch g := g.(type) {
	case *ir.Filter:
		return IsVolatile(g.Cond)
	case *ir.Assign:
		return IsVolatile(g.Expr)
	case *ir.Generate:
		return g.Fn.Volatility == fn.Volatile || slices.ContainsFunc(g.Args, IsVolatile)
	case *ir.Atom:
		return slices.ContainsFunc(g.On, IsVolatile)
	}
	return false
}

func cloneGoal(g ir.Goal) ir.Goal {
	switch g := g.(type) {
	case *ir.Atom:
		atom := *g
		atom.Args, atom.On, atom.Own = slices.Clone(g.Args), slices.Clone(g.On), slices.Clone(g.Own)
		return &atom
	case *ir.Generate:
		call := *g
		call.Args, call.Out = slices.Clone(g.Args), slices.Clone(g.Out)
		return &call
	case *ir.Assign:
		return &ir.Assign{Var: g.Var, Expr: g.Expr}
	}
	return &ir.Filter{Cond: g.(*ir.Filter).Cond}
}

// materialize moves the goals so far into a predicate, so that the rule and a domain see the same random values.
func (r *rule) materialize() {
	var moved, waiting []ir.Goal
	var vars []*ir.Var
	for _, g := range r.goals {
		if _, isFilter := g.(*ir.Filter); isFilter && (!r.canRun(g) || isVolatileGoal(g)) {
			waiting = append(waiting, g)
		} else {
			moved, vars = append(moved, g), ir.AppendVars(vars, ir.Exprs(ir.Binds(g))...)
		}
	}
	r.goals = waiting
	rules := []*ir.Rule{{Head: ir.Exprs(vars), Body: moved}}
	r.join(&ir.Pred{Name: "rows", Columns: ColumnsOf(vars), Rules: rules}, vars)
}

// mustNarrow reports whether a subquery's node may be evaluated only for the outer rows that need it, because for
// others it could fail where PostgreSQL would not. A fixpoint cannot feed a domain, so there it is never so.
func (l *Lowerer) mustNarrow(r *rule, outer []*ir.Var, n Node) bool {
	if !r.inSubquery || l.fixpoints > 0 || len(outer)+len(r.guards) == 0 {
		return false
	}
	partial := false
	w := walker{
		visit: func(e ir.Expr) { partial = partial || isPartial(e) },
		enter: func(def *Def) bool { return l.closed[def] == nil && def.Recursion == nil },
	}
	w.node(n)
	return partial
}

// isPartial reports whether e is a call that fails for ordinary arguments, which queries guard against.
func isPartial(e ir.Expr) bool {
	call, ok := e.(*ir.Call)
	if !ok || call.Fn.Total {
		return false
	}
	switch call.Fn.Name {
	case "/", "%", "div", "mod":
		divisor, constant := call.Args[1].(*ir.Const)
		return !constant || divisor.T.IsWord() && divisor.Value.Word == 0
	case fn.CastName:
		return call.Args[0].Type().IsText()
	case "ln", "log", "log10", "sqrt", "asin", "acos", "to_date", "to_timestamp", "to_number", "make_date":
		return true
	}
	return false
}
