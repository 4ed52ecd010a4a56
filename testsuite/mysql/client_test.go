package mysql

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/vec"
)

// client is a connection in the MySQL dialect. It prints results as the mariadb client does, with | between columns.
type client struct {
	*database.Conn
	t        *testing.T
	close    func()
	encoders []func([]byte, *vec.Vector, int) []byte
	header   string // printed before the first row
	lines    []string
	notices  []string
}

// connect opens a database: in a folder or, for "", in memory.
func connect(t *testing.T, dir string) *client {
	t.Helper()
	db, err := database.Open(database.Config{Dir: dir})
	if err != nil {
		t.Fatal(err)
	}
	c := &client{t: t}
	c.Conn, err = db.Connect(database.Client{
		Settings: map[string]string{"dealdb.dialect": "mysql"},
		Notice:   func(n database.Notice) { c.notices = append(c.notices, n.Message) },
	})
	if err != nil {
		t.Fatal(err)
	}
	c.close = func() {
		c.Close()
		if c.close = func() {}; db.Close() != nil {
			t.Error("closing the database failed")
		}
	}
	t.Cleanup(func() { c.close() })
	return c
}

func (c *client) Columns(columns []database.Column) error {
	names := make([]string, len(columns))
	c.encoders = nil
	for i, column := range columns {
		names[i], c.encoders = column.Name, append(c.encoders, c.TextEncoder(column.Type))
	}
	c.header = strings.Join(names, "|")
	return nil
}

func (c *client) Rows(b *vec.Batch) error {
	for row := range b.N {
		if c.header != "" {
			c.lines, c.header = append(c.lines, c.header), ""
		}
		cells := make([]string, len(b.Cols))
		for i, col := range b.Cols {
			if cells[i] = "NULL"; !col.IsNull(row) {
				cells[i] = string(c.encoders[i](nil, col, row))
			}
		}
		c.lines = append(c.lines, strings.Join(cells, "|"))
	}
	return nil
}

func (c *client) Complete(string) error { return nil }

func (c *client) CopyIn(database.CopyFormat) (io.Reader, error) { return nil, errors.ErrUnsupported }

func (c *client) CopyOut(database.CopyFormat) (io.WriteCloser, error) {
	return nil, errors.ErrUnsupported
}

func (c *client) try(script string) (string, error) {
	c.lines = nil
	err := c.Script(c.t.Context(), script, c)
	return strings.Join(c.lines, "\n"), err
}

func (c *client) run(script string) string {
	c.t.Helper()
	output, err := c.try(script)
	if err != nil {
		at := max(sqlerr.From(err).Position-1, 0)
		c.t.Fatalf("%s: %v, at %.80q", sqlerr.From(err).Code, err, script[at:])
	}
	return output
}

func (c *client) gives(script, want string) {
	c.t.Helper()
	if got, err := c.try(script); err != nil || got != want {
		c.t.Errorf("%s\ngot:\n%s\nwant:\n%s\nerror: %v", script, got, want, err)
	}
}

// fails returns where in the script the error is.
func (c *client) fails(script, code, message string) (position int) {
	c.t.Helper()
	output, err := c.try(script)
	if err == nil {
		c.t.Errorf("%.200s: got %q, want error %s", script, output, code)
		return 0
	}
	coded := sqlerr.From(err)
	if coded.Code != code || !strings.Contains(coded.Message, message) {
		c.t.Errorf("%.200s: got %s %q, want %s about %q", script, coded.Code, coded.Message, code, message)
	}
	return coded.Position
}
