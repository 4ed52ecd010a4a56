package dml

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
)

// upsert is an ON CONFLICT clause.
type upsert struct {
	scope    *scope.Scope
	target   target
	arbiters []int // places in the table's Indexes

	// The rest is for DO UPDATE.
	with      *pg.WithClause
	list      []*pg.Node // nil for DO NOTHING
	positions []int
	where     *pg.Node
}

func newUpsert(s *scope.Scope, t target, with *pg.WithClause, clause *pg.OnConflictClause) (u *upsert, err error) {
	u = &upsert{scope: s, target: t, with: with, where: clause.WhereClause}
	if u.arbiters, err = arbiters(t.Relation, clause.Infer); err != nil {
		return nil, err
	}
	if clause.Action != pg.OnConflictAction_ONCONFLICT_UPDATE {
		return u, nil
	}
	if clause.Infer == nil {
		return nil, sqlerr.New(sqlerr.Syntax, "ON CONFLICT DO UPDATE requires inference specification or constraint name").
			At(int(clause.Location))
	}
	if u.list, u.positions, err = assignments(t, clause.TargetList); err != nil {
		return nil, err
	}
	u.list = append(u.list, tree.Target(tree.Column(t.alias, rowNumber)))
	_, err = u.bind(u.newClashes())
	return u, err
}

// arbiters returns the unique indexes whose conflicts the clause handles.
func arbiters(r *storage.Relation, infer *pg.InferClause) (found []int, err error) {
	var numbers []int
	for _, node := range infer.GetIndexElems() {
		if node.GetIndexElem().Name == "" {
			return nil, sqlerr.Unsupported("ON CONFLICT on an expression").At(int(infer.Location))
		}
		position, err := scope.Position(r, node.GetIndexElem().Name, infer.Location)
		if err != nil {
			return nil, err
		}
		numbers = append(numbers, r.Columns[position].Number)
	}
	set := func(list []int) []int { return slices.Compact(slices.Sorted(slices.Values(list))) }
	for i, index := range r.Indexes {
		if index.Unique && (infer == nil || index.Name == infer.Conname || slices.Equal(set(index.Columns), set(numbers))) {
			found = append(found, i)
		}
	}
	switch {
	case found != nil || infer == nil:
		return found, nil
	case infer.Conname != "":
		return nil, sqlerr.New(sqlerr.UndefinedObject, "constraint %q for table %q does not exist", infer.Conname, r.Name)
	}
	return nil, sqlerr.New(sqlerr.InvalidColumnReference,
		"there is no unique or exclusion constraint matching the ON CONFLICT specification")
}

// clashes pairs stored rows with the proposed rows that have their keys. Each ends with the proposed row's number.
type clashes struct {
	columns          []types.Column
	stored, excluded *vec.Batch
	positions        map[int64]int64 // of the stored row, by that number
}

func (u *upsert) newClashes() *clashes {
	columns := append(u.target.Shape(), types.Column{Name: rowNumber, Type: types.Int8})
	list := vec.TypesOf(columns)
	return &clashes{columns, vec.NewBatch(list), vec.NewBatch(list), map[int64]int64{}}
}

// bind returns the query that gives the new row, and its number, for each clash that passes WHERE.
func (u *upsert) bind(c *clashes) (*sqlfront.Query, error) {
	excluded := &sqlfront.Relation{Name: "excluded", Table: table.FromBatch(c.columns, c.excluded), Hidden: 1}
	from := []*pg.Node{u.target.holding(u.scope, table.FromBatch(c.columns, c.stored)), u.scope.Overlay(excluded, "")}
	paired := tree.Equal(tree.Column(u.target.alias, rowNumber), tree.Column("excluded", rowNumber))
	return u.scope.Bind(tree.Select(u.with, u.list, from, tree.And(paired, u.where)), u.target.Shape())
}

// write inserts, skips or merges whole rows, and passes those that it stored to written, in their order.
func (u *upsert) write(w *Writer, rows *vec.Batch, written func(*vec.Batch) error) error {
	if err := w.checks.Test(rows); err != nil {
		return err
	}
	pending := u.newClashes()
	var inserted []int32
	var one vec.Batch
	for row := range rows.N {
		conflict, found, err := u.conflict(w, rows, row)
		switch {
		case err != nil:
		case !found:
			one.View(rows, row, row+1)
			inserted, err = append(inserted, int32(row)), w.change.Insert(&one)
		case u.list != nil:
			err = pending.add(w, conflict, rows, row)
		}
		if err != nil {
			return err
		}
	}
	stored := vec.NewBatch(rows.Types())
	stored.AppendRows(rows, inserted)
	if pending.stored.N == 0 {
		return written(stored)
	}
	updated, err := u.update(w, pending, stored)
	if err != nil {
		return err
	}
	return written(inOrder(stored, append(inserted, updated...)))
}

func (u *upsert) conflict(w *Writer, rows *vec.Batch, row int) (storage.Conflict, bool, error) {
	for _, index := range u.arbiters {
		if conflict, found, err := w.change.Conflict(index, rows, row); found || err != nil {
			return conflict, found, err
		}
	}
	return storage.Conflict{}, false, nil
}

func errAffectedTwice() error {
	return sqlerr.New(sqlerr.CardinalityViolation, "ON CONFLICT DO UPDATE command cannot affect row a second time").
		WithHint("Ensure that no two rows proposed for insertion have the same key.")
}

func (c *clashes) add(w *Writer, conflict storage.Conflict, rows *vec.Batch, row int) error {
	if conflict.Own {
		return errAffectedTwice()
	}
	stored, err := w.change.Row(conflict.Position)
	if err != nil {
		return err
	}
	number := types.IntValue(int64(row))
	c.stored.AppendValues(append(stored, number)...)
	c.excluded.AppendValues(append(rows.Row(row), number)...)
	c.positions[number.Word] = conflict.Position
	return nil
}

// update replaces the stored rows of clashes. It appends the new rows to stored, and returns their numbers.
func (u *upsert) update(w *Writer, c *clashes, stored *vec.Batch) (numbers []int32, err error) {
	query, err := u.bind(c)
	if err != nil {
		return nil, err
	}
	err = u.scope.Run(query.Program, func(b *vec.Batch) error {
		positions := make([]int64, b.N)
		for i, number := range b.Cols[len(u.positions)].Words {
			positions[i], numbers = c.positions[number], append(numbers, int32(number))
		}
		if len(w.change.Delete(positions)) < b.N {
			return errAffectedTwice()
		}
		rows, err := w.complete(b, u.positions)
		if err != nil {
			return err
		}
		stored.AppendBatch(rows)
		return w.insert(rows)
	})
	return numbers, err
}

// inOrder sorts rows by their numbers.
func inOrder(rows *vec.Batch, numbers []int32) *vec.Batch {
	order := make([]int32, rows.N)
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(numbers[a], numbers[b]) })
	sorted := vec.NewBatch(rows.Types())
	sorted.Gather(rows, order)
	return sorted
}
