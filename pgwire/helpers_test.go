package pgwire

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgproto3/v2"
	"github.com/jackc/pgx/v5"

	"github.com/dealdb/dealdb/internal/database"
)

// patience only keeps a failing test from hanging.
const patience = time.Minute

type testServer struct {
	*Server
	db   *database.DB
	log  *sharedBuffer
	stop func()
}

type sharedBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *sharedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *sharedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startServer(t testing.TB, config Config) *testServer {
	s := &testServer{log: new(sharedBuffer)}
	config.Log = slog.New(slog.NewTextHandler(s.log, nil))
	var err error
	s.db, err = database.Open(database.Config{Confined: true, Memory: 1 << 30})
	check(t, err)
	s.Server, err = Listen("127.0.0.1:0", config)
	check(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() { s.Serve(ctx, s.db) })
	s.stop = func() { cancel(); serving.Wait() }
	t.Cleanup(func() { s.stop(); check(t, s.db.Close()) })
	return s
}

func (s *testServer) tryConnect(t testing.TB, options string) (*pgx.Conn, error) {
	conn, err := pgx.Connect(t.Context(), fmt.Sprintf("host=127.0.0.1 port=%d user=ada sslmode=disable %s",
		s.Addr().(*net.TCPAddr).Port, options))
	if err == nil {
		t.Cleanup(func() { _ = conn.Close(context.Background()) })
	}
	return conn, err
}

func (s *testServer) connect(t testing.TB, options string) *pgx.Conn {
	t.Helper()
	conn, err := s.tryConnect(t, options)
	check(t, err)
	return conn
}

// await polls until a query gives true.
func await(t testing.TB, conn *pgx.Conn, condition string, args ...any) {
	t.Helper()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		var holds bool
		if check(t, conn.QueryRow(t.Context(), condition, args...).Scan(&holds)); holds {
			return
		}
	}
	t.Fatalf("never true: %s", condition)
}

// rawClient speaks the protocol message by message.
type rawClient struct {
	net.Conn
	t       testing.TB
	replies *pgproto3.Frontend
	key     pgproto3.BackendKeyData
}

func dial(t testing.TB, address string) *rawClient {
	socket, err := net.Dial("tcp", address)
	check(t, err)
	return newRawClient(t, socket)
}

func newRawClient(t testing.TB, socket net.Conn) *rawClient {
	t.Cleanup(func() { _ = socket.Close() })
	check(t, socket.SetDeadline(time.Now().Add(patience)))
	return &rawClient{Conn: socket, t: t, replies: pgproto3.NewFrontend(pgproto3.NewChunkReader(socket), io.Discard)}
}

func startup() *pgproto3.StartupMessage {
	return &pgproto3.StartupMessage{ProtocolVersion: protocolVersion, Parameters: map[string]string{"user": "postgres"}}
}

func (c *rawClient) logIn() *rawClient {
	c.send(startup())
	for c.next() != "Ready I" {
	}
	return c
}

type messages = []pgproto3.FrontendMessage

func encode(t testing.TB, list ...pgproto3.FrontendMessage) (stream []byte) {
	for _, message := range list {
		var err error
		stream, err = message.Encode(stream)
		check(t, err)
	}
	return stream
}

func (c *rawClient) send(list ...pgproto3.FrontendMessage) { c.write(encode(c.t, list...)) }

func (c *rawClient) write(stream []byte) {
	_, err := c.Write(stream)
	check(c.t, err)
}

// next returns the gist of the next reply.
func (c *rawClient) next() string {
	c.t.Helper()
	message, err := c.replies.Receive()
	check(c.t, err)
	if key, ok := message.(*pgproto3.BackendKeyData); ok {
		c.key = *key
	}
	return gist(message)
}

// expect reads as many replies as want lists, parted by semicolons.
func (c *rawClient) expect(want string) {
	c.t.Helper()
	for wanted := range strings.SplitSeq(want, ";") {
		if got := c.next(); got != strings.TrimSpace(wanted) {
			c.t.Fatalf("got %q, want %q", got, strings.TrimSpace(wanted))
		}
	}
}

// rest returns the replies until the server closes the connection.
func (c *rawClient) rest() string {
	c.t.Helper()
	var list []string
	for {
		message, err := c.replies.Receive()
		if timeout, ok := err.(net.Error); ok && timeout.Timeout() { //nolint:errorlint // pgproto3 does not wrap
			c.t.Fatalf("still open after %q", list)
		}
		if err != nil {
			return strings.Join(list, "; ")
		}
		list = append(list, gist(message))
	}
}

func gist(message pgproto3.BackendMessage) string {
	var parts []string
	switch m := message.(type) {
	case *pgproto3.ReadyForQuery:
		return "Ready " + string(m.TxStatus)
	case *pgproto3.CommandComplete:
		return string(m.CommandTag)
	case *pgproto3.ErrorResponse:
		return strings.TrimSuffix(fmt.Sprintf("%s %s at %d", m.Severity, m.Code, m.Position), " at 0")
	case *pgproto3.NoticeResponse:
		return m.Severity + " " + m.Code
	case *pgproto3.ParameterStatus:
		return m.Name + "=" + m.Value
	case *pgproto3.ParameterDescription:
		return fmt.Sprint("Params ", m.ParameterOIDs)
	case *pgproto3.CopyData:
		return fmt.Sprintf("Data %q", m.Data)
	case *pgproto3.RowDescription:
		for _, f := range m.Fields {
			parts = append(parts, fmt.Sprintf("%s:%d%s", f.Name, f.DataTypeOID, strings.Repeat("b", int(f.Format))))
		}
		return strings.TrimSpace("Columns " + strings.Join(parts, ","))
	case *pgproto3.DataRow:
		for _, value := range m.Values {
			if value == nil {
				parts = append(parts, "null")
			} else {
				parts = append(parts, strings.Trim(fmt.Sprintf("%+q", value), `"`))
			}
		}
		return strings.TrimSpace("Row " + strings.Join(parts, ","))
	}
	return strings.TrimPrefix(fmt.Sprintf("%T", message), "*pgproto3.")
}
