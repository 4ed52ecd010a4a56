package spark

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/testsuite/internal/casefile"
)

var caseFiles = flag.String("cases", "../cases/deal/core.cases", "with -all, a glob of the case files to run")

func testCases(t *testing.T, address string) {
	needAll(t)
	paths, _ := filepath.Glob(*caseFiles)
	if len(paths) == 0 {
		t.Fatalf("nothing matches %s", *caseFiles)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) { runCases(t, connect(t, newConfig(t, address)), path) })
	}
	t.Run("shared", func(t *testing.T) {
		path := testenv.Shared(t, "cases/deal/core.cases")
		if recursions, remote := runCases(t, connect(t, newConfig(t, address)), path); remote == 0 || remote < recursions {
			t.Errorf("%d of %d recursions ran on Spark", remote, recursions)
		}
	})
}

// runCases checks a file's cases, and counts their recursions, and those of them that are placed on Spark.
func runCases(t *testing.T, c *client, path string) (recursions, remote int) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	cases, err := casefile.Parse(string(text))
	if err != nil {
		t.Fatal(err)
	}
	for _, one := range cases {
		if one.Header != "" && c.conn.TxStatus() == 'I' && !strings.Contains(one.Text, ";") {
			plan := strings.Join(c.send(t, "EXPLAIN "+one.Text).Rows, "\n")
			recursions, remote = recursions+strings.Count(plan, "(recursive)"), remote+strings.Count(plan, onSpark+",")
		}
		if err := one.Check(c.send(t, one.Text)); err != nil {
			t.Errorf("%s:%d: %v", path, one.Line, err)
		}
	}
	t.Logf("%d cases; %d of %d recursions ran on Spark", len(cases), remote, recursions)
	return recursions, remote
}

func testExamples(t *testing.T, address string) {
	needAll(t)
	outputs, _ := filepath.Glob(filepath.Join(testenv.Root(t), "examples", "*", "*.out"))
	if len(outputs) == 0 {
		t.Fatal("found no examples")
	}
	for _, output := range outputs {
		program := strings.TrimSuffix(output, ".out")
		t.Run(filepath.Base(program), func(t *testing.T) {
			got, _ := run(t, address, program, "--dir", filepath.Dir(program), "--format", "table")
			if want, err := os.ReadFile(output); err != nil || got != string(want) {
				t.Errorf("got\n%s\nwant\n%s\n%v", got, want, err)
			}
		})
	}
}

// TestCluster runs on a standalone master with two workers, of which one is killed after the first snapshot.
func TestCluster(t *testing.T) {
	needAll(t)
	address, kill := testenv.SparkCluster(t)
	config := newConfig(t, address)
	c := withGraphs(t, connect(t, config))
	c.explains(t, "EXPLAIN ANALYZE "+closure, "Tasks: 4, facts: 22")

	const vertices, stride, killedInRound = 2000, 50, 35
	db, err := database.Open(database.Config{Spark: config})
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	var notices []string
	var killing sync.Once
	conn, err := db.Connect(database.Client{
		Notice: func(n database.Notice) { notices = append(notices, n.Message) },
		Progress: func(p task.Progress) {
			if p.Round == killedInRound {
				killing.Do(kill)
			}
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	var got firstRow
	err = conn.Query(t.Context(), fmt.Sprintf(`hop(X, X + %[2]d) <- posint(%[1]d - %[2]d, X).
		far(X, min<0>) <- posint(%[2]d, X). far(Y, min<D>) <- far(X, E), hop(X, Y), D = E + 1.
		total(count<_>, sum<D>) <- far(_, D). ?- total(N, S).`, vertices, stride), &got)
	const levels = vertices / stride
	if want := [2]int64{vertices, stride * levels * (levels - 1) / 2}; err != nil || got.words != want {
		t.Errorf("got %v and the error %v, want %v", got.words, err, want)
	}
	if !strings.Contains(strings.Join(notices, "\n"), "repeating the last rounds") {
		t.Errorf("the loss went unnoticed: %q", notices)
	}
	t.Run("cases", func(t *testing.T) { testCases(t, address) })
	t.Run("examples", func(t *testing.T) { testExamples(t, address) })
}

// firstRow is a receiver that keeps two integers.
type firstRow struct {
	database.Receiver
	words [2]int64
}

func (*firstRow) Columns([]database.Column) error { return nil }

func (*firstRow) Complete(string) error { return nil }

func (r *firstRow) Rows(b *vec.Batch) error {
	r.words = [2]int64{b.Cols[0].Words[0], b.Cols[1].Words[0]}
	return nil
}
