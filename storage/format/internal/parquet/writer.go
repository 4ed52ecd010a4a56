package parquet

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/typetag"
	"github.com/dealdb/dealdb/internal/vec"
)

// A row group is one part of a scan, so it is kept small enough to share out among cores.
const (
	groupRows  = 128 * vec.BatchSize
	groupBytes = 16 << 20
	// maxEncoders is as many as one caller can keep busy.
	maxEncoders = 4
)

// Writer gathers rows into row groups, and encodes full ones while it gathers the next.
type Writer struct {
	w          io.Writer
	columns    []types.Column
	forms      []form // chosen with the first row group
	encoders   int
	groupBytes int64
	offset     int64
	footer     footer

	filling *groupEncoder
	running []*groupEncoder // oldest first
}

// groupEncoder turns the rows of one row group after another into bytes.
type groupEncoder struct {
	rows  *vec.Batch
	bytes int64 // of rows
	chunkEncoder
	group rowGroup   // with offsets from the start of out
	exact [][2]int64 // for each chunk, where in out the copy named by exactKey starts and ends
	done  chan error
}

// NewWriter returns a writer that uses at most the given number of threads, and holds about so many bytes of rows.
func NewWriter(w io.Writer, columns []types.Column, threads int, bytes int64) (*Writer, error) {
	writer := &Writer{w: w, columns: columns, encoders: min(threads, maxEncoders)}
	writer.groupBytes = min(groupBytes, bytes/int64(writer.encoders+1))
	writer.filling = writer.newEncoder()
	return writer, writer.emit([]byte(magic))
}

func (w *Writer) newEncoder() *groupEncoder {
	return &groupEncoder{rows: vec.NewBatch(vec.TypesOf(w.columns)), done: make(chan error, 1)}
}

func (w *Writer) emit(b []byte) error {
	n, err := w.w.Write(b)
	w.offset += int64(n)
	return err
}

// Write adds rows.
func (w *Writer) Write(b *vec.Batch) error {
	var window vec.Batch
	for from := 0; from < b.N; from += window.N {
		e := w.filling
		window.View(b, from, min(b.N, from+vec.BatchSize, from+groupRows-e.rows.N))
		e.rows.AppendBatch(&window)
		for _, v := range window.Cols {
			e.bytes += 8*int64(window.N) + v.ValueBytes()
		}
		if e.rows.N == groupRows || e.bytes >= w.groupBytes {
			if err := w.endGroup(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *Writer) chooseForms() {
	for i := len(w.forms); i < len(w.columns); i++ {
		values := w.filling.rows.Cols[i]
		if values.Type.Array {
			values = new(flattener).flatten(values)
		}
		w.forms = append(w.forms, formOf(values.Type, values))
	}
}

func (w *Writer) endGroup() error {
	w.chooseForms()
	e := w.filling
	w.running = append(w.running, e)
	if w.encoders <= 1 {
		e.done <- e.encode(w.columns, w.forms)
		return w.writeOldest()
	}
	go func() { e.done <- e.encode(w.columns, w.forms) }()
	if len(w.running) > w.encoders {
		return w.writeOldest()
	}
	w.filling = w.newEncoder()
	return nil
}

func (e *groupEncoder) encode(columns []types.Column, forms []form) (err error) {
	defer task.Recover(&err)
	e.out, e.exact, e.group = e.out[:0], e.exact[:0], rowGroup{Rows: int64(e.rows.N)}
	for i, v := range e.rows.Cols {
		meta, kept := e.appendChunk(v, forms[i])
		start := len(e.out)
		if kept != exact {
			elementType := v.Type
			elementType.Array = false
			e.appendChunk(v, textForm(elementType))
		}
		if kept == lossy {
			meta.Stats = statistics{}
		}
		if meta.Path = []string{columns[i].Name}; v.Type.Array {
			meta.Path = append(meta.Path, "list", "element")
		}
		e.group.Chunks, e.group.Bytes = append(e.group.Chunks, columnChunk{Meta: meta}), e.group.Bytes+meta.Uncompressed
		e.exact = append(e.exact, [2]int64{int64(start), int64(len(e.out))})
	}
	return nil
}

// writeOldest writes the oldest row group, and takes its encoder for the next rows.
func (w *Writer) writeOldest() error {
	e := w.running[0]
	w.running, w.filling = slices.Delete(w.running, 0, 1), e
	if err := <-e.done; err != nil {
		return err
	}
	for i := range e.group.Chunks {
		meta := &e.group.Chunks[i].Meta
		if meta.DataOffset += w.offset; slices.Contains(meta.Encodings, format.RLEDictionary) {
			meta.DictionaryOffset += w.offset
		}
		if from, to := e.exact[i][0], e.exact[i][1]; from < to {
			meta.KeyValues = []format.KeyValue{{Key: exactKey, Value: fmt.Sprintf("%d,%d", w.offset+from, to-from)}}
		}
	}
	w.footer.Groups, w.footer.Rows = append(w.footer.Groups, e.group), w.footer.Rows+e.group.Rows
	e.rows.Reset()
	e.bytes = 0
	return w.emit(e.out)
}

// Close writes the last row groups and the footer.
func (w *Writer) Close() error {
	if w.chooseForms(); w.filling.rows.N > 0 {
		if err := w.endGroup(); err != nil {
			return err
		}
	}
	for len(w.running) > 0 {
		if err := w.writeOldest(); err != nil {
			return err
		}
	}
	f, tags := &w.footer, []typetag.Tag{}
	f.Version, f.CreatedBy = 2, createdBy
	f.Schema = []format.SchemaElement{{Name: "schema", NumChildren: thrift.New(int32(len(w.columns)))}}
	for i, c := range w.columns {
		f.Schema, tags = appendField(f.Schema, c, w.forms[i].element), append(tags, typetag.Of(c))
		f.ColumnOrders = append(f.ColumnOrders, columnOrder{thrift.New(struct{}{})})
	}
	encodedTags, err := json.Marshal(tags)
	if err != nil {
		return err
	}
	f.KeyValues = []format.KeyValue{{Key: typesKey, Value: string(encodedTags)}}
	encoded, err := thrift.Marshal(compact, f)
	if err != nil {
		return err
	}
	return w.emit(append(binary.LittleEndian.AppendUint32(encoded, uint32(len(encoded))), magic...))
}

func appendField(schema []format.SchemaElement, c types.Column, element format.SchemaElement) []format.SchemaElement {
	optional, one := thrift.New(format.Optional), thrift.New[int32](1)
	if element.Name, element.RepetitionType = c.Name, optional; !c.Type.Array {
		return append(schema, element)
	}
	list := format.SchemaElement{Name: c.Name, RepetitionType: optional, NumChildren: one}
	list.ConvertedType, list.LogicalType.Value = thrift.New(deprecated.List), new(format.ListType)
	repeated := format.SchemaElement{Name: "list", RepetitionType: thrift.New(format.Repeated), NumChildren: one}
	element.Name = "element"
	return append(schema, list, repeated, element)
}

// The definition levels of an array's entries.
const (
	nullList = iota
	emptyList
	nullElement
	listElement
)

// flattener turns arrays into entries, one for each element and for each array that has none.
type flattener struct {
	values                   vec.Vector
	definitions, repetitions []byte
}

func (f *flattener) flatten(arrays *vec.Vector) *vec.Vector {
	f.values.Type, f.definitions, f.repetitions = arrays.Type.Elem(), f.definitions[:0], f.repetitions[:0]
	f.values.Reset()
	add := func(value types.Value, definition, repetition byte) {
		f.values.Append(value)
		f.definitions, f.repetitions = append(f.definitions, definition), append(f.repetitions, repetition)
	}
	for row := range arrays.Len() {
		switch {
		case arrays.IsNull(row):
			add(types.Null, nullList, 0)
		case len(arrays.Bytes(row)) == 0:
			add(types.Null, emptyList, 0)
		default:
			for i, element := range types.Elements(arrays.Type, arrays.Bytes(row)) {
				add(element, listElement, byte(min(i, 1)))
			}
		}
	}
	return &f.values
}
