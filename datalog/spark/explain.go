package spark

import (
	"fmt"
	"strings"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// Explain is datalog.Explain with Spark: it says what runs where, and in what SQL. Only analyze calls the server.
func (e *Engine) Explain(env *fn.Env, program *ir.Program, options datalog.Options, analyze bool) (
	lines []string, err error,
) {
	defer task.Recover(&err)
	if err := datalog.Compile(env, program, options); err != nil {
		return nil, err
	}
	s := e.newStatement(env, program, options)
	printer := ir.NewPrinter(program)
	blocks := make([][]string, len(s.stages)) // made first, since a run replaces rules with their results
	number := 0
	for i, st := range s.stages {
		if first := st.Preds[0]; first.Source == nil {
			number++
			blocks[i] = s.explainStage(printer, st, number)
		} else if s.uses[first].sparkAtoms > 0 {
			blocks[i] = s.explainTable(first)
		}
	}
	if analyze {
		if err := s.run(nil, func(*vec.Batch) error { return nil }); err != nil {
			return nil, err
		}
	}
	for i, st := range s.stages {
		if lines = append(lines, blocks[i]...); st.outcome != "" {
			lines = append(lines, "  "+st.outcome)
		}
	}
	return append(lines, program.Notes...), nil
}

func (s *statement) explainTable(p *ir.Pred) []string {
	way := "copied to the work folder"
	if files, _ := s.inPlace(p); len(files) > 0 {
		way = "Spark reads its Parquet files"
	}
	return []string{fmt.Sprintf("Table %s, as %s: %s", p.Name, s.view(p), way)}
}

func (s *statement) explainStage(printer *ir.Printer, st *stage, number int) []string {
	var names, lines []string
	for _, p := range st.Preds {
		names, lines = append(names, printer.Name(p)), append(lines, "  "+printer.Declaration(p))
		for _, rule := range p.Rules {
			lines = append(lines, "    "+printer.Rule(p, rule))
		}
	}
	title := fmt.Sprintf("Stratum %d: %s", number, strings.Join(names, ", "))
	if st.Recursive {
		title += " (recursive)"
	}
	lines = append([]string{title}, lines...)
	switch first := st.Preds[0]; {
	case !st.onSpark:
		lines = append(lines, "  Runs: locally, since "+st.reason)
		for _, p := range st.Preds {
			if s.uses[p].sparkAtoms > 0 {
				lines = append(lines, fmt.Sprintf("  Copied to the work folder: %s, as %s", printer.Name(p), s.view(p)))
			}
		}
		return lines
	case !st.Recursive:
		return append(append(lines, "  Runs: on Spark"), explainSQL(s.view(first), must(s.translator().Pred(first)))...)
	case s.suitsSlices(st, tableRows):
		return append(lines, s.explainSlices(printer, st)...)
	case s.suitsExchanges(st, tableRows):
		lines = append(lines, "  Runs: on Spark, in exchanges with no shuffle; each task runs dealdb's engine on a slice of the keys",
			"  Discriminating set: "+printer.Columns(first, first.KeyColumns()))
		return append(lines, explainSQL("each exchange", slicesQuery("dealdb", "job.json", "tasks"))...)
	}
	return append(lines, s.explainRounds(printer, st)...)
}

// tableRows guesses a predicate's size as that of the largest table below it. A run knows better.
func tableRows(p *ir.Pred) (rows int64) {
	for _, below := range (&ir.Program{Output: p}).Preds() {
		if below.Source != nil {
			rows = max(rows, below.Source.Info().Rows)
		}
	}
	return rows
}

func explainSQL(label, sql string) []string {
	return strings.Split("  SQL for "+label+":\n    "+strings.ReplaceAll(sql, "\n", "\n    "), "\n")
}

func (s *statement) explainSlices(printer *ir.Printer, st *stage) []string {
	var pivots []string
	for _, p := range st.Preds {
		pivots = append(pivots, printer.Columns(p, []int{st.pivot[p]}))
	}
	return append([]string{
		"  Runs: on Spark, as one job with no shuffle; each task runs dealdb's engine on a slice of the pivot",
		"  Pivot: " + strings.Join(pivots, ", "),
	}, explainSQL("the job", slicesQuery("dealdb", "job.json", "tasks"))...)
}

func (s *statement) explainRounds(printer *ir.Printer, st *stage) []string {
	l := s.newLayout(st, tableRows)
	var sets []string
	for _, p := range st.Preds {
		sets = append(sets, printer.Columns(p, l.stateOf(p).partition))
	}
	lines := []string{"  Runs: on Spark, in semi-naive rounds", "  Discriminating set: " + strings.Join(sets, ", ")}
	for _, c := range l.cached {
		form := "broadcast"
		if !c.broadcast {
			form = "partitioned once on " + printer.Columns(c.pred, c.partition)
		}
		lines = append(lines, fmt.Sprintf("  Input %s, as %s: %s", printer.Name(c.pred), c.view, form))
	}
	for _, state := range l.states {
		state.added = 1 // so that every rule shows
	}
	for _, state := range l.states {
		lines = append(lines, explainSQL(state.view+" at first", l.seedQuery(state))...)
		if sql := l.roundQuery(state, 1); sql != "" {
			lines = append(lines, explainSQL(state.view+" in each round", sql)...)
		}
	}
	return lines
}
