// Package connect is a client of Spark Connect, with just the calls that dealdb makes.
//
// Apache's Go client can neither checkpoint nor interrupt, and would link gRPC, a second Arrow and every message type
// into each start of dealdb. The few messages needed are encoded here, and sent over the standard library's HTTP/2.
package connect

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

const (
	service = "/spark.connect.SparkConnectService/"
	// maxReply bounds one reply. Rows travel as files, so only a failure's text is ever long.
	maxReply    = 64 << 20
	dialTimeout = 10 * time.Second
)

// The gRPC statuses that are not about the request.
const (
	statusOK              = "0"
	statusDenied          = "7"
	statusUnavailable     = "14"
	statusUnauthenticated = "16"
)

// Client reaches one server. It connects when it is first used, and is safe for concurrent use.
type Client struct {
	address   *address
	transport *http.Transport
}

// Failure is Spark's report that a request has failed.
type Failure struct{ Message string }

func (f *Failure) Error() string { return f.Message }

// NewClient checks an sc:// address.
func NewClient(text string) (*Client, error) {
	a, err := parseAddress(text)
	if err != nil {
		return nil, err
	}
	// TCP's probes find a lost server. HTTP/2's pings would too, but gRPC servers hang up on frequent ones.
	dialer := &net.Dialer{Timeout: dialTimeout,
		KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: 15 * time.Second, Interval: 5 * time.Second, Count: 4}}
	transport := &http.Transport{DialContext: dialer.DialContext, TLSHandshakeTimeout: dialTimeout,
		Protocols: new(http.Protocols), DisableCompression: true}
	transport.Protocols.SetHTTP2(a.tls)
	transport.Protocols.SetUnencryptedHTTP2(!a.tls)
	return &Client{a, transport}, nil
}

// Host returns the server's host and port.
func (c *Client) Host() string { return c.address.host }

// Close drops the connection.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

// call makes one gRPC call, and passes each reply to receive, which may be nil.
func (c *Client) call(ctx context.Context, method string, request message, receive func(message)) error {
	target := url.URL{Scheme: "http", Host: c.address.host, Path: service + method}
	if c.address.tls {
		target.Scheme = "https"
	}
	frame := append(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(request))), request...)
	post, err := http.NewRequestWithContext(ctx, http.MethodPost, target.String(), bytes.NewReader(frame))
	if err != nil {
		return c.unreachable(err)
	}
	post.Header = c.address.header.Clone()
	post.Header.Set("Content-Type", "application/grpc")
	post.Header.Set("Te", "trailers")
	response, err := c.transport.RoundTrip(post)
	if err != nil {
		return c.unreachable(err)
	}
	defer response.Body.Close()
	switch {
	case response.StatusCode == http.StatusUnauthorized || response.StatusCode == http.StatusForbidden:
		return c.refused(response.Status)
	case !strings.HasPrefix(response.Header.Get("Content-Type"), "application/grpc"):
		return c.unreachable(fmt.Errorf("the reply, %s, is not Spark Connect's", response.Status))
	}
	if err := readReplies(response.Body, receive); err != nil {
		return c.unreachable(err)
	}
	if response.Header.Get("Grpc-Status") != "" {
		return c.outcome(response.Header)
	}
	return c.outcome(response.Trailer)
}

func readReplies(body io.Reader, receive func(message)) error {
	for {
		var head [5]byte
		if _, err := io.ReadFull(body, head[:]); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		size := binary.BigEndian.Uint32(head[1:])
		if head[0] != 0 || size > maxReply {
			return errors.New("a reply is compressed or too large")
		}
		reply := make(message, size)
		if _, err := io.ReadFull(body, reply); err != nil {
			return err
		}
		if receive != nil {
			receive(reply)
		}
	}
}

func (c *Client) outcome(trailer http.Header) error {
	text := trailer.Get("Grpc-Message")
	if decoded, err := url.PathUnescape(text); err == nil {
		text = decoded
	}
	switch trailer.Get("Grpc-Status") {
	case statusOK:
		return nil
	case "":
		return c.unreachable(io.ErrUnexpectedEOF)
	case statusUnavailable:
		return c.unreachable(errors.New(text))
	case statusUnauthenticated, statusDenied:
		return c.refused(text)
	}
	return &Failure{c.address.redact(strings.ToValidUTF8(text, "?"))}
}

func (c *Client) unreachable(cause error) error {
	return sqlerr.New(sqlerr.ConnectionFailure, "no connection to Spark at %s: %s", c.Host(),
		c.address.redact(cause.Error())).
		WithHint("Check that its Connect server is running, or SET dealdb.engine = local.")
}

func (c *Client) refused(reason string) error {
	return sqlerr.New(sqlerr.InvalidAuthorization, "Spark at %s refused the login: %s", c.Host(), c.address.redact(reason)).
		WithHint("Give its token in the address, or in %s.", tokenVariable)
}
