package lower

import (
	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// branch is one side of an if that only compares and binds. A nil *branch is the body itself.
//
// Its tests become filters that hold trivially on the other side, and what both sides bind becomes one Case:
//
//	if(X > 9 then Y = 9, Z > 0 else Y = X)
//	CASE WHEN X > 9 THEN Z > 0 ELSE true END, Y = CASE WHEN X > 9 THEN 9 ELSE X END
type branch struct {
	outer *branch
	cond  ir.Expr
	taken bool // when cond is true
	names []string
	// values holds expressions that may be evaluated only within the branch.
	values map[string]ir.Expr
}

// guard returns an expression that is e where the branch is taken, and otherwise is elsewhere.
func (br *branch) guard(e, elsewhere ir.Expr) ir.Expr {
	for ; br != nil; br = br.outer {
		if br.taken {
			e = choice(br.cond, e, elsewhere)
		} else {
			e = choice(br.cond, elsewhere, e)
		}
	}
	return e
}

func choice(cond, then, otherwise ir.Expr) ir.Expr {
	return &ir.Case{Branches: []ir.Branch{{When: cond, Then: then}}, Else: otherwise}
}

func (br *branch) bind(name string, e ir.Expr) {
	br.names, br.values[name] = append(br.names, name), e
}

// binder returns the branch, this or one around it, that binds a variable, or nil.
func (br *branch) binder(name string) *branch {
	for br != nil && br.values[name] == nil {
		br = br.outer
	}
	return br
}

// share returns the value of a variable that a branch binds, for use in another of its goals. It gets an IR variable,
// so that it is evaluated once.
func (b *body) share(owner *branch, name string) ir.Expr {
	switch e := owner.values[name]; e.(type) {
	case *ir.Var, *ir.Const:
	default:
		inner := b.branch
		b.branch = owner
		owner.values[name], b.branch = b.assign(name, e), inner
	}
	return owner.values[name]
}

func (b *body) conditional(g *syntax.If) {
	cond := conjunction(mapped(g.Cond, b.test))
	if ir.VolatilityOf(cond) == fn.Volatile {
		cond = b.assign("condition", cond)
	}
	side := func(goals []syntax.Goal, taken bool) *branch {
		br := &branch{outer: b.branch, cond: cond, taken: taken, values: map[string]ir.Expr{}}
		b.branch = br
		for _, g := range goals {
			b.goal(g)
		}
		b.branch = br.outer
		return br
	}
	then, otherwise := side(g.Then, true), side(g.Else, false)
	for _, name := range then.names {
		if otherwise.values[name] == nil {
			continue
		}
		sides := []ir.Expr{then.values[name], otherwise.values[name]}
		if unified, typed := b.unify(name, sides, g.Pos()); typed {
			b.bind(name, choice(cond, unified[0], unified[1]))
		} else {
			b.bind(name, sides[0])
		}
	}
}

// assume keeps the matches that take one side of an if that has split its rule into variants.
func (b *body) assume(a assumption) {
	tests := mapped(a.Cond, b.test)
	if ir.VolatilityOf(conjunction(tests)) == fn.Volatile {
		b.fail(a.Pos(), sqlerr.Unsupported("a volatile function in the condition of an if whose branches have atoms"))
	}
	if !a.holds {
		tests = []ir.Expr{isNotTrue(conjunction(tests))}
	}
	for _, test := range tests {
		b.require(test)
	}
}
