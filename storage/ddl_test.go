package storage

import (
	"math"
	"testing"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

func alter(tx *Tx, name string, edit func(*Relation)) error {
	r := find(tx, name).Clone()
	edit(r)
	_, err := tx.Alter(work(), r)
	return err
}

func TestCreateRefusals(t *testing.T) {
	s := openStore(t, Options{})
	create(s, pairs("t"))
	tx := s.NewSession().Begin()
	for _, c := range []struct {
		code string
		edit func(*Relation)
	}{
		{sqlerr.DuplicateTable, func(r *Relation) { r.Name = "t" }},
		{sqlerr.DuplicateTable, func(r *Relation) { r.Name = "t_pkey" }},
		{sqlerr.DuplicateTable, func(r *Relation) { r.Indexes[0].Name = "t" }},
		{sqlerr.DuplicateTable, func(r *Relation) { r.Indexes[0].Name = r.Name }},
		{sqlerr.UndefinedSchema, func(r *Relation) { r.Schema = "nope" }},
		{sqlerr.DuplicateColumn, func(r *Relation) { r.Columns[1].Name = "id" }},
		{sqlerr.DuplicateColumn, func(r *Relation) { r.Columns[1].Name = PositionColumn }},
		{sqlerr.DuplicateObject, func(r *Relation) { r.Checks = []Check{{Name: "u_pkey"}} }},
		{sqlerr.InvalidTableDefinition, func(r *Relation) { r.Columns[1].Type = types.Void }},
		{sqlerr.InvalidTableDefinition, func(r *Relation) {
			r.Indexes = append(r.Indexes, Index{Name: "second", Columns: []int{2}, Primary: true})
		}},
	} {
		r := pairs("u")
		c.edit(r)
		_, err := tx.Create(work(), r)
		wantCode(t, err, c.code, "")
	}
	if got := len(tx.Snapshot().Relations()); got != 1 {
		t.Errorf("the failures left %d relations", got)
	}
}

func TestAlter(t *testing.T) {
	inMemoryAndOnDisk(t, func(t *testing.T, s *Store) {
		create(s, pairs("t"), "1|a", "2|a", "3|null")
		tx := s.NewSession().Begin()
		oid := find(tx, "t").OID
		wantCode(t, alter(tx, "t", func(r *Relation) { r.Columns[1].NotNull = true }), sqlerr.NotNullViolation, "name")
		wantCode(t, alter(tx, "t", func(r *Relation) {
			r.Indexes = append(r.Indexes, Index{Name: "names", Columns: []int{2}, Unique: true})
		}), sqlerr.UniqueViolation, "(name)=(a)")
		check(alter(tx, "t", func(r *Relation) {
			r.AddColumn(Column{Name: "gone", Type: types.Bool})
			r.Name, r.Columns[1].Name = "u", "label"
		}))
		check(alter(tx, "u", func(r *Relation) { r.Columns = r.Columns[1:2] }))
		check(alter(tx, "u", func(r *Relation) { r.AddColumn(Column{Name: "day", Type: types.Date}) }))
		r := find(tx, "u")
		if r.OID != oid || r.Columns[1].Number != 4 || len(r.Indexes) != 0 || find(tx, "t") != nil {
			t.Errorf("got %+v", r)
		}
		must(tx.Create(work(), pairs("t"))) // the old names are free
		check(tx.Commit())
		s.cache.clear()
		wantRows(t, committed(s, "u"), "a|null", "a|null", "null|null")
	})
}

func TestTableWithoutColumnsKeepsItsCount(t *testing.T) {
	options := Options{Dir: t.TempDir()}
	s := openStore(t, options)
	create(s, pairs("t"), "1|a", "2|b")
	check(transact(s, func(tx *Tx) error { return alter(tx, "t", func(r *Relation) { r.Columns = nil }) }))
	check(s.Close())
	wantRows(t, committed(openStore(t, options), "t"), "", "")
}

func TestSchemas(t *testing.T) {
	tx := openStore(t, Options{}).NewSession().Begin()
	check(tx.CreateSchema(work(), "mart"))
	wantCode(t, tx.CreateSchema(work(), "mart"), sqlerr.DuplicateSchema, "mart")
	wantCode(t, tx.CreateSchema(work(), "pg_mine"), reservedName, "pg_")
	r := pairs("t")
	r.Schema = "mart"
	oid := must(tx.Create(work(), r)).OID
	schema, _ := tx.Snapshot().Schema("mart")
	schema.Name = "shop"
	check(tx.AlterSchema(work(), schema))
	if owner, _ := tx.Snapshot().LookupIndex("shop", "t_pkey"); owner == nil || owner.OID != oid {
		t.Errorf("the index did not move with its schema: %v", owner)
	}
	wantCode(t, tx.DropSchema(work(), "mart"), sqlerr.UndefinedSchema, "mart")
	wantCode(t, tx.DropSchema(work(), "shop"), sqlerr.DependentObjects, "shop")
	check(tx.Drop(work(), oid))
	check(tx.DropSchema(work(), "shop"))
}

func TestCounters(t *testing.T) {
	tx := openStore(t, Options{}).NewSession().Begin()
	r := pairs("t")
	r.Columns[0] = Column{Name: "id", Type: types.Int2, Counter: Counter{Kind: Serial}}
	r = must(tx.Create(work(), r))
	change := must(tx.Change(work(), r.OID))
	first := must(tx.Advance(work(), r.OID, 1, 3))
	check(change.Insert(batchOf(r, "1|a")))
	check(change.Apply())
	if second := must(tx.Advance(work(), r.OID, 1, math.MaxInt16-3)); first != 1 || second != 4 {
		t.Errorf("got %d, then %d", first, second)
	}
	_, err := tx.Advance(work(), r.OID, 1, 1)
	wantCode(t, err, counterExhausted, "id")
}
