package spark

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/dealdb/dealdb/datalog/spark"
	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/testsuite/internal/casefile"
	"github.com/dealdb/dealdb/testsuite/internal/testserver"
)

var all = flag.Bool("all", false, "run the case files, the examples and the cluster too")

// TestSpark is one test so that its parts can share a server.
func TestSpark(t *testing.T) {
	address := testenv.Spark(t)
	for _, part := range []struct {
		name string
		test func(*testing.T, string)
	}{
		{"recursion", testRecursion}, {"exchanges", testExchanges}, {"queries", testQueries}, {"errors", testErrors},
		{"parquet", testParquet}, {"export", testExport}, {"cancel", testCancel}, {"workers", testWorkers},
		{"lost", testLostServer}, {"tls", testTLS}, {"cases", testCases}, {"examples", testExamples},
	} {
		t.Run(part.name, func(t *testing.T) { part.test(t, address) })
	}
}

func needAll(t *testing.T) {
	if !*all {
		t.Skip("needs -all")
	}
}

// client is a connection to a server that has Spark.
type client struct {
	conn      *pgconn.PgConn
	dir, work string
}

// newConfig has a work folder whose name needs quoting in SQL, in a glob and for the shell.
func newConfig(t *testing.T, address string) *spark.Config {
	work := filepath.Join(t.TempDir(), "it's [a] ${folder} 100%")
	return &spark.Config{Address: address, Dir: work, Worker: testenv.Binary(t)}
}

func connect(t *testing.T, config *spark.Config) *client {
	c := &client{dir: t.TempDir(), work: config.Dir}
	c.conn = testserver.Connect(t, testserver.Start(t, database.Config{Dir: c.dir, Spark: config}), "postgres")
	return c
}

// send runs a message, which may fail but must leave no work file.
func (c *client) send(t *testing.T, text string) casefile.Reply {
	t.Helper()
	reply, err := casefile.Send(t.Context(), c.conn, text)
	if err != nil {
		t.Fatal(err)
	}
	checkEmpty(t, c.work)
	return reply
}

func checkEmpty(t *testing.T, folder string) {
	t.Helper()
	if left, err := os.ReadDir(folder); err != nil || len(left) > 0 {
		t.Errorf("the work folder holds %v: %v", left, err)
	}
}

func (c *client) must(t *testing.T, text string) casefile.Reply {
	t.Helper()
	reply := c.send(t, text)
	if reply.Code != "" {
		t.Fatalf("%s\nerror %s: %s", text, reply.Code, reply.Message)
	}
	return reply
}

func (c *client) locally(t *testing.T, text string) casefile.Reply {
	t.Helper()
	c.must(t, "SET dealdb.engine = local")
	defer c.must(t, "SET dealdb.engine = spark")
	return c.send(t, text)
}

// explains checks that a plan has some phrases.
func (c *client) explains(t *testing.T, statement string, phrases ...string) {
	t.Helper()
	plan := strings.Join(c.must(t, statement).Rows, "\n")
	for _, phrase := range phrases {
		if !strings.Contains(plan, phrase) {
			t.Errorf("the plan lacks %q:\n%s", phrase, plan)
		}
	}
}

// query is a text on which both engines must agree.
type query struct {
	name, text string
	plan       string // a phrase of its plan
	code       string // of its error; without one it must have rows
}

func (c *client) compare(t *testing.T, queries []query) {
	for _, q := range queries {
		t.Run(q.name, func(t *testing.T) {
			c.explains(t, "EXPLAIN "+q.text, q.plan)
			want, got := c.locally(t, q.text), c.send(t, q.text)
			if want.Code != q.code || q.code == "" && len(want.Rows) == 0 {
				t.Fatalf("the local engine gives %+v", want)
			}
			if !strings.Contains(q.text, "ORDER BY") {
				slices.Sort(want.Rows)
				slices.Sort(got.Rows)
			}
			if got.Code != want.Code || q.code == "" && (got.Header != want.Header || !slices.Equal(got.Rows, want.Rows)) {
				t.Errorf("Spark gives\n%q\nand the local engine\n%q", got, want)
			}
		})
	}
}
