package mysql

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/format"
)

// statement returns what a statement stands for: usually one statement, but maybe none or several.
func (c *converter) statement(node ast.StmtNode) []*pg.Node {
	switch s := node.(type) {
	case *ast.LockTablesStmt, *ast.UnlockTablesStmt, *ast.AlterDatabaseStmt:
		return nil
	case *ast.SetStmt:
		return c.set(s)
	case *ast.AlterTableStmt:
		return c.alterTable(s.Table, s.Specs)
	case *ast.CreateIndexStmt:
		key := &ast.Constraint{Tp: ast.ConstraintIndex, Keys: s.IndexPartSpecifications}
		if s.KeyType == ast.IndexKeyTypeUnique {
			key.Tp = ast.ConstraintUniq
		}
		return c.alterTable(s.Table, []*ast.AlterTableSpec{{Tp: ast.AlterTableAddConstraint, Constraint: key}})
	case *ast.RenameTableStmt:
		var renames []*pg.Node
		for _, pair := range s.TableToTables {
			renames = append(renames, c.renameTable(pair.OldTable, pair.NewTable))
		}
		return renames
	}
	return []*pg.Node{c.single(node)}
}

func (c *converter) single(node ast.StmtNode) *pg.Node {
	switch s := node.(type) {
	case *ast.SelectStmt, *ast.SetOprStmt:
		return selectNode(c.query(s))
	case *ast.InsertStmt:
		return c.insert(s)
	case *ast.UpdateStmt:
		return c.update(s)
	case *ast.DeleteStmt:
		return c.delete(s)
	case *ast.ExplainStmt:
		explain := &pg.ExplainStmt{Query: c.single(s.Stmt)}
		if s.Analyze {
			explain.Options = []*pg.Node{option("analyze", nil)}
		}
		return &pg.Node{Node: &pg.Node_ExplainStmt{ExplainStmt: explain}}
	case *ast.CreateTableStmt:
		return c.createTable(s)
	case *ast.CreateViewStmt: // which cannot be written through, so that its CHECK OPTION has nothing to check
		return &pg.Node{Node: &pg.Node_ViewStmt{ViewStmt: &pg.ViewStmt{
			View: c.table(s.ViewName), Aliases: spelled(s.Cols), Query: selectNode(c.query(s.Select)),
			Replace: s.OrReplace,
		}}}
	case *ast.DropTableStmt:
		return c.dropTables(s)
	case *ast.TruncateTableStmt:
		return &pg.Node{Node: &pg.Node_TruncateStmt{TruncateStmt: &pg.TruncateStmt{
			Relations: []*pg.Node{c.source(s.Table)}, RestartSeqs: true,
		}}}
	case *ast.CreateDatabaseStmt:
		return &pg.Node{Node: &pg.Node_CreateSchemaStmt{CreateSchemaStmt: &pg.CreateSchemaStmt{
			Schemaname: s.Name.L, IfNotExists: s.IfNotExists,
		}}}
	case *ast.DropDatabaseStmt:
		return &pg.Node{Node: &pg.Node_DropStmt{DropStmt: &pg.DropStmt{
			RemoveType: pg.ObjectType_OBJECT_SCHEMA, Objects: names(s.Name.L), MissingOk: s.IfExists,
			Behavior: pg.DropBehavior_DROP_CASCADE,
		}}}
	case *ast.UseStmt:
		return setting("search_path", text(strings.ToLower(s.DBName)))
	}
	return c.transactionControl(node)
}

func (c *converter) dropTables(s *ast.DropTableStmt) *pg.Node {
	drop := &pg.DropStmt{
		RemoveType: pg.ObjectType_OBJECT_TABLE, MissingOk: s.IfExists, Behavior: pg.DropBehavior_DROP_RESTRICT,
	}
	if s.IsView {
		drop.RemoveType = pg.ObjectType_OBJECT_VIEW
	}
	for _, table := range s.Tables {
		name := qualifiers(table.Schema, table.Name)
		if s.TemporaryKeyword != ast.TemporaryNone {
			name = names("pg_temp", table.Name.L)
		}
		drop.Objects = append(drop.Objects, pg.MakeListNode(name))
	}
	return &pg.Node{Node: &pg.Node_DropStmt{DropStmt: drop}}
}

func transaction(stmt *pg.TransactionStmt) *pg.Node {
	return &pg.Node{Node: &pg.Node_TransactionStmt{TransactionStmt: stmt}}
}

func (c *converter) transactionControl(node ast.StmtNode) *pg.Node {
	stmt := &pg.TransactionStmt{}
	switch s := node.(type) {
	case *ast.BeginStmt:
		if s.AsOf != nil {
			unsupported(c.start(), "AS OF")
		}
		if stmt.Kind = pg.TransactionStmtKind_TRANS_STMT_BEGIN; s.ReadOnly {
			stmt.Options = []*pg.Node{option("transaction_read_only", integer(1, nowhere))}
		}
	case *ast.CommitStmt:
		stmt.Kind, stmt.Chain = pg.TransactionStmtKind_TRANS_STMT_COMMIT, s.CompletionType == ast.CompletionTypeChain
	case *ast.RollbackStmt:
		stmt.Kind, stmt.Chain = pg.TransactionStmtKind_TRANS_STMT_ROLLBACK, s.CompletionType == ast.CompletionTypeChain
		if s.SavepointName != "" {
			stmt.Kind = pg.TransactionStmtKind_TRANS_STMT_ROLLBACK_TO
			stmt.SavepointName = strings.ToLower(s.SavepointName)
		}
	case *ast.SavepointStmt:
		stmt.Kind, stmt.SavepointName = pg.TransactionStmtKind_TRANS_STMT_SAVEPOINT, strings.ToLower(s.Name)
	case *ast.ReleaseSavepointStmt:
		stmt.Kind, stmt.SavepointName = pg.TransactionStmtKind_TRANS_STMT_RELEASE, strings.ToLower(s.Name)
	default:
		unsupported(c.start(), "%s in the MySQL dialect", strings.ToUpper(strings.TrimSpace(c.word(0)+" "+c.word(1))))
	}
	return transaction(stmt)
}

// restore prints the start of a clause, to name it in an error.
func restore(node ast.Node) string {
	var out strings.Builder
	_ = node.Restore(format.NewRestoreCtx(format.DefaultRestoreFlags, &out)) // what it wrote before failing will do
	words := strings.Fields(out.String())
	return strings.Join(words[:min(len(words), 8)], " ")
}
