package pgwire

import (
	"io"
	"slices"

	"github.com/jackc/pgproto3/v2"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

func copyFormats(format database.CopyFormat) (overall byte, columns []uint16) {
	if format.Binary {
		overall = byte(binaryFormat)
	}
	return overall, slices.Repeat([]uint16{uint16(overall)}, format.Columns)
}

// CopyIn implements database.Receiver.
func (r *receiver) CopyIn(format database.CopyFormat) (io.Reader, error) {
	overall, columns := copyFormats(format)
	r.conn.out.send(&pgproto3.CopyInResponse{OverallFormat: overall, ColumnFormatCodes: columns})
	return &copyReader{conn: r.conn}, r.conn.out.flush()
}

// copyReader joins CopyData messages into a stream. Their boundaries mean nothing.
type copyReader struct {
	conn *conn
	rest []byte
	err  error
}

func (r *copyReader) Read(p []byte) (int, error) {
	for len(r.rest) == 0 && r.err == nil {
		r.rest, r.err = r.next()
	}
	if len(r.rest) == 0 {
		return 0, r.err
	}
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

func (r *copyReader) next() ([]byte, error) {
	c := r.conn
	kind, body, err := c.receive()
	switch {
	case err != nil:
	case kind == 'd':
		return body, nil
	case kind == 'H' || kind == 'S':
		return nil, nil // sent before the client knew that the statement was a COPY
	case kind == 'c':
		c.in.watch()
		return nil, io.EOF
	case kind == 'f':
		var failure pgproto3.CopyFail
		if err = decode(&failure, body); err == nil {
			return nil, sqlerr.New(sqlerr.QueryCanceled, "COPY from stdin failed: %s", c.objectName(failure.Message))
		}
	default:
		err = violation("unexpected message type %d during COPY from stdin", kind)
	}
	// The cause is not wrapped: an io.EOF from the socket must not pass for the end of the data.
	c.end(err)
	return nil, sqlerr.New(sqlerr.ConnectionFailure, "COPY from stdin was cut short: %v", err)
}

// CopyOut implements database.Receiver.
func (r *receiver) CopyOut(format database.CopyFormat) (io.WriteCloser, error) {
	overall, columns := copyFormats(format)
	r.conn.out.send(&pgproto3.CopyOutResponse{OverallFormat: overall, ColumnFormatCodes: columns})
	return copyWriter{r.conn.out}, nil
}

// copyWriter sends each Write as one CopyData message.
type copyWriter struct{ out *output }

func (w copyWriter) Write(row []byte) (int, error) {
	if len(row) > maxRow {
		return 0, errRowTooLarge()
	}
	message, start := beginMessage(w.out.pending, 'd')
	if w.out.pending = endMessage(append(message, row...), start); w.out.full() {
		return len(row), w.out.flush()
	}
	return len(row), nil
}

func (w copyWriter) Close() error {
	w.out.send(&pgproto3.CopyDone{})
	return nil
}
