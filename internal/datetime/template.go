package datetime

import (
	"strings"
	"unicode/utf8"
)

// Template is a format of to_char, to_date and to_timestamp, such as YYYY-MM-DD. It is safe for concurrent use.
type Template struct {
	items []item
	empty bool
}

// item is a pattern or, if pattern is nil, one character.
type item struct {
	*pattern
	text    string // as written
	quoted  bool
	tight   bool   // FM: no padding
	ordinal string // the suffix TH or th, if any
}

// field is what a pattern stands for.
type field uint8

// The fields. Those up to lastNumeric are numbers.
const (
	hour12Field field = iota
	hour24Field
	minuteField
	secondField
	fractionField
	secondOfDayField
	yearField
	commaYearField
	isoYearField
	centuryField
	quarterField
	monthField
	weekOfYearField
	isoWeekField
	weekOfMonthField
	dayField
	dayOfYearField
	isoDayOfYearField
	weekdayField
	isoWeekdayField
	julianField
	offsetMinuteField
	offsetHourField
	offsetField
	zoneNameField
	meridiemField
	eraField
	monthNameField
	dayNameField
	romanMonthField
	exactField

	lastNumeric = offsetMinuteField
)

type pattern struct {
	name  string
	field field
	width int
}

// patterns lists a name before any that it begins with.
var patterns = [...]pattern{
	{"A.D.", eraField, 4}, {"A.M.", meridiemField, 4}, {"AD", eraField, 2}, {"AM", meridiemField, 2},
	{"B.C.", eraField, 4}, {"BC", eraField, 2}, {"CC", centuryField, 2}, {"DAY", dayNameField, 9},
	{"DDD", dayOfYearField, 3}, {"DD", dayField, 2}, {"DY", dayNameField, 3}, {"D", weekdayField, 1},
	{"FF1", fractionField, 1}, {"FF2", fractionField, 2}, {"FF3", fractionField, 3}, {"FF4", fractionField, 4},
	{"FF5", fractionField, 5}, {"FF6", fractionField, 6}, {"FX", exactField, 0}, {"HH24", hour24Field, 2},
	{"HH12", hour12Field, 2}, {"HH", hour12Field, 2}, {"IDDD", isoDayOfYearField, 3}, {"ID", isoWeekdayField, 1},
	{"IW", isoWeekField, 2}, {"IYYY", isoYearField, 4}, {"IYY", isoYearField, 3}, {"IY", isoYearField, 2},
	{"I", isoYearField, 1}, {"J", julianField, 1}, {"MI", minuteField, 2}, {"MM", monthField, 2},
	{"MONTH", monthNameField, 9}, {"MON", monthNameField, 3}, {"MS", fractionField, 3}, {"OF", offsetField, 2},
	{"P.M.", meridiemField, 4}, {"PM", meridiemField, 2}, {"Q", quarterField, 1}, {"RM", romanMonthField, 4},
	{"SSSSS", secondOfDayField, 1}, {"SSSS", secondOfDayField, 1}, {"SS", secondField, 2},
	{"TZH", offsetHourField, 2}, {"TZM", offsetMinuteField, 2}, {"TZ", zoneNameField, 0}, {"US", fractionField, 6},
	{"WW", weekOfYearField, 2}, {"W", weekOfMonthField, 1}, {"Y,YYY", commaYearField, 3}, {"YYYY", yearField, 4},
	{"YYY", yearField, 3}, {"YY", yearField, 2}, {"Y", yearField, 1},
}

var romanMonths = [...]string{"I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"}

// begins reports whether s begins with the pattern in upper or lower case or, for a name, with a capital.
func (p *pattern) begins(s string) bool {
	if len(s) < len(p.name) || !strings.EqualFold(s[:len(p.name)], p.name) {
		return false
	}
	named := p.field == monthNameField || p.field == dayNameField
	lower := strings.ToLower(p.name)
	return strings.HasPrefix(s, p.name) || strings.HasPrefix(s, lower) || named && strings.HasPrefix(s[1:], lower[1:])
}

// cutEither removes an upper-case prefix, or the same in lower case.
func cutEither(s, prefix string) (string, bool) {
	if rest, ok := strings.CutPrefix(s, prefix); ok {
		return rest, true
	}
	return strings.CutPrefix(s, strings.ToLower(prefix))
}

// NewTemplate compiles a format. Any text is one: what is not a pattern stands for itself.
func NewTemplate(s string) *Template {
	t := &Template{empty: s == ""}
	for s != "" {
		var next item
		var translated bool
		if s, next.tight = cutEither(s, "FM"); !next.tight {
			s, translated = cutEither(s, "TM")
		}
		if next.pattern = findPattern(s); next.pattern == nil {
			s = t.addLiteral(s)
			continue
		}
		if translated { // into English, so only the padding of names goes
			next.tight = next.field == monthNameField || next.field == dayNameField
		}
		next.text, s = s[:len(next.name)], s[len(next.name):]
		if rest, ok := cutEither(s, "TH"); ok {
			next.ordinal, s = s[:2], rest
		} else {
			s = strings.TrimPrefix(s, "SP")
		}
		t.items = append(t.items, next)
	}
	return t
}

func findPattern(s string) *pattern {
	for i := range patterns {
		if patterns[i].begins(s) {
			return &patterns[i]
		}
	}
	return nil
}

// addLiteral takes one character, or a quoted string, from the start of s.
func (t *Template) addLiteral(s string) string {
	s, quoted := strings.CutPrefix(s, `"`)
	for s != "" && s[0] != '"' {
		if len(s) > 1 && s[0] == '\\' && (quoted || s[1] == '"') {
			s = s[1:]
		}
		_, size := utf8.DecodeRuneInString(s)
		if t.items, s = append(t.items, item{text: s[:size], quoted: quoted}), s[size:]; !quoted {
			return s
		}
	}
	return strings.TrimPrefix(s, `"`)
}

// IsEmpty reports whether the format was the empty string.
func (t *Template) IsEmpty() bool { return t.empty }

// MaxLength bounds the bytes that the template prints.
func (t *Template) MaxLength() int64 { return 256 * int64(len(t.items)) }

// OrdinalSuffix returns st, nd, rd or th, in upper case if asked, for the number that ends a text.
func OrdinalSuffix(number []byte, upper bool) string {
	suffixes, last := "thstndrd", number[len(number)-1]-'0'
	if upper {
		suffixes = "THSTNDRD"
	}
	if last > 3 || len(number) > 1 && number[len(number)-2] == '1' {
		last = 0
	}
	return suffixes[2*last:][:2]
}
