package index

import (
	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/vec"
)

// Index finds the rows of a relation that have a key. Any number of workers may read one at once.
type Index interface {
	// Find sets m to the rows that have each of n keys. Null finds null.
	Find(m *Matches, key []*vec.Vector, n int)
	// Gather resets out to the given rows of one of the columns that the index carries.
	Gather(column int, rows []int32, out *vec.Vector)
}

// Matches is the result of a look-up: key i has rows From[i] to To[i]. It belongs to one worker, who reuses it.
type Matches struct {
	From, To []int32
	scratch  keys.Batch
	passed   []int32
}

func (m *Matches) resize(n int) (from, to []int32) {
	m.From, m.To = vec.Sized(m.From, n), vec.Sized(m.To, n)
	return m.From, m.To
}

type static struct {
	domain *Domain
	*Grouped
}

// Index indexes a table on the key columns. The result carries the payload columns, numbered from 0.
// Of two key columns, the first should be the one that changes less often from one look-up to the next.
func (b Builder) Index(source table.Table, key, payload []int) (Index, error) {
	if b.suitsPairs(source, key) {
		return b.pairs(source, key, payload)
	}
	return b.static(source, key, payload)
}

func (b Builder) static(source table.Table, key, payload []int) (*static, error) {
	domain, err := b.Domain(Columns{source, key})
	if err != nil {
		return nil, err
	}
	grouped, err := b.GroupBy(source, Field{domain, key}, PlainFields(payload)...)
	if err == nil && domain.coded != nil {
		domain.coded, err = nil, b.Meter.Add(-4*source.Info().Rows)
	}
	return &static{domain, grouped}, err
}

// GroupBy sorts a table by a coded field, and keeps the given other fields.
func (b Builder) GroupBy(source table.Table, key Field, kept ...Field) (*Grouped, error) {
	return b.group(Code(source, append([]Field{key}, kept...)...), key.Domain.Size)
}

func (s *static) Find(m *Matches, key []*vec.Vector, n int) {
	from, to := m.resize(n)
	offsets := s.Offsets
	for i, code := range s.domain.Encode(&m.scratch, key, n) {
		if code < 0 {
			from[i], to[i] = 0, 0
		} else {
			from[i], to[i] = offsets[code], offsets[code+1]
		}
	}
}

func (s *static) Gather(column int, rows []int32, out *vec.Vector) {
	s.Columns[column].Gather(rows, out)
}
