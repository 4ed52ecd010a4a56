package ir

import "slices"

// Inputs returns the predicates that p depends on directly, once for each use.
func (p *Pred) Inputs() []*Pred { return p.appendInputs(nil) }

func (p *Pred) appendInputs(inputs []*Pred) []*Pred {
	if p.Call != nil {
		inputs = append(inputs, p.Call.Inputs...)
	}
	for _, r := range p.Rules {
		for _, g := range r.Body {
			if atom, ok := g.(*Atom); ok {
				inputs = append(inputs, atom.Pred)
			}
		}
	}
	if p.Guard != nil {
		inputs = append(inputs, p.Guard)
	}
	return inputs
}

// Stratum is a predicate together with all those that are mutually recursive with it.
type Stratum struct {
	Preds     []*Pred
	Recursive bool
	places    map[*Pred]int // in Preds, if there are many
}

// NewStratum returns a stratum of the given predicates.
func NewStratum(preds []*Pred, recursive bool) *Stratum {
	s := &Stratum{Preds: preds, Recursive: recursive}
	if len(preds) > 16 {
		s.places = make(map[*Pred]int, len(preds))
		for i, p := range preds {
			s.places[p] = i + 1
		}
	}
	return s
}

// Index returns the position of p in Preds, or -1.
func (s *Stratum) Index(p *Pred) int {
	if s.places != nil {
		return s.places[p] - 1
	}
	return slices.Index(s.Preds, p)
}

// Has reports whether p belongs to the stratum.
func (s *Stratum) Has(p *Pred) bool { return s.Index(p) >= 0 }

// Strata returns the strata that root reaches, each after those that it reads. A predicate for which given, if not
// nil, is true counts as having no inputs.
func Strata(root *Pred, given func(*Pred) bool) []*Stratum {
	const finished = -1
	var (
		strata = make([]*Stratum, 0, 8)
		stack  = make([]*Pred, 0, 8)
		place  = map[*Pred]int{} // on the stack, from 1
		visit  func(*Pred) int
	)
	// Tarjan's algorithm: visit returns the lowest place on the stack that p reaches.
	visit = func(p *Pred) int {
		stack = append(stack, p)
		own := len(stack)
		place[p] = own
		lowest, recursive := own, false
		if given == nil || !given(p) {
			var room [8]*Pred
			for _, input := range p.appendInputs(room[:0]) {
				reached := place[input]
				if reached == 0 {
					reached = visit(input)
				}
				if reached != finished {
					lowest, recursive = min(lowest, reached), true
				}
			}
		}
		if lowest < own {
			return lowest
		}
		members := slices.Clone(stack[own-1:])
		for _, member := range members {
			place[member] = finished
		}
		stack, strata = stack[:own-1], append(strata, NewStratum(members, recursive))
		return finished
	}
	visit(root)
	return strata
}

// Preds returns every predicate that the output reaches, inputs first.
func (p *Program) Preds() []*Pred {
	var all []*Pred
	for _, s := range Strata(p.Output, nil) {
		all = append(all, s.Preds...)
	}
	return all
}

// RecursiveAtoms returns the atoms of a rule that read the stratum.
func (s *Stratum) RecursiveAtoms(r *Rule) []*Atom {
	return slices.DeleteFunc(r.Atoms(), func(atom *Atom) bool { return !s.Has(atom.Pred) })
}

// SplitRules parts p's rules into the seeds, which do not read the stratum, and the steps, which do.
func (s *Stratum) SplitRules(p *Pred) (seeds, steps []*Rule) {
	for _, rule := range p.Rules {
		if len(s.RecursiveAtoms(rule)) == 0 {
			seeds = append(seeds, rule)
		} else {
			steps = append(steps, rule)
		}
	}
	return seeds, steps
}

// Pivots returns the generalized pivot set of a recursive stratum. A pivot is a key column of each predicate that every
// step copies from all its recursive atoms to its head, as X in tc(X, Y) <- tc(X, Z), arc(Z, Y). Facts that differ in a
// pivot never meet, so each of its values is a problem of its own.
func (s *Stratum) Pivots() (pivots []map[*Pred]int) {
	for _, column := range s.Preds[0].KeyColumns() {
		if positions := s.followPivot(column); positions != nil {
			pivots = append(pivots, positions)
		}
	}
	return pivots
}

func (s *Stratum) followPivot(column int) map[*Pred]int {
	positions := map[*Pred]int{s.Preds[0]: column}
	for queue := []*Pred{s.Preds[0]}; len(queue) > 0; queue = queue[1:] {
		for _, rule := range queue[0].Rules {
			v, _ := rule.Head[positions[queue[0]]].(*Var)
			for _, atom := range s.RecursiveAtoms(rule) {
				if _, seen := positions[atom.Pred]; !seen {
					positions[atom.Pred], queue = slices.Index(atom.Args, v), append(queue, atom.Pred)
				}
				from := positions[atom.Pred]
				if v == nil || atom.Mode != Join || !slices.Contains(atom.Pred.KeyColumns(), from) || atom.Args[from] != v {
					return nil
				}
			}
		}
	}
	if len(positions) < len(s.Preds) {
		return nil
	}
	return positions
}
