// Package lower checks DeAL rules, infers their types, and translates them to the IR.
//
// Predicates are translated on demand, a stratum at a time, in these steps:
//
//   - shape.go reads the heads: the columns, and the aggregates on which the rules must agree;
//   - recursion.go refuses what has no meaning in recursion;
//   - schedule.go orders each body so that every variable is bound before it is used;
//   - infer.go translates the bodies (body.go, atom.go, conditional.go, term.go) until the columns' types settle;
//   - assemble.go and aggregate.go make IR predicates of the translated rules.
package lower

import (
	"maps"
	"slices"

	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// Origin is what the rules of one text share.
type Origin struct {
	Declarations []*syntax.Declaration
	// Params has the value of each $n. One of type Unknown must be null, and has its type inferred.
	Params []*ir.Const
	Words  map[string]string
}

// Definition is the rules of one predicate, which all come from one text. It is immutable.
type Definition struct {
	Name   string
	Rules  []*syntax.Rule
	Origin *Origin
	// Reads has the name of every atom in the bodies, once.
	Reads []string
}

// Define groups rules by predicate, in order of first appearance.
func Define(rules []*syntax.Rule, origin *Origin) []*Definition {
	var all []*Definition
	byName, read := map[string]*Definition{}, map[[2]string]bool{}
	for _, rule := range rules {
		def := byName[rule.Head.Name]
		if def == nil {
			def = &Definition{Name: rule.Head.Name, Origin: origin}
			all, byName[def.Name] = append(all, def), def
		}
		def.Rules = append(def.Rules, rule)
		syntax.EachAtom(func(atom *syntax.Atom) {
			if edge := [2]string{def.Name, atom.Name}; !read[edge] {
				def.Reads, read[edge] = append(def.Reads, atom.Name), true
			}
		}, rule.Body...)
	}
	return all
}

// Catalog finds tables and views.
type Catalog interface {
	Relation(name string) (*ir.Pred, error)
	Names() []string
}

// Lowerer translates the predicates of one IR program. After an error it must not be used again.
type Lowerer struct {
	env         *fn.Env
	catalog     Catalog
	definitions map[string]*Definition
	current     *Origin // of the text that errors point into

	relations map[string]*relation // nil for a name that is known to be none
	sets      map[*ir.Pred]bool    // those that hold no row twice, though their Op does not say so
	// standsFor has the parameters of unknown type that an untyped null may be, and inferred what their uses imply.
	standsFor map[*ir.Const][]int
	inferred  map[int]types.Type
	// typed has the text of each constant that came from a --param, for where its natural type does not fit.
	typed map[*ir.Const]string
	// strata counts those translated so far.
	strata int
}

// New returns a Lowerer. Its errors have a position only if they lie in the rules of current.
func New(env *fn.Env, catalog Catalog, definitions map[string]*Definition, current *Origin) *Lowerer {
	return &Lowerer{
		env: env, catalog: catalog, definitions: definitions, current: current,
		relations: map[string]*relation{}, sets: map[*ir.Pred]bool{},
		standsFor: map[*ir.Const][]int{}, inferred: map[int]types.Type{}, typed: map[*ir.Const]string{},
	}
}

// Fresh returns a Lowerer for another program. It goes on inferring the types of the same parameters.
func (l *Lowerer) Fresh() *Lowerer {
	next := New(l.env, l.catalog, l.definitions, l.current)
	next.inferred = l.inferred
	return next
}

// Check finds any fault in the declarations of the current text, and in the given predicates.
func (l *Lowerer) Check(names []string) error {
	for _, d := range l.current.Declarations {
		if err := l.checkDeclaration(d); err != nil {
			return err
		}
	}
	for _, name := range names {
		if _, err := l.relation(name); err != nil {
			return err
		}
	}
	return nil
}

// Pred returns a rule-defined predicate, with its columns in the order of its heads.
func (l *Lowerer) Pred(name string) (*ir.Pred, error) {
	r, err := l.relation(name)
	if err != nil {
		return nil, err
	}
	return r.plain(), nil
}

// Query returns the answers of a query of the current text.
func (l *Lowerer) Query(query *syntax.Rule) (*ir.Pred, error) {
	p, err := l.query(query)
	if err != nil {
		return nil, err
	}
	if len(p.columns) > 0 {
		return p.pred, nil
	}
	holds := ir.NewVar("holds", types.Bool)
	return &ir.Pred{
		Name:    "holds",
		Columns: []types.Column{{Name: "holds", Type: types.Bool}},
		Rules: []*ir.Rule{{Head: []ir.Expr{holds},
			Body: []ir.Goal{&ir.Atom{Pred: p.pred, Mode: ir.Mark, Found: holds}}}},
	}, nil
}

func (l *Lowerer) query(query *syntax.Rule) (*predicate, error) {
	def := Define([]*syntax.Rule{query}, l.current)[0]
	def.Name = "query"
	p := newPredicate(def)
	return p, l.translate([]*predicate{p}, false)
}

// ParamType returns the type that the uses so far imply for $n.
func (l *Lowerer) ParamType(n int) types.Type {
	if t, ok := l.inferred[n]; ok {
		return t
	}
	return types.Text
}

// relation returns the predicate, table or view of a name, or nil.
func (l *Lowerer) relation(name string) (*relation, error) {
	if r, known := l.relations[name]; known {
		return r, nil
	}
	if l.definitions[name] != nil {
		err := l.translateFrom(name)
		return l.relations[name], err
	}
	stored, err := l.catalog.Relation(name)
	if err != nil {
		// Its position would be in the text of a view.
		unplaced := *sqlerr.From(err)
		unplaced.Position = 0
		return nil, &unplaced
	}
	if l.relations[name] = nil; stored != nil {
		l.relations[name] = storedRelation(name, stored)
	}
	return l.relations[name], nil
}

// translateFrom translates a predicate and all that it reaches.
func (l *Lowerer) translateFrom(name string) error {
	// The graph of dependencies is a skeleton in the IR, so that ir.Strata can order it.
	nodes, pending := map[string]*ir.Pred{}, []*ir.Pred{}
	node := func(name string) *ir.Pred {
		if nodes[name] == nil {
			nodes[name] = &ir.Pred{Name: name, Call: &ir.TableCall{}}
			pending = append(pending, nodes[name])
		}
		return nodes[name]
	}
	root := node(name)
	for i := 0; i < len(pending); i++ {
		reader := pending[i]
		for _, read := range l.definitions[reader.Name].Reads {
			if l.definitions[read] != nil && l.relations[read] == nil {
				reader.Call.Inputs = append(reader.Call.Inputs, node(read))
			}
		}
	}
	for _, stratum := range ir.Strata(root, nil) {
		members := make([]*predicate, len(stratum.Preds))
		for i, member := range stratum.Preds {
			members[i] = newPredicate(l.definitions[member.Name])
			l.relations[member.Name] = &members[i].relation
		}
		if err := l.translate(members, stratum.Recursive); err != nil {
			return err
		}
	}
	return nil
}

// translate translates one stratum.
func (l *Lowerer) translate(members []*predicate, recursive bool) error {
	if err := l.env.Task.Err(); err != nil {
		return err
	}
	l.strata++
	s := &stratum{members: members, recursive: recursive, level: l.strata}
	for _, p := range members {
		p.stratum = s
	}
	for _, step := range []func(*predicate) error{l.readHeads, l.resolveBodies, l.checkRecursion} {
		for _, p := range members {
			if err := step(p); err != nil {
				return err
			}
		}
	}
	if err := l.infer(s); err != nil {
		return err
	}
	for _, p := range members {
		if err := l.assemble(p); err != nil {
			return err
		}
	}
	return nil
}

// blame places an error at an offset in a rule of p, or quotes the rule if it is not in the current text.
func (l *Lowerer) blame(p *predicate, rule *syntax.Rule, at int, err error) error {
	coded := sqlerr.From(err)
	if p.def.Origin == l.current {
		return coded.At(at)
	}
	detail := "In the earlier rule: " + rule.Text + "."
	if coded.Detail != "" {
		detail = coded.Detail + "\n" + detail
	}
	unplaced := coded.WithDetail("%s", detail)
	unplaced.Position = 0
	return unplaced
}

func (l *Lowerer) unknownPredicate(name string) *sqlerr.Error {
	known := append(slices.Collect(maps.Keys(l.definitions)), l.catalog.Names()...)
	return suggest(sqlerr.New(sqlerr.UndefinedTable, "predicate %q does not exist", name), name, known)
}
