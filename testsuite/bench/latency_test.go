//go:build unix

package bench

import (
	"context"
	"fmt"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/dealdb/dealdb/internal/testenv"
)

func median(runs int, do func(run int)) time.Duration {
	times := make([]time.Duration, runs)
	for run := range times {
		start := time.Now()
		do(run)
		times[run] = time.Since(start)
	}
	slices.Sort(times)
	return times[runs/2].Round(time.Microsecond)
}

// connect waits for a server to listen.
func connect(b *testing.B, port int) *pgconn.PgConn {
	for deadline := time.Now().Add(10 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		conn, err := pgconn.Connect(b.Context(), fmt.Sprintf("host=127.0.0.1 port=%d user=postgres sslmode=disable", port))
		if err == nil {
			b.Cleanup(func() { _ = conn.Close(context.Background()) })
			return conn
		}
		if time.Now().After(deadline) {
			b.Fatal(err)
		}
	}
}

// BenchmarkLatency times the start of the command, and look-ups in a million-node tree on a warm server.
func BenchmarkLatency(b *testing.B) {
	binary, port := testenv.Binary(b), testenv.FreePort(b)
	printHeader("question", "dealdb", "PostgreSQL")
	printRow("start-up to a first answer", median(21, func(int) { check(b, exec.Command(binary, "run", "-c", "SELECT 1").Run()) }), "-")

	server := exec.Command(binary, "serve", "--listen", fmt.Sprint("127.0.0.1:", port), "--table", "tree="+input(b, "tree"))
	check(b, server.Start())
	defer func() { _, _ = server.Process.Kill(), server.Wait() }()
	conns := []*pgconn.PgConn{connect(b, port)}
	if pg := (postgres{postgresPort(b), map[string]bool{}}); pg.port != 0 {
		pg.load(b, "tree")
		psql(b, pg.port, "CREATE INDEX ON tree (dst, src);").once(b)
		conns = append(conns, connect(b, pg.port))
	}
	ask := func(conn *pgconn.PgConn, sql string) [][][]byte {
		results, err := conn.Exec(b.Context(), sql).ReadAll()
		check(b, err)
		return results[0].Rows
	}
	const runs = 2000
	const search = `WITH RECURSIVE found(node) AS (SELECT %[2]s FROM tree WHERE %[1]s = %[3]s
		UNION ALL SELECT %[2]s FROM found JOIN tree ON %[1]s = node) SELECT node FROM found`
	leaves := ask(conns[0], fmt.Sprint("SELECT dst FROM tree WHERE dst NOT IN (SELECT src FROM tree) ORDER BY 1 LIMIT ", runs))
	subtrees := ask(conns[0], fmt.Sprint(`WITH RECURSIVE below(top, node) AS (SELECT src, dst FROM tree UNION ALL
		SELECT top, dst FROM below JOIN tree ON src = node) SELECT top FROM below GROUP BY top
		HAVING count(*) BETWEEN 30 AND 100 ORDER BY 1 LIMIT `, runs))
	for _, question := range []struct {
		name, from, to string
		nodes          [][][]byte
	}{{"ancestors of a leaf", "dst", "src", leaves}, {"descendants, 30 to 100", "src", "dst", subtrees}} {
		cells, answers := []any{question.name, "-", "-"}, make([]timing, len(conns))
		for i, conn := range conns {
			rows := 0
			cells[i+1] = median(runs, func(run int) {
				rows += len(ask(conn, fmt.Sprintf(search, question.from, question.to, question.nodes[run%len(question.nodes)][0])))
			})
			answers[i].answer = fmt.Sprint(rows)
		}
		agree(b, question.name, answers...)
		printRow(cells...)
	}
}
