package order

import (
	"context"
	"math"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Top keeps, of the rows added to it, few beyond those that a Sort with a Limit and no Partition could return. It
// sorts what it holds whenever that has doubled, and from then on admits only rows that beat the last winner.
type Top struct {
	best    ir.Sort // keeps the rows that can win
	rows    *vec.Batch
	last    int // the last winner's place in rows, or -1
	pruneAt int64
	passed  []int32
}

// NewTop returns an empty Top for rows of the given types.
func NewTop(input []types.Type, op *ir.Sort) *Top {
	const more = math.MaxInt32 // than any batch holds
	keep := min(op.Limit, more) + min(op.Offset, more)
	if op.Limit == ir.NoLimit {
		keep = more
	}
	best := ir.Sort{Keys: op.Keys, Limit: keep, WithTies: op.WithTies}
	return &Top{best: best, rows: vec.NewBatch(input), last: -1, pruneAt: 2 * keep}
}

// Add offers rows.
func (t *Top) Add(b *vec.Batch) {
	switch {
	case t.best.Limit == 0:
		return
	case t.last < 0:
		t.rows.AppendBatch(b)
	default:
		t.rows.AppendRows(b, t.contenders(b))
	}
	if int64(t.rows.N) >= t.pruneAt {
		t.prune()
	}
}

// contenders returns the rows of b that beat the last winner or, where ties count, equal it.
func (t *Top) contenders(b *vec.Batch) []int32 {
	t.passed = t.roughContenders(b, t.passed[:0])
	return slices.DeleteFunc(t.passed, func(row int32) bool {
		order := compareRows(t.best.Keys, b, int(row), t.rows, t.last)
		return order > 0 || order == 0 && !t.best.WithTies
	})
}

// roughContenders appends the rows of b, less those that a quick look at the first key rules out.
func (t *Top) roughContenders(b *vec.Batch, rows []int32) []int32 {
	if len(t.best.Keys) > 0 {
		key := t.best.Keys[0]
		v, winners := b.Cols[key.Column], t.rows.Cols[key.Column]
		if v.Type.IsWord() && !winners.IsNull(t.last) {
			return contendingWords(key, v, winners.Words[t.last], rows)
		}
		if !winners.IsNull(t.last) {
			return contendingBytes(key, v, winners.Bytes(t.last), rows)
		}
	}
	for i := range b.N {
		rows = append(rows, int32(i))
	}
	return rows
}

func contendingWords(key ir.SortKey, v *vec.Vector, bar int64, rows []int32) []int32 {
	float, flip := v.Type.IsFloat(), -types.BoolWord(key.Desc)
	if float {
		bar = types.FloatKey(bar)
	}
	for i, word := range v.Words {
		if float {
			word = types.FloatKey(word)
		}
		if word^flip <= bar^flip || word == 0 && v.IsNull(i) {
			rows = append(rows, int32(i))
		}
	}
	return rows
}

func contendingBytes(key ir.SortKey, v *vec.Vector, bar []byte, rows []int32) []int32 {
	sign := 1 - 2*int(types.BoolWord(key.Desc))
	for i := range v.Words {
		if v.IsNull(i) || sign*types.CompareBytes(v.Type, v.Bytes(i), bar) <= 0 {
			rows = append(rows, int32(i))
		}
	}
	return rows
}

func (t *Top) prune() {
	alone := task.Unlimited(context.Background())
	alone.Threads = 1
	winners, err := Sort(alone, t.rows, &t.best)
	if err != nil { // keeping every row is always right, and the final sort reports the fault
		t.pruneAt = math.MaxInt64
		return
	}
	last := winners[len(winners)-1]
	slices.Sort(winners)
	kept := vec.NewBatch(t.rows.Types())
	kept.AppendRows(t.rows, winners)
	t.last, _ = slices.BinarySearch(winners, last)
	t.rows, t.pruneAt = kept, 2*int64(kept.N)+vec.BatchSize/4
}

// Rows returns the rows kept, in order of arrival.
func (t *Top) Rows() *vec.Batch { return t.rows }

// Size returns the bytes of memory held, and those that the next sort and the copy of its winners will need.
func (t *Top) Size() int64 { return t.rows.Size()*3/2 + 20*int64(t.rows.N) }
