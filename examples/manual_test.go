package examples

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/testenv"
)

var (
	codeBlock = regexp.MustCompile("(?s)```(prolog|sql)\n(.*?)```")
	shownRow  = regexp.MustCompile(`(?m)^(?:%|--) (.*)$`)
)

// TestManual runs the programs on the pages about recursion and mining, each page on one database. The comments of a program are
// the rows that it prints, or its error.
func TestManual(t *testing.T) {
	binary := testenv.Binary(t)
	for _, page := range []string{"deal.md", "aggregates-in-recursion.md", "mining.md"} {
		text, err := os.ReadFile(filepath.Join("..", "docs", page))
		blocks := codeBlock.FindAllStringSubmatch(string(text), -1)
		if len(blocks) == 0 {
			t.Fatalf("%s has no program: %v", page, err)
		}
		dir := t.TempDir()
		for _, block := range blocks {
			var messages, shown strings.Builder
			for _, row := range shownRow.FindAllStringSubmatch(block[2], -1) {
				shown.WriteString(row[1] + "\n")
			}
			run := exec.Command(binary, "run", "-c", block[2], "--dir", dir, "--format", "csv", "--timeout", "30s")
			run.Stderr = &messages
			output, err := run.Output()
			_, rows, _ := strings.Cut(string(output), "\n")
			if code, fails := strings.CutPrefix(strings.TrimSpace(shown.String()), "error "); fails {
				if err == nil || !strings.Contains(messages.String(), code) {
					t.Errorf("%s:\n%s\ngot %v: %s", page, block[2], err, &messages)
				}
			} else if err != nil || rows != shown.String() {
				t.Errorf("%s:\n%s\ngot %v:\n%s%s", page, block[2], err, rows, &messages)
			}
		}
	}
}
