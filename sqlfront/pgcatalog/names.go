package pgcatalog

import (
	"strconv"
	"strings"
	"sync"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
)

// The reg* types are OIDs that read and print as names.

func isAlias(t types.Type) bool { return types.KindOID < t.Kind && t.Kind <= types.KindRegNamespace }

// HasNames reports whether t's text form needs the catalog: t is a reg* type, or an array of one.
func HasNames(t types.Type) bool { return isAlias(t) }

// Cast implements sqlfront.Catalog, for the casts between reg* types and text.
func (c *Catalog) Cast(from, to types.Type, how fn.Coercion) *fn.Func {
	var convert func(types.Value) (types.Value, error)
	switch {
	case isAlias(to) && (from == types.Unknown || from.IsText() || from.Array && to.Array && from.Elem().IsText()):
		implicit := from == types.Unknown || to == types.RegClass && (from == types.Text || from.Kind == types.KindVarchar)
		if !implicit && how != fn.Explicit {
			return nil
		}
		convert = func(v types.Value) (types.Value, error) { return c.ParseText(to, string(v.Bytes)) }
		if from.Array {
			convert = func(v types.Value) (types.Value, error) { return c.parseNames(to, v) }
		}
	case isAlias(from) && how != fn.Implicit && (to.IsText() || from.Array && to.Array && to.Elem().IsText()):
		asText := either(to.Array, types.ArrayOf(types.Text), types.Text)
		finish, _ := fn.LookupCast(asText, to, how)
		convert = func(v types.Value) (types.Value, error) {
			if to.Array {
				v = c.names(from, v)
			} else {
				v = types.Value{Bytes: c.AppendText(nil, from, v)}
			}
			if to == asText {
				return v, nil
			}
			return finish.Call(&fn.Env{}, v)
		}
	default:
		return nil
	}
	return &fn.Func{
		Name: fn.CastName, Args: []types.Type{from}, Result: to, Volatility: fn.Stable,
		Eval: func(_ *fn.Env, n int, args []*vec.Vector, out *vec.Vector) error {
			for i := range n {
				v, err := convert(args[0].Value(i))
				if err != nil {
					return err
				}
				out.Append(v)
			}
			return nil
		},
	}
}

func (c *Catalog) canCast(from, to types.Type, how fn.Coercion) bool {
	return from == to || fn.CanCast(from, to, how) || c.Cast(from, to, how) != nil
}

// AppendText appends the output form of a value that is not null, and whose type HasNames.
func (c *Catalog) AppendText(dst []byte, t types.Type, v types.Value) []byte {
	if t.Array {
		return codec.AppendText(dst, types.ArrayOf(types.Text), c.names(t, v), nil)
	}
	return append(dst, c.nameOfOID(t, uint32(v.Word))...)
}

// names converts an array of a reg* type to text[].
func (c *Catalog) names(t types.Type, array types.Value) (names types.Value) {
	for _, element := range types.Elements(t, array.Bytes) {
		if !element.Null {
			element = types.TextValue(c.nameOfOID(t.Elem(), uint32(element.Word)))
		}
		names.Bytes = types.AppendElement(names.Bytes, types.Text, element)
	}
	return names
}

func (c *Catalog) nameOfOID(t types.Type, oid uint32) string {
	switch {
	case oid == 0:
		return "-"
	case t == types.RegClass && c.objects().byOID[oid] != nil:
		return c.nameOf(c.objects().byOID[oid])
	case t == types.RegNamespace && c.schemas().withOID(oid) != nil:
		return quote(c.schemas().withOID(oid).Name)
	case t == types.RegProc && procedureWithOID(oid) != nil:
		name := procedureWithOID(oid).Name
		return either(len(proceduresNamed(name)) > 1, catalogSchema+".", "") + quote(name)
	case t == types.RegType:
		if name, known := typeName(oid); known {
			return name
		}
	}
	return strconv.FormatUint(uint64(oid), 10)
}

// ParseText reads the input form of a type that HasNames.
func (c *Catalog) ParseText(t types.Type, text string) (types.Value, error) {
	if t.Array {
		names, err := codec.ParseText(types.ArrayOf(types.Text), text, nil)
		if err != nil {
			return types.Null, err
		}
		return c.parseNames(t, names)
	}
	if text == "-" {
		return types.IntValue(0), nil
	}
	if text != "" && strings.Trim(text, "0123456789") == "" {
		return codec.ParseText(types.OID, text, nil)
	}
	oid, err := c.oidOfName(t, text)
	return types.IntValue(int64(oid)), err
}

// parseNames converts text[] to an array of a reg* type.
func (c *Catalog) parseNames(t types.Type, names types.Value) (array types.Value, err error) {
	for _, element := range types.Elements(types.ArrayOf(types.Text), names.Bytes) {
		if !element.Null {
			if element, err = c.ParseText(t.Elem(), string(element.Bytes)); err != nil {
				return types.Null, err
			}
		}
		array.Bytes = types.AppendElement(array.Bytes, t.Elem(), element)
	}
	return array, nil
}

func (c *Catalog) oidOfName(t types.Type, text string) (uint32, error) {
	if t == types.RegType {
		return typeOIDOfName(text)
	}
	name, err := c.splitName(text)
	if err != nil {
		return 0, err
	}
	if t == types.RegNamespace {
		if name.schema != "" {
			return 0, errInvalidName()
		}
		return c.schemaOID(name.name)
	}
	if name.schema != "" {
		if _, err := c.schemaOID(name.schema); err != nil {
			return 0, err
		}
	}
	if t == types.RegProc {
		switch oids := proceduresNamed(name.name); {
		case len(oids) == 0 || name.schema != "" && name.schema != catalogSchema:
			return 0, sqlerr.New(sqlerr.UndefinedFunction, "function %q does not exist", text)
		case len(oids) > 1:
			return 0, sqlerr.New(sqlerr.AmbiguousFunction, "more than one function named %q", text)
		default:
			return oids[0], nil
		}
	}
	if o := either(name.schema == "", c.search(name.name), c.objects().byName[name]); o != nil {
		return o.oid, nil
	}
	return 0, sqlerr.New(sqlerr.UndefinedTable, "relation %q does not exist",
		strings.TrimPrefix(name.schema+"."+name.name, "."))
}

func (c *Catalog) schemaOID(name string) (uint32, error) {
	if s := c.schemas().named(name); s != nil {
		return s.OID, nil
	}
	return 0, sqlerr.New(sqlerr.UndefinedSchema, "schema %q does not exist", name)
}

func typeOIDOfName(text string) (uint32, error) {
	invalid := sqlerr.New(sqlerr.Syntax, "invalid type name %q", text)
	statements, err := sqlfront.Parse("SELECT CAST(NULL AS " + text + "\n)")
	if err != nil || len(statements) != 1 {
		return 0, invalid
	}
	targets := statements[0].Node.GetSelectStmt().GetTargetList()
	if len(targets) != 1 || targets[0].GetResTarget().GetVal().GetTypeCast() == nil {
		return 0, invalid
	}
	name := targets[0].GetResTarget().Val.GetTypeCast().TypeName
	if t, err := sqlfront.BindType(name); err == nil {
		return t.OID(), nil
	}
	last := name.Names[len(name.Names)-1].GetString_().GetSval()
	if t := first(pseudoTypes, func(t pseudoType) bool { return t.name == last }); t != nil {
		return t.oid, nil
	}
	return 0, sqlerr.New(sqlerr.UndefinedObject, "type %q does not exist", text)
}

func errInvalidName() error { return sqlerr.New("42602", "invalid name syntax") }

// splitName reads [[database.]schema.]name, where each part is quoted or else folded to lower case.
func (c *Catalog) splitName(text string) (qualified, error) {
	var parts []string
	for rest, more := text, true; more; {
		part, after, ok := cutIdentifier(strings.TrimSpace(rest))
		if rest, more = strings.CutPrefix(strings.TrimSpace(after), "."); !ok || !more && rest != "" {
			return qualified{}, errInvalidName()
		}
		parts = append(parts, part)
	}
	switch {
	case len(parts) == 1:
		return qualified{name: parts[0]}, nil
	case len(parts) > 3:
		return qualified{}, sqlerr.New(sqlerr.Syntax, "improper relation name (too many dotted names): %s", text)
	case len(parts) == 3 && parts[0] != c.session().Database:
		return qualified{}, sqlerr.Unsupported("the cross-database reference %q", text)
	}
	return qualified{parts[len(parts)-2], parts[len(parts)-1]}, nil
}

func cutIdentifier(text string) (name, rest string, ok bool) {
	if !strings.HasPrefix(text, `"`) {
		end := strings.IndexAny(text+".", ". \t\n")
		lowerASCII := func(r rune) rune { return either('A' <= r && r <= 'Z', r-'A'+'a', r) }
		return strings.Map(lowerASCII, text[:end]), text[end:], end > 0
	}
	var runs []string // a doubled quote parts two
	for rest = text; strings.HasPrefix(rest, `"`); {
		if name, rest, ok = strings.Cut(rest[1:], `"`); !ok {
			return "", "", false
		}
		runs = append(runs, name)
	}
	return strings.Join(runs, `"`), rest, true
}

var quoteIdent = sync.OnceValue(func() *fn.Func { return must(fn.Lookup("quote_ident", []types.Type{types.Text})) })

// quote quotes a name if SQL needs that.
func quote(name string) string {
	return string(must(quoteIdent().Call(&fn.Env{}, types.TextValue(name))).Bytes)
}
