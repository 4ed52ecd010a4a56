package mining

import (
	"math"
	"time"

	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/vertical"
)

// isOrdered reports whether a tree splits a type in two.
func isOrdered(t types.Type) bool {
	switch t.Base() {
	case types.Date, types.Time, types.Timestamp, types.Timestamptz:
		return true
	}
	return t.IsNumber()
}

// appendMidpoint appends a threshold that is at least low and below high: halfway, where there is such a value.
func appendMidpoint(dst []byte, t types.Type, low, high types.Value, zone *time.Location) []byte {
	middle := low
	switch {
	case t.IsFloat():
		if x := low.Float()/2 + high.Float()/2; low.Float() <= x && x < high.Float() && !math.IsInf(x, 0) {
			middle = types.FloatValue(x)
		}
		t = types.Float8
	case t.IsInteger():
		return appendExactMidpoint(dst, decimal.AppendInt(nil, low.Word), decimal.AppendInt(nil, high.Word))
	case t.IsNumber():
		return appendExactMidpoint(dst, low.Bytes, high.Bytes)
	case low.Word != types.NegInfinity && high.Word != types.Infinity:
		middle.Word += int64(uint64(high.Word-low.Word) / 2)
	}
	return vertical.AppendText(dst, t.Base(), middle, zone)
}

func appendExactMidpoint(dst, low, high []byte) []byte {
	middle, err := decimal.Add(nil, low, high)
	if err == nil {
		middle, err = decimal.Mul(nil, middle, decimal.AppendSmall(nil, 5, 1))
	}
	if err == nil && decimal.IsFinite(middle) {
		middle, err = decimal.Round(nil, middle, decimal.MinScale(middle))
	}
	if err != nil || !decimal.IsFinite(middle) || decimal.Compare(middle, high) >= 0 {
		middle = low
	}
	return decimal.AppendText(dst, middle)
}

// conditionWriter writes the tests on a path as SQL.
type conditionWriter struct {
	env     *fn.Env
	names   [][]byte // of the features, quoted where they need it
	literal *fn.Func
}

func newConditionWriter(env *fn.Env, names []string) (*conditionWriter, error) {
	identifier, err := fn.Lookup("quote_ident", []types.Type{types.Text})
	if err != nil {
		return nil, err
	}
	w := &conditionWriter{env: env}
	for _, name := range names {
		quoted, err := identifier.Call(env, types.TextValue(name))
		if err != nil {
			return nil, err
		}
		w.names = append(w.names, quoted.Bytes)
	}
	w.literal, err = fn.Lookup("quote_literal", []types.Type{types.Text})
	return w, err
}

// and adds a test of a feature, of type t, to a condition.
func (w *conditionWriter) and(condition []byte, feature int, t types.Type, op string, value []byte) ([]byte, error) {
	last := byte(0)
	if len(value) > 0 {
		last = value[len(value)-1]
	}
	if bare := t == types.Bool || t.IsNumber() && '0' <= last && last <= '9'; !bare {
		quoted, err := w.literal.Call(w.env, types.Value{Bytes: value})
		if err != nil {
			return nil, err
		}
		value = quoted.Bytes
	}
	if len(condition) > 0 {
		condition = append(condition, " AND "...)
	}
	condition = append(append(append(condition, w.names[feature]...), " "+op+" "...), value...)
	if len(condition) > vec.MaxBytes {
		return nil, sqlerr.New(sqlerr.LimitExceeded, "a rule of the tree is too long").WithHint("Set max_depth.")
	}
	return condition, nil
}
