package index

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// The columns take each way of coding a key and of holding a payload.
var sampleColumns = []types.Column{
	{Name: "compact", Type: types.Int8}, {Name: "few", Type: types.Int4}, {Name: "nullable", Type: types.Int8},
	{Name: "sparse", Type: types.Int8}, {Name: "text", Type: types.Text},
}

func sample(r *rand.Rand, rows int, spread int64) *vec.Batch {
	b := vec.NewBatch(vec.TypesOf(sampleColumns))
	for range rows {
		nullable := types.IntValue(r.Int64N(spread))
		if r.IntN(500) == 0 {
			nullable = types.Null
		}
		b.AppendValues(types.IntValue(r.Int64N(spread)-100), types.IntValue(r.Int64N(spread/1000)), nullable,
			types.IntValue(r.Int64N(spread)<<40), types.TextValue(fmt.Sprint("vertex ", r.Int64N(spread))))
	}
	return b
}

func pick(b *vec.Batch, positions []int) (columns []*vec.Vector) {
	for _, position := range positions {
		columns = append(columns, b.Cols[position])
	}
	return columns
}

func spell(columns []*vec.Vector, row int) (text string) {
	for _, column := range columns {
		text += fmt.Sprint(column.Value(row))
	}
	return text
}

// checkIndex compares look-ups with a map. Except in a growing index, the rows of one key must keep their order.
func checkIndex(t *testing.T, ix Index, rows, probes *vec.Batch, key []int) {
	want := map[string][]string{}
	for row := range rows.N {
		k := spell(pick(rows, key), row)
		want[k] = append(want[k], spell(rows.Cols, row))
	}
	var m Matches
	ix.Find(&m, pick(probes, key), probes.N)
	out, hits := vec.NewBatch(rows.Types()), 0
	for probe := range probes.N {
		var got []string
		for row := m.From[probe]; row < m.To[probe]; row++ {
			for c, column := range out.Cols {
				ix.Gather(c, []int32{row}, column)
			}
			got, hits = append(got, spell(out.Cols, 0)), hits+1
		}
		k := spell(pick(probes, key), probe)
		if _, isGrowing := ix.(*Growing); isGrowing {
			slices.Sort(got)
			slices.Sort(want[k])
		}
		if !slices.Equal(got, want[k]) {
			t.Fatalf("%T on %v: %s has %v, not %v", ix, key, k, got, want[k])
		}
	}
	if hits == 0 {
		t.Fatalf("%T on %v: no probe found a row", ix, key)
	}
}

func TestIndexesFindWhatAMapFinds(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	rows, probes := sample(r, 2*table.ChunkRows+100, 6000), sample(r, vec.BatchSize, 7000)
	work := task.Unlimited(t.Context())
	work.Threads = 3
	builder := Builder{Task: work, Meter: &budget.Meter{Account: work.Memory}, ParallelRows: 2}
	for _, key := range [][]int{{0}, {2}, {3}, {4}, {0, 1}, {2, 1}, {4, 1}} {
		static, err := builder.Index(table.FromBatch(sampleColumns, rows), key, []int{0, 1, 2, 3, 4})
		if err != nil {
			t.Fatal(err)
		}
		if _, isPairs := static.(*pairs); isPairs != (len(key) == 2 && key[0] != 4) {
			t.Errorf("the index on %v is a %T", key, static)
		}
		checkIndex(t, static, rows, probes, key)

		var batches []Rows
		for from := 0; from < rows.N; from += 100 {
			var view vec.Batch
			view.View(rows, from, min(from+100, rows.N))
			batches = append(batches, Rows{pick(&view, key), view.Cols, view.N})
		}
		for shards, atOnce := range map[int]int{1: 1, 8: 20} {
			growing := NewGrowing(work, shards, (&vec.Batch{Cols: pick(rows, key)}).Types(), len(sampleColumns), "a test")
			for some := range slices.Chunk(batches, atOnce) {
				if err := growing.Add(some); err != nil {
					t.Fatal(err)
				}
			}
			checkIndex(t, growing, rows, probes, key)
		}
	}
}

func TestCacheGivesWayToStatements(t *testing.T) {
	pool := budget.NewPool(900)
	cache := NewCache(pool)
	for version := range 3 {
		cache.Add(&Entry{Version: version, Key: []int{0}, Payload: []int{1, 2}, Index: &static{}, Size: 100})
	}
	if cache.Find(0, []int{0}, []int{2}) == nil || cache.Find(0, []int{0}, []int{3}) != nil || cache.Find(0, []int{1}, nil) != nil {
		t.Error("an entry must serve exactly its key, and any part of its payload")
	}
	if err := pool.Open(0).Charge(750, "a statement"); err != nil {
		t.Fatal(err)
	}
	if cache.Find(0, []int{0}, nil) == nil || cache.Find(1, []int{0}, nil) != nil || pool.Used() != 850 {
		t.Errorf("the least recently used entries must go, and no more: %d bytes are in use", pool.Used())
	}
}
