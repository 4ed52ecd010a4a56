package engine

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/expr"
	"github.com/dealdb/dealdb/datalog/internal/index"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// probe is the stage that looks an atom up. In every mode it keeps the order of its input.
type probe struct {
	*join
	step     *step
	probes   []expr.Value
	key      []*vec.Vector
	test     expr.Test // the residual conditions; may be nil
	found    int       // a slot, or -1
	matches  index.Matches
	left     []int32 // of each pair: the row of the input,
	right    []int32 // and that of the index
	matched  []bool  // by row of the input
	settled  int32   // Optional has passed on every row before this one
	kept     []int32
	partners []int32
	pairs    *frame
	out      *frame
	next     sink
}

func (a assembly) probe(s *step, next sink) sink {
	p := &probe{join: s.join, step: s, key: make([]*vec.Vector, len(s.join.keys)), found: -1, out: a.newFrame(), next: next}
	for _, key := range p.keys {
		p.probes = append(p.probes, a.compile.Value(key.probe))
	}
	if len(p.residual) > 0 {
		p.test, p.pairs = a.compile.Test(p.residual...), a.newFrame()
	}
	if found := s.atom().Found; found != nil {
		p.found = a.slots[found]
	}
	switch p.mode {
	case ir.Join:
		return p.inner
	case ir.Optional:
		return p.optional
	default:
		return p.existence
	}
}

func (p *probe) find(in *vec.Batch) error {
	if err := expr.EvalAll(p.probes, in, vec.FirstRows(in.N), p.key); err != nil {
		return err
	}
	p.index.Find(&p.matches, p.key, in.N)
	for i, column := range p.key {
		if p.keys[i].strict {
			for row, null := range column.Nulls {
				if null {
					p.matches.To[row] = p.matches.From[row]
				}
			}
		}
	}
	return nil
}

// expand lists the matches as pairs in left and right, and calls flush for each batch of them. flush may end a row's
// matches early by lowering matches.To.
func (p *probe) expand(w *worker, in *vec.Batch, flush func(w *worker, in *vec.Batch, left, right []int32) error) error {
	const stride = 4                        // pairs are written so many at a time, which spares most keys a branch that is hard to predict
	if len(p.left) < vec.BatchSize+stride { // a look-up of a few rows should not pay for a batch
		pairs := 0
		for i, from := range p.matches.From {
			pairs += int(p.matches.To[i] - from)
		}
		if room := min(pairs, vec.BatchSize) + stride; len(p.left) < room {
			room = min(4*room, vec.BatchSize+stride)
			p.left, p.right = make([]int32, room), make([]int32, room)
		}
	}
	left, right, to, n := p.left, p.right, p.matches.To, int32(0)
	for i, row := range p.matches.From {
		for {
			end := min(n+to[i]-row, vec.BatchSize)
			for at, from := n, row; ; from += stride {
				l, r := left[at:at+stride:at+stride], right[at:at+stride:at+stride]
				l[0], l[1], l[2], l[3] = int32(i), int32(i), int32(i), int32(i)
				r[0], r[1], r[2], r[3] = from, from+1, from+2, from+3
				if at += stride; at >= end {
					break
				}
			}
			if n, row = end, row+end-n; n < vec.BatchSize {
				break
			}
			if err := w.check(); err != nil {
				return err
			}
			if err := flush(w, in, left[:n], right[:n]); err != nil {
				return err
			}
			if n = 0; row >= to[i] {
				break
			}
		}
	}
	if n == 0 {
		return nil
	}
	return flush(w, in, left[:n], right[:n])
}

func (p *probe) fetch(into *frame, rows []int32) {
	for _, f := range p.fetched {
		p.index.Gather(f.column, rows, into.own(f.slot))
	}
}

// passing returns the numbers of the pairs that meet the residual conditions.
func (p *probe) passing(in *vec.Batch, left, right []int32) ([]int32, error) {
	if p.test == nil {
		return vec.FirstRows(len(left)), nil
	}
	p.pairs.pick(in, p.step.inputs, left)
	p.fetch(p.pairs, right)
	return p.test.Select(&p.pairs.Batch, vec.FirstRows(len(left)))
}

func (p *probe) inner(w *worker, in *vec.Batch) error {
	if err := p.find(in); err != nil {
		return err
	}
	if p.test == nil && p.isOneToOne() {
		p.out.N = in.N
		for _, slot := range p.step.carried {
			p.out.set(slot, in.Cols[slot])
		}
		p.fetch(p.out, p.matches.From)
		return p.next(w, &p.out.Batch)
	}
	return p.expand(w, in, p.flushInner)
}

func (p *probe) isOneToOne() bool {
	for i, from := range p.matches.From {
		if p.matches.To[i] != from+1 {
			return false
		}
	}
	return true
}

func (p *probe) flushInner(w *worker, in *vec.Batch, left, right []int32) error {
	if p.test != nil {
		passing, err := p.passing(in, left, right)
		if err != nil || len(passing) == 0 {
			return err
		}
		for i, pair := range passing {
			left[i], right[i] = left[pair], right[pair]
		}
		left, right = left[:len(passing)], right[:len(passing)]
	}
	p.out.pick(in, p.step.carried, left)
	p.fetch(p.out, right)
	return p.next(w, &p.out.Batch)
}

// existence serves the modes that ask only whether a row fits.
func (p *probe) existence(w *worker, in *vec.Batch) error {
	if err := p.find(in); err != nil {
		return err
	}
	p.matched = vec.Sized(p.matched, in.N)
	for i, from := range p.matches.From {
		p.matched[i] = p.test == nil && from < p.matches.To[i]
	}
	if p.test != nil {
		if err := p.expand(w, in, p.flushExistence); err != nil {
			return err
		}
	}
	if p.mode == ir.Mark {
		if p.found >= 0 {
			marks := p.out.own(p.found)
			for i := range marks.Resize(in.N) {
				marks.Words[i] = types.BoolWord(p.matched[i])
			}
			in.Cols[p.found] = marks
		}
		return p.next(w, in)
	}
	p.kept = vec.Sized(p.kept, in.N)
	n, wanted := 0, p.mode == ir.Exists
	for i, matched := range p.matched {
		p.kept[n] = int32(i)
		n += int(types.BoolWord(matched == wanted))
	}
	return p.out.keep(w, in, p.step.carried, p.kept[:n], p.next)
}

func (p *probe) flushExistence(_ *worker, in *vec.Batch, left, right []int32) error {
	passing, err := p.passing(in, left, right)
	for _, pair := range passing {
		p.matched[left[pair]], p.matches.To[left[pair]] = true, 0
	}
	return err
}

// unmatched stands for the row of the index in a pair that has none.
const unmatched = -1

func (p *probe) optional(w *worker, in *vec.Batch) error {
	if err := p.find(in); err != nil {
		return err
	}
	p.settled, p.kept, p.partners = 0, p.kept[:0], p.partners[:0]
	if err := p.expand(w, in, p.flushOptional); err != nil {
		return err
	}
	p.padUpTo(int32(in.N))
	return p.emitOptional(w, in)
}

// padUpTo pairs with nothing each row before end that has had no match.
func (p *probe) padUpTo(end int32) {
	for ; p.settled < end; p.settled++ {
		p.kept, p.partners = append(p.kept, p.settled), append(p.partners, unmatched)
	}
}

func (p *probe) flushOptional(w *worker, in *vec.Batch, left, right []int32) error {
	passing, err := p.passing(in, left, right)
	if err != nil {
		return err
	}
	for _, pair := range passing {
		p.padUpTo(left[pair])
		p.kept, p.partners, p.settled = append(p.kept, left[pair]), append(p.partners, right[pair]), left[pair]+1
	}
	if len(p.kept) < vec.BatchSize {
		return nil
	}
	return p.emitOptional(w, in)
}

func (p *probe) emitOptional(w *worker, in *vec.Batch) error {
	for from := 0; from < len(p.kept); from += vec.BatchSize {
		to := min(from+vec.BatchSize, len(p.kept))
		p.out.pick(in, p.step.carried, p.kept[from:to])
		p.fetchOrNull(p.partners[from:to])
		if err := p.next(w, &p.out.Batch); err != nil {
			return err
		}
	}
	p.kept, p.partners = p.kept[:0], p.partners[:0]
	return nil
}

func (p *probe) fetchOrNull(rows []int32) {
	p.matched = vec.Sized(p.matched, len(rows))
	standIn := slices.Max(rows)
	for i, row := range rows {
		if p.matched[i] = row != unmatched; row == unmatched {
			rows[i] = standIn
		}
	}
	for _, f := range p.fetched {
		column := p.out.own(f.slot)
		if standIn == unmatched {
			column.Repeat(types.Null, len(rows))
			continue
		}
		p.index.Gather(f.column, rows, column)
		for i, matched := range p.matched {
			if !matched {
				column.SetNull(i)
			}
		}
	}
	if p.found >= 0 {
		for i, words := 0, p.out.own(p.found).Resize(len(rows)); i < len(words); i++ {
			words[i] = types.BoolWord(p.matched[i])
		}
	}
}
