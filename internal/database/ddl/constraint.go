package ddl

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"

	"github.com/dealdb/dealdb/internal/database/dml"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/storage"
)

// constraint is a constraint of a table or, if column is set, of one of its columns.
type constraint struct {
	*pg.Constraint
	column string
}

func (d *definition) addConstraints() error {
	for _, c := range d.pending {
		if err := d.addConstraint(c); err != nil {
			return sqlerr.From(err).At(int(c.Location))
		}
	}
	return nil
}

func (d *definition) addConstraint(c constraint) error {
	switch {
	case c.Contype == pg.ConstrType_CONSTR_FOREIGN:
		return sqlerr.Unsupported("FOREIGN KEY")
	case c.Deferrable:
		return sqlerr.Unsupported("a deferrable constraint")
	case c.SkipValidation:
		return sqlerr.Unsupported("NOT VALID")
	case c.Indexname != "":
		return sqlerr.Unsupported("USING INDEX")
	case c.Conname != "" && hasConstraint(d.table, c.Conname):
		return sqlerr.New(sqlerr.DuplicateObject, "constraint %q for relation %q already exists", c.Conname, d.table.Name)
	case c.Contype == pg.ConstrType_CONSTR_CHECK:
		return d.addCheck(c)
	case c.Contype == pg.ConstrType_CONSTR_PRIMARY || c.Contype == pg.ConstrType_CONSTR_UNIQUE:
		return d.addKey(c)
	}
	return sqlerr.Unsupported("%s constraint", tree.Describe(c.Contype.String()))
}

func hasConstraint(r *storage.Relation, name string) bool {
	return findCheck(r, name) >= 0 || findIndex(r, name) >= 0
}

func findCheck(r *storage.Relation, name string) int {
	return slices.IndexFunc(r.Checks, func(c storage.Check) bool { return c.Name == name })
}

func findIndex(r *storage.Relation, name string) int {
	return slices.IndexFunc(r.Indexes, func(index storage.Index) bool { return index.Name == name })
}

// findConstraint returns the place of a constraint in r.Checks or in r.Indexes, and -1 for the other.
func findConstraint(r *storage.Relation, name string) (check, index int, err error) {
	if index = findIndex(r, name); index >= 0 && r.Indexes[index].Constraint {
		return -1, index, nil
	}
	if check = findCheck(r, name); check < 0 {
		err = sqlerr.New(sqlerr.UndefinedObject, "constraint %q of relation %q does not exist", name, r.Name)
	}
	return check, -1, err
}

func (d *definition) addKey(c constraint) error {
	names := tree.Names(c.Keys)
	if c.column != "" {
		names = []string{c.column}
	}
	index := storage.Index{
		Name: c.Conname, Primary: c.Contype == pg.ConstrType_CONSTR_PRIMARY, Unique: true, Constraint: true,
		NullsNotDistinct: c.NullsNotDistinct,
	}
	for i, name := range names {
		position, err := scope.Position(d.table, name, -1)
		if err != nil {
			return err
		}
		if slices.Contains(names[:i], name) {
			return sqlerr.New(sqlerr.DuplicateColumn, "column %q appears twice in a key", name)
		}
		index.Columns = append(index.Columns, d.table.Columns[position].Number)
	}
	d.addIndex(index)
	return nil
}

// addIndex adds an index, naming it as PostgreSQL would if it has no name.
func (d *definition) addIndex(index storage.Index) {
	switch {
	case index.Name != "":
	case index.Primary:
		index.Name = d.freeName(nil, "pkey")
	case index.Constraint:
		index.Name = d.freeName(index.Columns, "key")
	default:
		index.Name = d.freeName(index.Columns, "idx")
	}
	d.table.Indexes = append(d.table.Indexes, index)
}

func (d *definition) freeName(columns []int, label string) string {
	const longest = 63
	stem := d.table.Name
	for _, number := range columns {
		if number == 0 {
			stem += "_expr"
		} else {
			stem += "_" + d.table.Columns[d.table.Position(number)].Name
		}
	}
	for n, suffix := 1, "_"+label; ; n++ {
		name := strings.ToValidUTF8(stem[:min(len(stem), longest-len(suffix))], "") + suffix
		if !hasConstraint(d.table, name) && !taken(d.scope, d.table.Schema, name) {
			return name
		}
		suffix = "_" + label + strconv.Itoa(n)
	}
}

func (d *definition) addCheck(c constraint) error {
	expr, columns, err := bindOverRow(d.scope, d.table, c.RawExpr, types.Column{Name: "CHECK", Type: types.Bool})
	if err != nil {
		return err
	}
	check := storage.Check{Name: c.Conname, Columns: columns}
	if check.Expression, err = tree.ExprText(expr); err != nil {
		return err
	}
	if len(columns) != 1 {
		columns = nil
	}
	if check.Name == "" {
		check.Name = d.freeName(columns, "check")
	}
	d.table.Checks = append(d.table.Checks, check)
	return nil
}

// bindOverRow checks an expression over a table's columns. It returns the expression without the table's name, which
// may change, and the numbers of the columns that it reads.
func bindOverRow(s *scope.Scope, r *storage.Relation, expr *pg.Node, as types.Column) (*pg.Node, []int, error) {
	expr = proto.Clone(expr).(*pg.Node)
	var columns []int
	tree.EachOutsideQueries(expr, func(ref *pg.ColumnRef) {
		if n := len(ref.Fields); n > 1 && ref.Fields[n-2].GetString_().GetSval() == r.Name {
			ref.Fields = ref.Fields[n-1:]
		}
		position, err := scope.Position(r, ref.Fields[0].GetString_().GetSval(), -1)
		if err == nil && !slices.Contains(columns, r.Columns[position].Number) {
			columns = append(columns, r.Columns[position].Number)
		}
	})
	_, err := s.BindExpr(expr, dml.RowVars(r), as)
	return expr, columns, err
}

// renameWithin changes a column's name in a tree, and reports whether it was there.
func renameWithin(root proto.Message, from, to string) (found bool) {
	tree.Each(root, func(ref *pg.ColumnRef) {
		if last := ref.Fields[len(ref.Fields)-1].GetString_(); last.GetSval() == from {
			last.Sval, found = to, true
		}
	})
	tree.Each(root, func(element *pg.IndexElem) {
		if element.Name == from {
			element.Name, found = to, true
		}
	})
	return found
}
