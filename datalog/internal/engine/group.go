package engine

import (
	"slices"
	"sync"

	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/datalog/internal/order"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// groups is a table of keys with the state of every aggregate for each.
type groups struct {
	keys         *keys.Table
	accumulators []fn.Accumulator
	room         int // the groups that the accumulators can hold before they grow
	meter        budget.Meter
}

// grouping evaluates a Group. Each worker aggregates on its own while it has few groups. One that has many would
// duplicate the others' memory and leave a long merge, so it goes on in a table that all share.
type grouping struct {
	*run
	pred  *ir.Pred
	op    *ir.Group
	input []types.Type
	rows  float64 // of the input, roughly
	// The first batch decides which keys are interned, and so the types of the tables.
	start      sync.Once
	keyTypes   []types.Type
	interners  []*interner // by key; nil for most
	localLimit int
	seen       []*keys.Sharded // for each DISTINCT aggregate, the groups and arguments that it has counted
	locals     *locals[groupWorker]

	share  sync.Once
	shared *keys.Sharded
	shards []*groups
}

type groupWorker struct {
	own     *groups
	key     []*vec.Vector
	keys    keys.Batch
	feeders []feeder
}

func (r *run) group(p *ir.Pred, op *ir.Group, input source, to sink) error {
	g := &grouping{run: r, pred: p, op: op, input: p.InputTypes(), rows: r.estimateInput(p),
		seen: make([]*keys.Sharded, len(op.Aggregates))}
	g.locals = perWorker(r, func() *groupWorker {
		own := g.newGroups(keys.NewTable(g.keyTypes, r.task.Memory, p.Name))
		return &groupWorker{own: own, key: make([]*vec.Vector, op.Keys), feeders: make([]feeder, len(op.Aggregates))}
	})
	defer g.free()
	ordered := slices.ContainsFunc(op.Aggregates, func(a ir.Aggregate) bool { return a.Fn.OrderSensitive })
	var err error
	switch {
	case len(p.Rules) == 0:
	case ordered:
		g.start.Do(func() { g.prepare(nil) })
		err = g.addInOrder(input)
	default:
		err = input(false, g.add)
	}
	if err != nil {
		return err
	}
	g.start.Do(func() { g.prepare(nil) })
	result, err := g.merge()
	if err != nil {
		return err
	}
	return g.emit(result, to)
}

// prepare sets the tables up for input like the sample, which may be nil.
func (g *grouping) prepare(sample *vec.Batch) {
	const bytesPerGroup = 512 // generous, so that the workers' own tables take a small share of the budget
	g.localLimit = g.threshold(int(min(1<<21, g.task.Memory.Available()/bytesPerGroup)) / g.task.Threads)
	g.keyTypes, g.interners = slices.Clone(g.input[:g.op.Keys]), make([]*interner, g.op.Keys)
	for i := range g.keyTypes {
		if sample != nil && g.rows >= float64(g.threshold(100_000)) && suitsInterning(sample.Cols[i]) {
			g.interners[i], g.keyTypes[i] = g.newInterner(g.input[i], g.pred.Name), types.Int8
		}
	}
	for i, a := range g.op.Aggregates {
		if a.Distinct {
			g.seen[i] = keys.NewSharded(g.shardsFor(g.rows), slices.Concat(g.keyTypes, a.Fn.Args), g.task.Memory, g.pred.Name)
		}
	}
}

func (g *grouping) newGroups(table *keys.Table) *groups {
	made := &groups{keys: table, meter: g.meter(g.pred.Name)}
	for _, a := range g.op.Aggregates {
		made.accumulators = append(made.accumulators, a.Fn.New(g.env))
	}
	return made
}

func (s *groups) grow() error {
	if s.keys.Len() > s.room {
		// The states may now double, and are copied one aggregate at a time.
		var growth vec.Growth
		for _, accumulator := range s.accumulators {
			growth.Slice(accumulator.Size(), accumulator.Size(), 1)
		}
		if err := s.meter.Add(growth.Bytes()); err != nil {
			return err
		}
		s.room = max(s.keys.Len(), 2*s.room)
	}
	var size int64
	for _, accumulator := range s.accumulators {
		accumulator.Grow(s.keys.Len())
		size += accumulator.Size()
	}
	return s.meter.Set(size)
}

func (g *grouping) free() {
	all := g.shards
	for _, local := range g.locals.made() {
		all = append(all, local.own)
	}
	for _, s := range all {
		s.keys.Free()
		s.meter.Free()
	}
	for _, in := range g.interners {
		if in != nil {
			in.numbers.Free()
		}
	}
	for _, seen := range g.seen {
		if seen != nil {
			seen.Free()
		}
	}
}

func (g *grouping) startSharing(shards int) {
	g.share.Do(func() {
		g.shared = keys.NewSharded(shards, g.keyTypes, g.task.Memory, g.pred.Name)
		for _, table := range g.shared.Tables {
			g.shards = append(g.shards, g.newGroups(table))
		}
	})
}

func (g *grouping) add(w *worker, b *vec.Batch) error {
	g.start.Do(func() { g.prepare(b) })
	local := g.locals.of(w)
	for i, in := range g.interners {
		var err error
		if local.key[i] = b.Cols[i]; in != nil {
			if local.key[i], err = in.encode(w, b.Cols[i]); err != nil {
				return err
			}
		}
	}
	for i := range local.feeders {
		if err := local.feeders[i].admit(&g.op.Aggregates[i], local.key, g.seen[i], b); err != nil {
			return err
		}
	}
	update := func(s *groups, rows, ids []int32) error {
		if err := s.grow(); err != nil {
			return err
		}
		for i, accumulator := range s.accumulators {
			if err := local.feeders[i].update(&g.op.Aggregates[i], accumulator, b, rows, ids); err != nil {
				return err
			}
		}
		return nil
	}
	all := vec.FirstRows(b.N)
	if g.op.Keys == 0 {
		local.own.keys.Keys.N = 1
		return update(local.own, all, nil)
	}
	local.keys.Set(local.key, b.N)
	if g.task.Threads == 1 || local.own.keys.Len() < g.localLimit {
		if err := local.own.keys.Insert(&local.keys, all); err != nil {
			return err
		}
		return update(local.own, all, local.keys.IDs)
	}
	g.startSharing(keys.ShardsFor(g.task.Threads))
	return g.shared.Insert(&local.keys, func(shard int, rows []int32) error {
		return update(g.shards[shard], rows, local.keys.IDs)
	})
}

// addInOrder aggregates on one worker, giving each aggregate its rows in the order that it asks for.
func (g *grouping) addInOrder(input source) error {
	meter := g.meter(g.pred.Name)
	defer meter.Free()
	all, err := g.gatherForOrder(g.pred, &meter, input)
	if err != nil || all.N == 0 {
		return err
	}
	local, b := g.locals.of(g.crew.workers[0]), vec.NewBatch(g.input)
	for i := range g.op.Aggregates {
		a := &g.op.Aggregates[i]
		sorted, err := order.Sort(g.task, all, &ir.Sort{Keys: aggregateOrder(a), Limit: ir.NoLimit})
		if err != nil {
			return err
		}
		for rows := range slices.Chunk(sorted, vec.BatchSize) {
			b.Gather(all, rows)
			local.keys.Set(b.Cols[:g.op.Keys], b.N)
			err := firstError(g.task.Err,
				func() error { return local.own.keys.Insert(&local.keys, vec.FirstRows(b.N)) },
				local.own.grow,
				func() error { return local.feeders[i].admit(a, b.Cols[:g.op.Keys], g.seen[i], b) },
				func() error {
					return local.feeders[i].update(a, local.own.accumulators[i], b, vec.FirstRows(b.N), local.keys.IDs)
				})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// aggregateOrder is an aggregate's ORDER BY or, as in PostgreSQL, the order of its arguments if it is DISTINCT.
func aggregateOrder(a *ir.Aggregate) []ir.SortKey {
	sortKeys := slices.Clone(a.OrderBy)
	if a.Distinct {
		for _, column := range a.Args {
			sortKeys = append(sortKeys, ir.SortKey{Column: column})
		}
	}
	return sortKeys
}

// firstError runs steps until one fails.
func firstError(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// merge returns tables that hold each group once.
func (g *grouping) merge() ([]*groups, error) {
	locals := g.locals.made()
	if len(locals) == 0 && g.op.Total {
		own := g.locals.of(g.crew.workers[0]).own
		own.keys.Keys.N = 1
		return []*groups{own}, own.grow()
	}
	if len(locals) == 1 && g.shared == nil {
		return []*groups{locals[0].own}, nil
	}
	total := 0
	for _, local := range locals {
		total += local.own.keys.Len()
	}
	g.startSharing(g.shardsFor(float64(total)))
	return g.shards, g.crew.run(len(locals), len(g.shards) == 1, func(_ *worker, job int) error {
		return g.mergeLocal(locals[job])
	})
}

func (g *grouping) mergeLocal(local *groupWorker) error {
	var view vec.Batch
	var from, into []int32
	for start := 0; start < local.own.keys.Len(); start += vec.BatchSize {
		view.View(local.own.keys.Keys, start, min(start+vec.BatchSize, local.own.keys.Len()))
		local.keys.Set(view.Cols, view.N)
		err := g.shared.Insert(&local.keys, func(shard int, rows []int32) error {
			from, into = from[:0], into[:0]
			for _, row := range rows {
				from, into = append(from, int32(start)+row), append(into, local.keys.IDs[row])
			}
			err := g.shards[shard].grow()
			for i := 0; i < len(g.op.Aggregates) && err == nil; i++ {
				err = g.shards[shard].accumulators[i].Merge(local.own.accumulators[i], from, into)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (g *grouping) emit(result []*groups, to sink) error {
	return g.crew.run(len(result), false, func(w *worker, job int) error {
		s, values := result[job], vec.NewBatch(vec.TypesOf(g.pred.Columns[g.op.Keys:]))
		decoded := vec.NewBatch(g.input[:g.op.Keys])
		var view, out vec.Batch
		var ids []int32
		for start := 0; start < s.keys.Len(); start += vec.BatchSize {
			view.View(s.keys.Keys, start, min(start+vec.BatchSize, s.keys.Len()))
			ids = vec.Sized(ids, view.N)
			for i := range ids {
				ids[i] = int32(start + i)
			}
			values.Reset()
			for i, accumulator := range s.accumulators {
				if err := accumulator.Result(ids, values.Cols[i]); err != nil {
					return err
				}
			}
			out.N, out.Cols = view.N, append(append(out.Cols[:0], view.Cols...), values.Cols...)
			for i, in := range g.interners {
				if in != nil {
					out.Cols[i] = decoded.Cols[i]
					in.decode(view.Cols[i], out.Cols[i])
				}
			}
			if err := w.feed(&out, 0, out.N, to); err != nil {
				return err
			}
		}
		return nil
	})
}
