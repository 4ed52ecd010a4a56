package sparksql

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

const infinity = "CAST('Infinity' AS DOUBLE)"

// call translates a function, given its arguments' values. The fault is the function's own.
func call(e *ir.Call, args []string) (t term) {
	f := e.Fn
	all := func(test func(types.Type) bool) bool {
		return len(f.Args) > 0 && !slices.ContainsFunc(f.Args, func(t types.Type) bool { return !test(t) })
	}
	switch {
	case f.Name == fn.CastName:
		if t = cast(f.Args[0], f.Result, args[0]); t.value == "" {
			refuse("the cast from %s to %s", f.Args[0], f.Result)
		}
	case (f.Name == "least" || f.Name == "greatest") && len(args) > 1:
		needOrder(f.Result)
		t.value = f.Name + "(" + strings.Join(args, ", ") + ")"
	case f.Name == "nullif" && types.Alike(f.Args[0], f.Args[1]):
		t.value = fmt.Sprintf("IF(%s, NULL, %s)", compare(ir.Eq, f.Args[0], args[0], args[1]), args[0])
	case all(types.Type.IsInteger) && f.Result.IsInteger():
		t = integerFunction(f, args)
	case all(types.Type.IsFloat) && f.Result == types.Float8:
		t = floatFunction(f.Name, args)
	case all(isString):
		t.value = textFunction(e, args)
	}
	if t.value == "" {
		refuse("%s(%s)", f.Name, strings.Join(mapped(f.Args, types.Type.String), ", "))
	}
	return t
}

func cast(from, to types.Type, x string) term {
	unsizedText := to == types.Text || to == types.Varchar
	switch {
	case from.IsInteger() && to.IsInteger() && to.Length() < from.Length():
		return term{x, outsideRange(x, to)}
	case from.IsInteger() && to.IsInteger(), from.IsFloat() && to == types.Float8, isString(from) && unsizedText,
		from.Base() == to:
		return term{value: x}
	case from.IsInteger() && (to == types.Float8 || unsizedText):
		return term{value: "CAST(" + x + " AS " + TypeName(to) + ")"}
	case from.IsFloat() && to.IsInteger():
		least, _, outside := rangeOf(to)
		return term{"try_cast(rint(" + x + ") AS BIGINT)",
			outside.when("rint(%s) < %[2]dD OR rint(%[1]s) >= -(%[2]dD)", x, least)}
	}
	return term{}
}

func integerFunction(f *fn.Func, args []string) term {
	x, y := args[0], args[len(args)-1]
	least, _, outside := rangeOf(f.Result)
	negated := "try_subtract(0L, " + x + ")"
	checked := func(name string) term {
		value := fmt.Sprintf("%s(%s, %s)", name, x, y)
		if f.Result != types.Int8 {
			return term{value, outsideRange(value, f.Result)}
		}
		return term{value, outside.when("%s IS NULL AND %s IS NOT NULL AND %s IS NOT NULL", value, x, y)}
	}
	byZero := divisionByZero.when("%s = 0L AND %s IS NOT NULL", y, x)
	switch fmt.Sprint(f.Name, len(args)) {
	case "+2":
		return checked("try_add")
	case "-2":
		return checked("try_subtract")
	case "*2":
		return checked("try_multiply")
	case "/2":
		return term{fmt.Sprintf("CASE %s WHEN 0L THEN NULL WHEN -1L THEN %s ELSE %s div %[1]s END", y, negated, x),
			firstFault(byZero, outside.when("%s = -1L AND %s = %s", y, x, integer(least)))}
	case "%2", "mod2":
		return term{fmt.Sprintf("try_mod(%s, %s)", x, y), byZero}
	case "-1":
		return term{negated, outside.when("%s = %s", x, integer(least))}
	case "abs1", "@1":
		return term{fmt.Sprintf("greatest(%s, %s)", x, negated), outside.when("%s = %s", x, integer(least))}
	case "+1":
		return term{value: x}
	case "&2", "|2", "#2":
		return term{value: fmt.Sprintf("(%s %s %s)", x, strings.Replace(f.Name, "#", "^", 1), y)}
	}
	return term{}
}

func floatFunction(name string, args []string) term {
	x, y := args[0], args[len(args)-1]
	value := fmt.Sprintf("(%s %s %s)", x, name, y)
	if name == "/" {
		value = fmt.Sprintf("IF(%s = 0D, %s * 0D, try_divide(%[2]s, %[1]s))", y, x) // NaN / 0 is NaN, and no error
	}
	finite := fmt.Sprintf("abs(%s) < %s AND abs(%s) < %[2]s", x, infinity, y)
	overflow := floatOverflow.when("abs(%s) = %s AND %s", value, infinity, finite)
	underflow := floatUnderflow.when("%s = 0D AND %s <> 0D AND %s <> 0D AND %s", value, x, y, finite)
	switch fmt.Sprint(name, len(args)) {
	case "+2", "-2":
		return term{value, overflow}
	case "*2":
		return term{value, firstFault(overflow, underflow)}
	case "/2":
		byZero := divisionByZero.when("%s = 0D AND %s IS NOT NULL AND NOT isnan(%[2]s)", y, x)
		return term{value, firstFault(byZero, overflow, underflow)}
	case "-1":
		return term{value: "negative(" + x + ")"}
	case "abs1", "@1":
		return term{value: "abs(" + x + ")"}
	case "sqrt1":
		return term{"sqrt(" + x + ")", negativeRoot.when("%s < 0D", x)}
	}
	return term{}
}

func textFunction(e *ir.Call, args []string) string {
	list := strings.Join(args, ", ")
	switch fmt.Sprint(e.Fn.Name, len(args)) {
	case "||2":
		return "concat(" + list + ")"
	case "length1", "char_length1", "octet_length1":
		return "CAST(" + e.Fn.Name + "(" + list + ") AS BIGINT)"
	case "starts_with2":
		return "startswith(" + list + ")"
	case "~~2", "!~~2":
		// Spark refuses most escapes that PostgreSQL accepts.
		if pattern, ok := e.Args[1].(*ir.Const); ok && !bytes.ContainsRune(pattern.Value.Bytes, '\\') {
			return "(" + args[0] + map[string]string{"~~": " LIKE ", "!~~": " NOT LIKE "}[e.Fn.Name] + args[1] + ")"
		}
	}
	return ""
}
