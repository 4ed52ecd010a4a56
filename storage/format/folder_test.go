package format

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
)

func TestFind(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{
		"a.csv", "b.CSV.gz", "sub/c.parquet", "sub/deep/part-0001", "odd [1]/d.csv", "e.log",
		"_SUCCESS", ".a.csv.crc", "_temporary/x.csv", ".dealdb/x.parquet", "README.txt", "meta.json",
	} {
		put(t, dir, name, "1\n")
	}
	check(t, os.Symlink(dir, filepath.Join(dir, "sub/loop")))
	for pattern, want := range map[string]string{
		".":             "a.csv b.CSV.gz odd [1]/d.csv sub/c.parquet sub/deep/part-0001",
		"*.csv":         "a.csv",
		"*.log":         "e.log",
		"**/*.csv":      "a.csv odd [1]/d.csv",
		"s?b/d*":        "sub/deep/part-0001",
		"*/*.parquet":   "sub/c.parquet",
		"odd [1]/d.csv": "odd [1]/d.csv",
		"odd [1]/*":     "odd [1]/d.csv",
		"README.txt":    "README.txt",
	} {
		files, err := Find(filepath.Join(dir, pattern), Options{})
		check(t, err)
		var names []string
		for _, file := range files {
			names = append(names, strings.TrimPrefix(file.Path, dir+"/"))
		}
		wantText(t, pattern+": "+strings.Join(names, " "), pattern+": "+want)
	}
	for _, pattern := range []string{"none.csv", "*.arrow", "none/*.csv"} {
		_, err := Find(filepath.Join(dir, pattern), Options{})
		wantError(t, err, sqlerr.UndefinedFile, dir)
	}
	for _, pattern := range []string{".", "**/*.parquet", "sub/c.parquet"} {
		_, err := Find(filepath.Join(dir, pattern), Options{Allow: func(path string) error {
			if filepath.Base(path) == "c.parquet" {
				return sqlerr.New(sqlerr.InsufficientPrivilege, "not that one")
			}
			return nil
		}})
		wantError(t, err, sqlerr.InsufficientPrivilege)
	}
}

func TestTextFilesShareTheirTypes(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "1.csv", "id,day,code\n1,01/02/2024,1.50\n")
	put(t, dir, "2.csv", "")
	put(t, dir, "3.tsv", "CODE\tday\tnew\nx\t01/13/2024\t7\n")
	wantText(t, show(t, mustOpen(t, dir)),
		"id int8, day date, code text, new int8: 1|2024-01-02|1.50|∅ / ∅|2024-01-13|x|7")
}

func TestPartitions(t *testing.T) {
	dir := t.TempDir()
	save(t, filepath.Join(dir, "year=2023/city=S%C3%A3o Paulo/a.parquet"), "n x y",
		vectorOf(t, types.Int4, "1"), vectorOf(t, types.Int4, "2"), vectorOf(t, types.Date, "2024-01-02"))
	save(t, filepath.Join(dir, "year=2024/city=__HIVE_DEFAULT_PARTITION__/b.parquet"), "y X n z",
		vectorOf(t, types.Bool, "t"), vectorOf(t, types.Float4, "0.5"), vectorOf(t, types.Int8, "3"), vectorOf(t,
			types.Text, "z"))
	opened := mustOpen(t, dir)
	wantText(t, show(t, opened), "n int8, x float8, y text, z text, year int8, city text: "+
		"1|2|2024-01-02|∅|2023|São Paulo / 3|0.5|t|z|2024|∅")
	if stats := opened.Stats(4); opened.Uniform || opened.Kind != Parquet || opened.Stats(3).NoNulls ||
		stats != (table.Stats{NoNulls: true, Bounded: true, Min: 2023, Max: 2024}) {
		t.Errorf("%+v with the years %+v", opened, stats)
	}

	// A file that is pruned is not opened.
	check(t, os.Remove(opened.Files[0].Path))
	recent := []table.Range{{Column: 4, Low: types.IntValue(2024), High: types.Null}}
	rows, err := collect(task.Unlimited(t.Context()), opened, table.Request{Columns: []int{4, 0}, Ranges: recent})
	check(t, err)
	wantText(t, rowsText(rows), "2024|3")
}

func TestChanges(t *testing.T) {
	dir := t.TempDir()
	path := save(t, filepath.Join(dir, "a.parquet"), "n", vectorOf(t, types.Int4, "1"))
	file, folder := mustOpen(t, path), mustOpen(t, dir)
	put(t, dir, "b.csv", "n\n2\n")
	if file.Changed() || !folder.Changed() {
		t.Error("a new file changes its folder, and no other file")
	}
	wantText(t, show(t, mustOpen(t, dir)), "n int8: 1 / 2")
	if save(t, path, "other", vectorOf(t, types.Text, "x")); !file.Changed() {
		t.Error("a replaced file has not changed")
	}
	_, err := collect(task.Unlimited(t.Context()), file, table.AllColumns(file))
	wantError(t, err, sqlerr.IO, "a.parquet", "changed")
}

func TestPipe(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	check(t, syscall.Mkfifo(path, 0o600))
	_, err := Find(path, Options{Allow: func(string) error { return nil }})
	wantError(t, err, sqlerr.WrongObjectType)
	written := make(chan error)
	go func() { written <- os.WriteFile(path, []byte("a,b\n1,2\n"), 0) }()
	wantText(t, show(t, mustOpen(t, path)), "a int8, b int8: 1|2")
	check(t, <-written)
}
