package pgcatalog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// What the catalog answers is compared with PostgreSQL in testsuite/clients. These tests cover its machinery.

const (
	tableOID = 20000 + iota
	keyOID
	keyConstraintOID
	indexOID
	checkOID
	viewOID
	fileOID
	otherFileOID
)

// sample is a database with one of everything. It notes which files are opened.
type sample struct{ opened []string }

func (*sample) Session() Session {
	return Session{User: "ada", Database: "shop", PID: 1, SearchPath: []string{"$user", "public"}}
}

func (*sample) Schemas() []Schema { return []Schema{{OID: 2200, Name: "public", Comment: "ours"}} }

func (s *sample) Relations() []Relation {
	columns := func() []Column {
		return []Column{
			{Number: 1, Name: "id", Type: types.Int4, NotNull: true, Identity: &Identity{Start: 1, Step: 1}},
			{Number: 3, Name: "sku", Type: types.Varchar.WithSize(9, 0), Default: "'none'", Comment: "a code"},
		}
	}
	file := func(oid uint32, name string) Relation {
		return Relation{OID: oid, Schema: "public", Name: name, Kind: File, Columns: func() []Column {
			s.opened = append(s.opened, name)
			return []Column{{Number: 1, Name: "n", Type: types.Int8}}
		}}
	}
	return []Relation{
		{
			OID: tableOID, Schema: "public", Name: "part", Columns: columns, Size: func() (int64, int64) { return 2, 99 },
			Indexes: []Index{
				{OID: keyOID, ConstraintOID: keyConstraintOID, Name: "key", Columns: []int{1}, Unique: true},
				{OID: indexOID, Name: "by_sku", Columns: []int{0}, Definition: "(lower(sku) DESC NULLS LAST) WHERE id > 0"},
			},
			Checks: []Check{{OID: checkOID, Name: "positive", Expression: "id > 0", Columns: []int{1}}},
		},
		{
			OID: viewOID, Schema: "public", Name: "parts", Kind: View, Columns: columns, Query: "TABLE part",
			Uses: []Use{{OID: tableOID, Columns: []int{1, 3}}},
		},
		file(fileOID, "first"), file(otherFileOID, "second"),
	}
}

func (*sample) Settings() []Setting             { return []Setting{{Name: "a", Choices: []string{"x"}}} }
func (*sample) Setting(string) (string, error)  { return "x", nil }
func (*sample) Set(string, *string, bool) error { return nil }
func (*sample) Backends() []Backend             { return []Backend{{PID: 1, Address: "127.0.0.1:9"}} }
func (*sample) Signal(uint32, bool) bool        { return false }
func (*sample) Statements() []Statement         { return []Statement{{Params: []types.Type{types.Int4}}} }
func (*sample) Cursors() []Cursor               { return []Cursor{{Name: "c"}} }

// scan returns some columns of a relation as text, the cells parted by bars and the rows by line breaks.
func scan(t *testing.T, c *Catalog, schema, name string, columns []string, ranges ...table.Range) string {
	relation := c.Relation(schema, name).Table
	request := table.Request{Ranges: ranges}
	for _, wanted := range columns {
		position := slices.IndexFunc(relation.Columns(), func(c types.Column) bool { return c.Name == wanted })
		request.Columns = append(request.Columns, position)
	}
	var text []byte
	err := table.Each(task.Unlimited(t.Context()), relation, request, func(b *vec.Batch) error {
		for row := range b.N {
			for i, v := range b.Row(row) {
				if !v.Null {
					text = codec.AppendText(text, b.Cols[i].Type, v, nil)
				}
				text = append(text, either(i < len(b.Cols)-1, "|", "\n")...)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestEveryCellFitsItsColumn(t *testing.T) {
	c := New(new(sample))
	for schema, all := range map[string]map[string]func(*builder){
		catalogSchema: catalogContents, informationSchema: informationContents,
	} {
		for name, fill := range all {
			l, rows := layouts().byName[qualified{schema, name}], 0
			fill(&builder{Catalog: c, layout: l, add: func(r row) {
				rows++
				for key, cell := range r {
					column := first(l.columns, func(c types.Column) bool { return c.Name == key })
					if column == nil {
						t.Fatalf("%s has no column %s", name, key)
					}
					v := toValue(column.Type, cell)
					if column.Type.IsWord() && v.Bytes != nil || !column.Type.IsWord() && v.Word != 0 {
						t.Fatalf("%s.%s, of type %s, is given %#v", name, key, column.Type, cell)
					}
				}
			}})
			if rows == 0 {
				t.Errorf("%s is empty", name)
			}
		}
	}
}

func TestFilesAreOpenedOnlyWhenNeeded(t *testing.T) {
	source := new(sample)
	c := New(source)
	scan(t, c, catalogSchema, "pg_class", []string{"oid", "relname", "relkind", "reltuples"})
	scan(t, c, catalogSchema, "pg_description", []string{"description"})
	scan(t, c, informationSchema, "tables", []string{"table_name"})
	one := table.Range{Column: 0, Low: types.IntValue(otherFileOID), High: types.IntValue(otherFileOID)}
	if got := scan(t, c, catalogSchema, "pg_attribute", []string{"attname"}, one); got != "n\n" {
		t.Errorf("the columns of one file: %q", got)
	}
	scan(t, c, informationSchema, "columns", []string{"column_name"})
	if !slices.Equal(source.opened, []string{"second", "first"}) {
		t.Errorf("opened %v", source.opened)
	}
}

func TestIndexOnAnExpression(t *testing.T) {
	got := scan(t, New(new(sample)), catalogSchema, "pg_index", []string{"indkey", "indoption", "indexprs", "indpred"})
	if want := "1|0||\n0|1|lower(sku)|id > 0\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// Every overload is called with every mix of a few arguments, sensible or not, and must not panic.
func TestFunctionsTakeAnyArguments(t *testing.T) {
	c := New(new(sample))
	choices := func(t types.Type) []types.Value {
		var texts []string
		switch {
		case t.IsOID():
			texts = []string{"0", "1043", "7000", fmt.Sprint(tableOID), fmt.Sprint(indexOID), fmt.Sprint(checkOID)}
		case t.IsNumber():
			texts = []string{"-1", "1", "9"}
		case t.IsText():
			texts = []string{"", `"`, "part", "select"}
		default:
			texts = []string{"1"}
		}
		values := []types.Value{types.Null}
		for _, text := range texts {
			values = append(values, must(codec.ParseText(either(t.IsOID(), types.OID, t), text, nil)))
		}
		return values
	}
	for name, f := range functions() {
		for _, overload := range f.overloads() {
			calls, params := [][]types.Value{nil}, []types.Type(nil)
			for _, param := range overload {
				params = append(params, typeNamed(either(param == anyType, "int4", param)))
				var longer [][]types.Value
				for _, call := range calls {
					for _, v := range choices(params[len(params)-1]) {
						longer = append(longer, append(slices.Clone(call), v))
					}
				}
				calls = longer
			}
			found, err := c.Function(name, params)
			if err != nil || !slices.Equal(found.Args, params) {
				t.Fatalf("%s%v resolves to %v, %v", name, params, found, err)
			}
			for _, call := range calls {
				if _, err := found.Call(nil, call...); err != nil && sqlerr.From(err).Code == sqlerr.Internal {
					t.Errorf("%s%v: %v", name, call, err)
				}
			}
		}
	}
}

func TestRelationsHaveTheColumnsOfPostgreSQL(t *testing.T) {
	conn, err := pgx.Connect(t.Context(), fmt.Sprintf("host=127.0.0.1 port=%d user=postgres", testenv.Postgres(t)))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(t.Context())
	nearest := map[string]string{
		"pg_node_tree": "text", "inet": "text", "pg_lsn": "text", "xid": "oid", "anyarray": "_text",
	}
	for _, r := range layouts().relations {
		var got, want []string
		for _, c := range r.Columns() {
			got = append(got, c.Name+" "+c.Type.Name())
		}
		var name, kind string
		rows, _ := conn.Query(t.Context(), `SELECT attname, base.typname FROM pg_attribute
			JOIN pg_type t ON t.oid = atttypid JOIN pg_type base ON base.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
			WHERE attrelid = $1::text::regclass AND attnum > 0 ORDER BY attnum`, r.Schema+"."+r.Name)
		_, err := pgx.ForEachRow(rows, []any{&name, &kind}, func() error {
			want = append(want, name+" "+cmp.Or(nearest[kind], kind))
			return nil
		})
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: %v\n got %s\nwant %s", r.Name, err, strings.Join(got, ", "), strings.Join(want, ", "))
		}
	}
}
