// Package ir is the one form that SQL and DeAL are translated to: typed predicates, defined by rules. It is a part of
// the dealdb server, and no stable API.
//
// # Rules
//
// A rule yields one row, its head, for every match of its body. A match is a choice of one row for each joined atom
// and generator, so a row that is stored twice matches twice. The order of goals has no meaning.
//
// A variable has one value in a match, and null counts as a value: p(X), q(X) joins a null with a null. That makes
// substitution always valid. SQL's rule is written out: either as a Filter that compares two variables with Eq, or as
// a shared variable and a NotNull filter.
//
// An expression that fails, by dividing by zero say, raises its error only for a match that passes every goal that
// does not depend on it. So moving a goal never adds an error.
//
// # Predicates
//
// The rows of all a predicate's rules form its input bag, and its Op turns that into its contents.
//
// # Recursion
//
// A cycle of predicates is a least fixpoint, unless it passes through a Working predicate. In a fixpoint every
// predicate is Distinct, an Extremum, or a Group with one aggregate that is min, max, count or sum, and atoms that read
// the cycle are Join atoms. Each round sees the relations as the last one left them: min and max keep the best value
// ever derived, and count and sum cover each match once, at the latest values of the aggregates that it reads.
package ir

import (
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
)

// Program is the predicate to compute, with all that it reaches. Passes change it in place, so it serves one run.
type Program struct {
	// Output's rows are in order if it has a Sort, or one rule whose only Join atom reads a predicate that is in order.
	Output *Pred
	// Notes are the passes' findings, as lines for EXPLAIN.
	Notes []string
}

// Pred is a relation. Exactly one of Source, Call and Rules defines it; with none of them it is empty.
type Pred struct {
	Name    string // for people; it need not be unique
	Columns []types.Column

	Source table.Table
	Call   *TableCall
	Rules  []*Rule
	Op     Op // nil keeps the bag

	// Working marks SQL's working-table iteration. The rules that do not depend on the predicate give the first round.
	// Each later round runs the others, with every atom that reads it, however indirectly, seeing only the previous
	// round's rows. Op is nil for UNION ALL, or Distinct, which drops the rows that any round has had.
	Working bool

	// Guard is set on a recursive Group whose value is read in a way that is not proved premappable. It is a Distinct
	// predicate of the group keys that have been so read, and joins the recursion. If the value of one of those groups
	// changes, the statement fails with 42P19.
	Guard *Pred
	// Superseded says that a recursive predicate gains a row whenever some aggregate's value is revised. Such a row does
	// not count as progress, so that an endless revision is still found out.
	Superseded bool
}

// TableCall defines a predicate as a function of whole relations, as the mining functions do.
type TableCall struct {
	Name   string
	Inputs []*Pred
	// Open is called once, with the contents of Inputs. The result is scanned at most once.
	Open func(env *fn.Env, inputs []table.Table) (table.Table, error)
}

// Rule derives rows of a predicate's input. With an empty body it has one match.
type Rule struct {
	Head []Expr
	Body []Goal
}

// Goal is an *Atom, a *Filter, an *Assign or a *Generate.
type Goal interface{ goal() }

// Mode says what an atom does with the rows that fit it.
type Mode uint8

// The modes. Only Join binds variables for the whole body on an equal footing. In the others a variable that another
// goal binds is an input, and the rest are the atom's own.
const (
	Join     Mode = iota // one match for each row
	Exists               // one match if there is a row; its own variables are seen only by On
	Negated              // one match if there is no row; its own variables are seen only by On
	Optional             // as Join, but with no row there is one match, in which its own variables are null
	Mark                 // always one match, and Found says whether there is a row
)

// Atom reads a predicate.
type Atom struct {
	Pred *Pred
	Args []*Var // one for each column; nil ignores the column
	Mode Mode
	// On holds further conditions for a row to fit, in any mode but Join.
	On []Expr
	// Own lists the variables of Args that an atom of any mode but Join binds. All others are inputs.
	Own []*Var
	// Found, in modes Optional and Mark, is bound to true if a row fits and to false otherwise. It may be nil.
	Found *Var
}

// Filter passes the matches for which Cond is true.
type Filter struct{ Cond Expr }

// Assign binds a variable that no other goal binds.
type Assign struct {
	Var  *Var
	Expr Expr
}

// Generate binds variables, that no other goal binds, to each row that a function returns.
type Generate struct {
	Fn         *fn.Generator
	Args       []Expr
	Out        []*Var // one for each column; nil ignores the column
	Ordinality *Var   // the row's number from 1, as a bigint; may be nil
}

func (*Atom) goal()     {}
func (*Filter) goal()   {}
func (*Assign) goal()   {}
func (*Generate) goal() {}

// FromTable returns a predicate that reads t.
func FromTable(name string, t table.Table) *Pred {
	return &Pred{Name: name, Columns: t.Columns(), Source: t}
}

// NewVars returns a fresh variable for each column of p.
func (p *Pred) NewVars() []*Var {
	vars := make([]*Var, len(p.Columns))
	for i, c := range p.Columns {
		vars[i] = NewVar(c.Name, c.Type)
	}
	return vars
}

// Exprs returns vars as expressions, for a head.
func Exprs(vars []*Var) []Expr {
	exprs := make([]Expr, len(vars))
	for i, v := range vars {
		exprs[i] = v
	}
	return exprs
}
