package vertical

import (
	"bytes"
	"strconv"
	"time"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/types"
)

// AppendText appends a value that is not null, as a cast to text writes it.
func AppendText(dst []byte, t types.Type, v types.Value, zone *time.Location) []byte {
	switch t.Base() {
	case types.Text, types.Varchar:
		return append(dst, v.Bytes...)
	case types.Bpchar:
		return append(dst, bytes.TrimRight(v.Bytes, " ")...)
	case types.Bool:
		return strconv.AppendBool(dst, v.IsTrue())
	}
	return codec.AppendText(dst, t, v, zone)
}

// Bound is a constant to compare a column with. For integers it may be any number, and the comparison is exact.
type Bound struct {
	t     types.Type
	value types.Value
	// tie is how an equal value compares, where value is only the nearest integer to the bound.
	tie int
}

// ParseBound reads a bound for values of type t.
func ParseBound(t types.Type, text string, zone *time.Location) (Bound, error) {
	as := t.Base()
	switch {
	case t.IsFloat():
		as = types.Float8
	case t.IsInteger():
		as = types.Numeric
	}
	value, err := codec.ParseText(as, text, zone)
	if err != nil || !t.IsInteger() {
		return Bound{t: as, value: value}, err
	}
	nearest, fits := decimal.Int(value.Bytes)
	if !fits {
		if nearest = types.Infinity; decimal.Compare(value.Bytes, decimal.AppendInt(nil, 0)) < 0 {
			nearest = types.NegInfinity
		}
	}
	return Bound{t, types.IntValue(nearest), decimal.Compare(decimal.AppendInt(nil, nearest), value.Bytes)}, nil
}

// Compare returns a negative number, zero or a positive number as v is below, at or above the bound.
func (b Bound) Compare(v types.Value) int {
	if order := types.Compare(b.t, v, b.value); order != 0 {
		return order
	}
	return b.tie
}
