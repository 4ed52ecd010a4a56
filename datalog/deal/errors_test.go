package deal_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// expectError checks an error's code, and that its message, detail and hint hold some text. It returns the
// position.
func expectError(t *testing.T, what string, err error, want string) int {
	t.Helper()
	if err == nil {
		t.Errorf("%.200s\n got no error\nwant %s", what, want)
		return 0
	}
	got := sqlerr.From(err)
	all := strings.Join([]string{got.Message, got.Detail, got.Hint}, " ")
	if code, part, _ := strings.Cut(want, " "); got.Code != code || !strings.Contains(all, part) {
		t.Errorf("%.200s\n got %s %.300s\nwant %s", what, got.Code, all, want)
	}
	return got.Position
}

// In each text ^ marks the position of the error.
func TestErrors(t *testing.T) {
	scope := newScope(t)
	for _, e := range []example{
		{"a(X ^<- arc(X, _, _).", `42601 expected "," or ")"`},
		{"?- emp(name: N) ^emp(boss: B).", `42601 expected "," or "."`},
		{"a(X) <- ^.", "42601 expected a goal"},
		{"a(X) <- arc(X, _, _),^", "42601 at end of input"},
		{"a(X) <- arc(X, _, _)^; arc(_, X, _).", "42601 one rule for each alternative"},
		{"?- X = ^'open.", "42601 unterminated"},
		{"a(1). ^/* open", "42601 unterminated"},
		{"?- X = ^'\xff'.", "22021 UTF8"},
		{"?- X = ^9223372036854775808.", "22003 bigint"},
		{"^limit(3).", "42601 built in"},
		{"a(^median<X>) <- arc(X, _, _).", "42601 not an aggregate"},
		{"a(^min<X, Y>) <- arc(X, Y, _).", "42601 2 arguments"},
		{"?- arc(X, _, _), limit(1), ^X > 1.", "42601 last goals"},
		{"?- arc(X, _, _), sort(X, ^desc).", "42601 sort((X, desc)"},
		{"?- arc(X, _, _), ^~X = 1.", "42601 only an atom"},
		{"?- arc(X, _, _), if(^arc(X, 2, _) then X > 0).", "42601 only comparisons"},
		{"?- emp(name: N, ^B).", "42601 by position"},
		{"?- X = abs(^a: 1).", "42601 argument of a predicate"},
		{"?- emp(A@B, C^@D).", "42601 Val@Col"},

		{"?- ^sael(X).", `42P01 Did you mean "sale"`},
		{"?- ^length(X, Y).", `42P01 "length" does not exist`},
		{"database({^absent(A: long)}).", "42P01 absent"},
		{"?- emp(^nama: N).", `42703 Did you mean "name"`},
		{"?- emp(name: N, ^name: M).", "42701 twice"},
		{"?- X = ^uper(a).", `42883 Did you mean "upper"`},
		{"?- X = ^max(1, 2).", "42883 greatest"},
		{"?- X = ^$1.", "42P02 $1"},
		{"^sale(a, b, 1).", "42P07 sale"},

		{"?- ^arc(X, Y).", "42P10 (src, dst, w)"},
		{"a(1). ^a(1, 2).", "42P10 2 arguments"},
		{"database({^arc(A: long)}).", "42P10 declared with 1"},
		{"a(^Ann).", "42P10 write 'Ann'"},
		{"a(^Cots) <- arc(_, _, Cost).", `42P10 Did you mean "Cost"`},
		{"a(^_) <- arc(_, _, _).", "42P10 _ has no value"},
		{"a(sum<^_>) <- arc(_, _, _).", "42P10 _ has no value"},
		{"?- A = B + 1, B = ^C * 2.", "42P10 variable C"},
		{"a(X) <- arc(X, _, _), ~arc(X, ^Y, _).", "42P10 for no value"},
		{"a(Y) <- arc(X, _, _), if(X > 1 then ^Y = 1).", "42P10 both its branches"},
		{"?- arc(X, _, _), limit(^X).", "42P10 constant"},
		{"r(1). r(Y) <- r(X), arc(X, Y, W), is_min(Y, ^W).", "42P10 W must be an argument of the head"},

		{"?- emp(id: X), emp(dept: ^X).", `42804 X is integer, but column "dept" of emp is text`},
		{"?- emp(id: ^'1').", "42804 is text"},
		{"a(1). a(^one).", "42804 argument 1 of a is text here, but bigint"},
		{"?- emp(dept: D), X = D ^+ 1.", "42804 + to text and bigint"},
		{"?- X = one ^+ 1.", "42804 + to text and bigint"},
		{"?- emp(dept: D), D ^> 1.", "42804 cannot compare D"},
		{"?- X = ^upper(1).", "42804 upper does not take (bigint)"},
		{"a(^sum<D>) <- emp(dept: D).", "42804 sum of a cannot take text"},
		{"a(^one). a(count<X>) <- arc(X, _, _).", "42804 cannot take text"},
		{"?- arc(X, _, _), ^if(X > 1 then Y = 1 else Y = one).", "42804 Y cannot be both"},
		{"?- posint(^1.5, X).", "42804 must be an integer"},
		{"database({vacant(A: long, B: ^string)}).", "42804 declared string, but is bigint"},
		{"?- bill(day: ^'soon').", "22007 soon"},
		{"?- arc(X, _, _), limit(^-1).", "2201W negative"},

		{"a(min<W>) <- arc(_, _, W). a(^max<W>) <- arc(_, _, W).", "42803 max<W> here, but min<W>"},
		{"a(min<X>, ^W) <- arc(X, _, W). a(X, min<W>) <- arc(X, _, W).", "42803 argument 2"},
		{"a(sum<W>) <- arc(_, _, W). a(^sum<W, X>) <- arc(X, _, W).", "42803 disagree"},
		{"a(^1). a(avg<W>) <- arc(_, _, W).", "42803 disagree"},
		{"r(X, W) <- arc(X, _, W), is_min(X, W). r(Y, W) <- r(X, W), arc(X, Y, _), ^is_max(Y, W).", "42803 direction"},

		{"a(X) <- arc(X, _, _), ~^b(X). b(X) <- c(X). c(X) <- a(X).", "42P19 a <- b <- c <- a"},
		{"a(1, 1). a(Y, W) <- b(Y, W). b(Y, ^avg<W>) <- a(X, W), arc(X, Y, _).", "42P19 avg"},
		{"a(Y, min<L>, ^max<H>) <- a(X, L, H), arc(X, Y, _).", "42P19 only one aggregate"},
		{"a(1). a(Y) <- a(X), arc(X, Y, _), ^limit(1).", "42P19 a <- a"},
	} {
		_, err := compile(nil, strings.Replace(e.text, "^", "", 1), scope)
		if got := expectError(t, e.text, err, e.want); got != strings.Index(e.text, "^")+1 {
			t.Errorf("%s\n got position %d", e.text, got)
		}
	}
}

func numbered(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i, i+1)
	}
	return text.String()
}

func TestLimits(t *testing.T) {
	const many = 500_000
	scope := newScope(t)
	for _, text := range []string{
		"?- X = " + strings.Repeat("(", many) + "1" + strings.Repeat(")", many),
		"?- X = 1" + strings.Repeat(" + 1", many),
		"?- X = " + strings.Repeat("- ", many) + "1",
		"?- X = " + strings.Repeat("abs(", many),
		"?- " + strings.Repeat("if(1 > 0 then ", many),
		"?- 1 > 0" + strings.Repeat(", 1 > 0", many),
		"a(1" + strings.Repeat(", 1", 2000) + ").",
		numbered(30_000, "p%d(X) <- p%d(X). "),
		"?- arc(X, _, _)" + strings.Repeat(", if(X > 1 then arc(X, _, _))", 30),
		"?- X = 1, " + strings.Repeat("if(X > 0 then if(X > 0 then X = 1), ", 100) + "Y > 0" + strings.Repeat(")", 100),
	} {
		_, err := compile(nil, text, scope)
		expectError(t, text, err, "54001")
	}
}

func TestLargeProgramsPass(t *testing.T) {
	scope := newScope(t)
	for _, text := range []string{
		numbered(100_000, "e(%d, n%d). ") + "?- e(5, X).",
		numbered(10_000, "p%d(X) <- p%d(X). ") + "p10000(1). ?- p0(X).",
		numbered(10_000, "p%d(X) <- p%d(X). ") + "p10000(1). p10000(X) <- p0(X). ?- p0(X).",
		"?- " + numbered(900, "X%d = X%d + 1, ") + "X900 = 0.",
		"?- X = 1, " + numbered(300, "if(X = %d then Y = %d else ") + "Y = 0" + strings.Repeat(")", 300),
	} {
		if _, err := compile(nil, text, scope); err != nil {
			t.Errorf("%.100s: %v", text, err)
		}
	}
}

// FuzzCompile checks that no text panics, that errors have a code and lie within the text, and that what compiles is
// a well-formed program.
func FuzzCompile(f *testing.F) {
	for _, text := range []string{
		"d(1, 0). d(Y, min<D>) <- d(X, E), arc(X, Y, W), D = E + W. ?- d(N, C), C < 10, sort((C, desc)), limit(2).",
		"database({vacant(A: long, B: integer)}). ?- emp(name: N, boss: B), ~vacant(a: B), is_null(B).",
		"m(S, msum<(I, Q)>, count<I, Q>) <- sale(S, I, Q). m(n, 1, null). ?- m(S, V@C), not m(S, 3, _).",
		"?- posint(4, X), if(X mod 2 = 0 then Y = 'a', arc(X, _, _) else if(X ≥ 3 then Y = upper(b) else Y = null)).",
		"v(Y, X, D) :- v(X, _, E), arc(X, Y, W), D = least(E, W / 2.5), is_max((Y), (D)). v(1, 1, 9). /* c */ ?- v(A, B, 1e0)",
	} {
		f.Add(text)
	}
	scope := newScope(f)
	f.Fuzz(func(t *testing.T, text string) {
		compiled, err := compile(nil, text, scope)
		for i := 0; err == nil && i < len(compiled.Queries); i++ {
			_, err = lines(scope, compiled.Queries[i].Output)
		}
		if err == nil {
			return
		}
		if got := sqlerr.From(err); got.Code == sqlerr.Internal || got.Position > len(text)+1 {
			t.Errorf("%q: %s at %d: %s", text, got.Code, got.Position, got.Message)
		}
	})
}
