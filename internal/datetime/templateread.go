package datetime

import (
	"cmp"
	"strings"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// Date reads a date as to_date does.
func (t *Template) Date(s string) (int64, error) {
	r, err := t.read(s, Zone{})
	if err == nil {
		_, err = CheckDate(r.date)
	}
	if err != nil {
		return 0, describe(err, "date", s)
	}
	return r.date, nil
}

// Timestamptz reads an instant as to_timestamp does.
func (t *Template) Timestamptz(s string, zone Zone) (int64, error) {
	r, err := t.read(s, zone)
	if err != nil {
		return 0, describe(err, "timestamp", s)
	}
	return r.zone.at(r.date, r.clock)
}

// scanner reads text against a template. Unless the template is exact (FX), blanks around fields are skipped, and a
// separator matches any separator or none.
type scanner struct {
	rest       string
	values     [exactField]int64 // 0 if not given
	exact      bool
	skipped    int  // characters passed since the last field, beyond those that the template has
	afterMinus bool // the last of them was a minus sign

	twelveHour, iso, gregorian bool
	yearDigits, fractionDigits int
	offsetSign                 int64
}

func (t *Template) read(text string, zone Zone) (reading, error) {
	s := scanner{rest: text, fractionDigits: 6}
	for i := 0; i < len(t.items) && s.rest != ""; i++ {
		it := &t.items[i]
		if it.pattern != nil && it.field == exactField {
			s.exact = true
			continue
		}
		if it.pattern != nil || i == 0 {
			s.skipBlanks()
		}
		if it.pattern == nil {
			s.literal(it)
			continue
		}
		if err := s.field(it, it.tight || it.ordinal != "" || !t.digitFollows(i)); err != nil {
			return reading{}, err
		}
		s.skipped = 0
		s.skipBlanks()
	}
	return s.finish(zone)
}

func (t *Template) digitFollows(i int) bool {
	if i+1 == len(t.items) {
		return false
	}
	next := &t.items[i+1]
	return next.pattern == nil && isDigit(next.text[0]) || next.pattern != nil && next.field <= lastNumeric
}

func (s *scanner) advance() {
	_, size := utf8.DecodeRuneInString(s.rest)
	s.afterMinus, s.rest = at(s.rest, 0) == '-', s.rest[size:]
}

func (s *scanner) skipBlanks() {
	for ; !s.exact && s.rest != "" && strings.IndexByte(spaces, s.rest[0]) >= 0; s.skipped++ {
		s.advance()
	}
}

func isSeparator(c byte) bool { return 0 < c && c < 0x7f && !isDigit(c) && !isLetter(c) }

func (s *scanner) literal(it *item) {
	switch {
	case s.exact:
		s.advance()
	case !it.quoted && isSeparator(it.text[0]):
		if isSeparator(at(s.rest, 0)) {
			s.advance()
		} else {
			s.skipped--
		}
	case s.skipped > 0:
		s.skipped--
	default:
		s.advance()
	}
}

func badFormat(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.InvalidDatetimeFormat, format, args...)
}

func (s *scanner) set(it *item, f field, value int64) error {
	if s.values[f] != 0 && s.values[f] != value {
		return badFormat(`conflicting values for "%s" field in formatting string`, it.text).
			WithDetail("This value contradicts a previous setting for the same field type.")
	}
	s.values[f] = value
	return nil
}

// field reads one pattern. A number that is free takes all the digits that there are.
func (s *scanner) field(it *item, free bool) error {
	switch it.field {
	case isoYearField, isoWeekField, isoDayOfYearField, isoWeekdayField:
		s.iso = true
	case yearField, commaYearField, monthField, weekOfYearField, weekOfMonthField, dayField, dayOfYearField,
		weekdayField, monthNameField, romanMonthField:
		s.gregorian = true
	}
	if s.iso && s.gregorian {
		return badFormat("invalid combination of date conventions").
			WithHint("Do not mix Gregorian and ISO week date conventions in a formatting template.")
	}
	switch it.field {
	case zoneNameField, offsetField:
		return sqlerr.New(sqlerr.FeatureNotSupported, `formatting field "%s" is only supported in to_char`, it.text)
	case meridiemField, eraField:
		choices := it.choices()
		s.twelveHour = s.twelveHour || it.field == meridiemField
		return s.word(it, it.field, choices[:], 0)
	case monthNameField:
		return s.word(it, monthField, monthNames[:], 1)
	case romanMonthField:
		return s.word(it, monthField, romanMonths[:], 1)
	case dayNameField:
		return s.word(it, weekdayField, dayNames[:], 1)
	case offsetHourField:
		negative := s.skipped > 0 && s.afterMinus // the sign was taken for a separator
		if c := at(s.rest, 0); c == '+' || c == '-' || c == ' ' {
			negative, s.rest = c == '-', s.rest[1:]
		}
		s.offsetSign = 1 - 2*types.BoolWord(negative)
	case offsetMinuteField:
		s.offsetSign = cmp.Or(s.offsetSign, 1)
	}
	return s.numeric(it, free)
}

// word reads the longest of some names, which stand for the numbers from first on.
func (s *scanner) word(it *item, f field, names []string, first int64) error {
	value, length := first, 0
	for i, name := range names {
		if it.width == 3 {
			name = name[:3]
		}
		if len(name) > length && len(name) <= len(s.rest) && strings.EqualFold(s.rest[:len(name)], name) {
			value, length = first+int64(i), len(name)
		}
	}
	if length == 0 {
		given, _, _ := strings.Cut(s.rest, " ")
		return badFormat(`invalid value "%s" for "%s"`, given, it.text).
			WithDetail("The given value did not match any of the allowed values for this field.")
	}
	s.rest = s.rest[length:]
	return s.set(it, f, value)
}

func (s *scanner) numeric(it *item, free bool) error {
	before, width, target := len(s.rest), it.width, it.field
	if target == secondOfDayField {
		width = len(it.name)
	}
	n, err := s.integer(it, width, free || target == commaYearField)
	if err != nil {
		return err
	}
	switch used := before - len(s.rest); target {
	case hour12Field:
		s.twelveHour, target = true, hour24Field
	case fractionField:
		if it.name[0] == 'F' {
			s.fractionDigits, width = width, 6
		}
		n *= tens[6-min(used, width)]
	case commaYearField:
		var units int64
		s.rest = strings.TrimPrefix(s.rest, ",")
		units, err = s.integer(it, width, false)
		n, target, s.yearDigits = 1000*n+units, yearField, 4
	case yearField, isoYearField:
		if target, s.yearDigits = yearField, width; width < 4 && used < 4 {
			n = nearYear(n)
		}
	case isoWeekField:
		target = weekOfYearField
	case isoDayOfYearField:
		target = dayOfYearField
	case isoWeekdayField:
		if n, target = n+1, weekdayField; n > 7 {
			n = 1
		}
	}
	for range it.ordinal {
		s.advance()
	}
	return cmp.Or(err, s.set(it, target, n))
}

func (s *scanner) integer(it *item, width int, free bool) (int64, error) {
	s.rest = strings.TrimLeft(s.rest, spaces)
	window := s.rest[:min(width, len(s.rest))]
	source := window
	if free {
		source = s.rest
	}
	n, rest, err := cutInt(source, 32)
	switch used := len(source) - len(rest); {
	case err != nil:
		return 0, sqlerr.New(sqlerr.DatetimeOverflow, `value for "%s" in source string is out of range`, it.text)
	case !free && len(window) < width:
		return 0, badFormat(`source string too short for "%s" formatting field`, it.text).
			WithHint(`If your source string is not fixed-width, try using the "FM" modifier.`)
	case used == 0 || !free && used < width:
		return 0, badFormat(`invalid value "%s" for "%s"`, strings.ToValidUTF8(window, ""), it.text)
	default:
		s.rest = s.rest[used:]
		return n, nil
	}
}

func (s *scanner) finish(zone Zone) (reading, error) {
	v := &s.values
	seconds := v[secondOfDayField]
	c := clock{cmp.Or(v[hour24Field], seconds/3600), cmp.Or(v[minuteField], seconds/60%60),
		cmp.Or(v[secondField], seconds%60), v[fractionField]}
	if s.twelveHour {
		if c.hour < 1 || c.hour > 12 {
			return reading{}, badFormat(`hour "%d" is invalid for the 12-hour clock`, c.hour).
				WithHint("Use the 24-hour clock, or give an hour between 1 and 12.")
		}
		c.hour = c.hour%12 + 12*v[meridiemField]
	}
	date, err := s.date()
	switch {
	case err != nil:
		return reading{}, err
	case uint64(c.hour) > 23 || uint64(c.minute) > 59 || uint64(c.second) > 59 || uint64(c.micros) >= MicrosPerSecond:
		return reading{}, errField
	case uint64(v[offsetHourField]) > 15 || uint64(v[offsetMinuteField]) > 59:
		return reading{}, errOffset
	case s.offsetSign != 0:
		zone = FixedZone(s.offsetSign * clock{hour: v[offsetHourField], minute: v[offsetMinuteField]}.total())
	}
	return reading{date, RoundMicros(c.total(), s.fractionDigits), zone}, nil
}

// year returns the astronomical year that the year, century and era make. With none of them it is 1 BC.
func (s *scanner) year() int64 {
	year, century := s.values[yearField], s.values[centuryField]
	negative := year < 0
	if century != 0 && (year == 0 || s.yearDigits <= 2) {
		inCentury := cmp.Or(year%100, 100)
		if negative = century < 0; year == 0 {
			inCentury = 1 + 99*types.BoolWord(negative != (s.values[eraField] != 0))
		}
		year = (max(century, -century)-1)*100 + inCentury
	}
	if year = max(year, -year); year != 0 && negative != (s.values[eraField] != 0) {
		return 1 - year
	}
	return year
}

func (s *scanner) date() (int64, error) {
	v, year := &s.values, s.year()
	month, day, inYear := cmp.Or(v[monthField], 1), cmp.Or(v[dayField], 1), v[dayOfYearField]
	switch week := v[weekOfYearField]; {
	case v[julianField] != 0:
		return v[julianField] - julianEpoch, nil
	case week != 0 && s.iso:
		return isoYearStart(year) + 7*(week-1) + floorMod(cmp.Or(v[weekdayField], 2)-2, 7), nil
	case week != 0:
		inYear = 7*(week-1) + 1
	}
	if v[dayField] == 0 && v[weekOfMonthField] != 0 {
		day = 7*(v[weekOfMonthField]-1) + 1
	}
	if inYear != 0 && (month <= 1 || day <= 1) {
		switch {
		case year == 0 && v[eraField] == 0:
			return 0, badFormat("cannot calculate day of year without year information")
		case s.iso:
			return isoYearStart(year) + inYear - 1, nil
		case yearOf(DateOf(year, 1, inYear)) != year:
			return 0, errField
		}
		_, impliedMonth, impliedDay := Civil(DateOf(year, 1, inYear))
		if month <= 1 {
			month = impliedMonth
		}
		if day <= 1 {
			day = impliedDay
		}
	}
	if !isDay(year, month, day) {
		return 0, errField
	}
	return DateOf(year, month, day), nil
}
