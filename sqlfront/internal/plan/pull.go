package plan

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
)

// outerVars returns the variables of r that a node or some expressions refer to.
func (l *Lowerer) outerVars(r *rule, n Node, exprs ...ir.Expr) []*ir.Var {
	if len(r.bound) == 0 {
		return nil
	}
	var vars []*ir.Var
	w := walker{visit: func(e ir.Expr) {
		if v, ok := e.(*ir.Var); ok && r.bound[v] && !slices.Contains(vars, v) {
			vars = append(vars, v)
		}
	}}
	w.enter = func(def *Def) bool {
		member, open := l.open[def]
		w.exprs(ir.Exprs(member.keys)...)
		return !open && l.closed[def] == nil
	}
	w.branch(Branch{n, exprs})
	return vars
}

func (l *Lowerer) refersTo(r *rule, n Node, exprs ...ir.Expr) bool {
	return len(l.outerVars(r, n, exprs...)) > 0
}

// pull splits n into a node that does not refer to r, and conditions that relate the two. That is the cheap way to
// remove a correlation: the node is computed once, and the conditions become a join. It reports whether it could.
func (l *Lowerer) pull(r *rule, n Node) (Node, []ir.Expr, bool) {
	switch n := n.(type) {
	case *Read:
		if !l.refersTo(r, n) {
			return n, nil, true
		}
		keyed, conds, ok := l.pullFromRead(r, n)
		return keyed, conds, ok && !isTotal(n.Def)
	case *Filter:
		in, conds, ok := l.pull(r, n.In)
		var kept []ir.Expr
		for _, cond := range ir.Conjuncts(n.Cond) {
			if l.refersTo(r, nil, cond) {
				conds, ok = append(conds, cond), ok && !HasSubquery(cond)
			} else {
				kept = append(kept, cond)
			}
		}
		return Where(in, kept...), conds, ok
	case *Compute:
		in, conds, ok := l.pull(r, n.In)
		return &Compute{in, n.Vars, n.Exprs}, conds, ok && !l.refersTo(r, nil, n.Exprs...)
	case *Generate:
		in, conds, ok := l.pull(r, n.In)
		return &Generate{in, n.Call}, conds, ok && !l.refersTo(r, nil, n.Call.Args...)
	case *Join:
		return l.pullFromJoin(r, n)
	}
	return nil, nil, true
}

func (l *Lowerer) pullFromJoin(r *rule, n *Join) (Node, []ir.Expr, bool) {
	switch {
	case n.Kind == Full:
		return n, nil, !l.refersTo(r, n)
	case n.Kind == Inner && n.On != nil:
		return l.pull(r, &Filter{&Join{Left: n.Left, Right: n.Right}, n.On})
	}
	left, conds, ok := l.pull(r, n.Left)
	if n.Kind != Inner {
		return &Join{n.Kind, left, n.Right, n.On}, conds, ok && !l.refersTo(r, n.Right, n.On)
	}
	right, more, alsoOK := l.pull(r, n.Right)
	return &Join{Left: left, Right: right}, append(conds, more...), ok && alsoOK
}

// pullFromRead is pull for a correlated relation. An equality passes an operator by making its inner side a leading
// column that the operator partitions by: the sum of the rows with k = x is the row with k = x of the sums by k.
func (l *Lowerer) pullFromRead(r *rule, n *Read) (*Read, []ir.Expr, bool) {
	def := n.Def
	if !l.mayCopy() || def.Recursion != nil || len(def.Branches) != 1 || l.refersTo(r, nil, def.Branches[0].Head...) {
		return nil, nil, false
	}
	in, conds, ok := l.pull(r, def.Branches[0].In)
	if !ok {
		return nil, nil, false
	}
	var keys []*ir.Var
	var exported []ir.Expr
	for i, cond := range conds {
		inner := r.unbound(ir.AppendVars(nil, cond))
		equality := r.innerEqualsOuter(cond)
		switch {
		case IsVolatile(cond):
			return nil, nil, false
		case equality != nil:
			key := VarFor(equality.Left)
			keys, exported = append(keys, key), append(exported, equality.Left)
			conds[i] = &ir.Compare{Op: equality.Op, Left: key, Right: equality.Right}
		case def.Op == nil:
			fresh := VarsFor(ir.Exprs(inner))
			keys, exported = append(keys, fresh...), append(exported, ir.Exprs(inner)...)
			conds[i] = substitute(cond, inner, ir.Exprs(fresh))
		case len(inner) > 0:
			return nil, nil, false
		}
	}
	keyed := &Def{
		Name: def.Name, Columns: slices.Concat(ColumnsOf(keys), def.Columns), Op: PerKey(def.Op, len(keys)),
		Branches: []Branch{{in, slices.Concat(exported, def.Branches[0].Head)}},
	}
	return &Read{keyed, slices.Concat(keys, n.Vars)}, conds, true
}

// innerEqualsOuter returns cond as an equality whose left side has no variable of r and whose right side has no
// other, or nil if it is not one.
func (r *rule) innerEqualsOuter(cond ir.Expr) *ir.Compare {
	equality, ok := cond.(*ir.Compare)
	if !ok || equality.Op != ir.Eq && equality.Op != ir.Same {
		return nil
	}
	for _, sides := range [][2]ir.Expr{{equality.Left, equality.Right}, {equality.Right, equality.Left}} {
		inner, outer := ir.AppendVars(nil, sides[0]), ir.AppendVars(nil, sides[1])
		if len(inner) > 0 && len(r.unbound(inner)) == len(inner) && len(r.unbound(outer)) == 0 {
			return &ir.Compare{Op: equality.Op, Left: sides[0], Right: sides[1]}
		}
	}
	return nil
}

// PerKey returns a copy of op for an input with n more columns in front, which applies to each value of them apart.
func PerKey(op ir.Op, n int) ir.Op {
	switch op := op.(type) {
	case *ir.Group:
		group := &ir.Group{Keys: op.Keys + n, Total: op.Total && n == 0}
		for _, a := range op.Aggregates {
			a.Args, a.OrderBy, a.Filter = shift(a.Args, n), shiftKeys(a.OrderBy, n), a.Filter+n
			group.Aggregates = append(group.Aggregates, a)
		}
		return group
	case *ir.Sort:
		sort := *op
		sort.Keys, sort.Partition = shiftKeys(op.Keys, n), append(Positions(n), shift(op.Partition, n)...)
		return &sort
	case *ir.Window:
		window := &ir.Window{Partition: append(Positions(n), shift(op.Partition, n)...),
			OrderBy: shiftKeys(op.OrderBy, n)}
		for _, call := range op.Calls {
			call.Args, call.Filter = shift(call.Args, n), call.Filter+n
			call.Frame.Start.Column += n
			call.Frame.End.Column += n
			window.Calls = append(window.Calls, call)
		}
		return window
	}
	return op
}

// Positions returns the positions of the first n columns.
func Positions(n int) (positions []int) {
	for i := range n {
		positions = append(positions, i)
	}
	return positions
}

func shift(positions []int, n int) []int {
	shifted := slices.Clone(positions)
	for i := range shifted {
		shifted[i] += n
	}
	return shifted
}

func shiftKeys(keys []ir.SortKey, n int) []ir.SortKey {
	shifted := slices.Clone(keys)
	for i := range shifted {
		shifted[i].Column += n
	}
	return shifted
}
