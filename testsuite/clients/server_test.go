// Package clients tests the dealdb binary with the programs and drivers that people connect to it.
package clients

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/dealdb/dealdb/internal/testenv"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func codeOf(err error) string {
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		return failure.Code
	}
	return fmt.Sprint(err)
}

// server is a running dealdb serve.
type server struct {
	port int
	// stop sends SIGTERM, and returns what the server logged and how it exited.
	stop func() (string, error)
}

var listening = regexp.MustCompile(`127\.0\.0\.1:(\d+)`)

func serve(t testing.TB, args ...string) *server {
	command := exec.Command(testenv.Binary(t), append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...)
	pipe, err := command.StderrPipe()
	check(t, err)
	check(t, command.Start())
	log := bufio.NewReader(pipe)
	first, _ := log.ReadString('\n')
	rest := make(chan []byte, 1)
	go func() { text, _ := io.ReadAll(log); rest <- text }()
	s := &server{stop: sync.OnceValues(func() (string, error) {
		_ = command.Process.Signal(syscall.SIGTERM)
		return first + string(<-rest), command.Wait()
	})}
	t.Cleanup(func() {
		if log, err := s.stop(); err != nil || strings.Contains(log, "internal error") {
			t.Errorf("the server ended with %v:\n%s", err, log)
		}
	})
	address := listening.FindStringSubmatch(first)
	if address == nil {
		t.Fatalf("the server did not start: %s", first)
	}
	s.port, _ = strconv.Atoi(address[1])
	return s
}

func url(port int) string { return fmt.Sprintf("postgresql://postgres@127.0.0.1:%d/postgres", port) }

func connect(t testing.TB, port int) *pgx.Conn {
	conn, err := pgx.Connect(t.Context(), url(port))
	check(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

func execute(t testing.TB, conn *pgx.Conn, statement string) {
	t.Helper()
	_, err := conn.Exec(t.Context(), statement)
	check(t, err)
}

// expect compares a query's rows, printed by package fmt, or its SQLSTATE.
func expect(t testing.TB, conn *pgx.Conn, query, want string, args ...any) {
	t.Helper()
	rows, _ := conn.Query(t.Context(), query, args...)
	values, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) ([]any, error) { return row.Values() })
	got := fmt.Sprint(values)
	if err != nil {
		got = codeOf(err)
	}
	if got != want {
		t.Errorf("%s\n got %s (%v)\nwant %s", query, got, err, want)
	}
}

func writeFile(t testing.TB, dir, name, text string) string {
	path := filepath.Join(dir, name)
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// run returns the output of a client program, which must succeed.
func run(t testing.TB, program string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), program, args...)
	command.Env = append(os.Environ(), "LC_ALL=C.UTF-8", "PGTZ=UTC")
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, output[max(0, len(output)-2000):])
	}
	return string(output)
}
