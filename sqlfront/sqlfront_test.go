package sqlfront_test

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront"
)

// catalog has relations and nothing else.
type catalog map[string]*sqlfront.Relation

func (c catalog) Relation(_, name string) (*sqlfront.Relation, error) { return c[name], nil }
func (c catalog) RelationNames() []string                             { return slices.Collect(maps.Keys(c)) }
func (catalog) TableFunction(string) sqlfront.TableFunction           { return nil }
func (catalog) Function(string, []types.Type) (*fn.Func, error)       { return nil, nil }
func (catalog) Generator(string, []types.Type) (*fn.Generator, error) { return nil, nil }
func (catalog) Cast(_, _ types.Type, _ fn.Coercion) *fn.Func          { return nil }

// put adds a table whose columns are integers, but for those whose names start with s.
func (c catalog) put(name string, columns ...string) *sqlfront.Relation {
	typed := make([]types.Column, len(columns))
	for i, column := range columns {
		if typed[i] = (types.Column{Name: column, Type: types.Int4}); column[0] == 's' {
			typed[i].Type = types.Text
		}
	}
	c[name] = &sqlfront.Relation{Schema: "public", Name: name, OID: uint32(100 + len(c)),
		Table: table.FromRows(typed, nil)}
	return c[name]
}

func newContext(t testing.TB) (*sqlfront.Context, catalog) {
	c := catalog{}
	c.put("item", "id", "price", "sku")
	c.put("sale", "item", "units")
	c.put("file", "Price", "Unit", "UNIT").FoldCase = true
	return &sqlfront.Context{Env: &fn.Env{Task: task.Unlimited(t.Context()), Zone: time.UTC}, Catalog: c}, c
}

func bind(c *sqlfront.Context, sql string) (*sqlfront.Query, error) {
	statements, err := sqlfront.Parse(sql)
	if err != nil {
		return nil, err
	}
	return sqlfront.BindQuery(c, statements[0].Node.GetSelectStmt(), nil)
}

func mustBind(t testing.TB, c *sqlfront.Context, sql string) *sqlfront.Query {
	t.Helper()
	q, err := bind(c, sql)
	if err != nil {
		t.Fatalf("%.200s: %v", sql, err)
	}
	return q
}

func TestParameterTypes(t *testing.T) {
	for sql, want := range map[string]string{
		"SELECT $1": "[text]",
		"SELECT $2::date FROM item WHERE id = $1":                   "[integer date]",
		"SELECT id FROM item WHERE sku LIKE $1 LIMIT $2 OFFSET $3":  "[text bigint bigint]",
		"SELECT id FROM item WHERE id = ANY ($1) OR id IN ($2, $3)": "[integer[] integer integer]",
		"SELECT $1 IS NULL OR price = $1 FROM item":                 "[integer]",
		"SELECT coalesce($1, price), $1 + 1 FROM item":              "[integer]",
		"SELECT $1 UNION SELECT 1.5":                                "[numeric]",
		"SELECT $1::varchar(3) WHERE $2":                            "[character varying boolean]",
		"SELECT sum(1) OVER (ROWS $1 PRECEDING)":                    "[bigint]",
		"SELECT $2::int":                                            "[unknown integer]",
	} {
		c, _ := newContext(t)
		c.Describe = true
		if got := fmt.Sprint(mustBind(t, c, sql).ParamTypes); got != want {
			t.Errorf("%s: got %s, want %s", sql, got, want)
		}
	}
}

// A caret in each query marks where its error is.
func TestErrorsArePlacedAndHelp(t *testing.T) {
	for _, c := range []struct{ sql, code, hint string }{
		{"SELECT ^prize FROM item", sqlerr.UndefinedColumn, `"item.price"`},
		{"SELECT 1 FROM ^itme", sqlerr.UndefinedTable, `"item"`},
		{"SELECT ^item.id FROM item i", sqlerr.UndefinedTable, `alias "i"`},
		{"SELECT 1 FROM item, (SELECT ^item.id) s", sqlerr.UndefinedTable, "cannot be referenced"},
		{"SELECT ^lengtth(sku) FROM item", sqlerr.UndefinedFunction, `"length"`},
		{"SELECT 1::^intger", sqlerr.UndefinedObject, `"integer"`},
		{"SELECT sum(price), 1 + ^price FROM item", sqlerr.Grouping, ""},
		{"SELECT (SELECT ^price) FROM item GROUP BY id", sqlerr.Grouping, ""},
		{"SELECT id FROM item WHERE id = ^'one'", sqlerr.InvalidText, ""},
		{"SELECT id ^+ sku FROM item", sqlerr.UndefinedFunction, "casts"},
		{"SELECT id FROM item UNION SELECT ^sku FROM item", sqlerr.DatatypeMismatch, ""},
		{"SELECT ^unit FROM file", sqlerr.AmbiguousColumn, ""},
		{`SELECT ^"Sku" FROM item`, sqlerr.UndefinedColumn, `"item.sku"`},
		{"SELECT ^$1", sqlerr.UndefinedParameter, ""},
		{"WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT a.n FROM r a, ^r b) TABLE r", sqlerr.InvalidRecursion,
			"UNION"},
	} {
		context, _ := newContext(t)
		_, err := bind(context, strings.Replace(c.sql, "^", "", 1))
		if err == nil {
			t.Errorf("%s: no error", c.sql)
		} else if e := sqlerr.From(err); e.Code != c.code || e.Position != strings.Index(c.sql, "^")+1 ||
			!strings.Contains(e.Hint, c.hint) {
			t.Errorf("%s: got %#v", c.sql, e)
		}
	}
}

func TestOriginsAndDependencies(t *testing.T) {
	c, relations := newContext(t)
	q := mustBind(t, c, "SELECT p, p + 1, f.price FROM (SELECT price AS p FROM item WHERE id > 0) i, public.file f")
	wantColumns := []sqlfront.Column{
		{Name: "p", Type: types.Int4, TableOID: relations["item"].OID, Number: 2},
		{Name: "?column?", Type: types.Int4},
		{Name: "price", Type: types.Int4, TableOID: relations["file"].OID, Number: 1},
	}
	if !slices.Equal(q.Columns, wantColumns) {
		t.Errorf("got %v", q.Columns)
	}
	want := []sqlfront.Dependency{
		{Schema: "public", Name: "item", Columns: []string{"id", "price", "sku"},
			Used: []string{"id", "price"}},
		{Schema: "public", Name: "file", Columns: []string{"Price", "Unit", "UNIT"}, Used: []string{"Price"}},
	}
	if !reflect.DeepEqual(q.Dependencies, want) {
		t.Errorf("got %+v", q.Dependencies)
	}
}

func TestFileColumnsAreFoundInAnyCase(t *testing.T) {
	for sql, found := range map[string]bool{
		"SELECT price FROM (SELECT * FROM file) f":                      true,
		"WITH f AS (TABLE file UNION TABLE file) SELECT f.price FROM f": true,
		"SELECT 1 FROM file JOIN item USING (price)":                    true,
		`SELECT price FROM (SELECT price AS "Price" FROM file) f`:       false,
	} {
		c, _ := newContext(t)
		if _, err := bind(c, sql); (err == nil) != found {
			t.Errorf("%s: got %v", sql, err)
		}
	}
}

// A domain costs a second pass over the outer rows, so the common shapes must do without one.
func TestWhichSubqueriesNeedADomain(t *testing.T) {
	for condition, want := range map[string]bool{
		"EXISTS (SELECT FROM sale WHERE item = id AND units > price)":                     false,
		"id NOT IN (SELECT item FROM sale)":                                               false,
		"price NOT IN (SELECT units FROM sale WHERE item = id)":                           false,
		"price > ALL (SELECT units FROM sale WHERE item = id)":                            false,
		"price > (SELECT sum(units * 2) / count(*) FROM sale WHERE item = id + 1)":        false,
		"price = (SELECT units FROM sale WHERE item = id)":                                false,
		"price = (SELECT units FROM sale WHERE item = id ORDER BY units DESC LIMIT 1)":    false,
		"price = (SELECT max(units) FROM sale WHERE item < id)":                           true,
		"price = (SELECT sum(units * price) FROM sale WHERE item = id)":                   true,
		"price = (SELECT sum(10 / units) FROM sale WHERE item = id)":                      true,
		"price IN (SELECT units FROM sale WHERE item = id UNION SELECT item FROM sale s)": true,
	} {
		c, _ := newContext(t)
		preds := mustBind(t, c, "SELECT id FROM item WHERE "+condition).Program.Preds()
		if got := slices.ContainsFunc(preds, func(p *ir.Pred) bool { return p.Name == "domain" }); got != want {
			t.Errorf("%s: has a domain: %t", condition, got)
		}
	}
}

func TestLongListsNeedFewRules(t *testing.T) {
	numbers := make([]string, 20_000)
	for i := range numbers {
		numbers[i] = fmt.Sprint(i)
	}
	c, _ := newContext(t)
	if preds := mustBind(t, c, "VALUES ("+strings.Join(numbers, "), (")+")").Program.Preds(); len(preds) != 2 ||
		preds[0].Source.Info().Rows != int64(len(numbers)) {
		t.Errorf("VALUES is not one table: %d predicates", len(preds))
	}
	body := mustBind(t, c, "SELECT FROM item WHERE id IN ("+strings.Join(numbers, ",")+")").Program.Output.Rules[0].Body
	if in, ok := body[0].(*ir.Filter).Cond.(*ir.In); !ok || len(in.List) != len(numbers) {
		t.Errorf("IN is not one set: %T", body[0].(*ir.Filter).Cond)
	}
}

func TestShortTextsThatWouldExplode(t *testing.T) {
	nested := func(inner, around string) string {
		for range 40 {
			inner = fmt.Sprintf(around, inner)
		}
		return inner
	}
	doubling := "WITH c0 AS (SELECT id AS x)"
	for i := range 40 {
		doubling += fmt.Sprintf(", c%d AS (SELECT a.x FROM c%d a, c%[2]d b)", i+1, i)
	}
	for _, e := range []string{
		nested("id > 0", "(%s) BETWEEN false AND true"),
		nested("id", "CASE %s WHEN 1 THEN 2 WHEN 2 THEN 1 END"),
		"(" + doubling + " TABLE c40)",
	} {
		c, _ := newContext(t)
		if _, err := bind(c, "SELECT "+e+" FROM item"); err == nil || sqlerr.From(err).Code != sqlerr.TooComplex {
			t.Errorf("%.80s: got %v", e, err)
		}
	}
}

func TestBindingLeavesTheTreeAlone(t *testing.T) {
	statements, err := sqlfront.Parse(`WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r)
		CYCLE n SET c USING p
		SELECT concat(VARIADIC ARRAY[n, 1]), make_interval(days => n), (SELECT n), rank() OVER (w ORDER BY n) FROM r
		GROUP BY n, (SELECT n) WINDOW w AS (PARTITION BY n)`)
	if err != nil {
		t.Fatal(err)
	}
	c, _ := newContext(t)
	before := proto.Clone(statements[0].Node)
	if _, err := sqlfront.BindQuery(c, statements[0].Node.GetSelectStmt(), nil); err != nil {
		t.Fatal(err)
	}
	if !proto.Equal(before, statements[0].Node) {
		t.Error("the tree changed")
	}
}

func BenchmarkParseAndBind(b *testing.B) {
	c, _ := newContext(b)
	list := strings.Repeat("1, ", 100_000)
	for name, sql := range map[string]string{
		"lookup": "SELECT price FROM item WHERE id = 7",
		"report": "SELECT sku, sum(units * price) FROM item JOIN sale ON item = id GROUP BY 1 ORDER BY 2 DESC LIMIT 10",
		"in":     "SELECT price FROM item WHERE id IN (" + list + "1)",
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				mustBind(b, c, sql)
			}
		})
	}
}

// FuzzBind checks that no statement that parses makes the binder panic.
func FuzzBind(f *testing.F) {
	for _, sql := range []string{
		"SELECT i, (i).id, ROW(i.*) IS NULL, (ARRAY[id])[1:2], ROW() IS NULL FROM item i NATURAL FULL JOIN sale",
		"SELECT DISTINCT ON (1) id, grouping(id), mode() WITHIN GROUP (ORDER BY sku) FROM item " +
			"GROUP BY CUBE (id, (1, sku))",
		"SELECT lag(id, 1, 0) OVER w, unnest('{1}'::int[]) FROM item " +
			"WINDOW w AS (ORDER BY id RANGE 1 PRECEDING) LIMIT $1",
		"SELECT (id, 1) NOT IN (TABLE sale), id > ALL (VALUES (1), (price)) " +
			"FROM item, ROWS FROM (abs(id), posint(2)) f",
		"WITH RECURSIVE r(n, c) AS (SELECT 1, 0 UNION SELECT id, count(DISTINCT c) FROM r, item GROUP BY id) TABLE r",
		"WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n FROM r) SEARCH DEPTH FIRST BY n SET s " +
			"SELECT FROM r EXCEPT ALL SELECT",
	} {
		f.Add(sql)
	}
	f.Fuzz(func(t *testing.T, sql string) {
		statements, err := sqlfront.Parse(sql)
		if err != nil || len(statements) == 0 || statements[0].Node.GetSelectStmt() == nil {
			return
		}
		c, _ := newContext(t)
		c.Describe = true
		_, err = sqlfront.BindQuery(c, statements[0].Node.GetSelectStmt(), nil)
		if err != nil && sqlerr.From(err).Code == sqlerr.Internal {
			t.Error(err)
		}
	})
}
