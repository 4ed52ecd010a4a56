package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dealdb/dealdb/cmd/dealdb/internal/terminal"
	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/storage/format"
)

type runCommand struct {
	database     databaseFlags
	spark        sparkFlags
	output       outputFlags
	texts        []string
	params       []string
	dir, dialect string
	why          bool
}

func newRunCommand() *cobra.Command {
	var r runCommand
	cmd := &cobra.Command{
		Use:   "run [FILE.deal|FILE.sql|-]... [-c TEXT]...",
		Short: "Run SQL and DeAL over files, and print the results",
		Long: `Run the files in order, then each -c, on one connection, and print every result.
"-" is standard input. The first failure ends the run.

Results go to standard output, and everything else to standard error.
Exit status: 0 done, 1 a statement or a file failed, 2 wrong usage, 130 interrupted.`,
		Example: `  # Everything that vertex 1 reaches, in DeAL
  dealdb run --table arc=edges.csv -c 'tc(X,Y) <- arc(X,Y). tc(X,Y) <- tc(X,Z), arc(Z,Y). ?- tc(1,Y).'

  # A program with a parameter, its answer saved as Parquet
  dealdb run cores.deal --table 'arc=edges/*.parquet' --param k=3 --out cores.parquet

  # The files in a folder are tables, and new tables are stored there
  dealdb run --dir data -c 'CREATE TABLE hubs AS SELECT src FROM edges GROUP BY src HAVING count(*) > 9'`,
		ValidArgsFunction: cobra.FixedCompletions([]string{"deal", "sql"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE:              func(_ *cobra.Command, files []string) error { return r.run(files) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringArrayVarP(&r.texts, "command", "c", nil, "run this SQL or DeAL `TEXT`")
	flags.StringVar(&r.dir, "dir", "", "the folder `DIR` whose files are tables, and where new tables are stored")
	flags.StringArrayVar(&r.params, "param", nil, "give a bare word in DeAL a value: `NAME=VALUE`")
	flags.BoolVar(&r.why, "why", false, "for each DeAL query of one fact, print how the fact is derived")
	choiceFlag(cmd, &r.dialect, "dialect", "the `DIALECT` of SQL: postgres (the default) or mysql", "postgres", "mysql")
	r.output.register(cmd)
	r.database.register(cmd)
	r.spark.register(cmd)
	_ = cmd.MarkFlagDirname("dir")
	offer(cmd, "command")
	offer(cmd, "param")
	return cmd
}

func (r *runCommand) run(files []string) error {
	if len(files)+len(r.texts) == 0 {
		return usagef(`nothing to run: give a .deal or .sql file, "-" for standard input, or -c TEXT`)
	}
	client, err := r.client()
	if err != nil {
		return err
	}
	cluster, err := r.spark.config()
	if err != nil {
		return err
	}
	out, err := r.output.open(&r.database)
	if err != nil {
		return err
	}
	out.drawsTrees = r.why && r.output.format == "" && r.output.out == ""
	if !slices.Contains(files, "-") {
		out.stdin = os.Stdin
	}
	return interruptibly(r.spark.grace(), out.abandon, func(ctx context.Context) error {
		scripts, err := readScripts(files, r.texts)
		if err != nil {
			return err
		}
		db, err := r.database.open(database.Config{Dir: r.dir, Spark: cluster})
		if err != nil {
			return err
		}
		defer db.Close()
		return runScripts(ctx, db, client, scripts, out)
	})
}

func (r *runCommand) client() (database.Client, error) {
	client := database.Client{Settings: map[string]string{"application_name": "dealdb"}, Words: map[string]string{}}
	if client.Why = r.why; r.dialect != "" {
		client.Settings["dealdb.dialect"] = r.dialect
	}
	for _, pair := range r.params {
		name, value, ok := strings.Cut(pair, "=")
		if !ok || name == "" {
			return client, usagef("--param takes NAME=VALUE, not %q", pair)
		}
		client.Words[name] = value
	}
	return client, nil
}

// script is a text to run.
type script struct {
	name, text string
	isDeal     bool // otherwise its first words tell
}

// readScripts reads every file before any runs, so that a misspelt name does not leave the work half done.
func readScripts(files, texts []string) ([]script, error) {
	var scripts []script
	for _, path := range files {
		s, err := readScript(path)
		if err != nil {
			return nil, err
		}
		scripts = append(scripts, s)
	}
	for i, text := range texts {
		name := "<command>"
		if len(texts) > 1 {
			name = fmt.Sprintf("<command %d>", i+1)
		}
		scripts = append(scripts, script{name: name, text: text})
	}
	return scripts, nil
}

func readScript(path string) (script, error) {
	s := script{name: path, isDeal: strings.EqualFold(filepath.Ext(path), ".deal")}
	if _, kind := format.SplitName(path); kind != format.Detect && !strings.EqualFold(filepath.Ext(path), ".txt") {
		return s, usagef("%s is data, not a program: read it with --table NAME=%[1]s", path)
	}
	var data []byte
	var err error
	if path == "-" {
		s.name = "<stdin>"
		data, err = io.ReadAll(os.Stdin)
	} else {
		data, err = os.ReadFile(path)
	}
	switch {
	case os.IsNotExist(err):
		return s, sqlerr.New(sqlerr.UndefinedFile, "the file %s does not exist", path).
			WithHint("To run a statement, put it after -c.")
	case err != nil:
		return s, sqlerr.New(sqlerr.IO, "could not read the program: %w", err)
	}
	// A dump from MySQL says that it is UTF-8, but has the bytes of binary columns between quotes.
	const dumpHead = 4096
	if bytes.Contains(data[:min(len(data), dumpHead)], []byte(" SET NAMES utf8")) {
		s.text = string(data)
	} else if s.text, err = format.DecodeText(data); err != nil {
		return s, &terminal.SourceError{Name: s.name, Err: err}
	}
	return s, nil
}

// runScripts runs scripts on a connection of their own, up to the first failure.
func runScripts(ctx context.Context, db *database.DB, client database.Client, scripts []script, out *output) error {
	client.Notice, client.Progress = out.notice, out.progressListener()
	conn, err := db.Connect(client)
	if err != nil {
		return err
	}
	defer conn.Close()
	out.conn = conn
	for _, s := range scripts {
		run := conn.Script
		if s.isDeal {
			run = conn.Deal
		}
		if err := run(ctx, s.text, out); err != nil {
			if out.closedPipe {
				return exitStatus(exitDone)
			}
			out.cutShort()
			return &terminal.SourceError{Name: s.name, Text: s.text, Err: err}
		}
	}
	if conn.Status() != database.Idle {
		out.notice(database.Notice{Severity: "WARNING", Message: "the transaction has no COMMIT, and is rolled back"})
	}
	return out.finish(ctx)
}
