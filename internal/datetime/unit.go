package datetime

import "strings"

// Unit is a unit of time, or another field that can be extracted.
type Unit uint8

// The units in order of length, then the other fields.
const (
	NoUnit Unit = iota
	Microsecond
	Millisecond
	Second
	Minute
	Hour
	Day
	Week
	Month
	Quarter
	Year
	Decade
	Century
	Millennium
	Timezone
	TimezoneHour
	TimezoneMinute
	DayOfWeek
	ISODayOfWeek
	DayOfYear
	ISOYear
	Epoch
	Julian
)

// UnitNamed finds a unit by its name in any case, of which only ten letters count.
func UnitNamed(name string) Unit {
	switch strings.ToLower(name[:min(len(name), 10)]) {
	case "us", "usec", "usecs", "usecond", "useconds", "microsecon":
		return Microsecond
	case "ms", "msec", "msecs", "msecond", "mseconds", "millisecon":
		return Millisecond
	case "s", "sec", "secs", "second", "seconds":
		return Second
	case "m", "min", "mins", "minute", "minutes":
		return Minute
	case "h", "hr", "hrs", "hour", "hours":
		return Hour
	case "d", "day", "days":
		return Day
	case "w", "week", "weeks":
		return Week
	case "mon", "mons", "month", "months":
		return Month
	case "qtr", "quarter":
		return Quarter
	case "y", "yr", "yrs", "year", "years":
		return Year
	case "dec", "decs", "decade", "decades":
		return Decade
	case "c", "cent", "century", "centuries":
		return Century
	case "mil", "mils", "millennia", "millennium":
		return Millennium
	case "timezone":
		return Timezone
	case "timezone_h":
		return TimezoneHour
	case "timezone_m":
		return TimezoneMinute
	case "dow":
		return DayOfWeek
	case "isodow":
		return ISODayOfWeek
	case "doy":
		return DayOfYear
	case "isoyear":
		return ISOYear
	case "epoch":
		return Epoch
	case "j", "jd", "julian":
		return Julian
	}
	return NoUnit
}

// unitMicros holds the lengths of the units that have a fixed one on a wall clock.
var unitMicros = [...]int64{
	Microsecond: 1, Millisecond: 1000, Second: MicrosPerSecond, Minute: MicrosPerMinute, Hour: MicrosPerHour,
	Day: microsPerDay,
}

var unitMonths = [...]int64{Month: 1, Quarter: 3, Year: 12, Decade: 120, Century: 1200, Millennium: 12000}
