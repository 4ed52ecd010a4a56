package main

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
)

const (
	endlessNumbers   = "WITH RECURSIVE n(i) AS (SELECT 1::int8 UNION ALL SELECT i + 1 FROM n) "
	endlessRows      = endlessNumbers + "SELECT i FROM n"
	endlessRecursion = endlessNumbers + "SELECT count(*) FROM n"
)

// guard fails a test, and ends its process, if that is still running after a time that only a hang would take.
func guard(t *testing.T, cmd *exec.Cmd) {
	timer := time.AfterFunc(time.Minute, func() {
		t.Error("dealdb hangs")
		_ = cmd.Process.Kill()
	})
	t.Cleanup(func() { timer.Stop() })
}

func startPiped(t *testing.T, cmd *exec.Cmd) io.ReadCloser {
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	guard(t, cmd)
	return stdout
}

func startOnTerminal(t *testing.T, cmd *exec.Cmd) *os.File {
	screen, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 80})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = screen.Close() })
	guard(t, cmd)
	return screen
}

func wantExit(t *testing.T, cmd *exec.Cmd, status int) {
	t.Helper()
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != status {
		t.Errorf("got %v, want status %d", err, status)
	}
}

func TestClosedPipeEndsQuietly(t *testing.T) {
	for _, format := range []string{"csv", "table", "json"} {
		var messages strings.Builder
		cmd := newShell(t, nil).command("run", "-c", endlessRows, "--format", format)
		cmd.Stderr = &messages
		stdout := startPiped(t, cmd)
		_, err := bufio.NewReader(stdout).ReadString('\n')
		_ = stdout.Close()
		if wantExit(t, cmd, 0); err != nil || messages.Len() > 0 {
			t.Errorf("%s: %v %s", format, err, &messages)
		}
	}
}

func TestInterruptWhileNothingReadsTheOutput(t *testing.T) {
	cmd := newShell(t, nil).command("run", "-c", endlessRows)
	if _, err := startPiped(t, cmd).Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	_ = cmd.Process.Signal(os.Interrupt)
	wantExit(t, cmd, 130)
}

func TestProgressAndCtrlC(t *testing.T) {
	s := newShell(t, map[string]string{"r.csv": "old"})
	cmd := s.command("run", "-c", endlessRecursion, "--out", "r.csv")
	screen := startOnTerminal(t, cmd)
	if !regexp.MustCompile(`\ds  .*round [\d,]+`).MatchReader(bufio.NewReader(screen)) {
		t.Fatal("no progress was shown")
	}
	_, _ = screen.WriteString("\x03")
	rest, _ := io.ReadAll(screen)
	wantExit(t, cmd, 130)
	if !strings.HasSuffix(strings.TrimSpace(string(rest)), "\x1b[K") || s.files() != "r.csv:old" {
		t.Errorf("the screen ends in %q, and the files are %.80q", rest, s.files())
	}
}

func TestDataCannotDriveTheTerminal(t *testing.T) {
	for format, want := range map[string]string{"": "(1 row)", "csv": `\x1B]0;title\x07`, "json": "title"} {
		args := runWith("-c", `SELECT E'\x1b]0;title\x07\u009b2J' AS s`)
		if format != "" {
			args = append(args, "--format", format)
		}
		cmd := newShell(t, nil).command(args...)
		shown, _ := io.ReadAll(startOnTerminal(t, cmd))
		text := strings.ReplaceAll(string(shown), "\r\x1b[K", "") // progress, on a slow machine
		if wantExit(t, cmd, 0); strings.ContainsAny(text, "\x1b\x07\u009b") || !strings.Contains(text, want) {
			t.Errorf("%s: got %q", format, text)
		}
	}
}
