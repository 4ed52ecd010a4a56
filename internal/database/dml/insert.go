package dml

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
)

const generatedAlways = "428C9"

// insertion is a planned INSERT. Its query has a column for each of positions and then, for each of defaulted, a
// boolean that says where VALUES has DEFAULT.
type insertion struct {
	scope     *scope.Scope
	target    target
	query     *sqlfront.Query
	positions []int // in the table; -1 for a value that is ignored
	defaulted []int // indexes of positions
	upsert    *upsert
	returning *returning
}

// Insert plans an INSERT.
func Insert(s *scope.Scope, stmt *pg.InsertStmt) (*scope.Plan, error) {
	t, err := claim(s, stmt.Relation, "INSERT")
	if err != nil {
		return nil, err
	}
	in := &insertion{scope: s, target: t}
	if err := in.bindSource(stmt); err != nil {
		return nil, err
	}
	if stmt.OnConflictClause != nil {
		if in.upsert, err = newUpsert(s, t, stmt.WithClause, stmt.OnConflictClause); err != nil {
			return nil, err
		}
	}
	if in.returning, err = newReturning(s, t, stmt.WithClause, stmt.ReturningList, nil, nil); err != nil {
		return nil, err
	}
	return &scope.Plan{Columns: in.returning.resultColumns(), Program: in.query.Program, Run: in.run}, nil
}

// Positions returns the places in r of the columns that a statement lists, or of all if it lists none.
func Positions(r *storage.Relation, list []*pg.Node) ([]int, error) {
	if len(list) == 0 {
		return FirstPositions(len(r.Columns)), nil
	}
	positions := make([]int, 0, len(list))
	for _, item := range list {
		name, location := item.GetString_().GetSval(), int32(-1)
		if column := item.GetResTarget(); column != nil {
			if name, location = column.Name, column.Location; len(column.Indirection) > 0 {
				return nil, sqlerr.Unsupported("assignment to a part of a column").At(int(location))
			}
		}
		position, err := scope.Position(r, name, location)
		if err != nil {
			return nil, err
		}
		if slices.Contains(positions, position) {
			return nil, sqlerr.New(sqlerr.DuplicateColumn, "column %q specified more than once", name).At(int(location))
		}
		positions = append(positions, position)
	}
	return positions, nil
}

// Pick returns the names and types of the columns at some positions.
func Pick(r *storage.Relation, positions []int) []types.Column {
	columns := make([]types.Column, len(positions))
	for i, position := range positions {
		columns[i] = types.Column{Name: r.Columns[position].Name, Type: r.Columns[position].Type}
	}
	return columns
}

func (in *insertion) bindSource(stmt *pg.InsertStmt) (err error) {
	if in.positions, err = Positions(in.target.Relation, stmt.Cols); err != nil {
		return err
	}
	source, targets := stmt.SelectStmt.GetSelectStmt(), Pick(in.target.Relation, in.positions)
	var alwaysDefault []bool
	if source == nil {
		source = tree.Select(nil, nil, nil, nil) // DEFAULT VALUES: one row of no columns
	} else if len(source.ValuesLists) > 0 {
		if source, alwaysDefault = in.markDefaults(source); len(in.defaulted) > 0 {
			targets = targets[:min(len(targets), len(alwaysDefault))]
		}
	}
	if in.query, err = in.scope.Bind(underWith(source, stmt.WithClause), targets); err != nil {
		return err
	}
	switch width := len(in.query.Columns) - len(in.defaulted); {
	case width > len(in.positions):
		return sqlerr.New(sqlerr.Syntax, "INSERT has more expressions than target columns")
	case width < len(stmt.Cols):
		return sqlerr.New(sqlerr.Syntax, "INSERT has more target columns than expressions").
			At(int(stmt.Cols[width].GetResTarget().Location))
	default:
		in.positions = in.positions[:width]
	}
	return in.checkIdentities(stmt.Override, alwaysDefault)
}

// markDefaults replaces each DEFAULT in VALUES by NULL, and adds the columns that say where they were. It also returns
// which columns hold nothing else.
func (in *insertion) markDefaults(source *pg.SelectStmt) (*pg.SelectStmt, []bool) {
	width := len(source.ValuesLists[0].GetList().Items)
	counts, always := make([]int, width), make([]bool, width)
	for _, row := range source.ValuesLists {
		items := row.GetList().Items
		if len(items) != width {
			return source, nil // for the binder to refuse
		}
		for i, item := range items {
			if item.GetSetToDefault() != nil {
				counts[i]++
			}
		}
	}
	for i, count := range counts {
		if always[i] = count == len(source.ValuesLists); count > 0 {
			in.defaulted = append(in.defaulted, i)
		}
	}
	if len(in.defaulted) == 0 {
		return source, always
	}
	marked := tree.Copy(source)
	marked.ValuesLists = make([]*pg.Node, len(source.ValuesLists))
	for r, row := range source.ValuesLists {
		items := slices.Clone(row.GetList().Items)
		for _, i := range in.defaulted {
			isDefault := items[i].GetSetToDefault() != nil
			if items = append(items, tree.Bool(isDefault)); isDefault {
				items[i] = tree.Null()
			}
		}
		marked.ValuesLists[r] = pg.MakeListNode(items)
	}
	return marked, always
}

// underWith puts a query under the WITH clause of its statement.
func underWith(query *pg.SelectStmt, with *pg.WithClause) *pg.SelectStmt {
	switch {
	case with == nil:
		return query
	case query.WithClause != nil:
		all := []*pg.Node{tree.Target(tree.Star("source"))}
		return tree.Select(with, all, []*pg.Node{tree.Subquery(query, "source")}, nil)
	}
	query = tree.Copy(query)
	query.WithClause = with
	return query
}

func (in *insertion) checkIdentities(override pg.OverridingKind, alwaysDefault []bool) error {
	for i, position := range in.positions {
		column := in.target.Columns[position]
		switch kind := column.Counter.Kind; {
		case kind != storage.IdentityAlways && kind != storage.IdentityByDefault:
		case override == pg.OverridingKind_OVERRIDING_USER_VALUE || i < len(alwaysDefault) && alwaysDefault[i]:
			in.positions[i] = -1
		case kind == storage.IdentityAlways && override != pg.OverridingKind_OVERRIDING_SYSTEM_VALUE:
			return sqlerr.New(generatedAlways, "cannot insert a non-DEFAULT value into column %q", column.Name).
				WithDetail("Column %q is an identity column defined as GENERATED ALWAYS.", column.Name).
				WithHint("Use OVERRIDING SYSTEM VALUE to override.")
		}
	}
	return nil
}

func (in *insertion) run(emit func(*vec.Batch) error) (string, error) {
	w, err := NewWriter(in.scope, in.target.Relation)
	if err != nil {
		return "", err
	}
	count := 0
	written := func(rows *vec.Batch) error {
		count += rows.N
		return in.returning.keep(rows, nil)
	}
	err = in.scope.Run(in.query.Program, func(b *vec.Batch) error {
		rows, err := in.wholeRows(w, b)
		if err != nil {
			return err
		}
		if in.upsert != nil {
			return in.upsert.write(w, rows, written)
		}
		if err := w.insert(rows); err != nil {
			return err
		}
		return written(rows)
	})
	if err != nil {
		return "", err
	}
	return finish(w, in.returning, "INSERT 0", count, emit)
}

// wholeRows turns rows of the query into rows of the table.
func (in *insertion) wholeRows(w *Writer, b *vec.Batch) (*vec.Batch, error) {
	rows, err := w.complete(b, in.positions)
	if err != nil {
		return nil, err
	}
	for k, i := range in.defaulted {
		position, marks := in.positions[i], b.Cols[len(in.positions)+k].Words
		if position < 0 || in.autoIncrements(position) {
			continue
		}
		col := vec.New(rows.Cols[position].Type)
		for row, isDefault := range marks {
			from, at := rows.Cols[position], row
			if isDefault != 0 {
				if from, err = w.defaultValues(position, 1); err != nil {
					return nil, err
				}
				at = 0
			}
			col.AppendRow(from, at)
		}
		rows.Cols[position] = col
	}
	for _, position := range in.positions {
		if position >= 0 && in.autoIncrements(position) {
			if rows.Cols[position], err = w.autoIncrement(position, rows.Cols[position]); err != nil {
				return nil, err
			}
		}
	}
	return rows, nil
}
