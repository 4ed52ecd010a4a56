package database

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

func TestLimitsCanOnlyBeLowered(t *testing.T) {
	c := connect(t, open(t, Config{Threads: 4, Memory: 64 << 20, Timeout: time.Hour}))
	c.gives(`SHOW dealdb.threads; SHOW dealdb.memory; SHOW statement_timeout`, "4 64MB 1h")
	for _, raise := range []string{`dealdb.threads = 5`, `dealdb.memory = '65MB'`, `statement_timeout = '2h'`} {
		c.fails(`SET `+raise, sqlerr.InvalidParameter)
	}
	c.do(`SET statement_timeout = 0`)
	wantEqual(t, c.settings.Values().Timeout, time.Hour)
	c.fails(`SET dealdb.thread = 1`, sqlerr.UndefinedObject)
	c.fails(`SET dealdb.engine = spark`, sqlerr.FeatureNotSupported)

	c.do(`SET dealdb.memory = '1MB'`)
	c.fails(`SELECT n FROM generate_series(1, 1000000) n ORDER BY -n`, sqlerr.OutOfMemory)
	c.fails(`DECLARE c CURSOR WITH HOLD FOR SELECT generate_series(1, 1000000)`, sqlerr.OutOfMemory)
	c.do(`SET statement_timeout = 20; RESET dealdb.memory`)
	if err := c.fails(endless, sqlerr.QueryCanceled); !strings.Contains(err.Message, "timeout") {
		t.Errorf("the message is %q", err.Message)
	}
}

func TestStatementsReturnTheirMemory(t *testing.T) {
	db := open(t, Config{})
	c := connect(t, db)
	const rows = `SELECT n FROM generate_series(1, 20000) n ORDER BY -n`
	c.do(`CREATE TEMP TABLE t AS ` + rows + `; UPDATE t SET n = 1 RETURNING n; DROP TABLE t`)
	c.do(`DECLARE held CURSOR WITH HOLD FOR ` + rows)
	c.do(`BEGIN; DECLARE unread CURSOR FOR ` + rows + `; DECLARE begun CURSOR FOR ` + rows + `; FETCH begun`)
	if db.pool.Used() == 0 {
		t.Fatal("cursors are charged nothing")
	}
	c.Close()
	// Asking for everything empties the caches, and succeeds only if nothing else is held.
	wantEqual(t, db.pool.Open(0).Charge(db.pool.Limit(), "the test"), nil)
}

func TestPanicFailsOnlyItsStatement(t *testing.T) {
	c := connect(t, open(t, Config{}))
	c.do(`CREATE TABLE t (n int)`)
	c.onRows = func() error { panic("in the receiver") }
	c.fails(`INSERT INTO t VALUES (1) RETURNING n`, sqlerr.Internal)
	c.onRows = nil
	c.gives(`SELECT count(*) FROM t`, "0")
}

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestReadOnlyRefusesEveryWrite(t *testing.T) {
	dir := t.TempDir()
	db := open(t, Config{Dir: dir})
	connect(t, db).do(`CREATE TABLE t AS SELECT 1 AS n; CREATE VIEW v AS TABLE t`)
	wantEqual(t, db.Close(), nil)

	c := connect(t, open(t, Config{Dir: dir, ReadOnly: true, Confined: true}))
	for _, text := range []string{
		`INSERT INTO t VALUES (2)`, `UPDATE t SET n = 2`, `DELETE FROM t`, `TRUNCATE t`, `COPY t FROM STDIN`,
		`COPY t TO 'out.csv'`, `CREATE TABLE u (n int)`, `CREATE TEMP TABLE u (n int)`, `SELECT 1 INTO u`, `DROP VIEW v`,
		`CREATE SCHEMA s`, `ALTER TABLE t ADD m int`, `CREATE INDEX ON t (n)`, `COMMENT ON TABLE t IS 'x'`,
		`BEGIN READ WRITE`, `SET default_transaction_read_only = off`, `SET transaction_read_only = off`,
	} {
		c.fails(text, sqlerr.ReadOnlyTransaction)
	}
	c.gives(`p(N) <- v(N). ?- p(N).`, "1")
	c.gives(`DROP VIEW p; COPY t TO STDOUT; DISCARD TEMP; SHOW transaction_read_only`, "on")
}

func TestPathsAreConfined(t *testing.T) {
	parent := t.TempDir()
	dir := filepath.Join(parent, "served")
	if err := os.Mkdir(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	writeFile(t, filepath.Join(parent, "outside.csv"), "n\n1\n")
	writeFile(t, filepath.Join(dir, "inside.csv"), "n;m\n1;2\n")
	c := connect(t, open(t, Config{Dir: dir, Confined: true}))
	c.gives(`CREATE TABLE t (n int); SELECT m FROM read_csv('inside.csv')`, "2")
	c.gives(`SELECT c1 FROM read_csv('inside.csv', header => false, delimiter => ';')`, "n 1")
	c.fails(`SELECT * FROM read_csv('inside.csv', nope => 1)`, sqlerr.InvalidParameter)
	for _, text := range []string{
		`SELECT * FROM read_csv('../outside.csv')`, `SELECT * FROM read_parquet('../*')`,
		`SELECT * FROM read_baskets('../outside.csv')`, `COPY t FROM '../outside.csv'`,
		`COPY t FROM '../x.parquet'`, `COPY t TO '../new.csv'`, `COPY t TO '.dealdb/manifest.json'`,
	} {
		c.fails(text, sqlerr.InsufficientPrivilege)
	}
}

func TestUnsupportedFeaturesAreNamed(t *testing.T) {
	c := connect(t, open(t, Config{}))
	c.do(`CREATE TABLE t (n int PRIMARY KEY); CREATE VIEW v AS TABLE t`)
	for text, name := range map[string]string{
		`CREATE FUNCTION f() RETURNS int RETURN 1`: "CREATE FUNCTION",
		`/* first */ CREATE SEQUENCE s`:            "CREATE SEQUENCE",
		`CREATE MATERIALIZED VIEW m AS SELECT 1`:   "MATERIALIZED VIEW",
		`CREATE TABLE u (n int REFERENCES t)`:      "FOREIGN KEY",
		`CREATE UNIQUE INDEX ON t (n) WHERE n > 0`: "partial unique index",
		`ALTER TABLE t ENABLE ROW LEVEL SECURITY`:  "ENABLE ROW SECURITY",
		`DROP TYPE x`:              "DROP TYPE",
		`INSERT INTO v VALUES (1)`: "INSERT on a view",
		`MERGE INTO t USING v ON true WHEN MATCHED THEN DELETE`: "MERGE",
		`LISTEN x`:                                            "LISTEN",
		`COPY t TO PROGRAM 'true'`:                            "PROGRAM",
		`PREPARE TRANSACTION 'x'`:                             "two-phase commit",
		`SET DateStyle = German`:                              "DateStyle",
		`SET standard_conforming_strings = off`:               "standard_conforming_strings",
		`WITH gone AS (DELETE FROM t RETURNING n) TABLE gone`: "WITH",
		`EXPLAIN (FORMAT json) SELECT 1`:                      "format json",
		`EXPLAIN ANALYZE DELETE FROM t`:                       "EXPLAIN ANALYZE",
	} {
		if err := c.fails(text, sqlerr.FeatureNotSupported); !strings.Contains(err.Message, name) {
			t.Errorf("%s: %q does not name %s", text, err.Message, name)
		}
	}
}
