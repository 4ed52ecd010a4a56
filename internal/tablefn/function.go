// Package tablefn is the frame of the functions from relations to a relation, such as the mining functions: their named
// arguments, and results that stream.
package tablefn

import (
	"slices"
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
)

// Function takes the names of Inputs relations, and then named arguments.
type Function struct {
	Name   string
	Inputs int
	Params []Param
	// Plan works out a call's columns, reading no row. It reports a fault through the call.
	Plan func(*Call) Plan
}

// Plan is a call that is ready to run.
type Plan struct {
	Columns []types.Column
	Start   func(env *fn.Env, inputs []table.Table) (Result, error)
}

// Open runs the plan as far as its first row.
func (p Plan) Open(env *fn.Env, inputs []table.Table) (table.Table, error) {
	result, err := p.Start(env, inputs)
	if err != nil {
		return nil, err
	}
	return &stream{p.Columns, result}, nil
}

// Param is a named argument.
type Param struct {
	Name  string
	Usage string // with a word in backquotes that stands for the value
	// List says that the value is an array.
	List bool
	// Choices, if any, are the allowed words. The first is the default.
	Choices []string
	// Accepts, if not nil, tests a value, and Expected says what passes.
	Accepts  func(text string) bool
	Expected string
}

// Check fails with 22023 for a value that the argument cannot have.
func (p Param) Check(text string) error {
	expected := p.Expected
	switch {
	case p.Choices != nil && !slices.Contains(p.Choices, strings.ToLower(text)):
		expected = "one of " + strings.Join(p.Choices, ", ")
	case p.Accepts == nil || p.Accepts(text):
		return nil
	}
	return sqlerr.New(sqlerr.InvalidParameter, "%s must be %s, not %q", p.Name, expected, text)
}

// Whole returns an argument that is a whole number, least or more.
func Whole(name, usage string, least int) Param {
	return Param{Name: name, Usage: usage, Expected: "a whole number of at least " + strconv.Itoa(least),
		Accepts: func(text string) bool {
			n, ok := parseWhole(text)
			return ok && n >= least
		}}
}

// parseWhole accepts 3.0 too, since arithmetic in the call may have made a count numeric.
func parseWhole(text string) (int, bool) {
	digits, fraction, _ := strings.Cut(text, ".")
	n, err := strconv.Atoi(digits)
	return n, err == nil && strings.Trim(fraction, "0") == ""
}

// Real returns an argument that is a number within some range, which expected describes.
func Real(name, usage, expected string, within func(float64) bool) Param {
	return Param{Name: name, Usage: usage, Expected: expected, Accepts: func(text string) bool {
		x, err := strconv.ParseFloat(text, 64)
		return err == nil && within(x)
	}}
}

// The arguments that Call.Picked reads.
var (
	ID      = Param{Name: "id", Usage: "the `COLUMN` that identifies a row, and is left out of the columns"}
	Columns = Param{Name: "columns", Usage: "use only these `COLUMNS`, in this order", List: true}
)
