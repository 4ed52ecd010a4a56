// Package examples holds runnable programs with small data. Its test runs them all.
package examples

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/testenv"
)

var update = flag.Bool("update", false, "rewrite the .out files")

func TestExamples(t *testing.T) {
	binary := testenv.Binary(t)
	index, err := os.ReadFile("README.md")
	if err != nil {
		t.Fatal(err)
	}
	rules, _ := filepath.Glob("*/*.deal")
	queries, _ := filepath.Glob("*/*.sql")
	if len(rules) == 0 || len(queries) == 0 {
		t.Fatal("found no examples")
	}
	for _, program := range append(rules, queries...) {
		t.Run(program, func(t *testing.T) {
			folder := filepath.Dir(program)
			if !strings.Contains(string(index), "]("+folder+")") {
				t.Errorf("README.md does not list %s", folder)
			}
			var messages strings.Builder
			run := exec.Command(binary, "run", program, "--dir", folder, "--format", "table", "--timeout", "30s")
			run.Stderr = &messages
			got, err := run.Output()
			if err != nil {
				t.Fatalf("%v\n%s", err, &messages)
			}
			if *update {
				if err := os.WriteFile(program+".out", got, 0o644); err != nil {
					t.Fatal(err)
				}
			}
			if want, err := os.ReadFile(program + ".out"); err != nil || string(got) != string(want) {
				t.Errorf("got\n%s\nwant\n%s\n%v", got, want, err)
			}
		})
	}
}
