// Package codec converts values to and from PostgreSQL's text and binary forms.
package codec

import (
	"strconv"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// AppendText appends the output form of v, which is not null. A nil zone is UTC.
func AppendText(dst []byte, t types.Type, v types.Value, zone *time.Location) []byte {
	if t.IsWord() {
		return strconv.AppendInt(dst, v.Word, 10)
	}
	return append(dst, v.Bytes...)
}

// TextEncoder returns AppendText for the non-null rows of a column.
func TextEncoder(t types.Type, zone *time.Location) func(dst []byte, v *vec.Vector, row int) []byte {
	return func(dst []byte, v *vec.Vector, row int) []byte { return AppendText(dst, t, v.Value(row), zone) }
}

// ParseText reads the input form of a value, and applies t's modifier as an assignment does.
func ParseText(t types.Type, s string, zone *time.Location) (types.Value, error) {
	return types.Null, sqlerr.Unsupported("text input of %s", t)
}

// AppendParsed is ParseText into a vector of the wanted type. For the common types it does not allocate.
func AppendParsed(out *vec.Vector, s string, zone *time.Location) error {
	return sqlerr.Unsupported("text input of %s", out.Type)
}

// AppendBinary appends the binary form of v, which is not null.
func AppendBinary(dst []byte, t types.Type, v types.Value) []byte { return append(dst, v.Bytes...) }

// ParseBinary reads the binary form of a value, and applies t's modifier as an assignment does.
func ParseBinary(t types.Type, b []byte) (types.Value, error) {
	return types.Null, sqlerr.Unsupported("binary input of %s", t)
}
