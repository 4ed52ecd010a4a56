package property

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// rule is a rule, or a query if it has no head.
type rule struct {
	head  string
	goals []string
}

func (r rule) String() string {
	switch body := strings.Join(r.goals, ", "); {
	case r.head == "":
		return "?- " + body + "."
	case body == "":
		return r.head + "."
	default:
		return r.head + " <- " + body + "."
	}
}

// testCase is a program, whose last rule is its query, and its data.
type testCase struct {
	rules []rule
	data  database
	// unproved says that the program has an aggregate in recursion that the guard may refuse.
	unproved bool
}

func (c testCase) text() string {
	lines := make([]string, len(c.rules))
	for i, r := range c.rules {
		lines[i] = r.String()
	}
	return strings.Join(lines, "\n")
}

func (c testCase) String() string { return c.data.sql(c.text()) + c.text() }

// relation is a table or a predicate. Each letter of kinds is a column: k for a vertex, v for a value, and x for one
// that must not be computed with, since it is not exact.
type relation struct {
	name, kinds string
}

// generator draws a program in layers, each of which may read those before it.
type generator struct {
	*world
	testCase
	readable []relation
	names    int
}

func newGenerator(seed uint64, leastVertices, mostVertices int) *generator {
	r := random{rand.New(rand.NewPCG(seed, 0))}
	g := &generator{world: newWorld(r, r.between(leastVertices, mostVertices))}
	g.data = g.database()
	g.readable = []relation{{"arc", "kkv"}, {"link", "kkv"}, {"dag", "kkv"}, {"slope", "kkv"}, {"node", "kv"},
		{"seed", "k"}}
	return g
}

// smallCase draws a case that the reference evaluator can answer.
func smallCase(seed uint64) testCase {
	g := newGenerator(seed, 2, 9)
	g.query(g.program())
	return g.testCase
}

// largeCase draws a case that fills several batches and several words of a bitmap.
func largeCase(seed uint64) testCase {
	g := newGenerator(seed, 65, 140)
	layer := oneOf(g.random, g.closure, g.closure, g.extremeInRecursion, g.labels, g.threshold, g.pathCount, g.coupled)
	g.query(layer())
	return g.testCase
}

// program draws a few layers, and returns the predicate of the last.
func (g *generator) program() (last relation) {
	layers := []func() relation{
		g.closure, g.closure, g.anyRecursion, g.anyRecursion, g.extremeInRecursion, g.extremeInRecursion,
		g.extremeOverRecursion, g.extremeOverRecursion, g.labels, g.threshold, g.pathCount, g.coupled,
		g.twoValues, g.stratified,
	}
	for range oneOf(g.random, 1, 1, 1, 2) {
		last = oneOf(g.random, layers...)()
		g.readable = append(g.readable, last)
	}
	if g.percent(35) {
		last = g.over(last)
	}
	return last
}

func (g *generator) name(stem string) string {
	g.names++
	return fmt.Sprint(stem, g.names)
}

// add adds a rule, with its goals in any order. Empty goals are left out.
func (g *generator) add(head string, goals ...string) {
	goals = slices.DeleteFunc(slices.Clone(goals), func(goal string) bool { return goal == "" })
	g.Shuffle(len(goals), func(i, j int) { goals[i], goals[j] = goals[j], goals[i] })
	g.rules = append(g.rules, rule{head, goals})
}

// endWith adds goals to the end of the last rule.
func (g *generator) endWith(goals ...string) {
	last := &g.rules[len(g.rules)-1]
	last.goals = append(last.goals, goals...)
}

// atom writes an atom. Empty arguments are left out.
func atom(name string, args ...string) string {
	return name + "(" + strings.Join(slices.DeleteFunc(slices.Clone(args), func(arg string) bool {
		return arg == ""
	}), ", ") + ")"
}

func (g *generator) maybe(percent int, choices ...string) string {
	if g.percent(percent) {
		return oneOf(g.random, choices...)
	}
	return ""
}

func (g *generator) comparison() string {
	return oneOf(g.random, " < ", " <= ", " > ", " >= ", " != ", " != ", " = ")
}

// query asks for a relation, perhaps binding a column by a constant or a small join, or through an aggregate.
func (g *generator) query(r relation) {
	var args, goals, named []string
	for i, kind := range r.kinds {
		arg := fmt.Sprint("A", i)
		switch choice := g.IntN(100); {
		case kind == 'k' && choice < 20:
			arg = g.constant()
		case kind == 'k' && choice < 30:
			goals = append(goals, oneOf(g.random, atom("seed", arg), atom("arc", g.constant(), arg, "_")))
		case kind == 'k' && choice < 35:
			goals = append(goals, oneOf(g.random, "~"+atom("seed", arg), arg+g.comparison()+g.constant()))
		case kind == 'k' && choice < 39 && i > 0 && r.kinds[0] == 'k' && args[0] == "A0":
			arg = "A0"
		case kind == 'v' && choice < 5:
			arg = fmt.Sprint(g.IntN(5))
		case kind == 'v' && choice < 18:
			goals = append(goals, arg+g.comparison()+fmt.Sprint(g.IntN(8)))
		case choice >= 93:
			arg = "_"
		}
		if args = append(args, arg); arg[0] == 'A' {
			named = append(named, arg)
		}
	}
	goals = append(goals, atom(r.name, args...))
	if g.percent(12) {
		total := g.name("total")
		g.add(atom(total, "count<_>"), goals...)
		g.add("", atom(total, "N"))
		return
	}
	if g.add("", goals...); len(named) > 0 && g.percent(8) {
		g.endWith(g.sortBy(named), fmt.Sprintf("limit(%d)", g.IntN(6)))
	}
}

func (g *generator) sortBy(variables []string) string {
	return fmt.Sprintf("sort((%s, %s))", oneOf(g.random, variables...), oneOf(g.random, "asc", "desc"))
}
