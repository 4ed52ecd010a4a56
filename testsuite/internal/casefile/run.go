package casefile

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/dealdb/dealdb/internal/types"
)

// caseTimeout turns a hang into a failure that names its case.
const caseTimeout = time.Minute

// RunAll runs each .cases file below a folder as a subtest, on the connection to an empty database that connect gives.
func RunAll(t *testing.T, folder string, connect func(*testing.T) *pgconn.PgConn) {
	files := 0
	err := fs.WalkDir(os.DirFS(folder), ".", func(path string, _ fs.DirEntry, err error) error {
		if name, ok := strings.CutSuffix(path, ".cases"); ok && err == nil {
			files++
			t.Run(name, func(t *testing.T) { Run(t, filepath.Join(folder, path), connect(t)) })
		}
		return err
	})
	if err != nil || files == 0 {
		t.Fatalf("found %d files in %s: %v", files, folder, err)
	}
}

// Run sends the cases of a file in order, and reports each one that fails.
func Run(t *testing.T, path string, conn *pgconn.PgConn) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	cases, err := Parse(string(text))
	if err != nil || len(cases) == 0 {
		t.Fatalf("%s has %d cases: %v", path, len(cases), err)
	}
	for _, c := range cases {
		ctx, cancel := context.WithTimeout(t.Context(), caseTimeout)
		reply, err := Send(ctx, conn, c.Text)
		cancel()
		if err != nil {
			t.Fatalf("%s:%d: %v", path, c.Line, err)
		}
		if err := c.Check(reply); err != nil {
			t.Errorf("%s:%d: %v", path, c.Line, err)
		}
	}
}

// Send runs one simple Query message. An error from the server is a part of the reply; only a lost connection fails.
func Send(ctx context.Context, conn *pgconn.PgConn, text string) (Reply, error) {
	var reply Reply
	results := conn.Exec(ctx, text)
	for results.NextResult() {
		result := results.ResultReader()
		if fields := result.FieldDescriptions(); fields != nil {
			reply.Header, reply.Rows = header(fields), nil
		}
		for result.NextRow() {
			reply.Rows = append(reply.Rows, row(result.Values()))
		}
		tag, _ := result.Close() // the error comes again below
		reply.Tag = tag.String()
	}
	err := results.Close()
	if failure := new(pgconn.PgError); errors.As(err, &failure) && !conn.IsClosed() {
		reply.Code = failure.Code
		reply.Message, err = strings.Join([]string{failure.Message, failure.Detail, failure.Hint}, " "), nil
	}
	return reply, err
}

func header(fields []pgconn.FieldDescription) string {
	cells := make([]string, len(fields))
	for i, f := range fields {
		name := strconv.Itoa(int(f.DataTypeOID))
		if t, ok := types.ByOID(f.DataTypeOID); ok && t.Array {
			name = t.Elem().Name() + "[]"
		} else if ok {
			name = t.Name()
		}
		cells[i] = f.Name + ":" + name
	}
	return strings.Join(cells, "|")
}

var cellEscapes = strings.NewReplacer(`\`, `\\`, "|", `\p`, "\n", `\n`)

func row(values [][]byte) string {
	cells := make([]string, len(values))
	for i, value := range values {
		switch {
		case value == nil:
			cells[i] = `\N`
		case len(value) == 0:
			cells[i] = `\e`
		default:
			cells[i] = cellEscapes.Replace(string(value))
		}
	}
	return strings.Join(cells, "|")
}
