package plan

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

func (l *Lowerer) exprs(r *rule, exprs []ir.Expr) []ir.Expr {
	lowered := make([]ir.Expr, len(exprs))
	for i, e := range exprs {
		lowered[i] = l.expr(r, e)
	}
	return lowered
}

// expr returns e with each subquery replaced by variables, and adds the goals that bind them to r.
func (l *Lowerer) expr(r *rule, e ir.Expr) ir.Expr {
	if s, ok := e.(*Subquery); ok {
		return l.subquery(r, s)
	}
	if !HasSubquery(e) {
		return e
	}
	entry := r.guards
	defer func() { r.guards = entry }()
	operands := slices.Clone(ir.Operands(e))
	if _, ok := e.(*ir.Logic); ok {
		l.repeatedSubqueries(r, e)
	}
	for i := range operands {
		operands[i] = l.expr(r, operands[i])
		r.assumePassed(e, operands, i)
	}
	return ir.WithOperands(e, operands)
}

// assumePassed sets the guards to what must hold for the operand after the ith to be evaluated.
func (r *rule) assumePassed(e ir.Expr, operands []ir.Expr, i int) {
	isNot := func(cond ir.Expr, value bool) ir.Expr {
		return &ir.Compare{Op: ir.NotSame, Left: cond, Right: ir.Bool(value)}
	}
	switch e := e.(type) {
	case *ir.Logic:
		r.assume(isNot(operands[i], e.Or))
	case *ir.Coalesce:
		r.assume(&ir.IsNull{Arg: operands[i]})
	case *ir.Case:
		if i%2 == 0 {
			r.assume(operands[i])
		} else if n := len(r.guards); n > 0 && r.guards[n-1] == operands[i-1] {
			r.guards = r.guards[:n-1]
			r.assume(isNot(operands[i-1], true))
		}
	}
}

// repeatedSubqueries lowers those that occur twice in e, as BETWEEN makes them. They have one value, so the guards of
// neither place may narrow it.
func (l *Lowerer) repeatedSubqueries(r *rule, e ir.Expr) {
	seen := map[*Subquery]bool{}
	var visit func(e ir.Expr)
	visit = func(e ir.Expr) {
		s, ok := e.(*Subquery)
		switch {
		case !ok:
			for _, operand := range ir.Operands(e) {
				visit(operand)
			}
		case seen[s]:
			l.subquery(r, s)
		default:
			seen[s] = true
			visit(s.Result)
		}
	}
	visit(e)
}

// assume adds a guard. Guards only spare work and errors, so one that is not safe to evaluate twice is left out.
func (r *rule) assume(cond ir.Expr) {
	const maxGuards = 16
	if len(r.guards) < maxGuards && !IsVolatile(cond) {
		r.guards = append(slices.Clip(r.guards), cond)
	}
}

func (r *rule) enterSubquery() (leave func()) {
	was := r.inSubquery
	r.inSubquery = true
	return func() { r.inSubquery = was }
}

func (l *Lowerer) subquery(r *rule, s *Subquery) ir.Expr {
	if value, ok := r.values[s]; ok {
		return value
	}
	result := l.expr(r, s.Result)
	defer r.enterSubquery()()
	var value ir.Expr
	switch s.Kind {
	case Exists:
		value = l.probe(r, ir.Mark, s.Rows.In)
	case Any:
		value = l.anyValue(r, s, result)
	case Once:
		value = r.assign(VarFor(result), result)
	default:
		value = substitute(result, s.Vars, l.onlyRow(r, s.Rows))
	}
	if r.values == nil {
		r.values = map[*Subquery]ir.Expr{}
	}
	r.values[s] = value
	return value
}

// require adds a condition that holds subqueries. One that is all of the condition is a semi-join or an anti-join.
func (l *Lowerer) require(r *rule, cond ir.Expr) {
	inner, mode := cond, ir.Exists
	if not, ok := cond.(*ir.Not); ok {
		inner, mode = not.Arg, ir.Negated
	}
	s, ok := inner.(*Subquery)
	if !ok || s.Kind == Scalar || s.Kind == Once || r.values[s] != nil {
		r.filter(l.expr(r, cond))
		return
	}
	test := l.expr(r, s.Result)
	defer r.enterSubquery()()
	switch {
	case s.Kind == Exists:
		l.probe(r, mode, s.Rows.In)
	case mode == ir.Exists && extremeFor(test) == nil:
		l.probe(r, mode, &Filter{&Compute{s.Rows.In, s.Vars, s.Rows.Head}, test})
	case extremeFor(test) == nil:
		q := quantifier{l, r, Define("subquery", nil, s.Vars, s.Rows), test}
		q.probe(ir.Negated, test)
		r.filter(Not(q.someUnknown()))
	default:
		r.filter(l.expr(r, cond))
	}
}

// onlyRow returns the columns of a subquery's one row, nulls if it has none, or an error if it has more.
func (l *Lowerer) onlyRow(r *rule, rows Branch) []ir.Expr {
	least, most := rowBounds(rows.In)
	// One that is volatile has a single value for all the rows that it does not depend on.
	if least == 1 && most == 1 && (!slices.ContainsFunc(rows.Head, IsVolatile) ||
		l.refersTo(r, rows.In, rows.Head...)) {
		l.node(r, rows.In)
		return l.exprs(r, rows.Head)
	}
	vars := VarsFor(rows.Head)
	if most == 1 {
		l.probe(r, ir.Optional, &Compute{rows.In, vars, rows.Head})
		return ir.Exprs(vars)
	}
	count := ir.NewVar("count", types.Int8)
	group := &ir.Group{Total: true, Aggregates: []ir.Aggregate{{Fn: Builtin("count")}}}
	values := make([]ir.Expr, len(vars))
	for i, v := range vars {
		group.Aggregates = append(group.Aggregates, ir.Aggregate{Fn: Builtin("any_value", v.T), Args: []int{i}})
		raise := fn.Raise(sqlerr.CardinalityViolation, "more than one row returned by a subquery used as an expression",
			v.T)
		values[i] = If(&ir.Compare{Op: ir.Gt, Left: count, Right: ir.Int(1)}, &ir.Call{Fn: raise}, v)
	}
	l.read(r, Define("subquery", group, append([]*ir.Var{count}, vars...), rows))
	return values
}

// rowBounds returns what is sure about the number of bindings of n. A most of 2 means any number.
func rowBounds(n Node) (least, most int) {
	switch n := n.(type) {
	case nil:
		return 1, 1
	case *Compute:
		return rowBounds(n.In)
	case *Filter:
		_, most = rowBounds(n.In)
		return 0, most
	case *Read:
		if isTotal(n.Def) {
			return 1, 1
		}
		if sort, ok := n.Def.Op.(*ir.Sort); ok && sort.Limit == 1 && !sort.WithTies && len(sort.Partition) == 0 {
			return 0, 1
		}
	}
	return 0, 2
}

// quantifier lowers "test is true of some row". The test compares outer operands with the variables of rows.
type quantifier struct {
	l    *Lowerer
	r    *rule
	rows *Read
	test ir.Expr
}

func (l *Lowerer) anyValue(r *rule, s *Subquery, test ir.Expr) ir.Expr {
	q := quantifier{l, r, Define("subquery", nil, s.Vars, s.Rows), test}
	var found ir.Expr
	if extreme := extremeFor(test); extreme != nil {
		// Something is greater than x exactly when the greatest is.
		compare := test.(*ir.Compare)
		bound := q.aggregate(compare.Right, ir.Aggregate{Fn: extreme, Args: []int{0}})[0]
		found = &ir.Compare{Op: compare.Op, Left: compare.Left, Right: bound}
	} else {
		found = q.probe(ir.Mark, test)
	}
	return &ir.Case{
		Branches: []ir.Branch{{When: found, Then: ir.Bool(true)}, {When: q.someUnknown(), Then: ir.Null(types.Bool)}},
		Else:     ir.Bool(false),
	}
}

// extremeFor returns the aggregate, min or max, that decides a test for all rows, if there is one.
func extremeFor(test ir.Expr) *fn.Aggregate {
	compare, ok := test.(*ir.Compare)
	if !ok || compare.Op < ir.Lt || compare.Op > ir.Ge {
		return nil
	}
	name, t := "min", compare.Right.Type()
	if compare.Op == ir.Lt || compare.Op == ir.Le {
		name = "max"
	}
	extreme, err := fn.LookupAggregate(name, []types.Type{t})
	if err != nil || !types.Alike(extreme.Args[0], t) || !types.Alike(extreme.Result, t) {
		return nil
	}
	return extreme
}

// probe looks for a row that passes the conditions.
func (q quantifier) probe(mode ir.Mode, conds ...ir.Expr) *ir.Var {
	rows := q.rows.Def.NewRead()
	return q.l.probe(q.r, mode, &Filter{rows, substitute(And(conds...), q.rows.Vars, ir.Exprs(rows.Vars))})
}

// aggregate returns aggregates of a value over all the rows.
func (q quantifier) aggregate(value ir.Expr, aggregates ...ir.Aggregate) []*ir.Var {
	results := make([]*ir.Var, len(aggregates))
	for i, a := range aggregates {
		results[i] = ir.NewVar(a.Fn.Name, a.Fn.Result)
	}
	group := &ir.Group{Total: true, Aggregates: aggregates}
	q.l.read(q.r, Define("summary", group, results, Branch{q.rows, []ir.Expr{value}}))
	return results
}

// someUnknown returns whether the test is null for some row. It never pairs every outer row with every inner one
// unless the test is an arbitrary function.
func (q quantifier) someUnknown() ir.Expr {
	if compare, ok := q.test.(*ir.Compare); ok {
		counts := q.aggregate(compare.Right, ir.Aggregate{Fn: Builtin("count")},
			ir.Aggregate{Fn: Builtin("count", compare.Right.Type()), Args: []int{0}})
		hasRows := &ir.Compare{Op: ir.Gt, Left: counts[0], Right: ir.Int(0)}
		hasNull := &ir.Compare{Op: ir.Gt, Left: counts[0], Right: counts[1]}
		return Or(hasNull, And(hasRows, &ir.IsNull{Arg: compare.Left}))
	}
	unknown := &ir.IsNull{Arg: q.test}
	var outerNulls, innerNulls []ir.Expr
	for _, cond := range ir.Conjuncts(q.test) {
		compare, ok := cond.(*ir.Compare)
		if !ok {
			return q.probe(ir.Mark, unknown)
		}
		outerNulls = append(outerNulls, &ir.IsNull{Arg: compare.Left})
		innerNulls = append(innerNulls, &ir.IsNull{Arg: compare.Right})
	}
	// As an equality, "the outer row has a null and this row has none" is a join key, which other rows miss.
	complete := Not(Or(innerNulls...))
	onlyOuter := &ir.Compare{Op: ir.Eq, Left: Or(outerNulls...), Right: complete}
	return Or(q.probe(ir.Mark, Or(innerNulls...), unknown), q.probe(ir.Mark, complete, onlyOuter, unknown))
}
