package lower

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// infer finds the types of a stratum's columns, and leaves each rule translated with them.
//
// Types spread as facts would. A rule is translated once all that it reads has types, and again whenever one of those
// widens. Types only widen, so this ends. An error counts only if the rule still has it at the end.
func (l *Lowerer) infer(s *stratum) error {
	work := worklist{queued: map[*rule]bool{}}
	readers := map[*predicate][]*rule{}
	for _, p := range s.members {
		if err := l.typeFacts(p); err != nil {
			return err
		}
		p.retype()
		p.derivable = len(p.facts) > 0
		work.add(p.rules)
		for _, r := range p.rules {
			for _, read := range r.reads {
				readers[read] = append(readers[read], r)
			}
		}
	}
	// What is still not derivable after the first pass is empty. Its readers are translated all the same.
	for range 2 {
		for r := work.take(); r != nil; r = work.take() {
			if err := l.env.Task.Err(); err != nil {
				return err
			}
			if l.retranslate(r) {
				work.add(readers[r.of])
			}
		}
		if err := s.firstError(); err != nil {
			return err
		}
		for _, p := range s.members {
			if !p.derivable {
				p.derivable = true
				work.add(readers[p])
			}
		}
	}
	return nil
}

func (s *stratum) firstError() error {
	for _, p := range s.members {
		for _, r := range p.rules {
			if r.err != nil {
				return r.err
			}
		}
	}
	return nil
}

type worklist struct {
	rules  []*rule
	queued map[*rule]bool
}

func (w *worklist) add(rules []*rule) {
	for _, r := range rules {
		if !w.queued[r] {
			w.rules, w.queued[r] = append(w.rules, r), true
		}
	}
}

func (w *worklist) take() (r *rule) {
	if len(w.rules) > 0 {
		r, w.rules = w.rules[0], w.rules[1:]
		w.queued[r] = false
	}
	return r
}

// retranslate translates a rule if it can be, and reports whether its predicate's readers must be translated again.
func (l *Lowerer) retranslate(r *rule) bool {
	if slices.ContainsFunc(r.reads, func(p *predicate) bool { return !p.derivable }) {
		return false
	}
	r.clauses = make([]*clause, len(r.schedules))
	for i, schedule := range r.schedules {
		var b *body
		if b, r.err = l.body(r, schedule); r.err == nil {
			r.clauses[i], r.err = &b.clause, l.typeHead(r, &b.clause)
		}
		if r.err != nil {
			break
		}
	}
	p := r.of
	becomesDerivable := !p.derivable && r.err == nil
	p.derivable = p.derivable || becomesDerivable
	return p.retype() || becomesDerivable
}

func (l *Lowerer) typeFacts(p *predicate) error {
	t := &typer{Lowerer: l, origin: p.def.Origin}
	for _, fact := range p.facts {
		for i, arg := range fact.Head.Args {
			if err := l.typeValue(p, i, t.constant(arg)); err != nil {
				t.fail(arg.Pos(), err)
			}
		}
		if t.err != nil {
			return l.blame(p, fact, fact.Pos(), t.err)
		}
	}
	return nil
}

func (l *Lowerer) typeHead(r *rule, c *clause) error {
	p := r.of
	for i, arg := range r.Head.Args {
		a := p.aggregateAt(i)
		if isCounted := asAggregate(arg) != nil && a.counts(); !isCounted {
			if err := l.typeValue(p, i, c.values[i]); err != nil {
				return l.blame(p, r.Rule, arg.Pos(), err)
			}
		}
		for j, e := range c.tuples[i] {
			if !l.widen(&a.tuple[j], e) {
				return l.blame(p, r.Rule, arg.Pos(),
					mismatch("a witness of %s is %s here, but %s in another rule of %s",
						arg, typeName(e), a.tuple[j].t, p.name))
			}
		}
	}
	return nil
}

// typeValue widens a position of p to hold e.
func (l *Lowerer) typeValue(p *predicate, position int, e ir.Expr) *sqlerr.Error {
	s, a := &p.values[position], p.aggregateAt(position)
	before := s.t
	if !l.widen(s, e) {
		return mismatch("argument %d of %s is %s here, but %s in another rule", position+1, p.name, typeName(e), s.t)
	}
	if a != nil && s.t != before && !s.soft && a.over(s) == nil || a != nil && s.soft && a.function > greatest {
		s.t, s.soft = before, false
		return mismatch("%s of %s cannot take %s", a.first.Name, p.name, typeName(e))
	}
	return nil
}

// over returns the function that combines the values in a slot, or nil if there is none for their type. For a count
// they are the plain terms, and the function adds them to it.
func (a *aggregate) over(s *slot) *fn.Aggregate {
	t := s.t
	if s.onlyNulls() {
		t = types.Int8
	}
	switch {
	case a.function <= greatest:
		return extreme(a.function == greatest, t)
	case a.counts() && !t.IsNumber():
		return nil
	case a.adds() && t.IsInteger():
		return fn.IntegerSum()
	case t.IsInteger() || t.IsFloat():
		t = types.Float8
	}
	name := "sum"
	if a.function == mean {
		name = "avg"
	}
	f, _ := fn.LookupAggregate(name, []types.Type{t})
	return f
}

// extreme returns min or max over a type, or nil if SQL has none.
func extreme(isMax bool, t types.Type) *fn.Aggregate {
	name := "min"
	if isMax {
		name = "max"
	}
	f, _ := fn.LookupAggregate(name, []types.Type{t})
	return f
}

// retype derives the columns from the slots, and reports whether they have changed.
func (p *predicate) retype() (changed bool) {
	p.pred.Columns = make([]types.Column, len(p.columns))
	for i, old := range p.columns {
		s, c := &p.values[i], &p.columns[i]
		c.t, c.onlyNulls, c.params = s.result(), s.onlyNulls(), s.params
		if a := p.aggregateAt(i); a != nil {
			c.t, c.onlyNulls = a.over(s).Result, c.onlyNulls && !a.counts()
			c.stepped = a.stepped && c.t.IsInteger()
			c.onlyNulls = c.onlyNulls && !c.stepped
		}
		p.pred.Columns[c.place] = types.Column{Name: c.name, Type: c.t}
		changed = changed || !c.equal(old)
	}
	return changed
}
