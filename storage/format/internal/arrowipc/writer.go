package arrowipc

import (
	"bufio"
	"errors"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/dealdb/dealdb/internal/arrowconv"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

const (
	recordRows  = 64 * vec.BatchSize
	recordBytes = 16 << 20
)

// Writer gathers rows into record batches.
type Writer struct {
	out             *counter
	file            *ipc.FileWriter
	schema          *arrow.Schema
	rows            *vec.Batch
	bytes, maxBytes int64
}

// counter lets Arrow's writer, which seeks only to learn its position, write to a pipe.
type counter struct {
	*bufio.Writer
	written int64
}

func (c *counter) Write(b []byte) (int, error) {
	n, err := c.Writer.Write(b)
	c.written += int64(n)
	return n, err
}

func (c *counter) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.ErrUnsupported
	}
	return c.written, nil
}

// NewWriter returns a writer of the file format, which holds about so many bytes of rows at most.
func NewWriter(w io.Writer, columns []types.Column, bytes int64) (*Writer, error) {
	out, schema := &counter{Writer: bufio.NewWriterSize(w, 64<<10)}, arrowconv.Schema(columns)
	file, err := ipc.NewFileWriter(out, ipc.WithSchema(schema))
	rows := vec.NewBatch(vec.TypesOf(columns))
	return &Writer{out: out, file: file, schema: schema, rows: rows, maxBytes: min(recordBytes, bytes)}, err
}

// Write adds rows.
func (w *Writer) Write(b *vec.Batch) error {
	var window vec.Batch
	for from := 0; from < b.N; from += window.N {
		window.View(b, from, min(b.N, from+vec.BatchSize))
		w.rows.AppendBatch(&window)
		for _, v := range window.Cols {
			w.bytes += 8*int64(window.N) + v.ValueBytes()
		}
		if w.rows.N >= recordRows || w.bytes >= w.maxBytes {
			if err := w.endRecord(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *Writer) endRecord() error {
	if w.rows.N == 0 {
		return nil
	}
	record, err := arrowconv.Record(w.schema, w.rows)
	if err != nil {
		return err
	}
	w.rows.Reset()
	w.bytes = 0
	return w.file.Write(record)
}

// Close writes the last rows and the footer.
func (w *Writer) Close() error {
	if err := w.endRecord(); err != nil {
		return err
	}
	if err := w.file.Close(); err != nil {
		return err
	}
	return w.out.Flush()
}
