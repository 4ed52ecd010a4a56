package datetime

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dealdb/dealdb/internal/types"
)

// ParseInterval reads an interval in PostgreSQL's, the SQL standard's or ISO 8601's form.
func ParseInterval(s string) (types.Span, error) { return ParseQualifiedInterval(s, Year, Microsecond) }

// ParseQualifiedInterval reads the text of INTERVAL 's' first TO last. A bare number counts the last unit, and what
// is finer than that is dropped, except for fractions of a second.
func ParseQualifiedInterval(s string, first, last Unit) (types.Span, error) {
	var b spanBuilder
	last = max(last, Second)
	err := b.readWords(s, last, first == Minute && last == Second)
	if errors.Is(err, errSyntax) {
		b = spanBuilder{}
		err = b.readISO(s)
	}
	if err == nil && b.overflow {
		err = errField
	}
	if err != nil {
		return types.Span{}, describe(err, "interval", s)
	}
	span, err := spanOf(b.years*12+b.months, b.days, b.micros)
	if last > Second {
		span = TruncateInterval(span, last)
	}
	return span, err
}

// spanBuilder sums the parts of an interval.
type spanBuilder struct {
	years, months, days, micros int64
	overflow                    bool
}

func (b *spanBuilder) addMicros(n, unit int64) {
	product := n * unit
	sum, ok := add64(b.micros, product)
	b.micros, b.overflow = sum, b.overflow || !ok || product/unit != n
}

func (b *spanBuilder) addTo(total *int64, n, unit int64) {
	*total += n * unit
	b.overflow = b.overflow || !fits32(n) || !fits32(n*unit) || !fits32(*total)
}

func (b *spanBuilder) addFraction(micros float64) {
	whole := math.Trunc(micros)
	b.addMicros(int64(whole)+int64(math.RoundToEven(micros-whole)), 1)
}

func (b *spanBuilder) addDayFraction(days float64) {
	b.addTo(&b.days, int64(days), 1)
	b.addFraction((days - math.Trunc(days)) * microsPerDay)
}

// add adds a number of units. Its fraction spills into the finer fields, but that of a year only into months.
func (b *spanBuilder) add(n int64, fraction float64, unit Unit) {
	switch {
	case unit < Day:
		b.addMicros(n, unitMicros[unit])
		b.addFraction(fraction * float64(unitMicros[unit]))
	case unit == Day:
		b.addTo(&b.days, n, 1)
		b.addFraction(fraction * microsPerDay)
	case unit == Week:
		b.addTo(&b.days, n, 7)
		b.addDayFraction(fraction * 7)
	case unit == Month:
		b.addTo(&b.months, n, 1)
		b.addDayFraction(fraction * daysPerMonth)
	default:
		years := unitMonths[unit] / 12
		b.addTo(&b.years, n, years)
		b.addTo(&b.months, int64(math.RoundToEven(fraction*float64(years)*12)), 1)
	}
}

// readWords reads fields from the last to the first, so that a number's unit is known when the number is reached.
func (b *spanBuilder) readWords(s string, unit Unit, minutesFirst bool) error {
	var buffer [maxTokens + 1]token
	tokens, err := tokenize(s, buffer[:0])
	if err != nil {
		return err
	}
	const secondUnits = 1<<Microsecond | 1<<Millisecond | 1<<Second
	seen, ago := 0, false
	for _, t := range slices.Backward(tokens) {
		stated := 0
		switch {
		case t.text == "ago":
			ago, unit = true, NoUnit
		case t.kind == wordToken:
			if unit = UnitNamed(t.text); unit == NoUnit || unit > Millennium {
				return errSyntax
			}
		case t.kind != dateToken && strings.Contains(t.text, ":"):
			stated, unit = secondUnits|1<<Minute|1<<Hour, Day
			err = b.readClock(t.text, minutesFirst)
		default:
			var fractional bool
			unit, fractional, err = b.readNumber(t.text, unit)
			if stated = 1 << unit; unit == Second && fractional {
				stated = secondUnits
			} else if unit == Hour {
				unit = Day
			}
		}
		if err != nil {
			return err
		}
		if seen&stated != 0 {
			return errSyntax
		}
		seen |= stated
	}
	if seen == 0 {
		return errSyntax
	}
	if ago {
		b.years, b.months, b.days, b.micros = -b.years, -b.months, -b.days, -b.micros
		b.overflow = b.overflow || b.micros == math.MinInt64 || !fits32(b.days)
	}
	return nil
}

func signOf(s string) int64 {
	if s[0] == '-' {
		return -1
	}
	return 1
}

func (b *spanBuilder) readClock(s string, minutesFirst bool) error {
	c, err := parseClock(strings.TrimLeft(s, "+-"), minutesFirst)
	if err != nil && !isDigit(s[0]) {
		return errSyntax
	}
	b.addMicros(signOf(s)*c.hour, MicrosPerHour)
	c.hour = 0
	b.addMicros(signOf(s)*c.total(), 1)
	return err
}

// readNumber reads a count of the unit, or years-months, and returns the unit that it counted.
func (b *spanBuilder) readNumber(s string, unit Unit) (counted Unit, fractional bool, err error) {
	n, rest, err := cutInt(s, 64)
	if err != nil {
		return unit, false, err
	}
	if at(rest, 0) == '-' {
		months, rest, err := cutInt(rest[1:], 32)
		switch {
		case err != nil || uint64(months) > 11 || !fits32(n):
			return unit, false, errField
		case rest != "":
			return unit, false, errSyntax
		}
		b.add(n*12+signOf(s)*months, 0, Month)
		return Month, false, nil
	}
	fraction, err := parseFraction(rest)
	if err != nil || unit == NoUnit || unit == Quarter {
		return unit, false, errSyntax
	}
	b.add(n, float64(signOf(s))*fraction, unit)
	return unit, fraction != 0, nil
}

// readISO reads P1Y2M3DT4H5M6S, P0001-02-03T04:05:06 or P00010203T040506.
func (b *spanBuilder) readISO(s string) error {
	if len(s) < 2 || s[0] != 'P' {
		return errSyntax
	}
	date, clock, _ := strings.Cut(s[1:], "T")
	if err := b.readISOHalf(date, "YMDW", []Unit{Year, Month, Day, Week}, '-', 8); err != nil {
		return err
	}
	return b.readISOHalf(clock, "HMS", []Unit{Hour, Minute, Second}, ':', 6)
}

func (b *spanBuilder) readISOHalf(s, designators string, units []Unit, separator byte, joinedWidth int) error {
	positional := !strings.ContainsAny(s, designators)
	for i := 0; s != ""; i++ {
		end := skip(s, int(types.BoolWord(s[0] == '-')), digits+".")
		value, err := strconv.ParseFloat(s[:end], 64)
		if err != nil {
			return errSyntax
		}
		if math.Abs(value) > 1e15 {
			return errField
		}
		whole, fraction := math.Modf(value)
		n, next := int64(whole), at(s, end)
		switch which := strings.IndexByte(designators, next); {
		case positional && i == 0 && next == 0 && skip(s, 0, digits) == joinedWidth:
			b.add(n/10000, 0, units[0])
			b.add(n/100%100, 0, units[1])
			b.add(n%100, fraction, units[2])
		case positional && i < 3 && (next == 0 || next == separator && end+1 < len(s)):
			b.add(n, fraction, units[i])
		case which >= 0:
			b.add(n, fraction, units[which])
		default:
			return errSyntax
		}
		s = s[min(end+1, len(s)):]
	}
	return nil
}
