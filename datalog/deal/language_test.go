package deal_test

import "testing"

type example struct{ text, want string }

func checkAnswers(t *testing.T, examples []example) {
	t.Helper()
	scope := newScope(t)
	for _, e := range examples {
		if got, err := answers(nil, e.text, scope); err != nil || got != e.want {
			t.Errorf("%s\n got %q, %v\nwant %q", e.text, got, err, e.want)
		}
	}
}

func TestSyntax(t *testing.T) {
	checkAnswers(t, []example{
		{"a(1). a(X) :- X = 2. a(X) ← X = 3. ?- a(X)", "1, 2, 3"},
		{"\ufeff% one\r/* two /* nested */ */ a(1). -- a(2).\n?- a(X).;", "1"},
		{"a(1).; ?- a(X);", "1"},
		{`?- A = 'it''s', B = "a ""b""", C = thé, D = -9223372036854775808, E = 1.5e-1.`,
			`it's a "b" thé -9223372036854775808 0.15`},
		{"a(-2). a(0). ?- a(X), X<-1.", "-2"},
		{"a(-1, 5). b(sum<-Y>) <- a(_, Y). ?- a(c1:-1), b(S).", "-5"},
		{"on. off <- ~on. ?- on, not off.", "t"},
		{`"limit"(2). Up(3). ?- "limit"(X), uP(Y), not(up(X)).`, "2 3"},
		{"explain(1). analyze(2). database(3). ?- explain(A), analyze(B), database(C).", "1 2 3"},
		{"a(1, 2). b(sum<(X + Y) * 2>) <- a(X, Y). ?- b(S).", "6"},
		{"?- A = 2 + 3 * 4 mod 5, B = -(1 - 3) - 1, C = mod(7, 4), D = then.", "4 1 3 then"},
		{"?- 1 > 2.", "f"},
	})
}

func TestGoals(t *testing.T) {
	checkAnswers(t, []example{
		{"?- Z = Y * 2, ~emp(id: Y), Y = X + 1, emp(X, _, _, ops, _).", "12 6 5"},
		{"?- emp(I, A, _, D, _), emp(I + 1, dept: D).", "1 ann eng, 2 bob eng, 4 di ops"},
		{"?- sale(S, ink, _), sale(S, _, Q).", "n 2, n 5"},
		{"?- sale(S, ink, _), ~sale(S, _, _).", "-"},
		{"?- sale(_, I, Q), ~sale(_, _, Q + 1), ~is_null(I).", "cap -, ink 5"},
		{"a(1.0). a(2.5). ?- emp(id: X), a(X).", "1"},
		{"a(1.0). a(2.5). ?- a(X), ~emp(id: X).", "2.5"},
		{"a(2.0). a(2.5). a(4.0). ?- a(X), posint(3, X).", "2"},
		{"?- emp(id: X), ~posint(3, X).", "4, 5"},
		{"?- bill(day: '2024-02-29', tags: _T), unnest(_T, Tag).", "{a,b} a, {a,b} b"},
		{"?- emp(name: N), starts_with(N, b).", "bob"},
		{"?- emp(pay: P), X = 120 div (P - 100), P != 100, P > 80.", "120 6, 90 -12"},
		{"a(null). ?- a(X), Y = X + 1, Z = coalesce(X, 7).", "- - 7"},
		{"a(X) <- a(X), arc(X, _, _). ?- a(X).", ""},
	})
}

func TestConditionals(t *testing.T) {
	checkAnswers(t, []example{
		{"?- posint(3, X), if(X = 2 then Y = 0 else Y = 6 div (X - 2)).", "1 -6, 2 0, 3 6"},
		{"?- posint(2, X), if(X = 1 then A = 1, B = A + 1 else B = 0.5, A = B * 3).", "1 1 2, 2 1.5 0.5"},
		{"a(X, Y) <- posint(3, X), if(X != 2 then T = 6 div (X - 2), T > 0, Y = T else Y = 0). ?- a(X, Y).",
			"2 0, 3 6"},
		{"?- if(X > 1 then Y = 5), Y = X + 3, posint(3, X).", "1 4, 2 5"},
		{"?- sale(s, I, Q), if(is_null(Q) then R = none else if(Q > 2 then R = many else R = null)).",
			"cap - none, pen 3 many"},
		{"?- sale(s, _, Q), if(Q > 2 then arc(Q, Y, _) else emp(Y, ann, _, _, _)).", "- 1, 3 4"},
		{"a(count<_>) <- posint(3, X), if(X < 3 then arc(X, _, _)). ?- a(N).", "5"},
		{"a(Y) <- posint(2, X), if(X = 1 then arc(X, Y, W) else Y = 9, W = 0.5), is_min((), W). ?- a(Y).", "9"},
	})
}

func TestAggregates(t *testing.T) {
	checkAnswers(t, []example{
		{"a(S, count<_>, count<Q>, sum<Q>, avg<Q>) <- sale(S, _, Q). ?- a(S, A, B, C, D).",
			"- 1 1 4 4, n 3 3 9 3, s 2 1 3 3, w 1 0 - -"},
		{"a(S, count<I, Q>, sum<Q, I>, max<I>) <- sale(S, I, Q). ?- a(S, A, B, C).",
			"- 1 4 ink, n 2 7 pen, s 1 3 pen, w 0 - -"},
		{"a(sum<Q, S>) <- sale(S, _, Q). ?- a(N).", "8"},
		{"a(count<I>) <- sale(_, I, _). a(count<B>) <- emp(boss: B). a(count<_>) <- arc(1, _, _). ?- a(N).", "13"},
		{"a(count<A>, count<A, B>) <- vacant(A, B). ?- a(N, M).", "0 0"},
		{"a(count<A>, sum<B>) <- vacant(A, B). ?- a(N, M).", ""},
		{"a(1, 2). a(1, 2). a(X, W) <- arc(X, _, W). a(X, sum<Y>) <- arc(X, Y, _). ?- a(1, S).", "20"},
		{"a(x, null). a(y, 0.5). a(S, count<I>) <- sale(S, I, _), S = n. ?- a(S, N).", "n 3, x 0, y 0.5"},
		{"a(min<W>, sum<W>) <- arc(_, _, W). a(min<W>, 100) <- W = 0. ?- a(L, S).", "0 120"},
		{"a(sum<N>, avg<N>) <- bill(net: N). ?- a(S, A).", "10.75 5.3750000000000000"},
		{"n(count<X>) <- r(X). r(Y) <- n(N), N >= 0, Y = 7. ?- n(N).", "1"},
		{"r(1). r(Y) <- n(Y, N), N >= 2. n(Y, count<_>) <- r(X), arc(X, Y, _). ?- n(Y, N).", "2 2, 3 2, 4 1"},
	})
}

func TestMonotonicAggregatesHoldEveryStep(t *testing.T) {
	const small, huge = "m(S, msum<Q, I>) <- sale(S, I, Q), S >= n. ", "m(msum<N, N>) <- N = 1000000000000. "
	checkAnswers(t, []example{
		{small + "?- m(s, N).", "1, 2, 3"},
		{small + "?- m(S, _).", "n, s"},
		{small + "?- m(S, 4), ~m(s, 4), ~m(S, 8), ~m(w, _).", "n"},
		{small + "?- m(n, N), m(s, N).", "1, 2, 3"},
		{small + "a(count<_>) <- m(_, _). ?- a(N).", "10"},
		{small + "a(S) <- m(S, N), N mod 5 = 0. ?- a(S).", "n"},
		{small + "a(max<10 - N>, min<N>) <- m(_, N). ?- a(A, B).", "9 1"},
		{small + "a(max<M>) <- m(s, N), M = N * -2. ?- a(A).", "-2"},
		{small + "?- m(s, V@C).", "1 1, 2 1, 3 1"},
		// These end only because the total stands in for its steps.
		{huge + "a <- m(N), N > 5. ?- a, m(_), m(77), ~m(0).", "t"},
		{huge + "a(sum<M, X>) <- m(N), arc(X, 4, W), W > 0, M = N * W + 1. ?- a(S).", "3000000000001"},
	})
}

func TestExtremaAndOrder(t *testing.T) {
	checkAnswers(t, []example{
		{"a(N) <- emp(_, N, _, D, P), is_min(D, P). ?- a(N).", "bob, cy, ed"},
		{"a(count<_>) <- sale(n, _, Q), is_min((), Q). ?- a(N).", "2"},
		{"a(N) <- emp(I, N, _, D, P), is_min(D, P), is_max(D, I). ?- a(N).", "cy, ed"},
		{"a(Z) <- emp(pay: P), Z = 20 div (P - 100), is_max((), P). ?- a(Z).", "1"},
		{"?- sale(S, _, Q), is_max(S, Q).", "- 4, n 5, s 3"},
		{"l(X, X) <- arc(X, _, _), is_min(X, X). l(Y, L) <- l(X, L), arc(X, Y, _), is_min(Y, L). ?- l(X, L).",
			"1 1, 2 1, 3 1, 4 1"},
		{"v(1, 0, 0). v(Y, X, D) <- v(X, _, E), arc(X, Y, W), D = E + W, is_min(Y, D). ?- v(Y, X, D).",
			"1 0 0, 2 1 1, 3 2 3, 4 3 6"},
		{"?- emp(boss: B), sort((B, desc)).", "-, 4, 1"},
		{"?- emp(name: N, pay: P), sort((P, desc)), limit(1 + 1).", "ann 120, bob 100"},
		{"a(D) <- emp(dept: D, pay: P), sort(P), limit(2). ?- a(D).", "ops, eng"},
		{"a(sum<P>, D) <- emp(dept: D, pay: P), sort((P, asc)), limit(1). ?- a(S, D).", "150 ops"},
		{"r(Y) <- arc(_, Y, _), sort((Y, desc)), limit(1). r(X) <- r(Y), arc(X, Y, 3). n(count<_>) <- r(_). ?- n(N).",
			"2"},
	})
}

func TestVerticalization(t *testing.T) {
	checkAnswers(t, []example{
		{"?- emp(1, V@C, _).", "- 2, ann 1, eng 3"},
		{"b(k, 1, 2.5, null). ?- b(k, V@C).", "- 3, 1 1, 2.5 2"},
		{"?- arc(X, 2@C).", "1 1, 2 2"},
		{"?- posint(4, V), ~arc(1, V@_).", "4"},
		{"a(sum<V>) <- sale(n, pen, V@_). ?- a(S).", "4"},
		{"r(1, 1). r(Y, 9) <- r(X@1, _), arc(X, Y, _). ?- r(Y, 9).", "2, 3, 4"},
	})
}

func TestColumns(t *testing.T) {
	scope := newScope(t)
	for _, e := range []example{
		{"a(Id, Name) <- emp(Id, Name, _, _, _).", "id:int4 name:varchar"},
		{"a(X, X, 1, min<W>, count<X, W>) <- arc(X, _, W).", "x:int8 c2:int8 c3:int8 w:int8 c5:int8"},
		{"a(I + I, I / 2, length(N), abs(I)) <- emp(id: I, name: N).", "c1:int8 c2:float8 c3:int8 c4:int8"},
		{"a(round(I / 3, 2), substr(N, I), date('2020-01-01') + I) <- emp(id: I, name: N).",
			"c1:float8 c2:text c3:date"},
		{"a(sum<I>, avg<I>, min<I>) <- emp(id: I).", "i:int8 c2:float8 c3:int4"},
		{"a('2020-01-01', null). a(D, N) <- bill(day: D, net: N).", "c1:date c2:numeric"},
		{"a(X, min<D>) <- X = 1, D = 0. a(Y, min<D>) <- b(X, E), arc(X, Y, W), D = E + W. b(X, D / 2) <- a(X, D).",
			"x:int8 d:float8"},
		{"a(X) <- emp(id: X), arc(X, _, _).", "x:int8"},
		{"a(null).", "c1:text"},
	} {
		compiled, err := compile(nil, e.text, scope)
		if err != nil {
			t.Errorf("%s: %v", e.text, err)
			continue
		}
		if p, err := compiled.Rules.Pred("a", scope); err != nil || header(p) != e.want {
			t.Errorf("%s\n got %s, %v\nwant %s", e.text, header(p), err, e.want)
		}
	}
}
