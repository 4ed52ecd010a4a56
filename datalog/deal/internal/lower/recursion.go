package lower

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// checkRecursion refuses what a later fact could take back, and so has no least fixpoint.
func (l *Lowerer) checkRecursion(p *predicate) error {
	if !p.stratum.recursive {
		return nil
	}
	for _, r := range p.rules {
		if err := l.checkRecursiveRule(r); err != nil {
			return l.blame(p, r.Rule, r.Pos(), err)
		}
	}
	return l.liftExtremum(p)
}

func (l *Lowerer) checkRecursiveRule(r *rule) (err *sqlerr.Error) {
	p := r.of
	refuse := func(at int, through *predicate, format string, args ...any) *sqlerr.Error {
		return sqlerr.New(sqlerr.InvalidRecursion, format, args...).At(at).
			WithDetail("The cycle is %s.", cycle(p, through))
	}
	syntax.EachAtom(func(atom *syntax.Atom) {
		if read := l.member(p.stratum, atom); err == nil && atom.Negated && read != nil {
			negated := read.name + ", which depends on " + p.name
			if read == p {
				negated = "itself"
			}
			err = refuse(atom.Pos(), read, "negation through recursion: %s negates %s", p.name, negated).
				WithHint("A predicate must be complete before it is negated.")
		}
	}, r.Body...)
	if err != nil || len(r.reads) == 0 {
		return err
	}
	switch {
	case r.Order != nil:
		return refuse(r.Order.Pos(), r.reads[0], "sort and limit are not allowed in a recursive rule of %s", p.name).
			WithHint("Apply them in a rule or a query that reads %s.", p.name)
	case len(p.aggregates) > 1:
		return refuse(r.Head.Args[p.aggregates[1].position].Pos(), r.reads[0],
			"%s is recursive, and so can have only one aggregate", p.name)
	case len(p.aggregates) == 1 && p.aggregates[0].function == mean:
		return refuse(r.Head.Args[p.aggregates[0].position].Pos(), r.reads[0],
			"avg is not allowed in the recursion of %s", p.name).
			WithHint("Compute a sum and a count in the recursion, and divide them afterwards.")
	case len(r.Extrema) > 0 && len(r.Extrema)+len(p.aggregates) > 1:
		return refuse(r.Extrema[len(r.Extrema)-1].Pos(), r.reads[0],
			"%s is recursive, and so can have only one aggregate, is_min or is_max", p.name)
	}
	return nil
}

// member returns the predicate of a stratum that an atom reads, or nil.
func (l *Lowerer) member(s *stratum, atom *syntax.Atom) *predicate {
	if r := l.relationOf(atom); r != nil && r.defined != nil && r.defined.stratum == s {
		return r.defined
	}
	return nil
}

// cycle describes a shortest cycle that starts with p reading next.
func cycle(p, next *predicate) string {
	readBy := map[*predicate]*predicate{next: nil}
	for queue := []*predicate{next}; len(queue) > 0; queue = queue[1:] {
		for _, r := range queue[0].rules {
			for _, read := range r.reads {
				if _, seen := readBy[read]; !seen {
					readBy[read], queue = queue[0], append(queue, read)
				}
			}
		}
	}
	var names []string
	for q := p; q != nil; q = readBy[q] {
		names = append(names, q.name)
	}
	names = append(names, p.name)
	slices.Reverse(names)
	return strings.Join(names, " <- ")
}

// liftExtremum moves is_min or is_max from the rules of a recursive predicate to the predicate as a whole. It stays
// in a rule that is not recursive if it could not be a constraint on the head.
func (l *Lowerer) liftExtremum(p *predicate) error {
	var constrained []*rule
	for _, r := range p.rules {
		switch {
		case len(r.Extrema) != 1 || len(p.aggregates) > 0:
		case missingFromHead(r) == nil:
			constrained = append(constrained, r)
		case len(r.reads) > 0:
			term := missingFromHead(r)
			return l.blame(p, r.Rule, term.Pos(),
				sqlerr.New(sqlerr.InvalidColumnReference, "%s must be an argument of the head", term).
					WithHint("In recursion, is_min and is_max constrain the facts of %s, and not the matches of one rule.",
						p.name))
		}
	}
	// A head that repeats a variable, as in label(X, X), leaves the positions open; another rule may settle them.
	slices.SortStableFunc(constrained, func(a, b *rule) int { return cmp.Compare(repeats(a.Head), repeats(b.Head)) })
	for _, r := range constrained {
		if p.extremum == nil {
			p.extremum = positionsOf(r)
		}
		if !constrains(p.extremum, r) {
			return l.blame(p, r.Rule, r.Extrema[0].Pos(), sqlerr.New(sqlerr.Grouping,
				"the rules of %s disagree on the direction, the group or the cost of is_min or is_max", p.name))
		}
		r.extrema = nil
	}
	return nil
}

func texts(terms []syntax.Term) []string { return mapped(terms, syntax.Term.String) }

// repeats counts the arguments of a head that are constant or the same as another.
func repeats(head *syntax.Atom) int {
	return len(head.Args) - len(varying(head.Args))
}

// varying returns, in order and once each, the texts of the terms that are not constant.
func varying(terms []syntax.Term) []string {
	list := texts(slices.DeleteFunc(slices.Clone(terms), isConstant))
	slices.Sort(list)
	return slices.Compact(list)
}

func isConstant(t syntax.Term) bool {
	constant := true
	syntax.EachVariable(func(*syntax.Variable) { constant = false }, t)
	return constant
}

func missingFromHead(r *rule) syntax.Term {
	head, e := texts(r.Head.Args), r.Extrema[0]
	for _, term := range append(slices.DeleteFunc(slices.Clone(e.Keys), isConstant), e.Cost) {
		if !slices.Contains(head, term.String()) {
			return term
		}
	}
	return nil
}

func positionsOf(r *rule) *ir.Extremum {
	head, e := texts(r.Head.Args), r.Extrema[0]
	lifted, keys := &ir.Extremum{Max: e.Max}, texts(e.Keys)
	for i, text := range head {
		if text == e.Cost.String() {
			lifted.Cost = i
		}
	}
	for i, text := range head {
		isSoleUse := slices.Index(head, text) == i
		if slices.Contains(keys, text) && (i != lifted.Cost || isSoleUse) {
			lifted.Keys = append(lifted.Keys, i)
		}
	}
	return lifted
}

// constrains reports whether the extremum of a rule is the one that positions describes.
func constrains(positions *ir.Extremum, r *rule) bool {
	head, e := r.Head.Args, r.Extrema[0]
	keys := mapped(positions.Keys, func(i int) syntax.Term { return head[i] })
	return e.Max == positions.Max && head[positions.Cost].String() == e.Cost.String() &&
		slices.Equal(varying(keys), varying(e.Keys))
}
