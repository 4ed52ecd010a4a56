package window

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// output assembles one call's result from those of the segments.
type output struct {
	vector    *vec.Vector
	heaps     [][]byte // of each segment
	addNulls  sync.Once
	account   *budget.Account
	heapBytes atomic.Int64 // charged
	// source, if set, is the input column whose heap all segments share.
	source *vec.Vector
}

func (o *output) start(env *fn.Env, t types.Type, rows, segments int) {
	o.vector = &vec.Vector{Type: t, Words: make([]int64, rows)}
	o.heaps, o.account = make([][]byte, segments), env.Task.Memory
}

func (o *output) charge(size int64) error {
	err := o.account.Charge(size, what)
	if err == nil {
		o.heapBytes.Add(size)
	}
	return err
}

func (o *output) free() { o.account.Release(o.heapBytes.Load()) }

// place copies in a segment's result, and keeps its heap.
func (o *output) place(segment, from int, part *vec.Vector) error {
	copy(o.vector.Words[from:], part.Words)
	if part.HasNulls() {
		o.addNulls.Do(func() { o.vector.Nulls = make([]bool, len(o.vector.Words)) })
		copy(o.vector.Nulls[from:], part.Nulls)
	}
	if o.vector.Type.IsWord() || o.source != nil {
		return nil
	}
	o.heaps[segment] = part.Heap
	return o.charge(int64(cap(part.Heap)))
}

func (o *output) joinHeaps(cuts []int) error {
	switch {
	case o.vector.Type.IsWord():
		return nil
	case o.source != nil:
		o.vector.ShareHeap(o.source.Heap, o.source.Frozen)
		return nil
	case len(o.heaps) == 1:
		o.vector.Heap = o.heaps[0]
		return nil
	}
	if err := o.charge(o.heapBytes.Load()); err != nil {
		return err
	}
	o.vector.Heap = slices.Concat(o.heaps...)
	offset := 0
	for segment, heap := range o.heaps {
		words := o.vector.Words[cuts[segment]:cuts[segment+1]]
		for i, word := range words {
			if word != 0 {
				words[i] = word + vec.Ref(offset, 0)
			}
		}
		offset += len(heap)
	}
	return nil
}
