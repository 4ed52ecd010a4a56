package database

import (
	"strings"

	"github.com/dealdb/dealdb/datalog/deal"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// planDeal returns a plan for each query of a text. Its rules become the connection's at once: they are a part of the
// transaction, so a query that fails takes them back.
func (x *execution) planDeal(text *deal.Text) ([]*scope.Plan, error) {
	if x.Describing {
		x.Infer(make([]types.Type, text.Params))
	}
	visible := x.Deal()
	if x.conn.client.Why && !text.Explain {
		visible.Why = x.Options
	}
	compiled, err := x.Local.Rules.Compile(text, visible)
	if err != nil {
		return nil, err
	}
	switch {
	case text.Explain && len(compiled.Queries) == 0:
		return nil, sqlerr.New(sqlerr.Syntax, "EXPLAIN needs a query").WithHint("End the text with ?- goal.")
	case x.Describing:
		x.Infer(compiled.ParamTypes)
	case !text.Explain:
		if x.Local.Rules = compiled.Rules; len(compiled.Replaced) > 0 {
			x.Noticef("replacing the rules for %s", strings.Join(compiled.Replaced, ", "))
		}
	}
	if len(compiled.Queries) == 0 {
		return []*scope.Plan{action(func() (string, error) { return "CREATE RULE", nil })}, nil
	}
	plans := make([]*scope.Plan, len(compiled.Queries))
	for i, program := range compiled.Queries {
		if plans[i] = (&scope.Plan{Columns: scope.Result(program.Output.Columns), Program: program}); text.Explain {
			plans[i] = x.explain(program, text.Analyze)
		}
	}
	return plans, nil
}
