package vertical

import (
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/dealdb/dealdb/internal/task"
)

type plainNode struct {
	col, val, parent uint32
	rows             []uint32
}

// plainPrefix appends the nodes below one, by the definition.
func plainPrefix(nodes []plainNode, paths Paths, minCount int) []plainNode {
	parent, groups := len(nodes)-1, map[uint32][]uint32{}
	depth := nodes[parent].col
	for _, row := range nodes[parent].rows {
		if path := paths.Row(row); len(path) > int(depth) {
			groups[path[depth]] = append(groups[path[depth]], row)
		}
	}
	for _, val := range slices.Sorted(maps.Keys(groups)) {
		if len(groups[val]) >= minCount {
			nodes = plainPrefix(append(nodes, plainNode{depth + 1, val, uint32(parent), groups[val]}), paths, minCount)
		}
	}
	return nodes
}

func TestPrefixTableFollowsItsDefinition(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 0))
		var paths Paths
		var all []uint32
		spread, minCount := []uint32{2, 7, 5000, 1 << 30}[seed%4], 1+random.IntN(3)
		for row := range random.IntN([]int{3, 100, 2000, 100, 20000}[seed%5]) {
			from := uint32(len(paths.Codes))
			for range random.IntN(6) {
				paths.Codes = append(paths.Codes, random.Uint32N(spread)>>random.IntN(12))
			}
			paths.Spans, all = append(paths.Spans, Span{from, uint32(len(paths.Codes))}), append(all, uint32(row))
		}
		work := task.Unlimited(t.Context())
		work.Threads = 1 + random.IntN(4)
		got, err := BuildPrefix(work, paths, func(rows []uint32) bool { return len(rows) >= minCount })
		want := plainPrefix([]plainNode{{rows: all}}, paths, minCount)
		if err != nil || len(got.Col) != len(want) || work.Memory.Used() != got.Size() {
			t.Fatalf("seed %d: %v; %d nodes, want %d; %d bytes charged", seed, err, len(got.Col), len(want),
				work.Memory.Used())
		}
		for i, node := range want {
			built := plainNode{got.Col[i], got.Val[i], got.Parent[i], slices.Sorted(slices.Values(got.Rows(i)))}
			if !reflect.DeepEqual(built, node) {
				t.Fatalf("seed %d, node %d: got %v, want %v", seed, i, built, node)
			}
		}
	}
}
