package fn

import "github.com/dealdb/dealdb/internal/types"

// The pseudo-types that a signature may use. They never leave this package.
var (
	anyType            = types.Type{Kind: firstPseudoKind}     // takes each argument as it is
	anyElement         = types.Type{Kind: firstPseudoKind + 1} // these three stand for one and the same element type
	anyNonArray        = types.Type{Kind: firstPseudoKind + 2}
	anyArray           = types.Type{Kind: firstPseudoKind + 3}
	anyCompatible      = types.Type{Kind: firstPseudoKind + 4} // these two stand for the arguments' common type
	anyCompatibleArray = types.Type{Kind: firstPseudoKind + 5}
)

const firstPseudoKind types.Kind = 200

var pseudoParams = [...]Param{
	{`"any"`, 2276}, {"anyelement", 2283}, {"anynonarray", 2776}, {"anyarray", 2277},
	{"anycompatible", 5077}, {"anycompatiblearray", 5078},
}

func isPseudo(t types.Type) bool { return t.Kind >= firstPseudoKind }

func paramOf(t types.Type) Param {
	if isPseudo(t) {
		return pseudoParams[t.Kind-firstPseudoKind]
	}
	return Param{t.String(), t.OID()}
}

// binding is what the pseudo-types of one call stand for.
type binding struct {
	element, compatible types.Type
	undetermined        bool // only untyped literals were given for anyElement and its kin
}

// bindPseudoTypes reports whether the arguments agree on what the pseudo-types among params stand for.
func bindPseudoTypes(params, args []types.Type) (b binding, ok bool) {
	var compatible []types.Type
	for i, param := range params {
		arg := args[i].Base()
		if !isPseudo(param) || param == anyType {
			continue
		}
		wantsList := param == anyArray || param == anyCompatibleArray
		switch {
		case arg == types.Unknown:
		case wantsList && !arg.IsList(), param == anyNonArray && arg.IsList():
			return b, false
		case wantsList:
			arg = arg.Elem()
		}
		switch {
		case param == anyCompatible || param == anyCompatibleArray:
			compatible = append(compatible, arg)
		case arg == types.Unknown:
			b.undetermined = b.element == types.Unknown
		case b.element == types.Unknown || b.element == arg:
			b.element, b.undetermined = arg, false
		default:
			return b, false
		}
	}
	if compatible != nil {
		if b.compatible, ok = commonType(compatible); !ok {
			return b, false
		}
	}
	for _, param := range params {
		if param == anyArray && b.element.IsList() || param == anyCompatibleArray && b.compatible.IsList() {
			return b, false
		}
	}
	return b, true
}

// concrete returns the type that param stands for, given the argument for it, or Unknown for a result.
func (b binding) concrete(param, arg types.Type) types.Type {
	switch param {
	case anyType:
		if arg == types.Unknown {
			return types.Text
		}
		return arg
	case anyElement, anyNonArray:
		return b.element
	case anyArray:
		if arg.IsList() { // int2vector keeps its subscripts
			return arg.Base()
		}
		return types.ArrayOf(b.element)
	case anyCompatible:
		return b.compatible
	case anyCompatibleArray:
		return types.ArrayOf(b.compatible)
	}
	return param
}
