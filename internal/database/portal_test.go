package database

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

func (c *client) prepare(name, text string, declared ...types.Type) *Prepared {
	c.t.Helper()
	p, err := c.Prepare(c.t.Context(), name, text, declared)
	if err != nil {
		c.t.Fatalf("%s: %v", text, err)
	}
	return p
}

func (c *client) bind(name, text string, params ...types.Value) *Portal {
	c.t.Helper()
	p, err := c.Bind(c.t.Context(), name, c.prepare("", text), params)
	if err != nil {
		c.t.Fatal(err)
	}
	return p
}

// execute returns the rows that an Execute gives, then its tag or "...".
func (c *client) execute(p *Portal, limit int64) string {
	c.t.Helper()
	c.rows, c.tags = nil, nil
	if suspended, err := c.Execute(c.t.Context(), p, limit, c); err != nil {
		c.t.Fatal(err)
	} else if suspended {
		c.tags = append(c.tags, "...")
	}
	return strings.Join(append(c.rows, c.tags...), " ")
}

func TestDescribeInfersAndChangesNothing(t *testing.T) {
	c := connect(t, open(t, Config{}))
	c.do(`CREATE TABLE t (gone int, id serial PRIMARY KEY, name varchar(9), day date); ALTER TABLE t DROP gone`)
	for text, want := range map[string]string{
		`INSERT INTO t (day, name) VALUES ($2, $1), (DEFAULT, $3)`:          "[character varying date character varying] 0",
		`INSERT INTO t VALUES ($1) ON CONFLICT (id) DO UPDATE SET day = $2`: "[integer date] 0",
		`UPDATE t SET day = $1 WHERE id = $2 RETURNING id + $3::int8, name`: "[date integer bigint] 2",
		`DELETE FROM t WHERE day < $1`:                                      "[date] 0",
		`CREATE TABLE u AS SELECT * FROM t LIMIT $1`:                        "[bigint] 0",
		`DECLARE c CURSOR FOR SELECT $1 + 1`:                                "[integer] 0",
		`EXPLAIN SELECT * FROM t WHERE id = $1`:                             "[integer] 1",
		`p(D) <- t(_, _, D), D > $1. ?- p(D).`:                              "[date] 1",
		`SHOW ALL`:                                                          "[] 3",
		`DROP TABLE t`:                                                      "[] 0",
		`-- nothing`:                                                        "[] 0",
	} {
		p := c.prepare("", text)
		wantEqual(t, fmt.Sprint(p.Params, len(p.Columns)), want)
	}
	wantEqual(t, c.prepare("", `SELECT name FROM t`).Columns[0].Number, 3)
	wantEqual(t, c.Sync(), nil)
	c.gives(`INSERT INTO t DEFAULT VALUES RETURNING id`, "1")
	c.fails(`TABLE u`, sqlerr.UndefinedTable)
	c.fails(`TABLE p`, sqlerr.UndefinedTable)
	for _, text := range []string{`SELECT 1; SELECT 2`, `p(1). ?- p(X). ?- p(2).`} {
		_, err := c.Prepare(t.Context(), "", text, nil)
		wantCode(t, err, sqlerr.Syntax)
	}
}

func TestPortalsRunInParts(t *testing.T) {
	c := connect(t, open(t, Config{}))
	c.do(`CREATE TABLE t (n int); BEGIN`)
	up := c.bind("up", `SELECT generate_series(1, $1::int)`, types.IntValue(5))
	insert := c.bind("insert", `INSERT INTO t VALUES (7), (8), (9) RETURNING n`)
	wantEqual(t, c.execute(up, 2), "1 2 ...")
	wantEqual(t, c.execute(insert, 1), "7 ...")
	wantEqual(t, c.Sync(), nil)
	c.gives(`SELECT count(*) FROM t; FETCH up`, "3 3") // a write is whole at once, and a portal is a cursor
	wantEqual(t, c.execute(up, 2), "4 5 ...")
	wantEqual(t, c.execute(up, 2), "SELECT 0")
	wantEqual(t, c.execute(insert, 0), "8 9 INSERT 0 3")
	c.do(`COMMIT`)
	_, err := c.Portal("up")
	wantCode(t, err, sqlerr.UndefinedCursor)
}

func TestPipelineIsOneTransaction(t *testing.T) {
	db := open(t, Config{})
	c, other := connect(t, db), connect(t, db)
	c.do(`CREATE TABLE t (n int)`)
	const insert = `INSERT INTO t VALUES (10 / $1)`
	c.execute(c.bind("", insert, types.IntValue(1)), 0)
	_, err := c.Execute(t.Context(), c.bind("", insert, types.IntValue(0)), 0, c)
	wantCode(t, err, sqlerr.DivisionByZero)
	wantEqual(t, c.Sync(), nil)

	c.execute(c.bind("", insert, types.IntValue(5)), 1)
	other.gives(`TABLE t`, "")
	wantEqual(t, c.Sync(), nil)
	other.gives(`TABLE t`, "2")
}

func TestStatementsShareOneNameSpace(t *testing.T) {
	c := connect(t, open(t, Config{}))
	c.prepare("rules", `?- X = $1 + 1.`, types.Int8)
	c.gives(`EXECUTE rules (41)`, "42")
	c.fails(`PREPARE rules AS SELECT 1`, sqlerr.DuplicateStatement)
	c.do(`DEALLOCATE rules; PREPARE rules AS SELECT 'x'`)
	p, err := c.Prepared("rules")
	wantEqual(t, err, nil)
	wantEqual(t, p.Columns[0].Type, types.Text)
}

func TestResultTypeMustNotChange(t *testing.T) {
	c := connect(t, open(t, Config{}))
	c.do(`CREATE TABLE t AS SELECT 1 AS n`)
	p := c.prepare("all", `TABLE t`)
	c.do(`ALTER TABLE t ALTER n TYPE text`)
	for _, limit := range []int64{0, 1} {
		portal, _ := c.Bind(t.Context(), "", p, nil)
		_, err := c.Execute(t.Context(), portal, limit, c)
		wantCode(t, err, sqlerr.FeatureNotSupported)
	}
}

func TestScriptCommitsEachStatement(t *testing.T) {
	c := connect(t, open(t, Config{}))
	err := c.Script(t.Context(), `CREATE TABLE t (n int); INSERT INTO t VALUES (1); VACUUM; SELECT nope`, c)
	wantEqual(t, wantCode(t, err, sqlerr.UndefinedColumn).Position, 66)
	c.gives(`TABLE t`, "1")
}

func TestChangedSettings(t *testing.T) {
	db := open(t, Config{})
	conn, err := db.Connect(Client{Settings: map[string]string{"client_encoding": "'utf-8'", "timezone": "Asia/Tokyo"}})
	wantEqual(t, err, nil)
	c := &client{Conn: conn, t: t}
	wantEqual(t, len(c.ChangedSettings()), 13)
	c.do(`BEGIN; SET TIME ZONE 'UTC'; SET search_path = x`)
	wantEqual(t, fmt.Sprint(c.ChangedSettings()), "[{TimeZone UTC}]")
	c.do(`COMMIT; RESET ALL`)
	wantEqual(t, fmt.Sprint(c.ChangedSettings()), "[{TimeZone Asia/Tokyo}]")
	_, err = db.Connect(Client{Settings: map[string]string{"nope": "1"}})
	wantCode(t, err, sqlerr.UndefinedObject)
}
