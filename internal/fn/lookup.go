package fn

import (
	"slices"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Lookup finds the scalar function or operator that PostgreSQL would choose for the arguments, among which
// types.Unknown is an untyped literal. An operator with one argument is a prefix one. It fails with 42883 or 42725.
func Lookup(name string, args []types.Type) (*Func, error) { return LookupNamed(name, args, nil) }

// LookupNamed is Lookup for a call that names some arguments. Names has "" for each of the others. The function takes
// its arguments in the caller's order.
func LookupNamed(name string, args []types.Type, names []string) (*Func, error) {
	if !slices.ContainsFunc(names, func(name string) bool { return name != "" }) {
		names = nil
	}
	if special := conditionals[name]; special != nil && names == nil && len(args) > 0 {
		return special(name, args)
	}
	c, err := resolve(ScalarClass, name, args, names)
	if err != nil {
		return nil, err
	}
	f := c.traits
	f.Name = name
	if f.Args, f.Result, err = c.instantiate(args); err != nil {
		return nil, err
	}
	if f.Eval = c.bind(c.allTypes(f.Args), f.Result); c.slots != nil {
		eval := f.Eval
		f.Eval = func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
			return eval(env, n, c.allVectors(n, args), out)
		}
	}
	return &f, nil
}

// allTypes returns the type of every parameter, given those of the call's arguments.
func (c candidate) allTypes(args []types.Type) []types.Type {
	if c.slots == nil {
		return args
	}
	all := slices.Clone(c.params)
	for i, slot := range c.slots {
		all[slot] = args[i]
	}
	return all
}

// allVectors puts the call's arguments in the order of the parameters, and fills the gaps with defaults.
func (c candidate) allVectors(n int, args []*vec.Vector) []*vec.Vector {
	all := make([]*vec.Vector, len(c.params))
	for i, slot := range c.slots {
		all[slot] = args[i]
	}
	for i, value := range c.fallback {
		if slot := len(all) - len(c.fallback) + i; all[slot] == nil {
			all[slot] = vec.New(c.params[slot])
			all[slot].Repeat(value, n)
		}
	}
	return all
}

// LookupGenerator is Lookup for functions that return rows.
func LookupGenerator(name string, args []types.Type) (*Generator, error) {
	c, err := resolve(GeneratorClass, name, args, nil)
	if err != nil {
		return nil, err
	}
	concrete, result, err := c.instantiate(args)
	if err != nil {
		return nil, err
	}
	g := c.bindGenerator(concrete, result)
	g.Name, g.Args, g.Volatility = name, concrete, c.traits.Volatility
	generate := g.Generate
	g.Generate = func(env *Env, args []*vec.Vector, row int, out *Rows) error {
		if !c.traits.SeesNulls && anyNull(args, row) {
			return nil
		}
		if c.slots != nil {
			args, row = c.allVectors(1, oneRow(args, row)), 0
		}
		return generate(env, args, row, out)
	}
	return g, nil
}

func anyNull(args []*vec.Vector, row int) bool {
	for _, arg := range args {
		if arg.IsNull(row) {
			return true
		}
	}
	return false
}

func oneRow(args []*vec.Vector, row int) []*vec.Vector {
	var b vec.Batch
	b.View(&vec.Batch{Cols: args}, row, row+1)
	return b.Cols
}

// LookupAggregate is Lookup for aggregates. An ordered-set aggregate takes its direct arguments, then the sorted value.
func LookupAggregate(name string, args []types.Type) (*Aggregate, error) {
	c, err := resolve(AggregateClass, name, args, nil)
	if err != nil {
		return nil, err
	}
	concrete, result, err := c.instantiate(args)
	if err != nil {
		return nil, err
	}
	if (name == "min" || name == "max") && (result.Kind == types.KindJSON || result.Kind == types.KindJSONB) {
		return nil, undefined(name, args, nil)
	}
	a := c.bindAggregate(concrete, result)
	a.Name, a.Args, a.Result = name, concrete, result
	return a, nil
}
