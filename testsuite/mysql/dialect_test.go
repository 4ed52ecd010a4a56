package mysql

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dealdb/dealdb"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/testenv"
)

func TestCommandLoadsADump(t *testing.T) {
	output, err := exec.Command(testenv.Binary(t), "run", "--dialect", "mysql", "--format", "csv", dumpPath,
		"-c", "SELECT HEX(raw) AS `raw`, body FROM oddity WHERE id = 2").Output()
	if want := "raw,body\n00FF275C0D0A1A,naïve ☃ 😀\n"; err != nil || !strings.HasSuffix(string(output), want) {
		t.Errorf("got %q and %v, want %q", output, err, want)
	}
}

func TestDumpWarnsOfWhatItLeavesOut(t *testing.T) {
	c := connect(t, "")
	c.run(read(t, dumpPath))
	for _, want := range []string{
		`the foreign key from "employee" to "employee" is not enforced`, `ON UPDATE of column "changed" has no effect`,
		"skipping a trigger: stored programs are not supported",
	} {
		if !slices.Contains(c.notices, want) {
			t.Errorf("%q is not among %q", want, c.notices)
		}
	}
}

// These are the forms that MySQL 8's own mysqldump writes, and MariaDB's does not.
func TestMySQLDumpForms(t *testing.T) {
	connect(t, "").gives("/*!50503 SET NAMES utf8mb4 */;\n"+`
		SET @MYSQLDUMP_TEMP_LOG_BIN = @@SESSION.SQL_LOG_BIN;
		SET @@SESSION.SQL_LOG_BIN= 0;
		SET @@GLOBAL.GTID_PURGED=/*!80000 '+'*/ '3e11fa47-71ca-11e1-9e33-c80aa9429562:1-5';
		CREATE DATABASE /*!32312 IF NOT EXISTS*/ shop
			/*!40100 DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_ai_ci */
			/*!80016 DEFAULT ENCRYPTION='N' */;
		USE shop;
		CREATE TABLE t (
			id int unsigned NOT NULL AUTO_INCREMENT, n int DEFAULT '0', doc json DEFAULT NULL, flag bit(1) DEFAULT b'0',
			name varchar(9) CHARACTER SET utf8mb3 COLLATE utf8mb3_general_ci DEFAULT NULL, raw blob,
			PRIMARY KEY (id) /*T![clustered_index] CLUSTERED */, KEY n (n) /*!80000 INVISIBLE */,
			CONSTRAINT t_chk_1 CHECK (((n >= 0) and (name <> _utf8mb4'x')))
		) ENGINE=InnoDB AUTO_INCREMENT=8 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci ROW_FORMAT=DYNAMIC
		/*!50100 PARTITION BY HASH (id) PARTITIONS 4 */;
		INSERT INTO t VALUES (1,2,'{\"a\": 1}',_binary '`+"\x01"+`','a',_binary 'b\\c');
		INSERT INTO t (name) VALUES ('b');
		SET @@SESSION.SQL_LOG_BIN = @MYSQLDUMP_TEMP_LOG_BIN;
		SELECT id, n, doc, flag, HEX(raw) AS raw FROM t ORDER BY id`,
		"id|n|doc|flag|raw\n1|2|{\"a\": 1}|1|625C63\n8|0|NULL|0|NULL")
}

// A long script is parsed a part at a time, so that it needs little memory.
func TestLongDump(t *testing.T) {
	var dump strings.Builder
	dump.WriteString("SET dealdb.memory = '100MB';\n")
	dump.WriteString("CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, s text, d decimal(9,2), at datetime);")
	const rows, perStatement = 100_000, 5000
	for id := range rows {
		separator := ","
		if id%perStatement == 0 {
			separator = ";\nINSERT INTO t VALUES "
		}
		fmt.Fprintf(&dump, "%s(%d,'name %d',0.25,'2020-01-01 10:00:00')", separator, id+1, id)
	}
	dump.WriteString(";\nSELECT missing")
	c := connect(t, "")
	if position := c.fails(dump.String(), "42703", "missing"); position != dump.Len()-len("missing")+1 {
		t.Errorf("the error is at %d of %d", position, dump.Len())
	}
	c.gives("SELECT COUNT(*) AS n, SUM(d) AS d FROM t", "n|d\n100000|25000.00")
}

func TestDialectChangesWithinAScript(t *testing.T) {
	c := connect(t, "")
	const script = "SELECT 7 / 2 AS `a`, 'set dealdb.dialect = x;' AS b; SET dealdb.dialect = 'postgres';\n" +
		`SELECT 7 / 2 || $$'$$ AS "C"; -- SET dealdb.dialect = mysql;` +
		"\nSELECT 1::int AS d; set DEALDB.DIALECT to mysql;" +
		`SELECT "e" # it's text`
	c.gives(script, "a|b\n3.5000|set dealdb.dialect = x;\nC\n3'\nd\n1\ne\ne")
	c.gives("SHOW dealdb.dialect", "dealdb.dialect\nmysql")

	const failing = "CREATE TABLE t (a int); SET dealdb.dialect = postgres; SELECT nothing"
	err := c.Query(t.Context(), failing, c)
	if err == nil || sqlerr.From(err).Position != strings.Index(failing, "nothing")+1 {
		t.Errorf("got %#v, want an error at the column", err)
	}
	c.fails("SELECT * FROM `t`", "42P01", "does not exist") // the message was one transaction
}

func TestDefinitionsKeepTheirDialect(t *testing.T) {
	dir := t.TempDir()
	c := connect(t, dir)
	c.run(`CREATE TABLE t (Id int, word varchar(9) DEFAULT 'x', CHECK (id / 2 <> 1 AND (ID <> 5) + 0));
		CREATE VIEW v AS SELECT id / 2 AS half, IF(id, "yes", 'no') AS truth FROM T /* c */;
		SET dealdb.dialect = postgres;
		CREATE TABLE u (n int DEFAULT 7 / 2 * 2, b boolean); CREATE VIEW w AS SELECT n / 4 AS q FROM u`)
	c.close()
	c = connect(t, dir)
	c.gives("INSERT INTO u (b) VALUES (TRUE); SELECT q, b, b + 1 FROM w, u WHERE b AND b = 1", "q|b|b + 1\n1|1|2")
	c.gives("SET dealdb.dialect = postgres; INSERT INTO t VALUES (3); SELECT * FROM v", "half|truth\n1.5000|yes")
	c.fails("INSERT INTO t VALUES (2)", "23514", "check")
	c.fails("INSERT INTO t VALUES (5)", "23514", "check")
}

// A check is stored as PostgreSQL's text, which must read back as the same expression.
func TestChecksOfEveryForm(t *testing.T) {
	c := connect(t, "")
	for _, check := range []string{
		"5 - (3 - a) = 4", "-a < -1.5", "a NOT BETWEEN 0 AND 1", "a NOT IN (1, 3e0)", "(a = 1) IS FALSE", "a XOR a = 1",
		"NOT (a = 1 OR a IS NULL)", "a NOT LIKE '1%'", "a DIV 2", "!(a <=> 1)", "IF(a > 1, 1, 0)",
		"(a > 1) + (a IS NULL)",
		"CAST(a AS CHAR(3)) REGEXP '2'", "IFNULL(a, 0) & 2", "CAST(a AS DECIMAL(3, 1)) > 1", "(a > 1 AND a < 3) = 1",
		"DATE '2020-01-01' + INTERVAL a DAY > '2020-01-02'", "a > 1 AND (a < 5 AND a <> 3)", "(a IN (1)) IS NOT TRUE",
		"CASE a WHEN 2 THEN TRUE ELSE FALSE END", "(a BETWEEN 2 AND 3) > (NOT a = 2)", "HEX(x'02') = a",
	} {
		c.gives("DROP TABLE IF EXISTS t; CREATE TABLE t (a int, CHECK ("+check+")); INSERT INTO t VALUES (2)", "")
		c.fails("INSERT INTO t VALUES (1) -- "+check, "23514", "check")
	}
}

func TestFileNamesIgnoreCase(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "Arcs.csv"), "Src,Dst\n1,2\n")
	connect(t, dir).gives("SELECT ARCS.src, dst FROM Arcs", "src|dst\n1|2")
}

func TestParameters(t *testing.T) {
	db, err := dealdb.Open("", nil)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	conn, err := db.Connect()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if _, err := conn.Exec(t.Context(), "SET dealdb.dialect = mysql; CREATE TABLE t (a int, b text)"); err != nil {
		t.Fatal(err)
	}
	for _, insert := range []string{
		"INSERT INTO t SELECT ? + 1, CONCAT('?', ?) LIMIT ?", "INSERT INTO t SELECT $1 + 1, CONCAT('$1', $2) LIMIT $3",
	} {
		if n, err := conn.Exec(t.Context(), insert, 4, "x", 1); n != 1 || err != nil {
			t.Errorf("%s: %d rows, %v", insert, n, err)
		}
	}
	if n, err := conn.Exec(t.Context(), "SELECT 1.5 * ?, ROUND(a / 3, ?) FROM t", "2.25", 2); n != 2 || err != nil {
		t.Errorf("selected %d rows, %v", n, err)
	}
	if n, err := conn.Exec(t.Context(), "DELETE FROM t WHERE a = ? AND b IN ('?x', '$1x')", "5"); n != 2 || err != nil {
		t.Errorf("deleted %d rows, %v", n, err)
	}
}

// MariaDB lacks these forms, or differs from MySQL 8 in them.
func TestMySQLOnlyForms(t *testing.T) {
	c := connect(t, "")
	c.gives("WITH RECURSIVE t (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t LIMIT 5) SELECT SUM(n) AS s FROM t",
		"s\n15")
	c.gives("CREATE TABLE t (a int, b int); INSERT INTO t VALUES (1, 2), (NULL, 3); TABLE t ORDER BY a",
		"a|b\nNULL|3\n1|2")
	c.gives("SELECT a, GROUPING(a) AS g, SUM(b) AS s FROM t GROUP BY a WITH ROLLUP", "a|g|s\nNULL|0|3\n1|0|2\nNULL|1|5")
	c.gives("SELECT SUM(NULL) AS s, UUID() <> UUID() AS fresh, LENGTH(UUID()) AS n", "s|fresh|n\nNULL|1|36")
	c.gives("SELECT ANY_VALUE(b) AS b FROM t WHERE a GROUP BY a", "b\n2")
	c.gives("SELECT 'a' = 'A' AS same, 'a' LIKE 'A' AS alike", "same|alike\n0|0")
}

func TestErrors(t *testing.T) {
	c := connect(t, "")
	c.run("CREATE TABLE t (a int, d date, s varchar(3), e enum('x', 'y'))")
	for _, tc := range []struct{ script, code, message, at string }{
		{"SELECT 1; SELECT a FROM t WHERE WHERE", "42601", `near "WHERE"`, "WHERE"},
		{"SELECT 'é' +", "42601", "end of input", ""},
		{"SELECT 'open", "42601", "unterminated", "'open"},
		{"SELECT 1 /* open", "42601", "unterminated", "/* open"},
		{"/* é */ SELECT a, missing FROM t", "42703", "missing", "missing FROM t"},
		{"SELECT 1; SELECT * FROM `missing`", "42P01", "missing", "`missing`"},
		{"SELECT 1 + SOUNDEX(s) FROM t", "0A000", "SOUNDEX", "SOUNDEX(s) FROM t"},
		{"SELECT LEFT(s) FROM t", "42883", "left", "LEFT(s) FROM t"},
		{"SELECT @x", "0A000", "user variable", "@x"},
		{"SELECT * FROM t, LATERAL (SELECT 1) x", "0A000", "LATERAL", "LATERAL (SELECT 1) x"},
		{"UPDATE t SET a = 1, s = a", "0A000", "after the same UPDATE", "a"},
		{"SELECT s COLLATE utf8mb4_general_ci FROM t", "0A000", "collation", "s COLLATE utf8mb4_general_ci FROM t"},
	} {
		if position := c.fails(tc.script, tc.code, tc.message); position != len(tc.script)-len(tc.at)+1 {
			t.Errorf("%s: the error is at %d, want it at %q", tc.script, position, tc.at)
		}
	}
	for script, message := range map[string]string{
		"SELECT d + 1 FROM t": "date as a number", "SELECT ~1": "~", "SELECT CAST(-1 AS UNSIGNED)": "unsigned",
		"SELECT GREATEST(a, s) FROM t": "numbers and text", "REPLACE INTO t (a) VALUES (1)": "REPLACE",
		"SET sql_mode = 'ANSI_QUOTES'": "ANSI_QUOTES", "SET @x = 1": "user variable", "SHOW TABLES": "SHOW TABLES",
		"CREATE PROCEDURE p() SELECT 1": "procedure", "DELETE FROM t LIMIT 1": "LIMIT",
		"CREATE TABLE u (a bit(9))":     "BIT",
		"ALTER TABLE t MODIFY a bigint": "MODIFY", "SELECT " + strings.Repeat("9", 100): "literal",
		"INSERT INTO t (a) VALUES (1) ON DUPLICATE KEY UPDATE a = 2": "ON DUPLICATE",
		"SELECT a FROM (SELECT 1) AS u (a)":                          "list of columns",
		"CREATE TABLE u (p point)":                                   "POINT",
		"CREATE TABLE u (a int DEFAULT (1 + 2))":                     "default",
	} {
		c.fails(script, "0A000", message)
	}
	c.fails("INSERT INTO t (e) VALUES ('z')", "23514", "check")
	c.fails(`WITH RECURSIVE p (n, path) AS (SELECT 1, CAST('a' AS CHAR(4))
		UNION ALL SELECT n + 1, CONCAT(path, 'b') FROM p WHERE n < 9) SELECT * FROM p`, "22001", "too long")
}

func TestDeepStatementsAreRefused(t *testing.T) {
	c := connect(t, "")
	for _, n := range []int{2500, 70_000} {
		for _, script := range []string{
			"SELECT 1" + strings.Repeat(" + 1", n), "SELECT " + strings.Repeat("NOT ", n) + "1",
			"SELECT " + strings.Repeat("(", n) + "1" + strings.Repeat(")", n),
			"SELECT 1" + strings.Repeat(" UNION SELECT 1", n), "SELECT 1 FROM t" + strings.Repeat(", t", n),
			"SELECT 1 FROM t" + strings.Repeat(" JOIN t", n),
			"SELECT " + strings.Repeat("CASE WHEN 1 THEN ", n) + "1" + strings.Repeat(" END", n),
		} {
			c.fails(script, "54001", "too deeply")
		}
	}
	c.fails("SELECT "+strings.Repeat("AVG((SELECT ", 40)+"1"+strings.Repeat("))", 40), "54001", "too deeply")
	c.fails("SELECT "+strings.Repeat("NULLIF(", 60)+"RAND() + 1"+strings.Repeat(", 0)", 60), "54001", "too complex")
	var long strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&long, " OR a = %d /* */ /* */", i)
	}
	c.gives("SELECT a FROM (SELECT 4999 AS a) t WHERE 0"+long.String(), "a\n4999")
}

// Whatever part of a statement is sent, the answer is a result or a coded error.
func TestFragmentsDoNotCrash(t *testing.T) {
	c := connect(t, "")
	c.run(read(t, dumpPath))
	eachFile(t, func(t *testing.T, _ string, cases []testCase) {
		for _, tc := range cases {
			if strings.Contains(tc.script, "RECURSIVE") { // which may lose its end
				continue
			}
			words := strings.Fields(tc.script)
			for i := 0; i < len(words); i += 3 {
				script := strings.Join(slices.Delete(slices.Clone(words), i, i+1), " ")
				if _, err := c.try(script); err != nil && sqlerr.From(err).Code == sqlerr.Internal {
					t.Errorf("%s: %v", script, err)
				}
				c.run("ROLLBACK")
			}
		}
	})
}
