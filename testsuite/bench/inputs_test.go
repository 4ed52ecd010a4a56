//go:build unix

package bench

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"strings"
	"testing"
)

// arcs yields the arcs of a graph.
type arcs func(random *rand.Rand, add func(from, to int))

var graphs = map[string]struct {
	arcs     arcs
	weighted bool
}{
	"g2k":     {uniform(2_000, 20_000), true},
	"g3k":     {uniform(3_000, 15_000), true},
	"g5k":     {uniform(5_000, 25_000), false},
	"g10k":    {uniform(10_000, 100_000), false},
	"g20k":    {uniform(20_000, 400_000), false},
	"g80k":    {uniform(80_000, 6_400_000), false},
	"grid150": {grid(151), false},
	"tree":    {tree(1_000_000, true), false},
	"tree71k": {tree(71_000, false), false},
	"rmat":    {rmat(20, 10_000_000), true},
	"rmat3m":  {rmat(18, 3_000_000), true},
	"addr":    {local(200_000, 100_000), false},
	"assign":  {local(200_000, 160_000), false},
	"load":    {local(200_000, 40_000), false},
	"store":   {local(200_000, 40_000), false},
}

// spellings write a vertex. An input's name may end in one, as in "g3k.text".
var spellings = map[string]func(vertex int) string{
	"":       strconv.Itoa,
	"sparse": func(v int) string { return strconv.FormatUint(uint64(v)*0x9e3779b97f4a7c15>>2, 10) },
	"text":   func(v int) string { return fmt.Sprintf("user-%08x", uint32(v)*2654435761) },
}

func distinctArcs(count int, draw func(*rand.Rand) (int, int)) arcs {
	return func(random *rand.Rand, add func(from, to int)) {
		for seen := make(map[int]struct{}, count); len(seen) < count; {
			from, to := draw(random)
			if _, repeated := seen[from<<32|to]; !repeated && from != to {
				seen[from<<32|to] = struct{}{}
				add(from, to)
			}
		}
	}
}

func uniform(vertices, count int) arcs {
	return distinctArcs(count, func(r *rand.Rand) (int, int) { return r.IntN(vertices), r.IntN(vertices) })
}

// local joins vertices within blocks of a hundred, as the variables of one function refer to one another.
func local(vertices, count int) arcs {
	return distinctArcs(count, func(r *rand.Rand) (int, int) {
		block := 100 * r.IntN(vertices/100)
		return block + r.IntN(100), block + r.IntN(100)
	})
}

// rmat is a skewed graph: each bit of both ends picks a quadrant, with odds 45, 25, 15 and 15.
func rmat(bits, count int) arcs {
	return distinctArcs(count, func(r *rand.Rand) (from, to int) {
		for bit := range bits {
			odds := r.IntN(100)
			if odds >= 70 {
				from |= 1 << bit
			}
			if odds >= 85 || odds >= 45 && odds < 70 {
				to |= 1 << bit
			}
		}
		return from, to
	})
}

func grid(side int) arcs {
	return func(_ *rand.Rand, add func(from, to int)) {
		for v := range side * side {
			if v%side < side-1 {
				add(v, v+1)
			}
			if v+side < side*side {
				add(v, v+side)
			}
		}
	}
}

// tree grows level by level from vertex 0. A third of the vertices are leaves, and the rest have two to six children.
func tree(vertices int, shuffled bool) arcs {
	return func(r *rand.Rand, add func(from, to int)) {
		ids := make([]int, vertices)
		for v := range ids {
			ids[v] = v
		}
		if shuffled {
			r.Shuffle(vertices-1, func(a, b int) { ids[a+1], ids[b+1] = ids[b+1], ids[a+1] })
		}
		for parent, made := 0, 1; made < vertices; parent++ {
			if isLeaf := r.IntN(3) == 0; !isLeaf || made-parent < 10 {
				for end := min(vertices, made+2+r.IntN(5)); made < end; made++ {
					add(ids[parent], ids[made])
				}
			}
		}
	}
}

// cached returns the path of a generated file, calling write if it is not there yet.
func cached(b *testing.B, name string, write func(path string)) string {
	folder := filepath.Join(os.TempDir(), "dealdb-inputs")
	path := filepath.Join(folder, name)
	if _, err := os.Stat(path); err != nil {
		check(b, os.MkdirAll(folder, 0o755))
		partial := filepath.Join(folder, "partial-"+name)
		write(partial)
		check(b, os.Rename(partial, path))
		// On Linux a child's peak memory starts from its parent's, so that must come down again.
		debug.FreeOSMemory()
		_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0)
	}
	return path
}

// input returns the path of a graph as CSV, with the columns src, dst and, if it is weighted, w.
func input(b *testing.B, name string) string {
	base, spelling, _ := strings.Cut(name, ".")
	graph, spell := graphs[base], spellings[spelling]
	return cached(b, name+".csv", func(path string) {
		file, err := os.Create(path)
		check(b, err)
		out := bufio.NewWriter(file)
		var seed [32]byte
		copy(seed[:], base)
		random := rand.New(rand.NewChaCha8(seed))
		endLine := func() string { return "\n" }
		fmt.Fprint(out, "src,dst")
		if graph.weighted {
			fmt.Fprint(out, ",w")
			endLine = func() string { return "," + strconv.Itoa(1+random.IntN(100)) + "\n" }
		}
		fmt.Fprint(out, "\n")
		graph.arcs(random, func(from, to int) { fmt.Fprint(out, spell(from)+","+spell(to)+endLine()) })
		check(b, out.Flush())
		check(b, file.Close())
	})
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}
