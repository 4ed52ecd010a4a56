package engine

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/graph"
	"github.com/dealdb/dealdb/datalog/internal/index"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// decoding says which columns of a predicate the left and the right code of a fact stand for. A column that neither
// has is the fact's value.
type decoding struct {
	domains [2]*index.Domain
	columns [2][]int
	tag     int64    // what the first column of the right key holds in the predicate's facts
	labels  *ranking // what the values stand for, if not themselves
}

const noTag = -1

// deliver streams the reader's predicate from a solution, after collecting the others.
func (c *recursion) deliver(solution graph.Solution, decodingOf func(*ir.Pred) decoding) error {
	for _, other := range c.others {
		rel := c.relation(other)
		t, err := c.collect(other.Columns, &rel.meter, func(to sink) error {
			return c.decode(solution, decodingOf(other), other, upTo(len(other.Columns)), to)
		})
		if err != nil {
			return err
		}
		rel.table = t
	}
	facts := c.Profile.tally()
	defer func() { c.Profile.recursion(c.pred, solution.Method(), 0, facts.total()) }()
	return c.decode(solution, decodingOf(c.pred), c.pred, c.wanted.Columns, facts.counting(c.to))
}

func (c *recursion) decode(solution graph.Solution, d decoding, p *ir.Pred, columns []int, to sink) error {
	type decoder struct {
		out  *vec.Batch
		tags vec.Vector
	}
	decoders := perWorker(c.run, func() *decoder {
		return &decoder{vec.NewBatch(at(vec.TypesOf(p.Columns), columns)), vec.Vector{Type: types.Int8}}
	})
	return c.crew.run(solution.Parts(), false, func(w *worker, part int) error {
		own := decoders.of(w)
		return solution.Read(part, len(columns) == 0 && d.tag == noTag, func(facts *graph.Facts) error {
			if d.tag != noTag {
				d.domains[1].Decode(0, facts.Right, &own.tags)
				facts.Keep(func(i int) bool { return own.tags.Words[i] == d.tag })
			}
			for i, column := range columns {
				if key := slices.Index(d.columns[0], column); key >= 0 {
					d.domains[0].Decode(key, facts.Left, own.out.Cols[i])
				} else if key := slices.Index(d.columns[1], column); key >= 0 {
					d.domains[1].Decode(key, facts.Right, own.out.Cols[i])
				} else if d.labels != nil {
					d.labels.decode(facts.Values, own.out.Cols[i])
				} else {
					copy(own.out.Cols[i].Resize(facts.N), facts.Values)
				}
			}
			own.out.N = facts.N
			return w.feed(own.out, 0, facts.N, to)
		})
	})
}
