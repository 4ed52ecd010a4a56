// Package testenv finds what tests need from outside: public data, other programs, and the dealdb binary.
package testenv

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// Root returns the folder that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	if root.err != nil {
		t.Fatal(root.err)
	}
	return root.dir
}

// root is found at start-up, before any test can change the working directory.
var root = func() (found struct {
	dir string
	err error
}) {
	for found.dir, found.err = os.Getwd(); found.err == nil; found.dir = filepath.Dir(found.dir) {
		if _, err := os.Stat(filepath.Join(found.dir, "go.mod")); err == nil {
			break
		}
		if filepath.Dir(found.dir) == found.dir {
			found.err = errors.New("the test does not run inside the module")
		}
	}
	return found
}()

// Shared returns a path in the folder of public data, ../shared beside the checkout, or skips the test.
func Shared(t testing.TB, path string) string {
	t.Helper()
	full := filepath.Join(Root(t), "..", "shared", filepath.FromSlash(path))
	if _, err := os.Stat(full); err != nil {
		t.Skipf("needs ../shared/%s", path)
	}
	return full
}

// Missing skips a test that lacks an outside program, or fails it under CI=true, where all are installed.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("needs %s", what)
	}
	t.Skipf("needs %s", what)
}

// Program returns the path of a program, looking in Debian's folders for servers too. See Missing.
func Program(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name); len(found) > 0 {
		return found[len(found)-1]
	}
	Missing(t, "the program "+name)
	return ""
}

// Python returns an interpreter that has all the given modules: the one on the path, or the system's. See Missing.
func Python(t testing.TB, modules ...string) string {
	t.Helper()
	const probe = "import sys, importlib.util as u; sys.exit(not all(map(u.find_spec, sys.argv[1:])))"
	for _, name := range []string{"python3", "/usr/bin/python3"} {
		path, err := exec.LookPath(name)
		if err == nil && exec.Command(path, append([]string{"-c", probe}, modules...)...).Run() == nil {
			return path
		}
	}
	Missing(t, "Python with "+strings.Join(modules, ", "))
	return ""
}

// Binary returns the path of cmd/dealdb, built from the present source.
func Binary(t testing.TB) string {
	t.Helper()
	Root(t)
	path, err := build()
	if err != nil {
		t.Fatalf("building dealdb: %v", err)
	}
	return path
}

// build links into the checkout's dist folder, where the go command leaves an up-to-date binary alone, so that the
// test packages share one link.
var build = sync.OnceValues(func() (string, error) {
	dir := filepath.Join(root.dir, "dist", "test")
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	lock, err := os.Open(dir)
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return "", err
	}
	path := filepath.Join(dir, "dealdb")
	cmd := exec.Command("go", "build", "-buildvcs=false", "-o", path, "./cmd/dealdb")
	cmd.Dir = root.dir
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", errors.Join(err, errors.New(string(output)))
	}
	return path, statSources()
})

// statSources looks at every source file. go test reuses a result until a file that the test looked at changes, and
// it cannot see what the build read.
func statSources() error {
	return filepath.WalkDir(root.dir, func(path string, entry os.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != root.dir && (entry.Name()[0] == '.' || entry.Name() == "dist"):
			return filepath.SkipDir
		case strings.HasSuffix(path, ".go"):
			_, err = os.Stat(path)
		}
		return err
	})
}
