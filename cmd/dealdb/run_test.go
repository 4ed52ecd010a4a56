package main

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
)

const (
	edgeList     = "src,dst\n1,2\n2,3\n3,1\n4,5\n"
	closureRules = "tc(X, Y) <- arc(X, Y).\ntc(X, Y) <- tc(X, Z), arc(Z, Y).\n"
)

func TestRunSharesOneConnection(t *testing.T) {
	s := newShell(t, map[string]string{
		"edges.csv": edgeList,
		"tc.deal":   closureRules + "?- tc(start, Y).",
		"make.sql": "CREATE TABLE n AS SELECT count(*) AS pairs FROM tc;\n" +
			"INSERT INTO n VALUES (0) RETURNING pairs AS added;",
	})
	s.stdin = "SELECT 'from a pipe' AS s"
	s.expect(runWith("-c", "SELECT max(pairs) FROM n", "tc.deal", "make.sql", "-", "--table", "Arc=edges.csv",
		"--param", "start=4"), 0, "y\n5\nadded\n0\ns\nfrom a pipe\nmax\n10\n", "SELECT 1\nINSERT 0 1\n")
}

func TestRunFormats(t *testing.T) {
	s := newShell(t, nil)
	const query = `SELECT * FROM (VALUES (1, E'a,"b"\n'), (-20, '=1+1'), (NULL, '')) v(n, s)`
	s.expect(runWith("-c", query), 0, "n,s\n1,\"a,\"\"b\"\"\n\"\n-20,=1+1\n,\"\"\n")
	s.expect(runWith("-c", query+" WHERE n < 0", "--guard-formulas"), 0, "n,s\n-20,\"'=1+1\"\n")
	s.expect(runWith("-c", query+" WHERE n > 9"), 0, "n,s\n")
	s.expect(runWith("-c", query, "--format", "table"), 0,
		"  n  |    s\n-----+---------\n   1 | a,\"b\"\\n\n -20 | =1+1\n     |\n(3 rows)\n\n")
	s.expect(runWith("-c", "SELECT 'int8'::regtype AS t"), 0, "t\nbigint\n")

	text, err := s.command(runWith("-c", query, "--format", "json")...).Output()
	var got []map[string]any
	want := []map[string]any{{"n": 1.0, "s": "a,\"b\"\n"}, {"n": -20.0, "s": "=1+1"}, {"n": nil, "s": ""}}
	if err != nil || json.Unmarshal(text, &got) != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("JSON: %v\n%s", err, text)
	}
}

func TestRunOutKeepsTheLastResult(t *testing.T) {
	s := newShell(t, nil)
	for _, name := range []string{"r.parquet", "r.csv", "r.arrow", "r.tsv.gz"} {
		const results = "SELECT 'early' AS e; SELECT 1 AS n, 'é' AS s"
		s.expect(runWith("-c", results, "-c", "CREATE TABLE t (x int)", "--out", name), 0, "", "1 row")
		s.expect(runWith("--table", "r="+name, "-c", "TABLE r"), 0, "n,s\n1,é\n")
	}
}

func TestRunOutLeavesTheOldFileOnFailure(t *testing.T) {
	s := newShell(t, map[string]string{"r.csv": "old"})
	for _, text := range []string{
		"SELECT 1 / (200000 - i) FROM generate_series(1, 200000) i", "SELECT 1; SELECT nope", "CREATE TABLE t (x int)",
	} {
		if s.expect(runWith("-c", text, "--out", "r.csv"), 1, "", "ERROR"); s.files() != "r.csv:old" {
			t.Errorf("%s left %.80q", text, s.files())
		}
	}
	s.expect(runWith("-c", "SELECT 1", "--out", "absent/r.csv"), 1, "", "absent")
}

func TestRunStoresTablesInItsFolder(t *testing.T) {
	s := newShell(t, map[string]string{"data/Edges.csv": edgeList})
	s.expect(runWith("--dir", "data", "-c", "CREATE TABLE t AS SELECT src FROM edges WHERE dst = 1; SELECT 1 / 0"),
		1, "", "22012")
	s.expect(runWith("--dir", "data", "-c", "BEGIN; DELETE FROM t"), 0, "", "rolled back")
	s.stdin = "7\n"
	s.expect(runWith("--dir", "data", "-c", "COPY t FROM STDIN; COPY t TO STDOUT"), 0, "3\n7\n", "COPY 1\nCOPY 2\n")
}

func TestRunTextOptions(t *testing.T) {
	s := newShell(t, map[string]string{"data/t.csv": "a,b;01/02/2024\nc,d;03/04/2024\n"})
	options := runWith("--no-header", "--delimiter", ";", "--date-order", "dmy", "-c", "TABLE t")
	const want = "c1,c2\n\"a,b\",2024-02-01\n\"c,d\",2024-04-03\n"
	s.expect(append(options, "--table", "t=data/t.csv"), 0, want)
	s.expect(append(options, "--dir", "data"), 0, want)
}

func TestRunReadsProgramsInAnyEncoding(t *testing.T) {
	utf16 := "\xff\xfe"
	for _, r := range "% note\r\np('é'). ?- p(X).\r\n" {
		utf16 += string([]byte{byte(r), 0})
	}
	s := newShell(t, map[string]string{
		"utf16.deal": utf16, "bom.sql": "\ufeffSELECT 'é' AS x", "windows.sql": "-- note\rSELECT '\xe9' AS x",
	})
	s.expect(runWith("utf16.deal", "bom.sql", "windows.sql"), 0, strings.Repeat("x\né\n", 3))
}

func TestRunReportsErrors(t *testing.T) {
	s := newShell(t, map[string]string{
		"edges.csv": edgeList, "p.deal": "% typo\np(X) <- arcs(X, _).",
		"q.sql": "SELECT 1 AS a;\n\nSELECT 'é', nope FROM arc;",
	})
	s.expect(runWith("--table", "arc=edges.csv", "p.deal"), 1, "",
		"p.deal:2:9: ERROR 42P01: ", "LINE 2: p(X) <- arcs(X, _).\n                ^\n", "HINT: ")
	s.expect(runWith("--table", "arc=edges.csv", "q.sql", "-c", "SELECT 2"), 1, "a\n1\n", "q.sql:3:13: ERROR 42703: ")
	s.expect(runWith("-c", "SELECT 1 AS a", "-c", "SELEC"), 1, "a\n1\n", "<command 2>:1:1: ERROR 42601: ")
	s.expect(runWith("-c", `SELECT E'\x1b[2J'::int`), 1, "", "22P02", `\x1B[2J`)
	s.expect(runWith("q.sql", "absent.sql"), 1, "", "58P01", "absent.sql")
	s.expect(runWith("--table", "t=absent.csv", "-c", "SELECT 1"), 1, "", "58P01", "absent.csv")
	s.expect(runWith("--dir", "absent", "-c", "SELECT 1"), 1, "", "58P01", "absent")
	s.expect(runWith("--timeout", "20ms", "-c", endlessRecursion), 1, "", "57014")
}

func TestWrongUsage(t *testing.T) {
	s := newShell(t, map[string]string{"edges.csv": edgeList, "folder.csv/x": ""})
	for _, line := range []string{
		"", "nope", "run", "run edges.csv", "version 2", "run -c x --nope", "run -c x --format xml",
		"run -c x --threads 0", "run -c x --memory lots", "run -c x --timeout soon",
		"run -c x --table edges.csv", "run -c x --param k",
		"run -c x --table a=edges.csv --table A=edges.csv", "run -c x --out r.xlsx", "run -c x --out folder.csv",
		"run -c x --dialect oracle", "run -c x --date-order ymd", "run -c",
	} {
		s.expect(strings.Fields(line), 2, "", "--help")
	}
}

func TestHelpVersionAndCompletion(t *testing.T) {
	s := newShell(t, nil)
	for line, want := range map[string]string{
		"version": "dealdb ", "--version": "dealdb ", "--help": "Examples:", "run --help": "--param k=3",
		"completion bash": "__start_dealdb", "__complete run --format c": "csv\n",
	} {
		if got, err := s.command(strings.Fields(line)...).Output(); err != nil || !strings.Contains(string(got), want) {
			t.Errorf("%s: %v\n%s", line, err, got)
		}
	}
}
