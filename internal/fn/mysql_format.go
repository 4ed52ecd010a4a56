package fn

import (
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
		r.add("mysql_date_format", types.Text,
			toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
				return appendMySQLDate(dst, wallClock(args[0].Words[i]), args[1].Str(i)), nil
			}), types.Timestamp, types.Text)
		r.add("mysql_str_to_date", types.Timestamp, perValue(func(_ *Env, args []types.Value) (types.Value, error) {
			return scanMySQLDate(view(args[0].Bytes), view(args[1].Bytes)), nil
		}), types.Text, types.Text).total()
	})
}

// mysqlLayouts has Go's layout for the specifiers of DATE_FORMAT that have one.
var mysqlLayouts = [256]string{
	'a': "Mon", 'b': "Jan", 'c': "1", 'd': "02", 'e': "2", 'H': "15", 'h': "03", 'I': "03", 'i': "04", 'j': "002",
	'l': "3", 'M': "January", 'm': "01", 'p': "PM", 'r': "03:04:05 PM", 'S': "05", 's': "05", 'T': "15:04:05",
	'W': "Monday", 'Y': "2006", 'y': "06",
}

func appendPadded(dst []byte, n, width int) []byte {
	digits := strconv.Itoa(n)
	return append(append(dst, "000000"[:max(width-len(digits), 0)]...), digits...)
}

func appendMySQLDate(dst []byte, t time.Time, format string) []byte {
	for i := 0; i < len(format); i++ {
		if format[i] != '%' || i == len(format)-1 {
			dst = append(dst, format[i])
			continue
		}
		i++
		switch c := format[i]; c {
		case 'D':
			dst = appendPadded(dst, t.Day(), 1)
			dst = append(dst, datetime.OrdinalSuffix(strconv.AppendInt(nil, int64(t.Day()), 10), false)...)
		case 'f':
			dst = appendPadded(dst, t.Nanosecond()/1000, 6)
		case 'k':
			dst = appendPadded(dst, t.Hour(), 1)
		case 'w':
			dst = appendPadded(dst, int(t.Weekday()), 1)
		case 'U', 'u', 'V', 'v':
			_, week := mysqlWeek(t, strings.IndexByte("UuVv", c))
			dst = appendPadded(dst, week, 2)
		case 'X', 'x':
			year, _ := mysqlWeek(t, weekFromOne|strings.IndexByte("Xx", c))
			dst = appendPadded(dst, year, 4)
		default:
			if layout := mysqlLayouts[c]; layout != "" {
				dst = t.AppendFormat(dst, layout)
			} else {
				dst = append(dst, c)
			}
		}
	}
	return dst
}

// scannedFields lists the specifiers of STR_TO_DATE for each field of timestampOf.
var scannedFields = [7]string{"Yy", "mcMb", "deD", "HkhIl", "i", "sS", "f"}

func scannedField(specifier byte) int {
	for field, specifiers := range scannedFields {
		if strings.IndexByte(specifiers, specifier) >= 0 {
			return field
		}
	}
	return -1
}

func expandClocks(format string) string {
	return strings.ReplaceAll(strings.ReplaceAll(format, "%T", "%H:%i:%s"), "%r", "%I:%i:%s %p")
}

// MySQLFormatType returns the type that STR_TO_DATE gives for a format, or error 0A000.
func MySQLFormatType(format string) (types.Type, error) {
	var seen [7]bool
	for _, part := range strings.Split(expandClocks(format), "%")[1:] {
		if part == "" || scannedField(part[0]) < 0 && !strings.Contains("pWa", part[:1]) {
			return types.Unknown, sqlerr.Unsupported("the specifier %%%.1s in STR_TO_DATE", part)
		} else if field := scannedField(part[0]); field >= 0 {
			seen[field] = true
		}
	}
	switch {
	case !seen[0] || !seen[1] || !seen[2]:
		return types.Unknown, sqlerr.Unsupported("STR_TO_DATE without a year, a month and a day")
	case seen == [7]bool{true, true, true}:
		return types.Date, nil
	}
	return types.Timestamp, nil
}

// scanMySQLDate is STR_TO_DATE. The text may end before the format does, and go on after it.
func scanMySQLDate(s, format string) types.Value {
	var fields [7]int
	for format = expandClocks(format); ; {
		if s, format = strings.TrimLeft(s, " "), strings.TrimLeft(format, " "); s == "" || format == "" {
			return timestampOf(fields)
		}
		ok := s[0] == format[0]
		if format[0] == '%' && len(format) > 1 {
			s, ok = scanSpecifier(s, format[1], &fields)
			format = format[2:]
		} else {
			s, format = s[1:], format[1:]
		}
		if !ok {
			return types.Null
		}
	}
}

func scanSpecifier(s string, specifier byte, fields *[7]int) (rest string, ok bool) {
	if strings.IndexByte("MbWap", specifier) >= 0 {
		rest = strings.TrimLeftFunc(s, func(r rune) bool { return 'a' <= r|0x20 && r|0x20 <= 'z' })
		t, err := time.Parse(mysqlLayouts[specifier], strings.ToUpper(s[:len(s)-len(rest)]))
		if fields[3] += t.Hour(); specifier == 'M' || specifier == 'b' { // PM is 12 hours
			fields[1] = int(t.Month())
		}
		return rest, err == nil
	}
	field := scannedField(specifier)
	width := 2
	switch specifier {
	case 'Y':
		width = 4
	case 'f':
		width = 6
	}
	width = min(width, len(s)-len(strings.TrimLeft(s, "0123456789")))
	n, err := strconv.Atoi(s[:width])
	if err != nil || field < 0 {
		return s, false
	}
	switch {
	case field == 0 && width <= 2:
		n = fullYear(n)
	case specifier == 'f':
		n = fractionMicros(s[:width])
	case specifier == 'D':
		width = min(width+len("th"), len(s))
	case field == 3 && specifier != 'H' && specifier != 'k':
		if n < 1 || n > 12 {
			return s, false
		}
		n %= 12
	}
	fields[field] = n
	return s[width:], true
}
