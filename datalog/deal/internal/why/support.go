package why

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/dealdb/dealdb/internal/types"
)

// match is one match of a clause.
type match struct {
	*layout
	row row
}

// compare orders matches of one clause by their atoms, so that a derivation does not depend on the engine's order.
func (m *match) compare(other *match) int {
	for i, e := range m.exprs {
		if order := types.Compare(e.Type(), m.row[i], other.row[i]); order != 0 {
			return order
		}
	}
	return 0
}

func (m *match) value(position int) types.Value { return m.row[m.head[position]] }

// support picks, from the matches in a fact's group, those that give it: one for a plain fact, the best for a min or a
// max, and the contributors for the others.
func (n *node) support(matches []*match) []*match {
	p := n.of
	slices.SortFunc(matches, func(a, b *match) int {
		if a.layout != b.layout {
			return cmp.Or(cmp.Compare(slices.Index(p.Rules, a.rule), slices.Index(p.Rules, b.rule)),
				cmp.Compare(slices.Index(a.rule.Clauses, a.clause), slices.Index(b.rule.Clauses, b.clause)))
		}
		return a.compare(b)
	})
	if len(p.Aggregates) == 0 {
		return matches[:min(1, len(matches))]
	}
	chosen := map[*match]bool{}
	for i, a := range p.Aggregates {
		position := p.keys() + i
		gives := func(m *match) bool {
			return types.Compare(p.Pred.Columns[position].Type, m.value(position), n.row[position]) == 0
		}
		if a.Direction == None {
			for _, m := range contributors(matches, i, p) {
				chosen[m] = true
			}
		} else if best := slices.IndexFunc(matches, gives); best >= 0 {
			chosen[matches[best]] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(matches), func(m *match) bool { return !chosen[m] })
}

// contributors returns the matches that a count, a sum or a mean takes. Of those with one witness, and of those of one
// plain rule, only the greatest counts. If all are null, one shows why there is a group.
func contributors(matches []*match, aggregate int, p *Predicate) []*match {
	position := p.keys() + aggregate
	var taken []*match
	rivals := map[string]int{}
	for _, m := range matches {
		var unit string
		switch tuple := m.tuples[aggregate]; {
		case m.value(position).Null:
			continue
		case len(tuple) > 0:
			columns := mapped(tuple, func(i int) types.Column { return types.Column{Type: m.exprs[i].Type()} })
			unit = "tuple " + keyOf(columns, pick(m.row, tuple))
		case m.rule.Plain[aggregate] && m.rule.Text != "":
			unit = "rule " + strconv.Itoa(slices.Index(p.Rules, m.rule))
		default:
			taken = append(taken, m)
			continue
		}
		if i, contested := rivals[unit]; !contested {
			rivals[unit], taken = len(taken), append(taken, m)
		} else if types.Compare(m.clause.Head[position].Type(), m.value(position), taken[i].value(position)) > 0 {
			taken[i] = m
		}
	}
	if len(taken) == 0 {
		return matches[:min(1, len(matches))]
	}
	return taken
}
