package copydata

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/vec"
)

type binaryReader struct {
	*Options
	from   *bufio.Reader
	rows   int
	buffer bytes.Buffer
}

// take returns the next n bytes, which last until the next call.
func (r *binaryReader) take(n int) ([]byte, error) {
	var data []byte
	var err error
	if n <= r.from.Size() {
		data, err = r.from.Peek(n)
		_, _ = r.from.Discard(len(data))
	} else {
		// The buffer grows only as the data arrives, whatever length was claimed.
		r.buffer.Reset()
		_, err = io.CopyN(&r.buffer, r.from, int64(n))
		data = r.buffer.Bytes()
	}
	if isEnd(err) {
		err = badFormat("unexpected EOF in COPY data")
	}
	return data, err
}

func (r *binaryReader) skipHeader() error {
	header, err := r.take(len(binarySignature) + 8)
	if err != nil {
		return err
	}
	header, signed := bytes.CutPrefix(header, []byte(binarySignature))
	switch {
	case !signed:
		return badFormat("COPY file signature not recognized")
	case binary.BigEndian.Uint16(header) != 0:
		return badFormat("unrecognized critical flags in COPY file header")
	}
	if _, err = r.from.Discard(int(binary.BigEndian.Uint32(header[4:]))); isEnd(err) {
		return badFormat("invalid COPY file header (wrong length)")
	}
	return err
}

func (r *binaryReader) row(into []*vec.Vector) (size int, err error) {
	if r.rows++; r.rows == 1 {
		if err := r.skipHeader(); err != nil {
			return 0, err
		}
	}
	if _, err := r.from.Peek(1); err != nil {
		return 0, err
	}
	head, err := r.take(2)
	if err != nil {
		return 0, err
	}
	switch count := int(int16(binary.BigEndian.Uint16(head))); {
	case count == -1:
		if _, err = r.from.Peek(1); err == nil {
			err = badFormat("received copy data after EOF marker")
		}
		return 0, err
	case count != len(into):
		return 0, locate(badFormat("row field count is %d, expected %d", count, len(into)), r.rows, "")
	}
	for i, col := range into {
		n, err := r.field(col)
		if err != nil {
			return 0, locate(err, r.rows, r.columns[i].Name)
		}
		size += n
	}
	return size, nil
}

func (r *binaryReader) field(into *vec.Vector) (size int, err error) {
	head, err := r.take(4)
	if err != nil {
		return 0, err
	}
	switch size = int(int32(binary.BigEndian.Uint32(head))); {
	case size == -1:
		into.AppendNull()
		return 0, nil
	case size < 0 || size > maxRow:
		return 0, badFormat("invalid field size")
	}
	data, err := r.take(size)
	if err != nil {
		return 0, err
	}
	value, err := codec.ParseBinary(into.Type, data)
	if err == nil {
		into.Append(value)
	}
	return size, err
}
