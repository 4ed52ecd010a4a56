package passes

import (
	"fmt"
	"slices"
	"sync"

	"github.com/dealdb/dealdb/datalog/ir"
)

// A constraint γ, min or max for each group, is premappable (PreM) to rules T if γ(T(I)) = γ(T(γ(I))) for every I:
// dropping worse values early changes no final answer. That holds if a better value can stand in for a worse one in
// every match, and gives a head that is no worse. So the prover follows each such value through the rules, and checks
// that it joins nothing, is tested only in ways that stay true as it improves, and reaches only aggregates that it
// moves in their own direction. In
//
//	dist(Y, min<D>) <- dist(X, D1), arc(X, Y, W), D = D1 + W, D < 10.
//
// D1 falls, so D falls, which keeps D < 10 true and suits min. With D > 10, a path through the worse D1 could pass where
// the better fails. Counts and sums only rise, and are followed in the same way.
type prover struct {
	*compiler
	*graph
	nulls func() nullability
	// signs has what the data says of expressions.
	signs                map[signKey]bool
	nonNegative, notNull induction
}

func (c *compiler) newProver() *prover {
	g := c.graph()
	return &prover{c, g, sync.OnceValue(g.nullability), map[signKey]bool{}, induction{}, induction{}}
}

type column struct {
	pred     *ir.Pred
	position int
}

// proof follows some moving columns through a list of predicates.
type proof struct {
	*prover
	// moving has the columns that the proof starts from, and those of plain predicates that they are copied to.
	moving map[column]trend
	faults []fault
	// absorbed lists the aggregates that a moving value rightly reaches.
	absorbed []*ir.Pred
	grew     bool
}

// fault is a use of a moving value that is not proved.
type fault struct {
	pred *ir.Pred
	rule *ir.Rule
	goal ir.Goal // nil for the head
	// atoms are those whose values are at fault.
	atoms  []*ir.Atom
	reason string
	// cause, if set, is the later use that makes it a fault to copy the value here.
	cause *fault
}

func (f fault) String() string {
	if f.cause != nil {
		return f.cause.String()
	}
	printer := ir.NewPrinter(nil)
	rule := printer.Rule(f.pred, f.rule)
	if f.goal == nil {
		return fmt.Sprintf("the head %s, in %s", f.reason, rule)
	}
	return fmt.Sprintf("the goal %s %s, in %s", printer.Goal(f.goal), f.reason, rule)
}

func (p *prover) follow(moving map[column]trend, through []*ir.Pred) *proof {
	pr := &proof{prover: p, moving: moving, grew: true}
	for pr.grew {
		pr.grew, pr.faults, pr.absorbed = false, nil, nil
		for _, pred := range through {
			for _, rule := range pred.Rules {
				pr.check(pred, rule)
			}
		}
	}
	return pr
}

// movingColumns returns the positions of p's moving columns.
func (pr *proof) movingColumns(p *ir.Pred) []int {
	return slices.DeleteFunc(allBut(len(p.Columns)), func(position int) bool {
		return pr.moving[column{p, position}] == steady
	})
}

// ruleCheck is the proof for one rule.
type ruleCheck struct {
	*ruleTrends
	proof   *proof
	pred    *ir.Pred
	sources map[*ir.Var]*ir.Atom // of each moving variable
}

func (pr *proof) newCheck(pred *ir.Pred, rule *ir.Rule) *ruleCheck {
	c := &ruleCheck{&ruleTrends{pr.prover, rule, map[*ir.Var]trend{}, map[*ir.Var]ir.Expr{}}, pr, pred, map[*ir.Var]*ir.Atom{}}
	for _, g := range rule.Body {
		switch g := g.(type) {
		case *ir.Assign:
			c.assigned[g.Var] = g.Expr
		case *ir.Atom:
			for position, v := range g.Args {
				if t := pr.moving[column{g.Pred, position}]; v != nil && t != steady {
					c.of[v], c.sources[v] = c.of[v]|t, g
				}
			}
		}
	}
	return c
}

func (pr *proof) check(pred *ir.Pred, rule *ir.Rule) {
	c := pr.newCheck(pred, rule)
	if len(c.sources) == 0 {
		return
	}
	for _, g := range rule.Body {
		c.checkGoal(g)
	}
	c.checkHead()
}

// blame records a fault in the atoms whose values the expressions read.
func (c *ruleCheck) blame(goal ir.Goal, reason string, exprs ...ir.Expr) {
	read := neededVars(exprs, c.assignments())
	f := fault{pred: c.pred, rule: c.rule, goal: goal, reason: reason}
	for _, atom := range c.rule.Atoms() {
		for position, v := range atom.Args {
			if read[v] && c.proof.moving[column{atom.Pred, position}] != steady && !slices.Contains(f.atoms, atom) {
				f.atoms = append(f.atoms, atom)
			}
		}
	}
	c.proof.faults = append(c.proof.faults, f)
}

func (c *ruleCheck) checkGoal(g ir.Goal) {
	switch g := g.(type) {
	case *ir.Filter:
		if !c.staysTrue(g.Cond) {
			c.blame(g, "may turn false as the value improves", g.Cond)
		}
	case *ir.Generate:
		if t := c.combined(g.Args...); t != steady && (g.Fn.Name != "posint" || t != rising) {
			c.blame(g, "may yield other rows as the value improves", g.Args...)
		}
	case *ir.Atom:
		// A test of the atom's own value that stays true finds a row just when it did before. A test of another's may
		// find more, which suits only Exists.
		if !every(g.On, c.staysTrue) || g.Mode != ir.Exists && c.testsOthers(g) {
			c.blame(g, "tests the value", g.On...)
		}
		for position, v := range g.Args {
			isOwnValue := (g.Mode == ir.Join || slices.Contains(g.Own, v)) && c.sources[v] == g &&
				slices.Index(g.Args, v) == position && c.proof.moving[column{g.Pred, position}] != steady
			if v != nil && c.trend(v) != steady && !isOwnValue {
				c.blame(g, "joins on the value", v)
			}
		}
	}
}

// testsOthers reports whether an atom's conditions read a moving value of another atom.
func (c *ruleCheck) testsOthers(atom *ir.Atom) bool {
	for v := range neededVars(atom.On, c.assignments()) {
		if source := c.sources[v]; source != nil && source != atom {
			return true
		}
	}
	return false
}

func (c *ruleCheck) checkHead() {
	head := c.rule.Head
	switch op := c.pred.Op.(type) {
	case nil, *ir.Distinct:
		for position, e := range head {
			c.carry(position, e)
		}
	case *ir.Group:
		c.requireSteady("groups by the value", head[:op.Keys]...)
		for _, a := range op.Aggregates {
			c.checkAggregate(&a)
		}
	case *ir.Extremum:
		c.requireSteady("groups by the value", at(head, op.Keys)...)
		c.absorb(head[op.Cost], directionOf(op.Max))
		for _, rider := range at(head, riders(c.pred)) {
			if !c.ridesAlong(rider, head[op.Cost]) {
				c.blame(nil, "has the value in a column that rides along", rider)
			}
		}
	default:
		c.requireSteady("sorts the value, or has it in a window", head...)
	}
}

// carry follows a value into a plain predicate.
func (c *ruleCheck) carry(position int, e ir.Expr) {
	to, t := column{c.pred, position}, c.trend(e)
	if merged := c.proof.moving[to] | t; t != steady && merged == erratic {
		c.blame(nil, "is not monotone in the value", e)
	} else if merged != c.proof.moving[to] {
		c.proof.moving[to], c.proof.grew = merged, true
	}
}

func (c *ruleCheck) requireSteady(reason string, exprs ...ir.Expr) {
	if c.combined(exprs...) != steady {
		c.blame(nil, reason, exprs...)
	}
}

func (c *ruleCheck) absorb(e ir.Expr, direction trend) {
	if t := c.trend(e); !t.within(direction) {
		c.blame(nil, "may get worse as the value improves", e)
	} else if t != steady {
		c.proof.absorbed = append(c.proof.absorbed, c.pred)
	}
}

func (c *ruleCheck) checkAggregate(a *ir.Aggregate) {
	args := at(c.rule.Head, a.Args)
	if a.Filtered {
		c.requireSteady("filters by the value", c.rule.Head[a.Filter])
	}
	switch name := a.Fn.Name; {
	case name == "min" || name == "max":
		c.absorb(args[0], directionOf(name == "max"))
	case name == "sum" && !a.Distinct:
		c.absorb(args[0], rising)
	case name != "count" || a.Distinct:
		c.requireSteady("takes "+name+" of the value", append(args, at(c.rule.Head, sortColumns(a.OrderBy))...)...)
	}
}

// ridesAlong reports whether a column of an Extremum may depend on what it does. It may take from a superseded row only
// if the cost takes from that row too, for then the derived row is superseded as well.
func (c *ruleCheck) ridesAlong(rider, cost ir.Expr) bool {
	for v, atom := range c.sources {
		if !c.dependsOn(rider, v) {
			continue
		}
		op, ok := atom.Pred.Op.(*ir.Extremum)
		if !ok || !c.changesWith(cost, atom.Args[op.Cost]) {
			return false
		}
	}
	return true
}
