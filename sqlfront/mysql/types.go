package mysql

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	tidb "github.com/pingcap/tidb/pkg/parser/mysql"
	"github.com/pingcap/tidb/pkg/parser/types"
)

const unsignedFlag = tidb.UnsignedFlag

func orDefault(size, otherwise int) int {
	if size == types.UnspecifiedLength {
		return otherwise
	}
	return size
}

// columnType returns the smallest type that holds the values of one of MySQL's.
func columnType(t *types.FieldType, at int32) *pg.TypeName {
	unsigned, binary := t.GetFlag()&unsignedFlag != 0, t.GetCharset() == "binary"
	switch kind := t.GetType(); {
	case kind == tidb.TypeTiny, kind == tidb.TypeYear, kind == tidb.TypeShort && !unsigned,
		kind == tidb.TypeBit && t.GetFlen() <= 1:
		return typeName("int2")
	case kind == tidb.TypeShort, kind == tidb.TypeInt24, kind == tidb.TypeLong && !unsigned:
		return typeName("int4")
	case kind == tidb.TypeLong, kind == tidb.TypeLonglong:
		return typeName("int8")
	case kind == tidb.TypeNewDecimal:
		return typeName("numeric", orDefault(t.GetFlen(), 10), orDefault(t.GetDecimal(), 0))
	case kind == tidb.TypeFloat:
		return typeName("float4")
	case kind == tidb.TypeDouble:
		return typeName("float8")
	case kind == tidb.TypeDate:
		return typeName("date")
	case kind == tidb.TypeDatetime, kind == tidb.TypeTimestamp:
		return typeName("timestamp", orDefault(t.GetDecimal(), 0))
	case kind == tidb.TypeDuration:
		return typeName("time", orDefault(t.GetDecimal(), 0))
	case kind == tidb.TypeJSON:
		return typeName("jsonb")
	case binary && (types.IsTypeBlob(kind) || types.IsTypeChar(kind)):
		return typeName("bytea")
	case types.IsTypeChar(kind): // MySQL does not show the padding of a CHAR
		return typeName("varchar", max(orDefault(t.GetFlen(), 1), 1))
	case types.IsTypeBlob(kind), kind == tidb.TypeEnum, kind == tidb.TypeSet:
		return typeName("text")
	}
	unsupported(at, "the type %s", strings.ToUpper(t.CompactStr()))
	return nil
}

// castAs converts CAST. The binder's cast_ functions read text as leniently as MySQL does.
func castAs(operand *pg.Node, t *types.FieldType, at int32) *pg.Node {
	switch t.GetType() {
	case tidb.TypeLonglong:
		if t.GetFlag()&unsignedFlag != 0 {
			return call("cast_unsigned", at, operand)
		}
		return call("cast_signed", at, operand)
	case tidb.TypeVarString, tidb.TypeString: // BINARY too, which is asked for so that text compares by its bytes
		switch operand = call("cast_char", at, operand); {
		case t.GetFlen() == types.UnspecifiedLength:
			return operand
		case t.GetType() == tidb.TypeString || t.GetFlen() == 0:
			unsupported(at, "CAST to BINARY(n) or CHAR(0)")
		}
		return cast(operand, typeName("varchar", t.GetFlen()), at)
	case tidb.TypeNewDecimal:
		operand = call("cast_decimal", at, operand)
	case tidb.TypeFloat, tidb.TypeDouble:
		operand = call("cast_double", at, operand)
	case tidb.TypeDate, tidb.TypeDatetime:
		operand = call("timestamp", at, operand)
	case tidb.TypeYear:
		unsupported(at, "CAST to YEAR")
	}
	return cast(operand, columnType(t, at), at)
}
