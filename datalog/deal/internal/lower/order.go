package lower

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// orderAnswers returns the feed of the sorted and limited answers of a rule with a plain head. An answer that is
// sorted by something outside the head takes the place of its first match.
func (t *typer) orderAnswers(r *rule, feeds []*feed) *feed {
	head, width := texts(r.Head.Args), len(r.Head.Args)
	rows := mapped(feeds, func(f *feed) []ir.Expr { return slices.Clone(f.values) })
	var keys []ir.SortKey
	for i, key := range r.Order.Keys {
		position := slices.Index(head, key.Term.String())
		if position < 0 {
			position = len(rows[0])
			for j := range rows {
				rows[j] = append(rows[j], r.clauses[j].sortKeys[i])
			}
		}
		keys = append(keys, sortKey(position, key))
	}
	t.unifyColumns("a key of sort", rows, r.Order.Pos())
	rules := mapped(upTo(len(feeds)), func(j int) *ir.Rule { return &ir.Rule{Head: rows[j], Body: feeds[j].body} })

	var once ir.Op = &ir.Distinct{}
	if len(rows[0]) > width {
		once = &ir.Sort{Keys: slices.Clone(keys), Limit: 1, Partition: upTo(width)}
	}
	answers := helper(r.of.name+"_answers", once, rules...)
	sorted := helper(r.of.name+"_sorted", t.sort(r, keys, width), scan(answers))
	t.sets[sorted] = true

	rule := scan(sorted)
	// Nothing is known any more about nulls.
	return &feed{rule.Body, rule.Head[:width], make([][]ir.Expr, width), slices.Repeat([]bool{true}, width)}
}

func sortKey(position int, key syntax.SortKey) ir.SortKey {
	return ir.SortKey{Column: position, Desc: key.Desc, NullsFirst: key.Desc}
}

// sort returns the Op for the sort and the limit of a rule. Under a limit the first width columns break ties, so that
// the predicate is the same whenever it is computed.
func (t *typer) sort(r *rule, keys []ir.SortKey, width int) *ir.Sort {
	op := &ir.Sort{Keys: keys, Limit: ir.NoLimit}
	if r.Order.Limit == nil {
		return op
	}
	at := r.Order.Limit.Pos()
	if limit := t.evaluate(r.clauses[0].limit, at); !limit.Null {
		if op.Limit = limit.Word; op.Limit < 0 {
			t.fail(at, sqlerr.New(sqlerr.InvalidLimit, "the limit must not be negative"))
		}
	}
	for i := 0; i < width && len(keys) > 0; i++ {
		if !slices.ContainsFunc(keys, func(key ir.SortKey) bool { return key.Column == i }) {
			op.Keys = append(op.Keys, ir.SortKey{Column: i})
		}
	}
	return op
}

// orderGroups applies the sort and the limit of a rule with aggregates to its answers, which are the groups.
func (l *Lowerer) orderGroups(r *rule) error {
	p := r.of
	if len(p.def.Rules) > 1 || slices.ContainsFunc(p.aggregates, func(a *aggregate) bool { return a.stepped }) {
		return sqlerr.Unsupported("sort or limit beside mcount, msum or an aggregate that several rules feed").
			WithHint("Apply them in a rule or a query that reads %s.", p.name)
	}
	var keys []ir.SortKey
	for _, key := range r.Order.Keys {
		position, err := headPosition(r.Head, key.Term)
		if err != nil {
			return err.At(key.Term.Pos())
		}
		keys = append(keys, sortKey(p.columns[position].place, key))
	}
	t := &typer{Lowerer: l, origin: p.def.Origin}
	groups := *p.pred
	groups.Name, groups.Columns = p.name+"_groups", slices.Clone(groups.Columns)
	p.pred.Op, p.pred.Rules, l.sets[p.pred] = t.sort(r, keys, len(p.keys)), []*ir.Rule{scan(&groups)}, true
	if t.err != nil {
		return t.err
	}
	return nil
}

// headPosition finds the grouping argument that a term is, or else the one aggregate of it.
func headPosition(head *syntax.Atom, term syntax.Term) (int, *sqlerr.Error) {
	if i := slices.Index(texts(head.Args), term.String()); i >= 0 {
		return i, nil
	}
	found := slices.DeleteFunc(upTo(len(head.Args)), func(i int) bool {
		a := asAggregate(head.Args[i])
		return a == nil || a.Args[0].String() != term.String()
	})
	if len(found) != 1 {
		return 0, sqlerr.New(sqlerr.Grouping,
			"to sort by %s, the head must group by it or have just one aggregate of it", term).
			WithHint("Sort in a rule or a query that reads %s.", head.Name)
	}
	return found[0], nil
}
