package engine

import (
	"errors"
	"math"
	"sync"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// worker is one of the goroutines of a run, as pipelines and sinks see it.
type worker struct {
	id   int
	task *task.Task
	loop *loop
	job  int
	// afterJob holds what sinks have asked to run when the job ends.
	afterJob []func() error
	// spare lists views for feed, which may be entered again further down the same pipeline.
	spare []*vec.Batch
	_     [64]byte
}

// crew runs loops of jobs, one loop at a time.
type crew struct {
	task    *task.Task
	workers []*worker
	tickets int64
}

// loop is a list of jobs, which are started in order. A job's turn has come when all before it have ended; sinks that
// need rows in order wait for that. If jobs fail, the earliest one's error counts, as if they had run one by one.
type loop struct {
	firstTicket int64
	next        atomic.Int64
	turn        atomic.Int64
	failedJob   atomic.Int64
	mu          sync.Mutex
	changed     sync.Cond
	ended       map[int]bool // out of turn
	failure     error
}

var errAbandoned = errors.New("an earlier job failed")

func newCrew(t *task.Task) *crew {
	c := &crew{task: t, workers: make([]*worker, t.Threads)}
	for i := range c.workers {
		c.workers[i] = &worker{id: i, task: t}
	}
	return c
}

// run does the jobs on all workers or, if alone, on the caller's goroutine.
func (c *crew) run(jobs int, alone bool, do func(w *worker, job int) error) error {
	l := &loop{firstTicket: c.tickets}
	l.changed.L = &l.mu
	l.failedJob.Store(math.MaxInt64)
	c.tickets += int64(jobs)
	work := func(w *worker) {
		for l.failedJob.Load() == math.MaxInt64 {
			job := int(l.next.Add(1) - 1)
			if job >= jobs {
				break
			}
			w.loop, w.job = l, job
			l.end(job, w.do(do))
		}
		w.loop = nil
	}
	var running sync.WaitGroup
	if !alone {
		for _, w := range c.workers[1:max(1, min(jobs, len(c.workers)))] {
			running.Go(func() { work(w) })
		}
	}
	work(c.workers[0])
	running.Wait()
	return l.failure
}

func (w *worker) do(job func(*worker, int) error) (err error) {
	defer func() { w.afterJob = w.afterJob[:0] }()
	defer task.Recover(&err)
	if err = w.check(); err == nil {
		err = job(w, w.job)
	}
	for i := 0; i < len(w.afterJob) && err == nil; i++ {
		err = w.afterJob[i]()
	}
	return err
}

func (l *loop) end(job int, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	defer l.changed.Broadcast()
	switch {
	case err != nil:
		if int64(job) < l.failedJob.Load() {
			l.failure = err
			l.failedJob.Store(int64(job))
		}
	case int64(job) == l.turn.Load():
		for job++; l.ended[job]; job++ {
			delete(l.ended, job)
		}
		l.turn.Store(int64(job))
	case l.ended == nil:
		l.ended = map[int]bool{job: true}
	default:
		l.ended[job] = true
	}
}

// check reports whether the worker should stop.
func (w *worker) check() error {
	if w.loop != nil && w.loop.failedJob.Load() < int64(w.job) {
		return errAbandoned
	}
	return w.task.Err()
}

// ticket is the place of the worker's job among all the jobs of the run.
func (w *worker) ticket() int64 { return w.loop.firstTicket + int64(w.job) }

func (w *worker) hasTurn() bool { return w.loop.turn.Load() == int64(w.job) }

func (w *worker) awaitTurn() error {
	l := w.loop
	l.mu.Lock()
	defer l.mu.Unlock()
	for !w.hasTurn() {
		if l.failedJob.Load() < int64(w.job) {
			return errAbandoned
		}
		l.changed.Wait()
	}
	return nil
}

// feed passes rows [from, to) of b to a sink, in batches of the size that sinks take.
func (w *worker) feed(b *vec.Batch, from, to int, next sink) error {
	if from == to {
		return nil
	}
	if to-from == b.N && b.N <= vec.BatchSize {
		if err := w.check(); err != nil {
			return err
		}
		return next(w, b)
	}
	var view *vec.Batch
	if last := len(w.spare) - 1; last >= 0 {
		view, w.spare = w.spare[last], w.spare[:last]
	} else {
		view = new(vec.Batch)
	}
	defer func() { w.spare = append(w.spare, view) }()
	for ; from < to; from += vec.BatchSize {
		if err := w.check(); err != nil {
			return err
		}
		view.View(b, from, min(from+vec.BatchSize, to))
		if err := next(w, view); err != nil {
			return err
		}
	}
	return nil
}

// feedAll passes batches of any size to a sink, in morsels, on all workers if there are enough rows.
func (r *run) feedAll(batches []*vec.Batch, to sink) error {
	type morsel struct {
		batch    *vec.Batch
		from, to int
	}
	rows := countRows(batches)
	size := min(max(rows/(8*r.task.Threads), r.threshold(64)), 8*vec.BatchSize)
	alone := rows < r.threshold(256) || r.task.Threads == 1
	if alone {
		size = 8 * vec.BatchSize
	}
	var morsels []morsel
	for _, b := range batches {
		for from := 0; from < b.N; from += size {
			morsels = append(morsels, morsel{b, from, min(from+size, b.N)})
		}
	}
	return r.crew.run(len(morsels), alone, func(w *worker, job int) error {
		return w.feed(morsels[job].batch, morsels[job].from, morsels[job].to, to)
	})
}

// feedRound is feedAll for the delta of a round, whose sink needs no job: a small one runs on w at no extra cost.
func (r *run) feedRound(w *worker, private bool, delta []*vec.Batch, to sink) error {
	if !private && countRows(delta) >= r.threshold(256) {
		return r.feedAll(delta, to)
	}
	for _, b := range delta {
		if err := w.feed(b, 0, b.N, to); err != nil {
			return err
		}
	}
	return nil
}

func countRows(batches []*vec.Batch) (rows int) {
	for _, b := range batches {
		rows += b.N
	}
	return rows
}

// locals holds a value for each worker, made on first use.
type locals[T any] struct {
	values []*T
	create func() *T
}

func perWorker[T any](r *run, create func() *T) *locals[T] {
	return &locals[T]{make([]*T, r.task.Threads), create}
}

func (l *locals[T]) of(w *worker) *T {
	if l.values[w.id] == nil {
		l.values[w.id] = l.create()
	}
	return l.values[w.id]
}

// made returns the values that have been used.
func (l *locals[T]) made() (used []*T) {
	for _, value := range l.values {
		if value != nil {
			used = append(used, value)
		}
	}
	return used
}
