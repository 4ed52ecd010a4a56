// Package report shows models to people: trees as text and pictures, and how well a classifier did. No text from the
// data can drive a terminal, or break out of a picture's markup.
package report

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/dealdb/dealdb/cmd/dealdb/internal/terminal"
)

// Tree is the nodes of a decision tree, in preorder.
type Tree []Node

// Node is one node.
type Node struct {
	Depth      int
	Test       string // on the edge from its parent
	Prediction string
	Rows       int64
	Share      float64 // of the rows, that have the prediction
}

func (n Node) test() string {
	if n.Depth == 0 {
		return "all rows"
	}
	return terminal.Escape(n.Test)
}

func (n Node) prediction() string { return terminal.Escape(n.Prediction) }

func (n Node) evidence() string { return percent(n.Share) + " of " + terminal.Rows(n.Rows) }

// percent never rounds to 100% what is less.
func percent(share float64) string {
	if share < 1 {
		share = min(share, 0.999)
	}
	return strings.TrimSuffix(fmt.Sprintf("%.1f", 100*share), ".0") + "%"
}

// links returns each node's parent and its last child, or -1.
func (t Tree) links() (parents, lastChildren []int) {
	path := []int{-1}
	for i, node := range t {
		parent := path[node.Depth]
		path, parents, lastChildren = append(path[:node.Depth+1], i), append(parents, parent), append(lastChildren, -1)
		if parent >= 0 {
			lastChildren[parent] = i
		}
	}
	return parents, lastChildren
}

// WriteText writes an indented tree, a line a node.
func WriteText(w io.Writer, t Tree) error {
	out := bufio.NewWriter(w)
	parents, lastChildren := t.links()
	var indents []string // by depth, from 1
	for i, node := range t {
		if node.Depth > 0 {
			branch, below := "├─ ", "│  "
			if lastChildren[parents[i]] == i {
				branch, below = "└─ ", "   "
			}
			fmt.Fprint(out, strings.Join(indents[:node.Depth-1], "")+branch)
			indents = append(indents[:node.Depth-1], below)
		}
		fmt.Fprintf(out, "%s: %s (%s)\n", node.test(), node.prediction(), node.evidence())
	}
	return out.Flush()
}

// fills gives each node the colour of its prediction, if it is a leaf.
func (t Tree) fills() []string {
	palette := []string{"#cfe3f5", "#fbdfb8", "#cdeccd", "#f6cfd3", "#e2d5f1", "#f5efb5", "#c8ecea", "#e6d8cc"}
	colours, fills := map[string]string{}, make([]string, len(t))
	for i, node := range t {
		if i+1 < len(t) && t[i+1].Depth > node.Depth {
			fills[i] = "#f6f6f6"
			continue
		}
		if colours[node.Prediction] == "" {
			colours[node.Prediction] = palette[len(colours)%len(palette)]
		}
		fills[i] = colours[node.Prediction]
	}
	return fills
}

// Graphviz reads HTML entities in plain labels too.
var dotEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")

// WriteDot writes a tree in Graphviz's language.
func WriteDot(w io.Writer, t Tree) error {
	out := bufio.NewWriter(w)
	fmt.Fprint(out, "digraph tree {\n  rankdir=LR;\n  node [shape=box, style=\"rounded,filled\"];\n")
	parents, _ := t.links()
	for i, fill := range t.fills() {
		fmt.Fprintf(out, "  n%d [label=\"%s\\n%s\", fillcolor=\"%s\"];\n", i+1, dotEscaper.Replace(t[i].prediction()),
			t[i].evidence(), fill)
		if parents[i] >= 0 {
			fmt.Fprintf(out, "  n%d -> n%d [label=\"%s\"];\n", parents[i]+1, i+1, dotEscaper.Replace(t[i].test()))
		}
	}
	fmt.Fprint(out, "}\n")
	return out.Flush()
}
