package why

import (
	"strings"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Table returns the predicate whose rows are a derivation of the fact that a query matches, as a tree in preorder.
func Table(query *Clause, options datalog.Options) *ir.Pred {
	open := func(env *fn.Env, _ []table.Table) (table.Table, error) {
		s := &search{engine: engine{env: env, options: options}, nodes: map[*Predicate]map[string]*node{},
			pending: map[*Stratum][]*node{}}
		root, err := s.derive(query)
		return &tree{s, root}, err
	}
	return &ir.Pred{Name: "why", Columns: (*tree)(nil).Columns(), Call: &ir.TableCall{Name: "why", Open: open}}
}

// tree is a derivation as a table. A fact is repeated, with its reasons, wherever it is a reason, so the tree can be
// exponentially larger than the search. It streams.
type tree struct {
	*search
	root *node // nil if the fact does not hold
}

// Columns implements table.Table.
func (*tree) Columns() []types.Column {
	return []types.Column{
		{Name: "node", Type: types.Int8}, {Name: "parent", Type: types.Int8}, {Name: "depth", Type: types.Int8},
		{Name: "fact", Type: types.Text}, {Name: "rule", Type: types.Text},
	}
}

// Info implements table.Table.
func (t *tree) Info() table.Info {
	var facts int
	for _, nodes := range t.nodes {
		facts += len(nodes)
	}
	return table.Info{Rows: int64(facts)}
}

// Stats implements table.Table.
func (*tree) Stats(int) table.Stats { return table.Stats{} }

// Scan implements table.Table.
func (t *tree) Scan(job *task.Task, request table.Request) (table.Scan, error) {
	return table.Parts(1, func(_ int, emit func(*vec.Batch) error) error {
		b := vec.NewBatch(vec.TypesOf(pick(t.Columns(), request.Columns)))
		err := t.walk(func(r row) error {
			if b.AppendValues(pick(r, request.Columns)...); b.N < vec.BatchSize {
				return nil
			}
			defer b.Reset()
			if err := job.Err(); err != nil {
				return err
			}
			return emit(b)
		})
		if err != nil || b.N == 0 {
			return err
		}
		return emit(b)
	}), nil
}

func (t *tree) walk(visit func(row) error) error {
	type place struct {
		*node
		parent types.Value
		depth  int64
	}
	stack := []place{{t.root, types.Null, 0}}
	for number := int64(1); len(stack) > 0 && t.root != nil; number++ {
		at, rule := stack[len(stack)-1], types.Null
		if stack = stack[:len(stack)-1]; len(at.rules) > 0 {
			rule = types.TextValue(strings.Join(at.rules, " "))
		}
		fact := types.TextValue(t.factText(at.node))
		if err := visit(row{types.IntValue(number), at.parent, types.IntValue(at.depth), fact, rule}); err != nil {
			return err
		}
		for i := len(at.reasons) - 1; i >= 0; i-- {
			stack = append(stack, place{at.reasons[i], types.IntValue(number), at.depth + 1})
		}
	}
	return nil
}

func (s *search) factText(n *node) string {
	switch {
	case n.of == nil:
		return n.text
	case len(n.row) == 0:
		return syntax.QuoteName(n.of.Name)
	}
	args := mapped(n.of.Places, func(i int) string { return s.constant(n.of.Pred.Columns[i].Type, n.row[i]) })
	return syntax.QuoteName(n.of.Name) + "(" + strings.Join(args, ", ") + ")"
}

func (s *search) negationText(premise *Premise, values row) string {
	text := premise.Negation[0]
	for i, value := range values {
		text += s.constant(premise.Args[i].Type(), value) + premise.Negation[i+1]
	}
	return text
}

// constant writes a value as a program would.
func (s *search) constant(t types.Type, v types.Value) string {
	switch {
	case v.Null:
		return "null"
	case t == types.Bool && v.IsTrue():
		return "true"
	case t == types.Bool:
		return "false"
	}
	text := string(codec.AppendText(nil, t, v, s.env.Zone))
	if t.IsNumber() && !strings.ContainsAny(text, "IN") {
		return text
	}
	return syntax.QuoteText(text)
}
