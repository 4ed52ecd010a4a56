package fn

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() {
	define(func(r *registry) {
		text, moment := types.Text, types.Timestamp
		r.add("mysql_datetime", moment, perValue(func(_ *Env, args []types.Value) (types.Value, error) {
			return readMySQLDatetime(view(args[0].Bytes), args[1].IsTrue()), nil
		}), text, types.Bool).defaults(types.BoolValue(false)).total()
		r.add("mysql_interval", types.Interval,
			toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
				span, err := readMySQLInterval(args[0].Str(i), args[1].Str(i))
				return span.Append(dst), err
			}), text, text)
		r.add("mysql_extract", types.Int8, toWord(func(args []*vec.Vector, i int) (int64, error) {
			return extractMySQL(args[0].Str(i), wallClock(args[1].Words[i]))
		}), text, moment)
		r.add("mysql_timestampdiff", types.Int8, toWord(wholeUnitsBetween), text, moment, moment)
		r.add("mysql_last_day", types.Date, wordMap(func(word int64) (int64, error) {
			t := wallClock(word)
			last := time.Date(t.Year(), t.Month()+1, 0, 0, 0, 0, 0, time.UTC)
			return datetime.CheckDate(datetime.DateOf(int64(last.Year()), int64(last.Month()), int64(last.Day())))
		}), moment)
		r.add("mysql_week", types.Int4, wordZip(func(word, mode int64) (int64, error) {
			_, week := mysqlWeek(wallClock(word), int(mode))
			return int64(week), nil
		}), moment, types.Int4).defaults(types.IntValue(0)).total()
		r.add("mysql_yearweek", types.Int4, wordZip(func(word, mode int64) (int64, error) {
			year, week := mysqlWeek(wallClock(word), int(mode)|weekFromOne)
			return int64(year*100 + week), nil
		}), moment, types.Int4).defaults(types.IntValue(0)).total()
	})
}

func wallClock(timestamp int64) time.Time { return time.UnixMicro(timestamp).UTC() }

// timestampOf returns the timestamp of a year, month, day, hour, minute, second and microsecond, or null.
func timestampOf(f [7]int) types.Value {
	t := time.Date(f[0], time.Month(f[1]), f[2], f[3], f[4], f[5], f[6]*1000, time.UTC)
	if f[0] < 1 || f[0] > 9999 ||
		f != [7]int{t.Year(), int(t.Month()), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond() / 1000} {
		return types.Null
	}
	return types.IntValue(t.UnixMicro())
}

func digitRuns(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

// fullYear reads a year of two digits as one from 1970 to 2069.
func fullYear(year int) int { return 1970 + (year+30)%100 }

func fractionMicros(digits string) int {
	micros, _ := strconv.Atoi((digits + "000000")[:6])
	return micros
}

// readMySQLDatetime reads a date and maybe a time, with any punctuation or none. With orTime, a time alone will do.
func readMySQLDatetime(s string, orTime bool) types.Value {
	s = strings.TrimSpace(s)
	runs := digitRuns(s)
	switch {
	case len(runs) == 0 || !strings.HasPrefix(s, runs[0]):
		return types.Null
	case orTime && strings.HasPrefix(s[len(runs[0]):], ":"):
		runs = append([]string{"1970", "1", "1"}, runs...)
	case len(runs[0]) > 4:
		joined, width := runs[0], 2
		if len(joined) == len("YYYYMMDD") || len(joined) >= len("YYYYMMDDhhmmss") {
			width = 4
		}
		var split []string
		for ; joined != ""; width = min(2, len(joined)) {
			split, joined = append(split, joined[:width]), joined[width:]
		}
		runs = append(split, runs[1:]...)
	}
	var fields [7]int
	for i, run := range runs[:min(len(runs), len(fields))] {
		if fields[i], _ = strconv.Atoi(run); i == 6 {
			fields[i] = fractionMicros(run)
		}
	}
	if len(runs[0]) <= 2 {
		fields[0] = fullYear(fields[0])
	}
	return timestampOf(fields)
}

// mysqlUnit is a number of months or of microseconds.
type mysqlUnit struct {
	name           string
	months, micros int64
}

// mysqlUnits lists the units in the order in which compound ones, such as day_second, span them.
var mysqlUnits = []mysqlUnit{
	{"quarter", 3, 0}, {"year", 12, 0}, {"month", 1, 0}, {"week", 0, 7 * 86400e6}, {"day", 0, 86400e6},
	{"hour", 0, 3600e6}, {"minute", 0, 60e6}, {"second", 0, 1e6}, {"microsecond", 0, 1},
}

func unitsNamed(name string) ([]mysqlUnit, error) {
	first, last, compound := strings.Cut(name, "_")
	from := -1
	for i, unit := range mysqlUnits {
		if unit.name == first {
			from = i
		}
		if from >= 0 && (!compound || unit.name == last) {
			return mysqlUnits[from : i+1], nil
		}
	}
	return nil, sqlerr.New(sqlerr.InvalidParameter, "unit %q is not known", name)
}

// readMySQLInterval reads INTERVAL amount unit. A compound amount that is short lacks its greatest units.
func readMySQLInterval(amount, unit string) (span types.Span, err error) {
	if unit == "second" && strings.Contains(amount, ".") {
		unit = "second_microsecond"
	}
	units, err := unitsNamed(unit)
	runs := digitRuns(amount)
	if len(units) == 1 {
		runs = digitRuns(numberPrefix(amount, false))
	}
	if err != nil {
		return span, err
	} else if len(runs) > len(units) {
		return span, sqlerr.New(sqlerr.InvalidDatetimeFormat, "%q is not an interval of %s", amount, unit)
	}
	var months, micros int64
	for i, run := range runs {
		u := units[len(units)-len(runs)+i]
		n, err := strconv.ParseInt(run, 10, 64)
		if u.micros == 1 && len(units) > 1 {
			n = int64(fractionMicros(run))
		}
		if err != nil || n > math.MaxInt32/16 && u.months > 0 || u.micros > 0 && n > math.MaxInt64/8/u.micros {
			return span, sqlerr.New(sqlerr.IntervalOverflow, "interval out of range")
		}
		months, micros = months+n*u.months, micros+n*u.micros
	}
	if strings.HasPrefix(strings.TrimSpace(amount), "-") {
		months, micros = -months, -micros
	}
	return types.Span{Months: int32(months), Micros: micros}, nil
}

// wholeUnitsBetween is TIMESTAMPDIFF.
func wholeUnitsBetween(args []*vec.Vector, i int) (int64, error) {
	units, err := unitsNamed(args[0].Str(i))
	from, to, sign := args[1].Words[i], args[2].Words[i], int64(1)
	if err != nil {
		return 0, err
	} else if units[0].months == 0 {
		return (to - from) / units[0].micros, nil
	}
	if to < from {
		from, to, sign = to, from, -1
	}
	month := func(word int64) (number, within int64) {
		date, clock := datetime.Split(word)
		year, month, day := datetime.Civil(date)
		return year*12 + month, day*86400e6 + clock
	}
	first, firstWithin := month(from)
	last, lastWithin := month(to)
	return sign * (last - first - types.BoolWord(lastWithin < firstWithin)) / units[0].months, nil
}

// extractMySQL gives a unit of EXTRACT, or the result of the function of that name.
func extractMySQL(unit string, t time.Time) (int64, error) {
	var n int
	switch unit {
	case "year":
		n = t.Year()
	case "quarter":
		n = (int(t.Month()) + 2) / 3
	case "month":
		n = int(t.Month())
	case "week":
		_, n = mysqlWeek(t, 0)
	case "weekofyear":
		_, n = t.ISOWeek()
	case "day", "dayofmonth":
		n = t.Day()
	case "dayofweek":
		n = int(t.Weekday()) + 1
	case "weekday":
		n = (int(t.Weekday()) + 6) % 7
	case "dayofyear":
		n = t.YearDay()
	case "to_days":
		const daysBefore1970 = 719528
		return datetime.DateOf(int64(t.Year()), int64(t.Month()), int64(t.Day())) + daysBefore1970, nil
	case "hour":
		n = t.Hour()
	case "minute":
		n = t.Minute()
	case "second":
		n = t.Second()
	case "microsecond":
		n = t.Nanosecond() / 1000
	default:
		return extractCompound(unit, t)
	}
	return int64(n), nil
}

// extractCompound writes several units side by side, as in 202403 for year_month.
func extractCompound(unit string, t time.Time) (digits int64, err error) {
	units, err := unitsNamed(unit)
	for _, u := range units {
		if digits *= 100; u.micros == 1 {
			digits *= 10_000
		}
		part, _ := extractMySQL(u.name, t) // a simple unit is always known
		digits += part
	}
	return digits, err
}

// The bits of a week's mode.
const (
	weekFromMonday = 1
	weekFromOne    = 2 // a week that two years share belongs to one of them, where otherwise there is a week 0
	weekOtherStart = 4
)

// mysqlWeek numbers a week. The first of a year is either its first whole one, or the first with four days in it.
func mysqlWeek(t time.Time, mode int) (year, week int) {
	firstDay := mode & weekFromMonday
	hasFourDays := (firstDay != 0) != (mode&weekOtherStart != 0)
	start := func(year int) int64 {
		offset := (firstDay - int(time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC).Weekday()) + 7) % 7
		if hasFourDays && offset >= 4 {
			offset -= 7
		}
		return datetime.DateOf(int64(year), 1, 1) + int64(offset)
	}
	year = t.Year()
	date := datetime.DateOf(int64(year), int64(t.Month()), int64(t.Day()))
	switch {
	case mode&weekFromOne == 0:
	case date < start(year):
		year--
	case date >= start(year+1):
		year++
	}
	return year, int(date-start(year)+7) / 7
}
