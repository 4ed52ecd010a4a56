// Dealdb runs recursive SQL and Datalog over Parquet and CSV files, from the command line or as a PostgreSQL server.
package main

import (
	"errors"
	"fmt"
	"os"
	"runtime/pprof"

	"github.com/spf13/cobra"

	"github.com/dealdb/dealdb/cmd/dealdb/internal/terminal"
)

// The exit statuses, other than those of signals.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

// usageError is a mistake in the command line. Any other error from a command is a failure of its work.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// exitStatus is an error that ends the process with no message.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

func main() { os.Exit(execute(os.Args[1:])) }

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "dealdb",
		Short: "Recursive SQL and Datalog over Parquet and CSV files",
		Example: `  dealdb run --table arc=edges.csv -c 'SELECT count(*) FROM arc'
  dealdb run --table arc=edges.parquet routes.deal --out routes.parquet
  dealdb mine rules receipts.csv --min-support 0.01
  dealdb serve data/    # then: psql -h 127.0.0.1 -p 5433`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("dealdb {{.Version}}\n")
	root.AddCommand(
		newRunCommand(),
		newServeCommand(),
		newMineCommand(),
		newSparkTaskCommand(),
		newVersionCommand(),
	)
	return root
}

// execute runs a command line, and returns its exit status.
func execute(args []string) int {
	root := newRootCommand()
	root.SetArgs(args)
	if len(args) == 0 {
		root.SetOut(os.Stderr)
		_ = root.Execute() // prints the help
		return exitUsage
	}
	var profile string
	root.PersistentFlags().StringVar(&profile, "cpu-profile", "", "write a CPU profile to this file")
	_ = root.PersistentFlags().MarkHidden("cpu-profile")
	started := false // whatever fails before that is cobra's complaint about the command line
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups()); err != nil {
			return err
		}
		started = true
		return startProfile(profile)
	}
	cmd, err := root.ExecuteC()
	pprof.StopCPUProfile()

	var status exitStatus
	switch {
	case err == nil:
		return exitDone
	case errors.As(err, &status):
		return int(status)
	case !started || errors.As(err, new(usageError)):
		fmt.Fprintf(os.Stderr, "dealdb: %s\nSee '%s --help'.\n", terminal.EscapeLines(err.Error()), cmd.CommandPath())
		return exitUsage
	}
	fmt.Fprint(os.Stderr, terminal.FormatError(err))
	return exitFailed
}

func startProfile(path string) error {
	if path == "" {
		return nil
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return pprof.StartCPUProfile(file)
}
