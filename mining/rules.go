package mining

import (
	"math"
	"slices"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/mining/internal/itemset"
)

// AssociationRules is the function association_rules.
var AssociationRules = &tablefn.Function{Name: "association_rules", Inputs: 1, Plan: planRules,
	Params: slices.Concat(thresholdParams, []tablefn.Param{
		tablefn.Real("min_confidence", "the `SHARE` of its antecedent's transactions that a rule needs (default 0.8)",
			"a number from 0 to 1", func(x float64) bool { return 0 <= x && x <= 1 }),
		nonNegative("min_lift", "a rule's lift must be at least `X`"),
		tablefn.Whole("max_antecedent", "an antecedent has at most `N` items", 1),
		tablefn.Whole("max_consequent", "a consequent has at most `N` items", 1),
	}, transactionParams)}

func nonNegative(name, usage string) tablefn.Param {
	return tablefn.Real(name, usage, "a finite number of at least 0", func(x float64) bool {
		return 0 <= x && x <= math.MaxFloat64
	})
}

// The columns of association_rules.
const (
	ruleAntecedent = iota
	ruleConsequent
	ruleCount
	ruleSupport
	ruleConfidence
	ruleLift
	ruleLeverage
	ruleConviction
)

// heldItemsets bounds the memory for looking up counts, and the wait for the first rule.
const heldItemsets = 1 << 22

func planRules(c *tablefn.Call) tablefn.Plan {
	s, options := planSearch(c), itemset.RuleOptions{
		MinConfidence: c.Real("min_confidence", 0.8), MinLift: c.Real("min_lift", 0),
		MaxAntecedent: min(c.Whole("max_antecedent", unlimited), unlimited),
		MaxConsequent: min(c.Whole("max_consequent", unlimited), unlimited),
	}
	s.MaxLength = min(s.MaxLength, options.MaxAntecedent+options.MaxConsequent)
	columns := []types.Column{column("antecedent", itemsType), column("consequent", itemsType),
		column("count", types.Int8)}
	for _, measure := range []string{"support", "confidence", "lift", "leverage", "conviction"} {
		columns = append(columns, column(measure, types.Float8))
	}
	return tablefn.Plan{Columns: columns, Start: func(env *fn.Env, inputs []table.Table) (tablefn.Result, error) {
		index, err := s.index(env, inputs[0])
		if err != nil {
			return tablefn.Result{}, err
		}
		supports, err := itemset.NewSupports(index, heldItemsets)
		shared := newListing(index, env.Task, "mining rules")
		return tablefn.Result{Parts: index.Parts(), Write: func(part int, w *tablefn.Writer) error {
			out := &ruleWriter{partWriter{listing: shared, Writer: w}}
			return out.finish(supports.SearchRules(part, options, out))
		}}, err
	}}
}

type ruleWriter struct{ partWriter }

func (w *ruleWriter) Found(r *itemset.Rule) error {
	w.setItems(ruleAntecedent, r.Antecedent)
	w.setItems(ruleConsequent, r.Consequent)
	w.Int(ruleCount, int(r.Count))
	w.Float(ruleSupport, r.Support())
	w.Float(ruleConfidence, r.Confidence())
	w.Float(ruleLift, r.Lift())
	w.Float(ruleLeverage, r.Leverage())
	w.Float(ruleConviction, r.Conviction())
	return w.advance(1)
}
