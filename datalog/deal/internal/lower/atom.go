package lower

import (
	"fmt"

	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
)

// read is an atom over a relation, translated.
type read struct {
	source   *syntax.Atom
	relation *relation
	terms    []syntax.Term // for each column; nil if the atom leaves it out
	atom     *ir.Atom
	// untested has the columns whose terms must still be compared with them, once all variables are bound.
	untested []int
}

// site is where a variable stands as an argument.
type site struct {
	*read
	position int
}

func (s site) column() column { return s.relation.columns[s.position] }

func (s site) String() string {
	return fmt.Sprintf("column %q of %s", s.column().name, s.relation.name)
}

// variable returns the IR variable of the column, which it makes if there is none.
func (s site) variable() *ir.Var {
	c := s.column()
	if s.atom.Args[c.place] == nil {
		s.atom.Args[c.place] = ir.NewVar(c.name, c.t)
		if s.atom.Mode == ir.Negated {
			s.atom.Own = append(s.atom.Own, s.atom.Args[c.place])
		}
	}
	return s.atom.Args[c.place]
}

func (b *body) read(source *syntax.Atom, mode ir.Mode) *read {
	r := b.relationOf(source)
	terms := builtin(arguments(source, r, b.origin))
	if cell := cellPosition(source); cell >= 0 {
		r = b.verticalized(r, cell, len(r.columns)-(len(source.Args)-cell-1), source.Pos())
	}
	atom := &ir.Atom{Pred: r.pred, Args: make([]*ir.Var, len(r.pred.Columns)), Mode: mode}
	rd := &read{source: source, relation: r, terms: terms, atom: atom}
	b.goals, b.reads = append(b.goals, rd.atom), append(b.reads, rd)
	return rd
}

// join translates the positive atoms of a body, and binds the variables that are their arguments.
func (b *body) join(goals []syntax.Goal) map[*syntax.Atom]*read {
	joined, sites := map[*syntax.Atom]*read{}, map[string][]site{}
	var order []string
	for _, g := range goals {
		source, ok := g.(*syntax.Atom)
		if !ok || source.Negated || b.roleOf(source) != readsRelation {
			continue
		}
		rd := b.read(source, ir.Join)
		joined[source] = rd
		for i, term := range rd.terms {
			name := variableName(term, "")
			if name == "" {
				rd.untested = append(rd.untested, i)
				continue
			}
			if sites[name] == nil {
				order = append(order, name)
			}
			sites[name] = append(sites[name], site{rd, i})
		}
	}
	for _, name := range order {
		b.joinVariable(name, sites[name])
	}
	return joined
}

// joinVariable binds a variable that stands at the given sites. It has their common type, and is shared by all that
// hold such values as they are. The others are tested.
func (b *body) joinVariable(name string, sites []site) {
	binder, common := sites[0], types.Unknown
	for _, s := range sites {
		switch c := s.column(); {
		case c.onlyNulls || c.stepped:
			if common == types.Unknown && c.stepped && !binder.column().stepped {
				binder = s
			}
		case common == types.Unknown:
			binder, common = s, c.t
		default:
			if wider, ok := commonType(common, c.t); ok && types.Alike(wider, common) {
				common = wider
			} else if ok && types.Alike(wider, c.t) {
				binder, common = s, wider
			}
		}
	}
	shared, sharers := ir.NewVar(name, common), 0
	switch c := binder.column(); {
	case common != types.Unknown:
		b.scope[name] = shared
	case c.stepped:
		b.count(binder.terms[binder.position], binder.variable())
	default:
		b.scope[name] = b.untypedNull(c.params)
	}
	for _, s := range sites {
		if c := s.column(); common != types.Unknown && !c.onlyNulls && !c.stepped && types.Alike(c.t, common) {
			s.atom.Args[c.place] = shared
			sharers++
		} else if s != binder {
			s.untested = append(s.untested, s.position)
		}
	}
	if sharers > 1 {
		b.require(ir.NotNull(shared))
	}
}

// testColumns compares the columns of a joined atom with the terms that did not bind to them.
func (b *body) testColumns(rd *read) {
	for _, i := range rd.untested {
		switch s, term := (site{rd, i}), orAnonymous(rd.terms[i]); {
		case s.column().stepped:
			b.count(term, s.variable())
		case !syntax.IsAnonymous(term):
			b.require(b.matches(s, term))
		}
	}
}

func orAnonymous(term syntax.Term) syntax.Term {
	if term == nil {
		return &syntax.Variable{Name: syntax.Anonymous}
	}
	return term
}

// matches returns the test that a column equals a term.
func (b *body) matches(s site, term syntax.Term) ir.Expr {
	if c := s.column(); c.onlyNulls {
		return b.equal(term, b.untypedNull(c.params), s.String())
	}
	return b.equal(term, s.variable(), s.String())
}

// negate translates a negated atom. A null argument matches no row, so the negation holds for it.
func (b *body) negate(source *syntax.Atom) {
	rd := b.read(source, ir.Negated)
	for i, term := range rd.terms {
		s, term := site{rd, i}, orAnonymous(term)
		c := s.column()
		input, _ := b.scope[variableName(term, "")].(*ir.Var)
		switch {
		case c.stepped:
			rd.atom.On = append(rd.atom.On, b.within(term, s.variable())...)
		case syntax.IsAnonymous(term):
		case input != nil && !c.onlyNulls && types.Alike(input.T, c.t):
			if rd.atom.Args[c.place] = input; !b.hasValue(input) {
				rd.atom.On = append(rd.atom.On, ir.NotNull(input))
			}
		default:
			rd.atom.On = append(rd.atom.On, b.matches(s, term))
		}
	}
}
