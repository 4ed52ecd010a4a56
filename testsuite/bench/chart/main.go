// Chart draws the first table of the performance page as bars on a logarithmic scale.
//
//	go run ./testsuite/bench/chart < docs/performance.md > docs/recursion.svg
package main

import (
	"errors"
	"fmt"
	"html"
	"io"
	"log"
	"math"
	"os"
	"strconv"
	"strings"
)

// bar is one system's time. Its seconds are 0 if the system was not run.
type bar struct {
	label   string
	seconds float64
}

type workload struct {
	name string
	bars [len(systems)]bar
}

var systems = [...]struct{ name, colour string }{{"dealdb", "#0b6e4f"}, {"DuckDB", "#e0a100"}, {"PostgreSQL", "#6c8ebf"}}

func main() {
	page, err := io.ReadAll(os.Stdin)
	if err != nil {
		log.Fatal(err)
	}
	workloads, err := readFirstTable(string(page))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(draw(workloads))
}

// readFirstTable expects the columns workload, DeAL, SQL, DuckDB and PostgreSQL. It skips rows without a peer.
func readFirstTable(page string) ([]workload, error) {
	_, table, _ := strings.Cut(page, "--- |\n")
	var workloads []workload
	for line := range strings.Lines(table) {
		cells := strings.Split(line, "|")
		if len(cells) < 7 {
			break
		}
		ours, duckDB, postgres := barOf(cells[2]), barOf(cells[4]), barOf(cells[5])
		if sql := barOf(cells[3]); sql.seconds > ours.seconds {
			ours = sql
		}
		if duckDB.seconds > 0 || postgres.seconds > 0 {
			workloads = append(workloads, workload{strings.TrimSpace(cells[1]), [...]bar{ours, duckDB, postgres}})
		}
	}
	if len(workloads) == 0 {
		return nil, errors.New("the input's first table has no times of peers")
	}
	return workloads, nil
}

func barOf(cell string) bar {
	label := strings.TrimSpace(cell)
	seconds, err := strconv.ParseFloat(strings.TrimPrefix(label, "over "), 64)
	if err != nil {
		return bar{}
	}
	return bar{label, seconds}
}

const (
	width, left, top   = 760, 115, 52
	barHeight, gap     = 10, 9
	decade             = 130 // pixels for a factor of ten
	shortest, longest  = 0.01, 100.0
	labelSize, padding = 9, 4
)

func xOf(seconds float64) float64 { return left + decade*math.Log10(max(seconds, shortest)/shortest) }

func draw(workloads []workload) string {
	var bars, svg strings.Builder
	y := top
	for _, w := range workloads {
		fmt.Fprintf(&bars, `<text x="%d" y="%d" text-anchor="end">%s</text>`+"\n", left-padding, y+barHeight+padding, html.EscapeString(w.name))
		for i, b := range w.bars {
			if b.seconds == 0 {
				continue
			}
			end := xOf(b.seconds)
			fmt.Fprintf(&bars, `<rect x="%d" y="%d" width="%.0f" height="%d" fill="%s"/>`, left, y, end-left, barHeight-1, systems[i].colour)
			fmt.Fprintf(&bars, `<text x="%.0f" y="%d" font-size="%d">%s</text>`+"\n", end+padding, y+labelSize-1, labelSize, b.label)
			y += barHeight
		}
		y += gap
	}
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="12">
<rect width="100%%" height="100%%" fill="white"/>
<text x="%d" y="20" text-anchor="end">seconds, logarithmic scale; shorter is better</text>
`, width, y, width-gap)
	for i, system := range systems {
		fmt.Fprintf(&svg, `<text x="%d" y="20" font-weight="bold" fill="%s">%s</text>`+"\n", left+75*i, system.colour, system.name)
	}
	for tick := shortest; tick <= longest; tick *= 10 {
		fmt.Fprintf(&svg, `<path d="M%.0[1]f %[2]dV%[3]d" stroke="#ddd"/><text x="%.0[1]f" y="%[4]d" text-anchor="middle">%[5]g</text>`+"\n",
			xOf(tick), top-padding, y, top-gap, tick)
	}
	return svg.String() + bars.String() + "</svg>\n"
}
