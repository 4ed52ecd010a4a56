package itemset

import (
	"fmt"
	"maps"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/vertical"
)

// sample is baskets over a few items, each basket a bit mask.
type sample struct {
	items   int
	baskets []uint
	counts  []uint32 // of every itemset, by brute force
	// copies is how many items, always together, each one stands for. Many make long baskets.
	copies int
}

func randomSample(random *rand.Rand) sample {
	s := sample{items: 1 + random.IntN(10), copies: 1}
	density, twins := random.Float64(), random.IntN(3) == 0
	for range []int{random.IntN(12), random.IntN(200), random.IntN(3000)}[random.IntN(3)] {
		var basket uint
		for item := range s.items {
			if random.Float64() < density*(1-0.05*float64(item)) {
				basket |= 1 << item
			}
		}
		if twins && s.items > 2 {
			basket = basket&^1 | basket>>2&1
		}
		s.baskets = append(s.baskets, basket)
	}
	s.counts = make([]uint32, 1<<s.items)
	for set := range uint(len(s.counts)) {
		for _, basket := range s.baskets {
			if basket&set == set {
				s.counts[set]++
			}
		}
	}
	return s
}

func (s sample) index(t *testing.T, options Options) *Index {
	b := Baskets{Items: s.items * s.copies, Name: func(item uint32) []byte {
		return fmt.Appendf(nil, "%d %d", int(item)%s.items, item)
	}}
	for _, basket := range s.baskets {
		from := uint32(len(b.Codes))
		for item := b.Items - 1; item >= 0; item-- {
			if basket>>(item%s.items)&1 != 0 {
				b.Codes = append(b.Codes, uint32(item), uint32(item), uint32(b.Items))
			}
		}
		b.Spans = append(b.Spans, vertical.Span{From: from, To: uint32(len(b.Codes))})
	}
	index, err := NewIndex(task.Unlimited(t.Context()), b, options)
	if err != nil {
		t.Fatal(err)
	}
	return index
}

func (s sample) bruteForce(o Options) map[uint]uint32 {
	found := map[uint]uint32{}
	for set := uint(1); set < uint(len(s.counts)); set++ {
		wanted := s.counts[set] >= o.MinCount && bits.OnesCount(set)*s.copies <= o.MaxLength
		for item := range s.items {
			if larger := set | 1<<item; larger != set {
				wanted = wanted && (o.Kind != Closed || s.counts[larger] < s.counts[set])
				wanted = wanted && (o.Kind != Maximal || s.counts[larger] < o.MinCount)
			}
		}
		if wanted {
			found[set] = s.counts[set]
		}
	}
	return found
}

func mask(index *Index, items []uint32) (set uint) {
	for _, item := range items {
		set |= 1 << (index.Names[item][0] - '0')
	}
	return set
}

type setSink struct{ Expander }

func (setSink) Pause() error { return nil }

func each(t *testing.T, index *Index, visit func(items []uint32, count uint32)) {
	sink := &setSink{Expander{MaxLength: index.MaxLength, Visit: func(items []uint32, count uint32) error {
		if !slices.IsSorted(items) {
			t.Fatalf("%v is out of order", items)
		}
		visit(items, count)
		return nil
	}}}
	for part := range index.Parts() {
		if err := index.Search(part, sink); err != nil {
			t.Fatal(err)
		}
	}
}

func randomOptions(random *rand.Rand, s sample) Options {
	share := random.Float64()
	return Options{MinCount: 1 + uint32(share*share*share*float64(len(s.baskets))),
		MaxLength: (1 + random.IntN(12)) * s.copies}
}

func TestItemsetsAgreeWithBruteForce(t *testing.T) {
	for seed := range uint64(600) {
		random := rand.New(rand.NewPCG(seed, 0))
		s, kind := randomSample(random), Kind(seed%3)
		if kind != All && len(s.baskets) < 200 && random.IntN(2) == 0 {
			s.copies = longBasket / (1 + random.IntN(s.items))
		}
		options := randomOptions(random, s)
		options.Kind = kind
		index, got := s.index(t, options), map[uint]uint32{}
		each(t, index, func(items []uint32, count uint32) {
			set := mask(index, items)
			if got[set] != 0 || len(items) != bits.OnesCount(set)*s.copies {
				t.Fatalf("seed %d: %v is repeated or incomplete", seed, items)
			}
			got[set] = count
		})
		if want := s.bruteForce(options); !maps.Equal(got, want) {
			t.Fatalf("seed %d, %+v:\ngot  %v\nwant %v", seed, options, got, want)
		}
	}
}

// Every itemset of up to two of the copies has the count of the items that they stand for.
func TestLongBasketsAreCounted(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 1))
		s := randomSample(random)
		options := randomOptions(random, s)
		s.copies, options.MaxLength = 1+longBasket/s.items, 2
		want, index := 0, s.index(t, options)
		for set, count := range s.counts {
			if size := bits.OnesCount(uint(set)); count >= options.MinCount && size > 0 && size <= 2 {
				want += []int{1: s.copies * (s.copies + 1) / 2, 2: s.copies * s.copies}[size]
			}
		}
		each(t, index, func(items []uint32, count uint32) {
			if want--; count != s.counts[mask(index, items)] {
				t.Fatalf("seed %d: %v has count %d", seed, items, count)
			}
			if codes := []uint32{index.codes[items[0]], index.codes[items[len(items)-1]]}; want%50 == 0 {
				if recounted, _ := index.countBaskets(codes[:len(items)]); recounted != count {
					t.Fatalf("seed %d: %v is recounted as %d, not %d", seed, items, recounted, count)
				}
			}
		})
		if want != 0 {
			t.Fatalf("seed %d: %d itemsets are missing", seed, want)
		}
	}
}

type ruleSink func(*Rule)

func (f ruleSink) Found(r *Rule) error { f(r); return nil }

func (ruleSink) Pause() error { return nil }

func TestRulesAgreeWithBruteForce(t *testing.T) {
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 2))
		s := randomSample(random)
		options, wanted := randomOptions(random, s), RuleOptions{
			MinConfidence: float64(random.IntN(5)) / 4, MinLift: float64(random.IntN(2)),
			MaxAntecedent: 1 + random.IntN(8), MaxConsequent: 1 + random.IntN(8),
		}
		want := map[[2]uint][3]int64{}
		for set, count := range s.bruteForce(options) {
			for left := (set - 1) & set; left > 0; left = (left - 1) & set {
				both, before, after := float64(count), float64(s.counts[left]), float64(s.counts[set^left])
				if bits.OnesCount(left) <= wanted.MaxAntecedent && bits.OnesCount(set^left) <= wanted.MaxConsequent &&
					both >= wanted.MinConfidence*before && both*float64(len(s.baskets)) >= wanted.MinLift*before*after {
					want[[2]uint{left, set ^ left}] = [3]int64{int64(both), int64(before), int64(after)}
				}
			}
		}
		index, got, found := s.index(t, options), map[[2]uint][3]int64{}, 0
		supports, err := NewSupports(index, []int{0, 1 << 20}[seed%2])
		for part := 0; part < index.Parts() && err == nil; part++ {
			err = supports.SearchRules(part, wanted, ruleSink(func(r *Rule) {
				got[[2]uint{mask(index, r.Antecedent), mask(index, r.Consequent)}] = [3]int64{r.Count, r.Before,
					r.After}
				found++
			}))
		}
		if err != nil || found != len(want) || !maps.Equal(got, want) {
			t.Fatalf("seed %d, %+v: got %d rules, want %d: %v", seed, wanted, found, len(want), err)
		}
	}
}
