package engine

import (
	"errors"
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

// fixpoint evaluates any recursive stratum, in semi-naive rounds: a rule runs once for each of its recursive atoms,
// with that atom reading only what the last round changed. A new match must use something new, so none is missed.
type fixpoint struct {
	*run
	stratum  *ir.Stratum
	stores   []*store
	variants []*variant
	// active lists the stores that have a delta or have been written to, so that a round skips the others.
	active []*store
	// worker runs the small rounds, and all of them if the fixpoint is private.
	worker  *worker
	private bool
	// maxFacts, if not 0, is the size at which the fixpoint gives up with errOutgrown.
	maxFacts int
	rounds   int64
}

var errOutgrown = errors.New("the relation has outgrown hash tables")

// variant is a rule with one of its atoms as the driver.
type variant struct {
	rule     *ir.Rule
	driver   int    // among the body's Join atoms
	from     *store // whose delta drives it
	into     *store
	to       sink
	repeats  bool // whether the sink ignores repeated rows
	profile  *ruleProfile
	plan     *plan
	entry    sink
	replanAt int // the number of facts at which the order of joins is looked at again
}

func (r *run) newFixpoint(stratum *ir.Stratum, shards func(*ir.Pred) int) *fixpoint {
	f := &fixpoint{run: r, stratum: stratum, worker: r.crew.workers[0]}
	for _, p := range stratum.Preds {
		f.stores = append(f.stores, r.newStore(p, shards(p)))
	}
	for _, s := range f.stores {
		_, steps := stratum.SplitRules(s.pred)
		for _, rule := range steps {
			base := variant{rule: rule, into: s, profile: r.Profile.rule(rule), repeats: s.pred.IgnoresRepeats()}
			base.to = base.profile.counting(s.writer(base.profile))
			if s.isRecomputed(stratum.RecursiveAtoms(rule)) {
				s.recounts = append(s.recounts, &variant{rule: restrictedRule(s.pred, rule), into: s,
					to: base.profile.counting(s.recounter), profile: base.profile})
				base.rule, base.to, base.repeats = &ir.Rule{Head: rule.Head[:s.keyCount], Body: rule.Body}, s.toucher, true
			}
			joins := slices.DeleteFunc(base.rule.Atoms(), func(atom *ir.Atom) bool { return atom.Mode != ir.Join })
			for n, atom := range joins {
				if v := base; stratum.Has(atom.Pred) {
					v.driver, v.from = n, f.storeOf(atom.Pred)
					f.variants, v.from.drives = append(f.variants, &v), append(v.from.drives, &v)
				}
			}
		}
	}
	return f
}

// storeOf returns the store of p, or nil if p is not being computed by f, which may be nil.
func (f *fixpoint) storeOf(p *ir.Pred) *store {
	if f != nil {
		if i := f.stratum.Index(p); i >= 0 {
			return f.stores[i]
		}
	}
	return nil
}

func (f *fixpoint) free() {
	for _, s := range f.stores {
		s.free()
	}
}

func (f *fixpoint) facts() (n int) {
	for _, s := range f.stores {
		n += s.size
	}
	return n
}

// plan makes the variant's pipelines, for a delta of so many rows.
func (f *fixpoint) plan(v *variant, rows int) error {
	p := &planning{run: f.run, body: f.body(v.rule), fixpoint: f, idempotent: v.repeats}
	relations := slices.DeleteFunc(slices.Clone(p.joins), func(g *goal) bool { return g.generated })
	driver := relations[v.driver]
	if err := p.computeInputs(driver); err != nil {
		return err
	}
	made, err := p.prepared(func() *plan { return p.order(driver, float64(rows)) })
	if err != nil {
		return err
	}
	if v.replanAt = -1; len(p.joins) > 2 && len(f.stratum.RecursiveAtoms(v.rule)) > 1 {
		v.replanAt = 8*f.facts() + f.threshold(1024)
	}
	f.adopt(v, made)
	return nil
}

func (f *fixpoint) adopt(v *variant, made *plan) {
	to := v.to
	if f.maxFacts > 0 {
		to = f.bounded(to)
	}
	v.plan, v.entry = made, v.profile.timing(f.deltaPipelines(made, to))
	if v.into.repeatsOnlyWithinFact(f.stratum.RecursiveAtoms(v.rule)) {
		v.entry = v.into.forgetting(v.entry)
	}
}

// bounded ends a round that derives far more than maxFacts, since a single round may outgrow the memory.
func (f *fixpoint) bounded(to sink) sink {
	derived := perWorker(f.run, func() *int { return new(int) })
	return func(w *worker, b *vec.Batch) error {
		count := derived.of(w)
		if *count += b.N; *count > 2*f.maxFacts {
			return errOutgrown
		}
		return to(w, b)
	}
}

func (f *fixpoint) runVariant(v *variant, delta []*vec.Batch) error {
	if v.entry == nil || v.replanAt > 0 && f.facts() >= v.replanAt {
		if err := f.plan(v, countRows(delta)); err != nil {
			return err
		}
	}
	return f.feedRound(f.worker, f.private, delta, v.entry)
}

// solve runs rounds, starting from what has been written to the stores, until nothing changes. It calls afterRound,
// if not nil, each time that the stores have published something.
func (f *fixpoint) solve(afterRound func() error) error {
	for _, s := range f.stores {
		f.activate(s)
		if group, ok := s.pred.Op.(*ir.Group); ok && group.Total {
			if err := s.toucher(f.worker, oneEmptyRow); err != nil {
				return err
			}
		}
	}
	for idle := int64(0); ; f.rounds++ {
		added, changed, err := f.endRound()
		if err != nil || changed == nil {
			return err
		}
		if idle++; added > 0 {
			idle = 0
		} else if idle > f.MaxRounds {
			return sqlerr.New(sqlerr.TooComplex, "recursion of %s does not settle: its values changed for %d rounds in a row",
				changed.pred.Name, f.MaxRounds).
				WithHint("Look for a negative cycle, or a sum around a cycle. The limit is dealdb.max_rounds.")
		}
		if f.maxFacts > 0 && f.facts() > f.maxFacts {
			return errOutgrown
		}
		if !f.private && (added >= vec.BatchSize || f.rounds%1024 == 0) {
			f.task.Report(task.Progress{Step: changed.pred.Name, Round: f.rounds, Facts: int64(f.facts())})
		}
		if afterRound != nil {
			if err := afterRound(); err != nil {
				return err
			}
		}
		for _, s := range f.active { // as it was when the round began
			for _, v := range s.drives {
				f.activate(v.into)
				if err := f.runVariant(v, s.delta); err != nil {
					return err
				}
			}
		}
	}
}

func (f *fixpoint) activate(s *store) {
	if !s.isActive {
		s.isActive, f.active = true, append(f.active, s)
	}
}

// endRound publishes the active stores. It returns the number of new facts, and some store that changed, if any did.
func (f *fixpoint) endRound() (added int, changed *store, err error) {
	for _, s := range f.active {
		if s.isTally() {
			if err := s.settle(f.recount(s.recounts)); err != nil {
				return 0, nil, err
			}
		}
	}
	for _, s := range f.active {
		n, err := s.publish()
		if err != nil {
			return 0, nil, err
		}
		if !s.pred.Superseded {
			added += n
		}
		if len(s.delta) > 0 && (changed == nil || s.aggregate != nil) {
			changed = s
		}
	}
	if err := f.updateIndexes(); err != nil {
		return 0, nil, err
	}
	for _, s := range f.active {
		if s.pred.Guard != nil && f.storeOf(s.pred.Guard).hasRevisedKeyOf(s) {
			return 0, nil, sqlerr.New(sqlerr.InvalidRecursion,
				"a value of %s changed after it was read in a way that is not proved premappable", s.pred.Name).
				WithHint("EXPLAIN names the goal at fault. If the program is known to be right, SET dealdb.assume_prem = on.")
		}
	}
	kept := 0
	for _, s := range f.active {
		if s.isActive = len(s.delta) > 0; s.isActive {
			f.active[kept] = s
			kept++
		}
	}
	f.active = f.active[:kept]
	return added, changed, nil
}

func (f *fixpoint) updateIndexes() error {
	for _, s := range f.active {
		for i := 0; i < len(s.indexes) && len(s.delta) > 0; i++ {
			if err := s.indexes[i].catchUp(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *fixpoint) recount(restricted []*variant) func([]*vec.Batch) error {
	if len(restricted) == 0 {
		return nil
	}
	return func(groups []*vec.Batch) error {
		for _, v := range restricted {
			if err := f.runVariant(v, groups); err != nil {
				return err
			}
		}
		return nil
	}
}

// hasRevisedKeyOf reports whether s holds the key of a group whose value the last round changed in other.
func (s *store) hasRevisedKeyOf(other *store) bool {
	var k keys.Batch
	var view vec.Batch
	for i := range other.shards {
		sh := &other.shards[i]
		for from := 0; from < sh.revised; from += vec.BatchSize {
			view.View(&sh.delta, from, min(from+vec.BatchSize, sh.revised))
			k.Set(view.Cols[:other.keyCount], view.N)
			s.set.Find(&k, make([]int32, len(s.shards)))
			if slices.Max(k.IDs) >= 0 {
				return true
			}
		}
	}
	return false
}
