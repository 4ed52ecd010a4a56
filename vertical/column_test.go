package vertical

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func TestCodesAreRanks(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	odd := []float64{math.NaN(), math.Inf(1), math.Inf(-1), 0, math.Copysign(0, -1), -1.5}
	makers := []struct {
		t    types.Type
		next func() types.Value
	}{
		{types.Int8, func() types.Value { return types.IntValue(random.Int64N(50) - 20) }},
		{types.Int8, func() types.Value { return types.IntValue(int64(random.Uint64()) >> random.IntN(64)) }},
		{types.Float8, func() types.Value { return types.FloatValue(random.NormFloat64()) }},
		{types.Float8, func() types.Value { return types.FloatValue(odd[random.IntN(len(odd))]) }},
		{types.Text, func() types.Value { return types.TextValue(fmt.Sprint(random.IntN(9000))[1:]) }},
		{types.Numeric, func() types.Value {
			return types.Value{Bytes: decimal.AppendSmall(nil, 10*random.Int64N(30), random.IntN(3))}
		}},
		{types.Text, func() types.Value { return types.Null }},
	}
	for _, rows := range []int{0, 1, 30, 2*table.ChunkRows + 5} {
		var columns []types.Column
		cells := &vec.Batch{N: rows}
		for _, maker := range makers {
			v := vec.New(maker.t)
			for range rows {
				v.Append([]types.Value{types.Null, maker.next()}[min(1, random.IntN(9))])
			}
			columns, cells.Cols = append(columns, types.Column{Type: maker.t}), append(cells.Cols, v)
		}
		from, work := table.FromBatch(columns, cells), task.Unlimited(t.Context())
		work.Threads = 3
		coded, n, err := Encode(work, from, table.AllColumns(from).Columns)
		if err != nil || n != rows {
			t.Fatalf("got %d rows of %d: %v", n, rows, err)
		}
		for i, c := range coded {
			checkRanks(t, c, cells.Cols[i])
			work.Memory.Release(c.Size())
		}
		if work.Memory.Used() != 0 {
			t.Errorf("%d bytes are left charged", work.Memory.Used())
		}
	}
}

func checkRanks(t *testing.T, c *Column, cells *vec.Vector) {
	t.Helper()
	used := map[uint32]bool{}
	for row, code := range c.Codes {
		if used[code] = true; types.Compare(cells.Type, c.Value(code), cells.Value(row)) != 0 {
			t.Fatalf("%s: row %d has the wrong code", cells.Type, row)
		}
	}
	for code := range c.Null() {
		if !used[code] || types.Compare(cells.Type, c.Value(code), c.Value(code+1)) >= 0 {
			t.Fatalf("%s: code %d is unused or out of order", cells.Type, code)
		}
	}
}

func TestBoundsOfIntegersAreExact(t *testing.T) {
	for _, c := range []struct {
		value int64
		bound string
		want  int
	}{
		{3, "3", 0}, {3, "2.5", 1}, {3, "3.4", -1}, {-3, "-2.5", -1}, {1<<53 + 1, "9007199254740992.5", 1},
		{math.MaxInt64, "1e30", -1}, {math.MinInt64, "-Infinity", 1}, {math.MaxInt64, "NaN", -1},
	} {
		bound, err := ParseBound(types.Int8, c.bound, nil)
		if got := bound.Compare(types.IntValue(c.value)); err != nil || got != c.want {
			t.Errorf("%d against %s: got %d, %v", c.value, c.bound, got, err)
		}
	}
}
