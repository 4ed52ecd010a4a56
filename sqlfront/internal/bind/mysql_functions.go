package bind

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

// mysqlFunction says which function of the table one of MySQL's is, and how its arguments are converted. Params has a
// letter for each: t text, i integer, n any number, f double, d datetime. Those after a "|" are optional, and a "*"
// repeats the last.
type mysqlFunction struct{ name, params string }

var mysqlFunctions = map[string]mysqlFunction{
	"concat": {"mysql_concat", "t*"}, "concat_ws": {"concat_ws", "tt*"}, "find_in_set": {"mysql_find_in_set", "tt"},
	"locate": {"mysql_locate", "tt|i"}, "position": {"mysql_locate", "tt"}, "instr": {"strpos", "tt"},
	"substring": {"mysql_substring", "ti|i"}, "substr": {"mysql_substring", "ti|i"}, "mid": {"mysql_substring", "tii"},
	"substring_index": {"mysql_substring_index", "tti"}, "left": {"mysql_left", "ti"}, "right": {"mysql_right", "ti"},
	"lpad": {"mysql_lpad", "tit"}, "rpad": {"mysql_rpad", "tit"}, "repeat": {"repeat", "ti"},
	"trim": {"mysql_trim", "t|tt"}, "ltrim": {"ltrim", "t"}, "rtrim": {"rtrim", "t"},
	"lower": {"lower", "t"}, "lcase": {"lower", "t"}, "upper": {"upper", "t"}, "ucase": {"upper", "t"},
	"char_length": {"char_length", "t"}, "character_length": {"char_length", "t"},
	"replace": {"replace", "ttt"}, "reverse": {"reverse", "t"}, "md5": {"md5", "t"},
	"like": {"~~", "tt"}, "ilike": {"~~*", "tt"}, "like_escape": {"like_escape", "tt"},
	"regexp_like": {"mysql_regexp", "tt"}, "json_valid": {"mysql_json_valid", "t"},

	"sign": {"sign", "f"}, "pow": {"power", "ff"}, "power": {"power", "ff"}, "exp": {"exp", "f"},
	"sqrt": {"mysql_sqrt", "f"}, "ln": {"mysql_log", "f"}, "log": {"mysql_log", "f|f"},
	"log2": {"mysql_log2", "f"}, "log10": {"mysql_log10", "f"},
	"sin": {"sin", "f"}, "cos": {"cos", "f"}, "tan": {"tan", "f"}, "atan": {"atan", "f"}, "atan2": {"atan2", "ff"},
	"asin": {"mysql_asin", "f"}, "acos": {"mysql_acos", "f"}, "degrees": {"degrees", "f"}, "radians": {"radians", "f"},
	"pi": {"pi", ""}, "rand": {"random", ""},

	"curdate": {"current_date", ""}, "current_date": {"current_date", ""},
	"date_format": {"mysql_date_format", "dt"}, "timestampdiff": {"mysql_timestampdiff", "tdd"},
	"last_day": {"mysql_last_day", "d"}, "week": {"mysql_week", "d|i"}, "yearweek": {"mysql_yearweek", "d|i"},
	"database": {"current_schema", ""}, "schema": {"current_schema", ""},
}

// isMySQLWrapper recognises mysql(expression), the form in which a stored default or check keeps its dialect.
func isMySQLWrapper(call *pg.FuncCall) bool {
	return len(call.GetArgs()) == 1 && len(call.Funcname) == 1 && lastWord(call.Funcname) == "mysql"
}

// mysqlCall binds a call by MySQL's name and rules.
func (s *scope) mysqlCall(name string, call *pg.FuncCall) ir.Expr {
	at := call.Location
	switch {
	case name == "any_value" && !s.level.grouped && len(call.Args) == 1:
		return s.expr(call.Args[0])
	case call.Over != nil:
		return s.keepScale(name, call, s.window(name, call))
	case fn.IsAggregate(name):
		return s.keepScale(name, call, s.aggregate(name, call))
	}
	c := &mysqlArguments{s, name, s.arguments(call).exprs, at}
	if f, ok := mysqlFunctions[name]; ok {
		return s.builtin(f.name, at, c.take(f.params)...)
	}
	for _, family := range []func() ir.Expr{c.conversion, c.numeric, c.general, c.datetime} {
		if e := family(); e != nil {
			return e
		}
	}
	unsupported(at, "the function %s in the MySQL dialect", strings.ToUpper(name))
	return nil
}

// noteFirstArgument remembers it for keepScale. A sum takes in hidden digits, and adds floats as doubles.
func (b *binder) noteFirstArgument(call *pg.FuncCall, args []ir.Expr) {
	if b.firstArguments == nil {
		b.firstArguments = map[*pg.FuncCall]ir.Expr{}
	}
	if b.firstArguments[call] = args[0]; lastWord(call.Funcname) != "sum" {
		return
	}
	if args[0] = b.exact(args[0]); args[0].Type() == types.Float4 {
		args[0] = b.coerce(args[0], types.Float8, fn.Implicit, call.Location)
	}
}

// keepScale gives a sum, or a value picked from among rows, the digits of its argument.
func (s *scope) keepScale(name string, call *pg.FuncCall, result ir.Expr) ir.Expr {
	if arg := s.firstArguments[call]; arg != nil && result.Type() == types.Numeric && name != "count" {
		if scale, known := scaleOf(arg); known {
			return s.rounded(result, scale, call.Location)
		}
	}
	return result
}

// mysqlArguments is a call whose arguments are bound, but not converted.
type mysqlArguments struct {
	*scope
	name string
	args []ir.Expr
	at   int32
}

// take converts the arguments as mysqlFunction's params say. The letter "a" leaves one alone.
func (c *mysqlArguments) take(params string) []ir.Expr {
	params, repeats := strings.CutSuffix(params, "*")
	required, optional, _ := strings.Cut(params, "|")
	if params = required + optional; len(c.args) < len(required) || len(c.args) > len(params) && !repeats {
		fail(c.at, errArguments(c.name))
	}
	args := slices.Clone(c.args)
	for i, arg := range args {
		switch params[min(i, len(params)-1)] {
		case 't':
			args[i] = c.asText(arg, c.at)
		case 'i':
			args[i] = c.to(c.asNumber(arg, c.at), types.Int4)
		case 'n':
			args[i] = c.asNumber(arg, c.at)
		case 'f':
			args[i] = c.to(c.exact(c.asNumber(arg, c.at)), types.Float8)
		case 'd':
			args[i] = c.asDatetime(arg, c.at)
		}
	}
	return args
}

func (c *mysqlArguments) only(param string) ir.Expr { return c.take(param)[0] }

func (c *mysqlArguments) to(e ir.Expr, t types.Type) ir.Expr {
	return c.coerce(e, t, fn.Explicit, c.at)
}

func (c *mysqlArguments) use(name string, args ...ir.Expr) ir.Expr {
	return c.builtin(name, c.at, args...)
}

// conversion binds the calls that stand for CAST. Like the other families, it returns nil for a name not its own.
func (c *mysqlArguments) conversion() ir.Expr {
	switch c.name {
	case "as_number":
		if e := c.only("n"); !c.isOpen(e) {
			return e
		}
		return c.only("f")
	case "cast_char":
		return c.resolveLiteral(c.only("t"), c.at)
	case "cast_double":
		return c.only("f")
	case "cast_decimal":
		if e := c.only("a"); c.isString(e) {
			return c.use("mysql_decimal", e)
		}
		return c.exact(c.only("n"))
	case "cast_signed", "cast_unsigned":
		e := c.only("a")
		if c.isString(e) {
			e = c.use("mysql_integer", e)
		}
		if e = c.to(c.exact(c.asNumber(e, c.at)), types.Int8); c.name == "cast_unsigned" {
			return c.use("mysql_bits", untypedText("|"), e, ir.Int(0))
		}
		return e
	}
	return nil
}

func (c *mysqlArguments) numeric() ir.Expr {
	switch c.name {
	case "div":
		args := c.take("nn")
		return c.arithmetic("div", args[0], args[1], c.at)
	case "abs":
		x := c.only("n")
		if scale, known := scaleOf(x); known && !x.Type().IsInteger() {
			return c.rounded(c.use("abs", c.exact(x)), scale, c.at)
		} else if known {
			x = c.to(x, types.Int8)
		}
		return c.use("abs", x)
	case "floor", "ceil", "ceiling":
		x := c.only("n")
		if x.Type().IsInteger() {
			return x
		}
		if x = c.use(c.name, c.exact(x)); x.Type() == types.Numeric {
			return c.withScale(x, 0, c.at)
		}
		return x
	case "round":
		return c.round("round", append(c.take("n|i"), int4(0)))
	case "truncate":
		return c.round("trunc", c.take("ni"))
	}
	return nil
}

func (c *mysqlArguments) round(name string, args []ir.Expr) ir.Expr {
	x, digits := args[0], args[1]
	if x.Type().IsFloat() {
		return c.use("mysql_"+name, x, digits)
	}
	result := c.use(name, c.to(c.exact(x), types.Numeric), digits)
	scale, known := scaleOf(x)
	if constant, ok := digits.(*ir.Const); ok {
		scale, known = max(int(constant.Value.Word), 0), true
	}
	switch {
	case x.Type().IsInteger():
		return c.to(result, types.Int8)
	case known:
		return c.withScale(result, scale, c.at)
	}
	return result
}

func (c *mysqlArguments) general() ir.Expr {
	switch c.name {
	case "greatest", "least":
		args := c.take("aa*")
		if slices.ContainsFunc(args, c.isString) &&
			slices.ContainsFunc(args, func(e ir.Expr) bool { return e.Type().IsNumber() }) {
			unsupported(c.at, "%s of both numbers and text", strings.ToUpper(c.name))
		}
		common := c.unify(strings.ToUpper(c.name), args, everywhere(c.at))
		for i, arg := range args {
			args[i] = c.repeat(arg, 2, c.at)
		}
		return nullIfAnyIs(args, c.to(c.use(c.name, args...), common))
	case "nullif":
		args := c.take("aa")
		x := c.repeat(c.resolveLiteral(args[0], c.at), 2, c.at)
		return plan.If(c.binary("=", x, args[1], c.at), ir.Null(x.Type()), x)
	case "length", "octet_length":
		if x := c.only("a"); x.Type() == types.Bytea {
			return c.use("octet_length", x)
		}
		return c.use("octet_length", c.only("t"))
	case "hex":
		x := c.only("a")
		if x.Type().IsNumber() {
			return c.use("upper", c.use("to_hex", c.to(x, types.Int8)))
		}
		return c.use("upper", c.use("encode", c.storable(x, types.Bytea, c.at), untypedText("hex")))
	case "uuid":
		return c.to(c.use("gen_random_uuid", c.take("")...), types.Text)
	case "space":
		return c.use("repeat", untypedText(" "), c.only("i"))
	case "array_to_string": // of GROUP_CONCAT(DISTINCT ...)
		return c.use(c.name, c.take("at")...)
	}
	return nil
}

func (c *mysqlArguments) datetime() ir.Expr {
	switch c.name {
	case "now", "current_timestamp", "localtime", "localtimestamp", "sysdate":
		return c.clock(c.use("localtimestamp"), types.Timestamp)
	case "utc_timestamp":
		return c.clock(c.use("timezone", untypedText("UTC"), c.use("now")), types.Timestamp)
	case "curtime", "current_time":
		return c.clock(c.use("localtimestamp"), types.Time)
	case "timestamp":
		return c.only("d")
	case "date":
		return c.to(c.only("d"), types.Date)
	case "time":
		return c.to(c.instant(c.only("a")), types.Time)
	case "datediff":
		args := c.take("dd")
		return c.use("-", c.to(args[0], types.Date), c.to(args[1], types.Date))
	case "date_add", "adddate", "date_sub", "subdate":
		return c.addInterval()
	case "as_interval":
		return c.use("mysql_interval", c.take("tt")...)
	case "extract":
		args := c.take("ta")
		return c.use("mysql_extract", args[0], c.instant(args[1]))
	case "hour", "minute", "second", "microsecond":
		return c.use("mysql_extract", untypedText(c.name), c.instant(c.only("a")))
	case "year", "quarter", "month", "day", "dayofmonth", "dayofweek", "dayofyear", "weekday", "weekofyear", "to_days":
		return c.use("mysql_extract", untypedText(c.name), c.only("d"))
	case "monthname":
		return c.use("mysql_date_format", c.only("d"), untypedText("%M"))
	case "dayname":
		return c.use("mysql_date_format", c.only("d"), untypedText("%W"))
	case "str_to_date":
		args := c.take("tt")
		format, ok := c.stringLiteral(args[1])
		if !ok {
			unsupported(c.at, "STR_TO_DATE with a format that is not a literal")
		}
		result, err := fn.MySQLFormatType(format)
		check(c.at, err)
		return c.to(c.use("mysql_str_to_date", args...), result)
	case "unix_timestamp":
		moment := append(c.take("|d"), c.use("date_trunc", untypedText("second"), c.use("now")))[0]
		seconds := c.use("extract", untypedText("epoch"), c.to(moment, types.Timestamptz))
		if t := moment.Type(); t.Size > 0 {
			return c.withScale(seconds, int(t.Size), c.at)
		}
		return c.use("trim_scale", seconds)
	case "from_unixtime":
		args := c.take("f|t")
		moment := c.to(c.use("to_timestamp", args[0]), types.Timestamp)
		if len(args) == 1 {
			return moment
		}
		return c.use("mysql_date_format", moment, args[1])
	}
	return nil
}

// clock cuts the present moment to the digits that were asked for, by default none.
func (c *mysqlArguments) clock(now ir.Expr, t types.Type) ir.Expr {
	digits, ok := append(c.take("|i"), int4(0))[0].(*ir.Const)
	if !ok || digits.Value.Word < 0 || digits.Value.Word > 6 {
		failf(c.at, sqlerr.InvalidParameter, "the precision of %s must be a constant from 0 to 6", c.name)
	}
	step := int64(1)
	for range 6 - digits.Value.Word {
		step *= 10
	}
	stride := &ir.Const{Value: types.Value{Bytes: types.Span{Micros: step}.Append(nil)}, T: types.Interval}
	cut := c.use("date_bin", stride, now, &ir.Const{T: types.Timestamp})
	return c.to(cut, t.WithSize(int(digits.Value.Word), 0))
}

// instant is asDatetime for a function that also takes a time of day.
func (c *mysqlArguments) instant(e ir.Expr) ir.Expr {
	switch {
	case e.Type().Base() == types.Time:
		return c.use("+", &ir.Const{T: types.Date}, e)
	case c.isString(e):
		return c.use("mysql_datetime", e, ir.Bool(true))
	}
	return c.asDatetime(e, c.at)
}

// addInterval binds DATE_ADD and DATE_SUB. A date stays one unless a unit of the clock is added to it.
func (c *mysqlArguments) addInterval() ir.Expr {
	args, symbol := c.take("dtt"), "+"
	if strings.Contains(c.name, "sub") {
		symbol = "-"
	}
	literal, isLiteral := c.stringLiteral(c.args[0])
	unit, _ := c.stringLiteral(args[2])
	if amount := c.args[1]; amount.Type().IsNumber() && unit != "second" && !strings.Contains(unit, "_") {
		args[1] = c.to(c.to(amount, types.Int8), types.Text) // a number is rounded, where text is cut
	}
	sum := c.use(symbol, args[0], c.use("mysql_interval", args[1], args[2]))
	const dateLength = int64(len("2000-01-01"))
	wholeDays := slices.Contains([]string{"day", "week", "month", "quarter", "year", "year_month"}, unit)
	switch t := c.args[0].Type(); {
	case !wholeDays:
	case t == types.Date || isLiteral && int64(len(literal)) <= dateLength:
		return c.to(sum, types.Date)
	case t.IsText(): // the result is text too, of the form that each row has
		isDate := c.binary("<=", c.use("length", c.repeat(c.args[0], 3, c.at)), int4(dateLength), c.at)
		return plan.If(isDate, c.asText(c.to(sum, types.Date), c.at), c.asText(sum, c.at))
	}
	return sum
}
