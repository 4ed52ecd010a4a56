package fn

import (
	"slices"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// candidate is an overload laid against the arguments of one call.
type candidate struct {
	*overload
	wants []types.Type // the parameter for each argument
	slots []int        // its position among the parameters; nil if the call gives them all, in order
}

// match lays o against a call with n arguments. Names is nil, or has "" for each positional argument.
func (o *overload) match(n int, names []string) (candidate, bool) {
	required := len(o.params) - len(o.fallback)
	switch {
	case names == nil && n == len(o.params):
		return candidate{overload: o, wants: o.params}, true
	case names == nil && n > len(o.params) && o.repeats:
		extra := slices.Repeat(o.params[len(o.params)-1:], n-len(o.params))
		return candidate{overload: o, wants: slices.Concat(o.params, extra)}, true
	case n < required || n > len(o.params):
		return candidate{}, false
	}
	c := candidate{overload: o}
	for i := range n {
		slot := i
		if names != nil && names[i] != "" {
			slot = slices.Index(o.names, names[i])
		}
		if slot < 0 || slices.Contains(c.slots, slot) {
			return c, false
		}
		if slot < len(o.params)-len(o.fallback) {
			required--
		}
		c.slots, c.wants = append(c.slots, slot), append(c.wants, o.params[slot])
	}
	if c.slots == nil {
		c.slots = []int{}
	}
	return c, required == 0
}

// accepts reports whether every argument converts implicitly.
func (c candidate) accepts(args []types.Type) bool {
	polymorphic := false
	for i, want := range c.wants {
		switch arg := args[i].Base(); {
		case isPseudo(want):
			polymorphic = true
		case want == types.Type{Kind: types.KindRecord}:
			if arg.Kind != types.KindRecord || arg.Array {
				return false
			}
		case arg != want && arg != types.Unknown && !CanCast(arg, want, Implicit):
			return false
		}
	}
	if !polymorphic {
		return true
	}
	_, ok := bindPseudoTypes(c.wants, args)
	return ok
}

// resolve chooses among the overloads of a name by the steps in the "Type Conversion" chapter of PostgreSQL's manual.
func resolve(class Class, name string, args []types.Type, names []string) (candidate, error) {
	assumed := args
	if isOperator(name) && len(args) == 2 {
		assumed = assumeKnownType(args)
	}
	var candidates []candidate
	for _, o := range table()[class][name] {
		if c, ok := o.match(len(args), names); ok {
			if slices.EqualFunc(c.wants, assumed, func(want, arg types.Type) bool { return want == arg.Base() }) {
				return c, nil
			}
			candidates = append(candidates, c)
		}
	}
	candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return !c.accepts(args) })
	if len(candidates) == 0 {
		return candidate{}, undefined(name, args, names)
	}
	candidates = keepBest(candidates, args, func(want, arg types.Type) bool { return want == arg })
	candidates = keepBest(candidates, args, func(want, arg types.Type) bool {
		return want == arg || isPreferred(want) && categoryOf(want) == categoryOf(arg)
	})
	if len(candidates) > 1 {
		candidates = settleUnknowns(candidates, args)
	}
	if len(candidates) > 1 {
		assumed = assumeKnownType(args)
		candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return !c.accepts(assumed) })
	}
	if len(candidates) != 1 {
		return candidate{}, ambiguous(name, args, names)
	}
	return candidates[0], nil
}

// keepBest keeps the candidates in which the most typed arguments fit.
func keepBest(candidates []candidate, args []types.Type, fits func(want, arg types.Type) bool) []candidate {
	best, kept := 0, candidates[:0]
	for _, c := range candidates {
		score := 0
		for i, arg := range args {
			if arg != types.Unknown && fits(c.wants[i], arg.Base()) {
				score++
			}
		}
		if score > best {
			best, kept = score, kept[:0]
		}
		if score == best {
			kept = append(kept, c)
		}
	}
	return kept
}

// settleUnknowns reads each untyped literal as a string if some candidate takes one, or else in the one category that
// they all take, and there prefers the preferred type. If that is not possible it drops no candidate.
func settleUnknowns(candidates []candidate, args []types.Type) []candidate {
	kept := slices.Clone(candidates)
	for i, arg := range args {
		if arg != types.Unknown {
			continue
		}
		some := func(holds func(types.Type) bool) bool {
			return slices.ContainsFunc(candidates, func(c candidate) bool { return holds(c.wants[i]) })
		}
		chosen := categoryOf(candidates[0].wants[i])
		if some(func(t types.Type) bool { return categoryOf(t) == stringCategory }) {
			chosen = stringCategory
		} else if some(func(t types.Type) bool { return categoryOf(t) != chosen }) {
			return candidates
		}
		preferred := some(func(t types.Type) bool { return categoryOf(t) == chosen && isPreferred(t) })
		kept = slices.DeleteFunc(kept, func(c candidate) bool {
			return categoryOf(c.wants[i]) != chosen || preferred && !isPreferred(c.wants[i])
		})
	}
	if len(kept) == 0 {
		return candidates
	}
	return kept
}

// assumeKnownType gives the untyped arguments the type of the others, if those have just one.
func assumeKnownType(args []types.Type) []types.Type {
	known := types.Unknown
	for _, arg := range args {
		switch {
		case arg == types.Unknown:
		case known == types.Unknown:
			known = arg.Base()
		case known != arg.Base():
			return args
		}
	}
	return slices.Repeat([]types.Type{known}, len(args))
}

// instantiate returns the concrete types of the call's arguments and result.
func (c candidate) instantiate(args []types.Type) ([]types.Type, types.Type, error) {
	b, _ := bindPseudoTypes(c.wants, args)
	if b.undetermined {
		if slices.Contains(c.wants, anyArray) {
			return nil, types.Unknown, sqlerr.New(sqlerr.DatatypeMismatch,
				"could not determine polymorphic type because input has type unknown")
		}
		b.element = types.Text
	}
	if c.result == anyArray && b.element.IsList() || c.result == anyCompatibleArray && b.compatible.IsList() {
		return nil, types.Unknown, errManyDimensions
	}
	concrete := make([]types.Type, len(args))
	for i, want := range c.wants {
		if concrete[i] = b.concrete(want, args[i]); want.Kind == types.KindRecord {
			concrete[i] = args[i]
		}
	}
	return concrete, b.concrete(c.result, types.Unknown), nil
}

var errManyDimensions = sqlerr.Unsupported("an array of more than one dimension")

// missingFunctions are the better known of PostgreSQL's functions that the table lacks.
const missingFunctions = `bit_count is_normalized json_object json_populate_record json_populate_recordset
	json_strip_nulls json_to_record json_to_recordset jsonb_insert jsonb_object jsonb_path_exists jsonb_path_match
	jsonb_path_query jsonb_path_query_array jsonb_path_query_first jsonb_populate_record jsonb_populate_recordset
	jsonb_pretty jsonb_set jsonb_strip_nulls jsonb_to_record jsonb_to_recordset normalize plainto_tsquery setseed
	to_ascii to_tsquery to_tsvector ts_rank unistr websearch_to_tsquery xmlagg xpath`

func undefined(name string, args []types.Type, names []string) error {
	if slices.Contains(strings.Fields(missingFunctions), name) {
		return sqlerr.Unsupported("function %s", name)
	}
	if isOperator(name) {
		return sqlerr.New(sqlerr.UndefinedFunction, "operator does not exist: %s", describeCall(name, args, names)).
			WithHint("No operator takes these argument types. You might need to add explicit type casts.")
	}
	return sqlerr.New(sqlerr.UndefinedFunction, "function %s does not exist", describeCall(name, args, names)).
		WithHint("No function of that name takes these argument types. You might need to add explicit type casts.")
}

func ambiguous(name string, args []types.Type, names []string) error {
	format := "function %s is not unique"
	if isOperator(name) {
		format = "operator is not unique: %s"
	}
	return sqlerr.New(sqlerr.AmbiguousFunction, format, describeCall(name, args, names)).
		WithHint("Several candidates fit equally well. You might need to add explicit type casts.")
}

func describeCall(name string, args []types.Type, names []string) string {
	words := make([]string, len(args))
	for i, arg := range args {
		if words[i] = arg.Base().String(); names != nil && names[i] != "" {
			words[i] = names[i] + " => " + words[i]
		}
	}
	if isOperator(name) && len(args) > 0 {
		return strings.Join(slices.Insert(words, len(words)-1, name), " ")
	}
	return name + "(" + strings.Join(words, ", ") + ")"
}
