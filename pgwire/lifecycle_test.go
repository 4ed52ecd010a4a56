package pgwire

import (
	"context"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgproto3/v2"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

const (
	// largeRecursion derives far more facts than a test could wait for, and sends no row meanwhile.
	largeRecursion = `WITH RECURSIVE
		arc AS (SELECT n AS src, (n * step + 1) % 1000003 AS dst
			FROM generate_series(0::bigint, 1000002) n, (VALUES (1), (7)) steps(step)),
		tc AS (SELECT src, dst FROM arc UNION SELECT tc.src, arc.dst FROM tc JOIN arc ON tc.dst = arc.src)
		SELECT count(*) FROM tc`
	endlessRecursion = `WITH RECURSIVE r(n) AS (SELECT 1::bigint UNION ALL SELECT n + 1 FROM r) SELECT count(*) FROM r`
	endlessRows      = `SELECT n, repeat('x', 100) FROM generate_series(1, 4000000000000) n`

	isActive = "SELECT count(*) = 1 FROM pg_stat_activity WHERE pid = $1 AND state = 'active'"
	isGone   = "SELECT count(*) = 0 FROM pg_stat_activity WHERE pid = $1"
)

// busy returns a client whose statement has been running for a while.
func (s *testServer) busy(t *testing.T, statement string) *rawClient {
	client := dial(t, s.Addr().String()).logIn()
	client.send(query(statement))
	observer := s.connect(t, "")
	await(t, observer, isActive, client.key.ProcessID)
	check(t, observer.Close(t.Context()))
	time.Sleep(4 * watchDelay)
	return client
}

func (s *testServer) cancel(t *testing.T, pid, secret uint32) {
	request := dial(t, s.Addr().String())
	request.send(&pgproto3.CancelRequest{ProcessID: pid, SecretKey: secret})
	if got := request.rest(); got != "" {
		t.Errorf("a cancel request was answered: %s", got)
	}
}

func TestCancelRequest(t *testing.T) {
	s := startServer(t, Config{})
	for _, statement := range []string{largeRecursion, endlessRecursion} {
		client := s.busy(t, statement)
		s.cancel(t, client.key.ProcessID, client.key.SecretKey+1)
		time.Sleep(4 * watchDelay)
		await(t, s.connect(t, ""), isActive, client.key.ProcessID)

		s.cancel(t, client.key.ProcessID, client.key.SecretKey)
		client.expect("Columns count:20; ERROR 57014; Ready I")

		s.cancel(t, client.key.ProcessID, client.key.SecretKey) // too late, so it must not touch the next statement
		client.send(query("SELECT 1 AS a"))
		client.expect("Columns a:23; Row 1; SELECT 1; Ready I")
	}
}

func TestCancelReachesAFullServer(t *testing.T) {
	s := startServer(t, Config{MaxConnections: 2})
	observer, client := s.connect(t, ""), dial(t, s.Addr().String()).logIn()
	client.send(query(endlessRecursion))
	await(t, observer, isActive, client.key.ProcessID)
	s.cancel(t, client.key.ProcessID, client.key.SecretKey)
	client.expect("Columns count:20; ERROR 57014; Ready I")
}

func TestSignalsFromSQL(t *testing.T) {
	s := startServer(t, Config{})
	admin, client := s.connect(t, ""), s.busy(t, endlessRecursion)
	await(t, admin, "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE query = $1", endlessRecursion)
	client.expect("Columns count:20; ERROR 57014; Ready I")

	for client, want := range map[*rawClient]string{
		client: "FATAL 57P01", s.busy(t, endlessRecursion): "Columns count:20; FATAL 57P01",
	} {
		await(t, admin, "SELECT pg_terminate_backend($1)", client.key.ProcessID)
		if got := client.rest(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		await(t, admin, "SELECT NOT pg_cancel_backend($1)", client.key.ProcessID)
	}
}

func TestIdleTransactionIsEnded(t *testing.T) {
	client := dial(t, startServer(t, Config{}).Addr().String()).logIn()
	client.send(query("BEGIN; SET idle_in_transaction_session_timeout = 50"))
	if got := client.rest(); got != "BEGIN; SET; Ready T; FATAL 25P03" {
		t.Error(got)
	}
}

func TestVanishedClientStopsItsStatement(t *testing.T) {
	s := startServer(t, Config{})
	admin := s.connect(t, "")
	for _, statement := range []string{largeRecursion, endlessRows} {
		client := s.busy(t, statement)
		client.send(query("SELECT 'pipelined'"))
		check(t, client.Close())
		await(t, admin, isGone, client.key.ProcessID)
	}
}

func TestVanishedClientCommitsNothing(t *testing.T) {
	s := startServer(t, Config{})
	admin := s.connect(t, "")
	_, err := admin.Exec(t.Context(), "CREATE TABLE t (n int)")
	check(t, err)
	for last, send := range map[string]messages{
		"CopyInResponse": {query("COPY t FROM STDIN"), copyData("1\n2\n")},
		"Ready T":        {query("BEGIN; INSERT INTO t VALUES (1)")},
		"INSERT 0 1":     {parse("", "INSERT INTO t VALUES (1)"), bind("", ""), run, &pgproto3.Flush{}},
	} {
		client := dial(t, s.Addr().String()).logIn()
		client.send(send...)
		for client.next() != last {
		}
		check(t, client.Close())
		await(t, admin, isGone, client.key.ProcessID)
		await(t, admin, "SELECT count(*) = 0 FROM t")
	}
}

func TestShutdown(t *testing.T) {
	s := startServer(t, Config{})
	silent, idle, working := dial(t, s.Addr().String()), dial(t, s.Addr().String()).logIn(), s.busy(t, endlessRecursion)
	s.busy(t, endlessRows) // never reads, so the server is stuck in a write
	s.stop()
	for _, client := range []*rawClient{silent, idle, working} {
		if got := client.rest(); !strings.HasSuffix(got, "FATAL 57P01") {
			t.Error(got)
		}
	}
}

// meter counts the server's writes.
type meter struct {
	net.Conn
	writes, largest atomic.Int64
}

func (m *meter) Write(p []byte) (int, error) {
	m.writes.Add(1)
	m.largest.Store(max(m.largest.Load(), int64(len(p))))
	return m.Conn.Write(p)
}

// piped returns a client with no buffer at all between it and the server.
func (s *testServer) piped(t *testing.T) (*rawClient, *meter) {
	near, far := net.Pipe()
	m, done := &meter{Conn: near}, make(chan struct{})
	go func() { s.serveSocket(context.Background(), s.db, m); close(done) }()
	t.Cleanup(func() { <-done })
	client := newRawClient(t, far).logIn()
	m.writes.Store(0)
	return client, m
}

func TestSmallResultLeavesInOneWrite(t *testing.T) {
	client, m := startServer(t, Config{}).piped(t)
	client.send(parse("", "SELECT generate_series(1, 2) AS n"), bind("", ""), describe('P', ""), run, syncMessage)
	client.expect("ParseComplete; BindComplete; Columns n:23; Row 1; Row 2; SELECT 2; Ready I")
	if n := m.writes.Load(); n != 1 {
		t.Errorf("%d writes", n)
	}
}

func TestSlowClientHoldsItsStatementBack(t *testing.T) {
	s := startServer(t, Config{})
	client, m := s.piped(t)
	// With so little memory the statement would fail if its rows piled up anywhere.
	client.send(query("SET dealdb.memory = '16MB'; " + endlessRows))
	client.expect("SET; Columns n:20,repeat:25; Row 1," + strings.Repeat("x", 100))
	time.Sleep(10 * watchDelay)
	check(t, s.connect(t, "").Ping(t.Context()))
	if writes, largest := m.writes.Load(), m.largest.Load(); writes > 2 || largest > flushSize+200 {
		t.Errorf("%d writes of up to %d bytes to a client that does not read", writes, largest)
	}
	for range 200_000 {
		if got := client.next(); !strings.HasPrefix(got, "Row ") {
			t.Fatal(got)
		}
	}
}

type discard struct{ net.Conn }

func (discard) Write(p []byte) (int, error) { return len(p), nil }

func (s *testServer) detached(t testing.TB) *conn {
	near, _ := net.Pipe()
	c := newConn(s.Server, s.db, discard{near})
	var err error
	c.session, err = s.db.Connect(database.Client{})
	check(t, err)
	t.Cleanup(c.session.Close)
	return c
}

func TestRowsDoNotAllocate(t *testing.T) {
	c := startServer(t, Config{}).detached(t)
	kinds := []types.Type{types.Int8, types.Float8, types.Text, types.Bool, types.Date, types.Timestamptz, types.Numeric}
	var columns []database.Column
	var row []types.Value
	for i, text := range []string{"12345", "0.1", "abc", "t", "2024-02-29", "2024-02-29 12:00:00.5", "-12.50"} {
		value, err := c.session.ParseText(kinds[i], text)
		check(t, err)
		columns, row = append(columns, database.Column{Type: kinds[i]}), append(row, value)
	}
	batch := vec.NewBatch(kinds)
	for range vec.BatchSize {
		batch.AppendValues(row...)
	}
	for _, format := range []int16{textFormat, binaryFormat} {
		formats, _ := expandFormats([]int16{format}, len(columns), "result")
		r := &receiver{conn: c, portal: &database.Portal{Formats: formats}}
		check(t, r.Columns(columns))
		if n := testing.AllocsPerRun(10, func() { check(t, r.Rows(batch)) }); n > 0 {
			t.Errorf("format %d: %v allocations a batch", format, n)
		}
	}
}

// panicking is a socket whose next write panics, on whichever goroutine sends the rows.
type panicking struct {
	net.Conn
	armed atomic.Bool
}

func (p *panicking) Write(b []byte) (int, error) {
	if p.armed.Swap(false) {
		panic("injected")
	}
	return p.Conn.Write(b)
}

func TestPanicFailsOnlyItsStatement(t *testing.T) {
	s := startServer(t, Config{})
	near, far := net.Pipe()
	socket := &panicking{Conn: near}
	go s.serveSocket(t.Context(), s.db, socket)
	client := newRawClient(t, far).logIn()
	socket.armed.Store(true)
	client.send(query("SELECT a, b FROM generate_series(1, 100000) a, generate_series(1, 10) b"))
	client.expect("Columns a:23,b:23")
	reply := client.next()
	for strings.HasPrefix(reply, "Row ") {
		reply = client.next()
	}
	if reply != "ERROR XX000" || !strings.Contains(s.log.String(), "injected") {
		t.Fatalf("got %s, and the log has %q", reply, s.log)
	}
	client.expect("Ready I")
	client.send(query("SELECT 1 AS a"))
	client.expect("Columns a:23; Row 1; SELECT 1; Ready I")
}
