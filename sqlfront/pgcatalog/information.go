package pgcatalog

import (
	"maps"
	"strconv"

	"github.com/dealdb/dealdb/internal/types"
)

var informationContents = map[string]func(*builder){
	"information_schema_catalog_name": func(b *builder) { b.add(row{"catalog_name": b.session().Database}) },
	"enabled_roles":                   func(b *builder) { b.add(row{"role_name": b.session().User}) },
	"character_sets":                  characterSetRows,
	"collations":                      standardCollationRows,
	"schemata":                        schemataRows,
	"tables":                          standardTableRows,
	"views":                           standardViewRows,
	"view_table_usage":                viewUsageRows,
	"columns":                         standardColumnRows,
	"table_constraints":               standardConstraintRows,
	"check_constraints":               checkRows,
	"key_column_usage":                keyColumnRows,
	"constraint_column_usage":         constraintColumnRows,
	"constraint_table_usage":          constraintTableRows,
	"table_privileges":                tablePrivilegeRows,
	"role_table_grants":               tablePrivilegeRows,
	"column_privileges":               columnPrivilegeRows,
	"routines":                        routineRows,
	"parameters":                      parameterRows,
}

// name adds to a row the three columns, such as table_catalog, table_schema and table_name, that name an object.
func (b *builder) name(r row, prefix, schema, name string) row {
	r[prefix+"_catalog"], r[prefix+"_schema"], r[prefix+"_name"] = b.session().Database, schema, name
	return r
}

func (b *builder) ofTable(o *object, r row) row { return b.name(r, "table", o.schema.Name, o.name) }

func (b *builder) ofConstraint(k constraint, r row) row {
	return b.name(r, "constraint", k.table.schema.Name, k.name)
}

func yesOrNo(b bool) string { return either(b, "YES", "NO") }

func characterSetRows(b *builder) {
	r := row{"character_set_name": "UTF8", "character_repertoire": "UCS", "form_of_use": "UTF8"}
	b.add(b.name(r, "default_collate", catalogSchema, "C"))
}

func standardCollationRows(b *builder) {
	for _, name := range collations {
		b.add(b.name(row{"pad_attribute": "NO PAD"}, "collation", catalogSchema, name))
	}
}

func schemataRows(b *builder) {
	for _, s := range b.schemas().all {
		b.add(row{"catalog_name": b.session().Database, "schema_name": s.Name, "schema_owner": b.session().User})
	}
}

func standardTableRows(b *builder) {
	for _, o := range b.relations() {
		kind := either(o.schema.Temporary, "LOCAL TEMPORARY", either(o.isView(), "VIEW", "BASE TABLE"))
		b.add(b.ofTable(o, row{"table_type": kind, "is_insertable_into": yesOrNo(b.isWritable(o))}))
	}
}

func standardViewRows(b *builder) {
	for _, o := range b.relations() {
		if o.isView() {
			b.add(b.ofTable(o, row{"view_definition": viewDefinition(o), "is_updatable": "NO", "is_insertable_into": "NO"}))
		}
	}
}

func viewUsageRows(b *builder) {
	for _, o := range b.relations() {
		for _, use := range o.relation.Uses {
			if used := b.objects().byOID[use.OID]; used != nil {
				b.add(b.ofTable(used, b.name(row{}, "view", o.schema.Name, o.name)))
			}
		}
	}
}

// wantedRelations returns the relations whose rows could pass a scan's tests of table_schema and table_name.
func (b *builder) wantedRelations() (list []*object) {
	for _, o := range b.relations() {
		if b.wants("table_schema", o.schema.Name) && b.wants("table_name", o.name) {
			list = append(list, o)
		}
	}
	return list
}

func standardColumnRows(b *builder) {
	for _, o := range b.wantedRelations() {
		for _, c := range o.columns() {
			r := row{
				"column_name": c.Name, "ordinal_position": c.Number, "dtd_identifier": strconv.Itoa(c.Number),
				"column_default": unlessEmpty(c.Default), "is_nullable": yesOrNo(!c.NotNull),
				"data_type": standardTypeName(c.Type), "is_identity": yesOrNo(c.Identity != nil),
				"is_updatable": yesOrNo(b.isWritable(o)),
			}
			maps.Copy(r, typeMeasures(c.Type))
			if c.Identity != nil {
				r["identity_generation"] = either(c.Identity.Always, "ALWAYS", "BY DEFAULT")
				r["identity_start"] = strconv.FormatInt(c.Identity.Start, 10)
				r["identity_increment"] = strconv.FormatInt(c.Identity.Step, 10)
			}
			b.add(b.ofTable(o, b.name(r, "udt", catalogSchema, c.Type.Name())))
		}
	}
}

func standardTypeName(t types.Type) string { return either(t.IsList(), "ARRAY", t.Base().String()) }

// typeMeasures returns the lengths and precisions that the standard gives for a type, by their columns' names.
func typeMeasures(t types.Type) row {
	const maxCharacterBytes, maxTextBytes = 4, 1 << 30
	switch t.Base() {
	case types.Text, types.Varchar, types.Bpchar:
		return row{
			"character_maximum_length": when(t.Sized, t.Size),
			"character_octet_length":   either(t.Sized, t.Size*maxCharacterBytes, maxTextBytes),
		}
	case types.Int2, types.Int4, types.Int8:
		return row{"numeric_precision": 8 * t.Length(), "numeric_precision_radix": 2, "numeric_scale": 0}
	case types.Float4, types.Float8:
		return row{"numeric_precision": either(t == types.Float4, 24, 53), "numeric_precision_radix": 2}
	case types.Numeric:
		return row{
			"numeric_precision": when(t.Sized, t.Size), "numeric_precision_radix": 10,
			"numeric_scale": when(t.Sized, t.Scale),
		}
	case types.Date:
		return row{"datetime_precision": 0}
	case types.Time, types.Timestamp, types.Timestamptz, types.Interval:
		return row{"datetime_precision": either(t.Sized, t.Size, 6)}
	}
	return nil
}

func standardConstraintRows(b *builder) {
	for _, k := range b.constraints() {
		r := row{"constraint_type": k.kind()}
		if k.index != nil && !k.index.Primary {
			r["nulls_distinct"] = yesOrNo(!k.index.NullsNotDistinct)
		}
		b.add(b.ofTable(k.table, b.ofConstraint(k, r)))
	}
}

func checkRows(b *builder) {
	for _, k := range b.constraints() {
		if k.check != nil {
			b.add(b.ofConstraint(k, row{"check_clause": "((" + k.check.Expression + "))"}))
		}
	}
}

func keyColumnRows(b *builder) {
	for _, k := range b.constraints() {
		for i, name := range either(k.index != nil, k.columnNames(), nil) {
			b.add(b.ofTable(k.table, b.ofConstraint(k, row{"column_name": name, "ordinal_position": i + 1})))
		}
	}
}

func constraintColumnRows(b *builder) {
	for _, k := range b.constraints() {
		for _, name := range k.columnNames() {
			b.add(b.ofTable(k.table, b.ofConstraint(k, row{"column_name": name})))
		}
	}
}

func constraintTableRows(b *builder) {
	for _, k := range b.constraints() {
		if k.index != nil {
			b.add(b.ofTable(k.table, b.ofConstraint(k, row{})))
		}
	}
}

func (b *builder) grant(o *object, privilege string, r row) {
	if b.mayUse(o, privilege) {
		r["grantor"], r["grantee"], r["privilege_type"] = b.session().User, b.session().User, privilege
		b.add(b.ofTable(o, r))
	}
}

func tablePrivilegeRows(b *builder) {
	for _, o := range b.relations() {
		for _, privilege := range tablePrivileges {
			b.grant(o, privilege, row{"with_hierarchy": yesOrNo(privilege == "SELECT")})
		}
	}
}

func columnPrivilegeRows(b *builder) {
	for _, o := range b.wantedRelations() {
		for _, c := range o.columns() {
			for _, privilege := range columnPrivileges {
				b.grant(o, privilege, row{"column_name": c.Name})
			}
		}
	}
}

func (b *builder) ofRoutine(i int, r row) row {
	return b.name(r, "specific", catalogSchema, procedures()[i].Name+"_"+strconv.Itoa(firstBuiltinOID+i))
}

func routineRows(b *builder) {
	for i, p := range procedures() {
		b.add(b.ofRoutine(i, b.name(row{
			"routine_type": "FUNCTION", "data_type": p.Result.TypeName, "routine_body": "EXTERNAL",
			"external_language": "INTERNAL", "parameter_style": "GENERAL", "security_type": "INVOKER",
		}, "routine", catalogSchema, p.Name)))
	}
}

func parameterRows(b *builder) {
	for i, p := range procedures() {
		for a, arg := range p.Args {
			b.add(b.ofRoutine(i, row{"ordinal_position": a + 1, "parameter_mode": "IN", "data_type": arg.TypeName}))
		}
	}
}
