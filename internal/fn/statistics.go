package fn

import (
	"cmp"
	"math"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// spread is one of the measures in the variance family.
type spread struct {
	lost int64 // degrees of freedom: 1 for a sample
	root bool
}

func init() { define(defineStatistics) }

func defineStatistics(r *registry) {
	for name, measure := range map[string]spread{
		"var_pop": {0, false}, "var_samp": {1, false}, "variance": {1, false},
		"stddev_pop": {0, true}, "stddev_samp": {1, true}, "stddev": {1, true},
	} {
		for _, t := range []types.Type{types.Int2, types.Int4, types.Int8, types.Numeric} {
			r.aggregate(name, types.Numeric, measure.exact, t)
		}
		r.aggregate(name, types.Float8, measure.inexact, types.Float4)
		r.aggregate(name, types.Float8, measure.inexact, types.Float8)
	}
	for name, statistic := range regressions {
		r.aggregate(name, types.Float8, newRegression(func(m *moments, out *vec.Vector) error {
			value, defined := statistic(m)
			return appendOrNull(out, types.FloatWord(value), defined && m.n > 0)
		}), types.Float8, types.Float8)
	}
	r.aggregate("regr_count", types.Int8, newRegression(func(m *moments, out *vec.Vector) error {
		return appendOrNull(out, int64(m.n), true)
	}), types.Float8, types.Float8)
}

// regressions are the statistics of pairs. Each says whether it is defined.
var regressions = map[string]func(m *moments) (float64, bool){
	"covar_pop":      func(m *moments) (float64, bool) { return m.xy / m.n, true },
	"covar_samp":     func(m *moments) (float64, bool) { return m.xy / (m.n - 1), m.n > 1 },
	"corr":           func(m *moments) (float64, bool) { return m.xy / math.Sqrt(m.xx*m.yy), m.xx != 0 && m.yy != 0 },
	"regr_avgx":      func(m *moments) (float64, bool) { return m.x / m.n, true },
	"regr_avgy":      func(m *moments) (float64, bool) { return m.y / m.n, true },
	"regr_sxx":       func(m *moments) (float64, bool) { return m.xx, true },
	"regr_syy":       func(m *moments) (float64, bool) { return m.yy, true },
	"regr_sxy":       func(m *moments) (float64, bool) { return m.xy, true },
	"regr_slope":     func(m *moments) (float64, bool) { return m.xy / m.xx, m.xx != 0 },
	"regr_intercept": func(m *moments) (float64, bool) { return (m.y - m.x*m.xy/m.xx) / m.n, m.xx != 0 },
	"regr_r2": func(m *moments) (float64, bool) {
		if m.yy == 0 {
			return 1, m.xx != 0
		}
		return m.xy * m.xy / (m.xx * m.yy), m.xx != 0
	},
}

// moments holds a count, two sums, and the sums of products of deviations from the means. They are kept up by the
// method of Youngs and Cramer, which does not lose the digits that a sum of squares would.
type moments struct{ n, x, y, xx, yy, xy float64 }

// add takes one more pair. PostgreSQL rounds differently for one variable and for two, and so does this.
func (m *moments) add(x, y float64, single bool) error {
	finite := m.finite()
	m.n, m.x, m.y = m.n+1, m.x+x, m.y+y
	// The conversions forbid fused operations, which would round otherwise on some processors.
	dx, dy := float64(x*m.n)-m.x, float64(y*m.n)-m.y
	pairs := max(1, m.n*(m.n-1))
	if single {
		m.xx += dx * dx / pairs
	} else {
		weight := 1 / pairs
		m.xx, m.yy, m.xy = m.xx+float64(dx*dx*weight), m.yy+float64(dy*dy*weight), m.xy+float64(dx*dy*weight)
	}
	if finite && !m.finite() && isFinite(x) && isFinite(y) {
		return errFloatOverflow
	}
	return nil
}

func (m *moments) finite() bool { return isFinite(m.xx) && isFinite(m.yy) }

func (m *moments) merge(o *moments) error {
	if m.n == 0 {
		*m = *o
	} else if o.n > 0 {
		finite := m.finite() && o.finite()
		dx, dy, weight := m.x/m.n-o.x/o.n, m.y/m.n-o.y/o.n, m.n*o.n/(m.n+o.n)
		*m = moments{
			m.n + o.n, m.x + o.x, m.y + o.y,
			m.xx + o.xx + weight*dx*dx, m.yy + o.yy + weight*dy*dy, m.xy + o.xy + weight*dx*dy,
		}
		if finite && !m.finite() {
			return errFloatOverflow
		}
	}
	return nil
}

// newRegression accumulates pairs, given as (y, x). One argument stands for both.
//
//go:noinline
func newRegression(result func(*moments, *vec.Vector) error) starter {
	update := func(states []moments, n int, groups []int32, args []*vec.Vector) error {
		ys, xs := args[0].Floats()[:n], args[len(args)-1].Floats()[:n]
		for i, x := range xs {
			if err := states[groupOf(groups, i)].add(x, ys[i], len(args) == 1); err != nil {
				return err
			}
		}
		return nil
	}
	return func(*Env, []types.Type) Accumulator {
		return &fold[moments]{update: update, merge: (*moments).merge, result: result}
	}
}

func (s spread) inexact(env *Env, args []types.Type) Accumulator {
	return newRegression(func(m *moments, out *vec.Vector) error {
		value := m.xx / (m.n - float64(s.lost))
		if s.root {
			value = math.Sqrt(value)
		}
		return appendOrNull(out, types.FloatWord(value), m.n > float64(s.lost))
	})(env, args)
}

// exactMoments holds the sum of some numerics and that of their squares.
type exactMoments struct{ sum, squares decimalSum }

func (s spread) exact(_ *Env, args []types.Type) Accumulator {
	f, integers := new(fold[exactMoments]), args[0].IsInteger()
	var integer, square []byte
	f.update = eachRow(func(m *exactMoments, args []*vec.Vector, i int) (err error) {
		var x []byte
		if integers {
			integer = decimal.AppendInt(integer[:0], args[0].Words[i])
			x = integer
		} else {
			x = args[0].Bytes(i)
		}
		if square, err = decimal.Mul(square[:0], x, x); err != nil {
			return err
		}
		return cmp.Or(m.sum.addValue(x, &f.held), m.squares.addValue(square, &f.held))
	})
	f.merge = func(into, from *exactMoments) error {
		return cmp.Or(into.sum.addSum(&from.sum, &f.held), into.squares.addSum(&from.squares, &f.held))
	}
	f.result = func(m *exactMoments, out *vec.Vector) error {
		if m.sum.count <= s.lost {
			return appendOrNull(out, 0, false)
		}
		value, err := s.of(m)
		if err == nil {
			out.AppendBytes(value)
		}
		return err
	}
	return f
}

// of computes (n·Σx² − (Σx)²) / (n·(n − lost)), or its root at the same scale.
func (s spread) of(m *exactMoments) ([]byte, error) {
	sum, sumErr := m.sum.total(nil)
	squares, squaresErr := m.squares.total(nil)
	err := cmp.Or(sumErr, squaresErr)
	apply := func(operation func(dst, a, b []byte) ([]byte, error), a, b []byte) (result []byte) {
		if err == nil {
			result, err = operation(nil, a, b)
		}
		return result
	}
	n, freedom := decimal.AppendInt(nil, m.sum.count), decimal.AppendInt(nil, m.sum.count-s.lost)
	excess := apply(decimal.Sub, apply(decimal.Mul, n, squares), apply(decimal.Mul, sum, sum))
	switch {
	case err != nil:
		return nil, err
	case !decimal.IsFinite(excess):
		return decimal.AppendNaN(nil), nil
	case decimal.Sign(excess) <= 0:
		return decimal.AppendInt(nil, 0), nil
	}
	variance := apply(decimal.Div, excess, apply(decimal.Mul, n, freedom))
	if err != nil || !s.root {
		return variance, err
	}
	return decimal.SqrtTo(nil, variance, decimal.Scale(variance))
}
