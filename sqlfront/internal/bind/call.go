package bind

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/nearest"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// unqualified returns the name of a function or operator. All of them are built in.
func (s *scope) unqualified(name []*pg.Node, at int32) string {
	if len(name) > 1 {
		if schema := lastWord(name[:len(name)-1]); schema != "pg_catalog" && schema != "information_schema" {
			failf(at, sqlerr.UndefinedFunction, "function or operator %s does not exist",
				strings.Join(words(name), "."))
		}
	}
	return lastWord(name)
}

// arguments are the bound arguments of a call.
type arguments struct {
	exprs []ir.Expr
	names []string // nil, or "" for each positional argument
	nodes []*pg.Node
}

func (a arguments) at(i int) int32 { return locate(a.nodes[i]) }

func (s *scope) arguments(call *pg.FuncCall) arguments {
	args := arguments{nodes: slices.Clone(call.Args)}
	if call.FuncVariadic {
		last := len(args.nodes) - 1
		array := args.nodes[last].GetAArrayExpr()
		if array == nil {
			unsupported(args.at(last), "VARIADIC with anything but an array constructor")
		}
		args.nodes = append(args.nodes[:last], array.Elements...)
	}
	for i, n := range args.nodes {
		switch named := n.GetNamedArgExpr(); {
		case named == nil && args.names != nil:
			failf(locate(n), sqlerr.Syntax, "positional argument cannot follow named argument")
		case named == nil:
		case slices.Contains(args.names, named.Name):
			failf(named.Location, sqlerr.Syntax, "argument name %q used more than once", named.Name)
		default:
			if args.names == nil {
				args.names = make([]string, len(args.nodes))
			}
			args.names[i], args.nodes[i] = named.Name, named.Arg
		}
		args.exprs = append(args.exprs, s.asValue(s.expr(args.nodes[i])))
	}
	if s.mysql && len(args.exprs) > 0 {
		s.noteFirstArgument(call, args.exprs)
	}
	return args
}

func (s *scope) call(call *pg.FuncCall) ir.Expr {
	name, at := s.unqualified(call.Funcname, call.Location), call.Location
	switch {
	case s.mysql:
		return s.mysqlCall(name, call)
	case call.Over != nil:
		return s.window(name, call)
	case windowOnly[name] && call.AggWithinGroup:
		unsupported(at, "the hypothetical-set aggregate %s", name)
	case windowOnly[name]:
		failf(at, sqlerr.WrongObjectType, "window function %s requires an OVER clause", name)
	case fn.IsAggregate(name):
		return s.aggregate(name, call)
	}
	args := s.arguments(call)
	if generator := s.lookupGenerator(name, args.exprs, at); generator != nil {
		checkPlainCall(name, call)
		return s.generatorInSelectList(generator, args, at)
	}
	e := s.scalarCall(name, args, at)
	checkPlainCall(name, call)
	return e
}

// checkPlainCall refuses the syntax that only aggregates may have.
func checkPlainCall(name string, call *pg.FuncCall) {
	for _, syntax := range []struct {
		used bool
		what string
	}{
		{call.AggStar, name + "(*)"}, {call.AggDistinct, "DISTINCT"}, {call.AggWithinGroup, "WITHIN GROUP"},
		{len(call.AggOrder) > 0, "ORDER BY"}, {call.AggFilter != nil, "FILTER"},
	} {
		if syntax.used {
			failf(call.Location, sqlerr.WrongObjectType, "%s specified, but %s is not an aggregate function",
				syntax.what, name)
		}
	}
}

func (s *scope) scalarCall(name string, args arguments, at int32) ir.Expr {
	if len(args.exprs) == 1 && args.names == nil {
		arg := args.exprs[0]
		if name == "pg_typeof" {
			return &ir.Const{Value: types.IntValue(int64(arg.Type().OID())), T: types.RegType}
		}
		// A type's name, as in date(ts), is a cast unless a function takes the argument.
		if t, ok := types.ByName(name); ok && t.Kind != types.KindRecord {
			if _, err := fn.Lookup(name, typesOf(args.exprs)); err != nil {
				if cast, err := s.convert(arg, t, fn.Explicit); err == nil || arg.Type() == types.Unknown {
					check(args.at(0), err)
					return cast
				}
			}
		}
	}
	return s.function(name, args.exprs, args.names, at, args.at)
}

func (s *scope) apply(name string, at int32, args ...ir.Expr) ir.Expr {
	return s.function(name, args, nil, at, everywhere(at))
}

// printers are the functions that print arguments of any type. An alias of oid needs the catalog to be printed.
var printers = map[string]bool{
	"||": true, "concat": true, "concat_ws": true, "format": true, "quote_literal": true, "quote_nullable": true,
	"array_to_string": true, "to_json": true, "to_jsonb": true, "json_build_object": true, "jsonb_build_object": true,
	"json_build_array": true, "jsonb_build_array": true,
}

func (s *scope) function(name string, args []ir.Expr, names []string, at int32, argAt func(int) int32) ir.Expr {
	joinsArrays := name == "||" && slices.ContainsFunc(args, func(arg ir.Expr) bool { return arg.Type().Array })
	for i, arg := range args {
		if t := arg.Type(); holdsOID(t) && t.Kind != types.KindOID && printers[name] && !joinsArrays {
			args[i] = s.coerce(arg, types.Type{Kind: types.KindText, Array: t.Array}, fn.Explicit, at)
		}
	}
	f := s.lookupFunction(name, typesOf(args), names, at)
	return &ir.Call{Fn: f, Args: s.adaptAll(args, f.Args, argAt)}
}

func (s *scope) lookupFunction(name string, args []types.Type, names []string, at int32) *fn.Func {
	if names == nil {
		f, err := s.Catalog.Function(name, args)
		if check(at, err); f != nil {
			return f
		}
	}
	f, err := fn.LookupNamed(name, args, names)
	if err != nil && !fn.IsFunction(name) {
		if s.Catalog.TableFunction(name) != nil {
			fail(at, sqlerr.Unsupported("calling %s outside FROM", name).WithHint("Write SELECT * FROM %s(...).", name))
		}
		if near, ok := nearest.Name(name, fn.Names()); ok && near != name {
			err = sqlerr.From(err).WithHint("Perhaps you meant the function %q.", near)
		}
	}
	check(at, err)
	return f
}

// lookupGenerator returns nil if the name is not that of a function that returns rows.
func (s *scope) lookupGenerator(name string, args []ir.Expr, at int32) *fn.Generator {
	generator, err := s.Catalog.Generator(name, typesOf(args))
	if generator == nil && err == nil && fn.IsGenerator(name) {
		generator, err = fn.LookupGenerator(name, typesOf(args))
	}
	check(at, err)
	return generator
}
