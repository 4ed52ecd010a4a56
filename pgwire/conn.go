package pgwire

import (
	"context"
	"errors"
	"io"
	"net"
	"time"

	"github.com/jackc/pgproto3/v2"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
)

// farewellTime is how long a client has to take the message that says why its connection ends.
const farewellTime = time.Second

// conn is one client's connection. One goroutine serves it; only terminate may be called from another.
type conn struct {
	server *Server
	db     *database.DB
	socket net.Conn // below TLS
	in     *input
	out    *output

	// ctx ends, with the reason as its cause, when the connection cannot go on. That stops the running statement.
	ctx context.Context
	end context.CancelCauseFunc

	encrypted   bool
	lastCharset charset
	session     *database.Conn
	// text is the statement that an error's position refers to.
	text string
	// skipping says that an extended-protocol message has failed, and that all are ignored until Sync.
	skipping bool
}

func newConn(s *Server, db *database.DB, socket net.Conn) *conn {
	c := &conn{server: s, db: db, socket: socket}
	_ = socket.SetDeadline(time.Now().Add(s.loginTimeout))
	c.ctx, c.end = context.WithCancelCause(context.Background())
	c.attach(socket)
	return c
}

func (c *conn) attach(stream net.Conn) {
	lost := func(err error) { c.end(sqlerr.New(sqlerr.ConnectionFailure, "connection to client lost: %w", err)) }
	c.in, c.out = newInput(stream, lost), &output{socket: stream, lost: lost}
}

// terminate ends the connection, whatever it is waiting for. Code that clears the read deadline checks ctx afterwards.
func (c *conn) terminate(cause error) {
	c.end(cause)
	_ = c.socket.SetReadDeadline(longAgo)
	_ = c.socket.SetWriteDeadline(time.Now().Add(farewellTime))
}

// serve returns why the connection ended, or nil if the client had no more to say.
func (c *conn) serve() (err error) {
	defer task.Recover(&err)
	client, err := c.logIn()
	if client == nil {
		return err
	}
	if !c.server.loggedIn.take() {
		return errTooMany
	}
	defer c.server.loggedIn.leave()
	if c.session, err = c.db.Connect(*client); err != nil {
		return fatal{sqlerr.From(err)}
	}
	defer c.session.Close()
	c.welcome()
	for {
		kind, body, err := c.receive()
		if err != nil || kind == 'X' {
			return err
		}
		if err := c.respond(kind, body); err != nil {
			return err
		}
	}
}

func (c *conn) receive() (kind byte, body []byte, err error) {
	if c.in.unwatch(); c.ctx.Err() != nil {
		return 0, nil, context.Cause(c.ctx)
	}
	return c.in.next()
}

// respond answers one message. It returns only errors that end the connection.
func (c *conn) respond(kind byte, body []byte) error {
	if c.skipping && kind != 'S' {
		return nil
	}
	endsCycle := kind == 'Q' || kind == 'S' || kind == 'F'
	c.text, c.skipping = "", false
	err := c.dispatch(kind, body)
	if c.ctx.Err() != nil {
		return context.Cause(c.ctx)
	}
	if errors.As(err, new(fatal)) {
		return err
	}
	if err != nil {
		c.session.Fail()
		c.sendError("ERROR", sqlerr.From(err))
		c.skipping = !endsCycle
	}
	switch {
	case endsCycle:
		return c.ready()
	case err != nil || kind == 'H' || c.out.full():
		return c.out.flush()
	}
	return nil
}

func (c *conn) dispatch(kind byte, body []byte) (err error) {
	defer task.Recover(&err)
	switch kind {
	case 'Q':
		return handle(body, c.query)
	case 'P':
		return handle(body, c.parse)
	case 'B':
		return handle(body, c.bind)
	case 'D':
		return handle(body, c.describe)
	case 'E':
		return handle(body, c.execute)
	case 'C':
		return handle(body, c.closeObject)
	case 'S':
		return handle(body, func(*pgproto3.Sync) error { return c.session.Sync() })
	case 'H':
		return decode(new(pgproto3.Flush), body)
	case 'F':
		return sqlerr.Unsupported("the fast-path function call")
	case 'd', 'c', 'f':
		return nil // the rest of a COPY that has failed
	}
	return violation("invalid frontend message type %d", kind)
}

// handle decodes a message and passes it to its handler.
func handle[M any, P interface {
	*M
	pgproto3.FrontendMessage
}](body []byte, handler func(P) error) error {
	message := P(new(M))
	if err := decode(message, body); err != nil {
		return err
	}
	return handler(message)
}

func (c *conn) query(m *pgproto3.Query) (err error) {
	if c.text, err = c.charset().decodeString(m.String); err != nil {
		return err
	}
	c.session.ClosePrepared("")
	c.in.watch()
	return c.session.Query(c.ctx, c.text, &receiver{conn: c})
}

// ready ends a cycle, and sends all of its replies that are still waiting.
func (c *conn) ready() error {
	c.reportSettings()
	c.out.send(&pgproto3.ReadyForQuery{TxStatus: byte(c.session.Status())})
	return c.out.flush()
}

func (c *conn) reportSettings() {
	for _, s := range c.session.ChangedSettings() {
		c.out.send(&pgproto3.ParameterStatus{Name: s.Name, Value: c.charset().encodeLabel(s.Value)})
	}
}

// close tells the client why the connection ends, if that was the server's decision, and closes the socket.
func (c *conn) close(reason error) {
	defer c.socket.Close()
	c.in.unwatch()
	if c.ctx.Err() != nil {
		reason = context.Cause(c.ctx)
	}
	c.end(nil)
	var report *sqlerr.Error
	if !errors.As(reason, &report) || report.Code == sqlerr.ConnectionFailure {
		return
	}
	_ = c.socket.SetDeadline(time.Now().Add(farewellTime))
	c.sendError("FATAL", report)
	if report.Code == sqlerr.AdminShutdown {
		_ = c.out.flush()
		return
	}
	c.server.log.Warn("closing a connection", "client", c.socket.RemoteAddr(), "code", report.Code, "reason", report)
	// Closing with input unread would reset the connection, and the client could lose the message.
	if tcp, ok := c.socket.(*net.TCPConn); c.out.flush() == nil && ok && tcp.CloseWrite() == nil {
		_, _ = io.Copy(io.Discard, tcp)
	}
}
