package storage

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

func relationNames(s *Store) map[string]uint32 {
	names := map[string]uint32{}
	for _, r := range s.NewSession().Begin().Snapshot().Relations() {
		names[r.Name] = r.OID
	}
	return names
}

func readError(s *Store, name string) error {
	tx := s.NewSession().Begin()
	_, err := tx.Snapshot().Rows(work(), find(tx, name))
	return err
}

func TestFilesAreTables(t *testing.T) {
	dir, elsewhere := t.TempDir(), filepath.Join(t.TempDir(), "x.csv")
	for path, text := range map[string]string{
		"Arcs.csv": "a,b\n1,2\n", "parts/1.csv": "n\n1\n", "parts/2.csv": "n\n2\n", "bad.parquet": "not Parquet",
		"twin.csv": "n\n1\n", "twin.tsv": "n\n2\n", "named.csv": "n\n0\n",
		"notes.md": "", ".hidden.csv": "n\n1\n", "src/main.go": "", "arcs/readme.md": "",
	} {
		writeFile(filepath.Join(dir, path), text)
	}
	long := time.Now().Add(-time.Hour) // so that the listing is cached
	check(os.Chtimes(dir, long, long))
	writeFile(elsewhere, "1;2\n")
	named := FileSpec{Path: elsewhere, Options: map[string]string{"delimiter": ",", "header": "false"}}
	s := openStore(t, Options{Dir: dir, Confined: true, Tables: map[string]FileSpec{"named": named}})

	before := relationNames(s)
	if len(before) != 5 {
		t.Errorf("got %v, want arcs, bad, named, parts and twin", before)
	}
	wantRows(t, committed(s, "arcs"), "1|2")
	wantRows(t, committed(s, "parts"), "1", "2")
	wantRows(t, committed(s, "named"), "1;2")
	wantCode(t, readError(s, "twin"), "42P09", "twin.csv or twin.tsv")
	if err := readError(s, "bad"); err == nil || !strings.Contains(err.Error(), "bad.parquet") {
		t.Errorf("the bad file gave %v", err)
	}

	tx := s.NewSession().Begin()
	statement := tx.Snapshot()
	arcs := must(statement.Describe(work(), statement.Lookup(PublicSchema, "arcs")))
	version := must(statement.Rows(work(), arcs)).Info().Version
	if version == nil || rowsOf(tx, "arcs").Info().Version != version {
		t.Error("an unchanged file has no stable version")
	}
	writeFile(filepath.Join(dir, "Arcs.csv"), "x\nnew\n1\n")
	writeFile(filepath.Join(dir, "added.csv"), "n\n5\n")
	writeFile(filepath.Join(dir, "parts/3.csv"), "n\n3\n")
	wantRows(t, textOf(must(statement.Rows(work(), arcs))), "1|2")
	wantRows(t, committed(s, "added"), "5")
	wantRows(t, committed(s, "parts"), "1", "2", "3")
	if rowsOf(tx, "arcs").Info().Version == version || relationNames(s)["arcs"] != before["arcs"] {
		t.Error("a replaced file should have a new version and its old OID")
	}
	if columns := must(tx.Snapshot().Describe(work(), find(tx, "arcs"))).Columns; len(columns) != 1 {
		t.Errorf("the replaced file has the columns %v", columns)
	}

	_, err := tx.Create(work(), pairs("arcs"))
	wantCode(t, err, sqlerr.DuplicateTable, "Arcs.csv")
	wantCode(t, tx.Drop(work(), arcs.OID), sqlerr.WrongObjectType, "file")
}

func TestFilesLeaveTheCacheUnlessInUse(t *testing.T) {
	dir, pool := t.TempDir(), budget.NewPool(1<<30)
	var text strings.Builder
	for i := range 100_000 {
		fmt.Fprintf(&text, "%d,the row numbered %[1]d\n", i)
	}
	writeFile(filepath.Join(dir, "big.csv"), text.String())
	s := openStore(t, Options{Dir: dir, Pool: pool})
	rows := must(s.OpenFile(work(), FileSpec{Path: "big.csv"}))
	if again := must(s.OpenFile(work(), FileSpec{Path: "big.csv"})); again != rows || pool.Used() < 1<<20 {
		t.Fatalf("the file is not cached and charged: %d bytes", pool.Used())
	}
	wantCode(t, pool.Open(0).Charge(pool.Limit(), "a test"), sqlerr.OutOfMemory, "")
	runtime.KeepAlive(rows)
	check(pool.Open(0).Charge(pool.Limit(), "a test"))
}

func TestPipeOutlastsTheCache(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe.csv")
	check(syscall.Mkfifo(path, 0o666))
	go writeFile(path, "n\n1\n")
	s := openStore(t, Options{Tables: map[string]FileSpec{"t": {Path: path}}})
	wantRows(t, committed(s, "t"), "1")
	s.cache.clear()
	check(os.Remove(path)) // so that a second reading would fail, and not wait
	wantRows(t, committed(s, "t"), "1")
}

func TestConfinement(t *testing.T) {
	parent := t.TempDir()
	dir := filepath.Join(parent, "served")
	for _, path := range []string{"secret.csv", "served-not/x.csv", "served/in.csv", "served/mixed/ok.csv"} {
		writeFile(filepath.Join(parent, path), "n\n1\n")
	}
	for link, target := range map[string]string{
		"link.csv": "../secret.csv", "up": "..", "dangling.csv": "../new.csv", "alias.csv": "in.csv",
		"mixed/leak.csv": "../../secret.csv", "inner": storeFolder,
	} {
		check(os.Symlink(target, filepath.Join(dir, link)))
	}
	s := openStore(t, Options{Dir: dir, Confined: true})
	create(s, pairs("t"))

	outside := []string{
		"../secret.csv", "../absent.csv", filepath.Join(parent, "secret.csv"), "../served-not/x.csv", "../*.csv",
		"link.csv", "up/secret.csv", "up/absent/x.csv", "dangling.csv", "mixed/../../secret.csv",
	}
	for _, path := range append(outside, "l*.csv", "*/secret.csv", "mixed") {
		_, err := s.OpenFile(work(), FileSpec{Path: path})
		wantCode(t, err, sqlerr.InsufficientPrivilege, "")
	}
	for _, path := range append(outside, ".dealdb/manifest.json", ".DealDB/x.csv", "inner/data/1-1.parquet") {
		_, err := s.WritePath(path)
		wantCode(t, err, sqlerr.InsufficientPrivilege, "")
	}
	for _, name := range []string{"link", "up", "mixed"} {
		wantCode(t, readError(s, name), sqlerr.InsufficientPrivilege, "")
	}
	for _, path := range []string{"in.csv", "alias.csv", "mixed/../in.csv", "i*.csv", filepath.Join(dir, "in.csv")} {
		wantRows(t, textOf(must(s.OpenFile(work(), FileSpec{Path: path}))), "1")
	}
	must(s.WritePath("mixed/new.csv"))

	for _, path := range []string{"in.csv", filepath.Join(dir, "in.csv")} {
		_, err := openStore(t, Options{Confined: true}).ReadPath(path)
		wantCode(t, err, sqlerr.InsufficientPrivilege, "")
	}
	_, err := openStore(t, Options{ReadOnly: true}).WritePath("x.csv")
	wantCode(t, err, sqlerr.ReadOnlyTransaction, "")
}
