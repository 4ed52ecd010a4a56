// Package engine evaluates a program of the IR on all cores.
//
// Rows are pushed. A rule is a pipeline: workers take morsels of one atom, the driver, and pass batches through
// filters, assignments and index probes to a sink. A predicate with one reader streams into that reader's pipeline;
// any other is first collected into a packed table. strategy.go picks how a recursion runs.
package engine

import (
	"errors"
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/index"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// The fast paths that Options.Disable may name.
const (
	JoinOrder = "join-order"
	Offsets   = "offset-codes"
	Searches  = "searches"
	Bitmaps   = "bitmaps"
	BestFirst = "best-first"
	Product   = "bitmap-rows"
	Decompose = "decompose"
	DenseSets = "dense-sets"
)

// FastPaths lists them.
var FastPaths = []string{JoinOrder, Offsets, Searches, Bitmaps, BestFirst, Product, Decompose, DenseSets}

// Options are the settings of one run.
type Options struct {
	MaxRounds int64
	Cache     *index.Cache
	Disable   []string
	// Stress shrinks every threshold, so that small data takes the paths that are meant for large data.
	Stress bool
	// Profile, if not nil, receives what the run did.
	Profile *Profile
}

func (o *Options) allows(path string) bool { return !slices.Contains(o.Disable, path) }

// threshold returns a size from which some machinery pays for itself.
func (o *Options) threshold(rows int) int {
	if o.Stress {
		return 2
	}
	return rows
}

// sink receives batches of 1 to vec.BatchSize rows, from several workers at once.
type sink func(w *worker, b *vec.Batch) error

// relation is what a run knows about one predicate.
type relation struct {
	table   table.Table // nil until it has been computed
	meter   budget.Meter
	indexes []*index.Entry
	sampled map[int]float64 // estimates of the columns' distinct values
}

// run is one evaluation. Only the goroutine that started it plans, builds and changes it; workers run pipelines.
type run struct {
	Options
	env       *fn.Env
	task      *task.Task
	crew      *crew
	relations map[*ir.Pred]*relation
	readers   map[*ir.Pred]int
	strata    map[*ir.Pred]*ir.Stratum
	estimates map[*ir.Pred]float64
	bodies    map[*ir.Rule]*body
	// iterating holds the working tables whose rounds are under way. Then rules may run many times, so nothing streams.
	iterating []*ir.Pred
	// keepsakes are the indexes and wishes to leave in the cache.
	keepsakes []*index.Entry
}

func newRun(env *fn.Env, program *ir.Program, options Options) *run {
	r := &run{Options: options, env: env, task: env.Task, crew: newCrew(env.Task),
		relations: map[*ir.Pred]*relation{}, readers: map[*ir.Pred]int{}, strata: map[*ir.Pred]*ir.Stratum{},
		estimates: map[*ir.Pred]float64{}, bodies: map[*ir.Rule]*body{}}
	r.readers[program.Output]++
	for _, stratum := range ir.Strata(program.Output, nil) {
		for _, p := range stratum.Preds {
			r.strata[p] = stratum
			for _, input := range p.Inputs() {
				if !stratum.Has(input) {
					r.readers[input]++
				}
			}
		}
	}
	return r
}

// Run evaluates a program that the passes have prepared, and gives its output to emit, in order.
func Run(env *fn.Env, program *ir.Program, options Options, emit func(*vec.Batch) error) (err error) {
	defer task.Recover(&err)
	// The run has an account of its own, so that all it holds is released at once.
	own := *env.Task
	own.Memory = env.Task.Memory.Part()
	scoped := *env
	scoped.Task = &own
	r := newRun(&scoped, program, options)
	r.Profile.start(own.Memory)
	defer func() {
		r.Profile.finish()
		own.Memory.Close()
		for _, entry := range r.keepsakes {
			r.Cache.Add(entry)
		}
	}()
	output := program.Output
	var typed vec.Batch
	return r.stream(output, everything(output), slicedRows(output.Columns, r.inOrder(func(_ *worker, b *vec.Batch) error {
		typed.View(b, 0, b.N)
		for i, column := range typed.Cols {
			column.Type = output.Columns[i].Type
		}
		if b.N == 1 {
			return r.emitRow(&typed, emit)
		}
		return emit(&typed)
	})))
}

func (r *run) relation(p *ir.Pred) *relation {
	rel := r.relations[p]
	if rel == nil {
		rel = &relation{table: p.Source, meter: r.meter(p.Name)}
		r.relations[p] = rel
	}
	return rel
}

func (r *run) meter(what string) budget.Meter {
	return budget.Meter{Account: r.task.Memory, What: what}
}

// forget drops what was computed for p.
func (r *run) forget(p *ir.Pred) {
	if rel := r.relations[p]; rel != nil {
		rel.meter.Free()
		delete(r.relations, p)
	}
}

// want is what a reader needs of a predicate.
type want struct {
	table.Request
	// lazy says that a limit may end the read early, so an endless recursion must yield as it goes.
	lazy bool
}

func everything(p *ir.Pred) want { return want{Request: table.Request{Columns: upTo(len(p.Columns))}} }

// mayStream reports whether p will be read just once, and so need not be kept.
func (r *run) mayStream(p *ir.Pred) bool {
	return r.relation(p).table == nil && r.readers[p] == 1 && len(r.iterating) == 0
}

// stream passes the wanted columns of p to a sink.
func (r *run) stream(p *ir.Pred, wanted want, to sink) error {
	if r.mayStream(p) {
		return r.compute(p, wanted, to)
	}
	t, err := r.table(p)
	if err != nil {
		return err
	}
	return r.scan(t, wanted.Request, to)
}

// table returns the contents of p, computing them if need be.
func (r *run) table(p *ir.Pred) (table.Table, error) {
	rel := r.relation(p)
	if rel.table != nil {
		return rel.table, nil
	}
	t, err := r.collect(p.Columns, &rel.meter, func(to sink) error { return r.compute(p, everything(p), to) })
	if err != nil {
		return nil, err
	}
	r.relations[p], rel.table = rel, t
	return t, nil
}

func (r *run) compute(p *ir.Pred, wanted want, to sink) error {
	if err := r.task.Err(); err != nil {
		return err
	}
	if p.Call != nil {
		return r.call(p, wanted, to)
	}
	stratum := r.stratumOf(p)
	if stratum.Recursive && !slices.ContainsFunc(stratum.Preds, func(p *ir.Pred) bool { return p.Working }) {
		return duringRecursion(p, r.recurse(stratum, p, wanted, to))
	}
	to = r.project(len(p.Columns), wanted.Columns, to)
	if stratum.Recursive && p.Working {
		return duringRecursion(p, r.iterate(stratum, p, to))
	}
	input := func(lazy bool, to sink) error { return r.runRules(p, p.Rules, lazy, to) }
	switch op := p.Op.(type) {
	case nil:
		return input(wanted.lazy, to)
	case *ir.Distinct:
		set := r.newSet(p)
		defer set.Free()
		return input(wanted.lazy, r.distinct(set, to))
	case *ir.Group:
		return r.group(p, op, input, to)
	case *ir.Sort:
		return r.sort(p, op, input, to)
	case *ir.Window:
		return r.window(p, op, input, to)
	}
	return errors.New("engine: the passes left an operator that it cannot run in " + p.Name)
}

// duringRecursion names a recursion in error 53200, since it is the likely cause whichever step was refused.
func duringRecursion(p *ir.Pred, err error) error {
	var coded *sqlerr.Error
	if errors.As(err, &coded) && coded.Code == sqlerr.OutOfMemory && coded.Detail == "" {
		return coded.WithDetail("The recursion of %s had not ended.", p.Name)
	}
	return err
}

// stratumOf returns p's stratum. During a round its working table is given, which breaks the cycles through it.
func (r *run) stratumOf(p *ir.Pred) *ir.Stratum {
	stratum := r.strata[p]
	if stratum == nil {
		return &ir.Stratum{Preds: []*ir.Pred{p}}
	}
	if !slices.ContainsFunc(r.iterating, stratum.Has) {
		return stratum
	}
	strata := ir.Strata(p, func(q *ir.Pred) bool { return !stratum.Has(q) || slices.Contains(r.iterating, q) })
	return strata[len(strata)-1]
}

func (r *run) call(p *ir.Pred, wanted want, to sink) error {
	inputs := make([]table.Table, len(p.Call.Inputs))
	for i, input := range p.Call.Inputs {
		var err error
		if inputs[i], err = r.table(input); err != nil {
			return err
		}
	}
	result, err := p.Call.Open(r.env, inputs)
	if err != nil {
		return err
	}
	return r.scan(result, wanted.Request, to)
}

// scan passes a table to a sink, a part to a job.
func (r *run) scan(t table.Table, request table.Request, to sink) error {
	scan, err := t.Scan(r.task, request)
	if err != nil {
		return err
	}
	info := t.Info()
	alone := info.Resident && info.Rows < int64(r.threshold(256))
	return r.crew.run(scan.Parts(), alone, func(w *worker, part int) error {
		return scan.Read(part, func(b *vec.Batch) error { return w.feed(b, 0, b.N, to) })
	})
}

// project returns a sink that passes on some of its columns.
func (r *run) project(width int, columns []int, to sink) sink {
	if len(columns) == width && slices.IsSorted(columns) {
		return to
	}
	views := perWorker(r, func() *vec.Batch { return &vec.Batch{Cols: make([]*vec.Vector, len(columns))} })
	return func(w *worker, b *vec.Batch) error {
		view := views.of(w)
		view.N = b.N
		for i, column := range columns {
			view.Cols[i] = b.Cols[column]
		}
		return to(w, view)
	}
}
