package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage/format"
)

// writeRows writes a Parquet file, taking each row from next.
func writeRows(path string, columns []types.Column, rows int, next func(row int) []types.Value) error {
	file, err := format.Create(path, format.Parquet, columns, format.WriteOptions{})
	if err != nil {
		return err
	}
	defer file.Abort()
	batch := vec.NewBatch(vec.TypesOf(columns))
	for row := range rows {
		if batch.AppendValues(next(row)...); batch.N == vec.BatchSize || row == rows-1 {
			if err := file.Write(batch); err != nil {
				return err
			}
			batch.Reset()
		}
	}
	return file.Close()
}

const (
	shopItems    = 5000
	shopPatterns = 2000
)

// writeBaskets imitates a shop, as Agrawal and Srikant's generator does: a basket of about ten items is made of parts
// of patterns, some more popular than others. The last few baskets, long of them, each hold half of all the items.
func writeBaskets(path string, rows, long int) error {
	random := rand.New(rand.NewPCG(1, 1))
	skewed := func(n int) int { return int(float64(n) * math.Pow(random.Float64(), 2)) }
	patterns := make([][]int, shopPatterns)
	for i := range patterns {
		for range 2 + random.IntN(7) {
			patterns[i] = append(patterns[i], skewed(shopItems))
		}
	}
	columns := []types.Column{{Name: "id", Type: types.Int8}, {Name: "items", Type: types.ArrayOf(types.Int8)}}
	lastRow := make([]int, shopItems)
	return writeRows(path, columns, rows+long, func(row int) []types.Value {
		var items []byte
		size := 0
		take := func(item int, chance float64) {
			if random.Float64() < chance && lastRow[item] != row+1 {
				items = types.AppendElement(items, types.Int8, types.IntValue(int64(item)))
				size, lastRow[item] = size+1, row+1
			}
		}
		for wanted := 1 + random.IntN(16); size < wanted; {
			for _, item := range patterns[skewed(shopPatterns)] {
				take(item, 0.75)
			}
		}
		for item := 0; row >= rows && item < shopItems; item++ {
			take(item, 0.5)
		}
		return []types.Value{types.IntValue(int64(row + 1)), {Bytes: items}}
	})
}

// writeExamples writes ten real, five integer and five text columns, and a label that follows six of them, with noise.
func writeExamples(path string, rows int) error {
	const reals, integers, texts = 10, 5, 5
	var columns []types.Column
	for i := range reals + integers + texts {
		t := types.Float8
		if i >= reals+integers {
			t = types.Text
		} else if i >= reals {
			t = types.Int8
		}
		columns = append(columns, types.Column{Name: fmt.Sprintf("x%d", i+1), Type: t})
	}
	random := rand.New(rand.NewPCG(2, 2))
	columns = append(columns, types.Column{Name: "label", Type: types.Text})
	return writeRows(path, columns, rows, func(int) []types.Value {
		var row []types.Value
		for range reals {
			row = append(row, types.FloatValue(random.NormFloat64()))
		}
		for i := range integers {
			row = append(row, types.IntValue(random.Int64N(10<<(2*i))))
		}
		for i := range texts {
			row = append(row, types.Value{Bytes: []byte{'a' + byte(random.IntN(3+i))}})
		}
		score := row[0].Float() + row[1].Float()*row[2].Float() + float64(row[reals].Word)/4 + random.NormFloat64()/2 +
			float64(row[reals+integers].Bytes[0]%2) - float64(row[reals+integers+3].Bytes[0]%3)
		return append(row, types.TextValue([]string{"low", "middle", "high"}[int(min(max(score+1, 0), 2))]))
	})
}
