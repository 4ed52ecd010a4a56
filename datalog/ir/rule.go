package ir

import (
	"slices"

	"github.com/dealdb/dealdb/internal/fn"
)

// ExprsOf returns the expressions that a goal evaluates.
func ExprsOf(g Goal) []Expr {
	switch g := g.(type) {
	case *Filter:
		return []Expr{g.Cond}
	case *Assign:
		return []Expr{g.Expr}
	case *Generate:
		return g.Args
	}
	return g.(*Atom).On
}

// EachVar calls visit for every occurrence of a variable in e.
func EachVar(e Expr, visit func(*Var)) {
	if v, ok := e.(*Var); ok {
		visit(v)
	}
	for _, operand := range Operands(e) {
		EachVar(operand, visit)
	}
}

// EachVarOf calls visit for every occurrence of a variable in a goal, bound there or not.
func EachVarOf(g Goal, visit func(*Var)) {
	var standing []*Var
	switch g := g.(type) {
	case *Assign:
		visit(g.Var)
	case *Generate:
		standing = append(slices.Clip(g.Out), g.Ordinality)
	case *Atom:
		standing = append(slices.Clip(g.Args), g.Found)
	}
	for _, v := range standing {
		if v != nil {
			visit(v)
		}
	}
	for _, e := range ExprsOf(g) {
		EachVar(e, visit)
	}
}

// EachVar calls visit for every occurrence of a variable in the rule.
func (r *Rule) EachVar(visit func(*Var)) {
	for _, e := range r.Head {
		EachVar(e, visit)
	}
	for _, g := range r.Body {
		EachVarOf(g, visit)
	}
}

// Uses returns the number of times that a variable occurs in the rule.
func (r *Rule) Uses(v *Var) (n int) {
	r.EachVar(func(other *Var) {
		if other == v {
			n++
		}
	})
	return n
}

// Volatility returns the greatest volatility of the functions in the rule.
func (r *Rule) Volatility() (greatest fn.Volatility) {
	for _, e := range r.Head {
		greatest = max(greatest, VolatilityOf(e))
	}
	for _, g := range r.Body {
		if generate, ok := g.(*Generate); ok {
			greatest = max(greatest, generate.Fn.Volatility)
		}
		for _, e := range ExprsOf(g) {
			greatest = max(greatest, VolatilityOf(e))
		}
	}
	return greatest
}

// ConnectedParts splits goals into the groups that share variables.
func ConnectedParts(goals []Goal) [][]Goal {
	leaders, owners := make([]int, len(goals)), map[*Var]int{}
	leader := func(i int) int {
		for leaders[i] != i {
			i, leaders[i] = leaders[i], leaders[leaders[i]]
		}
		return i
	}
	for i, g := range goals {
		leaders[i] = i
		EachVarOf(g, func(v *Var) {
			if owner, seen := owners[v]; seen {
				a, b := leader(owner), leader(i)
				leaders[max(a, b)] = min(a, b)
			}
			owners[v] = i
		})
	}
	parts := make([][]Goal, len(goals))
	for i, g := range goals {
		parts[leader(i)] = append(parts[leader(i)], g)
	}
	return slices.DeleteFunc(parts, func(part []Goal) bool { return part == nil })
}

// Substitution replaces variables. Where a variable stands as an argument, or is bound, it needs a variable.
type Substitution func(*Var) Expr

// Renaming returns a substitution that gives each variable a fresh twin, except those in fixed.
func Renaming(fixed map[*Var]Expr) Substitution {
	if fixed == nil {
		fixed = map[*Var]Expr{}
	}
	return func(v *Var) Expr {
		if fixed[v] == nil {
			fixed[v] = NewVar(v.Name, v.T)
		}
		return fixed[v]
	}
}

// Replacing returns a substitution that changes only the variables in the map.
func Replacing(replacements map[*Var]Expr) Substitution {
	return func(v *Var) Expr {
		if e := replacements[v]; e != nil {
			return e
		}
		return v
	}
}

// Expr returns e with its variables replaced.
func (s Substitution) Expr(e Expr) Expr {
	return Rewrite(e, func(e Expr) Expr {
		if v, ok := e.(*Var); ok {
			return s(v)
		}
		return e
	})
}

// Exprs returns a new list of the expressions with their variables replaced.
func (s Substitution) Exprs(exprs []Expr) []Expr {
	replaced := make([]Expr, len(exprs))
	for i, e := range exprs {
		replaced[i] = s.Expr(e)
	}
	return replaced
}

// Var returns the replacement of a variable, which may be nil.
func (s Substitution) Var(v *Var) *Var {
	if v == nil {
		return nil
	}
	return s(v).(*Var)
}

func (s Substitution) vars(vars []*Var) []*Var {
	replaced := make([]*Var, len(vars))
	for i, v := range vars {
		replaced[i] = s.Var(v)
	}
	return replaced
}

// Goal returns a copy of g with its variables replaced.
func (s Substitution) Goal(g Goal) Goal {
	switch g := g.(type) {
	case *Filter:
		return &Filter{s.Expr(g.Cond)}
	case *Assign:
		return &Assign{s.Var(g.Var), s.Expr(g.Expr)}
	case *Generate:
		return &Generate{g.Fn, s.Exprs(g.Args), s.vars(g.Out), s.Var(g.Ordinality)}
	}
	a := g.(*Atom)
	return &Atom{a.Pred, s.vars(a.Args), a.Mode, s.Exprs(a.On), s.vars(a.Own), s.Var(a.Found)}
}

// Rule returns a copy of r, which shares no goal with it, with its variables replaced.
func (s Substitution) Rule(r *Rule) *Rule {
	replaced := &Rule{Head: s.Exprs(r.Head), Body: make([]Goal, len(r.Body))}
	for i, g := range r.Body {
		replaced.Body[i] = s.Goal(g)
	}
	return replaced
}

// Clone returns a copy of r with the same variables, which shares no goal with it.
func (r *Rule) Clone() *Rule { return Replacing(nil).Rule(r) }
