package datetime

import (
	"math"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

func fits32(n int64) bool { return n == int64(int32(n)) }

func add64(a, b int64) (int64, bool) {
	sum := a + b
	return sum, (sum^a)&(sum^b) >= 0
}

func sub64(a, b int64) (int64, bool) {
	difference := a - b
	return difference, (a^b)&(a^difference) >= 0
}

func spanOf(months, days, micros int64) (types.Span, error) {
	if !fits32(months) || !fits32(days) {
		return types.Span{}, errIntervalRange
	}
	return types.Span{Months: int32(months), Days: int32(days), Micros: micros}, nil
}

// AddIntervals returns a + b.
func AddIntervals(a, b types.Span) (types.Span, error) {
	micros, ok := add64(a.Micros, b.Micros)
	if !ok {
		return a, errIntervalRange
	}
	return spanOf(int64(a.Months)+int64(b.Months), int64(a.Days)+int64(b.Days), micros)
}

// SubtractIntervals returns a - b.
func SubtractIntervals(a, b types.Span) (types.Span, error) {
	micros, ok := sub64(a.Micros, b.Micros)
	if !ok {
		return a, errIntervalRange
	}
	return spanOf(int64(a.Months)-int64(b.Months), int64(a.Days)-int64(b.Days), micros)
}

// MultiplyInterval returns s * factor.
func MultiplyInterval(s types.Span, factor float64) (types.Span, error) {
	return spill(float64(s.Months)*factor, float64(s.Days)*factor, float64(s.Micros)*factor)
}

// DivideInterval returns s / divisor.
func DivideInterval(s types.Span, divisor float64) (types.Span, error) {
	if divisor == 0 {
		return s, sqlerr.New(sqlerr.DivisionByZero, "division by zero")
	}
	return spill(float64(s.Months)/divisor, float64(s.Days)/divisor, float64(s.Micros)/divisor)
}

// spill turns fractions of months into days, and fractions of days into time. Each step is rounded to six places, so
// that a third of three months is not a hair short of one.
func spill(months, days, micros float64) (types.Span, error) {
	const secondsPerDay = microsPerDay / MicrosPerSecond
	if !(math.Abs(months) <= 1<<31 && math.Abs(days) <= 1<<31) {
		return types.Span{}, errIntervalRange
	}
	round := func(f float64) float64 { return math.RoundToEven(f*1e6) / 1e6 }
	wholeMonths, wholeDays := math.Trunc(months), math.Trunc(days)
	monthDays := round((months - wholeMonths) * daysPerMonth)
	seconds := round((days - wholeDays + monthDays - math.Trunc(monthDays)) * secondsPerDay)
	extraDays := math.Trunc(seconds / secondsPerDay)
	micros = math.RoundToEven(micros + float64((seconds-extraDays*secondsPerDay)*MicrosPerSecond))
	if !(-1<<63 <= micros && micros < 1<<63) {
		return types.Span{}, errIntervalRange
	}
	return spanOf(int64(wholeMonths), int64(wholeDays+extraDays+math.Trunc(monthDays)), int64(micros))
}

// carry moves whole units from fine to coarse, and leaves the two with the same sign.
func carry(coarse, fine, unit int64) (int64, int64) {
	coarse, fine = coarse+fine/unit, fine%unit
	switch {
	case coarse > 0 && fine < 0:
		return coarse - 1, fine + unit
	case coarse < 0 && fine > 0:
		return coarse + 1, fine - unit
	}
	return coarse, fine
}

// JustifyHours turns each 24 hours into a day.
func JustifyHours(s types.Span) (types.Span, error) {
	days, micros := carry(int64(s.Days), s.Micros, microsPerDay)
	return spanOf(int64(s.Months), days, micros)
}

// JustifyDays turns each 30 days into a month.
func JustifyDays(s types.Span) (types.Span, error) {
	months, days := carry(int64(s.Months), int64(s.Days), daysPerMonth)
	return spanOf(months, days, s.Micros)
}

// Justify does both, and gives all fields the same sign.
func Justify(s types.Span) (types.Span, error) {
	days, micros := carry(int64(s.Months)*daysPerMonth+int64(s.Days), s.Micros, microsPerDay)
	return spanOf(days/daysPerMonth, days%daysPerMonth, micros)
}

// TruncateInterval drops the fields finer than a unit, which is at most Millennium and not Week.
func TruncateInterval(s types.Span, unit Unit) types.Span {
	switch {
	case unit < Day:
		s.Micros -= s.Micros % unitMicros[unit]
	case unit == Day:
		s.Micros = 0
	default:
		s = types.Span{Months: s.Months - s.Months%int32(unitMonths[unit])}
	}
	return s
}

// MakeInterval builds an interval from its parts.
func MakeInterval(years, months, weeks, days, hours, minutes int64, seconds float64) (types.Span, error) {
	fraction := math.RoundToEven(seconds * MicrosPerSecond)
	micros, ok := add64(hours*MicrosPerHour+minutes*MicrosPerMinute, int64(fraction))
	if !ok || !(math.Abs(fraction) < 1<<63) {
		return types.Span{}, errIntervalRange
	}
	return spanOf(years*12+months, weeks*7+days, micros)
}
