package datetime

import "github.com/dealdb/dealdb/internal/types"

// Truncate sets each of out to the start of the unit, at most Millennium, that holds the same row of in. For wall
// times, the zone is UTC.
func Truncate(out, in []int64, unit Unit, zone Zone) error {
	out = out[:len(in)]
	if unit < Day {
		startOf := clockTruncation(unit)
		for i, t := range in {
			if out[i] = t; IsFinite(t) {
				offset := zone.Offset(t) // kept, so that the two passes of a repeated hour stay apart
				out[i] = startOf(t+offset) - offset
			}
		}
		return nil
	}
	zone.Dates(out, in)
	if unit > Day {
		truncations[unit].apply(out, dateTruncation(unit))
	}
	for i, date := range out {
		if !IsFinite(date) {
			continue
		}
		wall := date * microsPerDay
		if out[i] = wall - zone.fixed; zone.changes != nil {
			out[i] = zone.Instant(wall)
		}
		if out[i] < -julianEpoch*microsPerDay {
			return errTimestampRange
		}
	}
	return nil
}

// Dates sets each of out to the date that the zone's calendar shows at the same row of in.
func (z Zone) Dates(out, in []int64) {
	const shift = julianEpoch + 7 // makes every wall time positive, so that division rounds down
	out = out[:len(in)]
	for i, t := range in {
		if out[i] = t; IsFinite(t) {
			out[i] = int64(uint64(t+z.Offset(t)+shift*microsPerDay)/microsPerDay) - shift
		}
	}
}

// clockTruncation has a function for each common unit, because division by a constant is a multiplication.
// Inlining it would keep the compiler from inlining the calls in those functions.
//
//go:noinline
func clockTruncation(unit Unit) func(wall int64) int64 {
	switch unit {
	case Millisecond:
		return func(t int64) int64 { return t - floorMod(t, 1000) }
	case Second:
		return func(t int64) int64 { return t - floorMod(t, MicrosPerSecond) }
	case Minute:
		return func(t int64) int64 { return t - floorMod(t, MicrosPerMinute) }
	case Hour:
		return func(t int64) int64 { return t - floorMod(t, MicrosPerHour) }
	}
	return unchanged
}

func unchanged(n int64) int64 { return n }

func dateTruncation(unit Unit) func(date int64) int64 {
	switch unit {
	case Week:
		return func(date int64) int64 { return date - sinceMonday(date) }
	case Month:
		return func(date int64) int64 { _, _, day := Civil(date); return date - day + 1 }
	case Quarter:
		return func(date int64) int64 { year, month, _ := Civil(date); return DateOf(year, month-(month-1)%3, 1) }
	case Year:
		return func(date int64) int64 { return DateOf(yearOf(date), 1, 1) }
	case Decade:
		return func(date int64) int64 { return DateOf(floorDiv(yearOf(date), 10)*10, 1, 1) }
	case Century:
		return func(date int64) int64 { return DateOf(floorDiv(yearOf(date)-1, 100)*100+1, 1, 1) }
	case Millennium:
		return func(date int64) int64 { return DateOf(floorDiv(yearOf(date)-1, 1000)*1000+1, 1, 1) }
	}
	return unchanged
}

func yearOf(date int64) int64 {
	year, _, _ := Civil(date)
	return year
}

// ExtractFromDates replaces each finite date by one of its fields, which DateField must know.
func ExtractFromDates(dates []int64, unit Unit) { extractions[unit].apply(dates, DateField(unit)) }

// DateField returns the function that extracts a field from a finite date, or nil if dates have no such field.
func DateField(unit Unit) func(date int64) int64 {
	switch unit {
	case Day:
		return func(date int64) int64 { _, _, day := Civil(date); return day }
	case Week:
		return func(date int64) int64 { _, week := isoWeek(date); return week }
	case Month:
		return func(date int64) int64 { _, month, _ := Civil(date); return month }
	case Quarter:
		return func(date int64) int64 { _, month, _ := Civil(date); return (month + 2) / 3 }
	case Year:
		return func(date int64) int64 { return eraYear(yearOf(date)) }
	case Decade:
		return func(date int64) int64 { return floorDiv(yearOf(date), 10) }
	case Century:
		return func(date int64) int64 { return eraYear(floorDiv(yearOf(date)+99, 100)) }
	case Millennium:
		return func(date int64) int64 { return eraYear(floorDiv(yearOf(date)+999, 1000)) }
	case DayOfWeek:
		return func(date int64) int64 { return floorMod(date+4, 7) }
	case ISODayOfWeek:
		return func(date int64) int64 { return sinceMonday(date) + 1 }
	case DayOfYear:
		return dayOfYear
	case ISOYear:
		return func(date int64) int64 { year, _ := isoWeek(date); return eraYear(year) }
	case Epoch:
		return func(date int64) int64 { return date * 86400 }
	case Julian:
		return func(date int64) int64 { return date + julianEpoch }
	}
	return nil
}

// ClockField returns the function that extracts a field from a time of day or an interval's time, or nil if there is
// no such field. Its result has the given number of decimal places.
func ClockField(unit Unit) (field func(micros int64) int64, scale int) {
	inMinute := func(micros int64) int64 { return micros % MicrosPerMinute }
	switch unit {
	case Microsecond:
		return inMinute, 0
	case Millisecond:
		return inMinute, 3
	case Second:
		return inMinute, 6
	case Minute:
		return func(micros int64) int64 { return micros / MicrosPerMinute % 60 }, 0
	case Hour:
		return func(micros int64) int64 { return micros / MicrosPerHour }, 0
	case Epoch:
		return unchanged, 6
	}
	return nil, 0
}

// OffsetField is DateField for a zone's offset.
func OffsetField(unit Unit) func(offset int64) int64 {
	switch unit {
	case Timezone:
		return func(offset int64) int64 { return offset / MicrosPerSecond }
	case TimezoneHour:
		return func(offset int64) int64 { return offset / MicrosPerHour }
	case TimezoneMinute:
		return func(offset int64) int64 { return offset / MicrosPerMinute % 60 }
	}
	return nil
}

// SpanField is DateField for the months and days of an interval. Its epoch is their seconds, in years of 365.25 days.
func SpanField(unit Unit) func(s types.Span) int64 {
	switch unit {
	case Day:
		return func(s types.Span) int64 { return int64(s.Days) }
	case Month:
		return func(s types.Span) int64 { return int64(s.Months % 12) }
	case Quarter:
		return func(s types.Span) int64 { return int64(s.Months%12/3 + 1) }
	case Year, Decade, Century, Millennium:
		return func(s types.Span) int64 { return int64(s.Months) / unitMonths[unit] }
	case Epoch:
		return func(s types.Span) int64 {
			return int64(s.Months/12)*31557600 + (int64(s.Months%12)*daysPerMonth+int64(s.Days))*86400
		}
	}
	return nil
}

// Grows reports whether a field never decreases as time passes, and so is infinite for an infinite date.
func (u Unit) Grows() bool { return Year <= u && u <= Millennium || u >= ISOYear }
