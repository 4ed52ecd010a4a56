package deal

import (
	"maps"
	"slices"

	"github.com/dealdb/dealdb/datalog/deal/internal/lower"
	"github.com/dealdb/dealdb/datalog/ir"
)

// Rules is an immutable set of rule-defined predicates, such as a connection's. A nil *Rules is the empty set. Rules
// keep the parameter values that they were sent with, and follow their tables.
type Rules struct {
	definitions map[string]*lower.Definition
}

func (r *Rules) all() map[string]*lower.Definition {
	if r == nil {
		return nil
	}
	return r.definitions
}

// Pred returns a new translation of one of the predicates, or nil if there is none of that name.
func (r *Rules) Pred(name string, scope Scope) (*ir.Pred, error) {
	if !r.Has(name) {
		return nil, nil
	}
	return r.lowerer(scope, nil).Pred(name)
}

func (r *Rules) lowerer(scope Scope, current *lower.Origin) *lower.Lowerer {
	return lower.New(scope.Env, scope.Catalog, r.all(), current)
}

// Has reports whether there are rules for a predicate.
func (r *Rules) Has(name string) bool { return r.all()[name] != nil }

// Names returns the names of the predicates, in order.
func (r *Rules) Names() []string { return slices.Sorted(maps.Keys(r.all())) }

// Dependents returns, in order, the other predicates that read a predicate, table or view, however indirectly.
func (r *Rules) Dependents(name string) []string { return r.dependents([]string{name}) }

func (r *Rules) dependents(names []string) []string {
	readers, seen := map[string][]string{}, map[string]bool{}
	for _, def := range r.all() {
		for _, read := range def.Reads {
			readers[read] = append(readers[read], def.Name)
		}
	}
	for _, name := range names {
		seen[name] = true
	}
	reached := slices.Clone(names)
	for i := 0; i < len(reached); i++ {
		for _, reader := range readers[reached[i]] {
			if !seen[reader] {
				reached, seen[reader] = append(reached, reader), true
			}
		}
	}
	return slices.Sorted(slices.Values(reached[len(names):]))
}

// Drop returns r without the rules of the given predicates.
func (r *Rules) Drop(names ...string) *Rules {
	rest := maps.Clone(r.all())
	for _, name := range names {
		delete(rest, name)
	}
	return &Rules{rest}
}

// with returns r with some predicates defined anew.
func (r *Rules) with(definitions []*lower.Definition) *Rules {
	if len(definitions) == 0 {
		return r
	}
	next := make(map[string]*lower.Definition, len(r.all())+len(definitions))
	maps.Copy(next, r.all())
	for _, def := range definitions {
		next[def.Name] = def
	}
	return &Rules{next}
}
