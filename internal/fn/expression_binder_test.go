package fn_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// expressionBinder turns the few forms of SQL that the expression tables use into calls, so that the table of functions
// is tested apart from the SQL front end. After an error it goes on with nulls.
type expressionBinder struct {
	env     *fn.Env
	columns map[string]*ir.Var
	err     error
}

func (b *expressionBinder) check(e ir.Expr, err error) ir.Expr {
	if b.err = cmp.Or(b.err, err); err != nil {
		return ir.Null(types.Unknown)
	}
	return e
}

func lastName(names []*pg.Node) string { return names[len(names)-1].GetString_().GetSval() }

func typesOf(exprs []ir.Expr) (list []types.Type) {
	for _, e := range exprs {
		list = append(list, e.Type())
	}
	return list
}

func (b *expressionBinder) all(nodes []*pg.Node) (exprs []ir.Expr) {
	for _, node := range nodes {
		exprs = append(exprs, b.bind(node))
	}
	return exprs
}

func (b *expressionBinder) convert(args []ir.Expr, to []types.Type) []ir.Expr {
	for i, arg := range args {
		args[i] = b.check(ir.Coerce(b.env, arg, to[i], fn.Implicit))
	}
	return args
}

func (b *expressionBinder) call(f *fn.Func, args ...ir.Expr) ir.Expr {
	return &ir.Call{Fn: f, Args: b.convert(args, f.Args)}
}

func literal(s string) ir.Expr { return &ir.Const{Value: types.TextValue(s), T: types.Unknown} }

func integer(n int64) ir.Expr { return &ir.Const{Value: types.IntValue(n), T: types.Int4} }

func (b *expressionBinder) bind(node *pg.Node) ir.Expr {
	switch n := node.Node.(type) {
	case *pg.Node_AConst:
		return b.constant(n.AConst)
	case *pg.Node_ColumnRef:
		return b.columns[lastName(n.ColumnRef.Fields)]
	case *pg.Node_TypeCast:
		t, _ := types.ByName(lastName(n.TypeCast.TypeName.Names))
		t.Array = len(n.TypeCast.TypeName.ArrayBounds) > 0
		if size := n.TypeCast.TypeName.Typmods; len(size) > 0 {
			t = t.WithSize(int(size[0].GetAConst().GetIval().Ival), 0)
		}
		return b.check(ir.Coerce(b.env, b.bind(n.TypeCast.Arg), t, fn.Explicit))
	case *pg.Node_FuncCall:
		return b.check(ir.Apply(b.env, lastName(n.FuncCall.Funcname), b.all(n.FuncCall.Args)...))
	case *pg.Node_MinMaxExpr:
		name := map[bool]string{true: "least", false: "greatest"}[n.MinMaxExpr.Op == pg.MinMaxOp_IS_LEAST]
		return b.check(ir.Apply(b.env, name, b.all(n.MinMaxExpr.Args)...))
	case *pg.Node_AExpr:
		return b.operator(n.AExpr)
	case *pg.Node_AArrayExpr:
		elems, t, err := unify(b.env, b.all(n.AArrayExpr.Elements))
		return b.check(b.call(fn.MakeArray(t, len(elems)), elems...), err)
	case *pg.Node_RowExpr:
		values := b.all(n.RowExpr.Args)
		fields := make([]types.Column, len(values))
		for i, value := range values {
			fields[i].Name = fmt.Sprint("f", i+1)
			fields[i].Type, _ = fn.CommonType("ROW", value.Type())
		}
		return b.call(fn.MakeRecord(types.RecordOf(fields...)), values...)
	case *pg.Node_AIndirection:
		return b.indirection(b.bind(n.AIndirection.Arg), n.AIndirection.Indirection[0])
	}
	panic(fmt.Sprintf("cannot bind %T", node.Node))
}

func (b *expressionBinder) constant(c *pg.A_Const) ir.Expr {
	switch {
	case c.Isnull:
		return ir.Null(types.Unknown)
	case c.GetIval() != nil:
		return integer(int64(c.GetIval().Ival))
	case c.GetBoolval() != nil:
		return ir.Bool(c.GetBoolval().Boolval)
	case c.GetSval() != nil:
		return literal(c.GetSval().Sval)
	}
	if n, err := strconv.ParseInt(c.GetFval().Fval, 10, 64); err == nil && n == math.MinInt32 {
		return integer(n)
	} else if err == nil {
		return ir.Int(n)
	}
	return b.check(ir.Coerce(b.env, literal(c.GetFval().Fval), types.Numeric, fn.Implicit))
}

func (b *expressionBinder) indirection(e ir.Expr, step *pg.Node) ir.Expr {
	index := step.GetAIndices()
	if index == nil {
		isNamed := func(c types.Column) bool { return c.Name == step.GetString_().Sval }
		return b.call(fn.Field(e.Type(), slices.IndexFunc(e.Type().Fields(), isNamed)), e)
	}
	low, high := integer(math.MinInt32), integer(math.MaxInt32)
	if index.Lidx != nil {
		low = b.bind(index.Lidx)
	}
	if index.Uidx != nil {
		high = b.bind(index.Uidx)
	}
	if index.IsSlice {
		return b.call(fn.Slice(e.Type()), e, low, high)
	}
	return b.call(fn.Subscript(e.Type()), e, high)
}

func (b *expressionBinder) operator(e *pg.A_Expr) ir.Expr {
	symbol, right := lastName(e.Name), b.bind(e.Rexpr)
	if e.Lexpr == nil {
		return b.check(ir.Apply(b.env, symbol, right))
	}
	left := b.bind(e.Lexpr)
	comparison := slices.Index([]string{"=", "<>", "<", "<=", ">", ">="}, symbol)
	switch all := e.Kind == pg.A_Expr_Kind_AEXPR_OP_ALL; {
	case e.Kind == pg.A_Expr_Kind_AEXPR_NULLIF:
		symbol = "nullif"
	case all || e.Kind == pg.A_Expr_Kind_AEXPR_OP_ANY:
		test := fn.Comparison(symbol, right.Type().Elem())
		if comparison < 0 {
			test, _ = fn.Lookup(symbol, []types.Type{left.Type(), right.Type().Elem()})
		}
		return b.call(fn.Quantified(test, right.Type(), all), left, right)
	case comparison >= 0:
		return b.check(ir.NewCompare(b.env, ir.CompareOp(comparison), left, right))
	}
	return b.check(ir.Apply(b.env, symbol, left, right))
}

// unify converts the elements of an array to their common type.
func unify(env *fn.Env, elems []ir.Expr) ([]ir.Expr, types.Type, error) {
	var all []types.Type
	for _, e := range elems {
		all = append(all, e.Type())
	}
	common, err := fn.CommonType("ARRAY", all...)
	for i := 0; i < len(elems) && err == nil; i++ {
		elems[i], err = ir.Coerce(env, elems[i], common, fn.Implicit)
	}
	if err != nil {
		return nil, common, err
	}
	return elems, common, nil
}
