package mining_test

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/vec"
)

// session is a connection to a database of its own. Its results are text, with \N for null.
type session struct {
	t    *testing.T
	conn *database.Conn
	rows [][]string
}

const null = `\N`

func open(t *testing.T, config database.Config) *session {
	t.Helper()
	if config.Threads == 0 {
		config.Threads = 3
	}
	db, err := database.Open(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	conn, err := db.Connect(database.Client{})
	if err != nil {
		t.Fatal(err)
	}
	return &session{t: t, conn: conn}
}

func (*session) Columns([]database.Column) error { return nil }

func (*session) Complete(string) error { return nil }

func (*session) CopyIn(database.CopyFormat) (io.Reader, error) { return nil, io.EOF }

func (*session) CopyOut(database.CopyFormat) (io.WriteCloser, error) { return nil, io.EOF }

func (s *session) Rows(b *vec.Batch) error {
	for row := range b.N {
		var cells []string
		for _, column := range b.Cols {
			if column.IsNull(row) {
				cells = append(cells, null)
			} else {
				cells = append(cells, string(s.conn.TextEncoder(column.Type)(nil, column, row)))
			}
		}
		s.rows = append(s.rows, cells)
	}
	return nil
}

func (s *session) query(format string, args ...any) [][]string {
	s.t.Helper()
	text := fmt.Sprintf(format, args...)
	s.rows = nil
	if err := s.conn.Query(s.t.Context(), text, s); err != nil {
		s.t.Fatalf("%.300s: %v\n%s", text, err, sqlerr.From(err).Detail)
	}
	return s.rows
}

// lines returns a query's rows, each with bars between its cells.
func (s *session) lines(format string, args ...any) (lines []string) {
	s.t.Helper()
	for _, row := range s.query(format, args...) {
		lines = append(lines, strings.Join(row, "|"))
	}
	return lines
}

// expect checks a query's rows, which want separates with "; ".
func (s *session) expect(query, want string) {
	s.t.Helper()
	if got := strings.Join(s.lines("%s", query), "; "); got != want {
		s.t.Errorf("%s\ngot  %s\nwant %s", query, got, want)
	}
}

func (s *session) expectError(query, code, part string) {
	s.t.Helper()
	err := s.conn.Query(s.t.Context(), query, s)
	if err == nil {
		s.t.Errorf("%s did not fail", query)
	} else if e := sqlerr.From(err); e.Code != code || !strings.Contains(e.Message+e.Hint, part) {
		s.t.Errorf("%s\ngot %s %s %s\nwant %s with %q", query, e.Code, e.Message, e.Hint, code, part)
	}
}

func number(text string) float64 {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return math.NaN()
	}
	return x
}

func near(a, b float64) bool { return a == b || math.Abs(a-b) <= 1e-9*max(1, math.Abs(b)) }
