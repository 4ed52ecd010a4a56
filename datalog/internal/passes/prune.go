package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
)

// liveness finds the columns on which the output depends.
type liveness struct {
	*graph
	live    map[*ir.Pred][]bool
	changed bool
}

// prune removes the columns that nothing needs, from recursions too: a hop count that no one reads would otherwise
// keep a search on a cyclic graph from ending.
func (c *compiler) prune() error {
	l := &liveness{graph: c.graph(), live: map[*ir.Pred][]bool{}}
	l.dropUnseenOrder()
	counted := l.counted()
	for _, p := range l.preds {
		l.live[p] = make([]bool, len(p.Columns))
		l.keep(p, l.essentialColumns(p, counted[p])...)
	}
	for _, s := range slices.Backward(l.strata) {
		sweep(s, func(p *ir.Pred) bool {
			inputs := l.liveInputs(p)
			l.changed = false
			for _, rule := range p.Rules {
				l.visit(at(rule.Head, inputs), rule.Body)
			}
			return l.changed
		})
	}
	for _, p := range l.preds {
		inputs := l.liveInputs(p)
		changed := len(p.Rules) > 0 && len(inputs) < len(p.Rules[0].Head)
		for _, rule := range p.Rules {
			rule.Head = at(rule.Head, inputs)
			changed = l.narrowAtoms(rule) || changed
		}
		if p.Source == nil && p.Call == nil {
			p.Op, p.Columns = l.narrowOp(p, inputs), at(p.Columns, listed(l.live[p]))
		}
		if changed {
			c.tidy(p)
		}
	}
	return nil
}

// dropUnseenOrder removes an ORDER BY that only min, max and their likes read, since it would hide them from transfer.
func (g *graph) dropUnseenOrder() {
	isBlind := func(r read) bool { return r.atom != nil && !isPlain(r.by) && ignoresRepeats(r.by) }
	for _, p := range g.preds {
		if op, ok := p.Op.(*ir.Sort); ok && op.Limit == ir.NoLimit && op.Offset == 0 && every(g.reads[p], isBlind) {
			p.Op = nil
		}
	}
}

func listed(set []bool) (members []int) {
	for i, has := range set {
		if has {
			members = append(members, i)
		}
	}
	return members
}

func (l *liveness) keep(p *ir.Pred, columns ...int) {
	for _, column := range columns {
		if !l.live[p][column] {
			l.live[p][column], l.changed = true, true
		}
	}
}

// essentialColumns returns the columns that p must keep, whoever reads them.
func (l *liveness) essentialColumns(p *ir.Pred, counted bool) []int {
	all := allBut(len(p.Columns))
	if p.Source != nil || p.Call != nil {
		return nil
	}
	if slices.ContainsFunc(l.reads[p], func(r read) bool { return r.atom == nil }) {
		return all
	}
	switch op := p.Op.(type) {
	case nil:
		return nil
	case *ir.Distinct:
		if !counted && !l.working[l.stratumOf[p]] {
			return nil
		}
	case *ir.Group:
		if !l.stratumOf[p].Recursive {
			return all[:op.Keys]
		}
	case *ir.Sort:
		return append(sortColumns(op.Keys), op.Partition...)
	case *ir.Window:
		essential := slices.Concat(sortColumns(op.OrderBy), op.Partition, all[len(all)-len(op.Calls):])
		for _, call := range op.Calls {
			eachWindowColumn(&call, func(column *int) { essential = append(essential, *column) })
		}
		return essential
	}
	return all
}

func sortColumns(keys []ir.SortKey) (columns []int) {
	for _, key := range keys {
		columns = append(columns, key.Column)
	}
	return columns
}

// eachWindowColumn visits the input positions in a call, after giving it a list of arguments of its own.
func eachWindowColumn(call *ir.WindowCall, visit func(*int)) {
	call.Args = slices.Clone(call.Args)
	for i := range call.Args {
		visit(&call.Args[i])
	}
	if call.Filtered {
		visit(&call.Filter)
	}
	for _, bound := range []*ir.FrameBound{&call.Frame.Start, &call.Frame.End} {
		if call.Frame.Unit == ir.Range && (bound.Kind == ir.Preceding || bound.Kind == ir.Following) {
			visit(&bound.Column)
		}
	}
}

// eachAggregateColumn is eachWindowColumn for an aggregate.
func eachAggregateColumn(a *ir.Aggregate, visit func(*int)) {
	a.Args, a.OrderBy = slices.Clone(a.Args), slices.Clone(a.OrderBy)
	for i := range a.Args {
		visit(&a.Args[i])
	}
	for i := range a.OrderBy {
		visit(&a.OrderBy[i].Column)
	}
	if a.Filtered {
		visit(&a.Filter)
	}
}

// liveInputs returns the positions in p's heads that its live columns need.
func (l *liveness) liveInputs(p *ir.Pred) []int {
	switch op := p.Op.(type) {
	case *ir.Window:
		return listed(l.live[p][:len(l.live[p])-len(op.Calls)])
	case *ir.Group:
		inputs := allBut(op.Keys)
		for i, a := range op.Aggregates {
			if l.live[p][op.Keys+i] {
				eachAggregateColumn(&a, func(column *int) { inputs = append(inputs, *column) })
			}
		}
		slices.Sort(inputs)
		return slices.Compact(inputs)
	}
	return listed(l.live[p])
}

// neededVars returns the variables that a rule's head or tests use, or that join two columns.
func neededVars(head []ir.Expr, body []ir.Goal) map[*ir.Var]bool {
	needed, assigned, seen := map[*ir.Var]bool{}, map[*ir.Var]ir.Expr{}, map[*ir.Var]bool{}
	for _, g := range body {
		if assign, ok := g.(*ir.Assign); ok {
			assigned[assign.Var] = assign.Expr
		}
	}
	var need func(*ir.Var)
	need = func(v *ir.Var) {
		if !needed[v] {
			if needed[v] = true; assigned[v] != nil {
				ir.EachVar(assigned[v], need)
			}
		}
	}
	for _, e := range head {
		ir.EachVar(e, need)
	}
	for _, g := range body {
		if assign, ok := g.(*ir.Assign); ok {
			if ir.VolatilityOf(assign.Expr) == fn.Volatile {
				need(assign.Var)
			}
			continue
		}
		for _, e := range ir.ExprsOf(g) {
			ir.EachVar(e, need)
		}
		if atom, ok := g.(*ir.Atom); ok {
			for _, v := range atom.Args {
				if v != nil && (seen[v] || atom.Mode != ir.Join && !slices.Contains(atom.Own, v)) {
					need(v)
				}
				seen[v] = true
			}
		}
	}
	return needed
}

func (l *liveness) visit(head []ir.Expr, body []ir.Goal) {
	needed := neededVars(head, body)
	for _, g := range body {
		if atom, ok := g.(*ir.Atom); ok {
			for column, v := range atom.Args {
				if needed[v] {
					l.keep(atom.Pred, column)
				}
			}
		}
	}
}

// narrowAtoms drops the arguments of removed columns, and the variables and assignments that nothing needs. It reports
// whether the rule had any such assignment.
func (l *liveness) narrowAtoms(rule *ir.Rule) bool {
	needed, goals := neededVars(rule.Head, rule.Body), len(rule.Body)
	rule.Body = slices.DeleteFunc(slices.Clone(rule.Body), func(g ir.Goal) bool {
		assign, ok := g.(*ir.Assign)
		return ok && !needed[assign.Var]
	})
	for i, g := range rule.Body {
		original, ok := g.(*ir.Atom)
		if !ok {
			continue
		}
		atom := *original
		atom.Args, atom.Own = nil, slices.DeleteFunc(slices.Clone(atom.Own), func(v *ir.Var) bool { return !needed[v] })
		for column, v := range original.Args {
			if !needed[v] {
				v = nil
			}
			if l.live[atom.Pred][column] || atom.Pred.Source != nil || atom.Pred.Call != nil {
				atom.Args = append(atom.Args, v)
			}
		}
		rule.Body[i] = &atom
	}
	return len(rule.Body) < goals
}

// narrowOp returns p's operator for an input of only the given positions.
func (l *liveness) narrowOp(p *ir.Pred, inputs []int) ir.Op {
	move := func(column *int) { *column = slices.Index(inputs, *column) }
	moveOrder := func(partition *[]int, keys *[]ir.SortKey) {
		*partition, *keys = slices.Clone(*partition), slices.Clone(*keys)
		for i := range *partition {
			move(&(*partition)[i])
		}
		for i := range *keys {
			move(&(*keys)[i].Column)
		}
	}
	switch op := p.Op.(type) {
	case *ir.Group:
		narrowed := &ir.Group{Keys: op.Keys, Total: op.Total}
		for i, a := range op.Aggregates {
			if l.live[p][op.Keys+i] {
				eachAggregateColumn(&a, move)
				narrowed.Aggregates = append(narrowed.Aggregates, a)
			}
		}
		return narrowed
	case *ir.Sort:
		narrowed := *op
		moveOrder(&narrowed.Partition, &narrowed.Keys)
		return &narrowed
	case *ir.Window:
		narrowed := *op
		moveOrder(&narrowed.Partition, &narrowed.OrderBy)
		narrowed.Calls = slices.Clone(op.Calls)
		for i := range narrowed.Calls {
			eachWindowColumn(&narrowed.Calls[i], move)
		}
		return &narrowed
	}
	return p.Op
}
