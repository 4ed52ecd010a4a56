package lower

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// aggregate defines a predicate that has aggregates. Most are one Group. The others are layers of them:
//
//	sum<V, W>    a sum over the max of V for each witness
//	count<X, Y>  a count over the distinct tuples
//	plain terms  a sum over the count or the addends, and over the max of each plain rule
//
// Several aggregates, of which one is layered, are computed apart and joined. They have the same groups, because no
// layer drops a match: what is skipped becomes a null.
func (l *Lowerer) aggregate(p *predicate, sources []source) error {
	switch {
	case !slices.ContainsFunc(p.aggregates, (*aggregate).isLayered):
		p.group(p.pred, p.aggregates, feedsOf(sources))
	case len(p.aggregates) == 1:
		p.layer(p.pred, p.aggregates[0], sources)
	default:
		p.pred.Rules, l.sets[p.pred] = []*ir.Rule{p.joinAggregates(sources)}, true
	}
	for _, r := range p.rules {
		if r.Order != nil && !r.ordersAnswers() {
			if err := l.orderGroups(r); err != nil {
				return l.blame(p, r.Rule, r.Order.Pos(), err)
			}
		}
	}
	return nil
}

func (a *aggregate) countsTuples() bool { return a.function == countDistinct && len(a.tuple) > 1 }

func (a *aggregate) isLayered() bool {
	return a.function == sumWitnesses || a.countsTuples() || a.plain && a.adds()
}

// keyed returns a rule whose head is the group of a feed, and then the given expressions.
func (p *predicate) keyed(f *feed, rest ...ir.Expr) *ir.Rule {
	return &ir.Rule{Head: append(mapped(p.keys, func(i int) ir.Expr { return f.values[i] }), rest...), Body: f.body}
}

// part returns a predicate with the key columns of p, and one more.
func (p *predicate) part(role string, last types.Type) *ir.Pred {
	columns := append(slices.Clone(p.pred.Columns[:len(p.keys)]), types.Column{Name: role, Type: last})
	return &ir.Pred{Name: p.name + "_" + role, Columns: columns}
}

// group makes target one Group of the given aggregates, none of them layered.
func (p *predicate) group(target *ir.Pred, aggregates []*aggregate, feeds []*feed) {
	rules := mapped(feeds, func(f *feed) *ir.Rule { return p.keyed(f) })
	op := &ir.Group{Keys: len(p.keys), Total: len(p.keys) == 0}
	for _, a := range aggregates {
		args := mapped(feeds, func(f *feed) ir.Expr { return f.values[a.position] })
		spec := ir.Aggregate{Fn: a.over(&p.values[a.position]), Distinct: a.function == countDistinct}
		if spec.Distinct {
			args = mapped(feeds, func(f *feed) ir.Expr { return f.tuples[a.position][0] })
		} else if a.counts() {
			args = p.markers(args)
		}
		if args != nil {
			spec.Args = []int{len(rules[0].Head)}
			for i, rule := range rules {
				rule.Head = append(rule.Head, args[i])
			}
		}
		if a.counts() {
			spec.Fn = counter(args)
		}
		op.Aggregates, op.Total = append(op.Aggregates, spec), op.Total && a.counts()
	}
	p.define(target, op, rules)
}

// markers returns, for what each rule counts, expressions of one type that are null just where those are. Of nil every
// match counts, and if all are nil so is the result.
func (p *predicate) markers(counted []ir.Expr) []ir.Expr {
	all := !slices.ContainsFunc(counted, func(e ir.Expr) bool { return e != nil })
	switch {
	case all && (len(p.keys) > 0 || !p.stratum.recursive):
		return nil
	case !all && len(counted) == 1:
		return counted
	}
	return mapped(counted, func(e ir.Expr) ir.Expr {
		if e == nil {
			return ir.Bool(true)
		}
		return unlessNull([]ir.Expr{e}, ir.Bool(true))
	})
}

// counter returns count(*) if there are no arguments, and otherwise count over their type.
func counter(args []ir.Expr) *fn.Aggregate {
	return builtin(fn.LookupAggregate("count", mapped(args[:min(1, len(args))], ir.Expr.Type)))
}

// define completes a Group. In recursion the row for an empty input is derived like any other, from a null.
func (p *predicate) define(target *ir.Pred, op *ir.Group, rules []*ir.Rule) {
	if op.Total && p.stratum.recursive {
		nulls := mapped(rules[0].Head, func(e ir.Expr) ir.Expr { return ir.Null(e.Type()) })
		op.Total, rules = false, append(rules, &ir.Rule{Head: nulls})
	}
	target.Op, target.Rules = op, rules
}

// layer defines target, which has the keys of p and then one aggregate.
func (p *predicate) layer(target *ir.Pred, a *aggregate, sources []source) {
	own := feedsOf(slices.DeleteFunc(slices.Clone(sources), func(s source) bool { return s.isPlain(a) }))
	switch {
	case !a.isLayered():
		p.group(target, []*aggregate{a}, feedsOf(sources))
		return
	case a.counts() && !a.plain:
		p.count(target, a, own)
		return
	}
	addends := p.addends(a, own)
	for _, s := range sources {
		if s.isPlain(a) {
			addends = append(addends, p.plainAddends(a, s)...)
		}
	}
	sum := ir.Aggregate{Fn: a.over(&p.values[a.position]), Args: []int{len(p.keys)}}
	target.Op, target.Rules = &ir.Group{Keys: len(p.keys), Aggregates: []ir.Aggregate{sum}}, addends
}

func (p *predicate) count(target *ir.Pred, a *aggregate, feeds []*feed) {
	if !a.countsTuples() {
		p.group(target, []*aggregate{a}, feeds)
		return
	}
	rule := scan(helper(p.name+"_tuples", &ir.Distinct{}, mapped(feeds, func(f *feed) *ir.Rule {
		return p.keyed(f, f.tuples[a.position]...)
	})...))
	keys, counted := len(p.keys), []ir.Expr{nil}
	if slices.ContainsFunc(feeds, func(f *feed) bool { return f.nullable[a.position] }) {
		counted[0] = unlessNull(rule.Head[keys:], ir.Bool(true))
	}
	args := p.markers(counted)
	rule.Head = append(rule.Head[:keys:keys], args...)
	count := ir.Aggregate{Fn: counter(args), Args: mapped(args, func(ir.Expr) int { return keys })}
	p.define(target, &ir.Group{Keys: keys, Aggregates: []ir.Aggregate{count}, Total: keys == 0}, []*ir.Rule{rule})
}

// addends returns the rules that give a sum what the rules with the aggregate contribute.
func (p *predicate) addends(a *aggregate, feeds []*feed) []*ir.Rule {
	keys, want := len(p.keys), p.inputType(a.position)
	if a.counts() {
		counts := p.part("count", types.Int8)
		p.count(counts, a, feeds)
		rule := scan(counts)
		rule.Head[keys] = builtin(ir.Coerce(nil, rule.Head[keys], want, fn.Implicit))
		return []*ir.Rule{rule}
	}
	rules := mapped(feeds, func(f *feed) *ir.Rule {
		return p.keyed(f, append(slices.Clip(f.tuples[a.position]), f.values[a.position])...)
	})
	if a.function == sumMatches {
		return rules
	}
	rule := scan(greatestOf(p.name+"_witnesses", want, rules))
	rule.Head = slices.Delete(rule.Head, keys, len(rule.Head)-1)
	return []*ir.Rule{rule}
}

// plainAddends returns the rules that add the greatest value of a plain rule once. Each fact is a rule of its own.
func (p *predicate) plainAddends(a *aggregate, s source) []*ir.Rule {
	want := p.inputType(a.position)
	addends := mapped(s.feeds, func(f *feed) *ir.Rule { return p.keyed(f, f.values[a.position]) })
	if s.rule != nil {
		addends = []*ir.Rule{scan(greatestOf(p.name+"_plain", want, addends))}
	}
	// A count of only nulls is 0, where a sum of them is null.
	if a.counts() && slices.ContainsFunc(s.feeds, func(f *feed) bool { return f.nullable[a.position] }) {
		zero := ir.Renaming(nil).Rule(addends[0])
		zero.Head[len(p.keys)] = builtin(ir.Coerce(nil, ir.Int(0), want, fn.Implicit))
		addends = append(addends, zero)
	}
	return addends
}

// greatestOf returns the max of the last column of the rules' heads, grouped by the others.
func greatestOf(name string, t types.Type, rules []*ir.Rule) *ir.Pred {
	last, f := len(rules[0].Head)-1, extreme(true, t)
	p := helper(name, &ir.Group{Keys: last, Aggregates: []ir.Aggregate{{Fn: f, Args: []int{last}}}}, rules...)
	p.Columns[last].Type = f.Result
	return p
}

// joinAggregates computes each aggregate from a copy of the sources, and returns the rule that joins the results.
func (p *predicate) joinAggregates(sources []source) *ir.Rule {
	vars, keys := p.pred.NewVars(), len(p.keys)
	rule := &ir.Rule{Head: ir.Exprs(vars)}
	for i, a := range p.aggregates {
		part := p.part(a.first.Name, vars[keys+i].T)
		p.layer(part, a, mapped(sources, func(s source) source {
			return source{s.rule, mapped(s.feeds, (*feed).clone)}
		}))
		rule.Body = append(rule.Body, &ir.Atom{Pred: part, Args: append(slices.Clone(vars[:keys]), vars[keys+i])})
	}
	return rule
}
