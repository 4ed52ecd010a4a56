package ir

import (
	"fmt"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// Eval computes e for one binding of its variables. It defines what expressions mean, and serves to fold constants;
// the engine has a batch evaluator of its own.
func Eval(env *fn.Env, e Expr, binding map[*Var]types.Value) (types.Value, error) {
	switch e := e.(type) {
	case *Const:
		return e.Value, nil
	case *Var:
		value, ok := binding[e]
		if !ok {
			return types.Null, fmt.Errorf("variable %s is not bound", e.Name)
		}
		return value, nil
	case *Logic:
		return evalLogic(env, e, binding)
	case *Case:
		for _, b := range e.Branches {
			holds, err := Eval(env, b.When, binding)
			if err != nil {
				return types.Null, err
			}
			if holds.IsTrue() {
				return Eval(env, b.Then, binding)
			}
		}
		return Eval(env, e.Else, binding)
	case *Coalesce:
		for _, arg := range e.Args {
			if value, err := Eval(env, arg, binding); err != nil || !value.Null {
				return value, err
			}
		}
		return types.Null, nil
	}
	operands := Operands(e)
	values := make([]types.Value, len(operands))
	for i, operand := range operands {
		var err error
		if values[i], err = Eval(env, operand, binding); err != nil {
			return types.Null, err
		}
	}
	if call, ok := e.(*Call); ok {
		return call.Fn.Call(env, values...)
	}
	return evalTest(e, values), nil
}

func evalLogic(env *fn.Env, e *Logic, binding map[*Var]types.Value) (types.Value, error) {
	result := types.BoolValue(!e.Or)
	for _, arg := range e.Args {
		value, err := Eval(env, arg, binding)
		switch {
		case err != nil:
			return types.Null, err
		case value.Null:
			result = types.Null
		case value.IsTrue() == e.Or:
			return value, nil
		}
	}
	return result, nil
}

func evalTest(e Expr, operands []types.Value) types.Value {
	first := operands[0]
	switch e := e.(type) {
	case *IsNull:
		return types.BoolValue(first.Null != e.Negated)
	case *Compare:
		if e.Op < Same && (first.Null || operands[1].Null) {
			return types.Null
		}
		return types.BoolValue(e.Op.Holds(types.Compare(e.Left.Type(), first, operands[1])))
	case *In:
		result := types.BoolValue(false)
		for _, item := range e.List {
			if first.Null || item.Null {
				result = types.Null
			} else if types.Compare(e.Arg.Type(), first, item) == 0 {
				return types.BoolValue(true)
			}
		}
		return result
	}
	if first.Null {
		return types.Null
	}
	return types.BoolValue(!first.IsTrue())
}
