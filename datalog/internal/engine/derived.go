package engine

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// chunkBytes is the size from which a batch of derived rows no longer grows. Growing copies it, which no cancel can
// interrupt.
const chunkBytes = 8 << 20

// derived holds the rows of this round and of the last, in the order in which each worker derived them.
type derived struct {
	buffers    *locals[roundBuffers]
	hasBytes   bool // some column is not held in words
	chunkBytes int64
}

type roundBuffers struct {
	next, last *chunks
	meter      budget.Meter
}

// chunks holds rows in batches[:open+1]. Later batches are empty, and kept for their memory.
type chunks struct {
	batches []*vec.Batch
	open    int
}

func (r *run) newDerived(p *ir.Pred) *derived {
	columns := vec.TypesOf(p.Columns)
	empty := func() *chunks { return &chunks{batches: []*vec.Batch{vec.NewBatch(columns)}} }
	return &derived{
		hasBytes:   slices.ContainsFunc(columns, func(t types.Type) bool { return !t.IsWord() }),
		chunkBytes: int64(r.threshold(chunkBytes)),
		buffers: perWorker(r, func() *roundBuffers {
			return &roundBuffers{next: empty(), last: empty(), meter: r.meter(p.Name)}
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
	next := buffers.next
	open := next.batches[next.open]
	growth := d.growth(open, b)
	if growth > 0 && open.N > 0 && open.Size() >= d.chunkBytes {
		if next.open++; next.open == len(next.batches) {
			next.batches = append(next.batches, vec.NewBatch(open.Types()))
		}
		open = next.batches[next.open]
		growth = d.growth(open, b)
	}
	if growth == 0 {
		open.AppendBatch(b)
		return nil
	}
	if err := buffers.meter.Add(growth); err != nil {
		return err
	}
	open.AppendBatch(b)
	return buffers.meter.Set(next.size() + buffers.last.size())
}

// growth is the memory that open must allocate to take the rows of b.
func (d *derived) growth(open, b *vec.Batch) int64 {
	if d.hasBytes || len(open.Cols) > 0 && open.N+b.N > cap(open.Cols[0].Words) {
		return open.GrowthFor(b)
	}
	return 0
}

// advance ends a round, and appends its rows to delta. Those of the round before become invalid.
func (d *derived) advance(delta []*vec.Batch) []*vec.Batch {
	for _, buffers := range d.buffers.values {
		if buffers == nil {
			continue
		}
		buffers.last.reset()
		buffers.next, buffers.last = buffers.last, buffers.next
		for _, b := range buffers.last.used() {
			if b.N > 0 {
				delta = append(delta, b)
			}
		}
	}
	return delta
}

func (c *chunks) used() []*vec.Batch { return c.batches[:c.open+1] }

func (c *chunks) size() (bytes int64) {
	for _, b := range c.batches {
		bytes += b.Size()
	}
	return bytes
}

func (c *chunks) reset() {
	for _, b := range c.used() {
		if b.N > 0 {
			b.Reset()
		}
	}
	c.open = 0
}
