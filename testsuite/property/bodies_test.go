package property

import (
	"fmt"
	"slices"
	"strings"
)

// body is a random conjunction.
type body struct {
	*generator
	goals     []string
	variables map[rune][]string // by kind
	count     int
}

// join returns a body that joins the given relations, and may test what it binds.
func (g *generator) join(relations ...relation) *body {
	b := &body{generator: g, variables: map[rune][]string{}}
	for _, r := range relations {
		b.read(r)
	}
	if keys := b.variables['k']; len(keys) > 0 && g.percent(25) {
		b.goals = append(b.goals, b.term('k')+g.comparison()+b.term('k'))
	}
	if values := b.variables['v']; len(values) > 0 && g.percent(20) {
		b.goals = append(b.goals, b.term('v')+g.comparison()+oneOf(g.random, b.term('v'), "2", "3"))
	}
	if g.percent(18) {
		b.negate(oneOf(g.random, g.readable...))
	}
	if g.percent(5) {
		b.goals = append(b.goals, oneOf(g.random, "~", "~", "")+atom("is_null", b.term(oneOf(g.random, 'k', 'v'))))
	}
	return b
}

func (b *body) fresh(kind rune) string {
	b.count++
	name := fmt.Sprint(strings.ToUpper(string(kind)), b.count)
	b.variables[kind] = append(b.variables[kind], name)
	return name
}

// term returns a bound variable of a kind or, if there is none, a constant.
func (b *body) term(kind rune) string {
	switch {
	case len(b.variables[kind]) > 0:
		return oneOf(b.random, b.variables[kind]...)
	case kind == 'k':
		return b.constant()
	}
	return fmt.Sprint(b.IntN(4))
}

// read adds an atom that nearly always shares a vertex with those before it.
func (b *body) read(r relation) {
	earlier, shared := slices.Clone(b.variables['k']), b.IntN(max(1, strings.Count(r.kinds, "k")))
	var args []string
	for _, kind := range r.kinds {
		switch choice := b.IntN(100); {
		case kind == 'k' && shared == 0 && len(earlier) > 0 && choice < 95:
			args = append(args, oneOf(b.random, earlier...))
		case kind != 'x' && choice < 7:
			args = append(args, b.term(kind))
		case choice < 14 || kind != 'k' && choice < 35:
			args = append(args, "_")
		default:
			args = append(args, b.fresh(kind))
		}
		if kind == 'k' {
			shared--
		}
	}
	b.goals = append(b.goals, atom(r.name, args...))
}

func (b *body) negate(r relation) {
	var args []string
	for _, kind := range r.kinds {
		if kind == 'k' && b.percent(75) || kind == 'v' && b.percent(15) {
			args = append(args, b.term(kind))
		} else {
			args = append(args, "_")
		}
	}
	b.goals = append(b.goals, "~"+atom(r.name, args...))
}

// terms returns a term for each kind, with few repeats.
func (b *body) terms(kinds string) (terms []string) {
	for _, kind := range kinds {
		term := b.term(kind)
		for try := 0; try < 3 && slices.Contains(terms, term); try++ {
			term = b.term(kind)
		}
		terms = append(terms, term)
	}
	return terms
}

// compute binds one more value.
func (b *body) compute() {
	x, y, key := b.term('v'), b.term('v'), b.term('k')
	b.goals = append(b.goals, strings.NewReplacer("$x", x, "$y", y, "$k", key, "$z",
		b.fresh('v')).Replace(oneOf(b.random,
		"$z = $x + $y", "$z = $x - 2 * $y", "$z = coalesce($x, 1)", "$z = least($x, 3)",
		"if($x > 2 then $z = $y else $z = 0 - $x)",
		"if($x < $y then node($k, $z) else $z = 7)",
		"$z = floor(12 / $x), $x != 0",
		"posint(2, $z)",
	)))
}

func (g *generator) someRelations(n int) (relations []relation) {
	for range n {
		relations = append(relations, oneOf(g.random, g.readable...))
	}
	return relations
}

// anyRecursion draws up to three predicates that read each other freely. They compute nothing, and so are finite.
func (g *generator) anyRecursion() relation {
	var members []relation
	for range oneOf(g.random, 1, 1, 2, 3) {
		members = append(members, relation{g.name("r"), oneOf(g.random, "k", "kk", "kk", "kk", "kkk", "kkv", "kv")})
	}
	for i, p := range members {
		if i == 0 || g.percent(40) {
			b := g.join(g.someRelations(1)...)
			g.add(atom(p.name, b.terms(p.kinds)...), b.goals...)
		}
		for range g.between(1, 2) {
			reads := append([]relation{members[(i+1)%len(members)]}, g.someRelations(g.IntN(3))...)
			if len(reads) < 3 && g.percent(30) {
				reads = append(reads, oneOf(g.random, members...))
			}
			b := g.join(reads...)
			g.add(atom(p.name, b.terms(p.kinds)...), b.goals...)
		}
	}
	g.readable = append(g.readable, members[1:]...)
	return members[0]
}

func (g *generator) stratified() relation { return g.over(oneOf(g.random, g.readable...)) }

// over draws a predicate that reads r without recursion: a join, an aggregation, an extremum or the first few.
func (g *generator) over(r relation) relation {
	groups := oneOf(g.random, "", "k", "k", "k", "kk", "v")
	aggregates := g.aggregates()
	if len(aggregates) == 0 {
		groups = oneOf(g.random, "k", "kk", "kv", "kkv")
	}
	p := relation{g.name("s"), groups}
	for _, form := range aggregates {
		p.kinds += form.result
	}
	for i := range oneOf(g.random, 1, 1, 2) {
		b := g.join(append([]relation{r}, g.someRelations(oneOf(g.random, 0, 0, 1, 2))...)...)
		if g.percent(25) {
			b.compute()
		}
		head, plain := b.terms(groups), i > 0 && !strings.Contains(p.kinds, "x") && g.percent(35)
		for _, form := range aggregates {
			if plain {
				head = append(head, b.term(rune(form.result[0])))
			} else {
				head = append(head, form.write(b))
			}
		}
		if g.percent(20) {
			keys := strings.Join(b.terms(oneOf(g.random, "", "k", "k", "kk")), ", ")
			b.goals = append(b.goals, fmt.Sprintf("%s((%s), (%s))", oneOf(g.random, "is_min", "is_max"), keys,
				b.term('v')))
		}
		g.add(atom(p.name, head...), b.goals...)
		if variables := slices.Concat(b.variables['k'], b.variables['v']); len(aggregates) == 0 && len(variables) > 0 &&
			g.percent(15) {
			g.endWith(g.sortBy(variables), fmt.Sprintf("limit(%d)", g.between(1, 5)))
		}
	}
	return p
}

// aggregateForm is a way to write an aggregate: the kinds of its arguments and of its result.
type aggregateForm struct{ name, args, result string }

var aggregateForms = []aggregateForm{
	{"min", "v", "v"}, {"max", "v", "v"}, {"mmin", "v", "v"}, {"min", "k", "k"}, {"mmax", "k", "k"},
	{"count", "", "v"}, {"count", "k", "v"}, {"countd", "k", "v"}, {"countd", "v", "v"}, {"count", "kv", "v"},
	{"sum", "v", "v"}, {"sum", "vk", "v"}, {"sum", "vkk", "v"}, {"avg", "v", "x"}, {"mcount", "k", "v"},
	{"msum", "vk", "v"},
}

func (g *generator) aggregates() (forms []aggregateForm) {
	for range oneOf(g.random, 0, 0, 1, 1, 1, 2) {
		forms = append(forms, oneOf(g.random, aggregateForms...))
	}
	return forms
}

func (f aggregateForm) write(b *body) string {
	if f.args == "" {
		return f.name + "<_>"
	}
	return f.name + "<" + strings.Join(b.terms(f.args), ", ") + ">"
}
