package lower

import (
	"slices"
	"strings"

	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// term translates an expression whose variables are bound.
func (b *body) term(term syntax.Term) ir.Expr {
	switch term := term.(type) {
	case *syntax.Variable:
		return b.lookup(term.Name)
	case *syntax.Literal, *syntax.Param:
		return b.constant(term)
	case *syntax.Call:
		if args := mapped(term.Args, b.term); term.Operator {
			return b.operator(term, args)
		} else if b.err == nil {
			return b.function(term.Name, args, term.Pos())
		}
	}
	return b.fail(term.Pos(), sqlerr.New(sqlerr.Syntax, "%s can stand only as an argument of a predicate", term))
}

// constant translates a literal or a parameter.
func (t *typer) constant(term syntax.Term) ir.Expr {
	literal, ok := term.(*syntax.Literal)
	if !ok {
		switch n := term.(*syntax.Param).N; {
		case n > len(t.origin.Params):
			return t.fail(term.Pos(), sqlerr.New(sqlerr.UndefinedParameter, "there is no parameter $%d", n))
		case t.origin.Params[n-1].T == types.Unknown:
			return t.untypedNull([]int{n})
		default:
			return t.origin.Params[n-1]
		}
	}
	typed, isParam := t.origin.Words[literal.Text]
	if !isParam || literal.Kind != syntax.Word {
		return literalValue(literal)
	}
	literal = syntax.Constant(typed)
	value := literalValue(literal)
	if literal.Kind != syntax.Quoted {
		t.typed[value] = typed
	}
	return value
}

func literalValue(literal *syntax.Literal) *ir.Const {
	switch literal.Kind {
	case syntax.Null:
		return ir.Null(types.Unknown)
	case syntax.Boolean:
		return ir.Bool(literal.Word != 0)
	case syntax.Integer:
		return ir.Int(literal.Word)
	case syntax.Real:
		return &ir.Const{Value: types.Value{Word: literal.Word}, T: types.Float8}
	}
	return &ir.Const{Value: types.TextValue(literal.Text), T: types.Unknown}
}

func (t *typer) operator(call *syntax.Call, args []ir.Expr) ir.Expr {
	all := func(test func(types.Type) bool) bool {
		return !slices.ContainsFunc(args, func(e ir.Expr) bool { return !test(e.Type()) && !isUntypedNull(e) })
	}
	name, operands := call.Name, args
	switch {
	case !slices.ContainsFunc(args, func(e ir.Expr) bool { return !isUntypedNull(e) }):
		return args[0]
	case name == "mod":
		name = "%"
	case name == "div" && all(types.Type.IsInteger):
		name = "/"
	case name == "/" && all(func(t types.Type) bool { return t.IsInteger() || t.IsFloat() }):
		operands = mapped(args, func(e ir.Expr) ir.Expr { return t.fit(e, types.Float8, call.Pos()) })
	}
	if result := t.apply(name, operands, call.Pos()); result != nil {
		return result
	}
	return t.fail(call.Pos(), mismatch("cannot apply %s to %s", call.Name,
		strings.Join(mapped(args, typeName), " and ")).
		WithDetail("The expression is %.200s.", call))
}

func (t *typer) function(name string, args []ir.Expr, at int) ir.Expr {
	switch {
	case name == isNullName && len(args) == 1:
		return &ir.IsNull{Arg: t.settled(args[0])}
	case (name == "coalesce" || name == "least" || name == "greatest") && len(args) > 0:
		unified, typed := t.unify("the arguments of "+name, args, at)
		if !typed {
			return args[0]
		}
		if args = unified; name == "coalesce" {
			return &ir.Coalesce{Args: args}
		}
	}
	if result := t.apply(name, args, at); result != nil {
		return result
	}
	// As in SQL, the name of a type is a cast to it.
	if to, ok := types.ByName(name); ok && len(args) == 1 {
		if isUntypedNull(args[0]) {
			return t.cast(args[0], to, at)
		}
		cast, err := ir.Coerce(t.env, args[0], to, fn.Explicit)
		if err != nil {
			return t.fail(at, err)
		}
		return cast
	}
	return t.fail(at, noFunction(name, args))
}

func noFunction(name string, args []ir.Expr) *sqlerr.Error {
	missing := sqlerr.New(sqlerr.UndefinedFunction, "function %s does not exist", name)
	switch {
	case fn.IsFunction(name) || fn.IsGenerator(name):
		return mismatch("function %s does not take (%s)", name, strings.Join(mapped(args, typeName), ", "))
	case name == "min" || name == "max":
		return missing.WithHint("Write least or greatest for an expression, and %s<V> for an aggregate in a head.",
			name)
	case fn.IsAggregate(name):
		return missing.WithHint("An aggregate stands in a head, with angle brackets: sum<V>.")
	}
	return suggest(missing, name, fn.Names())
}

// reading is a way to take the integers and the reals among a function's arguments.
type reading struct{ integers, reals types.Type }

// readings lists the ways to try. DeAL has one integer type and one real type, so a function is looked up with those,
// and failing that with what SQL's functions take instead: substr(text, integer), round(numeric, integer).
var readings = [...]reading{
	{types.Int8, types.Float8}, {types.Int4, types.Float8}, {types.Int8, types.Numeric}, {types.Int4, types.Numeric},
}

func (r reading) typeOf(e ir.Expr) types.Type {
	switch t := e.Type(); {
	case t.IsInteger():
		return r.integers
	case t.IsFloat():
		return r.reals
	default:
		return t
	}
}

// apply returns a call of the function or operator that takes args, or nil if there is none.
func (t *typer) apply(name string, args []ir.Expr, at int) ir.Expr {
	for _, r := range readings {
		f, err := fn.Lookup(name, mapped(args, r.typeOf))
		if err != nil && sqlerr.From(err).Code == sqlerr.AmbiguousFunction && slices.ContainsFunc(args, isUntypedNull) {
			return ir.Null(types.Unknown)
		}
		if err != nil || !t.accepts(f.Args, args) {
			continue
		}
		call := &ir.Call{Fn: f, Args: t.fitAll(args, f.Args, at)}
		switch {
		case f.Result.IsInteger():
			return t.cast(call, types.Int8, at)
		case f.Result.IsFloat() || f.Result.Base() == types.Numeric && r.reals == types.Numeric:
			return t.cast(call, types.Float8, at)
		}
		return call
	}
	return nil
}

func (t *typer) accepts(want []types.Type, args []ir.Expr) bool {
	for i, arg := range args {
		if c := untyped(arg); c != nil && !t.canBecome(c, want[i]) {
			return false
		}
	}
	return true
}

func (t *typer) fitAll(args []ir.Expr, want []types.Type, at int) []ir.Expr {
	return mapped(upTo(len(args)), func(i int) ir.Expr { return t.fit(args[i], want[i], at) })
}
