package spark

import (
	"fmt"
	"math"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark/internal/connect"
	"github.com/dealdb/dealdb/datalog/spark/internal/sparksql"
	"github.com/dealdb/dealdb/internal/types"
)

const (
	// Spark broadcasts an input anew in every round, which pays only for a small one.
	maxBroadcastRows = 50_000
	// maxHashedRows is the most of a delta that a task builds a hash table of. A larger one is sorted, and can spill.
	maxHashedRows = 1_000_000
)

// layout is how a recursion's relations lie on the cluster, and the SQL of a round that follows from that.
type layout struct {
	*plan
	stage  *stage
	states []*state
	cached []*cachedInput
	cache  map[*ir.Atom]*cachedInput
}

// state is a relation that the rounds change.
type state struct {
	pred      *ir.Pred
	view      string
	partition []int // its discriminating set
	// terms, for count or sum with DISTINCT, is the set of all that the rules have ever derived.
	terms *state
	progress
	checkpoint *connect.Checkpoint
}

// progress counts a state's rows, and those that the last round changed.
type progress struct{ rows, revised, added int64 }

func (p progress) changed() int64 { return p.revised + p.added }

// cachedInput is an input of the steps, kept on the executors in the form in which some of its atoms join it.
type cachedInput struct {
	pred       *ir.Pred
	view       string
	broadcast  bool
	partition  []int
	checkpoint *connect.Checkpoint
}

func (s *statement) newLayout(st *stage, rowsOf func(*ir.Pred) int64) *layout {
	l := &layout{plan: s.plan, stage: st, cache: map[*ir.Atom]*cachedInput{}}
	isSmall := func(p *ir.Pred) bool { return !st.Has(p) && rowsOf(p) <= maxBroadcastRows && !s.options.Stress }
	var steps []*ir.Rule
	for _, p := range st.Preds {
		_, own := st.SplitRules(p)
		steps = append(steps, own...)
	}
	for _, p := range st.Preds {
		own := &state{pred: p, view: l.view(p), partition: discriminatingSet(p, steps, isSmall)}
		if countsDistinct(p) {
			own.terms = &state{pred: termsOf(p), view: own.view + "_terms", partition: own.partition}
			if len(own.partition) == 0 {
				own.terms.partition = own.terms.pred.KeyColumns()
			}
			l.states = append(l.states, own.terms)
		}
		l.states = append(l.states, own)
	}
	for _, rule := range steps {
		for _, atom := range rule.Atoms() {
			if !st.Has(atom.Pred) {
				l.addInput(rule, atom, isSmall(atom.Pred))
			}
		}
	}
	return l
}

func countsDistinct(p *ir.Pred) bool {
	tally := sparksql.Tally(p)
	return tally != nil && tally.Distinct
}

// termsOf returns the set of a predicate's input rows.
func termsOf(p *ir.Pred) *ir.Pred {
	terms := &ir.Pred{Name: p.Name, Rules: p.Rules, Op: &ir.Distinct{}, Superseded: true}
	for _, t := range p.InputTypes() {
		terms.Columns = append(terms.Columns, types.Column{Type: t})
	}
	return terms
}

// joinColumns returns the columns of an atom that it shares with another.
func joinColumns(atom, other *ir.Atom) (columns []int) {
	for i, v := range atom.Args {
		if v != nil && other != atom && slices.Contains(other.Args, v) && slices.Index(atom.Args, v) == i {
			columns = append(columns, i)
		}
	}
	return columns
}

// discriminatingSet returns the key columns by which p is partitioned: those on which it is most often joined with a
// relation that is not broadcast, so that its delta meets that relation where it lies. Failing that it is all of them,
// and repeats are then dropped before the shuffle.
func discriminatingSet(p *ir.Pred, steps []*ir.Rule, isSmall func(*ir.Pred) bool) []int {
	best, votes := p.KeyColumns(), map[string]int{}
	for _, rule := range steps {
		for _, atom := range rule.Atoms() {
			for _, other := range rule.Atoms() {
				columns := joinColumns(atom, other)
				if atom.Pred != p || isSmall(other.Pred) || columns == nil || slices.Max(columns) >= sparksql.KeyCount(p) {
					continue
				}
				if votes[fmt.Sprint(columns)]++; votes[fmt.Sprint(columns)] > votes[fmt.Sprint(best)] {
					best = columns
				}
			}
		}
	}
	return best
}

func (l *layout) addInput(rule *ir.Rule, atom *ir.Atom, broadcast bool) {
	var partition []int
	for _, other := range slices.Concat(l.stage.RecursiveAtoms(rule), rule.Atoms()) {
		if partition == nil && !broadcast {
			partition = joinColumns(atom, other)
		}
	}
	i := slices.IndexFunc(l.cached, func(c *cachedInput) bool {
		return c.pred == atom.Pred && slices.Equal(c.partition, partition)
	})
	if i < 0 {
		i = len(l.cached)
		l.cached = append(l.cached, &cachedInput{pred: atom.Pred, broadcast: broadcast, partition: partition,
			view: fmt.Sprintf("%s_cached%d", l.view(atom.Pred), i+1)})
	}
	l.cache[atom] = l.cached[i]
}

func (l *layout) stateOf(p *ir.Pred) *state {
	return l.states[slices.IndexFunc(l.states, func(st *state) bool { return st.pred == p })]
}

// cacheQuery returns the rows to keep of an input.
func (l *layout) cacheQuery(c *cachedInput) string {
	return sparksql.Partitioned("SELECT * FROM "+l.view(c.pred), c.partition)
}

// ruleQuery translates a rule with one atom, unless it is nil, reading only its delta.
func (l *layout) ruleQuery(rule *ir.Rule, delta *ir.Atom, partitions int) string {
	t := l.translator()
	t.Source = func(atom *ir.Atom) sparksql.Source {
		source := sparksql.Source{From: l.view(atom.Pred)}
		if c := l.cache[atom]; c != nil && c.broadcast {
			source = sparksql.Source{From: c.view, Hint: "BROADCAST"}
		} else if c != nil {
			source.From = c.view
		} else if atom == delta {
			source = sparksql.Source{From: sparksql.Delta(source.From), First: true}
			if len(rule.Atoms()) > 1 && l.stateOf(atom.Pred).changed() <= maxHashedRows*int64(partitions) {
				source.Hint = "SHUFFLE_HASH"
			}
		}
		return source
	}
	return must(t.Rule(rule))
}

// seedQuery returns a state as it is before the first round.
func (l *layout) seedQuery(st *state) string {
	seeds, _ := l.stage.SplitRules(st.pred)
	queries := make([]string, len(seeds))
	for i, rule := range seeds {
		queries[i] = l.ruleQuery(rule, nil, 1)
	}
	if st.terms != nil {
		queries = []string{"SELECT * FROM " + st.terms.view}
	}
	return must(sparksql.Merge(st.pred, "", sparksql.Union(st.pred, queries), st.partition))
}

// roundQuery returns a state after one more round, or "" if nothing that it reads has changed. A rule runs once for
// each recursive atom that has a delta. A plain count or sum must cover each match once, so its rules run in full.
func (l *layout) roundQuery(st *state, partitions int) string {
	var queries []string
	for _, rule := range st.pred.Rules {
		for _, atom := range l.stage.RecursiveAtoms(rule) {
			if l.stateOf(atom.Pred).changed() > 0 {
				queries = append(queries, l.ruleQuery(rule, atom, partitions))
			}
		}
	}
	switch {
	case queries == nil:
		return ""
	case st.terms != nil:
		queries = []string{"SELECT * FROM " + st.terms.view}
	case sparksql.Tally(st.pred) != nil:
		queries = queries[:0]
		for _, rule := range st.pred.Rules {
			queries = append(queries, l.ruleQuery(rule, nil, partitions))
		}
	}
	return must(sparksql.Merge(st.pred, st.view, sparksql.Union(st.pred, queries), st.partition))
}

// roundsPerSnapshot returns how often the states go through Parquet. Spark's estimate of a state's size outlives a
// checkpoint, and its number of digits is multiplied in each round by that of a rule's recursive atoms.
func (l *layout) roundsPerSnapshot() int64 {
	const linear, growth = 32, 1000
	atoms := 1
	for _, p := range l.stage.Preds {
		for _, rule := range p.Rules {
			atoms = max(atoms, len(l.stage.RecursiveAtoms(rule)))
		}
	}
	return int64(max(1, min(linear, math.Log(growth)/math.Log(float64(atoms)))))
}
