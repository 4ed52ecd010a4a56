package plan

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// maxCopies bounds the work on correlated relations. Each use of one is a copy, so a short text can ask for very many.
const maxCopies = 50_000

// Lowerer turns the relations of one statement into predicates.
type Lowerer struct {
	env *fn.Env
	// closed has the predicate of each relation that refers to no outer variable.
	closed map[*Def]*ir.Pred
	// open has the members of the correlated recursions that are being lowered.
	open      map[*Def]keyedPred
	spellings map[*ir.Var]*ir.Var
	// recursions lists the predicates made for the members of recursions.
	recursions []*ir.Pred
	fixpoints  int // being lowered
	copies     int
	err        error
}

// keyedPred holds a correlated relation for each value of some outer variables, which are its first columns.
type keyedPred struct {
	pred *ir.Pred
	keys []*ir.Var
}

// NewLowerer returns a Lowerer for one statement.
func NewLowerer(env *fn.Env) *Lowerer {
	return &Lowerer{env: env, closed: map[*Def]*ir.Pred{}, open: map[*Def]keyedPred{}, spellings: map[*ir.Var]*ir.Var{}}
}

// Lower returns the predicate for a relation that refers to no outer variable.
func (l *Lowerer) Lower(def *Def) (*ir.Pred, error) {
	pred := l.define(def, nil)
	if l.err == nil && len(l.recursions) > 0 {
		l.err = l.checkRecursions(pred)
	}
	return pred, l.err
}

// rule is the body of a rule that is being built. The outer variables that a node refers to are always bound in the
// rule that it is added to.
type rule struct {
	goals  []ir.Goal
	bound  map[*ir.Var]bool
	domain *keyedPred // the atom that the rule started with, if any
	values map[*Subquery]ir.Expr
	// inSubquery says that the node being added is that of a subquery, whose value is needed only if the guards hold.
	inSubquery bool
	guards     []ir.Expr
}

func (r *rule) add(g ir.Goal, binds ...*ir.Var) {
	r.goals = append(r.goals, g)
	for _, v := range binds {
		if v != nil {
			r.bound[v] = true
		}
	}
}

func (r *rule) join(p *ir.Pred, args []*ir.Var) {
	r.add(&ir.Atom{Pred: p, Args: slices.Clone(args)}, args...)
}

// joinOn joins a predicate whose first columns equal keys, null included. Only atoms that join may share a variable, so
// a key that something else binds is compared instead.
func (r *rule) joinOn(p *ir.Pred, keys, rest []*ir.Var) {
	args := slices.Concat(keys, rest)
	for i, key := range keys {
		joined := slices.ContainsFunc(r.goals, func(g ir.Goal) bool {
			atom, ok := g.(*ir.Atom)
			return ok && atom.Mode == ir.Join && slices.Contains(atom.Args, key)
		})
		if r.bound[key] && !joined {
			args[i] = VarFor(key)
			r.filter(&ir.Compare{Op: ir.Same, Left: args[i], Right: key})
		}
	}
	r.join(p, args)
}

func (r *rule) assign(v *ir.Var, e ir.Expr) *ir.Var {
	if len(r.guards) > 0 && ir.CanFail(e) {
		e = If(And(r.guards...), e, ir.Null(e.Type()))
	}
	r.add(&ir.Assign{Var: v, Expr: e}, v)
	return v
}

func (r *rule) filter(conds ...ir.Expr) {
	for _, cond := range conds {
		r.add(&ir.Filter{Cond: cond})
	}
}

// define returns the predicate for a relation: as a whole or, with a domain, for each of its rows.
func (l *Lowerer) define(def *Def, domain *keyedPred) *ir.Pred {
	switch {
	case def.Source != nil:
		return def.Source
	case domain == nil && l.closed[def] != nil:
		return l.closed[def]
	case def.Recursion != nil:
		return l.defineRecursion(def, domain)
	}
	pred := declare(def, domain)
	l.addRules(pred, def, domain)
	if domain == nil {
		l.closed[def] = pred
	}
	return pred
}

func (k *keyedPred) vars() []*ir.Var {
	if k == nil {
		return nil
	}
	return k.keys
}

func declare(def *Def, domain *keyedPred) *ir.Pred {
	keys := domain.vars()
	return &ir.Pred{Name: def.Name, Columns: slices.Concat(ColumnsOf(keys), def.Columns), Op: PerKey(def.Op, len(keys))}
}

func (l *Lowerer) mayCopy() bool {
	if l.copies++; l.copies > maxCopies {
		l.err = sqlerr.New(sqlerr.TooComplex, "statement has too many correlated subqueries")
	} else if l.err == nil {
		l.err = l.env.Task.Err()
	}
	return l.err == nil
}

func (l *Lowerer) addRules(pred *ir.Pred, def *Def, domain *keyedPred) {
	if domain != nil && !l.mayCopy() {
		return
	}
	for _, branch := range def.Branches {
		r := &rule{bound: map[*ir.Var]bool{}, domain: domain}
		if domain != nil {
			r.join(domain.pred, domain.keys)
		}
		l.node(r, branch.In)
		head := append(ir.Exprs(domain.vars()), l.exprs(r, branch.Head)...)
		pred.Rules = append(pred.Rules, &ir.Rule{Head: head, Body: r.goals})
	}
}

// node adds the goals of n to r.
func (l *Lowerer) node(r *rule, n Node) {
	switch n := n.(type) {
	case *Read:
		l.read(r, n)
	case *Filter:
		l.filter(r, n)
	case *Compute:
		l.node(r, n.In)
		for i, e := range l.exprs(r, n.Exprs) {
			r.assign(n.Vars[i], e)
		}
	case *Generate:
		l.node(r, n.In)
		call := &ir.Generate{Fn: n.Call.Fn, Args: l.exprs(r, n.Call.Args), Out: slices.Clone(n.Call.Out),
			Ordinality: n.Call.Ordinality}
		r.add(call, ir.Binds(call)...)
	case *Join:
		l.join(r, n)
	}
}

func (l *Lowerer) filter(r *rule, n *Filter) {
	// Plain conditions go in first, so that they narrow the domain of any correlated relation below.
	var later []ir.Expr
	for _, cond := range ir.Conjuncts(n.Cond) {
		if HasSubquery(cond) {
			later = append(later, cond)
		} else {
			r.filter(cond)
		}
	}
	l.node(r, n.In)
	for _, cond := range later {
		l.require(r, cond)
	}
}

func (l *Lowerer) join(r *rule, n *Join) {
	switch {
	case n.Kind == Full:
		l.read(r, fullJoin(n))
	case n.Kind != Inner:
		l.node(r, n.Left)
		mode := [...]ir.Mode{Left: ir.Optional, Semi: ir.Exists, Anti: ir.Negated}[n.Kind]
		l.probe(r, mode, Where(n.Right, n.On))
	case n.On != nil:
		l.filter(r, &Filter{&Join{Left: n.Left, Right: n.Right}, n.On})
	default:
		l.node(r, n.Left)
		l.node(r, n.Right)
	}
}

// fullJoin returns the left join, together with the rows of the right side that fit none of the left.
func fullJoin(n *Join) *Read {
	once := func(side Node) *Read {
		vars := outputs(side)
		return Define("side", nil, vars, Branch{side, ir.Exprs(vars)})
	}
	left, right := once(n.Left), once(n.Right)
	vars := slices.Concat(left.Vars, right.Vars)
	padded := ir.Exprs(vars)
	for i, v := range left.Vars {
		padded[i] = ir.Null(v.T)
	}
	return Define("full_join", nil, vars,
		Branch{&Join{Left, left, right, n.On}, ir.Exprs(vars)}, Branch{&Join{Anti, right, left, n.On}, padded})
}

func (l *Lowerer) read(r *rule, n *Read) {
	if member, ok := l.open[n.Def]; ok {
		r.joinOn(member.pred, member.keys, n.Vars)
		return
	}
	outer := l.outerVars(r, n)
	if !l.mustNarrow(r, outer, n) {
		if len(outer) == 0 {
			l.readRows(r, n, l.define(n.Def, nil), nil, nil)
			return
		}
		if keyed, conds, ok := l.pullFromRead(r, n); ok {
			l.readRows(r, n, l.define(keyed.Def, nil), keyed.Vars[:len(keyed.Vars)-len(n.Vars)], conds)
			return
		}
	}
	domain := l.domainOf(r, outer)
	l.readRows(r, n, l.define(n.Def, domain), domain.keys, nil)
}

// readRows joins a predicate that has keys and then the columns of n. An aggregation without GROUP BY has a row even
// for a key that the predicate lacks.
func (l *Lowerer) readRows(r *rule, n *Read, pred *ir.Pred, keys []*ir.Var, conds []ir.Expr) {
	if !isTotal(n.Def) || len(r.bound) == 0 && len(keys)+len(conds) == 0 {
		r.joinOn(pred, keys, n.Vars)
		r.filter(conds...)
		return
	}
	atom := &ir.Atom{Pred: pred, Args: slices.Concat(keys, n.Vars), Mode: ir.Optional, On: conds}
	var defaults []*ir.Assign
	for i, aggregate := range n.Def.Op.(*ir.Group).Aggregates {
		if empty := l.valueOfNoRows(aggregate.Fn); n.Vars[i] != nil && !empty.Value.Null && len(keys)+len(conds) > 0 {
			found := VarFor(n.Vars[i])
			atom.Args[len(keys)+i] = found
			defaults = append(defaults, &ir.Assign{Var: n.Vars[i], Expr: &ir.Coalesce{Args: []ir.Expr{found, empty}}})
		}
	}
	atom.Own = r.unbound(atom.Args)
	r.add(atom, atom.Own...)
	for _, assign := range defaults {
		r.add(assign, assign.Var)
	}
}

func (r *rule) unbound(vars []*ir.Var) []*ir.Var {
	return slices.DeleteFunc(slices.Clone(vars), func(v *ir.Var) bool { return v == nil || r.bound[v] })
}

func isTotal(def *Def) bool {
	group, ok := def.Op.(*ir.Group)
	return ok && group.Total
}

// valueOfNoRows returns what an aggregate gives for an empty input.
func (l *Lowerer) valueOfNoRows(aggregate *fn.Aggregate) *ir.Const {
	state, out := aggregate.New(l.env), vec.New(aggregate.Result)
	state.Grow(1)
	if err := state.Result([]int32{0}, out); err != nil {
		l.err = err
		return ir.Null(aggregate.Result)
	}
	return &ir.Const{Value: out.Value(0), T: aggregate.Result}
}

// probe adds an atom, of any mode but Join, that reads the bindings of n. In mode Mark it returns the atom's flag.
func (l *Lowerer) probe(r *rule, mode ir.Mode, n Node) *ir.Var {
	atom := &ir.Atom{Mode: mode}
	var domain *keyedPred
	outer := l.outerVars(r, n)
	rest, conds, ok := l.pull(r, n)
	if ok && !l.mustNarrow(r, outer, rest) && (len(r.guards) == 0 || !l.mustNarrow(r, outer, n)) {
		n, atom.On = rest, conds
	} else {
		domain = l.domainOf(r, outer)
	}
	if mode != ir.Optional && domain == nil && len(atom.On) == 0 { // the first row settles it
		n = Define("first", &ir.Sort{Limit: 1}, nil, Branch{In: n})
	}
	if read, ok := withoutEmptySteps(n).(*Read); ok && domain == nil {
		atom.Pred, atom.Args = l.define(read.Def, nil), slices.Clone(read.Vars)
	} else {
		columns := outputs(n)
		if mode != ir.Optional {
			columns = r.unbound(ir.AppendVars(nil, atom.On...))
		}
		atom.Pred = l.define(Define("subquery", nil, columns, Branch{n, ir.Exprs(columns)}).Def, domain)
		atom.Args = slices.Concat(domain.vars(), columns)
	}
	atom.Own = r.unbound(atom.Args)
	if mode == ir.Mark {
		atom.Found = ir.NewVar("found", types.Bool)
	}
	r.add(atom, ir.Binds(atom)...)
	return atom.Found
}

func withoutEmptySteps(n Node) Node {
	if compute, ok := n.(*Compute); ok && len(compute.Vars) == 0 {
		return withoutEmptySteps(compute.In)
	}
	return n
}
