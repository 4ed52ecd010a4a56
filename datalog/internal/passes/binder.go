package passes

import (
	"math"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
)

// binder finds the goals of a rule that confine the columns of one of its atoms to few values. It starts from the
// constants, and takes in the smallest relation that is left until a column is confined.
type binder struct {
	*demander
	atom *ir.Atom
	// sources are the goals not yet taken in that need no variable, and conditions hold in every match of the rule.
	sources    []ir.Goal
	conditions []ir.Expr
	// goals are the copies of what has been taken in, in variables of their own.
	goals  []ir.Goal
	values map[*ir.Var]binding
}

// binding is what a variable of the rule equals.
type binding struct {
	value ir.Expr // a constant, or a variable of the binder's goals
	rows  float64
	// exact says that it is the very value, and not just an equal one, as 1.0 is to 1.00.
	exact bool
}

// newBinder binds what it can. Expressions that can fail would meet rows here that the atom keeps from them in the rule,
// so they take part only if a trial shows that they do not fail.
func (d *demander) newBinder(rule *ir.Rule, atom *ir.Atom, reader *ir.Stratum) *binder {
	b := d.bind(rule, atom, reader, true)
	if every(atom.Pred.KeyColumns(), b.cannotFail) {
		return b
	}
	return d.bind(rule, atom, reader, false)
}

func (d *demander) bind(rule *ir.Rule, atom *ir.Atom, reader *ir.Stratum, fallible bool) *binder {
	b := &binder{demander: d, atom: atom, values: map[*ir.Var]binding{}}
	isUnfit := func(e ir.Expr) bool { return ir.VolatilityOf(e) == fn.Volatile || !fallible && ir.CanFail(e) }
	for _, g := range without(rule.Body, atom) {
		if other, ok := g.(*ir.Atom); !ok || !d.recurs[other.Pred] && !reader.Has(other.Pred) {
			b.survey(g, isUnfit)
		}
	}
	b.conditions = slices.DeleteFunc(b.conditions, isUnfit)
	b.listRanges()
	var on []ir.Expr
	for _, condition := range atom.On {
		on = append(on, slices.DeleteFunc(ir.Conjuncts(condition), isUnfit)...)
	}
	limit := max(smallRows, d.sizes.inputsOf(d.stratumOf[atom.Pred])/4)
	for {
		b.learnAll(on)
		// Once a column is confined, a larger relation would only bind others to values that are mostly not needed.
		for _, v := range at(atom.Args, atom.Pred.KeyColumns()) {
			if known, ok := b.values[v]; ok {
				limit = min(limit, max(smallRows, known.rows))
			}
		}
		source, rows := b.smallestSource()
		if rows > limit {
			break
		}
		b.takeIn(source, rows)
	}
	for _, condition := range b.conditions {
		if test, _ := b.translate(condition); test != nil {
			b.goals = append(b.goals, &ir.Filter{Cond: test})
		}
	}
	return b
}

// survey notes what a goal says of every match.
func (b *binder) survey(g ir.Goal, isUnfit func(ir.Expr) bool) {
	standsAlone := len(ir.Needs(g)) == 0 && !slices.ContainsFunc(ir.ExprsOf(g), isUnfit)
	switch g := g.(type) {
	case *ir.Filter:
		b.conditions = append(b.conditions, g.Cond)
	case *ir.Assign:
		b.conditions = append(b.conditions, &ir.Compare{Op: ir.Same, Left: g.Var, Right: g.Expr})
	case *ir.Generate:
		if standsAlone && g.Fn.Volatility != fn.Volatile {
			b.sources = append(b.sources, g)
		}
	case *ir.Atom:
		if g.Mode == ir.Exists { // the row that it finds may as well be joined
			own := map[*ir.Var]ir.Expr{}
			for _, v := range g.Own {
				own[v] = ir.NewVar(v.Name, v.T)
			}
			g = ir.Replacing(own).Goal(g).(*ir.Atom)
			b.sources = append(b.sources, &ir.Atom{Pred: g.Pred, Args: g.Args})
			for _, condition := range g.On {
				b.conditions = append(b.conditions, ir.Conjuncts(condition)...)
			}
		} else if standsAlone && g.Mode != ir.Negated {
			b.sources = append(b.sources, g)
		}
	}
}

// listRanges adds, for an integer column of the atom that lies between two near constants, the list of its values.
func (b *binder) listRanges() {
	const maxWidth = 256
	for _, v := range b.atom.Args {
		if v == nil || !v.T.IsInteger() {
			continue
		}
		low, high := int64(math.MinInt64), int64(math.MaxInt64)
		for _, condition := range b.conditions {
			test, ok := condition.(*ir.Compare)
			if !ok || test.Op < ir.Lt || test.Op > ir.Ge {
				continue
			}
			if bound, ok := test.Right.(*ir.Const); ok && test.Left == v && !bound.Value.Null {
				if test.Op.Holds(1) {
					low = max(low, bound.Value.Word)
				} else {
					high = min(high, bound.Value.Word)
				}
			}
		}
		if low <= high && uint64(high-low) < maxWidth {
			list := &ir.In{Arg: v}
			for i := range high - low + 1 {
				list.List = append(list.List, types.IntValue(low+i))
			}
			b.conditions = append(b.conditions, list)
		}
	}
}

func (b *binder) smallestSource() (smallest ir.Goal, least float64) {
	filters := make([]ir.Goal, len(b.conditions))
	for i, condition := range b.conditions {
		filters[i] = &ir.Filter{Cond: condition}
	}
	least = math.Inf(1)
	for _, source := range b.sources {
		rows := smallRows
		if atom, ok := source.(*ir.Atom); ok {
			rows = b.sizes.ofAtom(atom, filters)
		}
		for _, v := range ir.Binds(source) {
			if known, ok := b.values[v]; ok {
				rows = min(rows, known.rows*fanOut)
			}
		}
		if rows < least {
			smallest, least = source, rows
		}
	}
	return smallest, least
}

func (b *binder) takeIn(source ir.Goal, rows float64) {
	twins := ir.Renaming(nil)
	b.sources, b.goals = without(b.sources, source), append(b.goals, twins.Goal(source))
	for _, v := range ir.Binds(source) {
		bound := binding{twins(v), rows, true}
		if known, ok := b.values[v]; ok {
			b.goals, bound.rows = append(b.goals, same(bound.value, known.value)), min(rows, known.rows)
		}
		b.values[v] = bound
	}
}

// translate returns e in terms of the binder's goals, and about how many values it has; or nil if they do not bind it.
func (b *binder) translate(e ir.Expr) (_ ir.Expr, rows float64) {
	rows = 1
	for _, v := range ir.AppendVars(nil, e) {
		if !b.values[v].exact {
			return nil, 0
		}
		rows = max(rows, b.values[v].rows)
	}
	return ir.Substitution(func(v *ir.Var) ir.Expr { return b.values[v].value }).Expr(e), rows
}

// learnAll binds the variables that conditions confine. The atom's own are confined only by on, its own conditions.
func (b *binder) learnAll(on []ir.Expr) {
	for known := -1; known < len(b.values); {
		known = len(b.values)
		b.conditions = slices.DeleteFunc(b.conditions, func(condition ir.Expr) bool { return b.learn(condition, false) })
	}
	for _, condition := range on {
		b.learn(condition, true)
	}
}

// learn binds a variable that a condition confines. It reports whether the condition then has no more to say.
func (b *binder) learn(condition ir.Expr, own bool) bool {
	open := func(e ir.Expr) *ir.Var {
		if v, ok := e.(*ir.Var); ok && b.values[v].value == nil && slices.Contains(b.atom.Own, v) == own {
			return v
		}
		return nil
	}
	if in, ok := condition.(*ir.In); ok && open(in.Arg) != nil {
		v := open(in.Arg)
		list := listOf(v, in.List)
		b.goals = append(b.goals, list)
		b.values[v] = binding{list.Args[0], float64(len(in.List)), !own && v.T.IsCanonical()}
		return true
	}
	equal := asEquality(condition)
	if equal == nil {
		return false
	}
	for _, sides := range [][2]ir.Expr{{equal.Left, equal.Right}, {equal.Right, equal.Left}} {
		v := open(sides[0])
		if v == nil {
			continue
		}
		if value, rows := b.translate(sides[1]); value != nil {
			b.values[v] = binding{b.named(value), rows, !own && v.T.IsCanonical() && interchangeable(v.T, value.Type())}
			return true
		}
	}
	return false
}

// named returns a constant or a variable that has the value of e.
func (b *binder) named(e ir.Expr) ir.Expr {
	if _, isVar := e.(*ir.Var); isVar || isConst(e) {
		return e
	}
	assign := &ir.Assign{Var: ir.NewVar("value", e.Type()), Expr: e}
	b.goals = append(b.goals, assign)
	return assign.Var
}

func listOf(v *ir.Var, values []types.Value) *ir.Atom {
	rows := make([][]types.Value, len(values))
	for i := range values {
		rows[i] = values[i : i+1]
	}
	list := ir.FromTable("list", table.FromRows([]types.Column{{Name: v.Name, Type: v.T}}, rows))
	return &ir.Atom{Pred: list, Args: list.NewVars()}
}

// valueOf returns what a column of the atom is bound to, or nil.
func (b *binder) valueOf(column int) ir.Expr { return b.values[b.atom.Args[column]].value }

// cannotFail reports whether the demand on a column is sure to be computed without an error.
func (b *binder) cannotFail(column int) bool {
	if b.valueOf(column) == nil {
		return true
	}
	demand := b.request([]int{column}).demand
	return every(demand.Rules, func(rule *ir.Rule) bool {
		return !slices.ContainsFunc(rule.Head, ir.CanFail) &&
			every(rule.Body, func(g ir.Goal) bool { return !slices.ContainsFunc(ir.ExprsOf(g), ir.CanFail) })
	}) || isRepeatable(demand) && b.succeeds(demand)
}

func (b *binder) request(columns []int) request {
	rule := &ir.Rule{}
	for _, c := range columns {
		rule.Head = append(rule.Head, b.valueOf(c))
	}
	rule.Body = partsBinding(b.goals, ir.AppendVars(nil, rule.Head...))
	pred := b.atom.Pred
	demand := setOf(pred.Name+"_demand", at(pred.Columns, columns), rule.Clone())
	b.tidy(demand)
	return request{pred, columns, demand}
}
