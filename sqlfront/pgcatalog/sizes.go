package pgcatalog

import (
	"fmt"
	"math/big"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

func sizeFunctions() []function {
	relationSize := ofObject(func(_ arguments, o *object) any { _, bytes := o.size(); return bytes })
	databaseSize := total(func(a arguments) any {
		var sum int64
		for _, o := range a.relations() {
			_, bytes := o.size()
			sum += bytes
		}
		return sum
	})
	return []function{
		{"pg_relation_size", "regclass | regclass text", "int8", relationSize, plain},
		{"pg_table_size", "regclass", "int8", relationSize, plain},
		{"pg_total_relation_size", "regclass", "int8", relationSize, plain},
		{"pg_indexes_size", "regclass", "int8", ofObject(func(arguments, *object) any { return 0 }), plain},
		{"pg_database_size", "name | oid", "int8", databaseSize, plain},
		{"pg_tablespace_size", "name | oid", "int8", databaseSize, plain},
		{"pg_stat_get_live_tuples", "oid", "int8",
			ofObject(func(_ arguments, o *object) any { return o.liveRows() }), plain},
		{"pg_stat_get_numscans", "oid", "int8", always(nil), plain}, // scans are not counted
		{"pg_size_pretty", "int8 | numeric", "text", prettySize, plain},
	}
}

// prettySize writes a size in the smallest unit that keeps it below about ten thousand.
func prettySize(a arguments) (any, error) {
	text := string(codec.AppendText(nil, a.types[0], a.values[0], nil))
	exact, ok := new(big.Rat).SetString(text)
	if !ok {
		return nil, sqlerr.New(sqlerr.InvalidParameter, "size %s is not a finite number", text)
	}
	const limit = 10 * 1024
	size := new(big.Int).Quo(exact.Num(), exact.Denom())
	if size.CmpAbs(big.NewInt(limit)) < 0 {
		return text + " bytes", nil
	}
	sign, halves := either(size.Sign() < 0, "-", ""), size.Rsh(size.Abs(size), 9)
	units := []string{"kB", "MB", "GB", "TB", "PB"}
	for len(units) > 1 && halves.Cmp(big.NewInt(2*limit-1)) >= 0 {
		units, halves = units[1:], halves.Rsh(halves, 10)
	}
	return fmt.Sprintf("%s%d %s", sign, halves.Rsh(halves.Add(halves, big.NewInt(1)), 1), units[0]), nil
}
