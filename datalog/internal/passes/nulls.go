package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
)

// nullability knows the columns of derived predicates that may hold a null.
type nullability map[*ir.Pred][]bool

// NeverNull returns the test that a column of one of the program's predicates is known to hold no null.
func NeverNull(program *ir.Program) func(p *ir.Pred, column int) bool {
	return (&compiler{program: program}).graph().nullability().hasNoNulls
}

// nullability starts from no nulls anywhere, and adds those that the rules can make until no more appear.
func (g *graph) nullability() nullability {
	n := nullability{}
	for _, s := range g.strata {
		for _, p := range s.Preds {
			if p.Source == nil {
				n[p] = make([]bool, len(p.Columns))
			}
		}
		sweep(s, func(p *ir.Pred) (changed bool) {
			for column, nullable := range n[p] {
				if !nullable && n.mayDeriveNull(p, column) {
					n[p][column], changed = true, true
				}
			}
			return changed
		})
	}
	return n
}

func (n nullability) hasNoNulls(p *ir.Pred, column int) bool {
	if p.Source != nil {
		return p.Source.Stats(column).NoNulls
	}
	return n[p] != nil && !n[p][column]
}

func (n nullability) mayDeriveNull(p *ir.Pred, column int) bool {
	switch op := p.Op.(type) {
	case *ir.Window:
		if column >= len(p.Columns)-len(op.Calls) {
			return true
		}
	case *ir.Group:
		if column >= op.Keys {
			a := &op.Aggregates[column-op.Keys]
			if a.Fn.Name == "count" {
				return false
			}
			if op.Total || a.Filtered || !a.IsExtremum() && a.Fn.Name != "sum" {
				return true
			}
			column = a.Args[0]
		}
	}
	return p.Call != nil || !every(p.Rules, func(rule *ir.Rule) bool { return n.hasValue(rule, rule.Head[column], 0) })
}

// joinedToValue reports whether a Join atom binds v to a column without nulls.
func (n nullability) joinedToValue(rule *ir.Rule, v *ir.Var) bool {
	return slices.ContainsFunc(rule.Body, func(g ir.Goal) bool {
		atom := asJoin(g)
		return atom != nil && slices.Contains(atom.Args, v) && n.hasNoNulls(atom.Pred, slices.Index(atom.Args, v))
	})
}

// hasValue reports whether e is not null in any match of the rule.
func (n nullability) hasValue(rule *ir.Rule, e ir.Expr, depth int) bool {
	const maxDepth = 12
	has := func(e ir.Expr) bool { return depth < maxDepth && n.hasValue(rule, e, depth+1) }
	if v, ok := e.(*ir.Var); ok {
		return n.joinedToValue(rule, v) || slices.ContainsFunc(rule.Body, func(g ir.Goal) bool {
			assign, ok := g.(*ir.Assign)
			return ok && assign.Var == v && has(assign.Expr) || rejectsNull(g, v)
		})
	}
	return yieldsValue(e, has)
}

// yieldsValue reports whether e is not null, given a test of that for its operands.
func yieldsValue(e ir.Expr, has func(ir.Expr) bool) bool {
	switch e := e.(type) {
	case *ir.Const:
		return !e.Value.Null
	case *ir.Coalesce:
		return slices.ContainsFunc(e.Args, has)
	case *ir.Case:
		return has(e.Else) && every(e.Branches, func(b ir.Branch) bool { return has(b.Then) })
	case *ir.Call:
		switch e.Fn.Name {
		case "least", "greatest":
			return slices.ContainsFunc(e.Args, has)
		case "+", "-", "*", "/":
			return every(e.Args, has)
		case fn.CastName:
			return e.Args[0].Type().IsNumber() && every(e.Args, has)
		}
	}
	return false
}

func rejectsNull(g ir.Goal, v *ir.Var) bool {
	if filter, ok := g.(*ir.Filter); ok {
		if compare, ok := filter.Cond.(*ir.Compare); ok {
			return compare.Op < ir.Same && (compare.Left == v || compare.Right == v)
		}
	}
	return asNullTest(g) == v
}

// dropNullTests removes the tests that joins bring with them, where the data has no null. A rule is then often a plain
// projection, which the engine reads in place.
func (c *compiler) dropNullTests() error {
	g := c.graph()
	var n nullability
	for _, p := range g.preds {
		for _, rule := range p.Rules {
			rule.Body = slices.DeleteFunc(slices.Clone(rule.Body), func(goal ir.Goal) bool {
				v := asNullTest(goal)
				if v != nil && n == nil {
					n = g.nullability()
				}
				return v != nil && n.joinedToValue(rule, v)
			})
		}
	}
	return nil
}
