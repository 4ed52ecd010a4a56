package limits

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

const (
	product = " FROM generate_series(1, 100000) x, generate_series(1, 100000) y"
	// repeated joins two values of a megabyte to many rows, which share their bytes until something copies them.
	repeated = " FROM (SELECT repeat('x', 1000000 + j) s FROM generate_series(1, 2) j OFFSET 0) a, " +
		"generate_series(1, 2500) i"
	baskets = "CREATE VIEW b AS SELECT id, item FROM generate_series(1, 3) id, generate_series(1, 60) item; "

	endlessSet  = "n(0). n(Y) <- n(X), posint(8, I), Y = 8 * X + I. c(count<X>) <- n(X). ?- c(N)."
	endlessSort = "SELECT random() r, x" + product + " ORDER BY r"
	doubling    = "WITH RECURSIVE r(s) AS (SELECT 'x'::text UNION ALL SELECT s || s FROM r) SELECT max(length(s)) FROM r"
	endlessKeys = "SELECT count(*) FROM (SELECT DISTINCT x * 100001::bigint + y, y" + product + ") s"
)

// runaways have, as words, a pattern for the predicate or step that the error must name.
var runaways = []struct{ name, text, words string }{
	{"set", endlessSet, `\bn\b`},
	{"non-linear", "m(X) <- posint(50, X). m(Z) <- m(X), m(Y), Z = (X * X + Y * 1000003) mod 1000000007. " +
		"c(max<X>) <- m(X). ?- c(N).", `\bm\b`},
	{"min", "d(0, 0). d(Y, min<D>) <- d(X, E), posint(8, I), Y = 8 * X + I, D = E + 1. c(max<D>) <- d(_, D). ?- c(N).",
		`\bd\b`},
	{"sum", "w(0, 1). w(Y, sum<D, X>) <- w(X, D), posint(8, I), Y = 8 * X + I. c(max<D>) <- w(_, D). ?- c(N).", `\bw\b`},
	{"working table", "WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + i FROM r, generate_series(1, 8) i) " +
		"SELECT sum(n) FROM r", `\br\b`},
	{"string that doubles", doubling, `\br\b`},
	{"string that doubles in a set", "s(x). s(Y) <- s(X), Y = concat(X, X). c(max<L>) <- s(X), L = length(X). ?- c(N).",
		`\bs\b`},
	{"array that doubles", "WITH RECURSIVE r(a) AS (SELECT ARRAY[1] UNION SELECT a || a FROM r) " +
		"SELECT max(cardinality(a)) FROM r", `\br\b`},
	{"paths", "WITH RECURSIVE r(a) AS (SELECT ARRAY[1] UNION ALL SELECT a || i FROM r, generate_series(1, 9) i) " +
		"SELECT max(cardinality(a)) FROM r", `\br\b`},

	{"sort", endlessSort, "sort"},
	{"sort of wide rows", "SELECT " + list(1000, "x + y * #", ", ") + product + " ORDER BY y", "sort"},
	{"sort of repeated values", "SELECT s, i" + repeated + " ORDER BY -i", "sort"},
	{"distinct", endlessKeys, "distinct"},
	{"group", "SELECT max(n) FROM (SELECT x, y, count(*) n, avg(x)" + product + " GROUP BY x, y) s", "group"},
	{"window", "SELECT max(r) FROM (SELECT rank() OVER (ORDER BY random()) r" + product + ") s", "window"},
	{"string_agg", "SELECT length(string_agg(s, ''))" + repeated, "group|strings"},
	{"join", "WITH p AS (SELECT random() r" + product + ") SELECT count(*) FROM p a JOIN p b USING (r)", `\bp\b`},

	{"repeat", "SELECT length(upper(repeat('x', 100000000) || 'y'))", "strings"},
	{"constants", "SELECT " + list(8, "repeat('#', 30000000)", ", "), "strings|repeat|row"},
	{"regexp_replace", "SELECT length(regexp_replace(repeat('x', 20000), 'x', repeat('y', 10000), 'g'))", "strings"},
	{"long rows", "SELECT sum(length(repeat('x', 200000 + i))) FROM generate_series(1, 2000) i", "strings"},

	{"CREATE TABLE AS", "CREATE TABLE t AS SELECT x, random()" + product, "rows of t"},
	{"CREATE TABLE AS, of repeated values", "CREATE TABLE t AS SELECT s || i" + repeated, "rows of t|strings"},
	{"INSERT", "CREATE TABLE t (a bigint PRIMARY KEY); INSERT INTO t SELECT x * 100001::bigint + y" + product, "t_pkey"},
	{"RETURNING", "CREATE TABLE t (a int); INSERT INTO t SELECT x" + product + " RETURNING a", "RETURNING"},
	{"held cursor", "DECLARE c CURSOR WITH HOLD FOR SELECT x, y" + product, "cursor"},

	{"itemsets", baskets + "SELECT * FROM frequent_itemsets('b', min_count => 1, id => 'id', item => 'item') " +
		"ORDER BY count", "sort|mining"},
	{"rollup", "CREATE VIEW v AS SELECT x, random()" + product + "; SELECT count(*) FROM rollup_prefix('v')", `\bv\b`},
	{"tree", "CREATE VIEW v AS SELECT x, random(), y % 7 z" + product + " LIMIT 2500000; " +
		"SELECT count(*) FROM decision_tree('v', label => 'z')", "tree|coding"},
}

func TestRunawaysEndWithinTheLimit(t *testing.T) {
	s := serve(t, 128)
	for _, test := range runaways {
		t.Run(test.name, func(t *testing.T) {
			s.connect(t).fails(t, test.text, "53200", test.words)
			s.checkPeak(t)
		})
	}
	t.Run("COPY", func(t *testing.T) {
		c := s.connect(t)
		c.wants(t, "CREATE TABLE copied (s text)", "")
		_, err := c.CopyFrom(t.Context(), endlessLines{}, "COPY copied FROM STDIN")
		checkError(t, err, "53200", "rows of copied")
		c.wants(t, "SELECT count(*) FROM copied", "0")
		s.checkPeak(t)
	})
	s.checkPoolIsFree(t)
}

type endlessLines struct{}

func (endlessLines) Read(b []byte) (int, error) { return copy(b, strings.Repeat("x", 4000)+"\n"), nil }

func TestRunawaysUnderLargerLimits(t *testing.T) {
	limits := map[int][]string{256: {endlessSet, endlessSort, doubling}, 1024: {endlessSet}}
	for megabytes, texts := range limits {
		s := serve(t, megabytes)
		for _, text := range texts {
			s.connect(t).fails(t, text, "53200", "")
			s.checkPeak(t)
		}
		s.stop()
	}
}

func TestConnectionsShareTheLimit(t *testing.T) {
	s := serve(t, 256)
	var running sync.WaitGroup
	for _, text := range []string{endlessSet, endlessSort, doubling, endlessKeys, doubling, endlessSet} {
		c := s.connect(t)
		running.Go(func() { c.fails(t, text, "53200", "") })
	}
	running.Wait()
	s.checkPeak(t)
	s.checkPoolIsFree(t)
}

func TestRepeatedValuesStream(t *testing.T) {
	s := serve(t, 128)
	c := s.connect(t)
	const some = repeated + " WHERE i <= 150"
	c.wants(t, "SELECT sum(octet_length(s || i))"+some, "300001134")
	c.wants(t, "SELECT count(*)"+some+" AND right(s || i, 2) = 'x7'", "2")
	c.wants(t, "SELECT sum(octet_length(CASE WHEN i > 1 THEN s ELSE 'a' END))"+some, "298000449")
	c.wants(t, "SELECT sum(octet_length(repeat('ab', 100000) || i)) FROM generate_series(1, 1000) i", "200002893")
	s.checkPeak(t)
}

func TestFilesLargerThanTheLimitStream(t *testing.T) {
	dir := t.TempDir()
	s := serve(t, 128, dir)
	c := s.connect(t)
	// 400 MB of text, which compresses well.
	c.wants(t, "CREATE TEMP TABLE noise AS SELECT j, string_agg(md5(j || '-' || k), '') s "+
		"FROM generate_series(1, 4000) j, generate_series(1, 32) k GROUP BY j", "")
	const rows = "SELECT i * 4000 + j id, i || s s FROM generate_series(0, 99) i, " +
		"LATERAL (SELECT j, s FROM noise WHERE j > -i) n"
	c.wants(t, "COPY ("+rows+") TO 'large.parquet' (FORMAT parquet)", "")
	s.checkPeak(t)
	c.wants(t, "SELECT sum(octet_length(s)) FROM large", "410360000")
	c.wants(t, "SELECT count(*) FROM (SELECT id % 10, min(s) FROM large WHERE s LIKE '9%' GROUP BY 1) g", "10")
	s.checkPeak(t)
	c.wants(t, "CREATE TABLE stored AS TABLE large; SELECT count(*) FROM stored", "400000")
	s.checkPeak(t)

	// No codec shrinks random numbers.
	c.wants(t, "COPY (SELECT i, "+list(8, "random() r#", ", ")+" FROM generate_series(1, 6500000) i) "+
		"TO 'noisy.parquet' (FORMAT parquet)", "")
	if info, err := os.Stat(filepath.Join(dir, "noisy.parquet")); err != nil || info.Size() < 350<<20 {
		t.Fatalf("the file is not several times the limit: %v, %v", info, err)
	}
	c.wants(t, "SELECT count(*) FROM noisy WHERE "+list(8, "r#", " + ")+" < 8", "6500000")
	s.checkPeak(t)
}
