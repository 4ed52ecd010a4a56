// Package syntax reads DeAL text into a tree. It resolves no name and knows no type.
package syntax

import "github.com/dealdb/dealdb/datalog/ir"

// At is a 0-based byte offset in the text.
type At int

// Pos returns the offset.
func (a At) Pos() int { return int(a) }

// Program is a whole text.
type Program struct {
	Explain, Analyze bool
	Declarations     []*Declaration
	Rules            []*Rule // facts included
	Queries          []*Rule
	Params           int // the greatest n of any $n
}

// Declaration is one table of database({...}).
type Declaration struct {
	At
	Name    string
	Columns []DeclaredColumn
}

// DeclaredColumn is a column's name and its type, both in lower case.
type DeclaredColumn struct {
	At
	Name, Type string
}

// Rule is a fact, a rule or a query. The head of a query has no name, and lists its named variables.
type Rule struct {
	At
	Text    string // as written
	Head    *Atom
	Body    []Goal
	Extrema []*Extremum
	Order   *Order // nil without sort and limit
}

// Goal is an *Atom, a *Comparison or an *If.
type Goal interface{ Pos() int }

// Atom applies a name to arguments. The name may turn out to be a predicate, a generator or a boolean function.
type Atom struct {
	At
	Name    string // folded, unless Quoted
	Quoted  bool
	Args    []Term
	Negated bool
}

// Comparison tests two terms or, if it is an equality, may bind one.
type Comparison struct {
	At
	Op          ir.CompareOp
	Left, Right Term
}

// If is if(Cond then Then else Else).
type If struct {
	At
	Cond, Then, Else []Goal
}

// Extremum is is_min or is_max.
type Extremum struct {
	At
	Keys []Term
	Cost Term
	Max  bool
}

// Order is the sort and the limit that end a body.
type Order struct {
	At
	Keys  []SortKey
	Limit Term // may be nil
}

// SortKey is one argument of sort.
type SortKey struct {
	Term Term
	Desc bool
}

// Term is a *Variable, a *Literal, a *Param or a *Call. As an argument of a head it may be an *Aggregate too, and as
// one of a goal a *Labeled or a *Cell.
type Term interface {
	Pos() int
	String() string
}

// Variable is a named variable, or the anonymous one.
type Variable struct {
	At
	Name string
}

// Anonymous is the name of the variable that is fresh each time.
const Anonymous = "_"

// LiteralKind says how a constant is written.
type LiteralKind uint8

// The kinds of constant.
const (
	Null LiteralKind = iota
	Boolean
	Integer
	Real
	Quoted
	Word // a bare word: text, unless a parameter has its name
)

// Literal is a constant.
type Literal struct {
	At
	Kind LiteralKind
	Text string
	Word int64 // of a boolean or a number, as package types holds it
}

// Param is $N.
type Param struct {
	At
	N int
}

// Call applies a function, or an operator: + - * / div mod.
type Call struct {
	At
	Name     string
	Args     []Term
	Operator bool
	quoted   bool
	height   int
}

// Aggregate is an argument of a head such as min<D>. Of a sum with witnesses, the value comes first.
type Aggregate struct {
	At
	Name string
	Args []Term
}

// Labeled is an argument given by column name.
type Labeled struct {
	At
	Label string
	Value Term
}

// Cell is Val@Col.
type Cell struct {
	At
	Value, Column Term
}

// IsAnonymous reports whether t is a lone underscore.
func IsAnonymous(t Term) bool {
	v, ok := t.(*Variable)
	return ok && v.Name == Anonymous
}

// EachVariable visits the variables of terms from left to right, anonymous ones too.
func EachVariable(visit func(*Variable), terms ...Term) {
	for _, t := range terms {
		switch t := t.(type) {
		case *Variable:
			visit(t)
		case *Call:
			EachVariable(visit, t.Args...)
		case *Aggregate:
			EachVariable(visit, t.Args...)
		case *Labeled:
			EachVariable(visit, t.Value)
		case *Cell:
			EachVariable(visit, t.Value, t.Column)
		}
	}
}

// EachGoal visits goals in order, and after each If the goals within it.
func EachGoal(visit func(Goal), goals ...Goal) {
	for _, g := range goals {
		visit(g)
		if branch, ok := g.(*If); ok {
			EachGoal(visit, branch.Cond...)
			EachGoal(visit, branch.Then...)
			EachGoal(visit, branch.Else...)
		}
	}
}

// EachAtom visits the atoms of goals, however deep.
func EachAtom(visit func(*Atom), goals ...Goal) {
	EachGoal(func(g Goal) {
		if atom, ok := g.(*Atom); ok {
			visit(atom)
		}
	}, goals...)
}

// Terms returns the terms of goals, however deep.
func Terms(goals ...Goal) (terms []Term) {
	EachGoal(func(g Goal) {
		switch g := g.(type) {
		case *Atom:
			terms = append(terms, g.Args...)
		case *Comparison:
			terms = append(terms, g.Left, g.Right)
		}
	}, goals...)
	return terms
}

// Selectors returns the terms by which a rule picks among its matches: those of is_min, is_max and sort.
func (r *Rule) Selectors() (terms []Term) {
	for _, e := range r.Extrema {
		terms = append(append(terms, e.Keys...), e.Cost)
	}
	if r.Order != nil {
		for _, key := range r.Order.Keys {
			terms = append(terms, key.Term)
		}
	}
	return terms
}

// IsFact reports whether the rule has no body, and only constants and parameters in its head.
func (r *Rule) IsFact() bool {
	for _, arg := range r.Head.Args {
		switch arg.(type) {
		case *Literal, *Param:
		default:
			return false
		}
	}
	return !r.HasBody()
}

// HasBody reports whether anything follows the head.
func (r *Rule) HasBody() bool { return len(r.Body) > 0 || len(r.Extrema) > 0 || r.Order != nil }
