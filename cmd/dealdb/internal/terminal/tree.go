package terminal

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// deepestIndent is the depth beyond which a fact is marked with its depth, and indented no further.
const deepestIndent = 30

// IsDerivation reports whether a result has the columns of why().
func IsDerivation(columns []types.Column) bool {
	return slices.Equal(columns, []types.Column{
		{Name: "node", Type: types.Int8}, {Name: "parent", Type: types.Int8}, {Name: "depth", Type: types.Int8},
		{Name: "fact", Type: types.Text}, {Name: "rule", Type: types.Text},
	})
}

// Tree prints the rows of why(): each fact below the one that it supports, with its rule as a comment.
type Tree struct {
	out     io.Writer
	isEmpty bool
	ifEmpty func()
}

// NewTree returns a Tree. If it is closed with no rows, it calls ifEmpty.
func NewTree(w io.Writer, ifEmpty func()) *Tree { return &Tree{w, true, ifEmpty} }

// Write prints rows.
func (t *Tree) Write(b *vec.Batch) error {
	depths, facts, rules := b.Cols[2], b.Cols[3], b.Cols[4]
	var lines []byte
	for i, depth := range depths.Words {
		lines = append(lines, strings.Repeat("  ", int(min(max(depth, 0), deepestIndent)))...)
		if depth > deepestIndent {
			lines = fmt.Appendf(lines, "[%d] ", depth)
		}
		if lines = append(lines, Escape(facts.Str(i))...); !rules.IsNull(i) {
			lines = append(lines, "  % "+Escape(rules.Str(i))...)
		}
		lines = append(lines, '\n')
	}
	t.isEmpty = t.isEmpty && b.N == 0
	_, err := t.out.Write(lines)
	return err
}

// Close ends the tree.
func (t *Tree) Close() error {
	if t.isEmpty {
		t.ifEmpty()
	}
	return nil
}
