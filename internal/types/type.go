// Package types defines the SQL types and how their values are held.
//
// There are only two representations: a 64-bit word, or a string of bytes. Joins, grouping and storage in memory
// therefore have two cases, however many types there are.
package types

import (
	"fmt"
	"slices"
	"strings"
	"sync"
)

// Type is a SQL type. Types are comparable with ==, modifiers included; see Base.
type Type struct {
	Kind  Kind
	Array bool // a one-dimensional array of Kind
	modifier
	fields *[]Column // of a record; interned
}

// modifier is a struct of its own because the compiler keeps a struct in registers only if it has at most four fields.
type modifier struct {
	// Sized says that the type has a modifier: Size is a length or a precision, and Scale a numeric's scale.
	Sized bool
	Scale int16
	Size  int32
}

// Column is a named, typed column of a relation, or a field of a record.
type Column struct {
	Name string
	Type Type
}

var recordFields sync.Map

// RecordOf returns the type of rows with the given fields.
func RecordOf(fields ...Column) Type {
	var key strings.Builder
	for _, f := range fields {
		fmt.Fprintf(&key, "%q %s %p,", f.Name, f.Type, f.Type.fields)
	}
	own := slices.Clone(fields)
	interned, _ := recordFields.LoadOrStore(key.String(), &own)
	return Type{Kind: KindRecord, fields: interned.(*[]Column)}
}

// Fields returns the fields of a record, or of an array's record elements.
func (t Type) Fields() []Column {
	if t.fields == nil {
		return nil
	}
	return *t.fields
}

// ArrayOf returns the type of arrays of elem.
func ArrayOf(elem Type) Type {
	elem.Array = true
	return elem
}

// IsList reports whether values are sequences of Elem: arrays, int2vector and oidvector.
func (t Type) IsList() bool { return t.Array || t.Kind == KindInt2Vector || t.Kind == KindOIDVector }

// Elem returns the type of a list's elements.
func (t Type) Elem() Type {
	switch {
	case t.Array:
		t.Array = false
	case t.Kind == KindInt2Vector:
		return Int2
	case t.Kind == KindOIDVector:
		return OID
	}
	return t
}

// WithSize returns t with a modifier, as in varchar(size), timestamp(size) or numeric(size, scale).
func (t Type) WithSize(size, scale int) Type {
	t.Sized, t.Size, t.Scale = true, int32(size), int16(scale)
	return t
}

// Base returns t without its modifier.
func (t Type) Base() Type {
	t.Sized, t.Size, t.Scale = false, 0, 0
	return t
}

func (t Type) within(first, last Kind) bool { return !t.Array && first <= t.Kind && t.Kind <= last }

// IsWord reports whether values are held in a word, and not as bytes.
func (t Type) IsWord() bool { return t.within(KindBool, KindRegNamespace) }

// IsInteger reports whether t is smallint, integer or bigint.
func (t Type) IsInteger() bool { return t.within(KindInt2, KindInt8) }

// IsFloat reports whether t is real or double precision.
func (t Type) IsFloat() bool { return t.within(KindFloat4, KindFloat8) }

// IsNumber reports whether t is an integer, a float or numeric.
func (t Type) IsNumber() bool { return t.within(KindInt2, KindFloat8) || t.Base() == Numeric }

// IsText reports whether t is one of the character types.
func (t Type) IsText() bool { return t.within(KindText, KindChar) }

// IsOID reports whether t is oid or one of its aliases, such as regclass.
func (t Type) IsOID() bool { return t.within(KindOID, KindRegNamespace) }

// IsOrdinal reports whether values are words that compare as integers do.
func (t Type) IsOrdinal() bool { return t.IsWord() && !t.IsFloat() }

// Name returns the name in pg_type, such as int4 or _text.
func (t Type) Name() string {
	if t.Array {
		return "_" + kinds[t.Kind].name
	}
	return kinds[t.Kind].name
}

// String returns the name that format_type gives, such as "character varying(12)".
func (t Type) String() string {
	name := kinds[t.Kind].sql
	switch {
	case !t.Sized:
	case t.Kind == KindNumeric:
		name = fmt.Sprintf("%s(%d,%d)", name, t.Size, t.Scale)
	case strings.HasSuffix(name, "time zone"):
		name = strings.Replace(name, " ", fmt.Sprintf("(%d) ", t.Size), 1)
	default:
		name = fmt.Sprintf("%s(%d)", name, t.Size)
	}
	if t.Array {
		name += "[]"
	}
	return name
}

// OID returns PostgreSQL's identifier for the type.
func (t Type) OID() uint32 {
	if t.Array {
		return kinds[t.Kind].arrayOID
	}
	return kinds[t.Kind].oid
}

// Length returns pg_type.typlen: the size of the binary form, or a negative number if it varies.
func (t Type) Length() int16 {
	if t.Array {
		return -1
	}
	return kinds[t.Kind].length
}

// Typmod returns the modifier as PostgreSQL encodes it, or -1.
func (t Type) Typmod() int32 {
	const header = 4
	switch {
	case !t.Sized:
		return -1
	case t.Kind == KindNumeric:
		return (t.Size<<16 | int32(t.Scale)&0x7ff) + header
	case t.Kind == KindVarchar || t.Kind == KindBpchar:
		return t.Size + header
	}
	return t.Size
}

// All returns every unmodified type, arrays included.
func All() []Type { return slices.Clone(all) }

var all = func() (list []Type) {
	for kind, info := range kinds {
		list = append(list, Type{Kind: Kind(kind)})
		if info.arrayOID != 0 {
			list = append(list, Type{Kind: Kind(kind), Array: true})
		}
	}
	return list
}()

// ByOID finds a type by its PostgreSQL identifier.
func ByOID(oid uint32) (Type, bool) { return find(func(t Type) bool { return t.OID() == oid }) }

// ByName finds a type by its name in pg_type.
func ByName(name string) (Type, bool) {
	scalar, array := strings.CutPrefix(name, "_")
	return find(func(t Type) bool { return t.Array == array && kinds[t.Kind].name == scalar })
}

func find(matches func(Type) bool) (Type, bool) {
	if i := slices.IndexFunc(all, matches); i >= 0 {
		return all[i], true
	}
	return Unknown, false
}
