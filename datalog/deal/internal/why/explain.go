package why

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// node is a fact, with its reasons once they are found. A fact has one node, however often it is a reason.
type node struct {
	of   *Predicate // nil for a negated goal
	row  row
	text string // of a negated goal
	// wantedBy is the first premise that matched it.
	wantedBy *Premise
	rules    []string
	reasons  []*node
}

// search is the state of one derivation.
type search struct {
	engine
	nodes   map[*Predicate]map[string]*node
	pending map[*Stratum][]*node
}

// derive returns the derivation of the least fact that a query matches, or nil if there is none.
func (s *search) derive(query *Clause) (*node, error) {
	var first *match
	layout := newLayout(nil, query)
	err := s.each(copyOf(ruled("query", nil, layout.exprs, query.Body...), nil), func(r row) (err error) {
		if m := (&match{layout, r}); first == nil || m.compare(first) < 0 {
			m.row, err = s.keep(r)
			first = m
		}
		return err
	})
	if err != nil || first == nil {
		return nil, err
	}
	root := s.reasons(first)[0]
	for len(s.pending) > 0 {
		highest := slices.MaxFunc(slices.Collect(maps.Keys(s.pending)), func(a, b *Stratum) int {
			return cmp.Compare(a.Level, b.Level)
		})
		if highest.Recursive {
			err = s.explainRecursion(highest)
		} else {
			err = s.explain(s.take(highest), nil)
		}
		if err != nil {
			return nil, err
		}
	}
	return root, nil
}

// take returns the facts of a stratum that have been wanted since it was last asked.
func (s *search) take(stratum *Stratum) []*node {
	facts := s.pending[stratum]
	delete(s.pending, stratum)
	return facts
}

// reasons returns the node of each atom of a match.
func (s *search) reasons(m *match) (nodes []*node) {
	for i, premise := range m.clause.Premises {
		r, p := pick(m.row, m.premises[i]), premise.Of
		if p == nil {
			nodes = append(nodes, &node{text: s.negationText(premise, r)})
			continue
		}
		if s.nodes[p] == nil {
			s.nodes[p] = map[string]*node{}
		}
		key := keyOf(p.Pred.Columns, r)
		if s.nodes[p][key] == nil {
			n := &node{of: p, row: r, wantedBy: premise}
			if s.nodes[p][key] = n; p.Stratum != nil {
				s.pending[p.Stratum] = append(s.pending[p.Stratum], n)
			}
		}
		nodes = append(nodes, s.nodes[p][key])
	}
	return nodes
}

// explain finds the reasons for facts of one predicate. In recursion, state gives what its rules may read.
func (s *search) explain(facts []*node, state func(*ir.Pred) *ir.Pred) error {
	p := facts[0].of
	keys := p.Pred.Columns[:p.keys()]
	groups := map[string][]*match{}
	for _, rule := range p.Rules {
		// A fact that one match settles needs no other.
		open := slices.DeleteFunc(slices.Clone(facts), func(n *node) bool {
			return p.needsOneMatch() && len(n.support(groups[keyOf(keys, n.row[:len(keys)])])) > 0
		})
		for i := 0; i < len(rule.Clauses) && len(open) > 0; i++ {
			layout := newLayout(rule, rule.Clauses[i])
			err := s.each(copyOf(layout.matchesOf(open, state == nil), state), func(r row) error {
				kept, err := s.keep(r)
				group := keyOf(keys, pick(kept, layout.head[:len(keys)]))
				groups[group] = append(groups[group], &match{layout, kept})
				return err
			})
			if err != nil {
				return err
			}
		}
	}
	for _, n := range facts {
		support := n.support(groups[keyOf(keys, n.row[:len(keys)])])
		if len(support) == 0 && (len(keys) > 0 || p.needsOneMatch()) {
			return s.unrepeatable(n)
		}
		s.adopt(n, support)
	}
	return nil
}

func (p *Predicate) needsOneMatch() bool {
	return len(p.Aggregates) == 0 || len(p.Aggregates) == 1 && p.Aggregates[0].Direction != None
}

func (s *search) unrepeatable(n *node) error {
	return sqlerr.Unsupported("why for a fact that its rules do not give again, as they do not %s,", s.factText(n)).
		WithHint("A volatile function, a limit with no sort, or a recursion that depends on its order does this.")
}

// adopt makes the atoms of some matches the reasons for a fact.
func (s *search) adopt(n *node, support []*match) {
	for _, m := range support {
		switch stated := pick(m.row, m.head); {
		case m.rule.Text != "":
			n.reasons = append(n.reasons, s.reasons(m)...)
			if !slices.Contains(n.rules, m.rule.Text) {
				n.rules = append(n.rules, m.rule.Text)
			}
		case len(support) > 1 || keyOf(n.of.Pred.Columns, stated) != keyOf(n.of.Pred.Columns, n.row):
			n.reasons = append(n.reasons, &node{of: n.of, row: stated})
		}
	}
	// A count of nothing, or a sum of stated facts, is still the work of the rule with the aggregate.
	if len(n.rules) == 0 && (len(support) == 0 || len(n.reasons) > 0) {
		i := slices.IndexFunc(n.of.Rules, func(r *Rule) bool { return slices.Contains(r.Plain, false) })
		n.rules = []string{n.of.Rules[i].Text}
	}
}

// layout places all that a clause gives in one row, each expression once.
type layout struct {
	rule     *Rule
	clause   *Clause
	exprs    []ir.Expr
	head     []int
	tuples   [][]int
	premises [][]int
}

func newLayout(rule *Rule, clause *Clause) *layout {
	l := &layout{rule: rule, clause: clause}
	place := func(exprs []ir.Expr) []int {
		return mapped(exprs, func(e ir.Expr) int {
			if !slices.Contains(l.exprs, e) {
				l.exprs = append(l.exprs, e)
			}
			return slices.Index(l.exprs, e)
		})
	}
	l.premises = mapped(clause.Premises, func(p *Premise) []int { return place(p.Args) })
	l.head, l.tuples = place(clause.Head), mapped(clause.Tuples, place)
	return l
}

// matchesOf returns the predicate of the clause's matches in the groups of some facts. With onlyBest, a min or a max
// asks for just its best matches, which keeps it finite where the recursion that it reads is not.
func (l *layout) matchesOf(facts []*node, onlyBest bool) *ir.Pred {
	p := facts[0].of
	keys, matches := p.keys(), ruled(p.Name, nil, l.exprs, l.clause.Body...)
	hasNull := func(n *node) bool { return n.row[keys].Null }
	if onlyBest && len(p.Aggregates) == 1 && p.needsOneMatch() && !slices.ContainsFunc(facts, hasNull) {
		matches.Op = &ir.Extremum{Keys: l.head[:keys], Cost: l.head[keys], Max: p.Aggregates[0].Direction == Greatest}
	}
	vars := matches.NewVars()
	found := ruled("matches", nil, ir.Exprs(vars), &ir.Atom{Pred: matches, Args: vars})
	groups := mapped(facts, func(n *node) row { return n.row[:keys] })
	found.Rules[0].Body = append(found.Rules[0].Body,
		among(p.Pred.Columns[:keys], groups, pick(ir.Exprs(vars), l.head[:keys]))...)
	return found
}

// among returns the goals that test whether values are one of some rows. A column in which the rows agree is tested
// against a constant, which is what the passes push furthest.
func among(columns []types.Column, rows []row, values []ir.Expr) (goals []ir.Goal) {
	var varying []int
	for i, c := range columns {
		first := &ir.Const{Value: rows[0][i], T: c.Type}
		switch {
		case slices.ContainsFunc(rows, func(r row) bool { return types.Compare(c.Type, r[i], first.Value) != 0 }):
			varying = append(varying, i)
		case first.Value.Null:
			goals = append(goals, &ir.Filter{Cond: &ir.IsNull{Arg: values[i]}})
		default:
			goals = append(goals, &ir.Filter{Cond: &ir.Compare{Op: ir.Eq, Left: values[i], Right: first}})
		}
	}
	if len(varying) == 0 {
		return goals
	}
	columns = pick(columns, varying)
	distinct := map[string]row{}
	for _, r := range rows {
		distinct[keyOf(columns, pick(r, varying))] = pick(r, varying)
	}
	return append(goals, joinTo(fromRows("wanted", columns, slices.Collect(maps.Values(distinct))),
		pick(values, varying))...)
}
