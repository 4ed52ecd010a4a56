package database

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

const awkwardRows = `CREATE TABLE t (n int, s text, m numeric(6,2), a text[], b bytea, at timestamptz);
	INSERT INTO t VALUES (1, E'tab\t, "quote" \\N\r\né', 1.5, ARRAY['x y', NULL], '\x00ff', '2024-02-29 12:00+00'),
		(2, '', NULL, '{}', '', NULL), (NULL, NULL, NULL, NULL, NULL, NULL), (3, '\.', 0, NULL, NULL, 'infinity');
	CREATE TABLE back (LIKE t)`

func TestCopyRoundTrips(t *testing.T) {
	c := connect(t, open(t, Config{Dir: t.TempDir(), Confined: true}))
	want := c.do(awkwardRows + `; TABLE t`)
	for _, options := range []string{
		``, `(HEADER, DELIMITER '|', NULL 'nil')`, `(FORMAT csv)`, `(FORMAT binary)`, `(ENCODING 'latin1')`,
		`(FORMAT csv, HEADER, QUOTE '''', ESCAPE '\', DELIMITER ';')`,
	} {
		c.do(`COPY t TO STDOUT ` + options)
		c.stdin = iotest.OneByteReader(bytes.NewReader(c.stdout.Bytes()))
		c.gives(`TRUNCATE back; COPY back FROM STDIN `+options+`; TABLE back`, want)
		wantEqual(t, c.tags[1], "COPY 4")
	}
	for _, file := range []string{`'t.parquet'`, `'t.arrow'`, `'t.csv.gz' CSV`, `'t.bin' BINARY`, `'t.x' (FORMAT parquet)`} {
		c.gives(`TRUNCATE back; COPY t TO `+file+`; COPY back FROM `+file+`; TABLE back`, want)
	}
}

func TestCopyWritesPostgresFormats(t *testing.T) {
	c := connect(t, open(t, Config{}))
	const rows = `COPY (SELECT E'a\tb,"' AS "x,", '' AS y, NULL AS z, 1 AS n) TO STDOUT `
	for options, want := range map[string]string{
		``:                  "a\\tb,\"\t\t\\N\t1\n",
		`CSV HEADER`:        "\"x,\",y,z,n\n\"a\tb,\"\"\",\"\",,1\n",
		`CSV FORCE QUOTE *`: "\"a\tb,\"\"\",\"\",,\"1\"\n",
	} {
		c.do(rows + options)
		wantEqual(t, c.stdout.String(), want)
	}
}

func TestCopyReads(t *testing.T) {
	c := connect(t, open(t, Config{}))
	c.do(`CREATE TABLE t (id serial, a text, b text CHECK (b <> 'no'))`)
	for _, test := range []struct{ options, data, want string }{
		{``, "\\101\\x42\\q\t\\\\N\r\nx\t\\N", `1|ABq|\N 2|x|null`},
		{``, "a\tb\n\\.\nignored", "1|a|b"},
		{`CSV`, "a\"b,c\"d,\"\"\r,\r", "1|ab,cd| 2|null|null"},
		{`(FORMAT csv, FORCE_NOT_NULL (a), FORCE_NULL (b))`, ",\"\"\n", "1||null"},
		{`(FORMAT csv, HEADER match)`, "a,b\n", ""},
	} {
		c.stdin = strings.NewReader(test.data)
		c.gives(`TRUNCATE t RESTART IDENTITY; COPY t (a, b) FROM STDIN `+test.options+`; TABLE t`, test.want)
	}
	const header = "PGCOPY\n\xff\r\n\x00\x00\x00\x00\x00\x00\x00\x00\x00"
	for _, test := range []struct{ options, data, code string }{
		{``, "a\tb\nonly\n", sqlerr.BadFileFormat},
		{``, "a\tb\tc\n", sqlerr.BadFileFormat},
		{``, "a\t\xff\n", sqlerr.InvalidEncoding},
		{``, "a\t\\0\n", sqlerr.InvalidEncoding},
		{``, "a\tno\n", sqlerr.CheckViolation},
		{`CSV`, "a,\"open\n", sqlerr.BadFileFormat},
		{`(FORMAT csv, HEADER match)`, "b,a\n", sqlerr.BadFileFormat},
		{`BINARY`, "this is no binary COPY data", sqlerr.BadFileFormat},
		{`BINARY`, header + "\x00\x02\x00\x00\x00\x05ab", sqlerr.BadFileFormat},
		{`BINARY`, header + "\x00\x02\x7f\xff\xff\xff", sqlerr.BadFileFormat},
		{`(QUOTE '"')`, "", sqlerr.FeatureNotSupported},
		{`(nope)`, "", sqlerr.Syntax},
	} {
		c.stdin = strings.NewReader(test.data)
		c.fails(`COPY t (a, b) FROM STDIN `+test.options, test.code)
	}
	abandoned := sqlerr.New(sqlerr.QueryCanceled, "abandoned")
	c.stdin = io.MultiReader(strings.NewReader("a\tb\n\\.\n"), iotest.ErrReader(abandoned))
	c.fails(`COPY t (a, b) FROM STDIN`, sqlerr.QueryCanceled)
	c.stdin = strings.NewReader("1\ta\tb\ntwo\ta\tb\n")
	wantEqual(t, c.fails(`COPY t FROM STDIN`, sqlerr.InvalidText).Detail, "COPY, line 2, column id.")
	c.gives(`SELECT count(*) FROM t`, "0")
}

func TestCopyFiles(t *testing.T) {
	dir := t.TempDir()
	c := connect(t, open(t, Config{Dir: dir, Confined: true}))
	c.do(`CREATE TABLE pair (a int, b text)`)
	c.do(`COPY (SELECT 'x' AS "B", 9 AS extra, 1::int8 AS a) TO 'named.parquet'; COPY (SELECT '2', 'y' AS q) TO 'placed.parquet'`)
	writeFile(t, filepath.Join(dir, "marked.txt"), "\xff\xfe3\x00,\x00\xe9\x00")
	c.gives(`COPY pair FROM 'named.parquet'; COPY pair FROM 'placed.parquet'; COPY pair FROM 'marked.txt' CSV; TABLE pair`,
		"1|x 2|y 3|é")
	c.do(`COPY (SELECT 'z' AS b, 4 AS other) TO 'unclear.parquet'`)
	c.fails(`COPY pair FROM 'unclear.parquet'`, sqlerr.BadFileFormat)
	c.fails(`COPY pair FROM 'missing.csv'`, sqlerr.UndefinedFile)

	c.do(`COPY pair (a) TO 'kept.txt'`)
	c.fails(`COPY (SELECT 1 / (a - 3) FROM pair) TO 'kept.txt'`, sqlerr.DivisionByZero)
	kept, _ := os.ReadFile(filepath.Join(dir, "kept.txt"))
	wantEqual(t, string(kept), "1\n2\n3\n")
}
