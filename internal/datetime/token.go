package datetime

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// The ways in which reading fails, which describe turns into messages.
var (
	errSyntax     = errors.New("bad syntax")
	errField      = errors.New("field out of range")
	errFieldOrder = errors.New("month or day out of range")
	errOffset     = errors.New("offset out of range")
)

func describe(err error, typeName, text string) error {
	switch {
	case errors.Is(err, errSyntax):
		return sqlerr.New(sqlerr.InvalidDatetimeFormat, `invalid input syntax for type %s: "%s"`, typeName, text)
	case errors.Is(err, errOffset):
		return sqlerr.New(sqlerr.InvalidTimeZone, `time zone displacement out of range: "%s"`, text)
	case errors.Is(err, errField) && typeName == "interval":
		return sqlerr.New(sqlerr.IntervalOverflow, `interval field value out of range: "%s"`, text)
	case errors.Is(err, errField):
		return sqlerr.New(sqlerr.DatetimeOverflow, `date/time field value out of range: "%s"`, text)
	case errors.Is(err, errFieldOrder):
		return sqlerr.New(sqlerr.DatetimeOverflow, `date/time field value out of range: "%s"`, text).
			WithHint(`Perhaps you need a different "datestyle" setting.`)
	case errors.Is(err, errDateRange), errors.Is(err, errTimestampRange):
		return sqlerr.New(sqlerr.DatetimeOverflow, `%v: "%s"`, err, text)
	}
	return err
}

type tokenKind uint8

const (
	numberToken tokenKind = iota // 20240105, 1.5
	wordToken                    // jan, -infinity
	dateToken                    // 2024-01-05, jan-05-2024, europe/paris
	clockToken                   // 10:30:00.5
	signedToken                  // -08:00, +3
)

type token struct {
	kind tokenKind
	text string // in lower case
}

const (
	maxTokens = 25
	digits    = "0123456789"
	letters   = "abcdefghijklmnopqrstuvwxyz"
	spaces    = " \t\n\r\v\f"
)

func isDigit(c byte) bool  { return c-'0' <= 9 }
func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }

// at returns s[i], or 0 beyond the end.
func at(s string, i int) byte {
	if i < len(s) {
		return s[i]
	}
	return 0
}

// skip returns the first position from i on whose byte is not in the set.
func skip(s string, i int, set string) int { return len(s) - len(strings.TrimLeft(s[i:], set)) }

// tokenize splits the text of a date, time or interval into fields, by their shape alone.
func tokenize(text string, tokens []token) ([]token, error) {
	for s := strings.ToLower(text); s != ""; {
		var kind tokenKind
		var end int
		switch c := s[0]; {
		case isDigit(c):
			kind, end = scanNumeric(s)
		case c == '.':
			kind, end = numberToken, skip(s, 1, digits)
		case isLetter(c):
			kind, end = scanWord(s)
		case c == '+' || c == '-':
			if start := skip(s, 1, spaces); start > 1 {
				s = s[:1] + s[start:]
			}
			if kind, end = signedToken, skip(s, 1, digits+":.-"); !isDigit(at(s, 1)) {
				if kind, end = wordToken, skip(s, 1, letters); end == 1 {
					return nil, errSyntax
				}
			}
		case ' ' <= c && c <= '~' || '\t' <= c && c <= '\r':
			s = s[1:]
			continue
		default:
			return nil, errSyntax
		}
		if tokens, s = append(tokens, token{kind, s[:end]}), s[end:]; len(tokens) > maxTokens {
			return nil, errSyntax
		}
	}
	return tokens, nil
}

func scanNumeric(s string) (tokenKind, int) {
	end := skip(s, 0, digits)
	delimiter := at(s, end)
	switch {
	case delimiter == ':':
		return clockToken, skip(s, end, digits+":.")
	case delimiter != '-' && delimiter != '/' && delimiter != '.':
		return numberToken, end
	case !isDigit(at(s, end+1)):
		return dateToken, skip(s, end, digits+letters+string(delimiter))
	}
	if end = skip(s, end+1, digits); delimiter == '.' && at(s, end) != '.' {
		return numberToken, end
	}
	return dateToken, skip(s, end, digits+string(delimiter))
}

func scanWord(s string) (tokenKind, int) {
	end := skip(s, 0, letters)
	next := at(s, end)
	if next == '-' || next == '/' || next == '.' || (next == '+' || isDigit(next)) && !isKeyword(s[:end]) {
		return dateToken, skip(s, end, digits+letters+"+-/_.:")
	}
	return wordToken, end
}

func isKeyword(word string) bool {
	switch word {
	case "t", "j", "jd", "julian", "y", "m", "d", "h", "s", "mm", "at", "on", "am", "pm", "ad", "bc":
		return true
	}
	return monthNumber(word) != 0 || isDayName(word)
}

func monthNumber(word string) int64 {
	for i, name := range monthNames {
		if strings.EqualFold(word, name) || strings.EqualFold(word, name[:3]) {
			return int64(i + 1)
		}
	}
	if word == "sept" {
		return 9
	}
	return 0
}

func isDayName(word string) bool {
	for _, name := range dayNames {
		if strings.EqualFold(word, name) || strings.EqualFold(word, name[:3]) {
			return true
		}
	}
	return word == "tues" || word == "weds" || word == "thur" || word == "thurs"
}

// cutInt splits a leading integer of the given size, with its sign, from s. With no digits there it is 0.
func cutInt(s string, bitSize int) (n int64, rest string, err error) {
	start := 0
	if c := at(s, 0); c == '+' || c == '-' {
		start = 1
	}
	end := skip(s, start, digits)
	if end == start {
		return 0, s, nil
	}
	if n, err = strconv.ParseInt(s[:end], 10, bitSize); err != nil {
		return 0, s, errField
	}
	return n, s[end:], nil
}

// parseFraction reads nothing, or a point and digits.
func parseFraction(s string) (float64, error) {
	if s == "" || s == "." {
		return 0, nil
	}
	f, err := strconv.ParseFloat(s, 64)
	if err != nil || s[0] != '.' {
		return 0, errSyntax
	}
	return f, nil
}

// clock is a time of day, or a length of time, in parts.
type clock struct{ hour, minute, second, micros int64 }

func (c clock) total() int64 {
	return c.hour*MicrosPerHour + c.minute*MicrosPerMinute + c.second*MicrosPerSecond + c.micros
}

func (c clock) isTimeOfDay() bool {
	return uint64(c.hour) <= 24 && uint64(c.minute) < 60 && uint64(c.second) <= 60 && c.total() <= microsPerDay
}

func (c *clock) setFraction(s string) error {
	f, err := parseFraction(s)
	c.micros = int64(math.RoundToEven(f * MicrosPerSecond))
	return err
}

// parseClock reads h:m, h:m:s, h:m:s.f or m:s.f. With minutesFirst, two parts are always m:s.
func parseClock(s string, minutesFirst bool) (c clock, err error) {
	if c.hour, s, err = cutInt(s, 64); err != nil {
		return c, err
	}
	if at(s, 0) != ':' {
		return c, errSyntax
	}
	if c.minute, s, err = cutInt(s[1:], 32); err != nil {
		return c, err
	}
	if at(s, 0) == ':' {
		if c.second, s, err = cutInt(s[1:], 32); err != nil {
			return c, err
		}
	} else if s != "" || minutesFirst {
		c = clock{minute: c.hour, second: c.minute}
	}
	if err := c.setFraction(s); err != nil {
		return c, err
	}
	if uint64(c.minute) > 59 || uint64(c.second) > 60 {
		return c, errField
	}
	return c, nil
}

// parseOffset reads a zone's offset east of UTC: a sign, then h, hmm, h:m or h:m:s.
func parseOffset(s string) (int64, error) {
	var parts [3]int64
	rest, count := s[1:], 0
	for ; count < len(parts) && (count == 0 || at(rest, 0) == ':'); count++ {
		var err error
		if parts[count], rest, err = cutInt(rest[min(count, 1):], 32); err != nil {
			return 0, errOffset
		}
	}
	if count == 1 && rest == "" && len(s) > 3 {
		parts[0], parts[1] = parts[0]/100, parts[0]%100
	}
	offset := clock{hour: parts[0], minute: parts[1], second: parts[2]}.total()
	switch {
	case uint64(parts[0]) > 15 || uint64(parts[1]) > 59 || uint64(parts[2]) > 59:
		return 0, errOffset
	case rest != "":
		return 0, errSyntax
	case s[0] == '-':
		return -offset, nil
	}
	return offset, nil
}
