package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/testenv"
)

// shell runs the real binary in a folder of its own.
type shell struct {
	t     *testing.T
	dir   string
	stdin string
}

func newShell(t *testing.T, files map[string]string) *shell {
	s := &shell{t: t, dir: t.TempDir()}
	for name, text := range files {
		path := filepath.Join(s.dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func (s *shell) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(s.t.Context(), testenv.Binary(s.t), args...)
	cmd.Dir, cmd.Env = s.dir, append(os.Environ(), "TERM=xterm")
	return cmd
}

// expect runs dealdb, and checks its exit status, all of its output, and some parts of its messages.
func (s *shell) expect(args []string, status int, stdout string, messages ...string) {
	s.t.Helper()
	var out, errOut strings.Builder
	cmd := s.command(args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(s.stdin), &out, &errOut
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != status || out.String() != stdout {
		s.t.Errorf("%q: %v, want status %d\ngot\n%swant\n%smessages\n%s", args, err, status, &out, stdout, &errOut)
	}
	for _, message := range messages {
		if !strings.Contains(errOut.String(), message) {
			s.t.Errorf("%q: the messages lack %q:\n%s", args, message, &errOut)
		}
	}
}

// files returns the names in the folder, hidden ones too, with a file's text after each name.
func (s *shell) files() string {
	entries, err := os.ReadDir(s.dir)
	if err != nil {
		s.t.Fatal(err)
	}
	var all []string
	for _, entry := range entries {
		text, _ := os.ReadFile(filepath.Join(s.dir, entry.Name()))
		all = append(all, entry.Name()+":"+string(text))
	}
	return strings.Join(all, " ")
}

func runWith(args ...string) []string { return append([]string{"run"}, args...) }
