package pgwire

import (
	"encoding/binary"
	"net"
	"unicode/utf8"

	"github.com/jackc/pgproto3/v2"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// flushSize is how much output waits for more. A smaller result leaves in one write, and a larger one holds no more
// memory than this and one row, because a write blocks until the client makes room.
const flushSize = 64 << 10

// output gathers whole messages and writes them together.
type output struct {
	socket  net.Conn
	pending []byte
	err     error // the first failure; nothing is written after it
	lost    func(error)
}

func (o *output) send(message pgproto3.BackendMessage) {
	if extended, err := message.Encode(o.pending); err != nil {
		o.fail(err)
	} else {
		o.pending = extended
	}
}

func (o *output) full() bool { return len(o.pending) >= flushSize }

func (o *output) flush() error {
	if o.err == nil && len(o.pending) > 0 {
		if _, err := o.socket.Write(o.pending); err != nil {
			o.fail(err)
		}
	}
	if o.pending = o.pending[:0]; cap(o.pending) > keptBufferSize {
		o.pending = nil
	}
	return o.err
}

func (o *output) fail(err error) {
	o.err = err
	o.lost(err)
}

// beginMessage appends the header of a message, and returns where its length starts for endMessage.
func beginMessage(dst []byte, kind byte) ([]byte, int) {
	return append(dst, kind, 0, 0, 0, 0), len(dst) + 1
}

func endMessage(dst []byte, start int) []byte {
	binary.BigEndian.PutUint32(dst[start:], uint32(len(dst)-start))
	return dst
}

func (c *conn) sendError(severity string, e *sqlerr.Error) {
	if e.Code == sqlerr.Internal {
		c.server.log.Error("internal error", "client", c.socket.RemoteAddr(), "error", e, "detail", e.Detail)
	}
	label := c.charset().encodeLabel
	c.out.send(&pgproto3.ErrorResponse{
		Severity: severity, SeverityUnlocalized: severity, Code: e.Code,
		Message: label(e.Message), Detail: label(e.Detail), Hint: label(e.Hint),
		Position: characterPosition(c.text, e.Position),
	})
}

// characterPosition converts a position from bytes to characters. Both count from 1, and 0 is no position.
func characterPosition(text string, position int) int32 {
	if position < 1 || position > len(text)+1 {
		return 0
	}
	return int32(utf8.RuneCountInString(text[:position-1]) + 1)
}

func (c *conn) sendNotice(n database.Notice) {
	label := c.charset().encodeLabel
	c.out.send(&pgproto3.NoticeResponse{
		Severity: n.Severity, SeverityUnlocalized: n.Severity, Code: n.Code,
		Message: label(n.Message), Detail: label(n.Detail),
	})
	_ = c.out.flush() // a failure ends the connection's context
}
