package engine

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
)

func (s strategy) String() string {
	return [...]string{
		inRounds:     "semi-naive rounds on partitioned hash tables",
		whileSmall:   "semi-naive rounds on cached indexes, while the result is small",
		byPivot:      "private hash tables for each block of pivot values, streamed",
		asClosure:    "dense codes; a search for each pivot, or pivots carried as bitmaps, as a sample decides; streamed",
		asOptimum:    "dense codes; best value first, in a dense array for each pivot; streamed",
		asBitmapRows: "dense codes; a bitmap for each row, the step split in two",
	}[s]
}

// describe adds to the name of a strategy the sets for which it used bit arrays.
func (s strategy) describe(dense ranges) string {
	var names []string
	for p := range dense {
		names = append(names, p.Name)
	}
	if slices.Sort(names); len(names) == 0 {
		return s.String()
	}
	return s.String() + "; a bit array for " + strings.Join(names, ", ")
}

// Explain describes how a prepared program runs, stratum by stratum. If options.Profile comes from a run of it, the
// layouts are those that were used, and each rule has its costs; otherwise they are those that estimates suggest.
func Explain(env *fn.Env, program *ir.Program, options Options) []string {
	r, printer := newRun(env, program, options), ir.NewPrinter(program)
	var lines []string
	number := 0
	for _, stratum := range ir.Strata(program.Output, nil) {
		if source := stratum.Preds[0].Source; source != nil {
			continue
		}
		number++
		var names []string
		for _, p := range stratum.Preds {
			names = append(names, printer.Name(p))
		}
		title := fmt.Sprintf("Stratum %d: %s", number, strings.Join(names, ", "))
		if stratum.Recursive {
			title += " (recursive)"
		}
		lines = append(lines, title)
		for _, p := range stratum.Preds {
			lines = append(lines, r.explainPred(printer, stratum, p)...)
		}
		if stratum.Recursive {
			lines = append(lines, r.explainRecursion(printer, stratum)...)
		}
	}
	if options.Profile != nil {
		lines = append(lines, "Peak memory: "+budget.Format(options.Profile.peak))
	}
	return lines
}

func (r *run) explainPred(printer *ir.Printer, stratum *ir.Stratum, p *ir.Pred) []string {
	lines := []string{"  " + printer.Declaration(p)}
	exits, _ := stratum.SplitRules(p)
	for _, rule := range p.Rules {
		lines = append(lines, "    "+printer.Rule(p, rule))
		if r.Profile == nil || r.Profile.rules[rule] == nil {
			continue
		}
		cost := r.Profile.rules[rule]
		line := fmt.Sprintf("      derived: %d", cost.derived.Load())
		if seeded := r.Profile.seeded[p]; seeded != nil && !slices.Contains(exits, rule) {
			line += fmt.Sprintf(", new: %d", cost.added.Load())
		} else if seeded != nil && len(exits) == 1 {
			line += fmt.Sprintf(", new: %d", seeded.added.Load())
		}
		lines = append(lines, fmt.Sprintf("%s, time: %s, memory: %s", line,
			time.Duration(cost.nanoseconds.Load()).Round(time.Microsecond), budget.Format(cost.memory.Load())))
	}
	return lines
}

func (r *run) explainRecursion(printer *ir.Printer, stratum *ir.Stratum) []string {
	var lines []string
	layout := "working table"
	if !slices.ContainsFunc(stratum.Preds, func(p *ir.Pred) bool { return p.Working }) {
		entry := stratum.Preds[max(0, slices.IndexFunc(stratum.Preds, func(p *ir.Pred) bool { return r.readers[p] > 0 }))]
		c, seeds := r.newRecursion(stratum, entry), 0.0
		label, sets := "Pivot", []string(nil)
		for _, p := range stratum.Preds {
			exits, _ := stratum.SplitRules(p)
			seeds += r.estimateRules(exits)
			columns := c.pivots[p]
			if c.pivots == nil {
				label, columns = "Discriminating set", upTo(keyCount(p))
			}
			sets = append(sets, printer.Columns(p, columns))
		}
		lines, layout = append(lines, fmt.Sprintf("  %s: %s", label, strings.Join(sets, ", "))), c.strategies(seeds)[0].String()
	}
	if r.Profile != nil {
		for _, p := range stratum.Preds {
			if did, ok := r.Profile.recursions[p]; ok {
				rounds := "none needed"
				if did.rounds > 0 {
					rounds = fmt.Sprint(did.rounds)
				}
				return append(lines, "  Layout: "+did.method, fmt.Sprintf("  Rounds: %s, facts: %d", rounds, did.facts))
			}
		}
	}
	return append(lines, "  Layout: "+layout)
}
