package examples

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/testenv"
)

// TestRulesAgreeWithTheMiningFunctions compares what each program in analytics defines with the built-in form.
func TestRulesAgreeWithTheMiningFunctions(t *testing.T) {
	const (
		cells = `cells AS (SELECT * FROM verticalize('trips', id => 'id'))`
		stump = `stump AS (SELECT * FROM decision_tree('trips', label => 'mode', id => 'id', max_depth => 1))`
	)
	for _, c := range []struct{ program, byRules, builtIn string }{
		{"prefix-table.deal",
			`WITH RECURSIVE p AS (SELECT * FROM prefix AS p(id, col, val, count, pid)),
			paths AS (SELECT id, col, val, count FROM p WHERE col = 1 UNION ALL
				SELECT p.id, p.col, a.val || '/' || p.val, p.count FROM paths a JOIN p
					ON pid = a.id AND p.col = a.col + 1)
			SELECT val, count FROM paths ORDER BY 1`,
			`WITH RECURSIVE p AS (SELECT * FROM rollup_prefix('trips', id => 'id') WHERE id > 1),
			paths AS (SELECT id, val, count FROM p WHERE col = 1 UNION ALL
				SELECT p.id, a.val || '/' || p.val, p.count FROM paths a JOIN p ON pid = a.id)
			SELECT val, count FROM paths ORDER BY 1`},
		{"longest-pattern.sql", "", `WITH ` + cells + ` SELECT count(*) AS longest FROM cells
			JOIN frequent_itemsets('trips', id => 'id', min_count => 7, max_length => 1)
				ON items[1] = name || '=' || val
			GROUP BY id ORDER BY 1 DESC LIMIT 1`},
		{"naive-bayes.deal", "", `WITH model AS (SELECT * FROM naive_bayes('trips', label => 'mode', id => 'id'))
			SELECT id AS row, prediction AS mode, round(100 * probability) AS percent FROM predict('model', 'trips')
				ORDER BY 1`},
		{"itemsets.deal", "", `WITH numbered("1", "2", "3", "4", "5") AS (SELECT sky, distance, load, pace, mode
			FROM trips)
			SELECT array_to_string(items, ' ') AS set,
				count FROM frequent_itemsets('numbered', min_count => 5) ORDER BY 2 DESC, 1`},
		{"id3.deal", `SELECT col FROM entropy ORDER BY bits LIMIT 1`,
			`WITH ` + cells + `, ` + stump + ` SELECT DISTINCT col FROM stump JOIN cells ON name = feature`},
	} {
		t.Run(c.program, func(t *testing.T) {
			got, want := lastResult(t, "analytics/"+c.program, "-c", c.byRules), lastResult(t, "-c", c.builtIn)
			if got != want || strings.Count(want, "\n") < 2 {
				t.Errorf("by rules:\n%s\nbuilt in:\n%s", got, want)
			}
		})
	}
}

func lastResult(t *testing.T, args ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "result.csv")
	run := exec.Command(testenv.Binary(t), append([]string{"run", "--dir", "analytics", "--out", path}, args...)...)
	if messages, err := run.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, messages)
	}
	result, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(result)
}
