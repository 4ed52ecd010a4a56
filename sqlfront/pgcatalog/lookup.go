package pgcatalog

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// function defines the overloads of a catalog function, which share one body.
type function struct {
	name string
	// params lists the overloads, parted by bars: "oid | oid bool". The type any takes an argument as it is.
	params string
	result string
	// body returns what toValue takes.
	body   func(arguments) (any, error)
	traits trait
}

type trait uint8

const (
	plain     trait = 0
	seesNulls trait = 1 << iota
	volatile
)

const anyType = "any"

func (f *function) overloads() (list [][]string) {
	for params := range strings.SplitSeq(f.params, "|") {
		list = append(list, strings.Fields(params))
	}
	return list
}

func (f *function) volatility() fn.Volatility {
	return either(f.traits&volatile != 0, fn.Volatile, fn.Stable)
}

// arguments is one call of a function.
type arguments struct {
	*Catalog
	types  []types.Type
	values []types.Value
}

func (a arguments) word(i int) int64  { return a.values[i].Word }
func (a arguments) oid(i int) uint32  { return uint32(a.values[i].Word) }
func (a arguments) text(i int) string { return string(a.values[i].Bytes) }

// flag returns an optional boolean argument.
func (a arguments) flag(i int) bool { return i < len(a.values) && a.values[i].IsTrue() }

// object returns the relation that an argument names, or nil for an OID that is not in use.
func (a arguments) object(i int) (*object, error) {
	oid, err := a.identify(i, types.RegClass)
	if err != nil {
		return nil, err
	}
	return a.objects().byOID[oid], nil
}

// identify returns an argument that is an OID, or the OID of what it names as a value of the given reg* type.
func (a arguments) identify(i int, as types.Type) (uint32, error) {
	if a.types[i].IsOID() {
		return a.oid(i), nil
	}
	return a.oidOfName(as, a.text(i))
}

var (
	functionsOnce sync.Once
	functionTable map[string]*function
)

func functions() map[string]*function {
	functionsOnce.Do(func() {
		functionTable = map[string]*function{}
		for _, f := range slices.Concat(
			sessionFunctions(), definitionFunctions(), typeFunctions(), sizeFunctions(), accessFunctions(),
		) {
			functionTable[f.name] = &f
		}
	})
	return functionTable
}

// Function implements sqlfront.Catalog.
func (c *Catalog) Function(name string, args []types.Type) (*fn.Func, error) {
	f := functions()[name]
	if f == nil {
		return nil, nil
	}
	params, err := c.choose(name, f.overloads(), args)
	if err != nil {
		return nil, err
	}
	result := typeNamed(f.result)
	return &fn.Func{
		Name: name, Args: params, Result: result, SeesNulls: f.traits&seesNulls != 0, Volatility: f.volatility(),
		Eval: func(_ *fn.Env, n int, vectors []*vec.Vector, out *vec.Vector) error {
			call := arguments{c, params, make([]types.Value, len(params))}
			for row := range n {
				for i, v := range vectors {
					call.values[i] = v.Value(row)
				}
				cell, err := f.body(call)
				if err != nil {
					return err
				}
				out.Append(toValue(result, cell))
			}
			return nil
		},
	}, nil
}

// choose returns the parameter types of the overload that fits best: the most exact matches, with an untyped literal
// taken for text where it can be. Of equals the first wins.
func (c *Catalog) choose(name string, overloads [][]string, args []types.Type) ([]types.Type, error) {
	var best []types.Type
	bestScore := -1
	for _, overload := range overloads {
		if params, score := c.fit(overload, args); score > bestScore {
			best, bestScore = params, score
		}
	}
	if bestScore < 0 {
		return nil, undefinedFunction(name, args)
	}
	return best, nil
}

func (c *Catalog) fit(overload []string, args []types.Type) (params []types.Type, score int) {
	if len(overload) != len(args) {
		return nil, -1
	}
	params = slices.Clone(args)
	for i, arg := range args {
		if overload[i] != anyType {
			params[i] = typeNamed(overload[i])
		}
		switch {
		case params[i] == arg || params[i].IsText() && (arg == types.Unknown || arg.IsText()):
			score++
		case arg != types.Unknown && !c.canCast(arg, params[i], fn.Implicit):
			return nil, -1
		}
	}
	return params, score
}

func undefinedFunction(name string, args []types.Type) error {
	names := make([]string, len(args))
	for i, t := range args {
		names[i] = t.Base().String()
	}
	return sqlerr.New(sqlerr.UndefinedFunction, "function %s(%s) does not exist", name, strings.Join(names, ", ")).
		WithHint("No function matches the given name and argument types. You might need to add explicit type casts.")
}

// ownSignatures describes this package's functions for pg_proc.
func ownSignatures() (list []procedure) {
	describe := func(name string, overload []string) procedure {
		p := procedure{Name: name, Volatility: fn.Stable}
		for _, typeName := range overload {
			if typeName == anyType {
				p.Args = append(p.Args, param(anyOID))
			} else {
				p.Args = append(p.Args, param(typeNamed(typeName).OID()))
			}
		}
		return p
	}
	for _, name := range slices.Sorted(maps.Keys(functions())) {
		f := functions()[name]
		for _, overload := range f.overloads() {
			p := describe(name, overload)
			p.Result, p.Volatility = param(typeNamed(f.result).OID()), f.volatility()
			list = append(list, p)
		}
	}
	for _, g := range generators {
		p := describe(g.name, g.params)
		p.Class, p.Result = fn.GeneratorClass, param(types.RecordOf().OID())
		list = append(list, p)
	}
	return list
}
