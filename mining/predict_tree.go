package mining

import (
	"cmp"
	"slices"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/vertical"
)

// fittedNode is a node of a tree that is ready to score. A branch may be missing: a model can be pruned with WHERE.
type fittedNode struct {
	label, probability types.Value
	feature            int // or -1, at a leaf
	byValue            []valueBranch
	bound              *vertical.Bound
	lower, upper       *fittedNode
}

type valueBranch struct {
	value types.Value
	node  *fittedNode
}

func loadTree(m *model) (classifier, error) {
	nodes, byNumber := make([]fittedNode, m.rows.N), make(map[float64]*fittedNode, m.rows.N)
	for row := range nodes {
		nodes[row] = fittedNode{label: m.cells("prediction").Value(row), probability: types.Null, feature: -1}
		if m.has("probability", row) {
			nodes[row].probability = types.FloatValue(m.number("probability", row))
		}
		number := m.number("node", row)
		if byNumber[number] != nil {
			return nil, m.malformed("it has node %v twice", number)
		}
		byNumber[number] = &nodes[row]
	}
	var roots []*fittedNode
	for row := range nodes {
		if !m.has("parent", row) {
			roots = append(roots, &nodes[row])
		} else if parent := byNumber[m.number("parent", row)]; parent == nil {
			return nil, m.malformed("the parent of node %s is missing", m.text("node", row))
		} else if err := cmp.Or(parent.attach(m, row, &nodes[row]), m.env.Task.Err()); err != nil {
			return nil, err
		}
	}
	if len(roots) != 1 {
		return nil, m.malformed("it has %d roots", len(roots))
	}
	for _, node := range nodes {
		slices.SortFunc(node.byValue, func(a, b valueBranch) int {
			return types.Compare(m.scored.Columns[node.feature].Type, a.value, b.value)
		})
	}
	return roots[0], nil
}

// attach adds the edge that a row of the model describes.
func (n *fittedNode) attach(m *model, row int, child *fittedNode) error {
	feature, t, err := m.feature(row)
	if err != nil {
		return err
	}
	if n.feature >= 0 && n.feature != feature {
		return m.malformed("the children of node %s test different features", m.text("parent", row))
	}
	n.feature = feature
	switch op := m.text("op", row); op {
	case equals:
		if value, ok := m.category(row, t); ok {
			n.byValue = append(n.byValue, valueBranch{value, child})
		}
		return nil
	case atMost:
		n.lower = child
	case above:
		n.upper = child
	default:
		return m.malformed("%q is no operator", op)
	}
	threshold := m.text("value", row)
	bound, err := vertical.ParseBound(t, threshold, m.env.Zone)
	if n.bound = &bound; err != nil || !isOrdered(t) {
		m.mismatch(feature, "to compare it with "+threshold)
	}
	return nil
}

func (n *fittedNode) scorer() func(*vec.Batch, int) (types.Value, types.Value) {
	return func(b *vec.Batch, row int) (types.Value, types.Value) {
		node := n
		for next := node; next != nil; next = node.follow(b, row) {
			node = next
		}
		return node.label, node.probability
	}
}

// follow returns the child that a row goes to, or nil if it stops here.
func (n *fittedNode) follow(b *vec.Batch, row int) *fittedNode {
	if n.feature < 0 || b.Cols[n.feature].IsNull(row) {
		return nil
	}
	cells := b.Cols[n.feature]
	value := cells.Value(row)
	if n.bound != nil {
		if n.bound.Compare(value) <= 0 {
			return n.lower
		}
		return n.upper
	}
	i, found := slices.BinarySearchFunc(n.byValue, value, func(b valueBranch, v types.Value) int {
		return types.Compare(cells.Type, b.value, v)
	})
	if !found {
		return nil
	}
	return n.byValue[i].node
}
