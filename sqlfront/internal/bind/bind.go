// Package bind resolves the names and types of a query's syntax tree, and lowers it to the IR.
package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// Select lowers a query.
func Select(*Context, *pg.SelectStmt, []types.Column) (*Query, error) {
	return nil, sqlerr.Unsupported("SELECT")
}

// Named lowers a table or view.
func Named(*Context, string, string) (*ir.Pred, error) { return nil, sqlerr.Unsupported("SELECT") }

// Scalar lowers an expression.
func Scalar(*Context, *pg.Node, []*ir.Var, types.Column) (ir.Expr, error) {
	return nil, sqlerr.Unsupported("SELECT")
}

// TypeOf resolves a type's name.
func TypeOf(*pg.TypeName) (types.Type, error) { return types.Unknown, sqlerr.Unsupported("SELECT") }
