package ir

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dealdb/dealdb/internal/types"
)

// Verify checks that the program is well formed, so that a faulty rewrite fails where it is made.
func (p *Program) Verify() error {
	for _, pred := range p.Preds() {
		input := pred.InputTypes()
		for _, rule := range pred.Rules {
			if err := errors.Join(rule.verifyTypes(input), rule.verifyBindings()); err != nil {
				return fmt.Errorf("in %s %w", NewPrinter(nil).Rule(pred, rule), err)
			}
		}
	}
	return nil
}

func (r *Rule) verifyTypes(input []types.Type) error {
	if !slices.EqualFunc(r.Head, input, func(e Expr, t types.Type) bool { return types.Alike(e.Type(), t) }) {
		return fmt.Errorf("the head does not have the types %v", input)
	}
	for _, atom := range r.Atoms() {
		fits := func(v *Var, c types.Column) bool { return v == nil || types.Alike(v.T, c.Type) }
		if !slices.EqualFunc(atom.Args, atom.Pred.Columns, fits) {
			return fmt.Errorf("the arguments of %s do not fit its columns", atom.Pred.Name)
		}
		if atom.Mode == Join && len(atom.On)+len(atom.Own) > 0 {
			return fmt.Errorf("the Join atom %s has conditions or variables of its own", atom.Pred.Name)
		}
	}
	return nil
}

func (r *Rule) verifyBindings() error {
	joined := map[*Var]bool{} // of each bound variable, whether a Join atom binds it
	isFree := func(v *Var) bool { _, bound := joined[v]; return !bound }
	for waiting := slices.Clone(r.Body); len(waiting) > 0; {
		i := slices.IndexFunc(waiting, func(g Goal) bool { return !slices.ContainsFunc(Needs(g), isFree) })
		if i < 0 {
			return errors.New("a goal needs a variable that nothing binds")
		}
		atom, isAtom := waiting[i].(*Atom)
		isJoin := isAtom && atom.Mode == Join
		for _, v := range Binds(waiting[i]) {
			if !isFree(v) && (!isJoin || !joined[v]) {
				return fmt.Errorf("%s is bound twice", v.Name)
			}
			joined[v] = isJoin
		}
		waiting = slices.Delete(waiting, i, i+1)
	}
	if slices.ContainsFunc(AppendVars(nil, r.Head...), isFree) {
		return errors.New("the head has a variable that nothing binds")
	}
	return nil
}
