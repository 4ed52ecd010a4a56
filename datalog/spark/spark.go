// Package spark evaluates programs of the IR on Apache Spark, through Spark Connect. It is a part of the dealdb server,
// and no stable API.
//
// A program goes through the same passes as for the local engine. Each stratum is then placed (place.go): on Spark if
// it has a translation with the same meaning, and otherwise here. Rows cross between the two as Parquet, in a folder
// that both see (relations.go). A recursion on Spark runs in rounds (rounds.go) or, if it has a pivot, as one job whose
// tasks run the local engine (slices.go).
package spark

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark/internal/connect"
	"github.com/dealdb/dealdb/datalog/spark/internal/slice"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// Config says where Spark is.
type Config struct {
	// Address is sc://HOST:PORT, with any parameters. It may hold a token, so it must never be printed.
	Address string
	// Dir is a folder for work files, which dealdb, Spark's driver and its executors all see under this path.
	Dir string
	// Worker is the path of a program whose subcommand TaskCommand calls Task. Without one every recursion takes rounds.
	Worker string
}

// TaskCommand is the subcommand that Spark's tasks run, with the path of a job file as its argument.
const TaskCommand = "spark-task"

// Task does the work of one of Spark's tasks, which talks to it over standard input and output.
func Task(job string, in io.Reader, out io.Writer) error { return slice.Serve(job, in, out) }

// Engine is one Spark server. It is safe for concurrent use.
type Engine struct {
	client *connect.Client
	dir    string
	worker *os.File // held open, so that tasks run this version even after an upgrade has replaced the file

	mu   sync.Mutex
	idle []*session
}

// session is kept between statements, because Spark compiles its code afresh for each new one.
type session struct {
	*connect.Session
	statements int
	cores      int // of the cluster
	counted    time.Time
}

const (
	maxIdleSessions = 4
	// maxStatements bounds the views that pile up in a session.
	maxStatements = 200
)

// CheckAddress returns an error, which does not quote the address, unless it is well formed.
func CheckAddress(address string) error {
	_, err := connect.NewClient(address)
	return err
}

// Open checks the configuration. The server is not called until a statement needs it.
func Open(config Config) (*Engine, error) {
	client, err := connect.NewClient(config.Address)
	if err != nil {
		return nil, sqlerr.New(sqlerr.InvalidParameter, "%w", err)
	}
	e := &Engine{client: client}
	if e.dir, err = filepath.Abs(config.Dir); err == nil {
		err = os.MkdirAll(e.dir, 0o777)
	}
	if err != nil {
		return nil, sqlerr.New(sqlerr.IO, "cannot use Spark's work folder: %w", err)
	}
	e.worker, _ = os.Open(config.Worker)
	return e, nil
}

// Close ends the engine's sessions. No statement may be running.
func (e *Engine) Close() {
	for s := e.takeIdle(); s != nil; s = e.takeIdle() {
		s.Close()
	}
	if e.client.Close(); e.worker != nil {
		e.worker.Close()
	}
}

func (e *Engine) takeIdle() (s *session) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if last := len(e.idle) - 1; last >= 0 {
		s, e.idle = e.idle[last], e.idle[:last]
	}
	return s
}

// keep reports whether a session is kept for another statement.
func (e *Engine) keep(s *session) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	if s.statements++; s.statements >= maxStatements || len(e.idle) >= maxIdleSessions {
		return false
	}
	e.idle = append(e.idle, s)
	return true
}

// Run is datalog.Run with Spark.
func (e *Engine) Run(env *fn.Env, program *ir.Program, options datalog.Options, emit func(*vec.Batch) error) error {
	return e.Export(env, program, options, nil, emit)
}

// Export is Run for a result that is bound for a Parquet file. If Spark computes the result, and has its types, Spark
// writes the file and emit is not called.
func (e *Engine) Export(env *fn.Env, program *ir.Program, options datalog.Options, file *File,
	emit func(*vec.Batch) error,
) (err error) {
	defer task.Recover(&err)
	if err := datalog.Compile(env, program, options); err != nil {
		return err
	}
	return e.newStatement(env, program, options).run(file, emit)
}

// isFailure reports whether err is Spark's answer that it could not do something, and holds no verdict on the data.
func isFailure(err error) bool {
	var failure *connect.Failure
	return errors.As(err, &failure) && raised(failure) == nil
}
