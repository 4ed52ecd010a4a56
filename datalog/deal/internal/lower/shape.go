package lower

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// stratum is the predicates that are translated together.
type stratum struct {
	members   []*predicate
	recursive bool
	level     int // above that of every stratum that it reads
}

// predicate is a rule-defined predicate, or a query.
type predicate struct {
	relation
	def     *Definition
	stratum *stratum
	facts   []*syntax.Rule
	rules   []*rule // all but the facts

	keys       []int // the positions with no aggregate
	aggregates []*aggregate
	// values has, for each position, the type of the term there: of an aggregate, the value that it takes.
	values []slot
	// extremum, by position, is the is_min or is_max that constrains a recursive predicate as a whole.
	extremum *ir.Extremum
	// derivable says that some rule has given the columns their first types.
	derivable bool
}

// rule is a rule on its way to the IR.
type rule struct {
	*syntax.Rule
	of        *predicate
	reads     []*predicate // of its own stratum
	extrema   []*syntax.Extremum
	schedules [][]syntax.Goal // one for each variant; see variants
	clauses   []*clause       // their latest translations
	err       error           // of the latest translation
}

// function is what an aggregate computes.
type function uint8

const (
	least function = iota
	greatest
	mean
	countMatches
	countDistinct
	sumMatches
	sumWitnesses
)

// aggregate is the aggregate at one position of a predicate's heads.
type aggregate struct {
	first    *syntax.Aggregate
	position int
	function function
	stepped  bool   // mcount or msum
	plain    bool   // some rule has a plain term here
	tuple    []slot // the witnesses of a sum, or what a distinct count counts
}

func (a *aggregate) counts() bool { return a.function == countMatches || a.function == countDistinct }

func (a *aggregate) adds() bool { return a.function >= countMatches }

// seesRepeats reports whether a repeated match changes the result.
func (a *aggregate) seesRepeats() bool {
	return a.function == mean || a.function == countMatches || a.function == sumMatches
}

// meaning returns the name of an aggregate, with one spelling for each meaning.
func meaning(a *syntax.Aggregate) string {
	switch {
	case a.Name == "mmin" || a.Name == "mmax":
		return a.Name[1:]
	case a.Name == "count" && len(a.Args) > 1:
		return "countd"
	}
	return a.Name
}

func newAggregate(term *syntax.Aggregate, position int, recursive bool) *aggregate {
	name := meaning(term)
	a := &aggregate{first: term, position: position, stepped: name == "mcount" || name == "msum"}
	switch {
	case name == "min":
		a.function = least
	case name == "max":
		a.function = greatest
	case name == "avg":
		a.function = mean
	case name == "count" && (!recursive || syntax.IsAnonymous(term.Args[0])):
		a.function = countMatches
	case strings.Contains(name, "count"):
		a.function, a.tuple = countDistinct, make([]slot, len(term.Args))
	case len(term.Args) == 1:
		a.function = sumMatches
	default:
		a.function, a.tuple = sumWitnesses, make([]slot, len(term.Args)-1)
	}
	return a
}

func newPredicate(def *Definition) *predicate {
	p := &predicate{def: def, relation: relation{name: def.Name, pred: &ir.Pred{Name: def.Name}}}
	p.defined = p
	return p
}

// aggregateAt returns the aggregate at a position, or nil.
func (p *predicate) aggregateAt(position int) *aggregate {
	if place := p.columns[position].place; place >= len(p.keys) {
		return p.aggregates[place-len(p.keys)]
	}
	return nil
}

// readHeads finds the columns and the aggregates of p.
func (l *Lowerer) readHeads(p *predicate) error {
	first := p.def.Rules[0].Head
	found := make([]*aggregate, len(first.Args))
	for _, r := range p.def.Rules {
		if len(r.Head.Args) != len(first.Args) {
			return l.blame(p, r, r.Pos(), sqlerr.New(sqlerr.InvalidColumnReference,
				"%s has %s here, but %d in its first rule", p.name, counted(len(r.Head.Args), "argument"),
				len(first.Args)))
		}
		for i, arg := range r.Head.Args {
			if term, ok := arg.(*syntax.Aggregate); ok && found[i] == nil {
				found[i] = newAggregate(term, i, p.stratum.recursive)
			}
		}
		if r.IsFact() {
			p.facts = append(p.facts, r)
		} else {
			p.rules = append(p.rules, &rule{Rule: r, of: p, extrema: r.Extrema})
		}
	}
	p.columns, p.values = namedColumns(first), make([]slot, len(found))
	for i, a := range found {
		if a == nil {
			p.columns[i].place, p.keys = len(p.keys), append(p.keys, i)
		}
	}
	for i, a := range found {
		if a != nil {
			p.columns[i].place, p.aggregates = len(p.keys)+len(p.aggregates), append(p.aggregates, a)
		}
	}
	return l.checkAgreement(p)
}

// checkAgreement refuses rules whose aggregates differ in position, function or number of witnesses.
func (l *Lowerer) checkAgreement(p *predicate) error {
	// Unless one head has them all, the rules have their aggregates in different positions.
	complete := slices.ContainsFunc(p.def.Rules, func(r *syntax.Rule) bool {
		return aggregatesIn(r) == len(p.aggregates)
	})
	for _, r := range p.def.Rules {
		mayBePlain := complete || aggregatesIn(r) == 0
		for _, a := range p.aggregates {
			arg := r.Head.Args[a.position]
			term := asAggregate(arg)
			a.plain = a.plain || term == nil
			if term == nil && mayBePlain && a.function != mean ||
				term != nil && a.agreesWith(term, p.stratum.recursive) {
				continue
			}
			return l.blame(p, r, arg.Pos(), sqlerr.New(sqlerr.Grouping,
				"the rules of %s disagree on argument %d: %s here, but %s in another", p.name, a.position+1, arg,
				a.first).
				WithHint("All the rules of a predicate feed one aggregation. Give each one a predicate of its own."))
		}
	}
	return nil
}

func (a *aggregate) agreesWith(term *syntax.Aggregate, recursive bool) bool {
	other := newAggregate(term, a.position, recursive)
	return other.function == a.function && other.stepped == a.stepped && len(other.tuple) == len(a.tuple)
}

func aggregatesIn(r *syntax.Rule) (n int) {
	for _, arg := range r.Head.Args {
		if asAggregate(arg) != nil {
			n++
		}
	}
	return n
}

func asAggregate(t syntax.Term) *syntax.Aggregate {
	a, _ := t.(*syntax.Aggregate)
	return a
}

// namedColumns names columns after the variables of a head.
func namedColumns(head *syntax.Atom) []column {
	columns, taken := make([]column, len(head.Args)), map[string]bool{}
	isQuery := head.Name == ""
	for i, arg := range head.Args {
		if a := asAggregate(arg); a != nil && len(a.Args) == 1 {
			arg = a.Args[0]
		}
		name := positionalName(i)
		if v, ok := arg.(*syntax.Variable); ok && !syntax.IsAnonymous(v) &&
			(isQuery || !taken[strings.ToLower(v.Name)]) {
			name = strings.ToLower(v.Name)
		}
		columns[i].name, taken[name] = name, true
	}
	return columns
}

func positionalName(i int) string { return "c" + strconv.Itoa(i+1) }

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
