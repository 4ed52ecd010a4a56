package mysql

import (
	"fmt"
	"math"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pingcap/tidb/pkg/parser/ast"
	tidb "github.com/pingcap/tidb/pkg/parser/mysql"
)

func (c *converter) noticef(format string, args ...any) {
	c.notices = append(c.notices, fmt.Sprintf(format, args...))
}

// createTable leaves out what only says how MySQL stores a table: its engine, partitions and plain keys.
func (c *converter) createTable(s *ast.CreateTableStmt) *pg.Node {
	create := &pg.CreateStmt{
		Relation: c.table(s.Table), IfNotExists: s.IfNotExists, Oncommit: pg.OnCommitAction_ONCOMMIT_NOOP,
	}
	switch s.TemporaryKeyword {
	case ast.TemporaryLocal:
		create.Relation.Relpersistence = "t"
	case ast.TemporaryGlobal:
		unsupported(c.start(), "a global temporary table")
	}
	if s.Select != nil {
		if len(s.Cols)+len(s.Constraints) > 0 {
			unsupported(c.start(), "CREATE TABLE with both definitions and a query")
		}
		return &pg.Node{Node: &pg.Node_CreateTableAsStmt{CreateTableAsStmt: &pg.CreateTableAsStmt{
			Query: selectNode(c.query(s.Select)), Objtype: pg.ObjectType_OBJECT_TABLE, IfNotExists: s.IfNotExists,
			Into: &pg.IntoClause{Rel: create.Relation, OnCommit: create.Oncommit},
		}}}
	}
	if s.ReferTable != nil {
		like := &pg.TableLikeClause{Relation: c.table(s.ReferTable), Options: math.MaxInt32} // INCLUDING ALL
		create.TableElts = []*pg.Node{{Node: &pg.Node_TableLikeClause{TableLikeClause: like}}}
	}
	firstID := int64(1)
	for _, option := range s.Options {
		if option.Tp == ast.TableOptionAutoIncrement {
			firstID = int64(min(max(option.UintValue, 1), math.MaxInt64))
		}
	}
	c.declared = map[string]string{}
	for _, column := range s.Cols {
		if _, twice := c.declared[column.Name.Name.L]; !twice {
			c.declared[column.Name.Name.L] = column.Name.Name.O
		}
	}
	for _, column := range s.Cols {
		create.TableElts = append(create.TableElts, c.columnDef(column, firstID))
	}
	for _, constraint := range s.Constraints {
		if converted := c.tableConstraint(s.Table, constraint); converted != nil {
			create.TableElts = append(create.TableElts, converted)
		}
	}
	return &pg.Node{Node: &pg.Node_CreateStmt{CreateStmt: create}}
}

func constraintNode(kind pg.ConstrType, constraint *pg.Constraint) *pg.Node {
	constraint.Contype, constraint.Location = kind, nowhere
	return &pg.Node{Node: &pg.Node_Constraint{Constraint: constraint}}
}

// stored converts a default or a check. It is kept as PostgreSQL's text, in which mysql(...) says whose rules apply.
func (c *converter) stored(e ast.ExprNode) *pg.Node {
	n := c.expr(e)
	if n.GetAConst() != nil {
		return n
	}
	return call("mysql", c.at(e), n)
}

func (c *converter) columnDef(column *ast.ColumnDef, firstID int64) *pg.Node {
	name := c.columnName(column.Name.Name)
	def := &pg.ColumnDef{Colname: name, TypeName: columnType(column.Tp, c.start()), IsLocal: true, Location: nowhere}
	add := func(kind pg.ConstrType, constraint *pg.Constraint) {
		def.Constraints = append(def.Constraints, constraintNode(kind, constraint))
	}
	for _, o := range column.Options {
		switch o.Tp {
		case ast.ColumnOptionNotNull:
			add(pg.ConstrType_CONSTR_NOTNULL, &pg.Constraint{})
		case ast.ColumnOptionPrimaryKey:
			add(pg.ConstrType_CONSTR_PRIMARY, &pg.Constraint{})
		case ast.ColumnOptionUniqKey:
			add(pg.ConstrType_CONSTR_UNIQUE, &pg.Constraint{})
		case ast.ColumnOptionDefaultValue:
			add(pg.ConstrType_CONSTR_DEFAULT, &pg.Constraint{RawExpr: c.stored(o.Expr)})
		case ast.ColumnOptionAutoIncrement, ast.ColumnOptionAutoRandom:
			start := &pg.Node{Node: &pg.Node_Float{Float: &pg.Float{Fval: fmt.Sprint(firstID)}}}
			add(pg.ConstrType_CONSTR_IDENTITY,
				&pg.Constraint{GeneratedWhen: "d", Options: []*pg.Node{option("start", start)}})
		case ast.ColumnOptionCheck:
			if o.Enforced {
				add(pg.ConstrType_CONSTR_CHECK, &pg.Constraint{Conname: o.ConstraintName, RawExpr: c.stored(o.Expr)})
			}
		case ast.ColumnOptionGenerated:
			unsupported(c.at(o.Expr), "a generated column")
		case ast.ColumnOptionReference:
			c.noticef("the foreign key of column %q is not enforced", name)
		case ast.ColumnOptionOnUpdate:
			c.noticef("ON UPDATE of column %q has no effect", name)
		}
	}
	if column.Tp.GetType() == tidb.TypeEnum {
		var labels []*pg.Node
		for _, label := range column.Tp.GetElems() {
			labels = append(labels, text(label))
		}
		self := pg.MakeColumnRefNode(names(name), nowhere)
		member := pg.MakeAExprNode(pg.A_Expr_Kind_AEXPR_IN, names("="), self, pg.MakeListNode(labels), nowhere)
		add(pg.ConstrType_CONSTR_CHECK, &pg.Constraint{RawExpr: member})
	}
	return &pg.Node{Node: &pg.Node_ColumnDef{ColumnDef: def}}
}

// tableConstraint returns nil for one that enforces nothing here.
func (c *converter) tableConstraint(table *ast.TableName, constraint *ast.Constraint) *pg.Node {
	switch constraint.Tp {
	case ast.ConstraintPrimaryKey:
		return constraintNode(pg.ConstrType_CONSTR_PRIMARY, &pg.Constraint{Keys: c.keyColumns(constraint.Keys)})
	case ast.ConstraintUniq, ast.ConstraintUniqKey, ast.ConstraintUniqIndex:
		// Its name is dropped, since MySQL's need to differ only within a table.
		return constraintNode(pg.ConstrType_CONSTR_UNIQUE, &pg.Constraint{Keys: c.keyColumns(constraint.Keys)})
	case ast.ConstraintCheck:
		if constraint.Enforced {
			check := &pg.Constraint{Conname: constraint.Name, RawExpr: c.stored(constraint.Expr)}
			return constraintNode(pg.ConstrType_CONSTR_CHECK, check)
		}
	case ast.ConstraintForeignKey:
		c.noticef("the foreign key from %q to %q is not enforced", table.Name.L, constraint.Refer.Table.Name.L)
	}
	return nil
}

func (c *converter) keyColumns(parts []*ast.IndexPartSpecification) (columns []*pg.Node) {
	for _, part := range parts {
		if part.Expr != nil {
			unsupported(c.at(part.Expr), "a unique key on an expression")
		}
		if part.Length > 0 {
			c.noticef("the key on a prefix of column %q covers the whole column", part.Column.Name.O)
		}
		columns = append(columns, pg.MakeStrNode(c.columnName(part.Column.Name)))
	}
	return columns
}

// alterTable returns a statement for each change that has an effect here.
func (c *converter) alterTable(table *ast.TableName, specs []*ast.AlterTableSpec) (statements []*pg.Node) {
	change := func(cmd *pg.AlterTableCmd) {
		cmd.Behavior = pg.DropBehavior_DROP_RESTRICT
		node := &pg.Node{Node: &pg.Node_AlterTableCmd{AlterTableCmd: cmd}}
		if n := len(statements); n > 0 { // one statement, so that the changes fail together
			alter := statements[n-1].GetAlterTableStmt()
			alter.Cmds = append(alter.Cmds, node)
			return
		}
		statements = append(statements, &pg.Node{Node: &pg.Node_AlterTableStmt{AlterTableStmt: &pg.AlterTableStmt{
			Relation: c.table(table), Objtype: pg.ObjectType_OBJECT_TABLE, Cmds: []*pg.Node{node},
		}}})
	}
	for _, spec := range specs {
		switch kind := spec.Tp; {
		case kind == ast.AlterTableDisableKeys, kind == ast.AlterTableEnableKeys, kind == ast.AlterTableDropForeignKey:
		case kind == ast.AlterTableAddConstraint:
			if constraint := c.tableConstraint(table, spec.Constraint); constraint != nil {
				change(&pg.AlterTableCmd{Subtype: pg.AlterTableType_AT_AddConstraint, Def: constraint})
			}
		case kind == ast.AlterTableAddColumns && len(spec.NewConstraints) == 0 &&
			(spec.Position == nil || spec.Position.Tp == ast.ColumnPositionNone):
			for _, column := range spec.NewColumns {
				def := c.columnDef(column, 1)
				change(&pg.AlterTableCmd{
					Subtype: pg.AlterTableType_AT_AddColumn, Def: def, MissingOk: spec.IfNotExists,
				})
			}
		case kind == ast.AlterTableDropColumn:
			name := spec.OldColumnName.Name.O
			change(&pg.AlterTableCmd{Subtype: pg.AlterTableType_AT_DropColumn, Name: name, MissingOk: spec.IfExists})
		case kind == ast.AlterTableRenameTable && len(specs) == 1:
			return []*pg.Node{c.renameTable(table, spec.NewTable)}
		default:
			unsupported(c.start(), "ALTER TABLE ... %s", restore(spec))
		}
	}
	return statements
}

func (c *converter) renameTable(from, to *ast.TableName) *pg.Node {
	if to.Schema.L != from.Schema.L {
		unsupported(c.start(), "renaming a table into another database")
	}
	return &pg.Node{Node: &pg.Node_RenameStmt{RenameStmt: &pg.RenameStmt{
		RenameType: pg.ObjectType_OBJECT_TABLE, Relation: c.table(from), Newname: to.Name.L,
	}}}
}
