package format

import (
	"errors"
	"io"
	"os"
	"slices"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/storage/format/internal/arrowipc"
	"github.com/dealdb/dealdb/storage/format/internal/disk"
	"github.com/dealdb/dealdb/storage/format/internal/parquet"
	"github.com/dealdb/dealdb/storage/format/internal/text"
)

// Table is the rows of a file, a folder or a glob. It holds no file open between reads, and needs no closing.
type Table struct {
	table.Table
	Kind  Kind   // Detect if the files are of several formats
	Files []File // in the order of their rows
	// Uniform says that every file has exactly the table's columns: none is missing, converted or a partition key.
	Uniform bool
	// Size is the memory that the table holds. Open leaves it charged to its task's account.
	Size int64

	path    string
	options Options
}

// Open returns the table at path: a file, a folder of files, or a glob. Text is parsed now; of Parquet, only the
// footers are read. What had to be guessed is told to the task's Notice.
func Open(t *task.Task, path string, options Options) (opened *Table, err error) {
	members, err := find(path, &options)
	if err != nil {
		return nil, err
	}
	o := &opener{task: t, options: &options, members: members}
	o.files, o.tables = make([]disk.File, len(members)), make([]table.Table, len(members))
	defer func() {
		if opened == nil {
			t.Memory.Release(o.size)
		}
	}()
	for _, step := range []func() error{o.identify, o.openBinary, o.openText, o.openBaskets} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	result := &Table{Kind: members[0].kind, Files: filesOf(members), Size: o.size, path: path, options: options}
	if slices.ContainsFunc(members, func(m member) bool { return m.kind != result.Kind }) {
		result.Kind = Detect
	}
	result.Table, result.Uniform = unite(members, o.tables)
	return result, nil
}

// Changed reports whether the path now leads to other files, or to files of another size or time.
func (t *Table) Changed() bool {
	members, err := find(t.path, &t.options)
	if err == nil && members[0].pipe {
		return false // it has nothing more to give
	}
	return err != nil || !slices.Equal(filesOf(members), t.Files)
}

// ParquetFiles implements table.Parquet.
func (t *Table) ParquetFiles() (paths []string) {
	for _, file := range t.Files {
		if info, err := os.Stat(file.Path); t.Kind != Parquet || !t.Uniform || err != nil || !info.Mode().IsRegular() {
			return nil
		}
		paths = append(paths, file.Path)
	}
	return paths
}

// DecodeText returns the text of a program as UTF-8 with line feeds, whatever its encoding and line ends.
func DecodeText(data []byte) (string, error) { return text.Decode(data) }

// opener makes a table of each member.
type opener struct {
	task    *task.Task
	options *Options
	members []member
	files   []disk.File
	tables  []table.Table
	size    int64
}

// identify reads pipes, and finds the format of files whose names do not give it.
func (o *opener) identify() (err error) {
	for i := range o.members {
		m, file := &o.members[i], &o.files[i]
		if *file = (disk.File{Path: m.Path, Size: m.Size, Modified: m.Modified}); m.pipe {
			if file.Piped, err = o.drain(m.Path); err != nil {
				return err
			}
			file.Size = int64(len(file.Piped))
		}
		if m.kind == JSON {
			return sqlerr.Unsupported("reading the JSON file %q", m.Path)
		}
		if m.kind == Detect {
			reader, err := file.Open()
			if err != nil {
				return err
			}
			var head [8]byte
			n, _ := reader.ReadAt(head[:], 0) // the file's reader will meet any error again
			reader.Close()
			m.kind = kindOf(string(head[:n]))
		}
	}
	return nil
}

// drain reads all that a pipe gives.
func (o *opener) drain(path string) ([]byte, error) {
	pipe, err := os.Open(path)
	if err != nil {
		return nil, disk.Failure("read", path, err)
	}
	defer pipe.Close()
	var data []byte
	for {
		if len(data) == cap(data) {
			more := max(len(data), 64<<10)
			if err := errors.Join(o.task.Err(), o.task.Memory.Charge(int64(more), "reading a pipe")); err != nil {
				return nil, err
			}
			data, o.size = slices.Grow(data, more), o.size+int64(more)
		}
		n, err := pipe.Read(data[len(data):cap(data)])
		if data = data[:len(data)+n]; errors.Is(err, io.EOF) {
			return data, nil
		} else if err != nil {
			return nil, disk.Failure("read", path, err)
		}
	}
}

func (o *opener) openBinary() error {
	return o.task.Parallel(len(o.members), func(_, i int) (err error) {
		switch o.members[i].kind {
		case Parquet:
			o.tables[i], err = parquet.Open(o.files[i])
		case Arrow:
			o.tables[i], err = arrowipc.Open(o.task, o.files[i])
		}
		return err
	})
}

func (o *opener) openText() error {
	err := o.readText(CSV)
	if o.options.RaggedAsBaskets && errors.Is(err, text.ErrRagged) {
		for i, m := range o.members {
			if m.kind == CSV {
				o.members[i].kind = Baskets
			}
		}
		return nil
	}
	return err
}

func (o *opener) openBaskets() error { return o.readText(Baskets) }

// readText reads all the members of a kind together, so that they get the same types.
func (o *opener) readText(kind Kind) error {
	var (
		places []int
		files  []disk.File
	)
	for i, m := range o.members {
		if m.kind == kind {
			places, files = append(places, i), append(files, o.files[i])
		}
	}
	if len(files) == 0 {
		return nil
	}
	result, err := text.Read(o.task, files, o.options.text, kind == Baskets)
	if err != nil {
		return err
	}
	o.size += result.Size
	for i, place := range places {
		o.tables[place] = result.Tables[i]
	}
	const mostNotices = 3 // the files of a folder would all say the same
	for _, notice := range result.Notices[:min(len(result.Notices), mostNotices)] {
		if o.task.Notice != nil {
			o.task.Notice(notice)
		}
	}
	return nil
}
