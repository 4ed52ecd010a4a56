package copydata

import (
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

type file struct {
	io.Closer
	data io.Reader
	path string
}

// OpenFile returns the data of a file, for Read. It undoes gzip if the name ends in .gz, and a byte-order mark
// overrules the encoding.
func OpenFile(path string, o *Options) (io.ReadCloser, error) {
	// Opening a named pipe could block for ever, out of reach of a cancel.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, sqlerr.New(sqlerr.WrongObjectType, "%q is not a regular file", path)
	}
	opened, err := os.Open(path)
	if err != nil {
		return nil, readError(path, err)
	}
	f := &file{opened, opened, path}
	if strings.HasSuffix(strings.ToLower(path), ".gz") {
		if f.data, err = gzip.NewReader(opened); err != nil {
			opened.Close()
			return nil, readError(path, err)
		}
	}
	if o.Format != Binary {
		unmarked := encoding.Nop
		if o.Encoding != nil {
			unmarked, o.Encoding = o.Encoding, nil
		}
		f.data = transform.NewReader(f.data, unicode.BOMOverride(unmarked.NewDecoder()))
	}
	return f, nil
}

func (f *file) Read(p []byte) (int, error) {
	n, err := f.data.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = readError(f.path, err)
	}
	return n, err
}

func readError(path string, err error) error {
	code := sqlerr.IO
	if errors.Is(err, fs.ErrNotExist) {
		code = sqlerr.UndefinedFile
	} else if errors.Is(err, fs.ErrPermission) {
		code = sqlerr.InsufficientPrivilege
	}
	var pathError *fs.PathError
	if errors.As(err, &pathError) {
		err = pathError.Err
	}
	return sqlerr.New(code, "could not read file %q: %v", path, err)
}
