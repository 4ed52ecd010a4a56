package parse

import (
	"math/rand/v2"
	"regexp"
	"testing"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"
)

// A template must give what the parser gives, also where the grammar reads a constant and does not just keep it.
func TestTemplatesAgreeWithTheParser(t *testing.T) {
	random, hole := rand.New(rand.NewPCG(1, 1)), regexp.MustCompile(`[#@]`)
	fill := func(mark string) string {
		choices := map[string][]string{
			"#": {"0", "7", "9", "24", "25", "99", "007", "127", "128", "2147483647", "2147483648", "1_0", "0x1"},
			"@": {"", "a", "b", "ff", "zz", "01", "é", "''", `a\`, "1 day", "2 mon", "local", "\n"},
		}[mark]
		return choices[random.IntN(len(choices))]
	}
	for _, pattern := range []string{
		"SELECT #, -#, - -#, #.#, #e#, $#, '@' FROM t WHERE a IN (#, '@') ORDER BY # LIMIT #",
		"SELECT a::float(#), b::varchar(#), c[#:#], interval '@' second(#), interval(#) '@', current_time(#)",
		"SELECT X'@', b'@', N'@', E'@', U&'@' UESCAPE '@', date'@', '@'\n'@', \"@\", $$@$$ -- '@' #",
		"SET TIME ZONE '@'; SET work_mem = #; FETCH # FROM c; COPY t TO '@' (DELIMITER '@'); SET SCHEMA '@'",
		"SELECT extract('@' FROM d), a LIKE '@' ESCAPE '@', a BETWEEN # AND # OR NOT b = '@'",
		"CREATE RECURSIVE VIEW v (a) AS SELECT # UNION SELECT a + # FROM v; ALTER TABLE t ALTER # SET STATISTICS #",
	} {
		for _, spot := range hole.FindAllStringIndex(pattern, -1) {
			for range 25 {
				mark := pattern[spot[0]:spot[1]]
				text := hole.ReplaceAllStringFunc(pattern[:spot[0]]+fill(mark)+pattern[spot[1]:],
					func(mark string) string { return map[string]string{"#": "7", "@": "1"}[mark] })
				got, gotErr := parseTree(text)
				if want, err := pg.Parse(text); (err == nil) != (gotErr == nil) || err == nil && !proto.Equal(got, want) {
					t.Fatalf("%s\n got: %v, %v\nwant: %v, %v", text, got, gotErr, want, err)
				}
			}
		}
	}
}

func TestTemplateServesOtherConstants(t *testing.T) {
	if _, err := parseTree("SELECT a FROM t WHERE id = 123456 AND name = 'ann'"); err != nil {
		t.Fatal(err)
	}
	shape, literals := shapeOf("SELECT a FROM t WHERE id = 654321 AND name = 'bob'")
	if templates.byShape[shape].filledWith(literals) == nil {
		t.Error("the second text would be parsed afresh")
	}
}
