package differential

import (
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/testsuite/internal/testserver"
)

// The random queries have tables of a few rows. These have enough for many batches, several workers, sharded tables,
// interned text and cached indexes.
const largeTables = `
CREATE TABLE sale AS SELECT i AS id, nullif(i * 7919 % 5003, 0) AS item, nullif(i * 31 % 97, 0) AS shop,
  CASE WHEN i % 11 > 0 THEN 'channel number ' || i % 13 END AS channel, 'c' || i * 13 % 40009 AS customer,
  (i * 37 % 1000 * 0.25)::numeric(8, 2) AS amount, (i % 7)::float8 AS weight FROM generate_series(1, 120000) AS g(i);
CREATE TABLE item AS SELECT i AS item, 'item called ' || i AS name, nullif(i % 17, 3) AS kind, i * 1000000007::bigint AS code
  FROM generate_series(1, 4500) AS g(i);
CREATE TABLE node AS SELECT i AS id, nullif(i / 3, 0) AS parent, 'n' || i AS name FROM generate_series(1, 40000) AS g(i);
ANALYZE`

var largeQueries = []struct {
	ordered bool
	sql     string
}{
	{true, "SELECT id, channel, amount FROM sale WHERE shop < 20"},
	{true, "SELECT id FROM sale WHERE weight > 1 OFFSET 40000 LIMIT 30000"},
	{true, "SELECT customer, id FROM sale ORDER BY channel DESC, amount, id LIMIT 3000 OFFSET 2000"},
	{true, "SELECT s.id, name FROM sale s LEFT JOIN item i ON i.item = s.item AND kind > shop ORDER BY name, id"},
	{false, "SELECT i.item, s.id FROM item i LEFT JOIN sale s ON s.item = i.item AND amount > kind * 15"},
	{false, "SELECT i.item, s.id FROM item i FULL JOIN sale s ON s.item = i.item + 1000 AND shop = 5"},
	{false, "SELECT channel, kind, count(*), sum(amount), min(customer) FROM sale JOIN item USING (item) GROUP BY 1, 2"},
	{false, "SELECT customer, count(DISTINCT channel), sum(amount) FILTER (WHERE shop > 50), max(weight) FROM sale GROUP BY 1"},
	{false, "SELECT shop, string_agg(customer, ',' ORDER BY amount, id), count(DISTINCT amount) FROM sale GROUP BY shop"},
	{false, "SELECT DISTINCT channel, amount, weight FROM sale"},
	{false, "SELECT DISTINCT ON (customer) customer, id FROM sale ORDER BY customer, amount DESC, id"},
	{false, "SELECT id, sum(amount) OVER (PARTITION BY channel ORDER BY id ROWS 3 PRECEDING), rank() OVER (ORDER BY shop) FROM sale"},
	{false, "SELECT id FROM sale s WHERE EXISTS (SELECT FROM sale t WHERE t.customer = s.customer AND t.amount > s.amount + 100)"},
	{false, "SELECT id FROM sale WHERE item NOT IN (SELECT item FROM item WHERE kind > 2)"},
	{false, "SELECT a.id, b.id FROM sale a JOIN sale b ON b.item = a.item AND b.id = a.id + 5003"},
	{false, "SELECT s.id, code FROM sale s JOIN item ON code = s.item * 1000000007::bigint WHERE 1000 / kind > 100 AND kind <> 0"},
	{false, "SELECT customer FROM sale WHERE shop < 40 INTERSECT ALL SELECT customer FROM sale WHERE weight < 5"},
	{false, "SELECT id, part FROM sale, unnest(string_to_array(channel, ' ')) AS part WHERE shop < 30"},
	{false, "SELECT id, channel FROM sale WHERE customer = 'c77'"},
	{false, `WITH RECURSIVE t(id, path, trail) AS (SELECT id, ARRAY[id], name FROM node WHERE parent IS NULL UNION ALL
		SELECT n.id, path || n.id, trail || '/' || name FROM t JOIN node n ON parent = t.id) SELECT * FROM t`},
	{false, `WITH RECURSIVE up(id) AS (SELECT parent FROM node WHERE name = 'n39999'
		UNION SELECT parent FROM up JOIN node USING (id)) SELECT name FROM up LEFT JOIN node USING (id)`},
	{false, `WITH RECURSIVE up(a, b) AS (SELECT name, parent FROM node UNION SELECT a, parent FROM up JOIN node ON id = b)
		SELECT b, count(*), max(a) FROM up GROUP BY b`},
	{false, `WITH RECURSIVE t(id, depth) AS (SELECT 1, 0 UNION SELECT n.id, depth + n.id % 4 FROM t JOIN node n ON parent = t.id
		WHERE depth + n.id % 4 < 14) SELECT id, min(depth) FROM t GROUP BY id`},
	{false, `WITH RECURSIVE t(id, place) AS (SELECT 1, 1::bigint UNION ALL
		SELECT n.id, row_number() OVER (ORDER BY n.id DESC) FROM t JOIN node n ON parent = t.id) SELECT * FROM t`},
}

func TestLargeTablesAgreeWithPostgres(t *testing.T) {
	postgres := testserver.Connect(t, testenv.Postgres(t), "postgres")
	dealdb := testserver.Connect(t, testserver.Start(t, database.Config{Threads: 4}), "postgres")
	for _, conn := range []*pgconn.PgConn{postgres, dealdb} {
		if err := conn.Exec(t.Context(), largeTables).Close(); err != nil {
			t.Fatal(err)
		}
	}
	run(t, postgres, "SET max_parallel_workers_per_gather = 0") // so that a scan keeps the table's order
	for _, query := range largeQueries {
		want := run(t, postgres, query.sql)
		if len(want.rows) == 0 {
			t.Errorf("%s\nproves nothing: %v", query.sql, want)
		}
		for attempt := range 3 { // the second builds the indexes that the first wished for, and the third finds them
			if got := run(t, dealdb, query.sql); !agree(got, want, query.ordered) {
				t.Errorf("%s\nattempt %d\n got: %v\nwant: %v", query.sql, attempt, got, want)
				break
			}
		}
	}
}
