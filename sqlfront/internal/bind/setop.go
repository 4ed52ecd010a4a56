package bind

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

func (s *scope) setOperation(stmt *pg.SelectStmt) *query {
	name := strings.TrimPrefix(stmt.Op.String(), "SETOP_")
	left, right := s.query(stmt.Larg, options{}), s.query(stmt.Rarg, options{})
	if s.mysql && len(left.exprs) == len(right.exprs) {
		for i := range left.exprs {
			pair := []ir.Expr{left.exprs[i], right.exprs[i]}
			s.harmonize(pair, everywhere(right.locations[i]))
			left.exprs[i], right.exprs[i] = pair[0], pair[1]
		}
	}
	columns := commonColumns(name, left, right)
	if stmt.Op != pg.SetOperation_SETOP_UNION || !stmt.All {
		for i, c := range columns {
			checkComparable(c.Type, "=", left.locations[i])
		}
	}
	def := &plan.Def{Name: strings.ToLower(name), Columns: columns}
	if !stmt.All {
		def.Op = &ir.Distinct{}
	}
	if stmt.Op == pg.SetOperation_SETOP_UNION {
		def.Branches = append(s.unionBranches(left, def), s.unionBranches(right, def)...)
	} else {
		def.Branches = []plan.Branch{intersectOrExcept(stmt, s.branchOf(left, columns), s.branchOf(right, columns))}
	}
	q := queryOf(def.NewRead())
	q.locations = left.locations
	copyFolding(q.columns, left.columns)
	return q
}

// copyFolding lets columns that take their names from others be found in any case, if those can.
func copyFolding(to, from []Column) {
	for i, c := range from {
		to[i].foldCase = c.foldCase
	}
}

// commonColumns returns the columns of a set operation, named as those of its first query.
func commonColumns(operation string, queries ...*query) []types.Column {
	columns := queries[0].typedColumns()
	for _, q := range queries {
		if len(q.exprs) != len(columns) {
			failf(append(q.locations, nowhere)[0], sqlerr.Syntax, "each %s query must have the same number of columns",
				operation)
		}
	}
	list := make([]types.Type, len(queries))
	for c := range columns {
		for i, q := range queries {
			list[i] = q.exprs[c].Type()
		}
		columns[c].Type = commonType(operation, list, func(i int) int32 { return queries[i].locations[c] })
	}
	return columns
}

// branchOf returns the rows of q, converted to the columns of a set operation.
func (b *binder) branchOf(q *query, columns []types.Column) plan.Branch {
	head := make([]ir.Expr, len(columns))
	for i, c := range columns {
		// A column that is alike needs no cast, which would hide it from the passes.
		if e := q.exprs[i]; is[*ir.Var](e) {
			head[i] = b.adapt(e, c.Type, q.locations[i])
		} else {
			head[i] = b.coerce(e, c.Type, fn.Implicit, q.locations[i])
		}
	}
	return plan.Branch{In: q.node, Head: head}
}

// unionBranches returns what q adds to a union: its own branches, if it is a union that the outer one can absorb.
func (b *binder) unionBranches(q *query, union *plan.Def) []plan.Branch {
	read, ok := q.node.(*plan.Read)
	if ok && read.Def.Name == union.Name && slices.Equal(q.exprs, ir.Exprs(read.Vars)) &&
		(read.Def.Op == nil || union.Op != nil) && slices.Equal(typesOf(q.exprs), vec.TypesOf(union.Columns)) {
		return read.Def.Branches
	}
	return []plan.Branch{b.branchOf(q, union.Columns)}
}

// intersectOrExcept keeps the left rows that have, or lack, an equal on the right. With ALL, the copies of a row are
// numbered on both sides, so that each cancels one.
func intersectOrExcept(stmt *pg.SelectStmt, left, right plan.Branch) plan.Branch {
	width := len(left.Head)
	side := func(rows plan.Branch) *plan.Read {
		if stmt.All {
			return numbered(rows, &ir.Window{Partition: plan.Positions(width)}, "row_number")
		}
		return plan.Define("side", nil, plan.VarsFor(rows.Head), rows)
	}
	l, r := side(left), side(right)
	conds := make([]ir.Expr, len(l.Vars))
	for i := range conds {
		conds[i] = &ir.Compare{Op: ir.Same, Left: l.Vars[i], Right: r.Vars[i]}
	}
	join := &plan.Join{Kind: plan.Semi, Left: l, Right: r, On: plan.And(conds...)}
	if stmt.Op == pg.SetOperation_SETOP_EXCEPT {
		join.Kind = plan.Anti
	}
	return plan.Branch{In: join, Head: ir.Exprs(l.Vars[:width])}
}
