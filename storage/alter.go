package storage

import (
	"slices"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// reshape returns r with old's rows in its own columns. Even a rename rewrites them, so that each file is, to any
// other tool, exactly a part of the table.
func (tx *Tx) reshape(t *task.Task, old, r *Relation) (*Relation, error) {
	sameColumn := func(a, b Column) bool { return a.Number == b.Number && a.Name == b.Name && a.Type == b.Type }
	if slices.EqualFunc(old.Columns, r.Columns, sameColumn) {
		return r, nil
	}
	var request table.Request
	from := make([]int, len(r.Columns)) // the place in the request, or -1
	for i, c := range r.Columns {
		from[i] = -1
		if position := old.Position(c.Number); position >= 0 {
			if old.Columns[position].Type != c.Type && old.rows.count > 0 {
				return nil, sqlerr.New(sqlerr.Internal, "the type of column %q changed while it had values", c.Name)
			}
			from[i], request.Columns = len(request.Columns), append(request.Columns, position)
		}
	}
	out := newBuilder(t, tx, r)
	defer out.free()
	reshaped := vec.NewBatch(vec.TypesOf(r.Shape()))
	err := table.Each(t, newStoredTable(tx.store, old, false), request, func(b *vec.Batch) error {
		reshaped.N = b.N
		for i, place := range from {
			if place < 0 {
				reshaped.Cols[i].Repeat(types.Null, b.N)
			} else {
				reshaped.Cols[i] = b.Cols[place]
			}
		}
		return out.add(reshaped)
	})
	if err != nil {
		return nil, err
	}
	segments, err := out.finish()
	return r.withRows(segments), err
}

// validate checks r's rows against the constraints that old did not have.
func (tx *Tx) validate(t *task.Task, old, r *Relation) error {
	rows := newStoredTable(tx.store, r, false)
	for i, c := range r.Columns {
		if before := old.Position(c.Number); !c.NotNull || before >= 0 && old.Columns[before].NotNull {
			continue
		}
		err := table.Each(t, rows, table.Request{Columns: []int{i}}, func(b *vec.Batch) error {
			if slices.Contains(b.Cols[0].Nulls, true) {
				const message = "column %q of relation %q contains null values"
				return sqlerr.New(sqlerr.NotNullViolation, message, c.Name, r.Name)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	for _, index := range r.Indexes {
		enforced := func(before Index) bool {
			return before.Unique && before.NullsNotDistinct == index.NullsNotDistinct &&
				slices.Equal(before.Columns, index.Columns)
		}
		if index.Unique && !slices.ContainsFunc(old.Indexes, enforced) {
			if err := checkUnique(t, rows, newKey(r, index)); err != nil {
				return err
			}
		}
	}
	return nil
}
