package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
)

// binder finds the goals of a rule that confine the columns of one of its atoms to few values.
type binder struct {
	atom  *ir.Atom
	goals []ir.Goal
	// values has, for a variable, a constant or a variable of goals that it equals.
	values map[*ir.Var]ir.Expr
}

func (d *demander) newBinder(rule *ir.Rule, atom *ir.Atom, reader *ir.Stratum) *binder {
	b := &binder{atom: atom, values: map[*ir.Var]ir.Expr{}}
	var conditions []ir.Expr
	for _, g := range rule.Body {
		switch g := g.(type) {
		case *ir.Filter:
			conditions = append(conditions, g.Cond)
		case *ir.Assign:
			if isConst(g.Expr) {
				b.values[g.Var] = g.Expr
			}
		}
	}
	limit := max(smallRows, d.sizes.inputsOf(d.stratumOf[atom.Pred])/4)
	candidates := slices.DeleteFunc(joins(rule.Body), func(other *ir.Atom) bool { return other == atom || reader.Has(other.Pred) })
	for size := 1.0; ; {
		i := slices.IndexFunc(candidates, func(other *ir.Atom) bool {
			isJoined := slices.ContainsFunc(other.Args, func(v *ir.Var) bool { return b.values[v] == v && v != nil })
			return !d.recurs[other.Pred] && (d.sizes.ofAtom(other, rule.Body) <= limit || isJoined && size*fanOut <= limit)
		})
		if i < 0 || slices.ContainsFunc(atom.Args, func(v *ir.Var) bool { return b.values[v] != nil }) {
			break
		}
		for _, v := range ir.Binds(candidates[i]) {
			b.values[v] = v
		}
		size = min(size*fanOut, limit)
		b.goals, candidates = append(b.goals, candidates[i]), slices.Delete(candidates, i, i+1)
	}
	for _, condition := range conditions {
		isBound := func(v *ir.Var) bool { return b.values[v] == v }
		if !ir.CanFail(condition) && ir.VolatilityOf(condition) != fn.Volatile && every(ir.AppendVars(nil, condition), isBound) {
			b.goals = append(b.goals, &ir.Filter{Cond: condition})
		}
	}
	for _, condition := range conditions {
		// A filter on what an outer join returns does not confine the atom.
		b.learn(condition, func(v *ir.Var) bool { return !slices.Contains(atom.Own, v) })
	}
	for _, on := range atom.On {
		for _, condition := range ir.Conjuncts(on) {
			b.learn(condition, func(v *ir.Var) bool { return slices.Contains(atom.Own, v) })
		}
	}
	return b
}

// learn binds a variable that a condition confines.
func (b *binder) learn(condition ir.Expr, confines func(*ir.Var) bool) {
	isOpen := func(e ir.Expr) (*ir.Var, bool) {
		v, ok := e.(*ir.Var)
		return v, ok && b.values[v] == nil && confines(v)
	}
	if equal := asEquality(condition); equal != nil {
		for _, sides := range [][2]ir.Expr{{equal.Left, equal.Right}, {equal.Right, equal.Left}} {
			value := sides[1]
			if other, isVar := value.(*ir.Var); isVar {
				value = b.values[other]
			} else if !isConst(value) {
				continue
			}
			if v, ok := isOpen(sides[0]); ok && value != nil {
				b.values[v] = value
			}
		}
	}
	if in, ok := condition.(*ir.In); ok {
		if v, ok := isOpen(in.Arg); ok {
			rows := make([][]types.Value, len(in.List))
			for i := range in.List {
				rows[i] = in.List[i : i+1]
			}
			list := ir.FromTable("list", table.FromRows([]types.Column{{Name: v.Name, Type: v.T}}, rows))
			b.values[v], b.goals = v, append(b.goals, &ir.Atom{Pred: list, Args: []*ir.Var{v}})
		}
	}
}

// valueOf returns what a column of the atom is bound to, or nil.
func (b *binder) valueOf(column int) ir.Expr {
	if !b.atom.Pred.Columns[column].Type.IsCanonical() {
		return nil
	}
	return b.values[b.atom.Args[column]]
}

func (b *binder) request(columns []int) request {
	rule := &ir.Rule{}
	for _, c := range columns {
		rule.Head = append(rule.Head, b.valueOf(c))
	}
	rule.Body = partsBinding(b.goals, ir.AppendVars(nil, rule.Head...))
	pred := b.atom.Pred
	return request{pred, columns, setOf(pred.Name+"_demand", at(pred.Columns, columns), rule.Clone())}
}
