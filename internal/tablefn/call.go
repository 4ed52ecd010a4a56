package tablefn

import (
	"slices"
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/nearest"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// Input describes a relation that a call reads.
type Input struct {
	Name    string
	Columns []types.Column
}

// Argument is a named constant. A null is the same as leaving it out.
type Argument struct {
	Name   string
	Type   types.Type
	Value  types.Value
	Offset int // in the statement, or -1
}

// Call gives a function its checked arguments. It keeps the first fault, so that they can be read without error checks.
type Call struct {
	Inputs []Input

	function   *Function
	given      map[string]given
	describing bool
	err        error
}

type given struct {
	texts  []string // one, unless the argument is a list
	offset int
}

// Bind checks a call. When describing, parameters are still null, so no argument is required.
func (f *Function) Bind(inputs []Input, args []Argument, describing bool) (Plan, error) {
	c := &Call{Inputs: inputs, function: f, given: map[string]given{}, describing: describing}
	for i, arg := range args {
		if slices.ContainsFunc(args[:i], func(earlier Argument) bool { return earlier.Name == arg.Name }) {
			return Plan{}, invalid("%s is given twice", arg.Name).At(arg.Offset)
		}
		if err := c.accept(arg); err != nil {
			return Plan{}, sqlerr.From(err).At(arg.Offset)
		}
	}
	plan := f.Plan(c)
	return plan, c.err
}

func invalid(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.InvalidParameter, format, args...)
}

func (f *Function) param(name string) (Param, error) {
	var names []string
	for _, p := range f.Params {
		if names = append(names, p.Name); p.Name == name {
			return p, nil
		}
	}
	err := invalid("%s has no argument %q", f.Name, name)
	if name == "" {
		err = invalid("%s has too many arguments without a name", f.Name)
	}
	if near, ok := nearest.Name(name, names); ok {
		return Param{}, err.WithHint("Did you mean %q?", near)
	} else if names != nil {
		return Param{}, err.WithHint("It takes %s, as name => value.", strings.Join(names, ", "))
	}
	return Param{}, err
}

func (c *Call) accept(arg Argument) error {
	param, err := c.function.param(arg.Name)
	if err != nil || arg.Value.Null {
		return err
	}
	text := string(codec.AppendText(nil, arg.Type, arg.Value, nil))
	texts := []string{text}
	if param.List {
		texts, err = parseList(param.Name, text)
	} else {
		err = param.Check(text)
	}
	c.given[arg.Name] = given{texts, arg.Offset}
	return err
}

func parseList(name, text string) (list []string, err error) {
	listType := types.ArrayOf(types.Text)
	value, err := codec.ParseText(listType, text, nil)
	if err != nil || len(value.Bytes) == 0 {
		return nil, invalid("%s must be an array of one or more names, such as ARRAY['a', 'b']", name)
	}
	for _, element := range types.Elements(listType, value.Bytes) {
		if element.Null {
			return nil, invalid("%s must not hold a null", name)
		}
		list = append(list, string(element.Bytes))
	}
	return list, nil
}

// Fail records a fault, at the named argument if it was given.
func (c *Call) Fail(name string, err error) {
	if arg, ok := c.given[name]; ok {
		err = sqlerr.From(err).At(arg.offset)
	}
	if c.err == nil {
		c.err = err
	}
}

// Invalid records error 22023.
func (c *Call) Invalid(name, format string, args ...any) { c.Fail(name, invalid(format, args...)) }

// Missing records that the call lacks something.
func (c *Call) Missing(what string) {
	if !c.describing {
		c.Invalid("", "%s needs %s", c.function.Name, what)
	}
}

// Has reports whether an argument was given.
func (c *Call) Has(name string) bool { return c.given[name].texts != nil }

// Text returns an argument, or "".
func (c *Call) Text(name string) string {
	if !c.Has(name) {
		return ""
	}
	return c.given[name].texts[0]
}

// Choice returns the position of an argument among its Choices.
func (c *Call) Choice(name string) int {
	param, _ := c.function.param(name)
	return max(0, slices.Index(param.Choices, strings.ToLower(c.Text(name))))
}

// Whole returns an argument that was declared with Whole.
func (c *Call) Whole(name string, otherwise int) int {
	if n, ok := parseWhole(c.Text(name)); ok {
		return n
	}
	return otherwise
}

// Real returns an argument that was declared with Real.
func (c *Call) Real(name string, otherwise float64) float64 {
	if x, err := strconv.ParseFloat(c.Text(name), 64); err == nil {
		return x
	}
	return otherwise
}

// Column returns the position in the first input of the column that an argument names, or -1.
func (c *Call) Column(name string) int {
	if !c.Has(name) {
		return -1
	}
	return c.find(name, c.Text(name))
}

func (c *Call) find(argument, column string) int {
	position, err := c.Inputs[0].Find(column, argument)
	if err != nil {
		c.Fail(argument, err)
	}
	return position
}

// Picked returns the positions of the columns to work on: those of "columns", or else all, less the column of "id" and
// any others that have a role.
func (c *Call) Picked(others ...int) []int {
	var picked []int
	for _, name := range c.given[Columns.Name].texts {
		position := c.find(Columns.Name, name)
		if slices.Contains(picked, position) {
			c.Invalid(Columns.Name, "columns names %q twice", name)
		}
		picked = append(picked, position)
	}
	if picked == nil {
		for position := range c.Inputs[0].Columns {
			picked = append(picked, position)
		}
	}
	taken := append([]int{-1, c.Column(ID.Name)}, others...)
	return slices.DeleteFunc(picked, func(position int) bool { return slices.Contains(taken, position) })
}

// Find returns the position of a column: by its exact name, or else by a unique match that ignores case. An error
// says who named it.
func (in Input) Find(name, namedBy string) (int, error) {
	var names []string
	found, matches := -1, 0
	for i, column := range in.Columns {
		if names = append(names, column.Name); column.Name == name {
			return i, nil
		} else if strings.EqualFold(column.Name, name) {
			found, matches = i, matches+1
		}
	}
	if matches == 1 {
		return found, nil
	}
	err := sqlerr.New(sqlerr.UndefinedColumn, "%s names the column %q, which %s does not have", namedBy, name, in.Name)
	if near, ok := nearest.Name(name, names); ok {
		return -1, err.WithHint("Did you mean %q?", near)
	}
	const most = 30
	if len(names) > most {
		names = append(names[:most], "...")
	}
	return -1, err.WithHint("Its columns are %s.", strings.Join(names, ", "))
}
