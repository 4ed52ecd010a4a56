package pgcatalog

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// ofObject is the body of a function of the relation that its first argument names. An unused OID gives null.
func ofObject(body func(arguments, *object) any) func(arguments) (any, error) {
	return func(a arguments) (any, error) {
		o, err := a.object(0)
		if o == nil {
			return nil, err
		}
		return body(a, o), nil
	}
}

func ofProcedure(body func(*procedure) any) func(arguments) (any, error) {
	return total(func(a arguments) any {
		if p := procedureWithOID(a.oid(0)); p != nil {
			return body(p)
		}
		return nil
	})
}

func definitionFunctions() []function {
	signature := ofProcedure(func(p *procedure) any { return argumentList(p) })
	list := []function{
		// The catalog keeps expressions as their text.
		{"pg_get_expr", "text oid | text oid bool", "text", total(func(a arguments) any { return a.text(0) }), plain},
		{"pg_get_userbyid", "oid", "name", total(func(a arguments) any {
			return either(a.oid(0) == userOID, a.session().User, fmt.Sprintf("unknown (OID=%d)", a.oid(0)))
		}), plain},
		{"pg_get_viewdef", "oid | oid bool | oid int4 | text | text bool", "text",
			ofObject(func(_ arguments, o *object) any { return viewDefinition(o) }), plain},
		{"pg_get_ruledef", "oid | oid bool", "text", total(ruleDefinition), plain},
		{"pg_get_indexdef", "oid | oid int4 bool", "text", ofObject(indexPart), plain},
		{"pg_get_constraintdef", "oid | oid bool", "text", total(func(a arguments) any {
			if k, found := a.objects().constraints[a.oid(0)]; found {
				return k.definition(a.flag(1))
			}
			return nil
		}), plain},
		{"pg_get_serial_sequence", "text text", "text", ofObject(serialSequence), plain},
		{"pg_get_function_arguments", "oid", "text", signature, plain},
		{"pg_get_function_identity_arguments", "oid", "text", signature, plain},
		{"pg_get_function_result", "oid", "text", ofProcedure(func(p *procedure) any {
			return either(p.Class == fn.GeneratorClass, "SETOF ", "") + p.Result.TypeName
		}), plain},
		{"pg_tablespace_location", "oid", "text", always(""), plain},

		{"obj_description", "oid | oid name", "text", total(objectDescription), plain},
		{"col_description", "oid int4", "text", ofObject(func(a arguments, o *object) any {
			c := first(o.declaredColumns(), func(c Column) bool { return c.Number == int(a.word(1)) })
			if c == nil {
				return nil
			}
			return unlessEmpty(c.Comment)
		}), plain},
		{"shobj_description", "oid name", "text", always(nil), plain},
	}
	// No OID is that of a trigger, a partition, a statistics object or a function with a body.
	for name := range strings.FieldsSeq(`pg_get_triggerdef pg_get_partkeydef pg_get_partition_constraintdef
		pg_get_statisticsobjdef pg_get_statisticsobjdef_columns pg_get_functiondef pg_get_function_sqlbody`) {
		list = append(list, function{name, "oid | oid bool", "text", always(nil), plain})
	}
	for _, t := range []types.Type{types.RegClass, types.RegType, types.RegProc, types.RegNamespace} {
		list = append(list, function{"to_" + t.Name(), "text", t.Name(), func(a arguments) (any, error) {
			oid, err := a.oidOfName(t, a.text(0))
			if isMissing(err) {
				return nil, nil
			}
			return oid, err
		}, plain})
	}
	return list
}

func isMissing(err error) bool {
	var e *sqlerr.Error
	return errors.As(err, &e) && slices.Contains([]string{
		sqlerr.UndefinedTable, sqlerr.UndefinedSchema, sqlerr.UndefinedObject, sqlerr.UndefinedFunction,
		sqlerr.AmbiguousFunction,
	}, e.Code)
}

func ruleDefinition(a arguments) any {
	for _, o := range a.relations() {
		if o.relation.Query != "" && partOID(o, 0) == a.oid(0) {
			return fmt.Sprintf("CREATE RULE \"_RETURN\" AS\n    ON SELECT TO %s DO INSTEAD %s",
				o.fullName(), viewDefinition(o))
		}
	}
	return nil
}

// indexPart returns an index's definition, or only the key that the second argument numbers from 1.
func indexPart(a arguments, o *object) any {
	switch {
	case o.index == nil:
		return nil
	case len(a.values) == 1 || a.word(1) == 0:
		return a.indexDefinition(o, a.flag(2))
	case a.word(1) < 0 || a.word(1) > int64(len(o.index.Columns)):
		return ""
	}
	return o.indexDetails().keys[a.word(1)-1]
}

func objectDescription(a arguments) any {
	within := func(class string) bool { return len(a.values) == 1 || a.text(1) == class }
	if o := a.objects().byOID[a.oid(0)]; o != nil && within("pg_class") {
		return unlessEmpty(o.comment())
	}
	if s := a.schemas().withOID(a.oid(0)); s != nil && within("pg_namespace") {
		return unlessEmpty(s.Comment)
	}
	if k, found := a.objects().constraints[a.oid(0)]; found && within("pg_constraint") {
		return unlessEmpty(k.comment())
	}
	return nil
}

func typeFunctions() []function {
	list := []function{
		{"format_type", "oid int4", "text", formatType, seesNulls},
		{"pg_typeof", anyType, "regtype", total(func(a arguments) any { return a.types[0].OID() }), seesNulls},
		{"oidvectortypes", "oidvector", "text", total(func(a arguments) any {
			var names []string
			for _, oid := range types.Elements(types.OIDVector, a.values[0].Bytes) {
				names = append(names, a.nameOfOID(types.RegType, uint32(oid.Word)))
			}
			return strings.Join(names, ", ")
		}), plain},
		// These take rows of pg_attribute and pg_type, and see through domains, of which there are none.
		{"_pg_truetypid", "any any", "oid", field("atttypid"), plain},
		{"_pg_truetypmod", "any any", "int4", field("atttypmod"), plain},
		{"_pg_interval_type", "oid int4", "text", always(nil), plain},
	}
	for name, measure := range map[string]string{
		"_pg_char_max_length": "character_maximum_length", "_pg_char_octet_length": "character_octet_length",
		"_pg_numeric_precision": "numeric_precision", "_pg_numeric_precision_radix": "numeric_precision_radix",
		"_pg_numeric_scale": "numeric_scale", "_pg_datetime_precision": "datetime_precision",
	} {
		list = append(list, function{name, "oid int4", "int4", total(func(a arguments) any {
			t, _ := types.ByOID(a.oid(0))
			return typeMeasures(withTypmod(t, a.word(1)))[measure]
		}), plain})
	}
	return list
}

// field is the body of a function that returns an integer field of its first argument.
func field(name string) func(arguments) (any, error) {
	return func(a arguments) (any, error) {
		if fields := a.types[0].Fields(); fields != nil && !a.types[0].Array {
			for i, value := range types.Elements(a.types[0], a.values[0].Bytes) {
				if fields[i].Name == name && fields[i].Type.IsOrdinal() {
					return value, nil
				}
			}
		}
		return nil, sqlerr.New(sqlerr.DatatypeMismatch, "the first argument must be a row of pg_attribute")
	}
}
