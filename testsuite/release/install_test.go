package release

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/testenv"
)

// run returns what a command prints.
func run(t *testing.T, dir string, command ...string) string {
	t.Helper()
	var messages strings.Builder
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Stderr = dir, &messages
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", command, err, &messages)
	}
	return string(output)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

// freshClone clones what is committed. Building it takes minutes, so only CI does.
func freshClone(t *testing.T) string {
	if os.Getenv("CI") != "true" {
		t.Skip("set CI=true to build a fresh clone")
	}
	clone := filepath.Join(t.TempDir(), "dealdb")
	run(t, "", testenv.Program(t, "git"), "clone", "-q", "file://"+testenv.Root(t), clone)
	return clone
}

// doesItsMainJob runs a recursion over a Parquet file, in a folder that has nothing of the source.
func doesItsMainJob(t *testing.T, binary string) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "roads.csv"), "src,dst,km\n1,2,5\n2,3,4\n3,1,1\n1,3,20\n")
	run(t, dir, binary, "run", "--dir", ".", "-c", "TABLE roads", "--out", "road.parquet")
	got := run(t, dir, binary, "run", "--dir", ".", "-c",
		"dist(1, 0). dist(Y, min<D>) <- dist(X, A), road(X, Y, B), D = A + B. ?- dist(3, Km).")
	if got != "km\n9\n" {
		t.Errorf("the distance is %q", got)
	}
}

func TestGoInstall(t *testing.T) {
	clone, bin := freshClone(t), t.TempDir()
	t.Setenv("GOBIN", bin)
	run(t, clone, "go", "install", "./cmd/dealdb")
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}
	doesItsMainJob(t, filepath.Join(bin, "dealdb"))
}

func TestArchive(t *testing.T) {
	archive, dir := strings.TrimSpace(run(t, freshClone(t), "scripts/archive", "v9.9.9")), t.TempDir()
	run(t, dir, "tar", "-xzf", archive, "--strip-components=1")
	binary := filepath.Join(dir, "dealdb")
	if got := run(t, dir, binary, "version"); !strings.HasPrefix(got, "dealdb v9.9.9 ") {
		t.Errorf("the version is %q", got)
	}
	if got := run(t, dir, binary, "run", "examples/routes/routes.sql", "--dir", "examples/routes"); !strings.Contains(got, "Oslo,240") {
		t.Errorf("the example prints %q", got)
	}
	if got := run(t, dir, "bash", "-c", "source completions/dealdb.bash && complete -p dealdb"); !strings.Contains(got, "-F") {
		t.Errorf("completion is %q", got)
	}
	doesItsMainJob(t, binary)
}

func TestImportFromAnotherModule(t *testing.T) {
	clone, dir := freshClone(t), t.TempDir()
	write(t, filepath.Join(dir, "go.mod"), "module example.com/app\n\ngo 1.26\n")
	write(t, filepath.Join(dir, "main.go"), `package main

import (
	"context"
	"fmt"

	"github.com/dealdb/dealdb"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func main() {
	conn := must(must(dealdb.Open("", nil)).Connect())
	rows := must(conn.Query(context.Background(), "n(1). n(X + 1) <- n(X), X < $1. s(sum<X>) <- n(X). ?- s(S).", 100))
	for rows.Next() {
		fmt.Print(rows.Record().Column(0))
	}
}
`)
	run(t, dir, "go", "work", "init", ".", clone)
	if got := run(t, dir, "go", "run", "."); got != "[5050]" {
		t.Errorf("the program prints %q", got)
	}
}
