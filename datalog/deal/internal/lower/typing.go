package lower

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// typer builds typed expressions for the rules of one text. It keeps its first error and goes on with a null in place
// of the result, so that callers check once.
//
// Two kinds of constant have type Unknown until their use settles it. A null may become anything. Text may become a
// date or the like, but never a number or a boolean, which have constants of their own.
type typer struct {
	*Lowerer
	origin *Origin
	err    *sqlerr.Error
}

func (t *typer) fail(at int, err error) ir.Expr {
	if t.err == nil {
		t.err = sqlerr.From(err).At(at)
	}
	return ir.Null(types.Unknown)
}

func mismatch(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.DatatypeMismatch, format, args...)
}

// untyped returns e if it is a constant whose type is not settled, and otherwise nil.
func untyped(e ir.Expr) *ir.Const {
	if c, ok := e.(*ir.Const); ok && c.T == types.Unknown {
		return c
	}
	return nil
}

func isUntypedNull(e ir.Expr) bool { return untyped(e) != nil && untyped(e).Value.Null }

func hasOwnConstants(t types.Type) bool { return t.IsNumber() || t == types.Bool }

// typeName names the type of e for an error.
func typeName(e ir.Expr) string {
	switch {
	case isUntypedNull(e):
		return "null"
	case untyped(e) != nil:
		return "text"
	}
	return e.Type().Base().String()
}

// untypedNull returns a null that stands for the given parameters.
func (l *Lowerer) untypedNull(params []int) *ir.Const {
	null := ir.Null(types.Unknown)
	if len(params) > 0 {
		l.standsFor[null] = params
	}
	return null
}

// canBecome reports whether an untyped constant may take a type.
func (l *Lowerer) canBecome(c *ir.Const, to types.Type) bool {
	_, isParam := l.typed[c]
	return c.Value.Null || !hasOwnConstants(to) || isParam
}

// cast converts e to exactly the given type.
func (t *typer) cast(e ir.Expr, to types.Type, at int) ir.Expr {
	if e.Type() == to {
		return e
	}
	if c := untyped(e); c != nil {
		for _, n := range t.standsFor[c] {
			// Text is the default, which a column of only nulls has too, so another use may know better.
			if _, settled := t.inferred[n]; !settled && to != types.Text {
				t.inferred[n] = to.Base()
			}
		}
		if c.Value.Null || to == types.Text {
			return &ir.Const{Value: c.Value, T: to}
		}
		if !t.canBecome(c, to) {
			t.fail(at, mismatch("expected %s, but %q is text", to, c.Value.Bytes))
			return ir.Null(to)
		}
	}
	cast, err := ir.Coerce(t.env, e, to, fn.Assignment)
	if err != nil {
		t.fail(at, err)
		return ir.Null(to)
	}
	return cast
}

// fit is cast, but leaves alone what is a value of the type already, as an integer is of bigint. The passes and the
// engine's fast paths look for bare variables.
func (t *typer) fit(e ir.Expr, to types.Type, at int) ir.Expr {
	if _, constant := e.(*ir.Const); !constant && types.Alike(e.Type(), to) {
		if common, _ := commonType(e.Type(), to); common == to || to.IsText() && !to.Sized {
			return e
		}
	}
	return t.cast(e, to, at)
}

// settled gives an untyped constant its default type.
func (t *typer) settled(e ir.Expr) ir.Expr {
	if c := untyped(e); c != nil {
		return &ir.Const{Value: c.Value, T: types.Text}
	}
	return e
}

func commonType(a, b types.Type) (types.Type, bool) {
	if a == b {
		return a, true
	}
	common, err := fn.CommonType("DeAL", a, b)
	if err != nil {
		return a, false
	}
	return common, true
}

// slot finds the common type of the expressions that flow into one place. Its zero value has seen only nulls.
type slot struct {
	t      types.Type
	soft   bool  // it has seen only nulls and untyped text
	params []int // of unknown type, among the nulls
}

func (s *slot) onlyNulls() bool { return s.t == types.Unknown }

// result returns the slot's type, which is text if nothing has given it one.
func (s *slot) result() types.Type {
	if s.onlyNulls() {
		return types.Text
	}
	return s.t
}

// widen makes room in a slot for e, and reports whether it could.
func (l *Lowerer) widen(s *slot, e ir.Expr) bool {
	c, incoming := untyped(e), e.Type()
	switch {
	case c != nil && c.Value.Null:
		for _, n := range l.standsFor[c] {
			if !slices.Contains(s.params, n) {
				s.params = append(s.params, n)
			}
		}
		return true
	case c != nil && (s.onlyNulls() || s.t.IsText()):
		s.t, s.soft = types.Text, s.soft || s.onlyNulls()
		return true
	case c != nil:
		return l.canBecome(c, s.t)
	case s.onlyNulls() || s.soft && !incoming.IsText() && !hasOwnConstants(incoming):
		s.t, s.soft = incoming, false
		return true
	}
	common, ok := commonType(s.t, incoming)
	s.t, s.soft = common, s.soft && !ok
	return ok
}

// unify casts expressions to their common type, unless they are all untyped nulls.
func (t *typer) unify(what string, exprs []ir.Expr, at int) (unified []ir.Expr, typed bool) {
	var s slot
	for _, e := range exprs {
		if !t.widen(&s, e) {
			t.fail(at, mismatch("%s cannot be both %s and %s", what, s.t.Base(), typeName(e)))
			return nil, false
		}
	}
	if s.onlyNulls() {
		return nil, false
	}
	return mapped(exprs, func(e ir.Expr) ir.Expr { return t.cast(e, s.t, at) }), true
}

var comparisonSymbols = [...]string{ir.Eq: "=", ir.Ne: "<>", ir.Lt: "<", ir.Le: "<=", ir.Gt: ">", ir.Ge: ">="}

// compare returns a comparison, or false if the types of its operands do not compare.
func (t *typer) compare(op ir.CompareOp, left, right ir.Expr, at int) (ir.Expr, bool) {
	if isUntypedNull(left) && isUntypedNull(right) {
		return ir.Null(types.Bool), true
	}
	left, right = t.asTyped(left, right), t.asTyped(right, left)
	leftType, rightType, err := fn.ComparisonTypes(comparisonSymbols[op], left.Type(), right.Type())
	if err != nil || !t.accepts([]types.Type{leftType, rightType}, []ir.Expr{left, right}) {
		return ir.Null(types.Bool), false
	}
	return &ir.Compare{Op: op, Left: t.fit(left, leftType, at), Right: t.fit(right, rightType, at)}, true
}

// asTyped turns a --param that looks like a number back into text, if it is compared with something else.
func (t *typer) asTyped(e, other ir.Expr) ir.Expr {
	c, _ := e.(*ir.Const)
	if text, ok := t.typed[c]; ok && hasOwnConstants(c.T) && !hasOwnConstants(other.Type()) && !isUntypedNull(other) {
		return &ir.Const{Value: types.TextValue(text), T: types.Unknown}
	}
	return e
}
