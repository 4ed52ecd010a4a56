// Package bind resolves the names and types of a query's syntax tree, as PostgreSQL does, and builds its plan.
//
// The first error ends binding: fail unwinds to the entry point, which returns it.
package bind

import (
	"errors"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

// binder is the state of one statement.
type binder struct {
	*Context
	lowerer *plan.Lowerer
	// paramTypes has what is known so far of each parameter, and untyped the uses of those that had no type.
	paramTypes []types.Type
	untyped    map[*ir.Const]int
	origins    map[*ir.Var]origin
	// subqueryNames has the name of each scalar subquery's column.
	subqueryNames map[*pg.SubLink]string
	dependencies  []*dependency
	recursions    int // being bound
	copies        int // see repeat

	// mysql starts as Context.MySQL. The other two serve only that dialect: see rounded and keepScale.
	mysql          bool
	unrounded      map[ir.Expr]ir.Expr
	firstArguments map[*pg.FuncCall]ir.Expr
}

// failure carries an error to the entry point.
type failure struct{ err error }

// nowhere is the location of what has no place in the text.
const nowhere = -1

func fail(at int32, err error) {
	var coded *sqlerr.Error
	if errors.As(err, &coded) {
		err = coded.At(int(at))
	}
	panic(failure{err})
}

func failf(at int32, code, format string, args ...any) { fail(at, sqlerr.New(code, format, args...)) }

func unsupported(at int32, format string, args ...any) { fail(at, sqlerr.Unsupported(format, args...)) }

func check(at int32, err error) {
	if err != nil {
		fail(at, err)
	}
}

// catch, when deferred, stores the error that fail was given.
func catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case failure:
		*err = cause.err
	default:
		panic(cause)
	}
}

func newScope(c *Context) *scope {
	b := &binder{Context: c, lowerer: plan.NewLowerer(c.Env), origins: map[*ir.Var]origin{}, mysql: c.MySQL}
	for _, p := range c.Params {
		b.paramTypes = append(b.paramTypes, p.Type)
	}
	return &scope{binder: b}
}

func (b *binder) lower(def *plan.Def) *ir.Pred {
	pred, err := b.lowerer.Lower(def)
	check(nowhere, err)
	return pred
}

// Select lowers a query whose columns are assigned to targets.
func Select(c *Context, stmt *pg.SelectStmt, targets []types.Column) (result *Query, err error) {
	defer catch(&err)
	s := newScope(c)
	q := s.query(stmt, options{targets: targets})
	for i := range min(len(targets), len(q.exprs)) {
		q.exprs[i] = s.assign(q.exprs[i], targets[i], q.locations[i])
	}
	if s.mysql && len(s.paramTypes) > 0 {
		s.forgetScales(q)
	}
	s.resolveLiterals(q)
	for _, index := range s.untyped { // nothing gave these a type
		if s.paramTypes[index] == types.Unknown {
			s.paramTypes[index] = types.Text
		}
	}
	output := s.lower(&plan.Def{Name: "result", Columns: q.typedColumns(), Branches: []plan.Branch{q.branch()}})
	for i := range q.columns {
		q.columns[i].foldCase = false
	}
	return &Query{&ir.Program{Output: output}, q.columns, s.paramTypes, s.listDependencies()}, nil
}

// Named lowers a table or view, or returns nil if there is none.
func Named(c *Context, schema, name string) (pred *ir.Pred, err error) {
	defer catch(&err)
	return newScope(c).predicate(schema, name), nil
}

// Scalar lowers an expression over the variables of row, which is assigned to target.
func Scalar(c *Context, n *pg.Node, row []*ir.Var, target types.Column) (e ir.Expr, err error) {
	defer catch(&err)
	s := newScope(c).nest()
	s.level.clause = clause{name: "this expression", noSubqueries: true}
	it := &item{showsColumns: true}
	for _, v := range row {
		it.columns = append(it.columns, &column{name: v.Name, expr: v})
	}
	s.items = []*item{it}
	if call := n.GetFuncCall(); isMySQLWrapper(call) { // whose rules then apply to the assignment too
		s.mysql, n = true, call.Args[0]
	}
	return s.resolveLiteral(s.assign(s.expr(n), target, locate(n)), locate(n)), nil
}

// TypeOf resolves a type's name.
func TypeOf(name *pg.TypeName) (t types.Type, err error) {
	defer catch(&err)
	return typeNamed(name), nil
}
