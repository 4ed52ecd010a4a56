package pgcatalog

import (
	"fmt"
	"hash/fnv"
	"strings"
)

const pageSize = 8192

func namespaceRows(b *builder) {
	for _, s := range b.schemas().all {
		b.add(row{"oid": s.OID, "nspname": s.Name})
	}
}

func classRows(b *builder) {
	for _, o := range b.objects().all {
		r := row{
			"oid": o.oid, "relname": o.name, "relnamespace": o.schema.OID,
			"relpersistence": either(o.schema.Temporary, "t", "p"),
			"relnatts":       lazy(func() any { return len(o.columns()) }),
			"reltuples":      lazy(func() any { rows, _ := o.size(); return rows }),
			"relpages":       lazy(func() any { _, bytes := o.size(); return (bytes + pageSize - 1) / pageSize }),
		}
		switch {
		case o.index != nil:
			r["relkind"], r["relam"] = "i", btreeOID
		case o.owner != nil:
			r["relkind"] = "S"
		case o.isView():
			r["relkind"], r["relhasrules"] = "v", true
		default:
			r["relkind"], r["relam"], r["relreplident"] = "r", heapOID, "d"
			r["relhasindex"], r["relchecks"] = len(o.relation.Indexes) > 0, len(o.relation.Checks)
		}
		b.add(r)
	}
}

func attributeRows(b *builder) {
	for _, o := range b.objects().all {
		if !b.wants("attrelid", o.oid) {
			continue
		}
		for _, c := range o.columns() {
			storage := storageOf(c.Type)
			r := row{
				"attrelid": o.oid, "attname": c.Name, "attnum": c.Number,
				"atttypid": c.Type.OID(), "atttypmod": c.Type.Typmod(), "attndims": either(c.Type.Array, 1, 0),
				"attlen": c.Type.Length(), "attbyval": isByValue(c.Type), "attalign": storage.align,
				"attstorage": storage.strategy, "attcollation": collationOf(c.Type),
				"attnotnull": c.NotNull, "atthasdef": c.Default != "",
			}
			if c.Identity != nil {
				r["attidentity"] = either(c.Identity.Always, "a", "d")
			}
			b.add(r)
		}
	}
}

// partOID identifies something that has no OID in storage: a column's default or sequence, or a view's rule as column
// 0. It lies above the OIDs of relations, and fits a signed integer.
func partOID(o *object, column int) uint32 {
	hash := fnv.New32a()
	fmt.Fprint(hash, o.oid, column)
	return 3<<29 | hash.Sum32()>>3
}

// declaredColumns returns the columns that can have a default or a comment, without opening any file.
func (o *object) declaredColumns() []Column {
	if !o.isRelation() || o.isSystem || o.relation.Kind == File {
		return nil
	}
	return o.columns()
}

func defaultRows(b *builder) {
	for _, o := range b.relations() {
		for _, c := range o.declaredColumns() {
			if c.Default != "" {
				b.add(row{"oid": partOID(o, c.Number), "adrelid": o.oid, "adnum": c.Number, "adbin": c.Default})
			}
		}
	}
}

func descriptionRows(b *builder) {
	add := func(class, oid uint32, column int, comment string) {
		if comment != "" {
			b.add(row{"objoid": oid, "classoid": class, "objsubid": column, "description": comment})
		}
	}
	for _, s := range b.schemas().all {
		add(classOfSchemas, s.OID, 0, s.Comment)
	}
	for _, o := range b.objects().all {
		add(classOfRelations, o.oid, 0, o.comment())
		for _, c := range o.declaredColumns() {
			add(classOfRelations, o.oid, c.Number, c.Comment)
		}
		for _, k := range o.constraints() {
			add(classOfConstraints, k.oid, 0, k.comment())
		}
	}
}

// viewDefinition returns a view's query as pg_get_viewdef does. System views have none, and give null.
func viewDefinition(o *object) any {
	return when(o.relation.Query != "", " "+strings.TrimRight(o.relation.Query, "; \n")+";")
}

func rewriteRows(b *builder) {
	for _, o := range b.relations() {
		if o.isView() && !o.isSystem {
			b.add(row{
				"oid": partOID(o, 0), "rulename": "_RETURN", "ev_class": o.oid, "ev_type": "1", "ev_enabled": "O",
				"is_instead": true, "ev_qual": "<>", "ev_action": viewDefinition(o),
			})
		}
	}
}

func dependencyRows(b *builder) {
	add := func(class, oid, onClass, on uint32, column int, kind string) {
		b.add(row{
			"classid": class, "objid": oid, "refclassid": onClass, "refobjid": on, "refobjsubid": column, "deptype": kind,
		})
	}
	for _, o := range b.sequences() {
		add(classOfRelations, o.oid, classOfRelations, o.relation.OID, o.owner.Number, "i")
	}
	for _, o := range b.relations() {
		if o.isSystem {
			continue
		}
		add(classOfRelations, o.oid, classOfSchemas, o.schema.OID, 0, "n")
		if o.isView() {
			add(classOfRules, partOID(o, 0), classOfRelations, o.oid, 0, "i")
		}
		for _, use := range o.relation.Uses {
			for _, column := range either(len(use.Columns) > 0, use.Columns, []int{0}) {
				add(classOfRules, partOID(o, 0), classOfRelations, use.OID, column, "n")
			}
		}
		for _, k := range o.constraints() {
			for _, column := range k.columns() {
				add(classOfConstraints, k.oid, classOfRelations, o.oid, column, "a")
			}
			if k.index != nil {
				add(classOfRelations, k.index.OID, classOfConstraints, k.oid, 0, "i")
			}
		}
	}
}

func tableRows(b *builder) {
	for _, o := range b.relations() {
		if !o.isView() {
			b.add(row{
				"schemaname": o.schema.Name, "tablename": o.name, "tableowner": b.session().User,
				"hasindexes": len(o.relation.Indexes) > 0, "hasrules": false, "hastriggers": false, "rowsecurity": false,
			})
		}
	}
}

func viewRows(b *builder) {
	for _, o := range b.relations() {
		if o.isView() {
			b.add(row{
				"schemaname": o.schema.Name, "viewname": o.name, "viewowner": b.session().User,
				"definition": viewDefinition(o),
			})
		}
	}
}

func (o *object) liveRows() any {
	rows, _ := o.size()
	return when(rows >= 0, rows)
}

func tableStatisticRows(b *builder, withSystem bool) {
	for _, o := range b.relations() {
		if !o.isView() && (withSystem || !o.isSystem) {
			b.add(row{
				"relid": o.oid, "schemaname": o.schema.Name, "relname": o.name,
				"n_live_tup": lazy(func() any { return o.liveRows() }),
			})
		}
	}
}
