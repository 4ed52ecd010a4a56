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
		return slices.ContainsFunc(group.Aggregates, isMinOrMax)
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
				pr := p.follow(map[column]trend{start: direction}, outside)
				if len(pr.absorbed) == 0 {
					continue
				}
				if pr.dropsNothingSeen(counted) {
					pr = p.follow(map[column]trend{start: direction}, p.preds)
				}
				if pr.dropsNothingSeen(counted) && every(s.Preds, func(q *ir.Pred) bool { return len(pr.movingColumns(q)) <= 1 }) {
					return true, pr.moveInto(s, counted)
				}
				if refusal == "" {
					refusal = pred.Name + ", so nothing is transferred: " + pr.objection()
				}
			}
		}
	}
	if refusal != "" {
		p.note("PreM: not proved for %s", refusal)
	}
	return false, nil
}

func (pr *proof) objection() string {
	if len(pr.faults) > 0 {
		return pr.faults[0].String()
	}
	return "its rows are also read as they are, or counted"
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

func (pr *proof) moveInto(s *ir.Stratum, counted map[*ir.Pred]bool) error {
	for _, pred := range s.Preds {
		for _, position := range pr.movingColumns(pred) {
			isMax := pr.moving[column{pred, position}] == rising
			pr.note("PreM: transferred %s(%s) into %s: it is read only through that, and each rule keeps the order of its values",
				map[bool]string{false: "min", true: "max"}[isMax], pred.Columns[position].Name, pred.Name)
			if len(s.Preds) == 1 && pr.moveWithRiders(pred, position, isMax, counted) {
				continue
			}
			if err := keepBest(pred, allBut(len(pred.Columns), position), position, isMax); err != nil {
				return err
			}
		}
	}
	return nil
}

// moveWithRiders makes p an Extremum, if some of its columns only ride along to an outer is_min or is_max. As keys,
// such columns would keep the best cost of every route, of which there may be no end.
func (p *prover) moveWithRiders(pred *ir.Pred, cost int, isMax bool, counted map[*ir.Pred]bool) bool {
	hasRiders := func(q *ir.Pred) bool { return len(riders(q)) > 0 }
	if !slices.ContainsFunc(p.preds, hasRiders) || !p.derivesNoNull(column{pred, cost}) {
		return false
	}
	original, keys := pred.Op, allBut(len(pred.Columns), cost)
	proves := func(keys []int) bool {
		pred.Op = &ir.Extremum{Keys: keys, Cost: cost, Max: isMax}
		return p.follow(movingOf(pred), p.preds).dropsNothingSeen(counted)
	}
	for i := 0; i < len(keys); i++ {
		if fewer := slices.Delete(slices.Clone(keys), i, i+1); proves(fewer) {
			keys, i = fewer, -1 // a column may have been needed only by this one
		}
	}
	if pred.Op = (&ir.Extremum{Keys: keys, Cost: cost, Max: isMax}); len(riders(pred)) == 0 {
		pred.Op = original
	}
	return pred.Op != original
}
