package database

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

func TestRulesBelongToTheConnectionAndItsTransaction(t *testing.T) {
	c, other := twoClients(t)
	c.do(`p(N) <- t(N). q(M) <- p(N), M = N + 1.`)
	other.fails(`?- p(N).`, sqlerr.UndefinedTable)
	c.gives(`SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = 'pg_temp' ORDER BY 1`,
		"p|n q|m")

	c.do(`BEGIN`)
	c.gives(`p(5). ?- q(M). ?- p(N).`, "6 5")
	wantEqual(t, fmt.Sprint(c.notices, c.tags), "[replacing the rules for p] [SELECT 1 SELECT 1]")
	c.do(`ROLLBACK`)
	c.do(`EXPLAIN p(7). ?- p(N).`)
	c.gives(`TABLE q`, "2")

	c.fails(`CREATE TABLE p (n int)`, sqlerr.DuplicateTable)
	c.fails(`DELETE FROM p`, sqlerr.WrongObjectType)
	c.fails(`DROP VIEW p`, sqlerr.DependentObjects)
	c.gives(`DROP TABLE t; CREATE TABLE t AS SELECT 8 AS n; TABLE q`, "9")
	c.do(`DROP TABLE t CASCADE`)
	c.fails(`DROP VIEW q`, sqlerr.UndefinedTable)
}

func TestViewOverRulesIsTemporary(t *testing.T) {
	c, other := twoClients(t)
	c.do(`p(N) <- t(N).`)
	c.do(`CREATE VIEW direct AS TABLE p; CREATE VIEW within AS SELECT * FROM deal($$ ?- p(N). $$)`)
	wantEqual(t, len(c.notices), 2)
	c.gives(`TABLE direct; TABLE within`, "1 1")
	other.fails(`TABLE within`, sqlerr.UndefinedTable)
	c.do(`p(N) <- direct(N).`) // checked against the rules that it replaces
	c.fails(`?- p(N).`, "42P17")
}

func TestStoredProgramSurvivesRenamesAndRestarts(t *testing.T) {
	dir := t.TempDir()
	db := open(t, Config{Dir: dir})
	connect(t, db).do(`CREATE TABLE arc (src int, dst int CHECK (dst > 0) DEFAULT 4); INSERT INTO arc VALUES (1, 2), (2, 3);
		CREATE VIEW far AS SELECT * FROM deal($$ tc(X, Y) <- arc(X, Y). tc(X, Y) <- tc(X, Z), arc(src: Z, dst: Y).
			?- tc(1, Y). $$);
		ALTER TABLE arc RENAME TO edge; ALTER TABLE edge RENAME dst TO head; ALTER TABLE edge ADD weight int;
		CREATE TABLE tc (unrelated text)`)
	wantEqual(t, db.Close(), nil)

	c := connect(t, open(t, Config{Dir: dir}))
	c.gives(`INSERT INTO edge VALUES (3); SELECT y FROM far ORDER BY y`, "2 3 4")
	c.fails(`INSERT INTO edge VALUES (3, 0)`, sqlerr.CheckViolation)
	c.fails(`ALTER TABLE edge DROP head`, sqlerr.DependentObjects)
}

func TestViewFollowsItsFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "sale.csv")
	writeFile(t, path, "Item,qty\npen,2\n")
	c := connect(t, open(t, Config{Dir: dir}))
	c.do(`CREATE VIEW v AS SELECT item, qty FROM sale`)
	writeFile(t, path, "qty,new,Item\n3,x,ink\n")
	c.gives(`TABLE v`, "ink|3")
	writeFile(t, path, "qty,Item\n3.75,ink\n") // rounding it to the view's type would be a wrong answer
	c.fails(`TABLE v`, "42P17")
	c.fails(`INSERT INTO sale VALUES (1, 'x')`, sqlerr.WrongObjectType)
}

func TestErrorInProgramPointsIntoTheStatement(t *testing.T) {
	c := connect(t, open(t, Config{}))
	const text = `SELECT 1; SELECT * FROM deal($x$ p(1). ?- missing(X). $x$)`
	wantEqual(t, c.fails(text, sqlerr.UndefinedTable).Position, strings.Index(text, "missing")+1)
}
