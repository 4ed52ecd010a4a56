package bind

import (
	"slices"
	"strconv"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

// Where PostgreSQL would refuse to mix two types, MySQL converts one. With binder.mysql set, the binder passes operands
// through this file first, and PostgreSQL's rules then find nothing left to convert.

func isTemporal(t types.Type) bool {
	return !t.Array && (t.Kind == types.KindDate || t.Kind == types.KindTimestamp || t.Kind == types.KindTimestamptz)
}

// isOpen reports whether e is NULL or a parameter, and so takes whatever type is asked of it.
func (b *binder) isOpen(e ir.Expr) bool {
	constant, ok := e.(*ir.Const)
	_, isParam := b.untyped[constant]
	return ok && constant.T == types.Unknown && (isParam || constant.Value.Null)
}

// stringLiteral returns the text of a quoted literal.
func (b *binder) stringLiteral(e ir.Expr) (string, bool) {
	if constant, ok := e.(*ir.Const); ok && constant.T == types.Unknown && !b.isOpen(e) {
		return string(constant.Value.Bytes), true
	}
	return "", false
}

func (b *binder) isString(e ir.Expr) bool {
	return e.Type().IsText() || e.Type() == types.Unknown && !b.isOpen(e)
}

// builtin applies a function of the table. One of constants is computed now, as a cast of a constant is.
func (s *scope) builtin(name string, at int32, args ...ir.Expr) ir.Expr {
	e := s.apply(name, at, args...).(*ir.Call)
	if e.Fn.Volatility == fn.Immutable &&
		!slices.ContainsFunc(e.Args, func(arg ir.Expr) bool { return !is[*ir.Const](arg) }) {
		if value, err := ir.Eval(s.Env, e, nil); err == nil {
			return &ir.Const{Value: value, T: e.Type()}
		}
	}
	return e
}

// asValue makes a truth value 1 or 0.
func (b *binder) asValue(e ir.Expr) ir.Expr {
	if b.mysql && e.Type() == types.Bool {
		return b.coerce(e, types.Int4, fn.Explicit, nowhere)
	}
	return e
}

// asCondition tests whether a value is other than zero.
func (s *scope) asCondition(e ir.Expr, at int32) ir.Expr {
	if s.isOpen(e) {
		return e
	}
	return s.binary("<>", s.asNumber(e, at), int4(0), at)
}

// asNumber reads text as a double, by its longest prefix that is a number.
func (s *scope) asNumber(e ir.Expr, at int32) ir.Expr {
	switch e = s.asValue(e); {
	case e.Type().IsNumber() || s.isOpen(e):
		return e
	case !s.isString(e):
		unsupported(at, "using a value of type %s as a number", e.Type().Base())
	}
	return s.builtin("mysql_number", at, e)
}

func (s *scope) asText(e ir.Expr, at int32) ir.Expr {
	switch t := e.Type(); {
	case t.IsText() || t == types.Unknown:
		return e
	case t == types.Bytea:
		return s.builtin("convert_from", at, e, untypedText("UTF8"))
	case t.IsFloat():
		return s.builtin("mysql_text", at, e)
	case t.Kind == types.KindTimestamp && t.Size > 0 && !t.Array:
		const wholeSeconds = len("2000-01-01 00:00:00.")
		full := s.builtin("mysql_date_format", at, e, untypedText("%Y-%m-%d %H:%i:%s.%f"))
		return s.builtin("left", at, full, int4(int64(wholeSeconds)+int64(t.Size)))
	}
	return s.coerce(s.asValue(e), types.Text, fn.Explicit, at)
}

// asDatetime gives null for text that is no date.
func (s *scope) asDatetime(e ir.Expr, at int32) ir.Expr {
	switch t := e.Type(); {
	case t.Kind == types.KindTimestamp && !t.Array:
		return e
	case isTemporal(t) || s.isOpen(e):
		return s.coerce(e, types.Timestamp, fn.Explicit, at)
	case !s.isString(e) && !t.IsInteger():
		unsupported(at, "using a value of type %s as a date", t.Base())
	}
	return s.builtin("mysql_datetime", at, s.asText(e, at))
}

// comparedWith returns e as MySQL compares it with other. It leaves a column alone where converting the other will do.
func (s *scope) comparedWith(e, other ir.Expr, at int32) ir.Expr {
	e, t := s.asValue(e), s.asValue(other).Type()
	literal, isLiteral := s.stringLiteral(e)
	switch {
	case t.IsNumber() && s.isString(e):
		if n, err := strconv.ParseInt(literal, 10, 64); err == nil && t.IsInteger() {
			return ir.Int(n)
		}
		return s.asNumber(e, at)
	case isTemporal(t) && (s.isString(e) || e.Type().IsInteger()):
		return s.asDatetime(e, at)
	case t == types.Bytea && isLiteral:
		return &ir.Const{Value: types.TextValue(literal), T: types.Bytea}
	case t.IsText() && e.Type() == types.Bytea:
		return s.asText(e, at)
	}
	return e
}

// harmonize converts, in place, the values that one result may take, as those of a CASE or a column of a UNION. If
// some are text, all become text.
func (s *scope) harmonize(exprs []ir.Expr, at func(i int) int32) {
	var text, other, exact, inexact bool
	scale := 0
	for i := range exprs {
		e := s.asValue(exprs[i])
		if exprs[i] = e; s.isOpen(e) {
			continue
		}
		own, known := scaleOf(e)
		text, other = text || s.isString(e), other || !s.isString(e) && e.Type() != types.Bytea
		exact, inexact, scale = exact || e.Type().Kind == types.KindNumeric, inexact || !known, max(scale, own)
	}
	if t := exprs[0].Type(); t.Sized && !slices.ContainsFunc(exprs, func(e ir.Expr) bool { return e.Type() != t }) {
		return
	}
	for i, e := range exprs {
		switch {
		case text && other:
			exprs[i] = s.asText(e, at(i))
		case exact && !inexact:
			exprs[i] = s.withScale(e, scale, at(i))
		}
	}
}

// storable returns e ready for an assignment to a column of type t, which any value may be tried for.
func (s *scope) storable(e ir.Expr, t types.Type, at int32) ir.Expr {
	literal, isLiteral := s.stringLiteral(e)
	if constant, ok := e.(*ir.Const); ok && constant.T == types.Bytea {
		literal = string(constant.Value.Bytes)
	}
	switch from := e.Type(); {
	case from.Base() == t.Base() || s.isOpen(e):
		return e
	case t.IsInteger() && len(literal) == 1 && literal[0] <= 1: // how a dump writes a BIT
		return int4(int64(literal[0]))
	case t == types.Bytea && isLiteral:
		return &ir.Const{Value: types.TextValue(literal), T: t}
	case t == types.Bytea:
		return s.builtin("convert_to", at, s.asText(e, at), untypedText("UTF8"))
	case t.IsText():
		return s.asText(e, at)
	case t.IsInteger() && s.isString(e):
		return s.coerce(e, types.Numeric, fn.Explicit, at)
	case t == types.Bool && from.IsNumber():
		return s.asCondition(e, at)
	case isTemporal(t) && from.IsInteger():
		return s.coerce(s.asText(e, at), t.Base(), fn.Explicit, at)
	case from.IsText():
		return s.coerce(e, t.Base(), fn.Explicit, at)
	}
	return s.asValue(e)
}

// typeByAnchor gives each column of a recursion the type of its first query. A number that is written out stands for
// the widest of its kind.
func (s *scope) typeByAnchor(first *query) {
	for i, e := range first.exprs {
		if scale, known := scaleOf(e); is[*ir.Const](e) && e.Type() == types.Numeric && known {
			first.exprs[i] = s.withScale(e, scale, first.locations[i])
		} else if !is[*ir.Var](e) && e.Type().IsInteger() {
			first.exprs[i] = s.coerce(e, types.Int8, fn.Implicit, first.locations[i])
		}
	}
}

// The digits of a decimal, and those that a division adds after the point.
const (
	maxDecimalDigits = 65
	maxDecimalScale  = 30
	divisionScale    = 4
)

// scaleOf returns the digits after the point of an integer or a decimal. MySQL fixes them for an expression, where
// PostgreSQL lets them vary by row.
func scaleOf(e ir.Expr) (scale int, known bool) {
	t := e.Type()
	if constant, ok := e.(*ir.Const); ok && t == types.Numeric && !constant.Value.Null {
		return decimal.Scale(constant.Value.Bytes), true
	}
	return max(int(t.Scale), 0), t.IsInteger() || t.Base() == types.Numeric && t.Sized
}

func (b *binder) withScale(e ir.Expr, scale int, at int32) ir.Expr {
	return b.coerce(e, types.Numeric.WithSize(maxDecimalDigits, min(scale, maxDecimalScale)), fn.Explicit, at)
}

// rounded is withScale for a result of arithmetic, whose hidden digits count in further arithmetic: 1/3*100 is 33.3333.
func (b *binder) rounded(exact ir.Expr, scale int, at int32) ir.Expr {
	e := b.withScale(exact, scale, at)
	if b.unrounded == nil {
		b.unrounded = map[ir.Expr]ir.Expr{}
	}
	b.unrounded[e] = exact
	return e
}

func (b *binder) exact(e ir.Expr) ir.Expr {
	if exact := b.unrounded[e]; exact != nil {
		return exact
	}
	return e
}

// forgetScales keeps the scales that a parameter's value may give out of a result's types, which were promised to the
// client before there was a value.
func (b *binder) forgetScales(q *query) {
	for i, e := range q.exprs {
		if t := e.Type(); t.Base() == types.Numeric && t.Size == maxDecimalDigits {
			q.exprs[i] = b.coerce(e, types.Numeric, fn.Implicit, q.locations[i])
		}
	}
}

// nonzero makes a divisor of zero null.
func (s *scope) nonzero(e ir.Expr, at int32) ir.Expr { return s.builtin("nullif", at, e, int4(0)) }

// arithmetic applies an operator to doubles if either operand is one, else to decimals, else to 64-bit integers.
func (s *scope) arithmetic(symbol string, left, right ir.Expr, at int32) ir.Expr {
	left, right = s.asNumber(left, at), s.asNumber(right, at)
	leftScale, leftKnown := scaleOf(left)
	rightScale, rightKnown := scaleOf(right)
	common := types.Int8
	switch l, r := left.Type(), right.Type(); {
	case l.IsFloat() || r.IsFloat():
		common = types.Float8
	case l.Kind == types.KindNumeric || r.Kind == types.KindNumeric || symbol == "/":
		common = types.Numeric
	}
	left, right = s.adapt(s.exact(left), common, at), s.adapt(s.exact(right), common, at)
	if common == types.Int8 { // where alike is not enough, since it would overflow sooner
		left = s.coerce(left, common, fn.Implicit, at)
	}
	scale := max(leftScale, rightScale)
	switch symbol {
	case "+", "-":
	case "*":
		scale = leftScale + rightScale
	case "/":
		if right, scale = s.nonzero(right, at), leftScale+divisionScale; common == types.Numeric {
			symbol = "mysql_divide"
		}
	case "%":
		if right = s.nonzero(right, at); common == types.Float8 {
			symbol = "mysql_mod"
		}
	case "div":
		if common == types.Int8 {
			return s.builtin("/", at, left, s.nonzero(right, at))
		}
		left, right = s.coerce(left, types.Numeric, fn.Explicit, at), s.coerce(right, types.Numeric, fn.Explicit, at)
		return s.coerce(s.builtin("div", at, left, s.nonzero(right, at)), types.Int8, fn.Explicit, at)
	default:
		left, right = s.coerce(left, types.Int8, fn.Explicit, at), s.coerce(right, types.Int8, fn.Explicit, at)
		return s.builtin("mysql_bits", at, untypedText(symbol), left, right)
	}
	result := s.builtin(symbol, at, left, right)
	if common == types.Numeric && leftKnown && rightKnown {
		return s.rounded(result, scale, at)
	}
	return result
}

// nullIfAnyIs returns e, or null where one of some values is null. The values must have passed through repeat.
func nullIfAnyIs(values []ir.Expr, e ir.Expr) ir.Expr {
	tests := make([]ir.Expr, len(values))
	for i, value := range values {
		tests[i] = &ir.IsNull{Arg: value}
	}
	return plan.If(plan.Or(tests...), ir.Null(e.Type()), e)
}

func errArguments(name string) error {
	return sqlerr.New(sqlerr.UndefinedFunction, "incorrect number of arguments to the function %s", name)
}
