package lower

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// relation is what an atom reads: a table, a view or a rule-defined predicate.
type relation struct {
	name    string
	columns []column // in the order of an atom's arguments
	pred    *ir.Pred
	defined *predicate // nil for a table or a view
}

type column struct {
	name string
	t    types.Type
	// place is the column's position in the IR predicate, where a Group has its keys first.
	place int
	// onlyNulls says that nothing gives the column a type, so that it reads as an untyped null. The parameters in
	// params flow into it.
	onlyNulls bool
	params    []int
	// stepped says that the IR predicate holds a total that stands for every integer from 1 to it: mcount and msum.
	stepped bool
}

func (c column) equal(other column) bool {
	return c.t == other.t && c.onlyNulls == other.onlyNulls && len(c.params) == len(other.params) &&
		c.stepped == other.stepped
}

func storedRelation(name string, pred *ir.Pred) *relation {
	r := &relation{name: name, pred: pred}
	for i, c := range pred.Columns {
		r.columns = append(r.columns, column{name: c.Name, t: c.Type, place: i})
	}
	return r
}

// plain returns a predicate that has the relation's facts as rows, with the columns in their own order.
func (r *relation) plain() *ir.Pred {
	vars := r.pred.NewVars()
	view := &ir.Pred{Name: r.name}
	rule := &ir.Rule{Body: []ir.Goal{&ir.Atom{Pred: r.pred, Args: vars}}}
	for _, c := range r.columns {
		v := vars[c.place]
		if c.stepped {
			v = ir.NewVar(c.name, c.t)
			rule.Body = append(rule.Body, posint(vars[c.place], v))
		}
		view.Columns, rule.Head = append(view.Columns, types.Column{Name: c.name, Type: c.t}), append(rule.Head, v)
	}
	if slices.Equal(rule.Head, ir.Exprs(vars)) {
		return r.pred
	}
	view.Rules = []*ir.Rule{rule}
	return view
}

const posintName = "posint"

// posint returns the goal that binds v to 1..bound.
func posint(bound ir.Expr, v *ir.Var) *ir.Generate {
	generator := builtin(fn.LookupGenerator(posintName, []types.Type{types.Int8}))
	return &ir.Generate{Fn: generator, Args: []ir.Expr{bound}, Out: []*ir.Var{v}}
}

// builtin returns the result of a look-up that cannot fail.
func builtin[T any](found T, err error) T {
	if err != nil {
		panic(err)
	}
	return found
}

// scan returns a rule that yields the rows of p.
func scan(p *ir.Pred) *ir.Rule {
	vars := p.NewVars()
	return &ir.Rule{Head: ir.Exprs(vars), Body: []ir.Goal{&ir.Atom{Pred: p, Args: vars}}}
}

// helper returns a predicate with the given rules, and a column for each expression of their heads.
func helper(name string, op ir.Op, rules ...*ir.Rule) *ir.Pred {
	p := &ir.Pred{Name: name, Op: op, Rules: rules}
	for i, e := range rules[0].Head {
		c := types.Column{Name: positionalName(i), Type: e.Type()}
		if v, ok := e.(*ir.Var); ok {
			c.Name = v.Name
		}
		// Heads may differ in types that are alike, of which the column needs the widest.
		for _, r := range rules[1:] {
			c.Type, _ = commonType(c.Type, r.Head[i].Type())
		}
		p.Columns = append(p.Columns, c)
	}
	return p
}

func mapped[A, B any](list []A, convert func(A) B) []B {
	if len(list) == 0 {
		return nil
	}
	converted := make([]B, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}

// upTo returns 0, 1, ... n-1.
func upTo(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}
