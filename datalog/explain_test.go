package datalog_test

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/dealdb/dealdb"
)

// chains has six paths of a hundred nodes each, with every arc five times over, so that nodes is small beside it.
const chains = `
CREATE TABLE arc AS SELECT i::bigint AS src, (i + 1)::bigint AS dst, (i % 7 + 1)::bigint AS w
  FROM generate_series(1, 600) i, generate_series(1, 5) WHERE i % 100 <> 0;
CREATE TABLE link AS SELECT DISTINCT * FROM arc;
CREATE TABLE nodes AS SELECT i::bigint AS id, 'n' || i AS name FROM generate_series(1, 600) i;
CREATE TABLE few AS SELECT * FROM nodes WHERE id < 8`

func connect(t *testing.T) *dealdb.Conn {
	db, err := dealdb.Open("", &dealdb.Options{Timeout: time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	conn, err := db.Connect()
	if err != nil {
		t.Fatal(err)
	}
	execute(t, conn, chains)
	return conn
}

func execute(t *testing.T, conn *dealdb.Conn, text string) {
	t.Helper()
	if _, err := conn.Exec(t.Context(), text); err != nil {
		t.Fatalf("%s: %v", text, err)
	}
}

// answer returns a query's rows as sorted lines.
func answer(t *testing.T, conn *dealdb.Conn, text string, args ...any) string {
	t.Helper()
	rows, err := conn.Query(t.Context(), text, args...)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	defer rows.Close()
	var lines []string
	for rows.Next() {
		for row := range int(rows.Record().NumRows()) {
			var cells []string
			for _, column := range rows.Record().Columns() {
				cells = append(cells, column.ValueStr(row))
			}
			lines = append(lines, strings.Join(cells, "|"))
		}
	}
	if err := rows.Err(); err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

// factsIn adds up the facts of all the recursions in the lines of EXPLAIN ANALYZE.
func factsIn(plan string) (total int) {
	for _, match := range regexp.MustCompile(`facts: (\d+)`).FindAllStringSubmatch(plan, -1) {
		n, _ := strconv.Atoi(match[1])
		total += n
	}
	return total
}

const (
	leftLinear = "tc(A, B) <- arc(A, B, _). tc(A, B) <- tc(A, Z), arc(Z, B, _). "
	distances  = "tc(A, B, min<D>) <- arc(A, B, D). tc(A, B, min<D>) <- tc(A, Z, E), arc(Z, B, W), D = E + W. "
	doubling   = "tc(A, B, min<D>) <- arc(A, B, D). tc(A, B, min<D>) <- tc(A, Z, E), tc(Z, B, F), D = E + F. "
)

func dealQuery(program string) string { return "SELECT * FROM deal($$" + program + "$$)" }

// Each form of all pairs has 29,700 facts. A bound query must compute few, and agree with a stored copy.
func TestDemandComputesWhatIsAsked(t *testing.T) {
	forms := map[string]string{
		"left-linear":  dealQuery(leftLinear + "?- tc(A, B)."),
		"right-linear": dealQuery("tc(A, B) <- arc(A, B, _). tc(A, B) <- arc(A, Z, _), tc(Z, B). ?- tc(A, B)."),
		"non-linear":   dealQuery(doubling + "?- tc(A, B, D)."),
		"is_min": dealQuery(`tc(A, B, D) <- arc(A, B, D).
			tc(A, B, D) <- tc(A, Z, E), arc(Z, B, W), D = E + W, is_min((A, B), D). ?- tc(A, B, D).`),
		"transferred": `WITH RECURSIVE r(a, b, d) AS (SELECT src, dst, w * 1.5 FROM arc
			UNION ALL SELECT a, dst, d + w * 1.5 FROM r JOIN arc ON src = b) SELECT a, b, min(d) FROM r GROUP BY a, b`,
		"working table": `WITH RECURSIVE r(a, b, d) AS (SELECT src, dst, 1 FROM link
			UNION ALL SELECT a, dst, d + 1 FROM r JOIN link ON src = b) SELECT * FROM r`,
	}
	queries := []string{
		"SELECT * FROM TC WHERE a = 95",
		"SELECT * FROM TC WHERE b = 5",
		"SELECT * FROM TC WHERE a = 95 AND b = 97",
		"SELECT * FROM TC WHERE b IN (5, 6, NULL)",
		"SELECT * FROM TC WHERE b BETWEEN 5 AND 7",
		"SELECT * FROM TC WHERE b = 5 OR b = 106",
		"SELECT * FROM TC WHERE b IN (SELECT id FROM nodes WHERE name = 'n5')",
		"SELECT * FROM TC WHERE a = (SELECT id FROM nodes WHERE name = 'n95')",
		"SELECT * FROM TC WHERE b = (SELECT min(id) + 4 FROM nodes)",
		"SELECT * FROM TC JOIN unnest(ARRAY[5, 6]) u(n) ON b = n",
		"SELECT * FROM TC JOIN few ON b = id + 1",
		"SELECT * FROM TC JOIN nodes ON a = id WHERE b = 5",
		"SELECT * FROM TC JOIN nodes ON a = id WHERE name LIKE 'n95%'",
		"SELECT * FROM nodes x, nodes y, TC WHERE x.id = a AND y.id = b AND y.name = 'n5'",
		"SELECT * FROM nodes y, nodes x, TC WHERE x.id = a AND y.id = b AND x.name = 'n95'",
		"SELECT * FROM few LEFT JOIN TC ON b = id",
		"SELECT id, (SELECT count(*) FROM TC WHERE b = id) FROM few",
		"SELECT id FROM few WHERE NOT EXISTS (SELECT FROM TC WHERE b = id)",
		"SELECT * FROM (SELECT b, count(*) FROM TC GROUP BY b) counts WHERE b = 5",
	}
	for name, form := range forms {
		t.Run(name, func(t *testing.T) {
			conn := connect(t)
			execute(t, conn, "CREATE VIEW pairs AS "+form+"; CREATE TABLE stored AS SELECT * FROM pairs")
			for _, query := range queries {
				bound := strings.ReplaceAll(query, "TC", "pairs")
				got, want := answer(t, conn, bound), answer(t, conn, strings.ReplaceAll(query, "TC", "stored"))
				if got != want || want == "" {
					t.Errorf("%s gives\n%s\nwant\n%s", bound, got, want)
				}
				if plan := answer(t, conn, "EXPLAIN ANALYZE "+bound); factsIn(plan) == 0 || factsIn(plan) > 800 {
					t.Errorf("%s computes %d facts:\n%s", bound, factsIn(plan), plan)
				}
			}
		})
	}
}

func TestParametersBindLikeConstants(t *testing.T) {
	conn := connect(t)
	execute(t, conn, leftLinear)
	for query, argument := range map[string]any{"b = $1": 5, "b = ANY($1)": []int64{5}} {
		if plan := answer(t, conn, "EXPLAIN ANALYZE SELECT * FROM tc WHERE "+query, argument); factsIn(plan) != 5 {
			t.Errorf("%s computes %d facts, want 5:\n%s", query, factsIn(plan), plan)
		}
	}
}

func TestRewritesAndStrategiesFire(t *testing.T) {
	const walk = "walk(1, 0). walk(Y, D) <- walk(X, E), arc(X, Y, W), D = E + W. "
	conn := connect(t)
	for _, c := range []struct{ name, program, want string }{
		{"transfer", walk + "best(Y, min<D>) <- walk(Y, D). ?- best(Y, D).", "PreM: transferred min"},
		{"a test outside", walk + "best(Y, min<D>) <- walk(Y, D), D > 4. ?- best(Y, D).", "PreM: not proved .* > 4 may turn"},
		{"a count beside", walk + "best(Y, min<D>, count<_>) <- walk(Y, D). ?- best(Y, D, N).", "PreM: not proved .* counted"},
		{"proof", distances + "?- tc(A, B, D).", "PreM: proved for tc"},
		{"no proof", "d(1, 0). d(Y, min<D>) <- d(X, E), arc(X, Y, W), D = W - E. ?- d(Y, D).", "PreM: not proved for d"},
		{"demand", leftLinear + "?- tc(1, B), tc(2, B).", `Demand: tc\(a\)`},
		{"factoring", distances + "?- tc(A, 50, D).", "Stratum .*tc_back"},
		{"magic sets", "sg(X, Y) <- arc(P, X, _), arc(P, Y, _). sg(X, Y) <- arc(A, X, _), sg(A, B), arc(B, Y, _). ?- sg(5, Y).",
			"Stratum .*sg_magic"},
		{"linearize", doubling + "?- tc(A, B, D).", `Pivot: tc\(a\)`},
		{"linearize a product", "p(X, Y, max<P>) <- link(X, Y, W), P = W / 8. " +
			"p(X, Y, max<P>) <- p(X, Z, A), p(Z, Y, B), P = A * B. ?- p(5, Y, P).", "facts: 95\\b"},
		{"split", "p(X, Y) <- arc(X, Y, _). p(Y, W) <- few(Y, N), nodes(X, N), p(X, Z), p(Z, W). ?- p(X, Y).", "Stratum .*p_via"},
		{"searches", "tc(A, B) <- link(A, B, _). tc(A, B) <- tc(A, Z), link(Z, B, W), W < 6. ?- tc(A, B).",
			"Layout: a search for each pivot"},
		{"bitmaps", "e(A, B) <- link(A, B, _). e(A, 1) <- nodes(A, _). e(1, B) <- nodes(B, _). tc(A, B) <- e(A, B). " +
			"tc(A, B) <- tc(A, Z), e(Z, B). n(count<_>) <- tc(_, _). ?- n(N).", "Layout: pivots carried as bitmaps"},
		{"best first", distances + "?- tc(A, B, D).", "Layout: best value first"},
		{"bitmap rows", "sg(X, X) <- nodes(X, _). sg(X, Y) <- arc(A, X, _), sg(A, B), arc(B, Y, _). ?- sg(X, Y).",
			"Layout: a bitmap for each row"},
		{"decomposition", "tc(A, B) <- arc(A, B, _). tc(A, B) <- tc(A, Z), arc(Z, B, _), B < A + 9. ?- tc(A, B).",
			"Layout: private hash tables"},
		{"bit array", "r(1). r(Y) <- r(X), arc(X, Y, _). ?- r(Y).", "Layout: semi-naive .* a bit array for r"},
	} {
		if plan := answer(t, conn, "EXPLAIN ANALYZE "+dealQuery(c.program)); !regexp.MustCompile(c.want).MatchString(plan) {
			t.Errorf("%s: no line matches %q:\n%s", c.name, c.want, plan)
		}
	}
}
