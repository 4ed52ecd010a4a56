package parquet

import (
	"math"
	"slices"

	"github.com/parquet-go/parquet-go/format"

	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Stats implements table.Table, from the footer.
func (f *File) Stats(column int) table.Stats {
	l := f.fields[column].leaf
	if l == nil {
		return table.Stats{}
	}
	stats := table.Stats{NoNulls: true, Bounded: l.typ.IsOrdinal(), Min: math.MaxInt64, Max: math.MinInt64}
	for i := range f.groups {
		group := &f.groups[i]
		chunk := &group.Chunks[l.index].Meta.Stats
		nulls, known := chunk.Nulls.Get()
		stats.NoNulls = stats.NoNulls && (l.max.definition == 0 || group.Rows == 0 || known && nulls == 0)
		stats.Distinct = max(stats.Distinct, min(chunk.Distinct, group.Rows))
		if !stats.Bounded || group.Rows == 0 || known && nulls == group.Rows {
			continue
		}
		low, high := f.bounds(l, chunk)
		stats.Bounded = !low.Null && !high.Null
		stats.Min, stats.Max = min(stats.Min, low.Word), max(stats.Max, high.Word)
	}
	if !stats.Bounded || stats.Min > stats.Max {
		stats.Bounded, stats.Min, stats.Max = false, 0, 0
	}
	return stats
}

// excludes reports whether the statistics show that no row of a group lies in all the ranges.
func (f *File) excludes(group *rowGroup, ranges []table.Range) bool {
	return slices.ContainsFunc(ranges, func(r table.Range) bool {
		l := f.fields[r.Column].leaf
		if l == nil {
			return false
		}
		chunk := &group.Chunks[l.index].Meta.Stats
		if nulls, known := chunk.Nulls.Get(); known && nulls == group.Rows {
			return true
		}
		low, high := f.bounds(l, chunk)
		if l.typ.IsFloat() && r.High.Null || l.typ.IsFloat() && math.IsNaN(r.High.Float()) {
			return false // statistics leave out NaN, which is above every number
		}
		return !low.Null && !r.High.Null && types.Compare(l.typ, low, r.High) > 0 ||
			!high.Null && !r.Low.Null && types.Compare(l.typ, high, r.Low) < 0
	})
}

// bounds returns values that enclose those of a chunk, or nulls.
func (f *File) bounds(l *leaf, stats *statistics) (low, high types.Value) {
	switch {
	case !l.monotone || l.unreadable != nil:
		return types.Null, types.Null
	case stats.Min != nil && stats.Max != nil && (f.ordered || l.signed):
		low, high = l.decodeBound(stats.Min), l.decodeBound(stats.Max)
	case l.signed:
		low, high = l.decodeBound(stats.SignedMin), l.decodeBound(stats.SignedMax)
	default:
		return types.Null, types.Null
	}
	if low.Null || high.Null || types.Compare(l.typ, low, high) > 0 {
		return types.Null, types.Null
	}
	return low, high
}

func (l *leaf) decodeBound(encoded []byte) types.Value {
	v := values{words: make([]int64, 1)}
	source := plain{page: encoded}
	if l.physical == format.ByteArray && len(encoded) <= vec.MaxBytes {
		source.offsets = []uint32{0, uint32(len(encoded))}
	}
	if width := l.plainWidth(); width > 0 && len(encoded) != width ||
		source.read(l, &v) != nil || l.convert != nil && l.convert(&v) != nil {
		return types.Null
	}
	bound := (&vec.Vector{Type: l.typ, Words: v.words, Heap: v.heap}).Value(0)
	if l.typ.IsFloat() && math.IsNaN(bound.Float()) {
		return types.Null
	}
	return bound
}
