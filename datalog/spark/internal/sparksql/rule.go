package sparksql

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
)

// Source is where an atom gets its rows.
type Source struct {
	From string // a view, or a query in parentheses
	Hint string // how to join it, or ""
	// First makes the join order start from this atom.
	First bool
}

// Translator translates the predicates of one program.
type Translator struct {
	Source func(*ir.Atom) Source
	// NeverNull reports whether a column is known to hold no null.
	NeverNull func(p *ir.Pred, column int) bool
}

// body is a rule on its way to SQL: one chain of joins, with all the conditions after it.
type body struct {
	Translator
	rule    *ir.Rule
	scope   scope
	waiting []ir.Goal
	aliases int
	from    []string
	hints   []string
	// strict is the conditions of a match. lenient passes, as well, the rows in which a join key has a fault.
	strict, lenient []string
	keyFaults       []string
	faults          []string
	// marks are the variables that hold a subquery, which Spark allows in few places.
	marks map[*ir.Var]bool
}

// Rule returns the query of a rule's heads.
func (t Translator) Rule(r *ir.Rule) (sql string, err error) {
	defer catch(&err)
	return t.rule(r), nil
}

func (t Translator) rule(r *ir.Rule) string {
	b := &body{Translator: t, rule: r, scope: scope{}, waiting: slices.Clone(r.Body), marks: map[*ir.Var]bool{}}
	for len(b.waiting) > 0 {
		i := b.next()
		g := b.waiting[i]
		b.waiting = slices.Delete(b.waiting, i, i+1)
		b.add(g)
	}
	var head []string
	for i, e := range r.Head {
		t := b.scope.term(e)
		head, b.faults = append(head, t.value+" AS "+Column(i)), append(b.faults, t.fault)
	}
	fault := firstFault(b.faults...)
	if fault == "" {
		return b.query(head, b.strict)
	}
	head = append(head, fault+" AS fault")
	matches := []string{b.query(head, b.strict)}
	// A condition that let faults through could be no join key, so those of a key are looked for apart.
	for _, keyFault := range b.keyFaults {
		matches = append(matches, b.query(head, append(slices.Clip(b.lenient), keyFault+" IS NOT NULL")))
	}
	// Spark neither moves nor drops a filter that calls a function which is not deterministic.
	return fmt.Sprintf("SELECT %s FROM (\n%s)\nWHERE IF(fault IS NULL, spark_partition_id() >= 0, %s)",
		Columns(UpTo(len(r.Head))), unionAll(matches), raise("fault"))
}

func unionAll(queries []string) string { return strings.Join(queries, "\nUNION ALL\n") }

func (b *body) query(head, conditions []string) string {
	sql := "SELECT " + hintComment(b.hints...) + selectList(head)
	if len(b.from) > 0 {
		sql += " FROM " + strings.Join(b.from, " ")
	}
	return sql + where(conditions)
}

func where(conditions []string) string {
	if len(conditions) == 0 {
		return ""
	}
	return " WHERE " + strings.Join(conditions, " AND ")
}

func hintComment(hints ...string) string {
	if len(hints) == 0 {
		return ""
	}
	return "/*+ " + strings.Join(hints, ", ") + " */ "
}

func (b *body) isBound(v *ir.Var) bool { _, bound := b.scope[v]; return bound }

func (b *body) allBound(vars []*ir.Var) bool {
	return !slices.ContainsFunc(vars, func(v *ir.Var) bool { return !b.isBound(v) })
}

// next picks the goal to translate, such that a product is formed only when nothing else is left.
func (b *body) next() int {
	const ready, first, connected, widening, product, blocked = 0, 1, 2, 3, 4, 5
	ranks := mapped(b.waiting, func(g ir.Goal) int {
		atom, isAtom := g.(*ir.Atom)
		_, generates := g.(*ir.Generate)
		switch {
		case !b.allBound(ir.Needs(g)):
			return blocked
		case generates || isAtom && atom.Mode == ir.Optional:
			return widening
		case !isAtom || atom.Mode != ir.Join:
			return ready
		case b.Source(atom).First:
			return first
		case b.connects(atom):
			return connected
		}
		return product
	})
	return slices.Index(ranks, slices.Min(ranks))
}

func (b *body) connects(atom *ir.Atom) bool {
	own := ir.Binds(atom)
	return slices.ContainsFunc(own, b.isBound) || slices.ContainsFunc(b.waiting, func(g ir.Goal) bool {
		filter, ok := g.(*ir.Filter)
		needs := ir.Needs(g)
		return ok && IsKey(filter.Cond) && slices.ContainsFunc(needs, b.isBound) &&
			b.allBound(slices.DeleteFunc(needs, func(v *ir.Var) bool { return slices.Contains(own, v) }))
	})
}

// IsKey reports whether a condition could be the key of a hash join.
func IsKey(e ir.Expr) bool {
	equal, ok := e.(*ir.Compare)
	return ok && (equal.Op == ir.Eq || equal.Op == ir.Same) &&
		len(ir.AppendVars(nil, equal.Left)) > 0 && len(ir.AppendVars(nil, equal.Right)) > 0
}

func (b *body) add(g ir.Goal) {
	usesMark := slices.ContainsFunc(ir.Needs(g), func(v *ir.Var) bool { return b.marks[v] })
	switch g := g.(type) {
	case *ir.Filter:
		for _, condition := range ir.Conjuncts(g.Cond) {
			b.addFilter(condition)
		}
		return
	case *ir.Assign:
		b.scope[g.Var], b.marks[g.Var] = b.scope.term(g.Expr), usesMark
		b.faults = append(b.faults, b.scope[g.Var].fault)
		return
	case *ir.Generate:
		b.addGenerator(g)
	case *ir.Atom:
		b.addAtom(g)
	}
	if usesMark {
		refuse("a join on the result of EXISTS")
	}
}

func (b *body) addFilter(condition ir.Expr) {
	t := b.scope.term(condition)
	if b.require(t); t.fault == "" || !IsKey(condition) || len(b.from) < 2 {
		return
	}
	b.strict[len(b.strict)-1] = t.value
	for _, side := range ir.Operands(condition) {
		if fault := b.scope.term(side).fault; fault != "" {
			b.keyFaults = append(b.keyFaults, fault)
		}
	}
}

// require adds a condition, which a row with a fault passes.
func (b *body) require(t term) {
	if t.fault != "" {
		t.value, b.faults = fmt.Sprintf("(%s IS NOT NULL OR %s)", t.fault, t.value), append(b.faults, t.fault)
	}
	b.strict, b.lenient = append(b.strict, t.value), append(b.lenient, t.value)
}

func (b *body) newAlias() string {
	b.aliases++
	return fmt.Sprint("t", b.aliases)
}

func (b *body) join(kind, relation string) {
	if len(b.from) == 0 && kind == "JOIN" {
		b.from = []string{relation}
		return
	}
	if len(b.from) == 0 {
		b.from = []string{"(SELECT 1)"}
	}
	b.from = append(b.from, kind+" "+relation)
}

func (b *body) addAtom(atom *ir.Atom) {
	source, alias := b.Source(atom), b.newAlias()
	var hints []string
	if source.Hint != "" {
		hints = []string{source.Hint + "(" + alias + ")"}
	}
	if atom.Mode == ir.Join {
		for _, condition := range b.bind(b.scope, atom, alias) {
			b.require(term{value: condition})
		}
		b.join("JOIN", source.From+" "+alias)
		b.hints = append(b.hints, hints...)
		return
	}
	inner, fault := b.withoutFaults(ir.Needs(atom))
	conditions := b.bind(inner, atom, alias)
	for _, on := range atom.On {
		t := inner.term(on)
		if conditions = append(conditions, t.value); t.fault != "" {
			refuse("arithmetic in the condition of an outer join or EXISTS")
		}
	}
	found := fmt.Sprintf("EXISTS (SELECT %s1 FROM %s %s%s)", hintComment(hints...), source.From, alias, where(conditions))
	switch atom.Mode {
	case ir.Exists:
		b.require(term{found, fault})
	case ir.Negated:
		b.require(term{"NOT " + found, fault})
	case ir.Optional:
		b.join("LEFT JOIN", fmt.Sprintf("(SELECT *, true AS found FROM %s) %s ON %s",
			source.From, alias, strings.Join(append(conditions, "true"), " AND ")))
		b.hints, found = append(b.hints, hints...), alias+".found IS NOT NULL"
		for _, v := range atom.Own {
			b.scope[v] = term{inner[v].value, fault}
		}
	default:
	}
	if atom.Found != nil {
		b.scope[atom.Found], b.marks[atom.Found] = term{"(" + found + ")", fault}, atom.Mode == ir.Mark
	}
}

// withoutFaults returns a copy of the scope in which the variables have no faults, and the faults that they had.
func (b *body) withoutFaults(vars []*ir.Var) (inner scope, fault string) {
	inner = maps.Clone(b.scope)
	for _, v := range vars {
		fault, inner[v] = firstFault(fault, inner[v].fault), term{value: inner[v].value}
	}
	return inner, fault
}

// bind gives an atom's new variables their columns, and returns the conditions on its other ones.
func (b *body) bind(s scope, atom *ir.Atom, alias string) (conditions []string) {
	for i, v := range atom.Args {
		column := alias + "." + Column(i)
		if known, bound := s[v]; bound {
			op := ir.Same
			if b.NeverNull(atom.Pred, i) || b.excludesNull(v) {
				op = ir.Eq // only then can Spark use the partitioning that a side already has
			}
			conditions = append(conditions, compare(op, v.T, known.value, column))
		} else if v != nil {
			s[v] = term{value: column}
		}
	}
	return conditions
}

// excludesNull reports whether the rule has no match in which v is null.
func (b *body) excludesNull(v *ir.Var) bool {
	return slices.ContainsFunc(b.rule.Body, func(g ir.Goal) bool {
		switch g := g.(type) {
		case *ir.Filter:
			test, ok := g.Cond.(*ir.IsNull)
			return ok && test.Negated && test.Arg == v
		case *ir.Atom:
			column := slices.Index(g.Args, v)
			return g.Mode == ir.Join && column >= 0 && b.NeverNull(g.Pred, column)
		}
		return false
	})
}

func (b *body) addGenerator(g *ir.Generate) {
	args := g.Args
	switch {
	case g.Fn.Name == "posint":
		args = []ir.Expr{ir.Int(1), args[0]}
	case g.Fn.Name != "generate_series" || len(args) != 2 || Carrier(args[0].Type()) != types.Int8:
		refuse("the generator %s", g.Fn.Name)
	}
	first, last, alias := b.scope.term(args[0]), b.scope.term(args[1]), b.newAlias()
	series := fmt.Sprintf("IF(%s <= %s, sequence(%[1]s, %[2]s), array())", first.value, last.value)
	fault := firstFault(first.fault, last.fault)
	if fault != "" {
		series, b.faults = fmt.Sprintf("IF(%s IS NULL, %s, array(0L))", fault, series), append(b.faults, fault)
	}
	b.join("JOIN LATERAL", fmt.Sprintf("posexplode(%s) %s(place, item)", series, alias))
	if g.Out[0] != nil {
		b.scope[g.Out[0]] = term{alias + ".item", fault}
	}
	if g.Ordinality != nil {
		b.scope[g.Ordinality] = term{"(" + alias + ".place + 1L)", fault}
	}
}
