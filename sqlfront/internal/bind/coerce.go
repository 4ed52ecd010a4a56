package bind

import (
	"bytes"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

func typesOf(exprs []ir.Expr) []types.Type {
	list := make([]types.Type, len(exprs))
	for i, e := range exprs {
		list[i] = e.Type()
	}
	return list
}

func holdsOID(t types.Type) bool { return types.Type{Kind: t.Kind}.IsOID() }

// convert is ir.Coerce with the catalog's casts. Every conversion passes here, and so types the parameters.
func (b *binder) convert(e ir.Expr, to types.Type, how fn.Coercion) (ir.Expr, error) {
	from := e.Type()
	if from == to {
		return e, nil
	}
	constant, isConst := e.(*ir.Const)
	if index, ok := b.untyped[constant]; ok && b.paramTypes[index] == types.Unknown {
		b.paramTypes[index] = to.Base()
	}
	if holdsOID(from) || holdsOID(to) {
		if cast := b.Catalog.Cast(from.Base(), to.Base(), how); cast != nil {
			if !isConst {
				return b.convert(&ir.Call{Fn: cast, Args: []ir.Expr{e}}, to, how)
			}
			value, err := cast.Call(b.Env, constant.Value)
			if err != nil {
				return nil, err
			}
			return b.convert(&ir.Const{Value: value, T: cast.Result}, to, how)
		}
	}
	return ir.Coerce(b.Env, e, to, how)
}

func (b *binder) coerce(e ir.Expr, to types.Type, how fn.Coercion, at int32) ir.Expr {
	converted, err := b.convert(e, to, how)
	check(at, err)
	return converted
}

// adapt makes e fit where a value of some type is wanted. It needs no cast if it is alike already.
func (b *binder) adapt(e ir.Expr, to types.Type, at int32) ir.Expr {
	if from := e.Type(); from != types.Unknown && types.Alike(from, to) && (from.IsOID() == to.IsOID() || to.IsOID()) {
		return e
	}
	return b.coerce(e, to, fn.Implicit, at)
}

func (b *binder) adaptAll(exprs []ir.Expr, to []types.Type, at func(i int) int32) []ir.Expr {
	adapted := make([]ir.Expr, len(exprs))
	for i, e := range exprs {
		adapted[i] = b.adapt(e, to[i], at(i))
	}
	return adapted
}

func everywhere(at int32) func(int) int32 { return func(int) int32 { return at } }

// assign converts a value that is to be stored in a column.
func (s *scope) assign(e ir.Expr, target types.Column, at int32) ir.Expr {
	if target.Type == types.Unknown {
		return e
	}
	if s.mysql {
		e = s.storable(e, target.Type, at)
	}
	converted, err := s.convert(e, target.Type, fn.Assignment)
	if err != nil && sqlerr.From(err).Code == sqlerr.DatatypeMismatch && target.Name != "" {
		err = sqlerr.New(sqlerr.DatatypeMismatch, "column %q is of type %s but expression is of type %s",
			target.Name, target.Type.Base(), e.Type().Base()).
			WithHint("You will need to rewrite or cast the expression.")
	}
	check(at, err)
	return converted
}

// argumentOf converts the operand of a construct that takes one type, such as WHERE or LIMIT.
func (b *binder) argumentOf(construct string, e ir.Expr, to types.Type, at int32) ir.Expr {
	converted, err := b.convert(e, to, fn.Assignment)
	if err != nil && sqlerr.From(err).Code == sqlerr.DatatypeMismatch {
		failf(at, sqlerr.DatatypeMismatch, "argument of %s must be type %s, not type %s", construct, to,
			e.Type().Base())
	}
	check(at, err)
	return converted
}

// resolveLiteral makes an untyped literal text.
func (b *binder) resolveLiteral(e ir.Expr, at int32) ir.Expr {
	if e.Type() != types.Unknown {
		return e
	}
	if constant, ok := e.(*ir.Const); ok {
		if index, ok := b.untyped[constant]; ok && b.paramTypes[index] != types.Unknown {
			return b.coerce(e, b.paramTypes[index], fn.Implicit, at)
		}
	}
	return b.coerce(e, types.Text, fn.Implicit, at)
}

// commonType is fn.CommonType, with the error placed at the first type that does not fit.
func commonType(what string, list []types.Type, at func(i int) int32) types.Type {
	common, err := fn.CommonType(what, list...)
	if err == nil {
		return common
	}
	culprit := slices.IndexFunc(list, func(t types.Type) bool {
		_, err := fn.CommonType(what, common, t)
		return err != nil
	})
	fail(at(max(culprit, 0)), err)
	return common
}

// unify converts expressions, in place, to their common type.
func (s *scope) unify(what string, exprs []ir.Expr, at func(i int) int32) types.Type {
	if s.mysql {
		s.harmonize(exprs, at)
	}
	common := commonType(what, typesOf(exprs), at)
	for i, e := range exprs {
		converted, err := s.convert(e, common, fn.Implicit)
		if err != nil {
			fail(at(i), err)
		}
		exprs[i] = converted
	}
	return common
}

// comparable returns e fit to be grouped by (with "=") or sorted by (with "<").
func (b *binder) comparable(e ir.Expr, symbol string, at int32) ir.Expr {
	e = b.resolveLiteral(e, at)
	checkComparable(e.Type(), symbol, at)
	return e
}

func checkComparable(t types.Type, symbol string, at int32) {
	_, _, err := fn.ComparisonTypes(symbol, t, t)
	if err != nil && sqlerr.From(err).Code == sqlerr.UndefinedFunction {
		kind := map[string]string{"=": "equality", "<": "ordering"}[symbol]
		failf(at, sqlerr.UndefinedFunction, "could not identify an %s operator for type %s", kind, t.Base())
	}
	check(at, err)
}

// evaluate returns the value of an expression that needs no row. When only describing, it has no side effect.
func (b *binder) evaluate(e ir.Expr, at int32) types.Value {
	if constant, ok := e.(*ir.Const); ok {
		return constant.Value
	}
	if b.Describe && plan.IsVolatile(e) {
		return types.Null
	}
	value, err := ir.Eval(b.Env, e, nil)
	check(at, err)
	return value
}

// maxCopies bounds the nodes that are added by repeating operands, which doubles an expression at every nesting.
const maxCopies = 2_000_000

// repeat returns e for use several times, as BETWEEN and CASE use their operand.
func (s *scope) repeat(e ir.Expr, times int, at int32) ir.Expr {
	if times <= 1 {
		return e
	}
	ir.Any(e, func(e ir.Expr) bool {
		if len(ir.Operands(e)) > 0 {
			s.copies += times - 1
		}
		return s.copies > maxCopies
	})
	if s.copies > maxCopies {
		failf(at, sqlerr.TooComplex, "expression is too complex")
	}
	if plan.IsVolatile(e) && !s.level.clause.noSubqueries {
		return &plan.Subquery{Kind: plan.Once, Result: e}
	}
	return e
}

// equal reports whether two expressions are written alike.
func equal(a, b ir.Expr) bool {
	if a == b {
		return true
	}
	return a != nil && b != nil && sameOperator(a, b) && slices.EqualFunc(ir.Operands(a), ir.Operands(b), equal)
}

func sameValue(a, b types.Value) bool {
	return a.Null == b.Null && a.Word == b.Word && bytes.Equal(a.Bytes, b.Bytes)
}

func sameOperator(a, b ir.Expr) bool {
	switch a := a.(type) {
	case *ir.Const:
		b, ok := b.(*ir.Const)
		return ok && a.T == b.T && sameValue(a.Value, b.Value)
	case *ir.Call:
		b, ok := b.(*ir.Call)
		return ok && a.Fn.Name == b.Fn.Name && a.Fn.Result == b.Fn.Result
	case *ir.Compare:
		b, ok := b.(*ir.Compare)
		return ok && a.Op == b.Op
	case *ir.Logic:
		b, ok := b.(*ir.Logic)
		return ok && a.Or == b.Or
	case *ir.IsNull:
		b, ok := b.(*ir.IsNull)
		return ok && a.Negated == b.Negated
	case *ir.In:
		b, ok := b.(*ir.In)
		return ok && slices.EqualFunc(a.List, b.List, sameValue)
	case *ir.Not:
		return is[*ir.Not](b)
	case *ir.Case:
		return is[*ir.Case](b)
	case *ir.Coalesce:
		return is[*ir.Coalesce](b)
	case *plan.Subquery:
		b, ok := b.(*plan.Subquery)
		return ok && a.Syntax != nil && b.Syntax != nil && a.Kind == b.Kind && a.Type() == b.Type() &&
			sameSyntax(a.Syntax.(proto.Message), b.Syntax.(proto.Message))
	}
	return false
}

func is[T ir.Expr](e ir.Expr) bool {
	_, ok := e.(T)
	return ok
}

// exprList is a list of expressions in which each is found again by how it is written.
type exprList []ir.Expr

func (l exprList) index(e ir.Expr) int {
	return slices.IndexFunc(l, func(other ir.Expr) bool { return equal(other, e) })
}

// place returns the position of e, which is added if it is new.
func (l *exprList) place(e ir.Expr) int {
	if i := l.index(e); i >= 0 {
		return i
	}
	return l.add(e)
}

func (l *exprList) add(e ir.Expr) int {
	*l = append(*l, e)
	return len(*l) - 1
}

// input is place for an operand of an aggregate or a window function, of which a volatile one is never shared.
func (l *exprList) input(e ir.Expr) int {
	if plan.IsVolatile(e) {
		return l.add(e)
	}
	return l.place(e)
}

func (l *exprList) inputs(exprs []ir.Expr) (positions []int) {
	for _, e := range exprs {
		positions = append(positions, l.input(e))
	}
	return positions
}
