package engine

import (
	"fmt"
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/index"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
)

func (r *run) builder(meter *budget.Meter) index.Builder {
	return index.Builder{Task: r.task, Meter: meter, NoOffsets: !r.allows(Offsets), ParallelRows: int64(r.threshold(30_000))}
}

// plainIndex returns an index on some columns of p, building it only if neither the run nor the cache has one.
func (r *run) plainIndex(p *ir.Pred, key, payload []int, lookUps float64) (*index.Entry, error) {
	rel := r.relation(p)
	var version any
	known := &rel.indexes
	if p.Source != nil && p.Source.Info().Version != nil {
		version, known = p.Source.Info().Version, &r.keepsakes
		if entry := r.Cache.Find(version, key, payload); entry != nil {
			return entry, nil
		}
	}
	if i := slices.IndexFunc(*known, func(e *index.Entry) bool { return e.Serves(version, key, payload) }); i >= 0 {
		return (*known)[i], nil
	}
	vars := p.NewVars()
	var head []ir.Expr
	for _, column := range slices.Concat(key, payload) {
		head = append(head, vars[column])
	}
	entry := &index.Entry{Version: version, Key: key, Payload: payload}
	if err := r.buildIndex(entry, p, lookUps, &ir.Rule{Head: head, Body: []ir.Goal{&ir.Atom{Pred: p, Args: vars}}}); err != nil {
		return nil, err
	}
	*known = append(*known, entry)
	return entry, nil
}

// filteredIndex returns an index of the rows that pass a join's local goals, on keys that may be computed.
func (p *planning) filteredIndex(j *join, payload []int) (*index.Entry, error) {
	atom, rel := j.atom(), p.relation(j.atom().Pred)
	rule := &ir.Rule{Body: append([]ir.Goal{&ir.Atom{Pred: atom.Pred, Args: atom.Args}}, j.local...)}
	identity := fmt.Sprintf("%p %d", atom, len(j.local))
	for _, key := range j.keys {
		rule.Head, identity = append(rule.Head, key.build), identity+fmt.Sprintf(" %p", key.build)
	}
	for _, g := range j.absorbed {
		identity += fmt.Sprint(" ", g.id)
	}
	for _, column := range payload {
		rule.Head = append(rule.Head, atom.Args[column])
	}
	entry := &index.Entry{Version: identity, Key: upTo(len(j.keys)), Payload: payload}
	if i := slices.IndexFunc(rel.indexes, func(e *index.Entry) bool { return e.Serves(identity, entry.Key, payload) }); i >= 0 {
		return rel.indexes[i], nil
	}
	if err := p.buildIndex(entry, atom.Pred, j.lookUps, rule); err != nil {
		return nil, err
	}
	rel.indexes = append(rel.indexes, entry)
	return entry, nil
}

// buildIndex fills in an entry with an index of what a rule yields: the key, then the payload.
func (r *run) buildIndex(entry *index.Entry, of *ir.Pred, lookUps float64, rule *ir.Rule) error {
	defer delete(r.bodies, rule)
	copied := r.meter("the index of " + of.Name)
	defer copied.Free()
	rows, err := r.tabulate(nil, []*ir.Rule{rule}, columnsOf(rule.Head), &copied)
	if err != nil {
		return err
	}
	meter := &r.relation(of).meter
	before := meter.Size()
	builder := r.builder(meter)
	builder.LookUps = int64(lookUps)
	entry.Index, err = builder.Index(rows, upTo(len(entry.Key)), between(len(entry.Key), len(rule.Head)))
	entry.Size = meter.Size() - before
	return err
}

// tabulate returns what some rules of p, which may be nil, yield, as a resident table. A rule that only picks columns
// of such a table costs nothing.
func (r *run) tabulate(p *ir.Pred, rules []*ir.Rule, columns []types.Column, meter *budget.Meter) (table.Table, error) {
	if len(rules) == 1 {
		if source, positions, ok := asProjection(rules[0]); ok && !r.mayStream(source) {
			t, err := r.table(source)
			if err != nil {
				return nil, err
			}
			if t.Info().Resident {
				r.Profile.rule(rules[0]).count(t.Info().Rows)
				return index.Code(t, index.PlainFields(positions)...), nil
			}
		}
	}
	return r.collect(columns, meter, func(to sink) error { return r.runRules(p, rules, false, to) })
}

func asProjection(rule *ir.Rule) (source *ir.Pred, positions []int, ok bool) {
	atoms := rule.Atoms()
	if len(rule.Body) != 1 || len(atoms) != 1 || atoms[0].Mode != ir.Join {
		return nil, nil, false
	}
	args := atoms[0].Args
	for i, v := range args {
		if v != nil && slices.Index(args, v) != i {
			return nil, nil, false
		}
	}
	for _, e := range rule.Head {
		v, ok := e.(*ir.Var)
		if !ok {
			return nil, nil, false
		}
		positions = append(positions, slices.Index(args, v))
	}
	return atoms[0].Pred, positions, true
}
