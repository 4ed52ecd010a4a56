package fn

import (
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// category is pg_type.typcategory: types convert to a common one only within a category.
type category byte

const (
	arrayCategory    category = 'A'
	booleanCategory  category = 'B'
	dateCategory     category = 'D'
	numberCategory   category = 'N'
	pseudoCategory   category = 'P'
	stringCategory   category = 'S'
	intervalCategory category = 'T'
	otherCategory    category = 'U'
)

func categoryOf(t types.Type) category {
	switch {
	case t.IsList():
		return arrayCategory
	case isPseudo(t) || t.Kind == types.KindRecord:
		return pseudoCategory
	case t.IsNumber() || t.IsOID():
		return numberCategory
	case t.IsText():
		return stringCategory
	case t.Kind == types.KindBool:
		return booleanCategory
	case t.Kind == types.KindInterval:
		return intervalCategory
	case t.IsWord():
		return dateCategory
	}
	return otherCategory
}

func isPreferred(t types.Type) bool {
	switch t.Base() {
	case types.Bool, types.Float8, types.OID, types.Text, types.Timestamptz, types.Interval:
		return true
	}
	return false
}

// CommonType returns the type to which the branches of a UNION or CASE, named by what, are converted. Untyped literals
// alone give text. The modifier stays only if all have the same one. It fails with 42804, or with 42846 for types of
// one category that do not convert.
func CommonType(what string, list ...types.Type) (types.Type, error) {
	common, ok := commonType(list)
	if ok {
		return common, nil
	}
	for _, t := range list {
		if t != types.Unknown && categoryOf(t) != categoryOf(common) {
			return common, sqlerr.New(sqlerr.DatatypeMismatch, "%s types %s and %s cannot be matched",
				what, common.Base(), t.Base())
		}
	}
	for _, t := range list {
		if !convertsTo(t, common) {
			return common, sqlerr.New(sqlerr.CannotCoerce, "%s could not convert type %s to %s",
				what, t.Base(), common.Base())
		}
	}
	return common, sqlerr.New(sqlerr.DatatypeMismatch, "%s types cannot be matched", what)
}

func convertsTo(from, to types.Type) bool {
	return from == types.Unknown || from.Base() == to.Base() || CanCast(from.Base(), to.Base(), Implicit)
}

// commonType returns the best type so far even when it fails.
func commonType(list []types.Type) (types.Type, bool) {
	common, uniform := types.Unknown, true
	for _, t := range list {
		uniform = uniform && t == list[0]
		switch t = t.Base(); {
		case t == types.Unknown || t == common:
		case common == types.Unknown:
			common = t
		case categoryOf(t) != categoryOf(common):
			return common, false
		case t.Kind == types.KindRecord && common.Kind == types.KindRecord:
			merged, ok := commonRecord(common, t)
			if !ok {
				return common, false
			}
			common = merged
		case !isPreferred(common) && convertsTo(common, t) && !convertsTo(t, common):
			common = t
		}
	}
	switch {
	case common == types.Unknown:
		return types.Text, true
	case uniform:
		return list[0], true
	}
	for _, t := range list {
		if t.Kind != types.KindRecord && !convertsTo(t, common) {
			return common, false
		}
	}
	return common, true
}

// commonRecord unifies two records, or two arrays of records, field by field. The names are the first one's.
func commonRecord(a, b types.Type) (types.Type, bool) {
	if len(a.Fields()) != len(b.Fields()) {
		return a, false
	}
	fields := make([]types.Column, len(a.Fields()))
	for i, field := range a.Fields() {
		t, ok := commonType([]types.Type{field.Type, b.Fields()[i].Type})
		if !ok {
			return a, false
		}
		fields[i] = types.Column{Name: field.Name, Type: t}
	}
	record := types.RecordOf(fields...)
	record.Array = a.Array
	return record, true
}

// ComparisonTypes returns the types to which the operands of a comparison are converted. They are types.Alike.
func ComparisonTypes(symbol string, l, r types.Type) (types.Type, types.Type, error) {
	left, right := l.Base(), r.Base()
	if left == types.Unknown {
		left = literalPartner(right)
	}
	if right == types.Unknown {
		right = literalPartner(left)
	}
	ordered := symbol != "=" && symbol != "<>" && symbol != "!="
	switch {
	case left.Kind == types.KindJSON || right.Kind == types.KindJSON || left == types.Void:
		return l, r, undefined(symbol, []types.Type{l, r}, nil)
	case ordered && left.Kind == types.KindJSONB && right.Kind == types.KindJSONB:
		return l, r, sqlerr.Unsupported("ordering jsonb values")
	case types.Alike(left, right):
		return left, right, nil
	case left.IsNumber() && right.IsNumber() && (left.IsFloat() || right.IsFloat()):
		return types.Float8, types.Float8, nil
	case left == types.Bpchar && right == types.Varchar, left == types.Varchar && right == types.Bpchar:
		return types.Bpchar, types.Bpchar, nil
	case left.IsText() && right.IsText():
		return types.Text, types.Text, nil
	case left == types.Time && right == types.Interval, left == types.Interval && right == types.Time:
		return types.Interval, types.Interval, nil
	}
	common, ok := commonType([]types.Type{left, right})
	if !ok {
		return l, r, undefined(symbol, []types.Type{l, r}, nil)
	}
	return common, common, nil
}

// literalPartner returns the type that an untyped literal takes when compared with a value of type t.
func literalPartner(t types.Type) types.Type {
	switch {
	case t == types.Unknown || t == types.Varchar:
		return types.Text
	case t.IsOID():
		return types.OID
	}
	return t
}
