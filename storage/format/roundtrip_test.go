package format

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// samples has two values of every kind, by its name in pg_type.
var samples = map[string][2]string{
	"unknown": {"a", ""}, "bool": {"t", "f"}, "int2": {"-32768", "32767"}, "int4": {"-2147483648", "2147483647"},
	"int8": {"-9223372036854775808", "9223372036854775807"}, "float4": {"0.1", "-0"}, "float8": {"NaN", "1e-300"},
	"date": {"-infinity", "0044-03-15 BC"}, "time": {"24:00:00", "01:02:03.000004"},
	"timestamp": {"-infinity", "1969-12-31 23:59:59.999999"}, "timestamptz": {"infinity", "2024-01-02 03:04:05+02"},
	"oid": {"4294967295", "1"}, "regclass": {"1259", "1"}, "regtype": {"23", "25"}, "regproc": {"1", "2"},
	"regnamespace": {"11", "2200"}, "numeric": {"1.50", "-12345678901234567890.123"}, "text": {"", "é\n\""},
	"varchar": {"a ", "NULL"}, "bpchar": {"a  ", "b"}, "name": {"a", "b"}, "char": {"r", ""}, "bytea": {`\x00ff`, `\x`},
	"uuid":     {"00000000-0000-0000-0000-000000000001", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"},
	"interval": {"1 year 2 days 00:00:03", "-1 day +00:00:00.000001"}, "json": {`{"a":  1}`,
		"null"}, "jsonb": {`{"b": [1]}`, "2"},
	"int2vector": {"1 2", ""}, "oidvector": {"3", "4 5"}, "aclitem": {"a=r/a", "=U/a"}, "void": {"", ""},
	"record": {`(1,"a b")`, "(,)"},
}

// everyType returns four rows of every type, and of some with modifiers.
func everyType(t testing.TB) (names []string, values []*vec.Vector) {
	add := func(of types.Type, sample [2]string) {
		scalar := of
		scalar.Array = false
		v := vectorOf(t, scalar, sample[0], "∅", sample[1], sample[0])
		if of.Array {
			var list []byte
			for row := range v.Len() {
				list = types.AppendElement(list, v.Type, v.Value(row))
			}
			v = vec.Of(of, types.Value{Bytes: list}, types.Null, types.Value{}, types.Value{Bytes: list})
		}
		names, values = append(names, fmt.Sprint(of.Name(), "_", len(names))), append(values, v)
	}
	for _, of := range types.All() {
		sample, ok := samples[strings.TrimPrefix(of.Name(), "_")]
		if !ok {
			t.Fatalf("no sample of %s", of)
		}
		if array := of.Array; of.Kind == types.KindRecord {
			of = types.RecordOf(types.Column{Name: "n", Type: types.Int4}, types.Column{Name: "s", Type: types.Text})
			of.Array = array
		}
		add(of, sample)
	}
	add(types.Numeric.WithSize(18, 2), [2]string{"-9999999999999999.99", "0"})
	add(types.ArrayOf(types.Numeric.WithSize(38, 0)), [2]string{strings.Repeat("9", 38), "-1"})
	add(types.Numeric.WithSize(50, 1), [2]string{strings.Repeat("9", 49), "0.5"})
	add(types.Numeric.WithSize(3, -2), [2]string{"99900", "-100"})
	add(types.Numeric.WithSize(2, 4), [2]string{"0.0099", "0"})
	add(types.Varchar.WithSize(3, 0), [2]string{"abc", ""})
	add(types.Bpchar.WithSize(3, 0), [2]string{"a", "abc"})
	add(types.Timestamp.WithSize(0, 0), [2]string{"2024-01-02", "infinity"})
	add(types.Interval, [2]string{"1 month", "3 days 01:00:00.5"})
	return names, values
}

func saveEveryType(t testing.TB, path string) string {
	names, values := everyType(t)
	return save(t, path, strings.Join(names, " "), values...)
}

func wantColumns(t *testing.T, opened table.Table, want ...*vec.Vector) {
	t.Helper()
	for i, got := range allRows(t, opened).Cols {
		if name := opened.Columns()[i].Name; got.Type != want[i].Type || got.Len() != want[i].Len() {
			t.Fatalf("%s has %d rows of %s; want %d of %s", name, got.Len(), got.Type, want[i].Len(), want[i].Type)
		}
		for row := range got.Len() {
			if a, b := got.Value(row), want[i].Value(row); a.Null != b.Null || a.Word != b.Word ||
				!bytes.Equal(a.Bytes, b.Bytes) {
				t.Errorf("%s, row %d: %s; want %s", opened.Columns()[i].Name, row, cellText(got, row),
					cellText(want[i], row))
				break
			}
		}
	}
}

func TestEveryTypeReadsBack(t *testing.T) {
	names, values := everyType(t)
	var empty []*vec.Vector
	for _, v := range values {
		empty = append(empty, vec.New(v.Type))
	}
	for _, name := range []string{"t.parquet", "t.arrow"} {
		path := filepath.Join(t.TempDir(), name)
		wantColumns(t, mustOpen(t, saveEveryType(t, path)), values...)
		wantColumns(t, mustOpen(t, save(t, path, strings.Join(names, " "), empty...)), empty...)
	}
	data, err := os.ReadFile(saveEveryType(t, filepath.Join(t.TempDir(), "t.json")))
	check(t, err)
	var rows []map[string]any
	if check(t, json.Unmarshal(data, &rows)); len(rows) != 4 || len(rows[1]) != len(names) {
		t.Errorf("JSON has other rows or columns: %s", data)
	}
}

// The file was written by the first release. It must stay readable as it is.
func TestFirstReleaseParquetReadsBack(t *testing.T) {
	want, err := os.ReadFile("testdata/every-type.txt")
	check(t, err)
	wantText(t, show(t, mustOpen(t, "testdata/every-type.parquet"))+"\n", string(want))
}

// Values that the type chosen from the first row group cannot hold come in the last.
func TestManyRowGroupsReadBack(t *testing.T) {
	const rows = 140_000
	random := rand.New(rand.NewPCG(3, 4))
	amounts, spans := vectorOf(t, types.Numeric, "1.5", "∅", "-2.5"), vectorOf(t, types.Interval, "1 day", "∅")
	flags, labels := vectorOf(t, types.Bool, "t", "f", "∅"), vectorOf(t, types.Text, "a", "", "∅", "bcd")
	lists := vectorOf(t, types.ArrayOf(types.Text), "{a,NULL,b}", "{}", "∅", "{c}")
	late := []string{"NaN", "-1 second", "t", "z", "{z}"}
	var values []*vec.Vector
	for i, choices := range []*vec.Vector{amounts, spans, flags, labels, lists} {
		v := vec.New(choices.Type)
		for range rows - 1 {
			v.AppendRow(choices, random.IntN(choices.Len()))
		}
		v.AppendVector(vectorOf(t, v.Type, late[i]))
		values = append(values, v)
	}
	values = append(values, series(types.Int8, rows, func(int) int64 { return int64(random.Uint64()) }),
		series(types.Int4, rows, func(int) int64 { return int64(int32(random.Uint32())) }))
	for _, name := range []string{"t.parquet", "t.arrow"} {
		path := save(t, filepath.Join(t.TempDir(), name), "a b c d e f g", values...)
		wantColumns(t, mustOpen(t, path), values...)
		if name == "t.parquet" {
			t.Run("peers", func(t *testing.T) {
				copied := save(t, filepath.Join(t.TempDir(), "t.json"), "c d e f g", values[2:]...)
				python(t, "peers.py", "same-as-json", path, copied)
			})
		}
	}
}

func TestPeersReadEveryType(t *testing.T) {
	dir := t.TempDir()
	want, err := os.ReadFile("testdata/every-type-in-peers.txt")
	check(t, err)
	got := python(t, "peers.py", "describe", saveEveryType(t, filepath.Join(dir, "t.parquet")),
		saveEveryType(t, filepath.Join(dir, "t.arrow")))
	wantText(t, got, string(want))
}

func TestFilesOfPeers(t *testing.T) {
	dir := t.TempDir()
	python(t, "peers.py", "write", dir)
	paths, err := filepath.Glob(filepath.Join(dir, "*.*"))
	if check(t, err); len(paths) < 20 {
		t.Fatalf("only %d files", len(paths))
	}
	want, err := os.ReadFile("testdata/written-by-peers.txt")
	check(t, err)
	var bulk string
	for _, path := range paths {
		got := show(t, mustOpen(t, path))
		if strings.HasPrefix(filepath.Base(path), "types") {
			wantText(t, strings.ReplaceAll(got, " / ", "\n")+"\n", string(want))
			continue
		}
		if bulk == "" {
			bulk = show(t, mustOpen(t, filepath.Join(dir, "bulk.arrow")))
		}
		if got != bulk {
			t.Errorf("%s differs from the same rows in Arrow", filepath.Base(path))
		}
	}
}

func TestCSVAndJSONKeepAnyText(t *testing.T) {
	pieces := []string{"a", " ", "\t", "\n", "\r", "\"", ",", ";", "|", "#", "NULL", "NA", `\N`, "=", "é", "\x1b",
		"\u0085", "1", "sep=", "\ufeff"}
	phrase := rapid.Map(rapid.SliceOfN(rapid.SampledFrom(pieces), 0, 4),
		func(list []string) string { return strings.Join(list, "") })
	dir := t.TempDir()
	for seed := range 300 {
		width, b := 1+seed%3, new(vec.Batch)
		cells := rapid.SliceOfN(phrase, 4*width, 4*width).Example(seed)
		for column := range slices.Chunk(cells, 4) {
			b.Cols, b.N = append(b.Cols, vectorOf(t, types.Text, append(column, "x")...)), 5
		}
		names := "a b c"[:2*width-1]
		var options Options
		check(t, options.Set("header", "true"))
		opened, err := Open(task.Unlimited(t.Context()), save(t, filepath.Join(dir, "t.csv"), names, b.Cols...),
			options)
		if err != nil {
			t.Fatalf("%q: %v", cells, err)
		}
		wantColumns(t, opened, b.Cols...)

		data, err := os.ReadFile(save(t, filepath.Join(dir, "t.json"), names, b.Cols...))
		check(t, err)
		var rows []map[string]string
		check(t, json.Unmarshal(data, &rows))
		if rows[0]["a"] != cells[0] || bytes.ContainsAny(data, "\x1b\u0085") {
			t.Errorf("%q became %q", cells, data)
		}
	}
}
