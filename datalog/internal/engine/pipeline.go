package engine

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/expr"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

var oneEmptyRow = &vec.Batch{N: 1}

// pipelines returns a sink that runs a plan on batches of its driver's requested columns, and passes the heads on.
func (r *run) pipelines(p *plan, to sink) sink { return r.pipelinesFrom(p, upTo(len(p.entry)), to) }

// deltaPipelines is pipelines for batches that have all the driver's columns.
func (r *run) deltaPipelines(p *plan, to sink) sink { return r.pipelinesFrom(p, p.request.Columns, to) }

func (r *run) pipelinesFrom(p *plan, columns []int, to sink) sink {
	type pipeline struct {
		frame *frame
		first sink
	}
	own := perWorker(r, func() *pipeline {
		a := assembly{p, expr.Compiler{Env: r.env, Slots: p.slots}, r.rowsAtOnce(p)}
		return &pipeline{a.newFrame(), a.chain(p.steps, a.head(to))}
	})
	return func(w *worker, b *vec.Batch) error {
		line := own.of(w)
		line.frame.N = b.N
		for i, slot := range p.entry {
			line.frame.set(slot, b.Cols[columns[i]])
		}
		return line.first(w, &line.frame.Batch)
	}
}

// assembly makes one worker's stages. A stage is a sink of frames.
type assembly struct {
	*plan
	compile expr.Compiler
	maxRows int // for an expression at a time
}

// frame is a batch with a column for each slot of a body. Those that are not bound, or no longer needed, are not valid.
type frame struct {
	vec.Batch
	vars    []*ir.Var
	buffers []*vec.Vector
}

func (a assembly) newFrame() *frame {
	columns := make([]*vec.Vector, 2*len(a.vars))
	return &frame{vec.Batch{Cols: columns[:len(a.vars)]}, a.vars, columns[len(a.vars):]}
}

func (f *frame) set(slot int, column *vec.Vector) {
	if f.Cols[slot] != column { // seldom true after the first batch, and cheaper than a write barrier
		f.Cols[slot] = column
	}
}

// own returns the frame's own vector for a slot, and binds the slot to it.
func (f *frame) own(slot int) *vec.Vector {
	if f.buffers[slot] == nil {
		f.buffers[slot] = vec.New(f.vars[slot].T)
	}
	f.set(slot, f.buffers[slot])
	return f.buffers[slot]
}

// pick sets some slots to the given rows of another frame.
func (f *frame) pick(from *vec.Batch, slots []int, rows []int32) {
	f.N = len(rows)
	for _, slot := range slots {
		if column := from.Cols[slot]; column != nil {
			f.own(slot).Gather(column, rows)
		}
	}
}

// keep passes the given rows of in, which ascend, to the next stage.
func (f *frame) keep(w *worker, in *vec.Batch, slots []int, rows []int32, next sink) error {
	switch len(rows) {
	case 0:
		return nil
	case in.N:
		return next(w, in)
	}
	f.pick(in, slots, rows)
	return next(w, &f.Batch)
}

func (a assembly) chain(steps []*step, last sink) sink {
	for i, s := range slices.Backward(steps) {
		live := func() []int { return s.before }
		switch g := s.Goal.(type) {
		case *ir.Filter:
			last = a.slicedFrames([]ir.Expr{g.Cond}, live, a.filter(s, g, steps[i+1:], last))
		case *ir.Assign:
			last = a.slicedFrames([]ir.Expr{g.Expr}, live, a.assign(s, g, steps[i+1:], last))
		case *ir.Generate:
			last = a.generate(s, g, last)
		default:
			last = a.probe(s, last)
		}
	}
	return last
}

func (a assembly) head(to sink) sink {
	values, out := a.compile.Values(a.body.head), &vec.Batch{Cols: make([]*vec.Vector, len(a.body.head))}
	to = slicedRows(columnsOf(a.body.head), to)
	live := func() []int { return a.slotsRead(a.body.head) }
	return a.slicedFrames(a.body.head, live, func(w *worker, in *vec.Batch) error {
		if err := expr.EvalAll(values, in, vec.FirstRows(in.N), out.Cols); err != nil {
			return err
		}
		out.N = in.N
		return to(w, out)
	})
}

func (a assembly) filter(s *step, g *ir.Filter, rest []*step, next sink) sink {
	test, out := a.compile.Test(g.Cond), a.newFrame()
	var triage *triage
	var stage sink
	stage = func(w *worker, in *vec.Batch) error {
		rows, err := test.Select(in, vec.FirstRows(in.N))
		if err == nil {
			return out.keep(w, in, s.carried, rows, next)
		}
		if triage == nil {
			triage = a.newTriage(s, rest, func(in *vec.Batch, row []int32) error { _, err := test.Select(in, row); return err })
		}
		return triage.run(w, in, err, stage)
	}
	return stage
}

func (a assembly) assign(s *step, g *ir.Assign, rest []*step, next sink) sink {
	value, slot := a.compile.Value(g.Expr), s.binds[0]
	var triage *triage
	var stage sink
	stage = func(w *worker, in *vec.Batch) error {
		result, err := value.Eval(in, vec.FirstRows(in.N))
		if err == nil {
			in.Cols[slot] = result
			return next(w, in)
		}
		if triage == nil {
			triage = a.newTriage(s, rest, func(in *vec.Batch, row []int32) error { _, err := value.Eval(in, row); return err })
		}
		return triage.run(w, in, err, stage)
	}
	return stage
}

// triage handles a batch on which an expression failed. Expressions run early, but an error counts only for a match
// that passes every goal that does not depend on it. So each row at fault is sent through those goals: if it gets to
// the end the error stands, and otherwise the row is dropped, as it would have been anyway.
type triage struct {
	step          *step
	try           func(in *vec.Batch, row []int32) error
	independent   sink
	faulty, sound *frame
	fault         error
}

func (a assembly) newTriage(s *step, rest []*step, try func(*vec.Batch, []int32) error) *triage {
	t := &triage{step: s, try: try, faulty: a.newFrame(), sound: a.newFrame()}
	unknown := slices.Clone(s.binds)
	var independent []*step
	for _, later := range rest {
		if slices.ContainsFunc(later.inputs, func(slot int) bool { return slices.Contains(unknown, slot) }) {
			unknown = append(unknown, later.defines(a.body)...)
		} else {
			independent = append(independent, later)
		}
	}
	t.independent = a.chain(independent, func(*worker, *vec.Batch) error { return t.fault })
	return t
}

func (t *triage) run(w *worker, in *vec.Batch, fault error, retry sink) error {
	if !sqlerr.IsData(fault) || t.step.volatile {
		return fault
	}
	var sound []int32
	for row := range in.N {
		only := vec.FirstRows(in.N)[row : row+1]
		if t.fault = t.try(in, only); t.fault == nil {
			sound = append(sound, int32(row))
			continue
		}
		t.faulty.pick(in, t.step.before, only)
		if err := t.independent(w, &t.faulty.Batch); err != nil {
			return err
		}
	}
	if len(sound) == in.N {
		return fault
	}
	return t.sound.keep(w, in, t.step.before, sound, retry)
}

// generator is the stage of a Generate goal.
type generator struct {
	*step
	fn      *fn.Generator
	env     *fn.Env
	args    []expr.Value
	inputs  []*vec.Vector
	outputs []int // the slot of each column of rows, and then of the ordinality, or -1
	rows    fn.Rows
	numbers *vec.Vector
	sources []int32 // the input row of each generated row
	out     *frame
	next    sink
}

func (a assembly) generate(s *step, g *ir.Generate, next sink) sink {
	stage := &generator{step: s, fn: g.Fn, env: a.compile.Env, args: a.compile.Values(g.Args), out: a.newFrame(), next: next,
		inputs: make([]*vec.Vector, len(g.Args)), numbers: vec.New(types.Int8)}
	stage.rows.Cols = vec.NewBatch(vec.TypesOf(g.Fn.Columns)).Cols
	for _, v := range append(slices.Clip(g.Out), g.Ordinality) {
		slot, bound := a.slots[v]
		if !bound {
			slot = -1
		}
		stage.outputs = append(stage.outputs, slot)
	}
	return stage.push
}

func (g *generator) push(w *worker, in *vec.Batch) error {
	if err := expr.EvalAll(g.args, in, vec.FirstRows(in.N), g.inputs); err != nil {
		return err
	}
	var row int
	var number int64
	g.rows.Next = func() error {
		number++
		g.numbers.AppendWord(number)
		if g.sources = append(g.sources, int32(row)); len(g.sources) < vec.BatchSize {
			return nil
		}
		return g.flush(w, in)
	}
	for row = range in.N {
		number = 0
		if err := g.fn.Generate(g.env, g.inputs, row, &g.rows); err != nil {
			return err
		}
	}
	return g.flush(w, in)
}

func (g *generator) flush(w *worker, in *vec.Batch) error {
	if len(g.sources) == 0 {
		return nil
	}
	columns := append(slices.Clip(g.rows.Cols), g.numbers)
	g.out.pick(in, g.carried, g.sources)
	for i, slot := range g.outputs {
		if slot >= 0 {
			g.out.set(slot, columns[i])
		}
	}
	err := w.check()
	if err == nil {
		err = g.next(w, &g.out.Batch)
	}
	for _, column := range columns {
		column.Reset()
	}
	g.sources = g.sources[:0]
	return err
}
