package engine

import (
	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/vec"
)

// feeder is one worker's means of giving an aggregate the rows that count for it.
type feeder struct {
	admitted []bool // by row; empty if all are
	novelty
	passed, ids []int32
	columns     []*vec.Vector
	gathered    []vec.Vector
}

// admit applies the aggregate's FILTER and, through seen, its DISTINCT to a batch whose groups have the given key.
func (f *feeder) admit(a *ir.Aggregate, key []*vec.Vector, seen *keys.Sharded, b *vec.Batch) error {
	if f.admitted = f.admitted[:0]; !a.Filtered && seen == nil {
		return nil
	}
	f.admitted = append(f.admitted, make([]bool, b.N)...)
	passed := vec.FirstRows(b.N)
	if a.Filtered {
		f.passed = f.passed[:0]
		for row, word := range b.Cols[a.Filter].Words {
			if word != 0 && !b.Cols[a.Filter].IsNull(row) {
				f.passed = append(f.passed, int32(row))
			}
		}
		passed = f.passed
	}
	counted := vec.FirstRows(len(passed))
	if seen != nil && len(passed) > 0 {
		f.columns = append(f.columns[:0], key...)
		var err error
		if counted, err = f.add(seen, f.pick(a, b, passed), len(passed)); err != nil {
			return err
		}
	}
	for _, i := range counted {
		f.admitted[passed[i]] = true
	}
	return nil
}

// pick appends the aggregate's arguments to f.columns, and narrows all of those to the given rows of b.
func (f *feeder) pick(a *ir.Aggregate, b *vec.Batch, rows []int32) []*vec.Vector {
	for _, column := range a.Args {
		f.columns = append(f.columns, b.Cols[column])
	}
	if len(rows) < b.N {
		if len(f.gathered) < len(f.columns) {
			f.gathered = make([]vec.Vector, len(f.columns))
		}
		for i, column := range f.columns {
			f.gathered[i].Type = column.Type
			f.gathered[i].Gather(column, rows)
			f.columns[i] = &f.gathered[i]
		}
	}
	return f.columns
}

// update adds the admitted ones among some rows, which ascend. Row i belongs to group ids[i], or to 0 if ids is nil.
func (f *feeder) update(a *ir.Aggregate, to fn.Accumulator, b *vec.Batch, rows, ids []int32) error {
	if len(f.admitted) > 0 {
		f.passed = f.passed[:0]
		for _, row := range rows {
			if f.admitted[row] {
				f.passed = append(f.passed, row)
			}
		}
		if rows = f.passed; len(rows) == 0 {
			return nil
		}
	}
	if ids != nil && len(rows) < b.N {
		f.ids = vec.Sized(f.ids, len(rows))
		for i, row := range rows {
			f.ids[i] = ids[row]
		}
		ids = f.ids
	}
	f.columns = f.columns[:0]
	return to.Update(len(rows), ids, f.pick(a, b, rows))
}
