package differential

import (
	"regexp"
	"slices"
	"strings"
)

var tokenPattern = regexp.MustCompile(`'[^']*'|[\w.]+|::|[<>=|]+|\S`)

// shrink returns a short query for which differs still holds. It may lose what made the answer unique, so it is a lead
// and no verdict.
func shrink(sql string, differs func(string) bool) string {
	tokens := tokenPattern.FindAllString(sql, -1)
	for shorter := true; shorter; {
		shorter = false
		for start := 0; start < len(tokens); start++ {
			for _, candidate := range simplifications(tokens, start) {
				if len(candidate) < len(tokens) && differs(strings.Join(candidate, " ")) {
					tokens, shorter = candidate, true
					break
				}
			}
		}
	}
	return strings.Join(tokens, " ")
}

// simplifications returns the texts in which a balanced run of tokens from start is dropped, or is made a constant.
func simplifications(tokens []string, start int) (candidates [][]string) {
	const longestRun = 14
	depth, units := 0, 0
	for end := start; end < len(tokens) && units < longestRun; end++ {
		switch tokens[end] {
		case "(", "[", "CASE":
			depth++
		case ")", "]", "END":
			depth--
		}
		if depth < 0 {
			break
		}
		if depth > 0 {
			continue
		}
		candidates = append(candidates, slices.Concat(tokens[:start], tokens[end+1:]))
		if units++; units <= 2 {
			for _, constant := range []string{"1", "true", "NULL"} {
				candidates = append(candidates, slices.Concat(tokens[:start], []string{constant}, tokens[end+1:]))
			}
		}
	}
	slices.Reverse(candidates)
	return candidates
}
