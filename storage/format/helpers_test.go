package format

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, code string, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want %s %q", code, parts)
	}
	got := sqlerr.From(err)
	for _, part := range parts {
		if !strings.Contains(got.Message+" "+got.Hint, part) {
			t.Errorf("error %q (%s) does not say %q", got.Message, got.Hint, part)
		}
	}
	if got.Code != code {
		t.Errorf("error %s %q; want %s", got.Code, got.Message, code)
	}
}

func wantText(t testing.TB, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got:\n%.2000s\nwant:\n%.2000s", got, want)
	}
}

// put writes a file, and the folders above it.
func put(t testing.TB, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	check(t, os.MkdirAll(filepath.Dir(path), 0o777))
	check(t, os.WriteFile(path, []byte(content), 0o666))
	return path
}

func mustOpen(t testing.TB, path string) *Table {
	t.Helper()
	opened, err := Open(task.Unlimited(t.Context()), path, Options{})
	check(t, err)
	return opened
}

func collect(job *task.Task, from table.Table, request table.Request) (*vec.Batch, error) {
	all := new(vec.Batch)
	for _, c := range request.Columns {
		all.Cols = append(all.Cols, vec.New(from.Columns()[c].Type))
	}
	return all, table.Each(job, from, request, func(b *vec.Batch) error {
		all.AppendBatch(b)
		return nil
	})
}

func allRows(t testing.TB, from table.Table) *vec.Batch {
	t.Helper()
	rows, err := collect(task.Unlimited(t.Context()), from, table.AllColumns(from))
	check(t, err)
	return rows
}

func cellText(v *vec.Vector, row int) string {
	if v.IsNull(row) {
		return "∅"
	}
	return string(codec.AppendText(nil, v.Type, v.Value(row), nil))
}

// rowsText shows rows as "1|a / 2|∅".
func rowsText(b *vec.Batch) string {
	rows := make([]string, b.N)
	for row := range rows {
		cells := make([]string, len(b.Cols))
		for c, v := range b.Cols {
			cells[c] = cellText(v, row)
		}
		rows[row] = strings.Join(cells, "|")
	}
	return strings.Join(rows, " / ")
}

// show returns a table as "id int8, name text: 1|a / 2|∅".
func show(t testing.TB, from table.Table) string {
	t.Helper()
	var names []string
	for _, c := range from.Columns() {
		names = append(names, c.Name+" "+c.Type.Name())
	}
	return strings.Join(names, ", ") + ": " + rowsText(allRows(t, from))
}

// vectorOf parses values, of which ∅ is null.
func vectorOf(t testing.TB, of types.Type, cells ...string) *vec.Vector {
	t.Helper()
	v := vec.New(of)
	for _, cell := range cells {
		if cell == "∅" {
			v.AppendNull()
		} else {
			check(t, codec.AppendParsed(v, cell, nil))
		}
	}
	return v
}

// save writes columns, whose names are separated by blanks.
func save(t testing.TB, path, names string, values ...*vec.Vector) string {
	t.Helper()
	var columns []types.Column
	for i, name := range strings.Fields(names) {
		columns = append(columns, types.Column{Name: name, Type: values[i].Type})
	}
	check(t, os.MkdirAll(filepath.Dir(path), 0o777))
	w, err := Create(path, Detect, columns, WriteOptions{Threads: 2})
	check(t, err)
	check(t, w.Write(&vec.Batch{N: values[0].Len(), Cols: values}))
	check(t, w.Close())
	return path
}

// series returns n words.
func series(of types.Type, n int, word func(i int) int64) *vec.Vector {
	v := vec.New(of)
	for i := range n {
		v.AppendWord(word(i))
	}
	return v
}

// python runs a script of testdata, and returns what it prints.
func python(t testing.TB, script string, args ...string) string {
	t.Helper()
	command := exec.Command(testenv.Python(t, "pyarrow", "duckdb"),
		append([]string{filepath.Join("testdata", script)}, args...)...)
	var stderr bytes.Buffer
	command.Stderr = &stderr
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, &stderr)
	}
	return string(out)
}
