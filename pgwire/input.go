package pgwire

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"time"

	"github.com/jackc/pgproto3/v2"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/vec"
)

const (
	// maxLoginMessage bounds what a client that has not logged in can make the server hold.
	maxLoginMessage = 10_000
	// maxMessage is the bound afterwards. It keeps every parameter within the size of a value.
	maxMessage = vec.MaxBytes

	readBufferSize = 16 << 10
	// keptBufferSize is the largest buffer that an idle connection holds on to.
	keptBufferSize = 256 << 10
	// watchDelay is how long a statement runs before the socket is watched. Short statements never pay for that.
	watchDelay = 25 * time.Millisecond
)

// input frames the client's messages. pgproto3 only decodes them, because it would trust the lengths that they claim.
type input struct {
	socket net.Conn
	buffer *bufio.Reader
	limit  int
	body   []byte

	watcher  *time.Timer
	watching bool
	watched  chan struct{} // receives when a watch that began has ended
}

// newInput returns an input that calls lost if the client goes away during a watch.
func newInput(socket net.Conn, lost func(error)) *input {
	in := &input{socket: socket, buffer: bufio.NewReaderSize(socket, readBufferSize), limit: maxLoginMessage}
	in.watched = make(chan struct{}, 1)
	in.watcher = time.AfterFunc(time.Hour, func() {
		if err := in.readAhead(); err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
			lost(err)
		}
		in.watched <- struct{}{}
	})
	in.watcher.Stop()
	return in
}

// next returns the type and the body of a message. The body is valid until the next call.
func (in *input) next() (kind byte, body []byte, err error) {
	if kind, err = in.buffer.ReadByte(); err != nil {
		return 0, nil, err
	}
	body, err = in.nextUntyped()
	return kind, body, err
}

// nextUntyped reads a length and a body, which is all that a start-up packet has.
func (in *input) nextUntyped() ([]byte, error) {
	header, err := in.buffer.Peek(4)
	if err != nil {
		return nil, err
	}
	size := int64(binary.BigEndian.Uint32(header)) - 4
	if size < 0 {
		return nil, violation("invalid message length")
	}
	if size > int64(in.limit) {
		return nil, violation("message of %d bytes exceeds the limit of %d", size, in.limit)
	}
	_, _ = in.buffer.Discard(4)
	if in.body = in.body[:0]; in.body == nil || cap(in.body) > keptBufferSize {
		in.body = make([]byte, 0, 512)
	}
	// Memory grows with the bytes that arrive, not with the length that was claimed.
	for have := 0; have < int(size); have = len(in.body) {
		more := min(int(size)-have, max(have, readBufferSize))
		in.body = vec.Grow(in.body, more)[:have+more]
		if _, err := io.ReadFull(in.buffer, in.body[have:]); err != nil {
			return nil, err
		}
	}
	return in.body[:size:size], nil
}

// readAhead buffers pipelined messages until the stream fails. Once the buffer is full, only a failed write will show
// that the client has left.
func (in *input) readAhead() error {
	for in.buffer.Buffered() < in.buffer.Size() {
		if _, err := in.buffer.Peek(in.buffer.Buffered() + 1); err != nil {
			return err
		}
	}
	return nil
}

// watch looks out for the end of the stream while a statement runs. No message may be read until unwatch.
func (in *input) watch() {
	if !in.watching {
		in.watching = true
		in.watcher.Reset(watchDelay)
	}
}

func (in *input) unwatch() {
	if in.watching && !in.watcher.Stop() {
		_ = in.socket.SetReadDeadline(longAgo)
		<-in.watched
		_ = in.socket.SetReadDeadline(time.Time{})
	}
	in.watching = false
}

// longAgo, as a deadline, interrupts a blocked read.
var longAgo = time.Unix(1, 0)

// decode fills message from body. pgproto3 panics on several malformed bodies.
func decode(message pgproto3.FrontendMessage, body []byte) (err error) {
	defer func() {
		if recover() != nil || err != nil {
			err = violation("invalid message format")
		}
	}()
	return message.Decode(body)
}

// fatal is an error that the client is told about, and that ends its connection.
type fatal struct{ cause *sqlerr.Error }

func (f fatal) Error() string { return f.cause.Message }

func (f fatal) Unwrap() error { return f.cause }

func violation(format string, args ...any) error {
	return fatal{sqlerr.New(sqlerr.ProtocolViolation, format, args...)}
}
