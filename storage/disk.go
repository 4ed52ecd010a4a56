package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/storage/format"
)

// The layout of a folder's stored tables. docs/storage.md describes it.
const (
	storeFolder  = ".dealdb"
	dataFolder   = "data"
	lockName     = "lock"
	manifestName = "manifest.json"
	draftName    = "manifest.json.new"
)

// dataName matches the name of a data file: its table's OID, and a number of its own.
var dataName = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\d+-\d+\.parquet$`) })

// disk is the .dealdb folder. Only the writer calls the methods that change it, other than removeData.
type disk struct {
	files    fileSystem
	root     string
	readOnly bool
	lock     atomic.Pointer[os.File] // set once the folder exists and this process has it
	lastFile int64
}

func (d *disk) path(name string) string { return filepath.Join(d.root, name) }

func (d *disk) dataPath(name string) string { return filepath.Join(d.root, dataFolder, name) }

// unclaimed reports whether the folder exists, but this process has not locked it.
func (d *disk) unclaimed() bool {
	if d.lock.Load() != nil {
		return false
	}
	_, err := os.Lstat(d.root)
	return !errors.Is(err, os.ErrNotExist)
}

// takeLock locks the folder, against all other processes or, if read-only, against writers. The operating system
// releases the lock when the process ends, however it ends.
func (d *disk) takeLock() (*os.File, error) {
	file, err := os.OpenFile(d.path(lockName), os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil { // a folder that cannot be written can still be read
		if file, _ = os.Open(d.path(lockName)); file == nil {
			return nil, fileError(err, "lock the database")
		}
	}
	mode := syscall.LOCK_EX
	if d.readOnly {
		mode = syscall.LOCK_SH
	}
	if err = syscall.Flock(int(file.Fd()), mode|syscall.LOCK_NB); err == nil {
		return file, nil
	}
	_ = file.Close()
	if errors.Is(err, syscall.EWOULDBLOCK) {
		dir := filepath.Dir(d.root)
		return nil, sqlerr.New(sqlerr.ObjectInUse, "the database in %s is in use by another process", dir).
			WithHint("Stop the other dealdb, or connect to it if it is a server.")
	}
	return nil, fileError(err, "lock the database")
}

func (d *disk) close() error {
	if file := d.lock.Swap(nil); file != nil {
		return file.Close()
	}
	return nil
}

// load locks an existing folder and reads its catalog, with the last OID given. The catalog is nil, and the folder
// left unlocked, if nothing was ever committed.
func (d *disk) load() (c *catalog, lastOID uint32, err error) {
	lock, err := d.takeLock()
	if err != nil {
		return nil, 0, err
	}
	defer func() {
		if c == nil {
			_ = lock.Close()
		}
	}()
	data, err := os.ReadFile(d.path(manifestName))
	if errors.Is(err, os.ErrNotExist) {
		if len(d.dataFiles()) > 0 { // the first manifest is written before any data file
			return nil, 0, sqlerr.New(sqlerr.DataCorrupted, "%s is missing", d.path(manifestName)).
				WithHint("Restore it from a backup. The rows are in the Parquet files beside it.")
		}
		return nil, 0, nil
	} else if err != nil {
		return nil, 0, fileError(err, "read the manifest")
	}
	m, err := decodeManifest(d.path(manifestName), data)
	if err != nil {
		return nil, 0, err
	}
	if c, err = m.catalog(); err != nil {
		return nil, 0, damagedManifest(d.path(manifestName), err)
	}
	d.lastFile = m.LastFile
	d.lock.Store(lock)
	if !d.readOnly {
		d.sweep(c)
	}
	return c, m.LastOID, nil
}

func (d *disk) dataFiles() (names []string) {
	entries, _ := os.ReadDir(d.path(dataFolder))
	for _, entry := range entries {
		if dataName().MatchString(entry.Name()) {
			names = append(names, entry.Name())
		}
	}
	return names
}

// sweep removes what a crash left behind.
func (d *disk) sweep(c *catalog) {
	named := map[string]bool{}
	for s := range c.storedSegments() {
		named[s.file] = true
	}
	synced := false
	for _, name := range d.dataFiles() {
		if named[name] {
			continue
		}
		// The manifest may have been renamed but not synced, and the one before it may name this file.
		if !synced && d.files.SyncDir(d.root) != nil {
			return
		}
		synced = true
		d.removeData(name)
	}
}

// claim makes and locks the folder on the first write. empty is the catalog before it.
func (d *disk) claim(empty *catalog) (err error) {
	if d.lock.Load() != nil {
		return nil
	}
	if err := d.files.Mkdir(d.path(dataFolder)); err != nil {
		return fileError(err, "create the database")
	}
	lock, err := d.takeLock()
	if err != nil {
		return err
	}
	defer func() {
		if err != nil {
			_ = lock.Close()
		}
	}()
	if _, err := os.Lstat(d.path(manifestName)); err == nil {
		return sqlerr.New(sqlerr.SerializationFailure, "another process created the database during this transaction").
			WithHint("Run the transaction again.")
	}
	if err = d.files.SyncDir(filepath.Dir(d.root)); err == nil {
		_, err = d.writeManifest(empty, firstOID-1)
	}
	if err != nil {
		return fileError(err, "create the database")
	}
	d.lock.Store(lock)
	return nil
}

// writeData writes rows to a new, synced file of a table.
func (d *disk) writeData(oid uint32, rows table.Table, threads int) (name string, size int64, err error) {
	d.lastFile++
	name = fmt.Sprintf("%d-%06d.parquet", oid, d.lastFile)
	var counted countingWriter
	err = writeSynced(d.files, d.dataPath(name), func(file io.Writer) error {
		counted.Writer = file
		w, err := format.NewWriter(format.Parquet, &counted, rows.Columns(), format.WriteOptions{Threads: threads})
		if err != nil {
			return err
		}
		if err := table.Each(task.Unlimited(context.Background()), rows, table.AllColumns(rows), w.Write); err != nil {
			return err
		}
		return w.Close()
	})
	var coded *sqlerr.Error
	switch {
	case counted.failure != nil:
		return "", 0, fileError(counted.failure, "store the rows")
	case err != nil && !errors.As(err, &coded):
		return "", 0, fileError(err, "store the rows")
	}
	return name, counted.size, err
}

// countingWriter also keeps the file's own error, which the layers of an encoder may disguise.
type countingWriter struct {
	io.Writer
	size    int64
	failure error
}

func (w *countingWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	if w.size += int64(n); err != nil {
		w.failure = err
	}
	return n, err
}

// removeData removes a file that nothing needs. If that fails, the next start tries again.
func (d *disk) removeData(name string) { _ = d.files.Remove(d.dataPath(name)) }

// commit replaces the manifest of old by that of next. If it fails, old stands, unless the outcome is uncertain.
func (d *disk) commit(old, next *catalog, lastOID uint32, newFiles bool) (uncertain bool, err error) {
	if newFiles {
		if err := d.files.SyncDir(d.path(dataFolder)); err != nil {
			return false, fileError(err, "commit")
		}
	}
	renamed, err := d.writeManifest(next, lastOID)
	if err == nil {
		return false, nil
	}
	if renamed {
		if _, undoErr := d.writeManifest(old, lastOID); undoErr != nil {
			return true, fileError(err, "commit").
				WithDetail("The transaction may yet appear, whole, after a restart that precedes the next commit.")
		}
	}
	return false, fileError(err, "commit")
}

func (d *disk) writeManifest(c *catalog, lastOID uint32) (renamed bool, err error) {
	err = writeSynced(d.files, d.path(draftName), newManifest(c, lastOID, d.lastFile).encode)
	if err != nil {
		return false, err
	}
	if err := d.files.Rename(d.path(draftName), d.path(manifestName)); err != nil {
		return false, err
	}
	return true, d.files.SyncDir(d.root)
}
