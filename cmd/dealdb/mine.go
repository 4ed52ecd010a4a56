package main

import (
	"encoding/csv"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/mining"
)

// mineCommand is one of the subcommands of mine. Each has a flag for every argument of its function.
type mineCommand struct {
	database databaseFlags
	output   outputFlags
	function *tablefn.Function
	args     map[string][]string // by the argument's name; one value, unless it takes a list
}

func newMineCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mine itemsets|rules|tree|bayes PATH",
		Short: "Find itemsets and rules in a file, or train a classifier on it",
		Long: `Run a mining function on a Parquet, Arrow, CSV or basket file, a folder of them, or a glob.
In SQL the functions are frequent_itemsets, association_rules, decision_tree and naive_bayes.`,
		Example: `  dealdb mine itemsets receipts.dat --min-support 0.01 --kind closed --out sets.parquet
  dealdb mine rules orders.parquet --id order_id --item product --min-count 50 --min-lift 2
  dealdb mine tree iris.csv --label species --max-depth 3 --holdout 0.2 --out tree.svg
  dealdb mine bayes train.csv --label spam --test test.csv`,
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return usagef("say what to mine: itemsets, rules, tree or bayes")
			}
			return usagef("cannot mine %q: choose itemsets, rules, tree or bayes", args[0])
		},
	}
	cmd.AddCommand(
		newPatternCommand("itemsets", "Find the sets of items that often occur together", mining.FrequentItemsets),
		newPatternCommand("rules", "Find association rules between sets of items", mining.AssociationRules),
		newModelCommand("tree", "Train a decision tree", mining.DecisionTree),
		newModelCommand("bayes", "Train a naive Bayes classifier", mining.NaiveBayes),
	)
	return cmd
}

// newCommand returns a subcommand with the function's flags. The caller adds its own, then calls registerCommon.
func (m *mineCommand) newCommand(name, short string, run func(path string) error) *cobra.Command {
	cmd := &cobra.Command{
		Use:   name + " PATH",
		Short: short,
		Args: func(_ *cobra.Command, paths []string) error {
			if len(paths) != 1 {
				return usagef("give one PATH to mine; a folder or a quoted glob stands for several files")
			}
			return nil
		},
		RunE: func(_ *cobra.Command, paths []string) error { return run(paths[0]) },
	}
	cmd.Flags().SortFlags, m.args = false, map[string][]string{}
	for _, param := range m.function.Params {
		flag, usage := strings.ReplaceAll(param.Name, "_", "-"), param.Usage
		if param.List {
			usage += ", separated by commas"
		} else if param.Choices != nil {
			usage += ": " + param.Choices[0] + " (the default), " + strings.Join(param.Choices[1:], " or ")
		}
		cmd.Flags().Func(flag, usage, func(text string) error { return m.set(param, text) })
		offer(cmd, flag, param.Choices...)
	}
	return cmd
}

func (m *mineCommand) set(param tablefn.Param, text string) error {
	if !param.List {
		m.args[param.Name] = []string{text}
		return param.Check(text)
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.TrimLeadingSpace = true
	names, err := reader.Read()
	if err != nil {
		return errors.New("expected names separated by commas, in double quotes if they hold one")
	}
	m.args[param.Name] = append(m.args[param.Name], names...)
	return nil
}

func (m *mineCommand) registerCommon(cmd *cobra.Command, out string) {
	m.output.register(cmd)
	cmd.Flags().Lookup("out").Usage = out
	m.database.registerLimits(cmd)
	m.database.registerTextOptions(cmd)
}

// call returns a call in SQL of a function on a table, with those of the given arguments that the function takes.
func call(function *tablefn.Function, table string, args map[string][]string) string {
	list := []string{literal(identifier(table))}
	for _, param := range function.Params {
		var values []string
		for _, value := range args[param.Name] {
			values = append(values, literal(value))
		}
		if text := strings.Join(values, ", "); param.List && text != "" {
			list = append(list, param.Name+" => ARRAY["+text+"]")
		} else if text != "" {
			list = append(list, param.Name+" => "+text)
		}
	}
	return function.Name + "(" + strings.Join(list, ", ") + ")"
}

func literal(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

func identifier(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
