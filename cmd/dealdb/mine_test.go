package main

import (
	"encoding/xml"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var miningFiles = map[string]string{
	"receipts.csv":  "tea,jam\ntea,jam,oat milk\ntea\nbun,jam,tea,egg\n",
	"orders.csv":    "Order,Product\n1,tea\n1,jam\n2,tea\n",
	"sizes.csv":     "cm,prediction\n1,small\n2,small\n3,small\n4,small\n9,small\n6,big\n7,big\n8,big\n9,big\n10,big\n",
	"new/sizes.csv": "prediction,cm\nbig,20\nbig,0\nhuge,30\n,1\n",
}

func mine(line string) []string { return strings.Fields("mine " + line) }

func TestMinePatterns(t *testing.T) {
	s := newShell(t, miningFiles)
	const sets = "items,length,count,support\n"
	const rules = "antecedent,consequent,count,support,confidence,lift,leverage,conviction\n"
	s.expect(mine("itemsets receipts.csv --min-support 0.5 --kind maximal"), 0, sets+"\"{jam,tea}\",2,3,0.75\n")
	s.expect(mine("itemsets orders.csv --id order --item product --min-count 2"), 0, sets+"{tea},1,2,1\n")
	s.expect(mine("itemsets orders.csv --columns Product --min-count 2"), 0,
		sets+"{Product=tea},1,2,0.6666666666666666\n")
	s.expect(mine("rules receipts.csv --min-count 2 --out r.parquet"), 0, "", "Wrote 1 row")
	s.expect(runWith("--table", "r=r.parquet", "-c", "TABLE r"), 0, rules+"{jam},{tea},3,0.75,1,1,0,Infinity\n")

	s.expect(mine("itemsets receipts.csv --min-count 5"), 0, sets, `"tea", has count 4 and support 1`)
	s.expect(mine("itemsets receipts.csv --min-count 2 --kind maximal --max-length 1"), 0, sets, "--max-length")
	s.expect(mine("rules receipts.csv --min-count 4"), 0, rules, "two items")
	s.expect(mine("rules receipts.csv --min-count 2 --min-lift 3"), 0, rules, "the best lift 1")
}

func TestMineNamesTheFault(t *testing.T) {
	s := newShell(t, miningFiles)
	s.expect(mine("trees sizes.csv"), 2, "", "itemsets, rules, tree or bayes")
	s.expect(mine("itemsets receipts.csv"), 2, "", "--min-support")
	s.expect(mine("itemsets receipts.csv --min-support 10"), 2, "", "--min-support", "at most 1")
	s.expect(mine("itemsets absent.csv --min-count 1"), 1, "", "absent.csv")
	s.expect(mine("tree sizes.csv"), 2, "", "--label")
	s.expect(mine("tree sizes.csv --label cm --holdout 20"), 2, "", "--holdout")
	s.expect(mine("tree sizes.csv --label predicton --holdout 0.2"), 1, "", "label", "sizes.csv", `mean "prediction"`)
	s.expect(mine("bayes sizes.csv --label prediction --out m.svg"), 2, "", "--out")
	s.expect(mine("bayes sizes.csv --label prediction --test orders.csv"), 1, "", "orders.csv")
}

func TestMineTestsAModel(t *testing.T) {
	s := newShell(t, miningFiles)
	s.expect(mine("tree sizes.csv --label prediction --holdout 0.2 --out tree.csv"), 0, "",
		"0.5000 (1 of 2)\nactual \\ predicted  big  small\n"+
			"big                   1      0\nsmall                 1      0\n")
	s.expect(mine("bayes sizes.csv --label prediction --test new/sizes.csv --out bayes.csv"), 0, "", "of 3)", "huge")
	for _, model := range []string{"tree.csv", "bayes.csv"} {
		s.expect(runWith("--table", "m="+model, "-c",
			"WITH t(cm) AS (VALUES (2), (8)) SELECT cm, prediction FROM predict('m', 't')"),
			0, "cm,prediction\n2,small\n8,big\n")
	}
}

func TestMinePrintsATreeOnATerminal(t *testing.T) {
	cmd := newShell(t, miningFiles).command(mine("tree sizes.csv --label prediction --max-depth 2")...)
	shown, _ := io.ReadAll(startOnTerminal(t, cmd))
	const want = `all rows: big (50% of 10 rows)
├─ cm <= 5: small (100% of 4 rows)
└─ cm > 5: big (83.3% of 6 rows)
   ├─ cm <= 8.5: big (100% of 3 rows)
   └─ cm > 8.5: big (66.7% of 3 rows)
Accuracy on the training rows: 0.9000 (9 of 10)
`
	if wantExit(t, cmd, 0); !strings.HasSuffix(strings.ReplaceAll(string(shown), "\r\n", "\n"), want) {
		t.Errorf("got\n%s", shown)
	}
}

func TestMineEscapesTextInDrawings(t *testing.T) {
	s := newShell(t, map[string]string{"odd.csv": "k,label\n\"</text><script>&\",\"a\"\"];\\\"\n\"\x1b[2J\",b\n"})
	draw := func(name string) string {
		s.expect(mine("tree odd.csv --header --label label --out "+name), 0, "", name)
		picture, _ := os.ReadFile(filepath.Join(s.dir, name))
		return string(picture)
	}
	var svg struct {
		Texts []string `xml:"g>text"`
	}
	const want = `k = \x1B[2J|b (100% of 1 row)|k = </text><script>&|a"];\ (100% of 1 row)`
	err := xml.Unmarshal([]byte(draw("t.svg")), &svg)
	if err != nil || !strings.HasSuffix(strings.Join(svg.Texts, "|"), want) {
		t.Errorf("got %q: %v", svg.Texts, err)
	}
	dot := draw("t.dot")
	for _, want := range []string{`n3 [label="a\"];\\\n100% of 1 row"`, `n1 -> n3 [label="k = </text><script>&amp;"]`,
		`\\x1B`} {
		if !strings.Contains(dot, want) {
			t.Errorf("%s is not in\n%s", want, dot)
		}
	}
}
