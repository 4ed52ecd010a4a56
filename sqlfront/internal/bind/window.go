package bind

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

// windowOnly has the functions that need OVER.
var windowOnly = map[string]bool{
	"row_number": true, "rank": true, "dense_rank": true, "percent_rank": true, "cume_dist": true, "ntile": true,
	"lag": true, "lead": true, "first_value": true, "last_value": true, "nth_value": true,
}

// windowCall is a call with OVER, which result stands for in expressions.
type windowCall struct {
	ir.WindowCall   // but for the positions of its operands
	args, partition []ir.Expr
	order           []sortKey
	// filter and the ends of a RANGE frame with offsets may be nil.
	filter, start, end ir.Expr
	result             *ir.Var
}

func (w *windowCall) rewrite(change func(ir.Expr) ir.Expr) {
	operands := []*ir.Expr{&w.filter, &w.start, &w.end}
	for i := range w.args {
		operands = append(operands, &w.args[i])
	}
	for i := range w.partition {
		operands = append(operands, &w.partition[i])
	}
	for i := range w.order {
		operands = append(operands, &w.order[i].expr)
	}
	for _, operand := range operands {
		if *operand != nil {
			*operand = change(*operand)
		}
	}
}

// inheritOrder makes row_number() OVER () and its like follow the order of the subquery that they read.
func (w *windowCall) inheritOrder(order []sortKey) {
	if len(w.order) == 0 && slices.Contains([]string{"row_number", "ntile", "lag", "lead"}, w.Name) {
		w.order = order
	}
}

func (w *windowCall) sameWindow(other *windowCall) bool {
	return slices.EqualFunc(w.partition, other.partition, equal) && slices.EqualFunc(w.order, other.order, sameKey)
}

func (w *windowCall) same(other *windowCall) bool {
	return w.Name == other.Name && w.Frame == other.Frame && slices.EqualFunc(w.args, other.args, equal) &&
		equal(w.filter, other.filter) && equal(w.start, other.start) && equal(w.end, other.end) && w.sameWindow(other)
}

func (s *scope) window(name string, call *pg.FuncCall) ir.Expr {
	l, at := s.level, call.Location
	switch {
	case !l.clause.windows && l.clause.name == "window function calls":
		failf(at, sqlerr.Windowing, "window function calls cannot be nested")
	case !l.clause.windows:
		failf(at, sqlerr.Windowing, "window functions are not allowed in %s", l.clause.name)
	case call.AggDistinct:
		unsupported(at, "DISTINCT in a window function")
	case len(call.AggOrder) > 0:
		unsupported(at, "ORDER BY or WITHIN GROUP in the call of a window function")
	}
	defer s.enter(clause{name: "window function calls", aggregates: true})()
	w := &windowCall{WindowCall: ir.WindowCall{Name: name}}
	switch {
	case windowOnly[name] && call.AggFilter != nil:
		unsupported(at, "FILTER for a window function that is not an aggregate")
	case windowOnly[name]:
		w.args, w.Result = s.windowArguments(name, s.arguments(call), at)
	case fn.IsAggregate(name):
		a := s.aggregateCall(name, call)
		w.Aggregate, w.args, w.filter, w.Result = a.fn, a.args, a.filter, a.fn.Result
	default:
		s.scalarCall(name, s.arguments(call), at)
		failf(at, sqlerr.WrongObjectType, "OVER specified, but %s is not a window function nor an aggregate function",
			name)
	}
	s.over(w, call.Over)
	if i := slices.IndexFunc(l.windows, w.same); i >= 0 {
		return l.windows[i].result
	}
	checkListLength("the window functions of a query", len(l.windows), at)
	w.result = s.newVar(name, w.Result, fromWindow)
	l.windows = append(l.windows, w)
	return w.result
}

// windowArguments returns the arguments and the type of a function that needs OVER.
func (s *scope) windowArguments(name string, args arguments, at int32) ([]ir.Expr, types.Type) {
	n, result := len(args.exprs), types.Int8
	var want []types.Type
	switch name {
	case "percent_rank", "cume_dist":
		result = types.Float8
	case "ntile":
		want, result = []types.Type{types.Int4}, types.Int4
	case "lag", "lead", "first_value", "last_value", "nth_value":
		values := typesOf(args.exprs[:min(n, 1)])
		if n == 3 {
			values = append(values, args.exprs[2].Type())
		}
		result, _ = fn.CommonType(name, values...)
		result = result.Base()
		want = []types.Type{result, types.Int4, result}
		count := map[string]int{"first_value": 1, "last_value": 1, "nth_value": 2}[name]
		want = want[:cmp.Or(count, min(max(n, 1), len(want)))]
	}
	fits := func(e ir.Expr, t types.Type) bool {
		return e.Type() == types.Unknown || e.Type().Base() == t || fn.CanCast(e.Type(), t, fn.Implicit)
	}
	if args.names != nil || !slices.EqualFunc(args.exprs, want, fits) {
		_, err := fn.LookupNamed(name, typesOf(args.exprs), args.names) // for its message
		fail(at, err)
	}
	return s.adaptAll(args.exprs, want, args.at), result
}

// over binds the window of a call.
func (s *scope) over(w *windowCall, over *pg.WindowDef) {
	if over.Name != "" {
		over = s.definedWindow(over.Name, len(s.level.windowDefs), over.Location)
	}
	def := s.inheritWindow(over)
	s.level.clause.name = "window definitions"
	checkListLength("PARTITION BY", len(def.PartitionClause), def.Location)
	for _, n := range def.PartitionClause {
		w.partition = append(w.partition, s.comparable(s.expr(n), "=", locate(n)))
	}
	w.order = s.orderBy(def.OrderClause, nil)
	s.frame(w, def)
}

// definedWindow finds a window among the first count of the WINDOW clause.
func (s *scope) definedWindow(name string, count int, at int32) *pg.WindowDef {
	for _, n := range s.level.windowDefs[:count] {
		if n.GetWindowDef().Name == name {
			return n.GetWindowDef()
		}
	}
	failf(at, sqlerr.UndefinedObject, "window %q does not exist", name)
	return nil
}

// inheritWindow returns def with the clauses of the window that it names filled in.
func (s *scope) inheritWindow(def *pg.WindowDef) *pg.WindowDef {
	if def.Refname == "" {
		return def
	}
	earlier := slices.IndexFunc(s.level.windowDefs, func(n *pg.Node) bool { return n.GetWindowDef() == def })
	if earlier < 0 {
		earlier = len(s.level.windowDefs)
	}
	base, at := s.inheritWindow(s.definedWindow(def.Refname, earlier, def.Location)), def.Location
	switch {
	case len(def.PartitionClause) > 0:
		failf(at, sqlerr.Windowing, "cannot override PARTITION BY clause of window %q", def.Refname)
	case len(def.OrderClause) > 0 && len(base.OrderClause) > 0:
		failf(at, sqlerr.Windowing, "cannot override ORDER BY clause of window %q", def.Refname)
	case base.FrameOptions&frameWritten != 0:
		failf(at, sqlerr.Windowing, "cannot copy window %q because it has a frame clause", def.Refname)
	}
	return &pg.WindowDef{
		PartitionClause: base.PartitionClause, OrderClause: slices.Concat(base.OrderClause, def.OrderClause),
		FrameOptions: def.FrameOptions, StartOffset: def.StartOffset, EndOffset: def.EndOffset, Location: at,
	}
}

// checkWindowDefs checks the WINDOW clause, whether or not a call uses it.
func (s *scope) checkWindowDefs() {
	checkListLength("WINDOW", len(s.level.windowDefs), nowhere)
	defer s.enter(clause{aggregates: true})()
	seen := map[string]bool{}
	for _, n := range s.level.windowDefs {
		def := n.GetWindowDef()
		if seen[def.Name] {
			failf(def.Location, sqlerr.Windowing, "window %q is already defined", def.Name)
		}
		seen[def.Name] = true
		s.over(&windowCall{}, def)
	}
}

// addWindows adds a step for each different window, which passes on the variables that are still needed.
func (s *scope) addWindows(p *pending) {
	l := s.level
	for len(l.windows) > 0 {
		all, first := l.windows, l.windows[0]
		l.windows = slices.DeleteFunc(slices.Clone(all), first.sameWindow)
		var head exprList
		var vars []*ir.Var
		p.rewrite(l, func(e ir.Expr) ir.Expr {
			plan.EachVar(func(v *ir.Var) {
				o, later := s.origins[v], slices.ContainsFunc(all, func(w *windowCall) bool { return w.result == v })
				if o.level == l && o.kind != fromGenerator && !later && !slices.Contains(vars, v) {
					head, vars = append(head, v), append(vars, v)
				}
			}, e)
			return e
		})
		op := &ir.Window{Partition: head.inputs(first.partition), OrderBy: head.sortKeys(first.order)}
		var results []*ir.Var
		for _, w := range all {
			if first.sameWindow(w) {
				op.Calls, results = append(op.Calls, w.placedIn(&head)), append(results, w.result)
			}
		}
		vars = slices.Concat(vars, plan.VarsFor(head[len(vars):]), results)
		p.node = plan.Define("window", op, vars, plan.Branch{In: p.node, Head: head})
	}
}

// placedIn returns the call with its operands placed among the input's columns.
func (w *windowCall) placedIn(head *exprList) ir.WindowCall {
	call := w.WindowCall
	if call.Args = head.inputs(w.args); w.filter != nil {
		call.Filtered, call.Filter = true, head.input(w.filter)
	}
	if w.start != nil {
		call.Frame.Start.Column = head.input(w.start)
	}
	if w.end != nil {
		call.Frame.End.Column = head.input(w.end)
	}
	return call
}
