package pgcatalog

import (
	"slices"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// There are no grants: a user may do whatever the object and the server allow.

var (
	tablePrivileges  = []string{"SELECT", "INSERT", "UPDATE", "DELETE", "TRUNCATE", "REFERENCES", "TRIGGER"}
	columnPrivileges = []string{"SELECT", "INSERT", "UPDATE", "REFERENCES"}
)

func (c *Catalog) mayUse(o *object, privilege string) bool {
	return privilege == "SELECT" || c.isWritable(o)
}

// privilegeParams returns the overloads of a has_*_privilege function: an optional user, the object, any other
// arguments, and the privileges.
func privilegeParams(others ...string) string {
	var overloads []string
	for _, user := range []string{"", "name", "oid"} {
		for _, object := range []string{"text", "oid"} {
			for _, other := range others {
				overloads = append(overloads, strings.Join([]string{user, object, other, "text"}, " "))
			}
		}
	}
	return strings.Join(overloads, "|")
}

// holdsAny reports whether any of the privileges that the last argument lists is held.
func (a arguments) holdsAny(known []string, held func(privilege string) bool) (any, error) {
	result := false
	for item := range strings.SplitSeq(a.text(len(a.values)-1), ",") {
		privilege, _, _ := strings.Cut(strings.ToUpper(strings.TrimSpace(item)), " WITH ")
		if !slices.Contains(known, privilege) {
			return nil, sqlerr.New(sqlerr.InvalidParameter, "unrecognized privilege type: %q", strings.TrimSpace(item))
		}
		result = result || held(privilege)
	}
	return result, nil
}

// relationPrivilege is the body of a function whose relation is so many arguments from the end.
func relationPrivilege(fromEnd int, known []string) func(arguments) (any, error) {
	return func(a arguments) (any, error) {
		o, err := a.object(len(a.values) - fromEnd)
		if o == nil {
			return nil, err
		}
		return a.holdsAny(known, func(privilege string) bool { return a.mayUse(o, privilege) })
	}
}

// generalPrivilege is the body of a function about an object that anyone may use, and add to unless read-only.
func generalPrivilege(known ...string) func(arguments) (any, error) {
	return func(a arguments) (any, error) {
		return a.holdsAny(known, func(privilege string) bool { return privilege != "CREATE" || !a.session().ReadOnly })
	}
}

func schemaPrivilege(a arguments) (any, error) {
	if i := len(a.values) - 2; !a.types[i].IsOID() {
		if _, err := a.schemaOID(a.text(i)); err != nil {
			return nil, err
		}
	} else if a.schemas().withOID(a.oid(i)) == nil {
		return nil, nil
	}
	return generalPrivilege("USAGE", "CREATE")(a)
}

func accessFunctions() []function {
	params := privilegeParams("")
	return []function{
		{"has_table_privilege", params, "bool", relationPrivilege(2, tablePrivileges), plain},
		{"has_any_column_privilege", params, "bool", relationPrivilege(2, columnPrivileges), plain},
		{"has_column_privilege", privilegeParams("text", "int2"), "bool", relationPrivilege(3, columnPrivileges), plain},
		{"has_schema_privilege", params, "bool", schemaPrivilege, plain},
		{"has_database_privilege", params, "bool", generalPrivilege("CONNECT", "CREATE", "TEMP", "TEMPORARY"), plain},
		{"has_tablespace_privilege", params, "bool", generalPrivilege("CREATE"), plain},
		{"has_function_privilege", params, "bool", generalPrivilege("EXECUTE"), plain},
		{"has_type_privilege", params, "bool", generalPrivilege("USAGE"), plain},
		{"has_sequence_privilege", params, "bool", always(false), plain},
		{"pg_has_role", params, "bool", generalPrivilege("MEMBER", "USAGE"), plain},

		{"pg_table_is_visible", "oid", "bool", ofObject(func(a arguments, o *object) any { return a.isVisible(o) }), plain},
		// All of these are in pg_catalog, which is always searched.
		{"pg_type_is_visible", "oid", "bool", total(func(a arguments) any {
			_, known := typeName(a.oid(0))
			return when(known && a.oid(0) != 0, true)
		}), plain},
		{"pg_function_is_visible", "oid", "bool", ofProcedure(func(*procedure) any { return true }), plain},
		{"pg_operator_is_visible", "oid", "bool", always(true), plain},
		{"pg_opclass_is_visible", "oid", "bool", always(true), plain},
		{"pg_collation_is_visible", "oid", "bool", always(true), plain},
		// There are none of these.
		{"pg_opfamily_is_visible", "oid", "bool", always(nil), plain},
		{"pg_conversion_is_visible", "oid", "bool", always(nil), plain},
		{"pg_statistics_obj_is_visible", "oid", "bool", always(nil), plain},
		{"pg_ts_config_is_visible", "oid", "bool", always(nil), plain},
		{"pg_ts_dict_is_visible", "oid", "bool", always(nil), plain},
		{"pg_ts_parser_is_visible", "oid", "bool", always(nil), plain},
		{"pg_ts_template_is_visible", "oid", "bool", always(nil), plain},
		{"pg_relation_is_publishable", "regclass", "bool",
			ofObject(func(arguments, *object) any { return false }), plain},
	}
}
