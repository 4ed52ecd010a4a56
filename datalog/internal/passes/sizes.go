package passes

import (
	"math"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
)

// Guesses by which demand judges whether a join is small. A wrong one costs time, and never changes an answer.
const (
	smallRows       = 16.0
	fanOut          = 4.0
	recursionGrowth = 16.0
)

// sizes holds rough numbers of rows. It takes a join to be about as small as its smallest atom.
type sizes map[*ir.Pred]float64

func (z sizes) of(p *ir.Pred) float64 {
	switch {
	case p.Source != nil:
		return float64(p.Source.Info().Rows)
	case p.Call != nil:
		return math.Inf(1)
	}
	if rows, known := z[p]; known {
		return rows
	}
	z[p] = 0 // a recursive rule adds nothing; the growth stands for it
	rows := z.ofRules(p.Rules)
	if slices.Contains(p.Inputs(), p) {
		rows *= recursionGrowth
	}
	if sort, ok := p.Op.(*ir.Sort); ok && sort.Limit != ir.NoLimit && len(sort.Partition) == 0 {
		rows = min(rows, float64(sort.Limit))
	} else if group, ok := p.Op.(*ir.Group); ok && group.Keys == 0 {
		rows = 1
	}
	z[p] = rows
	return rows
}

func (z sizes) ofRules(rules []*ir.Rule) (total float64) {
	for _, rule := range rules {
		rows := 1.0
		for _, part := range ir.ConnectedParts(rule.Body) {
			if atoms := joins(part); len(atoms) > 0 {
				least := math.Inf(1)
				for _, atom := range atoms {
					least = min(least, z.ofAtom(atom, part))
				}
				rows *= least * math.Pow(fanOut, float64(len(atoms)-1))
			} else if slices.ContainsFunc(part, func(g ir.Goal) bool { _, ok := g.(*ir.Generate); return ok }) {
				rows *= smallRows
			}
		}
		total += rows
	}
	return total
}

// ofAtom returns the rows of an atom that pass the filters among goals.
func (z sizes) ofAtom(atom *ir.Atom, goals []ir.Goal) float64 {
	rows := z.of(atom.Pred)
	for _, g := range goals {
		filter, ok := g.(*ir.Filter)
		if !ok || asNullTest(g) != nil || !every(ir.Needs(g), func(v *ir.Var) bool { return slices.Contains(atom.Args, v) }) {
			continue
		}
		if v, _ := asConstantEquality(filter.Cond); v != nil {
			rows = min(rows, fanOut)
		} else if in, ok := filter.Cond.(*ir.In); ok {
			rows = min(rows, fanOut*float64(len(in.List)))
		} else {
			rows /= 2 * fanOut
		}
	}
	return rows
}

// inputsOf returns the rows of all the tables that a stratum reaches.
func (z sizes) inputsOf(s *ir.Stratum) (rows float64) {
	for _, reached := range ir.Strata(s.Preds[0], nil) {
		if p := reached.Preds[0]; p.Source != nil {
			rows += z.of(p)
		}
	}
	return rows
}

// hasManySeeds reports whether a recursion starts from a fair part of its input. One that starts from a few facts is a
// search already, and restricting it would add a second.
func (z sizes) hasManySeeds(s *ir.Stratum) bool {
	seeds := 0.0
	eachSeedRule(s, func(_ *ir.Pred, rule *ir.Rule) { seeds += z.ofRules([]*ir.Rule{rule}) })
	return seeds > 1 && 256*seeds >= z.inputsOf(s)
}
