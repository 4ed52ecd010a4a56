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

// generatorCall is a call, in a select list, of a function that returns rows.
type generatorCall struct {
	call *ir.Generate
	// depth counts the generators nested in its arguments. Those of one depth run side by side.
	depth int
}

func (s *scope) generatorInSelectList(generator *fn.Generator, args arguments, at int32) ir.Expr {
	l := s.level
	if !l.clause.generators {
		failf(at, sqlerr.FeatureNotSupported, "set-returning functions are not allowed in %s", l.clause.name)
	}
	call := s.generate(generator, args, at)
	i := slices.IndexFunc(l.generators, func(g *generatorCall) bool {
		return g.call.Fn.Name == generator.Name && slices.EqualFunc(g.call.Args, call.Args, equal)
	})
	if i >= 0 {
		call = l.generators[i].call
	} else {
		checkListLength("the set-returning functions of a query", len(l.generators), at)
		depth, used := 0, varsIn(call.Args)
		for _, inner := range l.generators {
			if slices.ContainsFunc(inner.call.Out, func(v *ir.Var) bool { return slices.Contains(used, v) }) {
				depth = max(depth, inner.depth+1)
			}
		}
		for _, v := range call.Out {
			s.origins[v] = origin{level: l, kind: fromGenerator}
		}
		l.generators = append(l.generators, &generatorCall{call, depth})
	}
	if len(call.Out) == 1 {
		return call.Out[0]
	}
	names := make([]string, len(call.Out))
	for i, v := range call.Out {
		names[i] = v.Name
	}
	return makeRecord(names, ir.Exprs(call.Out))
}

func (s *scope) generate(generator *fn.Generator, args arguments, at int32) *ir.Generate {
	if args.names != nil {
		unsupported(at, "naming the arguments of %s", generator.Name)
	}
	call := &ir.Generate{Fn: generator, Args: s.adaptAll(args.exprs, generator.Args, args.at)}
	for _, c := range generator.Columns {
		call.Out = append(call.Out, ir.NewVar(c.Name, c.Type))
	}
	return call
}

// addGenerators extends n with the rows of the calls, innermost first.
func addGenerators(n plan.Node, generators []*generatorCall) plan.Node {
	for depth := 0; slices.ContainsFunc(generators, func(g *generatorCall) bool { return g.depth >= depth }); depth++ {
		var calls []*ir.Generate
		for _, g := range generators {
			if g.depth == depth {
				calls = append(calls, g.call)
			}
		}
		if len(calls) > 0 {
			n = &plan.Generate{In: n, Call: plan.Zip(calls)}
		}
	}
	return n
}

func varsIn(exprs []ir.Expr) (vars []*ir.Var) {
	plan.EachVar(func(v *ir.Var) { vars = append(vars, v) }, exprs...)
	return vars
}

// takeGenerators removes and returns the generators that the expressions depend on.
func (l *level) takeGenerators(exprs []ir.Expr) (taken []*generatorCall) {
	used := varsIn(exprs)
	for i, g := range slices.Backward(l.generators) {
		if slices.ContainsFunc(g.call.Out, func(v *ir.Var) bool { return slices.Contains(used, v) }) {
			taken, used = append(taken, g), append(used, varsIn(g.call.Args)...)
			l.generators = slices.Delete(l.generators, i, i+1)
		}
	}
	return taken
}

// functionColumns are the columns that one function in FROM gives.
type functionColumns struct {
	name   string
	call   *ir.Generate // or nil for a scalar function, whose one row is exprs
	exprs  []ir.Expr
	names  []string
	scalar bool // one column that is named after the function, or its alias
}

// functionItem binds a function in FROM, or several side by side.
func (s *scope) functionItem(r *pg.RangeFunction) *item {
	defer s.enter(clause{name: "functions in FROM"})()
	var functions []functionColumns
	for _, entry := range r.Functions {
		parts := entry.GetList().Items
		if len(r.Coldeflist) > 0 || len(parts) > 1 && len(parts[1].GetList().GetItems()) > 0 {
			unsupported(locate(parts[0]), "a column definition list")
		}
		if call := parts[0].GetFuncCall(); call != nil {
			if open := s.Catalog.TableFunction(s.unqualified(call.Funcname, call.Location)); open != nil {
				return s.tableFunctionItem(open, call, r)
			}
		}
		functions = append(functions, s.functionsIn(parts[0])...)
	}
	name := cmp.Or(r.Alias.GetAliasname(), functions[0].name)
	if len(functions) == 1 && functions[0].scalar {
		functions[0].names[0] = name
	}
	q := sideBySide(functions, r.Ordinality)
	it := s.queryItem(name, q)
	it.scalar = len(q.exprs) == 1
	return s.alias(it, r.Alias)
}

// functionsIn binds one entry of ROWS FROM. unnest with several arguments is short for one call for each.
func (s *scope) functionsIn(n *pg.Node) (functions []functionColumns) {
	name, call := s.columnName(n), n.GetFuncCall()
	if call == nil || call.Over != nil || fn.IsAggregate(name) || windowOnly[name] {
		return []functionColumns{s.scalarFunction(name, s.expr(n), locate(n))}
	}
	checkPlainCall(name, call)
	lists := []arguments{s.arguments(call)}
	if all := lists[0]; name == "unnest" && len(all.exprs) > 1 {
		lists = nil
		for i := range all.exprs {
			lists = append(lists, arguments{exprs: all.exprs[i : i+1], nodes: all.nodes[i : i+1]})
		}
	}
	for _, args := range lists {
		generator := s.lookupGenerator(name, args.exprs, call.Location)
		if generator == nil {
			return []functionColumns{s.scalarFunction(name, s.scalarCall(name, args, call.Location), call.Location)}
		}
		f := functionColumns{name: name, call: s.generate(generator, args, call.Location)}
		for _, v := range f.call.Out {
			f.exprs, f.names = append(f.exprs, v), append(f.names, cmp.Or(v.Name, name))
		}
		f.scalar = len(f.names) == 1 && f.names[0] == name
		functions = append(functions, s.spreadRecord(f, call.Location))
	}
	return functions
}

func (s *scope) scalarFunction(name string, e ir.Expr, at int32) functionColumns {
	f := functionColumns{name: name, exprs: []ir.Expr{s.resolveLiteral(e, at)}, names: []string{name}, scalar: true}
	return s.spreadRecord(f, at)
}

// spreadRecord makes the fields of a function's record its columns.
func (s *scope) spreadRecord(f functionColumns, at int32) functionColumns {
	if t := f.exprs[0].Type(); f.scalar && t.Kind == types.KindRecord && !t.Array {
		f.exprs, f.names, f.scalar = s.fieldsOf(f.exprs[0], at), nil, false
		for _, field := range t.Fields() {
			f.names = append(f.names, field.Name)
		}
	}
	return f
}

func sideBySide(functions []functionColumns, ordinality bool) *query {
	q := &query{}
	var calls []*ir.Generate
	for _, f := range functions {
		if f.call == nil && len(functions) > 1 {
			f.call = plan.OneRow(f.exprs)
			f.exprs = ir.Exprs(f.call.Out)
		}
		if f.call != nil {
			calls = append(calls, f.call)
		}
		for i, e := range f.exprs {
			q.add(Column{Name: f.names[i]}, e, nowhere)
		}
	}
	var number ir.Expr = ir.Int(1)
	if len(calls) > 0 {
		call := plan.Zip(calls)
		if q.node = (&plan.Generate{Call: call}); ordinality {
			call.Ordinality = ir.NewVar("ordinality", types.Int8)
			number = call.Ordinality
		}
	}
	if ordinality {
		q.add(Column{Name: "ordinality"}, number, nowhere)
	}
	return q
}

// tableFunctionItem binds a call whose columns depend on its arguments, such as deal() or read_csv().
func (s *scope) tableFunctionItem(open TableFunction, call *pg.FuncCall, r *pg.RangeFunction) *item {
	name, at := lastWord(call.Funcname), call.Location
	if len(r.Functions) > 1 {
		unsupported(at, "%s beside another function in ROWS FROM", name)
	}
	checkPlainCall(name, call)
	request := &TableCall{Name: name, Relation: func(schema, name string) (pred *ir.Pred, err error) {
		defer catch(&err)
		return s.predicate(schema, name), nil
	}}
	args := s.arguments(call)
	for i, e := range args.exprs {
		if !plan.IsConstant(e) {
			unsupported(args.at(i), "an argument of %s that is not a constant", name)
		}
		arg := Argument{Type: e.Type(), Value: s.evaluate(e, args.at(i)), Offset: int(args.at(i))}
		if args.names != nil {
			arg.Name = args.names[i]
		}
		request.Args = append(request.Args, arg)
	}
	pred, err := open(request)
	check(at, err)
	read := plan.Scan(pred).NewRead()
	if r.Ordinality {
		read = numbered(read.Branch(), &ir.Window{}, "row_number")
		read.Vars[len(read.Vars)-1].Name = "ordinality"
	}
	it := s.queryItem(name, queryOf(read))
	for _, c := range it.columns {
		c.source.foldCase = true
	}
	return s.alias(it, r.Alias)
}
