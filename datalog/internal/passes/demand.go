package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
)

// maxSpecialisations bounds the copies of predicates that one program gets.
const maxSpecialisations = 200

// demander computes only what is asked of a recursion (magic sets).
//
// Where constants or a small join bind some columns of an atom, their values form a set, the demand, and the atom gets
// a copy of its predicate that is restricted to them. The copy has every row that is demanded and no row that the
// original lacks, and the reader keeps its own tests, so the answer is the same.
type demander struct {
	*prover
	sizes   sizes
	recurs  map[*ir.Pred]bool
	visited map[*ir.Pred]bool
	made    int
}

// request asks for the rows of a predicate whose given columns are in a set.
type request struct {
	pred    *ir.Pred
	columns []int
	demand  *ir.Pred
}

func (c *compiler) demand() error {
	d := &demander{prover: c.newProver(), sizes: sizes{}, recurs: map[*ir.Pred]bool{}, visited: map[*ir.Pred]bool{}}
	for _, s := range d.graph.strata {
		for _, p := range s.Preds {
			d.recurs[p] = s.Recursive || p.Call == nil &&
				slices.ContainsFunc(p.Inputs(), func(q *ir.Pred) bool { return d.recurs[q] })
		}
	}
	d.visit(c.program.Output)
	return nil
}

func (d *demander) visit(p *ir.Pred) {
	if d.visited[p] {
		return
	}
	d.visited[p] = true
	stratum := d.stratumOf[p]
	if stratum == nil { // it is one of this pass's making
		own := ir.Strata(p, func(q *ir.Pred) bool { return d.stratumOf[q] != nil })
		stratum = own[len(own)-1]
	}
	for _, rule := range p.Rules {
		// Restricting one atom may make it small enough to bind another.
		for changed := true; changed; {
			changed = false
			for _, atom := range rule.Atoms() {
				if d.recurs[atom.Pred] && !stratum.Has(atom.Pred) && d.made < maxSpecialisations {
					changed = d.specialise(rule, atom, stratum) || changed
				}
			}
		}
	}
	for _, input := range p.Inputs() {
		d.visit(input)
	}
}

func (d *demander) specialise(rule *ir.Rule, atom *ir.Atom, reader *ir.Stratum) bool {
	s := d.stratumOf[atom.Pred]
	if slices.ContainsFunc(s.Preds, func(p *ir.Pred) bool { return isVolatile(p) || p.Guard != nil }) {
		return false
	}
	through := restrictable(s, atom.Pred)
	// A working table keeps its rounds and its repeats under magic sets, if its demand does not depend on it.
	takesMagic := (isFixpoint(s) || isWorking(s) && isLinearAndPlain(s)) && d.sizes.hasManySeeds(s)
	if len(through) == 0 && !takesMagic {
		return false
	}
	b := d.newBinder(rule, atom, reader)
	bound := slices.DeleteFunc(atom.Pred.KeyColumns(), func(c int) bool { return b.valueOf(c) == nil })
	direct := slices.DeleteFunc(slices.Clone(bound), func(c int) bool { return through[c] == nil })
	// Factoring and magic sets put the demanded value in place of an equal one.
	bound = slices.DeleteFunc(bound, func(c int) bool { return !atom.Pred.Columns[c].Type.IsCanonical() })
	var restricted *ir.Pred
	if len(direct) > 0 {
		bound, restricted = direct, restrictSeeds(s, b.request(direct), through)
	} else if len(bound) > 0 && takesMagic {
		if restricted = d.factor(s, b, bound); restricted == nil {
			restricted = magicSets(s, b.request(bound))
		}
	}
	if restricted == nil {
		return false
	}
	if s.Recursive {
		d.note("Demand: %s is computed only for the values asked of it", ir.NewPrinter(nil).Columns(atom.Pred, bound))
	}
	atom.Pred = restricted
	d.made++
	return true
}

// joinWith adds to a rule an atom whose columns, from the given one on, equal some expressions. It returns the atom's
// arguments.
func joinWith(rule *ir.Rule, p *ir.Pred, from int, exprs []ir.Expr) []*ir.Var {
	atom, joined := &ir.Atom{Pred: p, Args: p.NewVars()}, joinedVars(rule.Body)
	rule.Body = append([]ir.Goal{atom}, rule.Body...)
	for i, e := range exprs {
		if v, ok := e.(*ir.Var); ok && joined[v] && v.T.IsCanonical() {
			atom.Args[from+i] = v
		} else {
			rule.Body = append(rule.Body, same(atom.Args[from+i], e))
		}
	}
	return atom.Args
}

func cloneStratum(s *ir.Stratum) (*ir.Stratum, map[*ir.Pred]*ir.Pred) {
	clones, preds := clonePreds(s.Preds), slices.Clone(s.Preds)
	for i, p := range preds {
		preds[i] = clones[p]
	}
	return ir.NewStratum(preds, s.Recursive), clones
}

// restrictSeeds serves a request on pivots, or on a predicate that is not recursive.
func restrictSeeds(s *ir.Stratum, r request, through map[int]map[*ir.Pred]int) *ir.Pred {
	cloned, clones := cloneStratum(s)
	eachSeedRule(cloned, func(p *ir.Pred, seed *ir.Rule) {
		original := s.Preds[cloned.Index(p)]
		var exprs []ir.Expr
		for _, c := range r.columns {
			exprs = append(exprs, seed.Head[through[c][original]])
		}
		joinWith(seed, r.demand, 0, exprs)
	})
	return clones[r.pred]
}
