package limits

import (
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

func nested(open, middle, closing string, depth int) string {
	return strings.Repeat(open, depth) + middle + strings.Repeat(closing, depth)
}

func chainOfCTEs(n int) string {
	return "WITH c0 AS (SELECT 0 x), " + list(n, "c# AS (SELECT x + 1 x FROM c@)", ", ") + " TABLE c" + strconv.Itoa(n)
}

func wideJoin(n int) string {
	return "WITH t(x) AS (VALUES (1), (2), (3)) SELECT count(*) FROM t t0, " + list(n, "t t#", ", ") +
		" WHERE " + list(n, "t@.x = t#.x", " AND ")
}

func manyRules(n int) string {
	return "e(X) <- posint(5, X). " + list(n, "p(Y) <- e(X), Y = X + #.", "\n") + " c(count<X>) <- p(X). ?- c(N)."
}

func TestWhatIsTooLargeIsRefused(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, filepath.Join(dir, "long.csv"), "a,b\n1,"+strings.Repeat("x", 40<<20)+"\n")
	writeFile(t, filepath.Join(dir, "wide.csv"), list(100_001, "#", ",")+"\n")
	s := serve(t, 256, dir)
	c := s.connect(t)
	for _, test := range []struct{ name, text, code, words string }{
		{"tokens", "SELECT 1 IN (" + strings.Repeat("1,", 2_000_000) + "1)", "54000", "too long"},
		{"tokens beyond memory", "SELECT 1 IN (" + strings.Repeat("1,", 1_000_000) + "1)", "53200", "parsing"},
		{"facts beyond memory", strings.Repeat("e(1,2).", 500_000), "53200", "parsing"},
		{"chain", "SELECT " + list(200_000, "1", "+"), "54001", "nested"},
		{"parentheses", "SELECT " + nested("(", "1", ")", 500_000), "54001", "nested"},
		{"subqueries", nested("SELECT (", "SELECT 1", ")", 50_000), "54001", "nested"},
		{"unions", list(50_000, "SELECT #", " UNION "), "54001", "nested"},
		{"CTEs", chainOfCTEs(5000), "54011", "5000"},
		{"tables", wideJoin(2000), "54001", "2000 tables"},
		{"grouping sets", "SELECT 1 FROM (SELECT 1 x) t GROUP BY " + list(13, "ROLLUP(x)", ", "), "54001", "grouping sets"},
		{"views", "CREATE TEMP VIEW v0 AS SELECT 1 x; " + list(210, "CREATE TEMP VIEW v# AS TABLE v@", ";"),
			"54001", "200 deep"},
		{"views that double", "CREATE TEMP VIEW v0 AS SELECT 1 x; " +
			list(40, "CREATE TEMP VIEW v# AS TABLE v@ UNION TABLE v@", ";"), "54001", "uses views"},
		{"DeAL chain", "?- X = " + list(200_000, "1", "+"), "54001", "nested"},
		{"DeAL parentheses", "?- X = " + nested("(", "1", ")", 500_000), "54001", "nested"},
		{"rules", manyRules(20_000), "54001", "20000 rules"},
		{"goals", "e(1). ?- " + list(1001, "e(X)", ", "), "54001", "1000 goals"},
		{"head", "p(" + list(1601, "X", ", ") + ") <- X = 1.", "54001", "1600 columns"},
		{"value", "SELECT repeat('xx', 200000000)", "54000", "256MB"},
		{"line", "SELECT count(*) FROM long", "54000", "long.csv.*16MB"},
		{"columns", "SELECT count(*) FROM wide", "54000", "100000 columns"},
	} {
		t.Run(test.name, func(t *testing.T) {
			c.fails(t, test.text, test.code, test.words)
			s.checkPeak(t)
		})
	}
	s.checkPoolIsFree(t)
}

func TestWhatIsLongButFlatPasses(t *testing.T) {
	const n, numbers = 100_000, " FROM generate_series(99991, 100010) x"
	s := serve(t, 384)
	c := s.connect(t)
	for _, test := range []struct{ name, text, want string }{
		{"IN", "SELECT count(*)" + numbers + " WHERE x IN (" + list(n, "#", ",") + ")", "10"},
		{"VALUES", "SELECT sum(a) FROM (VALUES " + list(n, "(#, 'a#')", ",") + ") v(a, b)", "5000050000"},
		{"OR", "SELECT count(*)" + numbers + " WHERE " + list(n, "x = #", " OR "), "10"},
		{"AND", "SELECT count(*)" + numbers + " WHERE " + list(n, "x <> #", " AND "), "10"},
		{"OR of ranges", "SELECT count(*) FROM generate_series(49001, 50024) x WHERE " + list(n/2, "x < #", " OR "), "999"},
		{"ARRAY", "SELECT cardinality(ARRAY[" + list(n, "#", ",") + "])", "100000"},
		{"CASE", "SELECT count(CASE x " + list(n, "WHEN # THEN @", " ") + " END)" + numbers, "10"},
		{"facts", list(n, "e(@, #).", "\n") + " n(count<X>) <- e(X, _). ?- n(N).", "100000"},
		{"CTEs", chainOfCTEs(4900), "4900"},
		{"tables", wideJoin(1900), "3"},
		{"predicates", "q0(0). " + list(5000, "q#(Y) <- q@(X), Y = X + 1.", "\n") + " ?- q5000(X).", "5000"},
		{"rules", manyRules(19_000), "19004"},
		{"goals", "loop(7, 7). ?- " + list(1000, "loop(X@, X#)", ", "), "7"},
	} {
		t.Run(test.name, func(t *testing.T) {
			c := s.connect(t)
			c.wants(t, test.text, test.want)
			s.checkPeak(t)
		})
	}
	// A chain becomes a list, and nulls must mean what they meant.
	const rows = "SELECT string_agg(coalesce(test::text, 'null'), ' ' ORDER BY x) FROM (VALUES (1), (99), (null)) v(x), "
	c.wants(t, rows+"LATERAL (SELECT "+list(20, "x = #", " OR ")+") t(test)", "true false null")
	c.wants(t, rows+"LATERAL (SELECT x = null OR "+list(20, "# = x", " OR ")+") t(test)", "true null null")
	c.wants(t, rows+"LATERAL (SELECT "+list(20, "x <> #", " AND ")+") t(test)", "false true null")
	c.wants(t, rows+"LATERAL (SELECT x <> null AND "+list(20, "x <> #", " AND ")+") t(test)", "false null null")
}
