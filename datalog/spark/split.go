package spark

import (
	"math"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark/internal/sparksql"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// split moves the bulk of a predicate that must stay local into new predicates on Spark, which it then reads.
func (pl *plan) split(p *ir.Pred) {
	if group, ok := p.Op.(*ir.Group); ok && pl.splitNumerics(p, group) {
		return
	}
	p.Rules = slices.Clone(p.Rules)
	for i, rule := range p.Rules {
		if reader := pl.sendRule(p, rule); reader != nil {
			p.Rules[i] = reader
		} else if reader := pl.sendJoins(p, rule); reader != nil {
			p.Rules[i] = reader
		}
	}
}

// send places a new predicate on Spark, if it has a translation.
func (pl *plan) send(part *ir.Pred) bool {
	_, err := pl.translator().Pred(part)
	if err == nil {
		pl.add(&stage{Stratum: &ir.Stratum{Preds: []*ir.Pred{part}}, onSpark: true, hasData: true})
	}
	return err == nil
}

func partOf(p *ir.Pred, rule *ir.Rule, op ir.Op) *ir.Pred {
	part := &ir.Pred{Name: p.Name + "_input", Rules: []*ir.Rule{rule}, Op: op}
	for i, e := range rule.Head {
		part.Columns = append(part.Columns, types.Column{Name: sparksql.Column(i), Type: e.Type()})
	}
	return part
}

func scan(p *ir.Pred) *ir.Rule {
	vars := p.NewVars()
	return &ir.Rule{Head: ir.Exprs(vars), Body: []ir.Goal{&ir.Atom{Pred: p, Args: vars}}}
}

// sendRule sends a whole rule, and returns the rule that reads its rows, or nil. Only the rows that can pass a sort's
// limit come back.
func (pl *plan) sendRule(p *ir.Pred, rule *ir.Rule) *ir.Rule {
	sort, ok := p.Op.(*ir.Sort)
	if ok && sort.Limit != ir.NoLimit && sort.Limit < math.MaxInt64-sort.Offset && pl.isWorthSending(rule) {
		first := *sort
		first.Limit, first.Offset = sort.Limit+sort.Offset, 0
		if part := partOf(p, rule, &first); pl.send(part) {
			return scan(part)
		}
	}
	// The rows of a rule that a LIMIT reads may be too many to write.
	if part := partOf(p, rule, nil); len(rule.Body) > 1 && pl.mayComputeWhole(rule) && pl.send(part) {
		return scan(part)
	}
	return nil
}

func (pl *plan) mayComputeWhole(rule *ir.Rule) bool {
	return pl.isWorthSending(rule) && !slices.ContainsFunc(rule.Atoms(), func(a *ir.Atom) bool { return pl.cutShort[a.Pred] })
}

// sendJoins sends a rule's joins, with the tests on them that cannot fail. It returns what is left of the rule, or nil.
func (pl *plan) sendJoins(p *ir.Pred, rule *ir.Rule) *ir.Rule {
	var joins, links, rest []ir.Goal
	var joined []*ir.Var
	for _, atom := range joinAtoms(rule) {
		joins, joined = append(joins, atom), ir.AppendVars(joined, ir.Exprs(ir.Binds(atom))...)
	}
	isFree := func(v *ir.Var) bool { return !slices.Contains(joined, v) }
	sent := &ir.Rule{Body: slices.Clone(joins)}
	for _, g := range rule.Body {
		if slices.Contains(joins, g) {
			continue
		}
		_, generates := g.(*ir.Generate)
		if generates || len(ir.Binds(g)) > 0 || slices.ContainsFunc(ir.Needs(g), isFree) ||
			slices.ContainsFunc(ir.ExprsOf(g), ir.CanFail) || !pl.translates(append(slices.Clip(joins), g)) {
			rest = append(rest, g)
			continue
		}
		sent.Body = append(sent.Body, g)
		if filter, ok := g.(*ir.Filter); ok && sparksql.IsKey(filter.Cond) {
			links = append(links, g)
		}
	}
	// Without a key that stays behind, the joins would be a product.
	if len(sent.Body) < 2 || len(ir.ConnectedParts(append(links, joins...))) != 1 || !pl.mayComputeWhole(sent) {
		return nil
	}
	reader := &ir.Rule{Head: rule.Head, Body: rest}
	wanted := slices.DeleteFunc(joined, func(v *ir.Var) bool { return reader.Uses(v) == 0 })
	sent.Head = ir.Exprs(wanted)
	part := partOf(p, sent, nil)
	if !pl.send(part) {
		return nil
	}
	reader.Body = append([]ir.Goal{&ir.Atom{Pred: part, Args: wanted}}, rest...)
	return reader
}

func (pl *plan) translates(body []ir.Goal) bool {
	_, err := pl.translator().Rule(&ir.Rule{Body: body})
	return err == nil
}

// splitNumerics has Spark group and add integers whose sum or mean is a numeric, and leaves only the division here.
func (pl *plan) splitNumerics(p *ir.Pred, group *ir.Group) bool {
	totals := &ir.Group{Keys: group.Keys, Total: group.Total}
	part := &ir.Pred{Name: p.Name + "_totals", Columns: slices.Clone(p.Columns[:group.Keys]), Rules: p.Rules, Op: totals}
	atom := &ir.Atom{Pred: part, Args: part.NewVars()}
	head := ir.Exprs(atom.Args)
	total := func(a ir.Aggregate, f *fn.Aggregate, name string) ir.Expr {
		a.Fn = f
		v := ir.NewVar(name, f.Result)
		totals.Aggregates, atom.Args = append(totals.Aggregates, a), append(atom.Args, v)
		part.Columns = append(part.Columns, types.Column{Name: name, Type: f.Result})
		return v
	}
	for i, a := range group.Aggregates {
		name := p.Columns[group.Keys+i].Name
		if a.Fn.Result != types.Numeric || !a.Fn.Args[0].IsInteger() || a.Fn.Name != "sum" && a.Fn.Name != "avg" {
			head = append(head, total(a, a.Fn, name))
			continue
		}
		value := must(ir.Coerce(nil, total(a, sparksql.ExactSum(), name), types.Numeric, fn.Explicit))
		if a.Fn.Name == "avg" {
			value = must(ir.Apply(nil, "/", value, total(a, must(fn.LookupAggregate("count", a.Fn.Args)), "count")))
		}
		head = append(head, value)
	}
	if !pl.send(part) {
		return false
	}
	p.Op, p.Rules = nil, []*ir.Rule{{Head: head, Body: []ir.Goal{atom}}}
	return true
}

// must is for the look-ups and translations that cannot fail, being built in or having succeeded before.
func must[T any](found T, err error) T {
	if err != nil {
		panic(err)
	}
	return found
}
