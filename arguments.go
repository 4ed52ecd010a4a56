package dealdb

import (
	"bytes"
	"database/sql/driver"
	"math"
	"reflect"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// convertArguments returns the SQL form of Go values. Strings and nil have no type yet.
func convertArguments(args []any) (declared []types.Type, values []types.Value, err error) {
	declared, values = make([]types.Type, len(args)), make([]types.Value, len(args))
	for i, arg := range args {
		if declared[i], values[i], err = convert(arg); err != nil {
			return nil, nil, sqlerr.From(err).WithDetail("It is the argument for $%d.", i+1)
		}
		if len(values[i].Bytes) > vec.MaxBytes {
			return nil, nil, sqlerr.New(sqlerr.LimitExceeded, "the argument for $%d is too large", i+1)
		}
		// Like a literal, an int is an integer if it fits one: many functions take nothing larger.
		if n, ok := arg.(int); ok && math.MinInt32 <= n && n <= math.MaxInt32 {
			declared[i] = types.Int4
		}
	}
	return declared, values, nil
}

func convert(arg any) (types.Type, types.Value, error) {
	v := reflect.ValueOf(arg)
	if arg == nil || (v.Kind() == reflect.Pointer || v.Kind() == reflect.Slice) && v.IsNil() {
		return types.Unknown, types.Null, nil
	}
	switch arg := arg.(type) {
	case time.Time:
		return types.Timestamptz, types.IntValue(arg.UnixMicro()), nil
	case time.Duration:
		return types.Interval, types.Value{Bytes: types.Span{Micros: arg.Microseconds()}.Append(nil)}, nil
	case driver.Valuer:
		value, err := arg.Value()
		if err != nil {
			return types.Unknown, types.Null, sqlerr.New(sqlerr.InvalidParameter, "%w", err)
		}
		if driver.IsValue(value) {
			return convert(value)
		}
	}
	return convertKind(v)
}

func convertKind(v reflect.Value) (types.Type, types.Value, error) {
	switch kind := v.Kind(); {
	case kind == reflect.Pointer:
		return convert(v.Elem().Interface())
	case kind == reflect.Bool:
		return types.Bool, types.BoolValue(v.Bool()), nil
	case kind == reflect.Int16:
		return types.Int2, types.IntValue(v.Int()), nil
	case kind == reflect.Int32:
		return types.Int4, types.IntValue(v.Int()), nil
	case v.CanInt():
		return types.Int8, types.IntValue(v.Int()), nil
	case v.CanUint() && v.Uint() <= math.MaxInt64:
		return types.Int8, types.IntValue(int64(v.Uint())), nil
	case v.CanUint():
		return types.Unknown, types.Null, sqlerr.New(sqlerr.OutOfRange, "bigint out of range")
	case kind == reflect.Float32:
		return types.Float4, types.FloatValue(v.Float()), nil
	case kind == reflect.Float64:
		return types.Float8, types.FloatValue(v.Float()), nil
	case kind == reflect.String:
		if !utf8.ValidString(v.String()) || strings.ContainsRune(v.String(), 0) {
			return types.Unknown, types.Null, sqlerr.New(sqlerr.InvalidEncoding, `invalid byte sequence for encoding "UTF8"`)
		}
		return types.Unknown, types.TextValue(v.String()), nil
	case kind == reflect.Slice && v.Type().Elem().Kind() == reflect.Uint8:
		return types.Bytea, types.Value{Bytes: bytes.Clone(v.Bytes())}, nil
	case kind == reflect.Slice:
		return convertSlice(v)
	}
	return types.Unknown, types.Null, sqlerr.Unsupported("an argument of Go type %s", v.Type())
}

func convertSlice(v reflect.Value) (types.Type, types.Value, error) {
	// The elements' Go type settles the array's, even if it is empty. With []any, the first value does.
	model := v.Type().Elem()
	for model.Kind() == reflect.Pointer {
		model = model.Elem()
	}
	elem, zero, _ := convert(reflect.Zero(model).Interface())
	settled := !zero.Null
	var list []byte
	for i := range v.Len() {
		t, value, err := convert(v.Index(i).Interface())
		switch {
		case err != nil:
			return t, value, err
		case t.Array:
			return t, value, sqlerr.Unsupported("an array of more than one dimension")
		case value.Null:
		case !settled:
			elem, settled = t, true
		case t != elem:
			return t, value, sqlerr.New(sqlerr.DatatypeMismatch, "the elements of an array must have one type")
		}
		list = types.AppendElement(list, t, value)
	}
	if elem == types.Unknown {
		elem = types.Text
	}
	return types.ArrayOf(elem), types.Value{Bytes: list}, nil
}
