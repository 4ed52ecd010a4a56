// Package codec converts values to and from PostgreSQL's text and binary forms.
//
// The aliases of oid, such as regclass, are plain numbers here: only the catalog knows their names.
package codec

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"time"

	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// AppendText appends the output form of v, which is not null. A nil zone is UTC.
func AppendText(dst []byte, t types.Type, v types.Value, zone *time.Location) []byte {
	switch {
	case t.IsList():
		return appendList(dst, t, v.Bytes, zone)
	case t.Kind == types.KindRecord:
		return appendRecord(dst, t, v.Bytes, zone)
	case t.Kind == types.KindTimestamptz:
		return datetime.AppendTimestamptz(dst, v.Word, datetime.ZoneOf(zone))
	case t.IsWord():
		return wordPrinter(t.Kind)(dst, v.Word)
	}
	return bytesPrinter(t.Kind)(dst, v.Bytes)
}

// TextEncoder returns AppendText for the non-null rows of a column. The result is safe for concurrent use.
func TextEncoder(t types.Type, zone *time.Location) func(dst []byte, v *vec.Vector, row int) []byte {
	switch {
	case t.IsList() || t.Kind == types.KindRecord:
		return func(dst []byte, v *vec.Vector, row int) []byte { return AppendText(dst, t, v.Value(row), zone) }
	case t.IsInteger():
		return func(dst []byte, v *vec.Vector, row int) []byte { return strconv.AppendInt(dst, v.Words[row], 10) }
	case t.IsText() && t.Kind != types.KindChar:
		return func(dst []byte, v *vec.Vector, row int) []byte { return append(dst, v.Bytes(row)...) }
	case t.Kind == types.KindTimestamptz:
		prepared := datetime.ZoneOf(zone)
		return func(dst []byte, v *vec.Vector, row int) []byte {
			return datetime.AppendTimestamptz(dst, v.Words[row], prepared)
		}
	case t.IsWord():
		printer := wordPrinter(t.Kind)
		return func(dst []byte, v *vec.Vector, row int) []byte { return printer(dst, v.Words[row]) }
	}
	printer := bytesPrinter(t.Kind)
	return func(dst []byte, v *vec.Vector, row int) []byte { return printer(dst, v.Bytes(row)) }
}

func wordPrinter(kind types.Kind) func(dst []byte, word int64) []byte {
	switch kind {
	case types.KindBool:
		return func(dst []byte, word int64) []byte { return append(dst, "ft"[word&1]) }
	case types.KindFloat4:
		return func(dst []byte, word int64) []byte { return appendFloat(dst, types.WordFloat(word), &float4) }
	case types.KindFloat8:
		return func(dst []byte, word int64) []byte { return appendFloat(dst, types.WordFloat(word), &float8) }
	case types.KindDate:
		return datetime.AppendDate
	case types.KindTime:
		return datetime.AppendTime
	case types.KindTimestamp:
		return datetime.AppendTimestamp
	}
	return func(dst []byte, word int64) []byte { return strconv.AppendInt(dst, word, 10) }
}

func bytesPrinter(kind types.Kind) func(dst, b []byte) []byte {
	switch kind {
	case types.KindNumeric:
		return decimal.AppendText
	case types.KindChar:
		return appendChar
	case types.KindBytea:
		return func(dst, b []byte) []byte { return hex.AppendEncode(append(dst, `\x`...), b) }
	case types.KindUUID:
		return appendUUID
	case types.KindInterval:
		return func(dst, b []byte) []byte { return datetime.AppendInterval(dst, types.SpanOf(b)) }
	}
	return func(dst, b []byte) []byte { return append(dst, b...) }
}

func appendChar(dst, b []byte) []byte {
	if len(b) == 1 && b[0] >= 0x80 {
		return fmt.Appendf(dst, `\%03o`, b[0])
	}
	return append(dst, b...)
}

func appendUUID(dst, b []byte) []byte {
	dst = hex.AppendEncode(dst, b[:4])
	for at := 4; at < 10; at += 2 {
		dst = hex.AppendEncode(append(dst, '-'), b[at:at+2])
	}
	return hex.AppendEncode(append(dst, '-'), b[10:])
}
