package keys

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// draw returns values that are small at first, so that a table starts out exact and then stops being so.
func draw(r *rand.Rand, t types.Type, wild bool) types.Value {
	n := r.IntN(40)
	switch {
	case wild && n == 0:
		return types.Null
	case t == types.Float8:
		return types.FloatValue([]float64{0, math.Copysign(0, -1), math.NaN(), -math.NaN(), float64(n)}[n%5])
	case t == types.Numeric:
		return types.Value{Bytes: decimal.AppendSmall(nil, int64(n/2*(1+9*(n%2))), n%2)}
	case t == types.Text && wild:
		return types.TextValue(strings.Repeat("\x00a", n/2)[:n/2*2-n/2%2] + "xy"[:n%2])
	case t == types.Text:
		return types.TextValue(fmt.Sprint(n))
	case wild:
		return types.IntValue(int64(n-20) << r.IntN(60))
	}
	return types.IntValue(int64(n))
}

func TestShardedNumbersEqualKeysAlike(t *testing.T) {
	kinds := []types.Type{types.Int8, types.Int8, types.Text, types.Float8, types.Numeric}
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 1))
		columns := make([]types.Type, r.IntN(4))
		for i := range columns {
			columns[i] = kinds[r.IntN(len(kinds))]
		}
		set := NewSharded(ShardsFor(1+r.IntN(2)), columns, budget.NewPool(1<<30).Open(0), "a test")
		bases := make([]int32, len(set.Tables))
		for shard := range bases {
			bases[shard] = int32(shard) << 20
		}
		numbers := map[string]int32{}
		var k Batch
		for round := range 12 {
			b := vec.NewBatch(columns)
			var spelt []string
			for range 1 + r.IntN(vec.BatchSize) {
				row, text := make([]types.Value, len(columns)), ""
				for c, column := range columns {
					if row[c] = draw(r, column, round > 3); !row[c].Null {
						text += fmt.Sprintf("%q", types.AppendKey(nil, column, row[c]))
					}
					text += ","
				}
				b.AppendValues(row...)
				spelt = append(spelt, text)
			}
			k.Set(b.Cols, b.N)
			set.Find(&k, bases)
			for row, text := range spelt {
				if want, known := numbers[text]; known && k.IDs[row] != want || !known && k.IDs[row] != -1 {
					t.Fatalf("seed %d: found %s as %d", seed, text, k.IDs[row])
				}
			}
			err := set.Insert(&k, func(shard int, rows []int32) error {
				for _, row := range rows {
					number := bases[shard] + k.IDs[row]
					if want, known := numbers[spelt[row]]; known && number != want {
						return fmt.Errorf("%s is both %d and %d", spelt[row], want, number)
					}
					numbers[spelt[row]] = number
				}
				return nil
			})
			if err != nil || set.Len() != len(numbers) {
				t.Fatalf("seed %d: %d keys for %d values: %v", seed, set.Len(), len(numbers), err)
			}
		}
	}
}

func TestKeysThatShareAHashStayApart(t *testing.T) {
	table := NewTable([]types.Type{types.Text}, budget.NewPool(1<<20).Open(0), "a test")
	column := vec.New(types.Text)
	for i := range 40 {
		column.AppendString(fmt.Sprint("a long string ", i%10))
	}
	var k Batch
	k.Set([]*vec.Vector{column}, column.Len())
	clear(k.hashes)
	for range 2 {
		if err := table.Insert(&k, vec.FirstRows(column.Len())); err != nil {
			t.Fatal(err)
		}
	}
	table.Find(&k, vec.FirstRows(column.Len()), 0)
	for row, id := range k.IDs {
		if int(id) != row%10 || table.Len() != 10 {
			t.Fatalf("row %d has the number %d of %d", row, id, table.Len())
		}
	}
}

func TestTableKeepsToItsBudget(t *testing.T) {
	account := budget.NewPool(1 << 20).Open(0)
	table, column := NewTable([]types.Type{types.Int8}, account, "numbers"), vec.New(types.Int8)
	var k Batch
	var err error
	for from := 0; err == nil && from < 1<<20; from += vec.BatchSize {
		for i := range column.Resize(vec.BatchSize) {
			column.Words[i] = int64(from + i)
		}
		k.Set([]*vec.Vector{column}, vec.BatchSize)
		err = table.Insert(&k, vec.FirstRows(vec.BatchSize))
	}
	if err == nil || sqlerr.From(err).Code != sqlerr.OutOfMemory || !strings.Contains(err.Error(), "numbers") {
		t.Errorf("got %v", err)
	}
	if table.Free(); account.Used() != 0 {
		t.Errorf("%d bytes are still charged", account.Used())
	}
}
