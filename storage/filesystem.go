package storage

import (
	"errors"
	"io"
	"os"
	"syscall"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// fileSystem is every operation by which a store changes its folder, so that tests can make each one fail.
type fileSystem interface {
	Mkdir(path string) error
	Create(path string) (writableFile, error)
	Rename(from, to string) error
	Remove(path string) error
	// SyncDir makes the names in a folder durable.
	SyncDir(path string) error
}

type writableFile interface {
	io.WriteCloser
	Sync() error
}

type osFiles struct{}

func (osFiles) Mkdir(path string) error { return os.MkdirAll(path, 0o777) }

func (osFiles) Create(path string) (writableFile, error) { return os.Create(path) }

func (osFiles) Rename(from, to string) error { return os.Rename(from, to) }

func (osFiles) Remove(path string) error { return os.Remove(path) }

func (osFiles) SyncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// writeSynced makes a file durable with what fill writes, or leaves none.
func writeSynced(files fileSystem, path string, fill func(io.Writer) error) error {
	file, err := files.Create(path)
	if err != nil {
		return err
	}
	if err = fill(file); err == nil {
		err = file.Sync()
	}
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		_ = files.Remove(path) // otherwise the next start removes it
	}
	return err
}

// fileError gives a failed file operation its SQLSTATE.
func fileError(err error, doing string) *sqlerr.Error {
	code := sqlerr.IO
	switch {
	case errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT):
		code = sqlerr.DiskFull
	case errors.Is(err, os.ErrPermission):
		code = sqlerr.InsufficientPrivilege
	case errors.Is(err, os.ErrNotExist):
		code = sqlerr.UndefinedFile
	}
	return sqlerr.New(code, "could not %s: %w", doing, err)
}
