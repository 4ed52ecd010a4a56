package database

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"

	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/sqlfront/mysql"
	"github.com/dealdb/dealdb/storage"
)

// adoptMySQL readies the execution for a statement in that dialect, and returns the statement to plan.
func (x *execution) adoptMySQL(s sqlfront.Statement) sqlfront.Statement {
	x.KeepsZero = mysql.KeepsZero(x.conn.Setting(mysql.ModeSetting))
	table, _ := namedColumns(s.Node)
	if table == nil {
		return s
	}
	r, _ := x.Find(table) // planning reports what is wrong
	if r == nil || !respell(s.Node, r, false) {
		return s
	}
	s.Node = proto.Clone(s.Node).(*pg.Node)
	respell(s.Node, r, true)
	return s
}

// respell reports whether a statement names columns of r in another case than r's and, if asked, changes them.
func respell(statement *pg.Node, r *storage.Relation, change bool) (differs bool) {
	_, names := namedColumns(statement)
	for _, name := range names {
		i := slices.IndexFunc(r.Columns, func(c storage.Column) bool { return strings.EqualFold(c.Name, *name) })
		if i < 0 || slices.ContainsFunc(r.Columns, func(c storage.Column) bool { return c.Name == *name }) {
			continue
		}
		if differs = true; change {
			*name = r.Columns[i].Name
		}
	}
	return differs
}

// namedColumns returns the table that a statement changes, and the names of its columns that the binder does not see.
func namedColumns(statement *pg.Node) (table *pg.RangeVar, names []*string) {
	var targets []*pg.Node
	switch stmt := tree.Unwrap(statement).(type) {
	case *pg.InsertStmt:
		table, targets = stmt.Relation, stmt.Cols
	case *pg.UpdateStmt:
		table, targets = stmt.Relation, stmt.TargetList
	case *pg.AlterTableStmt:
		table = stmt.Relation
		tree.Each(stmt, func(cmd *pg.AlterTableCmd) { names = append(names, &cmd.Name) })
		tree.Each(stmt, func(constraint *pg.Constraint) {
			for _, key := range constraint.Keys {
				names = append(names, &key.GetString_().Sval)
			}
		})
		tree.Each(stmt, func(ref *pg.ColumnRef) {
			if last := ref.Fields[len(ref.Fields)-1].GetString_(); last != nil {
				names = append(names, &last.Sval)
			}
		})
	}
	for _, target := range targets {
		names = append(names, &target.GetResTarget().Name)
	}
	return table, names
}
