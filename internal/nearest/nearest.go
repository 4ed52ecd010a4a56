// Package nearest finds the name that a misspelt one was meant to be.
package nearest

import "strings"

// Name returns the known name that is nearest to a wrong one, if any is near.
func Name(wrong string, known []string) (string, bool) {
	const longest = 128
	target := []rune(strings.ToLower(wrong))
	if len(target) > longest {
		return "", false
	}
	nearest, least := "", min(3, (len(target)+1)/2)+1
	for _, name := range known {
		if name == wrong || len(name) > 4*longest {
			continue
		}
		if d := editDistance(target, []rune(strings.ToLower(name))); d < least || d == least && name < nearest {
			nearest, least = name, d
		}
	}
	return nearest, nearest != ""
}

// editDistance counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func editDistance(a, b []rune) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range b {
			change := previous[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, previous[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
