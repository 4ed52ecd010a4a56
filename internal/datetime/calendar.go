// Package datetime implements the date, time, timestamp and interval types, with PostgreSQL's rules.
//
// Dates are days, and timestamps microseconds, since 1970-01-01 in the proleptic Gregorian calendar. Years are
// astronomical: year 0 is 1 BC. A timestamp is a "wall" time unless it is called an instant.
package datetime

import (
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// Lengths of time.
const (
	MicrosPerSecond = 1_000_000
	MicrosPerMinute = 60 * MicrosPerSecond
	MicrosPerHour   = 60 * MicrosPerMinute
	microsPerDay    = types.MicrosPerDay
	daysPerMonth    = 30 // in an interval
)

const (
	// julianEpoch is the Julian day of 1970-01-01. Julian day 0, in 4714 BC, is the first date and timestamp.
	julianEpoch = 2440588
	endDate     = 2145042906 // 5874898-01-01
	// Timestamps end at 294247-01-01, which leaves room in a word for any zone's offset.
	endTimestampDate = 106751982
)

var (
	errDateRange      = sqlerr.New(sqlerr.DatetimeOverflow, "date out of range")
	errTimestampRange = sqlerr.New(sqlerr.DatetimeOverflow, "timestamp out of range")
	errIntervalRange  = sqlerr.New(sqlerr.DatetimeOverflow, "interval out of range")
)

// IsFinite reports whether a date or timestamp is neither infinity.
func IsFinite(word int64) bool { return word != types.Infinity && word != types.NegInfinity }

// CheckDate returns a finite date, or an error if it is out of range.
func CheckDate(date int64) (int64, error) {
	if date < -julianEpoch || date >= endDate {
		return 0, errDateRange
	}
	return date, nil
}

// CheckTimestamp returns a finite timestamp, or an error if it is out of range.
func CheckTimestamp(t int64) (int64, error) {
	if t < -julianEpoch*microsPerDay || t >= endTimestampDate*microsPerDay {
		return 0, errTimestampRange
	}
	return t, nil
}

// The civil-date algorithms count from a 1 March so long ago that all their arithmetic is unsigned, and leap days
// end the year. An era is the 400 years after which the calendar repeats.
const (
	daysPerEra = 146097
	eraShift   = 1 << 24
	dayShift   = 719468 + eraShift*daysPerEra
)

// DateOf returns the date of a day in a month from 1 to 12. Days beyond the month's end run on into the next.
func DateOf(year, month, day int64) int64 {
	if month <= 2 {
		year, month = year-1, month+12
	}
	y := uint64(year + eraShift*400)
	return int64(y*365+y/4-y/100+y/400+(153*uint64(month-3)+2)/5) + day - 1 - dayShift
}

// Civil returns the year, month and day of a date.
func Civil(date int64) (year, month, day int64) {
	quarterDays := 4*uint64(date+dayShift) + 3
	century := quarterDays / daysPerEra
	inCentury := uint32(quarterDays%daysPerEra) | 3
	inYear := inCentury % 1461 / 4
	fromMarch := (5*inYear + 2) / 153
	nextYear := (fromMarch + 6) / 16
	year = int64(100*century) + int64(inCentury/1461+nextYear) - eraShift*400
	return year, int64(fromMarch + 3 - 12*nextYear), int64(inYear - (153*fromMarch+2)/5 + 1)
}

func daysInMonth(year, month int64) int64 {
	switch {
	case month != 2:
		return 30 + (month+month>>3)&1
	case year%4 == 0 && (year%100 != 0 || year%400 == 0):
		return 29
	}
	return 28
}

func isDay(year, month, day int64) bool {
	return 1 <= month && month <= 12 && 1 <= day && day <= daysInMonth(year, month)
}

func floorDiv(n, unit int64) int64 {
	q := n / unit
	return q + (n-q*unit)>>63
}

func floorMod(n, unit int64) int64 {
	rest := n % unit
	return rest + unit&(rest>>63)
}

// Split returns the date and the time of day of a finite timestamp.
func Split(t int64) (date, clock int64) {
	date = floorDiv(t, microsPerDay)
	return date, t - date*microsPerDay
}

// join is the inverse of Split. The result may be a little out of range, since a zone's offset may bring it back.
func join(date, clock int64) (int64, error) {
	if date < -julianEpoch-7 || date > endTimestampDate+1 {
		return 0, errTimestampRange
	}
	return date*microsPerDay + clock, nil
}

// Midnight returns the timestamp at which a date begins.
func Midnight(date int64) (int64, error) {
	switch {
	case !IsFinite(date):
		return date, nil
	case date >= endTimestampDate:
		return 0, sqlerr.New(sqlerr.DatetimeOverflow, "date out of range for timestamp")
	}
	return date * microsPerDay, nil
}

// sinceMonday returns 0 for a Monday, up to 6 for a Sunday.
func sinceMonday(date int64) int64 { return floorMod(date+3, 7) }

func dayOfYear(date int64) int64 {
	year, _, _ := Civil(date)
	return date - DateOf(year, 1, 1) + 1
}

// isoWeek returns the ISO 8601 year and week: those of the week's Thursday.
func isoWeek(date int64) (year, week int64) {
	thursday := date - sinceMonday(date) + 3
	year, _, _ = Civil(thursday)
	return year, (thursday-DateOf(year, 1, 1))/7 + 1
}

func isoYearStart(year int64) int64 {
	fourth := DateOf(year, 1, 4)
	return fourth - sinceMonday(fourth)
}

// eraYear numbers years as people do, with no year 0: 1 BC is -1.
func eraYear(year int64) int64 {
	if year <= 0 {
		return year - 1
	}
	return year
}

// RoundMicros rounds a time or the time part of an interval to the given digits of a second, away from zero.
func RoundMicros(micros int64, digits int) int64 {
	unit := int64(1)
	for ; digits < 6; digits++ {
		unit *= 10
	}
	rest := micros % unit
	if away := micros - rest + (rest*2/unit)*unit; away^micros >= 0 {
		return away
	}
	return micros - rest
}

// Epoch2000 is the date from which PostgreSQL counts.
const Epoch2000 = 10957

// RoundTimestamp rounds a timestamp to the given digits of a second. Halves go away from the year 2000.
func RoundTimestamp(t int64, digits int) int64 {
	if !IsFinite(t) {
		return t
	}
	return RoundMicros(t-Epoch2000*microsPerDay, digits) + Epoch2000*microsPerDay
}

var (
	monthNames = [...]string{"January", "February", "March", "April", "May", "June", "July", "August", "September",
		"October", "November", "December"}
	dayNames = [...]string{"Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"}
)
