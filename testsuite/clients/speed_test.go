package clients

import (
	"os"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/dealdb/dealdb/internal/testenv"
)

// Run these on a quiet machine: go test ./testsuite/clients -run '^$' -bench . -benchtime 10x

func timed(do func()) time.Duration {
	start := time.Now()
	do()
	return time.Since(start)
}

func median(times []time.Duration) float64 {
	return float64(slices.Sorted(slices.Values(times))[len(times)/2]) / float64(time.Millisecond)
}

// BenchmarkMillionRows times psql reading a table from each server in turn. A speedup above 1 favours dealdb.
func BenchmarkMillionRows(b *testing.B) {
	ours, theirs := serve(b, b.TempDir()).port, testenv.Postgres(b)
	read := func(port int) time.Duration {
		return timed(func() { psql(b, port, "-At", "-o", os.DevNull, "-c", "SELECT * FROM sale") })
	}
	for _, port := range []int{ours, theirs} {
		execute(b, connect(b, port), `CREATE TABLE sale AS SELECT n AS id, 'customer ' || n % 5000 AS name,
			(n % 9973 / 100.0)::numeric(8,2) AS price, n / 7.0::float8 AS weight, DATE '2020-01-01' + n % 1500 AS day
			FROM generate_series(1, 1000000) n`)
		read(port)
	}
	var dealdb, postgres []time.Duration
	for b.Loop() {
		dealdb, postgres = append(dealdb, read(ours)), append(postgres, read(theirs))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(dealdb), "dealdb-ms")
	b.ReportMetric(median(postgres), "postgres-ms")
	b.ReportMetric(median(postgres)/median(dealdb), "speedup")
}

// recursions are far too large to finish, and take different paths through the engine.
var recursions = map[string]string{
	"linear": `WITH RECURSIVE tc AS (SELECT src, dst FROM arc
		UNION SELECT tc.src, arc.dst FROM tc JOIN arc ON tc.dst = arc.src) SELECT count(*) FROM tc`,
	"nonlinear": "tc(X, Y) <- arc(X, Y). tc(X, Y) <- tc(X, Z), tc(Z, Y). n(count<_>) <- tc(_, _). ?- n(N).",
	"paths": `WITH RECURSIVE walk(node) AS (SELECT src FROM arc WHERE src < 10
		UNION ALL SELECT dst FROM walk JOIN arc ON src = node) SELECT count(*) FROM walk`,
}

func serveGraph(t testing.TB) (port int) {
	port = serve(t).port
	execute(t, connect(t, port), `CREATE TABLE arc AS SELECT n AS src, (n * step + 1) % 1000003 AS dst
		FROM generate_series(0::bigint, 1000002) n, (VALUES (1), (7)) steps(step)`)
	return port
}

// interrupt runs a statement, calls meanwhile, and returns how long a cancel then takes to reach the client.
func interrupt(t testing.TB, conn *pgx.Conn, statement string, meanwhile func()) time.Duration {
	ended := make(chan error)
	go func() { ended <- conn.PgConn().Exec(t.Context(), statement).Close() }()
	meanwhile()
	return timed(func() {
		check(t, conn.PgConn().CancelRequest(t.Context()))
		if err := <-ended; codeOf(err) != "57014" {
			t.Fatalf("the statement ended with %v", err)
		}
	})
}

// BenchmarkCancel cancels each recursion at different moments of its first two seconds.
func BenchmarkCancel(b *testing.B) {
	conn := connect(b, serveGraph(b))
	for name, statement := range recursions {
		b.Run(name, func(b *testing.B) {
			var times []time.Duration
			for b.Loop() {
				step := len(times) % 10
				delay := time.Duration(1+step*step) * 25 * time.Millisecond // densest while the phases are short
				times = append(times, interrupt(b, conn, statement, func() { time.Sleep(delay) }))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(times), "median-ms")
			b.ReportMetric(slices.Max(times).Seconds()*1000, "worst-ms")
		})
	}
}

// BenchmarkShortBesideLong times a look-up on an idle server, and while a recursion keeps every core busy.
func BenchmarkShortBesideLong(b *testing.B) {
	port := serveGraph(b)
	short, long := connect(b, port), connect(b, port)
	var alone, beside []time.Duration
	lookUp := func(times *[]time.Duration) {
		time.Sleep(200 * time.Millisecond)
		for range 20 {
			const query = "SELECT sum(dst)::int FROM arc WHERE src = 1"
			*times = append(*times, timed(func() { expect(b, short, query, "[[10]]") }))
		}
	}
	for b.Loop() {
		lookUp(&alone)
		interrupt(b, long, recursions["linear"], func() { lookUp(&beside) })
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(alone), "alone-ms")
	b.ReportMetric(median(beside), "beside-ms")
	b.ReportMetric(slices.Max(beside).Seconds()*1000, "worst-ms")
}
