package database

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/settings"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/sqlfront"
)

func (x *execution) planExplain(stmt *pg.ExplainStmt, s sqlfront.Statement) (*scope.Plan, error) {
	analyze, err := wantsAnalyze(stmt.Options)
	if err != nil {
		return nil, err
	}
	if s.Node = stmt.Query; s.Node.GetDeclareCursorStmt() != nil {
		s.Node = s.Node.GetDeclareCursorStmt().Query
	}
	inner := x
	if !x.Describing {
		inner = x.withParams(x.Text, x.Params)
		inner.Explaining = true
	}
	plan, err := inner.planSQL(s)
	switch {
	case err != nil:
		return nil, err
	case plan.Program == nil:
		return nil, sqlerr.Unsupported("EXPLAIN of this statement")
	case analyze && plan.Run != nil:
		return nil, sqlerr.Unsupported("EXPLAIN ANALYZE of a statement that writes").WithHint("Analyze its query.")
	}
	return x.explain(plan.Program, analyze), nil
}

func wantsAnalyze(options []*pg.Node) (analyze bool, err error) {
	for _, node := range options {
		option := node.GetDefElem()
		value, at := tree.Argument(option), int(option.Location)
		on, isSwitch := settings.ParseBool(value)
		switch option.Defname {
		case "format":
			if !strings.EqualFold(value, "text") {
				return false, sqlerr.Unsupported("EXPLAIN format %s", value).At(at)
			}
		case "analyze", "verbose", "costs", "buffers", "timing", "summary", "settings", "wal":
			if !isSwitch {
				return false, sqlerr.New(sqlerr.Syntax, "%s requires a Boolean value", option.Defname).At(at)
			}
			analyze = analyze || on && option.Defname == "analyze"
		default:
			return false, sqlerr.New(sqlerr.Syntax, "unrecognized EXPLAIN option %q", option.Defname).At(at)
		}
	}
	return analyze, nil
}

func (x *execution) explain(program *ir.Program, analyze bool) *scope.Plan {
	return report("EXPLAIN", []string{"QUERY PLAN"}, func() ([]string, error) {
		return x.engine.explain(x.Env, program, x.options, analyze)
	})
}
