package format

import (
	"crypto/rand"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage/format/internal/disk"
)

// FileWriter writes a hidden file, which replaces its destination only when it is whole.
type FileWriter struct {
	rows Writer
	zip  *gzip.Writer
	file *os.File
	path string // as it was given, for messages
	// destination is where the file moves at the end. It is empty for a device or pipe, which is written directly.
	destination string
}

// Create returns a writer of the file at path, in the format that its name gives if kind is Detect. A name that ends
// in .tsv means tabs, and one that ends in .gz compression.
func Create(path string, kind Kind, columns []types.Column, options WriteOptions) (*FileWriter, error) {
	if kind == Detect {
		if _, kind = SplitName(path); kind == Detect || kind == Baskets {
			return nil, sqlerr.New(sqlerr.InvalidParameter, "cannot tell which format to write from the name %q", path).
				WithHint("End the name in .parquet, .csv, .tsv, .arrow or .json.")
		}
	}
	name, _ := cutGzip(strings.ToLower(path))
	if extension := filepath.Ext(name); options.Delimiter == 0 && (extension == ".tsv" || extension == ".facts") {
		options.Delimiter = '\t'
	}
	return CreateWith(path, func(w io.Writer) (Writer, error) { return NewWriter(kind, w, columns, options) })
}

// CreateWith is Create for a format of the caller's own.
func CreateWith(path string, newWriter func(io.Writer) (Writer, error)) (*FileWriter, error) {
	f := &FileWriter{path: path}
	err := f.open()
	if err != nil {
		f.Abort()
		return nil, disk.Failure("write", path, err)
	}
	var w io.Writer = namedWriter{f.file, path}
	if _, zipped := cutGzip(strings.ToLower(path)); zipped {
		f.zip = gzip.NewWriter(w)
		w = f.zip
	}
	if f.rows, err = newWriter(w); err != nil {
		f.Abort()
		return nil, err
	}
	return f, nil
}

// open keeps a link that the path is, and the permissions of the file that it replaces.
func (f *FileWriter) open() (err error) {
	old, err := os.Stat(f.path)
	if f.destination = f.path; err == nil {
		if !old.Mode().IsRegular() {
			f.destination = ""
			f.file, err = os.OpenFile(f.path, os.O_WRONLY, 0)
			return err
		}
		if f.destination, err = filepath.EvalSymlinks(f.path); err != nil {
			return err
		}
	}
	hidden, mode := filepath.Join(filepath.Dir(f.destination), ".dealdb-"+rand.Text()+".tmp"), fs.FileMode(0o666)
	if old != nil {
		mode = old.Mode().Perm()
	}
	if f.file, err = os.OpenFile(hidden, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode); err == nil && old != nil {
		err = f.file.Chmod(mode) // the umask may have taken some away
	}
	return err
}

// namedWriter gives a failed write its SQLSTATE and the name that the user knows.
type namedWriter struct {
	file *os.File
	path string
}

func (w namedWriter) Write(b []byte) (int, error) {
	n, err := w.file.Write(b)
	if err != nil {
		err = disk.Failure("write", w.path, err)
	}
	return n, err
}

// Write implements Writer.
func (f *FileWriter) Write(b *vec.Batch) error { return f.rows.Write(b) }

// CanAdopt reports whether the destination is a plain file, so that Adopt may be called.
func (f *FileWriter) CanAdopt() bool { return f.destination != "" && f.zip == nil }

// Adopt takes a finished file in place of any rows. It moves the file if it can, and otherwise copies it.
func (f *FileWriter) Adopt(path string) error {
	f.rows = adopted{}
	from, err := os.Open(path)
	if err != nil {
		return disk.Failure("read", path, err)
	}
	defer from.Close()
	own, err := f.file.Stat()
	if err == nil && from.Chmod(own.Mode()) == nil && from.Sync() == nil && os.Rename(path, f.file.Name()) == nil {
		return nil
	}
	if _, err = f.file.Seek(0, io.SeekStart); err == nil {
		err = f.file.Truncate(0)
	}
	if err == nil {
		_, err = io.Copy(f.file, from)
	}
	if err != nil {
		return disk.Failure("write", f.path, err)
	}
	return nil
}

// adopted is the writer of a file that is whole already.
type adopted struct{ Writer }

func (adopted) Close() error { return nil }

// Close finishes the file, syncs it and renames it into place. If it fails, the destination is as it was.
func (f *FileWriter) Close() error {
	defer f.Abort()
	err := f.rows.Close()
	if err == nil && f.zip != nil {
		err = f.zip.Close()
	}
	if err != nil {
		return err
	}
	if f.destination != "" {
		err = f.file.Sync()
	}
	if err == nil {
		err = f.file.Close()
	}
	if err == nil && f.destination != "" {
		err = os.Rename(f.file.Name(), f.destination)
	}
	if err != nil {
		return disk.Failure("write", f.path, err)
	}
	f.file = nil
	return nil
}

// Abort removes the unfinished file. After Close it does nothing, so defer it.
func (f *FileWriter) Abort() {
	if f.file == nil {
		return
	}
	f.file.Close()
	if f.destination != "" {
		os.Remove(f.file.Name())
	}
	f.file = nil
}
