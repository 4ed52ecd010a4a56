package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// split keeps a join that a non-linear rule would otherwise redo for every new fact. In
//
//	pt(Y, W) <- loads(Y, X), pt(X, Z), pt(Z, W).
//
// a new pt(Z, W) can reach loads only through every pt(X, Z), most of which lead nowhere. With
// pt_via(Y, Z) <- loads(Y, X), pt(X, Z) kept as a set, it finds its partners at once.
func (c *compiler) split() error {
	for _, s := range c.strata() {
		if !isFixpoint(s) || !every(s.Preds, isDistinct) {
			continue
		}
		for _, p := range s.Preds {
			for _, rule := range p.Rules {
				if atoms := s.RecursiveAtoms(rule); len(atoms) == 2 && rule.Volatility() != fn.Volatile {
					_ = splitOff(p, rule, atoms[0], atoms[1]) || splitOff(p, rule, atoms[1], atoms[0])
				}
			}
		}
	}
	return nil
}

// splitOff moves all the Join atoms but last into a predicate of their own, if last joins only the middle one.
func splitOff(p *ir.Pred, rule *ir.Rule, last, middle *ir.Atom) bool {
	var first []ir.Goal
	for _, atom := range joins(rule.Body) {
		meetsLast := slices.ContainsFunc(ir.Binds(atom), func(v *ir.Var) bool { return slices.Contains(last.Args, v) })
		if atom == last {
			continue
		}
		if first = append(first, atom); meetsLast != (atom == middle) {
			return false
		}
	}
	if len(first) < 2 || len(ir.ConnectedParts(first)) > 1 {
		return false
	}
	joined := joinedVars(first)
	for _, g := range rule.Body {
		filter, ok := g.(*ir.Filter)
		if ok && !ir.CanFail(filter.Cond) && every(ir.Needs(g), func(v *ir.Var) bool { return joined[v] }) {
			first = append(first, g)
		}
	}
	rest := &ir.Rule{Head: rule.Head, Body: slices.Clone(rule.Body)}
	rest.Body = slices.DeleteFunc(rest.Body, func(g ir.Goal) bool { return slices.Contains(first, g) })
	var passed []*ir.Var
	var columns []types.Column
	rest.EachVar(func(v *ir.Var) {
		if joined[v] && !slices.Contains(passed, v) {
			passed, columns = append(passed, v), append(columns, types.Column{Name: v.Name, Type: v.T})
		}
	})
	// A set as wide as the join itself would save little, and could be far larger than the result.
	if len(passed) > len(p.Columns) {
		return false
	}
	via := setOf(p.Name+"_via", columns, &ir.Rule{Head: ir.Exprs(passed), Body: first})
	rule.Body = append(rest.Body, &ir.Atom{Pred: via, Args: passed})
	return true
}
