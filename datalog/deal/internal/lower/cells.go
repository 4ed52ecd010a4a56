package lower

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/vertical"
)

// cellPosition returns the position of an atom's Val@Col, or -1.
func cellPosition(atom *syntax.Atom) int {
	return slices.IndexFunc(atom.Args, func(t syntax.Term) bool {
		_, ok := t.(*syntax.Cell)
		return ok
	})
}

// cellArguments returns the arguments of an atom, with Val and Col in place of its Val@Col.
func cellArguments(atom *syntax.Atom, position int, r *relation) ([]syntax.Term, error) {
	for i, arg := range atom.Args {
		switch arg.(type) {
		case *syntax.Cell, *syntax.Labeled:
			if i != position {
				return nil, sqlerr.New(sqlerr.Syntax, "beside Val@Col, an atom takes only arguments by position").
					At(arg.Pos())
			}
		}
	}
	if len(atom.Args) > len(r.columns) {
		return nil, wrongArity(atom, r)
	}
	cell := atom.Args[position].(*syntax.Cell)
	return slices.Concat(atom.Args[:position], []syntax.Term{cell.Value, cell.Column}, atom.Args[position+1:]), nil
}

// verticalized returns the bag that has r's columns before from, then Val and Col, then its columns from to onwards.
// The IR predicate ends with the columns between as well, which only a derivation reads.
func (t *typer) verticalized(r *relation, from, to, at int) *relation {
	rule := scan(r.plain())
	var known []types.Type
	cells := slices.Clone(rule.Head[from:to])
	for i, c := range r.columns[from:to] {
		if c.onlyNulls {
			cells[i] = ir.Null(types.Unknown)
		} else {
			known = append(known, c.t)
		}
	}
	common := vertical.CellType(append(known, types.Unknown))
	for i, cell := range cells {
		cast, err := ir.Coerce(t.env, cell, common, fn.Explicit)
		if err != nil {
			t.fail(at, err)
			cast = ir.Null(common)
		}
		cells[i] = cast
	}
	value, position := ir.NewVar("val", common), ir.NewVar("col", types.Int8)
	rule.Body = append(rule.Body, &ir.Generate{Fn: vertical.Cells(common, len(cells)), Args: cells,
		Out: []*ir.Var{value, position}})
	rule.Head = slices.Concat(rule.Head[:from], []ir.Expr{value, position}, rule.Head[to:], rule.Head[from:to])

	made := []column{{name: "val", t: common, onlyNulls: len(known) == 0}, {name: "col", t: types.Int8}}
	cellwise := &relation{name: r.name, pred: helper(r.name+"_cells", nil, rule),
		columns: slices.Concat(r.columns[:from], made, r.columns[to:])}
	for i := range cellwise.columns {
		cellwise.columns[i].place, cellwise.columns[i].stepped = i, false
	}
	return cellwise
}
