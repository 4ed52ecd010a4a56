package pgwire

import (
	"bytes"
	"context"
	"encoding/binary"
	"flag"
	"log/slog"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgproto3/v2"

	"github.com/dealdb/dealdb/internal/database"
)

// recording is a socket that plays a client's bytes and keeps the server's.
type recording struct {
	net.Conn
	input  *bytes.Reader
	output bytes.Buffer
}

func (r *recording) Read(p []byte) (int, error)  { return r.input.Read(p) }
func (r *recording) Write(p []byte) (int, error) { return r.output.Write(p) }

// play serves a stream, and fails on an internal error. It returns what the server wrote.
func play(t *testing.T, s *Server, stream []byte) []byte {
	db, err := database.Open(database.Config{Confined: true, Memory: 64 << 20, Timeout: time.Second})
	check(t, err)
	log := new(sharedBuffer)
	s.log = slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelError}))
	idle, _ := net.Pipe()
	socket := &recording{Conn: idle, input: bytes.NewReader(stream)}
	s.serveSocket(context.Background(), db, socket)
	check(t, db.Close())
	if log.String() != "" {
		t.Fatal(strings.ReplaceAll(log.String(), `\n`, "\n"))
	}
	return socket.output.Bytes()
}

// kindsOf returns the type of each message that the server wrote, and fails unless all are whole.
func kindsOf(t *testing.T, output []byte) (kinds string) {
	for len(output) > 0 {
		if len(output) < 5 || int(binary.BigEndian.Uint32(output[1:])) >= len(output) {
			t.Fatalf("a broken message after %s: %q", kinds, output)
		}
		kinds, output = kinds+string(output[:1]), output[1+binary.BigEndian.Uint32(output[1:]):]
	}
	return kinds
}

// seeds are well-formed streams: the conversations, and a binary parameter for each type with a complex decoder.
func seeds(t testing.TB) (streams [][]byte) {
	for _, c := range conversations {
		streams = append(streams, encode(t, c.send...))
	}
	const array = "\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x17\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00\x04abcd"
	for kind, value := range map[string]string{
		"int4[]": array, "numeric": "\x00\x01\x00\x00\x00\x00\x00\x02\x00\x07", "interval": array[:16],
		"timestamptz": array[:8], "date": array[:4], "time": array[4:12], "jsonb": "\x01[1]", "regclass": array[:4],
	} {
		streams = append(streams,
			encode(t, parse("", "SELECT $1::"+kind), withFormats(bind("", "", value), []int16{1}), run, syncMessage))
	}
	slices.SortFunc(streams, bytes.Compare)
	return streams
}

// playAfterLogin checks that the server neither panics nor hangs, and answers in whole messages.
func playAfterLogin(t *testing.T, stream []byte) {
	s, err := newServer(Config{})
	check(t, err)
	kindsOf(t, play(t, s, append(encode(t, startup(), query("CREATE TEMP TABLE t (n integer)")), stream...)))
}

func FuzzMessages(f *testing.F) {
	for _, stream := range seeds(f) {
		f.Add(stream)
	}
	f.Fuzz(playAfterLogin)
}

var mutants = flag.Int("mutants", 1000, "how many streams TestMutatedMessages tries")

// This is the fuzzing that every run of the tests does.
func TestMutatedMessages(t *testing.T) {
	random, streams := rand.New(rand.NewPCG(1, 2)), seeds(t)
	var stream []byte
	defer func() {
		if t.Failed() {
			t.Logf("the stream was %q", stream)
		}
	}()
	for range *mutants {
		stream = slices.Concat(streams[random.IntN(len(streams))], streams[random.IntN(len(streams))])
		for range 1 + random.IntN(3) {
			at := random.IntN(len(stream))
			stream[at] = []byte{0, 1, 0x7f, 0x80, 0xff, stream[at] + 1, byte(random.Int())}[random.IntN(7)]
		}
		playAfterLogin(t, stream)
	}
}

// No stream of bytes gets in without the password.
func FuzzLogin(f *testing.F) {
	first := &pgproto3.SASLInitialResponse{AuthMechanism: mechanism, Data: []byte("n,,n=,r=nonce")}
	f.Add(encode(f, startup(), first, &pgproto3.SASLResponse{Data: []byte("c=biws,r=nonce,p=AAAA")}, query("SELECT 1")))
	f.Add(encode(f, &pgproto3.GSSEncRequest{}, &pgproto3.SSLRequest{}, startup(), first))
	f.Add(encode(f, &pgproto3.CancelRequest{ProcessID: 1, SecretKey: 2}))
	s, err := newServer(Config{Password: "secret"})
	check(f, err)
	f.Fuzz(func(t *testing.T, stream []byte) {
		if kinds := kindsOf(t, bytes.TrimLeft(play(t, s, stream), "N")); strings.Trim(kinds, "vRE") != "" {
			t.Fatalf("messages %s before a login", kinds)
		}
	})
}
