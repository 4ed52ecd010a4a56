package engine

import (
	"maps"
	"sync/atomic"

	"github.com/dealdb/dealdb/datalog/internal/index"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// decomposition solves a stratum one block of pivot values at a time. A block is a private problem: its tables fit the
// cache, need no lock and no barrier, and are reused once the reader has had the block's facts.
type decomposition struct {
	*recursion
	seeded []*index.Grouped // by predicate, in order of pivot
	domain *index.Domain
	// dense has ranges for the sets that get a bit array. Each begins its pivot at 0, and spans maxBlock values.
	dense         ranges
	maxBlock      int
	solvers       *locals[blockSolver]
	to            sink
	rounds, facts atomic.Int64
}

type blockSolver struct {
	*fixpoint
	writers []sink
	inputs  []*vec.Batch
	rows    []int32
	block   int // the number of pivot values to take next
}

func oneShard(*ir.Pred) int { return 1 }

func (c *recursion) solveByPivot() error {
	d := &decomposition{recursion: c, to: c.project(len(c.pred.Columns), c.wanted.Columns, c.to)}
	if err := d.groupSeeds(); err != nil {
		return err
	}
	pivots := d.domain.Size
	d.chooseDense()
	if pivots < 2*c.task.Threads && !c.Stress {
		return errUnsuited
	}
	model := c.newFixpoint(c.stratum, oneShard)
	defer model.free()
	for _, v := range model.variants {
		if err := model.plan(v, int(c.inputRows())); err != nil {
			return err
		}
	}
	d.solvers = perWorker(c.run, func() *blockSolver { return nil })
	for _, w := range c.crew.workers {
		d.solvers.values[w.id] = d.newSolver(w, model)
		defer d.solvers.of(w).free()
		if err := d.solvers.of(w).makeDense(d.dense); err != nil {
			return err
		}
	}
	defer func() { c.Profile.recursion(c.pred, byPivot.describe(d.dense), d.rounds.Load(), d.facts.Load()) }()
	jobs := min(pivots, 64*c.task.Threads)
	return c.crew.run(jobs, false, func(w *worker, job int) error {
		solver := d.solvers.of(w)
		for from, end := pivots*job/jobs, pivots*(job+1)/jobs; from < end; {
			to := min(end, from+solver.block)
			if err := d.solveBlock(solver, from, to); err != nil {
				return err
			}
			from = to
		}
		return nil
	})
}

// groupSeeds sorts the seeds by the code of their pivot.
func (d *decomposition) groupSeeds() error {
	builder := d.builder(&d.meter)
	var sources []index.Columns
	for _, p := range d.stratum.Preds {
		sources = append(sources, index.Columns{Table: d.seeds[p], Positions: d.pivots[p]})
	}
	domain, err := builder.Domain(sources...)
	if err != nil {
		return err
	}
	for _, source := range sources {
		key := index.Field{Domain: domain, Positions: source.Positions}
		grouped, err := builder.GroupBy(source.Table, key, index.PlainFields(upTo(len(source.Table.Columns())))...)
		if err != nil {
			return err
		}
		d.seeded = append(d.seeded, grouped)
	}
	d.domain = domain
	return nil
}

// chooseDense finds the sets whose facts, for a block of neighbouring values of one pivot, fit a small bit array.
func (d *decomposition) chooseDense() {
	const room, leastBlock = 1 << 22, 64
	d.maxBlock = d.domain.Size
	if _, byOffset := d.domain.Base(); !byOffset || !d.mayBeDense() {
		return
	}
	d.dense = d.ranges()
	maps.DeleteFunc(d.dense, func(p *ir.Pred, columns []interval) bool {
		pivot := &columns[d.pivots[p][0]]
		bounded := pivot.isBounded()
		*pivot = interval{}
		cells := cellsOf(columns)
		if aggregateName(p) != "" || !bounded || cells == 0 || cells*leastBlock > room {
			return true
		}
		d.maxBlock = min(d.maxBlock, room/int(cells))
		return false
	})
	for p, columns := range d.dense {
		columns[d.pivots[p][0]].high = float64(d.maxBlock - 1)
	}
}

func (d *decomposition) newSolver(w *worker, model *fixpoint) *blockSolver {
	solver := &blockSolver{fixpoint: d.newFixpoint(d.stratum, oneShard), block: 1}
	solver.worker, solver.private = w, true
	for i, v := range solver.variants {
		solver.adopt(v, model.variants[i].plan)
	}
	for _, s := range solver.stores {
		solver.writers = append(solver.writers, s.writer(d.Profile.seeds(s.pred)))
		solver.inputs = append(solver.inputs, vec.NewBatch(s.pred.InputTypes()))
	}
	return solver
}

func (d *decomposition) solveBlock(solver *blockSolver, from, to int) error {
	for i, seeds := range d.seeded {
		s := solver.stores[i]
		if s.reset(); s.dense != nil {
			base, _ := d.domain.Base()
			s.dense.moveTo(d.pivots[s.pred][0], base+int64(from), int64(to-from))
		}
		for row, end := seeds.Offsets[from], seeds.Offsets[to]; row < end; {
			for solver.rows = solver.rows[:0]; row < end && len(solver.rows) < vec.BatchSize; row++ {
				solver.rows = append(solver.rows, row)
			}
			b := solver.inputs[i]
			b.N = len(solver.rows)
			for c, column := range seeds.Columns {
				column.Gather(solver.rows, b.Cols[c])
			}
			if err := solver.writers[i](solver.worker, b); err != nil {
				return err
			}
		}
	}
	solver.rounds = 0
	if err := solver.solve(nil); err != nil {
		return err
	}
	const aim = 16 * vec.BatchSize // facts in a block
	facts := solver.facts()
	if to-from == solver.block || facts > aim {
		solver.block = max(1, min(d.maxBlock, 2*(to-from), (to-from)*aim/(facts+1)))
	}
	d.task.Report(task.Progress{Step: d.pred.Name, Round: d.rounds.Add(solver.rounds), Facts: d.facts.Add(int64(facts))})
	b := solver.storeOf(d.pred).contents()[0]
	return solver.worker.feed(b, 0, b.N, d.to)
}
