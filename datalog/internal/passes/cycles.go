package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// flattenCycles takes the bags off the cycles of a fixpoint, which can hold only sets and aggregates. A bag becomes a
// set if that loses nothing, and is otherwise unfolded into its readers on the cycle.
func (c *compiler) flattenCycles() error {
	for {
		g := c.graph()
		var counted map[*ir.Pred]bool
		changed := false
		for _, s := range g.strata {
			if !isFixpoint(s) {
				continue
			}
			i := slices.IndexFunc(s.Preds, func(p *ir.Pred) bool { return p.Op == nil })
			if i < 0 {
				if err := checkFixpoint(s); err != nil {
					return err
				}
				continue
			}
			if counted == nil {
				counted = g.counted()
			}
			if err := c.flatten(s, s.Preds[i], counted[s.Preds[i]]); err != nil {
				return err
			}
			changed = true
		}
		if !changed {
			return nil
		}
	}
}

func (c *compiler) flatten(s *ir.Stratum, bag *ir.Pred, counted bool) error {
	readsItself := slices.Contains(bag.Inputs(), bag)
	if !counted && (readsItself || len(bag.Rules) > 1) {
		bag.Op = &ir.Distinct{}
		return nil
	}
	if readsItself || bag.Call != nil {
		return sqlerr.New(sqlerr.InvalidRecursion, "recursion through %s needs UNION, not UNION ALL", bag.Name)
	}
	for _, p := range s.Preds {
		for i := 0; i < len(p.Rules); {
			atoms := p.Rules[i].Atoms()
			switch n := slices.IndexFunc(atoms, func(atom *ir.Atom) bool { return atom.Pred == bag }); {
			case n < 0:
				i++
			case atoms[n].Mode != ir.Join:
				return notMonotone(bag)
			default:
				p.Rules = slices.Concat(p.Rules[:i], unfold(p.Rules[i], atoms[n]), p.Rules[i+1:])
			}
		}
		c.tidy(p)
	}
	return nil
}

func notMonotone(p *ir.Pred) error {
	return sqlerr.New(sqlerr.InvalidRecursion,
		"recursive reference to %s must not be negated, or in a subquery or an outer join", p.Name)
}

func checkFixpoint(s *ir.Stratum) error {
	for _, p := range s.Preds {
		switch op := p.Op.(type) {
		case *ir.Distinct, *ir.Extremum:
		case *ir.Group:
			if len(op.Aggregates) != 1 || !slices.Contains([]string{"min", "max", "count", "sum"}, op.Aggregates[0].Fn.Name) {
				return sqlerr.New(sqlerr.InvalidRecursion,
					"%s is recursive, so it may have only one aggregate: min, max, count or sum", p.Name)
			}
		default:
			return sqlerr.New(sqlerr.InvalidRecursion, "recursion through %s must not sort, limit or have a window", p.Name)
		}
		for _, rule := range p.Rules {
			for _, atom := range s.RecursiveAtoms(rule) {
				if atom.Mode != ir.Join {
					return notMonotone(atom.Pred)
				}
			}
		}
	}
	return nil
}

// makeFixpoints turns a working table into a least fixpoint, where the two are the same: the recursion is linear and
// monotone, and either it removes duplicates or no reader can tell.
func (c *compiler) makeFixpoints() error {
	g := c.graph()
	counted := g.counted()
	for _, s := range g.strata {
		working := slices.DeleteFunc(slices.Clone(s.Preds), func(p *ir.Pred) bool { return !p.Working })
		if !s.Recursive && len(working) == 1 {
			working[0].Working = false
		} else if len(working) == 1 && (working[0].Op != nil || !counted[working[0]]) && isLinearAndPlain(s) {
			working[0].Working, working[0].Op = false, &ir.Distinct{}
		}
	}
	return nil
}

func isLinearAndPlain(s *ir.Stratum) bool {
	return every(s.Preds, func(p *ir.Pred) bool {
		return isPlain(p) && !isVolatile(p) && every(p.Rules, func(rule *ir.Rule) bool {
			atoms := s.RecursiveAtoms(rule)
			return len(atoms) == 0 || len(atoms) == 1 && atoms[0].Mode == ir.Join
		})
	})
}
