package values

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

// mutations returns calls whose text arguments are those of the sweeps, cut, spliced and misspelt.
func mutations(t *testing.T, perSweep int) (mutated []sweep) {
	const alphabet = `0123456789 -+.:/,eTZPMD"\{}é`
	random, letters := rand.New(rand.NewPCG(3, 4)), []rune(alphabet)
	sweeps, _ := readSweeps(t)
	for _, calls := range sweeps {
		which := slices.IndexFunc(calls[0].Args, func(l literal) bool { return l.Type == "text" })
		if which < 0 {
			continue
		}
		changed := make(sweep, perSweep)
		for i := range changed {
			c := calls[random.IntN(len(calls))]
			c.Args = slices.Clone(c.Args)
			text, other := []rune(c.Args[which].Text), []rune(calls[random.IntN(len(calls))].Args[which].Text)
			switch at := random.IntN(len(text) + 1); random.IntN(3) {
			case 0:
				text = slices.Insert(text, at, letters[random.IntN(len(letters))])
			case 1:
				text = slices.Delete(text, at, min(at+1+random.IntN(3), len(text)))
			default:
				text = append(text[:at], other[random.IntN(len(other)+1):]...)
			}
			c.Args[which].Text = string(text)
			changed[i] = c
		}
		mutated = append(mutated, changed)
	}
	return mutated
}

func TestDamagedTextGivesAnAnswerOrACodedError(t *testing.T) {
	for _, calls := range mutations(t, 1000) {
		env := calls[0].env(t)
		for _, c := range calls {
			if answer := c.answer(env); strings.HasPrefix(answer, "ERROR XX") || !utf8.ValidString(answer) {
				t.Errorf("%s: %q", c.sql(), answer)
			}
		}
	}
}
