// Package deal translates DeAL, dealdb's Datalog, to the IR. It is a part of the dealdb server, and no stable API.
//
// An error's position is an offset in the text given to Parse. A fault in a rule that an earlier text sent has none.
package deal

import (
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// Detect reports whether a message starts like DeAL, after any comments and any EXPLAIN.
func Detect(text string) bool { return false }

// Text is a parsed message or file: declarations, rules and any number of queries. It is immutable.
type Text struct {
	// Explain and Analyze say that the text starts with EXPLAIN, or EXPLAIN ANALYZE.
	Explain, Analyze bool
	// Queries is the number of queries, and Params the greatest n of any $n.
	Queries, Params int
}

// Parse reads a text.
func Parse(text string) (*Text, error) { return nil, sqlerr.Unsupported("DeAL") }

// Catalog finds the tables and views that rules read.
type Catalog interface {
	// Relation returns a new predicate that reads the table or view with exactly this name, or nil if there is none.
	Relation(name string) (*ir.Pred, error)
	// Names lists the tables and views, so that an error can offer the nearest.
	Names() []string
}

// Param is the value of a $n. If Type is types.Unknown, Value is null or text, and the type is inferred.
type Param struct {
	Type  types.Type
	Value types.Value
}

// Scope is what a text may refer to, apart from rules.
type Scope struct {
	Env     *fn.Env
	Catalog Catalog
	// Params are $1 and so on. To describe a statement, give Text.Params nulls.
	Params []Param
	// Words are the bare words that --param names, with their values as typed.
	Words map[string]string
	// Shadow lets a rule hide a table or view of its name, which is otherwise error 42P07. It keeps a stored program
	// working whatever tables are created later.
	Shadow bool
}

// Rules is an immutable set of rule-defined predicates, such as a connection's. A nil *Rules is the empty set. Rules
// keep the parameter values that they were sent with, and follow their tables.
type Rules struct{}

// Compiled is a text that has passed every check.
type Compiled struct {
	// Rules has the text's rules, in place of the earlier ones of the same predicates.
	Rules *Rules
	// Replaced names the predicates that had earlier rules.
	Replaced []string
	// Queries has a program for each query, in order.
	Queries []*ir.Program
	// ParamTypes has the given or inferred type of each $n.
	ParamTypes []types.Type
}

// Compile checks the rules of a text, with those of r that depend on them, and translates its queries.
func (r *Rules) Compile(text *Text, scope Scope) (*Compiled, error) {
	return nil, sqlerr.Unsupported("DeAL")
}

// Table translates the text of deal($$ ... $$), which must have one query. Its rules are private to the result.
func (r *Rules) Table(text string, scope Scope) (*ir.Pred, error) {
	return nil, sqlerr.Unsupported("DeAL")
}

// Pred returns a new translation of one of the predicates, or nil if there is none of that name.
func (r *Rules) Pred(name string, scope Scope) (*ir.Pred, error) { return nil, nil }

// Has reports whether there are rules for a predicate.
func (r *Rules) Has(name string) bool { return false }

// Names returns the names of the predicates, in order.
func (r *Rules) Names() []string { return nil }

// Dependents returns, in order, the other predicates that read a predicate, table or view, however indirectly.
func (r *Rules) Dependents(name string) []string { return nil }

// Drop returns r without the rules of the given predicates.
func (r *Rules) Drop(names ...string) *Rules { return r }
