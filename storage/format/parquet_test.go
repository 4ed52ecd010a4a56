package format

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func TestPublicParquetFiles(t *testing.T) {
	dir, files := expectations(t, "parquet")
	for name, want := range files {
		t.Run(name, func(t *testing.T) {
			opened := mustOpen(t, filepath.Join(dir, name))
			rows := allRows(t, opened)
			var names []string
			for i, c := range opened.Columns() {
				if names = append(names, c.Name); want["non_null:"+c.Name] != "" {
					checkSummary(t, c.Name, rows.Cols[i], opened.Stats(i), want)
				}
			}
			wantText(t, fmt.Sprint(rows.N, " ", strings.Join(names, ",")), want["rows"]+" "+want["columns"])
		})
	}
}

func checkSummary(t *testing.T, name string, v *vec.Vector, stats table.Stats, want map[string]string) {
	var values []types.Value
	for row := range v.Len() {
		if !v.IsNull(row) {
			values = append(values, v.Value(row))
		}
	}
	if wantText(t, fmt.Sprint(len(values)), want["non_null:"+name]); len(values) == 0 {
		return
	}
	slices.SortFunc(values, func(a, b types.Value) int { return types.Compare(v.Type, a, b) })
	low, high := values[0], values[len(values)-1]
	for key, got := range map[string]types.Value{"min:" + name: low, "max:" + name: high} {
		if types.Compare(v.Type, got, duckValue(t, v.Type, want[key])) != 0 {
			t.Errorf("%s is %s; want %s", key, cellText(vec.Of(v.Type, got), 0), want[key])
		}
	}
	if stats.NoNulls && len(values) < v.Len() || stats.Bounded && (stats.Min > low.Word || stats.Max < high.Word) {
		t.Errorf("%s: the statistics %+v do not hold", name, stats)
	}
}

var duckEscape = regexp.MustCompile(`\\x[0-9A-F]{2}`)

func duckValue(t *testing.T, of types.Type, text string) types.Value {
	if of != types.Bytea {
		return vectorOf(t, of, text).Value(0)
	}
	return types.TextValue(duckEscape.ReplaceAllStringFunc(text, func(escape string) string {
		n, _ := strconv.ParseUint(escape[2:], 16, 8)
		return string([]byte{byte(n)})
	}))
}

func TestPublicNestedParquet(t *testing.T) {
	dir := testenv.Shared(t, "data/parquet")
	wantText(t, show(t, mustOpen(t, filepath.Join(dir, "list_columns.parquet"))),
		"int64_list _int8, utf8_list _text: {1,2,3}|{abc,efg,hij} / {NULL,1}|∅ / {4}|{efg,NULL,hij,xyz}")
	arguments := []string{"same-as-json"}
	for _, name := range []string{"nested_lists.snappy", "nested_maps.snappy", "nullable.impala",
		"datapage_v2.snappy"} {
		path := filepath.Join(dir, name+".parquet")
		opened := mustOpen(t, path)
		var names []string
		for _, c := range opened.Columns() {
			names = append(names, c.Name)
		}
		copied := save(t, filepath.Join(t.TempDir(), "t.json"), strings.Join(names, " "), allRows(t, opened).Cols...)
		arguments = append(arguments, path, copied)
	}
	python(t, "peers.py", arguments...)
}

func TestParquetSkipsRowGroups(t *testing.T) {
	const rows, groups = 300_000, 3
	labels := vec.New(types.Text)
	for i := range rows {
		labels.AppendString(strconv.Itoa(10 + i/10_000))
	}
	floats := series(types.Float8, rows, func(i int) int64 { return types.FloatWord(float64(i)) })
	ids := series(types.Int8, rows, func(i int) int64 { return int64(i - 5) })
	opened := mustOpen(t, save(t, filepath.Join(t.TempDir(), "t.parquet"), "id label x", ids, labels, floats))
	if stats := opened.Stats(0); stats != (table.Stats{NoNulls: true, Bounded: true, Min: -5, Max: rows - 6}) {
		t.Errorf("statistics %+v", stats)
	}
	for _, c := range []struct {
		admitted table.Range
		parts    int
	}{
		{table.Range{Column: 0, Low: types.IntValue(131_066), High: types.IntValue(131_066)}, 1},
		{table.Range{Column: 0, Low: types.IntValue(131_066), High: types.IntValue(131_067)}, 2},
		{table.Range{Column: 0, Low: types.IntValue(rows), High: types.Null}, 0},
		{table.Range{Column: 1, Low: types.Null, High: types.TextValue("10")}, 1},
		{table.Range{Column: 2, Low: types.FloatValue(1), High: types.FloatValue(2)}, 1},
		{table.Range{Column: 2, Low: types.FloatValue(1e9), High: types.Null}, groups}, // other writers may hide a NaN
	} {
		scan, err := opened.Scan(task.Unlimited(t.Context()), table.Request{Ranges: []table.Range{c.admitted}})
		if check(t, err); scan.Parts() != c.parts {
			t.Errorf("%+v leaves %d row groups; want %d", c.admitted, scan.Parts(), c.parts)
		}
	}

	job := &task.Task{Context: t.Context(), Threads: 1, Memory: budget.NewPool(2 << 20).Open(0)}
	seen := 0
	check(t, table.Each(job, opened, table.AllColumns(opened), func(b *vec.Batch) error {
		if seen += b.N; !b.Cols[1].Frozen {
			t.Fatal("dictionary text was copied")
		}
		return nil
	}))
	if seen != rows || job.Memory.Peak() == 0 || job.Memory.Used() != 0 {
		t.Errorf("%d rows, with a peak of %d bytes and %d left", seen, job.Memory.Peak(), job.Memory.Used())
	}
}

func TestDamagedColumnFailsOnlyItsReaders(t *testing.T) {
	path := save(t, filepath.Join(t.TempDir(), "t.parquet"), "a b", vectorOf(t, types.Int4, "1", "2"),
		vectorOf(t, types.Text, "a", "zz"))
	data, err := os.ReadFile(path)
	check(t, err)
	opened := mustOpen(t, put(t, t.TempDir(), "bad.parquet", strings.Replace(string(data), "zz", "zy", 1)))
	job := task.Unlimited(t.Context())
	rows, err := collect(job, opened, table.Request{Columns: []int{0}})
	check(t, err)
	wantText(t, rowsText(rows), "1 / 2")
	_, err = collect(job, opened, table.Request{Columns: []int{1}})
	wantError(t, err, sqlerr.DataCorrupted, "bad.parquet", `column "b"`, "checksum")
}

// readDamaged reads a file that may be anything. It must end with rows, or with an error that names the file.
func readDamaged(t *testing.T, path string) error {
	job := &task.Task{Context: t.Context(), Threads: 1, Memory: budget.NewPool(64 << 20).Open(0)}
	opened, err := Open(job, path, Options{})
	if err == nil {
		seen := 0
		for c := range opened.Columns() {
			opened.Stats(c)
		}
		err = table.Each(job, opened, table.AllColumns(opened), func(b *vec.Batch) error {
			if seen += b.Clone().N; seen > 1<<20 {
				return fmt.Errorf("%s: %w", path, sqlerr.New(sqlerr.LimitExceeded, "enough rows"))
			}
			return nil
		})
	}
	if err != nil && (sqlerr.From(err).Code == sqlerr.Internal || !strings.Contains(err.Error(), path)) {
		t.Fatalf("%v\n%s", err, sqlerr.From(err).Detail)
	}
	return err
}

func TestDamagedFiles(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"t.parquet", "t.arrow"} {
		dir := t.TempDir()
		data, err := os.ReadFile(saveEveryType(t, filepath.Join(dir, name)))
		check(t, err)
		for length := 0; length < len(data); length += 1 + len(data)/50 {
			wantError(t, readDamaged(t, put(t, dir, name, string(data[:length]))), sqlerr.DataCorrupted)
		}
		for range 150 {
			damaged := slices.Clone(data)
			damaged[random.IntN(len(data))] = byte(random.Uint32())
			_ = readDamaged(t, put(t, dir, name, string(damaged))) // some bytes mean nothing
		}
	}
}

// Each eight bytes in turn become a huge count or length, which no reader may try to allocate.
func TestHugeLengths(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"t.parquet", "t.arrow"} {
		data, err := os.ReadFile(save(t, filepath.Join(dir, name), "a", vectorOf(t, types.ArrayOf(types.Text), "{a,a}")))
		check(t, err)
		refused := 0
		for at := 0; at+8 <= len(data); at += 2 {
			damaged := string(data[:at]) + "\xff\xff\xff\x7f\xff\x7f\x00\x00" + string(data[at+8:])
			if readDamaged(t, put(t, dir, name, damaged)) != nil {
				refused++
			}
		}
		if refused < len(data)/8 {
			t.Errorf("only %d damaged copies of %s were refused", refused, name)
		}
	}
}

func FuzzBinaryFiles(f *testing.F) {
	for _, name := range []string{"t.parquet", "t.arrow"} {
		lists, labels := vectorOf(f, types.ArrayOf(types.Int4), "{1,NULL}", "∅", "{}"), vectorOf(f, types.Text, "a",
			"a", "∅")
		data, err := os.ReadFile(save(f, filepath.Join(f.TempDir(), name), "a b", lists, labels))
		check(f, err)
		f.Add(data, name == "t.arrow")
	}
	f.Fuzz(func(t *testing.T, data []byte, arrow bool) {
		name := map[bool]string{false: "t.parquet", true: "t.arrow"}[arrow]
		_ = readDamaged(t, put(t, t.TempDir(), name, string(data)))
	})
}
