package spark

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

const (
	inRounds    = "Runs: on Spark, in semi-naive rounds"
	asOneJob    = "Runs: on Spark, as one job"
	inExchanges = "Runs: on Spark, in exchanges"
	onSpark     = "Runs: on Spark"
)

const graphs = `
CREATE TABLE arc (src bigint, dst bigint, w bigint);
INSERT INTO arc VALUES (1, 2, 7), (1, 3, 9), (2, 3, 1), (3, 4, 2), (3, 1, 4), (2, 4, 20), (1, 2, 7), (5, 6, 1),
  (4, NULL, 3), (NULL, 5, 1), (6, 7, NULL);
CREATE TABLE dag AS SELECT src, dst, w FROM arc WHERE src < dst;
CREATE TABLE big AS SELECT n AS src, n / 4 AS dst FROM generate_series(1, 60000) n;`

const closure = `tc(X, Y) <- arc(X, Y, _). tc(X, Y) <- tc(X, Z), arc(Z, Y, _). ?- tc(X, Y).`

const distances = `dist(1, min<0>). dist(Y, min<D>) <- dist(X, D1), arc(X, Y, W), D = D1 + W. ?- dist(X, D).`

func withGraphs(t *testing.T, c *client) *client {
	c.locally(t, graphs)
	return c
}

func testRecursion(t *testing.T, address string) {
	c := withGraphs(t, connect(t, newConfig(t, address)))
	c.compare(t, []query{
		{"closure", closure, asOneJob, ""},
		{"all pairs", `WITH RECURSIVE p(a, b, d) AS (SELECT src::text, dst, w FROM arc
			UNION SELECT a, dst, d + w FROM p JOIN arc ON src = b WHERE dst NOT IN (7, 8))
			SELECT a, b, min(d) FROM p GROUP BY a, b`, asOneJob, ""},
		{"min", distances, inRounds, ""},
		{"max on a large input", `top(X, max<X>) <- big(X, _). top(Y, max<M>) <- top(X, M), big(X, Y), X < 60.
			total(count<_>, sum<M>) <- top(_, M). ?- total(N, S).`, "partitioned once on big(src)", ""},
		{"non-linear and mutual", `odd(X, Y) <- dag(X, Y, _). odd(X, Y) <- even(Y, Z), odd(Z, X), ~dag(X, Y, 20).
			even(X, Y) <- odd(X, Z), odd(Y, Z). ?- odd(X, Y).`, inRounds, ""},
		{"count", `comes(1). comes(2). comes(Y) <- friends(Y, N), N >= 2.
			friends(Y, count<X>) <- comes(X), arc(X, Y, _). ?- friends(X, N).`, inRounds, ""},
		{"sum", `ways(1, sum<1>). ways(Y, sum<N>) <- ways(X, N), dag(X, Y, _). ?- ways(X, N).`, inRounds, ""},
		{"a limit ends it", `WITH RECURSIVE n(x) AS (SELECT 1 UNION SELECT x + 1 FROM n) SELECT x FROM n LIMIT 3`,
			"a LIMIT may have to end it", ""},
		{"working table", `WITH RECURSIVE p(x, d) AS (SELECT a.dst, 0 FROM dag a JOIN dag b ON a.src = b.src
			UNION ALL SELECT dst, d + 1 FROM p JOIN dag ON src = x) SELECT * FROM p`, "it iterates a working table", ""},
	})
	c.explains(t, "EXPLAIN ANALYZE "+closure, "Tasks: 4, facts: 22")
	c.explains(t, "EXPLAIN ANALYZE "+distances, "Rounds: 5, facts: 5")
	// With three recursive atoms a snapshot is due after six rounds.
	c.locally(t, "CREATE TABLE step AS SELECT n, n / 2 AS half, n / 3 AS third, n + 1 AS next FROM generate_series(0, 6) n")
	c.compare(t, []query{{"snapshot", `up(0). up(Y) <- up(X), up(A), up(B), step(X, A, B, Y). ?- up(X).`, inRounds, ""}})
}

func testExchanges(t *testing.T, address string) {
	c := connect(t, newConfig(t, address))
	c.locally(t, `CREATE TABLE link AS SELECT nullif(n % 9000, 5) AS src, n * 7919 % 9973 AS dst, n % 11 AS w
		FROM generate_series(1::bigint, 200000) n`)
	const total = " total(count<_>, sum<D>) <- d(_, D). ?- total(N, S)."
	const shortest = "d(1, min<0>). d(Y, min<D>) <- d(X, E), link(X, Y, W), D = E + W." + total
	c.compare(t, []query{
		{"min", shortest, inExchanges, ""},
		{"max of text", `WITH RECURSIVE l(node, v) AS (SELECT src, dst::text FROM link WHERE w = 3
			UNION SELECT src, v FROM l JOIN link ON dst = node WHERE w = 0) SELECT node, max(v) FROM l GROUP BY 1`, inExchanges, ""},
		{"set", "r(1). r(X) <- r(Y), link(X, Y, W), W < 2. ?- r(X).", inExchanges, ""},
		{"overflow", "d(1, min<1>). d(Y, min<D>) <- d(X, E), link(X, Y, _), D = E + 9223372036854775807." + total, inExchanges, "22003"},
	})
	c.explains(t, "EXPLAIN ANALYZE "+shortest, "Exchanges: ")
	c.must(t, "SET dealdb.max_rounds = 3")
	c.compare(t, []query{
		{"negative cycle", "d(1, min<0>). d(Y, min<D>) <- d(X, E), link(X, Y, _), D = E - 1." + total, inExchanges, "54001"},
	})
}

const mixed = `
CREATE TABLE "odd ""t""" (i int, "x` + "`" + `; y" text, f float8, n numeric, d date, a int[], b bool);
INSERT INTO "odd ""t""" VALUES
  (1, 'it''s', 1.5, 1.0, '2020-02-29', '{1,NULL}', true), (2, '\', 'NaN', 1.00, 'infinity', '{}', false),
  (2, '${env:HOME}', '-Infinity', 2.5, '-infinity', '{1,NULL}', NULL), (NULL, E'é𝄞\n', NULL, NULL, NULL, NULL, true),
  (0, NULL, -2.5, 'NaN', '0001-01-01 BC', '{3}', false), (2147483647, '', 1e300, 0, '2020-02-29', '{3}', true);
CREATE VIEW t(i, s, f, n, d, a, b) AS SELECT * FROM "odd ""t"""`

func testQueries(t *testing.T, address string) {
	c := withGraphs(t, connect(t, newConfig(t, address)))
	c.locally(t, mixed)
	c.compare(t, []query{
		{"every type passes", `SELECT t.*, w FROM t LEFT JOIN arc ON src = i AND w > 1`, "LEFT JOIN", ""},
		{"text stays text", `SELECT x.s || ''') --', length(y.s), x.s < y.s, y.s LIKE '__%' FROM t x, t y
			WHERE x.s IN ('it''s', '\', '${env:HOME}', E'é𝄞\n')`, "concat(", ""},
		{"aggregates", `SELECT a, count(*), count(DISTINCT f), min(s), max(d), sum(i), sum(i::bigint), avg(i), max(f),
			sum(f) FILTER (WHERE b), bool_or(b) FROM t GROUP BY a`, "GROUP BY c0", ""},
		{"no rows", `SELECT count(*), min(src), sum(w) FROM arc WHERE w + src = 99`, onSpark, ""},
		{"subqueries", `SELECT i, EXISTS (SELECT FROM arc WHERE src = i) FROM t
			WHERE NOT EXISTS (SELECT FROM arc WHERE dst = i AND w > 5) AND i NOT IN (SELECT dst FROM dag)`, "NOT EXISTS", ""},
		{"arithmetic", `SELECT DISTINCT -w / (src - 8), -w % 4, abs(src - w), (f * 3)::int, f / w, least(src, w, NULL),
			nullif(src, 1), CASE WHEN i <> 0 THEN w / i END, i = 0 OR w / i > 1, coalesce(f, 1 / (i - i))
			FROM arc, t WHERE abs(f) < 9`, "try_divide", ""},
		{"generator", `?- arc(X, _, W), posint(W - 5, I), ~dag(I, _, _).`, "posexplode", ""},
		{"top rows", `SELECT src, s FROM arc JOIN t ON i = dst ORDER BY s DESC, src LIMIT 3 OFFSET 1`, "LIMIT 4", ""},
		{"the rest is local", `SELECT upper(s), n * w FROM arc JOIN t ON i = src WHERE n > 1`, onSpark, ""},
		{"window", `SELECT s, sum(w) OVER (PARTITION BY src) FROM arc JOIN t ON i = src`, onSpark, ""},
		{"numeric keys", `SELECT count(*) FROM t x JOIN t y USING (n)`, "no exact translation of equality of numeric", ""},
		{"catalog", `SELECT count(*) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace`, "system catalog", ""},
	})
}

func testErrors(t *testing.T, address string) {
	c := withGraphs(t, connect(t, newConfig(t, address)))
	c.locally(t, mixed)
	c.must(t, "SET dealdb.max_rounds = 2")
	c.compare(t, []query{
		{"integer", `SELECT DISTINCT i + 1 FROM t`, onSpark, "22003"},
		{"float", `SELECT DISTINCT f * f FROM t`, onSpark, "22003"},
		{"sum", `s(sum<9223372036854775807>) <- arc(_, _, _). ?- s(S).`, onSpark, "22003"},
		{"join key", `SELECT count(*) FROM t JOIN arc ON src = 4 / i`, onSpark, "22012"},
		{"no match, no error", `SELECT i FROM t JOIN arc ON src = i WHERE 4 / i > 1 AND i + 1 > 0`, onSpark, ""},
		{"in a task", `p(X, Y) <- arc(X, Y, _). p(X, Y * 1000000) <- p(X, Y). ?- p(X, Y).`, asOneJob, "22003"},
		{"negative term", `s(1, sum<1>). s(Y, sum<V>) <- s(X, _), dag(X, Y, W), V = 5 - W. ?- s(X, V).`, inRounds, "22003"},
		{"negative cycle", `d(1, min<0>). d(X, min<D>) <- d(X, E), D = E - 1. ?- d(X, D).`, onSpark, "54001"},
		{"negative cycle in rounds", `d(1, min<0>). d(Y, min<D>) <- d(X, E), Y = 3 - X, D = E - 1. ?- d(X, D).`,
			inRounds, "54001"},
		{"guard", `g(1, min<0>). g(Y, min<D>) <- g(X, E), E != 5, dag(X, Y, W), D = E + W. ?- g(X, D).`, inRounds, "42P19"},
	})
}

func testParquet(t *testing.T, address string) {
	c := connect(t, newConfig(t, address))
	c.locally(t, mixed+`; COPY (SELECT i::int2 % 9 AS "I", i, s, f::float4, d, d::timestamp AS ts, d::timestamptz AS tz, b, n
		FROM t WHERE i IS DISTINCT FROM 2147483647) TO 'a [1].parquet'`)
	// Spark passes over a file with such a name.
	if err := os.Link(filepath.Join(c.dir, "a [1].parquet"), filepath.Join(c.dir, "_a.parquet")); err != nil {
		t.Fatal(err)
	}
	const inPlace = "Spark reads its Parquet files"
	c.compare(t, []query{
		{"in place", `SELECT DISTINCT "I", i, s, f, d, ts, tz, b FROM "a [1]"`, inPlace, ""},
		{"NaN in place", `SELECT DISTINCT i FROM t WHERE f > 1e301`, inPlace, ""},
		{"stored", `SELECT d, count(*) FROM t GROUP BY d`, inPlace, ""},
		{"numeric is copied", `SELECT x.n FROM "a [1]" x JOIN "a [1]" y USING (i)`, "copied to the work folder", ""},
		{"hidden from Spark", `SELECT count(s) FROM read_parquet('_a.parquet')`, inPlace, ""},
	})
	latest := fmt.Sprintf("SELECT max(ts), max(tz), max(d) FROM read_parquet('%s')", filepath.Join(c.dir, "a [1].parquet"))
	if _, notices := run(t, address, "-c", latest); notices != "" {
		t.Errorf("Spark did not read the file itself: %s", notices)
	}
}

func testExport(t *testing.T, address string) {
	c := withGraphs(t, connect(t, newConfig(t, address)))
	const rows = "SELECT DISTINCT src::int AS \"a `b`\", dst::text, w > 3 AS heavy FROM arc"
	if tag := c.must(t, "COPY ("+rows+") TO 'copied.parquet'").Tag; tag != "COPY 10" {
		t.Errorf("got the tag %s", tag)
	}
	arcs := filepath.Join(c.dir, "copied.parquet")
	run(t, address, "--table", "arc="+arcs, "--out", filepath.Join(c.dir, "out.parquet"),
		"-c", "SELECT DISTINCT * FROM arc")
	want := c.locally(t, rows)
	slices.Sort(want.Rows)
	for _, name := range []string{"copied", "out"} {
		got := c.locally(t, "SELECT * FROM "+name)
		if slices.Sort(got.Rows); got.Header != want.Header || !slices.Equal(got.Rows, want.Rows) {
			t.Errorf("%s holds %q, and not %q", name, got, want)
		}
		checkFileHas(t, filepath.Join(c.dir, name+".parquet"), "org.apache.spark.version")
	}
}
