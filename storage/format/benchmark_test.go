package format

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

const benchmarkRows = 1_000_000

// benchmarkColumns has a column of each common kind.
func benchmarkColumns() map[string]*vec.Vector {
	random := rand.New(rand.NewPCG(1, 1))
	labels, phrases, prices := vec.New(types.Text), vec.New(types.Text), vec.New(types.Numeric.WithSize(12, 2))
	for range benchmarkRows {
		labels.AppendString(fmt.Sprint("label ", random.IntN(50)))
		phrases.AppendString(fmt.Sprintf("a phrase, number %x", random.Uint64()))
		prices.EndValue(decimal.AppendSmall(prices.Heap, random.Int64N(1e6), 2))
	}
	return map[string]*vec.Vector{
		"integer": series(types.Int8, benchmarkRows, func(int) int64 { return random.Int64N(1e6) }),
		"float":   series(types.Float8, benchmarkRows, func(int) int64 { return types.FloatWord(random.Float64()) }),
		"date":    series(types.Date, benchmarkRows, func(int) int64 { return 18_000 + random.Int64N(2000) }),
		"label":   labels, "phrase": phrases, "price": prices,
	}
}

func scanAll(b *testing.B, path string) {
	for b.Loop() {
		opened := mustOpen(b, path)
		ignore := func(*vec.Batch) error { return nil }
		check(b, table.Each(task.Unlimited(b.Context()), opened, table.AllColumns(opened), ignore))
	}
}

func BenchmarkFormats(b *testing.B) {
	for name, v := range benchmarkColumns() {
		for _, extension := range []string{"csv", "parquet"} {
			path := save(b, filepath.Join(b.TempDir(), "t."+extension), "a b", v, v)
			b.Run(extension+"/read/"+name, func(b *testing.B) { scanAll(b, path) })
			b.Run(extension+"/write/"+name, func(b *testing.B) {
				for _, kind := SplitName(path); b.Loop(); {
					w, err := NewWriter(kind, io.Discard, []types.Column{{Type: v.Type}, {Type: v.Type}},
						WriteOptions{Threads: 2})
					check(b, err)
					check(b, w.Write(&vec.Batch{N: v.Len(), Cols: []*vec.Vector{v, v}}))
					check(b, w.Close())
				}
			})
		}
	}
}

// Each case after the first is ten times the work, and should take about ten times the time and memory.
func BenchmarkScaling(b *testing.B) {
	for _, extension := range []string{"csv", "parquet"} {
		for _, size := range []struct{ rows, columns, files int }{{500, 100, 20}, {5000, 100, 20}, {500, 1000, 20},
			{500, 100, 200}} {
			dir, names, values := b.TempDir(), "", []*vec.Vector{}
			for c := range size.columns {
				names += fmt.Sprint(" c", c)
				values = append(values, series(types.Int8, size.rows, func(i int) int64 { return int64(i * c) }))
			}
			first := save(b, filepath.Join(dir, "0."+extension), names, values...)
			for i := 1; i < size.files; i++ {
				check(b, os.Link(first, filepath.Join(dir, fmt.Sprint(i, ".", extension))))
			}
			b.Run(fmt.Sprintf("%s/%+v", extension, size), func(b *testing.B) {
				b.ReportAllocs()
				scanAll(b, dir)
			})
		}
	}
}
