// Package graph solves linear recursions whose step has been tabulated as a graph over dense codes. It knows nothing of
// rules: the engine decides, from their form, when one of these applies.
package graph

import (
	"github.com/dealdb/dealdb/datalog/internal/index"
	"github.com/dealdb/dealdb/internal/vec"
)

// Graph lists the arcs that leave each node. The targets may be codes of another domain.
type Graph struct {
	offsets []int32
	targets []uint32
	values  *index.Column // one for each arc; may be nil
}

// FromGrouped reads a graph from rows whose first column is a code, and whose second, if any, is a value.
func FromGrouped(rows *index.Grouped) Graph {
	g := Graph{offsets: rows.Offsets, targets: rows.Columns[0].Narrow}
	if len(rows.Columns) > 1 {
		g.values = rows.Columns[1]
	}
	return g
}

// MapValues replaces each arc's value, which is a code, by its entry in a list.
func (g *Graph) MapValues(to []uint32) {
	for i, code := range g.values.Narrow {
		g.values.Narrow[i] = to[code]
	}
}

func (g *Graph) nodes() int { return len(g.offsets) - 1 }

func (g *Graph) out(node uint32) []uint32 { return g.targets[g.offsets[node]:g.offsets[node+1]] }

// Facts is a batch of at most vec.BatchSize pairs of codes, each with a value if the problem has values.
type Facts struct {
	N           int
	Left, Right []int32
	Values      []int64
}

// Keep drops the facts that fail a test.
func (f *Facts) Keep(test func(i int) bool) {
	n := 0
	for i := range f.N {
		if test(i) {
			f.Left[n], f.Right[n], f.Values[n] = f.Left[i], f.Right[i], f.Values[i]
			n++
		}
	}
	*f = Facts{n, f.Left[:n], f.Right[:n], f.Values[:n]}
}

// Solution yields the facts of a recursion, each once, in parts that may be read at the same time.
type Solution interface {
	Parts() int
	// Read passes a part to emit. With countOnly it need set only N, which may then be of any size.
	Read(part int, countOnly bool, emit func(*Facts) error) error
	// Method names the algorithm, for EXPLAIN.
	Method() string
}

// writer gathers facts into batches.
type writer struct {
	facts       Facts
	left, right [vec.BatchSize]int32
	values      [vec.BatchSize]int64
	n           int
	emit        func(*Facts) error
}

// addAll adds a fact for every one of rights, with its value from costs if that is not nil.
func (w *writer) addAll(left int32, rights []int32, costs []int64) error {
	for len(rights) > 0 {
		taken := copy(w.right[w.n:], rights)
		for i := range w.left[w.n : w.n+taken] {
			w.left[w.n+i] = left
		}
		if costs != nil {
			for i, right := range rights[:taken] {
				w.values[w.n+i] = costs[right]
			}
		}
		if w.n, rights = w.n+taken, rights[taken:]; w.n == vec.BatchSize {
			if err := w.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *writer) flush() error {
	if w.n == 0 {
		return nil
	}
	w.facts, w.n = Facts{w.n, w.left[:w.n], w.right[:w.n], w.values[:w.n]}, 0
	return w.emit(&w.facts)
}

func emitCount(count int, emit func(*Facts) error) error {
	if count == 0 {
		return nil
	}
	return emit(&Facts{N: count})
}

// pool lends each reader scratch arrays, so that there are only as many as there are workers.
type pool[T any] struct {
	idle chan *T
	make func() (*T, error)
}

func newPool[T any](workers int, create func() (*T, error)) pool[T] {
	return pool[T]{make(chan *T, workers), create}
}

// with runs use on a scratch, which is kept only if use succeeds and so leaves it clean.
func (p pool[T]) with(use func(*T) error) (err error) {
	var scratch *T
	select {
	case scratch = <-p.idle:
	default:
		if scratch, err = p.make(); err != nil {
			return err
		}
	}
	if err := use(scratch); err != nil {
		return err
	}
	select {
	case p.idle <- scratch:
	default:
	}
	return nil
}

// share returns the range of n items that belongs to one of so many parts.
func share(n, parts, part int) (from, to int) { return n * part / parts, n * (part + 1) / parts }
