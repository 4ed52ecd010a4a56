package engine

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/expr"
	"github.com/dealdb/dealdb/datalog/internal/index"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
)

// join is how a plan looks an atom up.
type join struct {
	*goal
	keys []joinKey
	// local goals involve only the atom, and run while its index is built. Residual conditions run on each pair.
	local    []ir.Goal
	residual []ir.Expr
	absorbed []*goal   // the filters that keys and local take care of
	fresh    []*ir.Var // the atom's variables that no earlier step binds
	// kept says that the index is, or is about to be, in the cache.
	kept                       bool
	lookUps, fanout, buildCost float64

	// Set by prepare:
	mode    ir.Mode
	index   index.Index
	fetched []fetch
}

// joinKey equates an expression over earlier goals with one over the atom.
type joinKey struct {
	probe, build ir.Expr
	strict       bool // a null finds nothing
}

// fetch binds a slot to a column of an index.
type fetch struct{ column, slot int }

// beats prefers a join with a key to a product, unless the product is with about one row.
func (j *join) beats(other *join) bool {
	isProduct := func(j *join) bool { return len(j.keys) == 0 && j.fanout > 1 }
	if isProduct(j) != isProduct(other) {
		return isProduct(other)
	}
	return j.fanout < other.fanout
}

// column returns the position in the atom of the key's build side, or -1 if that is computed.
func (j *join) column(key joinKey) int {
	if v, ok := key.build.(*ir.Var); ok {
		return slices.Index(j.atom().Args, v)
	}
	return -1
}

// plainKey returns the key's columns, if an index on the predicate as it is will do.
func (j *join) plainKey() ([]int, bool) {
	columns := make([]int, len(j.keys))
	for i, key := range j.keys {
		if columns[i] = j.column(key); columns[i] < 0 {
			return nil, false
		}
	}
	return columns, len(j.local) == 0
}

// addKey adds a key, unless its column is in the key already or holds a value that may yet change.
func (o *ordering) addKey(j *join, key joinKey) bool {
	column, pred := j.column(key), j.atom().Pred
	if o.fixpoint.storeOf(pred) != nil && column >= keyCount(pred) {
		return false
	}
	at, found := slices.BinarySearchFunc(j.keys, column, func(k joinKey, c int) int { return j.column(k) - c })
	if found && column >= 0 {
		return false
	}
	j.keys = slices.Insert(j.keys, at, key)
	return true
}

// innerJoin plans the look-up of a Join atom. It prefers an index that holds only the rows that pass the atom's own
// filters, unless the relation is still growing or a few look-ups in a cached index will do.
func (o *ordering) innerJoin(g *goal) *join {
	pred := g.atom().Pred
	plain := o.matchGoals(g, false)
	if o.fixpoint.storeOf(pred) != nil {
		return o.weigh(plain)
	}
	if len(plain.keys) == 0 {
		o.addConstantKey(plain)
	}
	if o.wish(o.weigh(plain)) {
		return plain
	}
	return o.weigh(o.matchGoals(g, true))
}

// matchGoals finds the keys of a Join atom and, if asked, its local goals.
func (o *ordering) matchGoals(g *goal, withLocal bool) *join {
	j := &join{goal: g}
	for column, v := range g.atom().Args {
		if v != nil && o.bound[o.slots[v]] && !o.addKey(j, joinKey{probe: v, build: v}) {
			j.renameValue(o, column)
		}
	}
	inner := slices.Clone(j.binds)
	isInner := func(slot int) bool { return slices.Contains(inner, slot) }
	var assignments []ir.Goal
	for i := 0; i < len(inner); i++ {
		for _, user := range o.neededBy[inner[i]] {
			if o.done[user.id] || user.volatile || slices.Contains(j.absorbed, user) {
				continue
			}
			isLocal := withLocal && (!o.careful || !user.fallible) && all(user.needs, isInner)
			switch goal := user.Goal.(type) {
			case *ir.Assign:
				if slot := user.binds[0]; isLocal && !isInner(slot) && !o.available[slot] {
					inner, assignments = append(inner, slot), append(assignments, goal)
				}
			case *ir.Filter:
				if isLocal {
					j.local, j.absorbed = append(j.local, goal), append(j.absorbed, user)
				} else if key, ok := o.asKey(goal.Cond, o.vars[inner[i]]); ok && o.addKey(j, key) {
					j.absorbed = append(j.absorbed, user)
				}
			}
		}
	}
	if _, plain := j.plainKey(); !plain {
		j.local = append(j.local, assignments...)
	}
	return j
}

// renameValue gives a column that cannot be a key a variable of its own, and compares the two afterwards.
func (j *join) renameValue(o *ordering, column int) {
	atom, renamed := *j.atom(), *j.goal
	v := atom.Args[column]
	atom.Args = slices.Clone(atom.Args)
	atom.Args[column] = ir.NewVar(v.Name, v.T)
	renamed.Goal, renamed.binds = &atom, o.slotsOf(ir.Binds(&atom))
	for len(o.bound) < len(o.vars) {
		o.bound, o.available, o.origins = append(o.bound, false), append(o.available, false), append(o.origins, origin{})
	}
	j.goal, j.residual = &renamed, append(j.residual, &ir.Compare{Op: ir.Same, Left: v, Right: atom.Args[column]})
}

// asKey recognises an equality of build with a variable that is available.
func (o *ordering) asKey(condition ir.Expr, build *ir.Var) (joinKey, bool) {
	equal, ok := asEquality(condition)
	if !ok || equal.Left != build && equal.Right != build {
		return joinKey{}, false
	}
	other := equal.Left
	if other == build {
		other = equal.Right
	}
	probe, ok := other.(*ir.Var)
	return joinKey{probe, build, equal.Op == ir.Eq}, ok && o.available[o.slots[probe]]
}

// addConstantKey makes a key of one filter that equates a column with a constant.
func (o *ordering) addConstantKey(j *join) {
	for _, slot := range j.binds {
		for _, user := range o.neededBy[slot] {
			filter, ok := user.Goal.(*ir.Filter)
			if !ok || o.done[user.id] {
				continue
			}
			if equal, ok := asEquality(filter.Cond); ok {
				if v, _, value, ok := expr.VarAgainstConst(equal); ok {
					o.addKey(j, joinKey{probe: &ir.Const{Value: value, T: v.T}, build: v})
					j.absorbed = append(j.absorbed, user)
					return
				}
			}
		}
	}
}

// outerJoin plans the look-up of an atom of any mode but Join.
func (o *ordering) outerJoin(g *goal) *join {
	if plain := o.matchConditions(g, false); o.wish(plain) {
		return plain
	}
	return o.matchConditions(g, true)
}

func (o *ordering) matchConditions(g *goal, withLocal bool) *join {
	j, atom := &join{goal: g, fanout: 1}, g.atom()
	isOwn := func(v *ir.Var) bool { return slices.Contains(atom.Own, v) }
	isInner := func(e ir.Expr) bool {
		vars := ir.AppendVars(nil, e)
		_, isVar := e.(*ir.Var)
		return len(vars) > 0 && all(vars, isOwn) && (isVar || withLocal) && (!o.careful || !ir.CanFail(e))
	}
	isOuter := func(e ir.Expr) bool { return !slices.ContainsFunc(ir.AppendVars(nil, e), isOwn) }
	for _, v := range atom.Args {
		if v != nil && !isOwn(v) {
			o.addKey(j, joinKey{probe: v, build: v})
		}
	}
	for _, condition := range atom.On {
		equal, isEqual := asEquality(condition)
		switch {
		case ir.VolatilityOf(condition) == fn.Volatile:
		case withLocal && isInner(condition):
			j.local = append(j.local, &ir.Filter{Cond: condition})
			continue
		case isEqual && isInner(equal.Left) && isOuter(equal.Right):
			if o.addKey(j, joinKey{equal.Right, equal.Left, equal.Op == ir.Eq}) {
				continue
			}
		case isEqual && isInner(equal.Right) && isOuter(equal.Left):
			if o.addKey(j, joinKey{equal.Left, equal.Right, equal.Op == ir.Eq}) {
				continue
			}
		case j.makeStrict(condition):
			continue
		}
		j.residual = append(j.residual, condition)
	}
	return j
}

// makeStrict folds a test that a key is not null into the key.
func (j *join) makeStrict(condition ir.Expr) bool {
	if test, ok := condition.(*ir.IsNull); ok && test.Negated {
		for i := range j.keys {
			if j.keys[i].probe == test.Arg {
				j.keys[i].strict = true
				return true
			}
		}
	}
	return false
}

// weigh estimates what a Join atom yields for each match so far, and what its index costs.
func (o *ordering) weigh(j *join) *join {
	const indexingCost = 4 // against scanning a row
	atom := j.atom()
	rows := o.rows(atom.Pred)
	valuesOf := func(v *ir.Var) float64 {
		if column := slices.Index(atom.Args, v); column >= 0 {
			return o.distinct(atom.Pred, column)
		}
		return max(1, rows)
	}
	kept, values := rows, 1.0
	if len(o.joins) > 1 || o.wished(j) {
		for _, g := range j.local {
			if filter, ok := g.(*ir.Filter); ok {
				kept *= selectivity(filter.Cond, valuesOf)
			}
		}
		for _, key := range j.keys {
			probed := 1.0
			if v, ok := key.probe.(*ir.Var); ok && o.plan.driver != nil && o.matches > 1 {
				probed = min(o.matches, o.valuesOf(v))
			}
			values *= max(valuesOf(key.build.(*ir.Var)), probed)
		}
	}
	if len(j.keys) > 1 {
		values = min(values, 2*max(1, rows)) // columns are seldom independent
	}
	j.fanout, j.buildCost = kept/values, rows+indexingCost*kept
	return j
}

// version returns what an index that serves j would be cached under, or nil if it would not be worth caching.
func (o *ordering) version(j *join) (version any, key []int) {
	pred := j.atom().Pred
	key, plain := j.plainKey()
	if o.Cache == nil || pred.Source == nil || !plain || len(key) == 0 {
		return nil, nil
	}
	if rows := o.rows(pred); rows < float64(o.threshold(4096)) || 16*o.matches > rows && !o.Stress {
		return nil, nil
	}
	return pred.Source.Info().Version, key
}

func (o *ordering) wished(j *join) bool {
	version, key := o.version(j)
	return version != nil && o.Cache.Wished(version, key)
}

// wish reports whether j should use a cached index. If none was wished for before, it leaves that wish.
func (o *ordering) wish(j *join) bool {
	version, key := o.version(j)
	if version == nil {
		return false
	}
	if !o.Cache.Wished(version, key) {
		if !slices.ContainsFunc(o.keepsakes, func(e *index.Entry) bool { return e.Is(version, key) }) {
			o.keepsakes = append(o.keepsakes, &index.Entry{Version: version, Key: key})
		}
		return false
	}
	if j.kept = 64*j.fanout <= o.rows(j.atom().Pred) || o.Stress; j.kept {
		j.buildCost = 0
	}
	return j.kept
}
