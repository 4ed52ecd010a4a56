//go:build unix

package bench

import (
	"fmt"
	"strings"
)

// closureOf counts, or otherwise reads, the transitive closure whose recursive rule is given in both languages.
func closureOf(dealStep, sqlStep, dealReader, sqlReader string) workload {
	w := workload{sql: fmt.Sprintf("WITH RECURSIVE tc(x, y) AS (SELECT src, dst FROM arc UNION %s) %s", sqlStep, sqlReader)}
	if dealReader != "" {
		w.deal = "tc(X, Y) <- arc(src: X, dst: Y). " + dealStep + " " + dealReader
	}
	return w
}

const (
	leftDeal  = "tc(X, Y) <- tc(X, Z), arc(src: Z, dst: Y)."
	leftSQL   = "SELECT x, dst FROM tc JOIN arc ON src = y"
	countDeal = "result(count<_>) <- tc(_, _)."
	countSQL  = "SELECT count(*) FROM tc"
)

var closure = closureOf(leftDeal, leftSQL, countDeal, countSQL)

var sameGeneration = workload{
	deal: `sg(X, Y) <- arc(src: P, dst: X), arc(src: P, dst: Y), X != Y.
		sg(X, Y) <- arc(src: A, dst: X), sg(A, B), arc(src: B, dst: Y).
		result(count<_>) <- sg(_, _).`,
	sql: `WITH RECURSIVE sg(x, y) AS (
		SELECT l.dst, r.dst FROM arc l JOIN arc r USING (src) WHERE l.dst <> r.dst
		UNION SELECT l.dst, r.dst FROM arc l JOIN sg ON x = l.src JOIN arc r ON r.src = y) SELECT count(*) FROM sg`,
}

// bestOf finds the best value of each node. In step, v is the value of the arc's source. dealdb is given the ordinary
// query, with the aggregate outside; DuckDB needs USING KEY for it to end.
func bestOf(aggregate, seeds, step, reader string) workload {
	better := map[string]string{"min": "<", "max": ">"}[aggregate]
	keyedStep := strings.ReplaceAll(step, "v", "best.v")
	return workload{
		sql: fmt.Sprintf(`WITH RECURSIVE walk(node, v) AS (%s UNION SELECT dst, %s FROM walk JOIN arc ON src = node)
			SELECT %s FROM (SELECT node, %s(v) AS v FROM walk GROUP BY node) AS best`, seeds, step, reader, aggregate),
		duckDB: fmt.Sprintf(`WITH RECURSIVE best(node, v) USING KEY (node) AS (SELECT DISTINCT * FROM (%[1]s) UNION ALL
			SELECT dst, %[2]s(%[3]s) FROM best JOIN arc ON src = best.node LEFT JOIN recurring.best known ON known.node = dst
			WHERE known.v IS NULL OR %[3]s %[4]s known.v GROUP BY dst) SELECT %[5]s FROM best`, seeds, aggregate, keyedStep, better, reader),
		postgres: never,
	}
}

func (w workload) withDeal(rules string) workload {
	w.deal = rules
	return w
}

func shortestFrom(literal, cast string) workload {
	return bestOf("min", "SELECT "+literal+cast+", 0::bigint", "v + w", "sum(v)").withDeal(`dist(` + literal + `, 0).
		dist(Y, min<D>) <- dist(X, D1), arc(X, Y, W), D = D1 + W. result(sum<D>) <- dist(_, D).`)
}

func labels(aggregate string) workload {
	return bestOf(aggregate, "SELECT src, src FROM arc", "v", "count(DISTINCT v)").withDeal(strings.ReplaceAll(
		`label(X, min<X>) <- arc(X, _, _). label(Y, min<L>) <- label(X, L), arc(X, Y, _).
		result(countd<L>) <- label(_, L).`, "min", aggregate))
}

var allPairs = workload{
	deal: `walk(X, Y, D) <- arc(X, Y, D). walk(X, Z, D) <- walk(X, Y, A), arc(Y, Z, B), D = A + B.
		best(X, Y, D) <- walk(X, Y, D), is_min((X, Y), D). result(sum<D>) <- best(_, _, D).`,
	sql: `WITH RECURSIVE best(x, y, d) AS (SELECT src, dst, w FROM arc
		UNION SELECT x, dst, min(d + w) FROM best JOIN arc ON src = y GROUP BY x, dst) SELECT sum(d) FROM best`,
	duckDB: `WITH RECURSIVE best(x, y, d) USING KEY (x, y) AS (SELECT src, dst, w FROM arc UNION ALL
		SELECT best.x, dst, min(best.d + w) FROM best JOIN arc ON src = best.y
		LEFT JOIN recurring.best known ON known.x = best.x AND known.y = dst
		WHERE known.d IS NULL OR best.d + w < known.d GROUP BY best.x, dst) SELECT sum(d) FROM best`,
	postgres: never,
}

var attend = workload{
	deal: `comes(X) <- arc(X, _, _), X < 1000. comes(X) <- friends(X, N), N >= 3.
		friends(X, count<Y>) <- arc(X, Y, _), comes(Y). result(count<_>) <- comes(_).`,
	sql: `WITH RECURSIVE comes(x) AS (SELECT src FROM arc WHERE src < 1000 UNION SELECT who FROM friends WHERE n >= 3),
		friends(who, n) AS (SELECT src, count(*) FROM arc JOIN comes ON x = dst GROUP BY src) SELECT count(*) FROM comes`,
	duckDB: `WITH RECURSIVE guest(x, n) USING KEY (x) AS (SELECT DISTINCT src, 3::bigint FROM arc WHERE src < 1000 UNION ALL
		SELECT src, count(*) + coalesce(any_value(known.n), 0) FROM guest JOIN arc ON dst = guest.x
		LEFT JOIN recurring.guest known ON known.x = src WHERE guest.n >= 3 AND coalesce(known.n, 0) < 3 GROUP BY src)
		SELECT count(*) FROM guest WHERE n >= 3`,
	postgres: never,
}

func pointsTo(name, spelling string) workload {
	const loads = "SELECT src, b.o FROM loads JOIN %s a ON a.v = dst JOIN %s b ON b.v = a.o"
	const stores = "SELECT a.o, b.o FROM stores JOIN %s a ON a.v = src JOIN %s b ON b.v = dst"
	const whole = "WITH RECURSIVE pt(v, o) AS (SELECT * FROM addr UNION %s) SELECT count(*) FROM pt"
	const assigns, all = "SELECT src, o FROM assign JOIN pt ON v = dst", "recurring.pt"
	return workload{
		name:   name,
		tables: map[string]string{"addr": "addr" + spelling, "assign": "assign" + spelling, "loads": "load" + spelling, "stores": "store" + spelling},
		deal: `pt(V, O) <- addr(V, O). pt(V, O) <- assign(V, U), pt(U, O). pt(V, O) <- loads(V, U), pt(U, P), pt(P, O).
			pt(P, O) <- stores(V, U), pt(V, P), pt(U, O). result(count<_>) <- pt(_, _).`,
		sql: fmt.Sprintf(whole, fmt.Sprintf(assigns+" UNION "+loads+" UNION "+stores, "pt", "pt", "pt", "pt")),
		duckDB: fmt.Sprintf(whole, fmt.Sprintf("("+strings.Join([]string{assigns, loads, loads, stores, stores}, " UNION ALL ")+")",
			"pt", all, all, "pt", "pt", all, all, "pt")),
		postgres: never,
	}
}

var triangles = workload{
	deal: "result(count<_>) <- arc(X, Y, _), arc(Y, Z, _), arc(Z, X, _), X < Y, Y < Z.",
	sql: `SELECT count(*) FROM arc a, arc b, arc c
		WHERE a.dst = b.src AND b.dst = c.src AND c.dst = a.src AND a.src < b.src AND b.src < c.src`,
}

// bound asks the whole closure for one value of x or of y. The peers get the search written out by hand.
func bound(column, from, to, literal string) workload {
	w := closureOf(leftDeal, leftSQL, "result(count<_>) <- tc("+map[string]string{"x": literal + ", _", "y": "_, " + literal}[column]+").",
		countSQL+" WHERE "+column+" = "+literal)
	w.duckDB = fmt.Sprintf(`WITH RECURSIVE found(v) AS (SELECT %[2]s FROM arc WHERE %[1]s = %[3]s
		UNION SELECT %[2]s FROM found JOIN arc ON %[1]s = v) SELECT count(*) FROM found`, from, to, literal)
	w.postgres = w.duckDB
	return w
}

var standard = []workload{
	closure.on("tc_g10k", "g10k"),
	closure.on("tc_grid150", "grid150"),
	closure.on("tc_tree", "tree"),
	sameGeneration.on("sg_grid150", "grid150"),
	sameGeneration.on("sg_g5k", "g5k"),
	shortestFrom("0", "::bigint").on("sssp_rmat", "rmat"),
	labels("min").on("cc_rmat", "rmat"),
	allPairs.on("apsp_w2k", "g2k"),
	attend.on("attend_rmat", "rmat"),
	pointsTo("andersen", ""),
	triangles.on("triangles_rmat", "rmat"),
	workload{sql: `WITH RECURSIVE walk(node, seen, trail) AS (SELECT 0::bigint, ARRAY[0::bigint], 'root' UNION ALL
		SELECT dst, seen || ARRAY[dst], trail || '/' || dst FROM walk JOIN arc ON src = node WHERE NOT dst = ANY (seen))
		SELECT sum(length(trail)) FROM walk`}.on("paths_tree", "tree"),
	{name: "deep", deal: "n(1). n(X + 1) <- n(X), X < 1000000. result(sum<X>) <- n(X).",
		sql: "WITH RECURSIVE n(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM n WHERE x < 1000000) SELECT sum(x) FROM n"},
	bound("x", "src", "dst", "7").on("bound_rmat", "rmat"),
	sameGeneration.on("sg_g10k", "g10k").withoutPeers(),
	sameGeneration.on("sg_tree71k", "tree71k").withoutPeers(),
	closure.on("tc_g20k", "g20k").withoutPeers(),
	closure.on("tc_g80k", "g80k").withoutPeers(),
}

var variations = []workload{
	closure.on("tc", "g3k"),
	closure.on("tc_text", "g3k.text"),
	closure.on("tc_sparse", "g3k.sparse"),
	closure.on("tc_tree_text", "tree.text"),
	closureOf("tc(X, Y) <- arc(src: X, dst: Z), tc(Z, Y).", "SELECT src, y FROM arc JOIN tc ON x = dst", countDeal, countSQL).on("tc_right", "g3k"),
	workload{deal: "tc(Y, X) <- arc(X, Y, _). tc(Y, X) <- arc(Z, Y, _), tc(Z, X). " + countDeal,
		sql: "WITH RECURSIVE tc(y, x) AS (SELECT dst, src FROM arc UNION SELECT dst, x FROM arc JOIN tc ON src = y) " + countSQL,
	}.on("tc_swapped", "g3k"),
	workload{deal: `odd(X, Y) <- arc(X, Y, _). even(X, Y) <- odd(X, Z), arc(Z, Y, _). odd(X, Y) <- even(X, Z), arc(Z, Y, _).
		result(count<_>) <- even(_, _).`,
		sql: `WITH RECURSIVE odd(x, y) AS (SELECT src, dst FROM arc UNION SELECT x, dst FROM even JOIN arc ON src = y),
		even(x, y) AS (SELECT x, dst FROM odd JOIN arc ON src = y) SELECT count(*) FROM even`,
		duckDB: `WITH RECURSIVE tc(x, y, odd) AS (SELECT src, dst, true FROM arc
		UNION SELECT x, dst, NOT odd FROM tc JOIN arc ON src = y) SELECT count(*) FROM tc WHERE NOT odd`,
	}.on("tc_mutual", "g3k"),
	closureOf("tc(X, Y) <- tc(X, Z), arc(Z, Y, W), W <= 80.", leftSQL+" WHERE w <= 80", countDeal, countSQL).on("tc_filter", "g3k"),
	closureOf("tc(X, Y) <- tc(X, Z), arc(Z, Y, _), X != Y.", leftSQL+" WHERE x <> dst", countDeal, countSQL).on("tc_pivot_filter", "g3k"),
	workload{deal: `tc(X, Y, W mod 2) <- arc(X, Y, W). tc(X, Y, K) <- tc(X, Z, K), arc(Z, Y, W), K = W mod 2.
		result(count<_>) <- tc(_, _, _).`,
		sql: `WITH RECURSIVE tc(x, y, k) AS (SELECT src, dst, w % 2 FROM arc
		UNION SELECT x, dst, k FROM tc JOIN arc ON src = y AND k = w % 2) ` + countSQL,
	}.on("tc_third_column", "g3k"),
	closureOf(leftDeal, leftSQL, "result(sum<C>) <- tc(X, Y), C = X * 31 + Y.", "SELECT sum(x * 31 + y) FROM tc").on("tc_checksum", "g3k"),
	workload{sql: closureOf(leftDeal, leftSQL, "", "SELECT * FROM tc").sql, writes: true}.on("tc_to_parquet", "g3k"),
	sameGeneration.on("sg_text", "g2k.text"),
	sameGeneration.on("sg_grid_sparse", "grid150.sparse"),
	shortestFrom("'user-00000000'", "::text").on("sssp_text", "rmat3m.text"),
	shortestFrom("0", "::bigint").on("sssp_sparse", "rmat3m.sparse"),
	bestOf("max", "SELECT 0::bigint, 1000::bigint", "least(v, w)", "sum(v)").withDeal(`wide(0, 1000).
		wide(Y, max<D>) <- wide(X, D1), arc(X, Y, W), D = least(D1, W). result(sum<D>) <- wide(_, D).`).on("widest_path", "rmat3m"),
	labels("max").on("cc_max", "rmat3m"),
	labels("min").on("cc_text", "rmat3m.text"),
	bound("y", "dst", "src", "7").on("bound_second", "rmat"),
	bound("x", "src", "dst", "'user-00000000'").on("bound_text", "rmat3m.text"),
	triangles.on("triangles_sparse", "rmat3m.sparse"),
	pointsTo("andersen_sparse", ".sparse"),
}
