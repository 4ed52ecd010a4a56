package storage

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/internal/types"
)

var writeFixture = flag.String("write-fixture", "", "store the sample database in this new folder of testdata")

// samples has three values of each type: an everyday one, an extreme one, and null.
var samples = []struct {
	column            types.Type
	everyday, extreme string
}{
	{types.Bool, "t", "f"},
	{types.Int2, "7", "-32768"},
	{types.Int4, "7", "2147483647"},
	{types.Int8, "7", "-9223372036854775808"},
	{types.Float4, "1.5", "NaN"},
	{types.Float8, "0.1", "-Infinity"},
	{types.Numeric.WithSize(8, 2), "10.50", "-999999.99"},
	{types.Numeric.WithSize(30, 10), "1.0000000001", "99999999999999999999.9999999999"},
	{types.Numeric, "1.50", "123456789012345678901234567890123456789012345.678"},
	{types.Text, "naïve", ""},
	{types.Varchar.WithSize(5, 0), "abc", "日本語"},
	{types.Bpchar.WithSize(3, 0), "ab ", "   "},
	{types.Bytea, `\x00ff`, `\x`},
	{types.UUID, "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "ffffffff-ffff-ffff-ffff-ffffffffffff"},
	{types.Date, "2024-02-29", "infinity"},
	{types.Time, "12:34:56.789", "24:00:00"},
	{types.Timestamp, "2024-02-29 12:34:56.000001", "-infinity"},
	{types.Timestamptz, "2024-02-29 12:34:56+00", "0001-01-01 00:00:00+00 BC"},
	{types.Interval, "1 year 2 mons 3 days 04:05:06", "-1 mons +1 day -00:00:00.000001"},
	{types.JSON, `{"b": 1,  "a": 2}`, `[]`},
	{types.OID, "7", "4294967295"},
	{types.ArrayOf(types.Int4), "{1,NULL,3}", "{}"},
	{types.ArrayOf(types.Text), `{a,"b c"}`, `{"",NULL}`},
	{types.ArrayOf(types.Numeric), "{1.0,1.00}", "{NaN}"},
}

func sampleRows() []string {
	var everyday, extreme, nulls []string
	for _, s := range samples {
		everyday, extreme, nulls = append(everyday, s.everyday), append(extreme, s.extreme), append(nulls, "null")
	}
	return []string{strings.Join(everyday, "|"), strings.Join(extreme, "|"), strings.Join(nulls, "|")}
}

// storeSample makes a database that uses every part of the format.
func storeSample(dir string) {
	s := must(Open(Options{Dir: dir}))
	defer s.Close()
	every := &Relation{Schema: PublicSchema, Name: "every_type"}
	for _, sample := range samples {
		every.AddColumn(Column{Name: sample.column.String(), Type: sample.column})
	}
	create(s, every, sampleRows()...)

	people := pairs("people")
	people.Comment, people.Columns[1].Default, people.Columns[1].Comment = "a table", "'anon'::text", "a column"
	people.Columns[0].Counter = Counter{Kind: IdentityAlways, Start: 10, Step: 5, Next: 20}
	people.Checks = []Check{{Name: "positive", Expression: "id > 0", Columns: []int{1}, Comment: "a check"}}
	people.Indexes = append(people.Indexes,
		Index{Name: "names", Columns: []int{2}, Unique: true, NullsNotDistinct: true, Comment: "an index"},
		Index{Name: "lowered", Columns: []int{0}, Definition: "USING btree (lower(name))"})
	create(s, people, "10|ana", "15|ben")
	check(transact(s, func(tx *Tx) error {
		check(tx.CreateSchema(work(), "mart"))
		schema, _ := tx.Snapshot().Schema("mart")
		schema.Comment = "a schema"
		check(tx.AlterSchema(work(), schema))
		_, err := tx.Create(work(), &Relation{
			Schema: "mart", Name: "Names", Kind: View, Columns: []Column{{Name: "name", Type: types.Text}},
			Query: "SELECT name FROM people", SearchPath: []string{"public"},
			Uses: []Use{{
				OID: find(tx, "people").OID, Schema: PublicSchema, Name: "people",
				Columns: []int{2}, Names: []string{"id", "name"},
			}},
		})
		return err
	}))
}

// dump writes out all that a database holds. It names each field, so that a new one does not change old dumps.
func dump(t *testing.T, dir string) string {
	s := openStore(t, Options{Dir: dir})
	tx := s.NewSession().Begin()
	defer tx.Rollback()
	var lines []string
	add := func(fields ...any) { lines = append(lines, strings.TrimSpace(fmt.Sprintln(fields...))) }
	for _, schema := range tx.Snapshot().Schemas() {
		add("schema", schema.OID, schema.Name, schema.Comment)
	}
	for _, r := range tx.Snapshot().Relations() {
		add(kindNames[r.Kind], r.OID, r.Schema, r.Name, r.Comment, r.Query, r.SearchPath)
		for _, c := range r.Columns {
			add("column", c.Number, c.Name, c.Type, c.NotNull, c.Default, c.Counter, c.Comment)
		}
		for _, i := range r.Indexes {
			add("index", i.OID, i.ConstraintOID, i.Name, i.Columns, i.Primary, i.Unique, i.Constraint,
				i.NullsNotDistinct, i.Definition, i.Comment)
		}
		for _, c := range r.Checks {
			add("check", c.OID, c.Name, c.Expression, c.Columns, c.Comment)
		}
		for _, u := range r.Uses {
			add("use", u.OID, u.Schema, u.Name, u.Columns, u.Names)
		}
		if r.Kind == Table {
			lines = append(lines, textOf(rowsOf(tx, r.Name))...)
		}
	}
	check(s.Close())
	return strings.Join(lines, "\n") + "\n"
}

func TestEveryTypeSurvivesARestart(t *testing.T) {
	dir := t.TempDir()
	storeSample(dir)
	wantRows(t, committed(openStore(t, Options{Dir: dir}), "every_type"), sampleRows()...)
}

// Each folder of testdata was written by a release, beside a dump of what it held. Never write one again.
func TestDatabasesOfEarlierReleasesOpen(t *testing.T) {
	if name := *writeFixture; name != "" {
		dir := filepath.Join("testdata", name)
		check(os.Mkdir(dir, 0o777))
		storeSample(dir)
		writeFile(dir+".dump", dump(t, dir))
	}
	dumps := must(filepath.Glob("testdata/*.dump"))
	if len(dumps) < formatVersion {
		t.Fatalf("%d fixtures for %d format versions: add one with -write-fixture", len(dumps), formatVersion)
	}
	for _, path := range dumps {
		dir := t.TempDir()
		check(os.CopyFS(dir, os.DirFS(strings.TrimSuffix(path, ".dump"))))
		if got := dump(t, dir); got != string(must(os.ReadFile(path))) {
			t.Errorf("%s now reads as\n%s", path, got)
		}
		s := openStore(t, Options{Dir: dir})
		wantCode(t, transact(s, func(tx *Tx) error { return insert(tx, "people", "15|x") }), sqlerr.UniqueViolation, "")
		check(transact(s, func(tx *Tx) error { return insert(tx, "people", "20|cat") }))
		wantRows(t, committed(s, "people"), "10|ana", "15|ben", "20|cat")
	}
}

func TestOtherToolsReadStoredTables(t *testing.T) {
	python, dir := testenv.Python(t, "pyarrow", "duckdb"), t.TempDir()
	storeSample(dir)
	if output, err := exec.Command(python, "testdata/read_stored.py", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

func TestDamageIsRefusedAndLeftAlone(t *testing.T) {
	for _, c := range []struct {
		code, phrase string
		damage       func(manifest string) string
	}{
		{sqlerr.FeatureNotSupported, "version 99", func(string) string { return `{"format_version":99,"schemas":7}` }},
		{sqlerr.DataCorrupted, manifestName, func(m string) string { return m[:len(m)/2] }},
		{sqlerr.DataCorrupted, "no format version", func(string) string { return "{}" }},
		{sqlerr.DataCorrupted, "unknown type", func(m string) string { return strings.Replace(m, "int8", "int9", 1) }},
		{sqlerr.DataCorrupted, "invalid file", func(m string) string { return strings.Replace(m, "4-0", "/../", 1) }},
		{sqlerr.DataCorrupted, "missing", nil},
	} {
		options := Options{Dir: t.TempDir()}
		s := openStore(t, options)
		create(s, pairs("t"), "1|a")
		check(s.Close())
		if path := s.disk.path(manifestName); c.damage == nil {
			check(os.Remove(path))
		} else {
			writeFile(path, c.damage(string(must(os.ReadFile(path)))))
		}
		_, err := Open(options)
		if wantCode(t, err, c.code, c.phrase); len(dataFiles(options.Dir)) != 1 {
			t.Errorf("%s: the data file is gone", c.phrase)
		}
	}
}

func TestWrongDataFileFailsOnlyItsTable(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, Options{Dir: dir})
	create(s, pairs("bad"), "1|a")
	create(s, pairs("good"), "1|a", "2|b")
	s.cache.clear()
	files := dataFiles(dir)
	writeFile(files[0], string(must(os.ReadFile(files[1]))))
	_, err := scanText(rowsOf(s.NewSession().Begin(), "bad"), table.Request{})
	wantCode(t, err, sqlerr.DataCorrupted, filepath.Base(files[0]))
	wantRows(t, committed(s, "good"), "1|a", "2|b")
}

func TestOneProcessHasTheFolder(t *testing.T) {
	options := Options{Dir: t.TempDir()}
	first, second := openStore(t, options), openStore(t, options)
	racing := second.NewSession().Begin()
	must(racing.Create(work(), pairs("late")))
	if len(must(os.ReadDir(options.Dir))) != 0 {
		t.Fatal("the folder changed before the first commit")
	}
	create(first, pairs("t"), "1|a")
	_, err := Open(options)
	wantCode(t, err, sqlerr.ObjectInUse, "another process")
	check(first.Close())
	wantCode(t, racing.Commit(), sqlerr.SerializationFailure, "another process")

	wantRows(t, committed(second, "t"), "1|a") // it takes over what the first left
	check(second.Close())

	readOnly := Options{Dir: options.Dir, ReadOnly: true}
	for range 2 {
		wantRows(t, committed(openStore(t, readOnly), "t"), "1|a")
	}
	_, err = Open(options)
	wantCode(t, err, sqlerr.ObjectInUse, "another process")
}
