package mining_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/testenv"
)

// eachPublicFile runs a test on each file of a folder, as the table data, with what expected.tsv says of it.
func eachPublicFile(t *testing.T, folder string, test func(s *session, expected map[string]string)) {
	dir := testenv.Shared(t, folder)
	text, err := os.ReadFile(filepath.Join(dir, "expected.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]map[string]string{}
	for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		fields := strings.Split(line, "\t")
		if files[fields[0]] == nil {
			files[fields[0]] = map[string]string{}
		}
		files[fields[0]][fields[1]] = fields[2]
	}
	for name, expected := range files {
		t.Run(name, func(t *testing.T) {
			file := database.FileTable{Name: "data", Path: filepath.Join(dir, name), RaggedAsBaskets: true}
			test(open(t, database.Config{Tables: []database.FileTable{file}}), expected)
		})
	}
}

func TestPublicBaskets(t *testing.T) {
	eachPublicFile(t, "data/baskets", func(s *session, expected map[string]string) {
		s.expect("SELECT count(*) FROM data", expected["transactions"])
		s.expect("SELECT count(*) FROM frequent_itemsets('data', min_count => 1, max_length => 1)", expected["items"])
		for what, want := range expected {
			if kind, least, ok := strings.Cut(strings.Replace(what, "frequent", "all", 1), "@"); ok {
				call := " FROM frequent_itemsets('data', min_count => " + least + ", kind => '" + kind + "')"
				if s.expect("SELECT count(*)"+call, want); len(want) <= 5 {
					s.expect("SELECT count(DISTINCT items)"+call, want)
				}
			}
		}
	})
}

func TestPublicTables(t *testing.T) {
	eachPublicFile(t, "data/tables", func(s *session, expected map[string]string) {
		s.query(`CREATE TABLE numbered AS SELECT *, row_number() OVER () AS n FROM data;
			CREATE VIEW train AS SELECT * FROM numbered WHERE n %% 5 <> 0;
			CREATE VIEW test AS SELECT * FROM numbered WHERE n %% 5 = 0`)
		accuracy := func(function, more string) float64 {
			return number(s.query(`WITH model AS (SELECT * FROM %s('train', label => '%s', columns => '{%s}' %s))
				SELECT round(avg((prediction = %[2]s)::int), 4) FROM predict('model', 'test')`,
				function, expected["label"], expected["columns"], more)[0][0])
		}
		if got, want := accuracy("naive_bayes", ""), number(expected["bayes_accuracy"]); got != want {
			s.t.Errorf("naive Bayes: got %v, want %v", got, want)
		}
		got, peer := accuracy("decision_tree", ", max_depth => 5"), number(expected["tree_accuracy"])
		if s.t.Logf("tree: %v against %v", got, peer); !(got >= peer-0.05) {
			s.t.Error("the tree is too inaccurate")
		}
	})
}
