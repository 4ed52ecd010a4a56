package mining

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// fittedBayes is a naive Bayes model that is ready to score. It works in logarithms, by label.
type fittedBayes struct {
	labels   []types.Value // ascending
	priors   []float64
	features []*likelihood // in the order of the scored columns
}

// likelihood is what a model says of one feature.
type likelihood struct {
	position  int
	byValue   map[string][]float64 // under types.AppendKey
	gaussians []gaussian
}

type gaussian struct{ mean, spread, peak float64 }

func (g gaussian) isDegenerate() bool {
	return g.spread <= 0 || math.IsInf(g.spread, 1) || math.IsNaN(g.spread)
}

func loadBayes(m *model) (classifier, error) {
	labels, b := m.cells("label"), new(fittedBayes)
	compare := func(x, y types.Value) int { return types.Compare(labels.Type, x, y) }
	for row := range m.rows.N {
		if !m.has("feature", row) {
			b.labels = append(b.labels, labels.Value(row))
		}
	}
	slices.SortFunc(b.labels, compare)
	b.priors = slices.Repeat([]float64{math.NaN()}, len(b.labels))
	features := map[int]*likelihood{}
	for row := range m.rows.N {
		label, found := slices.BinarySearchFunc(b.labels, labels.Value(row), compare)
		if !found {
			return nil, m.malformed("the label of row %d has no prior", row+1)
		}
		if !m.has("feature", row) {
			b.priors[label] = m.logProbability(row)
			continue
		}
		position, t, err := m.feature(row)
		if err = cmp.Or(err, m.env.Task.Err()); err != nil {
			return nil, err
		}
		if features[position] == nil {
			features[position] = &likelihood{position: position, byValue: map[string][]float64{}}
		}
		features[position].add(m, row, t, label, len(b.labels))
	}
	if slices.ContainsFunc(b.priors, math.IsNaN) {
		return nil, m.malformed("a label has two priors")
	}
	for _, position := range slices.Sorted(maps.Keys(features)) {
		f := features[position]
		// A column that never varied tells nothing.
		if slices.ContainsFunc(f.gaussians, gaussian.isDegenerate) {
			f.gaussians = nil
		}
		b.features = append(b.features, f)
	}
	return b, nil
}

func (m *model) logProbability(row int) float64 {
	p := m.number("probability", row)
	if p < 0 || p > 1 || math.IsNaN(p) {
		m.fail(m.malformed("the probability in row %d is not from 0 to 1", row+1))
	}
	return math.Log(p)
}

func (f *likelihood) add(m *model, row int, t types.Type, label, labels int) {
	if m.has("mean", row) {
		if !t.IsNumber() {
			m.mismatch(f.position, "a number")
		}
		if f.gaussians == nil {
			f.gaussians = make([]gaussian, labels)
		}
		variance := m.number("variance", row)
		f.gaussians[label] = gaussian{m.number("mean", row), 2 * variance, -math.Log(2*math.Pi*variance) / 2}
	} else if value, ok := m.category(row, t); ok {
		key := string(types.AppendKey(nil, t, value))
		if f.byValue[key] == nil {
			f.byValue[key] = slices.Repeat([]float64{math.Inf(-1)}, labels)
		}
		f.byValue[key][label] = m.logProbability(row)
	}
}

func (b *fittedBayes) scorer() func(*vec.Batch, int) (types.Value, types.Value) {
	scores, key := make([]float64, len(b.labels)), []byte(nil)
	return func(batch *vec.Batch, row int) (types.Value, types.Value) {
		if len(scores) == 0 {
			return types.Null, types.Null
		}
		copy(scores, b.priors)
		for _, f := range b.features {
			key = f.weigh(scores, batch.Cols[f.position], row, key)
		}
		// Without smoothing, every label may be ruled out.
		if !(slices.Max(scores) > math.Inf(-1)) {
			copy(scores, b.priors)
		}
		best, total := 0, 0.0
		for label, score := range scores {
			if score > scores[best]+1e-12 {
				best = label
			}
		}
		for _, score := range scores {
			total += math.Exp(score - scores[best])
		}
		return b.labels[best], types.FloatValue(1 / total)
	}
}

// weigh adds the evidence of one cell to the scores, and returns the buffer for reuse.
func (f *likelihood) weigh(scores []float64, cells *vec.Vector, row int, key []byte) []byte {
	value := cells.Value(row)
	if f.gaussians != nil {
		if x, ok := finiteNumber(cells.Type, value); ok {
			for label, g := range f.gaussians {
				scores[label] += g.peak - (x-g.mean)*(x-g.mean)/g.spread
			}
		}
	} else if !value.Null {
		key = types.AppendKey(key[:0], cells.Type, value)
		for label, weight := range f.byValue[string(key)] {
			scores[label] += weight
		}
	}
	return key
}
