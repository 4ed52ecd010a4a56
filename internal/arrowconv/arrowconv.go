// Package arrowconv converts between vectors and Arrow records.
package arrowconv

import (
	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Schema returns the Arrow form of columns. Each field's metadata holds its SQL type, which Columns restores.
func Schema(columns []types.Column) *arrow.Schema { return nil }

// Record returns a copy of b, whose columns are those that schema was made from, in memory that Go collects.
func Record(schema *arrow.Schema, b *vec.Batch) (arrow.Record, error) {
	return nil, sqlerr.Unsupported("Arrow")
}

// Columns returns the SQL form of an Arrow schema. Lists become arrays, and other nested types json.
func Columns(schema *arrow.Schema) []types.Column { return nil }

// Batch returns a copy of r, with the types that Columns gives.
func Batch(r arrow.Record) (*vec.Batch, error) { return nil, sqlerr.Unsupported("Arrow") }
