package text

import (
	"bytes"
	"strings"
	"time"

	"github.com/dealdb/dealdb/internal/types"
)

// moment is a date, perhaps with a time of day and a zone.
type moment struct {
	days, micros int64 // micros is since midnight, less the zone's offset
	timed, zoned bool
	found        evidence
}

// cursor reads the parts of a date from left to right.
type cursor []byte

// number reads up to most digits, and says how many there were.
func (c *cursor) number(most int) (value, digits int) {
	b := *c
	for digits < min(most, len(b)) && isDigit(b[digits]) {
		value, digits = value*10+int(b[digits]-'0'), digits+1
	}
	*c = b[digits:]
	return value, digits
}

func (c *cursor) take(char byte) bool {
	if len(*c) == 0 || (*c)[0] != char {
		return false
	}
	*c = (*c)[1:]
	return true
}

func (c *cursor) takeWord(word string) bool {
	if len(*c) < len(word) || !strings.EqualFold(view((*c)[:len(word)]), word) {
		return false
	}
	*c = (*c)[len(word):]
	return true
}

// month reads an English month name or its abbreviation, and returns 0 if there is none.
func (c *cursor) month() int {
	for month := time.January; month <= time.December; month++ {
		name := month.String()
		if c.takeWord(name[:3]) {
			if !c.takeWord(name[3:]) && month == time.September {
				c.take('t')
			}
			return int(month)
		}
	}
	return 0
}

// parseMoment reads a date and what follows it. The order matters only to dates such as 01/02/2024.
func parseMoment(b []byte, dayFirst bool) (m moment, ok bool) {
	c := cursor(b)
	year, month, day := 0, 0, 0
	if len(b) >= 10 && b[4] == '-' && b[7] == '-' && isDigit(b[0]) && isDigit(b[1]) && isDigit(b[2]) && isDigit(b[3]) &&
		isDigit(b[5]) && isDigit(b[6]) && isDigit(b[8]) && isDigit(b[9]) {
		year = int(b[0]-'0')*1000 + int(b[1]-'0')*100 + int(b[2]-'0')*10 + int(b[3]-'0')
		month, day, c = int(b[5]-'0')*10+int(b[6]-'0'), int(b[8]-'0')*10+int(b[9]-'0'), c[10:]
	} else {
		year, month, day, m.found = c.date(dayFirst)
	}
	if m.days, ok = civilDays(year, month, day); !ok || len(c) == 0 {
		return m, ok
	}
	if c.take(','); !c.take(' ') && !c.take('T') {
		return m, false
	}
	if m.micros, m.timed = c.clock(); !m.timed || len(c) == 0 {
		return m, m.timed
	}
	offset, zoned := c.zone()
	m.micros, m.zoned = m.micros-offset, zoned
	return m, zoned && len(c) == 0
}

// date returns a year of 0 if there is no date.
func (c *cursor) date(dayFirst bool) (year, month, day int, found evidence) {
	first, digits := c.number(4)
	if digits == 0 { // Jan 31, 2024
		if month = c.month(); month == 0 {
			return 0, 0, 0, 0
		}
		c.take('.')
		c.take(' ')
		day, _ = c.number(2)
		if c.take(','); !c.take(' ') {
			return 0, 0, 0, 0
		}
		return c.year(false), month, day, 0
	}
	if len(*c) == 0 || digits == 3 || bytes.IndexByte([]byte("-/. "), (*c)[0]) < 0 {
		return 0, 0, 0, 0
	}
	separator := (*c)[0]
	c.take(separator)
	second, secondDigits := c.number(2)
	if secondDigits == 0 {
		second = c.month()
	}
	switch {
	case !c.take(separator) || separator == ' ' && secondDigits > 0:
		return 0, 0, 0, 0
	case digits == 4: // 2024/01/31
		day, _ = c.number(2)
		return first, second, day, 0
	case secondDigits == 0 || separator == '.': // 31 Jan 2024, and 31.01.2024, which nobody writes month first
		return c.year(secondDigits == 0 && separator == '-'), second, first, 0
	case first > 12 || second > 12:
		found = oneWay
	case first != second:
		found = twoWays
	}
	if year = c.year(separator == '/'); dayFirst {
		return year, second, first, found
	}
	return year, first, second, found
}

// year reads four digits or, where spreadsheets write them, two, which PostgreSQL takes for 1970 to 2069.
func (c *cursor) year(short bool) int {
	switch year, digits := c.number(4); {
	case digits == 4:
		return year
	case digits == 2 && short:
		return 1970 + (year+30)%100
	}
	return 0
}

// clock reads a time of day.
func (c *cursor) clock() (micros int64, ok bool) {
	hour, digits := c.number(2)
	if digits == 0 || !c.take(':') {
		return 0, false
	}
	minute, digits := c.number(2)
	second, fraction := 0, 0
	if digits == 2 && c.take(':') {
		if second, digits = c.number(2); c.take('.') {
			nanos, places := c.number(9)
			if places == 0 {
				return 0, false
			}
			fraction = (nanos*int(powersOfTen[9-places]) + 500) / 1000
		}
	}
	if rest := *c; len(rest) > 1 {
		c.take(' ')
		switch afternoon := c.takeWord("PM"); {
		case !afternoon && !c.takeWord("AM"):
			*c = rest
		case hour < 1 || hour > 12:
			return 0, false
		default:
			hour = hour%12 + 12*int(types.BoolWord(afternoon))
		}
	}
	micros = int64((hour*60+minute)*60+second)*1e6 + int64(fraction)
	return micros, digits == 2 && hour < 24 && minute < 60 && second < 60
}

// zone reads an offset from UTC.
func (c *cursor) zone() (micros int64, ok bool) {
	if c.take(' '); c.take('Z') || c.takeWord("UTC") || c.takeWord("GMT") {
		return 0, true
	}
	sign := int64(1e6)
	if c.take('-') {
		sign = -sign
	} else if !c.take('+') {
		return 0, false
	}
	seconds := 0
	for _, unit := range [...]int{3600, 60, 1} {
		n, digits := c.number(2)
		if digits != 2 || n > 59 {
			return 0, false
		}
		if seconds += n * unit; len(*c) == 0 {
			break
		}
		c.take(':')
	}
	return sign * int64(seconds), seconds < 16*3600
}

var daysBeforeMonth = [...]int{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365}

// civilDays returns the days from 1970-01-01 to a date, if there is such a date.
func civilDays(year, month, day int) (int64, bool) {
	if year < 1 || month < 1 || month > 12 || day < 1 {
		return 0, false
	}
	before, end := daysBeforeMonth[month-1], daysBeforeMonth[month]
	if year%4 == 0 && (year%100 != 0 || year%400 == 0) && month >= 2 {
		if end++; month > 2 {
			before++
		}
	}
	const daysBeforeEpoch = 719162
	past := year - 1
	return int64(past*365 + past/4 - past/100 + past/400 + before + day - 1 - daysBeforeEpoch), before+day <= end
}
