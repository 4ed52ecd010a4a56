package parquet

import (
	"errors"

	"github.com/dealdb/dealdb/internal/jsontext"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// cursor steps through the entries of one leaf of a nested column.
type cursor struct {
	chunkReader
	batch vec.Vector
	at    int
}

// ready loads the next entry, and reports whether there is one.
func (c *cursor) ready() (bool, error) {
	if c.at < c.batch.Len() {
		return true, nil
	}
	n, err := c.available()
	if n == 0 {
		return false, err
	}
	c.at, c.batch.Type = 0, c.leaf.typ
	return true, c.read(&c.batch, n)
}

func (c *cursor) definition() uint32 {
	if c.batch.IsNull(c.at) {
		return uint32(c.levels[c.at])
	}
	return c.leaf.max.definition
}

// assembler puts the rows of a list, map or struct together from its leaves. The first error sticks.
type assembler struct {
	root    *node
	cursors []cursor // for root.leaves
	key     []byte
	err     error
}

var errShortColumn = errors.New("a column has fewer values than its row group has rows")

// cursorOf returns the cursor of a leaf, at an entry unless a.err is set.
func (a *assembler) cursorOf(l *leaf) *cursor {
	c := &a.cursors[l.index-a.root.leaves[0].index]
	if a.err == nil {
		var more bool
		if more, a.err = c.ready(); !more && a.err == nil {
			a.err = errShortColumn
		}
	}
	return c
}

// absent reports whether a node lacks a definition level, and if so passes the entry that says so in every leaf.
func (a *assembler) absent(n *node, level uint32) bool {
	if c := a.cursorOf(n.leaves[0]); a.err == nil && c.definition() >= level {
		return false
	}
	for _, l := range n.leaves {
		a.cursorOf(l).at++
	}
	return true
}

// continues reports whether the next entry is another item of a list or map.
func (a *assembler) continues(n *node, built []byte) (more bool) {
	c := &a.cursors[n.leaves[0].index-a.root.leaves[0].index]
	if len(built) > vec.MaxBytes {
		a.err = sqlerr.New(sqlerr.LimitExceeded, "a nested value is too large")
	}
	if a.err == nil {
		more, a.err = c.ready()
	}
	return more && a.err == nil && uint32(c.repeats[c.at]) == n.item.repetition
}

// scalar returns the next value of a leaf, valid until the leaf's cursor is used again.
func (a *assembler) scalar(l *leaf) types.Value {
	c := a.cursorOf(l)
	if a.err != nil {
		return types.Null
	}
	c.at++
	return c.batch.Value(c.at - 1)
}

// read resets out to the next n rows.
func (a *assembler) read(out *vec.Vector, n int) error {
	out.Reset()
	for ; n > 0 && a.err == nil; n-- {
		heap := out.Heap
		switch {
		case a.absent(a.root, a.root.present):
			out.AppendNull()
			continue
		case out.Type.Array:
			heap = a.appendArray(heap)
		default:
			heap = a.appendJSON(heap, a.root)
		}
		if a.err == nil {
			out.EndValue(heap)
		}
	}
	return a.err
}

func (a *assembler) appendArray(dst []byte) []byte {
	list, start := a.root, len(dst)
	for more := !a.absent(list, list.item.definition); more; more = a.continues(list, dst[start:]) {
		element := list.leaves[0]
		dst = types.AppendElement(dst, element.typ, a.scalar(element))
	}
	return dst
}

func (a *assembler) appendJSON(dst []byte, n *node) []byte {
	switch {
	case n.shape == scalarShape:
		return jsontext.AppendValue(dst, n.leaf.typ, a.scalar(n.leaf), nil)
	case len(n.leaves) == 0:
		return append(dst, "{}"...)
	case a.absent(n, n.present):
		return append(dst, "null"...)
	case n.shape == structShape:
		for i, field := range n.children {
			dst = jsontext.AppendString(append(dst, "{,"[min(i, 1)]), []byte(field.name))
			dst = a.appendJSON(append(dst, ':'), field)
		}
		return append(dst, '}')
	}
	brackets := "[]"
	if n.shape == mapShape {
		brackets = "{}"
	}
	dst = append(dst, brackets[0])
	start := len(dst)
	for more := !a.absent(n, n.item.definition); more; more = a.continues(n, dst[start:]) {
		if len(dst) > start {
			dst = append(dst, ',')
		}
		if n.shape == mapShape {
			a.key = a.appendJSON(a.key[:0], n.children[0])
			dst = jsontext.AppendKey(dst, a.key)
		}
		dst = a.appendJSON(dst, n.children[len(n.children)-1])
	}
	return append(dst, brackets[1])
}
