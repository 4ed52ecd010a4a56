package mining_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dealdb/dealdb/internal/database"
)

func meanAndVariance(rows []example, feature int) (mean, variance float64) {
	rows = slices.DeleteFunc(slices.Clone(rows), func(e example) bool { return e[feature] < 0 })
	for _, e := range rows {
		mean += float64(e[feature])
	}
	mean /= float64(len(rows))
	for _, e := range rows {
		variance += math.Pow(float64(e[feature])-mean, 2) / float64(len(rows))
	}
	return mean, variance
}

// joint returns a number in proportion to the probability that e has the label of group.
func joint(all, group []example, e example, smoothing float64) float64 {
	p := float64(len(group))
	for feature, value := range e[:labelCell] {
		seen, _ := groupBy(all, func(e example) int { return e[feature] })
		_, overall := meanAndVariance(all, feature)
		switch {
		case value < 0:
		case isNumeric(feature) && overall > 0:
			mean, variance := meanAndVariance(group, feature)
			variance = max(variance, 1e-9*overall)
			p *= math.Exp(-math.Pow(float64(value)-mean, 2)/(2*variance)) / math.Sqrt(variance)
		case !isNumeric(feature) && slices.Contains(seen, value):
			alike := slices.DeleteFunc(slices.Clone(group), func(other example) bool { return other[feature] != value })
			p *= (float64(len(alike)) + smoothing) / (float64(len(group)) + smoothing*float64(len(seen)))
		}
	}
	return p
}

func TestBayesAgreesWithItsFormula(t *testing.T) {
	s := open(t, database.Config{})
	for seed := range uint64(25) {
		random := rand.New(rand.NewPCG(seed, 1))
		train, test, smoothing := randomExamples(random, 200), randomExamples(random, 15), 0.5*float64(1+seed%4)
		s.store("train", train)
		s.store("test", test)
		labels, groups := byLabel(train)
		got := s.query(`WITH m AS (SELECT * FROM naive_bayes('train', label => 'label', smoothing => %v))
			SELECT prediction, probability FROM predict('m', 'test')`, smoothing)
		for i, e := range test {
			var joints []float64
			total := 0.0
			for _, group := range groups {
				joints = append(joints, joint(slices.Concat(groups...), group, e, smoothing))
				total += joints[len(joints)-1]
			}
			best := slices.Index(joints, slices.Max(joints))
			if number(got[i][0]) != float64(labels[best]) || total > 1e-300 &&
				!near(number(got[i][1]), joints[best]/total) {
				t.Fatalf("seed %d, %v: got %v, want %d with %v", seed, e, got[i], labels[best], joints[best]/total)
			}
		}
	}
}
