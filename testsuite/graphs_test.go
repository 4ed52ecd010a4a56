package testsuite

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/testsuite/internal/testserver"
)

// Each query gives one figure of expected.tsv for the table graph, whose edges run from the column FROM_ to TO_.
var graphQueries = []struct{ figure, language, text string }{
	{"rows", "sql", `SELECT count(*) FROM graph`},
	{"edges", "deal", `arc(X, Y) <- graph(FROM_: X, TO_: Y). total(count<_>) <- arc(_, _). ?- total(N).`},
	{"vertices", "sql", `SELECT count(*) FROM (SELECT FROM_ FROM graph UNION SELECT TO_ FROM graph) v`},
	{"transitive_closure", "sql", `
		WITH RECURSIVE tc(x, y) AS (
			SELECT FROM_, TO_ FROM graph
			UNION
			SELECT x, TO_ FROM tc JOIN graph ON y = FROM_)
		SELECT count(*) FROM tc`},
	{"transitive_closure", "deal", `
		tc(X, Y) <- graph(FROM_: X, TO_: Y).
		tc(X, Y) <- tc(X, Z), graph(FROM_: Z, TO_: Y).
		total(count<_>) <- tc(_, _).
		?- total(N).`},
	{"weak_components", "sql", `
		WITH RECURSIVE link(a, b) AS (SELECT FROM_, TO_ FROM graph UNION SELECT TO_, FROM_ FROM graph),
		component(vertex, label) AS (
			SELECT a, a FROM link
			UNION
			SELECT b, min(label) FROM component JOIN link ON a = vertex GROUP BY b)
		SELECT count(DISTINCT label) FROM component`},
	{"weak_components", "deal", `
		link(X, Y) <- graph(FROM_: X, TO_: Y).
		link(Y, X) <- graph(FROM_: X, TO_: Y).
		component(X, min<X>) <- link(X, _).
		component(Y, min<L>) <- component(X, L), link(X, Y).
		total(countd<L>) <- component(_, L).
		?- total(N).`},
}

// graphClients each return a function that runs a text on the file at path, and gives what it printed.
var graphClients = map[string]func(t *testing.T, path string) func(t *testing.T, text string) string{
	"psql": func(t *testing.T, path string) func(*testing.T, string) string {
		psql := testenv.Program(t, "psql")
		port := testserver.Start(t, database.Config{Tables: []database.FileTable{{Name: "graph", Path: path}}})
		return func(t *testing.T, text string) string {
			return output(t, psql, "-XqAt", "-h", "127.0.0.1", "-p", strconv.Itoa(port), "-U", "postgres", "-c", text)
		}
	},
	"run": func(t *testing.T, path string) func(*testing.T, string) string {
		dealdb := testenv.Binary(t)
		return func(t *testing.T, text string) string {
			_, rows, _ := strings.Cut(output(t, dealdb, "run", "--table", "graph="+path, "-c", text), "\n")
			return rows
		}
	},
}

func TestPublishedGraphs(t *testing.T) {
	folder := testenv.Shared(t, "data/graphs")
	for file, expected := range readExpected(t, filepath.Join(folder, "expected.tsv")) {
		published := filepath.Join(folder, file)
		t.Run(file+"/published", func(t *testing.T) { checkGraph(t, published, expected) })
		t.Run(file+"/parquet", func(t *testing.T) {
			copied := filepath.Join(t.TempDir(), "graph.parquet")
			output(t, testenv.Python(t, "pyarrow"), "testdata/to_parquet.py", published, copied)
			checkGraph(t, copied, expected)
		})
	}
}

func checkGraph(t *testing.T, path string, expected map[string]string) {
	from, to, _ := strings.Cut(expected["edge_columns"], ",")
	columns := strings.NewReplacer("FROM_", from, "TO_", to)
	for name, start := range graphClients {
		t.Run(name, func(t *testing.T) {
			run := start(t, path)
			for _, q := range graphQueries {
				t.Run(q.figure+"/"+q.language, func(t *testing.T) {
					if got, want := run(t, columns.Replace(q.text)), expected[q.figure]+"\n"; got != want {
						t.Errorf("got %q, want %q", got, want)
					}
				})
			}
		})
	}
}

// readExpected returns the values of an expected.tsv, by file and then by figure.
func readExpected(t *testing.T, path string) map[string]map[string]string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]map[string]string{}
	for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		fields := strings.SplitN(line, "\t", 3)
		if files[fields[0]] == nil {
			files[fields[0]] = map[string]string{}
		}
		files[fields[0]][fields[1]] = fields[2]
	}
	if len(files) == 0 {
		t.Fatalf("%s lists no file", path)
	}
	return files
}

// output runs a program that must succeed, and returns its standard output.
func output(t *testing.T, program string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", filepath.Base(program), err, &stderr)
	}
	return string(stdout)
}
