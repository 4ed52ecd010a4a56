package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
)

// provePreM judges the aggregates that are written in recursion, and guards those that it cannot prove.
func (c *compiler) provePreM() error {
	var p *prover
	for _, s := range c.strata() {
		if !isFixpoint(s) || every(s.Preds, isPlain) {
			continue
		}
		if p == nil {
			p = c.newProver()
		}
		if err := p.judge(s); err != nil {
			return err
		}
		p = nil // the program has changed
	}
	return nil
}

// movingOf returns how the columns of some recursive predicates move as their aggregates improve.
func movingOf(preds ...*ir.Pred) map[column]trend {
	moving := map[column]trend{}
	for _, pred := range preds {
		switch op := pred.Op.(type) {
		case *ir.Group:
			moving[column{pred, op.Keys}] = directionOf(op.Aggregates[0].Fn.Name != "min")
		case *ir.Extremum:
			moving[column{pred, op.Cost}] = directionOf(op.Max)
			for _, rider := range riders(pred) {
				moving[column{pred, rider}] = erratic
			}
		}
	}
	return moving
}

func (p *prover) judge(s *ir.Stratum) error {
	pr := p.follow(movingOf(s.Preds...), s.Preds)
	carriers := slices.DeleteFunc(slices.Clone(s.Preds), func(pred *ir.Pred) bool {
		return !isPlain(pred) || len(pr.movingColumns(pred)) == 0
	})
	pr.checkCountedCarriers(s, carriers)
	pr.blameCarriedValues(carriers)
	for _, pred := range s.Preds {
		if isPlain(pred) {
			continue
		}
		if f, found := pr.firstFaultIn(pred); found {
			p.note("PreM: not proved for %s: %s", pred.Name, f)
		} else {
			p.note("PreM: proved for %s: each rule uses its value only in ways that improve with it", pred.Name)
		}
	}
	p.recomputeOutside(s, carriers)
	if !p.AssumePreM {
		pr.addGuards()
	}
	for _, carrier := range carriers {
		carrier.Superseded = true
		if columns := pr.movingColumns(carrier); len(pr.faults) == 0 && len(columns) == 1 {
			isMax := pr.moving[column{carrier, columns[0]}] == rising
			if err := keepBest(carrier, allBut(len(carrier.Columns), columns[0]), columns[0], isMax); err != nil {
				return err
			}
		}
	}
	return nil
}

func (pr *proof) firstFaultIn(pred *ir.Pred) (fault, bool) {
	for _, f := range pr.faults {
		if slices.ContainsFunc(f.atoms, func(atom *ir.Atom) bool { return atom.Pred == pred }) {
			return f, true
		}
	}
	return fault{}, false
}

// A carrier is a plain predicate that holds values of the recursion's aggregates, and so would pile up superseded ones.
// They do no harm to a min or a max, but would be counted or summed.

// checkCountedCarriers allows a count or sum to read a carrier only if the carrier's other columns determine its value,
// for then keeping its best value for each keeps just the rows that are not superseded.
func (pr *proof) checkCountedCarriers(s *ir.Stratum, carriers []*ir.Pred) {
	for _, carrier := range carriers {
		for _, r := range pr.reads[carrier] {
			if r.atom != nil && s.Has(r.by) && !r.by.IgnoresRepeats() && !pr.isDetermined(carrier, carriers) {
				pr.faults = append(pr.faults, fault{pred: r.by, rule: r.rule, goal: r.atom, atoms: []*ir.Atom{r.atom},
					reason: "may count a superseded value"})
			}
		}
	}
}

func (pr *proof) isDetermined(carrier *ir.Pred, carriers []*ir.Pred) bool {
	columns := pr.movingColumns(carrier)
	if len(carrier.Rules) != 1 || len(columns) != 1 {
		return false
	}
	rule := carrier.Rules[0]
	c, keys := pr.newCheck(carrier, rule), at(rule.Head, allBut(len(rule.Head), columns[0]))
	isKey := func(v *ir.Var) bool { return v != nil && slices.Contains(keys, ir.Expr(v)) }
	for v := range neededVars(rule.Head[columns[0]:][:1], c.assignments()) {
		if source := c.sources[v]; source != nil {
			if slices.Contains(carriers, source.Pred) || !every(at(source.Args, source.Pred.KeyColumns()), isKey) {
				return false
			}
		} else if c.assigned[v] == nil && !isKey(v) && !pr.dataDetermines(rule, keys, v) {
			return false
		}
	}
	return true
}

// blameCarriedValues extends a fault in reading a carrier to the atoms from which the carriers take their values.
func (pr *proof) blameCarriedValues(carriers []*ir.Pred) {
	i := slices.IndexFunc(pr.faults, func(f fault) bool {
		return slices.ContainsFunc(f.atoms, func(atom *ir.Atom) bool { return isPlain(atom.Pred) })
	})
	if i < 0 {
		// A carrier is cut down to its best values only if everything is proved, so otherwise no count may read one.
		i = slices.IndexFunc(pr.faults, func(fault) bool { return pr.hasCountedCarrier(carriers) })
	}
	if i < 0 {
		return
	}
	cause := pr.faults[i]
	for _, carrier := range carriers {
		for _, rule := range carrier.Rules {
			pr.newCheck(carrier, rule).blame(nil, "", rule.Head...)
			pr.faults[len(pr.faults)-1].cause = &cause
		}
	}
}

func (pr *proof) hasCountedCarrier(carriers []*ir.Pred) bool {
	return slices.ContainsFunc(carriers, func(carrier *ir.Pred) bool {
		return slices.ContainsFunc(pr.reads[carrier], func(r read) bool {
			return r.by != nil && pr.stratumOf[r.by] == pr.stratumOf[carrier] && !r.by.IgnoresRepeats()
		})
	})
}

// recomputeOutside gives the readers outside the recursion copies of the carriers, which read only final values.
func (p *prover) recomputeOutside(s *ir.Stratum, carriers []*ir.Pred) {
	clones := clonePreds(carriers)
	for _, carrier := range carriers {
		for _, r := range p.reads[carrier] {
			switch {
			case r.by == nil:
				p.program.Output = clones[carrier]
			case s.Has(r.by):
			case r.atom != nil:
				r.atom.Pred = clones[carrier]
			default:
				r.by.Call.Inputs[slices.Index(r.by.Call.Inputs, carrier)] = clones[carrier]
			}
		}
	}
}

// addGuards records, for each atom at fault, the groups that take part in a match but for the goals at fault.
func (pr *proof) addGuards() {
	guarded := map[*ir.Atom]bool{}
	for _, f := range pr.faults {
		for _, atom := range f.atoms {
			if guarded[atom] || isPlain(atom.Pred) {
				continue
			}
			guarded[atom] = true
			keys := atom.Pred.KeyColumns()
			if atom.Pred.Guard == nil {
				atom.Pred.Guard = setOf(atom.Pred.Name+"_read", at(atom.Pred.Columns, keys))
			}
			nameArgs(atom, keys)
			rule := &ir.Rule{Head: ir.Exprs(at(atom.Args, keys)), Body: pr.provedGoals(f.rule)}
			atom.Pred.Guard.Rules = append(atom.Pred.Guard.Rules, rule.Clone())
		}
	}
}

// provedGoals returns a body that matches whatever the rule's would for any values: without its tests at fault, and
// with its joins on values undone.
func (pr *proof) provedGoals(rule *ir.Rule) (goals []ir.Goal) {
	isFaulty := func(g ir.Goal) bool {
		return slices.ContainsFunc(pr.faults, func(f fault) bool { return f.goal == g })
	}
	joined := map[*ir.Var]int{}
	for _, atom := range joins(rule.Body) {
		for _, v := range atom.Args {
			joined[v]++
		}
	}
	for _, g := range rule.Body {
		if atom := asJoin(g); atom != nil {
			loose := *atom
			loose.Args = slices.Clone(atom.Args)
			for _, position := range pr.movingColumns(atom.Pred) {
				if joined[atom.Args[position]] > 1 {
					loose.Args[position] = nil
				}
			}
			goals = append(goals, &loose)
		} else if !isFaulty(g) {
			goals = append(goals, g)
		}
	}
	return runnable(goals)
}
