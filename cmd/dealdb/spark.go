package main

import (
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/dealdb/dealdb/datalog/spark"
)

// sparkFlags are the flags of the commands that can evaluate on Spark.
type sparkFlags struct{ address, dir string }

func (f *sparkFlags) register(cmd *cobra.Command) {
	// The address is checked later, since a flag's own complaint would quote it, and so any token.
	cmd.Flags().StringVar(&f.address, "spark", "", "evaluate on the Spark Connect server at `sc://HOST:PORT`")
	cmd.Flags().StringVar(&f.dir, "spark-dir", "", "the folder `PATH` for work files, which Spark must see too")
	offer(cmd, "spark")
	_ = cmd.MarkFlagDirname("spark-dir")
}

// config returns nil without the flags.
func (f *sparkFlags) config() (*spark.Config, error) {
	if (f.address == "") != (f.dir == "") {
		return nil, usagef("--spark and --spark-dir go together")
	}
	if f.address == "" {
		return nil, nil
	}
	if err := spark.CheckAddress(f.address); err != nil {
		return nil, usageError{err}
	}
	self, _ := os.Executable() // without it, recursions take rounds
	return &spark.Config{Address: f.address, Dir: f.dir, Worker: self}, nil
}

// grace is how long an interrupted run may take to stop. Spark's jobs and the work files would outlive the process.
func (f *sparkFlags) grace() time.Duration {
	if f.address == "" {
		return interruptGrace
	}
	return 10 * time.Second
}

func newSparkTaskCommand() *cobra.Command {
	return &cobra.Command{
		Use:    spark.TaskCommand + " JOB",
		Short:  "Evaluate slices of a recursion, inside a task of Spark",
		Hidden: true,
		Args:   cobra.ExactArgs(1),
		RunE:   func(_ *cobra.Command, args []string) error { return spark.Task(args[0], os.Stdin, os.Stdout) },
	}
}
