package mining

import (
	"math"
	"slices"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/vertical"
)

// NaiveBayes is the function naive_bayes.
var NaiveBayes = &tablefn.Function{Name: "naive_bayes", Inputs: 1, Plan: planBayes,
	Params: append(slices.Clip(trainingParams),
		nonNegative("smoothing", "add `X` to the count of every value (default 1)"))}

// The columns of naive_bayes. A label has a row for its prior, one for each value of a categorical feature, and one for
// each numeric feature.
const (
	bayesFeature = iota
	bayesValue
	bayesLabel
	bayesCount
	bayesProbability
	bayesMean
	bayesVariance
)

func planBayes(c *tablefn.Call) tablefn.Plan {
	t, smoothing := planTraining(c), c.Real("smoothing", 1)
	columns := []types.Column{
		column("feature", types.Text), column("value", types.Text), column("label", t.labelType),
		column("count", types.Int8),
		column("probability", types.Float8), column("mean", types.Float8), column("variance", types.Float8),
	}
	return tablefn.Plan{Columns: columns, Start: func(env *fn.Env, inputs []table.Table) (tablefn.Result, error) {
		e, err := t.read(env, inputs[0])
		if err != nil {
			return tablefn.Result{}, err
		}
		b := &bayesTrainer{examples: e, env: env, smoothing: smoothing, rows: make([]int, e.labels.Null()+1)}
		for _, label := range e.labels.Codes {
			b.rows[label]++
		}
		b.rows = b.rows[:e.labels.Null()]
		return tablefn.Result{Parts: 1 + len(e.features), Write: b.write}, nil
	}}
}

type bayesTrainer struct {
	examples
	env       *fn.Env
	smoothing float64
	rows      []int // by label
}

func (b *bayesTrainer) write(part int, w *tablefn.Writer) error {
	if part == 0 {
		return b.writePriors(w)
	}
	name, feature := []byte(b.names[part-1]), b.features[part-1]
	scratch := budget.Meter{Account: b.env.Task.Memory, What: "training naive Bayes"}
	defer scratch.Free()
	if err := scratch.Set(8*int64(len(feature.Codes)) + 32*int64(len(b.rows))); err != nil {
		return err
	}
	if feature.Values.Type.IsNumber() {
		return b.writeGaussians(name, feature, w)
	}
	return b.writeFrequencies(name, feature, w)
}

func (b *bayesTrainer) writePriors(w *tablefn.Writer) error {
	total := 0
	for _, rows := range b.rows {
		total += rows
	}
	for label, rows := range b.rows {
		w.Null(bayesFeature, bayesValue, bayesMean, bayesVariance)
		w.Float(bayesProbability, float64(rows)/float64(total))
		if err := b.endRow(w, label, rows); err != nil {
			return err
		}
	}
	return nil
}

func (b *bayesTrainer) endRow(w *tablefn.Writer, label, count int) error {
	w.Value(bayesLabel, b.labels.Value(uint32(label)))
	w.Int(bayesCount, count)
	return w.Next()
}

func (b *bayesTrainer) writeFrequencies(name []byte, feature *vertical.Column, w *tablefn.Writer) error {
	sorted, ends := feature.SortedRows()
	isLabelled := func(row uint32) bool { return b.labels.Codes[row] != b.labels.Null() }
	values := func(yield func(code uint32, rows []uint32) bool) { // those that some labelled row has
		for code, from := uint32(0), uint32(0); code < feature.Null(); code, from = code+1, ends[code] {
			if rows := sorted[from:ends[code]]; slices.ContainsFunc(rows, isLabelled) && !yield(code, rows) {
				return
			}
		}
	}
	distinct := 0.0
	for range values {
		distinct++
	}
	counts, text := make([]int, len(b.rows)+1), []byte(nil)
	for code, rows := range values {
		clear(counts)
		for _, row := range rows {
			counts[b.labels.Codes[row]]++
		}
		text = vertical.AppendText(text[:0], feature.Values.Type, feature.Value(code), b.env.Zone)
		for label, total := range b.rows {
			w.Bytes(bayesFeature, name)
			w.Bytes(bayesValue, text)
			w.Float(bayesProbability, (float64(counts[label])+b.smoothing)/(float64(total)+b.smoothing*distinct))
			w.Null(bayesMean, bayesVariance)
			if err := b.endRow(w, label, counts[label]); err != nil {
				return err
			}
		}
	}
	return nil
}

// moments accumulates a mean and a variance by Welford's method, which loses nothing to a large mean.
type moments struct{ count, mean, squares float64 }

func (m *moments) add(x float64) {
	m.count++
	step := x - m.mean
	m.mean += step / m.count
	m.squares += step * (x - m.mean)
}

func (m *moments) variance() float64 { return m.squares / m.count }

func (b *bayesTrainer) writeGaussians(name []byte, feature *vertical.Column, w *tablefn.Writer) error {
	var overall moments
	byLabel := make([]moments, len(b.rows))
	for row, label := range b.labels.Codes {
		x, ok := finiteNumber(feature.Values.Type, feature.Value(feature.Codes[row]))
		if ok && label != b.labels.Null() {
			overall.add(x)
			byLabel[label].add(x)
		}
	}
	for label := 0; label < len(byLabel) && overall.count > 0; label++ {
		m := byLabel[label]
		if m.count == 0 {
			m = overall // all that is known of it
		}
		w.Bytes(bayesFeature, name)
		w.Null(bayesValue, bayesProbability)
		w.Float(bayesMean, m.mean)
		w.Float(bayesVariance, max(m.variance(), 1e-9*overall.variance()))
		if err := b.endRow(w, label, int(byLabel[label].count)); err != nil {
			return err
		}
	}
	return nil
}

// finiteNumber returns a number of any type as a float, unless it is null, infinite or NaN.
func finiteNumber(t types.Type, v types.Value) (x float64, ok bool) {
	switch {
	case v.Null:
		return 0, false
	case t.IsInteger():
		return float64(v.Word), true
	case t.IsFloat():
		x = v.Float()
	default:
		x = decimal.Float(v.Bytes)
	}
	return x, math.Abs(x) <= math.MaxFloat64
}
