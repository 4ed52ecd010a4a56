package engine

import (
	"math"
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/expr"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/table"
)

// interval bounds the words of a column without nulls. Floats cannot overflow, and are exact where it matters: an
// interval that reaches beyond 2^52 counts as unbounded.
type interval struct{ low, high float64 }

var (
	nothing  = interval{math.Inf(1), math.Inf(-1)}
	anything = interval{math.Inf(-1), math.Inf(1)}
)

func (i interval) isEmpty() bool { return i.low > i.high }

func (i interval) isBounded() bool { return i.low > -(1<<52) && i.high < 1<<52 }

func (i interval) union(o interval) interval { return interval{min(i.low, o.low), max(i.high, o.high)} }

func (i interval) within(o interval) interval {
	return interval{max(i.low, o.low), min(i.high, o.high)}
}

func exactly(low, high int64) interval {
	if i := (interval{float64(low), float64(high)}); i.isBounded() {
		return i
	}
	return anything
}

func intervalOf(t table.Table, column int) interval {
	if t.Info().Resident && t.Info().Rows == 0 {
		return nothing
	}
	if stats := t.Stats(column); stats.Bounded && stats.NoNulls {
		return exactly(stats.Min, stats.Max)
	}
	return anything
}

// ranges bounds the key columns of a recursion's predicates. A column that may be null has no bound on either side.
type ranges map[*ir.Pred][]interval

// ranges runs the rules on intervals. A bound that keeps moving is given up, and a last pass then recovers those that
// filters set, as in n(X + 1) <- n(X), X < 100.
func (c *recursion) ranges() ranges {
	const patience = 3
	seeds := ranges{}
	for _, p := range c.stratum.Preds {
		for column := range keyCount(p) {
			seeds[p] = append(seeds[p], intervalOf(c.seeds[p], column))
		}
	}
	for known, pass := seeds, 0; ; pass++ {
		next, grew := c.derivedRanges(seeds, known), false
		for p, columns := range next {
			for column, i := range columns {
				grew = grew || known[p][column].union(i) != known[p][column]
			}
		}
		if !grew {
			return next
		}
		for p, columns := range next {
			for column := range columns {
				i, old := &columns[column], known[p][column]
				if *i = i.union(old); pass >= patience && i.low < old.low && !old.isEmpty() {
					i.low = anything.low
				}
				if pass >= patience && i.high > old.high && !old.isEmpty() {
					i.high = anything.high
				}
			}
		}
		known = next
	}
}

func (c *recursion) derivedRanges(seeds, known ranges) ranges {
	derived := ranges{}
	for _, p := range c.stratum.Preds {
		derived[p] = slices.Clone(seeds[p])
		_, steps := c.stratum.SplitRules(p)
		for _, rule := range steps {
			for column := range derived[p] {
				if i := c.rangeOf(rule, rule.Head[column], known, 0); !i.isEmpty() {
					derived[p][column] = derived[p][column].union(i)
				}
			}
		}
	}
	return derived
}

func (c *recursion) rangeOf(rule *ir.Rule, e ir.Expr, known ranges, depth int) interval {
	const maxDepth = 8
	if !e.Type().IsOrdinal() || depth > maxDepth {
		return anything
	}
	switch e := e.(type) {
	case *ir.Const:
		if !e.Value.Null {
			return exactly(e.Value.Word, e.Value.Word)
		}
	case *ir.Var:
		i := anything
		for _, g := range rule.Body {
			if assign, ok := g.(*ir.Assign); ok && assign.Var == e {
				i = i.within(c.rangeOf(rule, assign.Expr, known, depth+1))
			} else {
				i = i.within(c.rangeBy(g, e, known))
			}
		}
		return i
	case *ir.Call:
		if len(e.Args) == 2 && e.Type().IsInteger() && e.Args[0].Type().IsInteger() && (e.Fn.Name == "+" || e.Fn.Name == "-") {
			return sumOf(c.rangeOf(rule, e.Args[0], known, depth+1), c.rangeOf(rule, e.Args[1], known, depth+1), e.Fn.Name == "-")
		}
	}
	return anything
}

func sumOf(a, b interval, subtract bool) interval {
	if a.isEmpty() || b.isEmpty() {
		return nothing
	}
	if subtract {
		b = interval{-b.high, -b.low}
	}
	return interval{a.low + b.low, a.high + b.high}
}

// rangeBy returns the interval to which one goal confines a variable.
func (c *recursion) rangeBy(g ir.Goal, v *ir.Var, known ranges) interval {
	i := anything
	switch g := g.(type) {
	case *ir.Atom:
		if column := slices.Index(g.Args, v); column >= 0 && g.Mode == ir.Join {
			if columns, recursive := known[g.Pred]; recursive && column < len(columns) {
				return columns[column]
			}
			if t := c.relation(g.Pred).table; t != nil {
				return intervalOf(t, column)
			}
		}
	case *ir.Filter:
		compare, ok := g.Cond.(*ir.Compare)
		if !ok {
			break
		}
		if tested, op, value, ok := expr.VarAgainstConst(compare); ok && tested == v {
			bound := exactly(value.Word, value.Word)
			if !op.Holds(-1) {
				i.low = bound.low
			}
			if !op.Holds(1) {
				i.high = bound.high
			}
		}
	}
	return i
}
