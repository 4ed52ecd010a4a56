package mysql

import (
	"math"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pingcap/tidb/pkg/parser/ast"
)

func (c *converter) query(node ast.Node) *pg.SelectStmt {
	defer c.nest(1)()
	switch q := node.(type) {
	case *ast.SubqueryExpr:
		return c.query(q.Query)
	case *ast.SelectStmt:
		return c.simpleSelect(q)
	case *ast.SetOprStmt:
		return c.finish(c.query(q.SelectList), q.With, q.OrderBy, q.Limit)
	case *ast.SetOprSelectList:
		with := q.With
		if only, ok := q.Selects[0].(*ast.SelectStmt); ok && only.With == with { // the parser repeats it
			with = nil
		}
		return c.finish(c.setOperations(q.Selects), with, q.OrderBy, q.Limit)
	}
	unsupported(c.start(), "this form of query")
	return nil
}

// finish adds the clauses around a query, which may be one in parentheses that has its own.
func (c *converter) finish(q *pg.SelectStmt, with *ast.WithClause, order *ast.OrderByClause, limit *ast.Limit,
) *pg.SelectStmt {
	ordered := q.SortClause != nil || q.LimitCount != nil || q.LimitOffset != nil
	if with != nil && q.WithClause != nil || ordered && (order != nil || limit != nil) ||
		q.Larg != nil && order != nil && !namesOnly(order) {
		q = selectAll(derivedTable(q, "result"))
	}
	if with != nil {
		q.WithClause = c.with(with)
	}
	if order != nil {
		q.SortClause = c.orderBy(order)
	}
	if limit != nil {
		q.LimitCount, q.LimitOffset = c.rowCount(limit.Count), c.rowCount(limit.Offset)
		q.LimitOption = pg.LimitOption_LIMIT_OPTION_COUNT
	}
	return q
}

// namesOnly reports whether ORDER BY has only names and positions, as PostgreSQL requires after UNION.
func namesOnly(order *ast.OrderByClause) bool {
	for _, item := range order.Items {
		switch item.Expr.(type) {
		case *ast.ColumnNameExpr, *ast.PositionExpr:
		default:
			return false
		}
	}
	return true
}

func (c *converter) rowCount(e ast.ExprNode) *pg.Node {
	if value, ok := e.(ast.ValueExpr); ok {
		if n, ok := value.GetValue().(uint64); ok { // the greatest one is how MySQL says "no limit"
			return integer(int64(min(n, math.MaxInt64/2)), nowhere)
		}
	}
	return c.optional(e)
}

// setOperations builds the tree for a flat list of queries. INTERSECT binds more tightly than the others.
func (c *converter) setOperations(list []ast.Node) *pg.SelectStmt {
	defer c.nest(len(list) - 1)()
	root := c.query(list[0])
	last := &root // the operand that an INTERSECT would take
	for _, node := range list[1:] {
		var kind ast.SetOprType
		switch q := node.(type) {
		case *ast.SelectStmt:
			kind = *q.AfterSetOperator
		case *ast.SetOprSelectList:
			kind = *q.AfterSetOperator
		}
		joined := newSelect()
		joined.Rarg = c.query(node)
		joined.All = kind == ast.UnionAll || kind == ast.ExceptAll || kind == ast.IntersectAll
		switch kind {
		case ast.Intersect, ast.IntersectAll:
			joined.Op, joined.Larg = pg.SetOperation_SETOP_INTERSECT, *last
			*last = joined
			continue
		case ast.Except, ast.ExceptAll:
			joined.Op = pg.SetOperation_SETOP_EXCEPT
		default:
			joined.Op = pg.SetOperation_SETOP_UNION
		}
		joined.Larg, root, last = root, joined, &joined.Rarg
	}
	return root
}

func (c *converter) with(with *ast.WithClause) *pg.WithClause {
	if with == nil {
		return nil
	}
	clause := &pg.WithClause{Recursive: with.IsRecursive, Location: nowhere}
	for _, cte := range with.CTEs {
		body := c.query(cte.Query)
		if with.IsRecursive && body.Op == pg.SetOperation_SETOP_UNION {
			body = standardRecursion(cte.Name.L, spelled(cte.ColNameList), body)
		}
		clause.Ctes = append(clause.Ctes, namedQuery(cte.Name.L, spelled(cte.ColNameList), body, c.at(cte.Query)))
	}
	return clause
}

func spelled(list []ast.CIStr) (nodes []*pg.Node) {
	for _, name := range list {
		nodes = append(nodes, pg.MakeStrNode(name.O))
	}
	return nodes
}

func (c *converter) simpleSelect(s *ast.SelectStmt) *pg.SelectStmt {
	switch {
	case s.SelectIntoOpt != nil:
		unsupported(c.start(), "SELECT ... INTO")
	case s.Kind == ast.SelectStmtKindValues:
		unsupported(c.start(), "VALUES ROW(...) as a query")
	}
	q := newSelect()
	if s.Distinct {
		q.DistinctClause = []*pg.Node{{}}
	}
	for _, field := range s.Fields.Fields {
		q.TargetList = append(q.TargetList, c.field(field))
	}
	if s.From != nil {
		q.FromClause = []*pg.Node{c.source(s.From.TableRefs)}
	}
	q.WhereClause, q.GroupClause = c.optional(s.Where), c.groupBy(s.GroupBy)
	if s.Having != nil {
		q.HavingClause = c.expr(s.Having.Expr)
	}
	for i := range s.WindowSpecs {
		def := c.window(&s.WindowSpecs[i], nowhere)
		q.WindowClause = append(q.WindowClause, &pg.Node{Node: &pg.Node_WindowDef{WindowDef: def}})
	}
	if lock := s.LockInfo; lock != nil && lock.LockType != ast.SelectLockNone {
		if lock.LockType != ast.SelectLockForUpdate && lock.LockType != ast.SelectLockForShare {
			unsupported(c.start(), "NOWAIT, WAIT or SKIP LOCKED")
		}
		q.LockingClause = []*pg.Node{{Node: &pg.Node_LockingClause{LockingClause: &pg.LockingClause{
			Strength: pg.LockClauseStrength_LCS_FORUPDATE, WaitPolicy: pg.LockWaitPolicy_LockWaitBlock,
		}}}}
	}
	q = c.finish(q, s.With, s.OrderBy, s.Limit)
	if s.OrderBy == nil && s.GroupBy != nil && s.GroupBy.Rollup && !s.Distinct {
		q.SortClause = rollupOrder(q.GroupClause[0].GetGroupingSet().Content)
	}
	return q
}

// field converts an entry of a select list. Without an alias, its name is its text.
func (c *converter) field(field *ast.SelectField) *pg.Node {
	at := c.start() + int32(field.Offset)
	if star := field.WildCard; star != nil {
		ref := pg.MakeColumnRefNode(append(qualifiers(star.Schema, star.Table), pg.MakeAStarNode()), at)
		return pg.MakeResTargetNodeWithVal(ref, at)
	}
	name, value := field.AsName.O, c.expr(field.Expr)
	if name == "" {
		const longest = 255
		name = field.OriginalText()
		if column, ok := unparenthesized(field.Expr).(*ast.ColumnNameExpr); ok {
			name = column.Name.Name.O
		} else if s := value.GetAConst().GetSval(); s != nil && s.Sval != "" {
			name = s.Sval
		} else if value.GetAConst().GetIsnull() {
			name = "NULL"
		}
		name = strings.ReplaceAll(strings.ToValidUTF8(name[:min(len(name), longest)], ""), "\x00", "")
	}
	return pg.MakeResTargetNodeWithNameAndVal(name, value, at)
}

func (c *converter) groupBy(clause *ast.GroupByClause) (keys []*pg.Node) {
	if clause == nil {
		return nil
	}
	for _, item := range clause.Items {
		if item.Desc {
			unsupported(c.at(item.Expr), "DESC in GROUP BY")
		}
		keys = append(keys, c.expr(item.Expr))
	}
	if !clause.Rollup {
		return keys
	}
	return []*pg.Node{{Node: &pg.Node_GroupingSet{GroupingSet: &pg.GroupingSet{
		Kind: pg.GroupingSetKind_GROUPING_SET_ROLLUP, Content: keys, Location: nowhere,
	}}}}
}

// rollupOrder puts each total after the rows that it sums, as readers of WITH ROLLUP expect.
func rollupOrder(keys []*pg.Node) (order []*pg.Node) {
	for _, key := range keys {
		if key.GetAConst() != nil { // a position, which GROUPING does not take
			last := sortKey(key, false)
			last.GetSortBy().SortbyNulls = pg.SortByNulls_SORTBY_NULLS_LAST
			order = append(order, last)
			continue
		}
		isTotal := &pg.GroupingFunc{Args: []*pg.Node{key}, Location: nowhere}
		order = append(order, sortKey(&pg.Node{Node: &pg.Node_GroupingFunc{GroupingFunc: isTotal}}, false),
			sortKey(key, false))
	}
	return order
}

func (c *converter) orderBy(clause *ast.OrderByClause) (keys []*pg.Node) {
	if clause == nil {
		return nil
	}
	for _, item := range clause.Items {
		if _, constant := item.Expr.(ast.ValueExpr); !constant { // as in ORDER BY NULL
			keys = append(keys, sortKey(c.expr(item.Expr), item.Desc))
		}
	}
	return keys
}

// sortKey sorts null as the least value.
func sortKey(key *pg.Node, descending bool) *pg.Node {
	if descending {
		return pg.MakeSortByNode(key, pg.SortByDir_SORTBY_DESC, pg.SortByNulls_SORTBY_NULLS_LAST, nowhere)
	}
	return pg.MakeSortByNode(key, pg.SortByDir_SORTBY_ASC, pg.SortByNulls_SORTBY_NULLS_FIRST, nowhere)
}

func (c *converter) source(node ast.ResultSetNode) *pg.Node {
	defer c.nest(1)()
	switch s := node.(type) {
	case *ast.Join:
		return c.join(s)
	case *ast.TableSource:
		name, ok := s.Source.(*ast.TableName)
		if !ok {
			return derivedTable(c.query(s.Source), s.AsName.L)
		}
		table := c.table(name)
		table.Alias = aliasOf(s.AsName.L)
		return &pg.Node{Node: &pg.Node_RangeVar{RangeVar: table}}
	case *ast.TableName:
		return &pg.Node{Node: &pg.Node_RangeVar{RangeVar: c.table(s)}}
	}
	unsupported(c.start(), "this entry of FROM")
	return nil
}

func (c *converter) table(name *ast.TableName) *pg.RangeVar {
	at := c.tableAt(name.Name.L)
	if len(name.PartitionNames) > 0 || name.TableSample != nil || name.AsOf != nil {
		unsupported(at, "PARTITION, TABLESAMPLE or AS OF")
	}
	return &pg.RangeVar{Schemaname: name.Schema.L, Relname: name.Name.L, Inh: true, Relpersistence: "p", Location: at}
}

func (c *converter) join(j *ast.Join) *pg.Node {
	if j.Right == nil {
		return c.source(j.Left)
	}
	join := &pg.JoinExpr{
		Jointype: pg.JoinType_JOIN_INNER, IsNatural: j.NaturalJoin, Larg: c.source(j.Left), Rarg: c.source(j.Right),
	}
	switch j.Tp {
	case ast.LeftJoin:
		join.Jointype = pg.JoinType_JOIN_LEFT
	case ast.RightJoin:
		if join.Jointype = pg.JoinType_JOIN_RIGHT; j.NaturalJoin || len(j.Using) > 0 { // its columns come first
			join.Jointype, join.Larg, join.Rarg = pg.JoinType_JOIN_LEFT, join.Rarg, join.Larg
		}
	}
	if j.On != nil {
		join.Quals = c.expr(j.On.Expr)
	}
	for _, column := range j.Using {
		join.UsingClause = append(join.UsingClause, pg.MakeStrNode(column.Name.O))
	}
	return &pg.Node{Node: &pg.Node_JoinExpr{JoinExpr: join}}
}
