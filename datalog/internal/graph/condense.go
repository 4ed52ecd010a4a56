package graph

import (
	"github.com/dealdb/dealdb/internal/task"
)

// condensation is a graph with each strongly connected component shrunk to a node. Arcs lead to lower numbers.
type condensation struct {
	Graph
	component []int32 // of each node
	members   []int32 // the nodes, by component
	firsts    []int32 // where each component's members start, and the end
}

func (c *condensation) nodesOf(component int) []int32 {
	return c.members[c.firsts[component]:c.firsts[component+1]]
}

// condense is Tarjan's algorithm with a stack of its own, since paths may be millions of nodes long.
func condense(t *task.Task, g *Graph) (*condensation, error) {
	const unassigned = -1
	type call struct{ node, nextArc, place int32 }
	c := &condensation{Graph: Graph{offsets: []int32{0}}, component: make([]int32, g.nodes()), firsts: []int32{0}}
	lowest := make([]int32, g.nodes()) // the lowest place on the stack, from 1, that a node reaches; 0 if not visited
	linkedFrom := make([]int32, g.nodes())
	var stack []int32
	var calls []call
	enter := func(node int32) {
		stack = append(stack, node)
		lowest[node], c.component[node] = int32(len(stack)), unassigned
		calls = append(calls, call{node, g.offsets[node], int32(len(stack))})
	}
	for root, moves := int32(0), 0; int(root) < g.nodes(); root++ {
		if lowest[root] == 0 {
			enter(root)
		}
		for ; len(calls) > 0; moves++ {
			if moves%(1<<16) == 0 && t.Err() != nil {
				return nil, t.Err()
			}
			top := &calls[len(calls)-1]
			node, end := top.node, g.offsets[top.node+1]
			for ; top.nextArc < end && lowest[g.targets[top.nextArc]] != 0; top.nextArc++ {
				if target := g.targets[top.nextArc]; c.component[target] == unassigned {
					lowest[node] = min(lowest[node], lowest[target])
				}
			}
			if top.nextArc < end {
				enter(int32(g.targets[top.nextArc]))
				continue
			}
			if lowest[node] == top.place {
				c.add(g, stack[top.place-1:], linkedFrom)
				stack = stack[:top.place-1]
			}
			calls = calls[:len(calls)-1]
		}
	}
	return c, nil
}

// add appends a component, all of whose successors have been added.
func (c *condensation) add(g *Graph, members, linkedFrom []int32) {
	own := int32(c.nodes())
	for _, node := range members {
		c.component[node] = own
	}
	for _, node := range members {
		for _, target := range g.out(uint32(node)) {
			if other := c.component[target]; other != own && linkedFrom[other] != own {
				linkedFrom[other], c.targets = own, append(c.targets, uint32(other))
			}
		}
	}
	c.members = append(c.members, members...)
	c.firsts, c.offsets = append(c.firsts, int32(len(c.members))), append(c.offsets, int32(len(c.targets)))
}
