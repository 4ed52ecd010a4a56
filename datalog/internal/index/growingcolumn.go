package index

import "github.com/dealdb/dealdb/internal/vec"

// growingColumn holds its words in 32 bits, until one does not fit.
type growingColumn struct {
	narrow []uint32
	wide   *vec.Vector
}

func (c *growingColumn) admit(values *vec.Vector) {
	if c.wide != nil {
		return
	}
	var high int64
	for _, word := range values.Words {
		high |= word >> 32
	}
	if high == 0 && !values.HasNulls() && values.Type.IsWord() {
		return
	}
	c.wide = &vec.Vector{Type: values.Type, Words: make([]int64, len(c.narrow))}
	for i, word := range c.narrow {
		c.wide.Words[i] = int64(word)
	}
	c.narrow = nil
}

// isPlain reports whether workers may set different rows at once.
func (c *growingColumn) isPlain(values *vec.Vector) bool {
	return c.wide == nil || values.Type.IsWord() && !values.HasNulls()
}

func (c *growingColumn) set(rows []int32, values *vec.Vector) {
	for i, row := range rows {
		if c.wide == nil {
			c.narrow[row] = uint32(values.Words[i])
		} else {
			c.wide.Set(int(row), values.Value(i))
		}
	}
}

func (c *growingColumn) size() int64 {
	if c.wide != nil {
		return c.wide.Size()
	}
	return 4 * int64(cap(c.narrow))
}

func (c *growingColumn) noteGrowth(growth *vec.Growth, rows int) {
	if c.wide != nil {
		growth.Vector(c.wide, rows, 0)
	} else {
		growth.Slice(4*int64(len(c.narrow)), 4*int64(cap(c.narrow)), 4*int64(rows))
	}
}

func (c *growingColumn) extend(rows int) {
	if c.wide == nil {
		c.narrow = extend(c.narrow, rows)
	} else if c.wide.Words = extend(c.wide.Words, rows); c.wide.HasNulls() {
		c.wide.Nulls = extend(c.wide.Nulls, rows)
	}
}

func extend[T any](s []T, n int) []T { return vec.Grow(s, n)[:len(s)+n] }

func (c *growingColumn) copy(to int32, s segment) {
	if c.wide == nil {
		copy(c.narrow[to:], c.narrow[s.from:][:s.length])
	} else if copy(c.wide.Words[to:], c.wide.Words[s.from:][:s.length]); c.wide.HasNulls() {
		copy(c.wide.Nulls[to:], c.wide.Nulls[s.from:][:s.length])
	}
}
