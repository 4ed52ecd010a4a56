package deal_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/dealdb/dealdb/datalog/deal"
	"github.com/dealdb/dealdb/internal/types"
)

func TestDetect(t *testing.T) {
	for want, texts := range map[bool][]string{
		true: {
			"?- p(X)", " -- c\n /* c */ ?- p(X).", "% anything", "-- c\n% c\np(1)", "database({})", "p(1).",
			"p(X, min<Y>) <- q(X, Y).",
			`"Odd Name"(X) :- q(X).`, "p(')') ← q.", "on.", "values(1).", "EXPLAIN ?- p(X).",
			"explain analyze p(1). ?- p(X).",
			"EXPLAIN (ANALYZE) ?- p(X).", "p(X <- q(X).",
		},
		false: {
			"", "-- 100%", "/* % */ SELECT 1", "SELECT (t).x FROM t", "select(1)<-1", "select .5", "VALUES (1<-1)",
			"(SELECT 1)",
			"COPY (SELECT 1) TO STDOUT", "EXPLAIN SELECT 1", "EXPLAIN (ANALYZE) SELECT (t).x",
			"EXPLAIN ANALYZE VALUES (1<-1)",
			"SHOW dealdb.threads", "BEGIN", "selec (1)", "p(", "'",
		},
	} {
		for _, text := range texts {
			if deal.Detect(text) != want {
				t.Errorf("Detect(%q) is not %v", text, want)
			}
		}
	}
}

func TestParseDescribesText(t *testing.T) {
	text, err := deal.Parse("EXPLAIN ANALYZE p($3). ?- p(X). ?- p($1).")
	if err != nil || !text.Explain || !text.Analyze || text.Queries != 2 || text.Params != 3 {
		t.Errorf("got %+v, %v", text, err)
	}
}

func mustCompile(t *testing.T, rules *deal.Rules, text string, scope deal.Scope) *deal.Compiled {
	t.Helper()
	compiled, err := compile(rules, text, scope)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return compiled
}

func expectAnswers(t *testing.T, rules *deal.Rules, text string, scope deal.Scope, want string) {
	t.Helper()
	if got, err := answers(rules, text, scope); err != nil || got != want {
		t.Errorf("%s\n got %q, %v\nwant %q", text, got, err, want)
	}
}

func TestRulesAreReplacedAndDropped(t *testing.T) {
	scope := newScope(t)
	first := mustCompile(t, nil, `
		database({arc(From: long, To: long, Km: long)}).
		seed(1). next(Y) <- seed(X), arc(from: X, to: Y). far(max<Y>) <- next(Y).`, scope).Rules
	second := mustCompile(t, first, "seed(3). other(1).", scope)
	if !slices.Equal(second.Replaced, []string{"seed"}) {
		t.Errorf("replaced %v", second.Replaced)
	}
	expectAnswers(t, first, "?- far(Y).", scope, "3")
	expectAnswers(t, second.Rules, "?- far(Y).", scope, "4")

	_, err := compile(first, "?- arc(from: X).", scope)
	expectError(t, "a declaration lasts for its text", err, "42703 from")
	_, err = compile(first, "seed(one).", scope)
	if got := expectError(t, "dependents are checked", err,
		"42804 In the earlier rule: next(Y) <-"); got != 0 {
		t.Errorf("an earlier rule has position %d", got)
	}
	if got := first.Dependents("arc"); !slices.Equal(got, []string{"far", "next"}) {
		t.Errorf("the dependents of arc are %v", got)
	}
	if rest := first.Drop("far", "next"); !slices.Equal(rest.Names(), []string{"seed"}) || !first.Has("far") {
		t.Errorf("after a drop: %v and %v", rest.Names(), first.Names())
	}
}

func TestTable(t *testing.T) {
	scope := newScope(t)
	rules := mustCompile(t, nil, "seed(1). next(X + 1) <- seed(X).", scope).Rules
	_, err := rules.Table("seed(1).", scope)
	expectError(t, "no query", err, "42601 needs a query")
	_, err = rules.Table("sale(1). ?- sale(X).", scope)
	expectError(t, "the name of a table", err, "42P07 sale")

	scope.Shadow = true
	p, err := rules.Table("seed(one). sale(X) <- seed(X). ?- sale(X).", scope)
	if err != nil {
		t.Fatal(err)
	}
	if rows, err := lines(scope, p); err != nil || !slices.Equal(rows, []string{"one"}) {
		t.Errorf("got %v, %v", rows, err)
	}
}

func TestParameterTypesAreInferred(t *testing.T) {
	for _, c := range []struct {
		text        string
		values      []string
		types, want string
	}{
		{"?- emp($1, N, _, $2, _).", []string{"2", "eng"}, "[integer text]", "bob"},
		{"s($1). ?- s(X), arc(X, Y, _), limit($2).", []string{"3", "5"}, "[bigint bigint]", "3 4"},
		{"r($1). r(Y) <- r(X), arc(X, Y, _). ?- r(Y).", []string{"3"}, "[bigint]", "3, 4"},
		{"?- X = $1, Y = X * 0.5, Z = $2.", []string{"3", "4"}, "[double precision text]", "3 1.5 4"},
		{"?- bill(day: D), D > $1.", []string{"2024-02-29"}, "[date]", "2024-03-01"},
	} {
		scope := newScope(t)
		for _, value := range c.values {
			scope.Params = append(scope.Params, deal.Param{Type: types.Unknown, Value: types.TextValue(value)})
		}
		if got := fmt.Sprint(mustCompile(t, nil, c.text, scope).ParamTypes); got != c.types {
			t.Errorf("%s: types %s, want %s", c.text, got, c.types)
		}
		expectAnswers(t, nil, c.text, scope, c.want)
	}
}

func TestWordsAreParameters(t *testing.T) {
	scope := newScope(t)
	scope.Words = map[string]string{"k": "99.5", "who": "ann", "n": "42", "code": "007", "two": "02", "quoted": "'1'"}
	expectAnswers(t, nil, "?- emp(name: N, pay: P), P >= k, N != who, N != 'k'.", scope, "bob 100, cy 100")
	expectAnswers(t, nil, "?- bill(zip: n), bill(zip: code), emp(two, N, _, _, _), X = n + 1, Y = length(quoted).",
		scope, "bob 43 1")

	rules := mustCompile(t, nil, "kept(n).", scope).Rules
	expectAnswers(t, rules, "?- kept(X), Y = n.", newScope(t), "42 n")
}
