package vertical

import (
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/internal/types"
)

var measureParams = []tablefn.Param{
	{Name: "measure", Usage: "aggregate this `COLUMN` over each node's rows"},
	{Name: "aggregate", Usage: "the `FUNCTION` of the measure", Choices: []string{"sum", "min", "max"}},
	{Name: "bound", Usage: "leave out nodes whose max is below `VALUE`, or whose min is above it"},
}

// The aggregates, in the order of the choices.
const (
	sumOf = iota
	minOf
	maxOf
)

// measure is a column to aggregate over the rows of each node.
type measure struct {
	position  int
	aggregate int
	result    types.Type
	bound     *string
}

func planMeasure(c *tablefn.Call) *measure {
	m := &measure{position: c.Column("measure"), aggregate: c.Choice("aggregate")}
	if m.position < 0 {
		if c.Has("aggregate") || c.Has("bound") {
			c.Missing("a measure to go with aggregate and bound")
		}
		return nil
	}
	column := c.Inputs[0].Columns[m.position]
	switch m.result = column.Type.Base(); {
	case m.position == c.Column("id"):
		c.Invalid("measure", "measure and id must be different columns")
	case m.aggregate != sumOf:
	case c.Has("bound"):
		c.Invalid("bound", "bound needs the aggregate min or max")
	case !column.Type.IsNumber():
		c.Invalid("measure", "the measure of a sum must be a number, but %q is %s", column.Name, column.Type)
	case column.Type.IsInteger():
		m.result = types.Int8
	case column.Type.IsFloat():
		m.result = types.Float8
	}
	if text := c.Text("bound"); c.Has("bound") {
		m.bound = &text
		if _, err := ParseBound(column.Type, text, nil); err != nil {
			c.Invalid("bound", "bound must be a value of type %s, not %q", column.Type, text)
		}
	}
	return m
}

// measured is a measure with its column.
type measured struct {
	*measure
	*Column
	low, high uint32 // the codes within the bound, without high itself
}

func (m *measure) over(column *Column, env *fn.Env) (*measured, error) {
	result := &measured{measure: m, Column: column, high: column.Null()}
	if m.bound == nil {
		return result, nil
	}
	bound, err := ParseBound(column.Values.Type, *m.bound, env.Zone)
	if err != nil {
		return nil, err
	}
	firstFrom := func(order int) uint32 {
		return uint32(sort.Search(column.Values.Len(), func(i int) bool {
			return bound.Compare(column.Values.Value(i)) >= order
		}))
	}
	if m.aggregate == maxOf {
		result.low = firstFrom(0)
	} else {
		result.high = firstFrom(1)
	}
	return result, nil
}

func (m *measured) withinBound(rows []uint32) bool {
	return m.bound == nil ||
		slices.ContainsFunc(rows, func(row uint32) bool { return m.low <= m.Codes[row] && m.Codes[row] < m.high })
}

// of returns the aggregate of some rows.
func (m *measured) of(rows []uint32) (types.Value, error) {
	least, greatest := m.Null(), uint32(0)
	for _, row := range rows {
		if code := m.Codes[row]; code != m.Null() {
			least, greatest = min(least, code), max(greatest, code)
		}
	}
	switch {
	case m.aggregate == minOf || least == m.Null():
		return m.Value(least), nil
	case m.aggregate == maxOf:
		return m.Value(greatest), nil
	case m.result == types.Int8:
		return m.sumIntegers(rows)
	case m.result == types.Float8:
		return m.sumFloats(rows, least, greatest)
	}
	return m.sumDecimals(rows)
}

// sumIntegers adds in 128 bits, so that only the total need fit.
func (m *measured) sumIntegers(rows []uint32) (types.Value, error) {
	var high, low, carry uint64
	for _, row := range rows {
		word := m.Value(m.Codes[row]).Word
		low, carry = bits.Add64(low, uint64(word), 0)
		high += uint64(word>>63) + carry
	}
	if int64(high) != int64(low)>>63 {
		return types.Null, sqlerr.New(sqlerr.OutOfRange, "bigint out of range")
	}
	return types.IntValue(int64(low)), nil
}

func (m *measured) sumFloats(rows []uint32, least, greatest uint32) (types.Value, error) {
	var sum float64
	for _, row := range rows {
		sum += m.Value(m.Codes[row]).Float()
	}
	if math.IsInf(sum, 0) && !math.IsInf(m.Value(least).Float(), 0) && !math.IsInf(m.Value(greatest).Float(), 0) {
		return types.Null, sqlerr.New(sqlerr.OutOfRange, "value out of range: overflow")
	}
	return types.FloatValue(sum), nil
}

func (m *measured) sumDecimals(rows []uint32) (_ types.Value, err error) {
	sum, spare := decimal.AppendInt(nil, 0), []byte(nil)
	for _, row := range rows {
		if value := m.Value(m.Codes[row]); !value.Null {
			if spare, err = decimal.Add(spare[:0], sum, value.Bytes); err != nil {
				return types.Null, err
			}
			sum, spare = spare, sum
		}
	}
	return types.Value{Bytes: sum}, nil
}
