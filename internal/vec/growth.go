package vec

// Growth adds up what a series of appends will allocate, so that it can be charged before it exists.
type Growth struct {
	added int64
	// moved is the largest slice that is outgrown. It lives beside its successor while it is copied.
	moved int64
}

// Bytes returns the most memory that the appends will hold beyond what is held now.
func (g *Growth) Bytes() int64 { return g.added + g.moved }

// Slice notes that a slice, whose length and capacity are given in bytes, will Grow by more bytes.
func (g *Growth) Slice(length, capacity, more int64) {
	if length+more > capacity {
		g.added, g.moved = g.added+max(length+more-capacity, capacity), max(g.moved, capacity)
	}
}

// Vector notes that v will gain so many rows, which hold so many bytes.
func (g *Growth) Vector(v *Vector, rows int, bytes int64) {
	g.Slice(8*int64(len(v.Words)), 8*int64(cap(v.Words)), 8*int64(rows))
	g.Slice(int64(len(v.Heap)), int64(cap(v.Heap)), bytes)
}

// Rows notes that v will gain the given rows of src.
func (g *Growth) Rows(v, src *Vector, rows []int32) {
	var bytes int64
	if !src.Type.IsWord() {
		for _, row := range rows {
			bytes += src.Words[row] & MaxBytes
		}
	}
	g.Vector(v, len(rows), bytes)
}

// GrowthFor returns the memory that AppendBatch(src) will take beyond Size.
func (b *Batch) GrowthFor(src *Batch) int64 {
	var g Growth
	for i, column := range b.Cols {
		g.Vector(column, src.N, src.Cols[i].ValueBytes())
	}
	return g.Bytes()
}
