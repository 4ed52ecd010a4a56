package property

import (
	"fmt"
	"slices"
	"strings"
)

// The recursions here have the shapes that the engine has special ways with, and shapes that only just miss them.

// edge returns a goal that leads from one vertex to another, in a table or an earlier predicate.
func (g *generator) edge(from, to string) string {
	graphs := slices.DeleteFunc(slices.Clone(g.readable), func(r relation) bool {
		return !strings.HasPrefix(r.kinds, "kk")
	})
	r := oneOf(g.random, graphs[0], oneOf(g.random, graphs...), graphs[len(graphs)-1])
	if g.percent(15) {
		from, to = to, from
	}
	return atom(r.name, append([]string{from, to}, slices.Repeat([]string{"_"}, len(r.kinds)-2)...)...)
}

// restriction sometimes returns a goal that tests vertices.
func (g *generator) restriction(vertices ...string) string {
	x, y := oneOf(g.random, vertices...), oneOf(g.random, vertices...)
	return g.maybe(25, x+" != "+y, x+" <= "+y, x+g.comparison()+g.constant(), "~"+atom("seed", x), atom("node", x, "_"),
		"~"+atom("link", x, y, "_"))
}

// closure draws a reachability of one or two vertices, perhaps with a third column.
func (g *generator) closure() relation {
	p := relation{g.name("tc"), "kk"}
	if g.percent(15) {
		p.kinds = "k"
		g.add(atom(p.name, "X"), oneOf(g.random, "seed(X)", "X = "+g.constant()))
		g.add(atom(p.name, "Y"), atom(p.name, "X"), g.edge("X", "Y"), g.restriction("X", "Y"))
		return p
	}
	third := g.maybe(20, "W")
	read := func(x, y string) string { return atom(p.name, x, y, third) }
	if third != "" {
		p.kinds = "kkv"
		g.add(read("X", "Y"), "arc(X, Y, W)")
	} else {
		g.add(read("X", "Y"), oneOf(g.random,
			[]string{g.edge("X", "Y")}, []string{g.edge("X", "Y"), g.restriction("X", "Y")},
			[]string{"node(X, _)", "Y = X"}, []string{g.edge("P", "X"), g.edge("P", "Y"), "X != Y"})...)
	}
	left, right := []string{read("X", "Z"), g.edge("Z", "Y")}, []string{g.edge("X", "Z"), read("Z", "Y")}
	for range oneOf(g.random, 1, 1, 1, 2, 3) {
		goals := oneOf(g.random, left, left, left, right, right,
			[]string{read("X", "Z"), read("Z", "Y")},
			[]string{read("X", "Z"), "arc(Z, Y, W)"},
			[]string{read("Z", "X"), g.edge("Z", "Y")},
			[]string{read("X", "Z"), g.edge("Z", "A"), g.edge("A", "Y")},
			[]string{g.edge("Z", "X"), read("Z", "A"), g.edge("A", "Y")},
			[]string{g.edge("Z", "X"), read("Z", "A"), g.edge("A", "Y"), "X != Y"},
			[]string{read("X", "Z"), "arc(Z, Y, V)", "W = V + 1"},
			[]string{g.edge("X", "A"), read("A", "Z"), read("Z", "Y")},
			[]string{g.edge("A", "Z"), read("A", "X"), read("Z", "Y")})
		g.add(read("X", "Y"), append(slices.Clip(goals), g.restriction("X", "Y", "Z"))...)
	}
	return p
}

// step is how a value D follows from the value D1 before it and a weight W.
type step struct {
	goals string
	// monotone says that PreM is proved for min, max or both.
	monotone string
	// finite says that it gives finitely many values on a cyclic graph.
	finite bool
	// settles is the direction, if any, in which going round a cycle gains nothing.
	settles string
}

var steps = []step{
	{"D = D1 + W", "min max", false, "min"},
	{"D = W + D1", "min max", false, "min"},
	{"D = D1 + 1", "min max", false, "min"},
	{"D = D1 - W", "min max", false, "max"},
	{"D = D1 * 2 + W", "min max", false, "min"},
	{"D = D1 * W, W >= 1", "min max", false, "min"},
	{"D = D1", "min max", true, ""},
	{"D = W", "min max", true, ""},
	{"D = least(D1, W)", "min max", true, ""},
	{"D = greatest(D1, W)", "min max", true, ""},
	{"D = least(D1 + W, 9)", "min max", true, ""},
	{"if(D1 + W > 9 then D = 9 else D = D1 + W)", "min max", true, ""},
	{"D = D1 + W, D < 10", "min", true, ""},
	{"D = D1 + W, D1 <= 6", "min", true, ""},
	{"D = D1 - W, D > -9", "max", true, ""},
	{"D = D1 + W, D1 + 2 >= W", "max", false, ""},
	{"D = D1 + W, D != 4", "", false, ""},
	{"D = D1 + W, D1 = W", "", true, ""},
	{"D = W - D1", "", false, ""},
	{"D = abs(D1 - W)", "", true, ""},
	{"D = D1 * (W - 2)", "", false, ""},
	{"D = D1 * -1 + W", "", false, ""},
	{"D = (D1 + W) mod 5", "", true, ""},
	{"D = coalesce(D1, 3) + W", "", false, ""},
	{"if(D1 > 3 then D = 0 else D = D1 + W)", "", true, ""},
	{"if(D1 + W > 9 then D = 2 else D = D1 + W)", "", true, ""},
	{"D = D1 + W, ~node(_, D1)", "", false, ""},
}

// walk is a recursion that carries a value along the edges of a graph.
type walk struct {
	step
	name, graph string
	// pivot is a column that the recursion copies, or "".
	pivot string
}

// newWalk draws a walk that ends. If a direction is given, that may be what ends it.
func (g *generator) newWalk(direction string) walk {
	w := walk{step: oneOf(g.random, steps...), name: g.name("w"), pivot: g.maybe(50, "S")}
	if g.percent(30) {
		w.step = steps[0]
	}
	w.graph = oneOf(g.random, "dag", "slope")
	if (w.finite || direction != "" && w.settles == direction) && g.percent(75) {
		w.graph = "arc"
	}
	return w
}

func (w walk) relation() relation {
	if w.pivot == "" {
		return relation{w.name, "kv"}
	}
	return relation{w.name, "kkv"}
}

// start adds the rule that a walk starts from. Head gives the head for a vertex, its predecessor and a value.
func (g *generator) start(w walk, head func(y, x, d string) string) {
	switch choice := g.IntN(3); {
	case w.pivot != "" && choice > 0:
		g.add(head("Y", "S", "D"), atom(w.graph, "S", "Y", "D"))
	case w.pivot != "":
		g.add(head("S", "S", "D"), "node(S, _)", "D = 0")
	case g.percent(20):
		vertex := g.constant()
		g.add(head(vertex, vertex, "1"))
	case choice == 0:
		g.add(head("Y", "Y", "D"), "node(Y, D)")
	default:
		g.add(head("Y", "Y", "D"), oneOf(g.random, "seed(Y)", "Y = "+g.constant()), "D = "+oneOf(g.random, "0", "1"))
	}
}

// advance returns the goals that take a walk to Y and D. Rider is what the predicate has after its value.
func (g *generator) advance(w walk, rider string) []string {
	read := func(s, y, d string) string { return atom(w.name, s, y, d, rider) }
	goals := []string{read(w.pivot, "X", "D1"), atom(w.graph, "X", "Y", "W"), w.goals, g.restriction("X", "Y")}
	switch choice := g.IntN(10); {
	case w.pivot != "" && choice < 2:
		goals[0], goals[1] = read("X", "Y", "D1"), atom(w.graph, "S", "X", "W")
	case w.pivot != "" && choice < 5 && w.step == steps[0]:
		goals[1] = read("X", "Y", "W")
	}
	return goals
}

// revivesNulls reports whether goals may turn a null, the worst of values, into a better result than a number gives.
func (g *generator) revivesNulls(goals string) bool {
	return g.nulls > 0 && (strings.Contains(goals, "least(") || strings.Contains(goals, "greatest("))
}

// extremeInRecursion draws a recursion with min, max, is_min or is_max in it.
func (g *generator) extremeInRecursion() relation {
	direction := oneOf(g.random, "min", "max")
	w := g.newWalk(direction)
	g.unproved = g.unproved || !strings.Contains(w.monotone, direction) || g.revivesNulls(w.goals)
	p := w.relation()
	head := func(y, _, d string) string { return atom(w.name, w.pivot, y, direction+"<"+d+">") }
	switch choice := g.IntN(10); {
	case choice < 3:
		rider, keys := g.maybe(60, "_"), strings.TrimPrefix(w.pivot+", Y", ", ")
		head = func(y, x, d string) string { return atom(w.name, w.pivot, y, d, strings.ReplaceAll(rider, "_", x)) }
		g.start(w, head)
		g.add(head("Y", "X", "D"), append(g.advance(w, rider), fmt.Sprintf("is_%s((%s), (D))", direction, keys))...)
		p.kinds += strings.ReplaceAll(rider, "_", "k")
	case choice < 5:
		candidate := atom(g.name("next"), w.pivot, "Y", "D")
		g.start(w, head)
		g.add(candidate, g.advance(w, "")...)
		g.add(head("Y", "X", "D"), candidate)
	default:
		g.start(w, head)
		g.add(head("Y", "X", "D"), g.advance(w, "")...)
	}
	return p
}

// extremeOverRecursion draws a plain recursion that is read through min or max, which may or may not move into it.
func (g *generator) extremeOverRecursion() relation {
	w := g.newWalk("")
	head := func(y, _, d string) string { return atom(w.name, w.pivot, y, d) }
	g.start(w, head)
	g.add(head("Y", "X", "D"), g.advance(w, "")...)

	direction, keys := oneOf(g.random, "min", "max"), oneOf(g.random, []string{w.pivot, "Y"}, []string{"Y"},
		[]string{w.pivot})
	keys = slices.DeleteFunc(keys, func(key string) bool { return key == "" })
	p := relation{g.name("best"), strings.Repeat("k", len(keys)) + "v"}
	goals := []string{head("Y", "", "D"), g.restriction("Y"), g.maybe(25, "D > 2", "D < 6", "D != 3", "node(_, D)")}
	value := oneOf(g.random, "D", "D", "D", "D", "D + 1", "5 - D", "abs(D - 3)")
	if g.percent(30) {
		goals = append(goals, fmt.Sprintf("is_%s((%s), (%s))", direction, strings.Join(keys, ", "), value))
		head := append(keys, "D")
		if rider := oneOf(g.random, w.pivot, "Y"); rider != "" && !slices.Contains(keys, rider) {
			head, p.kinds = append(head, rider), p.kinds+"k"
		}
		g.add(atom(p.name, head...), goals...)
	} else {
		g.add(atom(p.name, append(keys, direction+"<"+value+">")...), goals...)
	}
	if g.percent(20) {
		g.readable = append(g.readable, w.relation())
	}
	return p
}

// twoValues draws a plain recursion with a second column beside its cost, which the best facts need not determine.
func (g *generator) twoValues() relation {
	w, best, direction := g.name("w"), relation{g.name("best"), "kv"}, oneOf(g.random, "min", "max")
	first := oneOf(g.random, steps[0], oneOf(g.random, steps...))
	second := oneOf(g.random, "E = E1", "E = E1 + 1", "E = E1 + 1, E < 3", "E = W", "E = D1", "E = E1 + D1",
		"E = W, E1 <= W")
	g.add(atom(w, "Y", "D", "E"), "node(Y, E)", oneOf(g.random, "D = 0", "D = E"))
	g.add(atom(w, "Y", "D", "E"), atom(w, "X", "D1", "E1"), oneOf(g.random, "dag", "slope")+"(X, Y, W)", first.goals,
		second)
	switch read := atom(w, "Y", "D", "E"); g.IntN(3) {
	case 0:
		g.add(atom(best.name, "Y", oneOf(g.random, "D", "E")), read, "is_"+direction+"(Y, D)")
	case 1:
		g.add(atom(best.name, "Y", "E", direction+"<D>"), read)
		best.kinds += "v"
	default:
		g.add(atom(best.name, "Y", direction+"<"+oneOf(g.random, "D", "D + E")+">"), read,
			g.maybe(30, "E > 1", "E < D"))
	}
	return best
}

// labels draws the spread of the least or greatest vertex.
func (g *generator) labels() relation {
	p, aggregate := relation{g.name("label"), "kk"}, oneOf(g.random, "min", "max", "mmin")
	g.add(atom(p.name, "X", oneOf(g.random, "X", aggregate+"<X>")), oneOf(g.random, g.edge("X", "_"), "seed(X)"))
	for range g.between(1, 2) {
		g.add(atom(p.name, "Y", aggregate+"<L>"), atom(p.name, "X", "L"), g.edge("X", "Y"), g.restriction("X", "Y"))
	}
	return p
}

// threshold draws a set that a vertex joins when a count or a sum over its neighbours in the set passes a test.
func (g *generator) threshold() relation {
	pivot := g.maybe(25, "S")
	in, tally := relation{g.name("in"), "k"}, relation{g.name("tally"), "kv"}
	if pivot != "" {
		in.kinds, tally.kinds = "kk", "kkv"
		g.add(atom(in.name, "S", "X"), g.edge("S", "X"))
	} else {
		g.add(atom(in.name, "X"), oneOf(g.random, "seed(X)", "node(X, _)"))
	}
	aggregate := oneOf(g.random, "count<X>", "count<X>", "count<_>", "countd<W>", "count<X, W>", "mcount<X>",
		"sum<W>", "sum<W, X>", "msum<W, X>")
	g.add(atom(tally.name, pivot, "Y", aggregate), atom(in.name, pivot, "X"), "arc(X, Y, W)", g.restriction("X", "Y"))
	if pivot == "" && g.percent(25) {
		g.add(atom(tally.name, "Y", oneOf(g.random, "1", "W")), "node(Y, W)")
	}
	test := oneOf(g.random, "N >= 2", "N >= 1", "N > 3", "2 <= N", "node(Y, D), D - N < 2", "node(Y, D), N >= D")
	if g.percent(20) {
		test = oneOf(g.random, "N = 2", "N < 2", "N != 1")
		g.unproved = g.unproved || !strings.HasPrefix(aggregate, "mcount") || g.valueType.IsFloat()
	}
	g.add(atom(in.name, pivot, "Y"), atom(tally.name, pivot, "Y", "N"), test)
	return oneOf(g.random, in, tally)
}

// pathCount draws a count or a sum that feeds itself along an acyclic graph.
func (g *generator) pathCount() relation {
	w := walk{name: g.name("paths"), graph: "dag", pivot: g.maybe(50, "S")}
	forms := [][2]string{
		{"sum<N>", ""}, {"sum<N>", ""}, {"sum<N, X>", ""}, {"sum<(X, W, N)>", ""}, {"msum<N, X>", ""},
		{"sum<N + 1>", ""},
		{"sum<M, X>", "W > 0, M = N * W"}, {"sum<M>", "M = least(N, W)"}, {"count<X>", "N >= 1"},
	}
	if g.valueType.IsInteger() && len(g.vertices) < 10 {
		forms = append(forms, [2]string{"count<X, I>", "posint(N, I)"}, [2]string{"mcount<X, N>", ""})
	}
	form := oneOf(g.random, forms...)
	g.unproved = g.unproved || g.revivesNulls(form[1])
	g.start(w, func(y, _, d string) string { return atom(w.name, w.pivot, y, oneOf(g.random, "1", d)) })
	g.add(atom(w.name, w.pivot, "Y", form[0]), atom(w.name, w.pivot, "X", "N"), "dag(X, Y, W)", form[1],
		g.restriction("X", "Y"))
	return w.relation()
}

// coupled draws two aggregates in one recursion, each of which reads the other.
func (g *generator) coupled() relation {
	near, other := relation{g.name("near"), "kv"}, relation{g.name("other"), "kv"}
	dist, read := atom(near.name, "X", "D1"), atom(other.name, "X", "N")
	g.add(atom(near.name, "Y", "0"), oneOf(g.random, "seed(Y)", "node(Y, _)"))
	switch better := atom(near.name, "Y", "min<D>"); g.IntN(4) {
	case 0:
		g.add(atom(other.name, "Y", "min<D>"), dist, "link(X, Y, W)", "D = D1 + W")
		g.add(better, read, "arc(X, Y, W)", oneOf(g.random, "D = N + W", dist+", D = N + D1"))
	case 1:
		g.add(atom(other.name, "X", "max<N>"), dist, "N = 20 - D1")
		g.add(better, read, "arc(X, Y, W)", "D = 20 - N + W")
	case 2:
		g.add(atom(other.name, "Y", "count<X>"), dist, "link(X, Y, _)", g.maybe(50, "D1 < 5"))
		g.add(better, read, "N >= 1", "arc(X, Y, W)", oneOf(g.random, dist+", D = D1 + W", "D = W - N"))
	default:
		g.add(atom(other.name, "Y", oneOf(g.random, "sum<M>", "sum<M, X>")), dist, "dag(X, Y, _)", "M = 9 - D1, M >= 0")
		g.add(better, read, "N > 3", "dag(X, Y, D)")
	}
	return oneOf(g.random, near, other)
}

// endless draws a plain recursion with infinitely many facts, read through the min or max that ends it. It returns
// too the same program with the aggregate moved by hand.
func endless(seed uint64) (asWritten, moved testCase) {
	draw := func(move bool) testCase {
		g := newGenerator(seed, 2, 9)
		settling := slices.DeleteFunc(slices.Clone(steps), func(s step) bool { return s.settles == "" })
		w := walk{step: oneOf(g.random, settling...), name: "w", graph: "arc", pivot: g.maybe(50, "S")}
		head := func(y, _, d string) string {
			if move {
				d = w.settles + "<" + d + ">"
			}
			return atom(w.name, w.pivot, y, d)
		}
		g.start(w, head)
		g.add(head("Y", "X", "D"), g.advance(w, "")...)
		best, read := relation{"best", w.relation().kinds}, atom(w.name, w.pivot, "Y", "D")
		if g.percent(50) {
			g.add(atom(best.name, w.pivot, "Y", w.settles+"<D>"), read)
		} else {
			g.add(atom(best.name, w.pivot, "Y", "D"), read, "is_"+w.settles+"("+atom("", w.pivot, "Y")+", D)")
		}
		g.query(best)
		return g.testCase
	}
	return draw(false), draw(true)
}
