// Package window evaluates window functions.
package window

import (
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/vec"
)

// Evaluate computes op over b. Output row i is input row rows[i], then row i of each result.
func Evaluate(env *fn.Env, b *vec.Batch, op *ir.Window) (rows []int32, results []*vec.Vector, err error) {
	return nil, nil, sqlerr.Unsupported("a window function")
}
