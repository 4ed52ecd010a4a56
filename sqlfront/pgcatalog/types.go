package pgcatalog

import (
	"slices"
	"strings"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// pseudoTypes appear only in the signatures of functions.
var pseudoTypes = []pseudoType{
	{2276, "any"}, {2277, "anyarray"}, {2283, "anyelement"}, {2776, "anynonarray"}, {2275, "cstring"},
	{2279, "trigger"}, {3838, "event_trigger"}, {2281, "internal"},
	{5077, "anycompatible"}, {5078, "anycompatiblearray"}, {5079, "anycompatiblenonarray"},
}

type pseudoType struct {
	oid  uint32
	name string
}

// storage is how PostgreSQL would lay a type out, which clients display.
type storage struct{ align, strategy string }

func storageOf(t types.Type) storage {
	s := storage{align: "i", strategy: "p"}
	switch length := t.Elem().Length(); {
	case length == 8 || t.Kind == types.KindInterval || t.Kind == types.KindRecord:
		s.align = "d"
	case t.IsList():
	case length == 2:
		s.align = "s"
	case length == 1 || length > 8 || length == -2:
		s.align = "c"
	}
	switch {
	case t.Base() == types.Numeric:
		s.strategy = "m"
	case t.Array || t.Length() == -1 && !t.IsList():
		s.strategy = "x"
	}
	return s
}

func isByValue(t types.Type) bool { return 0 < t.Length() && t.Length() <= 8 }

func collationOf(t types.Type) uint32 {
	switch t.Kind {
	case types.KindText, types.KindVarchar, types.KindBpchar:
		return defaultCollationOID
	case types.KindName:
		return cCollationOID
	}
	return 0
}

func categoryOf(t types.Type) string {
	switch {
	case t.Kind == types.KindRecord || t == types.Void:
		return "P"
	case t.IsList():
		return "A"
	case t == types.Bool:
		return "B"
	case t == types.Char:
		return "Z"
	case t.IsNumber() || t.IsOID():
		return "N"
	case t.IsText():
		return "S"
	case t.IsWord():
		return "D"
	case t == types.Interval:
		return "T"
	case t == types.Unknown:
		return "X"
	}
	return "U"
}

// conversionPrefix returns how the names of a type's input and output functions begin. Drivers tell arrays by it.
func conversionPrefix(t types.Type) string {
	switch {
	case t.Array:
		return "array_"
	case categoryOf(t) == "D" || slices.Contains([]types.Type{
		types.Interval, types.Numeric, types.UUID, types.JSON, types.JSONB, types.Void, {Kind: types.KindRecord},
	}, t):
		return t.Name() + "_"
	}
	return t.Name()
}

func typeRows(b *builder) {
	preferred := []types.Type{types.Bool, types.Text, types.OID, types.Float8, types.Timestamptz, types.Interval}
	for _, t := range types.All() {
		category, storage, prefix := categoryOf(t), storageOf(t), conversionPrefix(t)
		b.add(row{
			"oid": t.OID(), "typname": t.Name(), "typlen": t.Length(), "typbyval": isByValue(t),
			"typtype": either(category == "P" || category == "X", "p", "b"), "typcategory": category,
			"typispreferred": slices.Contains(preferred, t), "typdelim": ",",
			"typelem": either(t.IsList(), t.Elem().OID(), 0), "typarray": either(t.Array, 0, types.ArrayOf(t).OID()),
			"typinput": conversions().oids[prefix+"in"], "typoutput": conversions().oids[prefix+"out"],
			"typreceive": conversions().oids[prefix+"recv"], "typsend": conversions().oids[prefix+"send"],
			"typsubscript": either(t.IsList(), conversions().oids[subscriptHandler], 0),
			"typalign":     storage.align, "typstorage": storage.strategy, "typcollation": collationOf(t),
		})
	}
	for _, t := range pseudoTypes {
		b.add(row{
			"oid": t.oid, "typname": t.name, "typlen": 4, "typtype": "p", "typcategory": "P", "typdelim": ",",
			"typalign": "i", "typstorage": "p",
		})
	}
}

// withTypmod is the inverse of types.Type.Typmod.
func withTypmod(t types.Type, typmod int64) types.Type {
	const header = 4
	switch t.Kind {
	case types.KindNumeric:
		if typmod >= header {
			scale := int((typmod-header)&0x7ff^0x400) - 0x400 // eleven bits, signed
			return t.WithSize(int(typmod-header)>>16, scale)
		}
	case types.KindVarchar, types.KindBpchar:
		if typmod > header {
			return t.WithSize(int(typmod-header), 0)
		}
	case types.KindTime, types.KindTimestamp, types.KindTimestamptz, types.KindInterval:
		if typmod >= 0 {
			return t.WithSize(int(typmod&0xffff), 0)
		}
	}
	return t
}

// typeName returns what format_type does for a type without a modifier.
func typeName(oid uint32) (string, bool) {
	if t, ok := types.ByOID(oid); ok && oid != 0 {
		return t.String(), true
	}
	if t := first(pseudoTypes, func(t pseudoType) bool { return t.oid == oid }); t != nil {
		return quote(t.name), true
	}
	return "-", oid == 0
}

func formatType(a arguments) (any, error) {
	if a.values[0].Null {
		return nil, nil
	}
	t, ok := types.ByOID(a.oid(0))
	if !ok || a.values[1].Null {
		name, known := typeName(a.oid(0))
		return either(known, name, "???"), nil
	}
	if t = withTypmod(t, a.word(1)); t.Kind == types.KindBpchar && !t.Sized {
		// Plain "character" would mean a length of one.
		return strings.Replace(t.String(), "character", "bpchar", 1), nil
	}
	return t.String(), nil
}

func castRows(b *builder) {
	scalars := slices.DeleteFunc(types.All(), func(t types.Type) bool {
		return t.Array || t == types.Unknown || categoryOf(t) == "P"
	})
	for i, from := range scalars {
		for j, to := range scalars {
			for how, context := range []string{fn.Implicit: "i", fn.Assignment: "a", fn.Explicit: "e"} {
				if from != to && b.canCast(from, to, fn.Coercion(how)) {
					b.add(row{
						"oid": firstBuiltinOID + i*len(scalars) + j, "castsource": from.OID(), "casttarget": to.OID(),
						"castcontext": context, "castmethod": "i",
					})
					break
				}
			}
		}
	}
}

// operatorClassOf returns the OID of the class that orders a type. Every key uses its type's default.
func operatorClassOf(t types.Type) uint32 {
	return firstBuiltinOID + uint32(either(t.Array, len(types.All()), int(t.Kind)))
}

func operatorClassRows(b *builder) {
	b.add(row{"oid": operatorClassOf(types.ArrayOf(types.Text)), "opcname": "array_ops", "opcintype": anyArrayOID})
	for _, t := range types.All() {
		if !t.Array {
			b.add(row{"oid": operatorClassOf(t), "opcname": t.Name() + "_ops", "opcintype": t.OID()})
		}
	}
}
