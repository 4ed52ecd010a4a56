package plan

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
)

// walker visits every node of every expression in a plan, through subqueries and the relations that it reads.
type walker struct {
	visit func(ir.Expr)
	enter func(*Def) bool // if not nil, says whether to look inside a relation
	seen  map[any]bool
}

func (w *walker) first(shared any) bool {
	if w.seen[shared] {
		return false
	}
	if w.seen == nil {
		w.seen = map[any]bool{}
	}
	w.seen[shared] = true
	return true
}

func (w *walker) exprs(exprs ...ir.Expr) {
	for _, e := range exprs {
		if e == nil {
			continue
		}
		w.visit(e)
		if s, ok := e.(*Subquery); !ok {
			w.exprs(ir.Operands(e)...)
		} else if w.first(s) {
			w.branch(s.Rows)
			w.exprs(s.Result)
		}
	}
}

func (w *walker) branch(b Branch) {
	w.node(b.In)
	w.exprs(b.Head...)
}

func (w *walker) node(n Node) {
	switch n := n.(type) {
	case *Read:
		if n.Def.Source == nil && w.first(n.Def) && (w.enter == nil || w.enter(n.Def)) {
			for _, b := range n.Def.Branches {
				w.branch(b)
			}
		}
	case *Filter:
		w.node(n.In)
		w.exprs(n.Cond)
	case *Compute:
		w.branch(Branch{n.In, n.Exprs})
	case *Generate:
		w.branch(Branch{n.In, n.Call.Args})
	case *Join:
		w.node(n.Left)
		w.node(n.Right)
		w.exprs(n.On)
	}
}

// EachVar calls visit for every use of a variable in the expressions, inside their subqueries too.
func EachVar(visit func(*ir.Var), exprs ...ir.Expr) {
	w := walker{visit: func(e ir.Expr) {
		if v, ok := e.(*ir.Var); ok {
			visit(v)
		}
	}}
	w.exprs(exprs...)
}

// HasSubquery reports whether e holds a subquery.
func HasSubquery(e ir.Expr) bool {
	return ir.Any(e, func(e ir.Expr) bool { _, ok := e.(*Subquery); return ok })
}

// IsConstant reports whether e can be evaluated without any row.
func IsConstant(e ir.Expr) bool {
	return !ir.Any(e, func(e ir.Expr) bool {
		switch e.(type) {
		case *ir.Var, *Subquery:
			return true
		}
		return false
	})
}

// IsVolatile reports whether two evaluations of e may give different values.
func IsVolatile(e ir.Expr) bool {
	return ir.Any(e, func(e ir.Expr) bool {
		call, ok := e.(*ir.Call)
		return ok && call.Fn.Volatility == fn.Volatile
	})
}

func substitute(e ir.Expr, vars []*ir.Var, values []ir.Expr) ir.Expr {
	return ir.Rewrite(e, func(e ir.Expr) ir.Expr {
		if v, ok := e.(*ir.Var); ok {
			if i := slices.Index(vars, v); i >= 0 {
				return values[i]
			}
		}
		return e
	})
}

// outputs returns the variables that n binds.
func outputs(n Node) []*ir.Var {
	switch n := n.(type) {
	case *Read:
		return appendPresent(nil, n.Vars...)
	case *Filter:
		return outputs(n.In)
	case *Compute:
		return append(outputs(n.In), n.Vars...)
	case *Generate:
		return append(outputs(n.In), ir.Binds(n.Call)...)
	case *Join:
		if n.Kind == Semi || n.Kind == Anti {
			return outputs(n.Left)
		}
		return append(outputs(n.Left), outputs(n.Right)...)
	}
	return nil
}

func appendPresent(list []*ir.Var, vars ...*ir.Var) []*ir.Var {
	for _, v := range vars {
		if v != nil {
			list = append(list, v)
		}
	}
	return list
}
