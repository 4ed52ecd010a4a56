package datetime

import (
	"cmp"
	"strings"

	"github.com/dealdb/dealdb/internal/types"
)

// part is a set of the things that a text may state, each at most once.
type part uint16

const (
	yearPart part = 1 << iota
	monthPart
	dayPart
	dayOfYearPart
	clockPart
	zonePart
	meridiemPart
	eraPart
	weekdayPart
	dateParts = yearPart | monthPart | dayPart
)

// decoder reads a date and time in any of the forms that PostgreSQL accepts. What a field means depends on its shape
// and on the parts seen before it.
type decoder struct {
	Parser
	timeOnly bool

	seen                        part
	year, month, day, dayOfYear int64
	clock                       clock
	namedMonth, shortYear       bool
	bc, pm                      bool
	julianNext                  bool
	special                     *reading // epoch or an infinity, which overrides the rest
}

func (d *decoder) has(p part) bool { return d.seen&p == p }

func (d *decoder) mark(p part) error {
	if d.seen&p != 0 {
		return errSyntax
	}
	d.seen |= p
	return nil
}

func (d *decoder) decode(s string) (reading, error) {
	var buffer [maxTokens + 1]token
	tokens, err := tokenize(s, buffer[:0])
	if err != nil {
		return reading{}, err
	}
	for i, t := range tokens {
		if t.text == "t" && (i+1 == len(tokens) || tokens[i+1].kind == wordToken || !d.timeOnly && !d.has(dateParts)) {
			return reading{}, errSyntax
		}
		if err := d.field(t, i == 0 && len(tokens) > 1); err != nil {
			return reading{}, err
		}
	}
	return d.finish()
}

func (d *decoder) field(t token, leads bool) (err error) {
	if d.julianNext && t.kind != numberToken {
		return errSyntax
	}
	switch t.kind {
	case clockToken:
		if d.clock, err = parseClock(t.text, false); err == nil && !d.clock.isTimeOfDay() {
			err = errField
		}
		return cmp.Or(err, d.mark(clockPart))
	case signedToken:
		return d.offset(t.text)
	case wordToken:
		return d.word(t.text)
	case dateToken:
		if d.has(monthPart|dayPart) || d.timeOnly && !leads {
			return d.zoneOrClock(t.text)
		}
		return d.delimitedDate(t.text)
	}
	whole, _, fractional := strings.Cut(t.text, ".")
	switch {
	case d.julianNext:
		return d.julian(t.text)
	case d.timeOnly:
		return d.joinedClock(t.text)
	case fractional && d.seen&dateParts == 0:
		return d.delimitedDate(t.text)
	case fractional && len(whole) > 2, len(t.text) >= 6 && (d.seen&dateParts == 0 || !d.has(clockPart)):
		return d.joinedNumber(t.text)
	}
	return d.number(t.text)
}

func (d *decoder) offset(s string) error {
	offset, err := parseOffset(s)
	d.Zone = FixedZone(offset)
	return cmp.Or(err, d.mark(zonePart))
}

// zoneOrClock reads a zone's name, or a form like 040506-08.
func (d *decoder) zoneOrClock(s string) (err error) {
	if !isDigit(s[0]) {
		d.Zone, err = FindZone(s)
		return cmp.Or(err, d.mark(zonePart))
	}
	minus := strings.IndexByte(s, '-')
	if minus < 0 || d.has(clockPart) {
		return errSyntax
	}
	return cmp.Or(d.offset(s[minus:]), d.joinedClock(s[:minus]))
}

func (d *decoder) delimitedDate(s string) error {
	var numbers []string
	for s != "" {
		if s = strings.TrimLeft(s, "+-/_.:"); s == "" {
			return errSyntax
		}
		end := skip(s, 0, digits)
		if end > 0 {
			numbers = append(numbers, s[:end])
		} else {
			end = skip(s, 0, letters)
			if d.month, d.namedMonth = monthNumber(s[:end]), true; d.month == 0 || d.mark(monthPart) != nil {
				return errSyntax
			}
		}
		s = s[min(end+1, len(s)):]
	}
	for _, number := range numbers {
		if err := d.number(number); err != nil {
			return err
		}
	}
	if d.seen&^(dayOfYearPart|zonePart) != dateParts {
		return errSyntax
	}
	return nil
}

// number reads a number that is the next missing part of the date.
func (d *decoder) number(s string) error {
	n, rest, err := cutInt(s, 32)
	if err != nil {
		return err
	}
	if len(rest) == len(s) || d.clock.setFractionIfAny(rest) != nil {
		return errSyntax
	}
	next, long := yearPart, len(s) > 2
	switch d.seen & dateParts {
	case 0:
		if !long {
			next = monthPart
		}
	case yearPart:
		if next = monthPart; len(s) == 3 && 1 <= n && n <= 366 {
			d.dayOfYear = n
			return d.mark(dayOfYearPart | monthPart | dayPart)
		}
	case monthPart:
		if !d.namedMonth || !long {
			next = dayPart
		}
	case yearPart | monthPart:
		next = dayPart
	case dayPart:
		next = monthPart
	case monthPart | dayPart:
	case dateParts:
		return d.joinedClock(s)
	default:
		return errSyntax
	}
	switch next {
	case yearPart:
		d.year, d.shortYear = n, !long
	case monthPart:
		d.month = n
	default:
		d.day = n
	}
	return d.mark(next)
}

func (c *clock) setFractionIfAny(s string) error {
	if s == "" {
		return nil
	}
	return c.setFraction(s)
}

// joinedNumber reads a date or a time with nothing between its parts.
func (d *decoder) joinedNumber(s string) (err error) {
	if d.has(dateParts) || strings.Contains(s, ".") {
		return d.joinedClock(s)
	}
	end := len(s) - 4
	d.month, d.day, d.shortYear = pair(s[end:]), pair(s[end+2:]), end == 2
	d.year, _, err = cutInt(s[:end], 32)
	return cmp.Or(err, d.mark(dateParts))
}

func (d *decoder) joinedClock(s string) error {
	end := skip(s, 0, digits)
	if end != 4 && end != 6 {
		return errSyntax
	}
	if d.clock = (clock{hour: pair(s), minute: pair(s[2:])}); end == 6 {
		d.clock.second = pair(s[4:])
	}
	return cmp.Or(d.clock.setFraction(s[end:]), d.mark(clockPart))
}

func (d *decoder) julian(s string) error {
	day, rest, err := cutInt(s, 32)
	if d.julianNext = false; err != nil || rest == "" {
		return cmp.Or(err, d.setDate(day-julianEpoch))
	}
	fraction, err := parseFraction(rest)
	d.clock.micros = int64(fraction * microsPerDay)
	return cmp.Or(err, d.setDate(day-julianEpoch), d.mark(clockPart))
}

func (d *decoder) setDate(date int64) error {
	if d.year, d.month, d.day = Civil(date); d.year <= 0 {
		d.year, d.bc = 1-d.year, true
	}
	return d.mark(dateParts)
}

func (d *decoder) word(s string) error {
	if zone, ok := findAbbreviation(s); ok {
		d.Zone = zone
		return d.mark(zonePart)
	}
	switch s {
	case "at", "on", "t":
		return nil
	case "j", "jd", "julian":
		d.julianNext = true
		return nil
	case "am", "pm":
		d.pm = s == "pm"
		return d.mark(meridiemPart)
	case "ad", "bc":
		d.bc = s == "bc"
		return d.mark(eraPart)
	case "allballs":
		d.Zone = Zone{}
		return d.mark(clockPart | zonePart)
	case "now":
		now := d.now()
		d.Zone = FixedZone(d.Zone.Offset(now))
		date, micros := Split(d.Zone.Wall(now))
		d.clock.micros = micros
		return cmp.Or(d.setDate(date), d.mark(clockPart|zonePart))
	case "yesterday", "today", "tomorrow":
		date, _ := Split(d.Zone.Wall(d.now()))
		return d.setDate(date + types.BoolWord(s == "tomorrow") - types.BoolWord(s == "yesterday"))
	case "epoch":
		return d.setSpecial(0)
	case "infinity":
		return d.setSpecial(types.Infinity)
	case "-infinity":
		return d.setSpecial(types.NegInfinity)
	}
	return d.name(s)
}

func (d *decoder) setSpecial(date int64) error {
	if d.special != nil || d.timeOnly {
		return errSyntax
	}
	d.special = &reading{date: date}
	return nil
}

// name reads the name of a month, a day or a zone.
func (d *decoder) name(s string) error {
	if month := monthNumber(s); month != 0 {
		if d.has(monthPart) && !d.namedMonth && !d.has(dayPart) && 1 <= d.month && d.month <= 31 {
			d.day, d.seen = d.month, d.seen&^monthPart|dayPart // the number before was the day
		}
		d.month, d.namedMonth = month, true
		return d.mark(monthPart)
	}
	if isDayName(s) {
		return d.mark(weekdayPart)
	}
	location := findLocation(s)
	if location == nil {
		return errSyntax
	}
	d.Zone = ZoneOf(location)
	return d.mark(zonePart)
}

func (d *decoder) finish() (reading, error) {
	if err := d.checkDate(); err != nil {
		return reading{}, err
	}
	if d.has(meridiemPart) {
		if d.clock.hour > 12 {
			return reading{}, errField
		}
		d.clock.hour = d.clock.hour%12 + 12*types.BoolWord(d.pm)
	}
	switch {
	case d.special != nil:
		return *d.special, nil
	case d.timeOnly && !d.has(clockPart), !d.timeOnly && !d.has(dateParts):
		return reading{}, errSyntax
	case d.timeOnly && !d.clock.isTimeOfDay():
		return reading{}, errField
	}
	return reading{date: DateOf(d.year, d.month, d.day), clock: d.clock.total(), zone: d.Zone}, nil
}

// checkDate settles the year, and checks as much of the date as was given.
func (d *decoder) checkDate() error {
	switch {
	case !d.has(yearPart):
	case d.shortYear && !d.bc:
		d.year = nearYear(d.year)
	case d.year <= 0:
		return errField
	case d.bc:
		d.year = 1 - d.year
	}
	if d.has(dayOfYearPart) {
		d.year, d.month, d.day = Civil(DateOf(d.year, 1, d.dayOfYear))
	}
	switch {
	case d.has(monthPart) && (d.month < 1 || d.month > 12), d.has(dayPart) && (d.day < 1 || d.day > 31):
		return errFieldOrder
	case d.has(dateParts) && !isDay(d.year, d.month, d.day):
		return errField
	}
	return nil
}

// nearYear completes a year of fewer than four digits to the one nearest to 2020.
func nearYear(year int64) int64 {
	switch {
	case year < 70:
		return year + 2000
	case year < 100:
		return year + 1900
	case year < 520:
		return year + 2000
	case year < 1000:
		return year + 1000
	}
	return year
}
