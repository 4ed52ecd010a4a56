package passes

import (
	"slices"
	"sync"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// bestOf returns a predicate with the least or greatest value, for each key, that copies of some of p's rules yield.
func bestOf(p *ir.Pred, rules []*ir.Rule, keys []int, value int, isMax bool) (*ir.Pred, error) {
	name := "min"
	if isMax {
		name = "max"
	}
	aggregate, err := fn.LookupAggregate(name, []types.Type{p.Columns[value].Type})
	if err != nil {
		return nil, err
	}
	columns := append(slices.Clone(keys), value)
	best := &ir.Pred{Name: p.Name, Columns: at(p.Columns, columns),
		Op: &ir.Group{Keys: len(keys), Aggregates: []ir.Aggregate{{Fn: aggregate, Args: []int{len(keys)}}}}}
	for _, rule := range rules {
		best.Rules = append(best.Rules, &ir.Rule{Head: at(rule.Head, columns), Body: rule.Clone().Body})
	}
	return best, nil
}

// keepBest makes p hold only the best value of one column for each value of the keys, which must be all the others.
// An aggregate comes after its keys, so p becomes a view that puts the columns back in their order.
func keepBest(p *ir.Pred, keys []int, value int, isMax bool) error {
	best, err := bestOf(p, p.Rules, keys, value, isMax)
	if err != nil {
		return err
	}
	vars := p.NewVars()
	atom := &ir.Atom{Pred: best, Args: append(at(vars, keys), vars[value])}
	best.Guard, p.Guard = p.Guard, nil
	p.Op, p.Rules = nil, []*ir.Rule{{Head: ir.Exprs(vars), Body: []ir.Goal{atom}}}
	return nil
}

// lowerPlainExtrema makes a min or a max of each is_min or is_max with which no column rides along.
func (c *compiler) lowerPlainExtrema() error {
	g := c.graph()
	nulls := sync.OnceValue(g.nullability)
	for _, p := range g.preds {
		op, ok := p.Op.(*ir.Extremum)
		if !ok {
			continue
		}
		for _, rule := range p.Rules {
			// A needless test of the cost would keep the rule from being linearized, factored or searched best first.
			if !nulls().hasValue(rule, rule.Head[op.Cost], 0) {
				rule.Body = append(slices.Clip(rule.Body), &ir.Filter{Cond: ir.NotNull(rule.Head[op.Cost])})
			}
		}
		if len(riders(p)) == 0 && len(op.Keys) == len(p.Columns)-1 && !slices.Contains(op.Keys, op.Cost) {
			if err := keepBest(p, op.Keys, op.Cost, op.Max); err != nil {
				return err
			}
		}
	}
	return nil
}

// lowerExtrema expresses each of the others, whose costs are no longer null, as those of its candidates whose cost is
// now the best. In a recursion only they are expanded, so the candidates stay few.
func (c *compiler) lowerExtrema() error {
	g := c.graph()
	for _, p := range g.preds {
		op, ok := p.Op.(*ir.Extremum)
		if !ok {
			continue
		}
		candidates, vars := setOf(p.Name+"_candidates", p.Columns, p.Rules...), p.NewVars()
		candidates.Superseded = true
		all := &ir.Rule{Head: ir.Exprs(vars), Body: []ir.Goal{&ir.Atom{Pred: candidates, Args: vars}}}
		feeding := []*ir.Rule{all}
		if g.stratumOf[p].Recursive {
			feeding = p.Rules // so that a step still takes one round
		}
		best, err := bestOf(p, feeding, op.Keys, op.Cost, op.Max)
		if err != nil {
			return err
		}
		cost := ir.NewVar("best", vars[op.Cost].T)
		all.Body = append(all.Body, &ir.Atom{Pred: best, Args: append(at(vars, op.Keys), cost)}, same(vars[op.Cost], cost))
		best.Name, best.Guard, p.Guard = p.Name, p.Guard, nil
		p.Op, p.Rules = nil, []*ir.Rule{all}
	}
	return nil
}

// riders returns the columns of an Extremum that are neither keys nor the cost.
func riders(p *ir.Pred) []int {
	op, ok := p.Op.(*ir.Extremum)
	if !ok {
		return nil
	}
	return allBut(len(p.Columns), append(slices.Clone(op.Keys), op.Cost)...)
}
