package parquet

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/parquet-go/parquet-go/encoding/thrift"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/typetag"
	"github.com/dealdb/dealdb/storage/format/internal/disk"
	"github.com/dealdb/dealdb/storage/format/internal/naming"
)

const maxFooterBytes = 256 << 20

// File is a Parquet file as a table. It holds only the footer.
type File struct {
	disk    disk.File
	dataEnd int64 // where the footer starts
	groups  []rowGroup
	ordered bool // the statistics follow each type's own order
	rows    int64
	version *byte

	columns []types.Column
	fields  []*node
	leaves  []*leaf
}

// Open reads the footer of a file.
func Open(file disk.File) (*File, error) {
	reader, err := file.Open()
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	f := &File{disk: file, version: new(byte)}
	if err := f.readFooter(reader); err != nil {
		return nil, file.Corrupt(err)
	}
	return f, nil
}

// recoverCorruption, when deferred, reports a decoder's panic as the bad input that caused it.
func recoverCorruption(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%v", cause)
	}
}

func (f *File) readFooter(reader disk.Reader) (err error) {
	defer recoverCorruption(&err)
	var tail [8]byte
	if f.disk.Size < int64(len(magic)+len(tail)) {
		return errors.New("it is too short for Parquet")
	}
	if n, err := reader.ReadAt(tail[:], f.disk.Size-int64(len(tail))); n < len(tail) {
		return err
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	f.dataEnd = f.disk.Size - int64(len(tail)) - length
	switch {
	case string(tail[4:]) == "PARE":
		return sqlerr.Unsupported("encrypted Parquet")
	case string(tail[4:]) != magic || f.dataEnd < int64(len(magic)):
		return errors.New("it does not end in a Parquet footer")
	case length > maxFooterBytes:
		return sqlerr.New(sqlerr.LimitExceeded, "the footer is larger than %s", budget.Format(maxFooterBytes))
	}
	encoded := make([]byte, length)
	if _, err := reader.ReadAt(encoded, f.dataEnd); err != nil {
		return err
	}
	var meta footer
	if err := thrift.NewDecoder(compact.NewReaderFromBytes(encoded)).Decode(&meta); err != nil {
		return fmt.Errorf("its footer cannot be decoded: %w", err)
	}
	return f.adopt(&meta)
}

func (f *File) adopt(meta *footer) (err error) {
	if f.fields, f.leaves, err = parseSchema(meta.Schema); err != nil {
		return err
	}
	f.groups, f.ordered = meta.Groups, len(meta.ColumnOrders) > 0
	for _, group := range f.groups {
		if f.rows += group.Rows; group.Rows < 0 || f.rows < 0 || len(group.Chunks) != len(f.leaves) {
			return errors.New("a row group does not match the schema")
		}
	}
	if meta.Rows != f.rows && meta.Rows != 0 {
		return errors.New("its row counts disagree")
	}
	// Tools that rewrite a file keep its metadata, even as they change its columns.
	if tags, ok := lookup(meta.KeyValues, typesKey); ok && strings.HasPrefix(meta.CreatedBy, "dealdb ") {
		if err := f.declareTypes(tags); err != nil {
			return err
		}
	}
	names := make([]string, len(f.fields))
	for i, field := range f.fields {
		names[i] = strings.ToValidUTF8(field.name, "\ufffd")
	}
	for i, name := range naming.Unique(names) {
		f.columns = append(f.columns, types.Column{Name: name, Type: f.fields[i].sqlType()})
	}
	return nil
}

func (f *File) declareTypes(encoded string) error {
	var tags []typetag.Tag
	if err := json.Unmarshal([]byte(encoded), &tags); err != nil || len(tags) != len(f.leaves) {
		return errors.New("its list of types does not match the schema")
	}
	for i, tag := range tags {
		if t, ok := tag.Resolve(); ok {
			t.Array = false
			f.leaves[i].declare(t)
		}
	}
	return nil
}

// Columns implements table.Table.
func (f *File) Columns() []types.Column { return f.columns }

// Info implements table.Table.
func (f *File) Info() table.Info { return table.Info{Rows: f.rows, Version: f.version} }

// Untyped reports whether a column has Parquet's type for nothing but nulls.
func (f *File) Untyped(column int) bool {
	leaf := f.fields[column].leaf
	return leaf != nil && leaf.untyped
}
