package mining_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dealdb/dealdb"
	"github.com/dealdb/dealdb/internal/database"
)

func TestShapesOfTransactions(t *testing.T) {
	s := open(t, database.Config{})
	s.query(`CREATE TABLE lists (id int, items int[]);
		INSERT INTO lists VALUES (1, '{10,9,9,NULL}'), (1, '{9}'), (3, '{}'), (4, NULL);
		CREATE TABLE "Pairs" (k text, "Item" numeric);
		INSERT INTO "Pairs" VALUES ('a', 1.0), ('a', 1.00), ('b', 1.0), ('c', NULL), (NULL, 2);
		CREATE TABLE wide ("a=b" bool, a text); INSERT INTO wide VALUES (true, 'b'), (false, 'b');
		CREATE TABLE nothing (a text, n int)`)
	const shown = "SELECT items, count, support FROM frequent_itemsets"
	s.expect(shown+"('LISTS', min_count => 1) ORDER BY 1", "{10}|1|0.25; {10,9}|1|0.25; {9}|2|0.5")
	s.expect(shown+`('public."Pairs"', id => 'k', item => 'item', min_support => 0.5::float8)`, "{1.0}|2|0.5")
	s.expect(shown+"('Pairs', id => 'k', item => 'Item', min_support => 0.51)", "")
	s.expect(shown+"('wide', min_count => 1, max_length => NULL)", "{a=b}|2|1")
	s.expect(shown+"('nothing', min_support => 0.5)", "")
	s.expect("SELECT * FROM association_rules('nothing', min_count => 1)", "")
}

func TestCountingAgreesWithListing(t *testing.T) {
	s := open(t, database.Config{})
	s.query(`CREATE TABLE t AS SELECT i %% 2 AS a, i %% 4 AS b, i %% 8 AS c, i %% 3 AS d, i %% 6 AS e, 1 AS f, 2 AS g
		FROM generate_series(1, 50) i;
		CREATE VIEW sets AS SELECT * FROM frequent_itemsets('t', min_count => 2, max_length => 5)`)
	listed := s.lines("SELECT cardinality(items), count, count(*) FROM sets GROUP BY 1, 2 ORDER BY 1, 2")
	s.expect("SELECT length, count, count(*) FROM sets GROUP BY 1, 2 ORDER BY 1, 2", strings.Join(listed, "; "))
	s.expect("longest(max<L>) <- sets(_, L, _, _). ?- longest(L).", "5")
}

// Each row lacks one of sixty items, so that there are about 2^60 itemsets of every kind.
const enormous = `CREATE TABLE t AS SELECT i AS id, array_agg(j) AS items
	FROM generate_series(1, 60) i, generate_series(1, 60) j WHERE i <> j GROUP BY i`

func TestEnormousResultsCanBeStopped(t *testing.T) {
	s := open(t, database.Config{Memory: 32 << 20})
	s.query(enormous)
	for _, call := range []string{
		"frequent_itemsets('t', min_count => 1)", "frequent_itemsets('t', min_count => 1, kind => 'closed')",
		"frequent_itemsets('t', min_count => 30, kind => 'maximal')", "association_rules('t', min_count => 1)",
	} {
		if rows := s.query("SELECT * FROM %s LIMIT 3000", call); len(rows) != 3000 {
			t.Errorf("%s gave %d rows", call, len(rows))
		}
		s.expectError("SET statement_timeout = 30; SELECT count(*) FROM "+call, "57014", "timeout")
	}
	s.expectError("SET statement_timeout = 30; "+
		"SELECT * FROM frequent_itemsets('t', min_count => 30, kind => 'maximal', max_length => 29)",
		"57014", "timeout")
}

func TestLongBasketsDoNotExplode(t *testing.T) {
	s := open(t, database.Config{})
	s.query(`CREATE TABLE t AS SELECT i, j FROM generate_series(1, 3) i, generate_series(1, 3000) j
		UNION ALL SELECT 3 + j, j FROM generate_series(1, 3000) j`)
	const from = " FROM frequent_itemsets('t', id => 'i', item => 'j', "
	s.expect("SELECT count(*), max(length)"+from+"min_count => 4)", "3000|1")
	s.expect("SELECT count(*), max(length)"+from+"min_count => 3, kind => 'closed')", "3001|3000")
	s.expect("SELECT length, count"+from+"min_count => 3, kind => 'maximal')", "3000|3")
}

func TestMemoryIsLimited(t *testing.T) {
	s := open(t, database.Config{})
	s.query("CREATE TABLE t AS SELECT i AS a, i %% 7 AS b, i %% 2 AS c FROM generate_series(1, 100000) i")
	s.query("SET dealdb.memory = '3MB'")
	for _, call := range []string{"frequent_itemsets('t', min_count => 2)", "decision_tree('t', label => 'c')",
		"rollup_prefix('t')"} {
		s.expectError("SELECT count(*) FROM "+call, "53200", "")
	}
	s.expect("SELECT count(*) FROM verticalize('t')", "300000")
}

func TestVerticalizeNumbersRowsAcrossParts(t *testing.T) {
	dir := t.TempDir()
	s := open(t, database.Config{Dir: dir})
	s.query(`CREATE VIEW v AS SELECT i FROM generate_series(1, 40000) i; CREATE TABLE stored AS TABLE v;
		COPY stored TO '%s'`, filepath.Join(dir, "file.parquet"))
	for _, name := range []string{"v", "stored", "file"} {
		s.expect("SELECT count(*) FROM verticalize('"+name+"') WHERE val = id::text", "40000")
	}
}

func TestRollupAgreesWithSQL(t *testing.T) {
	s := open(t, database.Config{})
	s.query(`CREATE TABLE t AS SELECT nullif(i * i %% 11, 4) AS a, (i %% 7)::text AS c1,
		nullif(i %% 13, 0) - 5 AS whole,
		(i %% 9) / 4.0 AS exact FROM generate_series(1, 500) i`)
	for _, c := range [][2]string{{"sum", "whole"}, {"sum", "exact"}, {"min", "whole"}, {"max", "exact"}} {
		want := s.lines(`SELECT count(*), %s(%s)::float8 FROM t GROUP BY ROLLUP (a, c1) HAVING count(*) >= 13
			ORDER BY grouping(a) DESC, a, grouping(c1) DESC, c1`, c[0], c[1])
		s.expect(fmt.Sprintf(`SELECT count, value::float8 FROM rollup_prefix('t', columns => '{a,c1}', min_count => 13,
			aggregate => '%s', measure => '%s')`, c[0], c[1]), strings.Join(want, "; "))
	}
	s.expect("SELECT sum(c1_count), sum(c2) FROM compact_rollup('t', columns => '{a,c1}')", "500|500")
	s.query("CREATE VIEW big AS SELECT 9223372036854775807 AS n FROM t")
	s.expectError("SELECT * FROM rollup_prefix('big', measure => 'n')", "22003", "")
}

func TestModelsAtTheEdges(t *testing.T) {
	s := open(t, database.Config{})
	s.query(`CREATE TABLE t (x int, k text, label bool); INSERT INTO t VALUES (1, 'a', false), (1, 'b', true),
		(1, 'b', true);
		CREATE VIEW unlabelled AS SELECT x, k, NULL::bool AS label FROM t; CREATE VIEW words AS SELECT k AS x, k FROM t;
		CREATE VIEW blank AS SELECT NULL::text AS x, 'a' AS "K";
		CREATE VIEW no_tree AS SELECT * FROM decision_tree('unlabelled', label => 'label');
		CREATE VIEW no_bayes AS SELECT * FROM naive_bayes('unlabelled', label => 'label');
		CREATE VIEW tree AS SELECT * FROM decision_tree('t', label => 'label');
		CREATE VIEW bayes AS SELECT * FROM naive_bayes('t', label => 'label', smoothing => 0);
		CREATE VIEW stump AS SELECT * FROM tree WHERE depth = 0;
		CREATE VIEW rootless AS SELECT * FROM tree WHERE depth > 0;
		CREATE VIEW other AS SELECT 1 AS y`)
	const shown = "SELECT prediction, round(probability::numeric, 2) FROM predict"
	s.expect(shown+"('no_tree', 'blank')", `\N|\N`)
	s.expect(shown+"('no_bayes', 'blank')", `\N|\N`)
	s.expect(shown+"('bayes', 'blank')", "f|1.00")
	s.expect(shown+"('stump', 'other')", "t|0.67")
	s.expectError(shown+"('bayes', 'words')", "42804", `"x"`)
	s.expectError(shown+"('tree', 'other')", "42703", `"k"`)
	s.expectError(shown+"('rootless', 't')", "22023", "parent")
	s.expectError(shown+"('t', 't')", "22023", "not a model")
	s.expectError(shown+"('tree')", "22023", "argument 2")
}

func TestBadArguments(t *testing.T) {
	s := open(t, database.Config{})
	s.query("CREATE TABLE sales (id int, product text)")
	for call, want := range map[string][2]string{
		"frequent_itemsets('sale', min_count => 1)":                      {"42P01", `"sales"`},
		"frequent_itemsets('sales')":                                     {"22023", "min_support or min_count"},
		"frequent_itemsets('sales', min_count => 1, min_support => 0.1)": {"22023", "not both"},
		"frequent_itemsets('sales', min_count => 1.5)":                   {"22023", "min_count"},
		"frequent_itemsets('sales', min_support => 'NaN')":               {"22023", "min_support"},
		"frequent_itemsets('sales', min_supprt => 0.1)":                  {"22023", `mean "min_support"`},
		"frequent_itemsets('sales', 3)":                                  {"22023", "without a name"},
		"frequent_itemsets('sales', min_count => 1, item => 'product')":  {"22023", "needs id"},
		"frequent_itemsets('sales', min_count => 1, item => 'prodct')":   {"42703", `mean "product"`},
		"association_rules('sales', min_count => 1, kind => 'all')":      {"22023", "kind"},
		"decision_tree('sales')":                                         {"22023", "label"},
		"decision_tree('sales', label => 'id', min_leaf => 0)":           {"22023", "min_leaf"},
		"verticalize('sales', columns => ARRAY['id', 'ID'])":             {"22023", "twice"},
		"verticalize('sales', columns => 'id')":                          {"22023", "array"},
		"rollup_prefix('sales', measure => 'product')":                   {"22023", "number"},
		"rollup_prefix('sales', measure => 'id', bound => 1)":            {"22023", "min or max"},
	} {
		s.expectError("SELECT * FROM "+call, want[0], want[1])
	}
	s.expectError("SELECT * FROM rollup_prefix('sales', measure => 'id', aggregate => 'max', bound => 'x')", "22023",
		"bound")
}

func TestArgumentsMayBeParameters(t *testing.T) {
	db, err := dealdb.Open("", nil)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	conn, err := db.Connect()
	if err == nil {
		_, err = conn.Exec(t.Context(), "CREATE TABLE t AS SELECT i % 2 AS a, 1 AS b FROM generate_series(1, 4) i")
	}
	if err != nil {
		t.Fatal(err)
	}
	const query = "SELECT * FROM frequent_itemsets('t', min_support => $1, columns => $2)"
	if rows, err := conn.Exec(t.Context(), query, 0.5, []string{"a"}); rows != 2 || err != nil {
		t.Errorf("got %d rows: %v", rows, err)
	}
}
