package main

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/storage/format"
)

// databaseFlags are the flags of every command that opens a database.
type databaseFlags struct {
	tables      []string
	textOptions map[string]string
	threads     int
	memory      int64
	timeout     time.Duration
}

// register adds --table, the options of text files, and the limits.
func (f *databaseFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.tables, "table", nil, "read a file, folder or glob as a table: `NAME=PATH`")
	f.registerLimits(cmd)
	f.registerTextOptions(cmd)
}

func (f *databaseFlags) registerLimits(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Func("threads", "use at most `N` threads for a statement (default: every core)", func(s string) (err error) {
		if f.threads, err = strconv.Atoi(s); err != nil || f.threads < 1 {
			return errors.New("expected a positive number")
		}
		return nil
	})
	flags.Func("memory", "limit memory to `SIZE`, such as 8GB (default: 60% of RAM)", func(s string) (err error) {
		if f.memory, err = database.ParseMemory(s); err != nil {
			return errors.New("expected a size such as 512MB or 8GB")
		}
		return nil
	})
	flags.Func("timeout", "cancel a statement after `TIME`, such as 30s (default: never)", func(s string) (err error) {
		if f.timeout, err = time.ParseDuration(strings.Replace(s, "min", "m", 1)); err != nil || f.timeout < 0 {
			return errors.New("expected a time such as 500ms, 30s or 5m")
		}
		return nil
	})
	for _, name := range []string{"threads", "memory", "timeout"} {
		offer(cmd, name)
	}
}

// registerTextOptions adds a flag for each named argument of read_csv.
func (f *databaseFlags) registerTextOptions(cmd *cobra.Command) {
	f.textOptions = map[string]string{}
	set := func(name, value string) error {
		f.textOptions[name] = value
		return new(format.Options).Set(name, value)
	}
	for _, option := range format.TextOptions() {
		name := strings.ReplaceAll(option.Name, "_", "-")
		parse := func(value string) error { return set(option.Name, value) }
		if option.Boolean {
			cmd.Flags().BoolFunc(name, option.Usage, parse)
		} else {
			cmd.Flags().Func(name, option.Usage, parse)
			offer(cmd, name)
		}
	}
	cmd.Flags().BoolFunc("no-header", "the same as --header=false", func(value string) error {
		none, err := strconv.ParseBool(value)
		return errors.Join(err, set("header", strconv.FormatBool(!none)))
	})
}

// offer makes the shell complete a flag with the given words, and not with file names.
func offer(cmd *cobra.Command, flag string, words ...string) {
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

// choiceFlag adds a flag whose value is one of a few words.
func choiceFlag(cmd *cobra.Command, value *string, name, usage string, words ...string) {
	cmd.Flags().Func(name, usage, func(word string) error {
		if *value = strings.ToLower(word); !slices.Contains(words, *value) {
			return errors.New("expected one of " + strings.Join(words, ", "))
		}
		return nil
	})
	offer(cmd, name, words...)
}

// open completes config from the flags, fits the Go runtime to the memory limit, and opens the database.
func (f *databaseFlags) open(config database.Config) (*database.DB, error) {
	for _, pair := range f.tables {
		name, path, _ := strings.Cut(pair, "=")
		if name = foldName(name); name == "" || path == "" {
			return nil, usagef("--table takes NAME=PATH, not %q", pair)
		}
		if slices.ContainsFunc(config.Tables, func(t database.FileTable) bool { return t.Name == name }) {
			return nil, usagef("--table names %q twice; a folder or a glob makes one table of several files", name)
		}
		config.Tables = append(config.Tables, database.FileTable{Name: name, Path: path, Options: f.textOptions})
	}
	config.TextOptions, config.Threads, config.Memory, config.Timeout = f.textOptions, f.threads, f.memoryLimit(), f.timeout
	config.MemorySetAside = tuneHeap(config.Memory)
	return database.Open(config)
}

func (f *databaseFlags) memoryLimit() int64 {
	if f.memory == 0 {
		return budget.DefaultLimit()
	}
	return f.memory
}

// foldName reads a name as SQL does: its ASCII letters are lower-cased, unless it is in double quotes.
func foldName(name string) string {
	if len(name) >= 2 && name[0] == '"' && name[len(name)-1] == '"' {
		return strings.ReplaceAll(name[1:len(name)-1], `""`, `"`)
	}
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, name)
}
