package engine

import (
	"math"

	"github.com/dealdb/dealdb/datalog/internal/order"
	"github.com/dealdb/dealdb/datalog/internal/window"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/vec"
)

func (r *run) sort(p *ir.Pred, op *ir.Sort, input source, to sink) error {
	if len(op.Keys) == 0 && len(op.Partition) == 0 && !op.WithTies {
		return r.limit(op, input, to)
	}
	meter := r.meter("the sort of " + p.Name)
	defer meter.Free()
	const maxTop = 1 << 17
	var all *vec.Batch
	var err error
	if op.Limit != ir.NoLimit && op.Limit < maxTop && op.Offset < maxTop && len(op.Partition) == 0 {
		all, err = r.gatherTop(p, op, &meter, input)
	} else {
		all, err = r.gatherForOrder(p, &meter, input)
	}
	if err != nil {
		return err
	}
	rows, err := order.Sort(r.task, all, op)
	if err != nil {
		return err
	}
	return r.emitRows(all, rows, nil, to)
}

func (r *run) gatherForOrder(p *ir.Pred, meter *budget.Meter, input source) (*vec.Batch, error) {
	all, err := r.gather(p.InputTypes(), meter, input)
	if err == nil && all.N > math.MaxInt32 {
		return nil, sqlerr.New(sqlerr.LimitExceeded, "%s has too many rows to sort", p.Name)
	}
	return all, err
}

// gatherTop keeps only those rows of input that may be within the limit.
func (r *run) gatherTop(p *ir.Pred, op *ir.Sort, meter *budget.Meter, input source) (*vec.Batch, error) {
	type contenders struct {
		*order.Top
		meter budget.Meter
	}
	columns := p.InputTypes()
	tops := perWorker(r, func() *contenders { return &contenders{order.NewTop(columns, op), r.meter(meter.What)} })
	err := input(false, func(w *worker, b *vec.Batch) error {
		top := tops.of(w)
		if err := top.meter.Add(top.Rows().GrowthFor(b)); err != nil {
			return err
		}
		top.Add(b)
		return top.meter.Set(top.Size())
	})
	all := vec.NewBatch(columns)
	for _, top := range tops.made() {
		if err == nil {
			err = meter.Set(all.Size() + all.GrowthFor(top.Rows()))
		}
		if err == nil {
			all.AppendBatch(top.Rows())
		}
		top.meter.Free()
	}
	if err != nil {
		return nil, err
	}
	return all, meter.Set(all.Size())
}

func (r *run) window(p *ir.Pred, op *ir.Window, input source, to sink) error {
	meter := r.meter("the window of " + p.Name)
	defer meter.Free()
	all, err := r.gatherForOrder(p, &meter, input)
	if err != nil || all.N == 0 {
		return err
	}
	rows, results, err := window.Evaluate(r.env, all, op)
	if err != nil {
		return err
	}
	return r.emitRows(all, rows, results, to)
}

// emitRows passes on the given rows of all, in that order, each followed by its row of extra.
func (r *run) emitRows(all *vec.Batch, rows []int32, extra []*vec.Vector, to sink) error {
	outs := perWorker(r, func() *vec.Batch {
		out := vec.NewBatch(all.Types())
		for range extra {
			out.Cols = append(out.Cols, new(vec.Vector))
		}
		return out
	})
	size := r.threshold(8 * vec.BatchSize)
	return r.crew.run((len(rows)+size-1)/size, false, func(w *worker, job int) error {
		out, end := outs.of(w), min(len(rows), (job+1)*size)
		for from := job * size; from < end; from += vec.BatchSize {
			out.N = min(vec.BatchSize, end-from)
			for c, column := range all.Cols {
				out.Cols[c].Gather(column, rows[from:from+out.N])
			}
			for c, column := range extra {
				out.Cols[len(all.Cols)+c].View(column, from, from+out.N)
			}
			if err := to(w, out); err != nil {
				return err
			}
		}
		return nil
	})
}
