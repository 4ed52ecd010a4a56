package engine

import (
	"sync"
	"unsafe"

	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// interner keeps dictionary-coded text coded through a GROUP BY. Each file or index has a dictionary of its own, so it
// gives every string one number, and each worker remembers the numbers of the dictionary that it is reading.
type interner struct {
	numbers *keys.Sharded
	workers *locals[internWorker]
	// strings returns the strings by shard, and where each shard's begin.
	strings func() (*vec.Vector, []int32)
}

const internMemoBits = 15

type internWorker struct {
	heap   *byte
	epoch  int32 // changes with the heap
	memo   [1 << internMemoBits]internMemo
	missed []int32
	keys   keys.Batch
	unseen vec.Vector
	out    vec.Vector
}

type internMemo struct {
	word          int64
	epoch, number int32
}

// suitsInterning reports whether a column looks like a sample of a small dictionary.
func suitsInterning(column *vec.Vector) bool {
	return column.Frozen && column.Type.IsText() && column.Type.IsCanonical() && len(column.Heap) <= 1<<20
}

func (r *run) newInterner(t types.Type, what string) *interner {
	in := &interner{numbers: keys.NewSharded(keys.ShardsFor(r.task.Threads), []types.Type{t}, r.task.Memory, what)}
	in.workers = perWorker(r, func() *internWorker {
		return &internWorker{unseen: vec.Vector{Type: t}, out: vec.Vector{Type: types.Int8}}
	})
	in.strings = sync.OnceValues(func() (*vec.Vector, []int32) {
		all, starts := vec.New(t), []int32(nil)
		for _, shard := range in.numbers.Tables {
			starts = append(starts, int32(all.Len()))
			all.AppendVector(shard.Keys.Cols[0])
		}
		return all, starts
	})
	return in
}

func (w *internWorker) memoOf(word int64) *internMemo {
	return &w.memo[uint64(word)*0x9e3779b97f4a7c15>>(64-internMemoBits)]
}

// encode returns the number of each string. Null has one too.
func (in *interner) encode(by *worker, column *vec.Vector) (*vec.Vector, error) {
	w := in.workers.of(by)
	if heap := unsafe.SliceData(column.Heap); heap != w.heap || !column.Frozen || w.epoch == 0 {
		w.heap, w.epoch = heap, w.epoch+1
	}
	numbers := w.out.Resize(column.Len())
	w.missed = w.missed[:0]
	for i, word := range column.Words {
		memo := w.memoOf(word)
		if numbers[i] = int64(memo.number); memo.word != word || memo.epoch != w.epoch || column.IsNull(i) {
			w.missed = append(w.missed, int32(i))
		}
	}
	if len(w.missed) == 0 {
		return &w.out, nil
	}
	w.unseen.Gather(column, w.missed)
	w.keys.Set([]*vec.Vector{&w.unseen}, len(w.missed))
	return &w.out, in.numbers.Insert(&w.keys, func(shard int, rows []int32) error {
		for _, row := range rows {
			number := w.keys.IDs[row]*int32(len(in.numbers.Tables)) + int32(shard)
			if numbers[w.missed[row]] = int64(number); !w.unseen.IsNull(int(row)) {
				*w.memoOf(w.unseen.Words[row]) = internMemo{w.unseen.Words[row], w.epoch, number}
			}
		}
		return nil
	})
}

// decode resets out to the strings that have the given numbers. No more may be encoded.
func (in *interner) decode(numbers, out *vec.Vector) {
	all, starts := in.strings()
	var rows [vec.BatchSize]int32
	for i, number := range numbers.Words {
		rows[i] = starts[int(number)%len(starts)] + int32(int(number)/len(starts))
	}
	out.Gather(all, rows[:numbers.Len()])
}
