package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/dealdb/dealdb/cmd/dealdb/internal/report"
	"github.com/dealdb/dealdb/cmd/dealdb/internal/terminal"
	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/mining"
	"github.com/dealdb/dealdb/storage/format"
)

// The tables that a job makes.
const (
	modelTable    = "mine/model"
	trainingTable = "mine/training"
	heldOutTable  = "mine/held out"
)

var drawings = map[string]func(io.Writer, report.Tree) error{".svg": report.WriteSVG, ".dot": report.WriteDot}

// modelCommand trains a classifier, and tests it.
type modelCommand struct {
	mineCommand
	test    string
	holdout float64
	drawing string // --out, if it is a picture
}

func newModelCommand(name, short string, function *tablefn.Function) *cobra.Command {
	m := &modelCommand{mineCommand: mineCommand{function: function}}
	cmd := m.newCommand(name, short, m.run)
	cmd.Long = short + `.

The result is the model, a table that predict() applies in SQL. Its accuracy on --test or --holdout
goes to standard error.`
	cmd.Flags().StringVar(&m.test, "test", "", "report the accuracy and a confusion matrix on the rows of `FILE`")
	const holdout = "or on this `SHARE` of the rows, evenly spaced and kept out of training"
	cmd.Flags().Func("holdout", holdout, func(text string) (err error) {
		if m.holdout, err = strconv.ParseFloat(text, 64); err != nil || !(0 < m.holdout && m.holdout < 1) {
			return errors.New("expected a number between 0 and 1, such as 0.2")
		}
		return nil
	})
	offer(cmd, "holdout")
	out := "write the model to `FILE` instead: .parquet, .csv, .arrow or .json"
	if function == mining.DecisionTree {
		out += "; or draw it: .svg or .dot"
	}
	m.registerCommon(cmd, out)
	return cmd
}

func (m *modelCommand) run(path string) error {
	switch {
	case m.args["label"] == nil:
		return usagef("give --label, the column to predict")
	case m.test != "" && m.holdout > 0:
		return usagef("give --test or --holdout, not both")
	case m.function == mining.DecisionTree && drawings[strings.ToLower(filepath.Ext(m.output.out))] != nil:
		m.drawing, m.output.out = m.output.out, ""
	}
	files := []database.FileTable{m.fileTable(path)}
	training, test := files[0].Name, ""
	if m.test != "" {
		if files = append(files, m.fileTable(m.test)); files[1].Name == training {
			files[1].Name = "test " + training
		}
		test = files[1].Name
	}
	return m.runJob(files, func(j *job) error {
		// Find a misspelt name before the long work.
		if _, err := j.describe("SELECT * FROM " + call(m.function, training, m.args)); err != nil {
			return err
		}
		if m.holdout == 0 {
			return m.train(j, training, test)
		}
		if err := m.holdOut(j, training); err != nil {
			return err
		}
		return m.train(j, trainingTable, heldOutTable)
	})
}

// holdOut takes each row at which the share of the rows so far passes a whole number: every fifth for 0.2. That is
// repeatable, and fair to a file that is sorted by label.
func (m *modelCommand) holdOut(j *job, table string) error {
	columns, err := j.describe("TABLE " + identifier(table))
	if err != nil {
		return err
	}
	var names []string
	for _, c := range columns {
		names = append(names, identifier(c.Name))
	}
	_, err = j.fetch(fmt.Sprintf(`
		CREATE TEMP TABLE "mine/rows" AS SELECT *, (row_number() OVER () * %[1]s) %% 1 < %[1]s AS "mine/held"
			FROM %[2]s;
		CREATE TEMP VIEW %[4]s AS SELECT %[3]s FROM "mine/rows" WHERE NOT "mine/held";
		CREATE TEMP VIEW %[5]s AS SELECT %[3]s FROM "mine/rows" WHERE "mine/held"`,
		strconv.FormatFloat(m.holdout, 'f', -1, 64), identifier(table), strings.Join(names, ", "),
		identifier(trainingTable), identifier(heldOutTable)))
	return err
}

func (m *modelCommand) train(j *job, training, test string) error {
	source := call(m.function, training, m.args)
	forPeople := term.IsTerminal(int(os.Stdout.Fd())) && m.output.format == "" && m.output.out == "" && m.drawing == ""
	selected := "*"
	if m.function == mining.DecisionTree && (forPeople || m.drawing != "") {
		selected = "node, parent, depth, feature, op, value, prediction, count, probability" // the rules are long
	}
	rows, err := j.fetch(fmt.Sprintf(`CREATE TEMP TABLE %[1]s AS SELECT %s FROM %s;
		SELECT 1 FROM %[1]s WHERE count > 0 LIMIT 1`,
		identifier(modelTable), selected, source))
	if err != nil {
		return err
	}
	var summary string
	if len(rows) == 0 {
		j.notice(fmt.Sprintf("the model is empty: no training row has a value in %q", m.args["label"][0]))
	} else if summary, err = m.assess(j, training, test, forPeople); err != nil {
		return err
	}
	if selected == "*" {
		_, err = j.deliver("TABLE " + identifier(modelTable))
	} else {
		err = m.draw(j)
	}
	if err == nil {
		fmt.Fprint(os.Stderr, summary)
	}
	return err
}

func (m *modelCommand) assess(j *job, training, test string, forPeople bool) (summary string, err error) {
	if forPeople {
		fit, err := m.confusion(j, training)
		if err != nil {
			return "", err
		}
		summary = fit.Accuracy("training")
	}
	if test == "" {
		return summary, nil
	}
	outcome, err := m.confusion(j, test)
	if err != nil {
		return "", err
	}
	return summary + outcome.Accuracy("test") + outcome.Matrix(), nil
}

// confusion scores a table. Its columns go by position, since one of them may be called "prediction".
func (m *modelCommand) confusion(j *job, table string) (report.Confusion, error) {
	columns, err := j.describe("TABLE " + identifier(table))
	if err != nil {
		return nil, err
	}
	label, err := tablefn.Input{Name: table, Columns: columns}.Find(m.args["label"][0], "label")
	if err != nil {
		return nil, err
	}
	var aliases []string
	for i := range columns {
		aliases = append(aliases, "c"+strconv.Itoa(i))
	}
	rows, err := j.fetch(fmt.Sprintf(`SELECT %[1]s::text, prediction::text, count(*) FROM predict(%s, %s) AS scored(%s)
		WHERE %[1]s IS NOT NULL GROUP BY scored.%[1]s, scored.prediction ORDER BY scored.%[1]s, scored.prediction`,
		aliases[label], literal(identifier(modelTable)), literal(identifier(table)), strings.Join(aliases, ", ")))
	var confusion report.Confusion
	for _, row := range rows {
		count, _ := strconv.Atoi(row[2])
		confusion = append(confusion, report.Outcome{Actual: row[0], Predicted: row[1], Rows: count})
	}
	return confusion, err
}

// draw prints the tree, or saves its picture.
func (m *modelCommand) draw(j *job) error {
	rows, err := j.fetch(`SELECT depth, concat_ws(' ', feature, op, value), prediction::text, count, probability
		FROM ` + identifier(modelTable) + ` WHERE count > 0 ORDER BY node`)
	if err != nil {
		return err
	}
	tree := make(report.Tree, len(rows))
	for i, row := range rows {
		tree[i].Test, tree[i].Prediction = row[1], row[2]
		tree[i].Depth, _ = strconv.Atoi(row[0])
		tree[i].Rows, _ = strconv.ParseInt(row[3], 10, 64)
		tree[i].Share, _ = strconv.ParseFloat(row[4], 64)
	}
	if m.drawing == "" {
		return j.out.check(report.WriteText(&j.out.stdout, tree))
	}
	file, err := format.CreateWith(m.drawing, func(w io.Writer) (format.Writer, error) {
		return drawn{}, drawings[strings.ToLower(filepath.Ext(m.drawing))](w, tree)
	})
	if err != nil {
		return err
	}
	defer file.Abort()
	if err = file.Close(); err == nil {
		fmt.Fprintf(os.Stderr, "Drew the tree in %s.\n", terminal.Escape(m.drawing))
	}
	return err
}

// drawn is the writer of a file that is already complete.
type drawn struct{}

func (drawn) Write(*vec.Batch) error { return nil }

func (drawn) Close() error { return nil }
