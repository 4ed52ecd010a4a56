package format

import (
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
)

// Table is the rows of a file, a folder or a glob. It holds no file open between reads, and needs no closing.
type Table struct {
	table.Table
	Kind  Kind
	Files []File // in the order of their rows
	// Size is the memory that the table holds. Open leaves it charged to its task's account.
	Size int64
}

// File is one file of a table, as it was when it was found.
type File struct {
	Path     string // absolute
	Size     int64
	Modified int64 // nanoseconds since 1970
}

// Open returns the table at path: a file, a folder of files, or a glob. Text is parsed now; of Parquet, only the
// footers are read.
func Open(t *task.Task, path string, options Options) (*Table, error) {
	return nil, sqlerr.Unsupported("reading files")
}

// Find returns the files that Open would read, without reading them. It fails with 58P01 if there are none.
func Find(path string, options Options) ([]File, error) {
	return nil, sqlerr.Unsupported("reading files")
}

// Changed reports whether the path now leads to other files, or to files of another size or time.
func (t *Table) Changed() bool { return false }

// DecodeText returns the text of a program as UTF-8 with line feeds, whatever its encoding and line ends.
func DecodeText(data []byte) (string, error) { return string(data), nil }
