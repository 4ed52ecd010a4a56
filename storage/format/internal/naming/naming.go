// Package naming gives the columns of files their names, and matches them between files.
package naming

import (
	"fmt"
	"strings"
)

// Unique calls an unnamed column after its place, and numbers the later uses of a name.
func Unique(header []string) []string {
	names, taken, uses := make([]string, len(header)), map[string]bool{}, map[string]int{}
	for i, name := range header {
		if name != "" && !taken[name] {
			names[i], taken[name] = name, true
		}
	}
	for i, base := range header {
		if names[i] != "" {
			continue
		}
		if base == "" {
			base = fmt.Sprintf("c%d", i+1)
		}
		for names[i] = base; taken[names[i]]; {
			uses[base]++
			names[i] = fmt.Sprintf("%s_%d", base, uses[base]+1)
		}
		taken[names[i]] = true
	}
	return names
}

// Union is the columns of several files. The zero value has none.
type Union struct {
	List          []string
	exact, folded map[string]int
}

// Add returns the place in List of each of a file's distinct names. A name matches the same name or, failing that,
// one that differs only in case; otherwise it is appended.
func (u *Union) Add(names []string) []int {
	if u.exact == nil {
		u.exact, u.folded = map[string]int{}, map[string]int{}
	}
	places, used := make([]int, len(names)), map[int]bool{}
	for _, name := range names {
		if place, ok := u.exact[name]; ok {
			used[place] = true
		}
	}
	for i, name := range names {
		place, ok := u.exact[name]
		if !ok {
			if place, ok = u.folded[strings.ToLower(name)]; !ok || used[place] {
				place, u.List = len(u.List), append(u.List, name)
				u.exact[name], u.folded[strings.ToLower(name)] = place, place
			}
		}
		places[i], used[place] = place, true
	}
	return places
}
