package tree

import (
	"math"
	"sort"
)

// candidate is the best split on one feature.
type candidate struct {
	score float64
	cut   int // the rows of the lower branch, for an ordered feature
}

var noCandidate = candidate{score: math.Inf(-1)}

// beats says whether c is better by more than rounding could explain, so that ties go to whichever came first.
func (c candidate) beats(other candidate) bool { return c.score > other.score+1e-12 }

// weights tabulates n log n for entropy, or n squared for Gini. The sum of that over a group's labels is its purity,
// which a row changes in one term.
func weights(criterion Criterion, rows int) []float64 {
	table := make([]float64, rows+1)
	for i := 1; i <= rows; i++ {
		if n := float64(i); criterion == Gini {
			table[i] = n * n
		} else {
			table[i] = n * math.Log2(n)
		}
	}
	return table
}

// impurity returns a group's entropy or Gini index, times its rows.
func (tr *trainer) impurity(rows int, purity float64) float64 {
	if tr.Criterion == Gini {
		return float64(rows) - purity/float64(rows)
	}
	return tr.weight[rows] - purity
}

// score rates a split of a node's rows, given the impurity that it removes from those that have a value and the total
// weight of its branches. As in C4.5, rows with a null gain nothing, and are one more branch for the gain ratio.
func (tr *trainer) score(removed float64, rows, known int, branches float64) float64 {
	if tr.Criterion == GainRatio {
		return removed / (tr.weight[rows] - branches - tr.weight[rows-known])
	}
	return removed / float64(rows)
}

func countKnown(cells []cell, null uint32) int {
	if cells[len(cells)-1].code != null {
		return len(cells)
	}
	return sort.Search(len(cells), func(i int) bool { return cells[i].code == null })
}

func (w *worker) purity(byLabel []uint32, present []labelCount) (sum float64) {
	for _, p := range present {
		sum += w.weight[byLabel[p.label]]
	}
	return sum
}

// bestCut moves a node's rows one by one from the upper branch to the lower.
func (w *worker) bestCut(cells []cell, null uint32, present []labelCount) candidate {
	known, best := countKnown(cells, null), noCandidate
	if known < 2 || cells[0].code == cells[known-1].code {
		return best
	}
	left, right, weight := w.left, w.right, w.weight
	for _, p := range present {
		left[p.label], right[p.label] = 0, p.count
	}
	for _, c := range cells[known:] {
		right[c.label]--
	}
	before, last := w.impurity(known, w.purity(right, present)), known-w.MinLeaf
	toBeat := math.Inf(-1) // saves a division for most cuts
	// Purities are summed afresh for each stretch of rows, lest rounding errors build up and break a tie.
	for from, stretch := 0, max(64, len(present)); from < last; from += stretch {
		lower, upper := w.purity(left, present), w.purity(right, present)
		for i := from; i < min(from+stretch, last); i++ {
			c, cut := cells[i], i+1
			l, r := left[c.label], right[c.label]
			left[c.label], right[c.label] = l+1, r-1
			lower += weight[l+1] - weight[l]
			upper -= weight[r] - weight[r-1]
			if c.code == cells[cut].code || cut < w.MinLeaf {
				continue
			}
			removed := before - w.impurity(cut, lower) - w.impurity(known-cut, upper)
			if removed <= toBeat {
				continue
			}
			next := candidate{w.score(removed, len(cells), known, weight[cut]+weight[known-cut]), cut}
			if next.beats(best) {
				if best = next; w.Criterion != GainRatio {
					toBeat = removed
				}
			}
		}
	}
	return best
}

// tally is what a node has of one value of a categorical feature.
type tally struct {
	rows, ofLabel uint32
	purity        float64
}

const tallyBytes = 16 + 8 // and its places in the lists of values

// fanOut scores the split that has a branch for each value.
func (w *worker) fanOut(f Feature, rows []cell, present []labelCount) candidate {
	tallies, codes, null, values := w.tallies, f.Codes, f.Null(), w.values[:0]
	total, known, purity := len(rows), 0, 0.0
	for _, p := range present {
		run := w.run[:0]
		for _, c := range rows[:p.count] {
			code := codes[c.row]
			if tallies[code].ofLabel++; tallies[code].ofLabel == 1 {
				run = append(run, code)
			}
		}
		valued := p.count - tallies[null].ofLabel
		known, purity, rows, w.run = known+int(valued), purity+w.weight[valued], rows[p.count:], run
		for _, code := range run {
			t := &tallies[code]
			if t.rows == 0 && code != null {
				values = append(values, code)
			}
			*t = tally{rows: t.rows + t.ofLabel, purity: t.purity + w.weight[t.ofLabel]}
		}
	}
	after, branches, smallest := 0.0, 0.0, total
	for _, code := range values {
		t := tallies[code]
		after, branches = after+w.impurity(int(t.rows), t.purity), branches+w.weight[t.rows]
		smallest, tallies[code] = min(smallest, int(t.rows)), tally{}
	}
	if w.values, tallies[null] = values, (tally{}); len(values) < 2 || smallest < w.MinLeaf {
		return noCandidate
	}
	return candidate{score: w.score(w.impurity(known, purity)-after, total, known, branches)}
}
