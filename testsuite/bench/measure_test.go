//go:build unix

package bench

import (
	"bytes"
	"cmp"
	"context"
	"flag"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dealdb/dealdb/internal/testenv"
)

var (
	only        = flag.String("only", "", "the workloads to run, separated by commas")
	peerTimeout = flag.Duration("peer-timeout", time.Minute, "how long a peer may take for one run; 0 leaves the peers out")
)

func isChosen(name string) bool {
	return *only == "" || slices.Contains(strings.Split(*only, ","), name)
}

// timing is one system's result on one workload. The zero value means that it was not run.
type timing struct {
	answer    string
	seconds   float64
	megabytes int64
	timedOut  bool
}

func (t timing) String() string {
	switch {
	case t.timedOut:
		return fmt.Sprintf("over %.0f", t.seconds)
	case t.seconds == 0:
		return "-"
	}
	return fmt.Sprintf("%.2f", t.seconds)
}

func (t timing) memory() string {
	if t.megabytes == 0 {
		return "-"
	}
	return fmt.Sprint(t.megabytes)
}

// job is a command whose last line is its answer or, if it times itself, its answer and then the seconds.
type job struct {
	command     []string
	stdin       string
	timesItself bool
	timeout     time.Duration
}

func (j job) once(b *testing.B) timing {
	ctx, cancel := context.WithTimeout(b.Context(), cmp.Or(j.timeout, time.Hour))
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, j.command[0], j.command[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(j.stdin), &stdout, &stderr
	start := time.Now()
	err := cmd.Run()
	result := timing{seconds: time.Since(start).Seconds()}
	if cmd.ProcessState != nil {
		if result.megabytes = cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss >> 10; runtime.GOOS == "darwin" {
			result.megabytes >>= 10
		}
	}
	if ctx.Err() != nil || strings.Contains(stderr.String(), "statement timeout") {
		result.seconds, result.timedOut = peerTimeout.Seconds(), true
		return result
	}
	if err != nil {
		b.Fatalf("%v: %v\n%s", j.command, err, &stderr)
	}
	lines := strings.Split(strings.TrimSpace(stdout.String()), "\n")
	if result.answer = lines[len(lines)-1]; j.timesItself {
		at := strings.LastIndexByte(result.answer, ' ')
		result.seconds, err = strconv.ParseFloat(result.answer[at+1:], 64)
		result.answer = result.answer[:max(at, 0)]
		check(b, err)
	}
	return result
}

// measure takes the median of three runs, or one run if that takes over three seconds.
func (j job) measure(b *testing.B) timing {
	start := time.Now()
	runs := []timing{j.once(b)}
	if time.Since(start) < 3*time.Second {
		runs = append(runs, j.once(b), j.once(b))
	}
	slices.SortFunc(runs, func(x, y timing) int { return cmp.Compare(x.seconds, y.seconds) })
	return runs[len(runs)/2]
}

// agree fails if two systems gave different answers.
func agree(b *testing.B, name string, timings ...timing) {
	answers := map[string]bool{}
	for _, t := range timings {
		if t.answer != "" {
			answers[t.answer] = true
		}
	}
	if len(answers) > 1 {
		b.Errorf("%s: the answers differ: %v", name, answers)
	}
}

func hasDuckDB() bool {
	return *peerTimeout > 0 && exec.Command("python3", "-c", "import duckdb").Run() == nil
}

// duckDB runs SQL in a new process. Its time leaves out the start of Python, and includes reading the inputs.
func duckDB(sql string) job {
	const script = `
import duckdb, sys, time
connection, sql = duckdb.connect(), sys.stdin.read()
connection.execute("SET enable_progress_bar = false")
started = time.perf_counter()
rows = connection.execute(sql).fetchall()
print(",".join(str(cell) for cell in (rows or [[]])[-1]), time.perf_counter() - started)`
	return job{command: []string{"python3", "-c", script}, stdin: sql, timesItself: true, timeout: *peerTimeout}
}

// postgresPort starts a private PostgreSQL, and returns 0 if none is installed.
func postgresPort(b *testing.B) int {
	debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if _, err := exec.LookPath("initdb"); *peerTimeout == 0 || err != nil && len(debian) == 0 {
		return 0
	}
	return testenv.Postgres(b)
}

func psql(b *testing.B, port int, script string) job {
	return job{stdin: script, command: []string{testenv.Program(b, "psql"), "-XqAt", "-F", " ", "-v", "ON_ERROR_STOP=1",
		"-h", "127.0.0.1", "-p", fmt.Sprint(port), "-U", "postgres"}}
}

func printRow(cells ...any) {
	for _, cell := range cells {
		fmt.Printf("| %v ", cell)
	}
	fmt.Println("|")
}

func printHeader(names ...any) {
	fmt.Println()
	printRow(names...)
	fmt.Println(strings.Repeat("| --- ", len(names)) + "|")
}

func geometricMean(ratios []float64) float64 {
	sum := 0.0
	for _, ratio := range ratios {
		sum += math.Log(ratio)
	}
	return math.Exp(sum / float64(len(ratios)))
}
