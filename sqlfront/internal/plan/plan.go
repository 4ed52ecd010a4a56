// Package plan is the form that a query has between binding and the IR: relational operators that may still refer to
// the rows of the queries around them. Lowering removes that correlation, so nothing runs row by row.
//
// A variable is defined by one node, and is seen by the nodes above it, by the right side of a join whose left side
// defines it, and by subqueries in their expressions. A Def hides the variables inside it, so a Read may define one of
// them anew, as grouping does with a key that is a plain column.
package plan

import (
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// Node is a bag of bindings of variables. A nil Node has one binding, of no variable.
type Node interface{ node() }

// Read binds variables to the rows of a relation.
type Read struct {
	Def  *Def
	Vars []*ir.Var // one for each column; nil ignores the column
}

// Filter keeps the bindings for which Cond is true.
type Filter struct {
	In   Node
	Cond ir.Expr
}

// Compute binds each variable to the value of its expression.
type Compute struct {
	In    Node
	Vars  []*ir.Var
	Exprs []ir.Expr
}

// Generate extends each binding with the rows that a function returns.
type Generate struct {
	In   Node
	Call *ir.Generate
}

// JoinKind says what a Join does with the rows that fit.
type JoinKind uint8

// The kinds of join. Semi and Anti bind only the variables of their left side.
const (
	Inner JoinKind = iota
	Left
	Full
	Semi
	Anti
)

// Join combines two nodes. Unless it is Full, the right one may refer to the left.
type Join struct {
	Kind        JoinKind
	Left, Right Node
	On          ir.Expr // may be nil
}

func (*Read) node()     {}
func (*Filter) node()   {}
func (*Compute) node()  {}
func (*Generate) node() {}
func (*Join) node()     {}

// Def is a relation: a ready predicate, or the rows of some branches under an operator of the IR. It may be read many
// times, and its branches may refer to the variables that are visible wherever it is read.
type Def struct {
	Name      string
	Columns   []types.Column
	Source    *ir.Pred
	Branches  []Branch
	Op        ir.Op
	Recursion *Recursion // set on every member of one
}

// Branch has one row, Head, for each binding of In.
type Branch struct {
	In   Node
	Head []ir.Expr
}

// Recursion is a set of relations that read each other. Every cycle passes through a member.
type Recursion struct {
	Members []*Def
	// Working asks for SQL's working-table iteration of the one member. Otherwise it is a least fixpoint.
	Working bool
}

// SubqueryKind says how a subquery's rows become a value.
type SubqueryKind uint8

// The kinds of subquery.
const (
	Exists SubqueryKind = iota // whether there is a row
	Any                        // the three-valued OR of Result over the rows
	Scalar                     // Result for the only row, or for nulls if there is none
	Once                       // Result, for an operand that is volatile and is used several times; there are no rows
)

// Subquery is an expression that reads rows. It is evaluated once for a binding, however often it occurs.
type Subquery struct {
	Kind   SubqueryKind
	Rows   Branch
	Vars   []*ir.Var // stand, in Result, for the columns of Rows
	Result ir.Expr   // the subquery's one operand; a constant for Exists
	// Syntax is what the binder made the subquery from. It tells whether two are the same.
	Syntax any
}

// Type implements ir.Expr.
func (s *Subquery) Type() types.Type { return s.Result.Type() }

// Scan returns the relation that a predicate holds.
func Scan(p *ir.Pred) *Def { return &Def{Name: p.Name, Columns: p.Columns, Source: p} }

// Define returns a node that binds vars to the rows of a new relation.
func Define(name string, op ir.Op, vars []*ir.Var, branches ...Branch) *Read {
	return &Read{&Def{Name: name, Columns: ColumnsOf(vars), Branches: branches, Op: op}, vars}
}

// NewRead reads every column of the relation into a fresh variable.
func (d *Def) NewRead() *Read {
	vars := make([]*ir.Var, len(d.Columns))
	for i, c := range d.Columns {
		vars[i] = ir.NewVar(c.Name, c.Type)
	}
	return &Read{d, vars}
}

// Branch returns the rows that r reads. It must ignore no column.
func (r *Read) Branch() Branch { return Branch{r, ir.Exprs(r.Vars)} }

// ColumnsOf returns a column for each variable.
func ColumnsOf(vars []*ir.Var) []types.Column {
	columns := make([]types.Column, len(vars))
	for i, v := range vars {
		columns[i] = types.Column{Name: v.Name, Type: v.T}
	}
	return columns
}

// VarFor returns a fresh variable that can hold e.
func VarFor(e ir.Expr) *ir.Var {
	if v, ok := e.(*ir.Var); ok {
		return ir.NewVar(v.Name, v.T)
	}
	return ir.NewVar("v", e.Type())
}

// VarsFor is VarFor for each expression.
func VarsFor(exprs []ir.Expr) []*ir.Var {
	vars := make([]*ir.Var, len(exprs))
	for i, e := range exprs {
		vars[i] = VarFor(e)
	}
	return vars
}

// Where returns the bindings of n for which all the conditions are true. A nil condition is skipped.
func Where(n Node, conds ...ir.Expr) Node {
	if len(conds) == 0 || conds[0] == nil {
		return n
	}
	return &Filter{n, And(conds...)}
}

// And returns the conjunction of any number of conditions.
func And(conds ...ir.Expr) ir.Expr { return logic(false, conds) }

// Or returns the disjunction of any number of conditions.
func Or(conds ...ir.Expr) ir.Expr { return logic(true, conds) }

func logic(or bool, conds []ir.Expr) ir.Expr {
	switch len(conds) {
	case 0:
		return ir.Bool(!or)
	case 1:
		return conds[0]
	}
	return &ir.Logic{Or: or, Args: conds}
}

// Not returns the negation of a condition, moved inside it where that is simple.
func Not(cond ir.Expr) ir.Expr {
	switch cond := cond.(type) {
	case *ir.Not:
		return cond.Arg
	case *ir.Compare:
		return &ir.Compare{Op: cond.Op.Negate(), Left: cond.Left, Right: cond.Right}
	case *ir.IsNull:
		return &ir.IsNull{Arg: cond.Arg, Negated: !cond.Negated}
	case *ir.Logic:
		args := make([]ir.Expr, len(cond.Args))
		for i, arg := range cond.Args {
			args[i] = Not(arg)
		}
		return logic(!cond.Or, args)
	}
	return &ir.Not{Arg: cond}
}

// If returns CASE WHEN cond THEN then ELSE otherwise END.
func If(cond, then, otherwise ir.Expr) ir.Expr {
	return &ir.Case{Branches: []ir.Branch{{When: cond, Then: then}}, Else: otherwise}
}

// Builtin returns an aggregate that is known to exist for its arguments.
func Builtin(name string, args ...types.Type) *fn.Aggregate {
	aggregate, err := fn.LookupAggregate(name, args)
	if err != nil {
		panic(err)
	}
	return aggregate
}
