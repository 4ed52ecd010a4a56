package dml

import (
	"slices"
	"strings"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
)

// Convert returns the program that gives a file's rows as the columns of a table, for COPY FROM. Columns are matched
// by name if the file has them all, and otherwise by position.
func Convert(env *fn.Env, rows table.Table, columns []types.Column) (*ir.Program, error) {
	file := ir.FromTable("file", rows)
	positions, err := match(file.Columns, columns)
	if err != nil {
		return nil, err
	}
	vars, head := file.NewVars(), make([]ir.Expr, len(columns))
	for i, c := range columns {
		from, how := vars[positions[i]], fn.Assignment
		if from.T.IsText() && !c.Type.IsText() {
			how = fn.Explicit // as it would be read from a text file
		}
		if head[i], err = ir.Coerce(env, from, c.Type, how); err != nil {
			return nil, sqlerr.New(sqlerr.DatatypeMismatch, "column %q is of type %s but the file's column %q is of type %s",
				c.Name, c.Type, from.Name, from.T)
		}
	}
	rule := &ir.Rule{Head: head, Body: []ir.Goal{&ir.Atom{Pred: file, Args: vars}}}
	return &ir.Program{Output: &ir.Pred{Name: "copy", Columns: columns, Rules: []*ir.Rule{rule}}}, nil
}

func match(file, wanted []types.Column) ([]int, error) {
	positions, missing, moved := make([]int, len(wanted)), "", false
	for i, c := range wanted {
		at := slices.IndexFunc(file, func(f types.Column) bool { return f.Name == c.Name })
		if at < 0 {
			at = slices.IndexFunc(file, func(f types.Column) bool { return strings.EqualFold(f.Name, c.Name) })
		}
		if positions[i], moved = at, moved || at >= 0 && at != i; at < 0 {
			missing = c.Name
		}
	}
	switch {
	case missing == "":
		return positions, nil
	case len(file) == len(wanted) && !moved:
		return FirstPositions(len(wanted)), nil
	}
	return nil, sqlerr.New(sqlerr.BadFileFormat, "the file has no column %q, and its columns do not match by position",
		missing).WithHint("List the columns in COPY, or use INSERT ... SELECT with read_parquet.")
}
