package bind

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// absentTypes are the types of PostgreSQL that dealdb lacks.
const absentTypes = " bit varbit timetz money xml inet cidr macaddr macaddr8 point line lseg box path polygon circle " +
	"tsvector tsquery jsonpath int4range int8range numrange tsrange tstzrange daterange pg_lsn tid xid xid8 cid " +
	"regconfig regdictionary regoper regoperator regprocedure regrole regcollation "

// domains are the types of information_schema, by the types that they stand for.
var domains = map[string]types.Type{
	"sql_identifier": types.Name, "character_data": types.Varchar, "cardinal_number": types.Int4,
	"yes_or_no": types.Varchar, "time_stamp": types.Timestamptz,
}

func typeNamed(name *pg.TypeName) types.Type {
	names, at := words(name.Names), name.Location
	if name.Setof || name.PctType {
		unsupported(at, "SETOF or %%TYPE")
	}
	last := names[len(names)-1]
	t, ok := types.ByName(last)
	switch schema := strings.Join(names[:len(names)-1], "."); schema {
	case "", "pg_catalog":
	case "information_schema":
		t, ok = domains[last]
	default:
		ok = false
	}
	if !ok {
		failUnknownType(names, at)
	}
	if len(name.Typmods) > 0 {
		t = withModifier(t, modifiers(name), at)
	}
	if len(name.ArrayBounds) > 0 {
		if t = types.ArrayOf(t); t.OID() == 0 {
			failf(at, sqlerr.UndefinedObject, "type %q does not exist", last+"[]")
		}
	}
	return t
}

func failUnknownType(names []string, at int32) {
	last := names[len(names)-1]
	if strings.Contains(absentTypes, " "+last+" ") {
		unsupported(at, "type %s", last)
	}
	var known []string
	for _, t := range types.All() {
		if !t.Array {
			known = append(known, t.String(), t.Name())
		}
	}
	err := sqlerr.New(sqlerr.UndefinedObject, "type %q does not exist", strings.Join(names, "."))
	fail(at, suggest(err, "type", last, known))
}

func modifiers(name *pg.TypeName) []int {
	numbers := make([]int, len(name.Typmods))
	for i, n := range name.Typmods {
		constant := n.GetAConst()
		if constant.GetIval() == nil {
			failf(name.Location, sqlerr.Syntax, "type modifiers must be simple constants or identifiers")
		}
		numbers[i] = int(constant.GetIval().Ival)
	}
	return numbers
}

func withModifier(t types.Type, numbers []int, at int32) types.Type {
	const maxLength, maxDigits, maxFraction = 10 << 20, 1000, 6
	require := func(holds bool, format string, args ...any) {
		if !holds {
			failf(at, sqlerr.InvalidParameter, format, args...)
		}
	}
	size := numbers[0]
	switch t.Kind {
	case types.KindNumeric:
		require(len(numbers) <= 2, "invalid NUMERIC type modifier")
		scale := append(numbers, 0)[1]
		require(1 <= size && size <= maxDigits, "NUMERIC precision %d must be between 1 and %d", size, maxDigits)
		require(-maxDigits <= scale && scale <= maxDigits, "NUMERIC scale %d must be between -%d and %[2]d", scale,
			maxDigits)
		return t.WithSize(size, scale)
	case types.KindVarchar, types.KindBpchar:
		name := strings.TrimPrefix(types.Type{Kind: t.Kind}.Name(), "bp")
		require(len(numbers) == 1, "invalid type modifier")
		require(size >= 1, "length for type %s must be at least 1", name)
		require(size <= maxLength, "length for type %s cannot exceed %d", name, maxLength)
		return t.WithSize(size, 0)
	case types.KindTime, types.KindTimestamp, types.KindTimestamptz:
		require(len(numbers) == 1 && size >= 0, "invalid type modifier")
		return t.WithSize(min(size, maxFraction), 0)
	case types.KindInterval: // the first number is a set of fields, which only a cast applies
		if len(numbers) == 1 {
			return t
		}
		return t.WithSize(min(max(numbers[1], 0), maxFraction), 0)
	}
	failf(at, sqlerr.Syntax, "type modifier is not allowed for type %q", t.Name())
	return t
}

func (s *scope) typeCast(cast *pg.TypeCast) ir.Expr {
	to := typeNamed(cast.TypeName)
	if array := cast.Arg.GetAArrayExpr(); array != nil && to.Array {
		return s.array(array, to.Elem())
	}
	e, at := s.expr(cast.Arg), cast.Location
	switch {
	case to == types.Type{Kind: types.KindRecord} && e.Type().Kind == types.KindRecord:
		return e
	case to.Kind == types.KindRecord:
		unsupported(at, "a cast to type record")
	case e.Type() == types.Unknown:
		at = locate(cast.Arg)
	}
	if to.Base() == types.Interval && len(cast.TypeName.Typmods) > 0 {
		return s.intervalCast(e, to, modifiers(cast.TypeName)[0], at)
	}
	return s.coerce(e, to, fn.Explicit, at)
}

// intervalFields names the bits of an interval's modifier, from the greatest field to the least.
var intervalFields = []struct {
	bit  int
	name string
}{{1 << 2, "year"}, {1 << 1, "month"}, {1 << 3, "day"}, {1 << 10, "hour"}, {1 << 11, "minute"}, {1 << 12, "second"}}

// intervalCast handles INTERVAL '3' DAY and its like: the least field is the unit of a bare number, and what is
// smaller is cut off.
func (s *scope) intervalCast(e ir.Expr, to types.Type, fields int, at int32) ir.Expr {
	var units []string
	for _, field := range intervalFields {
		if fields&field.bit != 0 {
			units = append(units, field.name)
		}
	}
	if len(units) == 0 {
		failf(at, sqlerr.InvalidParameter, "invalid INTERVAL type modifier")
	}
	if literal, ok := e.(*ir.Const); ok && literal.T == types.Unknown && !literal.Value.Null {
		greatest, least := datetime.UnitNamed(units[0]), datetime.UnitNamed(last(units))
		span, err := datetime.ParseQualifiedInterval(string(literal.Value.Bytes), greatest, least)
		check(at, err)
		return s.coerce(&ir.Const{Value: types.Value{Bytes: span.Append(nil)}, T: types.Interval}, to, fn.Explicit, at)
	}
	if e = s.coerce(e, to, fn.Explicit, at); last(units) == "second" {
		return e
	}
	return s.apply("date_trunc", at, ir.Text(last(units)), e)
}

// collate checks a COLLATE clause. Text always compares bytewise.
func (s *scope) collate(c *pg.CollateClause) ir.Expr {
	e := s.expr(c.Arg)
	if t := (types.Type{Kind: e.Type().Kind}); !t.IsText() && t != types.Unknown {
		failf(c.Location, sqlerr.DatatypeMismatch, "collations are not supported by type %s", e.Type().Base())
	}
	switch name := lastWord(c.Collname); name {
	case "default", "C", "POSIX", "ucs_basic", "C.utf8", "C.UTF-8", "pg_c_utf8":
	default:
		fail(c.Location, sqlerr.Unsupported("collation %q", name).
			WithHint(`Text is ordered bytewise, as by COLLATE "C".`))
	}
	return e
}
