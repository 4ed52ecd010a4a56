package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/dealdb/dealdb/cmd/dealdb/internal/terminal"
)

// Confusion is what a classifier made of some labelled rows, in order of their labels.
type Confusion []Outcome

// Outcome counts the rows with one label and one prediction.
type Outcome struct {
	Actual, Predicted string
	Rows              int
}

// Accuracy returns a line about the rows, which are of some kind such as "test".
func (c Confusion) Accuracy(kind string) string {
	right, all := 0, 0
	for _, o := range c {
		if all += o.Rows; o.Actual == o.Predicted {
			right += o.Rows
		}
	}
	if all == 0 {
		return fmt.Sprintf("No %s row has a label, so there is no accuracy.\n", kind)
	}
	return fmt.Sprintf("Accuracy on the %s rows: %.4f (%d of %d)\n", kind, float64(right)/float64(all), right, all)
}

const mostLabels = 50

// Matrix returns a table with a row for each label and a column for each prediction.
func (c Confusion) Matrix() string {
	heading, places := []string{`actual \ predicted`}, map[string]int{}
	note := func(label string) {
		if places[label] == 0 {
			places[label], heading = len(heading), append(heading, shorten(terminal.Escape(label)))
		}
	}
	for _, o := range c {
		note(o.Actual)
	}
	grid := make([][]string, len(heading))
	for _, o := range c {
		note(o.Predicted)
	}
	if len(c) == 0 {
		return ""
	} else if len(places) > mostLabels {
		return fmt.Sprintf("There are %d labels, too many for a confusion matrix.\n", len(places))
	}
	for i := range grid {
		grid[i] = append([]string{heading[i]}, slices.Repeat([]string{"0"}, len(places))...)
	}
	grid[0] = heading
	for _, o := range c {
		grid[places[o.Actual]][places[o.Predicted]] = strconv.Itoa(o.Rows)
	}
	return align(grid)
}

// align sets the first column to the left, and the others to the right.
func align(grid [][]string) string {
	widths := make([]int, len(grid[0]))
	for _, row := range grid {
		for i, cell := range row {
			widths[i] = max(widths[i], uniseg.StringWidth(cell))
		}
	}
	var text strings.Builder
	for _, row := range grid {
		for i, cell := range row {
			if gap := strings.Repeat(" ", widths[i]-uniseg.StringWidth(cell)); i == 0 {
				text.WriteString(cell + gap)
			} else {
				text.WriteString("  " + gap + cell)
			}
		}
		text.WriteByte('\n')
	}
	return text.String()
}
