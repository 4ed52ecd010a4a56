package storage

import (
	"slices"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// define completes a new or changed definition, and checks it against the catalog. old is nil for a new one.
func (tx *Tx) define(r, old *Relation) error {
	if err := defineColumns(r); err != nil {
		return err
	}
	if err := tx.defineConstraints(r); err != nil {
		return err
	}
	snapshot := tx.Snapshot()
	c := snapshot.catalogOf(r.Schema)
	if c.schemaIndex(r.Schema) < 0 {
		return undefinedSchema(r.Schema)
	}
	names, kept := r.names(), old.names()
	for i, name := range names {
		taken := sqlerr.New(sqlerr.DuplicateTable, "relation %q already exists", name.name)
		owner := c.owner(name.schema, name.name)
		if owner != nil && owner.OID != r.OID || slices.Contains(names[:i], name) {
			return taken
		}
		if slices.Contains(kept, name) {
			continue
		}
		if file := snapshot.Lookup(name.schema, name.name); file != nil && file.Kind == File {
			return taken.WithDetail("It is the file %s.", file.Path)
		}
	}
	return nil
}

func defineColumns(r *Relation) error {
	r.numberColumns()
	seen := make(map[string]bool, len(r.Columns))
	for i := range r.Columns {
		c := &r.Columns[i]
		switch kind := c.Type.Kind; {
		case seen[c.Name]:
			return sqlerr.New(sqlerr.DuplicateColumn, "column %q specified more than once", c.Name)
		case c.Name == PositionColumn && r.Kind == Table:
			return sqlerr.New(sqlerr.DuplicateColumn, "column name %q conflicts with a system column name", c.Name)
		case kind == types.KindRecord || kind == types.KindVoid || kind == types.KindUnknown:
			return sqlerr.New(sqlerr.InvalidTableDefinition, "column %q has pseudo-type %s", c.Name, c.Type)
		}
		seen[c.Name] = true
		if counter := &c.Counter; counter.Kind != NoCounter && counter.Step == 0 {
			*counter = Counter{Kind: counter.Kind, Start: 1, Step: 1, Next: 1}
		}
	}
	return nil
}

func (tx *Tx) defineConstraints(r *Relation) error {
	lost := func(number int) bool { return number != 0 && r.Position(number) < 0 }
	r.Indexes = slices.DeleteFunc(r.Indexes, func(index Index) bool { return slices.ContainsFunc(index.Columns, lost) })
	r.Checks = slices.DeleteFunc(r.Checks, func(check Check) bool { return slices.ContainsFunc(check.Columns, lost) })
	assignOID := func(oid *uint32) {
		if *oid == 0 {
			*oid = tx.store.newOID(r.Schema)
		}
	}
	var constraints []string
	hasPrimary := false
	for i := range r.Indexes {
		index := &r.Indexes[i]
		if (index.Unique || index.Primary) && slices.Contains(index.Columns, 0) {
			return sqlerr.Unsupported("a unique index on an expression")
		}
		if index.Primary {
			if hasPrimary {
				const message = "multiple primary keys for table %q are not allowed"
				return sqlerr.New(sqlerr.InvalidTableDefinition, message, r.Name)
			}
			hasPrimary, index.Unique, index.Constraint = true, true, true
			for _, number := range index.Columns {
				r.Columns[r.Position(number)].NotNull = true
			}
		}
		assignOID(&index.OID)
		if index.Constraint {
			assignOID(&index.ConstraintOID)
			constraints = append(constraints, index.Name)
		}
	}
	for i := range r.Checks {
		check := &r.Checks[i]
		if slices.Contains(constraints, check.Name) {
			const message = "constraint %q for relation %q already exists"
			return sqlerr.New(sqlerr.DuplicateObject, message, check.Name, r.Name)
		}
		constraints = append(constraints, check.Name)
		assignOID(&check.OID)
	}
	return nil
}
