package deal

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/deal/internal/lower"
	"github.com/dealdb/dealdb/datalog/deal/internal/syntax"
	"github.com/dealdb/dealdb/datalog/deal/internal/why"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// Compiled is a text that has passed every check.
type Compiled struct {
	// Rules has the text's rules, in place of the earlier ones of the same predicates.
	Rules *Rules
	// Replaced names the predicates that had earlier rules.
	Replaced []string
	// Queries has a program for each query, in order.
	Queries []*ir.Program
	// ParamTypes has the given or inferred type of each $n.
	ParamTypes []types.Type
}

// Compile checks the rules of a text, with those of r that depend on them, and translates its queries.
func (r *Rules) Compile(text *Text, scope Scope) (*Compiled, error) {
	return r.compile(text, scope, true)
}

// Table translates the text of deal($$ ... $$) or why($$ ... $$), which must have one query. Its rules are private to
// the result.
func (r *Rules) Table(text string, scope Scope) (*ir.Pred, error) {
	function := "deal"
	if scope.Why != nil {
		function = "why"
	}
	parsed, err := parseQuery(function, text)
	if err != nil {
		return nil, err
	}
	compiled, err := r.compile(parsed, scope, false)
	if err != nil {
		return nil, err
	}
	return compiled.Queries[0].Output, nil
}

// parseQuery reads the argument of a table function.
func parseQuery(function, text string) (*Text, error) {
	parsed, err := Parse(text)
	switch {
	case err != nil:
		return nil, err
	case parsed.Explain:
		return nil, sqlerr.New(sqlerr.Syntax, "EXPLAIN cannot stand within %s()", function).At(0)
	case parsed.Queries == 0:
		return nil, sqlerr.New(sqlerr.Syntax, `%s() needs a query, as in "?- goal."`, function).At(len(text))
	case parsed.Queries > 1:
		return nil, sqlerr.New(sqlerr.Syntax, "%s() takes only one query", function).At(parsed.program.Queries[1].Pos())
	}
	return parsed, nil
}

// compile translates a text. Unless its rules are to last, it does not matter what they do to earlier ones.
func (r *Rules) compile(text *Text, scope Scope, lasting bool) (*Compiled, error) {
	params := make([]*ir.Const, len(scope.Params))
	for i, p := range scope.Params {
		if params[i] = ir.Null(p.Type); p.Type != types.Unknown {
			params[i].Value = types.Value{Null: p.Value.Null, Word: p.Value.Word, Bytes: slices.Clone(p.Value.Bytes)}
		}
	}
	compiled, first, err := r.translate(text, scope, params, lasting)
	if err != nil || !slices.ContainsFunc(params, func(p *ir.Const) bool { return p.T == types.Unknown }) {
		return compiled, err
	}
	// That translation served to infer types, and the next has the values.
	for i, p := range scope.Params {
		if p.Type != types.Unknown {
			continue
		}
		typed, err := ir.Coerce(scope.Env, &ir.Const{Value: p.Value, T: p.Type}, first.ParamType(i+1), fn.Explicit)
		if err != nil {
			return nil, err
		}
		params[i] = typed.(*ir.Const)
	}
	compiled, _, err = r.translate(text, scope, params, lasting)
	return compiled, err
}

// translate returns the result, and a Lowerer that has seen every use of a parameter.
func (r *Rules) translate(text *Text, scope Scope, params []*ir.Const, lasting bool) (*Compiled, *lower.Lowerer,
	error) {
	origin := &lower.Origin{Declarations: text.program.Declarations, Params: params, Words: scope.Words}
	definitions := lower.Define(text.program.Rules, origin)
	compiled := &Compiled{Rules: r.with(definitions)}
	for _, p := range params {
		compiled.ParamTypes = append(compiled.ParamTypes, p.T)
	}
	var unchecked []string
	for _, def := range definitions {
		if err := checkName(def, scope); err != nil {
			return nil, nil, err
		}
		if unchecked = append(unchecked, def.Name); r.Has(def.Name) {
			compiled.Replaced = append(compiled.Replaced, def.Name)
		}
	}
	if lasting && len(unchecked) > 0 {
		unchecked = append(unchecked, compiled.Rules.dependents(unchecked)...)
	}
	l := compiled.Rules.lowerer(scope, origin)
	if err := l.Check(unchecked); err != nil {
		return nil, nil, err
	}
	for i, query := range text.program.Queries {
		// Passes change a program in place, so no two may share a predicate.
		if i > 0 {
			l = l.Fresh()
		}
		output, err := translateQuery(l, query, scope)
		if err != nil {
			return nil, nil, err
		}
		compiled.Queries = append(compiled.Queries, &ir.Program{Output: output})
	}
	return compiled, l, nil
}

func translateQuery(l *lower.Lowerer, query *syntax.Rule, scope Scope) (*ir.Pred, error) {
	if scope.Why == nil {
		return l.Query(query)
	}
	outline, err := l.Outline(query)
	if err != nil {
		return nil, err
	}
	return why.Table(outline, *scope.Why), nil
}

func checkName(def *lower.Definition, scope Scope) error {
	if scope.Shadow {
		return nil
	}
	// A table that cannot be read, such as a corrupt file, has the name all the same.
	if stored, err := scope.Catalog.Relation(def.Name); stored == nil && err == nil {
		return nil
	}
	return sqlerr.New(sqlerr.DuplicateTable, "%q is a table or a view, and cannot have rules", def.Name).
		At(def.Rules[0].Pos()).WithHint("Give the predicate another name, and a rule that reads %s.", def.Name)
}
