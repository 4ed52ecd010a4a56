package order

import (
	"math"
	"math/bits"
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/vec"
)

const (
	digitBits = 10 // so many buckets fit the first-level cache
	// insertionSize is the length up to which insertion sort is faster than another pass.
	insertionSize = 24
)

// sorter sorts entries: words that hold a row's number below its key for the current stage. Entries are distinct and
// equal keys leave them in order of number, so the sort is stable however they are moved.
type sorter struct {
	task    *task.Task
	memory  budget.Meter
	charged int64

	stages         []stage
	rowBits        uint
	entries, spare []uint64
	small          []span // left for the workers

	partition []int
	marks     []uint8 // nil if not wanted
	seams     []int   // where buckets meet, if marks are wanted
}

// span is a range of entries that tie on everything before a point in the key.
type span struct {
	from, to     int
	stage, depth int
	loaded       bool // the entries hold the key at that point
}

func (s *sorter) charge(bytes int64) error {
	s.charged += bytes
	return s.memory.Set(s.charged)
}

func (s *sorter) rowMask() uint64 { return 1<<s.rowBits - 1 }

func (s *sorter) sort(b *vec.Batch, keys []ir.SortKey, rows []int32) error {
	s.rowBits = uint(bits.Len(uint(b.N - 1)))
	if err := s.charge(16 * int64(b.N)); err != nil {
		return err
	}
	if err := s.plan(b, keys); err != nil {
		return err
	}
	s.entries, s.spare = make([]uint64, b.N), make([]uint64, b.N)
	err := inChunks(s.task, 0, b.N, func(_, from, to int) {
		for i := from; i < to; i++ {
			s.entries[i] = uint64(i)
		}
	})
	if err == nil {
		err = s.divide(span{to: b.N})
	}
	if err == nil {
		err = s.task.Parallel(len(s.small), func(_, job int) error {
			s.finish(s.small[job])
			return nil
		})
	}
	if err != nil {
		return err
	}
	return inChunks(s.task, 0, b.N, func(_, from, to int) {
		mask := s.rowMask()
		for i, e := range s.entries[from:to] {
			rows[from+i] = int32(e & mask)
		}
	})
}

// next returns the span that orders entries [from, to) of p, whose keys are equal.
func (s *sorter) next(p span, from, to int) span {
	if st := &s.stages[p.stage]; st.text != nil && s.textGoesOn(st, s.entries[from]) {
		return span{from: from, to: to, stage: p.stage, depth: p.depth + s.textStep()}
	}
	return span{from: from, to: to, stage: p.stage + 1}
}

// divide splits a span, with all workers on each pass, until the pieces are small enough for one worker each.
func (s *sorter) divide(p span) error {
	if p.stage == len(s.stages) || p.to-p.from < 2 {
		return nil
	}
	if p.to-p.from <= chunkSize {
		s.small = append(s.small, p)
		return nil
	}
	st := &s.stages[p.stage]
	if st.text != nil && !p.loaded {
		shared, equal, err := s.sharedPrefixOfSpan(p)
		if err != nil {
			return err
		}
		if equal {
			return s.divide(span{from: p.from, to: p.to, stage: p.stage + 1})
		}
		p.depth += shared
	}
	summaries := make([]summary, chunkCount(p.from, p.to))
	err := inChunks(s.task, p.from, p.to, func(chunk, from, to int) {
		if !p.loaded {
			s.load(st, p.depth, s.entries[from:to])
		}
		summaries[chunk] = summarise(s.entries[from:to])
	})
	if err != nil {
		return err
	}
	all := summaries[0]
	for _, next := range summaries[1:] {
		sorted := all.sorted && next.sorted && all.high < next.low
		all = summary{min(all.low, next.low), max(all.high, next.high), sorted}
	}
	switch p.loaded = true; {
	case all.low>>s.rowBits == all.high>>s.rowBits:
		return s.divide(s.next(p, p.from, p.to))
	case all.sorted && p.stage == len(s.stages)-1 && st.text == nil:
		return inChunks(s.task, p.from+1, p.to, func(_, from, to int) { s.markLoaded(st, from-1, to) })
	}
	return s.distribute(p, s.digitOf(all, digitBits))
}

func (s *sorter) sharedPrefixOfSpan(p span) (shared int, equal bool, err error) {
	n, text := chunkCount(p.from, p.to), s.stages[p.stage].text
	lengths, equals := make([]int, n), make([]bool, n)
	err = inChunks(s.task, p.from, p.to, func(chunk, from, to int) {
		lengths[chunk], equals[chunk] = s.sharedPrefix(text, p.depth, s.entries[p.from], s.entries[from:to])
	})
	return slices.Min(lengths), !slices.Contains(equals, false), err
}

// distribute moves a span's entries into buckets by one digit, in parallel, and divides each bucket.
func (s *sorter) distribute(p span, d digit) error {
	cursors := make([][1 << digitBits]int32, chunkCount(p.from, p.to))
	err := inChunks(s.task, p.from, p.to, func(chunk, from, to int) { d.count(s.entries[from:to], &cursors[chunk]) })
	if err != nil {
		return err
	}
	at := int32(p.from)
	for bucket := range 1 << digitBits {
		for chunk := range cursors {
			cursors[chunk][bucket], at = at, at+cursors[chunk][bucket]
		}
	}
	err = inChunks(s.task, p.from, p.to, func(chunk, from, to int) {
		d.scatter(s.spare, s.entries[from:to], &cursors[chunk])
	})
	if err == nil && p.to-p.from == len(s.entries) {
		s.entries, s.spare = s.spare, s.entries
	} else if err == nil {
		err = inChunks(s.task, p.from, p.to, func(_, from, to int) { copy(s.entries[from:to], s.spare[from:to]) })
	}
	first := p.from
	for _, end := range &cursors[len(cursors)-1] {
		if s.marks != nil && first < p.from && p.from < int(end) {
			s.seams = append(s.seams, p.from)
		}
		if p.to = int(end); err == nil {
			err = s.divide(p)
		}
		p.from = p.to
	}
	return err
}

// finish sorts a span on the rest of the key.
func (s *sorter) finish(p span) {
	if p.stage == len(s.stages) {
		return
	}
	st, entries := &s.stages[p.stage], s.entries[p.from:p.to]
	if st.text != nil && !p.loaded {
		shared, equal := s.sharedPrefix(st.text, p.depth, entries[0], entries)
		if equal {
			s.finish(span{from: p.from, to: p.to, stage: p.stage + 1})
			return
		}
		p.depth += shared
	}
	if !p.loaded {
		s.load(st, p.depth, entries)
	}
	s.sortEntries(entries, s.spare[p.from:p.to])
	s.markLoaded(st, p.from, p.to)
	if p.stage == len(s.stages)-1 && st.text == nil {
		return
	}
	for from, to := 0, 1; to <= len(entries); to++ {
		if to == len(entries) || entries[to]^entries[from] > s.rowMask() {
			if to-from > 1 {
				s.finish(s.next(p, p.from+from, p.from+to))
			}
			from = to
		}
	}
}

// sortEntries sorts entries in which equal keys are already in order of row.
func (s *sorter) sortEntries(entries, spare []uint64) {
	if len(entries) > insertionSize {
		all := summarise(entries)
		if all.sorted {
			return
		}
		width := min(digitBits, uint(bits.Len(uint(len(entries)))))
		d := s.digitOf(all, width)
		var cursors [1 << digitBits]int32
		d.count(entries, &cursors)
		at := int32(0)
		for bucket, count := range cursors[:1<<width] {
			cursors[bucket], at = at, at+count
		}
		d.scatter(spare, entries, &cursors)
		copy(entries, spare)
		if d.shift == s.rowBits {
			return
		}
		from := int32(0)
		for _, to := range cursors[:1<<width] {
			if to-from > insertionSize {
				s.sortEntries(entries[from:to], spare[from:to])
			}
			from = to
		}
	}
	for i := 1; i < len(entries); i++ {
		e, j := entries[i], i
		for ; j > 0 && entries[j-1] > e; j-- {
			entries[j] = entries[j-1]
		}
		entries[j] = e
	}
}

type summary struct {
	low, high uint64
	sorted    bool
}

func summarise(entries []uint64) summary {
	var high, disorder uint64
	low := uint64(math.MaxUint64)
	for _, e := range entries {
		low, high = min(low, e), max(high, e)
		disorder |= high ^ e
	}
	return summary{low, high, disorder == 0}
}

// digit picks a bucket by the leading bits of a key's distance from the least key.
type digit struct {
	base  uint64
	shift uint
}

func (s *sorter) digitOf(all summary, width uint) digit {
	base := all.low &^ s.rowMask()
	return digit{base, max(s.rowBits+width, uint(bits.Len64(all.high-base))) - width}
}

func (d digit) of(entry uint64) uint64 { return (entry - d.base) >> (d.shift & 63) % (1 << digitBits) }

func (d digit) count(entries []uint64, counts *[1 << digitBits]int32) {
	for _, e := range entries {
		counts[d.of(e)]++
	}
}

// scatter leaves each cursor at the end of what it wrote.
func (d digit) scatter(to, entries []uint64, cursors *[1 << digitBits]int32) {
	for _, e := range entries {
		cursor := &cursors[d.of(e)]
		to[*cursor] = e
		*cursor++
	}
}
