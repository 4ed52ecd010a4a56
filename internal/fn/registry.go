package fn

import (
	"slices"
	"strings"
	"sync"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Class says how a function is called.
type Class uint8

// The classes. One name may be in several.
const (
	ScalarClass Class = iota
	GeneratorClass
	AggregateClass
)

// registry is the function table: the overloads of each name, for each class.
type registry [AggregateClass + 1]map[string][]*overload

// definers are the parts of the table. Each file hands its own to define, so nothing is built at start-up.
var definers []func(*registry)

// define adds a part to the table. Call it from init.
func define(part func(*registry)) { definers = append(definers, part) }

var table = sync.OnceValue(func() *registry {
	r := new(registry)
	for class := range r {
		r[class] = map[string][]*overload{}
	}
	for _, part := range definers {
		part(r)
	}
	return r
})

// overload is one signature of a name. Its parameters and result may be pseudo-types.
type overload struct {
	name   string
	params []types.Type
	result types.Type
	// names, if any, are those of all the parameters, and fallback holds the default values of the last ones.
	names    []string
	fallback []types.Value
	repeats  bool // the last parameter stands for one or more arguments
	traits   Func // SeesNulls, Volatility and Total

	// One of these makes the overload concrete.
	bind          func(args []types.Type, result types.Type) Kernel
	bindGenerator func(args []types.Type, result types.Type) *Generator
	bindAggregate func(args []types.Type, result types.Type) *Aggregate
}

func (r *registry) insert(class Class, o *overload) *overload {
	r[class][o.name] = append(r[class][o.name], o)
	return o
}

// add defines a scalar function or an operator. Unless marked otherwise it is immutable, never sees a null, and may
// fail:
//
//	r.add("length", types.Int4, kernel, types.Text).total()
func (r *registry) add(name string, result types.Type, eval Kernel, params ...types.Type) *overload {
	return r.generic(name, result, func([]types.Type, types.Type) Kernel { return eval }, params...)
}

// generic is add for a function whose kernel depends on the types that its pseudo-types stand for.
func (r *registry) generic(
	name string, result types.Type, bind func(args []types.Type, result types.Type) Kernel, params ...types.Type,
) *overload {
	return r.insert(ScalarClass, &overload{name: name, params: params, result: result, bind: bind})
}

// generateFunc is the type of Generator.Generate.
type generateFunc = func(env *Env, args []*vec.Vector, row int, out *Rows) error

// generator defines a function that returns rows of one column. It yields nothing if an argument is null.
func (r *registry) generator(name string, column types.Type, generate generateFunc, params ...types.Type) *overload {
	return r.genericGenerator(name, column, func(_ []types.Type, column types.Type) *Generator {
		return &Generator{Columns: []types.Column{{Name: name, Type: column}}, Generate: generate}
	}, params...)
}

// genericGenerator defines a generator of any shape. Bind sets Columns and Generate.
func (r *registry) genericGenerator(
	name string, result types.Type, bind func(args []types.Type, result types.Type) *Generator, params ...types.Type,
) *overload {
	return r.insert(GeneratorClass, &overload{name: name, params: params, result: result, bindGenerator: bind})
}

// aggregate defines an aggregate function whose result does not depend on the order of its rows.
func (r *registry) aggregate(
	name string, result types.Type, start func(env *Env, args []types.Type) Accumulator, params ...types.Type,
) *overload {
	bind := func(args []types.Type, _ types.Type) *Aggregate {
		return &Aggregate{New: func(env *Env) Accumulator { return start(env, args) }}
	}
	return r.insert(AggregateClass, &overload{name: name, params: params, result: result, bindAggregate: bind})
}

// alias gives every scalar overload that name has so far a second name.
func (r *registry) alias(second, name string) {
	for _, o := range r[ScalarClass][name] {
		twin := *o
		twin.name = second
		r.insert(ScalarClass, &twin)
	}
}

// total marks a function that no argument makes fail.
func (o *overload) total() *overload {
	o.traits.Total = true
	return o
}

// stable marks a function that reads Env.Zone or Env.Now.
func (o *overload) stable() *overload {
	o.traits.Volatility = Stable
	return o
}

func (o *overload) volatile() *overload {
	o.traits.Volatility = Volatile
	return o
}

// seesNulls marks a function or generator that is given null arguments.
func (o *overload) seesNulls() *overload {
	o.traits.SeesNulls = true
	return o
}

// variadic lets the last parameter repeat.
func (o *overload) variadic() *overload {
	o.repeats = true
	return o
}

// named gives the names of all the parameters.
func (o *overload) named(names ...string) *overload {
	o.names = names
	return o
}

// defaults gives the values of the last parameters, for calls that leave them out. The kernel sees every argument.
func (o *overload) defaults(values ...types.Value) *overload {
	o.fallback = values
	return o
}

// orderSensitive marks an aggregate whose result depends on the order of its rows.
func (o *overload) orderSensitive() *overload {
	bind := o.bindAggregate
	o.bindAggregate = func(args []types.Type, result types.Type) *Aggregate {
		a := bind(args, result)
		a.OrderSensitive = true
		return a
	}
	return o
}

// IsFunction reports whether name is that of a scalar function or an operator.
func IsFunction(name string) bool { return len(table()[ScalarClass][name]) > 0 }

// IsGenerator reports whether name is that of a function that returns rows.
func IsGenerator(name string) bool { return len(table()[GeneratorClass][name]) > 0 }

// IsAggregate reports whether name is that of an aggregate.
func IsAggregate(name string) bool { return len(table()[AggregateClass][name]) > 0 }

// Names returns the names of all functions, generators and aggregates, in order. Operators are left out.
func Names() []string {
	var names []string
	for _, class := range table() {
		for name := range class {
			if !isOperator(name) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func isOperator(name string) bool {
	return name != "" && (name[0] == '|' || name[0] == '~' || name[0] == '^' || name[0] < 'A')
}

// Signature describes one entry of the table.
type Signature struct {
	Name       string
	Class      Class
	Operator   bool
	Args       []Param
	Result     Param
	Variadic   bool // the last argument repeats
	Defaults   int  // so many of the last arguments are optional
	Volatility Volatility
}

// Param is the type of an argument or a result, which may be a pseudo-type such as anyarray.
type Param struct {
	TypeName string // as format_type gives it
	OID      uint32
}

// Signatures returns the whole table, ordered by name.
func Signatures() []Signature {
	var list []Signature
	for class, overloads := range table() {
		for _, same := range overloads {
			for _, o := range same {
				s := Signature{
					Name: o.name, Class: Class(class), Operator: isOperator(o.name), Result: paramOf(o.result),
					Variadic: o.repeats, Defaults: len(o.fallback), Volatility: o.traits.Volatility,
				}
				for _, t := range o.params {
					s.Args = append(s.Args, paramOf(t))
				}
				list = append(list, s)
			}
		}
	}
	slices.SortStableFunc(list, func(a, b Signature) int { return strings.Compare(a.Name, b.Name) })
	return list
}
