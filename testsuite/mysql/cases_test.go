package mysql

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/testenv"
)

// A file of cases has scripts, each followed by a line of dashes, MariaDB's output and an empty line. They run in turn,
// on the tables of testdata/company.sql. dealdb gets those from MariaDB's dump of them.

var rewrite = flag.Bool("rewrite", false, "record MariaDB's dump and its output for the cases")

const (
	divider  = "\n----\n"
	dumpPath = "testdata/company.dump.sql"
)

type testCase struct{ script, want string }

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

func eachFile(t *testing.T, test func(t *testing.T, path string, cases []testCase)) {
	paths, _ := filepath.Glob("testdata/*.cases")
	if len(paths) == 0 {
		t.Fatal("no cases")
	}
	for _, path := range paths {
		var cases []testCase
		for block := range strings.SplitSeq(strings.TrimRight(read(t, path), "\n"), "\n\n") {
			script, want, _ := strings.Cut(block, divider)
			cases = append(cases, testCase{script, want})
		}
		t.Run(filepath.Base(path), func(t *testing.T) { test(t, path, cases) })
	}
}

func runCases(t *testing.T, dump string, cases []testCase) {
	c := connect(t, "")
	c.run(dump)
	for _, tc := range cases {
		c.gives(tc.script, tc.want)
	}
}

func TestRecordedCases(t *testing.T) {
	eachFile(t, func(t *testing.T, _ string, cases []testCase) { runCases(t, read(t, dumpPath), cases) })
}

func TestAgainstMariaDB(t *testing.T) {
	connection := testenv.MariaDB(t)
	program := func(name, input string, args ...string) string {
		var complaint strings.Builder
		cmd := exec.Command(testenv.Program(t, name), slices.Concat(connection, args)...)
		cmd.Stdin, cmd.Stderr = strings.NewReader(input), &complaint
		output, err := cmd.Output()
		if err != nil {
			t.Errorf("%s: %v\n%s", name, err, &complaint)
		}
		return string(output)
	}
	eachFile(t, func(t *testing.T, path string, cases []testCase) {
		program("mariadb", read(t, "testdata/company.sql"))
		dump := program("mariadb-dump", "", "--skip-dump-date", "--databases", "company")
		const end = "end of a case\nend of a case\n"
		var scripts, recorded strings.Builder
		for _, tc := range cases {
			scripts.WriteString(tc.script + "\n; SELECT 'end of a case';\n")
		}
		outputs := strings.Split(program("mariadb", scripts.String(), "--batch", "--raw", "--force", "company"), end)
		if len(outputs) != len(cases)+1 {
			t.Fatalf("MariaDB answered %d of %d cases", len(outputs)-1, len(cases))
		}
		for i, tc := range cases {
			got := strings.ReplaceAll(strings.TrimSuffix(outputs[i], "\n"), "\t", "|")
			if recorded.WriteString(tc.script + divider + got + "\n\n"); got != tc.want && !*rewrite {
				t.Errorf("%s\nMariaDB gives:\n%s\nrecorded:\n%s", tc.script, got, tc.want)
			}
		}
		if *rewrite {
			write(t, dumpPath, dump)
			write(t, path, strings.TrimSuffix(recorded.String(), "\n"))
			return
		}
		runCases(t, dump, cases)
		runCases(t, program("mariadb-dump", "", "--hex-blob", "--complete-insert", "--skip-extended-insert",
			"--no-autocommit", "--add-drop-database", "--databases", "company"), cases[:1])
	})
}
