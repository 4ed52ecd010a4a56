// Package vertical turns wide rows into one row a cell, and builds on that form. It is a part of the dealdb server, and
// no stable API.
package vertical

import (
	"slices"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Cells returns the generator behind DeAL's Val@Col. Given n arguments of type t, it yields each of them, null or not,
// with its position from 1.
func Cells(t types.Type, n int) *fn.Generator {
	return &fn.Generator{
		Name:    "cells",
		Args:    slices.Repeat([]types.Type{t}, n),
		Columns: []types.Column{{Name: "val", Type: t}, {Name: "col", Type: types.Int8}},
		Generate: func(_ *fn.Env, args []*vec.Vector, row int, out *fn.Rows) error {
			for i, cell := range args {
				out.Cols[0].AppendRow(cell, row)
				out.Cols[1].AppendWord(int64(i + 1))
				if err := out.Next(); err != nil {
					return err
				}
			}
			return nil
		},
	}
}

// CellType returns the type of Val over columns of the given types: their common type, or text if they have none.
func CellType(columns []types.Type) types.Type {
	common, err := fn.CommonType("@", columns...)
	if err != nil {
		return types.Text
	}
	return common
}
