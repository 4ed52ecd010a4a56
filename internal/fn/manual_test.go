package fn_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/fn"
)

// The manual is prose up to this line, and the table from there on.
const manualMarker = "<!-- The rest is written by: go test ./internal/fn -run Manual -rewrite -->\n"

func describeSignature(s fn.Signature) string {
	args := make([]string, len(s.Args))
	for i, arg := range s.Args {
		if args[i] = arg.TypeName; i >= len(args)-s.Defaults {
			args[i] += "?"
		}
	}
	if s.Variadic {
		args[len(args)-1] += "..."
	}
	return strings.NewReplacer(
		"double precision", "float8", "timestamp with time zone", "timestamptz", " without time zone", "",
		"character varying", "varchar", `"any"`, "any",
	).Replace(fmt.Sprintf("`(%s) → %s`", strings.Join(args, ", "), s.Result.TypeName))
}

func listTable() string {
	var out strings.Builder
	for _, section := range []struct {
		title    string
		class    fn.Class
		operator bool
	}{
		{"Operators", fn.ScalarClass, true}, {"Scalar functions", fn.ScalarClass, false},
		{"Functions that return rows", fn.GeneratorClass, false}, {"Aggregates", fn.AggregateClass, false},
	} {
		fmt.Fprintf(&out, "\n## %s\n\n| name | forms |\n| --- | --- ", section.title)
		last := ""
		for _, s := range fn.Signatures() {
			if s.Class != section.class || s.Operator != section.operator {
				continue
			}
			if s.Name != last {
				fmt.Fprintf(&out, "|\n| `%s` | ", strings.ReplaceAll(s.Name, "|", `\|`))
			}
			last = s.Name
			out.WriteString(describeSignature(s) + " ")
		}
		out.WriteString("|\n")
	}
	return out.String()
}

func TestManualListsTheTable(t *testing.T) {
	const path = "../../docs/functions.md"
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	prose, listed, _ := strings.Cut(string(content), manualMarker)
	if want := listTable(); *rewrite {
		if err := os.WriteFile(path, []byte(prose+manualMarker+want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if listed != want {
		t.Errorf("%s is out of date; run: go test ./internal/fn -run Manual -rewrite", path)
	}
}
