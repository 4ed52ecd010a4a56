package vec

import (
	"math"
	"slices"

	"github.com/dealdb/dealdb/internal/types"
)

// Packed is an immutable vector in less memory: each word is held as its distance from the least, in as few bytes as
// the greatest distance needs.
type Packed struct {
	Type types.Type
	// Min and Max bound the words, a null's 0 included. They are values only if Type.IsOrdinal.
	Min, Max int64
	u8       []uint8
	u16      []uint16
	u32      []uint32
	u64      []uint64
	nulls    []bool
	heap     []byte
	size     int64
}

// Pack returns a packed copy of v.
func Pack(v *Vector) *Packed {
	p := &Packed{Type: v.Type, heap: v.Heap}
	if v.Type.IsWord() {
		p.heap = nil
	} else if !v.Frozen {
		v = v.Clone()
		p.heap, p.size = v.Heap, int64(cap(v.Heap))
	}
	if slices.Contains(v.Nulls, true) {
		p.nulls = slices.Clone(v.Nulls)
	}
	low, high := int64(math.MaxInt64), int64(math.MinInt64)
	for _, word := range v.Words {
		low, high = min(low, word), max(high, word)
	}
	p.Min, p.Max = low, high
	switch spread := uint64(high - low); {
	case spread <= math.MaxUint8:
		p.u8 = narrow[uint8](v.Words, low)
	case spread <= math.MaxUint16:
		p.u16 = narrow[uint16](v.Words, low)
	case spread <= math.MaxUint32:
		p.u32 = narrow[uint32](v.Words, low)
	default:
		p.u64 = narrow[uint64](v.Words, low)
	}
	p.size += int64(len(p.nulls) + len(p.u8) + 2*len(p.u16) + 4*len(p.u32) + 8*len(p.u64))
	return p
}

type unsigned interface {
	uint8 | uint16 | uint32 | uint64
}

func narrow[T unsigned](words []int64, base int64) []T {
	out := make([]T, len(words))
	for i, word := range words {
		out[i] = T(word - base)
	}
	return out
}

func widen[T unsigned](words []int64, from []T, base int64) {
	words = words[:len(from)]
	for i, distance := range from {
		words[i] = base + int64(distance)
	}
}

// Size returns the bytes of memory that p owns.
func (p *Packed) Size() int64 { return p.size }

// HasNulls reports whether some row is null.
func (p *Packed) HasNulls() bool { return p.nulls != nil }

// Unpack resets dst to rows [from, to).
func (p *Packed) Unpack(dst *Vector, from, to int) {
	words := dst.Resize(to - from)
	switch {
	case p.u8 != nil:
		widen(words, p.u8[from:to], p.Min)
	case p.u16 != nil:
		widen(words, p.u16[from:to], p.Min)
	case p.u32 != nil:
		widen(words, p.u32[from:to], p.Min)
	default:
		widen(words, p.u64[from:to], p.Min)
	}
	if p.heap != nil {
		dst.ShareHeap(p.heap, true)
	}
	if p.nulls != nil {
		dst.Nulls = append(dst.Nulls, p.nulls[from:to]...)
	}
}
