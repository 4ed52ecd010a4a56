package dealdb_test

import (
	"context"
	"database/sql"
	"errors"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/dealdb/dealdb"
)

func connect(t *testing.T, dir string, options *dealdb.Options) (*dealdb.DB, *dealdb.Conn) {
	t.Helper()
	db, err := dealdb.Open(dir, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	conn, err := db.Connect()
	if err != nil {
		t.Fatal(err)
	}
	return db, conn
}

// cell returns a query's first value, as text.
func cell(t *testing.T, conn *dealdb.Conn, text string, args ...any) string {
	t.Helper()
	rows, err := conn.Query(t.Context(), text, args...)
	if err != nil {
		t.Fatalf("%s %v: %v", text, args, err)
	}
	defer rows.Close()
	if !rows.Next() {
		t.Fatalf("%s gave no row: %v", text, rows.Err())
	}
	return rows.Record().Column(0).ValueStr(0)
}

func wantCode(t *testing.T, err error, code string) {
	t.Helper()
	if coded, ok := errors.AsType[*dealdb.Error](err); !ok || coded.Code != code {
		t.Errorf("got %v, want SQLSTATE %s", err, code)
	}
}

func TestArguments(t *testing.T) {
	_, conn := connect(t, "", nil)
	type level uint8
	for _, test := range []struct {
		arg  any
		want string
	}{
		{nil, "text"}, {(*int)(nil), "text"}, {sql.NullInt64{}, "text"},
		{true, "boolean true"}, {7, "integer 7"}, {1 << 40, "bigint 1099511627776"}, {level(3), "bigint 3"},
		{new(2.5), "double precision 2.5"}, {float32(0.1), "real 0.1"}, {"é", "text é"}, {[]byte{1}, `bytea \x01`},
		{sql.NullInt64{Int64: 4, Valid: true}, "bigint 4"}, {90 * time.Second, "interval 00:01:30"},
		{time.Date(2024, 2, 29, 1, 0, 0, 0, time.FixedZone("", 3600)), "timestamp with time zone 2024-02-29 00:00:00+00"},
		{[]int{}, "bigint[] {}"}, {[]string{"a b"}, `text[] {"a b"}`},
		{[]*float64{nil, new(1.5)}, "double precision[] {NULL,1.5}"},
		{[]any{nil, true}, "boolean[] {NULL,t}"},
	} {
		got := cell(t, conn, `SELECT concat_ws(' ', pg_typeof(v)::text, v::text) FROM (SELECT $1 AS v) s`, test.arg)
		if got != test.want {
			t.Errorf("%#v is %q, want %q", test.arg, got, test.want)
		}
	}
	if got := cell(t, conn, `SELECT (DATE '2024-03-01' - $1::date)::text`, "2024-02-28"); got != "2" {
		t.Errorf("a string as a date gave %s", got)
	}
	for code, args := range map[string][]any{
		"22P02": {"x"}, "22003": {uint64(math.MaxUint64)}, "22021": {"\xff"}, "0A000": {struct{}{}}, "42P02": {},
		"42804": {[]any{1, "a"}},
	} {
		_, err := conn.Query(t.Context(), `SELECT $1 + 1`, args...)
		wantCode(t, err, code)
	}
}

func TestWritesLastAndFilesAreTables(t *testing.T) {
	dir, file := t.TempDir(), filepath.Join(t.TempDir(), "numbers.csv")
	if err := os.WriteFile(file, []byte("n\n1\n2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	db, conn := connect(t, dir, &dealdb.Options{Tables: map[string]string{"given": file}})
	if n, err := conn.Exec(t.Context(), `CREATE TABLE t AS SELECT n + $1 AS n FROM given`, 10); n != 2 || err != nil {
		t.Fatal(n, err)
	}
	// Closing rows that were not all read still commits the statement.
	cell(t, conn, `INSERT INTO t SELECT 1 FROM generate_series(1, 20000) RETURNING n`)
	if _, err := conn.Exec(t.Context(), `BEGIN; DELETE FROM t`); err != nil {
		t.Fatal(err)
	}
	_, err := dealdb.Open(dir, nil)
	wantCode(t, err, "55006")
	if err := db.Close(); err != nil {
		t.Fatal(err)
	}
	_, err = conn.Exec(t.Context(), `COMMIT`)
	wantCode(t, err, "57P01")

	_, conn = connect(t, dir, &dealdb.Options{ReadOnly: true})
	if got := cell(t, conn, `SELECT sum(n)::text FROM t`); got != "20023" {
		t.Errorf("the sum is %s", got)
	}
	_, err = conn.Exec(t.Context(), `DELETE FROM t`)
	wantCode(t, err, "25006")
}

func TestRowsStream(t *testing.T) {
	_, conn := connect(t, "", nil)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	rows, err := conn.Query(ctx, `SELECT * FROM generate_series(1, 1000000000000)`)
	if err != nil {
		t.Fatal(err)
	}
	_, err = conn.Exec(t.Context(), `SELECT 1`)
	wantCode(t, err, "55006")
	for records := 0; rows.Next(); records++ {
		if records == 3 {
			cancel()
		}
	}
	if wantCode(t, rows.Err(), "57014"); !errors.Is(rows.Close(), context.Canceled) {
		t.Errorf("%v does not wrap the context's error", rows.Err())
	}

	rows, err = conn.Query(t.Context(), `SELECT 1 / (n - 50000) FROM generate_series(1, 60000) n`)
	for err == nil && rows.Next() {
		continue
	}
	wantCode(t, rows.Err(), "22012")
	if got := cell(t, conn, `SELECT 'usable'`); got != "usable" {
		t.Errorf("got %s", got)
	}
}
