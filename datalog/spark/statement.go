package spark

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark/internal/connect"
	"github.com/dealdb/dealdb/datalog/spark/internal/sparksql"
	"github.com/dealdb/dealdb/datalog/spark/internal/workfile"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// statement is one evaluation, with a session and a work folder to itself.
type statement struct {
	*plan
	engine    *Engine
	env       *fn.Env
	ctx       context.Context
	options   datalog.Options
	session   *session
	settings  map[string]string // as last sent
	dir       string
	files     int
	relations map[*ir.Pred]*relation
	// interrupted says that some job ended early, so its tasks may still be writing.
	interrupted bool
}

func (e *Engine) newStatement(env *fn.Env, program *ir.Program, options datalog.Options) *statement {
	return &statement{plan: newPlan(program), engine: e, env: env, ctx: env.Task.Context, options: options,
		relations: map[*ir.Pred]*relation{}}
}

func (s *statement) run(file *File, emit func(*vec.Batch) error) error {
	if s.usesSpark() {
		s.dir = filepath.Join(s.engine.dir, "dealdb-"+strings.ToLower(rand.Text()))
		defer s.removeFiles()
		if file != nil && (!s.canExport() || !file.hasPlainNames()) {
			file = nil
		}
		if err := s.runOnSpark(file); err != nil || file != nil {
			return err
		}
	}
	return datalog.RunCompiled(s.env, s.program, s.options, emit)
}

// runOnSpark evaluates the strata that are placed there, and turns those that are read here into tables.
func (s *statement) runOnSpark(file *File) (err error) {
	defer func() { err = s.finish(err) }()
	defer task.Recover(&err)
	if err := s.begin(); err != nil {
		return err
	}
	if file != nil {
		s.uses[s.program.Output].readLocally = false
		s.uses[s.program.Output].sparkAtoms = 1
	}
	for _, st := range s.stages {
		if st.onSpark {
			if err := s.runStage(st); err != nil {
				return err
			}
		}
	}
	if file != nil {
		return s.export(file)
	}
	return nil
}

func (s *statement) begin() error {
	s.settings = sparksql.Settings()
	// An idle session may have expired, or its server may have been restarted.
	if s.session = s.engine.takeIdle(); s.session != nil && s.session.Set(s.ctx, s.settings) != nil {
		s.session.Close()
		s.session = nil
	}
	if s.session == nil {
		s.session = &session{Session: s.engine.client.NewSession()}
		if err := s.session.Set(s.ctx, s.settings); err != nil {
			return err
		}
	}
	if time.Since(s.session.counted) > time.Minute {
		// A range has a partition for each core.
		const lastPartition = "SELECT CAST(spark_partition_id() AS BIGINT) FROM range(100000) WHERE id = 99999"
		last, err := s.session.Row(s.ctx, lastPartition, 1)
		if err != nil {
			return err
		}
		s.session.cores, s.session.counted = int(last[0])+1, time.Now()
	}
	return workfile.MakeDir(s.dir)
}

// finish gives up the session, and returns the error as the user should see it.
func (s *statement) finish(err error) error {
	if s.session != nil && (err != nil || !s.engine.keep(s.session)) {
		s.session.Close()
	}
	if s.interrupted = s.interrupted || err != nil; err != nil && s.ctx.Err() != nil {
		return s.env.Task.Err()
	}
	var failure *connect.Failure
	if !errors.As(err, &failure) {
		return err
	}
	if verdict := raised(failure); verdict != nil {
		return verdict
	}
	const externalRoutineException = "38000"
	return sqlerr.New(externalRoutineException, "Spark at %s failed: %s", s.engine.client.Host(), summary(failure)).
		WithDetail("%s", failure.Message)
}

func raised(failure *connect.Failure) error { return sparksql.Raised(failure.Message) }

func summary(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return fmt.Sprintf("%.300s", line)
}

// removeFiles removes the work folder. Tasks that are being stopped can create it anew, so then it looks again.
func (s *statement) removeFiles() {
	const pause, tries = 200 * time.Millisecond, 10
	for range tries {
		if _, err := os.Lstat(s.dir); err != nil {
			return
		}
		if err := os.RemoveAll(s.dir); err != nil || s.interrupted {
			time.Sleep(pause)
		}
	}
	s.notice("could not remove the work folder %s", s.dir)
}

func (s *statement) notice(format string, args ...any) {
	if s.env.Task.Notice != nil {
		s.env.Task.Notice(fmt.Sprintf(format, args...))
	}
}

// newPath returns a path in the work folder that nothing has yet.
func (s *statement) newPath(name string) string {
	s.files++
	return filepath.Join(s.dir, fmt.Sprintf("%d-%s", s.files, name))
}

// rowsPerPartition is about what one task should hold of a relation.
const rowsPerPartition = 2_000_000

func (s *statement) partitionsFor(rows int64) int {
	return max(s.session.cores, int(rows/rowsPerPartition))
}

// tune sets how Spark plans. In rounds dealdb knows the sizes, which Spark's estimates soon lose, and adaptive
// execution would hide a checkpoint's partitioning from the next round.
func (s *statement) tune(partitions int, inRounds bool) error {
	settings := maps.Clone(s.settings)
	settings["spark.sql.shuffle.partitions"] = strconv.Itoa(partitions)
	settings["spark.sql.adaptive.enabled"] = strconv.FormatBool(!inRounds)
	settings["spark.sql.autoBroadcastJoinThreshold"] = map[bool]string{false: "10MB", true: "-1"}[inRounds]
	if maps.Equal(settings, s.settings) {
		return nil
	}
	s.settings = settings
	return s.session.Set(s.ctx, settings)
}

func (s *statement) runStage(st *stage) error {
	began := time.Now()
	s.env.Task.Report(task.Progress{Step: st.Preds[0].Name + " on Spark"})
	var rows int64
	for _, input := range st.inputs() {
		if err := s.supply(input); err != nil {
			return err
		}
		rows += s.relations[input].rows
	}
	err := s.tune(s.partitionsFor(rows), false)
	if err == nil && st.Recursive {
		err = s.recurse(st)
	} else if err == nil {
		err = s.derive(st, rows)
	}
	if err != nil {
		return err
	}
	for _, p := range s.results(st) {
		if s.uses[p].readLocally {
			*p = ir.Pred{Name: p.Name, Columns: p.Columns, Source: s.relations[p].table}
		}
	}
	if st.outcome != "" {
		st.outcome += ", time: " + time.Since(began).Round(time.Millisecond).String()
	}
	return nil
}

// derive defines a predicate that is not recursive. With one reader on Spark it becomes a part of that reader's query.
func (s *statement) derive(st *stage, inputRows int64) error {
	p := st.Preds[0]
	query := must(s.translator().Pred(p))
	if use := s.uses[p]; !use.readLocally && use.sparkAtoms == 1 {
		s.relations[p] = &relation{rows: inputRows, estimated: true, defined: true}
		return s.session.Define(s.ctx, s.view(p), connect.SQL(query))
	}
	if err := s.store(p, "(\n"+query+")"); err != nil {
		return err
	}
	st.outcome = fmt.Sprint("Rows: ", s.relations[p].rows)
	return nil
}

func (s *statement) recurse(st *stage) error {
	for _, input := range st.inputs() {
		if s.relations[input].estimated {
			if err := s.store(input, s.view(input)); err != nil {
				return err
			}
		}
	}
	rowsOf := func(p *ir.Pred) int64 { return s.relations[p].rows }
	var done bool
	var err error
	if s.suitsSlices(st, rowsOf) {
		done, err = s.runSlices(st)
	} else if s.suitsExchanges(st, rowsOf) {
		done, err = s.runExchanges(st)
	}
	if done || err != nil {
		return err
	}
	for _, input := range st.inputs() {
		if err := s.supply(input); err != nil {
			return err
		}
	}
	return s.newRounds(st, rowsOf).run()
}
