package pgwire

import (
	"cmp"
	"crypto/tls"
	"encoding/binary"
	"net"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/jackc/pgproto3/v2"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// What a start-up packet can begin with.
const (
	protocolVersion = 3 << 16
	cancelRequest   = 1234<<16 | 5678
	tlsRequest      = 1234<<16 | 5679
	gssRequest      = 1234<<16 | 5680
)

// logIn takes a new connection as far as a proven identity. It returns no client for a cancel request.
func (c *conn) logIn() (*database.Client, error) {
	if !c.server.loggingIn.take() {
		return nil, errTooMany
	}
	defer c.server.loggingIn.leave()
	code, body, err := c.negotiateEncryption()
	switch {
	case err != nil:
		return nil, err
	case code == cancelRequest:
		if len(body) == 8 {
			c.db.Cancel(binary.BigEndian.Uint32(body), binary.BigEndian.Uint32(body[4:]))
		}
		return nil, nil
	case code>>16 != protocolVersion>>16:
		return nil, fatal{sqlerr.Unsupported("frontend protocol %d.%d", code>>16, code&0xffff)}
	case c.server.tls != nil && !c.encrypted && !isLoopback(c.socket.RemoteAddr()):
		return nil, fatal{sqlerr.New(sqlerr.InvalidAuthorization, "this server requires TLS").
			WithHint("Connect with sslmode=verify-full or sslmode=require.")}
	}
	client, extensions, err := parseStartup(body)
	if err != nil {
		return nil, err
	}
	if code != protocolVersion || len(extensions) > 0 {
		c.declineExtensions(extensions)
	}
	if c.server.verifier != nil {
		if err := c.authenticate(c.server.verifier, client.User); err != nil {
			return nil, err
		}
	}
	client.Address, client.Notice, client.Terminate = c.socket.RemoteAddr().String(), c.sendNotice, c.terminate
	return client, nil
}

func isLoopback(address net.Addr) bool {
	tcp, ok := address.(*net.TCPAddr)
	return ok && tcp.IP.IsLoopback()
}

// negotiateEncryption answers each kind of request for encryption once, and returns the first other packet.
func (c *conn) negotiateEncryption() (code uint32, body []byte, err error) {
	var answered []uint32
	for {
		if body, err = c.in.nextUntyped(); err != nil {
			return 0, nil, err
		}
		if len(body) < 4 {
			return 0, nil, violation("invalid length of startup packet")
		}
		code, body = binary.BigEndian.Uint32(body), body[4:]
		if code != tlsRequest && code != gssRequest || c.encrypted || slices.Contains(answered, code) {
			return code, body, nil
		}
		answered = append(answered, code)
		if code == tlsRequest && c.server.tls != nil {
			err = c.startTLS()
		} else {
			_, err = c.socket.Write([]byte{'N'})
		}
		if err != nil {
			return 0, nil, err
		}
	}
}

func (c *conn) startTLS() error {
	// Anyone on the way could have written these bytes.
	if c.in.buffer.Buffered() > 0 {
		return violation("received unencrypted data after SSL request")
	}
	if _, err := c.socket.Write([]byte{'S'}); err != nil {
		return err
	}
	stream := tls.Server(c.socket, c.server.tls)
	c.attach(stream)
	c.encrypted = true
	return stream.Handshake()
}

// parseStartup reads the names and values of a start-up message. It returns the protocol extensions apart.
func parseStartup(body []byte) (client *database.Client, extensions []string, err error) {
	fields := strings.Split(string(body), "\x00")
	pairs := len(fields) - 2
	if pairs < 0 || pairs%2 != 0 || fields[pairs] != "" || fields[pairs+1] != "" {
		return nil, nil, violation("invalid startup packet layout")
	}
	client = &database.Client{Settings: map[string]string{}}
	var options string
	for pair := range slices.Chunk(fields[:pairs], 2) {
		// The client's encoding is not known yet.
		name, value := strings.ToLower(pair[0]), strings.ToValidUTF8(pair[1], string(utf8.RuneError))
		switch {
		case name == "user":
			client.User = value
		case name == "database":
			client.Database = value
		case name == "options":
			options = value
		case name == "replication":
			if !slices.Contains([]string{"false", "off", "no", "0"}, strings.ToLower(value)) {
				return nil, nil, fatal{sqlerr.Unsupported("replication")}
			}
		case strings.HasPrefix(name, "_pq_."):
			extensions = append(extensions, pair[0])
		default:
			client.Settings[name] = value
		}
	}
	if client.User == "" {
		return nil, nil, fatal{sqlerr.New(sqlerr.InvalidAuthorization, "no user name specified in startup packet")}
	}
	client.Database = cmp.Or(client.Database, client.User)
	return client, extensions, addOptions(client.Settings, options)
}

// addOptions adds the settings of a string such as "-c a=1 --b=2". Those already there win.
func addOptions(settings map[string]string, options string) error {
	given := map[string]string{}
	for words := splitOptions(options); len(words) > 0; words = words[1:] {
		word := words[0]
		if word == "-c" && len(words) > 1 {
			words = words[1:]
			word += words[0]
		}
		assignment, ok := strings.CutPrefix(word, "-c")
		if !ok {
			assignment, ok = strings.CutPrefix(word, "--")
		}
		name, value, assigns := strings.Cut(assignment, "=")
		if !ok || !assigns {
			return fatal{sqlerr.New(sqlerr.Syntax, "invalid options in startup packet").
				WithHint("Write each as -c name=value.")}
		}
		given[strings.ToLower(strings.ReplaceAll(name, "-", "_"))] = value
	}
	for name, value := range given {
		if _, set := settings[name]; !set {
			settings[name] = value
		}
	}
	return nil
}

// splitOptions splits at blanks that no backslash escapes.
func splitOptions(options string) (words []string) {
	var word []rune
	escaped := false
	for _, r := range options + "  " {
		switch {
		case escaped || r != '\\' && !unicode.IsSpace(r):
			word, escaped = append(word, r), false
		case r == '\\':
			escaped = true
		case len(word) > 0:
			words, word = append(words, string(word)), word[:0]
		}
	}
	return words
}

// declineExtensions sends NegotiateProtocolVersion, which pgproto3 lacks.
func (c *conn) declineExtensions(names []string) {
	message, start := beginMessage(c.out.pending, 'v')
	message = binary.BigEndian.AppendUint32(message, protocolVersion)
	message = binary.BigEndian.AppendUint32(message, uint32(len(names)))
	for _, name := range names {
		message = append(append(message, name...), 0)
	}
	c.out.pending = endMessage(message, start)
}

// welcome ends the start-up, and lifts the limits that held during it.
func (c *conn) welcome() {
	c.out.send(&pgproto3.AuthenticationOk{})
	c.reportSettings()
	pid, secret := c.session.Key()
	c.out.send(&pgproto3.BackendKeyData{ProcessID: pid, SecretKey: secret})
	_ = c.ready() // a failure ends the connection's context
	_ = c.socket.SetDeadline(time.Time{})
	c.in.limit = maxMessage
}
