package ir

import (
	"slices"

	"github.com/dealdb/dealdb/internal/fn"
)

// Operands returns the expressions directly inside e.
func Operands(e Expr) []Expr {
	switch e := e.(type) {
	case *Call:
		return e.Args
	case *Compare:
		return []Expr{e.Left, e.Right}
	case *Logic:
		return e.Args
	case *Not:
		return []Expr{e.Arg}
	case *IsNull:
		return []Expr{e.Arg}
	case *In:
		return []Expr{e.Arg}
	case *Coalesce:
		return e.Args
	case *Case:
		operands := make([]Expr, 0, 2*len(e.Branches)+1)
		for _, b := range e.Branches {
			operands = append(operands, b.When, b.Then)
		}
		return append(operands, e.Else)
	}
	return nil
}

// WithOperands returns e with other operands, given in the order of Operands.
func WithOperands(e Expr, operands []Expr) Expr {
	switch e := e.(type) {
	case *Call:
		return &Call{e.Fn, operands}
	case *Compare:
		return &Compare{e.Op, operands[0], operands[1]}
	case *Logic:
		return &Logic{e.Or, operands}
	case *Not:
		return &Not{operands[0]}
	case *IsNull:
		return &IsNull{operands[0], e.Negated}
	case *In:
		return &In{operands[0], e.List}
	case *Coalesce:
		return &Coalesce{operands}
	case *Case:
		branches := make([]Branch, len(e.Branches))
		for i := range branches {
			branches[i] = Branch{operands[2*i], operands[2*i+1]}
		}
		return &Case{branches, operands[len(operands)-1]}
	}
	return e
}

// Rewrite applies change to every node of e, operands first. Parts that do not change are shared.
func Rewrite(e Expr, change func(Expr) Expr) Expr {
	operands := Operands(e)
	var changed []Expr
	for i, operand := range operands {
		if next := Rewrite(operand, change); next != operand {
			if changed == nil {
				changed = slices.Clone(operands)
			}
			changed[i] = next
		}
	}
	if changed != nil {
		e = WithOperands(e, changed)
	}
	return change(e)
}

// Any reports whether some node of e satisfies test.
func Any(e Expr, test func(Expr) bool) bool {
	return test(e) || slices.ContainsFunc(Operands(e), func(operand Expr) bool { return Any(operand, test) })
}

// AppendVars appends the variables of exprs that vars lacks.
func AppendVars(vars []*Var, exprs ...Expr) []*Var {
	set := varSet{list: vars}
	set.addFrom(exprs)
	return set.list
}

// varSet is a list of distinct variables. A short one is searched, and a long one, as of a wide table, gets a map.
type varSet struct {
	list    []*Var
	members map[*Var]bool
}

func (s *varSet) add(v *Var) {
	const longestSearched = 64
	if len(s.list) <= longestSearched {
		if !slices.Contains(s.list, v) {
			s.list = append(s.list, v)
		}
		return
	}
	if s.members == nil {
		s.members = map[*Var]bool{}
		for _, member := range s.list {
			s.members[member] = true
		}
	}
	if !s.members[v] {
		s.list, s.members[v] = append(s.list, v), true
	}
}

func (s *varSet) addFrom(exprs []Expr) {
	for _, e := range exprs {
		if v, ok := e.(*Var); ok {
			s.add(v)
		} else {
			s.addFrom(Operands(e))
		}
	}
}

// CanFail reports whether evaluating e may raise an error.
func CanFail(e Expr) bool {
	return Any(e, func(e Expr) bool {
		call, ok := e.(*Call)
		return ok && !call.Fn.Total
	})
}

// VolatilityOf returns the greatest volatility of the functions in e.
func VolatilityOf(e Expr) (greatest fn.Volatility) {
	if call, ok := e.(*Call); ok {
		greatest = call.Fn.Volatility
	}
	for _, operand := range Operands(e) {
		greatest = max(greatest, VolatilityOf(operand))
	}
	return greatest
}

// Conjuncts splits a condition at its ANDs.
func Conjuncts(e Expr) []Expr {
	and, ok := e.(*Logic)
	if !ok || and.Or {
		return []Expr{e}
	}
	var all []Expr
	for _, arg := range and.Args {
		all = append(all, Conjuncts(arg)...)
	}
	return all
}

// Needs returns the variables that other goals must bind before g can run.
func Needs(g Goal) []*Var {
	switch g := g.(type) {
	case *Filter:
		return AppendVars(nil, g.Cond)
	case *Assign:
		return AppendVars(nil, g.Expr)
	case *Generate:
		return AppendVars(nil, g.Args...)
	case *Atom:
		if g.Mode != Join {
			used := AppendVars(named(g.Args), g.On...)
			return slices.DeleteFunc(used, func(v *Var) bool { return slices.Contains(g.Own, v) })
		}
	}
	return nil
}

// Binds returns the variables that g binds for the rest of its rule.
func Binds(g Goal) []*Var {
	switch g := g.(type) {
	case *Assign:
		return []*Var{g.Var}
	case *Generate:
		return named(append(slices.Clip(g.Out), g.Ordinality))
	case *Atom:
		switch g.Mode {
		case Join:
			return named(g.Args)
		case Optional:
			return named(append(slices.Clip(g.Own), g.Found))
		default:
			return named([]*Var{g.Found})
		}
	}
	return nil
}

// named returns the distinct variables of a list that may have gaps.
func named(vars []*Var) []*Var {
	distinct := varSet{list: make([]*Var, 0, len(vars))}
	for _, v := range vars {
		if v != nil {
			distinct.add(v)
		}
	}
	return distinct.list
}

// Atoms returns the atoms of the rule's body, of every mode.
func (r *Rule) Atoms() []*Atom {
	var atoms []*Atom
	for _, g := range r.Body {
		if atom, ok := g.(*Atom); ok {
			atoms = append(atoms, atom)
		}
	}
	return atoms
}
