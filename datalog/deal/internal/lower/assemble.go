package lower

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// feed is a body, and what each of its matches gives to a predicate, in the predicate's types.
type feed struct {
	body   []ir.Goal
	values []ir.Expr   // as in a clause, except that count<X> has nil if every match counts
	tuples [][]ir.Expr // as in a clause
	// nullable says, for each position, whether the tuple or, if there is none, the value may hold a null.
	nullable []bool
}

// source is the feeds of one rule, or of all the facts.
type source struct {
	rule  *syntax.Rule // nil for the facts
	feeds []*feed
}

// isPlain reports whether the source has a plain term in place of an aggregate.
func (s source) isPlain(a *aggregate) bool {
	return s.rule == nil || asAggregate(s.rule.Head.Args[a.position]) == nil
}

func (f *feed) clone() *feed {
	r := ir.Renaming(nil)
	return &feed{mapped(f.body, r.Goal), r.Exprs(f.values), mapped(f.tuples, r.Exprs), f.nullable}
}

func (f *feed) rule() *ir.Rule { return &ir.Rule{Head: f.values, Body: f.body} }

// outputs returns every expression that the feed gives.
func (f *feed) outputs() []ir.Expr {
	all := append(slices.Concat(f.tuples...), f.values...)
	return slices.DeleteFunc(all, func(e ir.Expr) bool { return e == nil })
}

func feedsOf(sources []source) (all []*feed) {
	for _, s := range sources {
		all = append(all, s.feeds...)
	}
	return all
}

// assemble gives p's IR predicate its rules and its Op.
func (l *Lowerer) assemble(p *predicate) error {
	var sources []source
	if len(p.facts) > 0 {
		f, err := l.factFeed(p)
		if err != nil {
			return err
		}
		sources = append(sources, source{feeds: []*feed{f}})
	}
	for _, r := range p.rules {
		t := &typer{Lowerer: l, origin: p.def.Origin}
		feeds := t.feeds(r)
		if r.ordersAnswers() && t.err == nil {
			feeds = []*feed{t.orderAnswers(r, feeds)}
		}
		if t.err != nil {
			return l.blame(p, r.Rule, r.Pos(), t.err)
		}
		sources = append(sources, source{r.Rule, feeds})
	}
	if len(p.aggregates) > 0 {
		return l.aggregate(p, sources)
	}
	switch p.pred.Rules = mapped(feedsOf(sources), (*feed).rule); {
	case p.extremum != nil:
		p.pred.Op = p.extremum
	case !p.stratum.recursive && len(p.pred.Rules) == 1 && l.yieldsSet(p.pred.Rules[0]):
		l.sets[p.pred] = true
	default:
		p.pred.Op = &ir.Distinct{}
	}
	return nil
}

// yieldsSet reports whether a rule cannot derive a row twice: it joins sets, and its head has all that varies in them.
// Leaving out a Distinct saves work, and keeps the order of a sorted input.
func (l *Lowerer) yieldsSet(rule *ir.Rule) bool {
	fixed := slices.Clone(rule.Head)
	for _, g := range rule.Body {
		if filter, ok := g.(*ir.Filter); ok {
			if c, ok := filter.Cond.(*ir.Compare); ok && c.Op == ir.Eq && isConst(c.Right) {
				fixed = append(fixed, c.Left)
			}
		}
	}
	varies := func(v *ir.Var) bool { return v == nil || !slices.Contains(fixed, ir.Expr(v)) }
	return !slices.ContainsFunc(rule.Body, func(g ir.Goal) bool {
		if atom, ok := g.(*ir.Atom); ok && atom.Mode == ir.Join {
			return !atom.Pred.IsSet() && !l.sets[atom.Pred] || slices.ContainsFunc(atom.Args, varies)
		}
		_, generates := g.(*ir.Generate)
		return generates
	})
}

func isConst(e ir.Expr) bool {
	_, ok := e.(*ir.Const)
	return ok
}

// inputType returns the type in which a position of p takes its values.
func (p *predicate) inputType(position int) types.Type {
	if a := p.aggregateAt(position); a != nil {
		return a.over(&p.values[position]).Args[0]
	}
	return p.columns[position].t
}

// factFeed returns the facts of p, as a table.
func (l *Lowerer) factFeed(p *predicate) (*feed, error) {
	t := &typer{Lowerer: l, origin: p.def.Origin}
	columns := mapped(upTo(len(p.columns)), func(i int) types.Column {
		return types.Column{Name: p.columns[i].name, Type: p.inputType(i)}
	})
	rows := vec.NewBatch(vec.TypesOf(columns))
	for _, fact := range p.facts {
		for i, arg := range fact.Head.Args {
			rows.Cols[i].Append(t.evaluate(t.cast(t.constant(arg), columns[i].Type, arg.Pos()), arg.Pos()))
		}
		if rows.N++; t.err != nil {
			return nil, l.blame(p, fact, fact.Pos(), t.err)
		}
	}
	f := &feed{tuples: make([][]ir.Expr, len(columns)), nullable: mapped(rows.Cols, (*vec.Vector).HasNulls)}
	if rows.N == 1 || len(columns) == 0 {
		f.values = mapped(rows.Cols, func(v *vec.Vector) ir.Expr { return &ir.Const{Value: v.Value(0), T: v.Type} })
	} else {
		rule := scan(ir.FromTable(p.name+"_facts", table.FromBatch(columns, rows)))
		f.body, f.values = rule.Body, rule.Head
	}
	return f, nil
}

// evaluate returns the value of an expression that has no variable.
func (t *typer) evaluate(e ir.Expr, at int) types.Value {
	value, err := ir.Eval(t.env, e, nil)
	if err != nil {
		t.fail(at, err)
		return types.Null
	}
	return value
}

// feeds returns a feed for each clause of a rule, with only the matches that its extrema keep.
func (t *typer) feeds(r *rule) []*feed {
	feeds := mapped(r.clauses, func(c *clause) *feed { return t.feed(r, c) })
	switch {
	case len(r.extrema) > 0:
		t.keepExtrema(r, feeds)
	case r.Order == nil && !r.seesRepeats():
		for _, f := range feeds {
			f.useTotals(r)
		}
	}
	return feeds
}

func (r *rule) ordersAnswers() bool { return r.Order != nil && aggregatesIn(r.Rule) == 0 }

// seesRepeats reports whether a repeated match of the rule changes its predicate.
func (r *rule) seesRepeats() bool {
	return slices.ContainsFunc(r.of.aggregates, func(a *aggregate) bool {
		return a.seesRepeats() && !source{rule: r.Rule}.isPlain(a)
	})
}

// feed casts the head of a clause to the types of its predicate.
func (t *typer) feed(r *rule, c *clause) *feed {
	p, n := r.of, len(c.values)
	f := &feed{slices.Clone(c.goals), make([]ir.Expr, n), make([][]ir.Expr, n), make([]bool, n)}
	for i, value := range c.values {
		a, at := p.aggregateAt(i), r.Head.Args[i].Pos()
		var doubtful []ir.Expr
		for j, e := range c.tuples[i] {
			if f.tuples[i] = append(f.tuples[i], t.fit(e, a.tuple[j].result(), at)); !c.hasValue(e) {
				doubtful = append(doubtful, f.tuples[i][j])
			}
		}
		f.nullable[i] = len(doubtful) > 0 || len(c.tuples[i]) == 0 && value != nil && !c.hasValue(value)
		switch {
		case value == nil:
		case asAggregate(r.Head.Args[i]) == nil || !a.counts():
			f.values[i] = unlessNull(doubtful, t.fit(value, p.inputType(i), at))
		case f.nullable[i]:
			f.values[i] = t.settled(value)
		}
	}
	return f
}

// unlessNull returns an expression that is e, or null if any of the others is.
func unlessNull(others []ir.Expr, e ir.Expr) ir.Expr {
	if len(others) == 0 {
		return e
	}
	return choice(conjunction(mapped(others, ir.NotNull)), e, ir.Null(e.Type()))
}
