package reference

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// match is a binding of some of a rule's variables.
type match struct {
	values map[*ir.Var]types.Value
	// failure is the error of an expression. It is raised only if the match passes every goal that can do without it.
	failure error
}

// with returns a copy of m that binds variables too, or false if m has another value for one. Null equals null.
func (m match) with(vars []*ir.Var, row Row) (match, bool) {
	for i, v := range vars {
		if value, bound := m.values[v]; bound && types.Compare(v.T, value, row[i]) != 0 {
			return m, false
		}
		if first := slices.Index(vars, v); v != nil && types.Compare(v.T, row[first], row[i]) != 0 {
			return m, false
		}
	}
	m.values = maps.Clone(m.values)
	for i, v := range vars {
		if v != nil {
			m.values[v] = row[i]
		}
	}
	return m, true
}

// derive returns the head of every match of the rules.
func (e *evaluator) derive(rules []*ir.Rule) (rows []Row, err error) {
	for _, rule := range rules {
		goals, err := schedule(rule.Body)
		if err != nil {
			return nil, err
		}
		matches := []match{{values: map[*ir.Var]types.Value{}}}
		for _, g := range goals {
			if matches, err = e.extendAll(matches, g); err != nil {
				return nil, err
			}
		}
		for _, m := range matches {
			if m.failure != nil {
				return nil, m.failure
			}
			row, err := e.evaluate(rule.Head, m)
			if err != nil {
				return nil, err
			}
			rows = append(rows, row)
		}
	}
	return rows, e.step()
}

// schedule orders goals so that each follows those that bind what it needs. Joins wait for all that can run.
func schedule(goals []ir.Goal) (ordered []ir.Goal, err error) {
	var bound []*ir.Var
	isReady := func(g ir.Goal) bool {
		return !slices.ContainsFunc(ir.Needs(g), func(v *ir.Var) bool { return !slices.Contains(bound, v) })
	}
	for pending := slices.Clone(goals); len(pending) > 0; {
		next := slices.IndexFunc(pending, func(g ir.Goal) bool {
			atom, ok := g.(*ir.Atom)
			return isReady(g) && (!ok || atom.Mode != ir.Join)
		})
		if next < 0 {
			next = slices.IndexFunc(pending, isReady)
		}
		if next < 0 {
			return nil, fmt.Errorf("nothing binds one of %v", ir.Needs(pending[0]))
		}
		ordered, bound = append(ordered, pending[next]), append(bound, ir.Binds(pending[next])...)
		pending = slices.Delete(pending, next, next+1)
	}
	return ordered, nil
}

func (e *evaluator) extendAll(matches []match, g ir.Goal) (extended []match, err error) {
	for _, m := range matches {
		more, err := e.extend(m, g)
		if *e.steps < 0 {
			return nil, e.step()
		}
		if err != nil {
			// The goal's variables stay unbound, so the goals that need them fail in turn, and are passed over too.
			if more = []match{m}; m.failure == nil {
				more[0].failure = err
			}
		}
		extended = append(extended, more...)
	}
	return extended, nil
}

func (e *evaluator) extend(m match, g ir.Goal) ([]match, error) {
	for _, v := range ir.Needs(g) {
		if _, bound := m.values[v]; !bound {
			return nil, m.failure
		}
	}
	switch g := g.(type) {
	case *ir.Filter:
		if holds, err := e.holds([]ir.Expr{g.Cond}, m); !holds {
			return nil, err
		}
		return []match{m}, nil
	case *ir.Assign:
		value, err := e.evaluate([]ir.Expr{g.Expr}, m)
		if err != nil {
			return nil, err
		}
		m, _ = m.with([]*ir.Var{g.Var}, value)
		return []match{m}, nil
	case *ir.Generate:
		return e.generate(m, g)
	}
	return e.lookUp(m, g.(*ir.Atom))
}

func (e *evaluator) lookUp(m match, atom *ir.Atom) (fitting []match, err error) {
	for _, row := range e.known[atom.Pred] {
		joined, fits := m.with(atom.Args, row)
		if err = e.step(); err == nil && fits {
			fits, err = e.holds(atom.On, joined)
		}
		if err != nil {
			return nil, err
		}
		if fits {
			fitting = append(fitting, joined)
		}
	}
	found := len(fitting) > 0
	switch {
	case atom.Mode == ir.Exists && !found || atom.Mode == ir.Negated && found:
		return nil, nil
	case atom.Mode == ir.Optional && !found:
		m, _ = m.with(atom.Own, slices.Repeat(Row{types.Null}, len(atom.Own)))
		fitting = []match{m}
	case atom.Mode != ir.Join && atom.Mode != ir.Optional:
		fitting = []match{m}
	}
	for i := 0; i < len(fitting) && atom.Found != nil; i++ {
		fitting[i], _ = fitting[i].with([]*ir.Var{atom.Found}, Row{types.BoolValue(found)})
	}
	return fitting, nil
}

func (e *evaluator) generate(m match, g *ir.Generate) (matches []match, err error) {
	values, err := e.evaluate(g.Args, m)
	if err != nil {
		return nil, err
	}
	args := make([]*vec.Vector, len(values))
	for i, value := range values {
		args[i] = vec.Of(g.Fn.Args[i], value)
	}
	out := vec.NewBatch(vec.TypesOf(g.Fn.Columns))
	err = g.Fn.Generate(e.env, args, 0, &fn.Rows{Cols: out.Cols, Next: func() error {
		out.N++
		return e.step()
	}})
	for i := range out.N {
		next, _ := m.with(append(slices.Clip(g.Out), g.Ordinality), append(out.Row(i), types.IntValue(int64(i+1))))
		matches = append(matches, next)
	}
	return matches, err
}

func (e *evaluator) evaluate(exprs []ir.Expr, m match) (row Row, err error) {
	row = make(Row, len(exprs))
	for i := 0; i < len(exprs) && err == nil; i++ {
		row[i], err = ir.Eval(e.env, exprs[i], m.values)
	}
	return row, err
}

// holds reports whether all the conditions are true. One that fails matters only if the others are.
func (e *evaluator) holds(conditions []ir.Expr, m match) (holds bool, failure error) {
	for _, cond := range conditions {
		if value, err := ir.Eval(e.env, cond, m.values); err != nil {
			failure = err
		} else if !value.IsTrue() {
			return false, nil
		}
	}
	return failure == nil, failure
}
