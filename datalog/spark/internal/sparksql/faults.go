package sparksql

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// fault numbers an error that the SQL can raise.
type fault int

const (
	smallintRange fault = iota
	integerRange
	bigintRange
	floatOverflow
	floatUnderflow
	divisionByZero
	negativeRoot
	negativeTerm
)

var faultErrors = [...]struct{ code, message string }{
	smallintRange:  {sqlerr.OutOfRange, "smallint out of range"},
	integerRange:   {sqlerr.OutOfRange, "integer out of range"},
	bigintRange:    {sqlerr.OutOfRange, "bigint out of range"},
	floatOverflow:  {sqlerr.OutOfRange, "value out of range: overflow"},
	floatUnderflow: {sqlerr.OutOfRange, "value out of range: underflow"},
	divisionByZero: {sqlerr.DivisionByZero, "division by zero"},
	negativeRoot:   {sqlerr.InvalidPowerArgument, "cannot take square root of a negative number"},
	negativeTerm:   {sqlerr.OutOfRange, "a term of a recursive sum is negative"},
}

const faultPrefix = "dealdb fault "

// Raised returns the error that the SQL raised, given the message of Spark's failure, or nil if it raised none.
func Raised(message string) error {
	_, rest, found := strings.Cut(message, "[USER_RAISED_EXCEPTION] "+faultPrefix)
	var n int
	if _, err := fmt.Sscanf(rest, "%d", &n); !found || err != nil || n < 0 || n >= len(faultErrors) {
		return nil
	}
	return sqlerr.New(faultErrors[n].code, "%s", faultErrors[n].message)
}

// when returns an expression that is f if the condition is true, and otherwise null.
func (f fault) when(format string, args ...any) string {
	return fmt.Sprintf("IF(%s, %d, NULL)", fmt.Sprintf(format, args...), f)
}

func (f fault) raise() string { return raise(strconv.Itoa(int(f))) }

func raise(number string) string { return "raise_error('" + faultPrefix + "' || " + number + ")" }

// firstFault combines faults, of which "" is none.
func firstFault(faults ...string) string {
	var distinct []string
	for _, f := range faults {
		if f != "" && !slices.Contains(distinct, f) {
			distinct = append(distinct, f)
		}
	}
	if len(distinct) < 2 {
		return strings.Join(distinct, "")
	}
	return "coalesce(" + strings.Join(distinct, ", ") + ")"
}

// rangeOf returns the bounds of an integer type, and the fault of leaving them.
func rangeOf(t types.Type) (least, greatest int64, outside fault) {
	switch t.Kind {
	case types.KindInt2:
		return math.MinInt16, math.MaxInt16, smallintRange
	case types.KindInt4:
		return math.MinInt32, math.MaxInt32, integerRange
	default:
		return math.MinInt64, math.MaxInt64, bigintRange
	}
}

func outsideRange(value string, t types.Type) string {
	least, greatest, outside := rangeOf(t)
	return outside.when("%s NOT BETWEEN %s AND %s", value, integer(least), integer(greatest))
}
