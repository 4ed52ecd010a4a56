package mining_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/database"
)

// example is a row of the columns of exampleTable. A negative cell is null. The last is the label.
type example [5]int

const (
	exampleTable = "(a bigint, b text, c float8, d text, label bigint)"
	labelCell    = 4
)

func isNumeric(feature int) bool { return feature%2 == 0 }

func randomExamples(random *rand.Rand, rows int) (examples []example) {
	gaps := random.IntN(2)
	spreads := example{2 + random.IntN(30), 1 + random.IntN(4), 1 + random.IntN(6), 2 + random.IntN(8),
		2 + random.IntN(3)}
	for range rows {
		var e example
		for i := range e {
			e[i] = random.IntN(spreads[i])
		}
		if random.IntN(3) > 0 {
			e[labelCell] = (e[0]/4 + e[1]) % spreads[labelCell]
		}
		if i := random.IntN(20); i < len(e)*gaps {
			e[i] = -1
		}
		examples = append(examples, e)
	}
	return examples
}

func (s *session) store(name string, examples []example) {
	var rows []string
	for _, e := range examples {
		rows = append(rows, strings.ReplaceAll(fmt.Sprintf("('%d','%d','%d','%d','%d')", e[0], e[1], e[2], e[3], e[4]),
			"'-1'", "NULL"))
	}
	s.query("DROP TABLE IF EXISTS %[1]s; CREATE TABLE %[1]s %s; INSERT INTO %[1]s VALUES %[3]s", name, exampleTable,
		strings.Join(rows, ","))
}

func groupBy(rows []example, key func(example) int) (keys []int, groups [][]example) {
	byKey := map[int][]example{}
	for _, e := range rows {
		if k := key(e); k >= 0 {
			byKey[k] = append(byKey[k], e)
		}
	}
	keys = slices.Sorted(maps.Keys(byKey))
	for _, k := range keys {
		groups = append(groups, byKey[k])
	}
	return keys, groups
}

func byLabel(rows []example) ([]int, [][]example) {
	return groupBy(rows, func(e example) int { return e[labelCell] })
}

// plainTree grows a tree by trying every split afresh.
type plainTree struct {
	criterion         string
	maxDepth, minLeaf int
	lines             []string
}

func (p *plainTree) impurity(groups [][]example) (impurity float64) {
	total := float64(len(slices.Concat(groups...)))
	for _, group := range groups {
		if share := float64(len(group)) / total; p.criterion == "gini" {
			impurity += share * (1 - share)
		} else if share > 0 {
			impurity -= share * math.Log2(share)
		}
	}
	return impurity
}

func (p *plainTree) score(rows []example, branches [][]example) float64 {
	weighted := func(group []example) float64 {
		_, labels := byLabel(group)
		return p.impurity(labels) * float64(len(group)) / float64(len(rows))
	}
	known := slices.Concat(branches...)
	gain := weighted(known)
	for _, branch := range branches {
		if gain -= weighted(branch); len(branch) < p.minLeaf {
			return math.Inf(-1)
		}
	}
	if p.criterion == "gain_ratio" {
		return gain / p.impurity(append(slices.Clip(branches), rows[len(known):]))
	}
	return gain
}

func (p *plainTree) bestSplit(rows []example) (edges []string, branches [][]example) {
	best := math.Inf(-1)
	try := func(e []string, b [][]example) {
		if score := p.score(rows, b); score > best+1e-12 {
			best, edges, branches = score, e, b
		}
	}
	for feature, name := range "abcd" {
		values, groups := groupBy(rows, func(e example) int { return e[feature] })
		var fan []string
		for i, value := range values {
			if fan = append(fan, fmt.Sprintf("%c|=|%d", name, value)); i > 0 && isNumeric(feature) {
				cut := float64(values[i-1]+value) / 2
				try([]string{fmt.Sprintf("%c|<=|%v", name, cut), fmt.Sprintf("%c|>|%v", name, cut)},
					[][]example{slices.Concat(groups[:i]...), slices.Concat(groups[i:]...)})
			}
		}
		if !isNumeric(feature) && len(values) > 1 {
			try(fan, groups)
		}
	}
	return edges, branches
}

func (p *plainTree) grow(rows []example, parent string, depth int, edge string) {
	labels, groups := byLabel(rows)
	commonest := 0
	for i := range groups {
		if len(groups[i]) > len(groups[commonest]) {
			commonest = i
		}
	}
	var edges []string
	var branches [][]example
	if len(labels) > 1 && depth < p.maxDepth {
		edges, branches = p.bestSplit(rows)
	}
	node := fmt.Sprint(len(p.lines) + 1)
	p.lines = append(p.lines, fmt.Sprintf("%s|%s|%d|%s|%d|%d|%d|%.1s", node, parent, depth, edge,
		labels[commonest], len(rows), len(groups[commonest]), fmt.Sprint(edges == nil)))
	for i := range edges {
		p.grow(branches[i], node, depth+1, edges[i])
	}
}

func TestTreesAgreeWithBruteForce(t *testing.T) {
	s := open(t, database.Config{})
	for seed := range uint64(90) {
		random := rand.New(rand.NewPCG(seed, 0))
		p := plainTree{criterion: []string{"entropy", "gini", "gain_ratio"}[seed%3], maxDepth: random.IntN(12),
			minLeaf: 1 + random.IntN(2)*random.IntN(6)}
		rows := 8 + random.IntN(150)
		if seed < 3 {
			rows, p.maxDepth = 9000, 4 // enough for threads to share a node
		}
		examples := randomExamples(random, rows)
		s.store("examples", examples)
		_, labelled := byLabel(examples)
		p.grow(slices.Concat(labelled...), null, 0, `\N|\N|\N`)
		got := s.lines(`SELECT node, parent, depth, feature, op, value, prediction, count,
			round(probability * count), is_leaf
			FROM decision_tree('examples', label => 'label', criterion => '%s', max_depth => %d, min_leaf => %d)`,
			p.criterion, p.maxDepth, p.minLeaf)
		if !slices.Equal(got, p.lines) {
			t.Fatalf("seed %d:\ngot\n%s\nwant\n%s", seed, strings.Join(got, "\n"), strings.Join(p.lines, "\n"))
		}
	}
}

// A node's rule selects its rows, and predict sends each row to the deepest node whose rule it meets.
func TestRulesAndPredictionsFollowTheTree(t *testing.T) {
	s := open(t, database.Config{})
	s.query(`CREATE TABLE odd AS SELECT i, i %% 3 AS label,
		nullif(9007199254740992 + i %% 4, 9007199254740993) AS "Big one",
		(ARRAY['-Infinity', '-0', '5e-324', '0.1', '1.7e308', 'Infinity', 'NaN'])[1 + i %% 7]::float8 AS "select",
		(i %% 5 / 10.0)::real AS r, (i %% 6 / 8.0)::numeric(5, 3) AS n, date '2024-02-27' + i %% 5 AS day,
		(ARRAY['it''s', '', 'a\b', NULL])[1 + i %% 4] AS word, i %% 2 = 0 AS even, (i %% 4)::char(3) AS padded
		FROM generate_series(1, 23) i`)
	for _, feature := range []string{"Big one", "select", "r", "n", "day", "word", "even", "padded"} {
		s.query(`DROP TABLE IF EXISTS m; CREATE TABLE m AS SELECT *
			FROM decision_tree('odd', label => 'label', columns => ARRAY['%s'])`, feature)
		nodes, want := s.query("SELECT rule, count, prediction, probability FROM m ORDER BY node"), make([]string, 23)
		for _, node := range nodes {
			rows := s.query("SELECT i FROM odd WHERE %s", node[0])
			if fmt.Sprint(len(rows)) != node[1] {
				t.Errorf("%s selects %d rows, not %s", node[0], len(rows), node[1])
			}
			for _, row := range rows {
				want[int(number(row[0]))-1] = node[2] + "|" + node[3]
			}
		}
		got := s.lines("SELECT prediction, probability FROM predict('m', 'odd') ORDER BY i")
		if len(nodes) < 3 || !slices.Equal(got, want) {
			t.Errorf("%s, %d nodes:\ngot  %v\nwant %v", feature, len(nodes), got, want)
		}
	}
}
