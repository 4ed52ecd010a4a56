package deal_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/internal/budget"
)

// derivation returns the tree of why() on one line. A dot stands for each level, and a star marks a fact with no rule.
func derivation(t *testing.T, text string) (string, error) {
	scope := newScope(t)
	scope.Why, scope.Env.Task.Memory = &datalog.Options{}, budget.NewPool(64<<20).Open(0)
	compiled, err := compile(nil, text, scope)
	if err != nil {
		return "", err
	}
	rows, err := evaluate(scope, compiled.Queries[0].Output)
	var nodes []string
	for _, row := range rows {
		node := strings.Repeat(".", int(row[2].Word)) + string(row[3].Bytes)
		if row[4].Null {
			node += "*"
		}
		nodes = append(nodes, node)
	}
	return strings.Join(nodes, " "), err
}

func TestWhy(t *testing.T) {
	const (
		cycle = "e(1, 2, 0). e(2, 3, 0). e(3, 1, 0). e(3, 2, 0). "
		dist  = "d(1, 0). d(Y, min<D>) <- d(X, E), e(X, Y, W), D = E + W. "
		walk  = "e(1, 2, 1). e(2, 1, 1). e(2, 3, 1). e(1, 3, 5). w(1, 0). w(Y, D) <- w(X, E), e(X, Y, W), D = E + W. "
	)
	for _, e := range []example{
		{"?- arc(1, 2, _).", "arc(1, 2, 1)*"},
		{"?- arc(4, _, _).", ""},
		{"?- ~arc(src: 2 + 2).", "~arc(src: 4)*"},
		{`"A b"('it''s', true, 0.5). on <- "A b"(_, _, _), bill(zip: '42'). ?- on.`,
			`on ."A b"('it''s', true, 0.5)* .bill('2024-02-29', 10.50, '{a,b}', '42')*`},
		{"top(N) <- emp(I, N, _, _, _), ~emp(boss: I), is_max((), I). ?- top(ed).",
			"top(ed) .emp(5, ed, 4, ops, 60)* .~emp(boss: 5)*"},
		{"a(V) <- arc(3, V@2), ~arc(1, V + 1@_). ?- a(3).", "a(3) .arc(3, 4, 3)* .~arc(1, 4@_)*"},
		{"a(X) <- arc(X, _, _), sort(X), limit(1). a(X) <- emp(id: X). ?- a(2).", "a(2) .emp(2, bob, 1, eng, 100)*"},

		// Aggregates.
		{"a(min<W>, X) <- arc(X, _, W). ?- a(_, 1).", "a(1, 1) .arc(1, 2, 1)*"},
		{"a(sum<Q>) <- sale(n, pen, Q). ?- a(4).", "a(4) .sale(n, pen, 2)* .sale(n, pen, 2)*"},
		{"a(7). a(sum<W, Y>) <- arc(1, Y, W). ?- a(21).", "a(21) .a(7)* .arc(1, 2, 5)* .arc(1, 3, 9)*"},
		{"a(count<A>) <- vacant(A, _). ?- a(0).", "a(0)"},
		{"a(mcount<Y>) <- arc(1, Y, _). b <- a(1). ?- b.", "b .a(1) ..arc(1, 2, 1)* ..arc(1, 3, 9)*"},

		// Every fact here also follows from one that follows from it.
		{cycle + dist + "?- d(3, 0).", "d(3, 0) .d(2, 0) ..d(1, 0)* ..e(1, 2, 0)* .e(2, 3, 0)*"},
		{"f(b, a). f(b, c). f(c, b). in(a). in(X) <- n(X, N), N >= 1. n(X, count<Y>) <- f(X, Y), in(Y). ?- n(b, 2).",
			"n(b, 2) .f(b, a)* .in(a)* .f(b, c)* .in(c) ..n(c, 1) ...f(c, b)* ...in(b) ....n(b, 1) .....f(b, a)* .....in(a)*"},
		{"m(0). m(max<Y>) <- m(X), Y = least(X + 1, 2). ?- m(2).", "m(2) .m(1) ..m(0)*"},

		// There are infinitely many walks.
		{walk + "b(Y, min<D>) <- w(Y, D). ?- b(3, 2).",
			"b(3, 2) .w(3, 2) ..w(2, 1) ...w(1, 0)* ...e(1, 2, 1)* ..e(2, 3, 1)*"},
		{walk + "b(Y, D) <- w(Y, D), is_min(Y, D). ?- b(2, _).", "b(2, 1) .w(2, 1) ..w(1, 0)* ..e(1, 2, 1)*"},
	} {
		if got, err := derivation(t, e.text); err != nil || got != e.want {
			t.Errorf("%s\n got %q, %v\nwant %q", e.text, got, err, e.want)
		}
	}
}

// The whole closure has 200 million facts, far more than the memory that a derivation is given here.
func TestWhyEvaluatesOnlyWhatItNeeds(t *testing.T) {
	chain := numbered(20_000, "e(%d, %d). ") + "tc(X, Y) <- e(X, Y). "
	for _, step := range []string{"tc(X, Z), e(Z, Y)", "e(X, Z), tc(Z, Y)", "tc(X, Z), tc(Z, Y)"} {
		got, err := derivation(t, chain+fmt.Sprintf("tc(X, Y) <- %s. ?- tc(19990, 19994).", step))
		if err != nil || strings.Count(got, "*") != 4 {
			t.Errorf("%s: got %q, %v", step, got, err)
		}
	}
}

func TestWhyNeedsOneGroundAtom(t *testing.T) {
	for _, e := range []example{
		{"?- arc(1, Y, _).", "42P10 no variable"},
		{"?- arc(1, 2, _), arc(2, 3, _).", "42601 one atom"},
		{"?- 1 < 2.", "42601 one atom"},
	} {
		_, err := derivation(t, e.text)
		expectError(t, e.text, err, e.want)
	}
}
