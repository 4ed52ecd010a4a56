package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
)

// pushDown moves a filter into the predicate that it tests, if nothing else reads that predicate. It passes grouping
// and partition columns, and enters a recursion by a pivot, where it needs to test only the seeds.
func (c *compiler) pushDown() error {
	g := c.graph()
	outside := map[*ir.Stratum]int{}
	for _, p := range g.preds {
		for _, r := range g.reads[p] {
			if s := g.stratumOf[p]; g.stratumOf[r.by] != s {
				outside[s]++
			}
		}
	}
	for _, reader := range slices.Backward(g.preds) {
		for _, rule := range reader.Rules {
			for _, atom := range joins(rule.Body) {
				s := g.stratumOf[atom.Pred]
				if s != g.stratumOf[reader] && atom.Pred.Source == nil && atom.Pred.Call == nil && outside[s] == 1 {
					pushFilters(rule, atom, s)
				}
			}
		}
	}
	return nil
}

// restrictable returns, for each column of p on which a restriction can be applied to the rules that start its
// stratum, the matching column of every predicate there.
func restrictable(s *ir.Stratum, p *ir.Pred) map[int]map[*ir.Pred]int {
	columns := map[int]map[*ir.Pred]int{}
	if slices.ContainsFunc(s.Preds, func(p *ir.Pred) bool { return isVolatile(p) || p.Guard != nil }) {
		return columns
	}
	if !s.Recursive {
		for _, column := range p.KeyColumns() {
			columns[column] = map[*ir.Pred]int{p: column}
		}
		return columns
	}
	for _, pivot := range s.Pivots() {
		columns[pivot[p]] = pivot
	}
	return columns
}

// eachSeedRule visits the rules of a stratum that read none of its predicates.
func eachSeedRule(s *ir.Stratum, visit func(*ir.Pred, *ir.Rule)) {
	for _, p := range s.Preds {
		for _, rule := range p.Rules {
			if len(s.RecursiveAtoms(rule)) == 0 {
				visit(p, rule)
			}
		}
	}
}

func pushFilters(rule *ir.Rule, atom *ir.Atom, s *ir.Stratum) {
	var columns map[int]map[*ir.Pred]int
	rule.Body = slices.DeleteFunc(slices.Clone(rule.Body), func(g ir.Goal) bool {
		filter, ok := g.(*ir.Filter)
		// A filter that can fail would meet rows there that the other goals keep from it here.
		if !ok || ir.CanFail(filter.Cond) || ir.VolatilityOf(filter.Cond) == fn.Volatile || asNullTest(g) != nil {
			return false
		}
		if columns == nil {
			columns = restrictable(s, atom.Pred)
		}
		vars := ir.Needs(filter)
		if len(vars) == 0 || !every(vars, func(v *ir.Var) bool {
			return columns[slices.Index(atom.Args, v)] != nil && (v.T.IsCanonical() || atom.Pred.Op == nil)
		}) {
			return false
		}
		eachSeedRule(s, func(p *ir.Pred, seed *ir.Rule) {
			heads := map[*ir.Var]ir.Expr{}
			for _, v := range vars {
				heads[v] = seed.Head[columns[slices.Index(atom.Args, v)][p]]
			}
			seed.Body = append(slices.Clip(seed.Body), ir.Replacing(heads).Goal(filter))
		})
		// Where another atom shares the variables, the filter still narrows that one.
		shared := joinedVars(without(rule.Body, atom))
		return !every(vars, func(v *ir.Var) bool { return shared[v] })
	})
}
