package index

import (
	"math/bits"
	"slices"

	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/vec"
)

// pairs indexes two integer columns without a hash table. Rows are grouped by the first, and sorted by the second within
// a group. Each group also has a small Bloom filter of its own, so that a run of look-ups with one first value stays
// within a few cache lines, and those that fail need no search. That is what closing a cycle, as in a triangle, does.
type pairs struct {
	static
	second  *Column
	filters []uint64
}

// rowsPerWord gives a filter 16 bits for each row.
const rowsPerWord = 4

func (b Builder) suitsPairs(source table.Table, key []int) bool {
	const maxMeanGroup = 256
	rows := source.Info().Rows
	if len(key) != 2 || rows < b.ParallelRows {
		return false
	}
	_, size, byOffset := b.offsetCoding([]Columns{{source, key[:1]}}, rows)
	second := source.Stats(key[1])
	return byOffset && int64(size)*maxMeanGroup >= rows && second.NoNulls && isNarrow(source.Columns()[key[1]].Type, second)
}

func (b Builder) pairs(source table.Table, key, payload []int) (Index, error) {
	groups, err := b.static(source, key[:1], append(slices.Clone(payload), key[1]))
	if err != nil {
		return nil, err
	}
	words := int(source.Info().Rows)/rowsPerWord + groups.domain.Size + 1
	if err := b.Meter.Add(8 * int64(words)); err != nil {
		return nil, err
	}
	p := &pairs{*groups, groups.Columns[len(payload)], vec.Large[uint64](words)}
	jobs, scratch := 64*b.Task.Threads, make([]permuteScratch, b.Task.Threads)
	return p, b.Task.Parallel(jobs, func(worker, job int) error {
		var order []uint64
		for code := p.domain.Size * job / jobs; code < p.domain.Size*(job+1)/jobs; code++ {
			order = p.sortGroup(int32(code), order[:0], &scratch[worker])
		}
		return nil
	})
}

// place returns the word of a group's filter that stands for a value, and the value's bits in it.
func place(code, from, to int32, value uint32) (word int, mask uint64) {
	hash := uint64(value) * 0x9e3779b97f4a7c15
	within, _ := bits.Mul64(hash, uint64(to-from)/rowsPerWord+1)
	return int(from)/rowsPerWord + int(code) + int(within), 1<<(hash>>20&63) | 1<<(hash>>26&63) | 1<<(hash>>32&63)
}

func (p *pairs) sortGroup(code int32, order []uint64, scratch *permuteScratch) []uint64 {
	from, to := p.Offsets[code], p.Offsets[code+1]
	values := p.second.Narrow[from:to]
	for _, value := range values {
		word, mask := place(code, from, to, value)
		p.filters[word] |= mask
	}
	if len(p.Columns) == 1 || len(values) < 2 {
		slices.Sort(values)
		return order
	}
	for i, value := range values {
		order = append(order, uint64(value)<<32|uint64(i))
	}
	slices.Sort(order)
	scratch.places = vec.Sized(scratch.places, len(order))
	for rank, entry := range order {
		scratch.places[uint32(entry)] = from + int32(rank)
	}
	for _, column := range p.Columns {
		column.permute(int(from), scratch)
	}
	return order
}

// Find implements Index.
func (p *pairs) Find(m *Matches, key []*vec.Vector, n int) {
	p.static.Find(m, key[:1], n)
	codes, from, to, words := m.scratch.IDs[:n], m.From[:n], m.To[:n], key[1].Words[:n]
	// The filters are tested in a loop without branches, so that their cache misses overlap.
	m.passed = vec.Sized(m.passed, n)
	passed, count, base := m.passed, 0, p.second.Base
	for i, code := range codes {
		word, mask := place(max(code, 0), from[i], to[i], uint32(words[i]-base))
		if passed[count] = int32(i); p.filters[word]&mask == mask {
			count++
		}
		to[i] = from[i]
	}
	for _, i := range passed[:count] {
		value := uint64(words[i] - base)
		if codes[i] < 0 || value>>32 != 0 || key[1].IsNull(int(i)) {
			continue
		}
		group := p.second.Narrow[from[i]:p.Offsets[codes[i]+1]]
		first, _ := slices.BinarySearch(group, uint32(value))
		end := first
		for end < len(group) && group[end] == uint32(value) {
			end++
		}
		from[i], to[i] = from[i]+int32(first), from[i]+int32(end)
	}
}
