package engine

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// goal is a goal of a body, with its variables as slots.
type goal struct {
	ir.Goal
	id                 int
	needs, binds       []int
	volatile, fallible bool
	generated          bool // an atom that stands for a generator
}

// body is a rule in the form that the planner takes. Filters have no AND at the top, an equality that could be a join
// key compares two variables, and no atom has a variable twice.
type body struct {
	head  []ir.Expr
	goals []*goal
	joins []*goal // the Join atoms
	slots map[*ir.Var]int
	vars  []*ir.Var
	// By slot: the assignment that binds it, and the goals that need it.
	assignments []*goal
	neededBy    [][]*goal
}

// body normalises a rule.
func (r *run) body(rule *ir.Rule) *body {
	if b := r.bodies[rule]; b != nil {
		return b
	}
	b := &body{head: rule.Head, slots: map[*ir.Var]int{}}
	relations := 0
	for _, g := range rule.Body {
		if atom, ok := g.(*ir.Atom); ok && atom.Mode == ir.Join || isConstantGenerator(g) {
			relations++
		}
	}
	for _, g := range rule.Body {
		if relations > 1 && isConstantGenerator(g) {
			b.add(asRelation(g.(*ir.Generate)))
			b.goals[len(b.goals)-1].generated = true
			continue
		}
		switch g := g.(type) {
		case *ir.Filter:
			for _, condition := range ir.Conjuncts(g.Cond) {
				b.addFilter(condition, relations > 1)
			}
		case *ir.Atom:
			b.addAtom(g)
		default:
			b.add(g)
		}
	}
	b.slotsOf(ir.AppendVars(nil, rule.Head...))
	r.bodies[rule] = b
	return b
}

func isConstantGenerator(g ir.Goal) bool {
	generate, ok := g.(*ir.Generate)
	return ok && len(ir.Needs(g)) == 0 && generate.Fn.Volatility != fn.Volatile
}

// asRelation turns a generator that needs no variable into an atom, so that it can be joined by an index.
func asRelation(g *ir.Generate) *ir.Atom {
	vars := ir.Binds(g)
	p := &ir.Pred{Name: g.Fn.Name, Columns: columnsOf(ir.Exprs(vars)),
		Rules: []*ir.Rule{{Head: ir.Exprs(vars), Body: []ir.Goal{g}}}}
	return &ir.Atom{Pred: p, Args: vars}
}

func columnsOf(exprs []ir.Expr) []types.Column {
	columns := make([]types.Column, len(exprs))
	for i, e := range exprs {
		columns[i].Type = e.Type()
	}
	return columns
}

func (b *body) addFilter(condition ir.Expr, mayJoin bool) {
	if equal, ok := asEquality(condition); ok && mayJoin {
		if len(ir.AppendVars(nil, equal.Left)) > 0 && len(ir.AppendVars(nil, equal.Right)) > 0 {
			condition = &ir.Compare{Op: equal.Op, Left: b.named(equal.Left), Right: b.named(equal.Right)}
		}
	}
	b.add(&ir.Filter{Cond: condition})
}

func asEquality(e ir.Expr) (*ir.Compare, bool) {
	compare, ok := e.(*ir.Compare)
	return compare, ok && (compare.Op == ir.Eq || compare.Op == ir.Same)
}

// named returns a variable that has the value of e.
func (b *body) named(e ir.Expr) *ir.Var {
	v, ok := e.(*ir.Var)
	if !ok {
		v = ir.NewVar("key", e.Type())
		b.add(&ir.Assign{Var: v, Expr: e})
	}
	return v
}

func (b *body) addAtom(original *ir.Atom) {
	atom := *original
	atom.Args, atom.Own, atom.On = slices.Clone(atom.Args), slices.Clip(atom.Own), nil
	for _, condition := range original.On {
		atom.On = append(atom.On, ir.Conjuncts(condition)...)
	}
	seen := map[*ir.Var]bool{}
	for i, v := range atom.Args {
		if v == nil || !seen[v] {
			seen[v] = true
			continue
		}
		twin := ir.NewVar(v.Name, v.T)
		atom.Args[i] = twin
		if same := (&ir.Compare{Op: ir.Same, Left: v, Right: twin}); atom.Mode == ir.Join {
			b.add(&ir.Filter{Cond: same})
		} else {
			atom.On, atom.Own = append(atom.On, same), append(atom.Own, twin)
		}
	}
	b.add(&atom)
}

// keyCount returns the number of p's columns that are not aggregates.
func keyCount(p *ir.Pred) int {
	if group, ok := p.Op.(*ir.Group); ok {
		return group.Keys
	}
	return len(p.Columns)
}

func (b *body) add(g ir.Goal) {
	added := &goal{Goal: g, id: len(b.goals), needs: b.slotsOf(ir.Needs(g)), binds: b.slotsOf(ir.Binds(g))}
	switch g := g.(type) {
	case *ir.Assign:
		b.assignments[added.binds[0]] = added
	case *ir.Generate:
		added.volatile = g.Fn.Volatility == fn.Volatile
	case *ir.Atom:
		if b.slotsOf(g.Own); g.Mode == ir.Join {
			b.joins = append(b.joins, added)
		}
	}
	for _, e := range ir.ExprsOf(g) {
		added.volatile = added.volatile || ir.VolatilityOf(e) == fn.Volatile
		added.fallible = added.fallible || ir.CanFail(e)
	}
	for _, slot := range added.needs {
		b.neededBy[slot] = append(b.neededBy[slot], added)
	}
	b.goals = append(b.goals, added)
}

func (b *body) slotsOf(vars []*ir.Var) []int {
	slots := make([]int, len(vars))
	for i, v := range vars {
		slot, known := b.slots[v]
		if !known {
			slot = len(b.vars)
			b.slots[v], b.vars = slot, append(b.vars, v)
			b.assignments, b.neededBy = append(b.assignments, nil), append(b.neededBy, nil)
		}
		slots[i] = slot
	}
	return slots
}

func (g *goal) atom() *ir.Atom {
	atom, _ := g.Goal.(*ir.Atom)
	return atom
}
