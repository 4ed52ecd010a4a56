package datetime

import (
	"time"

	"github.com/dealdb/dealdb/internal/types"
)

// Parser reads dates and times. Ambiguous dates are month, day, year.
type Parser struct {
	Zone Zone  // of a time that names none
	Now  int64 // the instant that "now" and "today" refer to; 0 for the system's clock
}

func (p Parser) now() int64 {
	if p.Now == 0 {
		return time.Now().UnixMicro()
	}
	return p.Now
}

// reading is what a text says.
type reading struct {
	date, clock int64 // the date may be infinite
	zone        Zone
}

// Date reads a date. A time that follows it is checked, then ignored.
func (p Parser) Date(s string) (int64, error) {
	r, err := p.read(s)
	if err == nil && IsFinite(r.date) {
		_, err = CheckDate(r.date)
	}
	if err != nil {
		return 0, describe(err, "date", s)
	}
	return r.date, nil
}

// Time reads a time of day. A date or zone beside it is checked, then ignored.
func (p Parser) Time(s string) (int64, error) {
	if clock, rest, ok := cutISOClock(s); ok && rest == "" {
		return clock, nil
	}
	d := decoder{Parser: p, timeOnly: true}
	r, err := d.decode(s)
	if err != nil {
		return 0, describe(err, "time", s)
	}
	return r.clock, nil
}

// Timestamp reads a wall time. A zone that follows it is checked, then ignored.
func (p Parser) Timestamp(s string) (int64, error) {
	r, err := p.read(s)
	r.zone = Zone{}
	return r.instant(err, "timestamp", s)
}

// Timestamptz reads an instant.
func (p Parser) Timestamptz(s string) (int64, error) {
	r, err := p.read(s)
	return r.instant(err, "timestamp with time zone", s)
}

func (r reading) instant(err error, typeName, text string) (int64, error) {
	t := r.date
	if err == nil && IsFinite(t) {
		if t, err = join(r.date, r.clock); err == nil {
			t, err = r.zone.ToInstant(t)
		}
	}
	if err != nil {
		return 0, describe(err, typeName, text)
	}
	return t, nil
}

func (p Parser) read(s string) (reading, error) {
	if r, ok := p.readISO(s); ok {
		return r, nil
	}
	d := decoder{Parser: p}
	return d.decode(s)
}

// readISO reads the forms that files hold, without allocating. It leaves every oddity and error to the decoder.
func (p Parser) readISO(s string) (r reading, ok bool) {
	if len(s) < 10 || s[4] != '-' || s[7] != '-' {
		return r, false
	}
	century, year, month, day := pair(s), pair(s[2:]), pair(s[5:]), pair(s[8:])
	if year += 100 * century; year <= 0 || !isDay(year, month, day) {
		return r, false
	}
	if r = (reading{date: DateOf(year, month, day), zone: p.Zone}); len(s) == 10 {
		return r, true
	}
	if s[10] != ' ' && s[10] != 'T' {
		return r, false
	}
	switch r.clock, s, ok = cutISOClock(s[11:]); {
	case !ok || s == "":
		return r, ok
	case s == "Z":
		r.zone = Zone{}
		return r, true
	case s[0] != '+' && s[0] != '-' || len(s) != 3 && (len(s) != 6 || s[3] != ':'):
		return r, false
	}
	hours, minutes := pair(s[1:]), int64(0)
	if len(s) == 6 {
		minutes = pair(s[4:])
	}
	if r.zone = FixedZone(hours*MicrosPerHour + minutes*MicrosPerMinute); s[0] == '-' {
		r.zone.fixed = -r.zone.fixed
	}
	return r, uint64(hours) <= 15 && uint64(minutes) <= 59
}

// pair returns the number that two digits make, or a very negative one.
func pair(s string) int64 {
	if !isDigit(s[0]) || !isDigit(s[1]) {
		return -types.MicrosPerDay
	}
	return int64(s[0]-'0')*10 + int64(s[1]-'0')
}

func cutISOClock(s string) (micros int64, rest string, ok bool) {
	if len(s) < 8 || s[2] != ':' || s[5] != ':' {
		return 0, s, false
	}
	c, end := clock{hour: pair(s), minute: pair(s[3:]), second: pair(s[6:])}, 8
	if at(s, end) == '.' {
		end++
		for unit := int64(MicrosPerSecond / 10); unit > 0 && isDigit(at(s, end)); unit, end = unit/10, end+1 {
			c.micros += unit * int64(s[end]-'0')
		}
	}
	return c.total(), s[end:], c.isTimeOfDay()
}
