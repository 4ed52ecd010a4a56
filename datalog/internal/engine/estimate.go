package engine

import (
	"errors"
	"math"

	"github.com/dealdb/dealdb/datalog/internal/expr"
	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Guesses, for what is not yet computed.
const (
	rowsPerCall      = 1e6
	rowsPerGenerator = 1000
	recursionGrowth  = 32
	keptByFilter     = 0.3
)

// estimate returns the number of p's rows: as counted if p is at hand, and otherwise roughly.
func (r *run) estimate(p *ir.Pred) float64 {
	if t := r.relation(p).table; t != nil {
		return float64(t.Info().Rows)
	}
	rows := r.estimateInput(p)
	switch op := p.Op.(type) {
	case *ir.Group:
		if op.Keys == 0 {
			return 1
		}
	case *ir.Sort:
		if op.Limit != ir.NoLimit && len(op.Partition) == 0 {
			return min(rows, float64(op.Limit))
		}
	}
	return rows
}

func (r *run) estimateInput(p *ir.Pred) float64 {
	if p.Call != nil {
		return rowsPerCall
	}
	rows, known := r.estimates[p]
	if known {
		return rows
	}
	r.estimates[p] = 0 // ends a cycle
	rows = r.estimateRules(p.Rules)
	if stratum := r.strata[p]; stratum != nil && stratum.Recursive {
		rows *= recursionGrowth
	}
	r.estimates[p] = rows
	return rows
}

// estimateRules takes every join to follow a foreign key, so that a rule yields as much as its largest atom.
func (r *run) estimateRules(rules []*ir.Rule) (total float64) {
	for _, rule := range rules {
		rows := 1.0
		for _, g := range rule.Body {
			switch g := g.(type) {
			case *ir.Atom:
				if g.Mode == ir.Join {
					rows = max(rows, r.estimate(g.Pred))
				}
			case *ir.Generate:
				rows = max(rows, rowsPerGenerator)
			}
		}
		total += rows
	}
	return total
}

// distinctValues estimates how many values a column of p has.
func (r *run) distinctValues(p *ir.Pred, column int) float64 {
	rel := r.relation(p)
	if rel.table == nil {
		return max(1, r.estimate(p))
	}
	info, stats := rel.table.Info(), rel.table.Stats(column)
	rows := max(1, float64(info.Rows))
	spread := float64(stats.Max) - float64(stats.Min) + 1
	switch {
	case stats.Distinct > 0:
		return float64(stats.Distinct)
	case stats.Bounded && spread <= 2*rows:
		return max(1, min(rows, spread))
	case rows < 256 || info.Version != nil && r.Cache.Find(info.Version, []int{column}, nil) != nil:
		return rows
	}
	if rel.sampled == nil {
		rel.sampled = map[int]float64{}
	}
	if _, known := rel.sampled[column]; !known {
		rel.sampled[column] = max(1, min(rows, r.sample(rel.table, column)))
	}
	return rel.sampled[column]
}

// sample estimates a column's distinct values from the table's first rows.
func (r *run) sample(t table.Table, column int) float64 {
	rows, done := float64(t.Info().Rows), errors.New("sampled")
	estimate := rows
	set := keys.NewTable([]types.Type{t.Columns()[column].Type}, r.task.Memory, "a sample")
	defer set.Free()
	// A table that cannot be read fails again, and is reported, when the plan reads it.
	_ = table.Each(r.task, t, table.Request{Columns: []int{column}}, func(b *vec.Batch) error {
		var k keys.Batch
		var head vec.Batch
		head.View(b, 0, min(b.N, vec.BatchSize))
		k.Set(head.Cols, head.N)
		if head.N < 64 || set.Insert(&k, vec.FirstRows(head.N)) != nil {
			return done
		}
		runs := 1.0
		for i := 1; i < head.N; i++ {
			runs += float64(types.BoolWord(k.IDs[i] != k.IDs[i-1]))
		}
		// Counting runs, not rows, keeps a sorted column from passing for one of few values.
		seen := float64(set.Len())
		switch estimate = rows * runs / float64(head.N); {
		case seen < runs/2:
			estimate = seen
		case seen < runs:
			estimate = min(estimate, runs*runs/(2*(runs-seen))) // by the birthday paradox
		}
		return done
	})
	return estimate
}

// selectivity estimates the share of rows that a condition keeps. distinct gives a variable's number of values.
func selectivity(condition ir.Expr, distinct func(*ir.Var) float64) float64 {
	switch e := condition.(type) {
	case *ir.IsNull:
		if e.Negated {
			return 1
		}
	case *ir.In:
		if v, ok := e.Arg.(*ir.Var); ok {
			return math.Min(1, float64(len(e.List))/distinct(v))
		}
	case *ir.Compare:
		if e.Op == ir.Ne || e.Op == ir.NotSame {
			return 0.9
		}
		if v, op, _, ok := expr.VarAgainstConst(e); ok && (op == ir.Eq || op == ir.Same) {
			return 1 / distinct(v)
		}
	}
	return keptByFilter
}
