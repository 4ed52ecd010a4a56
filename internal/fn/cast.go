package fn

import (
	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// never is the coercion that a missing cast needs.
const never = Explicit + 1

// CanCast reports whether LookupCast would succeed.
func CanCast(from, to types.Type, how Coercion) bool { return needed(from.Base(), to.Base()) <= how }

// needed returns the least coercion that converts between two unmodified types.
func needed(from, to types.Type) Coercion {
	switch {
	case from == to, from == types.Unknown:
		return Implicit
	case from.IsList() && to.Array:
		return needed(from.Elem(), to.Elem())
	case isRecord(from) && isRecord(to):
		return neededForFields(from.Fields(), to.Fields())
	case from.IsNumber() && to.IsNumber():
		return implicitIf(numberRank(from) < numberRank(to))
	case from.IsOID() && to.IsOID() && (from == types.OID || to == types.OID), from.IsInteger() && to.IsOID():
		return Implicit
	case from.IsOID() && (to == types.Int4 || to == types.Int8):
		return Assignment
	case from.IsText() && to.IsText():
		return neededForText(from, to)
	case (from == types.Text || from == types.Varchar) && to == types.RegClass:
		return Implicit
	case isString(to):
		return Assignment
	case isString(from) && to != types.Unknown, from == types.JSONB && to.IsNumber():
		return Explicit
	}
	if special, ok := specialCasts[[2]types.Kind{from.Kind, to.Kind}]; ok && !from.Array && !to.Array {
		return special.how
	}
	return never
}

func implicitIf(implicit bool) Coercion {
	if implicit {
		return Implicit
	}
	return Assignment
}

// numberRank orders the number types so that each converts implicitly to those after it.
func numberRank(t types.Type) int {
	if t == types.Numeric {
		return 2*int(types.KindInt8) + 1
	}
	return 2 * int(t.Kind)
}

func neededForText(from, to types.Type) Coercion {
	switch {
	case from == types.Char && to == types.Name:
		return Assignment
	case from == types.Name && to == types.Char:
		return Explicit
	}
	return implicitIf(to == types.Text || to != types.Char && from != types.Char && from != types.Name)
}

// neededForFields lets any record stand for one whose fields are not known.
func neededForFields(from, to []types.Column) (how Coercion) {
	if to != nil && len(from) != len(to) {
		return never
	}
	for i := range to {
		how = max(how, needed(from[i].Type.Base(), to[i].Type.Base()))
	}
	return how
}

func isRecord(t types.Type) bool { return t.Kind == types.KindRecord && !t.Array }

// isString reports whether every type converts to and from t through its text form.
func isString(t types.Type) bool { return t.IsText() && t.Kind != types.KindChar }

// LookupCast returns the cast between two types, if the coercion allows one. It applies the target's modifier, and
// only an explicit cast may cut text short.
func LookupCast(from, to types.Type, how Coercion) (*Func, bool) {
	if !CanCast(from, to, how) {
		return nil, false
	}
	f := convert(from, to, how)
	if to.Kind == types.KindRecord && to.Fields() == nil && from.Kind == types.KindRecord {
		to = from // the fields are needed to read the value
	}
	f.Name, f.Args, f.Result = CastName, []types.Type{from}, to
	return &f, true
}

// convert returns the kernel and traits of a cast that exists.
func convert(from, to types.Type, how Coercion) Func {
	switch {
	case from == to, to.Kind == types.KindRecord && to.Fields() == nil && from.Kind == types.KindRecord:
		return Func{Eval: identity, Total: true}
	case from.IsList() && to.Array:
		return convertElements(from.Elem(), to.Elem(), how)
	case isRecord(from) && isRecord(to):
		return convertFields(from, to, how)
	case to.Array && to.Sized:
		return chain(convert(from, to.Base(), how), to.Base(), convert(to.Base(), to, how))
	case from.Base() == to.Base():
		return applyModifier(to, how)
	case to.Sized || to == types.Name:
		return chain(convertBase(from.Base(), to.Base()), to.Base(), applyModifier(to, how))
	}
	return convertBase(from.Base(), to)
}

func convertBase(from, to types.Type) Func {
	integral := func(t types.Type) bool { return t.IsNumber() || t.IsOID() }
	if special, ok := specialCasts[[2]types.Kind{from.Kind, to.Kind}]; ok && !from.Array && !to.Array {
		return special.Func
	}
	switch {
	case integral(from) && integral(to):
		return convertNumber(from, to)
	case isString(to):
		return convertToString(from, to)
	case from == types.JSONB && to.IsNumber():
		return chain(Func{Eval: jsonbToNumeric}, types.Numeric, convert(types.Numeric, to, Explicit))
	}
	return Func{Eval: parseText, Volatility: textVolatility(to)}
}

// chain returns the cast that applies first, whose result has type middle, and then second.
func chain(first Func, middle types.Type, second Func) Func {
	eval := func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		between := vec.New(middle)
		if err := first.Eval(env, n, args, between); err != nil {
			return err
		}
		return second.Eval(env, n, []*vec.Vector{between}, out)
	}
	return Func{Eval: eval, Total: first.Total && second.Total, Volatility: max(first.Volatility, second.Volatility)}
}

func applyModifier(to types.Type, how Coercion) Func {
	switch {
	case !to.Sized && to != types.Name:
		return Func{Eval: identity, Total: true}
	case to.IsWord():
		return Func{Eval: wordMap(func(x int64) (int64, error) { return codec.FitWord(to, x), nil }), Total: true}
	}
	eval := toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		return codec.AppendFitted(dst, to, args[0].Bytes(i), how == Explicit)
	})
	return Func{Eval: eval, Total: to == types.Name || how == Explicit && to.IsText()}
}

// convertElements casts all the elements of an array in one call.
func convertElements(from, to types.Type, how Coercion) Func {
	each := convert(from, to, how)
	f := each
	f.Eval = func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		before, after, list := vec.New(from), vec.New(to), args[0]
		elements := []*vec.Vector{before}
		return toBytes(func(env *Env, dst []byte, _ []*vec.Vector, i int) ([]byte, error) {
			before.Reset()
			after.Reset()
			for _, v := range types.Elements(types.ArrayOf(from), list.Bytes(i)) {
				if !v.Null {
					before.Append(v)
				}
			}
			if before.Len() > 0 {
				if err := each.Eval(env, before.Len(), elements, after); err != nil {
					return nil, err
				}
			}
			next := 0
			for _, v := range types.Elements(types.ArrayOf(from), list.Bytes(i)) {
				if !v.Null {
					v, next = after.Value(next), next+1
				}
				dst = types.AppendElement(dst, to, v)
			}
			return dst, nil
		})(env, n, args, out)
	}
	return f
}

func convertFields(from, to types.Type, how Coercion) Func {
	f := Func{Total: true}
	casts := make([]*Func, len(to.Fields()))
	for i, field := range to.Fields() {
		casts[i], _ = LookupCast(from.Fields()[i].Type, field.Type, how)
		f.Total, f.Volatility = f.Total && casts[i].Total, max(f.Volatility, casts[i].Volatility)
	}
	f.Eval = toBytes(func(env *Env, dst []byte, args []*vec.Vector, row int) ([]byte, error) {
		for i, v := range types.Elements(from, args[0].Bytes(row)) {
			v, err := casts[i].Call(env, v)
			if err != nil {
				return nil, err
			}
			dst = types.AppendElement(dst, casts[i].Result, v)
		}
		return dst, nil
	})
	return f
}
