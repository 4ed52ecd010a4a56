package passes

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
)

// transfer moves an outer min or max into the recursion that it reads, where that is proved to change no answer. It
// supposes, for a column and a direction, that only the best value of each group were kept, and follows that value
// through the recursion and everything that reads it.
func (c *compiler) transfer() error {
	if !slices.ContainsFunc(c.program.Preds(), takesExtremum) {
		return nil
	}
	p := c.newProver()
	// Readers come first: a recursion that gains an aggregate can pass it on to the one that seeds it.
	for _, s := range slices.Backward(c.strata()) {
		if !isFixpoint(s) || !every(s.Preds, isPlain) || slices.ContainsFunc(s.Preds, isVolatile) {
			continue
		}
		moved, err := p.transferInto(s)
		if err != nil {
			return err
		}
		if moved {
			p = c.newProver()
		}
	}
	return nil
}

func takesExtremum(p *ir.Pred) bool {
	if group, ok := p.Op.(*ir.Group); ok {
		return slices.ContainsFunc(group.Aggregates, func(a ir.Aggregate) bool { return a.IsExtremum() })
	}
	_, ok := p.Op.(*ir.Extremum)
	return ok
}

func (p *prover) transferInto(s *ir.Stratum) (bool, error) {
	counted, refusal := p.counted(), ""
	outside := slices.DeleteFunc(slices.Clone(p.preds), s.Has)
	for _, pred := range s.Preds {
		for position := range pred.Columns {
			for _, direction := range []trend{falling, rising} {
				start := column{pred, position}
				if pr := p.follow(map[column]trend{start: direction}, outside); len(pr.absorbed) == 0 || !pr.dropsNothingSeen(counted) {
					continue
				}
				pr := p.follow(map[column]trend{start: direction}, p.preds)
				if pr.dropsNothingSeen(counted) && every(s.Preds, func(q *ir.Pred) bool { return len(pr.movingColumns(q)) <= 1 }) {
					return true, pr.moveInto(s)
				}
				if refusal == "" && len(pr.faults) > 0 {
					refusal = pred.Name + ", so nothing is transferred: " + pr.faults[0].String()
				}
			}
		}
	}
	if refusal != "" {
		p.note("PreM: not proved for %s", refusal)
	}
	return false, nil
}

// dropsNothingSeen reports whether no reader could tell that the worse values of the moving columns were gone.
func (pr *proof) dropsNothingSeen(counted map[*ir.Pred]bool) bool {
	for moving := range pr.moving {
		if counted[moving.pred] || pr.working[pr.stratumOf[moving.pred]] {
			return false
		}
	}
	return len(pr.faults) == 0
}

func (pr *proof) moveInto(s *ir.Stratum) error {
	for _, pred := range s.Preds {
		for _, position := range pr.movingColumns(pred) {
			isMax := pr.moving[column{pred, position}] == rising
			pr.note("PreM: transferred %s(%s) into %s: it is read only through that, and each rule keeps the order of its values",
				map[bool]string{false: "min", true: "max"}[isMax], pred.Columns[position].Name, pred.Name)
			if err := keepBest(pred, allBut(len(pred.Columns), position), position, isMax); err != nil {
				return err
			}
		}
	}
	return nil
}
