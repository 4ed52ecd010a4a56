package plan

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// defineRecursion lowers all the members of a recursion, and returns the predicate of def. Under a domain, the keys
// ride along unchanged, so the recursions of all outer rows advance together.
func (l *Lowerer) defineRecursion(def *Def, domain *keyedPred) *ir.Pred {
	members := def.Recursion.Members
	preds := make([]*ir.Pred, len(members))
	for i, member := range members {
		preds[i] = declare(member, domain)
		preds[i].Working = def.Recursion.Working
		if domain == nil {
			l.closed[member] = preds[i]
		} else {
			l.open[member] = keyedPred{preds[i], domain.keys}
			defer delete(l.open, member)
		}
	}
	if !def.Recursion.Working {
		l.fixpoints++
		defer func() { l.fixpoints-- }()
	}
	for i, member := range members {
		l.addRules(preds[i], member, domain)
	}
	l.recursions = append(l.recursions, preds...)
	return preds[slices.Index(members, def)]
}

// checkRecursions refuses the cycles that have no meaning in the IR.
func (l *Lowerer) checkRecursions(root *ir.Pred) error {
	for _, stratum := range ir.Strata(root, nil) {
		if !stratum.Recursive {
			continue
		}
		members := slices.DeleteFunc(slices.Clone(l.recursions), func(p *ir.Pred) bool { return !stratum.Has(p) })
		working := slices.ContainsFunc(members, func(p *ir.Pred) bool { return p.Working })
		switch {
		case working && slices.ContainsFunc(members, func(p *ir.Pred) bool { return !p.Working }):
			return sqlerr.Unsupported("correlating a non-linear, mutual or aggregating recursion with another")
		case !working && len(members) > 0 && !isMonotone(stratum, members):
			return sqlerr.Unsupported("in the non-linear, mutual or aggregating recursion of %q, a window, a limit, "+
				"a second aggregation or a subquery that is correlated by more than equality", members[0].Name)
		}
	}
	return nil
}

// isMonotone reports whether the only steps of a cycle are joins, unions, and the aggregates of its members.
func isMonotone(stratum *ir.Stratum, members []*ir.Pred) bool {
	for _, p := range stratum.Preds {
		if _, isSet := p.Op.(*ir.Distinct); p.Op != nil && !isSet && !slices.Contains(members, p) {
			return false
		}
		for _, r := range p.Rules {
			for _, atom := range r.Atoms() {
				if atom.Mode != ir.Join && stratum.Has(atom.Pred) {
					return false
				}
			}
		}
	}
	return true
}
