package bind

import (
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

func (s *scope) expr(n *pg.Node) ir.Expr {
	switch v := n.GetNode().(type) {
	case *pg.Node_AConst:
		return s.literal(v.AConst)
	case *pg.Node_ColumnRef:
		return s.columnRef(v.ColumnRef)
	case *pg.Node_ParamRef:
		return s.param(v.ParamRef)
	case *pg.Node_AExpr:
		return s.operation(v.AExpr)
	case *pg.Node_BoolExpr:
		return s.logic(v.BoolExpr)
	case *pg.Node_FuncCall:
		return s.call(v.FuncCall)
	case *pg.Node_TypeCast:
		return s.typeCast(v.TypeCast)
	case *pg.Node_NullTest:
		return s.nullTest(v.NullTest)
	case *pg.Node_BooleanTest:
		return s.booleanTest(v.BooleanTest)
	case *pg.Node_CaseExpr:
		return s.caseExpr(v.CaseExpr)
	case *pg.Node_CoalesceExpr:
		return s.coalesce(v.CoalesceExpr)
	case *pg.Node_MinMaxExpr:
		args, name := s.exprs(v.MinMaxExpr.Args), extremeName(v.MinMaxExpr)
		s.unify(strings.ToUpper(name), args, locations(v.MinMaxExpr.Args))
		return s.apply(name, v.MinMaxExpr.Location, args...)
	case *pg.Node_SubLink:
		return s.subquery(v.SubLink)
	case *pg.Node_AArrayExpr:
		return s.array(v.AArrayExpr, types.Unknown)
	case *pg.Node_RowExpr:
		return s.record(s.rowFields(v.RowExpr), v.RowExpr.Location)
	case *pg.Node_AIndirection:
		return s.indirection(v.AIndirection.Arg, v.AIndirection.Indirection)
	case *pg.Node_CollateClause:
		return s.collate(v.CollateClause)
	case *pg.Node_SqlvalueFunction:
		return s.valueFunction(v.SqlvalueFunction)
	case *pg.Node_GroupingFunc:
		return s.grouping(v.GroupingFunc)
	case *pg.Node_SetToDefault:
		failf(v.SetToDefault.Location, sqlerr.Syntax, "DEFAULT is not allowed in this context")
	}
	unsupported(locate(n), "%s", describeExpr(n))
	return nil
}

func describeExpr(n *pg.Node) string {
	switch kind := string(payload(n).Descriptor().Name()); {
	case strings.HasPrefix(kind, "Xml"):
		return "XML"
	case strings.HasPrefix(kind, "Json"):
		return "SQL/JSON syntax"
	case kind == "CurrentOfExpr":
		return "WHERE CURRENT OF"
	default:
		return "the expression " + kind
	}
}

func (s *scope) exprs(list []*pg.Node) []ir.Expr {
	exprs := make([]ir.Expr, len(list))
	for i, n := range list {
		exprs[i] = s.expr(n)
	}
	return exprs
}

func locations(list []*pg.Node) func(int) int32 {
	return func(i int) int32 { return locate(list[i]) }
}

// condition binds the boolean operand of a construct.
func (s *scope) condition(construct string, n *pg.Node) ir.Expr {
	e := s.expr(n)
	if e.Type() == types.Bool {
		return e
	}
	if s.mysql {
		e = s.asCondition(e, locate(n))
	}
	return s.argumentOf(construct, e, types.Bool, locate(n))
}

func int4(n int64) *ir.Const { return &ir.Const{Value: types.IntValue(n), T: types.Int4} }

func untypedText(s string) *ir.Const { return &ir.Const{Value: types.TextValue(s), T: types.Unknown} }

func (s *scope) literal(c *pg.A_Const) ir.Expr {
	switch v := c.Val.(type) {
	case *pg.A_Const_Ival:
		return int4(int64(v.Ival.Ival))
	case *pg.A_Const_Fval:
		return s.number(v.Fval.Fval, c.Location)
	case *pg.A_Const_Boolval:
		return ir.Bool(v.Boolval.Boolval)
	case *pg.A_Const_Sval:
		return untypedText(v.Sval.Sval)
	case *pg.A_Const_Bsval:
		unsupported(c.Location, "a bit string")
	}
	return ir.Null(types.Unknown)
}

// number gives a numeral the smallest of integer, bigint and numeric that holds it.
func (s *scope) number(text string, at int32) ir.Expr {
	text = strings.ReplaceAll(text, "_", "")
	if strings.ContainsAny(text, "xXoObB") {
		if n, ok := new(big.Int).SetString(text, 0); ok {
			text = n.String()
		}
	}
	n, err := strconv.ParseInt(text, 10, 64)
	switch {
	case err != nil:
		return s.coerce(untypedText(text), types.Numeric, fn.Implicit, at)
	case math.MinInt32 <= n && n <= math.MaxInt32:
		return int4(n)
	}
	return ir.Int(n)
}

func (s *scope) param(ref *pg.ParamRef) ir.Expr {
	const maxParams = math.MaxUint16
	index := int(ref.Number) - 1
	if index < 0 || index >= maxParams || index >= len(s.Params) && !s.Describe {
		failf(ref.Location, sqlerr.UndefinedParameter, "there is no parameter $%d", ref.Number)
	}
	for index >= len(s.paramTypes) {
		s.paramTypes = append(s.paramTypes, types.Unknown)
	}
	value := ir.Null(types.Unknown)
	if index < len(s.Params) {
		if value.T = s.Params[index].Type; !s.Describe {
			value.Value = s.Params[index].Value
		}
	}
	if t := s.paramTypes[index]; t != types.Unknown {
		return s.coerce(value, t, fn.Explicit, ref.Location)
	}
	if s.untyped == nil {
		s.untyped = map[*ir.Const]int{}
	}
	s.untyped[value] = index
	return value
}

func (s *scope) logic(e *pg.BoolExpr) ir.Expr {
	construct := strings.TrimSuffix(e.Boolop.String(), "_EXPR")
	args := make([]ir.Expr, len(e.Args))
	for i, arg := range e.Args {
		args[i] = s.condition(construct, arg)
	}
	if e.Boolop == pg.BoolExprType_NOT_EXPR {
		return plan.Not(args[0])
	}
	return &ir.Logic{Or: e.Boolop == pg.BoolExprType_OR_EXPR, Args: args}
}

// nullTest binds IS [NOT] NULL, which for a row asks about all its fields.
func (s *scope) nullTest(test *pg.NullTest) ir.Expr {
	e, negated := s.expr(test.Arg), test.Nulltesttype == pg.NullTestType_IS_NOT_NULL
	if t := e.Type(); t.Kind != types.KindRecord || t.Array {
		return &ir.IsNull{Arg: e, Negated: negated}
	}
	var tests []ir.Expr
	for _, field := range s.fieldsOf(e, test.Location) {
		tests = append(tests, &ir.IsNull{Arg: field, Negated: negated})
	}
	return plan.And(tests...)
}

func (s *scope) booleanTest(test *pg.BooleanTest) ir.Expr {
	construct := strings.ReplaceAll(test.Booltesttype.String(), "_", " ")
	e, negated := s.condition(construct, test.Arg), strings.Contains(construct, "NOT")
	if strings.HasSuffix(construct, "UNKNOWN") {
		return &ir.IsNull{Arg: e, Negated: negated}
	}
	same := &ir.Compare{Op: ir.Same, Left: e, Right: ir.Bool(strings.HasSuffix(construct, "TRUE"))}
	if negated {
		return plan.Not(same)
	}
	return same
}

// conditional binds a construct that may skip its operands, where a function cannot return rows.
func (s *scope) conditional(construct string) (leave func()) {
	outer := s.level.clause
	if outer.generators {
		s.level.clause.generators, s.level.clause.name = false, construct
	}
	return func() { s.level.clause = outer }
}

func (s *scope) caseExpr(c *pg.CaseExpr) ir.Expr {
	defer s.conditional("CASE")()
	var operand ir.Expr
	if c.Arg != nil {
		operand = s.repeat(s.resolveLiteral(s.expr(c.Arg), c.Location), len(c.Args), c.Location)
	}
	// ELSE comes first, since it has the greatest say in the type.
	results, nodes := []ir.Expr{ir.Null(types.Unknown)}, []*pg.Node{c.Defresult}
	branches := make([]ir.Branch, len(c.Args))
	for i, arg := range c.Args {
		when := arg.GetCaseWhen()
		if operand != nil {
			branches[i].When = s.binary("=", operand, s.expr(when.Expr), when.Location, nil, when.Expr)
		} else {
			branches[i].When = s.condition("CASE/WHEN", when.Expr)
		}
		results, nodes = append(results, s.expr(when.Result)), append(nodes, when.Result)
	}
	if c.Defresult != nil {
		results[0] = s.expr(c.Defresult)
	}
	s.unify("CASE", results, locations(nodes))
	for i := range branches {
		branches[i].Then = results[i+1]
	}
	return &ir.Case{Branches: branches, Else: results[0]}
}

func (s *scope) coalesce(c *pg.CoalesceExpr) ir.Expr {
	defer s.conditional("COALESCE")()
	args := s.exprs(c.Args)
	s.unify("COALESCE", args, locations(c.Args))
	return &ir.Coalesce{Args: args}
}

// array binds ARRAY[...]. A cast around it gives the type of the elements, which is otherwise unknown.
func (s *scope) array(a *pg.A_ArrayExpr, elem types.Type) ir.Expr {
	elements := s.exprs(a.Elements)
	switch {
	case slices.ContainsFunc(elements, func(e ir.Expr) bool { return e.Type().IsList() }):
		unsupported(a.Location, "an array of more than one dimension")
	case elem != types.Unknown:
		for i, e := range elements {
			elements[i] = s.coerce(e, elem, fn.Explicit, locate(a.Elements[i]))
		}
	case len(elements) == 0:
		fail(a.Location, sqlerr.New(sqlerr.IndeterminateType, "cannot determine type of empty array").
			WithHint("Explicitly cast to the desired type, for example ARRAY[]::integer[]."))
	default:
		elem = s.unify("ARRAY", elements, locations(a.Elements))
	}
	var packed []byte
	for _, e := range elements {
		constant, ok := e.(*ir.Const)
		if !ok {
			return &ir.Call{Fn: fn.MakeArray(elem, len(elements)), Args: elements}
		}
		packed = types.AppendElement(packed, elem, constant.Value)
	}
	return &ir.Const{Value: types.Value{Bytes: packed}, T: types.ArrayOf(elem)}
}

// rowFields binds the fields of ROW(...), in which a star stands for many.
func (s *scope) rowFields(row *pg.RowExpr) (fields []ir.Expr) {
	for _, arg := range row.Args {
		_, exprs := s.expand(arg)
		fields = append(fields, exprs...)
	}
	return fields
}

// expand binds an entry of a select list or a row. It gives names only to the columns of a star.
func (s *scope) expand(n *pg.Node) (names []string, exprs []ir.Expr) {
	if ref := n.GetColumnRef(); ref != nil && endsInStar(ref.Fields) {
		for _, c := range s.star(ref) {
			names, exprs = append(names, c.name), append(exprs, s.use(c, ref.Location))
		}
		return names, exprs
	}
	path := n.GetAIndirection()
	if path == nil || !endsInStar(path.Indirection) {
		return nil, []ir.Expr{s.expr(n)}
	}
	record := s.indirection(path.Arg, path.Indirection[:len(path.Indirection)-1])
	if t := record.Type(); t.Kind != types.KindRecord || t.Array {
		failf(locate(n), sqlerr.WrongObjectType, "type %s is not composite", t)
	}
	for _, field := range record.Type().Fields() {
		names = append(names, field.Name)
	}
	return names, s.fieldsOf(record, locate(n))
}

// record returns a row whose fields have no names of their own.
func (s *scope) record(fields []ir.Expr, at int32) ir.Expr {
	names, typed := make([]string, len(fields)), make([]ir.Expr, len(fields))
	for i, field := range fields {
		names[i], typed[i] = "f"+strconv.Itoa(i+1), s.resolveLiteral(field, at)
	}
	return makeRecord(names, typed)
}

func makeRecord(names []string, values []ir.Expr) ir.Expr {
	fields := make([]types.Column, len(values))
	for i, value := range values {
		fields[i] = types.Column{Name: names[i], Type: value.Type()}
	}
	return &ir.Call{Fn: fn.MakeRecord(types.RecordOf(fields...)), Args: values}
}

func fieldOf(record ir.Expr, i int) ir.Expr {
	if call, ok := record.(*ir.Call); ok && call.Fn.Name == "row" {
		return call.Args[i]
	}
	return &ir.Call{Fn: fn.Field(record.Type(), i), Args: []ir.Expr{record}}
}

func (s *scope) fieldsOf(record ir.Expr, at int32) []ir.Expr {
	fields := make([]ir.Expr, len(record.Type().Fields()))
	if call, ok := record.(*ir.Call); !ok || call.Fn.Name != "row" {
		record = s.repeat(record, len(fields), at)
	}
	for i := range fields {
		fields[i] = fieldOf(record, i)
	}
	return fields
}

// indirection binds the subscripts and field names that follow an expression.
func (s *scope) indirection(arg *pg.Node, steps []*pg.Node) ir.Expr {
	e, at := s.expr(arg), locate(arg)
	for i, step := range steps {
		switch indices := step.GetAIndices(); {
		case indices != nil && i > 0 && steps[i-1].GetAIndices() != nil && e.Type().Base() != types.JSONB:
			unsupported(at, "an array of more than one dimension")
		case indices != nil:
			e = s.subscript(e, indices, at)
		case step.GetAStar() != nil:
			unsupported(at, `row expansion via "*" in this place`)
		default:
			e = selectField(e, step.GetString_().Sval, at)
		}
	}
	return e
}

func selectField(record ir.Expr, name string, at int32) ir.Expr {
	t := record.Type()
	if t.Kind != types.KindRecord || t.Array {
		failf(at, sqlerr.WrongObjectType, "column notation .%s applied to type %s, which is not a composite type", name,
			t)
	}
	i := slices.IndexFunc(t.Fields(), func(field types.Column) bool { return field.Name == name })
	if i < 0 {
		failf(at, sqlerr.UndefinedColumn, "could not identify column %q in record data type", name)
	}
	return &ir.Call{Fn: fn.Field(t, i), Args: []ir.Expr{record}} // which keeps the other fields in sight of grouping
}

func (s *scope) subscript(list ir.Expr, indices *pg.A_Indices, at int32) ir.Expr {
	t := list.Type()
	if t == types.JSONB && !indices.IsSlice {
		step := s.resolveLiteral(s.expr(indices.Uidx), at)
		if !step.Type().IsText() && !step.Type().IsInteger() {
			failf(locate(indices.Uidx), sqlerr.DatatypeMismatch, "subscript type %s is not supported", step.Type())
		}
		return s.apply("#>", at, list, pathOf(s.coerce(step, types.Text, fn.Explicit, at)))
	}
	if !t.IsList() {
		failf(at, sqlerr.DatatypeMismatch, "cannot subscript type %s because it does not support subscripting",
			t.Base())
	}
	bound := func(n *pg.Node, missing int64) ir.Expr {
		if n == nil {
			return int4(missing)
		}
		index, err := s.convert(s.expr(n), types.Int4, fn.Assignment)
		if err != nil && sqlerr.From(err).Code == sqlerr.DatatypeMismatch {
			failf(locate(n), sqlerr.DatatypeMismatch, "array subscript must have type integer")
		}
		check(locate(n), err)
		return index
	}
	if indices.IsSlice {
		args := []ir.Expr{list, bound(indices.Lidx, math.MinInt32), bound(indices.Uidx, math.MaxInt32)}
		return &ir.Call{Fn: fn.Slice(t), Args: args}
	}
	return &ir.Call{Fn: fn.Subscript(t), Args: []ir.Expr{list, bound(indices.Uidx, 0)}}
}

// valueFunction binds CURRENT_DATE, CURRENT_USER and their like.
func (s *scope) valueFunction(f *pg.SQLValueFunction) ir.Expr {
	name := valueFunctionName(f)
	switch name {
	case "current_time":
		unsupported(f.Location, "type time with time zone")
	case "current_role", "user":
		name = "current_user"
	case "current_catalog":
		name = "current_database"
	}
	t, isClock := map[string]types.Type{
		"current_date": types.Date, "current_timestamp": types.Timestamptz,
		"localtime": types.Time, "localtimestamp": types.Timestamp,
	}[name]
	if !isClock {
		return s.apply(name, f.Location)
	}
	if strings.HasSuffix(f.Op.String(), "_N") {
		t = withModifier(t, []int{int(f.Typmod)}, f.Location)
	}
	return s.coerce(s.apply("now", f.Location), t, fn.Explicit, f.Location)
}
