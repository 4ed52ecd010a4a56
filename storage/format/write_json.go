package format

import (
	"io"
	"time"

	"github.com/dealdb/dealdb/internal/jsontext"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// jsonWriter writes one array, with an object on a line for each row.
type jsonWriter struct {
	textOutput
	zone    *time.Location
	keys    [][]byte
	started bool
}

func newJSONWriter(w io.Writer, columns []types.Column, zone *time.Location) *jsonWriter {
	j := &jsonWriter{textOutput: textOutput{w: w, text: []byte{'['}}, zone: zone}
	for i, c := range columns {
		var key []byte
		if i > 0 {
			key = []byte{','}
		}
		j.keys = append(j.keys, append(jsontext.AppendString(key, []byte(c.Name)), ':'))
	}
	return j
}

func (j *jsonWriter) Write(b *vec.Batch) error {
	for row := range b.N {
		if j.started {
			j.text = append(j.text, ',')
		}
		j.text, j.started = append(j.text, "\n{"...), true
		for i, v := range b.Cols {
			j.text = jsontext.AppendValue(append(j.text, j.keys[i]...), v.Type, v.Value(row), j.zone)
		}
		j.text = append(j.text, '}')
		if err := j.spill(); err != nil {
			return err
		}
	}
	return nil
}

func (j *jsonWriter) Close() error {
	if j.started {
		j.text = append(j.text, '\n')
	}
	j.text = append(j.text, "]\n"...)
	return j.flush()
}
