package lower

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// clause is one variant of a rule, translated. The terms of its head are not yet cast to the columns' types.
type clause struct {
	goals []ir.Goal
	// values has a term for each position of the head: for an aggregate its value, or what count<X> counts, or nil.
	values []ir.Expr
	// tuples has, at the position of an aggregate, its witnesses or the tuple that it counts.
	tuples   [][]ir.Expr
	extrema  []extremum
	sortKeys []ir.Expr
	limit    ir.Expr // nil for none
	notNull  map[ir.Expr]bool
	// evidence has more expressions to carry along with the head's, for an outline.
	evidence []ir.Expr
}

type extremum struct {
	keys []ir.Expr
	cost ir.Expr
	max  bool
}

// hasValue reports whether e is known not to be null in any match.
func (c *clause) hasValue(e ir.Expr) bool {
	constant, ok := e.(*ir.Const)
	return ok && !constant.Value.Null || c.notNull[e]
}

// body translates the goals of one clause.
type body struct {
	typer
	clause
	reads  []*read
	scope  map[string]ir.Expr // the variables of the rule that are bound so far
	branch *branch            // the innermost one of an if that is being translated, or nil
}

// body translates one variant of a rule.
func (l *Lowerer) body(r *rule, schedule []syntax.Goal) (*body, error) {
	b := &body{typer: typer{Lowerer: l, origin: r.of.def.Origin}, scope: map[string]ir.Expr{}}
	b.notNull = map[ir.Expr]bool{}
	joined := b.join(schedule)
	for _, g := range schedule {
		if atom, _ := g.(*syntax.Atom); joined[atom] != nil {
			b.testColumns(joined[atom])
		} else {
			b.goal(g)
		}
	}
	b.head(r)
	b.selectors(r)
	if b.err != nil {
		return nil, l.blame(r.of, r.Rule, r.Pos(), b.err)
	}
	return b, nil
}

func (b *body) head(r *rule) {
	b.values, b.tuples = make([]ir.Expr, len(r.Head.Args)), make([][]ir.Expr, len(r.Head.Args))
	for i, arg := range r.Head.Args {
		term := asAggregate(arg)
		switch {
		case term == nil:
			b.values[i] = b.term(arg)
		case r.of.aggregateAt(i).function == countDistinct:
			b.tuples[i] = mapped(term.Args, b.term)
		case !syntax.IsAnonymous(term.Args[0]):
			b.values[i], b.tuples[i] = b.term(term.Args[0]), mapped(term.Args[1:], b.term)
		}
	}
}

func (b *body) selectors(r *rule) {
	settled := func(t syntax.Term) ir.Expr { return b.settled(b.term(t)) }
	for _, e := range r.extrema {
		b.extrema = append(b.extrema, extremum{mapped(e.Keys, settled), settled(e.Cost), e.Max})
	}
	if r.Order == nil {
		return
	}
	b.sortKeys = mapped(r.Order.Keys, func(key syntax.SortKey) ir.Expr { return settled(key.Term) })
	if limit := r.Order.Limit; limit != nil {
		b.limit = b.integer(b.term(limit), "the limit", limit.Pos())
	}
}

// integer returns e, which must be an integer.
func (t *typer) integer(e ir.Expr, what string, at int) ir.Expr {
	if c := untyped(e); !e.Type().IsInteger() && (c == nil || !t.canBecome(c, types.Int8)) {
		e = t.fail(at, mismatch("%s must be an integer, not %s", what, typeName(e)))
	}
	return t.fit(e, types.Int8, at)
}

// goal translates any goal but an atom that is joined.
func (b *body) goal(g syntax.Goal) {
	switch g := g.(type) {
	case assumption:
		b.assume(g)
		return
	case *syntax.If:
		b.conditional(g)
		return
	case *syntax.Comparison:
		if g.Op == ir.Eq && b.isFree(g.Left) {
			b.bind(g.Left.String(), b.term(g.Right))
			return
		}
		if g.Op == ir.Eq && b.isFree(g.Right) {
			b.bind(g.Right.String(), b.term(g.Left))
			return
		}
	case *syntax.Atom:
		switch b.roleOf(g) {
		case readsRelation:
			b.negate(g)
			return
		case generates:
			b.generate(g)
			return
		}
	}
	b.require(b.test(g))
}

// test translates a comparison that binds nothing, or a call of a boolean function.
func (b *body) test(g syntax.Goal) ir.Expr {
	if c, ok := g.(*syntax.Comparison); ok {
		left, right := b.term(c.Left), b.term(c.Right)
		test, ok := b.compare(c.Op, left, right, c.Pos())
		if !ok {
			b.fail(c.Pos(), mismatch("cannot compare %.80s, which is %s, with %.80s, which is %s",
				c.Left, typeName(left), c.Right, typeName(right)))
		}
		return test
	}
	atom := g.(*syntax.Atom)
	test := b.function(atom.Name, mapped(atom.Args, b.term), atom.Pos())
	if test.Type() != types.Bool && !isUntypedNull(test) {
		test = b.fail(atom.Pos(), mismatch("%s gives %s, and so cannot be a goal", atom.Name, typeName(test)))
	}
	test = b.cast(test, types.Bool, atom.Pos())
	if null, ok := test.(*ir.IsNull); ok {
		return &ir.IsNull{Arg: null.Arg, Negated: atom.Negated}
	}
	if atom.Negated {
		return &ir.Not{Arg: test}
	}
	return test
}

// require keeps the matches that pass a test, or that do not take the present branch.
func (b *body) require(test ir.Expr) {
	cond := b.branch.guard(test, ir.Bool(true))
	switch cond := cond.(type) {
	case *ir.Compare:
		if cond.Op < ir.Same {
			b.notNull[cond.Left], b.notNull[cond.Right] = true, true
		}
	case *ir.IsNull:
		b.notNull[cond.Arg] = b.notNull[cond.Arg] || cond.Negated
	}
	b.goals = append(b.goals, &ir.Filter{Cond: cond})
}

// assign returns a new variable with the value of e.
func (b *body) assign(name string, e ir.Expr) *ir.Var {
	v := ir.NewVar(name, e.Type())
	b.goals = append(b.goals, &ir.Assign{Var: v, Expr: b.branch.guard(e, ir.Null(e.Type()))})
	b.notNull[v] = b.branch == nil && b.hasValue(e)
	return v
}

func (b *body) bind(name string, e ir.Expr) {
	switch {
	case b.branch != nil:
		b.branch.bind(name, e)
	case isUntypedNull(e):
		b.scope[name] = e
	default:
		b.scope[name] = b.assign(name, b.settled(e))
	}
}

// isFree reports whether t is a named variable that is not bound yet.
func (b *body) isFree(t syntax.Term) bool {
	v, ok := t.(*syntax.Variable)
	return ok && !syntax.IsAnonymous(v) && b.scope[v.Name] == nil && b.branch.binder(v.Name) == nil
}

func (b *body) lookup(name string) ir.Expr {
	if owner := b.branch.binder(name); owner != nil {
		return b.share(owner, name)
	}
	return b.scope[name]
}

// generate translates posint, or a call of another function that returns rows.
func (b *body) generate(atom *syntax.Atom) {
	last := len(atom.Args) - 1
	args, result := mapped(atom.Args[:last], b.term), atom.Args[last]
	if atom.Name == posintName {
		bound := b.integer(args[0], "the bound of posint", atom.Args[0].Pos())
		if atom.Negated {
			b.require(isNotTrue(conjunction(b.within(result, bound))))
		} else {
			b.count(result, bound)
		}
		return
	}
	if atom.Negated {
		b.fail(atom.Pos(), sqlerr.Unsupported("negating %s", atom.Name))
		return
	}
	var value ir.Expr
	generator, err := fn.LookupGenerator(atom.Name, mapped(args, readings[0].typeOf))
	if err != nil || len(generator.Columns) != 1 || !b.accepts(generator.Args, args) {
		value = b.fail(atom.Pos(), noFunction(atom.Name, args))
	} else {
		v := ir.NewVar(variableName(result, atom.Name), generator.Columns[0].Type)
		b.goals = append(b.goals, &ir.Generate{Fn: generator, Args: b.fitAll(args, generator.Args, atom.Pos()),
			Out: []*ir.Var{v}})
		value = v
	}
	if b.isFree(result) {
		b.scope[result.String()] = value
	} else if !syntax.IsAnonymous(result) {
		b.require(b.equal(result, value, "the result of "+atom.Name))
	}
}

// count makes a term range over 1..bound. A term that has a value already is only tested.
func (b *body) count(term syntax.Term, bound ir.Expr) {
	if !b.isFree(term) && !syntax.IsAnonymous(term) {
		for _, test := range b.within(term, bound) {
			b.require(test)
		}
		return
	}
	v := ir.NewVar(variableName(term, "step"), types.Int8)
	b.goals, b.notNull[v] = append(b.goals, posint(bound, v)), true
	if b.isFree(term) {
		b.scope[term.String()] = v
	}
}

// within returns the tests that a term is one of 1..bound or, for _, that there is such a number.
func (b *body) within(term syntax.Term, bound ir.Expr) []ir.Expr {
	if syntax.IsAnonymous(term) {
		return []ir.Expr{&ir.Compare{Op: ir.Ge, Left: bound, Right: ir.Int(1)}}
	}
	e, at := b.term(term), term.Pos()
	below, ok := b.compare(ir.Le, e, bound, at)
	if !ok {
		b.fail(at, mismatch("%.80s is %s, but stands for an integer", term, typeName(e)))
	}
	positive, _ := b.compare(ir.Ge, e, ir.Int(1), at)
	if !isReal(e.Type()) {
		return []ir.Expr{positive, below}
	}
	whole, _ := b.compare(ir.Eq, e, b.function("floor", []ir.Expr{e}, at), at)
	return []ir.Expr{positive, below, whole}
}

// equal returns the test that a term has the value of e, which what describes.
func (b *body) equal(term syntax.Term, e ir.Expr, what string) ir.Expr {
	value := b.term(term)
	test, ok := b.compare(ir.Eq, e, value, term.Pos())
	if !ok {
		b.fail(term.Pos(), mismatch("%.80s is %s, but %s is %s", term, typeName(value), what, typeName(e)))
	}
	return test
}

func variableName(term syntax.Term, otherwise string) string {
	if v, ok := term.(*syntax.Variable); ok && !syntax.IsAnonymous(v) {
		return v.Name
	}
	return otherwise
}

func conjunction(tests []ir.Expr) ir.Expr {
	if len(tests) == 1 {
		return tests[0]
	}
	return &ir.Logic{Args: slices.Clone(tests)}
}

func isNotTrue(test ir.Expr) ir.Expr {
	return &ir.Compare{Op: ir.NotSame, Left: test, Right: ir.Bool(true)}
}
