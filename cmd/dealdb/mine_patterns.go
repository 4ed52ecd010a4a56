package main

import (
	"fmt"
	"maps"

	"github.com/spf13/cobra"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/mining"
)

// patternCommand mines itemsets or rules.
type patternCommand struct {
	mineCommand
	table string
}

func newPatternCommand(name, short string, function *tablefn.Function) *cobra.Command {
	p := &patternCommand{mineCommand: mineCommand{function: function}}
	cmd := p.newCommand(name, short, p.run)
	cmd.Long = short + `.

A transaction is one of:
  a line of a basket file (.dat, .basket), or of a CSV file whose lines differ in length;
  the rows that have one --id, each with an --item;
  a row whose --item is an array;
  any other row, with an item "column=value" for each cell.`
	p.registerCommon(cmd, "write the result to `FILE` instead: .parquet, .csv, .arrow or .json")
	return cmd
}

func (p *patternCommand) run(path string) error {
	if (p.args["min_support"] == nil) == (p.args["min_count"] == nil) {
		return usagef("give one of --min-support and --min-count")
	}
	file := p.fileTable(path)
	file.RaggedAsBaskets, p.table = true, file.Name
	return p.runJob([]database.FileTable{file}, func(j *job) error {
		rows, err := j.deliver("SELECT * FROM " + call(p.function, p.table, p.args))
		if err != nil || rows > 0 {
			return err
		}
		reason, err := p.whyEmpty(j)
		if err == nil {
			j.notice(reason)
		}
		return err
	})
}

// variant returns a call with some arguments changed. An empty value leaves one out.
func (p *patternCommand) variant(function *tablefn.Function, changes map[string]string) string {
	args := maps.Clone(p.args)
	for name, value := range changes {
		if args[name] = []string{value}; value == "" {
			delete(args, name)
		}
	}
	return call(function, p.table, args)
}

// whyEmpty finds the threshold that nothing met.
func (p *patternCommand) whyEmpty(j *job) (string, error) {
	singles := map[string]string{"max_length": "1", "kind": ""}
	frequent, err := j.fetch("SELECT 1 FROM " + p.variant(mining.FrequentItemsets, singles) + " LIMIT 1")
	switch {
	case err != nil:
		return "", err
	case len(frequent) == 0:
		return p.describeCommonest(j)
	case p.function == mining.FrequentItemsets:
		return fmt.Sprintf("every %s itemset has more items than --max-length allows", p.args["kind"][0]), nil
	}
	return p.describeBestPair(j)
}

func (p *patternCommand) describeCommonest(j *job) (string, error) {
	items := p.variant(mining.FrequentItemsets,
		map[string]string{"max_length": "1", "kind": "", "min_support": "", "min_count": "1"})
	rows, err := j.fetch("SELECT items[1], count, support::real FROM " + items + " ORDER BY 2 DESC, 1 LIMIT 1")
	if err != nil || len(rows) == 0 {
		return p.table + " has no item", err
	}
	return fmt.Sprintf("no item is frequent: the commonest, %q, has count %s and support %s; "+
		"lower --min-support or --min-count",
		rows[0][0], rows[0][1], rows[0][2]), nil
}

func (p *patternCommand) describeBestPair(j *job) (string, error) {
	pairs := p.variant(p.function,
		map[string]string{"min_confidence": "0", "min_lift": "", "max_antecedent": "1", "max_consequent": "1"})
	rows, err := j.fetch("SELECT max(confidence)::real, max(lift)::real FROM " + pairs + " HAVING count(*) > 0")
	if err != nil || len(rows) == 0 {
		return "a rule needs a frequent itemset of two items, and there is none; lower --min-support or --min-count, " +
			"and keep --max-length above 1", err
	}
	return fmt.Sprintf("no rule meets --min-confidence (0.8 unless given) and --min-lift: between single items, "+
		"the best confidence is %s and the best lift %s", rows[0][0], rows[0][1]), nil
}
