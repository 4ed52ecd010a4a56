package scope

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/nearest"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/mining"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/vertical"
)

func init() {
	for _, function := range slices.Concat(vertical.Functions, mining.Functions) {
		tableFunctions[function.Name] = func(s *Scope, call *sqlfront.TableCall) (*ir.Pred, error) {
			return s.overRelations(function, call)
		}
	}
}

// overRelations binds a call whose first arguments name relations.
func (s *Scope) overRelations(function *tablefn.Function, call *sqlfront.TableCall) (*ir.Pred, error) {
	lowered := &ir.TableCall{Name: call.Name}
	var inputs []tablefn.Input
	for i := range function.Inputs {
		if i == len(call.Args) || !isName(call.Args[i]) {
			return nil, sqlerr.New(sqlerr.InvalidParameter,
				"argument %d of %s must be the name of a table, view or predicate, as constant text", i+1, call.Name)
		}
		name := string(call.Args[i].Value.Bytes)
		pred, err := s.namedRelation(call, name)
		if err != nil {
			return nil, sqlerr.From(err).At(call.Args[i].Offset)
		}
		lowered.Inputs = append(lowered.Inputs, pred)
		inputs = append(inputs, tablefn.Input{Name: name, Columns: pred.Columns})
	}
	var args []tablefn.Argument
	for _, arg := range call.Args[function.Inputs:] {
		args = append(args, tablefn.Argument(arg))
	}
	plan, err := function.Bind(inputs, args, s.Describing)
	if err != nil {
		return nil, err
	}
	lowered.Open = plan.Open
	return &ir.Pred{Name: call.Name, Columns: plan.Columns, Call: lowered}, nil
}

func isName(arg sqlfront.Argument) bool {
	return arg.Name == "" && !arg.Value.Null && (arg.Type.IsText() || arg.Type == types.Unknown)
}

// namedRelation reads a name as SQL would, with its schema and quotes, and failing that as it stands.
func (s *Scope) namedRelation(call *sqlfront.TableCall, name string) (*ir.Pred, error) {
	if parts := s.splitName(name); len(parts) == 1 || len(parts) == 2 {
		parts = append([]string{""}, parts...)[len(parts)-1:]
		if pred, err := call.Relation(parts[0], parts[1]); pred != nil || err != nil {
			return pred, err
		}
	}
	if pred, err := call.Relation("", name); pred != nil || err != nil {
		return pred, err
	}
	err := sqlerr.New(sqlerr.UndefinedTable, "relation %q does not exist", name)
	if near, ok := nearest.Name(name, s.RelationNames()); ok {
		err = err.WithHint("Did you mean %q?", near)
	}
	return nil, err
}

// splitName returns the parts of a qualified name, or none if it is not one.
func (s *Scope) splitName(name string) (parts []string) {
	parse, err := fn.Lookup("parse_ident", []types.Type{types.Text, types.Bool})
	if err != nil {
		return nil
	}
	list, err := parse.Call(s.Env, types.TextValue(name), types.BoolValue(true))
	if err != nil {
		return nil
	}
	for _, part := range types.Elements(parse.Result, list.Bytes) {
		parts = append(parts, string(part.Bytes))
	}
	return parts
}
