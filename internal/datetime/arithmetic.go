package datetime

import (
	"math"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// Add returns t + s. Months and days move the zone's calendar, and the rest is elapsed time. For a wall time, the
// zone is UTC.
func Add(t int64, s types.Span, zone Zone) (int64, error) {
	if !IsFinite(t) {
		return t, nil
	}
	var err error
	if s.Months != 0 {
		date, clock := Split(zone.Wall(t))
		year, month, day := Civil(date)
		months := month - 1 + int64(s.Months)
		year, month = year+floorDiv(months, 12), floorMod(months, 12)+1
		if t, err = zone.at(DateOf(year, month, min(day, daysInMonth(year, month))), clock); err != nil {
			return 0, err
		}
	}
	if s.Days != 0 {
		date, clock := Split(zone.Wall(t))
		if t, err = zone.at(date+int64(s.Days), clock); err != nil {
			return 0, err
		}
	}
	t, ok := add64(t, s.Micros)
	if !ok {
		return 0, errTimestampRange
	}
	return CheckTimestamp(t)
}

// Subtract returns t - s.
func Subtract(t int64, s types.Span, zone Zone) (int64, error) {
	negated, err := SubtractIntervals(types.Span{}, s)
	if err != nil {
		return 0, errTimestampRange
	}
	return Add(t, negated, zone)
}

func (z Zone) at(date, clock int64) (int64, error) {
	wall, err := join(date, clock)
	if err != nil {
		return 0, err
	}
	return z.ToInstant(wall)
}

// AddToTime returns a time of day moved by some microseconds, around the clock.
func AddToTime(clock, micros int64) int64 { return floorMod(clock+micros%microsPerDay, microsPerDay) }

// Difference returns a - b, in days of 24 hours and the rest.
func Difference(a, b int64) (types.Span, error) {
	if !IsFinite(a) || !IsFinite(b) {
		return types.Span{}, sqlerr.New(sqlerr.DatetimeOverflow, "cannot subtract infinite timestamps")
	}
	micros, ok := sub64(a, b)
	if !ok {
		return types.Span{}, errIntervalRange
	}
	return JustifyHours(types.Span{Micros: micros})
}

// Age returns a - b in years, months and days of the zone's calendar. Borrowed days come from the earlier month.
func Age(a, b int64, zone Zone) (types.Span, error) {
	if !IsFinite(a) || !IsFinite(b) {
		return types.Span{}, errTimestampRange
	}
	sign := int64(1)
	if a < b {
		a, b, sign = b, a, -1
	}
	dateA, clockA := Split(zone.Wall(a))
	dateB, clockB := Split(zone.Wall(b))
	yearA, monthA, dayA := Civil(dateA)
	yearB, monthB, dayB := Civil(dateB)
	months, days, micros := (yearA-yearB)*12+monthA-monthB, dayA-dayB, clockA-clockB
	if micros < 0 {
		days, micros = days-1, micros+microsPerDay
	}
	for days < 0 {
		months, days = months-1, days+daysInMonth(yearB, monthB)
	}
	return spanOf(sign*months, sign*days, sign*micros)
}

// Bin returns the start of the bin that holds t, among bins of one length of which one starts at origin.
func Bin(stride types.Span, t, origin int64) (int64, error) {
	length, ok := add64(int64(stride.Days)*microsPerDay, stride.Micros)
	distance, near := sub64(t, origin)
	switch {
	case !IsFinite(t):
		return t, nil
	case !IsFinite(origin):
		return 0, sqlerr.New(sqlerr.DatetimeOverflow, "origin out of range")
	case stride.Months != 0:
		return 0, sqlerr.New(sqlerr.FeatureNotSupported,
			"timestamps cannot be binned into intervals containing months or years")
	case !ok || !near || max(int64(stride.Days), -int64(stride.Days)) > math.MaxInt64/microsPerDay:
		return 0, errIntervalRange
	case length <= 0:
		return 0, sqlerr.New(sqlerr.DatetimeOverflow, "stride must be greater than zero")
	}
	start, ok := sub64(t, floorMod(distance, length))
	if !ok {
		return 0, errTimestampRange
	}
	return CheckTimestamp(start)
}

// MakeDate builds a date. A negative year is BC.
func MakeDate(year, month, day int64) (int64, error) {
	astronomical := year + types.BoolWord(year < 0)
	if year == 0 || !isDay(astronomical, month, day) {
		return 0, sqlerr.New(sqlerr.DatetimeOverflow, "date field value out of range: %d-%02d-%02d",
			astronomical, month, day)
	}
	date, err := CheckDate(DateOf(astronomical, month, day))
	if err != nil {
		return 0, sqlerr.New(sqlerr.DatetimeOverflow, "date out of range: %d-%02d-%02d", astronomical, month, day)
	}
	return date, nil
}

// MakeTime builds a time of day.
func MakeTime(hour, minute int64, second float64) (int64, error) {
	micros := math.RoundToEven(second * MicrosPerSecond)
	c := clock{hour: hour, minute: minute, micros: int64(micros)}
	if !(0 <= micros && micros <= MicrosPerMinute) || !c.isTimeOfDay() {
		return 0, sqlerr.New(sqlerr.DatetimeOverflow, "time field value out of range: %d:%02d:%02.6g",
			hour, minute, second)
	}
	return c.total(), nil
}

// MakeTimestamp builds the instant at which the zone's clocks show a date and time.
func MakeTimestamp(year, month, day, hour, minute int64, second float64, zone Zone) (int64, error) {
	date, err := MakeDate(year, month, day)
	if err != nil {
		return 0, err
	}
	clock, err := MakeTime(hour, minute, second)
	if err != nil {
		return 0, err
	}
	return zone.at(date, clock)
}

// FindZoneOrOffset is FindZone, except that an offset such as +02 lies east of Greenwich.
func FindZoneOrOffset(name string) (Zone, error) {
	if c := at(name, 0); c != '+' && c != '-' {
		return FindZone(name)
	}
	offset, err := parseOffset(name)
	if err != nil {
		return Zone{}, sqlerr.New(sqlerr.InvalidParameter, `numeric time zone "%s" out of range`, name)
	}
	return FixedZone(offset), nil
}

// FromUnix returns the instant that is some seconds after the start of 1970.
func FromUnix(seconds float64) (int64, error) {
	const shift = Epoch2000 * microsPerDay / MicrosPerSecond
	switch {
	case math.IsNaN(seconds):
		return 0, sqlerr.New(sqlerr.DatetimeOverflow, "timestamp cannot be NaN")
	case math.IsInf(seconds, 1):
		return types.Infinity, nil
	case math.IsInf(seconds, -1):
		return types.NegInfinity, nil
	case seconds < -julianEpoch*86400 || seconds >= endTimestampDate*86400:
		return 0, sqlerr.New(sqlerr.DatetimeOverflow, `timestamp out of range: "%.6g"`, seconds)
	}
	return int64(math.RoundToEven((seconds-shift)*MicrosPerSecond)) + shift*MicrosPerSecond, nil
}
