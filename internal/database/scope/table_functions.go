package scope

import (
	"path/filepath"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
	"github.com/dealdb/dealdb/storage/format"
)

// tableFunctions holds the functions in FROM whose columns depend on their arguments.
var tableFunctions = map[string]func(*Scope, *sqlfront.TableCall) (*ir.Pred, error){
	"deal":         dealTable,
	"why":          dealTable,
	"read_parquet": fileReader(format.Parquet),
	"read_csv":     fileReader(format.CSV),
	"read_baskets": fileReader(format.Baskets),
}

// TableFunction implements sqlfront.Catalog.
func (s *Scope) TableFunction(name string) sqlfront.TableFunction {
	function := tableFunctions[name]
	if function == nil {
		return nil
	}
	return func(call *sqlfront.TableCall) (*ir.Pred, error) { return function(s, call) }
}

// firstText returns a call's first argument, which must be text and have no name.
func firstText(call *sqlfront.TableCall, what string) (string, error) {
	if len(call.Args) > 0 {
		arg := call.Args[0]
		if arg.Name == "" && !arg.Value.Null && (arg.Type.IsText() || arg.Type == types.Unknown) {
			return string(arg.Value.Bytes), nil
		}
	}
	return "", sqlerr.New(sqlerr.InvalidParameter, "the first argument of %s must be %s, as constant text",
		call.Name, what)
}

func dealTable(s *Scope, call *sqlfront.TableCall) (*ir.Pred, error) {
	text, err := firstText(call, "a DeAL program")
	if err != nil {
		return nil, err
	}
	if len(call.Args) > 1 {
		return nil, sqlerr.New(sqlerr.InvalidParameter, "%s takes one argument", call.Name).At(call.Args[1].Offset)
	}
	visible := s.dealScope(call.Relation)
	if call.Name == "why" {
		visible.Why = s.Options
	}
	pred, err := s.Local.Rules.Table(text, visible)
	if err != nil {
		return nil, s.placeInLiteral(err, text, call.Args[0].Offset)
	}
	return pred, nil
}

// fileReader returns the function that reads a path in one format. Its named arguments are format.TextOptions.
func fileReader(kind format.Kind) func(*Scope, *sqlfront.TableCall) (*ir.Pred, error) {
	return func(s *Scope, call *sqlfront.TableCall) (*ir.Pred, error) {
		path, err := firstText(call, "a path")
		if err != nil {
			return nil, err
		}
		spec := storage.FileSpec{Path: path, Kind: kind, Options: map[string]string{}}
		for _, arg := range call.Args[1:] {
			_, repeated := spec.Options[arg.Name]
			switch {
			case kind == format.Parquet:
				return nil, sqlerr.New(sqlerr.InvalidParameter, "%s takes only a path", call.Name).At(arg.Offset)
			case arg.Name == "" || arg.Value.Null || repeated:
				return nil, sqlerr.New(sqlerr.InvalidParameter, "an option of %s is given once, as name => value",
					call.Name).At(arg.Offset)
			}
			spec.Options[arg.Name] = string(codec.AppendText(nil, arg.Type, arg.Value, nil))
		}
		rows, err := s.Store.OpenFile(s.Env.Task, spec)
		if err != nil {
			return nil, err
		}
		return ir.FromTable(filepath.Base(path), rows), nil
	}
}
