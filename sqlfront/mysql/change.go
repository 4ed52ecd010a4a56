package mysql

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// target returns the one table that a statement changes.
func (c *converter) target(command string, refs *ast.TableRefsClause) *pg.RangeVar {
	table := c.source(refs.TableRefs).GetRangeVar()
	if table == nil {
		unsupported(c.start(), "%s of a join", command)
	}
	return table
}

func (c *converter) insert(s *ast.InsertStmt) *pg.Node {
	switch {
	case s.IsReplace:
		unsupported(c.start(), "REPLACE")
	case len(s.OnDuplicate) > 0:
		unsupported(c.at(s.OnDuplicate[0].Expr), "ON DUPLICATE KEY UPDATE")
	}
	insert := &pg.InsertStmt{Relation: c.target("INSERT", s.Table), Override: pg.OverridingKind_OVERRIDING_NOT_SET}
	for _, column := range s.Columns {
		insert.Cols = append(insert.Cols, pg.MakeResTargetNodeWithName(column.Name.O, nowhere))
	}
	if s.IgnoreErr {
		insert.OnConflictClause = &pg.OnConflictClause{
			Action: pg.OnConflictAction_ONCONFLICT_NOTHING, Location: nowhere,
		}
	}
	switch {
	case s.Select != nil:
		insert.SelectStmt = selectNode(c.query(s.Select))
	case len(s.Lists) > 1 || len(s.Lists[0]) > 0: // otherwise it is one row of defaults
		values := newSelect()
		for _, list := range s.Lists {
			if len(list) == 0 {
				unsupported(c.start(), "an empty row among several")
			}
			values.ValuesLists = append(values.ValuesLists, pg.MakeListNode(c.exprs(list)))
		}
		insert.SelectStmt = selectNode(values)
	}
	return &pg.Node{Node: &pg.Node_InsertStmt{InsertStmt: insert}}
}

func (c *converter) update(s *ast.UpdateStmt) *pg.Node {
	if s.Limit != nil || s.IgnoreErr {
		unsupported(c.start(), "UPDATE with LIMIT or IGNORE")
	}
	update := &pg.UpdateStmt{
		Relation: c.target("UPDATE", s.TableRefs), WhereClause: c.optional(s.Where), WithClause: c.with(s.With),
	}
	assigned := map[string]bool{}
	for _, assignment := range s.List {
		value := c.expr(assignment.Expr)
		each(value, func(ref *pg.ColumnRef) {
			if name := ref.Fields[len(ref.Fields)-1].GetString_().GetSval(); assigned[strings.ToLower(name)] {
				fail(ref.Location, sqlerr.Unsupported("reading column %q after the same UPDATE has set it", name).
					WithDetail("MySQL would read the new value, and standard SQL the old."))
			}
		})
		name := assignment.Column.Name
		assigned[name.L] = true
		update.TargetList = append(update.TargetList,
			pg.MakeResTargetNodeWithNameAndVal(name.O, value, c.at(assignment.Expr)))
	}
	return &pg.Node{Node: &pg.Node_UpdateStmt{UpdateStmt: update}}
}

func (c *converter) delete(s *ast.DeleteStmt) *pg.Node {
	if s.Limit != nil || s.IsMultiTable {
		unsupported(c.start(), "DELETE with LIMIT, or with a list of tables")
	}
	return &pg.Node{Node: &pg.Node_DeleteStmt{DeleteStmt: &pg.DeleteStmt{
		Relation: c.target("DELETE", s.TableRefs), WhereClause: c.optional(s.Where), WithClause: c.with(s.With),
	}}}
}
