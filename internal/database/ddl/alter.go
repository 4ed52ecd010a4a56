package ddl

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/dml"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
)

func alter(s *scope.Scope, stmt *pg.AlterTableStmt) error {
	command := "ALTER " + objectName(stmt.Objtype)
	if stmt.Objtype != pg.ObjectType_OBJECT_TABLE {
		return sqlerr.Unsupported("%s ... %s", command, tree.Describe(stmt.Cmds[0].GetAlterTableCmd().Subtype.String()))
	}
	r, err := claim(s, stmt.Relation, command, stmt.MissingOk)
	if r == nil {
		return err
	}
	if err := scope.RequireTable(r, command); err != nil {
		return err
	}
	for _, node := range stmt.Cmds {
		old := s.Snapshot.ByOID(r.OID)
		a := &alteration{definition{scope: s, table: old.Clone()}, old}
		if err := a.apply(node.GetAlterTableCmd()); err != nil {
			return err
		}
		s.Sync()
	}
	return nil
}

// alteration is one command of ALTER TABLE.
type alteration struct {
	definition
	old *storage.Relation
}

func (a *alteration) apply(cmd *pg.AlterTableCmd) error {
	switch cmd.Subtype {
	case pg.AlterTableType_AT_AddColumn:
		return a.extend(cmd)
	case pg.AlterTableType_AT_AddConstraint:
		return a.constrain(cmd.Def.GetConstraint())
	case pg.AlterTableType_AT_DropConstraint:
		return a.dropConstraint(cmd)
	case pg.AlterTableType_AT_ChangeOwner:
		return checkRole(a.scope, cmd.Newowner)
	case pg.AlterTableType_AT_DropColumn, pg.AlterTableType_AT_AlterColumnType, pg.AlterTableType_AT_ColumnDefault,
		pg.AlterTableType_AT_SetNotNull, pg.AlterTableType_AT_DropNotNull, pg.AlterTableType_AT_AddIdentity,
		pg.AlterTableType_AT_SetIdentity, pg.AlterTableType_AT_DropIdentity:
		return a.alterColumn(cmd)
	}
	return sqlerr.Unsupported("ALTER TABLE ... %s", tree.Describe(cmd.Subtype.String()))
}

func (a *alteration) save() error {
	_, err := save(a.scope, a.table)
	return err
}

// rewrite saves the table with its rows made anew: each old column is cast to its type, after being replaced by an
// expression if it has one, and new columns take their defaults.
func (a *alteration) rewrite(replacements map[int]*pg.Node) error {
	list := make([]*pg.Node, len(a.old.Columns))
	for i, c := range a.old.Columns {
		if list[i] = tree.Target(tree.Column(c.Name)); replacements[i] != nil {
			list[i] = tree.Target(replacements[i])
		}
	}
	from := []*pg.Node{tree.Table(a.old.Schema, a.old.Name, "")}
	query, err := a.scope.Bind(tree.Select(nil, list, from, nil), a.table.Shape()[:len(list)])
	if err != nil {
		return err
	}
	if err := a.scope.Tx.Truncate(a.scope.Env.Task, a.old.OID); err != nil {
		return err
	}
	r, err := save(a.scope, a.table)
	if err != nil {
		return err
	}
	w, err := dml.NewWriter(a.scope, r)
	if err != nil {
		return err
	}
	_, err = w.Load(query.Program, dml.FirstPositions(len(list)))
	return err
}

func (a *alteration) extend(cmd *pg.AlterTableCmd) error {
	def := cmd.Def.GetColumnDef()
	if _, err := scope.Position(a.table, def.Colname, -1); err == nil && cmd.MissingOk {
		a.scope.Noticef("column %q of relation %q already exists, skipping", def.Colname, a.table.Name)
		return nil
	}
	if err := a.addColumn(def); err != nil {
		return err
	}
	if err := a.addConstraints(); err != nil {
		return err
	}
	return a.rewrite(nil)
}

func (a *alteration) constrain(c *pg.Constraint) error {
	a.pending = []constraint{{c, ""}}
	if err := a.addConstraints(); err != nil {
		return err
	}
	checks, err := dml.BindChecks(a.scope, a.old, a.table.Checks[len(a.old.Checks):])
	if err != nil {
		return err
	}
	rows, err := a.scope.Snapshot.Rows(a.scope.Env.Task, a.old)
	if err != nil {
		return err
	}
	if err := checks.TestTable(rows); err != nil {
		return err
	}
	return a.save()
}

func (a *alteration) dropConstraint(cmd *pg.AlterTableCmd) error {
	switch check, index, err := findConstraint(a.table, cmd.Name); {
	case err != nil:
		return a.skip(cmd, err)
	case check >= 0:
		a.table.Checks = slices.Delete(a.table.Checks, check, check+1)
	default:
		a.table.Indexes = slices.Delete(a.table.Indexes, index, index+1)
	}
	return a.save()
}

// skip turns the error for something missing into a notice, if the command says IF EXISTS.
func (a *alteration) skip(cmd *pg.AlterTableCmd, err error) error {
	if !cmd.MissingOk {
		return err
	}
	a.scope.Noticef("%v, skipping", err)
	return nil
}

func (a *alteration) alterColumn(cmd *pg.AlterTableCmd) error {
	position, err := scope.Position(a.table, cmd.Name, -1)
	if err != nil {
		return a.skip(cmd, err)
	}
	switch column := &a.table.Columns[position]; cmd.Subtype {
	case pg.AlterTableType_AT_AlterColumnType:
		return a.convert(position, cmd.Def.GetColumnDef())
	case pg.AlterTableType_AT_DropColumn:
		err = a.dropColumn(position, cmd.Behavior)
	case pg.AlterTableType_AT_ColumnDefault:
		err = setDefault(a.scope, column, cmd.Def)
	case pg.AlterTableType_AT_SetNotNull:
		column.NotNull = true
	case pg.AlterTableType_AT_DropNotNull:
		err = a.allowNulls(column)
	default:
		err = a.alterIdentity(column, cmd)
	}
	if err != nil {
		return err
	}
	return a.save()
}

func (a *alteration) allowNulls(column *storage.Column) error {
	inKey := func(index storage.Index) bool { return index.Primary && slices.Contains(index.Columns, column.Number) }
	switch {
	case isIdentity(column):
		return sqlerr.New(sqlerr.Syntax, "column %q is an identity column", column.Name)
	case slices.ContainsFunc(a.table.Indexes, inKey):
		return sqlerr.New(sqlerr.InvalidTableDefinition, "column %q is in a primary key", column.Name)
	}
	column.NotNull = false
	return nil
}

// alterIdentity takes a serial column for an identity column too, since it has no sequence object to restart.
func (a *alteration) alterIdentity(column *storage.Column, cmd *pg.AlterTableCmd) error {
	switch {
	case cmd.Subtype == pg.AlterTableType_AT_AddIdentity:
		if !column.NotNull || column.Default != "" || column.Counter.Kind != storage.NoCounter {
			return sqlerr.New(sqlerr.WrongState, "column %q must be NOT NULL and have no default or identity", column.Name)
		}
		return addIdentity(column, cmd.Def.GetConstraint())
	case column.Counter.Kind == storage.NoCounter:
		return a.skip(cmd, sqlerr.New(sqlerr.WrongState, "column %q is not an identity column", column.Name))
	case cmd.Subtype == pg.AlterTableType_AT_SetIdentity:
		return setCounter(&column.Counter, cmd.Def.GetList().Items)
	}
	column.Counter = storage.Counter{}
	return nil
}

// readers returns the views that read a column.
func (a *alteration) readers(position int) []*storage.Relation {
	return slices.DeleteFunc(a.scope.Snapshot.Dependents(a.old.OID), func(view *storage.Relation) bool {
		return !slices.ContainsFunc(view.Uses, func(use storage.Use) bool {
			return use.OID == a.old.OID && slices.Contains(use.Columns, a.old.Columns[position].Number)
		})
	})
}

func (a *alteration) dropColumn(position int, how pg.DropBehavior) error {
	name, doomed := a.old.Columns[position].Name, withDependents(a.scope, a.readers(position))
	if err := allowCascade(a.scope, "column "+name+" of table "+a.old.Name, describe(doomed), how); err != nil {
		return err
	}
	a.table.Columns = slices.Delete(a.table.Columns, position, position+1)
	a.table.Indexes = slices.DeleteFunc(a.table.Indexes, func(index storage.Index) bool {
		inExpression, _ := renameInIndex(&index, name, name)
		return inExpression
	})
	return dropRelations(a.scope, doomed)
}

func (a *alteration) convert(position int, def *pg.ColumnDef) (err error) {
	if readers := a.readers(position); len(readers) > 0 {
		return sqlerr.New(sqlerr.FeatureNotSupported, "cannot alter type of a column used by a view").
			WithDetail("View %s reads it.", readers[0].Name)
	}
	if err := checkCollation(def.CollClause); err != nil {
		return err
	}
	column := &a.table.Columns[position]
	if column.Type, err = sqlfront.BindType(def.TypeName); err != nil {
		return err
	}
	if err := checkDefault(a.scope, *column); err != nil {
		return err
	}
	using := def.RawDefault
	if using != nil { // it may hold no aggregate or subquery
		if _, _, err := bindOverRow(a.scope, a.old, using, a.table.Shape()[position]); err != nil {
			return err
		}
	}
	return a.rewrite(map[int]*pg.Node{position: using})
}
