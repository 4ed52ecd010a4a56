package spark

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/datalog/internal/passes"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark/internal/sparksql"
	"github.com/dealdb/dealdb/internal/fn"
)

// plan says where each stratum of a compiled program runs.
type plan struct {
	program   *ir.Program
	stages    []*stage // inputs first
	stageOf   map[*ir.Pred]*stage
	views     map[*ir.Pred]string
	uses      map[*ir.Pred]*usage
	cutShort  map[*ir.Pred]bool // a LIMIT may stop reading it
	neverNull func(p *ir.Pred, column int) bool
}

// stage is a stratum with its place.
type stage struct {
	*ir.Stratum
	onSpark bool
	reason  string // why not
	pivot   map[*ir.Pred]int
	// These pass on to readers. pinned is why nothing that depends on the stratum may leave this process.
	pinned                    string
	hasData, endless, ordered bool
	// outcome is what a run found out, for EXPLAIN ANALYZE.
	outcome string
}

// usage is what other strata want of a predicate.
type usage struct {
	columns     []int
	sparkAtoms  int
	readLocally bool
}

func newPlan(program *ir.Program) *plan {
	mergeTables(program)
	pl := &plan{program: program, stageOf: map[*ir.Pred]*stage{}, views: map[*ir.Pred]string{},
		cutShort: cutShort(program), neverNull: passes.NeverNull(program)}
	for _, stratum := range ir.Strata(program.Output, nil) {
		st := pl.newStage(stratum)
		if st.reason == "" {
			pl.translate(st)
		}
		pl.add(st)
	}
	pl.findUses()
	return pl
}

// mergeTables makes all the atoms of one table read one predicate, so that its rows are sent once.
func mergeTables(program *ir.Program) {
	first := map[any]*ir.Pred{}
	for _, p := range program.Preds() {
		for _, rule := range p.Rules {
			for _, atom := range rule.Atoms() {
				if source := atom.Pred.Source; source != nil && source.Info().Version != nil {
					version := source.Info().Version
					first[version] = cmp.Or(first[version], atom.Pred)
					atom.Pred = first[version]
				}
			}
		}
	}
}

func (pl *plan) add(st *stage) {
	pl.stages = append(pl.stages, st)
	for _, p := range st.Preds {
		pl.stageOf[p] = st
	}
}

// cutShort finds the predicates whose rows stream to a LIMIT with no ORDER BY.
func cutShort(program *ir.Program) map[*ir.Pred]bool {
	found := map[*ir.Pred]bool{}
	for _, p := range slices.Backward(program.Preds()) {
		sort, sorts := p.Op.(*ir.Sort)
		if sorts && len(sort.Keys) == 0 && (sort.Limit != ir.NoLimit || found[p]) || found[p] && streams(p) {
			for _, input := range p.Inputs() {
				found[input] = true
			}
		}
	}
	return found
}

func streams(p *ir.Pred) bool {
	_, isSet := p.Op.(*ir.Distinct)
	return isSet || p.Op == nil
}

// newStage works out what keeps a stratum local, whether or not it has a translation.
func (pl *plan) newStage(stratum *ir.Stratum) *stage {
	st := &stage{Stratum: stratum}
	first := stratum.Preds[0]
	if first.Source != nil {
		if st.hasData, st.reason = true, "it is a table"; isCatalog(first) {
			st.pinned = "it depends on the system catalog"
		}
		return st
	}
	for _, p := range stratum.Preds {
		pl.inherit(st, p)
	}
	readsEndless := st.endless
	switch has := func(test func(*ir.Pred) bool) bool { return slices.ContainsFunc(stratum.Preds, test) }; {
	case st.pinned != "":
		st.reason = st.pinned
	case stratum.Recursive && has(func(p *ir.Pred) bool { return p.Working }):
		st.endless, st.reason = true, "it iterates a working table"
	case has(func(p *ir.Pred) bool { return pl.cutShort[p] && streams(p) }) && inventsValues(stratum):
		st.endless, st.reason = true, "a LIMIT may have to end it"
	case readsEndless:
		st.endless, st.reason = streams(first), "it reads a local recursion as its rows come"
	case st.ordered:
		st.reason = "it keeps its input's order"
	case !stratum.Recursive && !st.hasData:
		st.reason = "it reads no table"
	case !stratum.Recursive && first.Op == nil && !slices.ContainsFunc(first.Rules, pl.isWorthSending):
		st.reason = "it only scans rows that are here"
	}
	if _, sorts := first.Op.(*ir.Sort); sorts {
		st.ordered = true
	}
	st.hasData = st.hasData || stratum.Recursive
	return st
}

// isCatalog tells the tables that are made up for each statement, as pg_class is, from those that hold data.
func isCatalog(p *ir.Pred) bool {
	const mostRows = 100_000
	info := p.Source.Info()
	return info.Version == nil && info.Rows < mostRows
}

func (pl *plan) inherit(st *stage, p *ir.Pred) {
	for _, input := range p.Inputs() {
		if from := pl.stageOf[input]; from != nil {
			st.hasData, st.endless = st.hasData || from.hasData, st.endless || from.endless
			if from.pinned != "" {
				st.pinned = from.pinned
			}
		}
	}
	// Sending a local part's rows may evaluate it a second time, and these two would then give others.
	if p.Call != nil {
		st.pinned = "it depends on " + p.Call.Name + "()"
	}
	if slices.ContainsFunc(p.Rules, func(r *ir.Rule) bool { return r.Volatility() == fn.Volatile }) {
		st.pinned = "it depends on a volatile function"
	}
	if len(p.Rules) == 1 && !st.Recursive {
		joins := joinAtoms(p.Rules[0])
		st.ordered = len(joins) == 1 && pl.stageOf[joins[0].Pred].ordered
	}
}

func joinAtoms(r *ir.Rule) []*ir.Atom {
	return slices.DeleteFunc(r.Atoms(), func(atom *ir.Atom) bool { return atom.Mode != ir.Join })
}

// inventsValues reports whether a recursion derives values that no input has, and so may never end.
func inventsValues(s *ir.Stratum) bool {
	return slices.ContainsFunc(s.Preds, func(p *ir.Pred) bool {
		_, steps := s.SplitRules(p)
		return slices.ContainsFunc(steps, func(r *ir.Rule) bool {
			return slices.ContainsFunc(r.Head, func(e ir.Expr) bool {
				v, isVar := e.(*ir.Var)
				_, isConst := e.(*ir.Const)
				binds := func(atom *ir.Atom) bool { return slices.Contains(atom.Args, v) }
				return !isConst && (!isVar || !slices.ContainsFunc(joinAtoms(r), binds))
			})
		})
	})
}

// isWorthSending reports whether a rule joins, or reads what is on Spark already.
func (pl *plan) isWorthSending(r *ir.Rule) bool {
	atoms := r.Atoms()
	return len(atoms) > 1 || len(atoms) == 1 && pl.stageOf[atoms[0].Pred].onSpark
}

// translate places a stratum on Spark if it can, and failing that as much of it as it can.
func (pl *plan) translate(st *stage) {
	for _, p := range st.Preds {
		_, err := pl.translator().Pred(p)
		if err == nil && st.Recursive && countsDistinct(p) {
			_, err = pl.translator().Pred(termsOf(p))
		}
		if err != nil {
			st.reason = "dealdb has no exact translation of " + err.Error()
		}
	}
	if _, sorts := st.Preds[0].Op.(*ir.Sort); sorts {
		st.reason = "it puts rows in order"
	}
	if st.onSpark = st.reason == ""; !st.onSpark && !st.Recursive {
		pl.split(st.Preds[0])
	}
	guarded := slices.ContainsFunc(st.Preds, func(p *ir.Pred) bool { return p.Guard != nil })
	if st.onSpark && st.Recursive && !guarded {
		if pivots := st.Pivots(); len(pivots) > 0 {
			st.pivot = pivots[0]
		}
	}
}

// translator returns one that reads each predicate from its view.
func (pl *plan) translator() sparksql.Translator {
	return sparksql.Translator{NeverNull: pl.neverNull,
		Source: func(atom *ir.Atom) sparksql.Source { return sparksql.Source{From: pl.view(atom.Pred)} }}
}

var notInNames = regexp.MustCompile(`^[^a-z]+|[^a-z0-9_]+`)

// view returns the name of a predicate on Spark.
func (pl *plan) view(p *ir.Pred) string {
	if pl.views[p] == "" {
		name := notInNames.ReplaceAllString(strings.ToLower(p.Name), "")
		pl.views[p] = fmt.Sprintf("%.24s_%d", name, len(pl.views)+1)
	}
	return pl.views[p]
}

func (pl *plan) findUses() {
	pl.uses = map[*ir.Pred]*usage{}
	for _, st := range pl.stages {
		for _, p := range st.Preds {
			pl.uses[p] = &usage{}
		}
		for _, p := range st.Preds {
			pl.noteUsesBy(st, p)
		}
	}
	pl.useWhole(pl.program.Output)
	for _, use := range pl.uses {
		slices.Sort(use.columns)
		use.columns = slices.Compact(use.columns)
	}
}

func (pl *plan) useWhole(p *ir.Pred) {
	pl.uses[p].columns, pl.uses[p].readLocally = sparksql.UpTo(len(p.Columns)), true
}

func (pl *plan) noteUsesBy(st *stage, p *ir.Pred) {
	if p.Call != nil {
		for _, input := range p.Call.Inputs {
			pl.useWhole(input)
		}
	}
	for _, rule := range p.Rules {
		for _, atom := range rule.Atoms() {
			if st.Has(atom.Pred) {
				continue
			}
			use := pl.uses[atom.Pred]
			if use.readLocally = use.readLocally || !st.onSpark; st.onSpark {
				use.sparkAtoms++
			}
			for column, v := range atom.Args {
				if v != nil {
					use.columns = append(use.columns, column)
				}
			}
		}
	}
}

// inputs returns the predicates outside a stratum that it reads, each once.
func (st *stage) inputs() (inputs []*ir.Pred) {
	for _, p := range st.Preds {
		for _, input := range p.Inputs() {
			if !st.Has(input) && !slices.Contains(inputs, input) {
				inputs = append(inputs, input)
			}
		}
	}
	return inputs
}

func (st *stage) inputRows(rowsOf func(*ir.Pred) int64) (rows int64) {
	for _, input := range st.inputs() {
		rows += rowsOf(input)
	}
	return rows
}

// results returns the predicates of a stratum that others read.
func (pl *plan) results(st *stage) []*ir.Pred {
	return slices.DeleteFunc(slices.Clone(st.Preds), func(p *ir.Pred) bool {
		return pl.uses[p].sparkAtoms == 0 && !pl.uses[p].readLocally
	})
}

func (pl *plan) usesSpark() bool {
	return slices.ContainsFunc(pl.stages, func(st *stage) bool { return st.onSpark })
}
