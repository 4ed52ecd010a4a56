package parse

import (
	"flag"
	"math/rand/v2"
	"sort"
	"strings"
	"testing"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// shape is a text that grows by repeating what opens and what closes a level.
type shape struct{ start, open, middle, close string }

func (s shape) text(n int) string {
	return s.start + strings.Repeat(s.open, n) + s.middle + strings.Repeat(s.close, n)
}

var deepShapes = []shape{
	{"SELECT ", "(", "1", ")"},
	{"SELECT ", "1+", "1", ""},
	{"SELECT ", "+-", "1.0::int", ""},
	{"SELECT ", "NOT ", "true", ""},
	{"SELECT ", "", "1", "::int"},
	{"SELECT ", "", "1", " ISNULL"},
	{"SELECT ", "", "1", " IN (1,2)"},
	{"SELECT ", "", "1", " BETWEEN 1 AND 2 IS NULL"},
	{"SELECT ", "", "1", ` COLLATE "C"`},
	{"SELECT ", "", "1", " AT TIME ZONE 'x'"},
	{"SELECT ", "", "1", " OPERATOR(a.+) 1"},
	{"SELECT ", "t.or + t./* */and + t.when + ", "1", ""},
	{"SELECT ", "join(1) + ", "1", ""},
	{"SELECT ", "f(1,", "1", ",1)"},
	{"SELECT ", "ARRAY[", "1", "]"},
	{"SELECT ", "(SELECT ", "1", ")"},
	{"SELECT ", "CASE WHEN a OR b THEN ", "1", " END"},
	{"SELECT ", "", "1", "+CASE WHEN a AND b THEN 1 ELSE 2 END"},
	{"SELECT ", "", "1", `||E'\',' /* /* */ , */ -- ,` + "\n||$a$,$$,$a$"},
	{"SELECT ", "", "1", "||E''\n'\\','"},
	{"", "SELECT 1, 2 UNION ", "SELECT 1, 2", ""},
	{"", "SELECT 1 case UNION SELECT 1 end EXCEPT ", "SELECT 1", ""},
	{"SELECT 1 FROM ", "", "t", " JOIN t ON a AND b"},
	{"SELECT 1 FROM ", "(SELECT 1 FROM ", "t", ") t"},
	{"", "WITH a AS (", "SELECT 1", ") SELECT 1"},
	{"", "CREATE FUNCTION f() BEGIN ATOMIC SELECT 1; ", "SELECT 1", "; END"},
}

func codeOf(err error) string {
	if err == nil {
		return ""
	}
	return sqlerr.From(err).Code
}

func TestDeepTextsAreRefused(t *testing.T) {
	for _, s := range deepShapes {
		if _, err := Statements(s.text(100)); err != nil {
			t.Errorf("%s: %v", s.text(2), err)
		}
		if _, err := Statements(s.text(200_000)); codeOf(err) != sqlerr.TooComplex {
			t.Errorf("%s, 200,000 deep: got %v", s.text(2), err)
		}
	}
}

// The parser must survive the deepest text of each shape that the guard lets through.
func TestDeepestAllowedTexts(t *testing.T) {
	for _, s := range deepShapes {
		n := sort.Search(2*MaxDepth, func(n int) bool { return check(s.text(n+1)) != nil })
		if _, err := Statements(s.text(n)); err != nil && codeOf(err) != sqlerr.TooComplex {
			t.Errorf("%s, %d deep: %v", s.text(2), n, err)
		}
	}
}

func TestFlatListsPass(t *testing.T) {
	for _, s := range []shape{
		{"SELECT 1 IN (", "-1,", "1)", ""},
		{"VALUES ", "(1+1),", "(1)", ""},
		{"SELECT ", "a=1 OR ", "b", ""},
		{"SELECT ", "a BETWEEN 1 AND 2 AND ", "b", ""},
		{"SELECT CASE ", "WHEN a=1 THEN -2 ", "END", ""},
		{"", "SELECT 1 UNION SELECT 2;", "", ""},
	} {
		if err := check(s.text(100_000)); err != nil {
			t.Errorf("%s: %v", s.text(2), err)
		}
	}
}

func TestErrors(t *testing.T) {
	for _, c := range []struct {
		text, code string
		position   int
	}{
		{"SELECT 'é' FRM t u", sqlerr.Syntax, 17},
		{"SELECT (", sqlerr.Syntax, 9},
		{"SELECT 1\x00; DROP TABLE t", sqlerr.InvalidEncoding, 9},
		{"SELECT '\xff'", sqlerr.InvalidEncoding, 9},
		{"SELECT f() OVER (ROWS UNBOUNDED FOLLOWING)", sqlerr.Windowing, 23},
		{"SELECT 1 1 supported", sqlerr.Syntax, 10},
		{"SELECT " + strings.Repeat("1,", MaxTokens/2) + "1", sqlerr.LimitExceeded, MaxTokens + 7},
	} {
		_, err := Statements(c.text)
		if codeOf(err) != c.code || sqlerr.From(err).Position != c.position {
			t.Errorf("%.40q: got %#v, want %s at %d", c.text, err, c.code, c.position)
		}
	}
}

func TestStatementsKnowTheirText(t *testing.T) {
	statements, err := Statements(" SELECT ';';;\n SELECT 2")
	if err != nil || len(statements) != 2 {
		t.Fatal(statements, err)
	}
	if s := statements[0]; s.Text != "SELECT ';'" || s.Offset != 1 {
		t.Errorf("got %q at %d", s.Text, s.Offset)
	}
	if s := statements[1]; s.Text != "SELECT 2" || s.Offset != 15 {
		t.Errorf("got %q at %d", s.Text, s.Offset)
	}
}

// treeDepth counts the nodes on the longest path of a tree.
func treeDepth(m protoreflect.Message) (depth int) {
	m.Range(func(field protoreflect.FieldDescriptor, v protoreflect.Value) bool {
		switch {
		case field.Message() == nil:
		case field.IsList():
			for i := range v.List().Len() {
				depth = max(depth, treeDepth(v.List().Get(i).Message()))
			}
		default:
			depth = max(depth, treeDepth(v.Message()))
		}
		return true
	})
	if _, isWrapper := m.Interface().(*pg.Node); isWrapper {
		return depth
	}
	return depth + 1
}

// checkEstimate fails if repetition deepens a tree without raising the estimate. It reports whether the shape parses.
func checkEstimate(t *testing.T, s shape) bool {
	const levels, nodesPerLevel, nodesAround = 60, 8, 30
	if _, err := pg.Parse(s.text(2)); err != nil {
		return false
	}
	estimate, err := estimateDepth(s.text(levels))
	if err != nil {
		return false
	}
	tree, err := pg.Parse(s.text(levels))
	if err != nil {
		return false
	}
	if depth := treeDepth(tree.ProtoReflect()); depth > nodesPerLevel*estimate+nodesAround {
		t.Errorf("%#v: the tree is %d deep, and the estimate %d", s, depth, estimate)
	}
	return true
}

var shapes = flag.Int("shapes", 10_000, "how many random shapes TestRandomShapes tries")

func TestRandomShapes(t *testing.T) {
	pieces := strings.Split(`1|t|t.|1.|.5|+|-|*|::int|:|(|)|[|]|,|;|+1|(1)|(1,1)|'|''|E'\''|$$|$a$|$1|"|/*|*/|--|`+"\n"+
		`|AND|OR|NOT|AND 1|OR 1|BETWEEN|BETWEEN 1 AND 1|IS|IS NULL|IS DISTINCT FROM|ISNULL|IN|LIKE|ESCAPE|AT LOCAL|COLLATE`+
		`|CASE|WHEN|THEN|ELSE|END|CASE WHEN 1 THEN|AS|ON|ON 1|JOIN|JOIN t|CROSS JOIN t|UNION|UNION SELECT|SELECT|FROM`+
		`|or|and|end|case|between|= ANY(1)|OPERATOR(+)|t(|ARRAY[|.t|[1]|U&|VALUES`, "|")
	random, valid := rand.New(rand.NewPCG(1, 2)), 0
	part := func(most int) (text string) {
		for range random.IntN(most + 1) {
			text += pieces[random.IntN(len(pieces))] + " "[:min(random.IntN(4), 1)]
		}
		return text
	}
	for range *shapes {
		start := []string{"SELECT ", "SELECT 1 FROM "}[random.IntN(2)]
		if checkEstimate(t, shape{start, part(3), " t ", part(4)}) {
			valid++
		}
	}
	t.Logf("%d of %d shapes parse", valid, *shapes)
	if valid < *shapes/100 {
		t.Error("too few shapes parse")
	}
}

func FuzzGuard(f *testing.F) {
	for _, s := range deepShapes {
		f.Add(s.start, s.open, s.middle, s.close)
	}
	f.Fuzz(func(t *testing.T, start, open, middle, end string) { checkEstimate(t, shape{start, open, middle, end}) })
}
