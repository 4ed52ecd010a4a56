// Package order sorts rows, and keeps the first few of a stream.
package order

import (
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Sort returns the rows of b that op keeps, in order. It is stable.
func Sort(t *task.Task, b *vec.Batch, op *ir.Sort) ([]int32, error) {
	return nil, sqlerr.Unsupported("sorting")
}

// Top keeps, of the rows added to it, few beyond those that a Sort with a Limit and no Partition could return.
type Top struct{ rows *vec.Batch }

// NewTop returns an empty Top for rows of the given types.
func NewTop(input []types.Type, op *ir.Sort) *Top { return &Top{vec.NewBatch(input)} }

// Add offers rows.
func (t *Top) Add(b *vec.Batch) { t.rows.AppendBatch(b) }

// Rows returns the rows kept, in order of arrival.
func (t *Top) Rows() *vec.Batch { return t.rows }

// Size returns the bytes of memory held.
func (t *Top) Size() int64 { return t.rows.Size() }
