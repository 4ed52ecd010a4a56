package main

import (
	"strings"
	"testing"
)

func TestWhyPrintsATree(t *testing.T) {
	s := newShell(t, map[string]string{"arc.csv": edgeList, "tc.deal": closureRules})
	why := func(args ...string) []string {
		return runWith(append([]string{"tc.deal", "--table", "arc=arc.csv", "--why"}, args...)...)
	}
	s.expect(why("-c", "?- tc(1, 3).", "-c", "SELECT 1 AS n"), 0, `tc(1, 3)  % tc(X, Y) <- tc(X, Z), arc(Z, Y).
  tc(1, 2)  % tc(X, Y) <- arc(X, Y).
    arc(1, 2)
  arc(2, 3)
n
1
`)
	s.expect(why("-c", "?- arc(4, 5).", "--format", "csv"), 0, "node,parent,depth,fact,rule\n1,,0,\"arc(4, 5)\",\n")
	s.expect(why("-c", "?- tc(1, 5)."), 0, "", "does not hold")
	s.expect(why("-c", "?- tc(1, Y)."), 1, "", "no variable")

	deep, err := s.command(why("-c", "n(0). n(Y) <- n(X), X < 99, Y = X + 1. ?- n(99).")...).Output()
	if want := "\n" + strings.Repeat("  ", 30) + "[99] n(0)\n"; err != nil || !strings.HasSuffix(string(deep), want) {
		t.Errorf("a deep tree: %v\n%s", err, deep)
	}
}
