package lower

import (
	"cmp"
	"slices"

	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/deal/internal/why"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// Outline describes a query for one fact, and the rules that it reaches, so that package why can derive it.
func (l *Lowerer) Outline(query *syntax.Rule) (*why.Clause, error) {
	p, err := l.query(query)
	if err != nil {
		return nil, err
	}
	if len(query.Head.Args) > 0 {
		v := query.Head.Args[0]
		return nil, sqlerr.New(sqlerr.InvalidColumnReference, "why needs a goal with no variable, but this has %s", v).
			At(v.Pos()).WithHint("Write a constant, or _ for any value.")
	}
	var goal *syntax.Atom
	if len(query.Body) == 1 && len(query.Extrema) == 0 && query.Order == nil {
		goal, _ = query.Body[0].(*syntax.Atom)
	}
	if goal == nil || l.roleOf(goal) != readsRelation {
		return nil, sqlerr.New(sqlerr.Syntax, "why needs a query that is one atom").At(query.Pos())
	}
	o := &outliner{Lowerer: l, predicates: map[*relation]*why.Predicate{}, strata: map[*stratum]*why.Stratum{}}
	root := o.predicate(&p.relation)
	for i := 0; i < len(o.pending); i++ {
		if err := o.describeRules(o.pending[i]); err != nil {
			return nil, err
		}
	}
	return root.Rules[0].Clauses[0], nil
}

type outliner struct {
	*Lowerer
	predicates map[*relation]*why.Predicate
	strata     map[*stratum]*why.Stratum
	pending    []*predicate
}

// predicate returns the description of a relation. Its rules are filled in later.
func (o *outliner) predicate(r *relation) *why.Predicate {
	if o.predicates[r] != nil {
		return o.predicates[r]
	}
	described := &why.Predicate{Name: r.name, Pred: r.pred, Places: mapped(r.columns, func(c column) int {
		return c.place
	})}
	o.predicates[r] = described
	if p := r.defined; p != nil {
		if o.strata[p.stratum] == nil {
			o.strata[p.stratum] = &why.Stratum{Recursive: p.stratum.recursive, Level: p.stratum.level}
		}
		described.Stratum = o.strata[p.stratum]
		described.Stratum.Members, o.pending = append(described.Stratum.Members, described), append(o.pending, p)
		described.Aggregates = mapped(p.aggregates, func(a *aggregate) why.Aggregate {
			return why.Aggregate{Direction: a.direction(), Stepped: p.columns[a.position].stepped}
		})
	}
	return described
}

func (a *aggregate) direction() why.Direction {
	if a.function > greatest {
		return why.None
	}
	return direction(a.function == greatest)
}

func direction(isMax bool) why.Direction {
	if isMax {
		return why.Greatest
	}
	return why.Least
}

func (o *outliner) describeRules(p *predicate) error {
	described := o.predicates[&p.relation]
	add := func(text string, s source, premises [][]*why.Premise) {
		rule := &why.Rule{Text: text, Plain: mapped(p.aggregates, s.isPlain)}
		for i, f := range s.feeds {
			rule.Clauses = append(rule.Clauses, p.describeFeed(f, premises[i]))
		}
		described.Rules = append(described.Rules, rule)
	}
	if len(p.facts) > 0 {
		f, err := o.factFeed(p)
		if err != nil {
			return err
		}
		add("", source{feeds: []*feed{f}}, [][]*why.Premise{nil})
	}
	for _, r := range p.rules {
		feeds, premises, err := o.retrace(*r)
		if err != nil {
			return err
		}
		add(syntax.OneLine(r.Text)+".", source{r.Rule, feeds}, premises)
	}
	return nil
}

// retrace translates a copy of a rule again, this time keeping hold of the rows that its atoms match.
func (o *outliner) retrace(r rule) (feeds []*feed, premises [][]*why.Premise, err error) {
	r.clauses = nil
	for _, schedule := range r.schedules {
		b, err := o.body(&r, schedule)
		if err != nil {
			return nil, nil, err
		}
		slices.SortFunc(b.reads, func(a, b *read) int { return cmp.Compare(a.source.At, b.source.At) })
		own := mapped(b.reads, func(rd *read) *why.Premise { return o.premise(&r, b, rd) })
		for _, premise := range own {
			b.evidence = append(b.evidence, premise.Args...)
		}
		r.clauses, premises = append(r.clauses, &b.clause), append(premises, own)
	}
	// The rule has been through all this before, without an error.
	t := &typer{Lowerer: o.Lowerer, origin: r.of.def.Origin}
	if feeds = t.feeds(&r); r.ordersAnswers() {
		answers := t.orderAnswers(&r, feeds).body[0].(*ir.Atom).Pred
		for _, f := range feeds {
			f.body = slices.Concat(f.body, lookUp(answers, f.values))
		}
	}
	return feeds, premises, nil
}

func (o *outliner) premise(r *rule, b *body, rd *read) *why.Premise {
	if rd.source.Negated {
		return b.negation(rd.source)
	}
	whole := b.relationOf(rd.source)
	for i, c := range rd.atom.Pred.Columns {
		if rd.atom.Args[i] == nil {
			rd.atom.Args[i] = ir.NewVar(c.Name, c.Type)
		}
	}
	premise := &why.Premise{Of: o.predicate(whole), Args: ir.Exprs(rd.atom.Args)}
	if cell, n := cellPosition(rd.source), len(rd.terms); cell >= 0 {
		row := slices.Concat(premise.Args[:cell], premise.Args[n:], premise.Args[cell+2:n])
		premise.Args = premise.Args[:len(row)]
		for i, c := range whole.columns {
			premise.Args[c.place] = row[i]
		}
		return premise
	}
	for i, c := range whole.columns {
		if term := orAnonymous(rd.terms[i]); c.stepped && !syntax.IsAnonymous(term) {
			premise.Args[c.place] = b.cast(b.term(term), types.Int8, term.Pos())
		}
	}
	cost, better := b.cost(r)
	if premise.Cost = slices.Index(premise.Args, cost); premise.Cost >= 0 {
		premise.Direction = better
	}
	return premise
}

// cost returns the expression of which a rule takes the least or the greatest, or nil.
func (b *body) cost(r *rule) (ir.Expr, why.Direction) {
	switch aggregates := r.of.aggregates; {
	case len(b.extrema) == 1:
		return b.extrema[0].cost, direction(b.extrema[0].max)
	case len(aggregates) == 1:
		return b.values[aggregates[0].position], aggregates[0].direction()
	}
	return nil, why.None
}

// negation describes a negated atom as it is written, with values in place of its terms.
func (b *body) negation(atom *syntax.Atom) *why.Premise {
	premise := &why.Premise{Negation: []string{"~" + syntax.QuoteName(atom.Name)}}
	write := func(text string) { premise.Negation[len(premise.Negation)-1] += text }
	value := func(term syntax.Term) {
		if syntax.IsAnonymous(term) {
			write(syntax.Anonymous)
		} else {
			premise.Args, premise.Negation = append(premise.Args, b.settled(b.term(term))), append(premise.Negation, "")
		}
	}
	before := "("
	for _, arg := range atom.Args {
		write(before)
		switch before = ", "; arg := arg.(type) {
		case *syntax.Labeled:
			write(syntax.QuoteName(arg.Label) + ": ")
			value(arg.Value)
		case *syntax.Cell:
			value(arg.Value)
			write("@")
			value(arg.Column)
		default:
			value(arg)
		}
	}
	if len(atom.Args) > 0 {
		write(")")
	}
	return premise
}

func (p *predicate) describeFeed(f *feed, premises []*why.Premise) *why.Clause {
	c := &why.Clause{Body: f.body, Head: make([]ir.Expr, len(p.columns)), Premises: premises}
	for i, value := range f.values {
		if value == nil {
			value = unlessNull(f.tuples[i], ir.Bool(true))
		}
		c.Head[p.columns[i].place] = value
	}
	c.Tuples = mapped(p.aggregates, func(a *aggregate) []ir.Expr { return f.tuples[a.position] })
	return c
}
