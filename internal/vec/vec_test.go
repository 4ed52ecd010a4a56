package vec

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/dealdb/dealdb/internal/types"
)

func checkRows(t *testing.T, what string, v *Vector, want []types.Value) {
	t.Helper()
	if v.Len() != len(want) {
		t.Fatalf("%s has %d rows, not %d", what, v.Len(), len(want))
	}
	for i, value := range want {
		if types.Compare(v.Type, v.Value(i), value) != 0 {
			t.Fatalf("%s: row %d is %v, not %v", what, i, v.Value(i), value)
		}
	}
}

func TestCopiesKeepTheirRows(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		kind, base, spread := []types.Type{types.Int8, types.Text}[seed%2], int64(r.Uint64()), uint64(math.MaxUint64)>>r.IntN(64)
		values, rows := make([]types.Value, 1+r.IntN(50)), make([]int32, r.IntN(80))
		for i := range values {
			switch {
			case seed%3 == 0 && r.IntN(4) == 0:
				values[i] = types.Null
			case kind == types.Text:
				values[i] = types.TextValue(strings.Repeat(string(rune('a'+i)), r.IntN(5)))
			default:
				values[i] = types.IntValue(base + int64(r.Uint64()&spread))
			}
		}
		var picked []types.Value
		for i := range rows {
			rows[i] = int32(r.IntN(len(values)))
			picked = append(picked, values[rows[i]])
		}
		source, gathered, appended, unpacked := Of(kind, values...), New(kind), New(kind), New(kind)
		gathered.Gather(source, rows)
		checkRows(t, "a gather", gathered, picked)
		appended.AppendRows(source, rows)
		appended.AppendVector(source)
		clone, packed := gathered.Clone(), Pack(source)

		// Neither writing to a vector that shares the source's heap, nor reusing the source, may change a copy.
		gathered.Repeat(values[0], 100)
		checkRows(t, "the source", source, values)
		source.Repeat(types.TextValue("overwritten"), 100)
		checkRows(t, "an append", appended, append(picked[:len(picked):len(picked)], values...))
		checkRows(t, "a clone", clone, picked)
		from := r.IntN(len(values))
		packed.Unpack(unpacked, from, len(values))
		checkRows(t, "a packed copy", unpacked, values[from:])
	}
}

func TestViewSurvivesAppends(t *testing.T) {
	source := Of(types.Text, types.TextValue("a"), types.TextValue("b"))
	var view Vector
	view.View(source, 1, 2)
	for range 100 {
		source.AppendNull()
		source.AppendString("later")
	}
	if got := view.Value(0); !reflect.DeepEqual(got, types.TextValue("b")) {
		t.Errorf("the view holds %v", got)
	}
}
