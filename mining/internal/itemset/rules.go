package itemset

import "math"

// RuleOptions says which rules are wanted.
type RuleOptions struct {
	MinConfidence, MinLift       float64
	MaxAntecedent, MaxConsequent int
}

// Rule is a split of a frequent itemset, with the counts from which its measures follow. Each of those is one division
// of whole numbers, so that it is the nearest float to the true ratio, and equals a threshold that the ratio equals.
type Rule struct {
	Antecedent, Consequent             []uint32 // ascending; valid only during the call
	Count, Before, After, Transactions int64    // the baskets with both sides, the antecedent, the consequent; and all
}

// Support is the share of all baskets that hold both sides.
func (r *Rule) Support() float64 { return float64(r.Count) / float64(r.Transactions) }

// Confidence is the share of the antecedent's baskets that hold the consequent.
func (r *Rule) Confidence() float64 { return float64(r.Count) / float64(r.Before) }

// Lift is the support over what it would be if the sides were independent.
func (r *Rule) Lift() float64 { return float64(r.Count*r.Transactions) / float64(r.Before*r.After) }

// Leverage is the support less what it would be if the sides were independent.
func (r *Rule) Leverage() float64 {
	return float64(r.Count*r.Transactions-r.Before*r.After) / float64(r.Transactions*r.Transactions)
}

// Conviction is how much more often the rule would fail if the sides were independent.
func (r *Rule) Conviction() float64 {
	if r.Count == r.Before {
		return math.Inf(1)
	}
	return float64((r.Transactions-r.After)*r.Before) / float64(r.Transactions*(r.Before-r.Count))
}

// RuleSink receives the rules that a search finds.
type RuleSink interface {
	Found(*Rule) error
	// Pause is as for Sink.
	Pause() error
}

// SearchRules finds the rules of the itemsets of one part.
func (s *Supports) SearchRules(part int, options RuleOptions, sink RuleSink) error {
	p := &splitter{Supports: s, RuleOptions: options, sink: sink}
	p.Expander = Expander{MaxLength: s.MaxLength, Visit: p.split}
	p.rule.Transactions = int64(s.Transactions)
	return s.Search(part, p)
}

// splitter makes the rules of itemsets, by moving items to the consequent one at a time. That can only lower the
// confidence, so a rule that falls short has no successor to try.
type splitter struct {
	*Supports
	RuleOptions
	Expander
	sink    RuleSink
	rule    Rule
	set     []uint32
	whole   signature
	scratch []uint32
	recent  []counted // of those that had to be counted
	work    int
}

func (p *splitter) Pause() error { return p.sink.Pause() }

func (p *splitter) split(items []uint32, count uint32) error {
	p.set, p.whole, p.rule.Count = items, p.sign(items), int64(count)
	return p.extend(0, signature{})
}

// extend tries each item of the set, from a position on, as the consequent's next.
func (p *splitter) extend(from int, consequent signature) error {
	if p.work += len(p.set); p.work > 1<<20 {
		p.work = 0
		if err := p.Pause(); err != nil {
			return err
		}
	}
	r := &p.rule
	moved := len(r.Consequent)
	if moved == p.MaxConsequent || moved+1 >= len(p.set) {
		return nil
	}
	// The items that are passed over stay in the antecedent.
	for at := from; at < len(p.set) && at-moved <= p.MaxAntecedent; at++ {
		r.Consequent = append(r.Consequent, p.set[at])
		next := consequent.toggle(p.signatures[p.set[at]])
		if r.Before = p.countOf(p.whole.toggle(next), p.antecedent); r.Confidence() >= p.MinConfidence {
			if err := p.offer(next); err != nil {
				return err
			}
			if err := p.extend(at+1, next); err != nil {
				return err
			}
		}
		r.Consequent = r.Consequent[:moved]
	}
	return nil
}

func (p *splitter) offer(consequent signature) error {
	r := &p.rule
	if len(p.set)-len(r.Consequent) > p.MaxAntecedent {
		return nil
	}
	if r.After = p.countOf(consequent, func() []uint32 { return r.Consequent }); r.Lift() < p.MinLift {
		return nil
	}
	p.antecedent()
	return p.sink.Found(r)
}

// antecedent sets the rule's antecedent to the rest of the set, and returns it.
func (p *splitter) antecedent() []uint32 {
	rest, moved := p.rule.Antecedent[:0], p.rule.Consequent
	for _, item := range p.set {
		if len(moved) > 0 && moved[0] == item {
			moved = moved[1:]
		} else {
			rest = append(rest, item)
		}
	}
	p.rule.Antecedent = rest
	return rest
}

func (p *splitter) countOf(set signature, items func() []uint32) int64 {
	if count := p.slot(set).count; count > 0 {
		return int64(count)
	}
	const remembered = 1 << 14
	if p.recent == nil {
		p.recent = make([]counted, remembered)
	}
	entry := &p.recent[set[0]%remembered]
	if entry.signature != set {
		p.scratch = p.scratch[:0]
		for _, item := range items() {
			p.scratch = append(p.scratch, p.codes[item])
		}
		count, steps := p.countBaskets(p.scratch)
		*entry, p.work = counted{set, count}, p.work+steps
	}
	return int64(entry.count)
}
