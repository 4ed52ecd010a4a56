// Package sqlfront parses SQL, binds and types its queries, and lowers them to the IR. It is a part of the dealdb
// server, and no stable API.
//
// Binding never changes a syntax tree, so one may be bound many times, and at the same time.
package sqlfront

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/bind"
	"github.com/dealdb/dealdb/sqlfront/internal/parse"
)

// What callers give to the binder and get from it. See package bind for each.
type (
	Statement     = parse.Statement
	Catalog       = bind.Catalog
	Relation      = bind.Relation
	Dependency    = bind.Dependency
	TableFunction = bind.TableFunction
	TableCall     = bind.TableCall
	Argument      = bind.Argument
	Context       = bind.Context
	Param         = bind.Param
	Query         = bind.Query
	Column        = bind.Column
)

// Parse splits text into statements. Locations in their trees are byte offsets in text. A text that is too long fails
// with 54000, and one that nests too deeply with 54001.
func Parse(text string) ([]Statement, error) { return parse.Statements(text) }

// ParseMemory estimates the most memory that Parse will hold at once for a text.
func ParseMemory(text string) int64 { return parse.Memory(text) }

// BindQuery lowers a SELECT, VALUES or set operation.
//
// If targets is not nil, the query's columns are assigned to those, as by INSERT or UPDATE: each is cast to its
// target's type, and untyped literals and parameters take that type. A target of type types.Unknown leaves its column
// alone, as do columns beyond the last target. The caller checks the number of columns.
func BindQuery(c *Context, query *pg.SelectStmt, targets []types.Column) (*Query, error) {
	return bind.Select(c, query, targets)
}

// BindRelation returns the predicate for a table or view, without hidden columns, or nil if there is none. An empty
// schema means the search path.
func BindRelation(c *Context, schema, name string) (*ir.Pred, error) {
	return bind.Named(c, schema, name)
}

// BindExpr binds an expression that has no subquery or aggregate, such as a default or a check. It may name the
// variables of row, and is assigned to target, as in BindQuery.
func BindExpr(c *Context, expr *pg.Node, row []*ir.Var, target types.Column) (ir.Expr, error) {
	return bind.Scalar(c, expr, row, target)
}

// BindType returns the type that a name denotes, with its modifier.
func BindType(name *pg.TypeName) (types.Type, error) { return bind.TypeOf(name) }
