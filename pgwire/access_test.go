package pgwire

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgproto3/v2"
	"github.com/jackc/pgx/v5/pgconn"
)

func codeOf(err error) string {
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		return failure.Code
	}
	return ""
}

func selfSigned(t *testing.T) *tls.Certificate {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	check(t, err)
	leaf, err := x509.ParseCertificate(der)
	check(t, err)
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}
}

func TestOnlyLoopbackNeedsNoPassword(t *testing.T) {
	for address, want := range map[string]bool{
		"127.0.0.1:0": true, "[::1]:0": true, "localhost:0": true, ":0": false, "0.0.0.0:0": false, "[::]:0": false,
	} {
		if _, err := resolve(address, false); (err == nil) != want || err != nil && !errors.Is(err, ErrOpenAccess) {
			t.Errorf("%s without a password: %v", address, err)
		}
		if _, err := resolve(address, true); err != nil {
			t.Errorf("%s with a password: %v", address, err)
		}
	}
}

func TestPassword(t *testing.T) {
	s := startServer(t, Config{Password: "pässword-right", Certificate: selfSigned(t)})
	for _, options := range []string{
		"", "sslmode=require channel_binding=disable", "sslmode=require channel_binding=require",
	} {
		check(t, s.connect(t, "password=pässword-right "+options).Ping(t.Context()))
		if _, err := s.tryConnect(t, "password=pässword-wrong "+options); codeOf(err) != "28P01" {
			t.Errorf("%q: wrong password gave %v", options, err)
		}
	}
	for name, reply := range map[string]pgproto3.FrontendMessage{
		"a query":           query("SELECT 1"),
		"a plain password":  &pgproto3.PasswordMessage{Password: "pässword-right"},
		"another mechanism": &pgproto3.SASLInitialResponse{AuthMechanism: boundMechanism, Data: []byte("p=x,,n=,r=a")},
	} {
		client := dial(t, s.Addr().String())
		client.send(startup(), reply)
		if got := client.rest(); got != "AuthenticationSASL; FATAL 08P01" {
			t.Errorf("%s in place of a proof: %s", name, got)
		}
	}
	s.stop()
	if log := s.log.String(); !strings.Contains(log, "28P01") || strings.Contains(log, "ssword-") {
		t.Errorf("the log must note failed logins, and no password:\n%s", log)
	}
}

// fromAfar makes one end of a pipe look like a client on another machine.
type fromAfar struct{ net.Conn }

func (fromAfar) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)} }

func TestOtherMachinesMustUseTLS(t *testing.T) {
	s := startServer(t, Config{Certificate: selfSigned(t)})
	near, far := net.Pipe()
	go s.serveSocket(t.Context(), s.db, fromAfar{near})
	client := newRawClient(t, far)
	client.send(startup())
	if got := client.rest(); got != "FATAL 28000" {
		t.Error(got)
	}
}

func TestNothingMayFollowATLSRequest(t *testing.T) {
	client := dial(t, startServer(t, Config{Certificate: selfSigned(t)}).Addr().String())
	client.send(&pgproto3.SSLRequest{}, startup())
	if got := client.rest(); got != "FATAL 08P01" {
		t.Error(got)
	}
}

func TestEncryptionIsDeclined(t *testing.T) {
	client := dial(t, startServer(t, Config{}).Addr().String())
	for _, request := range (messages{&pgproto3.GSSEncRequest{}, &pgproto3.SSLRequest{}}) {
		client.send(request)
		var answer [1]byte
		if _, err := io.ReadFull(client, answer[:]); err != nil || answer[0] != 'N' {
			t.Fatalf("%T: %q, %v", request, answer, err)
		}
	}
	client.logIn()
}

func TestNewerProtocolIsNegotiatedDown(t *testing.T) {
	client := dial(t, startServer(t, Config{}).Addr().String())
	newer := startup()
	newer.ProtocolVersion, newer.Parameters["_pq_.x"] = protocolVersion+2, "on"
	client.send(newer)
	const want = "v\x00\x00\x00\x13\x00\x03\x00\x00\x00\x00\x00\x01_pq_.x\x00"
	got := make([]byte, len(want))
	if _, err := io.ReadFull(client, got); err != nil || string(got) != want {
		t.Fatalf("%q, %v", got, err)
	}
	client.expect("AuthenticationOk")
}

func TestStartupSettings(t *testing.T) {
	stream := encode(t, &pgproto3.StartupMessage{Parameters: map[string]string{
		"user": "ada", "TimeZone": "UTC", "options": `-c search_path=a,\ b -ctimezone=CET  --statement-timeout=5s`,
	}})
	client, _, err := parseStartup(stream[8:])
	check(t, err)
	want := map[string]string{"timezone": "UTC", "search_path": "a, b", "statement_timeout": "5s"}
	if client.Database != "ada" || !maps.Equal(client.Settings, want) {
		t.Errorf("%+v", client)
	}
}

func packet(body string) string {
	return string(binary.BigEndian.AppendUint32(nil, uint32(len(body)+4))) + body
}

func TestBadStartups(t *testing.T) {
	s := startServer(t, Config{})
	const version = "\x00\x03\x00\x00"
	for stream, code := range map[string]string{
		"\x00\x00\x00\x00":            "08P01",
		"\x00\x10\x00\x00":            "08P01", // fine after login
		"GET / HTTP/1.1\r\n\r\n":      "08P01",
		packet(""):                    "08P01",
		packet("\x00\x02\x00\x00"):    "0A000",
		packet(version + "user\x00a"): "08P01",
		packet(version + "\x00"):      "28000",
		packet(version + "user\x00a\x00replication\x00database\x00\x00"): "0A000",
		packet(version + "user\x00a\x00no_such\x001\x00\x00"):            "42704",
		packet(version + "user\x00a\x00options\x00-x\x00\x00"):           "42601",
	} {
		client := dial(t, s.Addr().String())
		client.write([]byte(stream))
		if got := client.rest(); got != "FATAL "+code {
			t.Errorf("%q: got %s, want %s", stream, got, code)
		}
	}
}

func TestMalformedMessageClosesOnlyItsConnection(t *testing.T) {
	s := startServer(t, Config{})
	other := s.connect(t, "")
	for _, stream := range []string{
		"Q" + packet(""), "Q" + packet("no terminator"), "Q\x00\x00\x00\x03", "Q\x7f\xff\xff\xff", "?" + packet(""),
		"B" + packet("\x00\x00\x00\x00\x00\x01\xff\xff\xff\xfe"), "D" + packet("X\x00"), "E" + packet("\x00"),
		"P" + packet("\x00\x00\x00\x09"), "S" + packet("x"),
	} {
		client := dial(t, s.Addr().String()).logIn()
		client.write([]byte(stream))
		if got := client.rest(); got != "FATAL 08P01" {
			t.Errorf("%q: %s", stream, got)
		}
	}
	check(t, other.Ping(t.Context()))
}

func TestLoginTimeout(t *testing.T) {
	s := startServer(t, Config{LoginTimeout: time.Second})
	prompt := s.connect(t, "")
	if got := dial(t, s.Addr().String()).rest(); got != "" {
		t.Error(got)
	}
	check(t, prompt.Ping(t.Context()))
}

func TestConnectionLimit(t *testing.T) {
	s := startServer(t, Config{MaxConnections: 1})
	first := dial(t, s.Addr().String()).logIn()
	if _, err := s.tryConnect(t, ""); codeOf(err) != "53300" {
		t.Fatal(err)
	}
	first.send(&pgproto3.Terminate{})
	first.rest()
	s.connect(t, "")
}
