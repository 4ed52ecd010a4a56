package storage

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// faultyFiles logs operations, and fails the one numbered failAt or, if the disk stays broken, all from that one on.
type faultyFiles struct {
	noSync
	log         []string
	failAt      int // from 1
	staysBroken bool
}

func (f *faultyFiles) do(operation, path string, perform func() error) error {
	f.log = append(f.log, operation+" "+filepath.Base(path))
	if n := len(f.log); f.failAt > 0 && (n == f.failAt || n > f.failAt && f.staysBroken) {
		return &os.PathError{Op: operation, Path: path, Err: syscall.ENOSPC}
	}
	return perform()
}

func succeed() error { return nil }

func (f *faultyFiles) Mkdir(path string) error {
	return f.do("mkdir", path, func() error { return f.noSync.Mkdir(path) })
}

func (f *faultyFiles) Rename(from, to string) error {
	return f.do("rename", to, func() error { return os.Rename(from, to) })
}

func (f *faultyFiles) Remove(path string) error {
	return f.do("remove", path, func() error { return os.Remove(path) })
}

func (f *faultyFiles) SyncDir(path string) error { return f.do("syncdir", path, succeed) }

func (f *faultyFiles) Create(path string) (writableFile, error) {
	file := &faultyFile{files: f}
	return file, f.do("create", path, func() (err error) {
		file.file, err = os.Create(path)
		return err
	})
}

type faultyFile struct {
	files *faultyFiles
	file  *os.File
}

// Write leaves half of its bytes behind when it fails.
func (f *faultyFile) Write(p []byte) (int, error) {
	err := f.files.do("write", f.file.Name(), succeed)
	if err != nil {
		p = p[:len(p)/2]
	}
	return must(f.file.Write(p)), err
}

func (f *faultyFile) Sync() error { return f.files.do("sync", f.file.Name(), succeed) }

func (f *faultyFile) Close() error {
	check(f.file.Close())
	return f.files.do("close", f.file.Name(), succeed)
}

// history is a series of transactions, the first of which makes the folder.
var history = []func(*Tx) error{
	func(tx *Tx) error {
		must(tx.Create(work(), pairs("a")))
		must(tx.Create(work(), pairs("b")))
		check(insert(tx, "a", "1|x", "2|y"))
		return insert(tx, "b", "1|z")
	},
	func(tx *Tx) error {
		check(modify(tx, "a", []int64{0}, "3|moved"))
		return insert(tx, "b", "2|x")
	},
	func(tx *Tx) error {
		check(tx.Drop(work(), find(tx, "b").OID))
		return alter(tx, "a", func(r *Relation) { r.Columns = r.Columns[1:] })
	},
}

// states holds the database before each transaction of history, and after the last.
var states = []string{"", "a[1|x 2|y]b[1|z]", "a[2|y 3|moved]b[1|z 2|x]", "a[y moved]"}

func stateOf(s *Store) (state string) {
	s.cache.clear()
	tx := s.NewSession().Begin()
	defer tx.Rollback()
	for _, r := range tx.Snapshot().Relations() {
		state += fmt.Sprint(r.Name, textOf(rowsOf(tx, r.Name)))
	}
	return state
}

// replay runs history from a step up to the first failure, and returns the step that is next.
func replay(s *Store, step int) (int, error) {
	for ; step < len(history); step++ {
		if err := transact(s, history[step]); err != nil {
			return step, err
		}
	}
	return step, nil
}

func TestFailureAtEachFileOperation(t *testing.T) {
	clean := new(faultyFiles)
	s := must(openWith(Options{Dir: t.TempDir()}, clean))
	must(replay(s, 0))
	check(s.Close())
	for i, operation := range clean.log {
		for _, mode := range []string{"retry", "reopen", "broken"} {
			t.Run(fmt.Sprint(i+1, " ", operation, " ", mode), func(t *testing.T) { failOnce(t, i+1, mode) })
		}
	}
}

func failOnce(t *testing.T, failAt int, mode string) {
	options, files := Options{Dir: t.TempDir()}, &faultyFiles{failAt: failAt, staysBroken: mode == "broken"}
	s := must(openWith(options, files))
	step, err := replay(s, 0)
	if err != nil || !strings.HasPrefix(files.log[failAt-1], "remove") { // only tidying up may fail unseen
		wantCode(t, err, sqlerr.DiskFull, "no space")
	}
	if got := stateOf(s); got != states[step] {
		t.Fatalf("after the failure the database is %s, want %s", got, states[step])
	}
	if mode == "retry" {
		step = must(replay(s, step))
	}
	check(s.Close())

	s = openStore(t, options)
	warned := err != nil && strings.Contains(sqlerr.From(err).Detail, "may yet appear")
	if got := stateOf(s); warned && got == states[step+1] {
		step++
	} else if got != states[step] {
		t.Fatalf("after a restart the database is %s, want %s", got, states[step])
	}
	must(replay(s, step))
	if got := stateOf(s); got != states[len(history)] || len(dataFiles(options.Dir)) != 1 {
		t.Errorf("in the end the database is %s, in %q", got, dataFiles(options.Dir))
	}
}

// A loss of power may undo anything that is not synced, so this order is what keeps a commit whole.
func TestCommitSyncsInOrder(t *testing.T) {
	files := new(faultyFiles)
	s := must(openWith(Options{Dir: t.TempDir()}, files))
	defer s.Close()
	create(s, pairs("t"), "1|a")
	files.log = nil
	check(transact(s, func(tx *Tx) error { return insert(tx, "t", "2|b") }))
	wantRows(t, slices.Compact(files.log),
		"create 16384-000002.parquet", "write 16384-000002.parquet", "sync 16384-000002.parquet",
		"close 16384-000002.parquet", "syncdir data",
		"create manifest.json.new", "write manifest.json.new", "sync manifest.json.new", "close manifest.json.new",
		"rename manifest.json", "syncdir .dealdb", "remove 16384-000001.parquet")
}

const writerDirVariable = "DEALDB_TEST_WRITER_DIR"

func TestMain(m *testing.M) {
	if dir := os.Getenv(writerDirVariable); dir != "" {
		writeUntilKilled(dir)
	}
	os.Exit(m.Run())
}

// writeUntilKilled adds a row to two tables in each transaction, and prints their length once it has committed.
func writeUntilKilled(dir string) {
	s := must(Open(Options{Dir: dir}))
	for n := len(committed(s, "a")); ; n++ {
		check(transact(s, func(tx *Tx) error {
			check(insertRange(work(), tx, "a", n, n+1))
			return insertRange(work(), tx, "b", n, n+1)
		}))
		fmt.Println(n + 1)
	}
}

func TestKilledProcess(t *testing.T) {
	options := Options{Dir: t.TempDir()}
	s := openStore(t, options)
	create(s, pairs("a"))
	create(s, pairs("b"))
	check(s.Close())
	for round := range 15 {
		writer := exec.Command(must(os.Executable()))
		writer.Env, writer.Stderr = append(os.Environ(), writerDirVariable+"="+options.Dir), os.Stderr
		lines := bufio.NewScanner(must(writer.StdoutPipe()))
		check(writer.Start())
		started := lines.Scan()
		_, err := Open(options)
		time.Sleep(time.Duration(round) * 700 * time.Microsecond)
		check(writer.Process.Kill())
		acknowledged := 0
		for more := started; more; more = lines.Scan() {
			acknowledged = must(strconv.Atoi(lines.Text()))
		}
		_ = writer.Wait()
		wantCode(t, err, sqlerr.ObjectInUse, "another process")

		s := openStore(t, options)
		a, b := committed(s, "a"), committed(s, "b")
		if !slices.Equal(a, b) || len(a) != acknowledged && len(a) != acknowledged+1 {
			t.Fatalf("%d commits were acknowledged, and the tables have %d and %d rows", acknowledged, len(a), len(b))
		}
		if files, live := dataFiles(options.Dir), s.latest.catalog.storedSegments(); len(files) != len(live) {
			t.Fatalf("%d files for %d segments", len(files), len(live))
		}
		check(s.Close())
	}
}
