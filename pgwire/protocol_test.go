package pgwire

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgproto3/v2"

	"github.com/dealdb/dealdb/internal/testenv"
)

func query(text string) *pgproto3.Query { return &pgproto3.Query{String: text} }

func parse(name, text string, oids ...uint32) *pgproto3.Parse {
	return &pgproto3.Parse{Name: name, Query: text, ParameterOIDs: oids}
}

func bind(portal, statement string, params ...string) *pgproto3.Bind {
	m := &pgproto3.Bind{DestinationPortal: portal, PreparedStatement: statement}
	for _, param := range params {
		m.Parameters = append(m.Parameters, []byte(param))
	}
	return m
}

func withFormats(m *pgproto3.Bind, params []int16, results ...int16) *pgproto3.Bind {
	m.ParameterFormatCodes, m.ResultFormatCodes = params, results
	return m
}

func execute(portal string, limit uint32) *pgproto3.Execute {
	return &pgproto3.Execute{Portal: portal, MaxRows: limit}
}

func describe(kind byte, name string) *pgproto3.Describe {
	return &pgproto3.Describe{ObjectType: kind, Name: name}
}

func copyData(text string) *pgproto3.CopyData { return &pgproto3.CopyData{Data: []byte(text)} }

var (
	syncMessage = &pgproto3.Sync{}
	run         = execute("", 0)
	count       = query("SELECT count(*) FROM t")
)

func counted(n int) string { return fmt.Sprintf("; Columns count:20; Row %d; SELECT 1; Ready I", n) }

// Each conversation has an empty table t (n integer).
var conversations = []struct {
	name string
	send messages
	want string
}{
	{"empty texts", messages{query(" -- none"), parse("", ""), bind("", ""), describe('P', ""), run, syncMessage},
		"EmptyQueryResponse; Ready I; ParseComplete; BindComplete; NoData; EmptyQueryResponse; Ready I"},
	{"no rows and no columns", messages{query("SELECT n FROM t; SELECT")},
		"Columns n:23; SELECT 0; Columns; Row; SELECT 1; Ready I"},
	{"null and empty", messages{query("SELECT NULL::text AS a, '' AS b")},
		"Columns a:25,b:25; Row null,; SELECT 1; Ready I"},
	{"position in characters", messages{query("SELECT 'ééé', nope")}, "ERROR 42703 at 15; Ready I"},
	{"invalid UTF-8", messages{query("SELECT '\xff'")}, "ERROR 22021; Ready I"},
	{"notice", messages{query("DROP TABLE IF EXISTS absent")}, "NOTICE 00000; DROP TABLE; Ready I"},
	{"statuses follow transactions",
		messages{query("BEGIN; SET application_name = x"), query("SHOW absent"), query("SELECT 1"), query("COMMIT")},
		`BEGIN; SET; application_name=x; Ready T; ERROR 42704; application_name=; Ready E; ERROR 25P02; Ready E;
		ROLLBACK; Ready I`},
	{"describe does not run",
		messages{parse("s", "INSERT INTO t VALUES ($1)"), describe('S', "s"), bind("", "s", "1"), describe('P', ""),
			syncMessage, count},
		"ParseComplete; Params [23]; NoData; BindComplete; NoData; Ready I" + counted(0)},
	{"declared and inferred parameters",
		messages{parse("", "SELECT $1 AS a, $2 || 'x' AS b, $3 AS c LIMIT $4", 21, 0), describe('S', ""), syncMessage},
		"ParseComplete; Params [21 25 25 20]; Columns a:21,b:25,c:25; Ready I"},
	{"a format for each value",
		messages{parse("", "SELECT $1::int2 AS a, $2::int2 AS b"),
			withFormats(bind("", "", "\x00\x07", "8"), []int16{1, 0}, 0, 1), describe('P', ""), run, syncMessage},
		`ParseComplete; BindComplete; Columns a:21,b:21b; Row 7,\x00\b; SELECT 1; Ready I`},
	{"one format for all",
		messages{parse("", "SELECT $1::bool, $2::text"), withFormats(bind("", "", "\x01", ""), []int16{1}, 1), run,
			syncMessage},
		`ParseComplete; BindComplete; Row \x01,; SELECT 1; Ready I`},
	{"bad binds",
		messages{parse("s", "SELECT $1::int"), bind("", "s"), syncMessage, bind("", "s", "x"), syncMessage,
			withFormats(bind("", "s", "1"), []int16{2}), syncMessage, withFormats(bind("", "s", "1"), nil, 0, 0),
			syncMessage, withFormats(bind("", "s", "12345"), []int16{1}), syncMessage, bind("", "s", "1\x00"), syncMessage},
		`ParseComplete; ERROR 08P01; Ready I; ERROR 22P02; Ready I; ERROR 22023; Ready I; ERROR 08P01; Ready I;
		ERROR 22P03; Ready I; ERROR 22021; Ready I`},
	{"an error skips to Sync and undoes the pipeline",
		messages{parse("", "INSERT INTO t VALUES ($1)"), bind("", "", "1"), run, bind("", "", "x"), run, query("SELECT 1"),
			syncMessage, count},
		"ParseComplete; BindComplete; INSERT 0 1; ERROR 22P02; Ready I" + counted(0)},
	{"Sync commits", messages{parse("", "INSERT INTO t VALUES (1)"), bind("", ""), run, syncMessage, count},
		"ParseComplete; BindComplete; INSERT 0 1; Ready I" + counted(1)},
	{"one statement a Parse", messages{parse("", "SELECT 1; SELECT 2"), syncMessage}, "ERROR 42601; Ready I"},
	{"a portal lasts as long as its transaction",
		messages{query("BEGIN"), parse("", "SELECT generate_series(1, 4)"), bind("p", ""), execute("p", 2), syncMessage,
			execute("p", 2), execute("p", 2), syncMessage, query("COMMIT"), execute("p", 0), syncMessage},
		`BEGIN; Ready T; ParseComplete; BindComplete; Row 1; Row 2; PortalSuspended; Ready T; Row 3; Row 4;
		PortalSuspended; SELECT 0; Ready T; COMMIT; Ready I; ERROR 34000; Ready I`},
	{"SQL and the protocol share their names",
		messages{parse("s", "SELECT 1"), parse("s", "SELECT 2"), syncMessage, query("DEALLOCATE s"), bind("", "s"),
			syncMessage, query("BEGIN; DECLARE c BINARY CURSOR FOR SELECT true AS a FROM generate_series(1, 2)"),
			describe('P', "c"), syncMessage, query("FETCH c"), &pgproto3.Close{ObjectType: 'P', Name: "c"}, syncMessage,
			query("FETCH c")},
		`ParseComplete; ERROR 42P05; Ready I; DEALLOCATE; Ready I; ERROR 26000; Ready I; BEGIN; DECLARE CURSOR; Ready T;
		Columns a:16; Ready T; Columns a:16b; Row \x01; FETCH 1; Ready T; CloseComplete; Ready T; ERROR 34000; Ready E`},
	{"closing nothing", messages{&pgproto3.Close{ObjectType: 'S', Name: "absent"}, syncMessage},
		"CloseComplete; Ready I"},
	{"a Query frees the unnamed statement",
		messages{parse("", "SELECT 1"), syncMessage, query(""), bind("", ""), syncMessage},
		"ParseComplete; Ready I; EmptyQueryResponse; Ready I; ERROR 26000; Ready I"},
	{"CopyData is not a row",
		messages{query("COPY t FROM STDIN"), copyData("1"), copyData(""), copyData("2\n3\n"), &pgproto3.CopyDone{},
			query("COPY (SELECT n FROM t ORDER BY n) TO STDOUT")},
		`CopyInResponse; COPY 2; Ready I; CopyOutResponse; Data "3\n"; Data "12\n"; CopyDone; COPY 2; Ready I`},
	{"COPY through a portal",
		messages{parse("", "COPY t FROM STDIN"), bind("", ""), run, syncMessage, copyData("1\n"), &pgproto3.CopyDone{},
			syncMessage, count},
		"ParseComplete; BindComplete; CopyInResponse; COPY 1; Ready I" + counted(1)},
	{"data after a COPY has failed",
		messages{query("COPY t FROM STDIN"), copyData("x\n"), copyData("1\n"), &pgproto3.CopyDone{}, count},
		"CopyInResponse; ERROR 22P02; Ready I" + counted(0)},
	{"CopyFail", messages{query("COPY t FROM STDIN"), copyData("1\n"), &pgproto3.CopyFail{Message: "no"}, count},
		"CopyInResponse; ERROR 57014; Ready I" + counted(0)},
	{"LATIN1",
		messages{query("SET client_encoding = latin1"), query("SELECT '\xe9', ascii('\xe9')"), query("SELECT chr(8364)"),
			parse("", "SELECT ARRAY[$1], ascii($1)::text", 25), withFormats(bind("", "", "\xe9"), []int16{1}, 1), run,
			syncMessage},
		`SET; client_encoding=LATIN1; Ready I; Columns ?column?:25,ascii:23; Row \xe9,233; SELECT 1; Ready I;
		Columns chr:25; ERROR 22P05; Ready I; ParseComplete; BindComplete;
		Row \x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x19\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00\x01\xe9,233;
		SELECT 1; Ready I`},
}

func converse(t *testing.T, address string) {
	for _, c := range conversations {
		t.Run(c.name, func(t *testing.T) {
			client := dial(t, address).logIn()
			client.send(query("CREATE TEMP TABLE t (n integer)"))
			client.expect("CREATE TABLE; Ready I")
			client.send(append(slices.Clone(c.send), &pgproto3.Terminate{})...)
			if got, want := client.rest(), strings.Join(strings.Fields(c.want), " "); got != want {
				t.Errorf("\n got %s\nwant %s", got, want)
			}
		})
	}
}

func TestConversations(t *testing.T) { converse(t, startServer(t, Config{}).Addr().String()) }

// What the conversations expect is what PostgreSQL does.
func TestConversationsWithPostgreSQL(t *testing.T) {
	converse(t, fmt.Sprint("127.0.0.1:", testenv.Postgres(t)))
}

func TestRepliesArriveWithoutSync(t *testing.T) {
	client := dial(t, startServer(t, Config{}).Addr().String()).logIn()
	client.send(parse("", "SELECT 1 AS a"), describe('S', ""), &pgproto3.Flush{})
	client.expect("ParseComplete; Params []; Columns a:23")
	client.send(parse("", "SELEC"))
	client.expect("ERROR 42601 at 1")
}

func TestDeALWithParameters(t *testing.T) {
	client := dial(t, startServer(t, Config{}).Addr().String()).logIn()
	client.send(query("arc(1, 2). arc(2, 3). tc(X, Y) <- arc(X, Y). tc(X, Y) <- tc(X, Z), arc(Z, Y)."))
	for client.next() != "Ready I" {
	}
	client.send(parse("s", "?- tc($1, To), sort((To, asc))."), describe('S', "s"),
		bind("", "s", "1"), run, bind("", "s", "2"), run, syncMessage)
	client.expect(`ParseComplete; Params [20]; Columns to:20; BindComplete; Row 2; Row 3; SELECT 2;
		BindComplete; Row 3; SELECT 1; Ready I`)
}
