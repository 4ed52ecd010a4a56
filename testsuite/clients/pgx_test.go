package clients

import (
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/dealdb/dealdb/internal/testenv"
)

// samples has a value of each type, in its output form.
var samples = map[string]string{
	"bool": "t", "int2": "-32768", "int4": "7", "int8": "9007199254740993", "float4": "1.5", "float8": "-Infinity",
	"numeric": "-12345.678900", "text": "Zoë", "varchar": "", "bpchar": "a ", "name": "n", `"char"`: "c",
	"bytea": `\x00ff`, "date": "1999-12-31", "time": "23:59:59.999999", "timestamp": "1969-07-20 20:17:40",
	"timestamptz": "2024-02-29 12:00:00.5+00", "interval": "1 year 2 mons -3 days +04:05:06", "oid": "4294967295",
	"uuid": "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "json": `{"a" : 1}`, "jsonb": `{"a": [1, null]}`,
	"int4[]": "{1,NULL}", "text[]": `{"a b",""}`, "numeric[]": "{}", "int2vector": "1 2", "oidvector": "3",
	"regclass": "pg_class", "regtype[]": `{integer,"double precision"}`,
}

func TestBinaryFormsAreThoseOfPostgreSQL(t *testing.T) {
	ours, theirs := connect(t, serve(t).port), connect(t, testenv.Postgres(t))
	convert := func(conn *pgx.Conn, kind, value string, from, to int16) string {
		result := conn.PgConn().
			ExecParams(t.Context(), "SELECT $1::"+kind, [][]byte{[]byte(value)}, nil, []int16{from}, []int16{to}).Read()
		if result.Err != nil {
			t.Fatalf("%s: %v", kind, result.Err)
		}
		return string(result.Rows[0][0])
	}
	for kind, text := range samples {
		binary := convert(theirs, kind, text, pgx.TextFormatCode, pgx.BinaryFormatCode)
		if got := convert(ours, kind, text, pgx.TextFormatCode, pgx.BinaryFormatCode); got != binary {
			t.Errorf("%s %s is sent as %x, want %x", kind, text, got, binary)
		}
		if got := convert(ours, kind, binary, pgx.BinaryFormatCode, pgx.TextFormatCode); got != text {
			t.Errorf("%s %x is read as %s, want %s", kind, binary, got, text)
		}
	}
}

func TestPgx(t *testing.T) {
	conn := connect(t, serve(t, routes(t)).port)
	execute(t, conn, "CREATE TABLE stop (id bigint PRIMARY KEY, name text, lines int[])")
	const stops = 3000
	_, err := conn.CopyFrom(t.Context(), pgx.Identifier{"stop"}, []string{"id", "name", "lines"},
		pgx.CopyFromSlice(stops, func(i int) ([]any, error) { return []any{i, fmt.Sprint("s", i), []int{i, 7}}, nil }))
	check(t, err)

	var batch pgx.Batch
	batch.Queue("DELETE FROM stop WHERE id < $1", 10)
	batch.Queue("INSERT INTO stop (id) VALUES ($1)", stops-1)
	if err := conn.SendBatch(t.Context(), &batch).Close(); codeOf(err) != "23505" {
		t.Errorf("a batch with a duplicate key gave %v", err)
	}

	for _, mode := range []pgx.QueryExecMode{
		pgx.QueryExecModeCacheStatement, pgx.QueryExecModeDescribeExec, pgx.QueryExecModeExec,
		pgx.QueryExecModeSimpleProtocol,
	} {
		expect(t, conn, "SELECT name, lines FROM stop JOIN arc ON dst = id WHERE src = $1 ORDER BY id",
			"[[s2 [2 7]] [s3 [3 7]]]", mode, 1)
	}
	expect(t, conn, "?- arc($1, To, Cost), Cost < $2.", "[[2 5]]", 1, 6)
}
