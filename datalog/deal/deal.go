// Package deal translates DeAL, dealdb's Datalog, to the IR. It is a part of the dealdb server, and no stable API.
//
// An error's position is an offset in the text given to Parse. A fault in a rule that an earlier text sent has none.
package deal

import (
	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// Detect reports whether a message starts like DeAL, after any comments and any EXPLAIN.
func Detect(text string) bool { return syntax.Detect(text) }

// Text is a parsed message or file: declarations, rules and any number of queries. It is immutable.
type Text struct {
	// Explain and Analyze say that the text starts with EXPLAIN, or EXPLAIN ANALYZE.
	Explain, Analyze bool
	// Queries is the number of queries, and Params the greatest n of any $n.
	Queries, Params int

	program *syntax.Program
}

// Parse reads a text.
func Parse(text string) (*Text, error) {
	p, err := syntax.Parse(text)
	if err != nil {
		return nil, err
	}
	return &Text{Explain: p.Explain, Analyze: p.Analyze, Queries: len(p.Queries), Params: p.Params, program: p}, nil
}

// ParseMemory estimates the most memory that a text takes while it is parsed and compiled.
func ParseMemory(text string) int64 { return syntax.Memory(text) }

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
	// Why, if not nil, makes each query give a derivation of its fact, as why($$ ... $$) does. The derivation is found
	// when the program runs, by further runs with these options.
	Why *datalog.Options
}
