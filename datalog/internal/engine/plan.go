package engine

import (
	"cmp"
	"math"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/table"
)

// plan is an order for the goals of a body. Once prepared it is immutable, and workers make pipelines from it.
type plan struct {
	*body
	driver *goal // the atom that is scanned; nil for a single empty row
	steps  []*step
	cost   float64

	// Set by prepare:
	request table.Request // of the driver
	entry   []int         // the slot of each requested column
}

// step runs one goal.
type step struct {
	*goal
	inputs []int // the slots that it reads
	join   *join // for an atom
	// Set by prepare: the slots that this or a later step reads, and those that pass through it to later ones.
	before, carried []int
}

// planning holds what the choice of a plan depends on, besides the sizes of relations.
type planning struct {
	*run
	*body
	// fixpoint has the relations that are still growing. It may be nil.
	fixpoint *fixpoint
	// idempotent says that the rule's reader ignores repeated rows.
	idempotent bool
	// careful keeps expressions that can fail out of indexes, where an error cannot wait for the other goals.
	careful bool
}

func (p *planning) rows(pred *ir.Pred) float64 {
	if s := p.fixpoint.storeOf(pred); s != nil {
		return float64(s.size)
	}
	return p.estimate(pred)
}

func (p *planning) distinct(pred *ir.Pred, column int) float64 {
	if s := p.fixpoint.storeOf(pred); s != nil {
		return max(1, math.Pow(float64(s.size), 1/math.Sqrt(float64(max(1, keyCount(pred))))))
	}
	return p.distinctValues(pred, column)
}

// best returns the cheapest plan, trying the largest and the smallest atoms as drivers, and look-ups with no driver.
func (p *planning) best() *plan {
	if len(p.joins) == 0 {
		return p.order(nil, 1)
	}
	drivers := slices.Clone(p.joins)
	if !p.allows(JoinOrder) {
		return p.order(drivers[0], p.rows(drivers[0].atom().Pred))
	}
	slices.SortStableFunc(drivers, func(a, b *goal) int {
		return cmp.Compare(p.rows(b.atom().Pred), p.rows(a.atom().Pred))
	})
	if tried := max(1, min(4, 64/len(drivers))); len(drivers) > 2*tried {
		drivers = slices.Delete(drivers, tried, len(drivers)-tried)
	}
	var best *plan
	if p.Cache != nil {
		best = p.order(nil, 1)
	}
	for _, driver := range drivers {
		if candidate := p.order(driver, p.rows(driver.atom().Pred)); best == nil || candidate.cost < best.cost {
			best = candidate
		}
	}
	return best
}

// ordering is a plan under construction.
type ordering struct {
	*planning
	plan *plan
	done []bool // by goal
	// By slot. A slot is available if it is bound, or can be from assignments, which run only when they are needed.
	bound, available []bool
	origins          []origin
	matches          float64 // the estimated number so far
}

// origin is the column that first bound a slot.
type origin struct {
	pred   *ir.Pred
	column int
	step   int
}

// order plans greedily from a driver: filters as soon as they can run, then the join that yields the fewest rows.
func (p *planning) order(driver *goal, rows float64) *plan {
	n := len(p.vars)
	o := &ordering{planning: p, plan: &plan{body: p.body, driver: driver, cost: rows}, done: make([]bool, len(p.goals)),
		bound: make([]bool, n), available: make([]bool, n), origins: make([]origin, n), matches: rows}
	if driver != nil {
		o.finish(driver)
	}
	mustLookUp := driver == nil && len(p.joins) > 0
	for {
		o.filter()
		next := o.nextJoin()
		if mustLookUp && (!next.kept || next.fanout > 4096) {
			o.plan.cost = math.Inf(1)
			return o.plan
		}
		mustLookUp = false
		if next != nil && len(next.keys) > 0 {
			o.addJoin(next)
		} else if g := o.nextOther(false); g != nil {
			o.add(g)
		} else if next != nil {
			o.addJoin(next)
		} else if g := o.nextOther(true); g != nil {
			o.add(g)
		} else {
			break
		}
	}
	o.require(p.slotsOf(ir.AppendVars(nil, p.head...)))
	for _, g := range p.goals {
		if _, isAssign := g.Goal.(*ir.Assign); !o.done[g.id] && !isAssign {
			panic("engine: a goal needs a variable that nothing binds")
		}
	}
	return o.plan
}

func (o *ordering) ready(g *goal) bool {
	return !o.done[g.id] && !slices.ContainsFunc(g.needs, func(slot int) bool { return !o.available[slot] })
}

// filter adds every goal that is ready and can only drop rows: first the tests that cannot fail, last the look-ups.
func (o *ordering) filter() {
	var filters []*goal
	rank := func(g *goal) int {
		switch atom := g.atom(); {
		case atom != nil:
			return 2
		case g.fallible:
			return 1
		}
		return 0
	}
	for _, g := range o.goals {
		if _, ok := g.Goal.(*ir.Assign); ok && len(g.needs) == 0 && !g.volatile {
			o.makeAvailable(g.binds[0])
		}
	}
	for _, g := range o.goals {
		_, isFilter := g.Goal.(*ir.Filter)
		atom := g.atom()
		if (isFilter || atom != nil && (atom.Mode == ir.Exists || atom.Mode == ir.Negated)) && !g.volatile && o.ready(g) {
			filters = append(filters, g)
		}
	}
	slices.SortStableFunc(filters, func(a, b *goal) int { return rank(a) - rank(b) })
	for _, g := range filters {
		o.add(g)
	}
}

func (o *ordering) nextJoin() *join {
	// Weighing every atom at every step is quadratic. In a very wide join the first that has a key must do.
	const maxWeighed = 100
	isHasty := !o.allows(JoinOrder) || len(o.joins) > maxWeighed
	var best *join
	for _, g := range o.joins {
		if o.done[g.id] {
			continue
		}
		candidate := o.innerJoin(g)
		if best == nil || candidate.beats(best) {
			best = candidate
		}
		if isHasty && len(best.keys) > 0 || len(o.joins) > maxWeighed && o.task.Context.Err() != nil {
			break
		}
	}
	return best
}

// nextOther returns a ready goal that is neither a Join atom nor an assignment that can wait.
func (o *ordering) nextOther(volatile bool) *goal {
	for _, g := range o.goals {
		_, isAssign := g.Goal.(*ir.Assign)
		if atom := g.atom(); g.volatile == volatile && (volatile || !isAssign) && (atom == nil || atom.Mode != ir.Join) {
			if o.ready(g) {
				return g
			}
		}
	}
	return nil
}

func (o *ordering) add(g *goal) {
	if g.atom() != nil {
		o.addJoin(o.outerJoin(g))
		return
	}
	o.require(g.needs)
	o.plan.steps = append(o.plan.steps, &step{goal: g, inputs: g.needs})
	o.finish(g)
	if filter, ok := g.Goal.(*ir.Filter); ok && len(o.joins) > 1 {
		o.matches *= selectivity(filter.Cond, o.valuesOf)
	}
}

func (o *ordering) addJoin(j *join) {
	boundAt := func(key joinKey) int {
		if v, ok := key.probe.(*ir.Var); ok {
			return o.origins[o.slots[v]].step
		}
		return 0
	}
	// What was bound earlier changes less often.
	slices.SortStableFunc(j.keys, func(a, b joinKey) int { return boundAt(a) - boundAt(b) })
	var read []*ir.Var
	for _, key := range j.keys {
		read = ir.AppendVars(read, key.probe)
	}
	read = slices.DeleteFunc(ir.AppendVars(read, j.residual...), func(v *ir.Var) bool {
		return !o.available[o.slots[v]]
	})
	inputs := o.slotsOf(read)
	o.require(inputs)
	o.plan.steps = append(o.plan.steps, &step{goal: j.goal, inputs: inputs, join: j})
	for _, g := range j.absorbed {
		o.done[g.id] = true
	}
	j.fresh = slices.DeleteFunc(slices.Clone(j.atom().Args), func(v *ir.Var) bool { return v == nil || o.bound[o.slots[v]] })
	o.finish(j.goal)
	j.lookUps = min(o.matches, 1e12)
	o.plan.cost += j.buildCost + o.matches*(1+j.fanout)
	o.matches *= j.fanout
}

// require adds the assignments that the slots need.
func (o *ordering) require(slots []int) {
	for _, slot := range slots {
		if o.bound[slot] {
			continue
		}
		if o.assignments[slot] == nil {
			panic("engine: nothing binds " + o.vars[slot].Name)
		}
		o.add(o.assignments[slot])
	}
}

func (o *ordering) finish(g *goal) {
	o.done[g.id] = true
	if atom := g.atom(); atom != nil {
		for column, v := range atom.Args {
			if v != nil && !o.bound[o.slots[v]] {
				o.origins[o.slots[v]] = origin{atom.Pred, column, len(o.plan.steps)}
			}
		}
	}
	for _, slot := range g.binds {
		o.bound[slot] = true
		o.makeAvailable(slot)
	}
}

func (o *ordering) makeAvailable(slot int) {
	if o.available[slot] {
		return
	}
	o.available[slot] = true
	for _, g := range o.neededBy[slot] {
		if _, ok := g.Goal.(*ir.Assign); ok && !g.volatile && o.ready(g) {
			o.makeAvailable(g.binds[0])
		}
	}
}

// valuesOf estimates the number of values of a bound variable.
func (o *ordering) valuesOf(v *ir.Var) float64 {
	if from := o.origins[o.slots[v]]; from.pred != nil {
		return o.distinct(from.pred, from.column)
	}
	return 1 / keptByFilter
}
