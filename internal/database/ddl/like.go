package ddl

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/storage"
)

// What LIKE may include, as PostgreSQL's grammar numbers it.
const (
	likeComments    = 1 << 0
	likeConstraints = 1 << 2
	likeDefaults    = 1 << 3
	likeIdentity    = 1 << 5
	likeIndexes     = 1 << 6
)

func (d *definition) addLike(like *pg.TableLikeClause) error {
	model, err := d.scope.Find(like.Relation)
	if err != nil {
		return err
	} else if model == nil {
		return d.scope.Undefined(like.Relation)
	}
	if model, err = d.scope.Snapshot.Describe(d.scope.Env.Task, model); err != nil {
		return err
	}
	model = model.Clone()
	before := len(d.table.Columns)
	for _, column := range model.Columns {
		if err := d.append(likeColumn(column, like.Options)); err != nil {
			return err
		}
	}
	renumber := func(numbers []int) []int {
		for i, number := range numbers {
			if number != 0 {
				numbers[i] = d.table.Columns[before+model.Position(number)].Number
			}
		}
		return numbers
	}
	for _, check := range model.Checks {
		if like.Options&likeConstraints != 0 {
			check.OID, check.Columns = 0, renumber(check.Columns)
			d.table.Checks = append(d.table.Checks, check)
		}
	}
	for _, index := range model.Indexes {
		if like.Options&likeIndexes != 0 {
			index.OID, index.ConstraintOID, index.Name, index.Columns = 0, 0, "", renumber(index.Columns)
			d.addIndex(index)
		}
	}
	return nil
}

func likeColumn(column storage.Column, included uint32) storage.Column {
	counterBit := uint32(likeIdentity)
	if column.Counter.Kind == storage.Serial {
		counterBit = likeDefaults
	}
	if column.Counter.Next = column.Counter.Start; included&counterBit == 0 {
		column.Counter = storage.Counter{}
	}
	if included&likeDefaults == 0 {
		column.Default = ""
	}
	if included&likeComments == 0 {
		column.Comment = ""
	}
	return column
}
