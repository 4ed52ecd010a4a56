package datetime

import (
	"strconv"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// moment holds the parts of a timestamp or an interval for printing.
type moment struct {
	date, year, month, day int64
	micros                 int64 // of the day, or the interval's time
	isInterval             bool
	zone                   *Zone // nil if there is none
	instant, offset        int64
}

// AppendTimestamp appends a finite wall time.
func (t *Template) AppendTimestamp(dst []byte, wall int64) []byte {
	return t.appendWall(dst, wall, &moment{})
}

// AppendTimestamptz appends a finite instant as the zone's clocks show it.
func (t *Template) AppendTimestamptz(dst []byte, instant int64, zone Zone) []byte {
	offset := zone.Offset(instant)
	return t.appendWall(dst, instant+offset, &moment{zone: &zone, instant: instant, offset: offset})
}

func (t *Template) appendWall(dst []byte, wall int64, m *moment) []byte {
	m.date, m.micros = Split(wall)
	m.year, m.month, m.day = Civil(m.date)
	return t.append(dst, m)
}

// AppendInterval appends an interval, unless the template has a pattern that needs a calendar date.
func (t *Template) AppendInterval(dst []byte, s types.Span) ([]byte, error) {
	for _, it := range t.items {
		if it.pattern == nil {
			continue
		}
		switch it.field {
		case weekdayField, isoWeekdayField, dayNameField, monthNameField, eraField, zoneNameField, offsetField,
			offsetHourField, offsetMinuteField:
			return dst, sqlerr.New(sqlerr.InvalidDatetimeFormat, "invalid format specification for an interval value").
				WithHint("Intervals are not tied to specific calendar dates.")
		}
	}
	months := int64(s.Months)
	m := moment{year: months / 12, month: months % 12, day: int64(s.Days), micros: s.Micros, isInterval: true}
	m.date = DateOf(m.year+floorDiv(m.month-1, 12), floorMod(m.month-1, 12)+1, m.day)
	return t.append(dst, &m), nil
}

func (t *Template) append(dst []byte, m *moment) []byte {
	for i := range t.items {
		switch it := &t.items[i]; {
		case it.pattern == nil:
			dst = append(dst, it.text...)
		case it.field <= lastNumeric:
			dst = it.appendNumber(dst, m)
		default:
			dst = it.appendWord(dst, m)
		}
	}
	return dst
}

func (it *item) appendNumber(dst []byte, m *moment) []byte {
	n, width, start := m.number(it.pattern), it.width, len(dst)
	switch {
	case it.field == quarterField && m.month == 0:
		return dst
	case it.field == commaYearField:
		dst, n = append(strconv.AppendInt(dst, n/1000, 10), ','), n%1000
	case it.field == fractionField, it.field == offsetMinuteField:
	case it.tight:
		width = 0
	}
	if n < 0 {
		if dst, n = append(dst, '-'), -n; it.field == fractionField || it.field == dayField || it.field == dayOfYearField {
			width-- // the sign takes a digit's place
		}
	}
	if dst = appendPadded(dst, n, width); it.ordinal != "" {
		dst = append(dst, OrdinalSuffix(dst[start:], it.ordinal == "TH")...)
	}
	return dst
}

func appendPadded(dst []byte, n int64, width int) []byte {
	if width == 2 {
		return appendTwoOrMore(dst, uint64(n))
	}
	for ; width > 1 && n < tens[width-1]; width-- {
		dst = append(dst, '0')
	}
	return strconv.AppendInt(dst, n, 10)
}

var tens = [...]int64{1, 10, 100, 1000, 10000, 100000, 1000000}

func (m *moment) number(p *pattern) int64 {
	switch p.field {
	case hour12Field:
		if hour := m.micros / MicrosPerHour % 12; hour != 0 {
			return hour
		}
		return 12
	case hour24Field:
		return m.micros / MicrosPerHour
	case minuteField:
		return m.micros / MicrosPerMinute % 60
	case secondField:
		return m.micros / MicrosPerSecond % 60
	case fractionField:
		return m.micros % MicrosPerSecond / tens[6-p.width]
	case secondOfDayField:
		return m.micros / MicrosPerSecond
	case offsetMinuteField:
		return max(m.offset, -m.offset) / MicrosPerMinute % 60
	case yearField, commaYearField, isoYearField:
		return m.shownYear(p)
	case centuryField:
		if m.isInterval {
			return m.year / 100
		}
		return eraYear(floorDiv(m.year+99, 100))
	case quarterField:
		return (m.month-1)/3 + 1
	case monthField:
		return m.month
	case dayField:
		return m.day
	case weekOfMonthField:
		return (m.day-1)/7 + 1
	case dayOfYearField:
		return m.dayOfYear()
	case weekOfYearField:
		return (m.dayOfYear()-1)/7 + 1
	case isoWeekField:
		_, week := isoWeek(m.date)
		return week
	case isoDayOfYearField:
		year, _ := isoWeek(m.date)
		return m.date - isoYearStart(year) + 1
	case weekdayField:
		return sinceMonday(m.date+1) + 1
	case isoWeekdayField:
		return sinceMonday(m.date) + 1
	}
	return m.date + julianEpoch
}

func (m *moment) dayOfYear() int64 {
	if m.isInterval {
		return (m.year*12+m.month)*daysPerMonth + m.day
	}
	return dayOfYear(m.date)
}

func (m *moment) shownYear(p *pattern) int64 {
	year := m.year
	if p.field == isoYearField {
		year, _ = isoWeek(m.date)
	}
	if !m.isInterval {
		year = max(year, 1-year)
	}
	if p.field != commaYearField && p.width < 4 {
		year %= tens[p.width]
	}
	return year
}

func (it *item) appendWord(dst []byte, m *moment) []byte {
	switch it.field {
	case meridiemField:
		return it.appendCased(dst, it.choices()[types.BoolWord(m.micros/MicrosPerHour%24 >= 12)])
	case eraField:
		return it.appendCased(dst, it.choices()[types.BoolWord(m.year <= 0)])
	case monthNameField:
		return it.appendCased(dst, monthNames[m.month-1])
	case dayNameField:
		return it.appendCased(dst, dayNames[sinceMonday(m.date+1)])
	case romanMonthField:
		switch {
		case m.month != 0:
			return it.appendCased(dst, romanMonths[floorMod(m.month-types.BoolWord(m.month > 0), 12)])
		case m.year != 0:
			return it.appendCased(dst, romanMonths[11*types.BoolWord(m.year > 0)])
		}
	case zoneNameField:
		if m.zone != nil {
			return it.appendCased(dst, m.zone.Abbreviation(m.instant))
		}
	case offsetHourField, offsetField:
		minutes, width := max(m.offset, -m.offset)/MicrosPerMinute, 2
		if it.tight && it.field == offsetField {
			width = 0
		}
		dst = appendPadded(append(dst, "+-"[types.BoolWord(m.offset < 0)]), minutes/60, width)
		if it.field == offsetField && m.offset%MicrosPerHour != 0 {
			dst = appendPair(append(dst, ':'), uint64(minutes%60))
		}
	}
	return dst
}

// choices returns the two words of a meridiem or an era.
func (p *pattern) choices() [2]string {
	switch {
	case p.field == eraField && p.width == 2:
		return [2]string{"AD", "BC"}
	case p.field == eraField:
		return [2]string{"A.D.", "B.C."}
	case p.width == 2:
		return [2]string{"AM", "PM"}
	}
	return [2]string{"A.M.", "P.M."}
}

// appendCased appends a word in the case in which its pattern was written, cut or padded to the pattern's width.
func (it *item) appendCased(dst []byte, word string) []byte {
	if it.width == 3 {
		word = word[:3]
	}
	for i, c := range []byte(word) {
		model := it.text[0]
		if i > 0 && it.text[1] != '.' {
			model = it.text[1]
		}
		if isLetter(c) {
			c = c&^0x20 | model&0x20
		}
		dst = append(dst, c)
	}
	for i := len(word); i < it.width && !it.tight; i++ {
		dst = append(dst, ' ')
	}
	return dst
}
