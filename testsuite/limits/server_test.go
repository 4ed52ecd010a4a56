package limits

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/testsuite/internal/testserver"
)

// patience ends a statement that hangs. It is no measure of speed.
const patience = 2 * time.Minute

// server is a process of dealdb serve.
type server struct {
	cmd       *exec.Cmd
	port      int
	megabytes int // its --memory
}

func serve(t testing.TB, megabytes int, args ...string) *server {
	t.Helper()
	args = append(args, "--listen", "127.0.0.1:0", "--threads", "2", "--memory", fmt.Sprint(megabytes, "MB"))
	s := &server{cmd: exec.Command(testenv.Binary(t), append([]string{"serve"}, args...)...), megabytes: megabytes}
	s.cmd.Env = []string{} // GOGC and GOMEMLIMIT would overrule what is tested
	pipe, err := s.cmd.StderrPipe()
	if err == nil {
		err = s.cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.stop)
	messages := bufio.NewReader(pipe)
	line, _ := messages.ReadString('\n')
	if s.port, err = strconv.Atoi(strings.TrimSpace(line[strings.LastIndexByte(line, ':')+1:])); err != nil {
		t.Fatalf("the server said %q", line)
	}
	go func() { _, _ = io.Copy(io.Discard, messages) }()
	return s
}

func (s *server) stop() {
	_ = s.cmd.Process.Kill()
	_ = s.cmd.Wait()
}

func (s *server) procFile(name string) string {
	return fmt.Sprintf("/proc/%d/%s", s.cmd.Process.Pid, name)
}

// takePeak returns the most megabytes that were resident since the last call. Only Linux tells; elsewhere it is 0.
func (s *server) takePeak(t testing.TB) int {
	t.Helper()
	if runtime.GOOS != "linux" {
		return 0
	}
	status, err := os.ReadFile(s.procFile("status"))
	found := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if found == nil {
		t.Fatalf("the server is gone: %v", err)
	}
	const resetPeak = "5"
	_ = os.WriteFile(s.procFile("clear_refs"), []byte(resetPeak), 0) // where it is refused, the peak is only stricter
	kilobytes, _ := strconv.Atoi(string(found[1]))
	return kilobytes >> 10
}

func (s *server) checkPeak(t *testing.T) {
	t.Helper()
	peak := s.takePeak(t)
	if t.Logf("a peak of %d MB", peak); 2*peak > 3*s.megabytes {
		t.Errorf("%d MB were resident, with a limit of %d MB", peak, s.megabytes)
	}
}

// checkPoolIsFree sends a message for which nearly the whole pool is reserved: empty statements, which are charged as
// tokens and take no memory. A slightly longer one must be refused, or this would prove nothing.
func (s *server) checkPoolIsFree(t *testing.T) {
	t.Helper()
	const chargePerToken = 104
	setAside := map[int]int{128: 16}[s.megabytes]
	c, tokens := s.connect(t), (s.megabytes-setAside)<<20/chargePerToken
	c.wants(t, strings.Repeat(";", tokens-100)+"SELECT 1", "1")
	c.fails(t, strings.Repeat(";", tokens+100)+"SELECT 1", "53200", "parsing")
}

type client struct{ *pgconn.PgConn }

func (s *server) connect(t testing.TB) client { return client{testserver.Connect(t, s.port, "dealdb")} }

// run returns the first value of a message's last row.
func (c client) run(text string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	var last []byte
	results := c.Exec(ctx, text)
	for results.NextResult() {
		for rows := results.ResultReader(); rows.NextRow(); {
			last = append(last[:0], rows.Values()[0]...)
		}
	}
	return string(last), results.Close()
}

func (c client) wants(t testing.TB, text, want string) {
	t.Helper()
	if got, err := c.run(text); err != nil || got != want {
		t.Errorf("%.100s: got %.100q, %v; want %q", text, got, err, want)
	}
}

func (c client) fails(t testing.TB, text, code, words string) {
	t.Helper()
	_, err := c.run(text)
	checkError(t, err, code, words)
}

// checkError wants a SQLSTATE, and a message or detail that matches a pattern.
func checkError(t testing.TB, err error, code, pattern string) {
	t.Helper()
	var failure *pgconn.PgError
	if !errors.As(err, &failure) || failure.Code != code ||
		!regexp.MustCompile(pattern).MatchString(failure.Message+" "+failure.Detail) {
		t.Errorf("got %v; want %s with %q", err, code, pattern)
	}
}

// list joins n items, in which # stands for the item's number, from 1, and @ for the number before.
func list(n int, item, separator string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = strings.ReplaceAll(strings.ReplaceAll(item, "#", strconv.Itoa(i+1)), "@", strconv.Itoa(i))
	}
	return strings.Join(items, separator)
}

func writeFile(t testing.TB, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}
