// Package fn is the one table of functions, operators, casts and aggregates that SQL and DeAL share.
//
// A look-up takes a name and argument types, and returns a function with concrete types: the caller casts each
// argument to the type in Args. Operators are functions named by their symbol. Comparisons, AND, OR, NOT, CASE,
// COALESCE and IS NULL are not here, because they are nodes of the IR.
package fn

import (
	"time"

	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Env is what a function may know about the statement that calls it. All workers share it.
type Env struct {
	Task *task.Task
	Zone *time.Location // the connection's TimeZone
	Now  int64          // when the transaction began, as a timestamptz
	// StatementStart is when the statement arrived, if that is later than Now.
	StatementStart int64
}

// Volatility says when a function may give another result for the same arguments.
type Volatility uint8

// The volatilities, from least to greatest.
const (
	Immutable Volatility = iota // never
	Stable                      // in another statement: it reads Env or the catalog
	Volatile                    // at every call
)

// Kernel computes n rows, at least one, into out, which is empty and has the result type. It must be safe for
// concurrent use, and give the same result for a row whatever batch the row is in. It may make out share an
// argument's heap.
type Kernel func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error

// Func is a scalar function, an operator or a cast, with concrete types.
type Func struct {
	Name   string // lower case; an operator's symbol; CastName for a cast
	Args   []types.Type
	Result types.Type
	Eval   Kernel
	// SeesNulls says that Eval is given null arguments. Otherwise it never is, and the result for them is null.
	SeesNulls  bool
	Volatility Volatility
	// Total says that no argument makes it fail, short of the limits on size and memory.
	Total bool
}

// CastName is the name of every cast.
const CastName = "cast"

// Call applies f to one row.
func (f *Func) Call(env *Env, args ...types.Value) (types.Value, error) {
	vectors := make([]*vec.Vector, len(args))
	for i, arg := range args {
		if arg.Null && !f.SeesNulls {
			return types.Null, nil
		}
		vectors[i] = vec.Of(f.Args[i], arg)
	}
	out := vec.New(f.Result)
	if err := f.Eval(env, 1, vectors, out); err != nil {
		return types.Null, err
	}
	return out.Value(0), nil
}

// Coercion says where a cast is applied. Each kind allows the casts of those before it.
type Coercion uint8

// The kinds of coercion.
const (
	Implicit   Coercion = iota // to an argument or an operand
	Assignment                 // to a value being stored
	Explicit                   // by CAST or ::
)

// Generator is a function that returns rows, such as unnest, generate_series or posint.
type Generator struct {
	Name    string
	Args    []types.Type
	Columns []types.Column
	// Generate appends to out the rows for one row of the arguments, which may be null. After each row it calls
	// out.Next, and returns its error. It must be safe for concurrent use.
	Generate   func(env *Env, args []*vec.Vector, row int, out *Rows) error
	Volatility Volatility
}

// Rows receives what a generator yields.
type Rows struct {
	Cols []*vec.Vector
	// Next ends a row. It may pass the rows so far on and empty Cols, so an endless generator needs no memory.
	Next func() error
}

// Aggregate is an aggregate function with concrete types.
type Aggregate struct {
	Name   string // count(*) is "count" with no arguments
	Args   []types.Type
	Result types.Type
	// OrderSensitive says that the result depends on the order of the rows, as array_agg's does.
	OrderSensitive bool
	New            func(env *Env) Accumulator
}

// Accumulator holds an aggregate's state for groups numbered from 0. It is not safe for concurrent use.
type Accumulator interface {
	// Grow adds empty groups until there are at least n.
	Grow(n int)
	// Update adds n rows, nulls included. Row i belongs to groups[i], or to group 0 if groups is nil.
	Update(n int, groups []int32, args []*vec.Vector) error
	// Merge adds group from[i] of other, which the same Aggregate made, to group into[i], for each i in turn. Other
	// is left as it is, unless it is the receiver. An order-sensitive aggregate cannot be merged.
	Merge(other Accumulator, from, into []int32) error
	// Result appends the current value of each given group to out. More rows may be added afterwards.
	Result(groups []int32, out *vec.Vector) error
	// Size returns the bytes of memory held, in constant time.
	Size() int64
}
