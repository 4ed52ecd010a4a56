// Package reference evaluates the IR in the most direct way, so that tests have something to hold the engine to. It
// runs no pass, builds no index, and derives everything again in every round. It is a part of dealdb's tests.
package reference

import (
	"maps"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Row is one row of a relation.
type Row = []types.Value

// Run returns the output of a program, which it does not change. It gives up with error 54001 once it has tried more
// than maxSteps rows against atoms and generators, as it must on a recursion that never ends.
func Run(env *fn.Env, program *ir.Program, maxSteps int) ([]Row, error) {
	e := &evaluator{env: env, steps: &maxSteps, known: map[*ir.Pred][]Row{}}
	err := e.complete(program.Output)
	return e.known[program.Output], err
}

type evaluator struct {
	env   *fn.Env
	steps *int
	known map[*ir.Pred][]Row
}

func (e *evaluator) step() error {
	if *e.steps--; *e.steps < 0 {
		return sqlerr.New(sqlerr.TooComplex, "the reference evaluator gave up")
	}
	return nil
}

// complete computes p, and whatever it reaches that is not known.
func (e *evaluator) complete(p *ir.Pred) (err error) {
	isKnown := func(p *ir.Pred) bool {
		_, ok := e.known[p]
		return ok
	}
	for _, s := range ir.Strata(p, isKnown) {
		first, working := s.Preds[0], slices.IndexFunc(s.Preds, func(p *ir.Pred) bool { return p.Working })
		switch {
		case isKnown(first):
		case !s.Recursive:
			e.known[first], err = e.once(first)
		case working < 0:
			err = e.fixpoint(s)
		default:
			if e.known[s.Preds[working]], err = e.iterate(s.Preds[working], s); err == nil {
				err = e.complete(first)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// once computes a predicate whose inputs are known.
func (e *evaluator) once(p *ir.Pred) ([]Row, error) {
	if p.Source != nil {
		return e.read(p.Source)
	}
	if p.Call != nil {
		var inputs []table.Table
		for _, input := range p.Call.Inputs {
			inputs = append(inputs, table.FromRows(input.Columns, e.known[input]))
		}
		result, err := p.Call.Open(e.env, inputs)
		if err != nil {
			return nil, err
		}
		return e.read(result)
	}
	input, err := e.derive(p.Rules)
	if err != nil {
		return nil, err
	}
	return e.apply(p, input)
}

func (e *evaluator) read(t table.Table) (rows []Row, err error) {
	err = table.Each(e.env.Task, t, table.AllColumns(t), func(b *vec.Batch) error {
		rows = AppendRows(rows, b)
		return nil
	})
	return rows, err
}

// AppendRows appends a copy of a batch's rows.
func AppendRows(rows []Row, b *vec.Batch) []Row {
	kept := b.Clone()
	for i := range kept.N {
		rows = append(rows, kept.Row(i))
	}
	return rows
}

// fixpoint runs synchronous rounds, in which every rule sees the relations as the last round left them, until one
// changes nothing.
func (e *evaluator) fixpoint(s *ir.Stratum) error {
	for changed := true; changed; {
		changed = false
		next := map[*ir.Pred][]Row{}
		for _, p := range s.Preds {
			input, err := e.derive(p.Rules)
			if err == nil {
				err = checkTerms(p, input)
			}
			if err == nil {
				next[p], err = e.apply(p, append(kept(p, e.known[p]), input...))
			}
			if err != nil {
				return err
			}
			changed = changed || !maps.Equal(Bag(p.Columns, next[p]), Bag(p.Columns, e.known[p]))
		}
		maps.Copy(e.known, next)
	}
	return nil
}

// kept returns the input that a predicate carries over from its last contents. Sets, min and max forget nothing, while
// bags, counts and sums cover only the matches of the latest round.
func kept(p *ir.Pred, last []Row) (input []Row) {
	group, ok := p.Op.(*ir.Group)
	if !ok && p.Op != nil {
		return slices.Clone(last)
	}
	if ok && (group.Aggregates[0].Fn.Name == "min" || group.Aggregates[0].Fn.Name == "max") {
		for _, row := range last {
			candidate := slices.Repeat(Row{types.Null}, len(p.InputTypes()))
			copy(candidate, row[:group.Keys])
			candidate[group.Aggregates[0].Args[0]] = row[group.Keys]
			input = append(input, candidate)
		}
	}
	return input
}

// checkTerms refuses a negative term of a recursive sum.
func checkTerms(p *ir.Pred, input []Row) error {
	group, ok := p.Op.(*ir.Group)
	if !ok || group.Aggregates[0].Fn.Name != "sum" || !group.Aggregates[0].Fn.Args[0].IsWord() {
		return nil
	}
	sum := group.Aggregates[0]
	for _, row := range input {
		if types.Compare(sum.Fn.Args[0], row[sum.Args[0]], types.IntValue(0)) < 0 {
			return sqlerr.New(sqlerr.OutOfRange, "negative term in the recursive sum of %s", p.Name)
		}
	}
	return nil
}

// iterate runs SQL's working-table iteration.
func (e *evaluator) iterate(p *ir.Pred, s *ir.Stratum) (all []Row, err error) {
	var first, later []*ir.Rule
	for _, rule := range p.Rules {
		if slices.ContainsFunc(rule.Atoms(), func(a *ir.Atom) bool { return s.Has(a.Pred) }) {
			later = append(later, rule)
		} else {
			first = append(first, rule)
		}
	}
	rows, err := e.derive(first)
	for err == nil {
		before := len(all)
		if all, err = e.apply(p, append(all, rows...)); err != nil || len(all) == before {
			break
		}
		round := &evaluator{env: e.env, steps: e.steps, known: maps.Clone(e.known)}
		round.known[p] = all[before:]
		next := &ir.Pred{Columns: p.Columns, Rules: later}
		err = round.complete(next)
		rows = round.known[next]
	}
	return all, err
}
