package bind

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/nearest"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

// scope is the names that are visible at one place in a statement.
type scope struct {
	*binder
	parent *scope
	level  *level // the SELECT that the place belongs to, if any
	items  []*item
	ctes   []*cte
}

// level is what one SELECT collects while its expressions are bound. The calls that are not computed row by row leave
// a variable in the expression, and are placed in the plan afterwards.
type level struct {
	clause     clause
	items      []*item // all of FROM so far, visible or not
	aggregates []*aggregate
	groupings  []*groupingCall
	windows    []*windowCall
	generators []*generatorCall
	windowDefs []*pg.Node
	// references are the uses of columns outside aggregates, by which an ungrouped one is located.
	references []reference
	// recursive is the reference in FROM to a query that is still being defined, if any.
	recursive *item
	// integerSum makes a sum of integers a bigint, as in the extended forms of recursion.
	integerSum bool
	// grouped says that there is a GROUP BY, and aggregateDepth counts the aggregates whose operands are being bound.
	grouped        bool
	aggregateDepth int
	aliases        *aliases // in the MySQL dialect, once the select list is bound
	tables         int      // that FROM has named so far
}

// clause is the part of a SELECT that is being bound, and what it allows.
type clause struct {
	name                                          string
	aggregates, windows, generators, noSubqueries bool
}

type reference struct {
	v  *ir.Var
	at int32
}

// origin says which SELECT a variable belongs to, and what it stands for there.
type origin struct {
	level  *level
	kind   originKind
	column *column
}

type originKind uint8

const (
	fromColumn originKind = iota
	fromAggregate
	fromWindow
	fromGenerator
)

// item is a table, subquery, function or join in FROM.
type item struct {
	name, schema string // by which it can be named; the schema only if it has no alias
	columns      []*column
	// showsColumns is false inside a join, whose own item has the columns that need no qualifying.
	showsColumns bool
	// outOfReach is set while the right side of a right or full join is bound, which may not refer to the left.
	outOfReach bool
	relation   *Relation // if it is one
	dependency *dependency
	// node is the item's rows. The record of a whole row is computed there, so that an outer join makes it null.
	node     *plan.Compute
	wholeRow *column
	scalar   bool // a function of one column, which its name denotes
	// order is the order of the rows of a subquery, which aggregates such as array_agg keep.
	order    []sortKey
	level    *level
	foldCase bool // see loosely
}

// column is a column of an item.
type column struct {
	name   string
	hidden bool // from *
	// expr is nil for a column of read that has not been used yet.
	expr  ir.Expr
	read  *plan.Read
	index int
	item  *item
	// source says which stored column this one repeats, if any. Its name and type are not used.
	source Column
}

// nest returns the scope of a SELECT inside s.
func (s *scope) nest() *scope { return &scope{binder: s.binder, parent: s, level: &level{}} }

// seeing returns a scope of the same SELECT, in which other items are visible.
func (s *scope) seeing(items []*item) *scope {
	other := *s
	other.items = items
	return &other
}

func (s *scope) newVar(name string, t types.Type, kind originKind) *ir.Var {
	v := ir.NewVar(name, t)
	s.origins[v] = origin{level: s.level, kind: kind}
	return v
}

// value returns the expression for a column, and makes the plan read it.
func (b *binder) value(c *column) ir.Expr {
	if c.expr == nil {
		stored := c.read.Def.Columns[c.index]
		v := ir.NewVar(stored.Name, stored.Type)
		c.expr, c.read.Vars[c.index], b.origins[v] = v, v, origin{c.item.level, fromColumn, c}
		c.item.dependency.use(stored.Name)
	}
	return c.expr
}

// use is value for a reference that the query makes.
func (b *binder) use(c *column, at int32) ir.Expr {
	e := b.value(c)
	for _, v := range ir.AppendVars(nil, e) {
		if l := b.origins[v].level; l != nil && l.clause.aggregates {
			l.references = append(l.references, reference{v, at})
		}
	}
	return e
}

func (it *item) visibleColumns() []*column {
	return slices.DeleteFunc(slices.Clone(it.columns), func(c *column) bool { return c.hidden })
}

func (it *item) checkReach(at int32) {
	if it.outOfReach {
		fail(at, sqlerr.New(sqlerr.InvalidColumnReference, "invalid reference to FROM-clause entry for table %q",
			it.name).
			WithDetail("The combining JOIN type must be INNER or LEFT for a LATERAL reference."))
	}
}

// matcher compares a name in the query with a column's.
type matcher func(c *column, name string) bool

func exactly(c *column, name string) bool { return c.name == name }

// loosely is the fallback for the MySQL dialect, and for the columns of files, whose names keep the case that their
// authors gave them.
func loosely(c *column, name string) bool {
	return (c.source.foldCase || c.item != nil && c.item.foldCase) && strings.EqualFold(c.name, name)
}

// findAmong returns the one column that matches, or nil.
func findAmong(items []*item, qualified bool, name string, matches matcher, at int32) (found *column) {
	for _, it := range items {
		if !qualified && !it.showsColumns {
			continue
		}
		for _, c := range it.columns {
			if !matches(c, name) {
				continue
			}
			if found != nil {
				failf(at, sqlerr.AmbiguousColumn, "column reference %q is ambiguous", name)
			}
			it.checkReach(at)
			found = c
		}
	}
	return found
}

// findHere finds an unqualified column among the items of this SELECT alone.
func (s *scope) findHere(name string, at int32) *column {
	if c := findAmong(s.items, false, name, exactly, at); c != nil {
		return c
	}
	return findAmong(s.items, false, name, loosely, at)
}

func (s *scope) findColumn(name string, at int32) *column {
	for ; s != nil; s = s.parent {
		if c := s.findHere(name, at); c != nil {
			return c
		}
	}
	return nil
}

func (s *scope) findItem(schema, name string, at int32) *item {
	for ; s != nil; s = s.parent {
		var found *item
		for _, it := range s.items {
			if it.name != name || schema != "" && it.schema != schema {
				continue
			}
			if found != nil {
				failf(at, "42P09", "table reference %q is ambiguous", name)
			}
			it.checkReach(at)
			found = it
		}
		if found != nil {
			return found
		}
	}
	return nil
}

// qualifier resolves the names before a column's name or a star.
func (s *scope) qualifier(names []string, at int32) *item {
	if len(names) > 3 {
		failf(at, sqlerr.Syntax, "improper qualified name (too many dotted names): %s", strings.Join(names, "."))
	}
	schema, name := "", names[len(names)-1]
	if len(names) > 1 {
		schema = names[len(names)-2]
	}
	it := s.findItem(schema, name, at)
	if it == nil {
		fail(at, s.errNoItem(name))
	}
	return it
}

const outOfSight = "it cannot be referenced from this part of the query"

func (s *scope) errNoItem(name string) error {
	invalid := sqlerr.New(sqlerr.UndefinedTable, "invalid reference to FROM-clause entry for table %q", name)
	var names []string
	for ; s != nil; s = s.parent {
		if s.level == nil {
			continue
		}
		for _, it := range s.level.items {
			if it.name == name {
				return invalid.WithHint("There is an entry for table %q, but %s.", name, outOfSight)
			}
			if it.relation != nil && it.relation.Name == name {
				return invalid.WithHint("Perhaps you meant to reference the table alias %q.", it.name)
			}
			names = append(names, it.name)
		}
	}
	return suggest(sqlerr.New(sqlerr.UndefinedTable, "missing FROM-clause entry for table %q", name), "table", name,
		names)
}

func suggest(err *sqlerr.Error, what, name string, known []string) *sqlerr.Error {
	if near, ok := nearest.Name(name, known); ok {
		return err.WithHint("Perhaps you meant the %s %q.", what, near)
	}
	return err
}

func (s *scope) columnRef(ref *pg.ColumnRef) ir.Expr {
	names, at := words(ref.Fields), ref.Location
	qualifiers, name := names[:len(names)-1], names[len(names)-1]
	if len(qualifiers) == 0 {
		if endsInStar(ref.Fields) {
			failf(at, sqlerr.Syntax, "* is not allowed here")
		}
		if e := s.aliased(name, at); e != nil {
			return e
		}
		if c := s.findColumn(name, at); c != nil {
			return s.use(c, at)
		}
		if it := s.findItem("", name, at); it != nil && !s.mysql {
			return s.wholeRow(it, at)
		}
		fail(at, s.hintColumn(sqlerr.New(sqlerr.UndefinedColumn, "column %q does not exist", name), name))
	}
	it := s.qualifier(qualifiers, at)
	if endsInStar(ref.Fields) {
		return s.wholeRow(it, at)
	}
	for _, matches := range []matcher{exactly, loosely} {
		if c := findAmong([]*item{it}, true, name, matches, at); c != nil {
			return s.use(c, at)
		}
	}
	fail(at, s.hintColumn(sqlerr.New(sqlerr.UndefinedColumn, "column %s.%s does not exist", it.name, name), name))
	return nil
}

// hintColumn adds the column that may have been meant.
func (s *scope) hintColumn(err *sqlerr.Error, name string) error {
	var names, qualified []string
	for ; s != nil; s = s.parent {
		if s.level == nil {
			continue
		}
		for _, it := range s.level.items {
			for _, c := range it.visibleColumns() {
				switch {
				case it.name == "":
				case c.name == name && !slices.Contains(s.items, it):
					return err.WithHint("There is a column named %q in table %q, but %s.", name, it.name, outOfSight)
				default:
					names, qualified = append(names, c.name), append(qualified, it.name+"."+c.name)
				}
			}
		}
	}
	if near, ok := nearest.Name(name, names); ok {
		return err.WithHint("Perhaps you meant to reference the column %q.", qualified[slices.Index(names, near)])
	}
	return err
}

// wholeRow returns an item's row as a record.
func (s *scope) wholeRow(it *item, at int32) ir.Expr {
	columns := it.visibleColumns()
	if it.scalar {
		return s.use(columns[0], at)
	}
	if it.wholeRow == nil {
		names, values := make([]string, len(columns)), make([]ir.Expr, len(columns))
		for i, c := range columns {
			names[i], values[i] = c.name, s.value(c)
		}
		record := makeRecord(names, values)
		v := ir.NewVar(it.name, record.Type())
		it.node.Vars, it.node.Exprs = append(it.node.Vars, v), append(it.node.Exprs, record)
		it.wholeRow = &column{name: "*", expr: v, item: it}
		s.origins[v] = origin{it.level, fromColumn, it.wholeRow}
	}
	return s.use(it.wholeRow, at)
}

// star returns the columns that * or name.* stands for.
func (s *scope) star(ref *pg.ColumnRef) (columns []*column) {
	if len(ref.Fields) > 1 {
		return s.qualifier(words(ref.Fields[:len(ref.Fields)-1]), ref.Location).visibleColumns()
	}
	if len(s.items) == 0 {
		failf(ref.Location, sqlerr.Syntax, "SELECT * with no tables specified is not valid")
	}
	for _, it := range s.items {
		if it.showsColumns {
			columns = append(columns, it.visibleColumns()...)
		}
	}
	return columns
}

// mentions reports whether some expression uses a variable of this SELECT that has the given kind.
func (s *scope) mentions(kind originKind, exprs ...ir.Expr) (found bool) {
	plan.EachVar(func(v *ir.Var) {
		o := s.origins[v]
		found = found || o.level == s.level && o.kind == kind
	}, exprs...)
	return found
}
