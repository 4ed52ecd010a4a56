// Package disk opens a file again and again as it was first found, and words the errors that name it.
package disk

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// File is a file as it was when it was found.
type File struct {
	Path     string
	Size     int64
	Modified int64 // nanoseconds since 1970
	// Piped holds all that a pipe gave, since a pipe can be read only once.
	Piped []byte
}

// Reader is an open file.
type Reader interface {
	io.ReaderAt
	io.Closer
}

type piped struct{ *bytes.Reader }

func (piped) Close() error { return nil }

// Open fails if the file has changed: offsets and types learnt from the old one would misread it.
func (f File) Open() (Reader, error) {
	if f.Piped != nil {
		return piped{bytes.NewReader(f.Piped)}, nil
	}
	file, err := os.Open(f.Path)
	if err != nil {
		return nil, Failure("read", f.Path, err)
	}
	if info, err := file.Stat(); err != nil || info.Size() != f.Size || info.ModTime().UnixNano() != f.Modified {
		file.Close()
		return nil, f.Changed()
	}
	return file, nil
}

// Changed returns the error for a file that someone has written to since it was found.
func (f File) Changed() error {
	return sqlerr.New(sqlerr.IO, "file %q changed while it was being read", f.Path).WithHint("Run the statement again.")
}

// Corrupt returns the error for a file that could not be decoded. A cause that has a SQLSTATE keeps it.
func (f File) Corrupt(cause error) error {
	if coded, ok := errors.AsType[*sqlerr.Error](cause); ok {
		named := *coded
		named.Message = sqlerr.New(coded.Code, "file %q: %v", f.Path, cause).Message
		return &named
	}
	if _, ok := errors.AsType[*fs.PathError](cause); ok {
		return Failure("read", f.Path, cause)
	}
	return sqlerr.New(sqlerr.DataCorrupted, "file %q is truncated or corrupt: %v", f.Path, cause)
}

// Failure gives an error of the operating system its SQLSTATE. The verb is "read" or "write".
func Failure(verb, path string, cause error) error {
	code := sqlerr.IO
	switch {
	case errors.Is(cause, fs.ErrNotExist), errors.Is(cause, syscall.ENOTDIR):
		code = sqlerr.UndefinedFile
	case errors.Is(cause, fs.ErrPermission):
		code = sqlerr.InsufficientPrivilege
	case errors.Is(cause, syscall.ENOSPC), errors.Is(cause, syscall.EDQUOT):
		code = sqlerr.DiskFull
	}
	if errno, ok := errors.AsType[syscall.Errno](cause); ok {
		cause = errno
	}
	return sqlerr.New(code, "could not %s file %q: %w", verb, path, cause)
}
