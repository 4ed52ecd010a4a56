package storage

import (
	"math"
	"math/big"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
)

const (
	reservedName     = "42939"
	counterExhausted = "2200H"
)

// CreateSchema adds a schema. It fails with 42P06.
func (tx *Tx) CreateSchema(t *task.Task, name string) error {
	if err := tx.Lock(t.Context); err != nil {
		return err
	}
	next := *tx.shared()
	if err := next.checkSchemaName(name); err != nil {
		return err
	}
	s := Schema{OID: PublicSchemaOID, Name: name}
	if name == PublicSchema {
		next.schemas = slices.Insert(slices.Clone(next.schemas), 0, s)
	} else {
		s.OID = tx.store.newOID(name)
		next.schemas = append(slices.Clip(next.schemas), s)
	}
	tx.state.shared = &next
	return nil
}

func (c *catalog) checkSchemaName(name string) error {
	switch {
	case strings.HasPrefix(name, "pg_"):
		return sqlerr.New(reservedName, "unacceptable schema name %q", name).
			WithDetail(`The prefix "pg_" is reserved for system schemas.`)
	case name == "information_schema" || c.schemaIndex(name) >= 0:
		return sqlerr.New(sqlerr.DuplicateSchema, "schema %q already exists", name)
	}
	return nil
}

func undefinedSchema(name string) error {
	return sqlerr.New(sqlerr.UndefinedSchema, "schema %q does not exist", name)
}

// AlterSchema gives the schema with s's OID its name and comment. Its relations move with it.
func (tx *Tx) AlterSchema(t *task.Task, s Schema) error {
	if err := tx.Lock(t.Context); err != nil {
		return err
	}
	c := tx.shared()
	i := slices.IndexFunc(c.schemas, func(old Schema) bool { return old.OID == s.OID })
	if i < 0 {
		return undefinedSchema(s.Name)
	}
	schemas, relations := slices.Clone(c.schemas), slices.Clone(c.relations)
	if old := schemas[i].Name; old != s.Name {
		if old == PublicSchema || s.Name == PublicSchema {
			return sqlerr.Unsupported("renaming a schema to or from public")
		}
		if err := c.checkSchemaName(s.Name); err != nil {
			return err
		}
		for j, r := range relations {
			if r.Schema == old {
				relations[j] = r.Clone()
				relations[j].Schema = s.Name
			}
		}
	}
	schemas[i] = s
	tx.state.shared = newCatalog(schemas, relations)
	return nil
}

// DropSchema removes a schema. It fails with 3F000, or with 2BP01 unless the schema is empty.
func (tx *Tx) DropSchema(t *task.Task, name string) error {
	if err := tx.Lock(t.Context); err != nil {
		return err
	}
	next := *tx.shared()
	i := next.schemaIndex(name)
	if i < 0 {
		return undefinedSchema(name)
	}
	for _, r := range tx.Snapshot().Relations() {
		if r.Schema == name {
			const message = "cannot drop schema %s because other objects depend on it"
			return sqlerr.New(sqlerr.DependentObjects, message, name).WithDetail("It holds %s.", r.Name)
		}
	}
	next.schemas = slices.Delete(slices.Clone(next.schemas), i, i+1)
	tx.state.shared = &next
	return nil
}

// Create adds an empty table or a view, temporary if its Schema is TempSchema. Columns without a Number are numbered
// in order, from 1. It fails with 3F000, 42P07 (for an index's name too), 42701, 42710 or 42P16.
func (tx *Tx) Create(t *task.Task, r *Relation) (*Relation, error) {
	if r.Kind == File {
		return nil, notATable(r)
	}
	if !r.Temporary() {
		if err := tx.Lock(t.Context); err != nil {
			return nil, err
		}
	}
	r = r.Clone()
	r.OID, r.rows = tx.store.newOID(r.Schema), nil
	if r.Kind == Table {
		r.rows = newContents(nil)
	}
	if err := tx.define(r, nil); err != nil {
		return nil, err
	}
	return r, tx.put(r)
}

// Alter replaces the definition of the relation with r's OID by r, a changed Clone. Columns are matched by Number: a
// new one is all null, and the indexes and checks of a missing one go with it. The rows are checked against new NOT
// NULL and unique constraints (23502, 23505).
//
// Only a table without rows can change a column's type. To convert or fill a column, keep the table that Rows gives,
// then Truncate, Alter, and insert from the kept table.
func (tx *Tx) Alter(t *task.Task, r *Relation) (*Relation, error) {
	old, err := tx.writable(t, r.OID)
	if err != nil {
		return nil, err
	}
	if r.Temporary() != old.Temporary() {
		return nil, sqlerr.Unsupported("moving a relation into or out of the temporary schema")
	}
	r = r.Clone()
	r.Kind, r.rows, r.lastColumn = old.Kind, old.rows, max(r.lastColumn, old.lastColumn)
	if err := tx.define(r, old); err != nil {
		return nil, err
	}
	if r.Kind == Table {
		if r, err = tx.reshape(t, old, r); err != nil {
			return nil, err
		}
		if err := tx.validate(t, old, r); err != nil {
			return nil, err
		}
	}
	return r, tx.put(r)
}

// Drop removes a table or view, whatever depends on it.
func (tx *Tx) Drop(t *task.Task, oid uint32) error {
	r, err := tx.writable(t, oid)
	if err != nil {
		return err
	}
	return tx.replace(r, nil)
}

// Truncate removes a table's rows.
func (tx *Tx) Truncate(t *task.Task, oid uint32) error {
	r, err := tx.writableTable(t, oid)
	if err != nil {
		return err
	}
	return tx.put(r.withRows(nil))
}

// Advance takes n values from the counter of the column with the given Number, and returns the first; the others
// follow at its Step. It may be called while a Change is open.
func (tx *Tx) Advance(t *task.Task, oid uint32, column, n int) (int64, error) {
	r, err := tx.writableTable(t, oid)
	if err != nil {
		return 0, err
	}
	i := r.Position(column)
	if i < 0 || r.Columns[i].Counter.Kind == NoCounter {
		return 0, sqlerr.New(sqlerr.WrongState, "column %d of relation %q has no counter", column, r.Name)
	}
	r = r.Clone()
	c := &r.Columns[i]
	first, step := c.Counter.Next, c.Counter.Step
	next := big.NewInt(step)
	next.Add(next.Mul(next, big.NewInt(int64(n))), big.NewInt(first))
	if !next.IsInt64() || n > 0 && !fits(c.Type, next.Int64()-step) {
		return 0, sqlerr.New(counterExhausted, "the counter of column %q of relation %q has run out", c.Name, r.Name)
	}
	c.Counter.Next = next.Int64()
	return first, tx.put(r)
}

func fits(t types.Type, n int64) bool {
	switch t.Kind {
	case types.KindInt2:
		return math.MinInt16 <= n && n <= math.MaxInt16
	case types.KindInt4:
		return math.MinInt32 <= n && n <= math.MaxInt32
	}
	return true
}

// writable returns the latest form of a table or view, having made the transaction the writer if it is a shared one.
func (tx *Tx) writable(t *task.Task, oid uint32) (*Relation, error) {
	if r := tx.state.temp.byOID(oid); r != nil {
		return r, nil
	}
	if r := tx.Snapshot().ByOID(oid); r != nil {
		if r.Kind == File {
			return nil, notATable(r)
		}
		tx.reads.add(r) // the caller chose what to do from this form of it
	}
	if err := tx.Lock(t.Context); err != nil {
		return nil, err
	}
	if r := tx.shared().byOID(oid); r != nil {
		return r, nil
	}
	return nil, sqlerr.New(sqlerr.UndefinedTable, "relation with OID %d does not exist", oid)
}

func (tx *Tx) writableTable(t *task.Task, oid uint32) (*Relation, error) {
	r, err := tx.writable(t, oid)
	if err == nil && r.Kind != Table {
		return nil, notATable(r)
	}
	return r, err
}

func (tx *Tx) put(r *Relation) error { return tx.replace(r, r) }

// replace puts r, or nothing, in the place of old.
func (tx *Tx) replace(old, r *Relation) error {
	next := tx.state
	if old.Temporary() {
		next.temp = next.temp.with(old.OID, r)
	} else {
		next.shared = tx.shared().with(old.OID, r)
	}
	return tx.enter(next)
}
