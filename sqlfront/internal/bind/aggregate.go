package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

// aggregate is a call of an aggregate function, which result stands for in expressions.
type aggregate struct {
	fn       *fn.Aggregate
	args     []ir.Expr
	distinct bool
	order    []sortKey
	filter   ir.Expr // or nil
	result   *ir.Var
	at       int32
}

var orderedSet = map[string]bool{"percentile_cont": true, "percentile_disc": true, "mode": true}

func (a *aggregate) operands() []ir.Expr {
	operands := append(slices.Clone(a.args), a.filter)
	for _, key := range a.order {
		operands = append(operands, key.expr)
	}
	return operands
}

func (a *aggregate) same(b *aggregate) bool {
	return a.fn.Name == b.fn.Name && a.distinct == b.distinct && slices.EqualFunc(a.args, b.args, equal) &&
		equal(a.filter, b.filter) && slices.EqualFunc(a.order, b.order, sameKey)
}

// aggregateCall binds a call's operands and finds its function.
func (s *scope) aggregateCall(name string, call *pg.FuncCall) *aggregate {
	a := &aggregate{distinct: call.AggDistinct, at: call.Location}
	args := s.arguments(call)
	a.order = s.orderBy(call.AggOrder, nil)
	switch {
	case args.names != nil:
		unsupported(a.at, "naming the arguments of an aggregate")
	case orderedSet[name] && !call.AggWithinGroup:
		failf(a.at, sqlerr.WrongObjectType, "WITHIN GROUP is required for ordered-set aggregate %s", name)
	case call.AggWithinGroup && !orderedSet[name]:
		failf(a.at, sqlerr.WrongObjectType, "%s is not an ordered-set aggregate, so it cannot have WITHIN GROUP", name)
	case name == "count" && len(args.exprs) == 0 && !call.AggStar:
		failf(a.at, sqlerr.WrongObjectType, "count(*) must be used to call a parameterless aggregate function")
	case call.AggWithinGroup:
		for i, key := range a.order {
			args.exprs, args.nodes = append(args.exprs, key.expr), append(args.nodes, call.AggOrder[i].GetSortBy().Node)
		}
	}
	var err error
	a.fn, err = fn.LookupAggregate(name, typesOf(args.exprs))
	check(a.at, err)
	if s.level.integerSum && name == "sum" && args.exprs[0].Type().IsInteger() {
		a.fn = fn.IntegerSum()
	}
	a.args = s.adaptAll(args.exprs, a.fn.Args, args.at)
	if a.distinct {
		a.checkDistinct(args, call)
	}
	if call.AggFilter != nil {
		defer s.enter(clause{name: "FILTER"})()
		a.filter = s.condition("FILTER", call.AggFilter)
	}
	return a
}

func (a *aggregate) checkDistinct(args arguments, call *pg.FuncCall) {
	for i, key := range a.order {
		arg := exprList(args.exprs).index(key.expr)
		if arg < 0 {
			failf(locate(call.AggOrder[i].GetSortBy().Node), sqlerr.InvalidColumnReference,
				"in an aggregate with DISTINCT, ORDER BY expressions must appear in argument list")
		}
		a.order[i].expr = a.args[arg]
	}
	for i, arg := range a.args {
		checkComparable(arg.Type(), "=", args.at(i))
		// PostgreSQL removes duplicates by sorting, and queries rely on the order that this gives.
		if a.fn.OrderSensitive && !is[*ir.Const](arg) &&
			!slices.ContainsFunc(a.order, func(key sortKey) bool { return key.expr == arg }) {
			a.order = append(a.order, sortKey{expr: arg})
		}
	}
}

func (s *scope) aggregate(name string, call *pg.FuncCall) ir.Expr {
	marks := s.markReferences()
	s.level.aggregateDepth++
	a := s.aggregateCall(name, call)
	s.level.aggregateDepth--
	operands := a.operands()
	owner := s.ownerOf(operands)
	l := owner.level
	l.references = l.references[:marks[l]]
	switch {
	case !l.clause.aggregates:
		failf(a.at, sqlerr.Grouping, "aggregate functions are not allowed in %s", l.clause.name)
	case owner.mentions(fromAggregate, operands...):
		failf(a.at, sqlerr.Grouping, "aggregate function calls cannot be nested")
	case s.mentions(fromWindow, operands...):
		failf(a.at, sqlerr.Grouping, "aggregate function calls cannot contain window function calls")
	case s.mentions(fromGenerator, operands...):
		fail(a.at, sqlerr.New(sqlerr.FeatureNotSupported,
			"aggregate function calls cannot contain set-returning function calls").
			WithHint("You might be able to move the set-returning function into a LATERAL FROM item."))
	}
	if i := slices.IndexFunc(l.aggregates, a.same); i >= 0 && !slices.ContainsFunc(a.args, plan.IsVolatile) {
		return l.aggregates[i].result
	}
	checkListLength("the aggregates of a query", len(l.aggregates), a.at)
	a.result = owner.newVar(name, a.fn.Result, fromAggregate)
	l.aggregates = append(l.aggregates, a)
	return a.result
}

// markReferences notes how many references each enclosing SELECT has, so that those in an aggregate can be dropped.
func (s *scope) markReferences() map[*level]int {
	marks := map[*level]int{}
	for ; s != nil; s = s.parent {
		if s.level != nil {
			marks[s.level] = len(s.level.references)
		}
	}
	return marks
}

// ownerOf returns the SELECT that an aggregate belongs to: the innermost one whose columns its operands use.
func (s *scope) ownerOf(operands []ir.Expr) *scope {
	used := map[*level]bool{}
	plan.EachVar(func(v *ir.Var) { used[s.origins[v].level] = true }, operands...)
	for owner := s; owner != nil; owner = owner.parent {
		if owner.level != nil && used[owner.level] {
			return owner
		}
	}
	return s
}

// groupingCall is a call of GROUPING.
type groupingCall struct {
	args   []ir.Expr
	call   *pg.GroupingFunc
	result *ir.Var
}

func (s *scope) grouping(call *pg.GroupingFunc) ir.Expr {
	const maxArgs = 31
	if len(call.Args) > maxArgs {
		failf(call.Location, "54023", "GROUPING must have fewer than %d arguments", maxArgs+1)
	}
	g := &groupingCall{args: s.exprs(call.Args), call: call}
	owner := s.ownerOf(g.args)
	l := owner.level
	if !l.clause.aggregates {
		failf(call.Location, sqlerr.Grouping, "grouping operations are not allowed in %s", l.clause.name)
	}
	for _, other := range l.groupings {
		if slices.EqualFunc(other.args, g.args, equal) {
			return other.result
		}
	}
	g.result = owner.newVar("grouping", types.Int4, fromAggregate)
	l.groupings = append(l.groupings, g)
	return g.result
}
