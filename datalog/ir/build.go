package ir

import (
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// Coerce converts e to a type, and returns e itself if it has that type. A constant is converted at once, so an untyped
// literal is parsed. It fails with 42846 if how is Explicit and there is no such cast, and otherwise with 42804.
func Coerce(env *fn.Env, e Expr, to types.Type, how fn.Coercion) (Expr, error) {
	from := e.Type()
	if from == to {
		return e, nil
	}
	constant, isConst := e.(*Const)
	if isConst && from == types.Unknown && constant.Value.Null {
		return Null(to), nil
	}
	cast, ok := fn.LookupCast(from, to, how)
	switch {
	case !ok && how == fn.Explicit:
		return nil, sqlerr.New(sqlerr.CannotCoerce, "cannot cast type %s to %s", from.Base(), to.Base())
	case !ok:
		return nil, sqlerr.New(sqlerr.DatatypeMismatch, "expected type %s but the expression is of type %s", to, from).
			WithHint("You will need to rewrite or cast the expression.")
	case isConst && cast.Volatility != fn.Volatile:
		// Only a literal's fault is the statement's: any other cast may lie in a branch that is never taken.
		value, err := cast.Call(env, constant.Value)
		if err == nil {
			return &Const{value, to}, nil
		}
		if from == types.Unknown {
			return nil, err
		}
	}
	return &Call{Fn: cast, Args: []Expr{e}}, nil
}

// adapt makes e fit for an operand of type to, without a cast if it is alike already.
func adapt(env *fn.Env, e Expr, to types.Type) (Expr, error) {
	if from := e.Type(); from != types.Unknown && types.Alike(from, to) {
		return e, nil
	}
	return Coerce(env, e, to, fn.Implicit)
}

func typesOf(exprs []Expr) []types.Type {
	list := make([]types.Type, len(exprs))
	for i, e := range exprs {
		list[i] = e.Type()
	}
	return list
}

// Apply returns a call of the function or operator that fn.Lookup chooses, with its arguments converted.
func Apply(env *fn.Env, name string, args ...Expr) (Expr, error) {
	f, err := fn.Lookup(name, typesOf(args))
	if err != nil {
		return nil, err
	}
	call := &Call{Fn: f, Args: make([]Expr, len(args))}
	for i, arg := range args {
		if call.Args[i], err = adapt(env, arg, f.Args[i]); err != nil {
			return nil, err
		}
	}
	return call, nil
}

// NewCompare returns a comparison, with its operands converted to the types at which they compare.
func NewCompare(env *fn.Env, op CompareOp, l, r Expr) (Expr, error) {
	symbol := [...]string{"=", "<>", "<", "<=", ">", ">=", "=", "="}[op]
	left, right, err := fn.ComparisonTypes(symbol, l.Type(), r.Type())
	if err != nil {
		return nil, err
	}
	if l, err = adapt(env, l, left); err != nil {
		return nil, err
	}
	if r, err = adapt(env, r, right); err != nil {
		return nil, err
	}
	return &Compare{Op: op, Left: l, Right: r}, nil
}
