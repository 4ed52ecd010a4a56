package dml

import (
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage"
)

// autoIncrements reports whether a column's counter follows MySQL's rules in this statement.
func (in *insertion) autoIncrements(position int) bool {
	counter := in.target.Columns[position].Counter
	return in.scope.MySQL && counter.Kind != storage.NoCounter && counter.Step == 1
}

// autoIncrement replaces null and 0 by the counter's next values, and moves the counter past the other values.
func (w *Writer) autoIncrement(position int, given *vec.Vector) (*vec.Vector, error) {
	advance := func(n int64) (int64, error) {
		return w.scope.Tx.Advance(w.scope.Env.Task, w.table.OID, w.table.Columns[position].Number, int(n))
	}
	first, err := advance(0)
	if err != nil {
		return nil, err
	}
	values, last := vec.New(given.Type), first-1
	for row, value := range given.Words {
		if given.IsNull(row) || value == 0 && !w.scope.KeepsZero {
			if value = last + 1; value < last { // an overflow, which advancing further reports
				break
			}
		}
		last = max(last, value)
		values.Append(types.IntValue(value))
	}
	_, err = advance(last - first + 1)
	return values, err
}
