package slice

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark/internal/workfile"
	"github.com/dealdb/dealdb/internal/task"
)

// Exchange is one step towards the fixpoint of a predicate whose first column is its key. Each task starts from all
// that is known, follows the facts whose key is in its slice as far as they lead, and writes what is new or better.
// Every match of a rule belongs to some slice, so when no task writes a row, what is known is the fixpoint.
type Exchange struct {
	Known *workfile.Folder // nil at first
}

// SuitsExchanges reports whether a recursion is a set of keys, or the least or greatest value of each, so that the order
// of derivation does not matter and each task can hold all of it.
func SuitsExchanges(s *ir.Stratum) bool {
	p := s.Preds[0]
	if len(s.Preds) > 1 || p.Guard != nil || p.Superseded || len(p.KeyColumns()) != 1 {
		return false
	}
	if group, ok := p.Op.(*ir.Group); ok {
		if a := group.Aggregates[0]; !a.IsExtremum() || a.Filtered || len(p.InputTypes()) != 2 || a.Args[0] != 1 {
			return false
		}
	}
	_, steps := s.SplitRules(p)
	return !slices.ContainsFunc(steps, func(step *ir.Rule) bool { return s.RecursiveAtoms(step)[0].Args[0] == nil })
}

// CopyRule returns a rule that yields the rows of a folder.
func CopyRule(t *task.Task, p *ir.Pred, from workfile.Folder) (*ir.Rule, error) {
	rows, err := from.Open(t, p.Columns)
	if err != nil {
		return nil, err
	}
	atom := &ir.Atom{Pred: ir.FromTable(p.Name, rows), Args: p.NewVars()}
	return &ir.Rule{Head: ir.Exprs(atom.Args), Body: []ir.Goal{atom}}, nil
}

func (j *Job) prepareExchange(t *task.Task, slice int) error {
	p := j.Stratum.Preds[0]
	_, steps := j.Stratum.SplitRules(p)
	for _, step := range steps {
		j.confine(step, j.Stratum.RecursiveAtoms(step)[0].Args[0], slice)
	}
	if j.Exchange.Known == nil {
		return nil
	}
	known, err := CopyRule(t, p, *j.Exchange.Known)
	if err != nil {
		return err
	}
	p.Rules = append(steps, known)
	vars := p.NewVars()
	news := &ir.Pred{Name: p.Name, Columns: p.Columns, Rules: []*ir.Rule{{Head: ir.Exprs(vars), Body: []ir.Goal{
		&ir.Atom{Pred: p, Args: vars}, &ir.Atom{Pred: known.Atoms()[0].Pred, Args: vars, Mode: ir.Negated},
	}}}}
	j.Folders[news] = j.Folders[p]
	delete(j.Folders, p)
	return nil
}
