// Package task carries what all the work of one statement shares: cancellation, threads and memory.
package task

import (
	"context"
	"math"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// Task is the context of one statement.
type Task struct {
	Context context.Context
	Threads int // at least 1
	Memory  *budget.Account
	// Progress, if not nil, is told how long work is going. It must be cheap and safe for concurrent use.
	Progress func(Progress)
	// Notice, if not nil, is told what the user should know, such as a guess about a file. Call it from worker 0.
	Notice func(message string)
}

// Progress describes the step that a statement has reached.
type Progress struct {
	Step         string // a stratum's predicates, or the like
	Round, Facts int64
}

// Unlimited returns a task with every core and no memory limit.
func Unlimited(ctx context.Context) *Task {
	return &Task{Context: ctx, Threads: runtime.GOMAXPROCS(0), Memory: budget.NewPool(math.MaxInt64).Open(0)}
}

// Err returns nil, or error 57014 or the cause once the statement is cancelled. Call it about once a batch.
func (t *Task) Err() error {
	if t.Context.Err() == nil {
		return nil
	}
	return sqlerr.From(context.Cause(t.Context))
}

// Report passes on progress, if anyone listens.
func (t *Task) Report(p Progress) {
	if t.Progress != nil {
		t.Progress(p)
	}
}

// Parallel runs do for every job in [0, jobs), starting them in order on workers numbered below Threads. Worker 0 is
// the caller. After a failure, a panic or a cancel no further job starts, and the first error is returned.
func (t *Task) Parallel(jobs int, do func(worker, job int) error) error {
	var (
		next    atomic.Int64
		failure atomic.Pointer[error]
		running sync.WaitGroup
	)
	work := func(worker int) (err error) {
		defer Recover(&err)
		for failure.Load() == nil {
			job := int(next.Add(1) - 1)
			if job >= jobs {
				break
			}
			if err := t.Err(); err != nil {
				return err
			}
			if err := do(worker, job); err != nil {
				return err
			}
		}
		return nil
	}
	run := func(worker int) {
		if err := work(worker); err != nil {
			failure.CompareAndSwap(nil, &err)
		}
	}
	for worker := 1; worker < min(t.Threads, jobs); worker++ {
		running.Go(func() { run(worker) })
	}
	run(0)
	running.Wait()
	if err := failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Recover, when deferred, turns a panic into error XX000 with the stack as its detail.
func Recover(err *error) {
	if cause := recover(); cause != nil {
		*err = sqlerr.New(sqlerr.Internal, "internal error: %v", cause).WithDetail("%s", debug.Stack())
	}
}
