package lower

import (
	"maps"
	"slices"

	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

const (
	maxVariants = 256
	// maxAttempts bounds the search for an order, which nested conditionals can make exponential.
	maxAttempts = 4 * syntax.MaxGoals * syntax.MaxGoals
	branchCost  = 50 // of looking into an if, in attempts
)

// assumption is the goal that the condition of an if is true or, unless holds, that it is not.
type assumption struct {
	*syntax.If
	holds bool
}

// schedule returns the goals of each variant of a rule, in an order in which each finds bound what it needs.
func (l *Lowerer) schedule(r *syntax.Rule) ([][]syntax.Goal, error) {
	variants, err := l.variants(r.Body)
	if err != nil {
		return nil, err
	}
	results := append(slices.Clip(r.Head.Args), r.Selectors()...)
	s := &scheduler{Lowerer: l, uses: countUses(append(syntax.Terms(r.Body...), results...))}
	for i, goals := range variants {
		bound := s.boundByAtoms(goals)
		var loose *syntax.Variable
		if variants[i], loose = s.order(goals, bound); loose == nil {
			loose = bound.missing(needed(results)...)
		}
		if s.attempts > maxAttempts {
			return nil, sqlerr.New(sqlerr.TooComplex, "the conditionals of this rule are nested too deeply")
		}
		if loose != nil {
			return nil, unbound(loose, r)
		}
	}
	return variants, nil
}

// variants rewrites each if whose branches do more than compare and bind. It gives two bodies, one for each branch,
// that share no match.
func (l *Lowerer) variants(goals []syntax.Goal) ([][]syntax.Goal, error) {
	bodies := [][]syntax.Goal{nil}
	for _, g := range goals {
		choices, err := l.choices(g)
		if err != nil {
			return nil, err
		}
		if len(bodies)*len(choices) > maxVariants {
			return nil, sqlerr.New(sqlerr.TooComplex, "the conditionals with atoms give this rule more than %d cases",
				maxVariants).
				At(g.Pos()).WithHint("Move some of them to a predicate of their own.")
		}
		var longer [][]syntax.Goal
		for _, body := range bodies {
			for _, choice := range choices[1:] {
				longer = append(longer, slices.Concat(body, choice))
			}
			longer = append(longer, append(body, choices[0]...))
		}
		bodies = longer
	}
	return bodies, nil
}

// choices returns the lists of goals that may stand for g in a variant.
func (l *Lowerer) choices(g syntax.Goal) (choices [][]syntax.Goal, err error) {
	branch, ok := g.(*syntax.If)
	if !ok {
		return [][]syntax.Goal{{g}}, nil
	}
	var misplaced syntax.Goal
	syntax.EachGoal(func(g syntax.Goal) {
		if inner, ok := g.(*syntax.If); ok && misplaced == nil {
			misplaced = l.firstBeyondTests(inner.Cond)
		}
	}, g)
	if misplaced != nil {
		return nil, sqlerr.New(sqlerr.Syntax, "the condition of an if can hold only comparisons").At(misplaced.Pos()).
			WithHint("To branch on a predicate, write one rule with it and one with its negation.")
	}
	splits := false
	syntax.EachAtom(func(atom *syntax.Atom) { splits = splits || l.roleOf(atom) != tests }, g)
	if !splits {
		return [][]syntax.Goal{{g}}, nil
	}
	for i, goals := range [][]syntax.Goal{branch.Else, branch.Then} {
		bodies, err := l.variants(goals)
		if err != nil {
			return nil, err
		}
		for _, body := range bodies {
			choices = append(choices, append(body, assumption{branch, i == 1}))
		}
	}
	return choices, nil
}

func (l *Lowerer) firstBeyondTests(goals []syntax.Goal) syntax.Goal {
	for _, g := range goals {
		atom, isAtom := g.(*syntax.Atom)
		if _, isIf := g.(*syntax.If); isIf || isAtom && l.roleOf(atom) != tests {
			return g
		}
	}
	return nil
}

// names is a set of variables.
type names map[string]bool

// missing returns the first variable of terms that is not in the set, or nil.
func (n names) missing(terms ...syntax.Term) (first *syntax.Variable) {
	syntax.EachVariable(func(v *syntax.Variable) {
		if first == nil && !n[v.Name] {
			first = v
		}
	}, terms...)
	return first
}

// bind adds t, if it is a named variable.
func (n names) bind(t syntax.Term) bool {
	v, ok := t.(*syntax.Variable)
	if ok = ok && !syntax.IsAnonymous(v); ok {
		n[v.Name] = true
	}
	return ok
}

func countUses(terms []syntax.Term) map[string]int {
	uses := map[string]int{}
	syntax.EachVariable(func(v *syntax.Variable) { uses[v.Name]++ }, terms...)
	return uses
}

// needed returns the terms of a head that must have a value: all but count<_>.
func needed(terms []syntax.Term) []syntax.Term {
	return slices.DeleteFunc(slices.Clone(terms), func(t syntax.Term) bool {
		a := asAggregate(t)
		return a != nil && meaning(a) == "count" && syntax.IsAnonymous(a.Args[0])
	})
}

// columnTerms returns the terms that an atom sets against columns, but for the anonymous ones.
func columnTerms(atom *syntax.Atom) (terms []syntax.Term) {
	for _, arg := range atom.Args {
		switch arg := arg.(type) {
		case *syntax.Labeled:
			terms = append(terms, arg.Value)
		case *syntax.Cell:
			terms = append(terms, arg.Value, arg.Column)
		default:
			terms = append(terms, arg)
		}
	}
	return slices.DeleteFunc(terms, syntax.IsAnonymous)
}

type scheduler struct {
	*Lowerer
	uses     map[string]int // of each variable, in the whole rule
	attempts int
}

func (s *scheduler) boundByAtoms(goals []syntax.Goal) names {
	bound := names{}
	for _, g := range goals {
		if atom, ok := g.(*syntax.Atom); ok && !atom.Negated && s.roleOf(atom) == readsRelation {
			for _, term := range columnTerms(atom) {
				bound.bind(term)
			}
		}
	}
	return bound
}

// order sorts goals, and adds to bound what they bind. If they have no order, it returns the variable at fault.
func (s *scheduler) order(goals []syntax.Goal, bound names) (ordered []syntax.Goal, loose *syntax.Variable) {
	for pending := goals; len(pending) > 0; {
		var waiting []syntax.Goal
		var awaited []*syntax.Variable
		for _, g := range pending {
			if ready, missing := s.attempt(g, bound); missing == nil {
				ordered = append(ordered, ready)
			} else {
				waiting, awaited = append(waiting, g), append(awaited, missing)
			}
		}
		if len(waiting) == len(pending) || s.attempts > maxAttempts && len(waiting) > 0 {
			return nil, rootCause(waiting, awaited)
		}
		pending = waiting
	}
	return ordered, nil
}

// rootCause prefers a variable that no waiting equality would bind.
func rootCause(waiting []syntax.Goal, awaited []*syntax.Variable) *syntax.Variable {
	promised := names{}
	syntax.EachGoal(func(g syntax.Goal) {
		if c, ok := g.(*syntax.Comparison); ok && c.Op == ir.Eq && !promised.bind(c.Left) {
			promised.bind(c.Right)
		}
	}, waiting...)
	if i := slices.IndexFunc(awaited, func(v *syntax.Variable) bool { return !promised[v.Name] }); i >= 0 {
		return awaited[i]
	}
	return awaited[0]
}

// attempt takes a goal if it is ready, and otherwise returns a variable that it waits for.
func (s *scheduler) attempt(g syntax.Goal, bound names) (syntax.Goal, *syntax.Variable) {
	s.attempts++
	switch g := g.(type) {
	case assumption:
		return g, bound.missing(syntax.Terms(g.Cond...)...)
	case *syntax.If:
		return s.attemptIf(g, bound)
	case *syntax.Comparison:
		left, right := bound.missing(g.Left), bound.missing(g.Right)
		switch {
		case g.Op == ir.Eq && (right == nil && bound.bind(g.Left) || left == nil && bound.bind(g.Right)):
			return g, nil
		case left == nil || g.Op == ir.Eq && right != nil && syntax.Term(left) == g.Left:
			return g, right
		}
		return g, left
	}
	atom := g.(*syntax.Atom)
	switch s.roleOf(atom) {
	case readsRelation:
		return g, bound.missing(columnTerms(atom)...)
	case generates:
		last := len(atom.Args) - 1
		missing, result := bound.missing(atom.Args[:last]...), atom.Args[last]
		if missing != nil || syntax.IsAnonymous(result) || !atom.Negated && bound.bind(result) {
			return g, missing
		}
	}
	return g, bound.missing(atom.Args...)
}

// attemptIf binds what both branches bind. A variable that only one binds is that branch's own, so if the rest of the
// rule has it too, the conditional must wait for it.
func (s *scheduler) attemptIf(g *syntax.If, bound names) (syntax.Goal, *syntax.Variable) {
	if missing := bound.missing(syntax.Terms(g.Cond...)...); missing != nil {
		return g, missing
	}
	s.attempts += branchCost + len(bound)
	var loose *syntax.Variable
	ordered, inThen, inElse := *g, maps.Clone(bound), maps.Clone(bound)
	if ordered.Then, loose = s.order(g.Then, inThen); loose != nil {
		return g, loose
	}
	if ordered.Else, loose = s.order(g.Else, inElse); loose != nil {
		return g, loose
	}
	terms := syntax.Terms(g)
	within := countUses(terms)
	s.attempts += len(terms) / 2
	syntax.EachVariable(func(v *syntax.Variable) {
		if loose == nil && inThen[v.Name] != inElse[v.Name] && within[v.Name] < s.uses[v.Name] {
			loose = v
		}
	}, terms...)
	if loose != nil {
		return g, loose
	}
	for name := range inThen {
		if inElse[name] {
			bound[name] = true
		}
	}
	return &ordered, nil
}

// unbound explains why nothing binds a variable.
func unbound(v *syntax.Variable, r *syntax.Rule) *sqlerr.Error {
	if syntax.IsAnonymous(v) {
		return sqlerr.New(sqlerr.InvalidColumnReference, "_ has no value here").At(v.Pos()).
			WithHint("_ can stand only for an argument of a goal, and in count<_>.")
	}
	err := sqlerr.New(sqlerr.InvalidColumnReference, "nothing binds the variable %s", v.Name).At(v.Pos()).
		WithHint("A variable must be an argument of a goal that is not negated, or stand alone on one side of =.")
	if !r.HasBody() {
		return err.WithHint("A name that starts with a capital is a variable. For text, write '%s'.", v.Name)
	}
	uses := countUses(syntax.Terms(r.Body...))
	if uses[v.Name] <= 1 && len(v.Name) > 2 {
		err = suggest(err, v.Name, slices.Collect(maps.Keys(uses)))
	}
	syntax.EachGoal(func(g syntax.Goal) {
		switch g := g.(type) {
		case *syntax.Atom:
			if g.Negated && countUses(g.Args)[v.Name] == uses[v.Name] && uses[v.Name] > 0 {
				err = err.WithHint(`A negated goal binds nothing. Write _ to mean "for no value".`)
			}
		case *syntax.If:
			if (countUses(syntax.Terms(g.Then...))[v.Name] > 0) != (countUses(syntax.Terms(g.Else...))[v.Name] > 0) {
				err = err.WithHint("An if binds a variable only if both its branches do.")
			}
		}
	}, r.Body...)
	return err
}
