package database

import (
	"bytes"
	"context"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/vec"
)

// endless is a query that only a cancel or a limit ends.
const endless = `SELECT count(*) FROM generate_series(1, 1000000) a, generate_series(1, 1000000) b WHERE (a + b) % 7 = 3`

func open(t testing.TB, config Config) *DB {
	t.Helper()
	db, err := Open(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := db.Close(); err != nil {
			t.Error(err)
		}
	})
	return db
}

// client is a connection that is its own Receiver, and keeps what it is sent as text.
type client struct {
	*Conn
	t        testing.TB
	encoders []func([]byte, *vec.Vector, int) []byte
	columns  []Column
	rows     []string
	tags     []string
	notices  []string
	stdin    io.Reader
	stdout   bytes.Buffer
	onRows   func() error
}

func connect(t testing.TB, db *DB) *client {
	t.Helper()
	c := &client{t: t}
	var err error
	if c.Conn, err = db.Connect(Client{Notice: func(n Notice) { c.notices = append(c.notices, n.Message) }}); err != nil {
		t.Fatal(err)
	}
	return c
}

func (c *client) Columns(columns []Column) error {
	c.columns, c.encoders = columns, nil
	for _, column := range columns {
		c.encoders = append(c.encoders, c.TextEncoder(column.Type))
	}
	return nil
}

func (c *client) Rows(b *vec.Batch) error {
	for row := range b.N {
		cells := make([]string, len(b.Cols))
		for i, col := range b.Cols {
			if cells[i] = "null"; !col.IsNull(row) {
				cells[i] = string(c.encoders[i](nil, col, row))
			}
		}
		c.rows = append(c.rows, strings.Join(cells, "|"))
	}
	if c.onRows != nil {
		return c.onRows()
	}
	return nil
}

func (c *client) Complete(tag string) error {
	c.tags = append(c.tags, tag)
	return nil
}

func (c *client) CopyIn(CopyFormat) (io.Reader, error) { return c.stdin, nil }

type nopCloser struct{ io.Writer }

func (nopCloser) Close() error { return nil }

func (c *client) CopyOut(CopyFormat) (io.WriteCloser, error) {
	c.stdout.Reset()
	return nopCloser{&c.stdout}, nil
}

func (c *client) try(text string) error {
	c.rows, c.tags, c.notices = nil, nil, nil
	return c.Query(context.Background(), text, c)
}

// do runs a message that must succeed, and returns its rows, separated by blanks.
func (c *client) do(text string) string {
	c.t.Helper()
	if err := c.try(text); err != nil {
		c.t.Fatalf("%s: %s %v", text, sqlerr.From(err).Code, err)
	}
	return strings.Join(c.rows, " ")
}

func (c *client) gives(text, want string) {
	c.t.Helper()
	if got := c.do(text); got != want {
		c.t.Errorf("%s: got %q, want %q", text, got, want)
	}
}

func (c *client) fails(text, code string) sqlerr.Error {
	c.t.Helper()
	return wantCode(c.t, c.try(text), code)
}

func wantCode(t testing.TB, err error, code string) sqlerr.Error {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want %s", code)
	}
	coded := sqlerr.From(err)
	if coded.Code != code {
		t.Fatalf("got %s (%v), want %s", coded.Code, err, code)
	}
	return *coded
}

func wantEqual[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

// inBackground starts a message, and returns once the connection is busy with it.
func (c *client) inBackground(text string) <-chan error {
	done := make(chan error, 1)
	go func() { done <- c.try(text) }()
	eventually(c.t, func() bool { return c.activity.describe().Query == text })
	return done
}

func eventually(t testing.TB, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the awaited state never came")
		}
	}
}
