package database

import (
	"context"
	"fmt"
	"math"
	"strconv"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront/pgcatalog"
)

// TextEncoder is codec.TextEncoder with the connection's settings, and with names for regclass and its kin. Call it
// from a Receiver's methods.
func (c *Conn) TextEncoder(t types.Type) func(dst []byte, v *vec.Vector, row int) []byte {
	values := c.settings.Values()
	exact := codec.TextEncoder(t, values.Zone)
	switch {
	case pgcatalog.HasNames(t):
		catalog := c.current.SystemCatalog()
		return func(dst []byte, v *vec.Vector, row int) []byte { return catalog.AppendText(dst, t, v.Value(row)) }
	case t == types.Bytea && values.EscapeBytea:
		return appendEscapedBytes
	case t.IsFloat() && values.ExtraFloatDigits <= 0:
		digits := 15
		if t == types.Float4 {
			digits = 6
		}
		return func(dst []byte, v *vec.Vector, row int) []byte {
			if f := v.Floats()[row]; !math.IsInf(f, 0) && !math.IsNaN(f) {
				return strconv.AppendFloat(dst, f, 'g', max(digits+values.ExtraFloatDigits, 1), 64)
			}
			return exact(dst, v, row)
		}
	}
	return exact
}

func appendEscapedBytes(dst []byte, v *vec.Vector, row int) []byte {
	for _, b := range v.Bytes(row) {
		switch {
		case b == '\\':
			dst = append(dst, b, b)
		case b < ' ' || b > '~':
			dst = fmt.Appendf(dst, `\%03o`, b)
		default:
			dst = append(dst, b)
		}
	}
	return dst
}

// ParseText is codec.ParseText with the connection's settings, and with names for regclass and its kin.
func (c *Conn) ParseText(t types.Type, text string) (value types.Value, err error) {
	if !pgcatalog.HasNames(t) {
		if value, err = codec.ParseText(t, text, c.Zone()); err != nil {
			c.Fail()
		}
		return value, err
	}
	err = c.call(context.Background(), "", func(ctx context.Context) error {
		x, err := c.start(ctx, &statement{}, nil, nil)
		if err != nil {
			return err
		}
		defer x.end()
		value, err = x.SystemCatalog().ParseText(t, text)
		return err
	})
	return value, err
}
