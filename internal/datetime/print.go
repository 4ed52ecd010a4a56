package datetime

import (
	"strconv"

	"github.com/dealdb/dealdb/internal/types"
)

// AppendDate appends a date in ISO style.
func AppendDate(dst []byte, date int64) []byte {
	if !IsFinite(date) {
		return appendInfinity(dst, date)
	}
	return appendEra(appendCivil(dst, date), date)
}

// AppendTime appends a time of day.
func AppendTime(dst []byte, clock int64) []byte { return appendClock(dst, uint64(clock)) }

// AppendTimestamp appends a timestamp in ISO style.
func AppendTimestamp(dst []byte, t int64) []byte {
	if !IsFinite(t) {
		return appendInfinity(dst, t)
	}
	date, clock := Split(t)
	return appendEra(AppendTime(append(appendCivil(dst, date), ' '), clock), date)
}

// AppendTimestamptz appends an instant in ISO style, as the zone's clocks show it.
func AppendTimestamptz(dst []byte, instant int64, zone Zone) []byte {
	if !IsFinite(instant) {
		return appendInfinity(dst, instant)
	}
	offset := zone.Offset(instant)
	date, clock := Split(instant + offset)
	return appendEra(appendOffset(AppendTime(append(appendCivil(dst, date), ' '), clock), offset), date)
}

// AppendInterval appends an interval in the style called postgres.
func AppendInterval(dst []byte, s types.Span) []byte {
	start, afterNegative := len(dst), false
	begin := func(n int64) {
		if len(dst) > start {
			dst = append(dst, ' ')
		}
		if afterNegative && n > 0 {
			dst = append(dst, '+')
		}
		afterNegative = n < 0
	}
	units := [...]string{" year", " mon", " day"}
	for i, n := range [...]int32{s.Months / 12, s.Months % 12, s.Days} {
		if n != 0 {
			begin(int64(n))
			if dst = append(strconv.AppendInt(dst, int64(n), 10), units[i]...); n != 1 {
				dst = append(dst, 's')
			}
		}
	}
	if s.Micros == 0 && len(dst) > start {
		return dst
	}
	if begin(s.Micros); s.Micros < 0 {
		return appendClock(append(dst, '-'), -uint64(s.Micros))
	}
	return appendClock(dst, uint64(s.Micros))
}

func appendInfinity(dst []byte, word int64) []byte {
	if word < 0 {
		dst = append(dst, '-')
	}
	return append(dst, "infinity"...)
}

func appendCivil(dst []byte, date int64) []byte {
	year, month, day := Civil(date)
	y := uint64(max(year, 1-year))
	dst = appendPair(appendTwoOrMore(dst, y/100), y%100)
	return appendPair(append(appendPair(append(dst, '-'), uint64(month)), '-'), uint64(day))
}

const firstDateAD = -719162

func appendEra(dst []byte, date int64) []byte {
	if date < firstDateAD {
		return append(dst, " BC"...)
	}
	return dst
}

func appendPair(dst []byte, n uint64) []byte { return append(dst, '0'+byte(n)/10, '0'+byte(n)%10) }

func appendTwoOrMore(dst []byte, n uint64) []byte {
	if n < 100 {
		return appendPair(dst, n)
	}
	return strconv.AppendUint(dst, n, 10)
}

func appendClock(dst []byte, micros uint64) []byte {
	seconds, fraction := micros/MicrosPerSecond, micros%MicrosPerSecond
	dst = appendPair(append(appendTwoOrMore(dst, seconds/3600), ':'), seconds/60%60)
	if dst = appendPair(append(dst, ':'), seconds%60); fraction == 0 {
		return dst
	}
	dst = appendPair(appendPair(appendPair(append(dst, '.'), fraction/10000), fraction/100%100), fraction%100)
	for dst[len(dst)-1] == '0' {
		dst = dst[:len(dst)-1]
	}
	return dst
}

// appendOffset appends a sign and hours, and minutes and seconds as needed.
func appendOffset(dst []byte, offset int64) []byte {
	sign := byte('+')
	if offset < 0 {
		sign, offset = '-', -offset
	}
	seconds := uint64(offset) / MicrosPerSecond
	if dst = appendTwoOrMore(append(dst, sign), seconds/3600); seconds%3600 != 0 {
		dst = appendPair(append(dst, ':'), seconds/60%60)
	}
	if seconds%60 != 0 {
		dst = appendPair(append(dst, ':'), seconds%60)
	}
	return dst
}
