package terminal

import (
	"bufio"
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
	out     *bufio.Writer
	isEmpty bool
	ifEmpty func()
}

// NewTree returns a Tree. If it is closed with no rows, it calls ifEmpty.
func NewTree(w io.Writer, ifEmpty func()) *Tree { return &Tree{bufio.NewWriter(w), true, ifEmpty} }

// Write prints rows.
func (t *Tree) Write(b *vec.Batch) error {
	depths, facts, rules := b.Cols[2], b.Cols[3], b.Cols[4]
	for i, depth := range depths.Words {
		t.out.WriteString(strings.Repeat("  ", int(min(max(depth, 0), deepestIndent))))
		if depth > deepestIndent {
			fmt.Fprintf(t.out, "[%d] ", depth)
		}
		if t.out.WriteString(Escape(facts.Str(i))); !rules.IsNull(i) {
			t.out.WriteString("  % " + Escape(rules.Str(i)))
		}
		t.out.WriteByte('\n')
	}
	t.isEmpty = t.isEmpty && b.N == 0
	return t.out.Flush()
}

// Close ends the tree.
func (t *Tree) Close() error {
	if t.isEmpty {
		t.ifEmpty()
	}
	return nil
}
