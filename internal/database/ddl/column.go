package ddl

import (
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/dml"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
)

// definition adds columns and constraints to a table that is new, or a clone.
type definition struct {
	scope *scope.Scope
	table *storage.Relation
	// pending holds the constraints, which may name columns that come after them.
	pending []constraint
}

var serialTypes = map[string]types.Type{
	"smallserial": types.Int2, "serial2": types.Int2,
	"serial": types.Int4, "serial4": types.Int4,
	"bigserial": types.Int8, "serial8": types.Int8,
}

func (d *definition) addColumn(def *pg.ColumnDef) (err error) {
	column := storage.Column{Name: def.Colname}
	if err := checkCollation(def.CollClause); err != nil {
		return err
	}
	names := tree.Names(def.TypeName.Names)
	if t, ok := serialTypes[names[len(names)-1]]; ok && len(def.TypeName.ArrayBounds) == 0 {
		column.Type, column.NotNull = t, true
		column.Counter = storage.Counter{Kind: storage.Serial, Start: 1, Step: 1, Next: 1}
	} else if column.Type, err = sqlfront.BindType(def.TypeName); err != nil {
		return err
	}
	for _, node := range def.Constraints {
		if err := d.qualify(&column, node.GetConstraint()); err != nil {
			return sqlerr.From(err).At(int(node.GetConstraint().Location))
		}
	}
	return d.append(column)
}

func (d *definition) append(column storage.Column) error {
	if slices.ContainsFunc(d.table.Columns, func(c storage.Column) bool { return c.Name == column.Name }) {
		return sqlerr.New(sqlerr.DuplicateColumn, "column %q of relation %q already exists", column.Name, d.table.Name)
	}
	d.table.AddColumn(column)
	return nil
}

// checkCollation accepts the collations that order text bytewise, as dealdb does.
func checkCollation(clause *pg.CollateClause) error {
	if names := tree.Names(clause.GetCollname()); len(names) > 0 {
		if name := names[len(names)-1]; !slices.Contains([]string{"C", "POSIX", "default", "ucs_basic"}, name) {
			return sqlerr.Unsupported("collation %q", name).At(int(clause.Location))
		}
	}
	return nil
}

// qualify applies one of the clauses that follow a column's type.
func (d *definition) qualify(column *storage.Column, c *pg.Constraint) error {
	hasDefault := column.Default != "" || column.Counter.Kind != storage.NoCounter
	switch c.Contype {
	case pg.ConstrType_CONSTR_NULL:
		if column.NotNull {
			return sqlerr.New(sqlerr.Syntax, "conflicting NULL/NOT NULL declarations for column %q", column.Name)
		}
	case pg.ConstrType_CONSTR_NOTNULL:
		column.NotNull = true
	case pg.ConstrType_CONSTR_DEFAULT, pg.ConstrType_CONSTR_IDENTITY:
		if hasDefault {
			return sqlerr.New(sqlerr.Syntax, "multiple default values specified for column %q", column.Name)
		}
		if c.Contype == pg.ConstrType_CONSTR_IDENTITY {
			return addIdentity(column, c)
		}
		return setDefault(d.scope, column, c.RawExpr)
	case pg.ConstrType_CONSTR_GENERATED:
		return sqlerr.Unsupported("a generated column")
	case pg.ConstrType_CONSTR_ATTR_NOT_DEFERRABLE, pg.ConstrType_CONSTR_ATTR_IMMEDIATE:
	case pg.ConstrType_CONSTR_ATTR_DEFERRABLE, pg.ConstrType_CONSTR_ATTR_DEFERRED:
		return sqlerr.Unsupported("a deferrable constraint")
	default:
		d.pending = append(d.pending, constraint{c, column.Name})
	}
	return nil
}

func isIdentity(c *storage.Column) bool {
	return c.Counter.Kind == storage.IdentityAlways || c.Counter.Kind == storage.IdentityByDefault
}

// setDefault gives a column a default or, if expr is nil, takes it away.
func setDefault(s *scope.Scope, column *storage.Column, expr *pg.Node) (err error) {
	if isIdentity(column) {
		return sqlerr.New(sqlerr.Syntax, "column %q is an identity column", column.Name)
	}
	column.Default, column.Counter = "", storage.Counter{}
	if expr == nil || expr.GetAConst().GetIsnull() {
		return nil
	}
	tree.EachOutsideQueries(expr, func(ref *pg.ColumnRef) {
		err = sqlerr.New(sqlerr.FeatureNotSupported, "cannot use column reference in DEFAULT expression").
			At(int(ref.Location))
	})
	if err != nil {
		return err
	}
	if _, err := s.BindExpr(expr, nil, types.Column{Name: column.Name, Type: column.Type}); err != nil {
		return err
	}
	column.Default, err = tree.ExprText(expr)
	return err
}

// checkDefault fails if a column's default does not fit its type.
func checkDefault(s *scope.Scope, column storage.Column) error {
	if column.Counter.Kind != storage.NoCounter && !column.Type.IsInteger() {
		return sqlerr.Unsupported("a serial or identity column of type %s", column.Type)
	}
	_, err := dml.BindDefault(s, column)
	return err
}

func addIdentity(column *storage.Column, c *pg.Constraint) error {
	if !column.Type.IsInteger() {
		return sqlerr.New(sqlerr.InvalidParameter, "identity column type must be smallint, integer, or bigint")
	}
	column.NotNull, column.Counter = true, storage.Counter{Kind: storage.IdentityByDefault, Step: 1}
	if c.GeneratedWhen == "a" {
		column.Counter.Kind = storage.IdentityAlways
	}
	counter := &column.Counter
	if err := setCounter(counter, c.Options); err != nil {
		return err
	}
	if !slices.ContainsFunc(c.Options, func(o *pg.Node) bool { return o.GetDefElem().Defname == "start" }) {
		counter.Start = max(min(counter.Step, 1), -1)
	}
	counter.Next = counter.Start
	return nil
}

// setCounter applies the options of an identity column.
func setCounter(counter *storage.Counter, options []*pg.Node) error {
	for _, node := range options {
		option := node.GetDefElem()
		text := tree.Argument(option)
		n, err := strconv.ParseInt(text, 10, 64)
		switch name := option.Defname; {
		case name == "cache" || name == "sequence_name" || name == "cycle" && text == "false":
		case (name == "minvalue" || name == "maxvalue") && option.Arg == nil:
		case name == "restart" && option.Arg == nil:
			counter.Next = counter.Start
		case !slices.Contains([]string{"generated", "start", "restart", "increment"}, name):
			return sqlerr.Unsupported("identity option %s", tree.Describe(name))
		case err != nil || name == "increment" && n == 0:
			return sqlerr.New(sqlerr.InvalidParameter, "invalid value for %s: %s", tree.Describe(name), text)
		case name == "start":
			counter.Start = n
		case name == "restart":
			counter.Next = n
		case name == "increment":
			counter.Step = n
		case n == 'a':
			counter.Kind = storage.IdentityAlways
		default:
			counter.Kind = storage.IdentityByDefault
		}
	}
	return nil
}
