package engine

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// derived holds the rows of this round and of the last, in the order in which each worker derived them.
type derived struct {
	buffers  *locals[roundBuffers]
	hasBytes bool // some column is not held in words
}

type roundBuffers struct {
	next, last *vec.Batch
	meter      budget.Meter
}

func (r *run) newDerived(p *ir.Pred) *derived {
	columns := vec.TypesOf(p.Columns)
	return &derived{
		hasBytes: slices.ContainsFunc(columns, func(t types.Type) bool { return !t.IsWord() }),
		buffers: perWorker(r, func() *roundBuffers {
			return &roundBuffers{next: vec.NewBatch(columns), last: vec.NewBatch(columns), meter: r.meter(p.Name)}
		}),
	}
}

func (d *derived) free() {
	for _, buffers := range d.buffers.made() {
		buffers.meter.Free()
	}
}

func (d *derived) keep(w *worker, b *vec.Batch) error {
	buffers := d.buffers.of(w)
	var growth int64
	if next := buffers.next; d.hasBytes || len(next.Cols) > 0 && next.N+b.N > cap(next.Cols[0].Words) {
		growth = next.GrowthFor(b)
	}
	if growth == 0 {
		buffers.next.AppendBatch(b)
		return nil
	}
	if err := buffers.meter.Add(growth); err != nil {
		return err
	}
	buffers.next.AppendBatch(b)
	return buffers.meter.Set(buffers.next.Size() + buffers.last.Size())
}

// advance ends a round, and appends its rows to delta. Those of the round before become invalid.
func (d *derived) advance(delta []*vec.Batch) []*vec.Batch {
	for _, buffers := range d.buffers.values {
		if buffers != nil && buffers.next.N+buffers.last.N > 0 {
			buffers.last.Reset()
			if buffers.next, buffers.last = buffers.last, buffers.next; buffers.last.N > 0 {
				delta = append(delta, buffers.last)
			}
		}
	}
	return delta
}
