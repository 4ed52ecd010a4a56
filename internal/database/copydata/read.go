package copydata

import (
	"bufio"
	"errors"
	"io"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/vec"
)

// batchBytes ends a batch of long rows early, so that little is held outside the memory budget.
const batchBytes = 4 << 20

// rowReader appends one row to a batch's columns, and returns its size. After the last row it returns io.EOF.
type rowReader func(into []*vec.Vector) (size int, err error)

// Read passes the rows of text, CSV or binary data to emit. Unless it fails, it reads the source to its end.
func Read(from io.Reader, o *Options, zone *time.Location, emit func(*vec.Batch) error) error {
	input := from
	if o.Encoding != nil && o.Format != Binary {
		input = o.Encoding.NewDecoder().Reader(from)
	}
	buffered := bufio.NewReaderSize(input, 64<<10)
	next := (&textReader{Options: o, from: buffered, zone: zone}).row
	if o.Format == Binary {
		next = (&binaryReader{Options: o, from: buffered}).row
	}
	for b := vec.NewBatch(vec.TypesOf(o.columns)); ; b.Reset() {
		more, err := fill(b, next)
		if err == nil && b.N > 0 {
			err = emit(b)
		}
		if err != nil {
			return err
		}
		if !more {
			_, err := io.Copy(io.Discard, from)
			return err
		}
	}
}

func fill(b *vec.Batch, next rowReader) (more bool, err error) {
	for total := 0; b.N < vec.BatchSize && total < batchBytes; b.N++ {
		size, err := next(b.Cols)
		if isEnd(err) {
			return false, nil
		} else if err != nil {
			return false, err
		}
		total += size
	}
	return true, nil
}

// isEnd tells the end of the data from a coded error, such as a lost connection, that wraps io.EOF.
func isEnd(err error) bool {
	var coded *sqlerr.Error
	return err != nil && !errors.As(err, &coded) && (errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF))
}

func badFormat(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.BadFileFormat, format, args...)
}

// locate adds to an error the place in the data that caused it.
func locate(err error, line int, column string) error {
	coded := sqlerr.From(err)
	if column == "" {
		return coded.WithDetail("COPY, line %d.", line)
	}
	return coded.WithDetail("COPY, line %d, column %s.", line, column)
}
