package engine

import (
	"sync/atomic"
	"time"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/vec"
)

// Profile records what a run did, for EXPLAIN ANALYZE. On a nil Profile every method does nothing.
type Profile struct {
	rules      map[*ir.Rule]*ruleProfile
	seeded     map[*ir.Pred]*ruleProfile
	recursions map[*ir.Pred]recursionProfile
	memory     *budget.Account
	peak       int64
}

type ruleProfile struct {
	derived, added, nanoseconds, memory atomic.Int64
	account                             *budget.Account
}

type recursionProfile struct {
	method        string
	rounds, facts int64
}

// NewProfile returns an empty profile.
func NewProfile() *Profile {
	return &Profile{rules: map[*ir.Rule]*ruleProfile{}, seeded: map[*ir.Pred]*ruleProfile{},
		recursions: map[*ir.Pred]recursionProfile{}}
}

func (p *Profile) start(memory *budget.Account) {
	if p != nil {
		p.memory = memory
	}
}

func (p *Profile) finish() {
	if p != nil {
		p.peak = p.memory.Peak()
	}
}

func (p *Profile) tally() *ruleProfile {
	if p == nil {
		return nil
	}
	return &ruleProfile{account: p.memory}
}

func (p *Profile) rule(rule *ir.Rule) *ruleProfile {
	if p == nil {
		return nil
	}
	if p.rules[rule] == nil {
		p.rules[rule] = p.tally()
	}
	return p.rules[rule]
}

// seeds returns the joint record of a recursive predicate's other rules.
func (p *Profile) seeds(pred *ir.Pred) *ruleProfile {
	if p == nil {
		return nil
	}
	if p.seeded[pred] == nil {
		p.seeded[pred] = p.tally()
	}
	return p.seeded[pred]
}

func (p *Profile) recursion(pred *ir.Pred, method string, rounds, facts int64) {
	if p != nil {
		p.recursions[pred] = recursionProfile{method, rounds, facts}
	}
}

func (p *ruleProfile) count(rows int64) {
	if p != nil {
		p.derived.Add(rows)
		p.memory.Store(max(p.memory.Load(), p.account.Used()))
	}
}

func (p *ruleProfile) countNew(rows int) {
	if p != nil {
		p.added.Add(int64(rows))
	}
}

func (p *ruleProfile) total() int64 {
	if p == nil {
		return 0
	}
	return p.derived.Load()
}

func (p *ruleProfile) since(start time.Time) {
	if p != nil {
		p.nanoseconds.Add(int64(time.Since(start)))
	}
}

func (p *ruleProfile) counting(to sink) sink {
	if p == nil {
		return to
	}
	return func(w *worker, b *vec.Batch) error {
		defer p.count(int64(b.N))
		return to(w, b)
	}
}

func (p *ruleProfile) timing(to sink) sink {
	if p == nil {
		return to
	}
	return func(w *worker, b *vec.Batch) error {
		defer p.since(time.Now())
		return to(w, b)
	}
}
