package engine

import (
	"math"
	"slices"

	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// batchTable presents batches as a table, without a copy.
type batchTable struct {
	columns []types.Column
	parts   []*vec.Batch
	rows    int64
}

func newBatchTable(columns []types.Column, batches []*vec.Batch) table.Table {
	t := &batchTable{columns: columns, rows: int64(countRows(batches))}
	for _, b := range batches {
		for from := 0; from < b.N; from += table.ChunkRows {
			part := new(vec.Batch)
			part.View(b, from, min(from+table.ChunkRows, b.N))
			t.parts = append(t.parts, part)
		}
	}
	return t
}

func (t *batchTable) Columns() []types.Column { return t.columns }

func (t *batchTable) Info() table.Info { return table.Info{Rows: t.rows, Resident: true} }

func (t *batchTable) Stats(column int) table.Stats {
	bounded := t.columns[column].Type.IsOrdinal() && t.rows > 0
	stats := table.Stats{NoNulls: true, Bounded: bounded, Min: math.MaxInt64, Max: math.MinInt64}
	for _, part := range t.parts {
		values := part.Cols[column]
		stats.NoNulls = stats.NoNulls && !slices.Contains(values.Nulls, true)
		if bounded {
			stats.Min, stats.Max = min(stats.Min, slices.Min(values.Words)), max(stats.Max, slices.Max(values.Words))
		}
	}
	return stats
}

func (t *batchTable) Scan(_ *task.Task, request table.Request) (table.Scan, error) {
	return table.Parts(len(t.parts), func(part int, emit func(*vec.Batch) error) error {
		picked := vec.Batch{N: t.parts[part].N}
		for _, column := range request.Columns {
			picked.Cols = append(picked.Cols, t.parts[part].Cols[column])
		}
		var view vec.Batch
		for from := 0; from < picked.N; from += vec.BatchSize {
			view.View(&picked, from, min(from+vec.BatchSize, picked.N))
			if err := emit(&view); err != nil {
				return err
			}
		}
		return nil
	}), nil
}
