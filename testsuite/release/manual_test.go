package release

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/testenv"
)

var (
	codeBlock = regexp.MustCompile("(?s)```(prolog|sql|console)\n(.*?)```")
	shownRow  = regexp.MustCompile(`(?m)^(?:%|--) (.*)$`)
	typedLine = regexp.MustCompile(`(?m)^\$ ((?:.*\\\n)*.*\n)`)
	link      = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading   = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInSlug = regexp.MustCompile(`[^a-z0-9 _-]`)
)

const (
	flights = `CREATE TABLE flight (origin text, destination text, fare bigint);
		COPY flight FROM 'ROOT/examples/routes/flight.csv' (FORMAT csv, HEADER);`
	arcs = `CREATE TABLE arc AS SELECT * FROM (VALUES (1, 2, 5), (2, 3, 4), (3, 1, 1)) a(src, dst, w);`
)

// assumed has, for each page, the statements that make the data that its examples take for granted.
var assumed = map[string]string{
	"README.md":       flights,
	"architecture.md": flights,
	"sql.md":          arcs + `CREATE TABLE staff AS SELECT * FROM (VALUES (1, 'Ada', NULL), (2, 'Bo', 1)) s(id, name, boss);`,
	"clients.md":      `CREATE TABLE roads AS SELECT 'Oslo' AS src, 'Bergen' AS dst, 463 AS km;`,
	"files.md": `COPY (SELECT 7 AS id, '01/02/2024' AS day) TO 'export.txt' (FORMAT csv, HEADER, DELIMITER ';');
		COPY (SELECT 7 AS id) TO 'events/year=2024/part.parquet'; COPY (SELECT '1 2 3') TO 'receipts.dat';`,
}

// manual returns the text of each page, by its path.
func manual(t *testing.T) map[string]string {
	root := testenv.Root(t)
	paths, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	pages := map[string]string{}
	for _, path := range append(paths, filepath.Join(root, "README.md"), filepath.Join(root, "examples", "README.md")) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		pages[path] = string(text)
	}
	return pages
}

func TestManualExamples(t *testing.T) {
	t.Setenv("PATH", filepath.Dir(testenv.Binary(t))+string(filepath.ListSeparator)+os.Getenv("PATH"))
	ran := 0
	for path, text := range manual(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			dir := t.TempDir()
			if err := os.MkdirAll(filepath.Join(dir, "events", "year=2024"), 0o755); err != nil {
				t.Fatal(err)
			}
			if statements := assumed[filepath.Base(path)]; statements != "" {
				run(t, dir, "dealdb", "run", "--dir", ".", "-c", strings.ReplaceAll(statements, "ROOT", testenv.Root(t)))
			}
			for _, block := range codeBlock.FindAllStringSubmatch(text, -1) {
				if ran++; block[1] == "console" {
					checkTranscript(t, dir, block[2])
				} else {
					checkProgram(t, dir, block[2])
				}
			}
		})
	}
	if ran == 0 {
		t.Error("found no examples")
	}
}

// checkTranscript runs the lines that follow a prompt, which must print the others.
func checkTranscript(t *testing.T, dir, transcript string) {
	var script strings.Builder
	for _, typed := range typedLine.FindAllStringSubmatch(transcript, -1) {
		script.WriteString(typed[1])
	}
	got := run(t, dir, "sh", "-ec", script.String())
	if strings.TrimSpace(got) != strings.TrimSpace(typedLine.ReplaceAllString(transcript, "")) {
		t.Errorf("%s\ngot:\n%s", transcript, got)
	}
}

// checkProgram runs a program. Its comments, if it has any, are the rows that it prints, or its error.
func checkProgram(t *testing.T, dir, program string) {
	var messages, shown strings.Builder
	for _, row := range shownRow.FindAllStringSubmatch(program, -1) {
		shown.WriteString(row[1] + "\n")
	}
	cmd := exec.Command("dealdb", "run", "-c", program, "--dir", ".", "--format", "csv", "--timeout", "30s")
	cmd.Dir, cmd.Stderr = dir, &messages
	output, err := cmd.Output()
	_, rows, _ := strings.Cut(string(output), "\n")
	if code, fails := strings.CutPrefix(strings.TrimSpace(shown.String()), "error "); fails {
		if err == nil || !strings.Contains(messages.String(), code) {
			t.Errorf("%s\ngot %v: %s", program, err, &messages)
		}
	} else if err != nil || shown.Len() > 0 && rows != shown.String() {
		t.Errorf("%s\ngot %v:\n%s%s", program, err, rows, &messages)
	}
}

func TestManualLinks(t *testing.T) {
	pages := manual(t)
	for path, text := range pages {
		for _, found := range link.FindAllStringSubmatch(text, -1) {
			target, anchor := path, found[2]
			if found[1] != "" {
				target = filepath.Join(filepath.Dir(path), found[1])
			}
			isAnchor := func(title []string) bool {
				return strings.ReplaceAll(notInSlug.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-") == anchor
			}
			_, err := os.Stat(target)
			if err != nil || anchor != "" && !slices.ContainsFunc(heading.FindAllStringSubmatch(pages[target], -1), isAnchor) {
				t.Errorf("%s: the link %s leads nowhere", filepath.Base(path), found[0])
			}
		}
	}
}
