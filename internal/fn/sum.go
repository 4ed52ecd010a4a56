package fn

import "github.com/dealdb/dealdb/internal/types"

// IntegerSum returns the sum of bigints as a bigint, which fails with 22003 on overflow.
func IntegerSum() *Aggregate {
	return &Aggregate{Name: "sum", Args: []types.Type{types.Int8}, Result: types.Int8}
}
