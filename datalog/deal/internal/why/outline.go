// Package why finds a derivation of a fact.
//
// It works downwards, a stratum at a time. For the facts wanted of a predicate it asks the engine for the matches of
// their rules, and the atoms of the chosen matches are wanted in turn.
//
// In a recursion that alone could go round in circles, and the final facts need not even support each other: a guest
// comes because three friends do, and a fourth friend comes only because of him. So a recursion is first replayed in
// rounds, until it has derived the wanted facts, and a fact is explained by the state before the round that derived it.
// The replay covers only the facts from which a wanted one could follow; see relevance.go.
package why

import "github.com/dealdb/dealdb/datalog/ir"

// Predicate describes a table, a view or a rule-defined predicate. Rows and positions are those of Pred, where any
// aggregates come last. The IR of an outline is only ever copied, never run.
type Predicate struct {
	Name string
	Pred *ir.Pred
	// Places has the position of each argument, in the order in which a program writes them.
	Places     []int
	Aggregates []Aggregate
	Stratum    *Stratum // nil for a table or a view
	Rules      []*Rule
}

// Stratum is a predicate, or several that are mutually recursive.
type Stratum struct {
	Members   []*Predicate
	Recursive bool
	Level     int // above that of every stratum that it reads
}

// Aggregate describes an aggregate.
type Aggregate struct {
	// Direction is that of min or max. It is None for the others, which combine many matches.
	Direction Direction
	// Stepped says that the value is a total that stands for every integer from 1 to it.
	Stepped bool
}

// Direction says which values are better. As a number it is the result of comparing a better value with a worse.
type Direction int

// The directions.
const (
	Least    Direction = -1
	None     Direction = 0
	Greatest Direction = 1
)

// Rule is a rule, or all the stated facts of a predicate.
type Rule struct {
	Text    string // empty for the facts
	Plain   []bool // for each aggregate, whether the rule has a plain term instead
	Clauses []*Clause
}

// Clause is a body, with what each match gives.
type Clause struct {
	Body []ir.Goal
	// Head has, for an aggregate, the value that it takes. For a count that is null if the match does not count.
	Head []ir.Expr
	// Tuples has, for each aggregate, its witnesses or the tuple that it counts.
	Tuples   [][]ir.Expr
	Premises []*Premise
}

// Premise is an atom of a body.
type Premise struct {
	Of   *Predicate
	Args []ir.Expr // the row that it matches
	// Negation is set instead of Of for a negated atom. It has the text before, between and after the Args.
	Negation []string
	// Direction, unless None, says that only the best matches by the column Cost matter to the rule.
	Direction Direction
	Cost      int
}

// keys returns the number of columns that are not aggregates.
func (p *Predicate) keys() int { return len(p.Places) - len(p.Aggregates) }

func (p *Predicate) isStepped(position int) bool {
	return position >= p.keys() && p.Aggregates[position-p.keys()].Stepped
}
