//go:build unix

package bench

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/testenv"
)

// star is a schema of ten million sales, in order of day. mix(n) stands for a hash of the row's number i.
var star = []struct{ table, sql string }{
	{"sales", `SELECT i AS id, DATE '2022-01-01' + (i / 9200)::int AS day, (mix(48271) % 500000)::int AS customer,
		(mix(69621) % 20000)::int AS product, (mix(16807) % 200)::int AS shop,
		(ARRAY['web', 'counter', 'telephone', 'marketplace', 'wholesale'])[(mix(39373) % 5)::int + 1] AS channel,
		(mix(40692) % 9 + 1)::int AS units, ((mix(40014) % 50000) * 0.01)::numeric(10, 2) AS amount,
		(mix(41358) % 30)::float8 / 100 AS discount FROM generate_series(0::bigint, 9999999) AS g(i)`},
	{"products", `SELECT i::int AS product, 'category ' || mix(48271) % 40 AS category, 'brand ' || mix(69621) % 900 AS brand
		FROM generate_series(0::bigint, 19999) AS g(i)`},
	{"shops", "SELECT i::int AS shop, 'region ' || i % 8 AS region FROM generate_series(0::bigint, 199) AS g(i)"},
}

// dashboard's last rows are compared, so each query ends in one that prints alike in both systems.
var dashboard = []struct{ name, sql string }{
	{"filter", "SELECT count(*), sum(amount) FROM sales WHERE units >= 5 AND discount < 0.1 AND channel = 'web'"},
	{"one month", "SELECT count(*), sum(amount) FROM sales WHERE day >= '2023-03-01' AND day < '2023-04-01'"},
	{"by text", "SELECT channel, count(*), sum(amount), sum(units) FROM sales GROUP BY channel ORDER BY channel"},
	{"by month", "SELECT date_trunc('month', day::timestamp)::date, sum(amount * units) FROM sales GROUP BY 1 ORDER BY 1"},
	{"star join", `SELECT region, category, sum(amount) FROM sales JOIN shops USING (shop) JOIN products USING (product)
		GROUP BY region, category ORDER BY region, category`},
	{"filtered join", `SELECT brand, sum(units) FROM sales JOIN products USING (product) JOIN shops USING (shop)
		WHERE category = 'category 7' AND region = 'region 3' GROUP BY brand ORDER BY brand`},
	{"count distinct", "SELECT channel, count(DISTINCT customer) FROM sales GROUP BY channel ORDER BY channel"},
	{"top groups", "SELECT customer, sum(amount) AS spent FROM sales GROUP BY customer ORDER BY spent DESC, customer LIMIT 10"},
	{"top rows", "SELECT id, amount FROM sales ORDER BY amount DESC, id LIMIT 100"},
	{"window", `SELECT count(*), sum(amount) FROM (SELECT amount,
		row_number() OVER (PARTITION BY product ORDER BY amount DESC, id) AS place FROM sales) AS ranked WHERE place <= 3`},
	{"correlated", "SELECT count(*) FROM sales s WHERE units > (SELECT avg(units) + 2 FROM sales WHERE product = s.product)"},
}

func expandMix(sql string) string {
	for {
		before, rest, found := strings.Cut(sql, "mix(")
		if !found {
			return sql
		}
		factor, after, _ := strings.Cut(rest, ")")
		sql = fmt.Sprintf("%[1]s((i * %[2]s %% 2147483647) * (i + %[2]s) %% 2147483629)%[3]s", before, factor, after)
	}
}

// BenchmarkDashboard runs each query in a new process, straight from Parquet files.
func BenchmarkDashboard(b *testing.B) {
	withDuckDB, command, views := hasDuckDB(), []string{testenv.Binary(b), "run"}, ""
	for _, t := range star {
		path := cached(b, t.table+".parquet", func(path string) {
			job{command: []string{command[0], "run", "--out", path, "-c", expandMix(t.sql)}}.once(b)
		})
		if ours := path; withDuckDB { // so that the files' layout cannot favour dealdb
			path = cached(b, t.table+".duckdb.parquet", func(path string) {
				duckDB(fmt.Sprintf("COPY (FROM '%s') TO '%s'", ours, path)).once(b)
			})
		}
		command = append(command, "--table", t.table+"="+path)
		views += fmt.Sprintf("CREATE VIEW %s AS FROM '%s';", t.table, path)
	}
	printHeader("query", "dealdb", "DuckDB", "dealdb / DuckDB")
	var ratios []float64
	for _, query := range dashboard {
		if !isChosen(query.name) {
			continue
		}
		ours, duck, ratio := job{command: append(command[:len(command):len(command)], "-c", query.sql)}.measure(b), timing{}, "-"
		if withDuckDB {
			duck = duckDB(views + query.sql).measure(b)
			agree(b, query.name, ours, duck)
			ratios = append(ratios, ours.seconds/duck.seconds)
			ratio = fmt.Sprintf("%.2f", ratios[len(ratios)-1])
		}
		printRow(query.name, ours, duck, ratio)
	}
	fmt.Printf("\nGeometric mean of the ratios: %.2f\n", geometricMean(ratios))
}
