package storage

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func work() *task.Task { return task.Unlimited(context.Background()) }

// check and must panic, so that they serve in expressions, goroutines and child processes alike.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func wantCode(t *testing.T, err error, code, phrase string) {
	t.Helper()
	if err == nil {
		t.Fatalf("got success, want error %s", code)
	}
	if e := sqlerr.From(err); e.Code != code || !strings.Contains(e.Message+" "+e.Detail, phrase) {
		t.Fatalf("got %s %s (%s), want %s with %q", e.Code, e.Message, e.Detail, code, phrase)
	}
}

func wantRows(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
}

// noSync spares the tests that are not about durability the wait for the disk.
type noSync struct{ osFiles }

type unsyncedFile struct{ *os.File }

func (noSync) SyncDir(string) error { return nil }

func (noSync) Create(path string) (writableFile, error) {
	file, err := os.Create(path)
	return unsyncedFile{file}, err
}

func (unsyncedFile) Sync() error { return nil }

func openStore(t testing.TB, options Options) *Store {
	s := must(openWith(options, noSync{}))
	t.Cleanup(func() { check(s.Close()) })
	return s
}

func inMemoryAndOnDisk(t *testing.T, test func(*testing.T, *Store)) {
	t.Run("memory", func(t *testing.T) { test(t, openStore(t, Options{})) })
	t.Run("disk", func(t *testing.T) { test(t, openStore(t, Options{Dir: t.TempDir()})) })
}

// transact commits what do does, on a session of its own.
func transact(s *Store, do func(*Tx) error) error {
	session := s.NewSession()
	defer session.Close()
	tx := session.Begin()
	defer tx.Rollback()
	if err := tx.Lock(context.Background()); err != nil {
		return err
	}
	if err := do(tx); err != nil {
		return err
	}
	return tx.Commit()
}

// pairs defines the table (id bigint PRIMARY KEY, name text).
func pairs(name string) *Relation {
	return &Relation{
		Schema: PublicSchema, Name: name,
		Columns: []Column{{Name: "id", Type: types.Int8}, {Name: "name", Type: types.Text}},
		Indexes: []Index{{Name: name + "_pkey", Columns: []int{1}, Primary: true}},
	}
}

// create commits a table with rows, given as for batchOf.
func create(s *Store, r *Relation, rows ...string) {
	check(transact(s, func(tx *Tx) error {
		must(tx.Create(work(), r))
		return insert(tx, r.Name, rows...)
	}))
}

func find(tx *Tx, name string) *Relation {
	if r := tx.Snapshot().Lookup(TempSchema, name); r != nil {
		return r
	}
	return tx.Snapshot().Lookup(PublicSchema, name)
}

// batchOf reads rows of cells between bars, with "null" for null.
func batchOf(r *Relation, rows ...string) *vec.Batch {
	b := vec.NewBatch(vec.TypesOf(r.Shape()))
	for _, row := range rows {
		values := make([]types.Value, len(r.Columns))
		for i, cell := range strings.Split(row, "|") {
			if values[i] = types.Null; cell != "null" {
				values[i] = must(codec.ParseText(r.Columns[i].Type, cell, nil))
			}
		}
		b.AppendValues(values...)
	}
	return b
}

// modify deletes the rows at some positions and inserts others, as one statement.
func modify(tx *Tx, name string, positions []int64, rows ...string) error {
	r := find(tx, name)
	change, err := tx.Change(work(), r.OID)
	if err != nil {
		return err
	}
	if err := change.Insert(batchOf(r, rows...)); err != nil {
		return err
	}
	change.Delete(positions)
	return change.Apply()
}

func insert(tx *Tx, name string, rows ...string) error { return modify(tx, name, nil, rows...) }

// insertRange adds the rows from|n<from> up to, but not including, to.
func insertRange(t *task.Task, tx *Tx, name string, from, to int) error {
	change, err := tx.Change(t, find(tx, name).OID)
	if err != nil {
		return err
	}
	b := vec.NewBatch([]types.Type{types.Int8, types.Text})
	for id := from; id < to; id++ {
		b.AppendValues(types.IntValue(int64(id)), types.TextValue(fmt.Sprint("n", id)))
		if b.N == 1000 || id == to-1 {
			if err := change.Insert(b); err != nil {
				return err
			}
			b.Reset()
		}
	}
	return change.Apply()
}

func scanText(rows table.Table, request table.Request) (lines []string, err error) {
	err = table.Each(work(), rows, request, func(b *vec.Batch) error {
		for i := range b.N {
			cells := make([]string, len(b.Cols))
			for c, column := range b.Cols {
				if cells[c] = "null"; !column.IsNull(i) {
					cells[c] = string(codec.AppendText(nil, column.Type, column.Value(i), nil))
				}
			}
			lines = append(lines, strings.Join(cells, "|"))
		}
		return nil
	})
	return lines, err
}

func textOf(rows table.Table) []string { return must(scanText(rows, table.AllColumns(rows))) }

func rowsOf(tx *Tx, name string) table.Table { return must(tx.Snapshot().Rows(work(), find(tx, name))) }

// committed returns a table's rows as a new transaction sees them.
func committed(s *Store, name string) []string {
	tx := s.NewSession().Begin()
	defer tx.Rollback()
	return textOf(rowsOf(tx, name))
}

func dataFiles(dir string) []string {
	return must(filepath.Glob(filepath.Join(dir, storeFolder, dataFolder, "*")))
}

func writeFile(path, text string) {
	check(os.MkdirAll(filepath.Dir(path), 0o777))
	check(os.WriteFile(path, []byte(text), 0o666))
}
