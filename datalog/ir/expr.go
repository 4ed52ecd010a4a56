package ir

import (
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// Expr is a typed scalar expression. Expressions are immutable, so rules may share them.
type Expr interface {
	Type() types.Type
}

// Var is a variable. Its identity is its address; the name is for people. Its scope is one rule.
//
// A variable may stand for a column of any type that is types.Alike its own.
type Var struct {
	Name string
	T    types.Type
}

// Const is a constant.
type Const struct {
	Value types.Value
	T     types.Type
}

// Call applies a function, an operator or a cast to arguments whose types are alike its own.
type Call struct {
	Fn   *fn.Func
	Args []Expr
}

// CompareOp is a comparison operator.
type CompareOp uint8

// The comparisons. All but Same and NotSame are null if an operand is.
const (
	Eq CompareOp = iota
	Ne
	Lt
	Le
	Gt
	Ge
	Same    // IS NOT DISTINCT FROM
	NotSame // IS DISTINCT FROM
)

// Compare compares two operands whose types are alike, in the order of types.Compare.
type Compare struct {
	Op          CompareOp
	Left, Right Expr
}

// Logic is the three-valued AND, or OR, of its arguments. One that is not needed raises no error.
type Logic struct {
	Or   bool
	Args []Expr
}

// Not is three-valued negation.
type Not struct{ Arg Expr }

// IsNull tests for null or, if Negated, for a value.
type IsNull struct {
	Arg     Expr
	Negated bool
}

// In tests whether Arg equals one of a list of constants, with the null rules of SQL's IN.
type In struct {
	Arg  Expr
	List []types.Value // of Arg's type
}

// Case gives the result of the first branch whose condition is true. No other result is evaluated.
type Case struct {
	Branches []Branch
	Else     Expr // never nil; it has the type of the whole
}

// Branch is one WHEN ... THEN ... of a Case.
type Branch struct{ When, Then Expr }

// Coalesce gives the first argument that is not null. No later one is evaluated.
type Coalesce struct{ Args []Expr }

// Type implements Expr.
func (e *Var) Type() types.Type { return e.T }

// Type implements Expr.
func (e *Const) Type() types.Type { return e.T }

// Type implements Expr.
func (e *Call) Type() types.Type { return e.Fn.Result }

// Type implements Expr.
func (*Compare) Type() types.Type { return types.Bool }

// Type implements Expr.
func (*Logic) Type() types.Type { return types.Bool }

// Type implements Expr.
func (*Not) Type() types.Type { return types.Bool }

// Type implements Expr.
func (*IsNull) Type() types.Type { return types.Bool }

// Type implements Expr.
func (*In) Type() types.Type { return types.Bool }

// Type implements Expr.
func (e *Case) Type() types.Type { return e.Else.Type() }

// Type implements Expr.
func (e *Coalesce) Type() types.Type { return e.Args[0].Type() }

// NewVar returns a fresh variable.
func NewVar(name string, t types.Type) *Var { return &Var{Name: name, T: t} }

// Int returns a bigint constant.
func Int(n int64) *Const { return &Const{types.IntValue(n), types.Int8} }

// Bool returns a boolean constant.
func Bool(b bool) *Const { return &Const{types.BoolValue(b), types.Bool} }

// Text returns a text constant.
func Text(s string) *Const { return &Const{types.TextValue(s), types.Text} }

// Null returns the null of a type.
func Null(t types.Type) *Const { return &Const{types.Null, t} }

// NotNull returns the test that e has a value.
func NotNull(e Expr) Expr { return &IsNull{Arg: e, Negated: true} }

// Holds reports whether the operator is true of two values that types.Compare puts in the given order.
func (op CompareOp) Holds(order int) bool {
	switch op {
	case Eq, Same:
		return order == 0
	case Lt:
		return order < 0
	case Le:
		return order <= 0
	case Gt:
		return order > 0
	case Ge:
		return order >= 0
	default:
		return order != 0
	}
}

// Flip returns the operator that means the same with its operands swapped.
func (op CompareOp) Flip() CompareOp {
	return [...]CompareOp{Eq, Ne, Gt, Ge, Lt, Le, Same, NotSame}[op]
}

// Negate returns the operator that is true where op is false.
func (op CompareOp) Negate() CompareOp {
	return [...]CompareOp{Ne, Eq, Ge, Gt, Le, Lt, NotSame, Same}[op]
}
