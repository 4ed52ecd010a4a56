package dml

import (
	"strings"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage"
)

// Checks is some of a table's CHECK constraints, bound.
type Checks struct {
	env    *fn.Env
	table  *storage.Relation
	row    []*ir.Var
	checks []storage.Check
	exprs  []ir.Expr
}

// BindChecks binds constraints over the columns of r.
func BindChecks(s *scope.Scope, r *storage.Relation, checks []storage.Check) (*Checks, error) {
	c := &Checks{env: s.Env, table: r, checks: checks}
	if len(checks) > 0 {
		c.row = RowVars(r)
	}
	for _, check := range checks {
		expr, err := bindStored(s, check.Expression, c.row, types.Column{Name: "CHECK", Type: types.Bool})
		if err != nil {
			return nil, err
		}
		c.exprs = append(c.exprs, expr)
	}
	return c, nil
}

// RowVars returns a variable for each column of r.
func RowVars(r *storage.Relation) []*ir.Var { return (&ir.Pred{Columns: r.Shape()}).NewVars() }

// Test fails with 23514 if a constraint is false for one of some whole rows.
func (c *Checks) Test(rows *vec.Batch) error {
	if len(c.checks) == 0 {
		return nil
	}
	return c.TestTable(table.FromBatch(c.table.Shape(), rows))
}

// TestTable is Test for a table of rows.
func (c *Checks) TestTable(rows table.Table) error {
	for i, expr := range c.exprs {
		body := []ir.Goal{
			&ir.Atom{Pred: ir.FromTable(c.table.Name, rows), Args: append([]*ir.Var{}, c.row...)},
			&ir.Filter{Cond: &ir.Not{Arg: expr}},
		}
		failing := &ir.Pred{Name: "failing", Columns: c.table.Shape(), Rules: []*ir.Rule{{Head: ir.Exprs(c.row), Body: body}}}
		err := datalog.Run(c.env, &ir.Program{Output: failing}, datalog.Options{}, func(b *vec.Batch) error {
			if b.N == 0 {
				return nil
			}
			return sqlerr.New(sqlerr.CheckViolation, "a row of relation %q violates check constraint %q",
				c.table.Name, c.checks[i].Name).WithDetail("Failing row contains (%s).", c.firstRow(b))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Checks) firstRow(b *vec.Batch) string {
	cells := make([]string, len(b.Cols))
	for i, value := range b.Row(0) {
		if cells[i] = "null"; !value.Null {
			cells[i] = string(codec.AppendText(nil, c.table.Columns[i].Type, value, c.env.Zone))
		}
	}
	return strings.Join(cells, ", ")
}
